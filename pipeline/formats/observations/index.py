"""Finding the whole epochs of an observation file, and following its event records and repeated headers."""

import bisect
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.fields import BLANK, Lines
from pipeline.formats.observations.header import ObservationHeader
from pipeline.formats.observations.runs import Epoch, Run
from pipeline.formats.rinex_header import has_label, read_header, split_header_line
from pipeline.formats.source import Source, is_crinex, read_source
from pipeline.formats.station_names import observing_station, station_code

_MOVING, _CYCLE_SLIPS = 2, 6  # event flags; those between them are followed by header lines or by nothing
_SATELLITES_PER_LINE = 12  # in RINEX 2
_KEEP_MASKS = bytes(0xFF if code == BLANK else 0 for code in range(256))
_REPLACEMENTS = bytes.maketrans(b" &", b"\0 ")
_DATE = re.compile(rb" *(\d{1,4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?\.?\d*|\.\d+) *")


class EpochLine(NamedTuple):
    date: tuple[float, ...]  # empty for an undated event
    flag: int
    records: int


class Remarks:
    """Notes on one file. What happens on many lines becomes one note."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines: dict[str, list[int]] = defaultdict(list)

    def add(self, remark: str, *line_numbers: int) -> None:
        self._lines[remark] += line_numbers

    def notes(self) -> list[str]:
        notes = list(self._source.notes)
        for remark, numbers in self._lines.items():
            more = f" and {len(set(numbers)) - 1} more" if len(set(numbers)) > 1 else ""
            place = f", line {min(numbers)}{more}" if numbers else ""
            notes.append(f"{self._source.path.name}{place}: {remark}")
        return notes


@dataclass
class FileIndex:
    path: Path
    station: str
    runs: list[Run]  # at least one, and each has epochs
    remarks: Remarks


def index_file(path: Path | str) -> FileIndex:
    source = read_source(path, keep_crinex=True)
    walk = _CompactWalk(source) if is_crinex(source.data) else _PlainWalk(source)
    walk.find_epochs()
    runs = [run for run in walk.runs if run.epochs and not np.isnat(run.times).all()]
    if not runs:
        raise InputError("; ".join(["holds no whole epoch", *walk.remarks.notes()]), source.path)
    station, notes = observing_station(runs[0].header.marker, source.path)
    for note in notes:
        walk.remarks.add(note)
    own_runs = []
    for run in runs:
        if _is_same_marker(runs[0].header.marker, run.header.marker, source.path):
            own_runs.append(run)
        else:
            remark = f"the epochs at another marker, {run.header.marker}, are left out"
            walk.remarks.add(remark, run.lines.line_numbers[run.epochs[0].line])
    return FileIndex(source.path, station, own_runs, walk.remarks)


def _is_same_marker(first: str, later: str, path: Path) -> bool:
    if first and later and not (station_code(first) or station_code(later)):
        return first.upper() == later.upper()
    return not later or observing_station(first, path)[0] == observing_station(later, path)[0]


@lru_cache(maxsize=2**14)  # a network's files repeat the same epochs
def _date(text: bytes) -> tuple[float, ...] | None:
    if found := _DATE.fullmatch(text):
        return tuple(map(float, found.groups()))
    return () if text.isspace() else None


@lru_cache(maxsize=2**10)
def _flag_and_count(text: bytes) -> tuple[int, int] | None:
    flag, count = text[:1].strip() or b"0", text[1:].strip() or b"0"
    is_valid = text.strip() and flag.isdigit() and count.isdigit() and int(flag) <= _CYCLE_SLIPS
    return (int(flag), int(count)) if is_valid else None


class _Walk:
    """What plain and compact files share. Lines are addressed by their position in `lines`, the body."""

    compact: bool

    def __init__(self, source: Source) -> None:
        header = read_header(source, "observation")
        self.data, self.path = source.data, source.path
        self.header = ObservationHeader.of(header.version, header.system, header.lines, source.path)
        self.flag_column = 31 if self.header.version >= 3 else 28
        self.lines = self.body(Lines.of(source.data, source.path)[header.line_count :])
        self.count = len(self.lines)
        self.starts, self.stops = self.lines.starts.data, self.lines.stops.data  # quicker to index
        self.remarks = Remarks(source)
        self.runs = [Run(self.header, self.lines, self.compact)]
        # Header lines are found by their labels: an event line may miscount them, or be lost in a splice.
        self.is_header = has_label(self.lines)

    def body(self, lines: Lines) -> Lines:
        return lines

    def line(self, position: int) -> bytes:
        return self.data[self.starts[position] : self.stops[position]]

    def remark(self, remark: str, position: int) -> None:
        self.remarks.add(remark, self.lines.line_numbers[position])

    def epoch_line(self, line: bytes) -> EpochLine | None:
        """The fields of an epoch or event line, or None if this is none."""
        date = _date(line[1 : self.flag_column])
        tail = _flag_and_count(line[self.flag_column : self.flag_column + 4])
        if date is None or tail is None or (not date and tail[0] < _MOVING):
            return None
        return EpochLine(date, *tail)

    def take_event(self, event: EpochLine, position: int) -> None:
        if event.flag == _MOVING:
            self.remark("an event record says that the antenna moves; it is taken as fixed", position)

    def take_header(self, start: int) -> int:
        """Apply the header lines that begin here, and return the position after them."""
        stop = start
        while stop < self.count and (self.is_header[stop] or not self.line(stop).isascii()):
            stop += 1
        if stop >= self.count - 1:
            return stop  # no epoch follows, and the lines may be cut short
        lines = [split_header_line(self.line(at), self.lines.line_numbers[at]) for at in range(start, stop)]
        version = next((line for line in lines if line.label == "RINEX VERSION / TYPE"), None)
        header = self.header.updated(lines, self.path)
        if version and any(line.label == "END OF HEADER" for line in lines):
            compact = any(line.label.startswith("CRINEX") for line in lines)
            number = re.match(r" *(\d+\.?\d*) +O", version.content)
            if not number or (float(number[1]) >= 3) != (header.version >= 3) or compact > self.compact:
                cause = "a file of another kind or RINEX version is appended here; give the two separately"
                raise InputError(cause, self.path, version.number)
            header = ObservationHeader.of(float(number[1]), version.content[40].strip(), lines, self.path)
        if header != self.header:
            self.header = header
            self.runs.append(Run(header, self.lines, self.compact))
        return stop

    def add(self, epoch: Epoch) -> None:
        self.runs[-1].epochs.append(epoch)

    def ends_unended(self, stop: int) -> bool:
        """Whether the line before `stop` is the file's last, and has no line end."""
        return stop == self.count and self.lines.stops[-1] == len(self.data)


