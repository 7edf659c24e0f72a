"""The datum of an epoch: CC less the input's reference, as the clocks that agree see it.

Only differences are observable, so every pre-fit residual holds the same unknown. Estimating it from all
clocks equals using any independent set of differences with their full covariance: no clock is privileged.
"""

import math

import numpy as np

from composite.compiling import Record, compiled

ALONE = 1 - 1e-6  # a clock with this share has nothing to be compared with
TIE = 0.25  # votes within which two camps are equally strong


@compiled
def doubt(clock: Record) -> float:
    """Widens a variance that was estimated from few samples, much as Student's t does."""
    return 1 + 20 / max(clock.lag_count[0], 2.0)


@compiled
def normalised_residual(clock: Record, datum: float, datum_variance: float) -> float:
    """Eq. 11 against the datum, allowing for the clock's own share in it."""
    variance = (1 - 2 * clock.share) * clock.variance + datum_variance
    return (clock.prefit - datum) / math.sqrt(variance) if clock.share < ALONE else 0.0


@compiled
def weighted_datum(clocks: np.ndarray) -> tuple[float, float]:
    """The mean pre-fit residual of the clocks that agree, and its variance. Sets their shares."""
    total, first = 0.0, math.nan
    for clock in clocks:
        clock.share = clock.vote / clock.variance if clock.agrees else 0.0
        total += clock.share
    mean, variance = 0.0, 0.0
    for clock in clocks:
        if clock.agrees:
            # The input's reference may be 10⁹ times as far off as the clocks are from each other.
            first = clock.prefit if math.isnan(first) else first
            clock.share /= total
            mean += clock.share * (clock.prefit - first)
            variance += clock.share**2 * clock.variance
    return first + mean, variance


@compiled
def _worst(clocks: np.ndarray, datum: float, variance: float, spared: int) -> int:
    """The agreeing clock furthest beyond its threshold, or −1."""
    worst, largest = -1, 1.0
    for index in range(len(clocks)):
        clock = clocks[index]
        if clock.agrees and index != spared:
            square = (normalised_residual(clock, datum, variance) / clock.threshold) ** 2
            if square > largest and square > largest * doubt(clock):
                worst, largest = index, square / doubt(clock)
    return worst


@compiled
def _agree(one: Record, other: Record, threshold: float) -> bool:
    return (one.prefit - other.prefit) ** 2 < threshold**2 * (one.variance + other.variance)


@compiled
def _leader(clocks: np.ndarray, threshold: float, rival: int) -> tuple[int, float]:
    """The clock whose word on the datum is least contested, and the votes against it.

    However heavy a clock is, it has one vote. With a rival, only clocks that disagree with it may lead.
    """
    leader, fewest = -1, math.inf
    for index in range(len(clocks)):
        candidate = clocks[index]
        if candidate.vote == 0 or (rival >= 0 and _agree(candidate, clocks[rival], threshold)):
            continue
        against = 0.0
        for clock in clocks:
            if clock.vote > 0:
                square = (clock.prefit - candidate.prefit) ** 2 / (clock.variance * threshold**2)
                against += clock.vote * min(square, 1.0)
        if against < fewest:
            leader, fewest = index, against
    return leader, fewest


@compiled
def _camp(clocks: np.ndarray, leader: int, threshold: float) -> tuple[float, float]:
    """Mark the clocks that agree with a leader; their votes and their precision."""
    votes, precision = 0.0, 0.0
    for clock in clocks:
        clock.agrees = clock.vote > 0 and _agree(clock, clocks[leader], threshold)
        if clock.agrees:
            votes += clock.vote
            precision += clock.vote / clock.variance
    return votes, precision


@compiled
def extrapolated_datum(ensemble: Record) -> float:
    """Where the input's reference would put the datum, were it a good clock."""
    return ensemble.last_datum + ensemble.datum_rate * (ensemble.time - ensemble.last_datum_time)


@compiled
def _elect(ensemble: Record, clocks: np.ndarray) -> int:
    """The leader of the camp that is taken to be right."""
    threshold = ensemble.threshold
    leader, _ = _leader(clocks, threshold, -1)
    rival, _ = _leader(clocks, threshold, leader)
    if rival < 0:
        return leader
    votes, precision = _camp(clocks, leader, threshold)
    rival_votes, rival_precision = _camp(clocks, rival, threshold)
    if abs(votes - rival_votes) > TIE:
        return leader
    # Differences cannot say which half has moved. A reference that has been steady can.
    expected = extrapolated_datum(ensemble)
    miss, rival_miss = abs(clocks[leader].prefit - expected), abs(clocks[rival].prefit - expected)
    if ensemble.has_reference and max(miss, rival_miss) > 3 * max(
        min(miss, rival_miss), ensemble.datum_wander
    ):
        return leader if miss < rival_miss else rival
    return leader if precision >= rival_precision else rival


@compiled
def find_datum(ensemble: Record, clocks: np.ndarray) -> tuple[float, float]:
    """The datum and its variance from the clocks with a vote, leaving out those that contradict the rest."""
    for clock in clocks:
        clock.agrees = clock.vote > 0
    leader = -1
    while True:
        datum, variance = weighted_datum(clocks)
        worst = _worst(clocks, datum, variance, leader)
        if worst < 0:
            return datum, variance
        if leader < 0:
            leader = _elect(ensemble, clocks)
            _camp(clocks, leader, ensemble.threshold)
        else:
            clocks[worst].agrees = False


@compiled
def remember_datum(ensemble: Record) -> None:
    """Follow the input's reference, which breaks ties and is the last resort when no known clock is left."""
    miss = ensemble.datum - extrapolated_datum(ensemble)
    typical = ensemble.datum_wander
    # A step of the reference says nothing about its rate.
    bounded = min(max(miss, -5 * typical), 5 * typical) if typical > 0 else miss
    ensemble.datum_rate += 0.2 * bounded / (ensemble.time - ensemble.last_datum_time)
    ensemble.datum_wander = max(typical + 0.1 * (abs(bounded) - typical), 1e-12)
    ensemble.last_datum, ensemble.last_datum_time = ensemble.datum, ensemble.time
