"""The broadcast ionosphere coefficients of a navigation file, as attributes of its ephemerides."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import Lines
from pipeline.formats.rinex_header import header_line
from pipeline.formats.rinex_nav_layout import FIELDS
from pipeline.formats.rinex_sections import Section
from pipeline.formats.scientific import WIDTH

_COUNTS = {"GAL": 3, "GPSA": 4, "GPSB": 4}
_LABEL = "IONOSPHERIC CORR"
_HEADER_WIDTH = 12
# In a version 4 record, the sets follow the epoch field without a gap.
_RECORDS = {(b"E", b"IFNV"): ("GAL",), (b"G", b"LNAV"): ("GPSA", "GPSB")}
_RECORD_INDENT, _RECORD_LINES = 4, 3


def read_ionosphere(part: Section) -> dict[str, NDArray[np.float64]]:
    """The first whole set of each kind: `ionosphere_gal`, `ionosphere_gpsa` and `ionosphere_gpsb`."""
    found: dict[str, NDArray[np.float64]] = {}
    for kind, values in (*_in_header(part), *_in_records(part.body)):
        if kind in _COUNTS and np.isfinite(values[: _COUNTS[kind]]).sum() == _COUNTS[kind]:
            found.setdefault(_attribute(kind), values[: _COUNTS[kind]])
    return found


def ionosphere_lines(attrs: Mapping[Any, Any]) -> Iterator[str]:
    for kind in _COUNTS:
        if _attribute(kind) in attrs:
            values = [*attrs[_attribute(kind)], 0.0][:4]
            yield header_line(f"{kind:5}" + "".join(f"{value:12.4E}" for value in values), _LABEL)


def _attribute(kind: str) -> str:
    return f"ionosphere_{kind.lower()}"


def _in_header(part: Section) -> Iterator[tuple[str, NDArray[np.float64]]]:
    version_2 = {"ION ALPHA": "GAL" if part.header.file_type == "E" else "GPSA", "ION BETA": "GPSB"}
    for line in part.header.lines:
        if line.label == _LABEL or line.label in version_2:
            kind, indent = (
                (line.content[:4].strip(), 5) if line.label == _LABEL else (version_2[line.label], 2)
            )
            yield kind, _fields(Lines.of(line.content.encode()), indent, _HEADER_WIDTH)


def _in_records(body: Lines) -> Iterator[tuple[str, NDArray[np.float64]]]:
    markers = np.flatnonzero(body.starts_with(b"> ION"))
    for marker, system, message in zip(
        markers, body[markers].strings(6, 7), body[markers].strings(10, 14), strict=True
    ):
        values = _fields(body[marker + 1 : marker + 1 + _RECORD_LINES], _RECORD_INDENT, WIDTH)[1:]
        for kind in _RECORDS.get((system, message), ()):
            yield kind, values
            values = values[_COUNTS[kind] :]


def _fields(lines: Lines, indent: int, width: int) -> NDArray[np.float64]:
    spans = (lines.span(indent + field * width, indent + (field + 1) * width) for field in range(FIELDS))
    return np.column_stack([parse_numbers(lines.buffer, *span)[0] for span in spans]).ravel()
