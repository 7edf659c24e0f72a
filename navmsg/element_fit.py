"""Least-squares fits of the fifteen broadcast elements to short arcs, many at once.

Over two hours the elements are nearly dependent on each other. Weak priors keep them small, and the
dependence is put to use in rounding: each element's rounding error is taken up by those still free.
"""

from typing import NamedTuple

import numpy as np

from navmsg import kepler
from navmsg.systems import ANGLE, EARTH_ROTATION, ELEMENTS, WEEK

# The unknowns, in the reverse of the order in which they are rounded. Three avoid the singularity of a
# circular orbit: changes of the eccentricity vector along and across itself, and of m0 + omega.
_UNKNOWNS = (
    *("e_along", "e_across", "sqrt_a", "crc", "crs", "delta_n", "mean_latitude", "cuc", "cus"),
    *("i0", "omega0", "i_dot", "omega_dot", "cic", "cis"),
)
_STEPS = np.array([ELEMENTS[name].step if name in ELEMENTS else ANGLE.step for name in _UNKNOWNS])
_CONTINUOUS = ("e_along", "e_across")  # their steps are a few millimetres
_PRIOR_SIGMAS = {
    "delta_n": 4e-9,
    "omega_dot": 2e-8,
    "i_dot": 1e-9,
    "crc": 300.0,
    "crs": 300.0,
} | dict.fromkeys(("cuc", "cus", "cic", "cis"), 1e-5)
_PRIOR_WEIGHTS = (_STEPS / np.array([_PRIOR_SIGMAS.get(name, np.inf) for name in _UNKNOWNS])) ** 2
_ITERATIONS = 3

_Elements = dict[str, np.ndarray]


class Arcs(NamedTuple):
    """Earth-fixed positions (arc, point, axis), `elapsed` (arc, point) seconds after `toe` (arc, 1)."""

    toe: np.ndarray
    elapsed: np.ndarray
    position: np.ndarray
    weight: np.ndarray

    def take(self, rows: np.ndarray) -> "Arcs":
        return Arcs(*(values[rows] for values in self))

    def followed_by(self, rest: "Arcs", weight: float) -> "Arcs":
        """These arcs with more points, whose weights are scaled."""
        return Arcs(
            self.toe,
            np.hstack([self.elapsed, rest.elapsed]),
            np.hstack([self.position, rest.position]),
            np.hstack([self.weight, weight * rest.weight]),
        )


def fit_elements(arcs: Arcs, gm: float, noise: float) -> _Elements:
    """Elements (arc, 1) on the broadcast steps.

    `noise` is the misfit in m against which the priors are weighed: the larger, the smaller the corrections.
    """
    with np.errstate(all="ignore"):  # positions that are no orbit end as NaN
        elements = _first_guess(arcs, gm)
        for iteration in range(_ITERATIONS):
            normal, right = _normal_equations(elements, arcs, gm, noise)
            change = np.linalg.solve(normal, right[..., None])[..., 0]
            if iteration == _ITERATIONS - 1:
                change = _round_in_turn(_in_steps(elements), change, normal)
            elements = _moved(elements, change)
        return _on_air(elements)


def largest_error(elements: _Elements, arcs: Arcs, gm: float) -> np.ndarray:
    """Each arc's largest distance from its ephemeris in m; infinite if an element does not fit its field."""
    with np.errstate(all="ignore"):
        misfit = kepler.position(elements, arcs.toe, arcs.elapsed, gm) - arcs.position
    fits = np.all([field.holds(elements[name][:, 0]) for name, field in ELEMENTS.items()], axis=0)
    return np.where(fits, np.sqrt(_dot(misfit, misfit).max(axis=(1, 2))), np.inf)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sum(a * b, axis=-1, keepdims=True)


