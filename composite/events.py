"""Events, from the compiled loops' logs to the result's variables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from composite.codes import Action, Kind

ACTION_NAMES = {action: action.name.lower() for action in Action} | {Action.DEWEIGHTED: "de-weighted"}


class Event(NamedTuple):
    """What happened to a clock. `time` is the first epoch that shows it, in the filter's seconds."""

    time: float
    clock: str
    kind: Kind
    size: float
    action: Action


def from_log(log: np.ndarray, names: Sequence[str]) -> list[Event]:
    """The events in a compiled loop's log."""
    return [
        Event(time, names[clock], Kind(kind), size, Action(action))
        for time, clock, kind, size, action in log.tolist()
    ]


def as_variables(events: list[Event], origin: np.datetime64) -> dict[str, tuple[str, np.ndarray]]:
    """The variables along `event`, in the order of the onsets."""
    events = sorted(events, key=lambda event: event[:3])
    microseconds = np.round(np.array([event.time for event in events]) * 1e6).astype("timedelta64[us]")
    return {
        "event_time": ("event", (origin + microseconds).astype("datetime64[ns]")),
        "event_clock": ("event", np.array([event.clock for event in events], str)),
        "event_kind": ("event", np.array([event.kind.name.lower() for event in events], str)),
        "event_size": ("event", np.array([event.size for event in events], float)),
        "event_action": ("event", np.array([ACTION_NAMES[event.action] for event in events], str)),
    }
