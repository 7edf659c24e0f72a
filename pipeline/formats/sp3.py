"""SP3 orbit files, versions a to d."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import Lines, distinct, read_times
from pipeline.formats.records import Grid
from pipeline.formats.signals import conventional_signals
from pipeline.formats.source import read_source
from pipeline.formats.sp3_writer import ANTENNA_COMMENT, FLAGS, VALUE_COLUMNS, VALUE_WIDTH, write_sp3
from pipeline.formats.timescales import SECOND, Times, scale_named
from pipeline.notes import with_notes

__all__ = ["clocks_of", "read_sp3", "write_sp3"]

_POSITION_END, _CLOCK_END, _LINE_END = 46, 60, 80
_NO_DATA = 999_999.0
_FIRST_LINE = re.compile(r"#[a-dA-D ][PVpv ][ 0-9]{4} ")


@dataclass(frozen=True)
class _Header:
    epochs: int
    frame: str
    agency: str
    interval: float
    scale: str
    point: str


def read_sp3(path: Path | str, reader: str = "papertime") -> xr.Dataset:
    """The orbits and clocks of an SP3 file. `reader` chooses who reads the positions."""
    if reader not in ("papertime", "gnssrefl"):
        raise InputError(f"unknown SP3 reader {reader!r}; choose papertime or gnssrefl")
    source = read_source(path)
    lines = Lines.of(source.data, source.path)
    lines = lines[~lines.blank()]
    header = _read_header(lines)
    notes: list[str] = []
    lines = _whole_lines(lines, source.data.endswith(b"\n"), header, notes)
    records, times = _dated_records(lines, header.scale)
    orbits, record_of = _tabulate(records, times, notes)
    steps = np.diff(orbits.time.values) / SECOND
    orbits.attrs = {
        "agency": header.agency,
        "frame": header.frame,
        "interval": header.interval if header.interval > 0 or not steps.size else float(np.median(steps)),
        "point": header.point,
        "source": str(source.path),
    }
    orbits = with_notes(orbits, [*source.notes, *(f"{source.path.name}: {note}" for note in notes)])
    if reader == "gnssrefl":
        from pipeline.formats.sp3_gnssrefl import with_gnssrefl_positions

        return with_gnssrefl_positions(orbits, records, record_of)
    return orbits


def clocks_of(orbits: xr.Dataset) -> xr.Dataset:
    """The measured clocks of an orbit set as wide clocks. Predicted values are left out."""
    offset = np.where(orbits.clock_predicted.values, np.nan, orbits.clock_offset.values)
    epochs, satellites = (np.isfinite(offset).any(axis=axis) for axis in (1, 0))
    names = orbits.sv.values[satellites]
    agency = orbits.attrs.get("agency", "")
    clocks = xr.Dataset(
        {"offset": (("time", "clock"), offset[np.ix_(epochs, satellites)], {"units": "s"})},
        coords={"time": orbits.time.values[epochs], "clock": names},
        attrs={key: orbits.attrs[key] for key in ("agency", "source", "notes") if key in orbits.attrs}
        | {
            "reference": f"the timescale of the {agency or 'SP3'} product",
            "signals": conventional_signals(names),
        },
    )
    predicted = np.isfinite(orbits.clock_offset.values).sum() > np.isfinite(offset).sum()
    return with_notes(
        clocks, ["clock values that an orbit file flags as predicted are left out"] * int(predicted)
    )


def _read_header(lines: Lines) -> _Header:
    if len(lines) < 2 or not _FIRST_LINE.match(lines.text(0)) or not lines.text(1).startswith("##"):
        raise InputError("is not an SP3 file: it does not begin with the # and ## lines", lines.path, 1)
    first = lines.text(0)
    comments = lines[lines.starts_with(b"/*")]
    of_antenna = any(ANTENNA_COMMENT in comments.text(index) for index in range(len(comments)))
    return _Header(
        epochs=int(np.nan_to_num(lines[:1].numbers(32, 39, "the number of epochs")[0])),
        frame=first[46:51].strip(),
        agency=first[56:].strip(),
        interval=float(np.nan_to_num(lines[1:2].numbers(24, 38, "the interval")[0])),
        scale=_time_scale(lines),
        # BCT marks orbits tabulated from the broadcast message.
        point="antenna" if of_antenna or first[52:55] == "BCT" else "centre of mass",
    )


def _time_scale(lines: Lines) -> str:
    """The scale on the first %c line of each header. Version a has none and is in GPS time."""
    marked = lines.starts_with(b"%c")
    declaring = lines[marked & ~np.roll(marked, 1)]
    scales: list[str] = []
    for index in range(len(declaring)):
        name = declaring.text(index)[9:12].strip()
        scale = "GPS" if name in ("", "ccc") else scale_named(name)
        if scale is None:
            raise declaring.error(index, f"the time system {name!r} is unknown")
        if scales and scale != scales[0]:
            raise declaring.error(
                index, f"files in {scales[0]} and in {scale} time are spliced; keep them apart"
            )
        scales.append(scale)
    return scales[0] if scales else "GPS"


def _whole_lines(lines: Lines, ended: bool, header: _Header, notes: list[str]) -> Lines:
    """The epoch and position lines that were not cut."""
    is_epoch, is_position = lines.starts_with(b"*"), lines.starts_with(b"P")
    is_end = lines.starts_with(b"EOF")
    known = is_epoch | is_position | is_end | lines.starts_with(b"EP", b"EV", b"/*")
    known |= lines.starts_with(b"#", b"+", b"%", b"V")
    cut = is_position & _ends_within_a_value(lines)
    if not ended and not is_end[-1]:
        # Flags follow the values, so a last line shorter than the one before it may have lost them.
        usual = min(lines.widths[:-1][is_position[:-1]][-1:].max(initial=_CLOCK_END), _LINE_END)
        cut[-1] |= not is_position[-1] or lines.widths[-1] < usual
    _account_for_strays(lines, ~known & ~cut, is_epoch, is_end, notes)
    if cut.any():
        notes.append(f"records that are cut short are left out ({lines[cut].mention()})")
    headers = lines[lines.starts_with(b"##")]
    if len(headers) > 1:
        notes.append(f"{len(headers)} files are spliced, and all are read ({headers[1:].mention()})")
    records = lines[(is_epoch | is_position) & ~cut]
    epochs = int((is_epoch & ~cut).sum())
    if epochs < header.epochs:
        notes.append(f"the header announces {header.epochs} epochs, but the file has {epochs}")
    elif not is_end[-1] and _last_epoch_is_short(records):
        notes.append("the file ends within its last epoch, without an EOF line")
    return records


def _account_for_strays(
    lines: Lines,
    stray: NDArray[np.bool_],
    is_epoch: NDArray[np.bool_],
    is_end: NDArray[np.bool_],
    notes: list[str],
) -> None:
    """Unknown text does no harm in a header or after EOF. Among the records, it may be one of them."""
    order = np.arange(len(lines))
    last_epoch, last_end = (np.maximum.accumulate(np.where(mark, order, -1)) for mark in (is_epoch, is_end))
    if (among_records := stray & (last_epoch > last_end)).any():
        index = np.argmax(among_records)
        raise lines.error(index, f"{lines.text(index)[:40].strip()!r} is not an SP3 record")
    if stray.any():
        notes.append(f"text outside the records is ignored ({lines[stray].mention()})")


def _ends_within_a_value(lines: Lines) -> NDArray[np.bool_]:
    cut = lines.widths < _POSITION_END
    partial = np.flatnonzero(~cut & (lines.widths < _CLOCK_END))
    cut[partial] = lines[partial].strings(_POSITION_END, _CLOCK_END) != b" " * VALUE_WIDTH
    return cut


def _last_epoch_is_short(lines: Lines) -> bool:
    sizes = np.diff(np.flatnonzero(lines.starts_with(b"*")), append=len(lines))
    return bool(sizes.size > 1 and sizes[-1] < sizes[-2])


def _dated_records(lines: Lines, scale: str) -> tuple[Lines, Times]:
    """The position lines, and the time of each."""
    is_epoch = lines.starts_with(b"*")
    if is_epoch.all():
        raise InputError("has no position records", lines.path)
    if not is_epoch[0]:
        raise lines.error(0, "a position record comes before the first epoch line")
    epochs = lines[is_epoch]
    times = read_times(epochs.buffer, epochs.starts + 1, epochs.stops, scale)
    if np.isnat(times).any():
        index = np.argmax(np.isnat(times))
        raise epochs.error(index, f"{epochs.text(index)[1:].strip()!r} is not a date and time")
    return lines[~is_epoch], times[np.cumsum(is_epoch)[~is_epoch] - 1]


def _satellites(records: Lines) -> tuple[list[str], NDArray[np.int64]]:
    firsts, which = distinct(records.characters(1, 4))
    names = []
    for first in firsts:
        text = records.text(first)[1:4]
        if not re.fullmatch(r"[A-Z ][ 0-9][0-9]", text):
            raise records.error(first, f"{text!r} is not a satellite")
        names.append(f"{text[0].strip() or 'G'}{int(text[1:]):02d}")
    return names, which


def _values(records: Lines, what: str, notes: list[str]) -> NDArray[np.float64]:
    """One column in the file's unit, NaN for no data."""
    start = VALUE_COLUMNS[what]
    # Fortran fills a field that overflows with asterisks.
    tails = np.strings.lower(records.strings(start + VALUE_WIDTH - 3, start + VALUE_WIDTH))
    void = (tails == b"***") | (tails == b"nan")
    if void.any():
        notes.append(f"{what} is not given as a number and counts as missing ({records[void].mention()})")
    values = records.numbers(start, np.where(void, start, start + VALUE_WIDTH), what)
    return np.where(np.abs(values) < _NO_DATA, values, np.nan)


