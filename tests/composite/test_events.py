"""Events in simulated clocks. What an event does to CC is the difference from the same run without it."""

from functools import cache

import numpy as np
import pytest

from composite import Maintenance
from composite.codes import Status
from tests.composite.scenes import (
    DAY,
    MASERS,
    adev,
    disturbed,
    events_of,
    jumps_of,
    largest_move,
    run,
    simulate,
    timescale,
)

AT = 4 * DAY + 100
EPOCH = np.timedelta64(300, "s")
ENSEMBLES = pytest.mark.parametrize("masers", ["steered", None])


@cache
def quiet(masers, textbook=False):
    simulation = simulate(9, masers=masers, textbook=textbook)
    result = run(simulation)
    by_weight = list(result.weight[AT - 1].to_series().sort_values(ascending=False).index)
    return simulation, result, by_weight


def outcome(masers, names, at=AT, *, settings=None, textbook=False, **change):
    """The result with an event, and how far CC moves in some epochs."""
    simulation, undisturbed, _ = quiet(masers, textbook)
    measured = disturbed(simulation.measured, names, at, **change)
    result = run(simulation, measured, **(settings or {}))
    before, after = timescale(simulation.measured, undisturbed), timescale(measured, result)
    return result, lambda epochs=12: largest_move(before, after, at, epochs)


@ENSEMBLES
def test_the_quiet_runs_have_no_event(masers):
    assert events_of(quiet(masers)[1]).empty


@ENSEMBLES
@pytest.mark.parametrize("strategy", ["correct", "reject"])
@pytest.mark.parametrize(
    ("kind", "change", "size"),
    [
        ("phase_jump", "phase", 3e-10),
        ("phase_jump", "phase", -1e-3),
        ("outlier", "spike", -1e-9),
        ("frequency_jump", "frequency", 3e-13),
        ("frequency_jump", "frequency", -1e-9),
    ],
)
def test_an_event_in_the_heaviest_clock(masers, strategy, kind, change, size):
    _, undisturbed, (heaviest, *_) = quiet(masers)
    result, move = outcome(masers, heaviest, settings={"strategy": strategy}, **{change: size})

    (event,) = events_of(result).itertuples()
    assert (event.clock, event.kind, event.time) == (heaviest, kind, result.time.values[AT])
    assert event.size == pytest.approx(size, rel=0.25, abs=0)
    assert event.action == (
        "rejected" if kind == "outlier" else {"correct": "corrected", "reject": "reinitialised"}[strategy]
    )
    assert move() < 5e-11
    shown = (result.offset - undisturbed.offset).sel(clock=heaviest)[AT]
    assert shown == pytest.approx(size * (300 if change == "frequency" else 1), rel=0, abs=5e-11)
    assert (
        result.weight.sel(clock=heaviest)[AT + 2 * DAY]
        > 0.5 * undisturbed.weight.sel(clock=heaviest)[AT + 2 * DAY]
    )


@ENSEMBLES
@pytest.mark.parametrize("epochs", [DAY, 100 * DAY])
def test_the_loss_of_the_heaviest_clock(masers, epochs):
    _, _, (heaviest, *_) = quiet(masers)
    result, move = outcome(masers, heaviest, lost=epochs)
    (event,) = events_of(result).itertuples()
    assert (event.clock, event.kind, event.time) == (heaviest, "gap", result.time.values[AT])
    assert event.size == 300 * min(epochs, result.sizes["time"] - AT)
    assert move() < 5e-11
    assert np.isnan(result.offset.sel(clock=heaviest)[AT])
    assert np.diff(result.weight.sel(clock=heaviest)[AT:]).max() < 0.2  # it comes back gradually


def test_a_frequency_jump_too_small_for_one_epoch():
    result, move = outcome(None, "E01", frequency=1e-13)
    (event,) = events_of(result).itertuples()
    assert (event.clock, event.kind) == ("E01", "frequency_jump")
    assert abs(event.time - result.time.values[AT]) <= 3 * EPOCH
    assert move() < 5e-11


@pytest.mark.parametrize("name", ["E01", "E02"])
def test_a_drift_step(name):
    result, move = outcome(None, name, textbook=True, drift=5e-19)
    (event,) = events_of(result).itertuples()
    assert event.clock == name and event.kind in ("drift_jump", "frequency_jump") and event.size > 0
    unchecked = 5e-19 * (4 * 86400) ** 2 / 2 / 24
    assert move(4 * DAY) < 0.3 * unchecked
    assert result.weight.sel(clock=name)[AT + DAY : AT + 2 * DAY].median() < 0.01
    if event.kind == "drift_jump":  # CC gives back the frequency that it got before the step was found
        assert move(4 * DAY) < 1.5 * move(2 * DAY)


