"""What came of each event: whether and when it was caught, and what it did to the timescale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from composite.codes import Status
from pipeline.simulation.events import Occurrence
from pipeline.validation.consensus import median
from pipeline.validation.subjects import SECOND
from pipeline.validation.trial import Trial

ABSENCES = ("gap", "clock_removed", "station_outage")
_UNDISTURBED = (Status.NOMINAL, Status.TRACKED)
# The composite's names for a fault in a clock, and the events that they stand for.
_ALARMS = {
    "outlier": "outlier",
    "residual": "outlier",
    "phase_jump": "phase_jump",
    "frequency_jump": "frequency_jump",
    "drift_jump": "drift_jump",
    "noise": "degraded",
    "gap": "gap",
}
_DATING_ERROR = 3600.0  # s: how long before its true onset the composite may date an event
_TREND_TIME = 6 * 3600.0
_EFFECT_DECIMALS = 15  # less than a femtosecond is rounding


class Alarm(NamedTuple):
    kind: str
    clock: str
    onset: float


@dataclass(frozen=True)
class Outcome:
    event: Occurrence
    group: str  # the clocks that were hit together
    swept: bool
    delay: float  # infinite if it was missed, NaN if there is nothing to detect
    watched: float  # how long the run goes on after the onset
    after: np.ndarray  # s since the onset
    effect: np.ndarray | None  # the largest effect so far, at those times; None without a twin run

    def effect_within(self, time: float) -> float:
        """NaN if it is not known."""
        last = int(np.searchsorted(self.after, time, side="right")) - 1
        return np.nan if self.effect is None or last < 0 else float(self.effect[last])


def alarms_of(trial: Trial) -> list[Alarm]:
    if (result := trial.composite) is None:
        return []
    onsets = (result["event_time"].values - trial.times[0]) / SECOND
    rows = zip(onsets, *(result[f"event_{key}"].values for key in ("clock", "kind", "action")), strict=True)
    alarms = (
        Alarm(_ALARMS[kind], str(clock), float(onset))
        for onset, clock, kind, action in rows
        if kind in _ALARMS and action != "restored"
    )
    return list(dict.fromkeys(alarms))


def explains(event: Occurrence, alarm: Alarm, window: float) -> bool:
    """Whether an alarm can be put down to the event: in its clock, while it lasts or soon after."""
    lasting = event.kind in ("degraded", "drift_jump")
    end = event.end if lasting or np.isfinite(event.end) else event.onset
    return alarm.clock == event.clock and event.onset - _DATING_ERROR <= alarm.onset <= end + window


def outcomes(trial: Trial, twin: Trial | None, window: float, *, swept: bool = False) -> list[Outcome]:
    """The outcome of each of the trial's events. `twin` is the same run without them."""
    events = [event for event in trial.subject.events if swept or event.onset >= trial.method.settle]
    if not events:
        return []
    alarms = alarms_of(trial)
    moved = None if twin is None else _moved(trial, twin)
    found = []
    for event in events:
        epochs = (trial.seconds >= event.onset) & (trial.seconds <= event.onset + window)
        found.append(
            Outcome(
                event,
                _group(events) if swept else event.clock,
                swept,
                _delay(trial, event, alarms, window),
                trial.seconds[-1] - event.onset,
                trial.seconds[epochs] - event.onset,
                None if moved is None else _effect(trial.seconds, moved, event.onset, epochs),
            )
        )
    return found


def _group(events: Sequence[Occurrence]) -> str:
    names = [event.clock for event in events]
    return "+".join(names) if len(names) <= 3 else f"{len(names)} clocks"


def _moved(trial: Trial, twin: Trial) -> np.ndarray:
    """The timescale less that of the twin. Both runs have the same measurement noise, which cancels."""
    return trial.against_input - twin.against_input[: len(trial.seconds)]


def _effect(seconds: np.ndarray, moved: np.ndarray, onset: float, epochs: np.ndarray) -> np.ndarray:
    """Earlier events have already parted the twins, so the trend before the onset is taken out.

    An epoch without a timescale is the worst effect of all.
    """
    before = np.flatnonzero((seconds < onset) & (seconds >= onset - _TREND_TIME) & np.isfinite(moved))
    trend = np.zeros(epochs.sum())
    if len(before):
        rates = np.diff(moved[before]) / np.diff(seconds[before])
        rate = median(rates, axis=0) if len(rates) else 0.0
        trend = moved[before[-1]] + rate * (seconds[epochs] - seconds[before[-1]])
    sizes = np.round(np.abs(moved[epochs] - trend), _EFFECT_DECIMALS)
    return np.maximum.accumulate(np.where(np.isnan(sizes), np.inf, sizes))


def _delay(trial: Trial, event: Occurrence, alarms: list[Alarm], window: float) -> float:
    """The log dates an event back to its onset, so the delay is to the first change of the clock's status."""
    if event.kind == "clock_added":
        return np.nan
    named = [
        alarm.onset
        for alarm in alarms
        if alarm.clock == event.clock
        and -_DATING_ERROR <= alarm.onset - event.onset <= window
        and (alarm.kind == "gap") == (event.kind in ABSENCES)
    ]
    if not named or trial.composite is None:
        return np.inf
    status = trial.composite["status"].sel(clock=event.clock).reindex(time=trial.times).values
    flagged = ~np.isin(status, _UNDISTURBED) & (status != np.roll(status, 1))
    reactions = trial.seconds[flagged & (trial.seconds >= event.onset)] - event.onset
    if len(reactions) and reactions[0] <= window:
        return float(reactions[0])
    return max(named) - event.onset if max(named) >= event.onset else np.inf
