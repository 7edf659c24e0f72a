"""The models against published values, RTKLIB and sidereon."""

import numpy as np
import pytest
import xarray as xr

from pipeline.formats.antex import read_antex
from pipeline.formats.source import read_source
from tests.timetransfer.real_sets import GLOBAL, network
from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.models import troposphere
from timetransfer.models.antennas import pattern_delay, receiver_calibration, satellite_calibrations
from timetransfer.models.celestial import Sky
from timetransfer.models.geodesy import Place
from timetransfer.models.ocean_loading import TIDES, ocean_loading, responses, tidal_phasors
from timetransfer.models.propagation import line_of_sight, shapiro_delay, wind_up
from timetransfer.models.solid_tide import solid_tide
from timetransfer.notes import Notes
from timetransfer.orbits.constellation import constellation
from timetransfer.settings import TransferSettings
from timetransfer.signals import PAIRS
from timetransfer.vectors import norm, turned, unit

WETTZELL = np.array([4075578.385, 931852.890, 4801570.154])
HOBART = np.array([-3950072.2, 2522415.3, -4311637.4])
DAY = np.datetime64("2016-02-13", "ns")

# The test cases of the IERS routine DEHANTTIDEINEL: date, station, Sun, Moon, displacement.
IERS_CASES = [
    (
        "2009-04-13",
        WETTZELL,
        [137859926952.015, 54228127881.4350, 23509422341.6960],
        [-179996231.920342, -312468450.131567, -169288918.592160],
        [0.07700420357108126, 0.06304056321824968, 0.05516568152597247],
    ),
    (
        "2012-07-13",
        [1112189.660, -4842955.026, 3985352.284],
        [-54537460436.2357, 130244288385.279, 56463429031.5996],
        [300396716.912, 243238281.451, 120548075.939],
        [-0.02036831479592076, 0.05658254776225972, -0.07597679676871742],
    ),
    (
        "2015-07-15",
        [1112200.5696, -4842957.8511, 3985345.9122],
        [100210282451.6279, 103055630398.3160, 56855096480.4475],
        [369817604.4348, 1897917.5258, 120804980.8284],
        [0.00509570869172364, 0.08286630259835287, -0.06366349254041896],
    ),
]


class Rtklib:
    """pyrtklib5, with its arrays and times made from ours."""

    def __init__(self):
        self.lib = pytest.importorskip("pyrtklib5")

    def array(self, values):
        array = self.lib.Arr1Ddouble(len(values))
        for index, value in enumerate(values):
            array[index] = float(value)
        return array

    def time(self, second):
        return self.lib.timeadd(self.lib.epoch2time(self.array([2016, 2, 13, 0, 0, 0])), float(second))

    def place(self, place):
        return self.array([place.latitude, place.longitude, place.height])


def values_of(array, count):
    return np.array([array[index] for index in range(count)])


@pytest.fixture
def rtklib():
    return Rtklib()


@pytest.mark.parametrize(("date", "station", "sun", "moon", "expected"), IERS_CASES)
def test_solid_tide_against_the_iers_cases(date, station, sun, moon, expected):
    sidereal_time = Sky.at(np.datetime64(date, "ns"), np.zeros(1)).sidereal_time
    tide = solid_tide(np.array(station), np.array([sun]), np.array([moon]), sidereal_time)
    assert norm(tide[0] - expected) < 0.0015  # the small terms that are left out


def test_sun_and_moon_against_rtklib(rtklib):
    seconds = np.array([17.0, 30_000.0, 80_000.0])
    sky = Sky.at(DAY, seconds)
    for number, second in enumerate(seconds):
        sun, moon, sidereal = rtklib.array([0] * 3), rtklib.array([0] * 3), rtklib.array([0])
        rtklib.lib.sunmoonpos(rtklib.time(second - 17), rtklib.array([0] * 5), sun, moon, sidereal)
        # RTKLIB's short series are good to a few minutes of arc.
        assert norm(sky.sun[number] - values_of(sun, 3)) < 5e-3 * norm(sky.sun[number])
        assert norm(sky.moon[number] - values_of(moon, 3)) < 5e-3 * norm(sky.moon[number])


def test_ocean_loading_against_sidereon(monkeypatch):
    """sidereon leaves out the modulation by the Moon's node."""
    sidereon = pytest.importorskip("sidereon")
    for name, tide in TIDES.items():
        monkeypatch.setitem(TIDES, name, tide._replace(gain=0.0, swing_degrees=0.0, mean=1.0))
    rng = np.random.default_rng(0)
    amplitude, lag = rng.uniform(0.005, 0.02, (3, 11)), rng.uniform(-180, 180, (3, 11))
    dims = ("station", "component", "tide")
    table = xr.Dataset(
        {"amplitude": (dims, [amplitude]), "phase": (dims, [np.radians(lag)])},
        {"station": ["WTZR"], "component": ["up", "west", "south"], "tide": list(TIDES)},
    )
    hours = np.arange(0.5, 24, 2.3)
    ours = ocean_loading(responses(table)["WTZR"], tidal_phasors(Sky.at(DAY, 3600 * hours + 17)))
    theirs = [
        sidereon.ocean_tide_loading(WETTZELL, 2016, 2, 13, hour, amplitude.tolist(), lag.tolist())
        for hour in hours
    ]
    assert ours == pytest.approx(theirs @ Place.at(WETTZELL).axes.T, abs=1e-4)


