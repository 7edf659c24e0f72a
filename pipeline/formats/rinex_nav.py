"""RINEX navigation files, versions 2 to 4: Galileo's I/NAV and F/NAV, and GPS LNAV."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats import rinex_nav_layout as layout
from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import BLANK, Lines, decode, read_times
from pipeline.formats.rinex_header import Header
from pipeline.formats.rinex_nav_ionosphere import read_ionosphere
from pipeline.formats.rinex_nav_writer import write_navigation
from pipeline.formats.rinex_sections import Section, sections
from pipeline.formats.scientific import WIDTH
from pipeline.formats.source import read_source
from pipeline.formats.timescales import GPS_EPOCH, SECOND, WEEK, Times
from pipeline.notes import with_notes

__all__ = ["read_navigation", "write_navigation"]

Columns = dict[str, NDArray[Any]]

_SYSTEMS = {"R": "GLONASS", "C": "BeiDou", "J": "QZSS", "I": "NavIC", "S": "SBAS"}
_MESSAGES = (b"EINAV", b"EFNAV", b"GLNAV")
_OPTIONAL = ("iodc", "accuracy", "bgd_e5a", "bgd_e5b", "tgd", "fit_interval")
_REQUIRED = (*layout.CLOCK_AND_ORBIT, "iod", "toe", "health")
_BLOCK = 16_384


@dataclass
class _Losses:
    """What a file has that the result has not."""

    skipped: Counter[str] = field(default_factory=Counter)
    records: list[InputError] = field(default_factory=list)
    values: list[InputError] = field(default_factory=list)

    def notes(self) -> Iterator[str]:
        for faults, what in (
            (self.records, "damaged records are left out"),
            (self.values, "damaged values count as missing"),
        ):
            if faults:
                first, more = _earliest(faults), f", and {len(faults) - 1} more" * (len(faults) > 1)
                yield f"{what} (line {first.line}: {first.cause}{more})"
        if self.skipped:
            kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(self.skipped.items()))
            yield f"records of other systems and messages are skipped: {kinds}"


def read_navigation(path: Path | str) -> xr.Dataset:
    """The Galileo and GPS records of a navigation file, in order of toc, satellite and message.

    Records stand alone, so a damaged one is left out with a note.
    """
    source = read_source(path)
    notes: list[str] = []
    losses = _Losses()
    parts = list(sections(source, "navigation", notes))
    blocks = [block for part in parts for block in _read_section(part, losses)]
    table = pd.concat(map(pd.DataFrame, blocks), ignore_index=True)
    if table.empty and losses.records:
        raise _earliest(losses.records)
    if table.empty:
        notes.append("there is no Galileo or GPS record")
    notes += losses.notes()
    repeated = table.duplicated()
    if repeated.any():
        notes.append(f"{repeated.sum()} repeated records count once")
    table = table[~repeated].sort_values(["toc", "sv", "message"], kind="stable")
    variables = {name: ("record", column.to_numpy(copy=True)) for name, column in table.items()}
    variables |= {name: ("record", table[name].to_numpy(dtype=str)) for name in ("sv", "message")}
    ephemerides = xr.Dataset(variables, attrs={"source": str(source.path), **read_ionosphere(parts[0])})
    return with_notes(ephemerides, [*source.notes, *(f"{source.path.name}: {note}" for note in notes)])


def _earliest(faults: list[InputError]) -> InputError:
    return min(faults, key=lambda fault: fault.line or 0)


def _read_section(part: Section, losses: _Losses) -> Iterator[Columns]:
    header, body = part.header, part.body
    firsts, lengths, messages = _find_records(body, losses)
    systems = _systems(body[firsts], header)
    has_our_message = (messages == b"") | np.isin(np.strings.add(systems, messages), _MESSAGES)
    wanted = np.isin(systems, [b"E", b"G"]) & has_our_message
    for first, system, message in zip(firsts[~wanted], systems[~wanted], messages[~wanted], strict=True):
        if decode(system) in (*_SYSTEMS, "E", "G"):
            losses.skipped[_SYSTEMS.get(decode(system), decode(message))] += 1
        else:
            losses.records.append(body.error(first, f"{body.text(first)[:23].strip()!r} begins no record"))
    for index in np.flatnonzero(wanted & (lengths != layout.LINES)):
        cause = f"the record has {lengths[index]} lines instead of {layout.LINES}"
        losses.records.append(body.error(firsts[index], cause))

    indent = 3 if header.version < 3 else 4
    for system in "EG":
        chosen = np.flatnonzero(wanted & (lengths == layout.LINES) & (systems == system.encode()))
        for block in np.array_split(chosen, chosen.size // _BLOCK + 1):
            yield _read_records(body, firsts[block], indent, system, messages[block], losses)


def _find_records(
    body: Lines, losses: _Losses
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.bytes_]]:
    """Each record's first line, its number of lines, and the message if version 4 names it."""
    is_marker = body.starts_with(b">")
    # Only a record's first line has anything in the first two columns.
    begins = (body.strings(0, 2) != b"  ") & ~is_marker
    firsts = np.flatnonzero(begins)
    boundaries = np.append(np.flatnonzero(begins | is_marker), len(body))
    if boundaries[0] > 0:
        losses.records.append(body.error(0, "the record has no first line"))
    announces = body.starts_with(b"> EPH")
    for index in np.flatnonzero(announces & ~np.append(begins[1:], False)):
        losses.records.append(body.error(index, "the record has no first line"))
    losses.skipped.update(map(decode, body[is_marker & ~announces].strings(2, 5)))
    messages = np.full(firsts.size, b"", dtype="S4")
    named = (firsts > 0) & announces[firsts - 1]
    messages[named] = np.strings.strip(body[firsts[named] - 1].strings(10, 14))
    return firsts, boundaries[np.searchsorted(boundaries, firsts, side="right")] - firsts, messages


