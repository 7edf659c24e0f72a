"""The observation level: what the observations hold, and that days join."""

import numpy as np
import pytest
import xarray as xr

from pipeline.errors import InputError
from pipeline.simulation import simulate_clocks, write_simulation
from pipeline.simulation.observing.equipment import (
    DISPERSION,
    FREQUENCIES,
    WAVELENGTHS,
    code_delays,
    phase_delays,
)
from pipeline.simulation.observing.links import antenna_delays, links_above, wind_up
from pipeline.simulation.observing.observables import observe
from pipeline.simulation.observing.orbit_sets import orbit_sets
from pipeline.simulation.observing.sky import orbit_axes
from pipeline.simulation.observing.span import ObservedScenario
from tests.simulation.networks import CLOCKS, NO_ERRORS, days_of, network_scenario, observations_of

LIGHT_SPEED = 299792458.0


def ionosphere_free(first, second):
    return first + (first - second) / (DISPERSION[1] - 1)


def code_and_phase(observations):
    phase = ionosphere_free(observations.L1C * WAVELENGTHS[0], observations.L5Q * WAVELENGTHS[1])
    return ionosphere_free(observations.C1C, observations.C5Q), phase


def wide_lane(observations):
    """The Melbourne-Wübbena combination, in cycles."""
    f1, f5 = FREQUENCIES[:2]
    narrow = (f1 * observations.C1C + f5 * observations.C5Q) / (f1 + f5)
    return observations.L1C - observations.L5Q - narrow * (f1 - f5) / LIGHT_SPEED


def test_the_truth_is_that_of_the_clock_level():
    scenario = network_scenario(
        {"stations": 5}, events=[{"kind": "drift_jump", "clock": "S004", "time": "3h", "size": 1e-17}]
    )
    truth = ObservedScenario(scenario, scenario.network, 1).truth()
    xr.testing.assert_allclose(truth.offset, simulate_clocks(scenario).truth.offset, rtol=0, atol=1e-18)
    assert list(truth.station.values) == ["STA1", "STA2", "S003", "S004", "S005"]


def test_clocks_between_epochs_pass_through_the_truth_with_the_right_noise():
    scenario = network_scenario({"interval": 30}, clocks=[*CLOCKS, {"names": "STA2", "q0": 0, "q1": 1e-22}])
    phase = days_of(scenario)[0].observed_phase("STA2")
    truth = simulate_clocks(scenario).truth.offset.sel(clock="STA2")
    np.testing.assert_allclose(phase[::10], truth, rtol=0, atol=1e-18)
    assert np.diff(phase).std() == pytest.approx(np.sqrt(1e-22 * 30), rel=0.05)


def test_midnight_is_like_any_other_epoch():
    network = {"interval": 30, "errors": {"slips": 0, "code_noise": 0, "phase_noise": 0}}
    scenario = network_scenario(network, start="2020-06-30 22:00", duration="4h")
    joined = xr.concat(observations_of(scenario), "time")
    for name in ("C1C", "L1C", "L5Q", "L7Q"):
        roughness = np.abs(joined[name].diff("time", 4)).max("sv").values
        assert roughness[236:240].max() <= np.percentile(roughness, 99)


def test_the_day_boundary_changes_no_ambiguity_or_wind_up():
    scenario = network_scenario({"errors": {**NO_ERRORS, "slips": 60}}, duration="4d")
    joined = xr.concat(observations_of(scenario), "time")
    code, phase = code_and_phase(joined)
    steps = np.abs((code - phase).diff("time"))
    at_midnight = steps.where(steps.time.dt.floor("D") == steps.time)
    assert at_midnight.count() > 15
    # A whole turn of wind-up would be 0.109 m. About one link in 40 has a slip in any five minutes.
    assert (at_midnight > 0.05).sum() <= 2
    assert 0.015 < (steps > 0.05).sum() / steps.count() < 0.04


def test_ambiguities_are_whole_cycles_beside_the_hardware_delays():
    (day,) = days_of(network_scenario({"errors": {**NO_ERRORS, "slips": 20}}))
    station = day.stations[0]
    observations, links = observe(day, station), links_above(station, day.sky, np.radians(5))
    code = np.stack([links.pick(observations[name].values) for name in ("C1C", "C5Q")])
    phase = np.stack([links.pick(observations[name].values) for name in ("L1C", "L5Q")])
    rest = (
        phase
        - wind_up(station, day.sky, links)
        - (day.phase_delays[:, links.satellite].T + phase_delays("STA1", 1)).T[:2]
    )
    # Take the path and the ionosphere from the codes, without their delays.
    code -= LIGHT_SPEED * (day.code_delays[:, links.satellite].T + code_delays("STA1", 1)).T[:2]
    antennas = antenna_delays(station, day.antennas, day.sky, links)[:2]
    ionosphere = np.diff(code - antennas, axis=0) / (DISPERSION[1] - 1)
    cycles = rest - (code - 2 * DISPERSION[:2, None] * ionosphere) / WAVELENGTHS[:2, None]
    assert np.abs(cycles - np.rint(cycles)).max() < 1e-4
    assert 0.5 < ionosphere.min() < ionosphere.max() < 20


