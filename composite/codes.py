"""The small integers of a result. Their values are stored by users, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    """What a clock is to the timescale at an epoch."""

    MISSING = 0
    NOMINAL = 1
    DEWEIGHTED = 2
    REJECTED = 3
    DECORRELATED = 4
    INITIALISING = 5
    TRACKED = 6
    MAINTENANCE = 7
    ISLAND = 8


class Kind(IntEnum):
    """What happened to a clock."""

    OUTLIER = 0
    PHASE_JUMP = 1
    FREQUENCY_JUMP = 2
    DRIFT_JUMP = 3
    NOISE = 4
    GAP = 5
    MAINTENANCE = 6
    LINK = 7
    RESIDUAL = 8


class Action(IntEnum):
    """What was done about it."""

    REJECTED = 0
    CORRECTED = 1
    DEWEIGHTED = 2
    DECORRELATED = 3
    REINITIALISED = 4
    REMOVED = 5
    RESTORED = 6
