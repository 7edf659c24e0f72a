"""Clock tables: CSV as people save it, wide (time,CLK1,CLK2,…) or pairwise (time,clock_a,clock_b,value)."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import Lines, decode, mention
from pipeline.formats.records import refuse_huge_grid
from pipeline.formats.signals import UNKNOWN
from pipeline.formats.source import read_source
from pipeline.formats.spreadsheet import plain_cell
from pipeline.formats.table_headings import PER_SECOND, unit_named
from pipeline.formats.table_layout import declarations
from pipeline.formats.table_options import TableOptions
from pipeline.formats.table_rows import RowReader, Texts
from pipeline.formats.table_text import TableText, refuse_undecoded, take_apart
from pipeline.formats.table_writer import write_table
from pipeline.formats.times import TimeError, parse_times
from pipeline.formats.timescales import Times
from pipeline.notes import with_notes

__all__ = ["TableOptions", "read_table", "write_table"]

_UNIT_IN_PROSE = re.compile(r"(?:\bin +|[\[(])(\w+)\b")
_UNDECLARED_SCALE = "a table that declares no time scale is taken to be in GPS/Galileo system time"
_NOTABLE_MOVE = 1e-3


def read_table(path: Path | str, options: TableOptions | None = None) -> xr.Dataset:
    """The clocks of a table, in the wide or the pairwise layout as the table has them."""
    options = options or TableOptions()
    source = read_source(path)
    notes: list[str] = []
    text = take_apart(source, options.encoding, notes)
    try:
        declared = declarations(text.remarks)
    except InputError as error:
        raise InputError(error.cause, source.path, error.line) from None
    per_second = _units(text, declared.get("unit"), options.unit)
    rows = RowReader(text.rows, text.columns, text.layout.delimiter, notes).read(options.decimal)
    rows.values /= per_second
    epochs, epoch_of = _epochs(rows.time, text, declared.get("time scale"), options, notes)
    _note_oddities(text, rows.values, notes)

    if text.columns.names:
        clocks = _named_rows(text.rows, epochs, epoch_of, rows.names, rows.values, notes)
    else:
        offset = _merged(text.rows, epoch_of, epochs.size, rows.values, list(text.columns.values), notes)
        coords = {"time": epochs, "clock": list(text.columns.values)}
        clocks = xr.Dataset({"offset": (("time", "clock"), offset, {"units": "s"})}, coords=coords)
    clocks.attrs = {
        "reference": declared.get("reference", "the table's reference"),
        "signals": declared.get("signals", UNKNOWN),
        "source": str(source.path),
    }
    # The one note that most tables have is not tied to a file, so that a run shows it once.
    named = [note if note == _UNDECLARED_SCALE else f"{source.path.name}: {note}" for note in notes]
    return with_notes(clocks, [*source.notes, *named])


def _header_error(text: TableText, cause: str) -> InputError:
    return InputError(cause, text.rows.path, text.layout.header_line + 1)


def _units(text: TableText, declared: str | None, option: str | None) -> NDArray[np.float64]:
    """How many of each value column's units make a second."""
    columns = text.columns
    default = declared or columns.units.get(columns.values["value"] if columns.names else -1) or option
    lacking = [index for index in columns.values.values() if index not in columns.units]
    if default is None and lacking:
        if set(columns.units.values()) - {"s"}:
            heading = columns.headings[lacking[0]]
            raise _header_error(
                text, f"{heading!r} has no unit, unlike other columns: write it as '{heading} [s]'"
            )
        for number, remark in text.remarks:
            units = (unit_named(word) for word in _UNIT_IN_PROSE.findall(remark) if not word.isupper())
            if unit := next((unit for unit in units if unit not in (None, "s")), None):
                fix = f"add a line '# unit: {unit}' or '# unit: s', or set unit in [table]"
                raise InputError(
                    f"{unit} is mentioned, but no unit is declared: {fix}", text.rows.path, number
                )
    return np.array(
        [PER_SECOND[columns.units.get(index) or default or "s"] for index in columns.values.values()]
    )


def _epochs(
    texts: Texts, text: TableText, declared: str | None, options: TableOptions, notes: list[str]
) -> tuple[Times, NDArray[np.int64]]:
    """The sorted epochs, and which of them each row has."""
    if declared and text.columns.scale and declared != text.columns.scale:
        raise _header_error(
            text, f"the time scale is declared as {declared} and as {text.columns.scale}: keep to one"
        )
    scale = declared or text.columns.scale or options.time_scale
    try:
        parsed = parse_times(texts.characters, scale, options.date_order, text.columns.julian)
    except TimeError as error:
        raise text.rows.error(texts.first_row(error.index), error.cause) from None
    if parsed.zoned and scale is None:
        notes.append("times with a Z or a zone offset are UTC, and are converted to system time")
    elif parsed.zoned and scale != "UTC":
        notes.append(f"times are taken to be in {scale} time, as declared, despite their Z or zone offset")
    elif scale is None and not parsed.scaled:
        notes.append(_UNDECLARED_SCALE)
    if parsed.moved_seconds > _NOTABLE_MOVE:
        notes.append(f"rounded MJDs are put back on their grid, by up to {parsed.moved_seconds:.2g} s")
    epochs, epoch_of_text = np.unique(parsed.times, return_inverse=True)
    return epochs, epoch_of_text[texts.which]


