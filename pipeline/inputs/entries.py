"""What one input file holds."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.digests import file_digest
from pipeline.errors import InputError
from pipeline.formats.observations import summarise_observations
from pipeline.formats.recognise import recognise, why_unrecognised
from pipeline.formats.rinex_clock import read_clock
from pipeline.formats.rinex_nav import read_navigation
from pipeline.formats.sp3 import clocks_of, read_sp3
from pipeline.inputs.sampling import usual_interval
from pipeline.notes import notes_of
from pipeline.store.documents import read_netcdf, read_product

CLOCK_PRODUCTS = ("result", "clock", "sp3")
ORBIT_PRODUCTS = ("sp3", "navigation")

_HDF5_SIGNATURE = b"\x89HDF"
_DIFFERENCES = ("offset", "sigma", "island", "island_offset")
_BANDS = {"E": "15", "G": "12"}


@dataclass(frozen=True)
class Entry:
    """Times are ISO strings, so that entries can be kept as JSON."""

    path: str
    kind: str | None = None
    sha256: str = ""
    size: int = 0
    named: bool = False  # by the user, rather than found in a folder
    problem: str = ""  # why it cannot be read
    line: int | None = None
    start: str = ""
    end: str = ""
    interval: float | None = None
    systems: str = ""  # with orbits, or with code and phase on both frequencies
    station: str = ""
    antenna: str = ""
    agency: str = ""
    clocks: list[str] = field(default_factory=list)
    clock_spans: dict[str, list[str]] = field(default_factory=dict)  # day: first and last epoch with clocks
    content: str = ""  # in words, for what has no epochs
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def producer(self) -> tuple[str, ...]:
        """Two signs of who made it: a centre's clock and orbit headers often name it differently."""
        return f"agency {self.agency[:3].upper()}", f"name {self.name[:3].upper()}"

    def error(self) -> InputError:
        """The problem as an error."""
        return InputError(self.problem, self.path, self.line)

    def overlaps(self, start: np.datetime64, end: np.datetime64) -> bool:
        """Whether the file has epochs from `start` up to, but without, `end`."""
        return bool(self.start and np.datetime64(self.start) < end and np.datetime64(self.end) >= start)


def describe(path: Path) -> Entry:
    """Look into a file. What cannot be read gives an entry with a problem."""
    entry = Entry(str(path))
    try:
        if not path.is_file():
            return replace(entry, problem="not a regular file, or a link to nothing")
        entry = replace(entry, size=path.stat().st_size)
        entry = replace(entry, kind="result" if _is_result(path) else recognise(path))
        if entry.kind is None:
            return replace(entry, problem=why_unrecognised(path))
        entry = replace(entry, sha256=file_digest(path))
        return _with_content(entry, path)
    except InputError as error:
        return replace(entry, problem=error.cause, line=error.line)
    except OSError as error:
        return replace(entry, problem=error.strerror or str(error))


def read_clock_product(path: Path, kind: str | None) -> xr.Dataset:
    """The clocks of a RINEX clock file, an SP3 file or a papertime product, at the epochs that have any."""
    if kind == "result":
        clocks = read_product(path, _DIFFERENCES)
        if clocks.attrs["stage"] != "transfer":
            # A later stage's sigma is that of its estimate, not of a measurement.
            clocks = clocks[["offset"]]
        kept = {name: clocks.attrs[name] for name in ("reference", "signals") if name in clocks.attrs}
        clocks.attrs = {**kept, "agency": f"papertime {clocks.attrs['stage']}"}
        return _filled(clocks)
    return _filled(read_clock(path) if kind == "clock" else clocks_of(read_sp3(path)))


def _is_result(path: Path) -> bool:
    with path.open("rb") as file:
        if file.read(len(_HDF5_SIGNATURE)) != _HDF5_SIGNATURE:
            return False
    return read_netcdf(path, ()).attrs.get("stage") in ("transfer", "composite", "reference")


def _with_content(entry: Entry, path: Path) -> Entry:
    if entry.kind == "observations":
        return _with_observations(entry, path)
    if entry.kind == "navigation":
        records = read_navigation(path)
        return replace(with_span(entry, records["toc"].values), systems=_systems(records["sv"].values))
    if entry.kind == "sp3":
        orbits = read_sp3(path)
        known = np.isfinite(orbits["position"].values).all(axis=2)
        entry = _with_clocks(entry, _filled(clocks_of(orbits)))
        entry = replace(entry, interval=entry.interval or usual_interval(orbits["time"].values))
        entry = with_span(entry, orbits["time"].values[known.any(axis=1)])
        return replace(
            entry, systems=_systems(orbits["sv"].values[known.any(axis=0)]), notes=notes_of(orbits)
        )
    if entry.kind in CLOCK_PRODUCTS:
        clocks = read_clock_product(path, entry.kind)
        return with_span(_with_clocks(entry, clocks), clocks["time"].values)
    return entry


def _with_observations(entry: Entry, path: Path) -> Entry:
    summary = summarise_observations(path)
    systems = [
        system
        for system, bands in _BANDS.items()
        if all(_has_code_and_phase(summary.observables.get(system, ()), band) for band in bands)
    ]
    return replace(
        with_span(entry, np.array([summary.start, summary.end], "datetime64[ns]")),
        interval=float(summary.interval) if summary.interval and np.isfinite(summary.interval) else None,
        systems="".join(systems),
        station=summary.station,
        antenna=summary.antenna_type or "",
    )


def _has_code_and_phase(observables: tuple[str, ...], band: str) -> bool:
    types = {name[0] for name in observables if name[1:2] == band}
    return "L" in types and bool(types & {"C", "P"})


def _with_clocks(entry: Entry, clocks: xr.Dataset) -> Entry:
    times = clocks["time"].values
    days = times.astype("datetime64[D]")
    return replace(
        entry,
        interval=usual_interval(times),
        agency=str(clocks.attrs.get("agency", "")),
        clocks=clocks["clock"].values.tolist(),
        clock_spans={
            str(day): [str(time) for time in times[days == day][[0, -1]]] for day in np.unique(days)
        },
        notes=notes_of(clocks),
    )


def with_span(entry: Entry, times: np.ndarray) -> Entry:
    times = times[~np.isnat(times)]
    return replace(entry, start=str(times.min()), end=str(times.max())) if times.size else entry


def _systems(satellites: np.ndarray) -> str:
    return "".join(sorted({str(name)[0] for name in satellites}))


def _filled(clocks: xr.Dataset) -> xr.Dataset:
    known = np.isfinite(clocks["offset"].values)
    if "island_offset" in clocks:
        known |= np.isfinite(clocks["island_offset"].values)
    return clocks.isel(time=known.any(axis=1), clock=known.any(axis=0))
