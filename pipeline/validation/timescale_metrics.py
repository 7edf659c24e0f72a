"""Figures of the timescale itself: stability, steps, offsets, availability and weights."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from pipeline.report.wording import duration, number
from pipeline.validation import stability
from pipeline.validation.consensus import common_series
from pipeline.validation.requirements import Check, Measured, NotEvaluatedError
from pipeline.validation.trial import Trial

ESTIMATORS: dict[str, Callable[..., stability.Stability]] = {
    "adev": stability.oadev,
    "mdev": stability.mdev,
    "hdev": stability.ohdev,
    "tdev": stability.tdev,
    "mtie": stability.mtie,
}
RECORDS_PER_TAU = 4  # a shorter record says too little about an averaging time to pass it
RATE_STEPS = 25  # a step is measured against the median rate of so many steps around it


def gridded(trial: Trial, series: np.ndarray) -> tuple[np.ndarray, float]:
    """The judged part of a series, as the statistics take it."""
    return stability.on_grid(trial.times[trial.judged], series[trial.judged])


def deviation(trial: Trial, check: Check) -> Measured:
    phase, interval = gridded(trial, trial.against(check.requirement.against))
    return Measured(_at_tau(ESTIMATORS[check.requirement.metric], phase, interval, check))


def _at_tau(
    estimator: Callable[..., stability.Stability],
    phase: np.ndarray,
    step: float,
    check: Check,
    records: int = RECORDS_PER_TAU,
) -> float:
    """Between multiples of the interval, the power law through two; for MTIE, which only grows, the later."""
    tau = check.tau or step
    steps = round(tau / step, 3)
    if steps < 1:
        raise NotEvaluatedError(f"the averaging time is shorter than the interval, {duration(step)}")
    multiples = np.unique(
        [np.ceil(steps) if estimator is stability.mtie else np.floor(steps), np.ceil(steps)]
    )
    present = np.isfinite(phase).sum()
    enough = present >= records * multiples[-1]
    found = estimator(phase, step, multiples * step).value if enough else np.empty(0)
    if len(found) < len(multiples):
        raise NotEvaluatedError(f"{duration(present * step)} of data are too few for this averaging time")
    share = np.interp(np.log(steps), np.log(multiples), np.arange(len(multiples)))
    return float(found[0] ** (1 - share) * found[-1] ** share)


def single_clocks(trial: Trial) -> np.ndarray:
    """Each clock against UTC as a master would give it: with its measurement noise, without its jumps."""
    measured = trial.table(trial.subject.measured["offset"])
    clocks = measured + common_series(trial.truth - measured)[:, None]
    for event in trial.subject.events:
        if event.kind in ("outlier", "bad_orbit") and event.clock in trial.names:
            clocks[event.covers(trial.seconds), trial.names.index(event.clock)] = np.nan
    return clocks - np.column_stack([trial.injected_jumps(name) for name in trial.names])


def adev_over_best_clock(trial: Trial, check: Check) -> Measured:
    ours = _at_tau(stability.oadev, *gridded(trial, trial.against_utc), check)
    clocks, interval = gridded(trial, single_clocks(trial))
    found = {}
    for name, phase in zip(trial.names, clocks.T, strict=True):
        if np.isfinite(phase).mean() >= 0.5:
            with suppress(NotEvaluatedError):
                found[name] = _at_tau(stability.oadev, phase, interval, check, records=0)
    if not found:
        raise NotEvaluatedError("no clock is there for half of the time")
    best = min(found, key=found.__getitem__)
    return Measured(ours / found[best], f"{number(ours)} against {number(found[best])} for {best}")


def largest_step(trial: Trial, check: Check) -> Measured:
    series = trial.against(check.requirement.against)
    epochs = np.flatnonzero(trial.judged & np.isfinite(series))
    if len(epochs) < RATE_STEPS:
        raise NotEvaluatedError("the timescale has too few epochs")
    spans = np.diff(trial.seconds[epochs])
    rates = pd.Series(np.diff(series[epochs]) / spans)
    usual = rates.rolling(RATE_STEPS, center=True, min_periods=1).median()
    steps = np.abs(rates - usual).to_numpy() * spans
    return Measured(float(steps.max()), f"at {trial.when(epochs[steps.argmax() + 1])}")


def _largest(trial: Trial, series: np.ndarray, name: str = "") -> Measured:
    sizes = np.where(trial.judged, np.abs(series), np.nan)
    if np.isnan(sizes).all():
        raise NotEvaluatedError(f"{name or 'the timescale'} has no value after the settling time")
    epoch = np.nanargmax(sizes)
    return Measured(float(sizes[epoch]), f"{name} at {trial.when(epoch)}".strip())


def offset_from_utc(trial: Trial, check: Check) -> Measured:
    return _largest(trial, trial.against_utc)


def offset_from_clocks(trial: Trial, check: Check) -> Measured:
    steered = trial.method.composite.steered if trial.method.composite else trial.subject.steered
    names = check.requirement.clocks or steered
    if not names:
        raise NotEvaluatedError("no clock is steered, and the requirement names none")
    return max(_largest(trial, trial.against(name), name) for name in names)


def availability(trial: Trial, check: Check) -> Measured:
    """Epochs that the input lacks altogether count as lost."""
    there, _ = gridded(trial, np.isfinite(trial.offsets).any(axis=1).astype(float))
    lost = int((there != 1).sum())
    return Measured(1 - lost / len(there), f"{lost} of {len(there)} epochs lost")


def largest_weight(trial: Trial, check: Check) -> Measured:
    if trial.composite is None:
        return Measured(1.0, "a master clock has all the weight")
    weights = trial.table(trial.composite["weight"])
    names = [trial.spelling(name) for name in check.requirement.clocks] or trial.names
    columns = {name: np.nan_to_num(weights[:, trial.names.index(name)]) for name in names}
    # A weight at the cap may exceed it by a rounding error.
    return max(_largest(trial, np.round(column, 9), name) for name, column in columns.items())


def switches(trial: Trial, check: Check) -> Measured:
    times = trial.reference["event_time"].values
    actions = trial.reference["event_action"].values[times >= trial.times[trial.judged][0]]
    return Measured(float(len(actions)), f"first {actions[0]}" if len(actions) else "")