def _first_guess(arcs: Arcs, gm: float) -> _Elements:
    """The conic through the first, middle and last points (Gibbs), in the Earth's frame frozen at toe."""
    three = [0, arcs.elapsed.shape[1] // 2, -1]
    turned = (arcs.position[:, three, 0] + 1j * arcs.position[:, three, 1]) * np.exp(
        1j * EARTH_ROTATION * arcs.elapsed[:, three]
    )
    r1, r2, r3 = np.stack([turned.real, turned.imag, arcs.position[:, three, 2]], axis=-1).swapaxes(0, 1)
    l1, l2, l3 = (np.sqrt(_dot(r, r)) for r in (r1, r2, r3))
    area = np.cross(r2 - r1, r3 - r1)
    size = np.sqrt(_dot(area, area))
    pole = area / size
    towards_perigee = np.cross((l2 - l3) * r1 + (l3 - l1) * r2 + (l1 - l2) * r3, pole) / size
    node = np.arctan2(pole[:, :1], -pole[:, 1:2])
    x_axis = np.concatenate([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
    y_axis = np.cross(pole, x_axis)
    e = np.sqrt(_dot(towards_perigee, towards_perigee))
    omega = np.arctan2(_dot(towards_perigee, y_axis), _dot(towards_perigee, x_axis))
    true_anomaly = np.arctan2(_dot(r2, y_axis), _dot(r2, x_axis)) - omega
    anomaly = np.arctan2(np.sqrt(1 - e**2) * np.sin(true_anomaly), e + np.cos(true_anomaly))
    axis = l2 / (1 - e * np.cos(anomaly))
    return {name: np.zeros_like(e) for name in ELEMENTS} | {
        "sqrt_a": np.sqrt(axis),
        "eccentricity": e,
        "omega": omega,
        "m0": anomaly - e * np.sin(anomaly) - np.sqrt(gm / axis**3) * arcs.elapsed[:, three[1], None],
        "i0": np.arccos(pole[:, 2:]),
        "omega0": node + EARTH_ROTATION * (arcs.toe % WEEK),
    }


def _local_misfit(point: kepler.OrbitPoint, position: np.ndarray) -> np.ndarray:
    """Given less computed positions as (arc, direction, point): radial, along track, across track."""
    x, y, z = np.moveaxis(position, -1, 0)
    x, y = _turn(x, y, point.node)
    y, across = _turn(y, z, point.inclination)
    radial, along = _turn(x, y, point.latitude)
    return np.stack([radial - point.radius, along, across], axis=1)


def _turn(x: np.ndarray, y: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cos, sin = np.cos(angle), np.sin(angle)
    return x * cos + y * sin, y * cos - x * sin


def _design(elements: _Elements, point: kepler.OrbitPoint, elapsed: np.ndarray, gm: float) -> np.ndarray:
    """Derivatives (arc, unknown, direction, point) of the position, to first order in the corrections."""
    r, sqrt_a, e = point.radius, elements["sqrt_a"], elements["eccentricity"]
    axis, root = sqrt_a**2, np.sqrt(1 - e**2)
    cos_u, sin_u = np.cos(point.latitude), np.sin(point.latitude)
    cos_v, sin_v = _turn(cos_u, sin_u, elements["omega"])
    cos2, sin2 = cos_u**2 - sin_u**2, 2 * sin_u * cos_u
    radial_by_m, along_by_m = axis * e * sin_v / root, r * (1 + e * cos_v) ** 2 / root**3
    m_by_sqrt_a = -3 * np.sqrt(gm) / axis**2 * elapsed
    along_by_node, across_by_node = r * np.cos(elements["i0"]), -r * cos_u * np.sin(elements["i0"])
    # (r - along_by_m) / e, written so that it holds for e = 0.
    along_by_turn = -r * (cos_v * (2 + e * cos_v) + e * (1 + root + root**2) / (1 + root)) / root**3
    derivatives = {
        "e_along": (-axis * cos_v, r * sin_v * (2 + e * cos_v) / root**2, None),
        "e_across": (-axis * sin_v / root, along_by_turn, None),
        "sqrt_a": (2 * r / sqrt_a + radial_by_m * m_by_sqrt_a, along_by_m * m_by_sqrt_a, None),
        "mean_latitude": (radial_by_m, along_by_m, None),
        "delta_n": (radial_by_m * elapsed, along_by_m * elapsed, None),
        "crc": (cos2, None, None),
        "crs": (sin2, None, None),
        "cuc": (None, r * cos2, None),
        "cus": (None, r * sin2, None),
        "omega0": (None, along_by_node, across_by_node),
        "omega_dot": (None, along_by_node * elapsed, across_by_node * elapsed),
        "i0": (None, None, r * sin_u),
        "i_dot": (None, None, r * sin_u * elapsed),
        "cic": (None, None, r * sin_u * cos2),
        "cis": (None, None, r * sin_u * sin2),
    }
    design = np.zeros((len(r), len(_UNKNOWNS), 3, r.shape[1]))
    for column, name in enumerate(_UNKNOWNS):
        for direction, derivative in enumerate(derivatives[name]):
            if derivative is not None:
                design[:, column, direction] = derivative * _STEPS[column]
    return design


def _normal_equations(
    elements: _Elements, arcs: Arcs, gm: float, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    point = kepler.orbit_point(elements, arcs.toe, arcs.elapsed, gm)
    design = _design(elements, point, arcs.elapsed, gm).reshape(len(arcs.toe), len(_UNKNOWNS), -1)
    weighted = design * np.tile(arcs.weight, 3)[:, None]
    misfit = _local_misfit(point, arcs.position).reshape(len(arcs.toe), -1, 1)
    prior = noise**2 * _PRIOR_WEIGHTS
    # The damping keeps an equatorial orbit, whose node is undefined, from being singular.
    normal = weighted @ design.swapaxes(1, 2) + np.diag(prior + 1e-15)
    right = (weighted @ misfit)[..., 0] - prior * _in_steps(elements)
    lost = ~np.isfinite(right).all(axis=1) | (elements["eccentricity"][:, 0] > 0.5)
    normal[lost], right[lost] = np.eye(len(_UNKNOWNS)), np.nan
    return normal, right


def _in_steps(elements: _Elements) -> np.ndarray:
    """The unknowns' values, (arc, unknown)."""
    values = elements | dict.fromkeys(_CONTINUOUS, np.zeros_like(elements["m0"]))
    values["mean_latitude"] = elements["m0"] + elements["omega"]
    return np.concatenate([values[name] for name in _UNKNOWNS], axis=1) / _STEPS


def _moved(elements: _Elements, steps: np.ndarray) -> _Elements:
    change = dict(zip(_UNKNOWNS, (steps * _STEPS).T[..., None], strict=True))
    along = elements["eccentricity"] + change["e_along"]
    turn = np.arctan2(change["e_across"], along)
    return {name: elements[name] + change[name] for name in ELEMENTS if name in change} | {
        "eccentricity": np.hypot(along, change["e_across"]),
        "omega": elements["omega"] + turn,
        "m0": elements["m0"] + change["mean_latitude"] - turn,
    }


def _round_in_turn(values: np.ndarray, change: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The change that ends on whole steps, by Babai's nearest plane: round one unknown, refit the rest."""
    lower = np.linalg.cholesky(normal)
    excess = np.zeros_like(change)
    for i, name in reversed(list(enumerate(_UNKNOWNS))):
        excess[:, i] = -np.sum(lower[:, i + 1 :, i] * excess[:, i + 1 :], axis=1) / lower[:, i, i]
        if name not in _CONTINUOUS:
            best = values[:, i] + change[:, i]
            excess[:, i] = np.rint(best + excess[:, i]) - best
    return change + excess


def _on_air(elements: _Elements) -> _Elements:
    """Exactly on the steps, with the angles in [-pi, pi)."""
    rounded = {name: field.rounded(elements[name]) for name, field in ELEMENTS.items()}
    rounded["m0"] = elements["m0"] + elements["omega"] - rounded["omega"]
    for name in ("m0", "omega", "omega0"):
        steps = (np.rint(rounded[name] / ANGLE.step) - ANGLE.lowest) % 2**ANGLE.bits + ANGLE.lowest
        rounded[name] = steps * ANGLE.step
    return rounded