def test_most_slips_are_flagged_and_no_flag_is_idle():
    (observations,) = observations_of(
        network_scenario({"interval": 60, "errors": {**NO_ERRORS, "slips": 100}})
    )
    code, phase = code_and_phase(observations)
    slipped = (np.abs((code - phase).diff("time")) > 0.03) | (
        np.abs(wide_lane(observations).diff("time")) > 0.5
    )
    flagged = ((observations.L1Clli | observations.L5Qlli) == 1) & code.diff("time").notnull()
    assert not (flagged & ~slipped).any()
    assert 0.55 < flagged.sum() / slipped.sum() < 0.85


def test_events_reach_the_observations():
    events = [
        {"kind": "phase_jump", "clock": "STA1", "time": "4h", "size": "1 ns"},
        {"kind": "outlier", "clock": "galileo", "time": "2h", "size": "2 ns"},
        {"kind": "station_outage", "clock": "STA1", "time": "20h", "duration": "1h"},
        {"kind": "clock_removed", "clock": "E01", "time": "1h"},
    ]
    (quiet,), (eventful,) = (observations_of(network_scenario(events=listed)) for listed in ([], events))
    hours = np.arange(288) / 12
    expected = np.where((hours >= 20) & (hours < 21), np.nan, 1e-9 * (hours >= 4) - 2e-9 * (hours == 2))
    code, phase = (
        (b - a).mean("sv") / LIGHT_SPEED for a, b in zip(*map(code_and_phase, (quiet, eventful)), strict=True)
    )
    np.testing.assert_allclose(code, expected, atol=1e-14)
    np.testing.assert_allclose(phase[:252], expected[:252], atol=1e-14)
    assert quiet.C1C.sel(sv="E01")[12:].count() > 0 == eventful.C1C.sel(sv="E01")[12:].count()
    back = eventful.isel(time=252)
    assert (np.abs(back.L1C - quiet.L1C[252]) > 5).sum() == back.L1C.count() >= back.L1Clli.sum() > 3


def orbit_errors(day):
    """Each set's errors (radial along across, time, satellite) in the six hours after its issue."""
    for orbits in orbit_sets(day):
        issued = orbits.isel(time=np.flatnonzero(orbits.predicted[:, 0])[:72])
        seconds = (issued.time.values - np.datetime64("2020-01-01")) / np.timedelta64(1, "s")
        at = np.searchsorted(day.trajectories.times, seconds)
        position, velocity = day.trajectories.position[:, at], day.trajectories.velocity[:, at]
        error = np.moveaxis(issued.position.values, -1, 0) - position
        yield np.stack([(axis * error).sum(axis=0) for axis in orbit_axes(position, velocity)])


def test_predictions_have_the_stated_errors():
    errors = np.array(
        [error for day in days_of(network_scenario(duration="2d")) for error in orbit_errors(day)]
    )
    np.testing.assert_allclose(np.sqrt(np.mean(errors**2, axis=(0, 2, 3))), [0.02, 0.06, 0.03], rtol=0.12)


def test_a_bad_upload_spoils_one_set_of_one_satellite():
    event = {"kind": "bad_orbit", "clock": "E02", "time": "12h", "size": 5}
    quiet, bad = (np.array(list(orbit_errors(days_of(network_scenario(events=e))[0]))) for e in ([], [event]))
    expected = np.zeros_like(quiet)
    expected[2, :, :, 1] = 5
    np.testing.assert_allclose(bad - quiet, expected, atol=1e-6)


def test_the_orbit_files_clocks_date_the_signal_and_tell_no_more():
    scenario = network_scenario({"orbits": {"kind": "true"}})
    (orbits,) = orbit_sets(days_of(scenario)[0])
    error = orbits.clock_offset.rename(sv="clock") - simulate_clocks(scenario).truth.offset
    assert 5e-9 < error.std() < np.abs(error).max() < 1e-7
    assert np.abs(orbits.clock_offset.diff("time", 2)).max() < 1e-17
    assert orbits.clock_predicted.all()


@pytest.mark.parametrize(("stations", "fewest"), [(10, 1), (16, 2)])
def test_the_network_sees_every_satellite_nearly_always(stations, fewest):
    (day,) = days_of(network_scenario({"stations": stations}))
    seen = np.zeros(day.satellite_phase.shape)
    for station in day.stations:
        links = links_above(station, day.sky, np.radians(10))
        seen[links.epoch, links.satellite] += 1
    assert np.mean(seen >= fewest) > 0.995


def test_a_clock_too_far_off_is_refused(tmp_path):
    with pytest.raises(InputError, match="STA2 runs more than"):
        write_simulation(network_scenario(clocks=[*CLOCKS, {"names": "STA2", "offset": 2}]), tmp_path)


def test_workers_do_not_change_the_observations(tmp_path):
    scenario = network_scenario({"stations": 21}, start="2020-12-31 23:00", duration="2h")
    contents = []
    for workers in (1, 2):
        write_simulation(scenario, tmp_path, workers=workers)
        contents.append({path.name: path.read_bytes() for path in tmp_path.glob("input/*/*")})
    assert len(contents[0]) == 2 * 21 + 2 + 4
    assert contents[0] == contents[1]
