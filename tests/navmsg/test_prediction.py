"""The clock polynomials on simulated clocks, against their truth."""

import numpy as np
import pytest
import xarray as xr

from navmsg import NavmsgError, NavmsgSettings, generate
from tests.navmsg.simulated import HOUR, LIGHT, clocks, disturbed, elapsed, errors, robust_sigma, status

EVENT = 30 * HOUR
ROW = EVENT // 600
HORIZON = 6000


@pytest.fixture(scope="module")
def masers():
    return clocks()


@pytest.mark.parametrize("interval", [30, 300, 900])
def test_a_maser_is_predicted_almost_as_well_as_its_noise_allows(interval):
    truth = clocks(96, 8, interval)
    # White frequency noise alone makes 65 ps in 100 minutes, and rounding 20 ps.
    assert 60e-12 < robust_sigma(errors(generate(truth), truth, HORIZON)[144:]) < 95e-12


@pytest.mark.parametrize("kind", ["maser", "rubidium", "caesium", "code"])
def test_sisa_bounds_the_errors_from_the_first_message_without_being_loose(kind):
    truth = clocks(72, 12, kind=kind)
    messages = generate(truth)
    scores = np.abs(errors(messages, truth, HORIZON) * LIGHT / messages["sisa"]).values
    assert np.nanmax(scores[:18]) < 3
    assert np.mean(scores > 3) < 0.003
    assert 0.6 < robust_sigma(scores[144:]) < 1


def test_the_first_message_comes_with_the_third_epoch():
    assert status(generate(clocks(1)))[:, 0].tolist() == ["starting"] + 5 * ["predicted"]


@pytest.mark.parametrize(("system", "exponents"), [("E", (34, 46, 59)), ("G", (31, 43, 55))])
def test_coefficients_lie_on_the_broadcast_steps(system, exponents):
    messages = generate(clocks(12, kind="rubidium", system=system))
    for name, exponent in zip(("af0", "af1", "af2"), exponents, strict=True):
        steps = messages[name].values[3:] * 2.0**exponent
        np.testing.assert_array_equal(steps, np.rint(steps))
        assert np.isfinite(steps).all()


def test_gps_tocs_lie_on_its_grid_of_16_seconds():
    assert elapsed(generate(clocks(0.6, system="G"))).tolist() == [0, 608, 1200, 1808]


def test_lower_orders_take_up_a_drift_too_small_for_af2():
    line = clocks(30, 1, kind="noiseless")
    truth = disturbed(line, lambda t: (0.8e-18 - 2e-18) * t**2)  # af2 would be 0.46 steps
    messages = generate(truth).isel(time=slice(100, 160))
    assert (messages["af2"] == 0).all()
    # Merely dropping af2 would leave a mean of 41 ps after two hours; the refit leaves a sixth of it.
    assert abs(float(errors(messages, truth, 7200).mean())) < 15e-12


def test_the_prediction_error_is_that_of_the_message_one_horizon_earlier(masers):
    messages = generate(masers)
    np.testing.assert_allclose(
        messages["prediction_error"][10:], errors(messages, masers, HORIZON)[:-10], rtol=0, atol=1e-15
    )
    assert messages["prediction_error"][:11].isnull().all()


CHANGES = {
    "spike": lambda t: 5e-9 * (t == EVENT),
    "small phase jump": lambda t: 3e-10 * (t >= EVENT),
    "large phase jump": lambda t: 1e-3 * (t >= EVENT),
    "small frequency jump": lambda t: 3e-13 * np.maximum(t - EVENT + 200, 0),
    "large frequency jump": lambda t: 1e-9 * np.maximum(t - EVENT + 200, 0),
    "phase and frequency jump": lambda t: (-5e-4 + 1.3e-11 * (t - EVENT)) * (t >= EVENT),
}


