"""RINEX clock files, versions 2.00 to 3.04."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import BLANK, Lines, calendar_times, decode, distinct, full_year, gather
from pipeline.formats.records import Grid
from pipeline.formats.rinex_clock_names import station_names, tagged_texts
from pipeline.formats.rinex_clock_writer import write_clock
from pipeline.formats.rinex_header import Header
from pipeline.formats.rinex_sections import Section, sections
from pipeline.formats.signals import conventional_signals, pair_of_observables
from pipeline.formats.source import read_source
from pipeline.formats.timescales import Times, scale_named
from pipeline.formats.words import split
from pipeline.notes import with_notes

__all__ = ["read_clock", "write_clock"]

_TYPES = {
    b"AS": "satellite",
    b"AR": "receiver",
    b"CR": "calibration",
    b"DR": "discontinuity",
    b"MS": "monitor",
}
# Records of different groups have different references. The first group that a file has is read.
_GROUPS = ((b"AS", b"AR"), (b"CR",), (b"MS",))
_NAME_START, _SHORTEST_NAME_END, _LONGEST_NAME_END = 3, 6, 12
_DATE, _OFFSET, _SIGMA, _WORDS = slice(0, 6), 7, 8, 9
_MOST_RATES = 4
# The no-data value of SP3, in seconds and as it stands.
_NO_DATA = (0.999_999_999_999, 999_999.999_999)
_BLOCK = 16_384


class _Records(NamedTuple):
    times: Times
    offset: NDArray[np.float64]
    sigma: NDArray[np.float64]
    label: NDArray[np.uint8]  # type and name
    cut: NDArray[np.bool_]
    line_number: NDArray[np.int64]


def read_clock(path: Path | str) -> xr.Dataset:
    """The satellite and station clocks of a RINEX clock file, as wide clocks."""
    source = read_source(path)
    notes: list[str] = []
    parts = list(sections(source, "clock", notes))
    wanted = next(
        (group for group in _GROUPS if any(p.body.starts_with(*group).any() for p in parts)), _GROUPS[0]
    )
    blocks: list[_Records] = []
    names: list[str] = []
    name_of = []
    for part in parts:
        records = _read_section(part, wanted, notes)
        if records is not None:
            own_names, which = _names(records, part.header, notes)
            name_of.append(which + len(names))
            names += own_names
            blocks.append(records)
    if not any(np.isfinite(block.offset).any() for block in blocks):
        raise InputError("has no whole clock record after its header", source.path)
    records = _joined(blocks)
    grid = Grid.of(records.times, names, np.concatenate(name_of), source.path)
    notes += grid.repeats(records.line_number, records.offset, "clock records")
    variables = {"offset": records.offset} | ({"sigma": records.sigma} if (records.sigma > 0).any() else {})
    clocks = xr.Dataset(
        {name: (("time", "clock"), grid.fill(values), {"units": "s"}) for name, values in variables.items()},
        coords={"time": grid.times, "clock": grid.names},
        attrs=_attributes(parts[0].header, grid.names, wanted) | {"source": str(source.path)},
    )
    return with_notes(clocks, [*source.notes, *(f"{source.path.name}: {note}" for note in notes)])


def _joined(blocks: list[_Records]) -> _Records:
    return _Records(*map(np.concatenate, zip(*blocks, strict=True)))


def _read_section(part: Section, wanted: tuple[bytes, ...], notes: list[str]) -> _Records | None:
    body = part.body
    is_wanted = body.starts_with(*wanted)
    if not part.ended and body.widths[-1] < _NAME_START:
        is_wanted[-1] = True  # cut before it shows its type
    _account_for_others(body[~is_wanted], notes)
    lines, scale = body[is_wanted], _time_scale(part.header)
    if not len(lines):
        return None
    records = _joined([_read_block(lines[at : at + _BLOCK], scale) for at in range(0, len(lines), _BLOCK)])
    if records.cut.any():
        notes.append(f"records that are cut short are left out ({lines[records.cut].mention()})")
    void = np.isnan(records.offset) & ~records.cut
    if void.any():
        notes.append(f"records without a value are left out ({lines[void].mention()})")
    usable = np.isfinite(records.offset)
    return records if usable.all() else _Records._make(np.asarray(column)[usable] for column in records)


def _account_for_others(lines: Lines, notes: list[str]) -> None:
    """Note records of other types, pass over the lines with a record's rates, and refuse the rest."""
    for code, meaning in _TYPES.items():
        if (skipped := lines.starts_with(code)).any():
            notes.append(f"{meaning} records ({code.decode()}) are left out ({lines[skipped].mention()})")
    lines = lines[~lines.starts_with(*_TYPES)]
    words = split(lines.buffer, lines.starts, lines.stops, 1)
    initials = gather(lines.buffer, words.starts[:, 0], words.stops[:, 0], 1)[:, 0]
    wrong = ~np.isin(initials, list(b"-+.0123456789")) | (words.filled > _MOST_RATES)
    if wrong.any():
        text = lines.text(np.argmax(wrong))[:40].rstrip()
        raise lines.error(np.argmax(wrong), f"{text!r} is not a clock record, which has AS or AR in column 1")


def _time_scale(header: Header) -> str:
    line = header.first("TIME SYSTEM ID")
    scale = scale_named(line.content.strip() or "GPS") if line else "GPS"
    if line and scale is None:
        raise InputError(f"the time system {line.content.strip()!r} is unknown", header.path, line.number)
    return scale or "GPS"


