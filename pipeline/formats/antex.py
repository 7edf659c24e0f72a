"""ANTEX: phase centre offsets and patterns of satellite and receiver antennas."""

import re
from collections.abc import Collection, Iterator
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.decimals import parse_numbers
from pipeline.formats.fields import Lines
from pipeline.formats.rinex_header import LABEL_COLUMN, has_label
from pipeline.formats.source import Source, read_source
from pipeline.formats.timescales import GPS_EPOCH

_MILLIMETRE = 1e-3
_PATTERN_WIDTH = 8
_SATELLITE = re.compile(r"[GRECJIS]\d\d")
_RELEASE = re.compile(rb"(IG[A-Z]\w\w)_(\d{4})")
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"

Angles = tuple[float, ...]  # degrees


def read_antex(
    path: Path | str, receivers: Collection[str] | None = None, systems: str = "EG"
) -> list[xr.Dataset]:
    """The satellites of these systems, and the receiver antennas of these models (any radome; None for all).

    A receiver antenna keeps its GPS frequencies too, which stand in for those that were never calibrated.
    """
    source = read_source(path)
    lines = Lines.of(source.data, source.path)
    labelled = np.flatnonzero(has_label(lines))
    labels = np.char.rstrip(lines[labelled].strings(LABEL_COLUMN, LABEL_COLUMN + 20))
    _check_header(source, lines, labelled[labels == b"PCV TYPE / REFANT"])
    shared = {"source": str(source.path), **_release(lines[labelled], labels)}
    models = None if receivers is None else {_model(receiver) for receiver in receivers}
    starts = np.flatnonzero(labels == b"TYPE / SERIAL NO").tolist()
    antennas, incomplete = [], []
    for start, stop in zip(starts, [*starts[1:], labels.size], strict=False):
        names = _names(lines.text(labelled[start]))
        if names["sv"][0] in systems if names["sv"] else models is None or _model(names["type"]) in models:
            entry = _Entry(lines, labelled[start:stop].tolist(), labels[start:stop].tolist())
            antennas += entry.datasets(systems if names["sv"] else systems + "G", names | shared)
            if not entry.is_complete():
                incomplete.append(labelled[start])
    notes = source.notes + _cut_notes(lines, incomplete, ended=labels[-1] == b"END OF ANTENNA")
    for antenna in antennas:
        antenna.attrs["notes"] = "\n".join(notes)
    return antennas


def _check_header(source: Source, lines: Lines, pcv_types: NDArray[np.int64]) -> None:
    if b"ANTEX VERSION / SYST" not in source.data[:1000]:
        raise InputError("is not an ANTEX file: it has no ANTEX VERSION / SYST line", source.path, 1)
    if b"TYPE / SERIAL NO" not in source.data:
        raise InputError("holds no antenna; is the file cut short?", source.path)
    for position in pcv_types:
        if lines.text(position).startswith("R"):
            raise lines.error(position, "holds relative calibrations; absolute ones are needed")


def _release(lines: Lines, labels: NDArray[np.bytes_]) -> dict[str, Any]:
    """The IGS model and its week, as in IGS20_2270; failing that, the date of the newest calibration."""
    codes = np.unique(lines[labels == b"SINEX CODE"].strings(0, 10))
    if releases := [(int(found[2]), found[1].decode()) for found in map(_RELEASE.match, codes) if found]:
        week, model = max(releases)
        return {"release": GPS_EPOCH + np.timedelta64(7 * week, "D"), "model": model}
    dates = np.unique(lines[labels == b"METH / BY / # / DATE"].strings(50, 60))
    return {"release": max([GPS_EPOCH, *(_calibration_date(date.decode("latin-1")) for date in dates)])}


def _calibration_date(text: str) -> np.datetime64:
    found = re.fullmatch(r" ?(\d\d?)-([A-Z]{3})-(\d\d) *", text.upper())
    if not found or found[2] not in _MONTHS:
        return GPS_EPOCH
    year = int(found[3]) + (2000 if int(found[3]) < 80 else 1900)
    month = np.datetime64(f"{year}-{_MONTHS.index(found[2]) // 4 + 1:02d}", "ns")
    return month + np.timedelta64(int(found[1]) - 1, "D")


def _names(line: str) -> dict[str, Any]:
    if re.fullmatch(r"  [A-Z0-9]{4}", line[15:21]):  # some calibration reports put the radome a column late
        line = line[:16] + line[17:]
    serial = line[20:40].strip()
    is_satellite = _SATELLITE.fullmatch(serial) is not None
    return {
        "type": line[:20].strip()
        if is_satellite
        else f"{line[:16].upper()}{line[16:20].strip() or 'NONE':4}",
        "serial": serial,
        "sv": serial if is_satellite else "",
        "svn": line[40:50].strip() if is_satellite else "",
    }


def _model(antenna_type: str) -> str:
    return antenna_type[:16].strip().upper()


def _cut_notes(lines: Lines, incomplete: list[int], ended: bool) -> list[str]:
    name, notes = Path(lines.path or "").name, []
    if incomplete:
        place = lines[np.array(incomplete)].mention()
        notes.append(f"{name}, {place}: an antenna has fewer whole frequencies than it announces")
    if not ended:
        notes.append(f"{name}: the file is cut short, so antennas may be missing")
    return notes


