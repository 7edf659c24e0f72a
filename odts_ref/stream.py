"""The stage from end to end: place the composite, watch the clocks, follow a source, subtract it."""

from difflib import get_close_matches

import numpy as np
import xarray as xr

from odts_ref.composite_datum import Equations, composite_datum
from odts_ref.errors import ReferencingError
from odts_ref.flywheel import Thresholds, run_flywheel
from odts_ref.memory import Memory
from odts_ref.resampling import resample
from odts_ref.result import COMPOSITE, build_result, with_events
from odts_ref.settings import ReferenceSettings
from odts_ref.solution import as_offsets, check_axes
from odts_ref.switching import NO_SOURCE, Sources, follow

_ORIGIN = np.datetime64("2000-01-01", "ns")  # a midnight


def refer(
    odts: xr.Dataset, composite: xr.Dataset | None = None, settings: ReferenceSettings | None = None
) -> xr.Dataset:
    """Refer a clock solution, wide or pairwise and against any reference, to the composite or a master."""
    stream = Reference(settings)
    result = stream.process(odts, composite)
    stream.check_masters()
    return result


def against_source(offsets: np.ndarray, source: np.ndarray, steering: np.ndarray) -> np.ndarray:
    """CLK_i − ODTS_ref. With a master as the source and no steering left, this is Eq. 13."""
    return offsets - source[:, None] - steering[:, None]


class Reference:
    """The reference stage as a causal stream. Pieces give exactly the result of one call."""

    def __init__(self, settings: ReferenceSettings | None = None, state: xr.Dataset | None = None) -> None:
        self._settings = settings or ReferenceSettings()
        self._memory = Memory() if state is None else Memory.from_dataset(state)

    def process(self, odts: xr.Dataset, composite: xr.Dataset | None = None) -> xr.Dataset:
        """Refer the next stretch of time. `composite` covers the same stretch, at any sampling."""
        odts, notes = as_offsets(odts)
        composite = _checked_composite(composite)
        self._check_order(_seconds(odts["time"].values), _seconds(composite["time"].values))
        self._admit([*_names(odts), *_names(composite)])
        offsets = odts["offset"].values.astype(float)
        offsets[np.isinf(offsets)] = np.nan
        has_data = ~np.isnan(offsets).all(axis=1)

        sources = self._sources(odts["time"].values[has_data], _names(odts), offsets[has_data], composite)
        followed, steering = np.full(len(offsets), NO_SOURCE), np.full(len(offsets), np.nan)
        followed[has_data], steering[has_data], switches = follow(
            sources, self._memory.course, self._settings
        )
        datum = np.full(len(offsets), np.nan)
        datum[has_data] = sources.datum[np.arange(has_data.sum()), followed[has_data]]

        on_master = (followed != NO_SOURCE) & (followed != len(sources.names) - 1)
        unreferred = has_data & (followed == NO_SOURCE) & self._settings.automatic
        datum[unreferred] = steering[unreferred] = 0.0
        mode = np.select(
            [on_master, followed != NO_SOURCE, unreferred], ["master", "composite", "odts"], default="none"
        )
        master = np.where(on_master, np.array(sources.names)[followed], "")
        result = build_result(odts, against_source(offsets, datum, steering), mode, master, steering)
        notes += _notes(mode, has_data, [switch.action for switch in switches])
        result = with_events(result, odts["time"].values[has_data], sources.names, switches)
        return result.assign_attrs(notes="\n".join(notes))

    def state(self) -> xr.Dataset:
        """What a new stream needs to go on from here."""
        return self._memory.to_dataset()

    def check_masters(self) -> None:
        """Raise ReferencingError if a clock that the settings name has had no value so far."""
        measured = self._memory.measured
        for name in self._named_clocks():
            if _find(name, measured) is None:
                near = get_close_matches(name.upper(), measured, n=1)
                hint = f"did you mean {near[0]}?" if near else f"it has {', '.join(measured) or 'no clocks'}"
                raise ReferencingError(f"the master {name} is not in the ODTS solution: {hint}")

    def _admit(self, names: list[str]) -> None:
        """A master has a column even before its first value, so that it can be found missing."""
        known = [*self._memory.names, *names]
        self._memory.admit([*names, *(name for name in self._named_clocks() if _find(name, known) is None)])

    def _named_clocks(self) -> list[str]:
        settings = self._settings
        masters = (settings.master, *settings.backup_masters, *(entry.master for entry in settings.schedule))
        return [name for name in masters if name is not None]

    def _check_order(self, seconds: np.ndarray, composite_epochs: np.ndarray) -> None:
        done = np.fmax(self._memory.last_epoch, self._memory.latest.seconds[-1])
        for what, epochs in (("ODTS solution", seconds), ("composite", composite_epochs)):
            if len(epochs) and epochs[0] <= done:
                raise ReferencingError(
                    f"this piece of the {what} starts at {_date(epochs[0])}, but the reference has already "
                    f"reached {_date(done)}: give both for the same stretch of time, in order"
                )
        if len(seconds):
            self._memory.last_epoch = float(seconds[-1])

    def _sources(
        self, times: np.ndarray, names: list[str], offsets: np.ndarray, composite: xr.Dataset
    ) -> Sources:
        """Every clock and the composite against the solution's own reference, with the flywheel's view."""
        memory, settings, seconds = self._memory, self._settings, _seconds(times)
        present = np.array(names, str)[~np.isnan(offsets).all(axis=0)]
        memory.measured = sorted({*memory.measured, *present.tolist()})
        datum = np.full((len(seconds), len(memory.names) + 1), np.nan)
        datum[:, [memory.names.index(name) for name in names]] = offsets

        at_odts = resample(
            composite, _seconds(composite["time"].values), seconds, memory.names, memory.latest
        )
        difference = np.ascontiguousarray(datum[:, :-1] - at_odts.offset)
        equations = Equations(seconds, difference, np.ascontiguousarray(at_odts.variance), at_odts.fresh)
        datum[:, -1] = composite_datum(equations, memory.biases, settings.frequency_limit)

        thresholds = Thresholds(settings.jump_threshold, settings.midnight_jump_threshold)
        flywheel = run_flywheel(
            seconds, datum, at_odts.reinitialised, memory.sources, memory.flywheel_datum, thresholds
        )
        if len(seconds):
            memory.flywheel_datum = float(flywheel.datum[-1])

        plan = settings.plan()
        period = np.searchsorted(_seconds(np.array([entry.time for entry in plan])), seconds, side="right")
        wishes = [(settings.mode, settings.master), *((entry.mode, entry.master) for entry in plan)]
        preferences = [self._preferences(mode, master) for mode, master in wishes]
        return Sources([*memory.names, COMPOSITE], seconds, datum, flywheel, period, preferences)

    def _preferences(self, mode: str, master: str | None) -> list[int]:
        names = self._memory.names
        masters = [name for name in (master, *self._settings.backup_masters) if name is not None]
        found = [_find(name, self._memory.measured) or _find(name, names) or name for name in masters]
        columns = [names.index(name) for name in found]
        return [len(names), *columns] if mode == "composite" else [*columns, len(names)]


