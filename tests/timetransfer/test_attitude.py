"""The yaw laws against their published forms, which are written here in time and yaw angle."""

import numpy as np
import pytest

from timetransfer.models.attitude import attitude

GALILEO, GPS = 2.96e7, 2.656e7
STEP = 10.0


def one_orbit(sv, block, radius, beta_degrees):
    """Yaw, nominal yaw, the Sun in the orbit frame, and the doubt, over an orbit from dusk to dusk."""
    rate, beta = np.sqrt(3.986004418e14 / radius**3), np.radians(beta_degrees)
    angle = -np.pi / 2 + rate * np.arange(0, 2 * np.pi / rate, STEP)
    radial = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=1)
    along = np.stack([-np.sin(angle), np.cos(angle), 0 * angle], axis=1)
    sun = np.tile([-np.cos(beta), 0, np.sin(beta)], (len(angle), 1))
    pose = attitude(sv, block, radius * radial, radius * rate * along, 1.5e11 * sun)
    yaw = np.arctan2(-pose.x[:, 2], np.sum(pose.x * along, axis=1))
    sun_x, sun_y = np.sum(sun * along, axis=1), -sun[:, 2]
    return yaw, np.arctan2(sun_y, sun_x), (sun_x, sun_y, angle), pose.unsure


@pytest.mark.parametrize(
    ("sv", "block"), [("E11", ""), ("E01", "GALILEO-2"), ("G01", "BLOCK IIF"), ("G04", "BLOCK IIIA")]
)
def test_a_high_sun_gives_the_nominal_yaw(sv, block):
    yaw, nominal, *_ = one_orbit(sv, block, GPS, -20)
    assert yaw == pytest.approx(nominal, abs=1e-9)


@pytest.mark.parametrize("beta", [1.0, -0.05])
def test_galileo_iov(beta):
    yaw, _, (sun_x, sun_y, _), _ = one_orbit("E12", "GALILEO-1", GALILEO, beta)
    g, reach = np.sin(np.radians(2)) * np.sign(sun_y), np.sin(np.radians(15))
    moved = (g + sun_y) / 2 + (g - sun_y) / 2 * np.cos(np.pi * np.abs(sun_x) / reach)
    assert yaw == pytest.approx(np.arctan2(np.where(np.abs(sun_x) < reach, moved, sun_y), sun_x), abs=1e-9)


@pytest.mark.parametrize("beta", [3.0, -0.05])
def test_galileo_foc(beta):
    yaw, expected, (*_, angle), _ = one_orbit("E24", "GALILEO-2", GALILEO, beta)
    for middle in (0, np.pi):
        turn = np.flatnonzero(np.abs(angle - middle) < np.radians(10))
        entry = expected[turn[0]]
        k = np.pi / 2 * np.sign(entry)
        expected[turn] = k + (entry - k) * np.cos(2 * np.pi * STEP * np.arange(len(turn)) / 5656)
    assert yaw == pytest.approx(expected, abs=0.02)  # the entry is found only to one step here


def test_gps_iir_follows_the_nominal_yaw_as_fast_as_it_can():
    yaw, nominal, *_ = one_orbit("G02", "BLOCK IIR-B", GPS, 0.5)
    most = np.radians(0.2) * STEP
    followed = [nominal[0]]
    for wanted in nominal[1:]:
        followed.append(followed[-1] + np.clip(wanted - followed[-1], -most, most))
    assert np.abs(yaw - nominal).max() > 0.5
    assert yaw == pytest.approx(followed, abs=0.01)


def test_gps_iif_turns_steadily_through_the_shadow():
    yaw, nominal, (*_, angle), _ = one_orbit("G01", "BLOCK IIF", GPS, 5.0)
    shaded = np.abs(angle) < np.radians(12.9)
    assert np.ptp(np.diff(yaw[shaded])) < 1e-9
    assert yaw[shaded][[0, -1]] == pytest.approx(nominal[shaded][[0, -1]], abs=0.01)


def test_gps_iia_is_not_trusted_in_the_shadow_nor_for_half_an_hour_after():
    *_, unsure = one_orbit("G10", "BLOCK IIA", GPS, 5.0)
    assert unsure.sum() * STEP == pytest.approx(3100 + 1800, abs=50)
