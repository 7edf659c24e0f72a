"""The size of the orbits' radial error, which a satellite's clock takes up and no residual shows."""

import numpy as np
from numpy.typing import NDArray

from timetransfer.orbits.sets import Kind, OrbitSet
from timetransfer.robust import MAD_TO_SIGMA

# About its mean over a day, in m.
USUAL_RADIAL_SIGMA = {Kind.BROADCAST: 0.1, Kind.ULTRA_RAPID: 0.02, Kind.FINAL: 0.0}
FEWEST_STEPS = 10
POOLED_STEPS = 4  # all satellites' scatter counts as much as this many of a satellite's own steps


def radial_sigma(sets: list[OrbitSet], choice: NDArray, steps: NDArray) -> NDArray:
    """For each (cell, satellite), from the radial `steps` at the start of each cell but the first.

    Where a set gives way to another before its table ends, two predictions meet, and the step is the
    difference of their errors. Without such steps the error is the usual one of the set's kind.
    """
    kind = np.array([one.kind for one in sets])[choice]
    usual = np.array([USUAL_RADIAL_SIGMA[one.kind] for one in sets])[choice]
    inside = np.array([one.inside[1:] for one in sets])
    overlapping = np.take_along_axis(inside, choice[None, :-1], axis=0)[0]
    measured = overlapping & (choice[1:] != choice[:-1]) & (kind[1:] == kind[:-1]) & np.isfinite(steps)
    if measured.sum() < FEWEST_STEPS:
        return usual
    pooled = MAD_TO_SIGMA * np.median(np.abs(steps[measured]))
    squares = np.sum(steps**2, axis=0, where=measured) + POOLED_STEPS * pooled**2
    own = np.sqrt(squares / (measured.sum(axis=0) + POOLED_STEPS) / 2)
    return np.where(np.isin(kind, kind[1:][measured]), own, usual)