@ENSEMBLES
def test_ten_times_the_noise_costs_a_clock_its_weight(masers):
    _, undisturbed, (heaviest, *_) = quiet(masers)
    noise = 10 * 300 * adev(undisturbed.offset.sel(clock=heaviest).values, 1)
    result, move = outcome(masers, heaviest, noise=noise)
    assert set(events_of(result).clock) == {heaviest}
    assert abs(events_of(result, "noise").time.iloc[0] - result.time.values[AT]) <= 6 * EPOCH
    assert (result.weight / undisturbed.weight).sel(clock=heaviest)[AT + 12 :].max() < 0.1
    assert move() < 5e-11


def test_a_measurement_stated_to_be_poor_has_little_weight():
    simulation, undisturbed, _ = quiet(None)
    measured = simulation.measured.assign(sigma=simulation.measured.offset * 0 + 5e-11)
    measured.sigma.loc[{"clock": "E01"}][AT : AT + 6] = 8e-10
    weight = run(simulation, measured).weight / undisturbed.weight
    assert weight.sel(clock="E01")[AT : AT + 6].max() < 0.05 and weight.max() < 1.3


def test_the_weight_returns_with_the_stability():
    noisy = {"kind": "degraded", "clock": "E01", "time": "2d", "duration": "1d", "size": 10}
    weight = run(simulate(6, [noisy], masers=None, textbook=True)).weight.sel(clock="E01").values
    assert weight[3 * DAY - 1] < 0.002 and 0.025 < weight[5 * DAY] < 0.06


def test_both_masers_lost_and_back():
    result, move = outcome("steered", MASERS, lost=2 * DAY)
    assert sorted(events_of(result).clock) == list(MASERS)
    assert move() < 5e-11 and move(5 * DAY) < 1e-9
    assert result.weight.sel(clock=list(MASERS))[-1].sum() > 0.6


def test_the_timescale_returns_to_masers_from_which_it_has_run_away():
    satellites = list(simulate(1, masers=None).measured.clock.values)
    events = [
        {"kind": "gap", "clock": MASERS, "time": "2d", "duration": "1d"},
        {"kind": "frequency_jump", "clock": satellites, "time": "2d 6h", "size": 5e-14},
    ]
    last_day = run(simulate(14, events, textbook=True)).sel(clock=list(MASERS)).isel(time=slice(-DAY, None))
    assert (last_day.frequency == 0).all()
    assert np.abs(last_day.offset[-1] - last_day.offset[0]).max() < 5e-15 * 86400


def test_both_masers_jump_together_and_are_outvoted():
    result, move = outcome("steered", MASERS, phase=1e-9)
    assert sorted(jumps_of(result).clock) == list(MASERS)
    assert move() < 5e-11


@ENSEMBLES
def test_half_the_clocks_jump_alike(masers):
    half = quiet(masers)[2][::2]
    result, move = outcome(masers, half, phase=1e-9)
    assert sorted(jumps_of(result).clock) == sorted(half)
    assert move() < 5e-11


def test_a_steered_clock_runs_free_until_it_is_back_on_frequency():
    away = {"kind": "frequency_jump", "clock": "STA1", "time": "2d", "duration": "1d", "size": 1e-12}
    result = run(simulate(6, [away]))
    assert list(jumps_of(result).clock) == ["STA1", "STA1"]
    frequency = result.frequency.sel(clock="STA1").values
    assert frequency[3 * DAY - 1] == pytest.approx(1e-12, rel=0.02, abs=0) and frequency[-1] == 0


def test_the_whole_ladder_and_the_way_back():
    simulation, _, _ = quiet(None)
    measured = simulation.measured
    for spike in range(8):
        measured = disturbed(measured, "E01", AT + 5 * spike, spike=1e-9)
    result = run(simulation, measured).sel(clock="E01")
    reached = list(dict.fromkeys(result.status.values[AT:]))
    assert reached == [
        Status.REJECTED,
        Status.DEWEIGHTED,
        Status.DECORRELATED,
        Status.INITIALISING,
        Status.NOMINAL,
    ]
    assert result.weight[-1] > 0.01


def test_the_papers_second_barrier_climbs_its_ladder():
    """Noise that is given far too low leaves the printed filter unable to follow a clock."""
    simulation = simulate(2, masers=None, textbook=True, measurement={"noise": 0})
    overrides = {str(name): {"q0": 1e-26, "q1": 7e-25} for name in simulation.measured.clock.values}
    overrides["E01"] = {"q0": 1e-26, "q1": 7e-25, "q2": 0, "q3": 0}
    measured = disturbed(simulation.measured, "E01", DAY, noise=1e-9)
    events = events_of(
        run(simulation, measured, algorithm="paper", overrides=overrides, max_weight=0.05), "residual"
    )
    assert set(events.clock) == {"E01"}
    assert list(dict.fromkeys(events.action)) == ["de-weighted", "decorrelated", "reinitialised"]


