"""Quantities and times as they are written in a scenario: 300, "2d 6h", "5 ns", "30 cm" or a date."""

import re
from datetime import date, datetime
from decimal import Decimal, DecimalException
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

DAY = 86400.0

_UNITS = {
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "ms": 1e-3,
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("w", "week", "weeks"), 7 * DAY),
}
_OTHER_UNITS = {"m": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}, "%": {"%": 1e-2}}
_TERM = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*([a-zµ]+)\s*"


class Table(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _sum_of_terms(text: str) -> float | None:
    """The seconds in a text such as "2d 6h"; None if it is not of that form."""
    text = text.strip().lower()
    terms = re.findall(_TERM, text)
    if not re.fullmatch(rf"[+-]?(?:{_TERM})+", text) or any(unit not in _UNITS for _, unit in terms):
        return None
    total = sum(float(number.replace(",", ".")) * _UNITS[unit] for number, unit in terms)
    return -total if text.startswith("-") else total


def _read_seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (seconds := _sum_of_terms(value)) is not None:
        return seconds
    try:
        return float(value.replace(",", "."))
    except ValueError:
        raise ValueError(
            f'"{value}" is neither a number nor like "2d 6h" (units: ps, ns, us, ms, s, min, h, d, w)'
        ) from None


def read_quantity(value: Any, unit: str) -> Any:
    """Text as a number in `unit`: "s", "m", "%" for a share, or any other for a plain number.

    Text in a unit of another kind is refused: "5 ns" would otherwise pass for a length or a frequency.
    """
    if isinstance(value, list | tuple):
        return [read_quantity(item, unit) for item in value]
    if unit == "s" or not isinstance(value, str):
        return _read_seconds(value)
    scales = _OTHER_UNITS.get(unit, {})
    text = value.strip().lower().replace(",", ".")
    suffix = next((suffix for suffix in sorted(scales, key=len, reverse=True) if text.endswith(suffix)), "")
    try:
        return float(Decimal(text.removesuffix(suffix)) * Decimal(str(scales.get(suffix, 1))))
    except DecimalException:
        hint = f"give a number, or text in {', '.join(scales)}" if scales else "give a plain SI number"
        raise ValueError(f'"{value}" does not suit this quantity: {hint}') from None


def _read_date(value: Any) -> Any:
    if isinstance(value, str):
        from pipeline.formats.times import parse_time

        value = parse_time(value)
    if isinstance(value, np.datetime64):
        return value.astype("datetime64[us]").item()
    if isinstance(value, datetime):
        if value.utcoffset():
            raise ValueError("times are in system time and take no time zone")
        return value.replace(tzinfo=None)
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    raise ValueError("a date such as 2020-03-01T06:00:00 is needed")


def _read_moment(value: Any) -> Any:
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, str) and (seconds := _sum_of_terms(value)) is not None:
        return seconds
    try:
        return _read_date(value)
    except ValueError as error:
        raise ValueError(f'{error}, or as the time since the start, like "2d 6h"') from None


Seconds = Annotated[float, BeforeValidator(_read_seconds)]
Date = Annotated[datetime, BeforeValidator(_read_date)]
Moment = Annotated[float | datetime, BeforeValidator(_read_moment)]
"""A date, or the time since the start."""


def seconds_since(start: datetime, moment: float | datetime) -> float:
    return (moment - start).total_seconds() if isinstance(moment, datetime) else moment


def times_after(start: datetime, seconds: np.ndarray) -> np.ndarray:
    """`datetime64[ns]` times, rounded to the microsecond so that they are exact over years."""
    return np.datetime64(start, "ns") + np.round(seconds * 1e6).astype("timedelta64[us]")