def _systems(first_lines: Lines, header: Header) -> NDArray[np.bytes_]:
    """Version 2 has a system for each file, and no letter in the records."""
    letters = first_lines.strings(0, 1)
    if header.version >= 3:
        return letters
    of_type = {"G": "R", "H": "S", "E": "E", "L": "E", "J": "J"}.get(header.file_type)
    system = of_type or (header.system if header.system in ("E", *_SYSTEMS) else "G")
    return np.where(np.strings.isalpha(letters), letters, system.encode())


def _read_records(
    body: Lines,
    firsts: NDArray[np.int64],
    indent: int,
    system: str,
    messages: NDArray[np.bytes_],
    losses: _Losses,
) -> Columns:
    heads = body[firsts]
    number = parse_numbers(body.buffer, *heads.span(indent - 3, indent - 1))[0]
    toc = read_times(body.buffer, *heads.span(indent - 1, indent + WIDTH))
    whole = ~np.isnat(toc) & (number >= 1)
    for index in np.flatnonzero(~whole):
        text = heads.text(index)[: indent + WIDTH].strip()
        losses.records.append(heads.error(index, f"{text!r} is not a satellite and a time"))

    fields = {}
    for name, (line, place) in layout.PLACES[system].items():
        lines, start, needed = body[firsts + line], indent + place * WIDTH, name in _REQUIRED
        values, bad = parse_numbers(body.buffer, *lines.span(start, start + WIDTH))
        # Numbers end in the field's last column. One that does not was cut, or its line is shifted.
        bad |= np.where(np.isnan(values), needed, lines.column(start + WIDTH - 1) == BLANK)
        for index in np.flatnonzero(bad & whole):
            cause = f"{name} is {lines.text(index)[start : start + WIDTH].strip()!r}, not a complete number"
            (losses.records if needed else losses.values).append(lines.error(index, cause))
        fields[name] = np.where(bad, np.nan, values)
        whole &= ~(bad & needed)

    fields = {name: values[whole] for name, values in fields.items()}
    sv = np.array([f"{system}{int(value):02d}" for value in number[whole]], dtype="U3")
    return {"sv": sv, "toc": toc[whole]} | _in_si(fields, toc[whole], system, messages[whole])


def _in_si(fields: Columns, toc: Times, system: str, messages: NDArray[np.bytes_]) -> Columns:
    absent = np.full(toc.size, np.nan)
    columns = {name: fields.get(name, absent) for name in (*layout.CLOCK_AND_ORBIT, *_OPTIONAL)}
    for name in ("iod", "health", "data_sources"):
        columns[name] = np.nan_to_num(fields.get(name, absent)).clip(-(2**31), 2**31).astype(np.int64)
    message = _galileo_messages(columns, messages) if system == "E" else np.full(toc.size, "LNAV")
    accuracy = columns["accuracy"]
    columns["accuracy"] = np.where((accuracy < 0) | (accuracy >= layout.NO_URA), np.nan, accuracy)
    columns["bgd_e5b"] = np.where(message == "FNAV", np.nan, columns["bgd_e5b"])
    # In place of the hours, some programs write 0 for unknown, and others the message's flag of 0 or 1.
    columns["fit_interval"] = np.where(columns["fit_interval"] > 1, 3600 * columns["fit_interval"], np.nan)
    toe = _nearest(fields["toe"], toc)
    return {
        "message": message,
        "toe": toe,
        "transmission_time": _nearest(fields["transmission_time"], toe),
    } | columns


def _galileo_messages(columns: Columns, named: NDArray[np.bytes_]) -> NDArray[np.str_]:
    """The message that version 4 names, or else the one that the clock is for, or that it came in."""
    sources = columns["data_sources"]
    evidence = [
        (named == b"FNAV", named == b"INAV"),
        (sources & layout.E5A_CLOCK > 0, sources & layout.E5B_CLOCK > 0),
        (sources & layout.FNAV_SOURCE > 0, sources & layout.INAV_SOURCES > 0),
    ]
    # Only I/NAV carries the E5b group delay.
    without_e5b = np.nan_to_num(columns["bgd_e5b"]) == 0
    is_fnav = np.select(
        [fnav != inav for fnav, inav in evidence], [fnav for fnav, _ in evidence], without_e5b
    )
    return np.where(is_fnav, "FNAV", "INAV")


def _nearest(seconds_of_week: NDArray[np.float64], near: Times) -> Times:
    """The time with this second of the week that is nearest. Producers disagree on the week number."""
    known = np.abs(seconds_of_week) < 2 * (WEEK / SECOND)
    into_week = np.rint(np.where(known, seconds_of_week, 0) * 1e9).astype("timedelta64[ns]")
    ahead = (into_week - (near - GPS_EPOCH) + WEEK // 2) % WEEK - WEEK // 2
    return np.where(known, near + ahead, np.datetime64("NaT", "ns"))