def _read_block(lines: Lines, scale: str) -> _Records:
    """Records are split at blanks, since producers disagree on the columns."""
    label = lines.characters(0, _LONGEST_NAME_END + 1)
    label[:, -1] = BLANK
    name_end = _SHORTEST_NAME_END + np.argmax(label[:, _SHORTEST_NAME_END:] == BLANK, axis=1)
    label[np.arange(label.shape[1]) >= name_end[:, np.newaxis]] = BLANK
    cells = split(lines.buffer, *lines.span(name_end, lines.widths), _WORDS)
    values, bad = parse_numbers(lines.buffer, cells.starts, cells.stops)

    cut = cells.filled <= _OFFSET
    for word in (_OFFSET, _SIGMA):
        ending = [lines.buffer[cells.stops[:, word] - back] for back in (4, 3, 2, 1)]
        void = bad[:, word] & _is_void(*ending[-2:])
        # A number that lost its end is still a number, but no longer ends in an exponent of two digits.
        signed = _ends_in_exponent(*ending)
        suspect = (cells.filled == word + 1) & ~signed & ~void
        short = suspect & ((cells.stops[:, word] == lines.buffer.size) | (2 * signed.sum() > len(lines)))
        values[short, word], bad[short | void, word] = np.nan, False
        cut |= short & (word == _OFFSET)

    year, month, day, hour, minute, second = values[:, _DATE].T
    times = calendar_times(full_year(year), month, day, hour, minute, second, scale)
    _refuse_faults(lines, cells.starts, cells.stops, bad & ~cut[:, np.newaxis], np.isnat(times) & ~cut)
    offset, sigma = values[:, _OFFSET], values[:, _SIGMA]
    offset = np.where(np.isin(np.abs(offset), _NO_DATA), np.nan, offset)
    return _Records(times, offset, np.where(sigma > 0, sigma, np.nan), label, cut, lines.line_numbers)


def _ends_in_exponent(*ending: NDArray[np.uint8]) -> NDArray[np.bool_]:
    signs = [(codes == ord("+")) | (codes == ord("-")) for codes in ending[:2]]
    return (signs[0] | signs[1]) & (ending[2] >= ord("0")) & (ending[3] >= ord("0"))


def _is_void(last_but_one: NDArray[np.uint8], last: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """NaN, or the asterisks with which Fortran fills a field that overflows."""
    lower_case = ord("a") - ord("A")
    return (last == ord("*")) | ((last_but_one | lower_case == ord("a")) & (last | lower_case == ord("n")))


def _refuse_faults(
    lines: Lines,
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    bad: NDArray[np.bool_],
    undated: NDArray[np.bool_],
) -> None:
    if bad.any():
        index, word = np.argwhere(bad)[0]
        text = decode(lines.buffer[starts[index, word] : stops[index, word]].tobytes())
        raise lines.error(index, f"{text!r} is not a number")
    if undated.any():
        index = np.argmax(undated)
        text = decode(lines.buffer[starts[index, 0] : stops[index, _DATE.stop - 1]].tobytes())
        raise lines.error(index, f"{text!r} is not a date and time")


def _names(records: _Records, header: Header, notes: list[str]) -> tuple[list[str], NDArray[np.int64]]:
    firsts, which = distinct(records.label)
    labels = [decode(records.label[first].tobytes()) for first in firsts]
    written = [label[_NAME_START:].strip() for label in labels]
    stations = station_names(written, notes)
    originals = tagged_texts(line.content for line in header.all("COMMENT"))
    names = []
    for first, label, name in zip(firsts, labels, written, strict=True):
        if not name:
            raise InputError("the record has no clock name", header.path, int(records.line_number[first]))
        number = re.fullmatch(r"([A-Za-z]?) ?([0-9]{1,2})", name) if label[1] == "S" else None
        usual = f"{number[1].upper() or 'G'}{int(number[2]):02d}" if number else stations[name]
        names.append(originals.get(f"Name of {name}", usual))
    return names, which


def _attributes(header: Header, names: list[str], types: tuple[bytes, ...]) -> dict[str, str]:
    comments = [line.content for line in header.all("COMMENT")]
    stated = tagged_texts(comments)
    agency = header.content("ANALYSIS CENTER")[:4].strip()
    lists = {line.content[0]: line.content[6:].split() for line in header.all("SYS / # / OBS TYPES")}
    declared = {system: pair_of_observables(system, observables) for system, observables in lists.items()}
    signals = conventional_signals(names, {system: pair for system, pair in declared.items() if pair})
    reference = _product_reference(header, agency, comments)
    if b"AS" not in types:
        reference = header.content("STATION CLK REF").strip() or "the station's reference clock"
    return {
        "agency": agency,
        "reference": stated.get("Reference", reference),
        "signals": stated.get("Signals", signals),
    }


def _product_reference(header: Header, agency: str, comments: list[str]) -> str:
    reference = f"the timescale of the {agency or 'clock'} product"
    if any("IGST" in comment.upper().split() or "IGRT" in comment.upper().split() for comment in comments):
        return f"{reference}, aligned to the IGS timescale"
    lines = header.all("ANALYSIS CLK REF")
    clocks = dict.fromkeys(line.content[:4].strip().upper() for line in lines if line.content[:4].strip())
    return f"{reference}, from the reference clock {', '.join(clocks)}" if 0 < len(clocks) < 5 else reference
