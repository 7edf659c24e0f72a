"""The filter's state, as structured arrays. Units are SI; times are seconds from the first midnight."""

from typing import NamedTuple

import numpy as np

from composite.equations import CLOCK_STATES

MAX_STATES = CLOCK_STATES + 4  # cosine and sine, once and twice per revolution
WHITE_PHASE, WHITE_FREQUENCY, WALK_FREQUENCY, WALK_DRIFT = range(4)  # places of q0 to q3
TERMS = 4
LAGS = 14  # octaves of the Hadamard variance
HELD = 8  # measurements that a clock may have on trial, and from which it starts
PENDING = 2 * HELD  # events of one clock at one epoch
HISTORY = 192
WINDOWS = (4.0, 16.0, 64.0)  # entries over which a trend averages
FAST, SLOW = 0, 1  # a clock's two trends: by epoch, and by block of epochs
DAY_STEPS = (0.0, 2e-11, 3.5e-11, 6e-11, 1e-10, 1.5e-10, 2.2e-10, 3.3e-10, 5e-10, 8e-10)
NO_GROUP = -1
WANDER_TIMES = (2e3, 1e4)  # s: slower phase changes have the weights of HOURS, and of DAYS
HOURS, DAYS = CLOCK_STATES, CLOCK_STATES + 1  # the rows of weights after those of the three states


def record_type(**fields: type | tuple[type, int | tuple[int, ...]]) -> np.dtype:
    """A structured type from `name=type` and `name=(type, shape)`."""
    return np.dtype(list(fields.items()), align=True)


CLOCK = record_type(
    # From the settings
    listed=bool,  # may belong to the ensemble
    declared_steered=bool,
    period=float,  # 0 if it may not have periodic states
    always_periodic=bool,
    given=(float, TERMS),  # NaN for a term that is estimated
    # The Kalman filter of CLK_i − CC
    started=bool,  # has a frequency and a noise model
    rehearsed=bool,  # the warm-up has run once and left it its noise
    placed=bool,  # has a phase too
    steered=bool,  # has a phase state only, for now
    periodic=bool,
    size=int,
    state=(float, MAX_STATES),
    covariance=(float, (MAX_STATES, MAX_STATES)),
    q=(float, TERMS),
    misfit=float,  # by how much the residuals' variance exceeds the model's; at least 1
    # Alignment
    jumps=float,  # sum of the phase steps taken out
    day_step=float,  # the last of them, if it was a midnight's and nothing has been accepted since
    anchor=float,  # where a steered clock stood against CC, jumps aside
    known_drift=float,  # as last measured against steered clocks
    # Standing in the ensemble
    atomic=bool,
    in_maintenance=bool,
    availability=float,  # Avail of Eq. 12, before smoothing
    health=float,  # Anom of Eq. 12, likewise
    strikes=float,  # recent anomalies: the rung on the ladder
    wander=(float, len(WANDER_TIMES)),  # running means of the rate at which its phase is corrected
    drift_say=float,  # lowers the drift weight of a clock that drifts unlike the rest
    convalescence=float,  # the time in which Anom returns, if that is longer than usual
    last_anomaly=float,
    last_seen=float,
    last_used=float,
    last_aligned=float,  # the aligned phase at last_used
    spacing=float,  # the usual time between its measurements
    slow_epochs=int,  # successive measurements that came later than that
    usual_sigma=float,
    fast_power=float,  # running means of the squared normalised residual
    slow_power=float,
    core=float,  # the running median of the scores' sizes, over that of a normal distribution
    last_score=float,
    last_calm=float,
    due_restart=bool,
    # This epoch
    measured=bool,
    accepted=bool,
    realigned=bool,  # its phase was set anew
    restarted=bool,
    design=(float, MAX_STATES),  # H
    cross=(float, MAX_STATES),  # PH'
    gain=(float, MAX_STATES),  # K
    measurement_noise=float,  # R
    quality=float,  # below 1 if R is larger than usual
    model_variance=float,  # HPH' + R
    variance=float,  # the same, as large as the residuals have shown it to be
    prefit=float,  # measurement less prediction, still with the input's reference in it
    residual=float,
    score=float,  # the normalised residual
    threshold=float,  # the score beyond which it is rejected
    trust=float,  # Avail · Anom
    vote=float,
    agrees=bool,
    share=float,  # weight in the datum
    step=float,  # phase step taken out at this epoch
    alarm=float,  # the largest squared trend
    alarmed=int,  # the trend that has it
    aligned=float,  # the offset less jumps and periodic terms
    # Measurements held while the clock is on trial (residuals) or not started (offsets)
    held=int,
    least_jump=float,  # the smallest first step that would be named
    power_before=float,
    held_time=(float, HELD),
    held_value=(float, HELD),
    held_day_variance=(float, HELD),  # of a midnight's step up to that measurement
    scratch=(float, HELD),
    # The Hadamard variance at octave lags
    depth=int,
    third_difference=float,
    expected=float,
    lag_time=(float, (LAGS, 3)),  # the last three samples, oldest first
    lag_phase=(float, (LAGS, 3)),
    lag=(float, LAGS),
    lag_variance=(float, LAGS),
    lag_count=(float, LAGS),
    fit=(float, TERMS),
    fit_sigma=(float, TERMS),
    q1_instead=(float, TERMS),  # how much q1 the fit would take for a unit of each term
    excess=float,  # the variance over some hours, relative to that of the white noises
    # Events not yet in the log
    pending=int,
    event_time=(float, PENDING),
    event_size=(float, PENDING),
    event_kind=(int, PENDING),
    event_action=(int, PENDING),
)

