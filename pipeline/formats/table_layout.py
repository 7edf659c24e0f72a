"""Where a clock table's header is, what separates its cells, and what the lines around them declare."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from pipeline.errors import InputError
from pipeline.formats.table_headings import (
    PER_SECOND,
    is_time_heading,
    names_clocks,
    time_column,
    unit_named,
)
from pipeline.formats.times import looks_like_time
from pipeline.formats.timescales import scale_named

COMMENT_MARKS = ("#", "%", "//")
NO_VALUE = {"", "-", "--", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"}
HEADERS = "time,CLK1,CLK2,… or time,clock_a,clock_b,value"
NO_HEADER = f"has rows of times but no header: if it is a clock table, put {HEADERS} above them"
_DELIMITERS = "\t;,| "
_LONGEST_TITLE = 30
_SAMPLE_ROWS = 20
_NUMBER = re.compile(r"['’]?[-+−]?[.,]?\d[\d.,'’ \xa0\u202f]*(?:[edED][-+−]?\d+)?(?: ?[mµμunp]?s)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?[\w +:-]*")
_TRAILING_COMMENT = re.compile(r" #(?!N/A|NV)[^,;]*$")
_DECLARATION = re.compile(r"(units?|time[ _-]?(?:scale|system)|reference|signals)\s*[:=,;\t]\s*(.+)", re.I)


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a blank stands for any run of blanks
    header_line: int  # counted from 0
    headings: list[str]
    units: list[str]  # the cells of a row of units below the header, if there is one
    first_data_line: int
    rows: list[list[str]]  # the first few


def looks_like_table(text: str) -> bool:
    """Whether text, which may be the first part of a file, is meant as a clock table.

    The test forgives faults in the rows, so that the reader can name them.
    """
    lines = text.split("\n")
    return find_layout(lines[:-1] if len(lines) > 3 else lines) is not None


def lacks_header(first_line: str) -> bool:
    first, *others = re.split(r"[,;\t ]", first_line.strip())
    return bool(others) and looks_like_time(first.strip('"'))


def find_layout(lines: Iterable[str]) -> Layout | None:
    """The first line that heads rows of times and numbers."""
    head = list(_head(lines))
    titles = 0
    for place, (number, line) in enumerate(head):
        following = head[place + 1 :]
        if titles > _LONGEST_TITLE or line.lstrip().startswith(("```", "~~~")):
            break
        # Of several comment lines, only the last two can be a header and its units.
        if is_comment(line) and len(following) > 1 and all(is_comment(text) for _, text in following[:2]):
            continue
        layouts = [_layout_under(number, line, following, delimiter) for delimiter in _DELIMITERS]
        for layout in filter(None, layouts):
            if layout.rows or (titles == 0 and layout.delimiter != " " and not is_comment(line)):
                return layout
        titles += not is_comment(line)
    return None


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS)


def is_empty(line: str) -> bool:
    return not line.strip(_DELIMITERS + '"\xa0')


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def header_cells(line: str, delimiter: str) -> list[str]:
    """The headings, also of a header that is written as a comment."""
    cells = cells_of(re.sub(r'^( *"?)(?:#+|%|//) *', r"\1", line), delimiter)
    if delimiter != " ":
        return cells
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith(("[", "(")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def declarations(lines: Iterable[tuple[int, str]]) -> dict[str, str]:
    """The unit, time scale, reference and signals that numbered title and comment lines declare."""
    found: dict[str, str] = {}
    for number, line in lines:
        match = _DECLARATION.fullmatch(line.strip(_DELIMITERS + '"#%/'))
        if match is None:
            continue
        key, text = match[1].lower(), match[2].strip(_DELIMITERS + '"')
        key = "unit" if key.startswith("unit") else "time scale" if key.startswith("time") else key
        value = _declared_value(key, text)
        if value is None:
            known = ", ".join(PER_SECOND) if key == "unit" else "GPS, GAL, UTC, TAI, BDT"
            raise InputError(f"the {key} {text!r} is not one of {known}", line=number)
        if found.setdefault(key, value) != value:
            raise InputError(
                f"the {key} is declared as {found[key]} and as {value}: keep to one", line=number
            )
    return found


def _declared_value(key: str, text: str) -> str | None:
    word = re.split(r"[\s(,;]", text.lstrip("(["))[0].rstrip(".")
    return unit_named(word) if key == "unit" else scale_named(word) if key == "time scale" else text


def _head(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    plain = 0
    for number, line in enumerate(lines):
        if not is_empty(line):
            yield number, line
            plain += not is_comment(line)
            if plain > _LONGEST_TITLE + _SAMPLE_ROWS:
                return


def _layout_under(number: int, line: str, following: list[tuple[int, str]], delimiter: str) -> Layout | None:
    headings = header_cells(line, delimiter)
    if len(headings) < 2 or (delimiter == "|" and line.lstrip().startswith("|")):
        return None
    time = time_column(headings)
    named = is_time_heading(headings[time])
    if not named and (delimiter == " " or is_comment(line) or not _could_be_names(headings)):
        return None
    units = header_cells(following[0][1], delimiter) if following else []
    units = units if _is_row_of_units(units, time) else []
    data = (text for _, text in following[bool(units) :] if not is_comment(text))
    rows = [cells_of(_TRAILING_COMMENT.sub("", text), delimiter) for text in islice(data, _SAMPLE_ROWS)]
    rows = [row for row in rows if row != headings]
    if not _heads(headings, rows, strict=not named or delimiter == " "):
        return None
    return Layout(delimiter, number, headings, units, following[0][0] + 1 if units else number + 1, rows)


def _heads(headings: list[str], rows: list[list[str]], strict: bool) -> bool:
    """Whether these are the rows of this header. Unless `strict`, their times may all be faulty."""
    if not rows:
        return not strict and not any(map(names_clocks, headings))
    time = time_column(headings)
    cells = [row[time] if len(row) > time else "" for row in rows]
    undated = list(takewhile(lambda cell: not looks_like_time(cell), cells))
    # What comes under a title is more title or the header. A first row with a fault still has a number.
    if undated and (any(map(is_time_heading, undated)) or not any(map(_NUMBER.fullmatch, rows[0]))):
        return False
    if strict and (len(undated) == len(rows) or (undated and not is_time_heading(headings[time]))):
        return False
    return 2 * sum(fits_under(headings, row) for row in rows) >= len(rows)


def _could_be_names(cells: list[str]) -> bool:
    return any(cells[1:]) and not any(_NUMBER.fullmatch(cell) or looks_like_time(cell) for cell in cells)


def _is_row_of_units(cells: list[str], time: int) -> bool:
    others = [cell for index, cell in enumerate(cells) if index != time]
    if any(re.search(r"\d", cell) for cell in cells) or any(map(is_time_heading, others)):
        return False
    return bool(others) and all(unit_named(cell) or cell.strip("[]()") in ("", "-") for cell in others)


def fits_under(headings: list[str], row: list[str]) -> bool:
    """Whether the row has something like a time, and mostly numbers where the header wants them."""
    time = time_column(headings)
    if len(row) <= time:
        return False
    if is_time_heading(headings[time]) and len(row) > 1:
        dated = re.search(r"\d", row[time]) is not None
    else:
        # Under any other heading, a whole number is more likely a serial number than an MJD.
        dated = looks_like_time(row[time]) and not row[time].isdigit()
    cells = [
        cell
        for index, (heading, cell) in enumerate(zip(headings, row, strict=False))
        if index != time and not names_clocks(heading) and not _TIME_OF_DAY.fullmatch(cell)
    ]
    numbers = sum(cell.lower() in NO_VALUE or _NUMBER.fullmatch(cell) is not None for cell in cells)
    return dated and 2 * numbers >= len(cells)
