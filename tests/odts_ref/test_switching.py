"""Changes of source, judged against the simulated truth."""

import numpy as np
import pytest

from odts_ref import ReferenceSettings, refer
from tests.odts_ref.ensemble import DAY, HOUR, as_odts, column, reference_error, switches, true_clocks

ONSET = DAY + 100
CONTINUOUS = 50e-12


def on_master(**changes):
    return ReferenceSettings(**{"mode": "master", "master": "STA1", **changes})


def scheduled(truth, master="STA1", **changes):
    time = truth["time"].values[ONSET].astype("datetime64[s]").item()
    return ReferenceSettings(schedule=[{"time": time, "mode": "master", "master": master}], **changes)


def largest_step(result, truth):
    error = reference_error(result, truth)
    return abs(np.diff(error[np.isfinite(error)])).max()


@pytest.mark.parametrize("limit", [2e-14, 1e-14])
def test_a_scheduled_switch_is_steered_within_the_limits_until_the_master_reads_zero(limit):
    truth = true_clocks()
    result = refer(as_odts(truth), truth, scheduled(truth, frequency_limit=limit))
    assert list(result["mode"].values[ONSET - 1 : ONSET + 1]) == ["composite", "master"]
    assert abs(reference_error(result, truth)[ONSET]) < 1e-17
    frequency = np.diff(column(result, "STA1")[ONSET:]) / 300
    assert abs(frequency).max() == pytest.approx(limit, rel=1e-6, abs=0)
    assert abs(np.diff(frequency)).max() / 300 < 1.001e-18
    assert (column(result, "STA1")[-HOUR:] == 0).all()
    [(epoch, source, action)] = switches(result)
    assert (epoch, source) == (ONSET, "STA1")
    assert "scheduled" in action
    days_taken = np.count_nonzero(result["steering"]) / DAY
    assert float(action.split()[-2]) == pytest.approx(days_taken, abs=0.1)


def test_the_literal_switch_steps_and_logs_the_step():
    truth = true_clocks()
    result = refer(as_odts(truth), truth, scheduled(truth, switching="immediate"))
    assert (column(result, "STA1")[ONSET:] == 0).all()
    assert result["event_size"].item() == pytest.approx(-column(truth, "STA1")[ONSET], rel=1e-6, abs=0)


def test_a_switch_to_a_clock_far_off_in_phase_and_frequency_is_continuous_in_both():
    truth = true_clocks()
    result = refer(as_odts(truth), truth, scheduled(truth, master="E01"))
    assert abs(truth["frequency"].sel(clock="E01")[0]) * 300 > 10 * CONTINUOUS
    assert abs(np.diff(reference_error(result, truth)[: ONSET + HOUR])).max() < CONTINUOUS
    assert "too far off for steering" in result.attrs["notes"]