def _find(name: str, names: list[str]) -> str | None:
    """The clock that the user typed, in any letter case if there is no exact match."""
    if name in names:
        return name
    return next((other for other in names if other.casefold() == name.casefold()), None)


def _checked_composite(composite: xr.Dataset | None) -> xr.Dataset:
    if composite is None or not composite.sizes.get("time"):
        return xr.Dataset(coords={"time": np.array([], "datetime64[ns]"), "clock": np.array([], str)})
    if "offset" not in composite or set(composite["offset"].dims) != {"time", "clock"}:
        raise ReferencingError("the composite has no offset(time, clock)")
    check_axes(composite, "the composite")
    return composite


def _names(clocks: xr.Dataset) -> list[str]:
    return [str(name) for name in clocks["clock"].values]


def _seconds(times: np.ndarray) -> np.ndarray:
    return (times.astype("datetime64[us]") - _ORIGIN.astype("datetime64[us]")) / np.timedelta64(1, "s")


def _date(seconds: float) -> np.datetime64:
    return _ORIGIN.astype("datetime64[s]") + np.timedelta64(round(seconds), "s")


def _notes(mode: np.ndarray, has_data: np.ndarray, actions: list[str]) -> list[str]:
    notes = []
    if (mode == "odts").any():
        notes.append(
            "Until the composite or a master first has a value, the clocks keep the ODTS solution's own "
            "reference (mode `odts`)."
        )
    if (has_data & (mode == "none")).any():
        notes.append("Automatic switching is off, so epochs without the chosen source have no offsets.")
    if any("at a distance" in action for action in actions):
        notes.append("The reference followed a source at a distance: see `steering` and the switches.")
    if any("out of reach" in action for action in actions):
        notes.append(
            'A scheduled source is too far off for steering to reach it soon: set switching = "immediate" to '
            "step onto it, or raise frequency_limit and drift_limit."
        )
    return notes
