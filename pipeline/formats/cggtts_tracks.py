"""The tracks of a CGGTTS file, versions 01, 02 and 2E, with their checksums checked."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.fields import decode, mention
from pipeline.formats.source import Source
from pipeline.formats.timescales import MJD_EPOCH, SECOND

_FIRST_LINE = re.compile(rb"\s*C?GGTTS\b.*VERSION *= *(\S*)")
_VERSIONS = ("01", "02", "2E")
_CHECKSUM_KEY = b"CKSUM = "
_OLD_TITLES = {"PRN": "SAT", "REFGPS": "REFSYS", "SRGPS": "SRSYS"}
_NEEDED_TITLES = ("SAT", "MJD", "STTIME", "TRKL", "ELV", "REFSYS", "CK")
_FIRST_GLONASS_NUMBER = 101
_TENTH_NS, _TENTH_PS = 1e-10, 1e-13


class Track(NamedTuple):
    """One line. Offsets are those at mid-track, in seconds, and NaN where the file has none."""

    satellite: str
    signal: str
    start: np.datetime64  # in UTC
    length: float
    elevation: float
    offset: float  # the laboratory's clock minus system time, less the modelled ionosphere
    rate: float
    modelled_ionosphere: float
    measured_ionosphere: float
    line: int


@dataclass
class Tracks:
    laboratory: str
    receiver: str
    tracks: list[Track]


def read_tracks(source: Source, notes: list[str]) -> Tracks:
    """The tracks whose checksum is right. Files that were appended to each other are read in turn."""
    headers, tracks, damaged = [], [], []
    for header, first_number, body in _parts(source):
        headers.append(_read_header(header, first_number, source, notes))
        titles = _titles(body, source, first_number + len(header))
        for number, line in body[1:]:
            if line.split()[0] == b"hhmmss":
                continue
            words = _checked_words(line, len(titles))
            try:
                tracks.append(_track(dict(zip(titles, words, strict=True)), number))
            except ValueError:
                damaged.append(number)
    laboratories = sorted({header["LAB"] for header in headers})
    if len(laboratories) > 1:
        raise InputError(f"files of {' and '.join(laboratories)} are spliced; keep them apart", source.path)
    if damaged and not tracks:
        raise InputError("no track has a right checksum; has the file been edited?", source.path, damaged[0])
    if damaged:
        notes.append(
            f"tracks with a wrong checksum or a damaged field are left out ({mention(np.array(damaged))})"
        )
    return Tracks(laboratories[0], headers[0].get("RCVR", ""), tracks)


def checksum(text: bytes) -> bytes:
    return b"%02X" % (sum(text) % 256)


def _parts(source: Source) -> Iterator[tuple[list[bytes], int, list[tuple[int, bytes]]]]:
    """Each header's lines, the number of its first, and the numbered lines after it that are not blank."""
    lines = source.data.split(b"\n")
    starts = [index for index, line in enumerate(lines) if _FIRST_LINE.match(line)]
    if not starts or b"".join(lines[: starts[0]]).strip():
        raise InputError("is not a CGGTTS file: it does not begin with the format's version", source.path, 1)
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        end = next((index + 1 for index in range(start, stop) if lines[index].startswith(b"CKSUM")), None)
        if end is None:
            raise InputError("the header has no CKSUM line; is the file cut short?", source.path, start + 1)
        body = [(index + 1, lines[index]) for index in range(end, stop) if lines[index].strip()]
        yield lines[start:end], start + 1, body


def _read_header(lines: list[bytes], first_number: int, source: Source, notes: list[str]) -> dict[str, str]:
    """The values by key. None of them enters the offsets, so a wrong checksum is only noted."""
    version = decode(lines[0].rpartition(b"=")[2]).strip().upper()
    if version not in _VERSIONS:
        raise InputError(
            f"CGGTTS version {version!r} is not one of {', '.join(_VERSIONS)}", source.path, first_number
        )
    stated = lines[-1].partition(b"=")[2].strip().upper()
    # Some receivers count the line ends in, and an editor may have added blanks before them.
    spellings = (lines[:-1], [line.rstrip() for line in lines[:-1]])
    sums = [checksum(end.join([*text, _CHECKSUM_KEY])) for text in spellings for end in (b"", b"\n", b"\r\n")]
    if stated not in sums:
        notes.append(
            f"the header's checksum is {decode(stated)} where its text gives {decode(sums[0])} "
            f"(line {first_number + len(lines) - 1}): it was edited or damaged"
        )
    values = {key.strip(): value.strip() for key, _, value in (decode(line).partition("=") for line in lines)}
    if not values.get("LAB"):
        raise InputError("the header does not name the laboratory in a LAB line", source.path, first_number)
    return values


def _titles(body: list[tuple[int, bytes]], source: Source, after_header: int) -> list[str]:
    number, line = body[0] if body else (after_header, b"")
    titles = [_OLD_TITLES.get(title, title) for title in decode(line).upper().split()]
    for title in _NEEDED_TITLES:
        if title not in titles:
            raise InputError(f"the line of column titles is missing, or lacks {title}", source.path, number)
    return titles[: titles.index("CK") + 1]


def _checked_words(line: bytes, count: int) -> list[str]:
    """The fields up to the checksum, which a comment may follow, or none if it is wrong."""
    match = re.match(rb"(\s*(?:\S+\s+){%d})(\S+)" % (count - 1), line)
    return decode(match[0]).split() if match and checksum(match[1]) == match[2].upper() else []


def _track(fields: dict[str, str], line: int) -> Track:
    hours, rest = divmod(int(fields["STTIME"]), 10_000)
    minutes, seconds = divmod(rest, 100)
    if not (0 <= hours < 24 and minutes < 60 and seconds < 60 and len(fields["MJD"]) == 5):
        raise ValueError("not a time")
    day = MJD_EPOCH + np.timedelta64(int(fields["MJD"]), "D")
    return Track(
        satellite=_satellite(fields["SAT"]),
        signal=fields.get("FRC", "L1C"),
        start=day + (3600 * hours + 60 * minutes + seconds) * SECOND,
        length=float(int(fields["TRKL"])),
        elevation=np.radians(_number(fields["ELV"], digits=3) / 10),
        offset=_number(fields["REFSYS"], digits=10) * _TENTH_NS,
        rate=_number(fields.get("SRSYS", "*"), digits=5) * _TENTH_PS,
        modelled_ionosphere=_number(fields.get("MDIO", "*"), digits=4) * _TENTH_NS,
        measured_ionosphere=_number(fields.get("MSIO", "*"), digits=4) * _TENTH_NS,
        line=line,
    )


def _satellite(text: str) -> str:
    if not text.isdigit():
        return text.upper()
    number = int(text)
    return f"R{number % 100:02d}" if number >= _FIRST_GLONASS_NUMBER else f"G{number:02d}"


def _number(text: str, digits: int) -> float:
    """A field full of nines or asterisks has no value."""
    return np.nan if "*" in text or re.fullmatch(rf"[-+]?9{{{digits},}}", text) else float(int(text))
