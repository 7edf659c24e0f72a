"""Broadcast records as a table of orbits that is smooth enough to interpolate."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import xarray as xr

from navmsg import kepler
from navmsg.settings import NavmsgError
from navmsg.systems import ELEMENTS, GPS_EPOCH, SECOND, SYSTEMS, to_seconds

# Seconds about toe in which a record is used. Galileo fits forward of toe, GPS on both sides.
_USABLE = {"E": (-1800.0, 10800.0), "G": (-7200.0, 7200.0)}
# Sound records agree to a few metres; beyond this one is wrong or the satellite has manoeuvred.
_DISAGREEMENT = 50.0
_NEEDED = (*ELEMENTS, "af0", "af1", "af2")

_Records = dict[str, np.ndarray]


@dataclass
class _Track:
    position: np.ndarray
    clock_offset: np.ndarray
    manoeuvre: np.ndarray


def tabulate(
    ephemerides: xr.Dataset,
    system: str | None = None,
    interval: float = 300.0,
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
) -> xr.Dataset:
    """Antenna orbits and clocks from broadcast records, every `interval` seconds.

    Successive records differ by decimetres, which would look like clock jumps, so overlapping records are
    blended with weights that rise and fall smoothly. A satellite is NaN where no record covers it, where its
    nearest record is unhealthy or has no accuracy prediction, and where its records disagree (flagged as a
    manoeuvre). Galileo clocks are those of E1/E5a: F/NAV if there is one, else I/NAV moved by the BGDs.
    `start` and `end` default to the span that the records cover, `system` to both Galileo and GPS.
    """
    if not interval > 0:
        raise NavmsgError(f"the interval of an orbit table must be positive, not {interval}")
    records, notes = _usable_records(ephemerides, system)
    times = _epochs(records["toe"], records["sv"], interval, start, end)
    names = np.unique(records["sv"])
    troubles: dict[str, list[str]] = defaultdict(list)
    tracks = [
        _track(_take(records, records["sv"] == name), name, to_seconds(times), troubles)
        for name in names.tolist()
    ]
    notes += [f"{', '.join(satellites)}: {trouble}" for trouble, satellites in troubles.items()]
    positions = np.stack([track.position for track in tracks], axis=1)
    known, grid = np.isfinite(positions[..., 0]), ("time", "sv")
    return xr.Dataset(
        {
            "position": ((*grid, "axis"), positions, {"units": "m"}),
            "clock_offset": (
                grid,
                np.stack([track.clock_offset for track in tracks], axis=1),
                {"units": "s"},
            ),
            "predicted": (grid, known),
            "clock_predicted": (grid, known.copy()),
            "manoeuvre": (grid, np.stack([track.manoeuvre for track in tracks], axis=1)),
            "clock_event": (grid, np.zeros_like(known)),
        },
        coords={"time": times, "sv": names, "axis": ["x", "y", "z"]},
        attrs={
            **({"source": ephemerides.attrs["source"]} if "source" in ephemerides.attrs else {}),
            "agency": "broadcast",
            "frame": "broadcast",
            "interval": float(interval),
            "point": "antenna",
            "notes": "\n".join([*ephemerides.attrs.get("notes", "").splitlines(), *notes]),
        },
    )


def _take(records: _Records, which: np.ndarray | slice) -> _Records:
    return {name: values[which] for name, values in records.items()}


def _usable_records(ephemerides: xr.Dataset, system: str | None) -> tuple[_Records, list[str]]:
    """The records that describe an orbit, one for each satellite and toe, in time order."""
    records = {name: ephemerides[name].values.astype(float) for name in _NEEDED}
    records |= {name: to_seconds(ephemerides[name].values) for name in ("toc", "toe", "transmission_time")}
    records["sv"] = ephemerides["sv"].values.astype(str)
    records["healthy"] = (ephemerides["health"].values == 0) & np.isfinite(ephemerides["accuracy"].values)
    records["inav"] = ephemerides["message"].values == "INAV"
    to_e5a = np.nan_to_num(ephemerides["bgd_e5a"].values - ephemerides["bgd_e5b"].values)
    records["af0"] = records["af0"] + np.where(records["inav"], to_e5a, 0.0)
    records = _take(records, np.isin(records["sv"].astype("U1"), list(system or SYSTEMS)))

    sound = np.all([np.isfinite(records[name]) for name in _NEEDED], axis=0)
    sound &= (records["sqrt_a"] > 4000) & (records["eccentricity"] >= 0) & (records["eccentricity"] < 0.3)
    sound &= np.abs(records["toe"] - records["toc"]) < 86400
    if not sound.any():
        raise NavmsgError(f"there is no usable broadcast record of system {system or 'E or G'}")
    notes = [] if sound.all() else [f"{np.sum(~sound)} broadcast records describe no orbit and were left out"]
    return _one_for_each_toe(_take(records, sound)), notes


def _one_for_each_toe(records: _Records) -> _Records:
    """F/NAV before I/NAV, then the last one sent. A warning in any of them counts."""
    order = np.lexsort((-records["transmission_time"], records["inav"], records["toe"], records["sv"]))
    records = _take(records, order)
    changes = (records["sv"][1:] != records["sv"][:-1]) | (np.diff(records["toe"]) != 0)
    firsts = np.flatnonzero(np.r_[True, changes])
    return _take(records, firsts) | {"healthy": np.logical_and.reduceat(records["healthy"], firsts)}


def _epochs(
    toe: np.ndarray, sv: np.ndarray, interval: float, start: np.datetime64 | None, end: np.datetime64 | None
) -> np.ndarray:
    before, after = np.array([_USABLE[letter] for letter in sv.astype("U1")]).T
    first = (toe + before).min() if start is None else (start - GPS_EPOCH) / SECOND
    last = (toe + after).max() if end is None else (end - GPS_EPOCH) / SECOND
    counts = np.arange(np.ceil(first / interval), np.floor(last / interval) + 1).astype(np.int64)
    return GPS_EPOCH + counts * np.timedelta64(round(interval * 1e9), "ns")


def _track(records: _Records, name: str, seconds: np.ndarray, troubles: dict[str, list[str]]) -> _Track:
    """One satellite's table. Its name is added to the `troubles` that it has."""
    stray = _strays(records, name[0])
    if stray.any():
        troubles["broadcast records that disagree with both neighbours are left out"].append(name)
        records = _take(records, ~stray)
    track = _blend(_take(records, records["healthy"]), name[0], seconds)
    nearest = np.searchsorted((records["toe"][1:] + records["toe"][:-1]) / 2, seconds)
    left_out = ~records["healthy"][nearest] | track.manoeuvre
    track.position[left_out] = track.clock_offset[left_out] = np.nan
    if not records["healthy"].all():
        troubles["no broadcast orbit where the records are marked unhealthy"].append(name)
    if track.manoeuvre.any():
        troubles[f"no broadcast orbit where the records disagree by over {_DISAGREEMENT:.0f} m"].append(name)
    return track


