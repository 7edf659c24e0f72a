"""What the header of an observation file says, and how event records change it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pipeline.errors import InputError
from pipeline.formats.rinex_header import HeaderLine
from pipeline.formats.timescales import SCALES, scale_named

SYSTEMS = "GRECJIS"
TYPE_LABELS = ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES")
_SCALE_LABELS = ("OBS SCALE FACTOR", "SYS / SCALE FACTOR")
_DEFAULT_TIME_SCALES = {"R": "GLO", "C": "BDT"}

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class ObservationHeader:
    version: float
    system: str  # of the file: a system letter, or M for mixed
    marker: str = ""
    receiver: str = ""
    antenna_type: str = ""
    antenna_serial: str = ""
    antenna_delta: Vector = (0.0, 0.0, 0.0)  # east, north, up
    position: Vector | None = None
    interval: float = math.nan
    time_scale: str = "GPS"
    clock_offset_applied: bool = False
    types: dict[str, tuple[str, ...]] = field(default_factory=dict)
    scale_factors: dict[tuple[str, str], int] = field(default_factory=dict)  # the observable "" means all
    corrections: tuple[tuple[str, str], ...] = ()  # system letter, and what was applied to its values

    @classmethod
    def of(cls, version: float, system: str, lines: Sequence[HeaderLine], path: Path) -> Self:
        if not 1 <= version < 5:
            raise InputError(f"RINEX version {version:.2f} is not known; 2, 3 and 4 are", path, 1)
        header = cls(version, system, time_scale=_DEFAULT_TIME_SCALES.get(system, "GPS")).updated(lines, path)
        if not header.types:
            raise InputError(f"the header has no {TYPE_LABELS[version >= 3]} line", path, lines[-1].number)
        return header

    def updated(self, lines: Sequence[HeaderLine], path: Path) -> Self:
        """The header after these lines."""
        changes: dict[str, Any] = {}
        for line in lines:
            try:
                changes |= _items(line)
            except ValueError as error:
                cause = error.cause if isinstance(error, InputError) else f"{line.content.strip()!r}"
                raise InputError(f"{line.label} cannot be read: {cause}", path, line.number) from None
        return replace(
            self,
            types=self.types | _types(lines, path),
            scale_factors=self.scale_factors | _scale_factors(lines, path),
            corrections=tuple(dict.fromkeys([*self.corrections, *_corrections(lines)])),
            **changes,
        )

    @property
    def default_system(self) -> str:
        """What a blank in place of a satellite's system letter means."""
        return self.system if self.system and self.system in SYSTEMS else "G"

    @cached_property
    def lines_per_record(self) -> int:
        """In a plain file. RINEX 2 puts five values on a line."""
        return 1 if self.version >= 3 else math.ceil(len(self.types["G"]) / 5)

    def scale_factor(self, system: str, observable: str) -> int:
        return self.scale_factors.get((system, observable)) or self.scale_factors.get((system, "")) or 1


def _items(line: HeaderLine) -> dict[str, Any]:
    content = line.content
    match line.label:
        case "MARKER NAME":
            return {"marker": content.strip()}
        case "REC # / TYPE / VERS":
            return {"receiver": content[20:40].strip()}
        case "ANT # / TYPE":
            return {"antenna_serial": content[:20].strip(), "antenna_type": _antenna_type(content[20:40])}
        case "ANTENNA: DELTA H/E/N":
            up, east, north = _vector(content)
            return {"antenna_delta": (east, north, up)}
        case "APPROX POSITION XYZ":
            return {"position": _position(content)}
        case "INTERVAL" if number := re.match(r" *\d+\.?\d*", content):
            return {"interval": float(number[0]) or math.nan}
        case "TIME OF FIRST OBS" if name := re.search("[A-Za-z]+", content):
            if (scale := scale_named(name[0])) is None:
                raise InputError(f"the time system {name[0]} is none of {', '.join(SCALES)}")
            return {"time_scale": scale}
        case "RCV CLOCK OFFS APPL":
            return {"clock_offset_applied": content.split()[:1] == ["1"]}
    return {}


def _antenna_type(text: str) -> str:
    """The 20 characters as ANTEX has them: the radome in the last four, and NONE for none."""
    text = text.strip().upper()
    if len(text) == 20 or not text:
        return text
    with_radome = re.fullmatch(r"(\S{1,15}) +([A-Z0-9]{4})", text)
    return f"{with_radome[1]:16}{with_radome[2]}" if with_radome else f"{text:16.16}NONE"


def _vector(content: str) -> Vector:
    words = content.split()
    if len(words) != 3:
        words = [content[start : start + 14].strip() or "0" for start in (0, 14, 28)]
    x, y, z = map(float, words)
    if not math.isfinite(x + y + z):
        raise ValueError(content)
    return x, y, z


def _position(content: str) -> Vector | None:
    """None for the zeros or stars of a receiver that did not know where it was."""
    try:
        position = _vector(content)
    except ValueError:
        return None
    return position if math.hypot(*position) > 1e6 else None


def _continued(lines: Sequence[HeaderLine], labels: Sequence[str]) -> Iterator[HeaderLine]:
    """The records with these labels, each joined with its continuation lines, which begin with blanks."""
    records: list[HeaderLine] = []
    for line in lines:
        if line.label in labels and records and line.content[:6].isspace():
            records[-1] = records[-1]._replace(content=f"{records[-1].content} {line.content}")
        elif line.label in labels:
            records.append(line)
    return iter(records)


def _types(lines: Sequence[HeaderLine], path: Path) -> dict[str, tuple[str, ...]]:
    types: dict[str, tuple[str, ...]] = {}
    for label, content, number in _continued(lines, TYPE_LABELS):
        systems, count = (content[0], content[1:6]) if label.startswith("SYS") else (SYSTEMS, content[:6])
        names = tuple(content[6:].split())
        if not count.strip().isdecimal() or int(count) != len(names) or (not names and systems == SYSTEMS):
            raise InputError(
                f"{label} announces {count.strip()!r} types and lists {len(names)}", path, number
            )
        types |= dict.fromkeys(systems, names)
    return types


def _scale_factors(lines: Sequence[HeaderLine], path: Path) -> dict[tuple[str, str], int]:
    factors: dict[tuple[str, str], int] = {}
    for label, content, number in _continued(lines, _SCALE_LABELS):
        systems, words = (
            (content[0], content[1:].split()) if label.startswith("SYS") else (SYSTEMS, content.split())
        )
        if not words:
            continue
        if not words[0].isdecimal() or not int(words[0]):
            raise InputError(f"{label} is {words[0]!r}, not 1, 10, 100 or 1000", path, number)
        names = [word for word in words[1:] if not word.isdecimal()] or [""]
        factors |= {(system, name): int(words[0]) for system in systems for name in names}
    return factors


def _corrections(lines: Sequence[HeaderLine]) -> Iterator[tuple[str, str]]:
    applied = {"SYS / DCBS APPLIED": "code biases", "SYS / PCVS APPLIED": "antenna patterns"}
    for label, content, _ in lines:
        if label in applied and content[1:].strip():
            yield content[0], applied[label]