TREND = record_type(
    mean=(float, len(WINDOWS)),  # running means of the score, scaled to unit variance for white residuals
    power=(float, len(WINDOWS)),  # their usual square
    past_power=(float, len(WINDOWS)),  # the same, before a slow change could raise it
    seen=float,
    oddness=float,  # at least 1: by how much longer the clock counts as young, being of another kind
    drift=float,  # the clock's drift some time ago, before any change that is now building up
    count=int,  # entries since the last change of frequency; the history is a ring
    time=(float, HISTORY),
    span=(float, HISTORY),
    rate=(float, HISTORY),
    score=(float, HISTORY),
    block_count=int,  # the entry in the making
    block_span=float,
    block_phase=float,
    block_score=float,
)

ENSEMBLE = record_type(
    # From the settings and the warm-up
    interval=float,
    threshold=float,
    min_phase_jump=float,
    min_frequency_jump=float,
    max_weight=float,
    recovery=float,
    noise_memory=float,
    steering_time=float,
    steering_limit=float,
    corrects=bool,
    automatic=bool,
    day_boundaries=bool,
    has_reference=bool,  # false for pairwise input
    # State
    time=float,
    epochs=int,
    generation=int,
    aperiodic=bool,  # the satellites do without periodic states
    periodic_switch=float,  # the filter's age when that last changed
    adrift=bool,  # no known clock is left to carry CC
    datum=float,  # CC less the input's reference
    datum_variance=float,
    trend_power=(float, len(WINDOWS)),  # the usual square of the members' slow trends, just now
    own_q1=float,  # the noise of CC itself
    own_frequency_variance=float,
    last_datum=float,
    last_datum_time=float,
    datum_rate=float,
    datum_wander=float,  # the usual error of the datum's extrapolation
    day_step_belief=(float, len(DAY_STEPS)),
    day_step_variance=float,  # at this epoch
)

EVENT = record_type(time=float, clock=int, kind=int, size=float, action=int)

# What the preprocessing hands to the full-covariance algorithms, by epoch and clock.
SCREENED = record_type(
    usable=bool,
    restarted=bool,
    steered=bool,
    trust=float,
    step=float,
    q=(float, TERMS),
    frequency_variance=float,
    drift_variance=float,
)


class Filter(NamedTuple):
    """All that the filter remembers."""

    ensemble: np.ndarray  # one ENSEMBLE
    clocks: np.ndarray  # CLOCK by clock, in the order of the names
    trends: np.ndarray  # TREND by (clock, FAST or SLOW)


class Measurements(NamedTuple):
    """Input by (epoch, clock). Values of one group are against one reference."""

    time: np.ndarray
    value: np.ndarray
    sigma: np.ndarray
    group: np.ndarray
    in_maintenance: np.ndarray


class Work(NamedTuple):
    """Work space."""

    weights: np.ndarray  # by (state, HOURS or DAYS; clock)
    values: np.ndarray
    normal: np.ndarray

    @classmethod
    def new(cls, count: int) -> "Work":
        """Work space for some clocks."""
        return cls(np.zeros((DAYS + 1, count)), np.zeros((TERMS, count + TERMS)), np.zeros((TERMS, TERMS)))


class Estimates(NamedTuple):
    """Output by (epoch, clock); generation by epoch."""

    offset: np.ndarray
    frequency: np.ndarray
    drift: np.ndarray
    sigma: np.ndarray
    weight: np.ndarray
    status: np.ndarray
    generation: np.ndarray

    @classmethod
    def empty(cls, epochs: int, clocks: int) -> "Estimates":
        """Arrays for the loop to fill."""
        offset, frequency, drift, sigma, weight = (np.empty((epochs, clocks)) for _ in range(5))
        status, generation = np.empty((epochs, clocks), np.int8), np.empty(epochs, np.int32)
        return cls(offset, frequency, drift, sigma, weight, status, generation)
