"""The compiled loops over the characters of observation records.

Values are whole numbers of the format's last decimal place, held in floats: exact, and NaN can mean missing.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

VALUE_WIDTH = 14  # F14.3, followed by the loss-of-lock and signal-strength digits
MAX_ORDER = 9  # of CRINEX differences: one digit
_BLANK, _MINUS, _PLUS, _POINT, _ZERO, _AMPERSAND = b" -+.0&"


@njit(cache=True)
def _plain_value(buffer: Bytes, start: int, stop: int) -> tuple[float, bool]:
    """The thousandths in a field, and whether it is damaged. A shifted or cut number is not misread."""
    at = start
    while at < stop and buffer[at] == _BLANK:
        at += 1
    if at >= stop:
        return np.nan, False
    sign = -1 if buffer[at] == _MINUS else 1
    if sign < 0 or buffer[at] == _PLUS:
        at += 1
    digits, decimals = 0, -1
    while at < stop and buffer[at] != _BLANK:
        digit = buffer[at] - _ZERO
        if 0 <= digit <= 9:
            digits = 10 * digits + digit
            decimals += decimals >= 0
        elif buffer[at] == _POINT and decimals < 0:
            decimals = 0
        else:
            return np.nan, True
        at += 1
    if at == start + VALUE_WIDTH and decimals >= 3:
        return sign * digits / 10 ** (decimals - 3), False
    return np.nan, digits != 0  # zero means missing, however it is written


@njit(cache=True)
def decode_plain(
    buffer: Bytes, starts: Integers, stops: Integers, values: Floats, lock: Bytes, damaged: NDArray[np.bool_]
) -> None:
    """Fill in one observable of each record from `buffer[start:stop]`, which runs on to the line's end."""
    for record in range(starts.size):
        flag_at = starts[record] + VALUE_WIDTH
        values[record], bad = _plain_value(buffer, starts[record], min(flag_at, stops[record]))
        damaged[record] |= bad
        if flag_at < stops[record] and _ZERO <= buffer[flag_at] <= _ZERO + 9:
            lock[record] = buffer[flag_at] - _ZERO


@njit(cache=True)
def _compact_value(buffer: Bytes, start: int, stop: int, arc: Integers) -> bool:
    """Advance an arc by one field: `3&value` starts an arc of order 3; a bare number is its next difference.

    `arc` holds the value and its differences, then the arc's order and the order reached so far, which is -1
    where there is no arc. Returns False for a field that makes no sense.
    """
    order, reached = arc[-2], arc[-1]
    arc[-1] = -1
    if stop - start > 2 and buffer[start + 1] == _AMPERSAND:
        order, reached = buffer[start] - _ZERO, 0
        start += 2
    elif reached >= 0:
        reached = min(reached + 1, order)
    sign = -1 if buffer[start] == _MINUS else 1
    start += sign < 0
    if reached < 0 or order < 0 or order > MAX_ORDER or stop <= start or stop - start > 17:
        return False
    number = 0
    for at in range(start, stop):
        digit = buffer[at] - _ZERO
        if digit < 0 or digit > 9:
            return False
        number = 10 * number + digit
    arc[reached] = sign * number
    for lower in range(reached - 1, -1, -1):
        arc[lower] += arc[lower + 1]
    arc[-2], arc[-1] = order, reached
    return True


@njit(cache=True)
def decode_compact(
    buffer: Bytes,
    starts: Integers,
    stops: Integers,
    satellites: Integers,
    continues: NDArray[np.bool_],
    rows: Integers,
    blank_clears_flags: bool,
    arcs: Integers,
    flags: Bytes,
    values: Floats,
    lock: Bytes,
    damaged: NDArray[np.bool_],
) -> None:
    """Fill `values` and `lock` (row, record) from CRINEX lines of one system, in time order.

    A line has a field for each observation type, parted by single blanks, and then the changes to two flag
    characters a type. `rows` gives each type's row, or -1 if it is not wanted. `continues` says whether the
    record's satellite was in the epoch before. `arcs` and `flags` (satellite, row) carry the state.
    """
    for record in range(starts.size):
        satellite, at, end = satellites[record], starts[record], stops[record]
        for row in rows:
            start = at
            while at < end and buffer[at] != _BLANK:
                at += 1
            if row >= 0:
                if not continues[record]:
                    flags[satellite, row] = 0
                if at == start or not continues[record]:
                    arcs[satellite, row, -1] = -1
                if at > start:
                    if _compact_value(buffer, start, at, arcs[satellite, row]):
                        values[row, record] = arcs[satellite, row, 0]
                    else:
                        damaged[record] = True
            at += 1
        for row in rows:
            if row >= 0:
                if at < end and buffer[at] != _BLANK:
                    flags[satellite, row] = buffer[at] - _ZERO if _ZERO <= buffer[at] <= _ZERO + 9 else 0
                if blank_clears_flags and arcs[satellite, row, -1] < 0:
                    flags[satellite, row] = 0
                lock[row, record] = flags[satellite, row]
            at += 2
