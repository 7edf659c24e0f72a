"""All that a composite clock remembers, and its passage from a table of values to estimates."""

from dataclasses import dataclass, field

import numpy as np

from composite import roster
from composite.codes import Action, Kind
from composite.coupled.driver import CoupledFilter
from composite.coupled.records import Coupled
from composite.events import Event, from_log
from composite.links import Network
from composite.result import unmeasured
from composite.robust import loop, warmup
from composite.robust.ladder import OVERDUE
from composite.robust.records import NO_GROUP, Estimates, Filter, Measurements
from composite.settings import CompositeSettings
from composite.table import Table, places

BLOCK_VALUES = 100_000  # filtered at a time, so that the work arrays stay small
NO_EPOCHS = np.array([], "datetime64[ns]")


@dataclass
class Engine:
    """Clocks are kept in the order of their names, so the input's order cannot matter."""

    settings: CompositeSettings
    origin: np.datetime64 | None = None  # the midnight before the first epoch
    last_time: np.datetime64 | None = None
    pairwise: bool = False
    signals: str = "unknown"
    names: list[str] = field(default_factory=list)
    robust: Filter = field(default_factory=lambda: roster.new_filter(0))
    coupled: CoupledFilter = field(default_factory=lambda: CoupledFilter([], Coupled.new(0)))
    network: Network = field(default_factory=Network)
    held: Table = field(default_factory=lambda: Table.blank(NO_EPOCHS, []))  # the warm-up so far

    @property
    def started(self) -> bool:
        """Whether the warm-up is over."""
        return bool(self.robust.ensemble["epochs"][0])

    def seconds(self, time: np.ndarray) -> np.ndarray:
        """Times as the filter counts them."""
        return (time - self.origin) / np.timedelta64(1, "s") if len(time) else np.zeros(0)

    def take(self, table: Table, final: bool = False) -> tuple[Table, Estimates, list[Event]]:
        """Filter what can be filtered now: the table of those epochs, their estimates and the events."""
        if not set(table.names) <= set(self.names):
            names = sorted({*self.names, *table.names})
            self.names, self.robust = names, roster.with_clocks(self.robust, self.names, names)
            roster.configure(self.robust, names, self.settings)
        first = 0
        if not self.started:
            table = self.held.followed_by(table)
            has_data = (table.group != NO_GROUP).any(axis=1)
            rows, complete = warmup.warm_up_rows(self.seconds(table.time), has_data, self.settings.warm_up)
            if not (complete or final):
                self.held = table.with_clocks(table.names)  # a copy: the caller may reuse its arrays
                return table.rows(slice(0)), unmeasured(0, len(table.names)), []
            self.held, first = Table.blank(NO_EPOCHS, []), rows.start
            if has_data.any():
                self._start(table.rows(rows))
        return table, *self._filter(table, first)

    def _measurements(self, table: Table) -> Measurements:
        table = table.with_clocks(self.names)
        mask = roster.maintenance_mask(self.settings, table.time, self.names)
        return Measurements(self.seconds(table.time), table.value, table.sigma, table.group, mask)

    def _start(self, table: Table) -> None:
        self.robust.ensemble["has_reference"] = not self.pairwise
        warmup.start(self.robust, self._measurements(table))
        self.coupled.records.common["time"] = self.robust.ensemble["time"]

    def _filter(self, table: Table, first: int) -> tuple[Estimates, list[Event]]:
        out, events = Estimates.empty(len(table.time), len(table.names)), []
        for whole, part in zip(out, unmeasured(first, len(table.names)), strict=True):
            whole[:first] = part
        columns, coupled = places(table.names, self.names), self.settings.algorithm != "robust"
        block = max(BLOCK_VALUES // max(len(self.names), 1), 1)
        for start in range(first, len(table.time), block):
            rows = slice(start, start + block)
            data = self._measurements(table.rows(rows))
            passed = loop.run(self.robust, data, screening=coupled)
            events += from_log(passed.log, self.names)
            if coupled:
                events += self.coupled.refilter(passed, data.time, self.names, self.settings)
            for whole, part in zip(out, passed.estimates, strict=True):
                whole[rows] = part.take(columns, axis=1) if part.ndim == 2 else part
        return out, events

    def undecided(self) -> list[Event]:
        """The gaps and trials that are open, as they look now."""
        now, events = self.robust.ensemble["time"][0], []
        for name, clock in zip(self.names, self.robust.clocks, strict=True):
            onset = clock["last_seen"] + clock["spacing"]
            if now - clock["last_seen"] >= (OVERDUE - 1) * clock["spacing"]:
                events.append(Event(onset, name, Kind.GAP, now - clock["last_seen"], Action.DEWEIGHTED))
            if clock["placed"] and clock["held"] > 0:
                held, least = slice(clock["held"]), max(clock["least_jump"], self.settings.min_phase_jump)
                events += _likeliest(name, clock["held_time"][held], clock["held_value"][held], least)
        return events


def _likeliest(name: str, time: np.ndarray, residual: np.ndarray, least_jump: float) -> list[Event]:
    """What an unfinished trial most resembles."""
    if len(time) == 1:
        return [Event(time[0], name, Kind.OUTLIER, residual[0], Action.REJECTED)]
    steps, rate, events = np.diff(residual, prepend=0.0), np.median(np.diff(residual) / np.diff(time)), []
    ramp = rate * np.median(np.diff(time))
    if abs(ramp) > min(abs(steps[0]) / 2, least_jump) and (np.abs(steps[1:] - ramp) < abs(ramp) / 2).all():
        events, steps = [Event(time[0], name, Kind.FREQUENCY_JUMP, rate, Action.REJECTED)], steps - ramp
    jumps = np.flatnonzero(np.abs(steps) > least_jump)
    return events + [Event(time[at], name, Kind.PHASE_JUMP, steps[at], Action.REJECTED) for at in jumps]
