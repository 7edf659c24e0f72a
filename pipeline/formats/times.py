"""Times as people type them: ISO 8601, MJD and the usual date spellings.

A column of times has few shapes, a shape being a text with every digit made 0. Each shape is matched once,
and the digits of all its texts are then read by position.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import calendar_times, decode, distinct, full_year
from pipeline.formats.julian import DAY, on_grid
from pipeline.formats.table_options import DateOrder
from pipeline.formats.timescales import MJD_EPOCH, SECOND, Times, scale_named, to_system_time

_ZERO, _NINE = b"09"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)[-/. ] ?(?P<month>00?)[-/. ] ?(?P<day>00?)\.?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<year>0000)[-/.: ](?P<day_of_year>000)",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?(?P<last>0000|00)",
    rf"{_WEEKDAY}{_DAY}\.?[-/ ]*{_NAME}[-/, ]*(?P<year>0000|00)",
    rf"{_WEEKDAY}{_NAME}[-/ ]*{_DAY}[-/, ]+(?P<year>0000)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    r"(?P<mjd>00000)(?= )",
)
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCKS = (
    "",
    rf"(?:t|,? +|[_:-]| at )(?P<hour>00?)(?:[:.h ](?P<minute>00?)(?:[:. ](?P<second>00?){_FRACTION})?)?",
    rf"[t _-]?(?P<hour>00)(?P<minute>00)(?:(?P<second>00){_FRACTION})?",
)
_HALF_DAY = r"(?: *(?P<half>[ap])\.?m\.?)?"
_SCALE = r"(?: *\(?(?P<scale>z|[a-z]{3,7})\)?)?"
_ZONE = r"(?: *(?P<sign>[-+])(?P<zone_hour>00)(?::?(?P<zone_minute>00))?)?"
_SPELLINGS = (
    rf"(?:mjd *)?(?P<mjd>00000)(?:[.,](?P<day_fraction>0*))?{_SCALE}",
    r"(?P<lead>0)[.,](?P<mjd>0000)(?P<day_fraction>0*)e\+?(?P<exponent>0{1,3})",
    rf"(?:jd *)?(?P<jd>0000000)[.,](?P<day_fraction>0*){_SCALE}",
    *(
        date + clock + (_HALF_DAY + _SCALE + _ZONE if clock else _SCALE)
        for date in _DATES
        for clock in _CLOCKS
    ),
)
_JD_OF_MJD_EPOCH_NOON = 2_400_000
# Spreadsheets count days from 1900. Their numbers for the years up to 2036 look like MJDs before 1995.
_FIRST_SURE_MJD = 50_000
_MJD_RANGE = (36_204, 99_999)


class TimeError(InputError):
    """A text that is no time, or could be several. `index` is its place among the texts."""

    def __init__(self, cause: str, index: int | np.integer = 0) -> None:
        super().__init__(cause)
        self.args = (cause, index)
        self.index = int(index)


@dataclass
class ParsedTimes:
    """System times, whether any text had a zone or scale of its own, and the largest move onto a grid."""

    times: Times
    zoned: bool = False
    scaled: bool = False
    moved_seconds: float = 0.0


@dataclass
class _Shape:
    """The texts of one shape: their places, their characters, and the match of the shape."""

    places: NDArray[np.int64]
    characters: NDArray[np.uint8]
    match: re.Match[str]
    groups: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        self.groups = {name: text for name, text in self.match.groupdict().items() if text}

    def number(self, group: str, most_digits: int = 18) -> NDArray[np.int64]:
        start = self.match.start(group) if group in self.groups else 0
        digits = self.characters[:, start : start + min(len(self.groups.get(group, "")), most_digits)]
        return (digits - _ZERO).astype(np.int64) @ 10 ** np.arange(digits.shape[1])[::-1]

    def fraction(self, group: str) -> NDArray[np.float64]:
        return self.number(group) / 10.0 ** min(len(self.groups.get(group, "")), 18)

    def refuse(self, wrong: NDArray[np.bool_], cause: str) -> None:
        if wrong.any():
            row = np.argmax(wrong)
            raise TimeError(f"{decode(self.characters[row].tobytes()).strip()!r} {cause}", self.places[row])

    @property
    def is_julian(self) -> bool:
        return ("mjd" in self.groups or "jd" in self.groups) and "hour" not in self.groups

    @property
    def own_scale(self) -> str | None:
        return scale_named(self.groups.get("scale", ""))

    @property
    def zoned(self) -> bool:
        return "sign" in self.groups or self.groups.get("scale") == "z"


def parse_time(text: str) -> np.datetime64:
    """One time, in system time unless it ends in Z, a zone offset or the name of a scale."""
    characters = np.frombuffer(text.strip().encode() + b" ", dtype=np.uint8)
    try:
        return parse_times(characters[np.newaxis], julian=True).times[0]
    except TimeError as error:
        raise InputError(error.cause.partition(", or set ")[0]) from None


def looks_like_time(text: str) -> bool:
    """Whether the text is spelled like a time."""
    match = _match(re.sub("[0-9]", "0", text.strip())) if len(text) < 80 else None
    # Any number with an exponent has the shape of an MJD.
    return match is not None and ("exponent" not in match.groupdict() or text.strip().endswith("04"))


def parse_times(
    characters: NDArray[np.uint8],
    scale: str | None = None,
    date_order: DateOrder | None = None,
    julian: bool = False,
) -> ParsedTimes:
    """The times in the rows of a blank-padded matrix of characters.

    A text that names its scale is in that scale. The others are in `scale`, or without one in UTC if they
    have a zone and else in system time. `julian` vouches that plain numbers are MJDs.
    """
    shapes = _shapes(characters)
    order = date_order or _proven_order([shape for shape in shapes if "first" in shape.groups])
    parsed = ParsedTimes(np.empty(len(characters), dtype="datetime64[ns]"))
    parsed.zoned = any(shape.zoned for shape in shapes)
    parsed.scaled = all(shape.own_scale for shape in shapes)
    if parsed.zoned and scale is None:
        for shape in shapes:
            unmarked = np.array([not (shape.zoned or shape.own_scale)])
            shape.refuse(
                unmarked, "has no zone, unlike other times: mark all alike, or set time_scale in [table]"
            )
    _place_julian_dates([shape for shape in shapes if shape.is_julian], julian, parsed)
    for shape in shapes:
        own = shape.own_scale or scale or ("UTC" if shape.zoned else "GPS")
        if shape.is_julian:
            parsed.times[shape.places] = to_system_time(parsed.times[shape.places], own)
        else:
            parsed.times[shape.places] = _calendar_time(shape, order, own)
    return parsed


def _shapes(characters: NDArray[np.uint8]) -> list[_Shape]:
    outlines = np.where((characters >= _ZERO) & (characters <= _NINE), np.uint8(_ZERO), characters)
    firsts, which = distinct(outlines)
    shapes = []
    for number, first in enumerate(firsts):
        match = _match(outlines[first].tobytes().decode("latin-1"))
        if match is None:
            text = decode(characters[first].tobytes()).strip()
            raise TimeError(f"{text!r} is not a time: write it like 2024-01-31T12:00:00 or as an MJD", first)
        places = np.flatnonzero(which == number)
        shapes.append(_Shape(places, characters[places], match))
    return shapes


def _match(outline: str) -> re.Match[str] | None:
    outline = outline.lower().replace("\t", " ").rstrip()
    for spelling in _SPELLINGS:
        match = re.fullmatch(" *" + spelling, outline)
        if match is None:
            continue
        name, scale = map(match.groupdict().get, ("name", "scale"))
        if (name is None or _month_named(name)) and (scale is None or scale == "z" or scale_named(scale)):
            return match
    return None


def _month_named(name: str) -> int | None:
    return next((number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)), None)


def _place_julian_dates(shapes: list[_Shape], vouched: bool, parsed: ParsedTimes) -> None:
    """Fill in the labels of Julian dates, all on one grid."""
    if not shapes:
        return
    written = np.concatenate([_since_mjd_epoch(shape, vouched) for shape in shapes])
    decimals = max(len(shape.groups.get("day_fraction", "")) for shape in shapes)
    meant = on_grid(written, decimals)
    places = np.concatenate([shape.places for shape in shapes])
    parsed.times[places] = MJD_EPOCH + meant.astype("timedelta64[ns]")
    parsed.moved_seconds = float(np.abs(meant - written).max() / 1e9)


def _since_mjd_epoch(shape: _Shape, vouched: bool) -> NDArray[np.int64]:
    from_noon = "jd" in shape.groups
    days = shape.number("jd") - _JD_OF_MJD_EPOCH_NOON if from_noon else shape.number("mjd")
    if "exponent" in shape.groups:
        days = np.where(shape.number("exponent") == 4, 10**4 * shape.number("lead") + days, 0)
    shape.refuse((days < _MJD_RANGE[0]) | (days > _MJD_RANGE[1]), "is not an MJD of the atomic age")
    shape.refuse(
        (days < _FIRST_SURE_MJD) & (not vouched and not from_noon),
        "is an MJD before 1995 or a spreadsheet's day number: "
        "call the column mjd if it is an MJD, else format it as dates",
    )
    return days * DAY + np.rint(shape.fraction("day_fraction") * DAY).astype(np.int64) - from_noon * DAY // 2


def _proven_order(shapes: list[_Shape]) -> DateOrder:
    """The one order of day, month and year that gives every text a date."""
    readings: dict[DateOrder, Times] = {}
    dotted = all(shape.groups["mark"] == "." for shape in shapes)
    orders: tuple[DateOrder, ...] = ("dmy",) if dotted else ("dmy", "mdy", "ymd")
    if not shapes:
        return orders[0]
    for order in orders:
        readings[order] = np.concatenate([_date(shape, order) for shape in shapes])
    fewest = min(np.isnat(dates).sum() for dates in readings.values())
    possible = [order for order, dates in readings.items() if np.isnat(dates).sum() == fewest]
    if fewest == 0 and any((readings[order] != readings[possible[0]]).any() for order in possible):
        choices = " or ".join(f'"{order}"' for order in possible)
        shapes[0].refuse(
            np.array([True]),
            f"does not show which is the day and which the month: write dates like 2024-01-31, "
            f"or set date_order = {choices} in [table]",
        )
    return possible[0]


def _date(shape: _Shape, order: DateOrder) -> Times:
    if "mjd" in shape.groups:
        return MJD_EPOCH + _since_mjd_epoch(shape, vouched=True).astype("timedelta64[ns]")
    if "first" in shape.groups:
        part = dict(zip(order, map(shape.number, ("first", "middle", "last")), strict=True))
        return calendar_times(full_year(part["y"]), part["m"], part["d"])
    year = shape.number("year") if len(shape.groups["year"]) == 4 else full_year(shape.number("year"))
    if "day_of_year" in shape.groups:
        new_year = calendar_times(year, 1, 1)
        dates = new_year + (shape.number("day_of_year") - 1).astype("timedelta64[D]")
        return np.where(dates.astype("datetime64[Y]") == new_year, dates, np.datetime64("NaT", "ns"))
    month = _month_named(shape.groups["name"]) if "name" in shape.groups else None
    return calendar_times(year, month or shape.number("month"), shape.number("day"))


def _calendar_time(shape: _Shape, order: DateOrder, scale: str) -> Times:
    dates = _date(shape, order)
    shape.refuse(
        np.isnat(dates), "is not a date" + (f" in the order {order}" if "first" in shape.groups else "")
    )
    hour, minute = shape.number("hour"), shape.number("minute")
    second = shape.number("second") + shape.fraction("fraction")
    if "half" in shape.groups:
        shape.refuse(hour > 12, "is not a time of day")
        hour = hour % 12 + 12 * (shape.groups["half"] == "p")
    shape.refuse((minute > 59) | (60 * hour + minute + second / 61 > 24 * 60), "is not a time of day")
    zone = 60 * shape.number("zone_hour") + shape.number("zone_minute")
    shape.refuse(zone > 14 * 60, "has an impossible zone offset")
    minutes = 60 * hour + minute - (-zone if shape.groups.get("sign") == "-" else zone)
    label = dates + minutes.astype("timedelta64[m]")
    minute_start, minute_end = to_system_time(label, scale), to_system_time(label + 60 * SECOND, scale)
    times = minute_start + np.rint(second * 1e9).astype("timedelta64[ns]")
    hint = "" if scale == "UTC" else ": a leap second needs the time scale declared as UTC"
    shape.refuse(times >= minute_end, f"names a second that {scale} time does not have{hint}")
    return times
