"""The flywheel: a short-term average of the ODTS clocks, which owes nothing to any one of them.

The solution's own reference may do anything, so only the other clocks can tell that a master has jumped, or
where the reference would be had its source not failed. Each clock is predicted one step ahead from its
phase and frequency against the flywheel, and the flywheel is placed where the predictions agree.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from odts_ref.averages import clip, guarded_median, weighted_mean
from odts_ref.compiling import compiled, inner

DAY = 86400.0
FREQUENCY_TIME = 6 * 3600.0  # s: the memory of a clock's frequency
WANDER_TIME = 3600.0  # s: the memory of the summed prediction errors, which show a frequency jump
WANDER_NOISE_TIME = DAY
WHITE_NOISE_TIME = 3600.0  # s: beyond it a prediction error grows in proportion to the time
NOISE_SAMPLES = 100.0
NOISE_FLOOR = 1e-12
SAMPLES_TO_JUDGE = 8
CLOCKS_TO_JUDGE = 3  # of two clocks that disagree, nobody can say which one jumped
CLOCKS_AT_MIDNIGHT = 5  # fewer say too little about the usual step
OUTLIER_SIGMAS = 4.0
FAULT_SIGMAS = 8.0
RUN_SIGMAS = 2.5  # errors beyond it, in a row and on one side, make a run
MIDNIGHT_MEDIANS = 20.0  # in real daily products a clock steps by up to ten times the median
JUMPS_TO_RESTART = 3  # a spike makes two jumps in a row; more mean a new frequency


class Health(IntEnum):
    SOUND = 0
    MISSING = 1
    PHASE_JUMP = 2
    FREQUENCY_JUMP = 3
    REINITIALISED = 4


_FIELDS = (
    "seen",  # when it was last measured
    "phase",
    "frequency",
    "frequency_span",  # how much time the frequency rests on
    "noise",  # the variance of a prediction error, per unit of `_growth`
    "samples",  # how many errors `noise` rests on
    "wander",
    "wander_variance",
    "run",  # the sum of its errors, and by how many sigmas they exceed RUN_SIGMAS
    "run_excess",
    "jumps",  # in a row
    "sound_since",
)
TRACK = np.dtype([(name, "f8") for name in _FIELDS])
NEW_TRACK = np.zeros((), TRACK)
NEW_TRACK["phase"], NEW_TRACK["seen"], NEW_TRACK["sound_since"] = np.nan, -np.inf, np.nan


class Thresholds(NamedTuple):
    jump: float
    midnight_jump: float


class Flywheel(NamedTuple):
    """The flywheel over a piece, and each clock (time, clock) as seen from it."""

    datum: np.ndarray  # (time): flywheel − R
    frequency: np.ndarray
    noise: np.ndarray  # infinite while unknown
    health: np.ndarray
    sound_for: np.ndarray  # s, NaN if it is not sound


def run_flywheel(
    seconds: np.ndarray,
    offsets: np.ndarray,
    reinitialised: np.ndarray,
    tracks: np.ndarray,
    last_datum: float,
    thresholds: Thresholds,
) -> Flywheel:
    """Follow the clocks through a piece, and update `tracks`. The last column is the composite."""
    flywheel = Flywheel(
        datum=np.empty(len(seconds)),
        frequency=np.empty(offsets.shape),
        noise=np.empty(offsets.shape, np.float32),
        health=np.empty(offsets.shape, np.int8),
        sound_for=np.empty(offsets.shape, np.float32),
    )
    _run(seconds, offsets, reinitialised, tracks, last_datum, thresholds, flywheel)
    return flywheel


@compiled
def _run(
    seconds: np.ndarray,
    offsets: np.ndarray,
    reinitialised: np.ndarray,
    tracks: np.ndarray,
    datum: float,
    thresholds: Thresholds,
    out: Flywheel,
) -> None:
    estimates, weights = np.empty(len(tracks)), np.empty(len(tracks))
    composite = len(tracks) - 1
    for k, now in enumerate(seconds):
        if reinitialised[k]:
            tracks[composite].phase, tracks[composite].frequency_span = np.nan, 0.0
        witnesses = _predict(now, offsets[k], tracks, estimates, weights)
        agreed, total = _agree(estimates, weights)
        # With no clock in common with the past, the solution's own reference is all there is to go by.
        datum = out.datum[k] = datum if np.isnan(agreed) else agreed
        midnight_jump = _midnight_threshold(now, datum, tracks, estimates, thresholds)
        for i, track in enumerate(tracks):
            health = Health.MISSING
            if not np.isnan(offsets[k, i]):
                share = weights[i] / total if weights[i] < total else 0.0
                health = _update(
                    track, now, offsets[k, i] - datum, share, Thresholds(thresholds.jump, midnight_jump)
                )
                if witnesses < CLOCKS_TO_JUDGE or i == composite:
                    health = Health.SOUND
            if i == composite and reinitialised[k]:
                health = Health.REINITIALISED
            if health != Health.SOUND:
                track.sound_since = np.nan
            elif np.isnan(track.sound_since):
                track.sound_since = now
            out.health[k, i] = health.value
            out.sound_for[k, i] = now - track.sound_since
            out.frequency[k, i] = track.frequency
            out.noise[k, i] = track.noise if track.samples >= SAMPLES_TO_JUDGE else np.inf


@inner
def _growth(step: float) -> float:
    return step * (1 + step / WHITE_NOISE_TIME)


@inner
def _predict(
    now: float, offsets: np.ndarray, tracks: np.ndarray, estimates: np.ndarray, weights: np.ndarray
) -> int:
    """Where each clock puts the flywheel, and with what weight. Returns how many have a known noise."""
    witnesses = 0
    for i, track in enumerate(tracks):
        step = now - track.seen
        estimates[i] = offsets[i] - (track.phase + track.frequency * step)
        # A clock of unknown noise counts as wrong by a second: it matters only where there is no other.
        weights[i] = 0.0 if np.isnan(estimates[i]) else 1.0
        if weights[i] > 0 and track.samples >= SAMPLES_TO_JUDGE and track.frequency_span > 0:
            weights[i] = 1 / (track.noise * _growth(step) + NOISE_FLOOR**2)
            witnesses += 1
    return witnesses


@inner
def _agree(estimates: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted mean of the estimates near the median, and their total weight."""
    median = guarded_median(estimates, weights)
    total, least, heaviest = 0.0, np.inf, 0.0
    for i in range(len(weights)):
        heaviest = weights[i] if weights[i] > heaviest else heaviest
        if estimates[i] == median and weights[i] > 0:
            least = weights[i]
    if heaviest <= 1.0:
        return median, 0.0
    for i in range(len(weights)):
        if weights[i] > 0 and (estimates[i] - median) ** 2 > OUTLIER_SIGMAS**2 * (1 / weights[i] + 1 / least):
            weights[i] = 0.0
        total += weights[i]
    return weighted_mean(estimates, weights), total


