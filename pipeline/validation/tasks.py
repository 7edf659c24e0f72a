"""A worker's task: one case with one algorithm, mode and seed, from clocks to figures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from composite import CompositeError
from navmsg import NavmsgError
from odts_ref import ReferencingError
from pipeline.errors import InputError
from pipeline.validation import event_metrics, message_metrics, stability, timescale_metrics
from pipeline.validation.campaign import Campaign, Case, Variant
from pipeline.validation.outcomes import Outcome, outcomes
from pipeline.validation.requirements import Check, Measured, NotEvaluatedError
from pipeline.validation.showcase import keep
from pipeline.validation.subjects import Source
from pipeline.validation.sweeping import swept_outcomes
from pipeline.validation.trial import Trial, method_for

_OF_TRIAL: dict[str, Callable[[Trial, Check], Measured]] = {
    **dict.fromkeys(timescale_metrics.ESTIMATORS, timescale_metrics.deviation),
    "adev_over_best_clock": timescale_metrics.adev_over_best_clock,
    "largest_step": timescale_metrics.largest_step,
    "offset_from_utc": timescale_metrics.offset_from_utc,
    "offset_from_clocks": timescale_metrics.offset_from_clocks,
    "availability": timescale_metrics.availability,
    "largest_weight": timescale_metrics.largest_weight,
    "switches": timescale_metrics.switches,
    "prediction_error": message_metrics.prediction_error,
    "ranging_error": message_metrics.ranging_error,
    "message_availability": message_metrics.message_availability,
}
_OF_OUTCOMES: dict[str, Callable[[Trial, list[Outcome], Check], Measured]] = {
    "detection_probability": event_metrics.detection_probability,
    "detection_delay": event_metrics.detection_delay,
    "event_effect": event_metrics.event_effect,
}
BEST_CLOCK = "best clock"

Curve = dict[float, float]  # Allan deviation by averaging time


@dataclass(frozen=True)
class Task:
    campaign: Campaign
    case: Case
    variant: Variant
    seed: int
    source: Source
    keep_in: Path | None  # where to store the run's products, if it is shown


@dataclass(frozen=True)
class Run:
    """What is left of a task: small, whatever the span."""

    case: str
    variant: Variant
    seed: int
    figures: list[Measured]  # in the order of the case's checks
    outcomes: list[Outcome] = field(default_factory=list)
    curves: dict[str, Curve] = field(default_factory=dict)


def perform(task: Task) -> Run:
    """Settings that do not suit the clocks are bad input, and end the campaign."""
    try:
        return _perform(task)
    except (InputError, CompositeError, ReferencingError, NavmsgError) as error:
        raise InputError(f'case "{task.case.name}", {task.variant.label}: {error}') from None


def _perform(task: Task) -> Run:
    campaign, subject = task.campaign, task.source.eventful(task.seed)
    settings = campaign.settings_of(task.case)
    trial = Trial(subject, method_for(subject, settings, task.variant, campaign.timescale, campaign.settle))
    checks = campaign.checks(task.case)
    swept = (event for sweep in task.case.sweeps for event in sweep.events())
    found = _own_outcomes(task, trial, checks) + swept_outcomes(trial, swept, campaign.window, task.seed)
    figures = [_measure(trial, found, campaign.window, check) for check in checks]
    if task.keep_in is not None:
        keep(trial, task.keep_in)
    against = next(
        (check.requirement.against for check in checks if check.requirement.metric == "adev"), None
    )
    return Run(task.case.name, task.variant, task.seed, figures, found, _curves(trial, against))


def _own_outcomes(task: Task, trial: Trial, checks: list[Check]) -> list[Outcome]:
    """The twin doubles the work, so it is run only where a requirement needs it."""
    needs_twin = trial.subject.events and any(check.requirement.metric == "event_effect" for check in checks)
    quiet = task.source.quiet(task.seed) if needs_twin else None
    return outcomes(trial, Trial(quiet, trial.method) if quiet else None, task.campaign.window)


def _measure(trial: Trial, found: list[Outcome], window: float, check: Check) -> Measured:
    metric = check.requirement.metric
    try:
        if metric in _OF_OUTCOMES:
            return _OF_OUTCOMES[metric](trial, found, check)
        if metric == "false_alarms":
            return event_metrics.false_alarms(trial, window, check)
        return _OF_TRIAL[metric](trial, check)
    except NotEvaluatedError as error:
        return Measured(None, str(error))


def _curves(trial: Trial, against: str | None) -> dict[str, Curve]:
    """The Allan deviation of the timescale and, against UTC, the lowest of any one clock."""
    try:
        phase, interval = timescale_metrics.gridded(trial, trial.against(against))
        curves = {trial.method.variant.label: _allan_curve(phase, interval)}
        if against is None:
            clocks, _ = timescale_metrics.gridded(trial, timescale_metrics.single_clocks(trial))
            singles = [
                _allan_curve(clock, interval) for clock in clocks.T if np.isfinite(clock).mean() >= 0.5
            ]
            taus = sorted({tau for single in singles for tau in single})
            curves[BEST_CLOCK] = {tau: min(single.get(tau, np.inf) for single in singles) for tau in taus}
    except NotEvaluatedError:
        return {}
    return curves


def _allan_curve(phase: np.ndarray, interval: float) -> Curve:
    found = stability.oadev(phase, interval)
    return dict(zip(found.tau.tolist(), found.value.tolist(), strict=True))
