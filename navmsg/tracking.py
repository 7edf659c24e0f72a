"""Following the satellite clocks epoch by epoch, through outliers, jumps and gaps.

A measurement far from what the filters expect is held in doubt until later ones show what it was:

    the next is back on the old line           an outlier, which is dropped
    the next is off by the same amount         a phase jump
    three lie on a line of their own           a frequency jump

A clock that keeps surprising has become noisier, and its noise is measured afresh. One that has become far
quieter, after a fault or a change of clock on board, is started again.

Units are nanoseconds and hours, as in `bank`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from navmsg.bank import (
    FREQUENCY,
    MASER,
    MODELS,
    PHASE,
    STATES,
    Record,
    compiled,
    disturb,
    learn,
    project,
    propagate,
    relearn,
    update,
)

HOUR, NANOSECOND = 3600.0, 1e-9

_GATE = 5.0  # sigmas
_UNREST_GAIN = 0.15  # of the running mean of squared, normalised residuals
_RESTLESS, _CALM = 9.5, 0.02  # its limits: three doubts in a row pass the first
_NOISIER = 16.0  # the factor by which the variance is then assumed to have risen
_QUIET_LEVEL = 1e-3  # below this noise level, half a maser's, there is no fault to recover from
_SHORTEST_ONSET = 5 / 60  # a blip in faster data is far more likely an outlier than a frequency jump
FORGET_AFTER = 7 * 24.0
_GAP = 0.75  # after a longer one the measurement may rest on new carrier ambiguities
_GAP_VARIANCE = 0.3**2
_MIDNIGHT_VARIANCE = 0.12**2  # daily solutions do not join exactly
_RUN_SLACK, _RUN_LIMIT = 0.75, 7.0  # of the cumulative sum that finds frequency jumps below the gate
_WITNESSES = 3  # satellites needed to pin a step on the reference
_COMMON_GATE = 4.0

TRACK = np.dtype(
    [
        ("accepted", "f8"),  # number of measurements
        ("accepted_time", "f8"),
        ("doubts", "f8"),  # number of measurements in doubt; the latest two follow
        ("doubt_time", "f8"),
        ("doubt", "f8"),
        ("earlier_doubt_time", "f8"),
        ("earlier_doubt", "f8"),
        ("unrest", "f8"),
        ("run", "f8"),  # the cumulative sum, and the residuals and hours that it spans
        ("run_phase", "f8"),
        ("run_time", "f8"),
        ("residual", "f8"),  # of this epoch, NaN if there is none
        ("variance", "f8"),
    ],
    align=True,
)

REFERENCE = np.dtype([("time", "f8"), ("step_rate", "f8")], align=True)

FORECAST = np.dtype(
    [
        ("time", "f8"),
        ("mean", "f8", (STATES,)),
        ("variance", "f8"),  # at the horizon
        ("doubt", "f8"),  # how far off at the horizon it is if the measurements in doubt are right
        ("accepted", "f8"),
        ("accepted_time", "f8"),
    ],
    align=True,
)


class Trackers(NamedTuple):
    """All that is remembered of the clocks: structured arrays, changed in place."""

    banks: np.ndarray
    tracks: np.ndarray
    reference: np.ndarray


def follow(
    trackers: Trackers,
    blank_banks: np.ndarray,
    hours: np.ndarray,
    offsets: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
) -> np.ndarray:
    """Forecasts (target, satellite) for the `targets` times, each from the first `known` epochs."""
    forecasts = np.zeros((len(targets), len(trackers.tracks)), FORECAST)
    scratch = np.empty(len(trackers.tracks))
    _follow(*trackers, blank_banks, hours, np.ascontiguousarray(offsets), known, targets, forecasts, scratch)
    return forecasts


@compiled
def _expect(bank: Record, track: Record, time: float, measured: float) -> None:
    """Bring the filters to this epoch, and set the track's residual."""
    gap = time - bank.time
    if track.accepted == 0:
        bank.time = time
        disturb(bank, PHASE, measured, 0.0)
    elif track.accepted == 1:
        disturb(bank, FREQUENCY, (measured - project(bank, 0.0)[0]) / gap, 1e4 / (gap * gap))
    elif gap > _GAP:
        disturb(bank, PHASE, 0.0, _GAP_VARIANCE)
    elif (time + 1e-6) % 24 < gap:
        disturb(bank, PHASE, 0.0, _MIDNIGHT_VARIANCE)
    propagate(bank, time)
    expected, track.variance = project(bank, 0.0)
    track.residual = measured - expected