class _PlainWalk(_Walk):
    """Epoch lines are known by their shape, so one damaged epoch costs no other."""

    compact = False

    def body(self, lines: Lines) -> Lines:
        if self.header.version < 3:
            return lines  # where a blank line is five missing values
        keep = lines.column(0) != BLANK
        if keep.all():
            return lines
        keep[~keep] = ~lines[~keep].blank()
        return lines[keep]

    def find_epochs(self) -> None:
        marks = [*np.flatnonzero(self._looks_like_epoch() | self.is_header).tolist(), self.count]
        position = 0
        for mark, following in zip(marks, [*marks[1:], None], strict=True):
            if mark < position:
                continue
            self._skip(position, mark)
            if following is not None:
                position = self.take_header(mark) if self.is_header[mark] else self._take(mark, following)

    def _looks_like_epoch(self) -> np.ndarray:
        if self.header.version >= 3:
            return self.lines.column(0) == ord(">")
        # A record's second value has its decimal point in column 26, or is blank up to column 30.
        point, blank, flag = (self.lines.column(column) for column in (18, 26, 28))
        return (blank == BLANK) & ((point == ord(".")) | (flag != BLANK))

    def _skip(self, start: int, stop: int) -> None:
        if (
            start < stop
            and (numbers := self.lines.line_numbers[start:stop][~self.lines[start:stop].blank()]).size
        ):
            self.remarks.add("a line that belongs to no readable epoch is left out", *numbers.tolist())

    def _take(self, position: int, limit: int) -> int:
        """Take the epoch or event at `position`, whose lines end before `limit`. Return where it ends."""
        found = self.epoch_line(self.line(position))
        if found is None:
            return position
        if found.flag >= _MOVING:
            self.take_event(found, position)
            return limit if found.flag == _CYCLE_SLIPS else min(position + 1 + found.records, limit)
        modern = self.header.version >= 3
        first = position + 1 + (0 if modern else max(found.records - 1, 0) // _SATELLITES_PER_LINE)
        epoch = Epoch(position, first, found.records, found.date, found.flag)
        stop = first + found.records * self.header.lines_per_record
        if limit == self.count and (
            stop - limit >= self.header.lines_per_record or self._is_cut(stop, epoch)
        ):
            self.remark("the last epoch is cut short, and left out", position)
            return limit
        return self._take_named(epoch, stop, limit) if modern else self._take_listed(epoch, stop, limit)

    def _take_named(self, epoch: Epoch, stop: int, limit: int) -> int:
        """From RINEX 3 on, each record names its satellite."""
        if stop > limit:
            self.remark("an epoch has fewer satellites than it announces", epoch.line)
            epoch = epoch._replace(records=limit - epoch.first_record)
        self.add(epoch)
        return min(stop, limit)

    def _take_listed(self, epoch: Epoch, stop: int, limit: int) -> int:
        """In RINEX 2 only their order tells whose the records are, so the count of lines must be right."""
        if stop > limit == self.count:
            self.remark("the last record lacks lines, which are taken as blank", epoch.line)
        elif stop > limit or (stop < limit and not self.lines[stop:limit].blank().all()):
            self.remark("an epoch with too few or too many lines is left out", epoch.line)
            return limit
        listed = b"".join(self.line(at)[32:68].ljust(36) for at in range(epoch.line, epoch.first_record))
        self.add(epoch._replace(satellites=listed[: 3 * epoch.records]))
        return limit

    def _is_cut(self, stop: int, epoch: Epoch) -> bool:
        """Whether the file ends within an epoch line, a satellite's name or a number."""
        if not self.ends_unended(min(stop, self.count)):
            return False
        width = len(self.line(self.count - 1).rstrip()) - (3 if self.header.version >= 3 else 0)
        return self.count <= epoch.first_record or width < 0 or 0 < width % 16 < 14


class _CompactWalk(_Walk):
    """Each line is a difference from the last epoch, so damage lasts until an epoch is given in full."""

    compact = True

    def find_epochs(self) -> None:
        self.full_mark = b">" if self.header.version >= 3 else b"&"
        self.list_column = 41 if self.header.version >= 3 else 32
        self.barriers = self._barriers()
        self.current = b""  # the last epoch line; empty until one was given in full
        position = 0
        while position < self.count:
            position = self._step(position)

    def _barriers(self) -> list[int]:
        """The lines that can be read without those before them, and the end."""
        is_full = self.lines.column(0) == self.full_mark[0]
        return [*np.flatnonzero(is_full | self.is_header).tolist(), self.count]

    def _step(self, position: int) -> int:
        line = self.line(position)
        restarts = line.startswith(self.full_mark)
        if self.is_header[position] and not (line.startswith(b"&") and not restarts):
            self.current = b""
            return self.take_header(position)
        if not line.strip() or (line.startswith(b"&") and not restarts):  # CRINEX 3 reserves such lines
            return position + 1
        limit = self.barriers[bisect.bisect_right(self.barriers, position)]
        if restarts:
            self.current = b""
        elif not self.current or not line.startswith(b" "):
            return self._skip_damage(position, limit)
        self.current = _with_difference(self.current, line).ljust(self.list_column)
        found = self.epoch_line(self.current)
        if found and found.flag >= _MOVING and restarts:
            self.take_event(found, position)
            self.current = b""
            return min(position + 1 + found.records, limit)
        if found and found.flag < _MOVING and len(self.current) >= self.list_column + 3 * found.records:
            return self._take(found, position, limit, restarts)
        return self._skip_damage(position, limit)

    def _take(self, found: EpochLine, position: int, limit: int, restarts: bool) -> int:
        first, count = position + 2, found.records  # the receiver's clock offset has the line between
        if first + count > limit:
            self.remark("an epoch that is cut short is left out", position)
            return limit
        if self.ends_unended(first + count):
            self.remark(
                "the last line has no line end, so its last field may be cut and is left out", limit - 1
            )
            self.stops[-1] = self.starts[-1] + max(self.line(-1).rfind(b" "), 0)
        listed = self.current[self.list_column : self.list_column + 3 * count]
        self.add(Epoch(position, first, count, found.date, found.flag, listed, restarts))
        return first + found.records

    def _skip_damage(self, position: int, limit: int) -> int:
        if self.ends_unended(position + 1):
            self.remark("an epoch that is cut short is left out", position)
            return limit
        epochs = self.runs[-1].epochs
        if self.current and epochs and not self.line(position).startswith(self.full_mark):
            position = epochs.pop().line  # a line lost or added there has put its records out of step
        last = self.lines.line_numbers[limit - 1]
        self.remark(f"the CRINEX data are damaged, and left out up to line {last}", position)
        self.current = b""
        return limit


def _with_difference(line: bytes, difference: bytes) -> bytes:
    """A blank in the difference keeps the line's character, and & stands for a blank.

    Whole lines are masked as integers, which is several times quicker than a loop over their characters.
    """
    width = max(len(line), len(difference))
    line, difference = line.ljust(width), difference.ljust(width)
    kept = int.from_bytes(line) & int.from_bytes(difference.translate(_KEEP_MASKS))
    return (kept | int.from_bytes(difference.translate(_REPLACEMENTS))).to_bytes(width)
