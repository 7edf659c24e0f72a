"""A clock table's text, parted into its header, its rows, and the lines that only comment."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import Lines
from pipeline.formats.source import Source
from pipeline.formats.table_headings import Columns, read_headings, unit_named
from pipeline.formats.table_layout import (
    HEADERS,
    NO_HEADER,
    Layout,
    cells_of,
    find_layout,
    fits_under,
    header_cells,
    is_comment,
    is_empty,
    lacks_header,
)
from pipeline.formats.times import looks_like_time
from pipeline.formats.timescales import scale_named

_TYPOGRAPHY = {"−": "-", "\xa0": " ", "\u202f": " ", "\ufeff": ""}
_UNDECODED = "\ufffd"
_ROWS_TO_COMPARE = 20


@dataclass
class TableText:
    layout: Layout
    columns: Columns
    rows: Lines
    remarks: list[tuple[int, str]]  # titles and comments, with their line numbers


def take_apart(source: Source, encoding: str | None, notes: list[str]) -> TableText:
    data = source.data if source.data.isascii() else _as_utf8(source, encoding)
    lines = Lines.of(data, source.path)
    layout = find_layout(lines.text(index) for index in range(len(lines)))
    if layout is None:
        raise _not_a_table(lines)
    layout = _with_room_for_time_of_day(layout)
    try:
        columns = read_headings(layout.headings, layout.rows[0] if layout.rows else [])
    except InputError as error:
        raise lines.error(layout.header_line, error.cause) from None
    _apply_row_of_units(layout, columns)
    for heading in layout.headings:
        refuse_undecoded(heading, lines, layout.header_line)

    remarks = [(index + 1, lines.text(index)) for index in range(layout.header_line)]
    for number, title in remarks:
        if _is_row(cells_of(title, layout.delimiter), columns):
            raise lines.error(number - 1, "a row stands above the header: move the header to the top")
    rows = _without_remarks(lines[layout.first_data_line :], layout, remarks, notes)
    if not columns.names:
        rows = _without_trailing_comments(rows, data)
    if len(rows) > 1 and rows.stops[-1] == len(data):
        rows = _without_cut_row(rows, layout.delimiter, notes)
    if not len(rows):
        raise lines.error(layout.header_line, "the table has a header and no rows")
    return TableText(layout, columns, rows, remarks)


def refuse_undecoded(name: str, lines: Lines, index: int | np.integer) -> None:
    if _UNDECODED in name:
        fix = 'save the file as UTF-8, or name its code page in [table], such as encoding = "cp1252"'
        raise lines.error(index, f"{name!r} has a character that is not UTF-8: {fix}")


def _as_utf8(source: Source, encoding: str | None) -> bytes:
    text = source.text(encoding, lenient=True)
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    return unicodedata.normalize("NFC", text).encode()


def _not_a_table(lines: Lines) -> InputError:
    first = next((index for index in range(len(lines)) if not is_comment(lines.text(index))), 0)
    cause = f"is not a clock table: no header such as {HEADERS} has times and numbers under it"
    return lines.error(first, NO_HEADER if lacks_header(lines.text(first)) else cause)


def _is_row(cells: list[str], columns: Columns) -> bool:
    return any(cells[1:]) and fits_under(columns.headings, cells) and looks_like_time(cells[columns.time[0]])


def _with_room_for_time_of_day(layout: Layout) -> Layout:
    """Between blanks, a date and its time of day are two cells, even under one heading."""
    row = layout.rows[0] if layout.rows else []
    if layout.delimiter == " " and len(row) == len(layout.headings) + 1 and re.match(r"\d\d?:\d\d", row[1]):
        units = layout.units and [layout.units[0], "", *layout.units[1:]]
        return replace(layout, headings=[layout.headings[0], "time", *layout.headings[1:]], units=units)
    return layout


def _apply_row_of_units(layout: Layout, columns: Columns) -> None:
    # Between blanks, an empty cell under the time leaves no trace.
    lacking = len(layout.headings) - len(layout.units) if layout.delimiter == " " else 0
    for index, cell in enumerate(layout.units, start=lacking):
        if index in columns.time:
            columns.scale = columns.scale or scale_named(cell.strip("[]()"))
        elif unit := unit_named(cell):
            columns.units.setdefault(index, unit)


def _without_remarks(lines: Lines, layout: Layout, remarks: list[tuple[int, str]], notes: list[str]) -> Lines:
    """The rows, without empty ones, comments, and the headers of tables that were appended."""
    keep = np.ones(len(lines), dtype=bool)
    repeated = np.zeros_like(keep)
    header = [heading.casefold() for heading in layout.headings]
    for index in np.flatnonzero(_may_be_other_than_row(lines, layout)):
        text = lines.text(index)
        cells = header_cells(text, layout.delimiter)
        repeated[index] = [cell.casefold() for cell in cells] == header or (cells and cells == layout.units)
        if is_comment(text):
            remarks.append((int(lines.line_numbers[index]), text))
        keep[index] = not (repeated[index] or is_comment(text) or is_empty(text))
    if repeated.any():
        notes.append(f"the header is repeated ({lines[repeated].mention()})")
    return lines if keep.all() else lines[keep]


def _may_be_other_than_row(lines: Lines, layout: Layout) -> NDArray[np.bool_]:
    """A quick sieve: most rows have a digit at once, or else begin unlike a header, a comment or nothing."""
    undecided = ~np.isin(lines.buffer[lines.starts], list(b"0123456789"))
    heads = lines[undecided].characters(0, 4)
    is_padding = np.isin(heads, list(b' \t"'))
    first = np.take_along_axis(heads, np.argmin(is_padding, axis=1)[:, np.newaxis], axis=1)[:, 0]
    openers = "".join(cells[0][:1] for cells in (layout.headings, layout.units) if cells)
    undecided[undecided] = np.isin(first, list(f' \t",;|#%/[(-{openers.lower()}{openers.upper()}'.encode()))
    return undecided


def _without_trailing_comments(rows: Lines, data: bytes) -> Lines:
    if not len(rows) or data.find(b"#", rows.starts[0]) < 0:
        return rows
    marks = np.array(
        [match.start() for match in re.finditer(rb"#(?<=[ \t]#)(?!N/A|NV)", data)], dtype=np.int64
    )
    next_mark = np.append(marks, len(data))[np.searchsorted(marks, rows.starts)]
    return replace(rows, stops=np.minimum(rows.stops, next_mark))


def _without_cut_row(rows: Lines, delimiter: str, notes: list[str]) -> Lines:
    """A last row without a line end is usually whole. It was cut if it ends unlike the rows before it."""
    *before, last = (
        cells_of(rows.text(index), delimiter) for index in range(len(rows))[-_ROWS_TO_COMPARE - 1 :]
    )
    above = [row[len(last) - 1] for row in before if len(row) >= len(last) > 0 and row[len(last) - 1]]
    cell = last[-1] if last else ""
    if len(last) < min(map(len, before)) or _lost_its_exponent(cell, above):
        notes.append(f"the last row is cut short and is left out ({rows[-1:].mention()})")
        return rows[:-1]
    decimals = set(map(_decimals, above))
    if cell and len(above) > 2 and len(decimals) == 1 and _decimals(cell) < min(decimals):
        notes.append(f"the last value, {cell}, has fewer digits than those above it; is the file cut short?")
    return rows


def _lost_its_exponent(cell: str, above: list[str]) -> bool:
    """Cut anywhere, 1.5e-11 becomes no number, or one that is too large by many powers of ten."""
    if cell not in above and re.fullmatch(r"[-+]|.*\d[ed][-+]?", cell, re.I):
        return True
    sizes = [size for size in map(_size, above) if size > 0]
    scientific = any(re.search(r"\d[ed]-\d+$", text, re.I) for text in above)
    return bool(scientific and sizes and _size(cell) >= 0.1 and max(sizes) < 1e-3)


def _size(cell: str) -> float:
    try:
        return abs(float(cell.lower().replace(",", ".").replace("d", "e")))
    except ValueError:
        return 0.0


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
