"""Decimal numbers in a byte buffer, read in bulk to the nearest double."""

from fractions import Fraction

import numba
import numpy as np
from numpy.typing import NDArray

_BLANK, _TAB, _PLUS, _MINUS, _ZERO, _NINE, _LOWER_D, _LOWER_E = b" \t+-09de"
_LOWER_CASE_BIT = 0x20
_LARGEST_POWER = 280
_FULL_MANTISSA = 10**17


def _powers_of_ten() -> NDArray[np.float64]:
    """Each power of ten as the sum of two doubles."""
    exact = [Fraction(10) ** power for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in exact])


_POWERS = _powers_of_ten()


def parse_numbers(
    buffer: NDArray[np.uint8], starts: NDArray[np.int64], stops: NDArray[np.int64], point: str = "."
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The number in each `buffer[start:stop]`, and where there is something else.

    Blanks may surround a number, and its exponent may be marked by E or Fortran's D. A blank field is NaN
    and is not bad.
    """
    values = np.empty(starts.shape)
    bad = np.empty(starts.shape, dtype=np.bool_)
    # One set of argument types, so that the kernel is compiled once.
    frozen = np.ascontiguousarray(buffer).view()
    frozen.flags.writeable = False
    spans = [np.require(edge, np.int64, ["C", "W"]).ravel() for edge in (starts, stops)]
    _parse(frozen, spans[0], spans[1], ord(point), _POWERS, values.ravel(), bad.ravel())
    return values, bad


@numba.njit(cache=True, nogil=True)
def _parse(
    buffer: NDArray[np.uint8],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    point: int,
    powers: NDArray[np.float64],
    values: NDArray[np.float64],
    bad: NDArray[np.bool_],
) -> None:
    for field in range(starts.size):
        at, stop = starts[field], stops[field]
        while at < stop and (buffer[at] == _BLANK or buffer[at] == _TAB):
            at += 1
        while at < stop and (buffer[stop - 1] == _BLANK or buffer[stop - 1] == _TAB):
            stop -= 1
        values[field] = np.nan
        bad[field] = at < stop
        if at >= stop:
            continue

        negative = buffer[at] == _MINUS
        if negative or buffer[at] == _PLUS:
            at += 1
        mantissa = power = digits = decimal = 0
        while at < stop:
            if _ZERO <= buffer[at] <= _NINE:
                digits += 1
                power -= decimal
                if mantissa < _FULL_MANTISSA:
                    mantissa = 10 * mantissa + (buffer[at] - _ZERO)
                else:
                    power += 1
            elif buffer[at] == point and not decimal:
                decimal = 1
            else:
                break
            at += 1

        if at + 1 < stop and _LOWER_D <= buffer[at] | _LOWER_CASE_BIT <= _LOWER_E:
            at += 1
            sign = -1 if buffer[at] == _MINUS else 1
            if at + 1 < stop and (buffer[at] == _MINUS or buffer[at] == _PLUS):
                at += 1
            exponent = 0
            while at < stop and _ZERO <= buffer[at] <= _NINE and exponent < 1000:
                exponent = 10 * exponent + (buffer[at] - _ZERO)
                at += 1
            power += sign * exponent

        if digits and at == stop and power <= _LARGEST_POWER:
            row = power + _LARGEST_POWER
            value = _product(mantissa, powers[row, 0], powers[row, 1]) if row >= 0 else 0.0
            values[field] = -value if negative else value
            bad[field] = False


@numba.njit(cache=True, nogil=True)
def _product(mantissa: int, power: float, power_rest: float) -> float:
    """mantissa × (power + power_rest), rounded once, by Dekker's exact product of two doubles."""
    head = float(mantissa)
    rest = float(mantissa - int(head))
    splitter = 2.0**27 + 1
    head_high = splitter * head - (splitter * head - head)
    power_high = splitter * power - (splitter * power - power)
    head_low, power_low = head - head_high, power - power_high
    product = head * power
    error = head_high * power_high - product + head_high * power_low + head_low * power_high
    return product + (error + head_low * power_low + head * power_rest + rest * power)
