"""Interpolating a table of positions, right up to its ends and a little beyond.

A polynomial through 15-minute positions is decimetres off for an eccentric orbit, and extrapolates the
table's 1 mm rounding to decimetres too. So the known accelerations are integrated along the orbit and taken
off first. What is left is small and slow, and a low degree fits it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.constants import EARTH_ROTATION
from timetransfer.models.celestial import Sky
from timetransfer.orbits.forces import central, perturbing
from timetransfer.robust import median
from timetransfer.vectors import norm, turned

REACH = 1200.0  # how far a track goes beyond its table, in s
FEWEST_NODES = 7
FINE_STEP = 150.0
END_FIT_SPAN, END_FIT_DEGREE = 7200.0, 5
ROUGHNESS_ORDER = 6
ROUGHNESS_FLOOR, ROUGHNESS_FACTOR = 20.0, 50.0  # one position 1 m off makes a sixth difference of 20 m


@dataclass(frozen=True)
class Track:
    """Satellites over an unbroken stretch of one orbit set, in a frame that does not turn with the Earth."""

    seconds: NDArray  # evenly spaced
    positions: NDArray  # (time, satellite, axis)
    rough: NDArray  # (node, satellite): where the table is not the path of a coasting satellite

    @classmethod
    def through(cls, origin: np.datetime64, nodes: NDArray, earth_fixed: NDArray) -> "Track":
        """The track through evenly spaced positions (node, satellite, axis)."""
        spacing = nodes[1] - nodes[0]
        parts, extra = int(np.ceil(spacing / FINE_STEP)), int(np.ceil(REACH / spacing))
        fine = np.arange(-extra * parts, (len(nodes) - 1 + extra) * parts + 1) / parts
        seconds = nodes[0] + spacing * fine
        at_nodes = slice(extra * parts, -extra * parts, parts)
        table = turned(earth_fixed, EARTH_ROTATION * nodes[:, None])
        sky = Sky.at(origin, seconds)
        sun, moon = (turned(body, EARTH_ROTATION * seconds)[:, None] for body in (sky.sun, sky.moon))
        spread = lagrange(fine + extra, len(nodes) + 2 * extra, 8) @ _extension(len(nodes), extra, spacing)

        step, earth_angle = spacing / parts, EARTH_ROTATION * seconds[:, None]
        positions = _applied(lagrange(fine, len(nodes), 10), table)
        perturbed = _integrated_twice(perturbing(positions, earth_angle, sun, moon), step)
        for _ in range(3):
            known = _integrated_twice(central(positions), step)
            # A made-up orbit may be a bare ellipse, which the perturbations would only spoil.
            with_and_without = (table - (known + perturbed)[at_nodes], table - known[at_nodes])
            real, bare = (median(_differences(rest, 4).T) for rest in with_and_without)
            known += perturbed * (real < bare)[:, None]
            rest = table - known[at_nodes]
            positions = known + _applied(spread, rest)
        return cls(seconds, positions, _rough(rest))

    def at(self, seconds: NDArray) -> tuple[NDArray, NDArray]:
        """Earth-fixed position, and the inertial velocity along the same axes (time, satellite, axis)."""
        step = self.seconds[1] - self.seconds[0]
        place, nudge = (seconds - self.seconds[0]) / step, 1e-3

        def weights(shift: float) -> sparse.csr_array:
            return lagrange(place, len(self.seconds), 8, shift)

        position = _applied(weights(0.0), self.positions)
        velocity = _applied((weights(nudge) - weights(-nudge)) / (2 * nudge * step), self.positions)
        angle = -EARTH_ROTATION * seconds[:, None]
        return turned(position, angle), turned(velocity, angle)


def lagrange(places: NDArray, count: int, points: int, shift: float = 0.0) -> sparse.csr_array:
    """The matrix that interpolates from 0, 1 … count − 1 to `places + shift`, by the nearest points."""
    points = min(points, count)
    first = np.clip(np.floor(places).astype(int) - (points - 1) // 2, 0, count - points)
    apart = (places + shift - first) - np.arange(points)[:, None]
    weights = []
    for point in range(points):
        others = np.delete(np.arange(points), point)
        weights.append(apart[others].prod(axis=0) / np.prod(point - others))
    columns = first[:, None] + np.arange(points)
    parts = np.transpose(weights).ravel(), columns.ravel(), points * np.arange(len(places) + 1)
    return sparse.csr_array(parts, shape=(len(places), count))


def _applied(matrix: sparse.csr_array | NDArray, values: NDArray) -> NDArray:
    """The matrix times the first axis of the values."""
    return (matrix @ values.reshape(len(values), -1)).reshape(matrix.shape[0], *values.shape[1:])


def _extension(count: int, extra: int, spacing: float) -> NDArray:
    """The matrix that adds nodes at both ends, from a polynomial fitted to the last hours."""
    used = min(count, max(int(END_FIT_SPAN / spacing) + 1, FEWEST_NODES))
    powers = np.vander(np.arange(used + extra) / used - 0.5, END_FIT_DEGREE + 1)
    after = np.zeros((extra, count))
    after[:, -used:] = powers[used:] @ np.linalg.pinv(powers[:used])
    return np.vstack([after[::-1, ::-1], np.eye(count), after])


def _integrated_twice(acceleration: NDArray, step: float) -> NDArray:
    """Numerov's formula, summed. The constants of integration do not matter."""
    twice = np.cumsum(np.cumsum(acceleration, axis=0), axis=0) - np.cumsum(acceleration, axis=0)
    return step**2 * (twice + acceleration / 12)


def _differences(values: NDArray, order: int) -> NDArray:
    return norm(np.diff(values, order, axis=0))


def _rough(rest: NDArray) -> NDArray:
    """A bad position or a thrust stands out in a high difference of what the known forces leave."""
    size = _differences(rest, ROUGHNESS_ORDER)
    rough = size > np.maximum(ROUGHNESS_FLOOR, ROUGHNESS_FACTOR * median(size.T))
    return np.pad(rough, ((ROUGHNESS_ORDER // 2,) * 2, (0, 0)), mode="edge")
