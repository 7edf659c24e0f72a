"""The stage's entry points."""

import copy

import numpy as np
import xarray as xr

from composite import roster, saving
from composite.engine import NO_EPOCHS, Engine
from composite.errors import CompositeError
from composite.events import Event
from composite.result import as_dataset
from composite.settings import CompositeSettings
from composite.table import Table, epochs_of, read_wide


class CompositeClock:
    """The composite clock as a causal stream. Any division into pieces gives the same result, to the bit.

    With a `state` from `state()` it carries on where that one stopped.
    """

    def __init__(self, settings: CompositeSettings | None = None, state: xr.Dataset | None = None) -> None:
        settings = settings or CompositeSettings()
        roster.check_presets(settings)
        self._engine = Engine(settings) if state is None else saving.restore(state, settings)

    def process(self, differences: xr.Dataset) -> xr.Dataset:
        """Take any number of later epochs, wide or pairwise, with any clocks.

        Returns their estimates, and the events that they have decided. The epochs of the warm-up are held
        back until it is complete, and then come with the piece that completes it.
        """
        return self._advance(*self._read(differences), final=False)

    def finish(self) -> xr.Dataset:
        """What is held back, epochs and open events, as if the data ended here. The state stays as it is."""
        twin = copy.deepcopy(self)
        return twin._advance(Table.blank(NO_EPOCHS, self._engine.names), [], final=True)

    def state(self) -> xr.Dataset:
        """All that is needed to carry on. Its size does not grow with time, and `to_netcdf` can store it."""
        return saving.save(self._engine)

    def _read(self, differences: xr.Dataset) -> tuple[Table, list[Event]]:
        engine, pairwise = self._engine, "difference" in differences
        if not pairwise and "offset" not in differences:
            raise CompositeError("clock differences need `offset(time, clock)` or `difference(time, link)`")
        time = epochs_of(differences, engine.last_time)
        origin = engine.origin
        if origin is None and len(time):
            origin = time[0].astype("datetime64[D]").astype("datetime64[ns]")
        if pairwise:
            seconds = (time - origin) / np.timedelta64(1, "s") if len(time) else np.zeros(0)
            table, events = engine.network.reduce(differences, time, seconds, engine.settings.threshold)
        else:
            table, events = read_wide(differences, time), []
        if len(time):  # only now, so that a refused piece leaves no trace
            engine.origin, engine.last_time, engine.pairwise = origin, time[-1], pairwise
        engine.signals = str(differences.attrs.get("signals", engine.signals))
        return table, events

    def _advance(self, table: Table, link_events: list[Event], final: bool) -> xr.Dataset:
        engine = self._engine
        table, estimates, events = engine.take(table, final)
        attrs = {
            "reference": f"the composite clock ({engine.settings.algorithm})",
            "signals": engine.signals,
            "algorithm": engine.settings.algorithm,
        }
        if final:
            events += engine.undecided()
            if notes := _closing_notes(engine):
                attrs["notes"] = "\n".join(notes)
        origin = np.datetime64(0, "ns") if engine.origin is None else engine.origin
        return as_dataset(table.time, table.names, estimates, events + link_events, origin, attrs)


def _closing_notes(engine: Engine) -> list[str]:
    clocks = engine.robust.clocks
    seen = ~np.isnan(clocks["last_seen"])
    names = np.array(engine.names, str)
    notes = roster.unknown_clocks(engine.settings, list(names[seen]))
    noisy = names[seen & clocks["started"] & ~clocks["atomic"]]
    if len(noisy):
        listed = ", ".join(noisy[:6]) + (f" and {len(noisy) - 6} more" if len(noisy) > 6 else "")
        notes.append(f"tracked without weight, as not of atomic grade: {listed}")
    if seen.sum() == 1:
        notes.append(f"{names[seen][0]} is the only clock, so the composite clock is that clock")
    running_free = names[seen & clocks["declared_steered"] & clocks["listed"] & ~clocks["steered"]]
    if len(running_free):
        notes.append(
            f"taken as free-running at the end, as not at the frequency of CC: {', '.join(running_free)}"
        )
    return notes


def combine(differences: xr.Dataset, settings: CompositeSettings | None = None) -> xr.Dataset:
    """CLK_i − CC for every clock of a wide or pairwise Dataset, with weights and events."""
    settings = settings or CompositeSettings()
    stream = CompositeClock(settings)
    table, events = stream._read(differences)
    if np.isnan(table.value).all():
        raise CompositeError("the clock differences hold no values")
    if unknown := roster.unknown_clocks(settings, table.names):
        raise CompositeError("; ".join(unknown))
    return stream._advance(table, events, final=True)
