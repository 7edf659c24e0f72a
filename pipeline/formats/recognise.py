"""What kind of file this is, judged by its first lines and never by its name."""

import re
from pathlib import Path

from pipeline.errors import InputError
from pipeline.formats.source import read_head
from pipeline.formats.table_layout import NO_HEADER, lacks_header, looks_like_table

_SIGNATURES = {
    "observations": r".*COMPACT RINEX",
    "antex": r".*ANTEX VERSION / SYST",
    "sp3": r"#[a-dA-D ][PV ] ?\d{2,4} .*\n##",
    "bias": r"%=BIA",
    "sinex": r"%=SNX",
    "cggtts": r"C?GGTTS\b.*VERSION",
}
# What lies beside orbits and clocks in the archives. The first would pass for a clock table.
_NEIGHBOURS = {
    r"^ *MJD +X[-_a-z]* +Y[-_a-z]* +UT1": "holds Earth rotation parameters, which are not needed",
    r"^DIFFERENTIAL .*CODE BIASES": "is a Bernese DCB file, but biases are read from Bias-SINEX only",
}
_RINEX_TYPE = re.compile(r"^ *\d+(?:\.\d*)? +(\S.*?)RINEX VERSION / TYPE", re.M)
_RINEX_KINDS = {"O": "observations", "N": "navigation", "G": "navigation", "E": "navigation", "C": "clock"}
_BLQ_TITLE = re.compile(r"^\$\$.*(ocean loading|column order)", re.I | re.M)
_BLQ_BLOCK = re.compile(r"^(?:(?: +-?\d*\.\d+){11} *\n){6}", re.M)


def recognise(path: Path | str) -> str | None:
    """The kind of file, or None (and then `why_unrecognised` says why).

    The kinds: observations, navigation, clock, sp3, antex, sinex, bias, blq, table, cggtts.
    """
    try:
        return _kind_of(_head_of(path))
    except InputError:
        return None


def why_unrecognised(path: Path | str) -> str:
    """In words for the user, why a file is of no known kind."""
    try:
        head = _head_of(path)
    except InputError as error:
        return error.cause
    if rinex := _RINEX_TYPE.search(head, 0, 1000):
        return f"is a RINEX file of a type that is not used ({rinex[1][:20].strip()})"
    if neighbour := _as_neighbour(head):
        return neighbour
    first_line = head.partition("\n")[0].strip()
    if lacks_header(first_line):
        return NO_HEADER
    return f"is of no known format (it begins {first_line[:40]!r})"


def _head_of(path: Path | str) -> str:
    return re.sub(r"\A\s*\n", "", read_head(path).text(lenient=True))


def _kind_of(head: str) -> str | None:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return kind
    if rinex := _RINEX_TYPE.search(head, 0, 1000):
        return _RINEX_KINDS.get(rinex[1][0].upper())
    if _BLQ_TITLE.search(head) or _BLQ_BLOCK.search(head):
        return "blq"
    return "table" if not _as_neighbour(head) and looks_like_table(head) else None


def _as_neighbour(head: str) -> str | None:
    return next((cause for sign, cause in _NEIGHBOURS.items() if re.search(sign, head, re.I | re.M)), None)