@pytest.mark.parametrize("year", ["2006", "2011", "2016"])
def test_the_nodal_modulation_against_the_tidal_potential(year):
    """With it, the tides in the potential of Sun and Moon keep their published sizes in any year."""
    sky = Sky.at(np.datetime64(year, "ns"), 3600.0 * np.arange(0, 4383, 5))
    potential = 0
    for body, mass in ((sky.sun, 332946.0), (sky.moon, 0.0123)):
        cos = unit(body) @ np.array([1, 0, 1]) / np.sqrt(2)
        potential += mass * 6378137.0**4 / norm(body) ** 3 * (1.5 * cos**2 - 0.5)
    phasors = tidal_phasors(sky)
    fit, *_ = np.linalg.lstsq(np.column_stack([phasors.real, phasors.imag, np.ones(len(phasors))]), potential)
    sizes = dict(zip(TIDES, fit[:11] + 1j * fit[11:22], strict=True))
    # The equilibrium amplitudes in m, at 45° north on the meridian of Greenwich.
    for name, expected in {"M2": 0.2423 / 2, "K2": 0.0307 / 2, "K1": 0.1416, "O1": 0.1005}.items():
        assert abs(abs(sizes[name]) / expected - 1) < 0.04
        assert abs(np.angle(sizes[name] ** 4)) < 4 * np.radians(2.5)


@pytest.mark.parametrize("position", [WETTZELL, HOBART, [-106941.9, 5549269.8, 3139215.2]])
def test_troposphere_against_rtklib(rtklib, position):
    place, day = Place.at(np.array(position)), 44.0
    for elevation in np.radians([5.0, 12.0, 40.0]):
        wet = rtklib.array([0])
        dry = rtklib.lib.tropmapf(rtklib.time(0), rtklib.place(place), rtklib.array([0, elevation]), wet)
        assert troposphere.dry_mapping(place, day, np.sin(elevation)) == pytest.approx(dry, abs=1e-6)
        assert troposphere.wet_mapping(place, np.sin(elevation)) == pytest.approx(wet[0], abs=1e-6)
    zenith = rtklib.lib.sbstropcorr(
        rtklib.time(0), rtklib.place(place), rtklib.array([0, np.pi / 2]), rtklib.array([0])
    )
    # RTKLIB leaves out that gravity changes with latitude and height.
    assert sum(troposphere.zenith_delays(place, day)) == pytest.approx(zenith, abs=0.006)


def test_light_time_against_an_iteration_on_a_circular_orbit():
    rate = np.sqrt(3.986004418e14 / 2.96e7**3)

    def inertial(second):
        return turned(np.array([2.96e7, 0.0, 0.0]), rate * second + 0.9) @ [
            [0.8, 0, 0.6],
            [0, 1, 0],
            [-0.6, 0, 0.8],
        ]

    light_time = 0.0
    for _ in range(5):
        light_time = norm(inertial(-light_time) - WETTZELL) / SPEED_OF_LIGHT
    sight = line_of_sight(WETTZELL, inertial(0), (inertial(0.05) - inertial(-0.05)) / 0.1)
    assert norm(sight) == pytest.approx(SPEED_OF_LIGHT * light_time, abs=2e-5)


def test_shapiro_delay_at_the_zenith_and_the_horizon():
    """The published range for GPS is 12.7 to 18.7 mm."""
    earth, orbit = 6.378e6, np.array([2.656e7, 2.656e7])
    distance = np.array([orbit[0] - earth, np.sqrt(orbit[0] ** 2 - earth**2)])
    assert shapiro_delay(earth, orbit, distance) == pytest.approx([0.0127, 0.0187], abs=1e-4)


def test_wind_up_against_the_formula_of_wu():
    rng = np.random.default_rng(1)
    direction = unit(rng.normal(size=(50, 3)) * [1, 1, 0] + [0, 0, 0.7])
    z = unit(-direction + 0.1 * rng.normal(size=(50, 3)))
    x = unit(np.cross(z, rng.normal(size=(50, 3))))
    y, ray, north, west = np.cross(z, x), -direction, np.array([0, 1.0, 0]), np.array([-1.0, 0, 0])
    sent = x - ray * np.sum(ray * x, axis=1, keepdims=True) - np.cross(ray, y)
    received = north - ray * (ray @ north)[:, None] + np.cross(ray, west)
    angle = np.arccos(np.sum(unit(sent) * unit(received), axis=1))
    expected = np.sign(np.sum(ray * np.cross(sent, received), axis=1)) * angle / (2 * np.pi)
    assert wind_up(direction, x, y) == pytest.approx(expected, abs=1e-9)


