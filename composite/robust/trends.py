"""The second barrier: running means of the normalised residuals find what no single epoch shows."""

import math

import numpy as np

from composite.codes import Action, Kind
from composite.compiling import Record, compiled
from composite.equations import DRIFT, FREQUENCY, PHASE
from composite.numerics import median
from composite.robust.hadamard import forget_phases, rescale_noise
from composite.robust.kalman import set_frequency, step_variance
from composite.robust.ladder import action_taken, log_event, strike
from composite.robust.records import FAST, HISTORY, SLOW, WHITE_FREQUENCY, WINDOWS

BLOCK = 3600.0  # s in an entry of the slow trend
BLOCK_EPOCHS = 8  # and at least this many epochs
TREND_MEMORY = 3000.0  # entries
NOISY, QUIET = 4.0, 0.3  # mean squared scores at which the noise has changed
SCORE_CLIP = 16.0
MISFIT_MEMORY = 500.0  # epochs
YOUTH = 16.0  # entries before the usual size of the means is known at all
SLOW_BONUS = (1.4, 1.7, 2.0)  # by window: long means have few chances of a false alarm
LEAST_POOL = 5  # clocks whose median says what is usual
MEDIAN_SQUARE = 0.455  # of a normal variable
SETTLED = 2.5 * 86400  # s
SUSPICIOUS = 3.0**2
STANDS_OUT = 4.5**2
RECENT = 86400.0  # s
SMALL_CHANGE = 6e-14  # of frequency, which a drift may have built up unseen
HEAVY = 0.1  # a clock with this weight leaves its mark in the others' residuals
SURELY_GUILTY = 0.25  # a clock with less weight than this has enough others against it


@compiled
def clear_trend(trend: Record) -> None:
    """Forget the history, but not how large the means usually are."""
    trend.count = trend.block_count = 0
    trend.block_span = trend.block_phase = trend.block_score = 0.0
    for window in range(len(WINDOWS)):
        trend.mean[window] = 0.0


@compiled
def _alarm_scale(ensemble: Record, trend: Record, slow: bool, window: int, usual: float) -> float:
    """The square of a mean that counts as one sigma. It is larger while few entries say what is usual."""
    length = WINDOWS[window]
    if not slow:
        return usual * (1 + (4 * length + YOUTH) / trend.seen)
    youth = trend.oddness * YOUTH / trend.seen
    return (
        max(usual * (1 + youth + 2.5 * length * youth**2), ensemble.trend_power[window]) / SLOW_BONUS[window]
    )


@compiled
def _add_entry(ensemble: Record, trend: Record, slow: bool, span: float, phase: float, score: float) -> float:
    """Returns the largest squared mean, relative to what is usual for this clock.

    Real residuals are coloured by orbit errors and flicker noise, so only the data can say that.
    """
    place = trend.count % HISTORY
    trend.time[place], trend.span[place] = ensemble.time, span
    trend.rate[place], trend.score[place] = phase / span, score
    trend.count += 1
    trend.seen += 1
    largest = 0.0
    for window in range(len(WINDOWS)):
        length = WINDOWS[window]
        mean = trend.mean[window] * (1 - 1 / length) + score * (math.sqrt(2 * length - 1) / length)
        power = trend.power[window]
        trend.past_power[window] += (power - trend.past_power[window]) / min(1 + trend.seen / 4, 3 * length)
        usual = max(min(power, trend.past_power[window]), 1.0)
        largest = max(largest, mean * mean / _alarm_scale(ensemble, trend, slow, window, usual))
        # Once the usual size is known, a growing trend must not make itself usual.
        if trend.seen * span < SETTLED or trend.seen < 3 * YOUTH or mean * mean < 8 * usual:
            power += (min(mean * mean, 6 * max(power, 1.0)) - power) / min(trend.seen + length, TREND_MEMORY)
        trend.mean[window], trend.power[window] = mean, power
    return largest