def test_midnight_steps_are_no_event_but_a_jump_is():
    stepping = {"midnight_step": 1.5e-10, "common_midnight_step": 4e-7}
    jump = {"kind": "phase_jump", "clock": "E01", "time": "3d 5h", "size": 3e-10}
    smooth, stepped = (simulate(6, [jump], masers=None, measurement=steps) for steps in ({}, stepping))
    result = run(stepped)
    assert list(events_of(result).clock) == ["E01"]
    change = (result.offset - run(smooth).offset).mean("clock")
    assert np.abs(np.diff(change)).max() < 5e-11


def test_a_jump_at_a_smooth_midnight_is_found():
    result, _ = outcome(None, "E01", 4 * DAY, phase=3e-10)
    assert list(jumps_of(result).time) == [result.time.values[4 * DAY]]


@cache
def stepping_days():
    return simulate(5, masers=None, textbook=True, measurement={"midnight_step": 1.5e-10})


@pytest.mark.parametrize(
    ("kind", "at", "change"),
    [
        ("phase_jump", 4 * DAY - 1, {"phase": 3e-10}),  # whose trial spans the midnight
        ("phase_jump", 4 * DAY, {"phase": 7e-10}),
        ("outlier", 4 * DAY, {"spike": 4e-10}),  # at first taken for the midnight's step
    ],
)
def test_an_event_at_a_midnight_where_all_clocks_step(kind, at, change):
    simulation = stepping_days()
    own_steps = (simulation.measured.offset - simulation.truth.offset).diff("time")[4 * DAY - 1]
    own_steps -= own_steps.mean()
    name = str((np.abs(own_steps).idxmin() if at == 4 * DAY else own_steps.idxmax()).values)
    result = run(simulation, disturbed(simulation.measured, name, at, **change))
    (event,) = events_of(result).itertuples()
    assert (event.clock, event.kind, event.time) == (name, kind, result.time.values[at])


def test_a_jump_in_the_warm_up_and_one_at_the_very_end():
    simulation, _, _ = quiet("steered")
    measured = disturbed(
        disturbed(simulation.measured, "STA1", 30, phase=1e-6), "E01", 9 * DAY - 2, phase=1e-9
    )
    assert list(events_of(run(simulation, measured), "phase_jump").clock) == ["STA1", "E01"]


@pytest.mark.parametrize("algorithm", ["robust", "paper"])
def test_a_clock_in_maintenance_has_no_influence(algorithm):
    simulation, _, _ = quiet("steered")
    measured = simulation.measured.isel(time=slice(6 * DAY))
    start, end = measured.time.values[[AT, AT + DAY]].astype("datetime64[s]").tolist()
    settings = {"maintenance": [Maintenance(clock="STA1", start=start, end=end)], "algorithm": algorithm}
    abused = disturbed(measured, "STA1", AT, phase=2e-11, frequency=5e-15)  # too small to be rejected
    results = [run(simulation, clocks, **settings) for clocks in (measured, abused)]
    others = [result.offset.drop_sel(clock="STA1")[: AT + DAY] for result in results]
    np.testing.assert_array_equal(*others)
    assert list(events_of(results[0], "maintenance").action) == ["removed", "restored"]
    weight = results[0].weight.sel(clock="STA1")
    assert weight[AT : AT + DAY].max() == 0 and weight[-1] > 0.1


def test_clocks_join_and_the_old_ones_leave_without_a_step():
    events = [
        {"kind": "clock_added", "clock": ["C", "D", "E"], "time": "1d"},
        {"kind": "clock_removed", "clock": ["A", "B"], "time": "2d"},
    ]
    clocks = [{"names": list("ABCDE"), "q1": 7e-25, "offset_spread": 1e-3, "frequency_spread": 1e-10}]
    simulation = simulate(3, events, clocks=clocks)
    result = run(simulation)
    assert np.abs(np.diff(timescale(simulation.measured, result))).max() < 6e-11
    assert result.generation.max() == 0 and jumps_of(result).empty


def test_the_timescale_starts_anew_when_no_clock_is_left():
    events = [
        {"kind": "clock_removed", "clock": ["A", "B"], "time": "1d"},
        {"kind": "clock_added", "clock": ["C", "D"], "time": "1d"},
    ]
    simulation = simulate(2, events, clocks=[{"names": list("ABCD"), "q1": 7e-25, "offset_spread": 1e-3}])
    result = run(simulation)
    assert result.generation.values[[DAY - 1, DAY, -1]].tolist() == [0, 1, 1]
    assert (result.offset.notnull() == simulation.measured.offset.notnull()).all()
    assert result.weight[-1].sum() == pytest.approx(1)
