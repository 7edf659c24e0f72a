"""What the headings of a clock table's columns mean."""

import re
from dataclasses import dataclass, field

from pipeline.errors import InputError
from pipeline.formats.spreadsheet import plain_cell
from pipeline.formats.timescales import scale_named

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12}
_UNIT_PREFIXES = {"": "", "milli": "m", "micro": "u", "nano": "n", "pico": "p"} | {c: c for c in "munp"}

_DATE_WORDS = {"date", "day", "datum", "fecha", "mjd"}
_TIME_WORDS = {
    *_DATE_WORDS,
    "time",
    "epoch",
    "datetime",
    "timestamp",
    "jd",
    "zeit",
    "temps",
    "heure",
    "uhrzeit",
}
_FILLER_WORDS = {
    "t",
    "stamp",
    "of",
    "in",
    "iso",
    "8601",
    "iso8601",
    "d",
    "days",
    "system",
    "modified",
    "julian",
}
_DATE_PATTERN_WORD = re.compile(r"[ymdhst]+")
_KEYWORDS = {
    "clocka": "clock_a",
    "clockb": "clock_b",
    "clock": "clock",
    "value": "value",
    "difference": "value",
    "offset": "value",
    "sigma": "sigma",
}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks"}
_UNIT_SUFFIX = re.compile(r"(.*?) *(?:\[(.*)\]|\(([^()]*)\)|(?:/ *| in )(\w+)|_([np]s))")


@dataclass
class Columns:
    """The role of each column, by its position."""

    headings: list[str]
    time: list[int]  # one column, or a date and a time of day
    scale: str | None = None
    julian: bool = False
    names: dict[str, int] = field(default_factory=dict)  # clock_a and clock_b, or clock; none in a wide table
    values: dict[str, int] = field(default_factory=dict)  # the clocks, or value and sigma
    units: dict[int, str] = field(default_factory=dict)
    unnamed: list[int] = field(default_factory=list)
    ignored: list[int] = field(default_factory=list)


def unit_named(text: str) -> str | None:
    """The symbol of a unit of time in any usual spelling, or None."""
    text = text.strip(" []()").casefold().replace("μ", "u")
    match = re.fullmatch(r"(.*?)(?:s|secs?|seconds?)", text)
    return _UNIT_PREFIXES[match[1]] + "s" if match and match[1] in _UNIT_PREFIXES else None


def is_time_heading(heading: str) -> bool:
    """Such as time, MJD, t, time (UTC), GPS time or Epoch [local]."""
    words = _words(re.sub(r"[\[(].*[\])]", "", heading))
    known = all(word in _TIME_WORDS or word in _FILLER_WORDS or scale_named(word) for word in words)
    return known and any(word in _TIME_WORDS or word == "t" or scale_named(word) for word in words)


def names_clocks(heading: str) -> bool:
    return _keyword(heading) in ("clock_a", "clock_b", "clock")


def time_column(headings: list[str]) -> int:
    """The first column if its heading could be a time's, else one that plainly is, else the first."""
    if is_time_heading(headings[0]):
        return 0
    return next((index for index, heading in enumerate(headings) if _plainly_time(heading)), 0)


def read_headings(headings: list[str], first_row: list[str]) -> Columns:
    """The columns of a table. An InputError from here lacks the file and line."""
    time = time_column(headings)
    columns = Columns(headings, [time])
    cells = dict(enumerate(first_row))
    for index, heading in enumerate(headings):
        if index != time and _plainly_time(heading):
            is_time_of_day = re.match(r"\d\d?:\d\d", cells.get(index, "")) and ":" not in cells.get(time, "")
            (columns.time if is_time_of_day and len(columns.time) == 1 else columns.ignored).append(index)
    for index in columns.time:
        columns.scale = _scale_in(headings[index]) or columns.scale
    columns.julian = bool({"mjd", "julian"} & set(_words(headings[time])))

    rest = [index for index in range(len(headings)) if index not in columns.time + columns.ignored]
    if sum(names_clocks(headings[index]) for index in rest) and _has_names(headings, cells, rest):
        _assign_keywords(columns, rest)
    else:
        _assign_clocks(columns, rest)
    return columns


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z]{3}$)", " ", heading).lower())


def _plainly_time(heading: str) -> bool:
    """UTC, GPS and T could be clocks."""
    return is_time_heading(heading) and bool(_TIME_WORDS & set(_words(heading)))


def _scale_in(heading: str) -> str | None:
    words = _words(heading)
    scale = next(filter(None, map(scale_named, words)), None)
    if scale is None and is_time_heading(heading):
        for word in words:
            if word not in _TIME_WORDS | _FILLER_WORDS and not _DATE_PATTERN_WORD.fullmatch(word):
                raise InputError(f"{heading!r} names no known time scale: use GPS, GAL, UTC, TAI or BDT")
    return scale if is_time_heading(heading) else None


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    match = _UNIT_SUFFIX.fullmatch(heading)
    if match is None or not match[1]:
        return heading, None
    unit = unit_named(next(group for group in match.groups()[1:] if group is not None))
    if unit is None and match[2] is not None:
        raise InputError(f"the unit of {heading!r} is not one of {', '.join(PER_SECOND)}")
    # UTC(PS) would be a laboratory's timescale.
    return (heading, None) if unit is None or match[1].upper() in ("UTC", "TA") else (match[1], unit)


def _keyword(heading: str) -> str | None:
    return _KEYWORDS.get(re.sub(r"[\W_]", "", heading.lower()))


def _has_names(headings: list[str], cells: dict[int, str], rest: list[int]) -> bool:
    """Clocks may be called clock_a and clock_b in a wide table. Then there is no value column."""
    if any(_keyword(_name_and_unit(headings[index])[0]) == "value" for index in rest):
        return True
    named = [cells.get(index, "") for index in rest if names_clocks(headings[index])]
    return any(cell[:1].isalpha() and cell.lower() != "nan" for cell in named)


def _assign_keywords(columns: Columns, rest: list[int]) -> None:
    found: dict[str, int] = {}
    for index in rest:
        name, unit = _name_and_unit(columns.headings[index])
        keyword = _keyword(name)
        if keyword in found:
            raise InputError(f"two columns are called {keyword}")
        if keyword:
            found[keyword] = index
            columns.units |= {index: unit} if unit else {}
        else:
            (columns.ignored if name or index < columns.time[0] else columns.unnamed).append(index)
    names = ["clock"] if found.keys().isdisjoint({"clock_a", "clock_b"}) else ["clock_a", "clock_b"]
    for keyword in (*names, "value"):
        if keyword not in found:
            raise InputError(
                f"there is no {keyword} column: a pairwise table has time,clock_a,clock_b,value[,sigma]"
            )
    columns.names = {keyword: found[keyword] for keyword in names}
    columns.values = {keyword: found[keyword] for keyword in ("value", "sigma") if keyword in found}


def _assign_clocks(columns: Columns, rest: list[int]) -> None:
    for index in rest:
        name, unit = _name_and_unit(plain_cell(columns.headings[index]))
        if name in columns.values:
            raise InputError(f"two columns are called {name!r}: give each clock its own name")
        if name.lower() in _REMARKS or (
            index < columns.time[0] and name.lower() in ("", "index", "row", "no")
        ):
            columns.ignored.append(index)
        elif not name:
            columns.unnamed.append(index)
        else:
            columns.values[name] = index
            columns.units |= {index: unit} if unit else {}
    if not columns.values:
        raise InputError("the header names no clock")
