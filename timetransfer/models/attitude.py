"""How satellites turn about their Earth-pointing axis.

Axes are the IGS's: z to the Earth, +x on the sunlit side. With the Sun β above the orbit plane and the
satellite μ past orbit midnight, the nominal yaw is atan2(−tan β, sin μ). It swings by up to 180° around noon
and midnight, faster than a satellite can follow when β is small. Each law here gives the *swing*: the yaw's
progress through that turn, from −90° to 90°, as a function of the orbit angle past the turn's middle.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import EARTH_RADIUS
from timetransfer.vectors import dot, norm, unit

GALILEO_IOV = ("E11", "E12", "E19", "E20")
IIA_RECOVERY = 1800.0  # s after the shadow
UNSURE_BETA = np.radians(1.0)  # below it, a yaw bias can send a GPS satellite round the other way


@dataclass(frozen=True)
class Turn:
    """Where one satellite is, at each epoch, in the nearest noon or midnight turn."""

    angle: NDArray  # past the turn's middle
    beta: NDArray  # without its sign
    midnight: NDArray
    orbit_rate: NDArray
    shadow: NDArray  # half the orbit angle spent in the Earth's shadow, 0 if there is none

    def nominal(self, angle: NDArray | float) -> NDArray:
        return np.arctan2(np.sin(angle), np.tan(self.beta))


@dataclass(frozen=True)
class Attitude:
    """Body axes at each epoch, and where the yaw cannot be known."""

    x: NDArray
    y: NDArray
    z: NDArray
    unsure: NDArray


def attitude(sv: str, block: str, position: NDArray, velocity: NDArray, sun: NDArray) -> Attitude:
    """One satellite's attitude. `block` is its ANTEX type, or empty; `velocity` is inertial."""
    momentum = np.cross(position, velocity)
    nadir, normal = -unit(position), unit(momentum)
    along = np.cross(nadir, normal)
    to_sun = unit(sun)
    beta = np.arcsin(dot(to_sun, normal))
    past_midnight = np.arctan2(dot(to_sun, along), dot(to_sun, nadir))
    radius = norm(position)
    turn = Turn(
        angle=(past_midnight + np.pi / 2) % np.pi - np.pi / 2,
        beta=np.abs(beta),
        midnight=np.cos(past_midnight) > 0,
        orbit_rate=norm(momentum) / radius**2,
        shadow=np.arccos(np.minimum(np.sqrt(1 - (EARTH_RADIUS / radius) ** 2) / np.cos(beta), 1)),
    )
    swing = _law(sv, block)(turn)
    side = _held_sign(beta, np.abs(swing - turn.nominal(turn.angle)) > 1e-9)
    yaw = (-side * (np.pi / 2 - np.where(turn.midnight, swing, -swing)))[:, None]
    x = np.cos(yaw) * along - np.sin(yaw) * normal
    return Attitude(x, np.cross(nadir, x), nadir, _unsure(sv, block, turn))


def _law(sv: str, block: str) -> Callable[[Turn], NDArray]:
    if block == "GALILEO-1" or (not block and sv in GALILEO_IOV) or block.startswith("BLOCK III"):
        return galileo_iov if sv.startswith("E") else gps_iii
    if sv.startswith("E"):
        return galileo_foc
    if block == "BLOCK IIF":
        return gps_iif
    return lambda turn: rate_limited(turn, 0.12 if _is_early_gps(block) else 0.2)


def galileo_iov(turn: Turn) -> NDArray:
    return _lifted_sun(turn, np.radians(2.0))


def gps_iii(turn: Turn) -> NDArray:
    """The same kind of law as Galileo's IOV satellites have, begun at a higher Sun."""
    return _lifted_sun(turn, np.radians(5.8))


def _lifted_sun(turn: Turn, lifted_beta: float) -> NDArray:
    """Within 15° of the turn's middle, the satellite steers by a Sun moved away from the orbit plane."""
    sun_x, sun_y = np.sin(turn.angle) * np.cos(turn.beta), np.sin(turn.beta)
    reach, lifted = np.sin(np.radians(15.0)), np.sin(lifted_beta)
    moved = (lifted + sun_y) / 2 + (lifted - sun_y) / 2 * np.cos(np.pi * sun_x / reach)
    return np.arctan2(sun_x, np.where((np.abs(sun_x) < reach) & (sun_y < lifted), moved, sun_y))


def galileo_foc(turn: Turn) -> NDArray:
    """Within 10° of the turn's middle and with β under 4.1°, a cosine of 5656 s period."""
    entry = -np.radians(10.0)
    elapsed = (turn.angle - entry) / turn.orbit_rate
    steered = (turn.beta < np.radians(4.1)) & (np.abs(turn.angle) < -entry)
    cosine = turn.nominal(entry) * np.cos(2 * np.pi * elapsed / 5656.0)
    return np.where(steered, cosine, turn.nominal(turn.angle))


def rate_limited(turn: Turn, degrees_per_second: float) -> NDArray:
    """The satellite falls behind at its highest yaw rate until it has caught up (Kouba 2009)."""
    slope = np.radians(degrees_per_second) / turn.orbit_rate
    entry = -np.sqrt(np.maximum(turn.beta / slope - turn.beta**2, 0))
    nominal = turn.nominal(turn.angle)
    lagging = turn.nominal(entry) + slope * (turn.angle - entry)
    return np.where((turn.angle > entry) & (entry < 0), np.minimum(nominal, lagging), nominal)


def gps_iif(turn: Turn) -> NDArray:
    """Rate-limited at noon; through the shadow, the steady rate that meets the nominal yaw at the exit."""
    shaded = turn.midnight & (np.abs(turn.angle) < turn.shadow)
    steady = turn.nominal(turn.shadow) * turn.angle / np.where(shaded, turn.shadow, 1.0)
    return np.where(shaded, steady, rate_limited(turn, 0.11))


def _is_early_gps(block: str) -> bool:
    return block in ("BLOCK I", "BLOCK II", "BLOCK IIA")


def _unsure(sv: str, block: str, turn: Turn) -> NDArray:
    """Early GPS satellites spin in the shadow and need time to recover. Others may turn either way."""
    if sv.startswith("E"):
        return np.zeros(len(turn.angle), bool)
    unsure = (turn.beta < UNSURE_BETA) & (np.abs(turn.angle) < turn.shadow)
    if _is_early_gps(block):
        recovered = turn.shadow + IIA_RECOVERY * turn.orbit_rate
        unsure |= turn.midnight & (turn.shadow > 0) & (turn.angle > -turn.shadow) & (turn.angle < recovered)
    return unsure


def _held_sign(beta: NDArray, steered: NDArray) -> NDArray:
    """The sign of β, held through a steered turn: a satellite does not turn back when β passes zero."""
    last_free = np.maximum.accumulate(np.where(steered, 0, np.arange(len(beta))))
    return np.where(beta[last_free] < 0, -1.0, 1.0)
