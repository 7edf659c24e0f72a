"""Conversion between the time scales that files declare and GPS/Galileo system time.

Only the whole seconds between the scales are applied. They date a measurement; the nanoseconds between, say,
GPS time and Galileo time are part of what is measured.
"""

from functools import cache

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError

Times = NDArray[np.datetime64]

SECOND = np.timedelta64(1_000_000_000, "ns")
WEEK = 604_800 * SECOND
GPS_EPOCH = np.datetime64("1980-01-06", "ns")
MJD_EPOCH = np.datetime64("1858-11-17", "D")

_TAI_MINUS_SYSTEM_TIME = 19
_SECONDS_BEHIND_SYSTEM_TIME = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "TAI": -19}
# RINEX and SP3 label GLONASS epochs in UTC, without the three hours of Moscow time.
_WITH_LEAP_SECONDS = ("UTC", "GLO")
_OTHER_NAMES = {"GPST": "GPS", "GST": "GAL", "GALILEO": "GAL", "QZSS": "QZS", "BDS": "BDT", "GMT": "UTC"}
SCALES = (*_SECONDS_BEHIND_SYSTEM_TIME, *_WITH_LEAP_SECONDS)


def scale_named(name: str) -> str | None:
    """The scale of this name, in any letter case, or None if there is none."""
    name = name.strip().upper()
    return name if name in SCALES else _OTHER_NAMES.get(name)


def to_system_time(times: ArrayLike, scale: str) -> Times:
    """System time at the instants that `scale` labels `times`."""
    labels = np.asarray(times, dtype="datetime64[ns]")
    scale = _known(scale)
    if scale in _WITH_LEAP_SECONDS:
        starts, behind = _leap_seconds()
        return labels + behind[np.searchsorted(starts[1:], labels, side="right")]
    return labels + _SECONDS_BEHIND_SYSTEM_TIME[scale] * SECOND


def from_system_time(times: ArrayLike, scale: str) -> Times:
    """The labels of system times in `scale`. A leap second gets the label of the second after it."""
    instants = np.asarray(times, dtype="datetime64[ns]")
    scale = _known(scale)
    if scale in _WITH_LEAP_SECONDS:
        starts, behind = _leap_seconds()
        return instants - behind[np.searchsorted((starts + behind)[1:], instants, side="right")]
    return instants - _SECONDS_BEHIND_SYSTEM_TIME[scale] * SECOND


def _known(name: str) -> str:
    scale = scale_named(name)
    if scale is None:
        raise InputError(f"unknown time scale {name!r}; the known ones are {', '.join(SCALES)}")
    return scale


@cache
def _leap_seconds() -> tuple[Times, NDArray[np.timedelta64]]:
    """The UTC dates since 1972 on which system time minus UTC took a new value, and the values."""
    table = erfa.leap_seconds.get()
    table = table[table["year"] >= 1972]
    months = ((table["year"] - 1970) * 12 + table["month"] - 1).astype("datetime64[M]")
    behind = (table["tai_utc"].astype(np.int64) - _TAI_MINUS_SYSTEM_TIME) * SECOND
    return months.astype("datetime64[ns]"), behind
