"""What a report is made of. All text in these is plain: only `page` makes markup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pipeline.report.plots import Plot

MOST_ROWS = 400
MOST_PAGES = 8

Tone = Literal["good", "bad", "warning", "plain"]


@dataclass(frozen=True)
class Mark:
    """A word in a table that must catch the eye."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Items:
    lines: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class Facts:
    """Values under their names."""

    values: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Rows beyond the page's limit are left to the file `complete_in`."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Mark]]
    note: str = ""
    complete_in: str = "summary.json"
    folded: bool = False
    total: int = 0
    """The number of rows, where `rows` holds only the first."""


@dataclass(frozen=True)
class Figure:
    """`name` is that of its file, and of its data in summary.json."""

    name: str
    title: str
    caption: str
    plot: Plot
    folded: bool = False
    real: bool = False
    """Of real clocks, on a page that also has simulated ones."""


Block = Paragraph | Items | Facts | Table | Figure


def paged(
    name: str,
    title: str,
    caption: str,
    clocks: Sequence[str],
    per_page: int,
    plot: Callable[[Sequence[str]], Plot],
) -> list[Block]:
    """A figure with a row for each clock, split evenly into parts that fit a printed page."""
    shown = clocks[: per_page * MOST_PAGES]
    count = -(-len(shown) // per_page)
    blocks: list[Block] = []
    for page in range(count):
        rows = shown[page * len(shown) // count : (page + 1) * len(shown) // count]
        part = f" ({page + 1} of {count})" if count > 1 else ""
        if page == 0:
            blocks.append(Figure(name, title + part, caption, plot(rows)))
        else:
            blocks.append(Figure(f"{name}-{page + 1}", title + part, "", plot(rows), folded=count > 2))
    if len(shown) < len(clocks):
        blocks.append(Paragraph(f"Only the first {len(shown)} of {len(clocks)} clocks are drawn.", "warning"))
    return blocks


@dataclass
class Section:
    """A part of the page, with what it adds to the verdict: key figures, and matters that need a look."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    findings: dict[str, str] = field(default_factory=dict)
    concerns: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    verdict: Mark
    simulated: bool
    sections: list[Section]
    """The first follows the verdict without a heading of its own."""
    partly_real: bool = False

    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]
