"""The coupled filters' state. Clock i has the states 3i to 3i + 2; a steered clock's last two stay zero."""

from typing import NamedTuple

import numpy as np

from composite.equations import CLOCK_STATES
from composite.robust.records import record_type

PAPER, IGS, BROWN, GREENHALL = range(4)
ALGORITHMS = {"paper": PAPER, "igs": IGS, "brown": BROWN, "greenhall": GREENHALL}
LEAST_NOISE = (1e-13) ** 2  # of a measurement

MEMBER = record_type(
    active=bool,
    steered=bool,
    health=float,  # Anom of the second barrier
    strikes=int,
    # This epoch
    present=bool,
    used=bool,  # its differences may move other clocks
    value=float,
    noise=float,  # q0
)

COMMON = record_type(
    algorithm=int,
    threshold=float,
    max_weight=float,
    time=float,
    epochs=int,
    phase=float,  # this filter's CC less the robust one
    frequency=float,
    drift=float,
)


class Coupled(NamedTuple):
    """X and P end with one more state: the measurement noise of the baselines' reference clock."""

    common: np.ndarray  # one COMMON
    members: np.ndarray
    state: np.ndarray
    covariance: np.ndarray

    @classmethod
    def new(cls, count: int) -> "Coupled":
        """A filter with room for some clocks, none of them active."""
        size = CLOCK_STATES * count + 1
        return cls(np.zeros(1, COMMON), np.zeros(count, MEMBER), np.zeros(size), np.zeros((size, size)))


class Work(NamedTuple):
    """Work space, by state or by clock."""

    design: np.ndarray  # a row of H
    cross: np.ndarray
    gain: np.ndarray
    weights: np.ndarray  # (3, clock)
    matrix: np.ndarray
    by_clock: np.ndarray
    parent: np.ndarray
    order: np.ndarray

    @classmethod
    def new(cls, count: int) -> "Work":
        """Work space for some clocks."""
        size = CLOCK_STATES * count + 1
        design, cross, gain = np.zeros((3, size))
        parent, order = np.zeros((2, count), np.int64)
        weights, matrix = np.zeros((CLOCK_STATES, count)), np.zeros((size, size))
        return cls(design, cross, gain, weights, matrix, np.zeros(count), parent, order)
