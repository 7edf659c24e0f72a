"""The scores at which a measurement is rejected, and at which a step is named a jump."""

import math

from composite.compiling import Record, compiled

JUMP_MARGIN = 1.4  # a step is named a jump at this many times the threshold
LOWEST = 0.66  # of the set threshold: by default 3.3 sigma, which noise exceeds once in 1000 times
LEAST_MIDNIGHT_JUMP = 5e-10  # s, where all clocks step
HEAVY_TAILED = 0.5  # the core below which a clock's sigma is mostly that of its rare steps
NORMAL_MEDIAN = 0.6745  # of the size of a normal variable
CORE_STEP = 1.02


@compiled
def watch_core(clock: Record) -> None:
    """Follow the median size of the scores, a small step at a time."""
    above = abs(clock.score) > NORMAL_MEDIAN * clock.core
    clock.core = max(clock.core * CORE_STEP if above else clock.core / CORE_STEP, HEAVY_TAILED / 2)


@compiled
def own_threshold(ensemble: Record, clock: Record) -> float:
    """Steps that keep coming raise a clock's sigma, which must not hide them."""
    return ensemble.threshold * min(max(clock.core / HEAVY_TAILED, LOWEST), 1.0)


@compiled
def midnight_threshold(ensemble: Record, clock: Record) -> float:
    """Where all clocks step, sigma is large; but that is once a day, which allows a lower threshold."""
    least = max(LEAST_MIDNIGHT_JUMP / math.sqrt(clock.variance), LOWEST * ensemble.threshold)
    return min(clock.threshold, least)


@compiled
def jump_threshold(ensemble: Record, clock: Record) -> float:
    """A lowered threshold is far out in the clock's core already, and needs no margin."""
    return own_threshold(ensemble, clock) * (JUMP_MARGIN if clock.core >= HEAVY_TAILED else 1.0)
