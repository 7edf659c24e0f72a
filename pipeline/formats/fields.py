"""Fixed-width fields of many lines at once. Columns count from 0, and a field's stop is not part of it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import InputError
from pipeline.formats.decimals import parse_numbers
from pipeline.formats.timescales import Times, to_system_time
from pipeline.formats.words import split

BLANK, NEWLINE = b" \n"
FIRST_YEAR, LAST_YEAR = 1900, 2200
_SCAN_BYTES = 1 << 22


@dataclass(frozen=True)
class Lines:
    """Some lines of a file. Index it with a mask, a slice or positions to get fewer."""

    buffer: NDArray[np.uint8]
    starts: NDArray[np.int64]
    stops: NDArray[np.int64]
    line_numbers: NDArray[np.int64]
    path: Path | str | None

    @classmethod
    def of(cls, data: bytes, path: Path | str | None = None) -> Self:
        """All lines of `data`, whose line ends are \\n."""
        buffer = np.frombuffer(data, dtype=np.uint8)
        blocks = range(0, len(data), _SCAN_BYTES)
        ends = [at + np.flatnonzero(buffer[at : at + _SCAN_BYTES] == NEWLINE) for at in blocks]
        unended = [len(data)] if data and data[-1] != NEWLINE else []
        stops = np.concatenate([*ends, np.array(unended, dtype=np.int64)])
        starts = np.concatenate([[0], stops + 1])[:-1]
        return cls(buffer, starts, stops, np.arange(1, stops.size + 1), path)

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, which: slice | NDArray[Any]) -> Self:
        return replace(
            self, starts=self.starts[which], stops=self.stops[which], line_numbers=self.line_numbers[which]
        )

    @property
    def widths(self) -> NDArray[np.int64]:
        return self.stops - self.starts

    def text(self, index: int | np.integer) -> str:
        return decode(self.buffer[self.starts[index] : self.stops[index]].tobytes())

    def error(self, index: int | np.integer, cause: str) -> InputError:
        return InputError(cause, self.path, int(self.line_numbers[index]))

    def span(self, start: ArrayLike, stop: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where a field of each line lies in the buffer."""
        first, last = (np.minimum(self.starts + np.asarray(edge), self.stops) for edge in (start, stop))
        return first, last

    def characters(self, start: int, stop: int) -> NDArray[np.uint8]:
        """The codes of a field, a row for each line, with blanks beyond a line's end."""
        return gather(self.buffer, *self.span(start, stop), width=stop - start)

    def column(self, column: int) -> NDArray[np.uint8]:
        return self.characters(column, column + 1)[:, 0]

    def strings(self, start: int, stop: int) -> NDArray[np.bytes_]:
        return as_strings(self.characters(start, stop))

    def starts_with(self, *prefixes: bytes) -> NDArray[np.bool_]:
        """Which lines begin with one of these prefixes, which are equally long."""
        heads = self.strings(0, len(prefixes[0]))
        return np.logical_or.reduce([heads == prefix for prefix in prefixes])

    def blank(self) -> NDArray[np.bool_]:
        """Which lines have nothing but blanks."""
        values, bad = parse_numbers(self.buffer, self.starts, self.stops)
        return np.isnan(values) & ~bad

    def numbers(self, start: ArrayLike, stop: ArrayLike, what: str = "a field") -> NDArray[np.float64]:
        """The number in a field of each line, NaN where it is blank."""
        starts, stops = self.span(start, stop)
        values, bad = parse_numbers(self.buffer, starts, stops)
        if bad.any():
            first = np.argmax(bad)
            found = decode(self.buffer[starts[first] : stops[first]].tobytes()).strip()
            raise self.error(first, f"{what} is {found!r}, which is not a number")
        return values

    def mention(self) -> str:
        return mention(self.line_numbers)


def mention(line_numbers: NDArray[np.int64]) -> str:
    """The place of some lines, for a note: 'line 7' or 'line 7 and 2 more'."""
    more = f" and {line_numbers.size - 1} more" if line_numbers.size > 1 else ""
    return f"line {line_numbers[0]}{more}"