@pytest.fixture
def plain_antex(shared, tmp_path):
    path = tmp_path / "igs05.atx"
    path.write_bytes(
        read_source(shared / "network/gps-2010-001-002-ptbb-gras/input/meta/igs05_1627.atx.gz").data
    )
    return path


def test_receiver_antenna_against_rtklib(rtklib, plain_antex):
    name, table = "ASH700936E      SNOW", rtklib.lib.pcvs_t()
    rtklib.lib.readpcv(str(plain_antex), table)
    theirs = next(table.pcv[index] for index in range(table.n) if table.pcv[index].type[0] == name)
    ours = receiver_calibration(
        read_antex(plain_antex, {"ASH700936E"}, "G"), "PTBB", name, "", PAIRS["G"], Notes()
    )
    azimuth = np.radians(np.arange(0, 360, 5.0))
    for elevation in np.radians([8.0, 33.0, 71.0]):
        north_east_up = np.cos(elevation) * np.stack(
            [np.cos(azimuth), np.sin(azimuth), np.tan(elevation) + 0 * azimuth]
        )
        delay = (
            pattern_delay(ours.pattern, 0, azimuth, np.full(72, np.pi / 2 - elevation))
            - ours.offset @ north_east_up
        )
        expected = []
        for one in azimuth:
            bands = rtklib.array([0] * 8)
            rtklib.lib.antmodel(theirs, rtklib.array([0] * 3), rtklib.array([one, elevation]), 1, bands)
            expected.append(PAIRS["G"].ionosphere_free(bands[0], bands[1]))
        # RTKLIB knows only the mean pattern over the azimuths.
        assert (delay - expected).mean() == pytest.approx(0, abs=1e-4)
        assert np.abs(delay - expected).max() < 0.003


def test_satellite_antenna_offset_points_to_the_sun_and_the_earth(shared):
    """G01 is a Block IIF satellite, with its antenna 394 mm to the sunlit side."""
    inputs, seconds = network(shared, GLOBAL), np.arange(7200.0, 40_000, 3000)
    found = constellation(
        inputs["orbits"], inputs["antennas"], PAIRS["G"], DAY, seconds, TransferSettings(), Notes()
    )
    position, offset = found.position[:, 0], found.antenna[:, 0] - found.position[:, 0]
    sunward = unit(np.cross(np.cross(position, Sky.at(DAY, seconds).sun), position))
    assert np.sum(offset * sunward, axis=1) == pytest.approx(0.394, abs=1e-3)
    assert np.sum(offset * -unit(position), axis=1) == pytest.approx(1.5018, abs=1e-3)


def antenna(release, up, name="MODEL           NONE", sv="", frequencies=("G01", "G02")):
    return xr.Dataset(
        {
            "offset": (("frequency", "axis"), [[0, 0, up]] * len(frequencies)),
            "pattern": (("frequency", "azimuth", "zenith"), np.zeros((len(frequencies), 1, 2))),
        },
        {"frequency": list(frequencies), "azimuth": [0.0], "zenith": [0.0, np.pi / 2]},
        {"type": name, "serial": "", "sv": sv, "release": np.datetime64(release)}
        | dict.fromkeys(("valid_from", "valid_until"), np.datetime64("NaT")),
    )


@pytest.mark.parametrize("order", [1, -1])
def test_the_newer_release_wins(order):
    entries = [
        antenna(release, up, sv=sv) for release, up in (("2017", 1.0), ("2022", 2.0)) for sv in ("", "G05")
    ][::order]
    assert receiver_calibration(entries, "ABCD", "MODEL", "", PAIRS["G"], Notes()).offset[2] == 2.0
    assert satellite_calibrations(entries, ["G05", "G06"], DAY, PAIRS["G"])["G05"].offset[2] == 2.0


@pytest.mark.parametrize(
    ("name", "system", "note"),
    [
        (
            "MODEL           SCIS",
            "G",
            "no calibration with the radome, so the bare antenna's is used: ABCD (MODEL SCIS)",
        ),
        ("MODEL           NONE", "E", "no E5a antenna calibration, so that of L2 is used: ABCD"),
        ("OTHER           NONE", "G", "no receiver antenna calibration: ABCD (OTHER NONE)"),
    ],
)
def test_a_missing_calibration_is_named(name, system, note):
    notes = Notes()
    receiver_calibration([antenna("2017", 1.0)], "ABCD", name, "", PAIRS[system], notes)
    assert notes.lines() == [note]