def _note_oddities(text: TableText, values: NDArray[np.float64], notes: list[str]) -> None:
    if np.isnan(values[:, :1] if text.columns.names else values).all():
        raise _header_error(text, "the table has no values")
    if ignored := [text.columns.headings[index] or f"number {index + 1}" for index in text.columns.ignored]:
        notes.append(f"columns that hold no clock values are ignored: {', '.join(ignored)}")
    if (np.abs(values[:1000]) > 1).sum() > np.isfinite(values[:1000]).sum() / 2:
        notes.append(
            "most values exceed a second; if they are in another unit, add a line such as '# unit: ns'"
        )


def _merged(
    lines: Lines,
    slot: NDArray[np.int64],
    slots: int,
    values: NDArray[np.float64],
    names: list[str],
    notes: list[str],
) -> NDArray[np.float64]:
    """The rows of values in their slots. Rows that share a slot must agree wherever both have a value."""
    if slot.size == slots and (np.diff(slot) == 1).all():
        return values
    merged = np.full((slots, values.shape[1]), np.nan)
    merged[slot] = values
    taken = np.zeros(slots, dtype=bool)
    taken[slot] = True
    if taken.sum() == slot.size:
        return merged
    sharing = np.flatnonzero(pd.Series(slot).duplicated(keep=False))
    for column, name in enumerate(names):
        rows = sharing[np.isfinite(values[sharing, column])]
        # Assigned backwards, the first row of a slot is the one that stays.
        merged[slot[rows[::-1]], column] = values[rows[::-1], column]
        differing = rows[merged[slot[rows], column] != values[rows, column]]
        if differing.size:
            later = differing[0]
            earlier = rows[np.argmax(slot[rows] == slot[later])]
            both = f"{values[later, column]:.15g} s here and {values[earlier, column]:.15g} s"
            cause = f"{name} is {both} on line {lines.line_numbers[earlier]}, for the same time"
            raise lines.error(later, f"{cause}: delete one row, or write the times with more digits")
    repeats = sharing[pd.Series(slot[sharing]).duplicated()]
    notes.append(f"repeated rows count once ({mention(lines.line_numbers[repeats])})")
    return merged


def _named_rows(
    lines: Lines,
    epochs: Times,
    epoch_of: NDArray[np.int64],
    texts: list[Texts],
    values: NDArray[np.float64],
    notes: list[str],
) -> xr.Dataset:
    """Clocks from rows that name a link, or one clock."""
    names, ends = _clock_names(lines, texts, notes)
    pairwise = len(ends) == 2
    if pairwise and (looped := ends[0] == ends[1]).any():
        row = np.argmax(looped)
        raise lines.error(
            row, f"{str(names[ends[0][row]])!r} is compared with itself (letter case does not count)"
        )
    series_of, series = pd.factorize(ends[0] * len(names) + ends[-1], sort=True)
    refuse_huge_grid(epochs.size, series.size, lines.path)
    variables = ["difference" if pairwise else "offset", "sigma"][: values.shape[1]]
    if "sigma" in variables:
        _screen_sigmas(lines, values, notes)
    merged = _merged(
        lines, epoch_of * series.size + series_of, epochs.size * series.size, values, variables, notes
    )

    clock_a, clock_b = (names[end] for end in np.divmod(series, len(names)))
    dims = "time", "link" if pairwise else "clock"
    coords = {"clock_a": ("link", clock_a), "clock_b": ("link", clock_b)} if pairwise else {"clock": clock_a}
    grids = [np.ascontiguousarray(column).reshape(epochs.size, series.size) for column in merged.T]
    data = {name: (dims, grid, {"units": "s"}) for name, grid in zip(variables, grids, strict=True)}
    return xr.Dataset(data, coords={"time": epochs, **coords})


def _screen_sigmas(lines: Lines, values: NDArray[np.float64], notes: list[str]) -> None:
    value, sigma = values.T
    if (sigma < 0).any():
        raise lines.error(np.argmax(sigma < 0), "sigma is negative: leave the cell empty if it is not known")
    if (sigma == 0).any():
        notes.append(f"a sigma of 0 counts as not known ({lines[sigma == 0].mention()})")
    sigma[(sigma == 0) | np.isnan(value)] = np.nan


def _clock_names(
    lines: Lines, texts: list[Texts], notes: list[str]
) -> tuple[NDArray[np.str_], list[NDArray[np.int64]]]:
    """The sorted names, and which of them each row has in each column of names."""
    spelled = [[_name(row) for row in column.characters] for column in texts]
    uses: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for column, spellings in zip(texts, spelled, strict=True):
        for index, (name, count) in enumerate(zip(spellings, np.bincount(column.which), strict=True)):
            if not name.isascii():
                refuse_undecoded(name, lines, column.first_row(index))
            uses[name.casefold()][name] += count
    usual = {folded: max(sorted(counts), key=counts.__getitem__) for folded, counts in uses.items()}
    for folded, counts in uses.items():
        if len(counts) > 1:
            notes.append(f"{' and '.join(sorted(counts))} are taken as one clock, {usual[folded]}")
    names = np.array(sorted(usual.values()))
    numbers = [
        np.searchsorted(names, [usual[name.casefold()] for name in spellings]) for spellings in spelled
    ]
    return names, [number[column.which] for number, column in zip(numbers, texts, strict=True)]


def _name(characters: NDArray[np.uint8]) -> str:
    return plain_cell(decode(characters.tobytes()).strip().replace('""', '"'))
