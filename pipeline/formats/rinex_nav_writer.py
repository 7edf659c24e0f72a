"""Ephemerides written as a RINEX 3.05 navigation file."""

import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats import rinex_nav_layout as layout
from pipeline.formats.fields import BLANK, NEWLINE, as_characters, calendar_parts
from pipeline.formats.rinex_header import LABEL_COLUMN, header_line
from pipeline.formats.rinex_nav_ionosphere import ionosphere_lines
from pipeline.formats.rinex_sections import program_line
from pipeline.formats.scientific import WIDTH, put_scientific
from pipeline.formats.timescales import GPS_EPOCH, SECOND, WEEK

Columns = dict[str, NDArray[Any]]

_INDENT = 4
_LINE_WIDTH = _INDENT + layout.FIELDS * WIDTH + 1
_SYSTEM_NAMES = {"E": "E: GALILEO", "G": "G: GPS"}
_P_CODE_ON_L2 = 1.0
_BLOCK = 4096


def write_navigation(ephemerides: xr.Dataset, path: Path | str, comments: Iterable[str] = ()) -> None:
    """Write the records in their order. Each needs its whole clock polynomial and orbit."""
    columns = {
        str(name): array.values for name, array in ephemerides.variables.items() if array.dims == ("record",)
    }
    columns["sv"] = columns["sv"].astype("U3")
    _refuse_incomplete(columns, path)
    systems = set(np.unique(columns["sv"].astype("U1")).tolist())
    if not systems <= set(layout.PLACES):
        raise InputError("only Galileo and GPS records can be written", path)
    with Path(path).open("wb") as file:
        file.write("".join(_header(systems, comments, ephemerides.attrs)).encode())
        for start in range(0, columns["sv"].size, _BLOCK):
            file.write(
                _records({name: values[start : start + _BLOCK] for name, values in columns.items()}).data
            )


def _refuse_incomplete(columns: Columns, path: Path | str) -> None:
    for name in ("toc", "toe", *layout.CLOCK_AND_ORBIT):
        missing = ~np.isfinite(columns[name])
        if missing.any():
            index = np.argmax(missing)
            raise InputError(
                f"the record of {columns['sv'][index]} at {columns['toc'][index]} has no {name}", path
            )


def _header(systems: set[str], comments: Iterable[str], attrs: dict) -> Iterator[str]:
    system = _SYSTEM_NAMES[min(systems)] if len(systems) == 1 else "M: MIXED"
    yield header_line(f"{3.05:9.2f}{'':11}{'N: GNSS NAV DATA':20}{system}", "RINEX VERSION / TYPE")
    yield program_line()
    for comment in comments:
        yield from (header_line(line, "COMMENT") for line in textwrap.wrap(comment, LABEL_COLUMN))
    yield from ionosphere_lines(attrs)
    yield header_line("", "END OF HEADER")


def _records(columns: Columns) -> NDArray[np.uint8]:
    count = columns["sv"].size
    lines = np.full((count, layout.LINES, _LINE_WIDTH), BLANK, dtype=np.uint8)
    lines[:, :, -1] = NEWLINE
    epochs, epoch_of = np.unique(columns["toc"], return_inverse=True)
    dates = zip(*(part.astype(int).tolist() for part in calendar_parts(epochs)), strict=True)
    texts = ["{:4d} {:02d} {:02d} {:02d} {:02d} {:02d}".format(*date) for date in dates]
    satellites, satellite_of = np.unique(columns["sv"], return_inverse=True)
    lines[:, 0, :_INDENT] = as_characters(satellites.tolist(), _INDENT)[satellite_of]
    lines[:, 0, _INDENT : _INDENT + WIDTH] = as_characters(texts, WIDTH)[epoch_of]

    is_galileo = lines[:, 0, 0] == ord("E")
    fields = _as_written(columns, is_galileo)
    values = np.zeros((layout.LINES, layout.FIELDS, count))
    for system, own in (("E", is_galileo), ("G", ~is_galileo)):
        for name, place in layout.PLACES[system].items():
            np.copyto(values[place], fields.get(name, 0), where=own)
    # The format has 0 for a spare field, or one that is not known.
    values[np.isnan(values)] = 0
    records = lines.reshape(count, -1)
    for line, field in list(np.ndindex(layout.LINES, layout.FIELDS))[1:]:
        put_scientific(records, line * _LINE_WIDTH + _INDENT + field * WIDTH, values[line, field])
    return records


def _as_written(columns: Columns, is_galileo: NDArray[np.bool_]) -> Columns:
    absent = np.full(is_galileo.size, np.nan)
    week, into_week = np.divmod(columns["toe"] - GPS_EPOCH, WEEK)
    # The transmission time counts from the start of toe's week, and may be negative.
    sent = absent
    if "transmission_time" in columns:
        sent = (columns["transmission_time"] - columns["toe"] + into_week) / SECOND
    by_message = np.where(
        columns["message"] == "FNAV",
        layout.FNAV_SOURCE | layout.E5A_CLOCK,
        layout.INAV_SOURCES | layout.E5B_CLOCK,
    )
    sources, accuracy = columns.get("data_sources", absent), columns.get("accuracy", absent)
    no_prediction = np.where(is_galileo, layout.NO_SISA, layout.NO_URA)
    return columns | {
        "week": week,
        "toe": into_week / SECOND,
        "transmission_time": np.nan_to_num(sent, nan=layout.UNKNOWN_TRANSMISSION_TIME),
        "data_sources": np.where(sources > 0, sources, by_message),
        "accuracy": np.where(np.isnan(accuracy), no_prediction, accuracy),
        "fit_interval": columns.get("fit_interval", absent) / 3600,
        "l2_codes": np.full(is_galileo.size, _P_CODE_ON_L2),
    }
