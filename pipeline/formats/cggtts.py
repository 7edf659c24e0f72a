"""CGGTTS files, reduced to one laboratory's clock against system time from all satellites in view."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.cggtts_tracks import Track, read_tracks
from pipeline.formats.fields import mention
from pipeline.formats.source import read_source
from pipeline.formats.timescales import MJD_EPOCH, SECOND, Times, to_system_time
from pipeline.notes import with_notes

__all__ = ["read_cggtts"]

_SYSTEM_TIMES = {
    "G": "GPS time",
    "E": "Galileo system time",
    "R": "GLONASS time",
    "C": "BeiDou time",
    "J": "QZSS time",
    "I": "NavIC time",
}
_IONOSPHERE_FREE = {"L3P": "L1/L2", "L3E": "E1/E5a", "L3B": "B1/B2", "L3Q": "L1/L5"}
_SIGNAL_ORDER = (*_IONOSPHERE_FREE, "L1P", "L1C", "E1", "B1i")

# The BIPM schedule: 89 tracks, 16 minutes apart, repeated every sidereal day.
_SCHEDULE_START = MJD_EPOCH + np.timedelta64(50_722, "D") + 120 * SECOND
_CYCLE, _SPACING, _TRACKS_PER_CYCLE, _FULL_LENGTH = 1436 * 60 * SECOND, 960 * SECOND, 89, 780

_OUTLIER_SIGMAS, _SMALLEST_OUTLIER, _FEWEST_TO_VOTE = 6, 10e-9, 3
_MAD_TO_SIGMA = 1.4826


def read_cggtts(path: Path | str) -> xr.Dataset:
    """Wide clocks with one column, the laboratory, at the middle of each scheduled track.

    The attribute `system` is the letter of the system whose time is the reference.
    """
    source = read_source(path)
    notes: list[str] = []
    content = read_tracks(source, notes)
    tracks = pd.DataFrame(content.tracks, columns=Track._fields)
    usable = tracks.offset.notna() & (tracks.length > 0) & (tracks.elevation > 0)
    tracks = _keep(tracks, usable, "tracks without an offset, length or elevation are left out", notes)
    if tracks.empty:
        raise InputError("has no track with an offset", source.path)
    tracks = _of_one_signal(tracks, notes)
    tracks, signals = _with_best_ionosphere(tracks, notes)
    tracks = _on_schedule(tracks, notes)
    if tracks.empty:
        raise InputError("has no track within the BIPM schedule", source.path)
    tracks = tracks.assign(weight=np.sin(tracks.elevation) ** 2 * tracks.length / _FULL_LENGTH)
    means = _all_in_view(_without_outliers(tracks, notes))

    system = tracks.satellite.iloc[0][0]
    clocks = xr.Dataset(
        {name: (("time", "clock"), means[[name]].to_numpy(copy=True), {"units": "s"}) for name in means},
        coords={"time": to_system_time(means.index.to_numpy(), "UTC"), "clock": [content.laboratory]},
        attrs={
            "reference": _SYSTEM_TIMES.get(system, f"the time of system {system}"),
            "signals": signals,
            "system": system,
            "receiver": content.receiver,
            "source": str(source.path),
        },
    )
    return with_notes(clocks, [*source.notes, *(f"{source.path.name}: {note}" for note in notes)])


def _keep(tracks: pd.DataFrame, kept: pd.Series, note: str, notes: list[str]) -> pd.DataFrame:
    if not kept.all():
        notes.append(f"{note} ({mention(tracks.line[~kept].to_numpy())})")
    return tracks[kept]


def _of_one_signal(tracks: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The system with most tracks, and its preferred signal among those that are well tracked."""
    systems = tracks.satellite.str[0]
    tracks = _keep(tracks, systems == systems.mode()[0], "tracks of other systems are left out", notes)
    counts = tracks.signal.value_counts().sort_index()
    signal = next(
        (name for name in _SIGNAL_ORDER if 2 * counts.get(name, 0) >= counts.max()), counts.idxmax()
    )
    if len(counts) > 1:
        notes.append(f"of the signals {', '.join(counts.index)}, {signal} is used")
    tracks = tracks[tracks.signal == signal]
    repeated = tracks.duplicated(["satellite", "start"], keep="last")
    return _keep(tracks, ~repeated, "of repeated tracks, the last is used", notes)


def _with_best_ionosphere(tracks: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """A single signal's offset is less the modelled delay. The measured one makes it ionosphere-free."""
    signal = tracks.signal.iloc[0]
    if signal in _IONOSPHERE_FREE:
        return tracks, _IONOSPHERE_FREE[signal]
    correction = tracks.modelled_ionosphere - tracks.measured_ionosphere
    # Some single-frequency receivers fill the column with zeros.
    if (correction.notna() & (tracks.measured_ionosphere != 0)).mean() <= 0.5:
        return tracks, f"{signal} with the modelled ionosphere"
    tracks = tracks.assign(offset=tracks.offset + correction)
    tracks = _keep(tracks, correction.notna(), "tracks without a measured ionosphere are left out", notes)
    return tracks, f"{signal} with the measured ionosphere"


def _on_schedule(tracks: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The offsets at the middle of the scheduled tracks, so that all laboratories have the same epochs."""
    middle = tracks.start.to_numpy(dtype="datetime64[ns]") + tracks.length.to_numpy() * (SECOND / 2)
    epoch = _scheduled_middle(middle)
    shift = (epoch - middle) / SECOND
    # A track's own slope is mostly multipath. The median slope is the clock's.
    rate = tracks.rate.median() if tracks.rate.notna().any() else 0.0
    # Pulses repeat every second, and some receivers write -1 µs as 0.999999 s.
    offset = tracks.offset - tracks.offset.round() + rate * shift
    near = pd.Series(np.abs(shift) <= _SPACING / SECOND / 2, index=tracks.index)
    return _keep(
        tracks.assign(epoch=epoch, offset=offset), near, "tracks off the BIPM schedule are left out", notes
    )


def _scheduled_middle(times: Times) -> Times:
    first_middle = _SCHEDULE_START + _FULL_LENGTH * SECOND // 2
    cycles, into_cycle = np.divmod(times - first_middle + _SPACING // 2, _CYCLE)
    return (
        first_middle + cycles * _CYCLE + np.minimum(into_cycle // _SPACING, _TRACKS_PER_CYCLE - 1) * _SPACING
    )


def _without_outliers(tracks: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One unhealthy satellite must not spoil the mean."""
    epochs = tracks.groupby("epoch").offset
    error = (tracks.offset - epochs.transform("median")).abs()
    outvoted = epochs.transform("size") >= _FEWEST_TO_VOTE
    if not outvoted.any():
        return tracks
    limit = max(_OUTLIER_SIGMAS * _MAD_TO_SIGMA * error[outvoted].median(), _SMALLEST_OUTLIER)
    return _keep(
        tracks, ~outvoted | (error <= limit), "tracks far from the others of their epoch are left out", notes
    )


def _all_in_view(tracks: pd.DataFrame) -> pd.DataFrame:
    """The weighted mean at each epoch, and its sigma from the scatter of all the file's tracks."""
    weights = tracks.weight.groupby(tracks.epoch).sum()
    mean = (tracks.weight * tracks.offset).groupby(tracks.epoch).sum() / weights
    means = pd.DataFrame({"offset": mean})
    squares = (tracks.weight * (tracks.offset - tracks.epoch.map(mean)) ** 2).sum()
    if len(tracks) > len(mean) and squares > 0:
        means["sigma"] = np.sqrt(squares / (len(tracks) - len(mean)) / weights)
    return means
