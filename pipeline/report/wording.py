"""Numbers, times and names as the report prints them."""

import re
from collections.abc import Iterable

import numpy as np

from pipeline.clock_names import system_of

MISSING = "–"
UNBOUNDED = "∞"  # the delay of a missed event, or the effect of one that leaves no timescale
# Seconds or metres: what is smaller comes from floating point, not from a clock.
ROUNDING_ERROR = 1e-16

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}
_DURATIONS = (("d", 86400), ("h", 3600), ("min", 60))
# Control characters and lone surrogates, which neither XML nor UTF-8 can carry, and the marks that
# reverse the direction of the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", str(text))


def stations_first(names: Iterable[str]) -> list[str]:
    """Names in reading order: ground clocks, then satellites, with CLK2 before CLK10."""

    def order(name: str) -> tuple[bool, str]:
        return bool(system_of(name)), re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())

    return sorted(names, key=order)


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """The multiple of an SI unit that suits values of this size, and its symbol."""
    if not 0 < size < np.inf:
        return 1.0, unit
    exponent = int(np.clip(3 * np.floor(np.log10(float(f"{size:.3g}")) / 3), -15, 0))
    return 10.0**exponent, _PREFIXES[exponent] + unit


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, without an exponent where that is as short."""
    if value is None or not np.isfinite(value):
        return MISSING
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:.{digits}g}" if abs(value) < 10 ** (digits - 1) else f"{value:.0f}"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.{digits - 1}e}")


def quantity(value: float | None, unit: str, digits: int = 3) -> str:
    """An SI value with its unit, such as `1.25 ns`. The unit `1` is a pure number and `%` a share."""
    if value is None or not np.isfinite(value):
        return MISSING
    if unit in ("", "1"):
        return number(value, digits)
    if unit == "%":
        return f"{number(100 * value, digits)}%"
    if unit == "s" and abs(value) >= 60:
        return duration(value, digits)
    if unit in ("s", "m"):
        value = value if abs(value) >= ROUNDING_ERROR else 0.0
        scale, symbol = prefixed(abs(value), unit)
        return f"{number(value / scale, digits)} {symbol}"
    return f"{number(value, digits)} {unit.removeprefix('1')}"


def duration(seconds: float, digits: int = 3) -> str:
    for symbol, size in _DURATIONS:
        if abs(seconds) >= 2 * size or (abs(seconds) >= size and round(seconds) % size == 0):
            return f"{number(seconds / size, digits)} {symbol}"
    return f"{number(seconds, digits)} s"


def each(seconds: float) -> str:
    """A repeating span: `each day`, `each 6 h`."""
    return "each " + {86400.0: "day", 3600.0: "hour", 60.0: "minute"}.get(seconds, duration(seconds))


def percent(share: float) -> str:
    """A share as a percentage that is never rounded to none or to all."""
    if not np.isfinite(share):
        return MISSING
    if share in (0, 1):
        return f"{100 * share:.0f}%"
    return "<0.1%" if 0 < share < 0.001 else f"{min(100 * share, 99.9) if share < 1 else 100 * share:.1f}%"


def moment(time: object) -> str:
    """A time to the second."""
    return str(np.datetime64(str(time), "ms") + np.timedelta64(500, "ms"))[:19].replace("T", " ")


def spoken(code: str) -> str:
    """`phase_jump` as `phase jump`."""
    return code.replace("_", " ")
