"""The rows of a clock table, read in blocks so that a long table needs little more memory than its text."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import BLANK, Lines, as_strings, decode, distinct, gather, mention
from pipeline.formats.table_headings import Columns
from pipeline.formats.table_layout import NO_VALUE
from pipeline.formats.words import Cells, split

_CELLS_PER_BLOCK = 1 << 17
_LONGEST_TEXT = 200
_NO_VALUE = [text.encode() for text in NO_VALUE]
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})?")


class Texts(NamedTuple):
    """A column of text: its distinct cells as rows of characters, and which of them each row has."""

    characters: NDArray[np.uint8]
    which: NDArray[np.int32]

    def first_row(self, text: int | np.integer) -> np.integer:
        return np.argmax(self.which == text)


@dataclass
class Rows:
    time: Texts
    names: list[Texts]
    values: NDArray[np.float64]  # a column for each of Columns.values


class RowReader:
    def __init__(self, lines: Lines, columns: Columns, delimiter: str, notes: list[str]) -> None:
        self.lines, self.columns, self.delimiter, self.notes = lines, columns, delimiter, notes
        self.value_columns = list(columns.values.values())
        self.step = max(_CELLS_PER_BLOCK // len(columns.headings), 1)

    def read(self, decimal: str | None) -> Rows:
        point = decimal or self._decimal_mark()
        values = np.empty((len(self.lines), len(self.value_columns)))
        text_columns = [self.columns.time, *([index] for index in self.columns.names.values())]
        texts: list[list[Texts]] = [[] for _ in text_columns]
        short = []
        for start in range(0, len(self.lines), self.step):
            lines = self.lines[start : start + self.step]
            cells = self._cells(lines)
            short.append(lines.line_numbers[self._short_rows(lines, cells)])
            values[start : start + self.step] = self._numbers(lines, cells, point)
            for blocks, indices in zip(texts, text_columns, strict=True):
                blocks.append(self._texts(lines, cells, indices))
        if (numbers := np.concatenate(short)).size:
            self.notes.append(f"rows end early, and their last cells count as empty ({mention(numbers)})")
        time, *names = map(_joined, texts)
        return Rows(time, names, values)

    def _cells(self, lines: Lines) -> Cells:
        return split(lines.buffer, lines.starts, lines.stops, len(self.columns.headings), self.delimiter)

    def _text(self, cells: Cells, row: int | np.integer, column: int) -> str:
        return decode(self.lines.buffer[cells.starts[row, column] : cells.stops[row, column]].tobytes())

    def _short_rows(self, lines: Lines, cells: Cells) -> NDArray[np.bool_]:
        """Which rows have fewer cells than the header. Rows whose cells cannot be placed are refused."""
        expected = len(self.columns.headings)
        wrong = cells.filled != expected if self.delimiter == " " else cells.filled > expected
        if wrong.any():
            row = np.argmax(wrong)
            hint = {
                ",": ": with decimal commas, separate the cells by semicolons",
                " ": ": between blanks, write NaN for no value and no blank in a name",
            }.get(self.delimiter, "")
            raise lines.error(row, f"the row has {cells.filled[row]} cells and the header {expected}{hint}")
        for column in self.columns.unnamed:
            if (filled := cells.stops[:, column] > cells.starts[:, column]).any():
                row = np.argmax(filled)
                text = self._text(cells, row, column)
                raise lines.error(
                    row, f"{text!r} is in column {column + 1}, which has no heading: name its clock"
                )
        return cells.present <= max(self.value_columns)

    def _numbers(self, lines: Lines, cells: Cells, point: str) -> NDArray[np.float64]:
        starts, stops = cells.starts[:, self.value_columns], cells.stops[:, self.value_columns]
        values, bad = parse_numbers(lines.buffer, starts, stops, point)
        if bad.any():
            texts = as_strings(gather(lines.buffer, starts[bad], stops[bad], 8))
            bad[bad] = ~np.isin(np.strings.lower(np.strings.strip(texts)), _NO_VALUE)
        if bad.any():
            row, place = np.argwhere(bad)[0]
            column = self.value_columns[place]
            text = self._text(cells, row, column)
            other_mark = "." if point == "," else ","
            fix = f"use the decimal mark {point!r} throughout and no thousands separator"
            fix = fix if other_mark in text else "write a plain number, or leave the cell empty"
            raise lines.error(row, f"{text!r} under {self.columns.headings[column]!r} is not a number: {fix}")
        return values

    def _texts(self, lines: Lines, cells: Cells, columns: list[int]) -> Texts:
        parts = []
        for column in columns:
            starts, stops = cells.starts[:, column], cells.stops[:, column]
            lengths = stops - starts
            heading = self.columns.headings[column]
            if lengths.min() == 0:
                raise lines.error(
                    np.argmin(lengths), f"the cell under {heading!r} is empty: fill it or delete the row"
                )
            if lengths.max() > _LONGEST_TEXT:
                raise lines.error(
                    np.argmax(lengths), f"the cell under {heading!r} is too long; is a quote left open?"
                )
            parts.append(gather(lines.buffer, starts, stops, lengths.max() + (column != columns[-1])))
        characters = np.hstack(parts)
        firsts, which = distinct(characters)
        return Texts(characters[firsts], which.astype(np.int32))

    def _decimal_mark(self) -> str:
        """The mark of the first value that has one, unless it could separate thousands in all of them."""
        usual = "," if self.delimiter == ";" else "."
        doubtful = None
        for start in range(0, len(self.lines), self.step):
            lines = self.lines[start : start + self.step]
            cells = self._cells(lines)
            starts, stops = cells.starts[:, self.value_columns], cells.stops[:, self.value_columns]
            marked = np.logical_or(*(parse_numbers(lines.buffer, starts, stops, mark)[1] for mark in ".,"))
            for row, place in np.argwhere(marked):
                text = self._text(cells, row, self.value_columns[place])
                mark = max(".,", key=text.rfind)
                if mark in text and (mark == usual or not _COULD_BE_THOUSANDS.fullmatch(text)):
                    return mark
                if mark in text and doubtful is None:
                    fix = f'set decimal = "{mark}" in [table], or save without thousands separators'
                    doubtful = lines.error(
                        row, f"the {mark!r} in {text!r} could mark decimals or thousands: {fix}"
                    )
        if doubtful:
            raise doubtful
        return usual


def _joined(blocks: list[Texts]) -> Texts:
    width = max(block.characters.shape[1] for block in blocks)
    padded = [
        np.pad(block.characters, [(0, 0), (0, width - block.characters.shape[1])], constant_values=BLANK)
        for block in blocks
    ]
    characters = np.concatenate(padded)
    firsts, which = distinct(characters)
    offsets = np.cumsum([0, *map(len, padded)])
    of_rows = [which[offset + block.which] for offset, block in zip(offsets, blocks, strict=False)]
    return Texts(characters[firsts], np.concatenate(of_rows, dtype=np.int32))
