"""Bias-SINEX: the signal biases of satellites and stations."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.formats.fields import Lines, distinct
from pipeline.formats.sinex_blocks import SinexFile, sinex_times
from pipeline.formats.source import read_source
from pipeline.formats.timescales import scale_named, to_system_time
from pipeline.notes import with_notes

_NANOSECOND = 1e-9
_TIME_SYSTEMS = {"G": "GPS", "E": "GAL", "R": "GLO", "C": "BDT", "J": "QZS", "I": "IRN"}
_KINDS = ["OSB", "DSB", "ISB", "DCB"]  # drafts of the format said DCB for DSB
_START_COLUMN = 35


def read_biases(path: Path | str) -> xr.Dataset:
    """The biases in seconds; those in cycles are left out. A DSB is the first observable minus the other."""
    source = read_source(path)
    file = SinexFile(source, "%=BIA", "Bias-SINEX")
    lines = file.block("BIAS/SOLUTION")
    year_width = 2 if len(lines) and lines.text(0)[_START_COLUMN + 2 :].startswith(":") else 4
    end_column = _START_COLUMN + year_width + 11
    unit_column = end_column + year_width + 11
    lines = _in_nanoseconds(lines, unit_column, file.notes)
    value = lines.numbers(unit_column + 4, unit_column + 26, "the bias")
    if np.isnan(value).any():
        raise lines.error(np.argmax(np.isnan(value)), "the record has no bias")
    if np.nan_to_num(lines.numbers(unit_column + 38, unit_column + 60, "the slope")).any():
        file.notes.append(f"{source.path.name}: the slopes of biases are left out")
    scale = _time_scale(file.block("BIAS/DESCRIPTION"))
    variables = {
        "kind": _kinds(lines),
        "sv": _words(lines, 11, 14),
        "station": _words(lines, 15, 19),
        "observable": _words(lines, 25, 29),
        "other_observable": _words(lines, 30, 34),
        "valid_from": to_system_time(sinex_times(lines, _START_COLUMN, year_width), scale),
        "valid_until": to_system_time(sinex_times(lines, end_column, year_width), scale),
        "value": value * _NANOSECOND,
        "sigma": lines.numbers(unit_column + 26, unit_column + 38, "the standard deviation") * _NANOSECOND,
    }
    biases = xr.Dataset({name: ("record", values) for name, values in variables.items()})
    return with_notes(biases.assign_attrs(source=str(source.path)), file.notes)


def _words(lines: Lines, start: int, stop: int) -> NDArray[np.str_]:
    """A field of each line, in capitals and without its blanks."""
    first, which = distinct(lines.characters(start, stop))
    return np.array([lines.text(line)[start:stop].strip().upper() for line in first], dtype=str)[which]


def _kinds(lines: Lines) -> NDArray[np.str_]:
    kinds = _words(lines, 1, 5)
    if not (known := np.isin(kinds, _KINDS)).all():
        first = np.argmin(known)
        raise lines.error(first, f"the kind of bias is '{kinds[first]}', not OSB, DSB or ISB")
    return np.where(kinds == "DCB", "DSB", kinds)


def _in_nanoseconds(lines: Lines, column: int, notes: list[str]) -> Lines:
    units = _words(lines, column, column + 4)
    name = Path(lines.path or "").name
    if not (known := np.isin(units, ["NS", "CYC"])).all():
        first = np.argmin(known)
        raise lines.error(first, f"the unit is '{units[first].lower()}', not ns or cyc")
    if (units == "CYC").any():
        notes.append(f"{name}, {lines[units == 'CYC'].mention()}: phase biases in cycles are left out")
    if not len(lines):
        notes.append(f"{name}: holds no biases")
    return lines[units == "NS"]


def _time_scale(description: Lines) -> str:
    for position in range(len(description)):
        match description.text(position).replace("TIME SYSTEM", "TIME_SYSTEM").upper().split():
            case ["TIME_SYSTEM", name, *_]:
                if scale := _TIME_SYSTEMS.get(name) or scale_named(name):
                    return scale
                raise description.error(position, f"the time system {name!r} is not known")
    return "GPS"
