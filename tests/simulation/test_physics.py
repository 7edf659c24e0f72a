"""The observation level's models against published values and real orbits."""

from itertools import islice

import erfa
import numpy as np
import pytest

from pipeline.formats.sp3 import read_sp3
from pipeline.simulation.constellation import GALILEO_2020
from pipeline.simulation.observing import earth
from pipeline.simulation.observing.atmosphere import mapping_functions
from pipeline.simulation.observing.orbits import _integrate_day, daily_trajectories
from pipeline.simulation.observing.sites import sites
from pipeline.simulation.observing.sky import body_axes, orbit_axes
from pipeline.simulation.observing.tides import solid_tide


def seconds(date):
    return (np.asarray(date, "datetime64[ns]") - np.datetime64(earth.ORIGIN)) / np.timedelta64(1, "s")


def test_solid_tide_against_the_iers_test_case():
    station = np.array([4075578.385, 931852.890, 4801570.154])
    sun = np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]]).T
    moon = np.array([[-179996231.920342, -312468450.131567, -169288918.592160]]).T
    tide = solid_tide(station, sun, moon, earth.rotation_angle(seconds(["2009-04-13"]), 0))
    # The out-of-phase terms and the smaller resonances are left out.
    np.testing.assert_allclose(tide[:, 0], [0.0770042, 0.0630406, 0.0551657], atol=0.002)


def test_niell_mapping_at_five_degrees():
    factors = mapping_functions(np.radians(45), 500, seconds(["2020-01-28"]), np.sin(np.radians([5])))
    np.testing.assert_allclose(np.ravel(factors), [10.162748, 10.750884], atol=1e-6)


def test_the_moon_hides_the_sun_at_the_eclipse_of_2020():
    time = seconds(["2020-06-21T06:40:20"])
    sun, moon = (earth.unit(body) for body in earth.sun_and_moon(time))
    assert np.degrees(np.arccos(earth.dot(sun, moon)[0])) < 0.15
    x, y, z = earth.turned(sun, earth.rotation_angle(time, earth.universal_time_offset(time[0])))[:, 0]
    np.testing.assert_allclose(np.degrees([np.arcsin(z), np.arctan2(y, x)]), [23.44, 80.5], atol=0.1)


def test_the_forces_follow_real_galileo_orbits(shared):
    orbits = read_sp3(shared / "clocks/gal-2020-09-code-5d/COD0MGXFIN_20202530000_01D_05M_ORB.SP3.gz")
    times = seconds(orbits.time.values)
    fixed = orbits.position.sel(sv=list(GALILEO_2020)).transpose("axis", ...).values
    # The simulated Earth has no polar motion, so the real one, about 0.2" and 0.35" that day, is taken out.
    fixed = np.tensordot(erfa.pom00(*np.radians([0.2, 0.35]) / 3600, 0).T, fixed, 1)
    real = earth.turned(fixed, -earth.rotation_angle(times, -18)[:, None])
    before, after = (earth.interpolate(times, real, times[[12]] + step)[:, 0] for step in (-0.5, 0.5))
    states, _ = _integrate_day(np.stack([real[:, 12], after - before]), times[12])
    # After six hours, with no gravity term beyond the flattening.
    assert earth.norm(states[0, :, 72] - real[:, 84]).max() < 150


def test_orbits_join_from_day_to_day_and_two_are_eccentric():
    today, tomorrow = islice(daily_trajectories(GALILEO_2020, 0.0), 2)
    np.testing.assert_array_equal(today.position[:, 288:], tomorrow.position[:, :-288])
    radius = earth.norm(today.position)
    eccentricity = dict(zip(GALILEO_2020, np.ptp(radius, axis=0) / (2 * radius.mean(axis=0)), strict=True))
    assert [name for name, value in eccentricity.items() if value > 0.001] == ["E14", "E18"]
    assert eccentricity["E14"] == pytest.approx(0.164, abs=0.005)


@pytest.mark.parametrize("is_iov", [True, False])
@pytest.mark.parametrize("sun_height", [-0.3, 1.0, 20.0])
def test_the_yaw_turns_slowly_and_is_nominal_away_from_noon_and_midnight(is_iov, sun_height):
    rate, angle = 1.2398e-4, np.radians(np.arange(90, 450, 0.1))[:, None]
    position = 2.96e7 * np.stack([np.cos(angle), np.sin(angle), 0 * angle])
    velocity = 2.96e7 * rate * np.stack([-np.sin(angle), np.cos(angle), 0 * angle]) - earth.corotation(
        position
    )
    sun = 1.5e11 * np.outer(
        [np.cos(np.radians(sun_height)), 0, np.sin(np.radians(sun_height))], np.ones(len(angle))
    )
    x, y, _ = body_axes(position, velocity, sun, np.array([is_iov]))
    _, along, normal = orbit_axes(position, velocity)
    yaw = np.unwrap(np.arctan2(-earth.dot(x, normal), earth.dot(x, along))[:, 0])
    # Nominal steering at 0.3° would turn at 1.4° a second.
    assert np.degrees(np.abs(np.diff(yaw))).max() / (np.radians(0.1) / rate) < 0.21
    away, to_sun = np.abs(np.sin(angle)) > 0.27, earth.unit(sun[..., None] - position)
    assert np.abs(earth.dot(y, to_sun)[away]).max() < 1e-9 < earth.dot(x, to_sun)[away].min()


def test_sites_are_distinct_and_do_not_depend_on_their_number():
    assert len(np.unique(sites(160).round(4), axis=0)) == 160
    np.testing.assert_array_equal(sites(160)[:100], sites(100))
