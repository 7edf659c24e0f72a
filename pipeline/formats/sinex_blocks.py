"""What SINEX and Bias-SINEX share: named blocks of lines, and dates as year, day and second."""

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.fields import BLANK, LAST_YEAR, Lines
from pipeline.formats.source import Source
from pipeline.formats.timescales import Times


class SinexFile:
    def __init__(self, source: Source, mark: str, kind: str) -> None:
        """`mark` begins the first line of a file of this `kind`."""
        if not source.data[:1000].lstrip().startswith(mark.encode()):
            raise InputError(f"is not a {kind} file: it does not begin with {mark}", source.path, 1)
        self.notes = list(source.notes)
        self._lines = Lines.of(source.data, source.path)
        if b"END" + mark[2:].encode() not in source.data[-1000:]:
            self._lines = self._lines[
                self._lines.stops < len(source.data)
            ]  # a last line may have lost digits
        self._first_characters = self._lines.column(0)
        self._edges = np.flatnonzero(np.isin(self._first_characters, list(b"+-%"))).tolist()
        self._name = source.path.name

    def block(self, name: str) -> Lines:
        """The data lines of all blocks of this name."""
        inside = np.zeros(len(self._lines), np.bool_)
        for edge, following in zip(self._edges, [*self._edges[1:], None], strict=False):
            if self._lines.text(edge).upper().split()[0] == f"+{name}":
                inside[edge + 1 : following] = True
                if following is None:
                    self.notes.append(
                        f"{self._name}: the file is cut short in {name}; whole records are kept"
                    )
        lines = self._lines[inside & (self._first_characters == BLANK)]
        return lines[(lines.characters(1, 12) != BLANK).any(axis=1)]


def sinex_times(lines: Lines, column: int, year_width: int = 2) -> Times:
    """The dates `yy:ddd:sssss` that begin in this column. Zeros, or a far future, are NaT: an open end."""
    at = column + year_width
    year = lines.numbers(column, at, "the year")
    day, second = lines.numbers(at + 1, at + 4, "the day"), lines.numbers(at + 5, at + 10, "the second")
    valid = (lines.column(at) == ord(":")) & (year >= 0) & (day >= 0) & (day <= 366) & (second >= 0)
    if not valid.all():
        first = np.argmin(valid)
        raise lines.error(first, f"{lines.text(first)[column : at + 10]!r} is not a date as year:day:second")
    is_open = ((year == 0) & (day == 0)) | (year > LAST_YEAR)
    year = np.where(is_open, 2000, year + np.where(year <= 50, 2000, np.where(year < 100, 1900, 0)))
    new_year = (year - 1970).astype(np.int64).astype("datetime64[Y]").astype("datetime64[ns]")
    times = new_year + ((day - 1) * 86400 + second).astype("timedelta64[s]")
    return np.where(is_open, np.datetime64("NaT", "ns"), times)
