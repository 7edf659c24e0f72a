"""Curves on logarithmic axes: stability against averaging time, and panels of sweeps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pipeline.report.binning import Floats, largest
from pipeline.report.plots.sheet import (
    GREY,
    INK,
    LINE,
    SHAPES,
    SOFT,
    Sheet,
    colour,
    room_for,
    rounded,
    set_ticks,
    shortened,
)
from pipeline.report.wording import ROUNDING_ERROR, quantity

MOST_NAMED = 40
NAMED_AT_EACH_END = 10
PANELS_IN_ROW = 3

Role = Literal["own", "crowd", "yardstick", "limit"]
Placing = Callable[[Floats], Floats]

_SHADES = {"crowd": ("#7d8ea3", "#3f5670"), "yardstick": (INK,), "limit": ("#b02418",)}


@dataclass(frozen=True)
class Curve:
    """`role` sets the style: a colour of its own, one of a crowd, a yardstick, or a limit."""

    name: str
    x: Floats
    y: Floats
    role: Role = "own"
    bounds: tuple[Floats, Floats] | None = None

    def data(self, x_name: str) -> dict[str, Any]:
        bounds = (
            {} if self.bounds is None else dict(zip(("low", "high"), map(rounded, self.bounds), strict=True))
        )
        return {x_name: rounded(self.x, 9), "value": rounded(self.y), **bounds}


@dataclass(frozen=True)
class Curves:
    """Deviations against τ, all positive, each named at its right end."""

    curves: Sequence[Curve]
    label: str

    def draw(self, sheet: Sheet) -> None:
        named = _chosen(self.curves)
        height = max(3.2, LINE * len(named))
        (axes,) = sheet.row(height, right=room_for(curve.name for curve in named) + 0.3)
        _decades(axes.xaxis, axes.set_xlim, np.concatenate([curve.x for curve in self.curves]), "1")
        _decades(axes.yaxis, axes.set_ylim, np.concatenate([_heights(c) for c in self.curves]), "1")
        axes.set(xlabel="Averaging time τ (s)", ylabel=self.label)
        axes.grid()
        own = [curve.name for curve in self.curves if curve.role == "own"]
        bottom, top = axes.get_ylim()
        ends = np.log10([curve.y[-1] for curve in named])
        places = _spread(ends, (top - bottom) * min(LINE / height, 1 / len(named)), bottom, top)
        for row, (curve, place) in enumerate(zip(named, places, strict=True)):
            shades = [colour(own.index(curve.name))] if curve.role == "own" else _SHADES[curve.role]
            _draw_curve(axes, curve, shades[row % len(shades)])
            _name_curve(axes, curve, place, shades[row % len(shades)])
        for curve in self.curves:
            if not any(curve is other for other in named):
                axes.add_artist(
                    Line2D(np.log10(curve.x), np.log10(curve.y), color="#c9d0d9", lw=0.5, zorder=1)
                )

    def data(self) -> dict[str, Any]:
        return {"series": {curve.name: curve.data("tau") for curve in self.curves}}


@dataclass(frozen=True)
class Panel:
    """Curves against a positive size. With `y_unit` "%" or "min" the SI values are on a linear axis."""

    title: str
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str
    curves: Sequence[Curve]


@dataclass(frozen=True)
class Panels:
    """Small plots in rows, in which one name has one colour and shape throughout."""

    panels: Sequence[Panel]

    def draw(self, sheet: Sheet) -> None:
        names = list(dict.fromkeys(curve.name for panel in self.panels for curve in panel.curves))
        # Open shapes of falling size stay visible where curves coincide.
        styles = {
            name: {
                "color": colour(k),
                "marker": SHAPES[k % len(SHAPES)],
                "mfc": "none",
                "mew": 0.8,
                "ms": max(6.5 - 0.7 * k, 3),
                "lw": 1.8 if k == 0 else 0.9,
            }
            for k, name in enumerate(names)
        }
        sheet.legend((shortened(name), style) for name, style in styles.items())
        for first in range(0, len(self.panels), PANELS_IN_ROW):
            sheet.depth += LINE
            panels = self.panels[first : first + PANELS_IN_ROW]
            row = sheet.row(1.35, PANELS_IN_ROW, left=0.75, gap=0.8)
            for axes, panel in zip(row, panels, strict=False):
                _draw_panel(axes, panel, styles)
            for axes in row[len(panels) :]:
                axes.set_visible(False)

    def data(self) -> dict[str, Any]:
        panels = [
            {
                "title": panel.title,
                "quantity": panel.y_label,
                "series": {c.name: c.data("size") for c in panel.curves},
            }
            for panel in self.panels
        ]
        return {"panels": panels}


def _heights(curve: Curve) -> Floats:
    heights = np.concatenate([curve.y, *(curve.bounds or ())])
    return heights[heights > 0]


def _chosen(curves: Sequence[Curve]) -> list[Curve]:
    """The curves that get a name, by the height of their ends. Of a large crowd, the best and the worst."""
    crowd = sorted((curve for curve in curves if curve.role == "crowd"), key=lambda curve: curve.y[-1])
    others = [curve for curve in curves if curve.role != "crowd"]
    if sum(curve.role in ("own", "crowd") for curve in curves) > MOST_NAMED:
        crowd = crowd[:NAMED_AT_EACH_END] + crowd[-NAMED_AT_EACH_END:]
    return sorted(crowd + others, key=lambda curve: curve.y[-1])


def _spread(wanted: Floats, gap: float, bottom: float, top: float) -> Floats:
    """Rising places at least `gap` apart, within the limits and near those wanted."""
    steps = gap * np.arange(len(wanted))
    pushed_up = np.maximum.accumulate(wanted - steps)
    pushed_down = np.minimum.accumulate((wanted - steps)[::-1])[::-1]
    return np.clip((pushed_up + pushed_down) / 2, bottom, top - steps[-1]) + steps


def _draw_curve(axes: Axes, curve: Curve, shade: str) -> None:
    x, y = np.log10(curve.x), np.log10(curve.y)
    crowd = curve.role == "crowd"
    style: dict[str, Any] = {"lw": 0.7, "zorder": 2} if crowd else {"lw": 1.5, "zorder": 3}
    if curve.role == "limit":
        style["ls"] = (0, (4, 2))
    if not crowd or len(x) == 1:
        style |= {"marker": "o", "ms": 2.2}
    axes.add_artist(Line2D(x, y, color=shade, **style))
    if curve.bounds is not None:
        bars = np.column_stack([*np.log10(curve.bounds), np.full(len(x), np.nan)]).ravel()
        axes.add_artist(Line2D(np.repeat(x, 3), bars, color=shade, lw=0.8, zorder=3))


def _name_curve(axes: Axes, curve: Curve, place: float, shade: str) -> None:
    left, right = axes.get_xlim()
    x = np.log10(curve.x[-1]), right, right + 0.04 * (right - left)
    y = np.log10(curve.y[-1]), np.log10(curve.y[-1]), place
    axes.add_artist(Line2D(x, y, color=GREY, lw=0.5, ls=(0, (1, 1.5)), clip_on=False, zorder=1))
    weight = "normal" if curve.role == "crowd" else "bold"
    axes.text(x[-1], place, " " + shortened(curve.name), color=shade, va="center", weight=weight)


def _draw_panel(axes: Axes, panel: Panel, styles: dict[str, dict[str, Any]]) -> None:
    _decades(axes.xaxis, axes.set_xlim, np.concatenate([c.x for c in panel.curves]), panel.x_unit, most=4)
    values = np.concatenate([curve.y for curve in panel.curves])
    placed = _Y_SCALES.get(panel.y_unit, _logarithmic)(axes, values, panel.y_unit)
    for curve in reversed(panel.curves):
        axes.add_artist(Line2D(np.log10(curve.x), placed(curve.y), **styles[curve.name]))
    axes.set_title(panel.title[:44], size=8, color=SOFT, loc="left", pad=4)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid()


def _shares(axes: Axes, values: Floats, unit: str) -> Placing:
    axes.set_ylim(-0.06, 1.06)
    set_ticks(axes.yaxis, {0: "0%", 0.5: "50%", 1: "100%"})
    return lambda shares: shares


def _minutes(axes: Axes, values: Floats, unit: str) -> Placing:
    longest = np.fmax(largest(values) / 60, 10)
    axes.set_ylim(-0.06 * longest, 1.06 * longest)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 5, 6, 10], integer=True))
    return lambda seconds: seconds / 60


def _logarithmic(axes: Axes, values: Floats, unit: str) -> Placing:
    """If there are zeros, the lowest tick stands for them."""
    values = np.where(values < ROUNDING_ERROR, 0.0, values)
    positive = values[values > 0]
    floor = 10.0 ** (np.floor(np.log10(positive.min())) - 1) if len(positive) else 1.0
    with_zero = bool(np.any(values <= 0)) or not len(positive)
    shown = np.append(positive, floor) if with_zero else positive
    ticks = _decades(axes.yaxis, axes.set_ylim, shown, unit, most=5)
    if with_zero:
        above = {place: label for place, label in ticks.items() if place > np.log10(floor) + 0.9}
        set_ticks(axes.yaxis, {np.log10(floor): "0", **above})
    return lambda sizes: np.log10(np.where(sizes < ROUNDING_ERROR, floor, sizes))


_Y_SCALES = {"%": _shares, "min": _minutes}


def _decades(
    axis: Axis, set_limits: Callable[[float, float], object], values: Floats, unit: str, most: int = 12
) -> dict[float, str]:
    """Scale an axis for the logarithms of the values: matplotlib's own log scale is several times slower."""
    low, high = np.log10([values.min(), values.max()])
    room = max(0.05 * (high - low), 0.4 - (high - low) / 2)
    set_limits(low - room, high + room)
    multiples = (1, 2, 5) if 3 * (high - low + 2 * room) <= min(most, 7) else (1,)
    ticks = [
        float(f"{m}e{power}") for power in range(int(low - room) - 2, int(high + room) + 2) for m in multiples
    ]
    ticks = [tick for tick in ticks if low - room <= np.log10(tick) <= high + room]
    labels = {
        float(np.log10(tick)): _tick_label(tick, unit) for tick in ticks[:: -(-len(ticks) // most) or 1]
    }
    set_ticks(axis, labels)
    return labels


def _tick_label(value: float, unit: str) -> str:
    if unit == "1" and not 0.1 <= value <= 500:
        return "{}e{}".format(*map(int, f"{value:.0e}".split("e")))
    return quantity(value, unit)