@compiled
def _common_step(tracks: np.ndarray, scratch: np.ndarray) -> float:
    """The step that most satellites show at this epoch, which is then the reference's; else zero."""
    seen = surprised = 0
    for s in range(len(tracks)):
        track = tracks[s]
        if track.accepted >= 2 and track.doubts == 0 and not math.isnan(track.residual):
            scratch[seen] = track.residual
            seen += 1
            surprised += track.residual**2 > _COMMON_GATE**2 * track.variance
    if surprised < _WITNESSES or 2 * surprised <= seen:
        return 0.0
    for i in range(1, seen):  # an insertion sort, since numba takes seconds to compile a median
        while i > 0 and scratch[i - 1] > scratch[i]:
            scratch[i - 1], scratch[i] = scratch[i], scratch[i - 1]
            i -= 1
    return (scratch[(seen - 1) // 2] + scratch[seen // 2]) / 2


@compiled
def _follow_reference(
    banks: np.ndarray, tracks: np.ndarray, reference: Record, time: float, step: float
) -> None:
    """Give the reference's step to all satellites, seen or not. Two alike in a row are a frequency jump."""
    rate = step / (time - reference.time)
    change = rate if abs(rate - reference.step_rate) < abs(rate) / 3 else 0.0
    reference.step_rate = rate - change
    for s in range(len(tracks)):
        bank, track = banks[s], tracks[s]
        # The first two measurements set a satellite's phase and frequency, this epoch's step included.
        if track.accepted >= (1 if math.isnan(track.residual) else 2):
            disturb(bank, PHASE, step - change * (time - bank.time), 0.0)
            disturb(bank, FREQUENCY, change, 0.0)
            project(bank, 0.0)
            track.residual -= step


@compiled
def _explain(bank: Record, track: Record, time: float) -> bool:
    """Whether this residual and those in doubt make a jump. If so the filters are moved onto it."""
    residual, limit = track.residual, _GATE**2 * track.variance
    if track.doubts >= 2:
        span = time - track.earlier_doubt_time
        slope = (residual - track.earlier_doubt) / span
        bend = residual - slope * (time - track.doubt_time) - track.doubt
        if bend**2 < limit / 4 and bend**2 < (residual - track.doubt) ** 2:
            disturb(bank, FREQUENCY, slope, 4 * track.variance / (span * span))
            return True
    if track.doubts == 0 or (residual - track.doubt) ** 2 >= min(limit / 4, residual**2):
        return False
    if track.doubt_time - track.accepted_time > _GAP > time - track.doubt_time:
        # What a clock has gained in a gap may as well have come from a new frequency.
        span = time - track.doubt_time
        disturb(bank, FREQUENCY, (residual - track.doubt) / span, track.variance / (span * span))
    return True


@compiled
def _watch_frequency(bank: Record, track: Record, elapsed: float) -> None:
    """Page's cumulative sum: a long run of residuals of one sign is a small frequency jump."""
    pull = track.residual / math.sqrt(track.variance)
    side = math.copysign(1.0, track.run if track.run != 0 else pull)
    height = side * (track.run + pull) - _RUN_SLACK
    track.run = side * height
    track.run_phase += track.residual
    track.run_time += elapsed
    if height > _RUN_LIMIT:
        rate = track.run_phase / track.run_time
        disturb(bank, FREQUENCY, rate / 2, rate * rate)
    if not 0 < height <= _RUN_LIMIT:
        track.run = track.run_phase = track.run_time = 0.0


@compiled
def _watch_noise(bank: Record, track: Record, squared: float) -> None:
    track.unrest += _UNREST_GAIN * (squared - track.unrest)
    if track.unrest > _RESTLESS:
        relearn(bank, _NOISIER)
        track.unrest = _RESTLESS / 2


@compiled
def _must_restart(bank: Record, track: Record, time: float) -> bool:
    calmed_down = track.unrest < _CALM and bank.level[MASER] > _QUIET_LEVEL
    return calmed_down or time - track.accepted_time > FORGET_AFTER


@compiled
def _judge(bank: Record, track: Record, time: float, measured: float) -> None:
    """Accept this epoch's measurement or hold it in doubt."""
    if _explain(bank, track, time):
        disturb(bank, PHASE, track.residual, 1e3 * track.variance)
        project(bank, 0.0)
        update(bank, measured)
    elif track.residual**2 <= _GATE**2 * track.variance:
        update(bank, measured)
        if track.accepted >= 2:
            learn(bank, measured, time - track.accepted_time)
            _watch_frequency(bank, track, time - track.accepted_time)
            _watch_noise(bank, track, track.residual**2 / track.variance)
    else:
        track.earlier_doubt_time, track.earlier_doubt = track.doubt_time, track.doubt
        track.doubt_time, track.doubt = time, track.residual
        track.doubts += 1
        _watch_noise(bank, track, _GATE**2)
        return
    # After many doubts a line may fit by chance, so it counts as new and has to be checked again.
    track.accepted = 2.0 if track.doubts > 3 else track.accepted + 1
    track.accepted_time = time
    track.doubts = 0


@compiled
def _forecast(bank: Record, track: Record, target: float, forecast: Record) -> None:
    forecast.time, forecast.accepted, forecast.accepted_time = bank.time, track.accepted, track.accepted_time
    forecast.variance = project(bank, target - bank.time)[1]
    for i in range(STATES):
        for m in range(MODELS):
            forecast.mean[i] += bank.weight[m] * bank.mean[i, m]
    if track.doubts > 0:
        # The worst case is the start of a frequency jump.
        onset = max(track.doubt_time - track.accepted_time, _SHORTEST_ONSET)
        forecast.doubt = abs(track.doubt) * max((target - track.accepted_time) / onset, 1.0)


@njit(cache=True, error_model="numpy")
def _follow(
    banks: np.ndarray,
    tracks: np.ndarray,
    reference: np.ndarray,
    blank_banks: np.ndarray,
    hours: np.ndarray,
    offsets: np.ndarray,
    known: np.ndarray,
    targets: np.ndarray,
    forecasts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    for row in range(len(targets)):
        for epoch in range(known[row - 1] if row else 0, known[row]):
            time = hours[epoch]
            for s in range(len(tracks)):
                track = tracks[s]
                track.residual = math.nan
                if math.isnan(offsets[epoch, s]):
                    continue
                if _must_restart(banks[s], track, time):
                    banks[s] = blank_banks[s]
                    track.accepted, track.doubts, track.unrest, track.run = 0.0, 0.0, 1.0, 0.0
                _expect(banks[s], track, time, offsets[epoch, s])
            step = _common_step(tracks, scratch)
            if step != 0:
                _follow_reference(banks, tracks, reference[0], time, step)
            else:
                reference[0].step_rate = 0.0
            reference[0].time = time
            for s in range(len(tracks)):
                if not math.isnan(offsets[epoch, s]):
                    _judge(banks[s], tracks[s], time, offsets[epoch, s])
        for s in range(len(tracks)):
            _forecast(banks[s], tracks[s], targets[row], forecasts[row, s])