def decode(text: bytes) -> str:
    """Text in UTF-8, or else in Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def gather(
    buffer: NDArray[np.uint8], starts: NDArray[np.int64], stops: NDArray[np.int64], width: int
) -> NDArray[np.uint8]:
    """The first `width` codes of each `buffer[start:stop]` as a row, padded with blanks."""
    if buffer.size < width:
        buffer = np.pad(buffer, (0, width))
    last_start = buffer.size - width
    rows = sliding_window_view(buffer, width)[np.minimum(starts, last_start)]
    for row in np.flatnonzero(starts > last_start):
        rows[row, : buffer.size - starts[row]] = buffer[starts[row] :]
    lengths = stops - starts
    for column in range(max(lengths.min(initial=width), 0), width):
        np.copyto(rows[:, column], BLANK, where=lengths <= column)
    return rows


def as_strings(characters: NDArray[np.uint8]) -> NDArray[np.bytes_]:
    return np.ascontiguousarray(characters).view(f"S{characters.shape[1]}")[:, 0]


def as_characters(texts: list[str], width: int) -> NDArray[np.uint8]:
    """ASCII texts of at most this width as rows, padded with blanks."""
    joined = "".join([text.ljust(width) for text in texts]).encode("ascii")
    return np.frombuffer(joined, dtype=np.uint8).reshape(len(texts), width)


def distinct(characters: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each distinct row first occurs, and which of them each row is: np.unique without the sort."""
    count, width = characters.shape
    padded = np.zeros((count, -(-width // 8) * 8), dtype=np.uint8)
    padded[:, :width] = characters
    which = np.zeros(count, dtype=np.int64)
    for words in padded.view(np.uint64).T:
        codes, kinds = pd.factorize(words)
        if len(kinds) > 1:
            which = pd.factorize(which * len(kinds) + codes)[0] if which.any() else codes
    # Codes are given out in order of first occurrence.
    return np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1)), which


def full_year(year: ArrayLike) -> NDArray[Any]:
    """Years of two digits as RINEX 2 means them, 1980 to 2079."""
    year = np.asarray(year)
    return year + np.where(year < 80, 2000, np.where(year < 100, 1900, 0))


def calendar_times(
    year: ArrayLike,
    month: ArrayLike,
    day: ArrayLike,
    hour: ArrayLike = 0,
    minute: ArrayLike = 0,
    second: ArrayLike = 0,
    scale: str = "GPS",
) -> Times:
    """System times of dates in `scale`, NaT where there is no such date. Second 60 follows second 59."""
    *whole, seconds = np.broadcast_arrays(year, month, day, hour, minute, second)
    valid = (seconds >= 0) & (seconds < 61)
    limits = [(FIRST_YEAR, LAST_YEAR), (1, 12), (1, 31), (0, 24), (0, 60)]
    for part, (least, most) in zip(whole, limits, strict=True):
        valid &= (part >= least) & (part <= most) & (part == np.floor(part))
    years, months, days, hours, minutes = (np.where(valid, part, 1).astype(np.int64) for part in whole)
    month_start = (np.where(valid, years - 1970, 0) * 12 + months - 1).astype("datetime64[M]")
    date = month_start + (days - 1).astype("timedelta64[D]")
    valid &= (date.astype("datetime64[M]") == month_start) & ((hours < 24) | (minutes + seconds == 0))
    minute_start = to_system_time(date + (60 * hours + minutes).astype("timedelta64[m]"), scale)
    nanoseconds = np.rint(np.where(valid, seconds, 0) * 1e9).astype("timedelta64[ns]")
    return np.where(valid, minute_start + nanoseconds, np.datetime64("NaT", "ns"))


def read_times(
    buffer: NDArray[np.uint8], starts: NDArray[np.int64], stops: NDArray[np.int64], scale: str = "GPS"
) -> Times:
    """System times from spans of six words, year to second. NaT where they are no date."""
    words = split(buffer, starts, stops, 6)
    year, month, day, hour, minute, second = parse_numbers(buffer, words.starts, words.stops)[0].T
    return calendar_times(full_year(year), month, day, hour, minute, second, scale)


def calendar_parts(times: ArrayLike) -> tuple[Any, ...]:
    """Year, month, day, hour, minute and second, the inverse of `calendar_times`."""
    instants = np.asarray(times, dtype="datetime64[ns]")
    months, days = instants.astype("datetime64[M]"), instants.astype("datetime64[D]")
    years, month = np.divmod(months.astype(np.int64), 12)
    minutes, nanoseconds = np.divmod((instants - days).astype(np.int64), 60_000_000_000)
    day = (days - months).astype(np.int64) + 1
    return years + 1970, month + 1, day, minutes // 60, minutes % 60, nanoseconds / 1e9
