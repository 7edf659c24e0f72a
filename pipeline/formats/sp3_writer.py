"""Orbits written as SP3-d."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.fields import calendar_parts
from pipeline.formats.timescales import GPS_EPOCH, MJD_EPOCH, SECOND, WEEK

VALUE_COLUMNS = {"x": 4, "y": 18, "z": 32, "the clock": 46}
VALUE_WIDTH = 14
FLAGS = {
    "clock_event": (74, "E"),
    "clock_predicted": (75, "P"),
    "manoeuvre": (78, "M"),
    "predicted": (79, "P"),
}
ANTENNA_COMMENT = "Positions are of the antenna phase centre"
_NO_CLOCK = 999_999.999_999
_NAMES_PER_LINE = 17
_FLAGS_START, _FLAGS_WIDTH = 60, 20
_UNUSED_LINES = (
    "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    "%f  1.2500000  1.025000000  0.00000000000  0.000000000000000",
    "%f  0.0000000  0.000000000  0.00000000000  0.000000000000000",
    *["%i    0    0    0    0      0      0      0      0         0"] * 2,
)


def write_sp3(orbits: xr.Dataset, path: Path | str) -> None:
    """Write an orbit set, to 1 mm and 1 ps. Clocks and flags are optional."""
    if not orbits.sizes["time"] or not orbits.sizes["sv"]:
        raise InputError("there are no orbits to write", path)
    orbits = orbits.transpose("time", "sv", "axis", ...)
    lines = [*_header(orbits), *_records(orbits, path), "EOF\n"]
    Path(path).write_bytes("\n".join(lines).encode("ascii", "replace"))


def epoch_text(time: np.datetime64) -> str:
    return "{:4d} {:2d} {:2d} {:2d} {:2d} {:11.8f}".format(*calendar_parts(time.astype("datetime64[10ns]")))


def _header(orbits: xr.Dataset) -> Iterator[str]:
    times, names, attrs = orbits.time.values, [str(name) for name in orbits.sv.values], orbits.attrs
    interval = attrs.get("interval") or (np.median(np.diff(times) / SECOND) if times.size > 1 else 0)
    week, into_week = divmod(times[0] - GPS_EPOCH, WEEK)
    day = times[0].astype("datetime64[D]")
    mjd, into_day = (day - MJD_EPOCH).astype(int), (times[0] - day) / (86_400 * SECOND)
    frame, agency = attrs.get("frame") or "ITRF", attrs.get("agency") or "PTM"
    yield f"#dP{epoch_text(times[0])} {times.size:7d} ORBIT {frame:>5.5} FIT {agency:>4.4}"
    yield f"## {week:4d} {into_week / SECOND:15.8f} {interval:14.8f} {mjd:5d} {into_day:15.13f}"
    rows = range(max(5, -(-len(names) // _NAMES_PER_LINE)))
    for row in rows:
        listed = "".join(names[row * _NAMES_PER_LINE : (row + 1) * _NAMES_PER_LINE])
        yield f"+  {'' if row else len(names):>3}   {listed}" + "  0" * (_NAMES_PER_LINE - len(listed) // 3)
    yield from ("++       " + "  0" * _NAMES_PER_LINE for _ in rows)
    system = names[0][0] if len({name[0] for name in names}) == 1 else "M"
    yield f"%c {system}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    yield from _UNUSED_LINES
    point = ANTENNA_COMMENT if attrs.get("point") == "antenna" else "Positions are of the centre of mass"
    yield from (f"/* {comment:57}" for comment in ("Written by papertime", point, "", ""))


def _records(orbits: xr.Dataset, path: Path | str) -> Iterator[str]:
    position = orbits.position.values / 1e3
    position = np.where(np.isfinite(position).all(axis=2, keepdims=True), position, 0)
    clock = (
        orbits.clock_offset.values * 1e6 if "clock_offset" in orbits else np.full(position.shape[:2], np.nan)
    )
    if (np.abs(clock) >= int(_NO_CLOCK)).any() or (np.abs(position) >= int(_NO_CLOCK)).any():
        raise InputError("a clock or position is too large for the SP3 format", path)
    values = np.dstack([position, np.nan_to_num(clock, nan=_NO_CLOCK)])
    flags = np.full((*clock.shape, _FLAGS_WIDTH), " ")
    for name, (column, letter) in FLAGS.items():
        if name in orbits:
            flags[orbits[name].values.astype(bool), column - _FLAGS_START] = letter
    endings = flags.view(f"U{_FLAGS_WIDTH}")[..., 0].tolist()
    names = orbits.sv.values.tolist()
    for time, rows, row_endings in zip(orbits.time.values, values.tolist(), endings, strict=True):
        yield f"*  {epoch_text(time)}"
        for name, (x, y, z, offset), ending in zip(names, rows, row_endings, strict=True):
            yield f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{offset:14.6f}{ending}"
