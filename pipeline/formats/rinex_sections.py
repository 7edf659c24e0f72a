"""The parts of a RINEX navigation or clock file: one, or several if whole files were spliced."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.formats.fields import Lines
from pipeline.formats.rinex_header import LABEL_COLUMN, Header, header_line, read_header
from pipeline.formats.source import Source

_FIRST_LABEL = b"RINEX VERSION / TYPE"
_LATEST_LABEL_COLUMN = 65


class Section(NamedTuple):
    header: Header
    body: Lines  # without blank lines and comments
    ended: bool  # the last line has its line end


def sections(source: Source, expected: str, notes: list[str]) -> Iterator[Section]:
    """Each header with the lines that follow it."""
    starts = _header_starts(source.data)
    if len(starts) > 1:
        notes.append(f"{len(starts)} files are spliced, and all are read")
    lines_before = 0
    for start, stop in zip(starts, [*starts[1:], len(source.data)], strict=True):
        data = source.data[start:stop]
        try:
            header = read_header(replace(source, data=data), expected)
        except InputError as error:
            if not start:
                raise
            if error.line is None and stop == len(source.data):
                notes.append(f"the file ends within the header that begins on line {lines_before + 1}")
                return
            raise InputError(error.cause, source.path, lines_before + (error.line or 1)) from None
        lines = Lines.of(data, source.path)
        body = replace(lines, line_numbers=lines.line_numbers + lines_before)[header.line_count :]
        is_comment = body.strings(LABEL_COLUMN, LABEL_COLUMN + 7) == b"COMMENT"
        body = body[~is_comment & ~body.blank()]
        yield Section(header, body, not len(body) or body.stops[-1] < len(data))
        lines_before += len(lines) - (not data.endswith(b"\n"))


def _header_starts(data: bytes) -> list[int]:
    starts = [0]
    label = data.find(_FIRST_LABEL)
    while label >= 0 and (label := data.find(_FIRST_LABEL, label + 1)) >= 0:
        line = data.rfind(b"\n", 0, label) + 1
        if label - line >= LABEL_COLUMN:
            # A file that was cut has the next one's first line on its own last line.
            wide = label - line >= _LATEST_LABEL_COLUMN and data.startswith(
                b"3.04", label - _LATEST_LABEL_COLUMN
            )
            starts.append(label - (_LATEST_LABEL_COLUMN if wide else LABEL_COLUMN))
    return starts


def program_line() -> str:
    """The header line that says what wrote a file, and when."""
    return header_line(f"{'papertime':40}{datetime.now(UTC):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE")
