"""The sheet that every plot is drawn on, and its style.

Margins are set in inches rather than by a layout engine, and ticks are kept few: those two are where
matplotlib's time goes.
"""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator
from matplotlib.transforms import BboxTransformTo, ScaledTranslation
from numpy.typing import ArrayLike

from pipeline.report.wording import printable

WIDTH = 7.6
MARGIN = 0.12
AXIS_ROOM = 0.7
BELOW_AXIS = 0.46
LINE = 0.135
LONGEST_NAME = 26

INK, SOFT, GREY, RULE = "#1c2430", "#566070", "#a3adba", "#e2e6eb"
# Okabe and Ito's colours, which stay apart for colour-blind readers, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31")
SHAPES = "osD^vPX*"

_CHARACTER = 0.072
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "papertime",
    "axes.edgecolor": SOFT,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "xtick.color": SOFT,
    "ytick.color": SOFT,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


class Sheet:
    """A figure laid out from the top down, in inches."""

    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH, 1))
        self.depth = 0.0
        self._places: list[tuple[Axes, float, float, float, float]] = []
        # The origin is the top left corner, so that the height need not be known until the end.
        self._inches = self.figure.dpi_scale_trans + ScaledTranslation(
            0, 1, BboxTransformTo(self.figure.bbox)
        )

    def text(self, left: float, depth: float, text: str, **style: Any) -> None:
        self.figure.text(left, -depth, printable(text), transform=self._inches, va="center", **style)

    def legend(self, entries: Iterable[tuple[str, dict[str, Any]]], left: float = AXIS_ROOM) -> None:
        """Rows of labels, each after a sample drawn with the given Line2D properties."""
        position = left
        self.depth += LINE
        for label, style in entries:
            width = 0.4 + 0.82 * _CHARACTER * len(label)
            if position + width > WIDTH and position > left:
                position, self.depth = left, self.depth + 1.25 * LINE
            sample = position + np.array([0.02, 0.1, 0.18]), [-self.depth] * 3
            self.figure.add_artist(Line2D(*sample, transform=self._inches, markevery=[1], **style))
            self.text(position + 0.25, self.depth, label)
            position += width
        self.depth += LINE / 2

    def row(
        self,
        height: float,
        count: int = 1,
        left: float = AXIS_ROOM,
        right: float = MARGIN,
        gap: float = AXIS_ROOM,
    ) -> list[Axes]:
        """Axes side by side, below all that is there."""
        width = (WIDTH - left - right - (count - 1) * gap) / count
        row = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]
        top = self.depth + 0.1
        self._places += [(axes, left + k * (width + gap), top, width, height) for k, axes in enumerate(row)]
        self.depth = top + height + BELOW_AXIS
        return row

    def finish(self) -> Figure:
        self.figure.set_size_inches(WIDTH, self.depth)
        for axes, left, top, width, height in self._places:
            axes.set_position(
                (left / WIDTH, 1 - (top + height) / self.depth, width / WIDTH, height / self.depth)
            )
        return self.figure


class Plot(Protocol):
    def draw(self, sheet: Sheet) -> None: ...

    def data(self) -> dict[str, Any]: ...


@contextmanager
def drawing_style() -> Iterator[None]:
    """The report's style, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        # Text stays text in an SVG, so the viewer's fonts draw what matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def draw(plot: Plot, title: str, simulated: bool, image_format: str = "svg") -> bytes:
    """The plot as an image file, under its title. Call it within `drawing_style`."""
    sheet = Sheet()
    sheet.text(0.02, 0.1, title, weight="bold", size=8.5)
    if simulated:
        sheet.text(WIDTH - MARGIN, 0.1, "Simulated data", ha="right", weight="bold", color="#8a4b00")
    sheet.depth = 0.2
    plot.draw(sheet)
    image = io.BytesIO()
    blank = dict.fromkeys(("Date", "Creator", "Format", "Type") if image_format == "svg" else ("Software",))
    sheet.finish().savefig(image, format=image_format, dpi=150, metadata=blank)
    return image.getvalue()


def shortened(name: str) -> str:
    """A name that fits a margin. Long names mostly differ at an end, so the middle goes."""
    half = LONGEST_NAME // 2
    return printable(name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


def room_for(names: Iterable[str]) -> float:
    """Inches that the longest of the names needs."""
    return 0.14 + _CHARACTER * max((len(shortened(name)) for name in names), default=0)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Make row k, from the top, lie between k − 0.5 and k + 0.5, with its name on the left."""
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    axes.yaxis.set_major_locator(NullLocator())
    for row, name in enumerate(names):
        if name:
            axes.text(
                -0.008, row, shortened(name), transform=axes.get_yaxis_transform(), ha="right", va="center"
            )


def rules(axes: Axes, heights: ArrayLike, **style: Any) -> Artist:
    """Horizontal lines across the axes, as one artist."""
    y = np.repeat(np.asarray(heights, float), 3)
    x = np.resize([0, 1, np.nan], len(y))
    return axes.add_artist(Line2D(x, y, transform=axes.get_yaxis_transform(), **{"lw": 0.6, **style}))


def set_ticks(axis: matplotlib.axis.Axis, ticks: dict[float, str]) -> None:
    axis.set_major_locator(FixedLocator(list(ticks)))
    axis.set_major_formatter(FixedFormatter(list(ticks.values())))
    axis.set_minor_locator(NullLocator())


def rounded(values: ArrayLike, digits: int = 5) -> list[float | None]:
    """Values for summary.json, with None for the missing."""
    return [float(f"{x:.{digits}g}") if x - x == 0 else None for x in np.asarray(values, float).tolist()]
