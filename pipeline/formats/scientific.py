"""Numbers written in bulk as RINEX has them: 19 characters, like -1.234567890123E-04."""

import math

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

WIDTH = 19
_DECIMALS = 12
_LARGEST_EXPONENT = 99
_BLANK, _PLUS, _MINUS, _POINT, _ZERO, _E = b" +-.0E"
# _SCALES[_LARGEST_EXPONENT + e] brings a number with exponent e to a whole mantissa.
_SCALES = np.array([float(f"1e{_DECIMALS - e}") for e in range(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1)])


def put_scientific(records: NDArray[np.uint8], column: int, values: ArrayLike) -> None:
    """Write a value into each row of `records`, from `column` on. NaN leaves the row as it is."""
    numbers = np.require(np.broadcast_to(values, len(records)), np.float64, ["C", "W"])
    if (np.abs(numbers) >= 10.0**_LARGEST_EXPONENT).any():
        raise ValueError(f"{np.nanmax(np.abs(numbers)):g} is too large for a RINEX field")
    if not 0 <= column <= records.shape[1] - WIDTH:
        raise IndexError(f"no field fits in at column {column}")
    _put(records, column, numbers, _SCALES)


@numba.njit(cache=True, nogil=True)
def _put(
    records: NDArray[np.uint8], column: int, values: NDArray[np.float64], scales: NDArray[np.float64]
) -> None:
    ten = np.uint64(10)
    for row in range(values.size):
        size = abs(values[row])
        if size != size:
            continue
        exponent = mantissa = 0
        if size >= 10.0**-_LARGEST_EXPONENT:
            exponent = max(math.floor(math.log10(size)), -_LARGEST_EXPONENT)
            mantissa = int(size * scales[_LARGEST_EXPONENT + exponent] + 0.5)
            if mantissa >= 10 ** (_DECIMALS + 1):
                exponent += 1
                mantissa //= 10
        records[row, column] = _MINUS if mantissa and values[row] < 0 else _BLANK
        digits = np.uint64(mantissa)
        for place in range(_DECIMALS + 2, 2, -1):
            records[row, column + place] = _ZERO + np.uint8(digits % ten)
            digits //= ten
        records[row, column + 1] = _ZERO + np.uint8(digits)
        records[row, column + 2] = _POINT
        records[row, column + 15] = _E
        records[row, column + 16] = _MINUS if exponent < 0 else _PLUS
        records[row, column + 17] = _ZERO + abs(exponent) // 10
        records[row, column + 18] = _ZERO + abs(exponent) % 10