def _tabulate(records: Lines, times: Times, notes: list[str]) -> tuple[xr.Dataset, NDArray[np.int64]]:
    """The orbits, and the record that each position comes from."""
    names, which = _satellites(records)
    position = np.stack([_values(records, axis, notes) for axis in "xyz"], axis=1) * 1e3
    located = np.abs(position).sum(axis=1) > 0
    position[~located] = np.nan
    clock = _values(records, "the clock", notes) / 1e6
    clock[(clock == 0) & ~located] = np.nan
    any_grid = Grid.of(times, names, which, records.path)
    grid, clock_grid = any_grid.only(located), any_grid.only(np.isfinite(clock))
    numbers = records.line_numbers
    notes += grid.repeats(numbers, position, "positions") + clock_grid.repeats(numbers, clock, "clocks")

    variables: dict[str, tuple] = {
        "position": (("time", "sv", "axis"), grid.fill(position), {"units": "m"}),
        "clock_offset": (
            ("time", "sv"),
            _without_filler_zeros(clock_grid.fill(clock), notes),
            {"units": "s"},
        ),
    }
    for name, (column, letter) in FLAGS.items():
        flagged = records.column(column) == ord(letter)
        own = clock_grid if name.startswith("clock") else grid
        flags = np.where(own.record >= 0, own.fill(flagged, False), any_grid.fill(flagged, False))
        variables[name] = ("time", "sv"), flags
    coords = {"time": grid.times, "sv": grid.names, "axis": ["x", "y", "z"]}
    return xr.Dataset(variables, coords=coords), grid.record


def _without_filler_zeros(clocks: NDArray[np.float64], notes: list[str]) -> NDArray[np.float64]:
    """Some producers write 0 for no clock. A true 0 is the reference clock, or one passing through."""
    zero = clocks == 0
    sizes = np.where(np.abs(clocks) > 0, np.abs(clocks), np.inf).min(axis=0)
    always = zero.any(axis=0) & np.isinf(sizes)
    is_reference = always & (always.sum() == 1) & np.isfinite(sizes).any()
    filler = zero & ~is_reference & (sizes > 1e-7)
    if filler.any():
        notes.append(f"{filler.sum()} clock values of exactly 0 count as missing")
    return np.where(filler, np.nan, clocks)
