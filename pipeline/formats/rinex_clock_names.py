"""Clock names in RINEX clock files, which have room for four upper-case characters."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from urllib.parse import quote, unquote

import numpy as np

from pipeline.formats.signals import SATELLITE

_FITS = re.compile(r"[A-Z0-9_]{1,4}")
_LONG_STATION_NAME = re.compile(r"[A-Z0-9]{4}[0-9]{2}[A-Z]{3}")
_COMMENT_WIDTH = 60
_PLAIN = "".join(chr(code) for code in range(33, 127) if chr(code) != "%")


def station_names(written: Iterable[str], notes: list[str]) -> dict[str, str]:
    """Four upper-case characters for each station, or its whole name where four would join two stations."""
    sharing = defaultdict(set)
    names = {name: name.upper() for name in written}
    for name in names.values():
        if len(name) > 4:
            sharing[name[:4]].add(name)
    for group in sharing.values():
        if len(group) > 1:
            notes.append(f"{' and '.join(sorted(group))} keep their long names, since they begin alike")
    return {name: upper if len(sharing[upper[:4]]) > 1 else upper[:4] for name, upper in names.items()}


def short_names(names: Sequence[str]) -> dict[str, str]:
    """A distinct name that fits the format for each clock, as far as possible the same from file to file."""
    short = {name: name for name in names if _FITS.fullmatch(name)}
    taken = set(short)
    for name in sorted(set(names) - taken):
        letters = re.sub("[^A-Z0-9]", "", name.upper())
        natural = letters[:4] if _LONG_STATION_NAME.fullmatch(letters) else letters
        for attempt in count():
            digest = np.base_repr(zlib.crc32(f"{attempt}{name}".encode()) % 36**3, 36).zfill(3)
            alias = natural if attempt == 0 else (letters[:1] or "X") + digest
            if _FITS.fullmatch(alias) and alias not in taken and not SATELLITE.fullmatch(alias):
                break
        short[name] = alias
        taken.add(alias)
    return short


def tagged_comments(tag: str, text: str) -> list[str]:
    """Comment lines that keep any text exactly: `tag: text`, continued by `tag+ text`."""
    room = _COMMENT_WIDTH - len(tag) - 2
    lines: list[str] = []
    rest = quote(text, safe=_PLAIN + " ")
    # A reader takes these words for the end of the header, or the start of another.
    rest = rest.replace("END OF", "END%20OF").replace("RINEX VERSION", "RINEX%20VERSION")
    rest = re.sub(" $", "%20", rest)
    while rest or not lines:
        # A blank at the end of a line would be lost, so it begins the next one.
        piece = rest if len(rest) <= room else rest[: rest.rfind(" ", 1, room + 1) % (len(rest) + 1)][:room]
        if piece.isspace():
            rest = "%20" + rest[1:]
            continue
        piece = piece.rstrip(" ")
        lines.append(f"{tag}{'+' if lines else ':'} {piece}")
        rest = rest[len(piece) :]
    return lines


def tagged_texts(comments: Iterable[str]) -> dict[str, str]:
    """The texts of `tagged_comments`, by tag."""
    texts: dict[str, str] = {}
    for comment in comments:
        if match := re.fullmatch(r"(Reference|Signals|Name of \w+)([:+]) (.*?) *", comment):
            texts[match[1]] = (texts.get(match[1], "") if match[2] == "+" else "") + match[3]
    return {tag: unquote(text) for tag, text in texts.items()}
