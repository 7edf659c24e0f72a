"""Figures of the navigation message: how well it predicts, and the error that reaches a user."""

import numpy as np

from navmsg.systems import SPEED_OF_LIGHT
from pipeline.validation.requirements import Check, Measured, NotEvaluatedError
from pipeline.validation.subjects import SECOND
from pipeline.validation.trial import Trial

SATELLITES_FOR_A_FIX = 4


def _satellites(trial: Trial, wanted: tuple[str, ...] = ()) -> list[str]:
    broadcast = [str(name) for name in trial.messages["clock"].values] if trial.messages.sizes["time"] else []
    if not broadcast:
        raise NotEvaluatedError("there is no navigation message")
    names = [trial.spelling(name) for name in wanted] or broadcast
    if others := [name for name in names if name not in broadcast]:
        raise NotEvaluatedError(f"{others[0]} has no navigation message")
    return names


def _percentile(errors: np.ndarray, check: Check) -> Measured:
    sizes = np.abs(errors[np.isfinite(errors)])
    if not len(sizes):
        raise NotEvaluatedError("no message could be compared with its clock")
    percentile = check.requirement.percentile
    return Measured(float(np.percentile(sizes, percentile)), f"{percentile:g}% of {len(sizes):,} values")


def prediction_error(trial: Trial, check: Check) -> Measured:
    names = _satellites(trial, check.requirement.clocks)
    judged = trial.messages.sel(clock=names, time=slice(trial.times[trial.judged][0], None))
    return _percentile(judged["prediction_error"].values, check)


def _broadcast_clocks(trial: Trial, names: list[str]) -> np.ndarray:
    """What a user computes for each satellite clock at each epoch; NaN without a usable message.

    A satellite gets a new message once in each horizon, and the satellites take turns. If all were renewed
    together, a change of the reference would be common to them and vanish in the receiver's clock.
    """
    settings, messages = trial.method.settings.navmsg, trial.messages.sel(clock=names)
    toc = (messages["time"].values - trial.times[0]) / SECOND
    slots = max(1, round(settings.horizon / settings.toc_interval))
    clocks = np.full((len(trial.seconds), len(names)), np.nan)
    af0, af1, af2, sisa = (messages[key].values for key in ("af0", "af1", "af2", "sisa"))
    for column in range(len(names)):
        uploads = np.flatnonzero(np.round(toc / settings.toc_interval) % slots == column % slots)
        if not len(uploads):
            continue
        row = uploads[(np.searchsorted(toc[uploads], trial.seconds, side="right") - 1).clip(0)]
        age = trial.seconds - toc[row]
        usable = (age >= 0) & (age <= slots * settings.toc_interval) & np.isfinite(sisa[row, column])
        polynomial = af0[row, column] + af1[row, column] * age + af2[row, column] * age**2
        clocks[:, column] = np.where(usable, polynomial, np.nan)
    return clocks


def ranging_error(trial: Trial, check: Check) -> Measured:
    """The clock part of the signal-in-space error, less the mean that a receiver takes into its own clock."""
    names = _satellites(trial)
    actual = trial.offsets if trial.subject.truth is None else trial.truth
    errors = _broadcast_clocks(trial, names) - actual[:, [trial.names.index(name) for name in names]]
    errors = errors[trial.judged & (np.isfinite(errors).sum(axis=1) >= SATELLITES_FOR_A_FIX)]
    return _percentile(SPEED_OF_LIGHT * (errors - np.nanmean(errors, axis=1, keepdims=True)), check)


def message_availability(trial: Trial, check: Check) -> Measured:
    broadcast = _satellites(trial)
    columns = np.isin(broadcast, _satellites(trial, check.requirement.clocks))
    usable = np.isfinite(_broadcast_clocks(trial, broadcast))[trial.judged][:, columns]
    return Measured(float(usable.mean()), f"{(~usable).sum():,} of {usable.size:,} satellite epochs lost")
