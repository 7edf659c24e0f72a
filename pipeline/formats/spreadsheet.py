"""Names in CSV files that a spreadsheet may open."""

_FORMULA_STARTS = ("=", "+", "-", "@")
_TEXT_MARK = "'"


def safe_cell(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula.

    Quoting is left to the CSV writer.
    """
    return _TEXT_MARK + text if _needs_mark(text) else text


def plain_cell(cell: str) -> str:
    """The text that `safe_cell` was given."""
    return cell.removeprefix(_TEXT_MARK) if _needs_mark(cell) else cell


def _needs_mark(text: str) -> bool:
    bare = text.lstrip(_TEXT_MARK)
    return bare.startswith(("\t", "\r")) or bare.lstrip().startswith(_FORMULA_STARTS)