@compiled
def follow(ensemble: Record, clock: Record, fast: Record, slow: Record) -> None:
    """Enter an accepted measurement in the clock's trends, and raise its alarm if one stands out."""
    span = ensemble.time - clock.last_used
    if span > 3 * clock.spacing or ensemble.day_step_variance > 0:
        return
    phase = clock.aligned - clock.last_aligned
    clock.alarm, clock.alarmed = _add_entry(ensemble, fast, False, span, phase, clock.score), FAST
    slow.block_count += 1
    slow.block_span += span
    slow.block_phase += phase
    slow.block_score += clock.score
    if slow.block_span >= BLOCK and slow.block_count >= BLOCK_EPOCHS:
        score = slow.block_score / math.sqrt(slow.block_count)
        alarm = _add_entry(ensemble, slow, True, slow.block_span, slow.block_phase, score)
        if clock.steered:  # it is the first to see the free clocks' common wander, which is not its fault
            alarm /= 2
        slow.block_count, slow.block_span, slow.block_phase, slow.block_score = 0, 0.0, 0.0, 0.0
        slow.drift += (clock.state[DRIFT] - slow.drift) / min(0.25 * slow.count + 1, 0.5 * HISTORY)
        fast.drift = slow.drift
        if alarm > clock.alarm:
            clock.alarm, clock.alarmed = alarm, SLOW


@compiled
def pool_trends(ensemble: Record, clocks: np.ndarray, trends: np.ndarray, work: np.ndarray) -> None:
    """If most clocks have large slow trends, their noise is not learnt yet, and none of them is at fault.

    That says little about a clock much noisier than the rest, whose own noise takes longer to learn.
    """
    count = 0
    for clock in clocks:
        if clock.trust > 0:
            work[count] = clock.q[WHITE_FREQUENCY]
            count += 1
    usual_q1 = median(work, count) if count >= LEAST_POOL else math.inf
    for index in range(len(clocks)):
        trends[index, SLOW].oddness = min(max(0.5 * clocks[index].q[WHITE_FREQUENCY] / usual_q1, 1.0), 3.0)
    for window in range(len(WINDOWS)):
        count = 0
        for index in range(len(clocks)):
            if clocks[index].trust > 0:
                work[count] = trends[index, SLOW].mean[window] ** 2
                count += 1
        power = median(work, count) / MEDIAN_SQUARE if count >= LEAST_POOL else 0.0
        ensemble.trend_power[window] += 0.25 * (power - ensemble.trend_power[window])


@compiled
def _reach(trend: Record) -> int:
    """How many entries back a change may have begun: somewhat before the scores began to stand out.

    The frequencies alone would take the clock's earlier wander for the start of it.
    """
    total, largest, since = 0.0, 0.0, 1
    for entries in range(1, min(trend.count, HISTORY) + 1):
        total += trend.score[(trend.count - entries) % HISTORY]
        if total * total > largest * entries:
            largest, since = total * total / entries, entries
    return since + since // 4 + 4


@compiled
def _locate(clock: Record, trend: Record, ramp: bool) -> tuple[float, int, float]:
    """Fit a step or a ramp to the latest frequencies: the squares explained, the entries since, the size."""
    count = min(trend.count, HISTORY)
    newest = (trend.count - 1) % HISTORY
    now, drift = trend.time[newest], trend.drift
    level = 0.0
    if not clock.steered:  # whose frequency is known to have been zero
        for place in range(count):
            level += (trend.rate[place] - drift * (trend.time[place] - now)) / count
    best, best_entries, best_size = 0.0, 1, 0.0
    rates = products = times = squares = 0.0
    for entries in range(1, min(count if clock.steered else count - 1, _reach(trend)) + 1):
        place = (trend.count - entries) % HISTORY
        middle = trend.time[place] - now - 0.5 * trend.span[place]
        rate = trend.rate[place] - drift * (trend.time[place] - now) - level
        rates, products = rates + rate, products + rate * middle
        times, squares = times + middle, squares + middle * middle
        overlap, area, energy = rates, float(entries), float(entries)
        if ramp:
            onset = middle - 0.5 * trend.span[place]
            overlap, area = products - onset * rates, times - entries * onset
            energy = squares - 2 * onset * times + entries * onset * onset
        if not clock.steered:
            energy -= area * area / count
        if overlap * overlap > best * energy:
            best, best_entries, best_size = overlap * overlap / energy, entries, overlap / energy
    return best, best_entries, best_size


