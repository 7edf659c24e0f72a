"""Header lines of the RINEX family (observations, navigation, clocks, ANTEX): content, then a label."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import Lines
from pipeline.formats.source import Source

LABEL_COLUMN = 60
_VERSION_LABEL = "RINEX VERSION / TYPE"
_END = re.compile(rb"END OF HEADER[ \t]*(?:\n|\Z)")
_FILE_TYPES = {"O": "observation", "N": "navigation", "G": "navigation", "C": "clock", "M": "weather"}


class HeaderLine(NamedTuple):
    label: str
    content: str  # padded with blanks up to the label's column
    number: int  # in the file, from 1


@dataclass(frozen=True)
class Header:
    path: Path
    version: float
    file_type: str  # O, N, G, C, …
    system: str  # the first line's system letter, or ""
    lines: list[HeaderLine]
    end: int  # the offset in the source's data of the first byte after the header

    @property
    def line_count(self) -> int:
        return self.lines[-1].number

    def all(self, label: str) -> list[HeaderLine]:
        return [line for line in self.lines if line.label == label]

    def first(self, label: str) -> HeaderLine | None:
        return next((line for line in self.lines if line.label == label), None)

    def content(self, label: str) -> str:
        """The content of the first line with this label, or "" if there is none."""
        line = self.first(label)
        return line.content if line else ""


def read_header(source: Source, expected: str) -> Header:
    """The header of a RINEX file, whose type must be the `expected`: observation, navigation or clock."""
    label_at = source.data.find(_VERSION_LABEL.encode(), 0, 2000)
    if label_at < 0:
        raise InputError(f"is not a RINEX {expected} file: it has no {_VERSION_LABEL} line", source.path, 1)
    end = _END.search(source.data, label_at)
    if end is None:
        raise InputError("the header has no END OF HEADER line; is the file cut short?", source.path)
    # RINEX clock 3.04 moved the labels five columns to the right.
    column = 65 if label_at - source.data.rfind(b"\n", 0, label_at) - 1 == 65 else LABEL_COLUMN
    texts = source.data[: end.end()].removesuffix(b"\n").split(b"\n")
    lines = [split_header_line(text, number, column) for number, text in enumerate(texts, start=1)]
    number = source.data.count(b"\n", 0, label_at) + 1
    first = re.match(r" *(\d+(?:\.\d*)?) +(\S)", texts[number - 1].decode("latin-1"))
    if first is None:
        raise InputError("the RINEX version and file type cannot be read", source.path, number)
    file_type = first[2].upper()
    found = _FILE_TYPES.get("N" if file_type == "E" else file_type, f"type {file_type}")
    if found != expected:
        raise InputError(f"is a RINEX {found} file, not a RINEX {expected} file", source.path, number)
    system = lines[number - 1].content[40:43].strip()[:1].upper()
    return Header(source.path, float(first[1]), file_type, system, lines, end.end())


def has_label(lines: Lines) -> NDArray[np.bool_]:
    """Which lines are header lines: observations and antenna patterns have no capital in this column."""
    first = lines.column(LABEL_COLUMN)
    return ((first >= ord("A")) & (first <= ord("Z"))) | (first == ord("#"))


def split_header_line(line: bytes, number: int, column: int = LABEL_COLUMN) -> HeaderLine:
    line = line.replace(b"\0", b" ")
    text = line.decode("latin-1")
    if not line.isascii():
        # Some programs pad UTF-8 to the label's column in bytes, and others in characters.
        as_utf8 = line.decode(errors="replace")
        if "\ufffd" not in as_utf8 and _starts_label(as_utf8, column) >= _starts_label(text, column):
            text = as_utf8
    return HeaderLine(text[column:].strip(), text[:column].ljust(column), number)


def _starts_label(text: str, column: int) -> bool:
    return re.fullmatch(r" [A-Z#][ -~]*", text[column - 1 :]) is not None


def header_line(content: str, label: str, column: int = LABEL_COLUMN) -> str:
    """A header line for a writer, in ASCII and with its line end. Content that is too long is cut."""
    return f"{content.encode('ascii', 'replace').decode():{column}.{column}}{label}\n"
