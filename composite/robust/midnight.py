"""Day boundaries: a daily product gives each clock a small step of its own, which is no event."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.robust.datum import find_datum
from composite.robust.records import DAY_STEPS

DAY = 86400.0
LONGEST_INTERVAL = 3600.0  # in coarser data the steps are part of the noise
JUMP_DENSITY = 2e6  # 1/s: a 2% chance of a true jump, spread over 10 ns
MEMORY = 0.7  # share of the earlier midnights' evidence that is kept
PREJUDICE = 3.5  # the most, in log-likelihood per clock, that earlier midnights may say against a size


@compiled
def is_midnight(ensemble: Record, tau: float) -> bool:
    """Whether this is the first epoch of a day."""
    new_day = math.floor(ensemble.time / DAY) > math.floor((ensemble.time - tau) / DAY)
    return (
        new_day and ensemble.day_boundaries and ensemble.interval <= LONGEST_INTERVAL and ensemble.epochs > 0
    )


@compiled
def _log_likelihood(ensemble: Record, clocks: np.ndarray, step_variance: float) -> float:
    """Of this epoch's residuals if every clock stepped with this variance, and a few truly jumped."""
    for clock in clocks:
        clock.variance = clock.model_variance * clock.misfit + step_variance
    datum, datum_variance = find_datum(ensemble, clocks)
    total = 0.5 * math.log(datum_variance)  # the datum is integrated out
    for clock in clocks:
        if clock.vote > 0:
            bell = math.exp(-0.5 * (clock.prefit - datum) ** 2 / clock.variance)
            total += math.log(bell / math.sqrt(2 * math.pi * clock.variance) + JUMP_DENSITY)
    return total


@compiled
def day_step_variance(ensemble: Record, clocks: np.ndarray, voters: int) -> float:
    """The variance of the clocks' own steps at this midnight: 0 if the data show none."""
    if voters < 2:
        return 0.0
    belief, best = ensemble.day_step_belief, 0
    for index in range(len(DAY_STEPS)):
        remembered = max(MEMORY * belief[index], -PREJUDICE * voters)
        belief[index] = remembered + _log_likelihood(ensemble, clocks, DAY_STEPS[index] ** 2)
        if belief[index] > belief[best]:
            best = index
    highest = belief[best]
    for index in range(len(DAY_STEPS)):
        belief[index] -= highest
    return DAY_STEPS[best] ** 2 if belief[0] < -2 else 0.0