@pytest.mark.parametrize("change", CHANGES)
def test_twenty_minutes_after_an_event_the_prediction_is_good_again(masers, change):
    truth = disturbed(masers, CHANGES[change])
    messages = generate(truth)
    error = np.abs(errors(messages, truth, HORIZON))[ROW + 2 : -10, 0]
    assert error.max(skipna=False) < 0.35e-9
    assert (error * LIGHT < 3 * messages["sisa"][ROW + 2 : -10, 0]).all()
    others = {"clock": slice(1, None)}
    xr.testing.assert_equal(messages.isel(others), generate(masers).isel(others))


def test_a_surprise_at_the_newest_epoch_is_flagged_or_covered_by_sisa(masers):
    large = generate(disturbed(masers, CHANGES["large phase jump"])).isel(clock=0)
    assert status(large)[ROW - 1 : ROW + 2].tolist() == ["predicted", "in_doubt", "predicted"]
    assert large[["af0", "af1", "af2", "sisa"]].isel(time=ROW).to_dataarray().isnull().all()
    assert "E01: flagged" in large.attrs["notes"]
    small = generate(disturbed(masers, CHANGES["small phase jump"]))
    assert small["sisa"][ROW, 0] > 0.3e-9 * LIGHT * HORIZON / 300


@pytest.mark.parametrize("size", [1e-6, 1e300])
@pytest.mark.parametrize("when", [0, 300])
def test_a_wrong_first_or_second_measurement_is_outlived(masers, when, size):
    messages = generate(disturbed(masers, lambda t: size * (t == when)))
    error = np.abs(errors(messages, masers, HORIZON))[:, 0]
    assert not (error * LIGHT > 3 * messages["sisa"][:, 0]).any()
    assert error[18:-10].max(skipna=False) < 0.6e-9


def test_a_step_of_the_reference_flags_nobody_and_reaches_unseen_satellites(masers):
    truth = disturbed(masers, lambda t: 4e-7 * (t >= EVENT), range(6))
    seen = truth.copy(deep=True)
    seen["offset"][2 * ROW - 3 : 2 * ROW + 6, 0] = np.nan
    messages = generate(seen)
    assert (status(messages)[1:] == "predicted").all()
    assert np.abs(errors(messages, truth, HORIZON)[ROW:]).max() < 0.35e-9
    assert (messages["sisa"] - generate(masers)["sisa"])[:, 1:].max() < 0.015  # one step of SISA


def test_a_frequency_jump_of_the_reference_is_followed(masers):
    truth = disturbed(masers, lambda t: 1e-11 * np.maximum(t - EVENT, 0), range(6))
    messages = generate(truth)
    assert (status(messages)[1:] == "predicted").all()
    assert np.abs(errors(messages, truth, HORIZON)[ROW + 1 :]).max() < 0.6e-9


def test_sisa_follows_a_clock_that_becomes_ten_times_noisier(masers):
    random = np.random.default_rng(2)
    truth = disturbed(masers, lambda t: np.cumsum(random.normal(0, 145e-12, len(t)) * (t >= EVENT)))
    messages = generate(truth).isel(time=slice(ROW + 4, None))
    scores = np.abs(errors(messages, truth, HORIZON) * LIGHT / messages["sisa"])[:, 0]
    assert scores.count() > 80
    assert scores.max() < 3


def test_a_clock_is_flagged_while_it_is_wild_and_returns_afterwards(masers):
    random = np.random.default_rng(3)
    wild = disturbed(
        masers, lambda t: random.normal(0, 1e-7, len(t)) * ((t >= EVENT) & (t < EVENT + 2 * HOUR))
    )
    messages = generate(wild).isel(clock=[0])
    assert messages["af0"][ROW : ROW + 12].isnull().all()
    assert np.abs(errors(messages, masers, HORIZON)[ROW + 60 : -10]).max(skipna=False) < 0.4e-9