@compiled
def onset_of_ramp(fast: Record, first_rejected: float, score: float) -> float:
    """A change of frequency may have passed the threshold for an epoch or two before it was rejected."""
    onset = first_rejected
    for entries in range(1, min(fast.count, HISTORY) + 1):
        place = (fast.count - entries) % HISTORY
        if fast.score[place] * math.copysign(1.0, score) < max(0.5 * abs(score), 2.0):
            break
        onset = fast.time[place]
    return onset


@compiled
def change_frequency(ensemble: Record, clock: Record, frequency: float, span: float) -> None:
    """Take on a frequency that was measured over a span."""
    set_frequency(clock, frequency, 4 * step_variance(clock, span) / span**2, ensemble.interval)
    if clock.strikes < 2:  # changes that keep coming are the clock's noise, and are learnt as such
        forget_phases(clock)


@compiled
def _stands_out(trend: Record, entries: int) -> bool:
    """Whether the latest entries are the alarm's cause, and not just noise on top of a small slow change."""
    total = 0.0
    for back in range(1, entries + 1):
        total += trend.score[(trend.count - back) % HISTORY]
    return total * total > STANDS_OUT * entries


@compiled
def _explain(ensemble: Record, clock: Record, trend: Record, weight: float) -> float:
    """Name and correct the change behind an alarm.

    Returns how much of it the clock's frequency had taken in; NaN if it is too small to be an event.
    """
    explained, entries, size = _locate(clock, trend, False)
    ramp_explained, ramp_entries, ramp_size = _locate(clock, trend, True)
    is_ramp = clock.alarmed == SLOW and ramp_explained > explained
    if is_ramp:
        entries, size = ramp_entries, ramp_size
    first = (trend.count - entries) % HISTORY
    span = ensemble.time - trend.time[first] + trend.span[first]
    size /= 1 - min(weight, 0.7)  # CC has followed the clock by its weight
    change = size * span if is_ramp else size
    if abs(change) < ensemble.min_frequency_jump or (
        clock.alarmed == FAST and not _stands_out(trend, entries)
    ):
        return math.nan
    onset = ensemble.time - span + clock.spacing
    strike(clock, ensemble.time, 0.0)
    action = action_taken(clock, Action.CORRECTED if ensemble.corrects else Action.REINITIALISED)
    log_event(clock, onset, Kind.DRIFT_JUMP if is_ramp else Kind.FREQUENCY_JUMP, size, action)
    latest = 0.0
    recent = max(entries // 4, 1) if is_ramp else entries
    for back in range(1, recent + 1):
        latest += trend.rate[(trend.count - back) % HISTORY] / recent
    taken_in = change * min(max(1 - (latest - clock.state[FREQUENCY]) / change, 0.0), 1.0)
    change_frequency(ensemble, clock, latest, span * recent / entries)
    clock.covariance[FREQUENCY, FREQUENCY] += (0.3 * change) ** 2
    clock.covariance[PHASE, PHASE] += (change * clock.spacing) ** 2
    if clock.alarmed == SLOW or abs(change) < SMALL_CHANGE:  # step and ramp are hard to tell apart this early
        clock.state[DRIFT] += size if is_ramp else 0.0
        clock.covariance[DRIFT, DRIFT] += (2 * change / max(span, RECENT / 2)) ** 2
        clock.convalescence = SETTLED  # and the drift takes days to learn anew
    clock.due_restart = action == Action.REINITIALISED
    return taken_in


@compiled
def _take_back(clocks: np.ndarray, weights: np.ndarray, culprit: int, taken_in: float) -> None:
    """Undo the frequency that CC got from a change before it was found. Steered clocks do that themselves."""
    weight = weights[FREQUENCY, culprit]
    for index in range(len(clocks)):
        if clocks[index].steered and weights[PHASE, index] > 0:
            return
    for clock in clocks:
        if not clock.steered and weight < SURELY_GUILTY:
            clock.state[FREQUENCY] += weight * taken_in


@compiled
def _culprit(ensemble: Record, clocks: np.ndarray, limit: float) -> int:
    """The weighted clock to blame for an alarm, or −1. One with a recent anomaly is suspected first."""
    worst, most, alarmed = -1, 0.0, False
    for index in range(len(clocks)):
        clock = clocks[index]
        if clock.agrees and clock.alarm > SUSPICIOUS:
            alarmed = alarmed or clock.alarm > limit
            suspicion = clock.alarm * (1.5 if ensemble.time - clock.last_anomaly < RECENT else 1)
            if suspicion > most:
                worst, most = index, suspicion
    return worst if alarmed else -1


@compiled
def answer_alarms(ensemble: Record, clocks: np.ndarray, trends: np.ndarray, weights: np.ndarray) -> None:
    """Act on the alarms. Of the weighted clocks only the worst is blamed, as it shows in all the others."""
    limit = (ensemble.threshold + 0.5) ** 2
    worst = _culprit(ensemble, clocks, limit)
    for index in range(len(clocks)):
        clock = clocks[index]
        if index != worst and (clock.agrees or clock.alarm <= limit):
            continue
        trend, weight = trends[index, clock.alarmed], weights[PHASE, index]
        repeated = ensemble.time - clock.last_anomaly < RECENT
        taken_in = _explain(ensemble, clock, trend, weight)
        if math.isnan(taken_in):
            for window in range(len(WINDOWS)):
                trend.mean[window] *= 0.5
            continue
        _take_back(clocks, weights, index, taken_in)
        for own in trends[index]:
            clear_trend(own)
            for window in range(len(WINDOWS) if repeated else 0):  # what keeps coming is the clock's nature
                own.power[window] = own.past_power[window] = 3 * max(own.power[window], 1.0)
        if weight > HEAVY:
            for other in range(len(clocks)):
                clocks[other].alarm = 0.0
                for window in range(len(WINDOWS)):
                    trends[other, FAST].mean[window] = trends[other, SLOW].mean[window] = 0.0


@compiled
def watch_noise(clock: Record, square: float, scatter: float) -> None:
    """Enter a squared score, and its square without any slow part, in the running means."""
    square = min(square, SCORE_CLIP)
    clock.fast_power += (min(scatter, SCORE_CLIP) - clock.fast_power) / 16
    clock.slow_power += (square - clock.slow_power) / 48
    if clock.alarm < SUSPICIOUS:  # or a growing trend would hide itself
        memory = min(clock.lag_count[0] + SCORE_CLIP, MISFIT_MEMORY)
        clock.misfit = max(clock.misfit * (1 + (square - 1) / memory), 1.0)


@compiled
def report_noise(ensemble: Record, clock: Record, onset: float, ratio: float) -> None:
    """The clock has become noisier. Small corrections of a young estimate are no event."""
    known = clock.lag_count[0] > 48 or ratio > 25
    rescale_noise(clock, ratio)
    if known:
        strike(clock, ensemble.time, 0.0)
        size = math.sqrt(step_variance(clock, clock.spacing))
        log_event(clock, onset, Kind.NOISE, size, action_taken(clock, Action.DEWEIGHTED))


@compiled
def answer_noise(ensemble: Record, clock: Record) -> None:
    """Follow a lasting change of the clock's noise, either way."""
    if clock.fast_power < 1.5:
        clock.last_calm = ensemble.time
    if clock.fast_power > NOISY:
        report_noise(ensemble, clock, clock.last_calm + clock.spacing, 1.5 * clock.fast_power)
    elif clock.slow_power < QUIET:
        rescale_noise(clock, max(clock.fast_power, 0.1))
