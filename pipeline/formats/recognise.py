"""What kind of file this is, judged by its first lines and never by its name."""

import re
from pathlib import Path

from pipeline.errors import InputError
from pipeline.formats.source import read_head

_SIGNATURES = {
    "observations": r".*COMPACT RINEX",
    "antex": r".*ANTEX VERSION / SYST",
    "sp3": r"#[a-dA-D ][PV ] ?\d{2,4} .*\n##",
    "bias": r"%=BIA",
    "sinex": r"%=SNX",
    "cggtts": r"C?GGTTS\b.*VERSION",
}
_RINEX_TYPE = re.compile(r"^ *\d+(?:\.\d*)? +(\S.*?)RINEX VERSION / TYPE", re.M)
_RINEX_KINDS = {"O": "observations", "N": "navigation", "G": "navigation", "E": "navigation", "C": "clock"}
_BLQ_TITLE = re.compile(r"^\$\$.*(ocean loading|column order)", re.I | re.M)
_BLQ_BLOCK = re.compile(r"^(?:(?: +-?\d*\.\d+){11} *\n){6}", re.M)
# A row of a clock table has a date, a time of day or an MJD, and after it a number in a cell of its own.
_TABLE_ROW = re.compile(
    r"""(?:^|[,;\t|]) *["']?(?:\d{1,4}[-/. ](?:\d\d?|[^\W\d]{3,9}\.?)[-/. ] ?\d{2,4}"""
    r"""|[^\W\d]{3,9}\.? \d\d?,? \d{4}"""
    r"""|(?:19|20)\d{6}(?:T?\d{4,6})?\b|[3-9]\d{4}(?![\d-])).*?[,;\t| ]["' ]*[-+−]?[.,]?\d""",
)
_TABLE_HEADER = re.compile(
    r"""(?:^|[,;\t|])[#"' ]*(?:time|date|epoch|mjd|utc)[^,;\t|]{0,20}(?:[,;\t|]|$)""", re.I
)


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
    first_line = head.partition("\n")[0].strip()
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
    return "table" if _is_table(head) else None


def _is_table(head: str) -> bool:
    """A title may stand above the header, and the reader explains what else is wrong with the rows."""
    lines = [line[:1000] for line in head.split("\n") if line.strip(" ,;\t")]
    rows = [bool(_TABLE_ROW.search(line)) for line in lines[:200]]
    for number, line in enumerate(lines[:50]):
        separator = max(",;\t", key=line.count)
        following = lines[number + 1 : number + 4]
        if separator in line and _TABLE_HEADER.search(line) and all(separator in row for row in following):
            return True
    is_delimited = (
        any(separator in lines[min(len(lines), 200) // 2] for separator in ",;\t") if lines else False
    )
    names_time = any(re.match(r"[#\s]*(time|date|epoch|mjd)\b", line, re.I) for line in lines[:50])
    return sum(rows) > len(rows) / 2 and (is_delimited or names_time)
