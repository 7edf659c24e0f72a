"""A report as one HTML page that needs no other file and runs no script."""

import html
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.resources import files

from pipeline.report.blocks import (
    MOST_ROWS,
    Block,
    Facts,
    Figure,
    Items,
    Mark,
    Paragraph,
    Report,
    Section,
    Table,
)
from pipeline.report.wording import MISSING, UNBOUNDED, printable

MOST_ITEMS = 60

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NUMERIC = re.compile(rf"([≤≥<±] ?)?[-+]?\d[\d.,e-]*(%| [^\s\d]{{1,11}})?|{MISSING}|{UNBOUNDED}|")
_UNBROKEN = re.compile(r".{0,20}|\S{0,36}")
_SIGNATURES = ("Prepared by", "Checked by", "Approved by")


def render_page(report: Report, drawings: Mapping[str, bytes]) -> str:
    """The page, with each figure's SVG from `drawings`."""
    opening, *sections = report.sections
    numbers = {figure.name: number for number, figure in enumerate(report.figures(), 1)}

    def body(section: Section) -> str:
        return "\n".join(
            _figure(block, numbers[block.name], drawings[block.name])
            if isinstance(block, Figure)
            else _block(block)
            for block in section.blocks
        )

    contents = "".join(
        f'<li><a href="#section-{number}">{_text(section.title)}</a></li>'
        for number, section in enumerate(sections, 1)
    )
    chapters = "\n".join(
        f'<section id="section-{number}"><h2>{number}&ensp;{_text(section.title)}</h2>\n'
        f"{body(section)}</section>"
        for number, section in enumerate(sections, 1)
    )
    signatures = "".join(f"<div>{role}<span>Name, date and signature</span></div>" for role in _SIGNATURES)
    origin = "Simulated and real data" if report.partly_real else "Simulated data"
    label = f'<p class="simulated">{origin}</p>' if report.simulated else ""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{_text(report.title)} – papertime</title>
<style>
{files(__package__).joinpath("page.css").read_text("utf-8")}</style>
</head>
<body>
<header>{label}<p class="maker">papertime</p><h1>{_text(report.title)}</h1>
<p class="subtitle">{_text(report.subtitle)}</p></header>
<section id="verdict"><p class="verdict {report.verdict.tone}">{_text(report.verdict.text)}</p>
{body(opening)}</section>
<nav><ol>{contents}</ol></nav>
{chapters}
<footer>{signatures}</footer>
</body>
</html>
"""


def _text(text: object) -> str:
    return html.escape(printable(text))


def _block(block: Block) -> str:
    match block:
        case Paragraph():
            return f'<p class="{block.tone}">{_text(block.text)}</p>'
        case Items() if block.lines:
            return _items(block)
        case Facts() if block.values:
            pairs = (f"<dt>{_text(name)}</dt><dd>{_text(value)}</dd>" for name, value in block.values.items())
            return f"<dl>{''.join(pairs)}</dl>"
        case Table() if block.rows:
            return _table(block)
    return ""


def _figure(figure: Figure, number: int, svg: bytes) -> str:
    # As an image, a drawing can share no identifier or style with the page or another drawing.
    source = "data:image/svg+xml;base64," + b64encode(svg).decode()
    markup = (
        f'<figure id="{_text(figure.name)}"><img alt="{_text(figure.title)}" src="{source}">\n'
        f"<figcaption><b>Figure {number}. {_text(figure.title)}.</b> "
        f"{_text(figure.caption)}</figcaption></figure>"
    )
    return _folded(f"Figure {number}. {figure.title}", markup) if figure.folded else markup


def _folded(title: str, markup: str) -> str:
    return f"<details><summary>{_text(title)}</summary>{markup}</details>"


def _items(items: Items) -> str:
    lines = list(items.lines[:MOST_ITEMS])
    if len(items.lines) > MOST_ITEMS:
        lines.append(f"{len(items.lines) - MOST_ITEMS:,} more are in summary.json.")
    heading = f"<h3>{_text(items.title)}</h3>" if items.title else ""
    return heading + "<ul>" + "".join(f"<li>{_text(line)}</li>" for line in lines) + "</ul>"


def _table(table: Table) -> str:
    rows = table.rows[:MOST_ROWS]
    note = table.note
    if (total := table.total or len(table.rows)) > len(rows):
        note += f" These are the first {len(rows)} of {total:,} rows; all are in {table.complete_in}."
    styles = [_alignment(column) for column in zip(*rows, strict=True)]
    head = "".join(
        f"<th{style}>{_text(name)}</th>" for name, style in zip(table.columns, styles, strict=True)
    )
    lines = "\n".join("<tr>" + "".join(map(_cell, row, styles)) + "</tr>" for row in rows)
    grid = f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>\n{lines}</tbody></table></div>'
    grid += f'<p class="note">{_text(note)}</p>' if note else ""
    return _folded(table.title, grid) if table.folded else f"<h3>{_text(table.title)}</h3>{grid}"


def _alignment(column: Sequence[str | Mark]) -> str:
    if all(isinstance(cell, str) and _NUMERIC.fullmatch(cell) for cell in column):
        return ' class="number"'
    return (
        ' class="short"'
        if all(isinstance(cell, Mark) or _UNBROKEN.fullmatch(cell) for cell in column)
        else ""
    )


def _cell(cell: str | Mark, style: str) -> str:
    if isinstance(cell, Mark):
        return f'<td class="mark {cell.tone}">{_text(cell.text)}</td>'
    return f"<td{style}>{_text(cell)}</td>"