FAULTS = {
    "gap": (lambda phase: phase[ONSET : ONSET + 30].fill(np.nan), "is missing"),
    "small jump": (lambda phase: np.add.at(phase, slice(ONSET, None), 0.15e-9), "jumped in phase"),
    "huge jump": (lambda phase: np.add.at(phase, slice(ONSET, None), 1e-3), "jumped in phase"),
    "spike": (lambda phase: np.add.at(phase, ONSET, 5e-9), "jumped in phase"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("backups", "with_composite", "stand_in"),
    [((), True, "CC"), (("STA2",), True, "STA2"), ((), False, "STA2")],
)
def test_a_failed_master_is_left_and_taken_back_without_a_step(fault, backups, with_composite, stand_in):
    truth = true_clocks()
    odts = as_odts(truth)
    spoil, cause = FAULTS[fault]
    spoil(column(odts, "STA1"))
    result = refer(odts, truth if with_composite else None, on_master(backup_masters=backups))
    (left, source, why), (returned, back, _) = switches(result)
    assert (left, source, back) == (ONSET, stand_in, "STA1")
    assert f"master STA1 {cause}" in why
    assert returned > ONSET + HOUR
    assert largest_step(result, truth) < CONTINUOUS / 2


def test_a_master_that_jumped_too_far_is_followed_at_a_distance():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[ONSET:] += 1e-3
    result = refer(odts, truth, on_master())
    assert abs(reference_error(result, truth)).max() < 1.5e-9
    assert "at a distance" in result.attrs["notes"]


@pytest.mark.parametrize(("size", "epochs"), [(1e-11, 1), (5e-13, 1), (2e-13, 4), (1e-13, 12)])
def test_a_frequency_jump_in_the_master_is_not_followed(size, epochs):
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[ONSET:] += size * 300 * np.arange(truth.sizes["time"] - ONSET)
    result = refer(odts, truth, on_master(recovery_time=86400))
    assert ONSET < switches(result)[0][0] <= ONSET + epochs
    error = reference_error(result, truth)
    assert abs(error[ONSET : ONSET + 6 * HOUR] - error[ONSET]).max() < 0.3e-9


@pytest.mark.parametrize("seed", range(3))
def test_a_frequency_jump_of_six_sigmas_an_epoch_does_not_hide_in_the_noise_that_it_raises(seed):
    truth = true_clocks(seed=seed)
    master = column(truth, "E01")
    master += np.cumsum(np.random.default_rng(seed).normal(0, 40e-12, len(master)))
    master[ONSET:] += 6 * 42e-12 * np.arange(len(master) - ONSET)
    result = refer(as_odts(truth), None, ReferenceSettings(mode="master", master="E01"))
    assert ONSET < switches(result)[0][0] <= ONSET + 4


def test_the_closing_midnight_of_a_daily_solution_is_not_a_missing_composite():
    truth = true_clocks(days=2)
    result = refer(as_odts(truth), truth.isel(time=slice(DAY)))
    assert [epoch for epoch, _, _ in switches(result)] == [DAY + 1]
    assert abs(reference_error(result, truth)[DAY]) < 10e-12


@pytest.mark.parametrize("seed", range(4))
def test_a_master_lost_at_midnight_while_every_clock_steps_is_left_without_a_step(seed):
    truth = true_clocks(days=3)
    # The composite has seen the same steps, and has kept them out of CC.
    truth["offset"].values[2 * DAY :] += np.random.default_rng(seed).normal(0, 0.3e-9, truth.sizes["clock"])
    odts = as_odts(truth)
    column(odts, "STA1")[2 * DAY :] = np.nan
    error = reference_error(refer(odts, truth, on_master()), truth)
    assert abs(error[2 * DAY] - error[2 * DAY - 1]) < 10e-12


def test_a_master_that_alone_steps_at_midnight_has_failed():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[2 * DAY :] += 0.5e-9
    result = refer(odts, truth, on_master())
    assert switches(result)[0][0] == 2 * DAY
    assert largest_step(result, truth) < CONTINUOUS / 2


def test_a_small_step_at_midnight_is_no_failure_where_all_clocks_step():
    truth = true_clocks()
    odts = as_odts(truth)
    odts["offset"][2 * DAY :] += np.random.default_rng(2).normal(0, 0.15e-9, truth.sizes["clock"])
    column(odts, "STA1")[2 * DAY :] += 1e-9
    assert switches(refer(odts, truth, on_master())) == []


def test_a_jump_in_another_clock_is_not_blamed_on_the_master():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA2")[ONSET:] += 1e-6
    assert switches(refer(odts, None, on_master())) == []


def test_the_backup_has_a_backup():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[ONSET:] = np.nan
    column(odts, "STA2")[ONSET + 50 :] = np.nan
    result = refer(odts, truth, on_master(backup_masters=["STA2"]))
    assert [source for _, source, _ in switches(result)] == ["STA2", "CC"]
    assert largest_step(result, truth) < CONTINUOUS / 2


@pytest.mark.parametrize("master", ["STA2", None])
def test_a_master_stands_in_while_the_composite_is_missing(master):
    truth = true_clocks()
    composite = truth.drop_isel(time=range(ONSET, ONSET + 100))
    result = refer(as_odts(truth), composite, ReferenceSettings(master=master))
    assert list(np.flatnonzero(result["mode"] == "master")) == list(range(ONSET, ONSET + 100 + HOUR))
    assert result["master"][ONSET].item() in ([master] if master else ["STA1", "STA2"])
    assert "the composite is missing" in switches(result)[0][2]
    assert largest_step(result, truth) < CONTINUOUS / 2
    assert abs(reference_error(result, truth)[-1]) < 1e-17


def test_a_reinitialised_composite_is_left_and_then_steered_onto():
    truth = true_clocks()
    composite = truth.copy(deep=True).assign(generation=("time", np.arange(truth.sizes["time"]) >= ONSET))
    composite["offset"][ONSET:] -= 2e-9
    result = refer(as_odts(truth), composite, ReferenceSettings(master="STA1"))
    assert [source for _, source, _ in switches(result)] == ["STA1", "CC"]
    assert "reinitialised" in switches(result)[0][2]
    assert largest_step(result, truth) < CONTINUOUS / 2
    assert reference_error(result, truth)[-1] == pytest.approx(2e-9, rel=1e-6, abs=0)


def test_a_missing_day_is_no_switch():
    truth = true_clocks().drop_isel(time=range(DAY, 2 * DAY))
    assert switches(refer(as_odts(truth), truth, on_master())) == []


def test_a_master_that_starts_a_little_late_reads_zero_from_its_first_value():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[:2] = np.nan
    result = refer(odts, truth, on_master())
    assert (column(result, "STA1")[2:] == 0).all()
    assert [source for _, source, _ in switches(result)] == ["CC", "STA1"]


def test_before_any_source_the_solution_keeps_its_own_reference_and_says_so():
    truth = true_clocks()
    odts = as_odts(truth)
    result = refer(odts, truth.isel(time=slice(DAY, None)))
    assert set(result["mode"].values[:DAY]) == {"odts"}
    assert np.array_equal(result["offset"][:DAY], odts["offset"][:DAY])
    assert abs(reference_error(result, truth)[DAY:]).max() < 1e-17
    assert switches(result) == [(DAY, "CC", "to the composite: it has appeared; taken at once")]
    assert "own reference" in result.attrs["notes"]


def test_without_automatic_switching_the_masters_faults_are_the_references():
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[ONSET:] += 5e-9
    column(odts, "STA1")[100:110] = np.nan
    result = refer(odts, truth, on_master(automatic=False))
    assert largest_step(result, truth) > 4.9e-9
    assert result["offset"][100:110].isnull().all()
    assert set(result["mode"].values[100:110]) == {"none"}
    assert "no offsets" in result.attrs["notes"]