def test_a_short_gap_is_bridged_and_a_long_one_is_flagged(masers):
    seen = masers.copy(deep=True)
    seen["offset"][2 * ROW + 1 : 2 * (ROW + 36), 0] = np.nan
    messages = generate(seen).isel(clock=0, time=slice(ROW, ROW + 37))
    assert status(messages).tolist() == 13 * ["predicted"] + 23 * ["stale"] + ["predicted"]
    assert messages["age"][12] == 7200
    assert messages["sisa"][12] > messages["sisa"][0]
    assert messages["af0"][13:36].isnull().all()


def test_a_clock_that_returns_from_a_gap_with_a_new_frequency_is_not_trusted_too_soon(masers):
    truth = disturbed(masers, lambda t: 1e-12 * np.maximum(t - EVENT, 0))
    seen = truth.copy(deep=True)
    seen["offset"][2 * ROW : 2 * (ROW + 36) + 1, 0] = np.nan
    messages = generate(seen).isel(clock=[0], time=slice(ROW + 37, -10))
    assert (np.abs(errors(messages, truth, HORIZON)) * LIGHT < 3 * messages["sisa"]).all()


def test_satellites_seen_pass_by_pass_with_a_bias_for_each_pass():
    truth = clocks(96, 12)
    passes, into_pass = np.divmod(elapsed(truth)[:, None] + 4000 * np.arange(12), 14 * HOUR)
    truth["offset"] += np.random.default_rng(4).normal(0, 3e-10, (9, 12))[passes.astype(int), np.arange(12)]
    seen = truth.where(xr.DataArray(into_pass < 5 * HOUR, dims=("time", "clock")))
    messages = generate(seen)
    error = errors(messages, seen, HORIZON)[144:]
    assert robust_sigma(error) < 130e-12
    assert (np.abs(error) * LIGHT / messages["sisa"]).max() < 4
    assert (status(messages)[144:][seen["offset"].notnull().values[288::2]] == "predicted").all()


@pytest.mark.parametrize(
    ("system", "change"),
    [("E", lambda t: 0 * t + 0.07), ("E", lambda t: 2e-8 * t), ("G", lambda t: 0 * t + 2e-3)],
)
def test_what_does_not_fit_the_message_is_flagged_and_never_wrapped(system, change):
    messages = generate(disturbed(clocks(3, system=system), change))
    assert (status(messages)[1:, 0] == "out_of_range").all()
    assert messages["af0"][:, 0].isnull().all()
    assert "does not fit the message" in messages.attrs["notes"]


def test_a_drift_beyond_af2_is_sent_as_far_as_it_fits_with_a_sisa_for_the_rest():
    truth = disturbed(clocks(24, 1), lambda t: 1.5e-16 * t**2)
    messages = generate(truth).isel(time=slice(72, None))
    assert (messages["af2"] == 31 * 2.0**-59).all()
    assert (np.abs(errors(messages, truth, 0)) * LIGHT < 2 * messages["sisa"]).all()


def test_the_orbit_error_setting_enters_sisa(masers):
    assert (generate(masers, settings=NavmsgSettings(orbit_error=0.5))["sisa"][144:] == 0.52).all()


def test_only_satellites_get_messages():
    mixed = clocks(2, 5).assign_coords(clock=["BRUX", "E01", "G05", "E1", "E02"])
    messages = generate(mixed)
    assert messages["clock"].values.tolist() == ["E01", "E02"]
    assert "G05 left out" in messages.attrs["notes"]
    empty = generate(mixed.sel(clock=["BRUX"]))
    assert dict(empty.sizes) == {"time": 0, "clock": 0}
    assert "no Galileo or GPS satellite" in empty.attrs["notes"]


def test_bad_input_is_refused_with_its_cause(masers):
    with pytest.raises(NavmsgError, match="offset"):
        generate(masers.rename(offset="difference"))
    with pytest.raises(NavmsgError, match="2024-03-02T00:05:00 is not later"):
        generate(masers.isel(time=[0, 2, 1]))
    with pytest.raises(NavmsgError, match="repeated"):
        generate(masers.isel(clock=[0, 0]))
    with pytest.raises(NavmsgError, match="position"):
        generate(masers, xr.Dataset())