def _positions(records: _Records, letter: str, seconds: np.ndarray) -> np.ndarray:
    return kepler.position(records, records["toe"], seconds - records["toe"], SYSTEMS[letter].gm)


def _strays(records: _Records, letter: str) -> np.ndarray:
    """Records far from both neighbours. A manoeuvre parts a record from one neighbour only."""
    earlier, later = _take(records, np.s_[:-1]), _take(records, np.s_[1:])
    before, after = _USABLE[letter]
    between = (later["toe"] + before + np.minimum(earlier["toe"] + after, later["toe"] - before)) / 2
    distance = np.linalg.norm(
        _positions(earlier, letter, between) - _positions(later, letter, between), axis=-1
    )
    apart = (distance > _DISAGREEMENT) & (later["toe"] - earlier["toe"] <= after - before)
    return np.r_[False, apart] & np.r_[apart, False]


def _weight(elapsed: np.ndarray, letter: str) -> np.ndarray:
    """Highest at toe, and flat at both ends of the usable span, where it is all but zero."""
    before, after = _USABLE[letter]
    return np.cos(np.pi / 2 * elapsed / np.where(elapsed < 0, before, after)) ** 2 + 1e-9


def _blend(records: _Records, letter: str, seconds: np.ndarray) -> _Track:
    before, after = _USABLE[letter]
    first = np.searchsorted(seconds, records["toe"] + before)
    counts = np.searchsorted(seconds, records["toe"] + after, side="right") - first
    record = np.repeat(np.arange(len(counts)), counts)
    epoch = np.arange(counts.sum()) - (np.cumsum(counts) - counts - first)[record]
    pairs = _take(records, record)
    weight = _weight(seconds[epoch] - pairs["toe"], letter)
    total = np.bincount(epoch, weight, len(seconds))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(epoch, weight * values, len(seconds)) / np.where(total > 0, total, np.nan)

    positions = _positions(pairs, letter, seconds[epoch])
    blended = np.stack([mean(coordinate) for coordinate in positions.T], axis=-1)
    spread = np.sqrt(mean(np.sum((positions - blended[epoch]) ** 2, axis=-1)))
    since_toc = seconds[epoch] - pairs["toc"]
    clock = mean(pairs["af0"] + since_toc * (pairs["af1"] + since_toc * pairs["af2"]))
    return _Track(blended, clock, spread > _DISAGREEMENT / 2)
