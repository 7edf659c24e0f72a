"""The stage itself: clocks and orbits in, messages out."""

import numpy as np
import xarray as xr

from navmsg.accuracy import broadcast_accuracy
from navmsg.broadcast import ionosphere_of
from navmsg.ephemeris import TOLERANCE, fit_ephemerides
from navmsg.layout import message_dataset
from navmsg.memory import Memory, restore, save
from navmsg.notes import clock_notes, listed, orbit_notes
from navmsg.prediction import COEFFICIENTS, Status, predict
from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.systems import SYSTEMS, System, is_satellite, to_seconds

_ABSURD_OFFSET = 1e3  # s; far out of the message's range, and still no overflow in the filters

_Arrays = dict[str, np.ndarray]


class MessageGenerator:
    """Makes messages from clock offsets that arrive in pieces, with the result of one long piece."""

    def __init__(self, settings: NavmsgSettings | None = None, state: xr.Dataset | None = None) -> None:
        self.settings = settings or NavmsgSettings()
        self._memory = Memory() if state is None else restore(state, self.settings)

    def state(self) -> xr.Dataset:
        """All that is needed to go on from here, in a bounded size."""
        return save(self._memory, self.settings)

    def process(
        self, clocks: xr.Dataset, orbits: xr.Dataset | None = None, group_delays: xr.Dataset | None = None
    ) -> xr.Dataset:
        """The messages that these epochs release, on (time = toc, clock).

        `clocks` has `offset(time, clock)`, later than any before. `orbits` should reach a few hours beyond
        them on both sides. `group_delays` has `bgd_e5a` and `bgd_e5b`, or `tgd`, on (time, sv), each valid
        from its time on; its `ionosphere_…` attributes are passed on to the records.
        """
        memory, notes = self._memory, list[str]()
        epochs, offsets = self._satellite_offsets(clocks, notes)
        attrs = {name: clocks.attrs.get(name, "unknown") for name in ("reference", "signals")}
        attrs |= {name: getattr(self.settings, name) for name in ("toc_interval", "horizon", "age_of_data")}
        if not memory.system:
            notes.append("no navigation message: there is no Galileo or GPS satellite among the clocks")
            return message_dataset(np.empty(0), [], {}, attrs, notes)

        system = SYSTEMS[memory.system]
        toc, result = predict(memory, epochs, offsets, system, self.settings)
        if orbits is not None:
            group_delays = xr.Dataset(attrs={"origin": "none"}) if group_delays is None else group_delays
            wanted = result["status"] != Status.NO_DATA
            result |= fit_ephemerides(orbits, toc, memory.names, wanted, system, self.settings)
            result |= _group_delays_at(toc, memory.names, group_delays, system)
            centre_of_mass = _without_antenna(orbits, memory.names)
            attrs["centre_of_mass"] = " ".join(centre_of_mass)
            attrs["assumed_antenna"] = orbits.attrs.get("assumed_antenna", "")
            attrs |= ionosphere_of(group_delays) | {
                "group_delays": group_delays.attrs.get("origin", "a table")
            }
            notes += [
                line for one in (orbits, group_delays) for line in one.attrs.get("notes", "").splitlines()
            ]
            notes += orbit_notes(result, memory.names, centre_of_mass, system)
        _finish(result, self.settings.orbit_error, system)
        return message_dataset(toc, memory.names, result, attrs, notes + clock_notes(result, memory.names))

    def _satellite_offsets(self, clocks: xr.Dataset, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """Epochs, and offsets with a column for each satellite that has ever been measured."""
        memory = self._memory
        epochs = _checked_epochs(clocks, memory.previous_epochs[-1])
        values = clocks["offset"].transpose("time", "clock").values
        columns = {
            str(name): values[:, i]
            for i, name in enumerate(clocks["clock"].values)
            if is_satellite(str(name))
        }
        firsts = {
            name: np.isfinite(column).argmax()
            for name, column in columns.items()
            if np.isfinite(column).any()
        }
        start = 0
        if firsts and not memory.system:
            start, name = min((first, name) for name, first in firsts.items())
            memory.system = name[0]
        if others := [name for name in firsts if name[0] != memory.system]:
            notes.append(
                f"a navigation message is of one system, here {memory.system}: {listed(others)} left out"
            )
        memory.admit([name for name in firsts if name[0] == memory.system])
        offsets = np.full((len(epochs), len(memory.names)), np.nan)
        for i, name in enumerate(memory.names):
            if name in firsts:
                offsets[:, i] = np.where(np.isfinite(columns[name]), columns[name], np.nan)
        return epochs[start:], np.clip(offsets[start:], -_ABSURD_OFFSET, _ABSURD_OFFSET)


def generate(
    clocks: xr.Dataset,
    orbits: xr.Dataset | None = None,
    settings: NavmsgSettings | None = None,
    *,
    group_delays: xr.Dataset | None = None,
) -> xr.Dataset:
    """The messages for a whole span at once; see `MessageGenerator.process`."""
    return MessageGenerator(settings).process(clocks, orbits, group_delays)


def _checked_epochs(clocks: xr.Dataset, previous: float) -> np.ndarray:
    if "offset" not in clocks or set(clocks["offset"].dims) != {"time", "clock"}:
        raise NavmsgError("the clocks need a variable offset(time, clock), against the system time")
    if len(set(clocks["clock"].values)) < clocks.sizes["clock"]:
        raise NavmsgError("a clock's name is repeated")
    times = clocks["time"].values
    if times.dtype.kind != "M" or np.isnat(times).any():
        raise NavmsgError("the clocks' times must be dates")
    epochs = to_seconds(times)
    if (backwards := np.diff(epochs, prepend=previous) <= 0).any():
        time = np.datetime_as_string(times[backwards][0], "s")
        raise NavmsgError(f"the epoch {time} is not later than the one before it")
    return epochs


def _group_delays_at(toc: np.ndarray, names: list[str], group_delays: xr.Dataset, system: System) -> _Arrays:
    """Each toc's group delays on the broadcast step: the latest known, else the first, else NaN."""
    result = {name: np.full((len(toc), len(names)), np.nan) for name in system.group_delay_names}
    for variable, values in result.items():
        if variable not in group_delays:
            continue
        table = group_delays[variable].reindex(sv=names).sortby("time")
        for column, series in enumerate(table.transpose("sv", "time").values):
            known = system.group_delay.holds(series)
            if known.any():
                latest = np.searchsorted(to_seconds(table["time"].values[known]), toc, side="right") - 1
                values[:, column] = system.group_delay.rounded(series[known])[np.maximum(latest, 0)]
    return result


def _without_antenna(orbits: xr.Dataset, names: list[str]) -> list[str]:
    """The satellites whose orbit is not that of their antenna."""
    of_antenna = orbits.get("calibrated", orbits.attrs.get("point") != "centre of mass")
    return [
        name
        for name in orbits["sv"].values[~np.broadcast_to(of_antenna, orbits["sv"].shape)].tolist()
        if name in names
    ]


def _finish(result: _Arrays, orbit_error: float, system: System) -> None:
    """Round the accuracy, and blank all that is not to be sent."""
    misfit = result.get("ephemeris_error", np.zeros(1))
    orbit_errors = np.hypot(orbit_error, np.where(misfit > TOLERANCE, misfit, 0.0))
    result["sisa"] = broadcast_accuracy(np.hypot(result["sisa"], orbit_errors), system)
    result["status"][(result["status"] == Status.PREDICTED) & np.isnan(result["sisa"])] = Status.INACCURATE
    for name in (*COEFFICIENTS, "sisa"):
        result[name][result["status"] != Status.PREDICTED] = np.nan
