"""A clock's standing: Avail and Anom of Eq. 12, and the ladder from de-weighting to a new start and back."""

import math

from composite.codes import Action, Kind, Status
from composite.compiling import Record, compiled
from composite.robust.records import PENDING

DECORRELATED_AT = 3.0  # strikes
REINITIALISED_AT = 6.0
FORGIVENESS = 3.0  # recovery times in which one strike lapses
OVERDUE = 2.5  # usual spacings after which a clock is in a gap
FADE = 3.0  # usual spacings in which it then loses its availability
MATURE = 32.0  # noise samples with which a newcomer is trusted fully


@compiled
def log_event(clock: Record, time: float, kind: Kind, size: float, action: Action) -> None:
    """Keep an event for the log."""
    place = min(clock.pending, PENDING - 1)
    clock.event_time[place], clock.event_size[place] = time, size
    clock.event_kind[place], clock.event_action[place] = kind.value, action.value
    clock.pending = place + 1


@compiled
def is_member(clock: Record) -> bool:
    """Whether the clock belongs to the ensemble at this epoch."""
    return clock.listed and clock.atomic and not clock.in_maintenance


@compiled
def _smooth(ramp: float) -> float:
    return ramp * ramp * (3 - 2 * ramp)


@compiled
def trust(clock: Record) -> float:
    """Avail · Anom of Eq. 12."""
    if not is_member(clock) or clock.held > 0 or clock.strikes >= DECORRELATED_AT:
        return 0.0
    maturity = min(clock.lag_count[0] / MATURE, 1.0)
    return _smooth(clock.availability) * _smooth(clock.health) * maturity * maturity


@compiled
def strike(clock: Record, time: float, health: float) -> None:
    """Go down a rung, keeping this share of Anom."""
    clock.health *= health
    clock.strikes += 1
    clock.last_anomaly = time


@compiled
def action_taken(clock: Record, otherwise: Action) -> Action:
    """The rung that the last strike has reached."""
    if is_member(clock) and clock.strikes >= DECORRELATED_AT:
        return Action.REINITIALISED if clock.strikes >= REINITIALISED_AT else Action.DECORRELATED
    return otherwise


@compiled
def recover(ensemble: Record, clock: Record) -> None:
    """The way back, a little with each accepted measurement."""
    rise = min(clock.spacing / ensemble.recovery, 0.25)
    clock.strikes = max(clock.strikes - rise / FORGIVENESS, 0.0)
    clock.availability = min(clock.availability + rise, 1.0) if is_member(clock) else 0.0
    rise = min(rise, clock.spacing / max(clock.convalescence, clock.spacing))
    clock.health = min(clock.health + rise, 1.0) if clock.strikes < DECORRELATED_AT else 0.0
    if clock.health == 1:
        clock.convalescence = 0.0


@compiled
def note_absence(clock: Record, time: float) -> None:
    """Avail fades while a clock is overdue."""
    overdue = (time - clock.last_seen) / clock.spacing - OVERDUE
    if overdue > 0:
        clock.availability = min(clock.availability, max(1 - overdue / FADE, 0.0))


@compiled
def note_presence(clock: Record, time: float) -> bool:
    """Log the gap that this measurement ends, if it ends one."""
    elapsed = time - clock.last_seen
    clock.last_seen = time
    if math.isnan(elapsed):
        return False
    after_gap = elapsed > OVERDUE * clock.spacing
    if after_gap:
        log_event(clock, time - elapsed + clock.spacing, Kind.GAP, elapsed - clock.spacing, Action.DEWEIGHTED)
    # The spacing is the shortest of the last few, so a gap leaves it alone and a new sampling does not.
    clock.slow_epochs = clock.slow_epochs + 1 if elapsed > 1.5 * clock.spacing else 0
    if not elapsed >= clock.spacing or clock.slow_epochs > 3:
        clock.spacing = elapsed
    return after_gap


@compiled
def note_maintenance(clock: Record, time: float, in_maintenance: bool) -> None:
    """Take a clock out, or put it back."""
    if in_maintenance != clock.in_maintenance:
        clock.in_maintenance, clock.availability = in_maintenance, 0.0
        action = Action.REMOVED if in_maintenance else Action.RESTORED
        log_event(clock, time, Kind.MAINTENANCE, math.nan, action)


@compiled
def status(clock: Record) -> Status:
    """The status of a measured clock."""
    if clock.in_maintenance:
        return Status.MAINTENANCE
    if not clock.placed:
        return Status.INITIALISING
    if clock.held > 0:
        return Status.REJECTED
    if not is_member(clock):
        return Status.TRACKED
    if clock.strikes >= DECORRELATED_AT:
        return Status.DECORRELATED
    return (
        Status.NOMINAL if clock.agrees and min(clock.availability, clock.health) == 1 else Status.DEWEIGHTED
    )
