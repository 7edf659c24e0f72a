"""Figures of detection: probability, delay, effect and false alarms."""

import numpy as np

from pipeline.report.wording import duration, quantity, spoken
from pipeline.simulation.events import size_unit
from pipeline.simulation.quantities import DAY
from pipeline.validation.outcomes import Outcome, alarms_of, explains
from pipeline.validation.requirements import Check, Measured, NotEvaluatedError
from pipeline.validation.stability import usual_step
from pipeline.validation.trial import Trial


def size_text(kind: str, size: float) -> str:
    return quantity(size, size_unit(kind))


def _described(outcome: Outcome) -> str:
    event = outcome.event
    size = f" of {size_text(event.kind, event.size)}" if np.isfinite(event.size) else ""
    return f"{spoken(event.kind).lower()}{size} in {outcome.group}"


def _selected(trial: Trial, outcomes: list[Outcome], check: Check, *, detectable: bool) -> list[Outcome]:
    wanted = check.requirement
    clocks = [trial.spelling(name) for name in wanted.clocks]
    selected = [
        outcome
        for outcome in outcomes
        if (not wanted.kinds or outcome.event.kind in wanted.kinds)
        and (not clocks or outcome.event.clock in clocks)
        and not abs(outcome.event.size) < wanted.min_size * (1 - 1e-9)
        and not (detectable and np.isnan(outcome.delay))
    ]
    if not selected:
        raise NotEvaluatedError("the case has no such event after its settling time")
    return selected


def detection_probability(trial: Trial, outcomes: list[Outcome], check: Check) -> Measured:
    selected = _selected(trial, outcomes, check, detectable=True)
    missed = [outcome for outcome in selected if outcome.delay > check.requirement.within]
    detail = f"missed the {_described(missed[0])}" if missed else ""
    return Measured(1 - len(missed) / len(selected), detail, len(selected))


def detection_delay(trial: Trial, outcomes: list[Outcome], check: Check) -> Measured:
    slowest = max(_selected(trial, outcomes, check, detectable=True), key=lambda outcome: outcome.delay)
    return Measured(slowest.delay, ("missed the " if np.isinf(slowest.delay) else "") + _described(slowest))


def event_effect(trial: Trial, outcomes: list[Outcome], check: Check) -> Measured:
    within = check.requirement.within
    selected = _selected(trial, outcomes, check, detectable=False)
    for outcome in selected:
        if outcome.effect is None:
            raise NotEvaluatedError("events in observations have no twin run without them: use largest_step")
        if outcome.watched < within or np.isnan(outcome.effect_within(within)):
            raise NotEvaluatedError(
                f"the data end less than {duration(within)} after the {_described(outcome)}"
            )
    worst = max(selected, key=lambda outcome: outcome.effect_within(within))
    effect = worst.effect_within(within)
    return Measured(effect, ("no timescale after the " if np.isinf(effect) else "") + _described(worst))


def false_alarms(trial: Trial, window: float, check: Check) -> Measured:
    """Alarms that no injected event explains, for each day of each clock. A gap is a fact, not an alarm."""
    wanted = check.requirement
    clocks = [trial.spelling(name) for name in wanted.clocks] or trial.names
    false = [
        alarm
        for alarm in alarms_of(trial)
        if alarm.kind != "gap"
        and alarm.onset >= trial.method.settle
        and alarm.clock in clocks
        and (not wanted.kinds or alarm.kind in wanted.kinds)
        and not any(explains(event, alarm, window) for event in trial.subject.events)
    ]
    present = np.isfinite(trial.offsets[trial.judged][:, np.isin(trial.names, clocks)]).sum()
    if not present:
        raise NotEvaluatedError("the clocks have no value after the settling time")
    days = present * usual_step(trial.times) / DAY
    first = f"first {spoken(false[0].kind).lower()} in {false[0].clock}" if false else ""
    return Measured(len(false) / days, first, days)