class _Entry:
    """One antenna, given by the positions in the file of its labelled lines."""

    def __init__(self, lines: Lines, positions: list[int], labels: list[bytes]) -> None:
        self.lines = lines
        self.start = positions[0]
        self.labelled = list(zip(labels, positions, strict=True))
        self.places = dict(self.labelled)

    def is_complete(self) -> bool:
        label = b"# OF FREQUENCIES"
        return label in self.places and len(list(self._frequencies())) >= self._numbers(label, 1)[0]

    def datasets(self, systems: str, attributes: dict[str, Any]) -> list[xr.Dataset]:
        """The antenna's Dataset, or nothing if it has no whole frequency of these systems."""
        blocks = {name: block for name, block in self._frequencies() if name[0] in systems}
        if not blocks:
            return []
        azimuths, zeniths = self._grid()
        offsets = [self._numbers_at(first, 3, 10) for first, _ in blocks.values()]
        rows = np.array([self._rows(*block, len(azimuths)) for block in blocks.values()])
        validity = {"valid_from": self._time(b"VALID FROM"), "valid_until": self._time(b"VALID UNTIL")}
        variables = {
            "offset": (("frequency", "axis"), np.array(offsets) * _MILLIMETRE),
            "pattern": (("frequency", "azimuth", "zenith"), self._pattern(rows, len(zeniths)) * _MILLIMETRE),
        }
        coordinates = _coordinates(tuple(blocks), bool(attributes["sv"]), azimuths, zeniths)
        return [xr.Dataset(variables, coordinates, attributes | validity)]

    def _frequencies(self) -> Iterator[tuple[str, tuple[int, int]]]:
        """Each whole frequency, with the positions of its offset line and of its end."""
        name, offset_line = "", 0
        for label, position in self.labelled:
            if label == b"START OF FREQUENCY":
                text, offset_line = self.lines.text(position), 0
                name = (text[3].strip() or "G") + text[4:6].replace(" ", "0")
            elif label == b"NORTH / EAST / UP":
                offset_line = position
            elif label == b"END OF FREQUENCY" and name and offset_line:
                yield name, (offset_line, position)
                name = ""

    def _grid(self) -> tuple[Angles, Angles]:
        (azimuth_step,) = self._numbers(b"DAZI", 1)
        first, last, step = self._numbers(b"ZEN1 / ZEN2 / DZEN", 3)
        if not (0 <= first <= last <= 180 and step >= 0.1 and (azimuth_step == 0 or azimuth_step >= 0.1)):
            raise self.lines.error(
                self.places[b"DAZI"], "the grid of azimuths and zenith angles is impossible"
            )
        azimuths = azimuth_step * np.arange(round(360 / azimuth_step) + 1 if azimuth_step else 1)
        return tuple(azimuths), tuple(first + step * np.arange(round((last - first) / step) + 1))

    def _rows(self, offset_line: int, end: int, azimuths: int) -> NDArray[np.int64]:
        """The pattern's lines. Those by azimuth, if there are any, follow one that is their mean."""
        expected = azimuths + (azimuths > 1)
        rows = np.arange(offset_line + 1, end)
        if rows.size != expected:
            rows = rows[~self.lines[rows].blank() & ~has_label(self.lines[rows])]
        if rows.size != expected:
            raise self.lines.error(
                offset_line + 1, f"the pattern has {rows.size} rows; DAZI needs {expected}"
            )
        return rows[-azimuths:]

    def _pattern(self, rows: NDArray[np.int64], zeniths: int) -> NDArray[np.float64]:
        starts = self.lines.starts[rows][..., None] + _PATTERN_WIDTH * np.arange(1, zeniths + 1)
        ends = self.lines.stops[rows][..., None]
        stops = np.minimum(starts + _PATTERN_WIDTH, ends)
        values, _ = parse_numbers(self.lines.buffer, np.minimum(starts, ends), stops)
        if (bad := np.isnan(values).any(axis=-1)).any():
            raise self.lines.error(rows[bad][0], f"the pattern's row does not hold {zeniths} numbers, 8 wide")
        return values

    def _time(self, label: bytes) -> np.datetime64:
        if label not in self.places:
            return np.datetime64("NaT", "ns")
        *date, second = self._numbers(label, 6)
        try:
            year, month, day, hour, minute = map(int, date)
            start = datetime(min(max(year, 1900), 2200), month, day, hour, minute)
            return np.datetime64(start, "ns") + np.timedelta64(round(second * 1e9), "ns")
        except (ValueError, OverflowError):
            raise self.lines.error(self.places[label], f"{label.decode()} is not a date") from None

    def _numbers(self, label: bytes, count: int) -> list[float]:
        if label not in self.places:
            raise self.lines.error(self.start, f"the antenna has no {label.decode()} line")
        return self._numbers_at(self.places[label], count, 6)

    def _numbers_at(self, position: int, count: int, width: int) -> list[float]:
        """Parted by blanks, or else by their `width`."""
        content = self.lines.text(position)[:LABEL_COLUMN]
        for words in (content.split(), [content[at * width : (at + 1) * width] for at in range(count)]):
            try:
                numbers = [float(word) for word in words[:count]]
            except ValueError:
                continue
            if len(numbers) == count and np.isfinite(sum(numbers)):
                return numbers
        raise self.lines.error(position, f"{content.strip()!r} is not {count} number{'s' * (count > 1)}")


@lru_cache(maxsize=64)
def _coordinates(
    frequencies: tuple[str, ...], is_satellite: bool, azimuths: Angles, zeniths: Angles
) -> xr.Coordinates:
    """Most antennas share their grid, and its indexes cost more than their numbers."""
    return xr.Coordinates(
        {
            "frequency": list(frequencies),
            "axis": ["x", "y", "z"] if is_satellite else ["north", "east", "up"],
            "azimuth": np.radians(azimuths),
            "zenith": np.radians(zeniths),
        }
    )