@inner
def _midnight_threshold(
    now: float, datum: float, tracks: np.ndarray, estimates: np.ndarray, thresholds: Thresholds
) -> float:
    """Midnight excuses a step only as far as the other clocks step there too."""
    steps, crossing = np.empty(len(tracks)), np.empty(len(tracks))
    count = 0
    for i, track in enumerate(tracks):
        steps[i] = abs(estimates[i] - datum)
        crossing[i] = now // DAY != track.seen // DAY and not np.isnan(steps[i])
        count += crossing[i] > 0
    if count < CLOCKS_AT_MIDNIGHT:
        return thresholds.midnight_jump
    room = clip(MIDNIGHT_MEDIANS * guarded_median(steps, crossing), thresholds.midnight_jump)
    return room if room > thresholds.jump else thresholds.jump


@inner
def _update(track: np.record, now: float, phase: float, share: float, thresholds: Thresholds) -> Health:
    """Take in a clock's new phase, and say whether it was as predicted."""
    step = now - track.seen
    error = phase - (track.phase + track.frequency * step)
    floor = thresholds.jump if now // DAY == track.seen // DAY else thresholds.midnight_jump
    track.seen, track.phase = now, phase
    if np.isnan(error):
        return Health.SOUND
    if track.frequency_span == 0:
        track.frequency += error / step
        track.frequency_span, track.wander, track.run, track.jumps = step, 0.0, 0.0, 0.0
        return Health.SOUND

    known = track.samples >= SAMPLES_TO_JUDGE
    # A young frequency adds its own error, and a clock's share of the flywheel hides some of its noise.
    growth = _growth(step) * (1 + step / track.frequency_span)
    sigma = np.sqrt(track.noise * growth + NOISE_FLOOR**2) if known else np.inf
    against_others = error / (1 - share)
    # A run's later errors are kept out of the noise, or a frequency jump would raise its own threshold.
    if track.run * against_others <= 0:
        track.samples += track.samples < NOISE_SAMPLES
        seen = clip(against_others, OUTLIER_SIGMAS * sigma) ** 2 / growth
        track.noise += (seen - track.noise) / track.samples
        track.run = track.run_excess = 0.0

    if abs(against_others) > floor and abs(against_others) > FAULT_SIGMAS * sigma:
        track.run, track.jumps = 0.0, track.jumps + 1
        if track.jumps >= JUMPS_TO_RESTART:
            track.frequency_span = 0.0
        return Health.PHASE_JUMP
    track.jumps = 0.0
    span = track.frequency_span + step
    track.frequency += clip(error, OUTLIER_SIGMAS * sigma) / span
    track.frequency_span = span if span < FREQUENCY_TIME else FREQUENCY_TIME
    if not known or step >= WANDER_TIME:
        return Health.SOUND
    runs = _runs(track, against_others, sigma, floor)
    if _wanders(track, step, against_others, sigma, thresholds.jump) or runs:
        track.frequency_span = 0.0
        return Health.FREQUENCY_JUMP
    return Health.SOUND


@inner
def _runs(track: np.record, error: float, sigma: float, floor: float) -> bool:
    """Page's cumulative sum, which soon finds a frequency jump whose steps are each just below a fault."""
    track.run_excess += abs(clip(error / sigma, FAULT_SIGMAS)) - RUN_SIGMAS
    track.run = track.run + error if track.run_excess > 0 else 0.0
    return abs(track.run) > 2 * floor and track.run_excess > FAULT_SIGMAS


@inner
def _wanders(track: np.record, step: float, error: float, sigma: float, floor: float) -> bool:
    """Whether errors too small to be jumps have been adding up on one side."""
    kept = 1 - step / WANDER_TIME
    # Clipped, so that one step alone cannot raise the alarm.
    track.wander = kept * track.wander + clip(error, floor / 3 + OUTLIER_SIGMAS * sigma)
    white = sigma**2 / (1 - kept**2)
    spread = np.sqrt(track.wander_variance if track.wander_variance > white else white)
    seen = clip(track.wander, OUTLIER_SIGMAS * spread) ** 2
    track.wander_variance += (seen - track.wander_variance) * step / WANDER_NOISE_TIME
    return abs(track.wander) > floor and abs(track.wander) > FAULT_SIGMAS * spread
