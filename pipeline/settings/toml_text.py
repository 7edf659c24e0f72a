"""TOML as people type it: slips that have only one meaning are read as meant, the rest are named."""

import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pipeline.errors import InputError

_PLACE = re.compile(r"\s*\(at (?:line (\d+), column \d+|end of document)\)$")
_ASSIGNMENT = re.compile(r"(?P<key>\s*[\w.\"' -]+?\s*=\s*)(?P<value>[^#]*?)\s*;?\s*(?P<comment>#.*)?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BARE_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T][\d:.]+)?")
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "‘": "'", "’": "'", "\u00a0": " ", "−": "-"})


def parse_toml(text: str, path: Path, keys: Collection[str]) -> dict[str, Any]:
    """The document's values. `keys` are the valid top-level ones, which tell a title from a slip."""
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = _PLACE.search(str(error))
            number = int(place[1]) if place and place[1] else len(lines)
            mended = _mended(lines, number - 1, str(error), path, keys)
            if mended == lines[number - 1]:
                cause = _PLACE.sub("", str(error))
                raise InputError(f"not valid TOML ({cause}): {mended.strip()[:80]}", path, number) from None
            lines[number - 1] = mended


def _mended(lines: list[str], index: int, complaint: str, path: Path, keys: Collection[str]) -> str:
    line = lines[index]
    if "overwrite" in complaint and _repeats_in_its_table(lines, index):
        return ""
    if _is_title(lines, index, keys):
        return ""
    assignment = _ASSIGNMENT.fullmatch(line.translate(_TYPOGRAPHY))
    if assignment is None:
        return line
    value = assignment["value"]
    if _THOUSANDS_OR_DECIMAL.fullmatch(value):
        choices = f"{value.replace(',', '.')} or {value.replace(',', '')}"
        raise InputError(f"{value} is ambiguous: write {choices}", path, index + 1)
    if _DECIMAL_COMMA.fullmatch(value):
        value = value.replace(",", ".")
    elif _BARE_DATE.fullmatch(value):
        value = f'"{value}"'
    elif value.lower() in ("true", "false"):
        value = value.lower()
    return f"{assignment['key']}{value} {assignment['comment'] or ''}".rstrip()


def _repeats_in_its_table(lines: list[str], index: int) -> bool:
    for earlier in reversed(lines[:index]):
        if earlier.split() == lines[index].split():
            return True
        if earlier.lstrip().startswith("["):
            break
    return False


def _is_title(lines: list[str], index: int, keys: Collection[str]) -> bool:
    """Whether this is prose above all settings; `interval 300` is not."""
    words = re.findall(r"\w+", lines[index].lower())
    return (
        bool(words)
        and not set(lines[index]) & set("=[]{}")
        and not get_close_matches(words[0], keys, cutoff=0.8)
        and all(not line.strip() or line.lstrip().startswith("#") for line in lines[:index])
        and any("=" in line for line in lines[index:])
    )


def line_of(text: str, location: tuple[str | int, ...]) -> int | None:
    """The line that sets the value at this path of keys and list indices, or the nearest that encloses it."""
    wanted = tuple(part if isinstance(part, int) else plain_key(part) for part in location)
    table: tuple[str | int, ...] = ()
    repeats: dict[tuple[str | int, ...], int] = {}
    best_depth, best_line = 0, None
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*(\[\[?)([^\[\]=]+)\]\]?\s*(#.*)?$", line):
            table = _dotted(header[2])
            if header[1] == "[[":
                repeats[table] = repeats.get(table, -1) + 1
                table = (*table, repeats[table])
            here = table
        elif key := re.match(r"\s*([^#=\[{]+)=", line):
            here = (*table, *_dotted(key[1]))
        else:
            continue
        if len(here) > best_depth and _is_subsequence(here, wanted):
            best_depth, best_line = len(here), number
    return best_line


def plain_key(key: str) -> str:
    """A key without the differences that carry no meaning."""
    return re.sub(r"[ -]", "_", key.strip().lower())


def _dotted(key: str) -> tuple[str | int, ...]:
    return tuple(plain_key(part.strip().strip("\"'")) for part in key.split("."))


def _is_subsequence(parts: tuple[str | int, ...], whole: tuple[str | int, ...]) -> bool:
    # pydantic puts the names of union members between the keys of a location.
    remaining = iter(whole)
    return parts[:1] == whole[:1] and all(part in remaining for part in parts)
