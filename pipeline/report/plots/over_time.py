"""Plots against time: series on one scale, a lane for each series, and timelines of states and events."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pipeline.report.binning import Bins, Floats, Times, largest
from pipeline.report.plots.sheet import (
    AXIS_ROOM,
    COLOURS,
    GREY,
    INK,
    RULE,
    SOFT,
    Sheet,
    colour,
    name_rows,
    room_for,
    rounded,
    rules,
    shortened,
)
from pipeline.report.wording import moment, prefixed, quantity

# The same right margin in all, so that one date lies at one place down the page.
SCALE_ROOM = 0.72


@dataclass(frozen=True)
class Band:
    """The least and greatest value in each bin."""

    name: str
    low: Floats
    high: Floats
    muted: bool = False

    @property
    def reach(self) -> float:
        return largest(np.abs([self.low, self.high]))

    def data(self) -> dict[str, Any]:
        if np.array_equal(self.low, self.high, equal_nan=True):
            return {"value": rounded(self.low)}
        return {"low": rounded(self.low), "high": rounded(self.high)}


@dataclass(frozen=True)
class Series:
    """Bands on one scale, with labelled levels."""

    bins: Bins
    bands: Sequence[Band]
    label: str
    unit: str
    levels: dict[str, float] = field(default_factory=dict)

    def draw(self, sheet: Sheet) -> None:
        colours = [GREY if band.muted else colour(k) for k, band in enumerate(self.bands)]
        entries: list[tuple[str, dict[str, Any]]] = [
            (shortened(band.name), {"color": shade, "lw": 2.5})
            for band, shade in zip(self.bands, colours, strict=True)
        ]
        dashed = {"color": INK, "lw": 0.7, "ls": (0, (4, 3))}
        sheet.legend(entries + [(name, dashed) for name in self.levels])
        (axes,) = sheet.row(2.0, right=SCALE_ROOM)
        values = np.concatenate(
            [[0], list(self.levels.values()), *(np.r_[b.low, b.high] for b in self.bands)]
        )
        scale, unit = (1.0, "") if self.unit == "1" else prefixed(largest(np.abs(values)), self.unit)
        for band, shade in reversed(list(zip(self.bands, colours, strict=True))):
            _fill(axes, _outline(self.bins, band.low / scale, band.high / scale), shade, opacity=0.6)
        rules(axes, np.array(list(self.levels.values())) / scale, **dashed)
        low, high = -largest(-values) / scale, largest(values) / scale
        room = 0.05 * (high - low) or 1.0
        axes.set_ylim(low - room, high + room)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.set_ylabel(f"{self.label} ({unit})" if unit else self.label)
        axes.grid()
        _time_axis(axes, self.bins)

    def data(self) -> dict[str, Any]:
        series = {band.name: band.data() for band in self.bands}
        return {"bins": _bins_data(self.bins), "unit": self.unit, "levels": self.levels, "series": series}


@dataclass(frozen=True)
class Lanes:
    """A lane for each band, centred on zero and scaled to fill it."""

    bins: Bins
    bands: Sequence[Band]
    unit: str

    def draw(self, sheet: Sheet) -> None:
        names = [band.name for band in self.bands]
        height = float(np.clip(6 / len(names), 0.26, 0.7)) * len(names)
        sheet.depth += 0.12
        (axes,) = sheet.row(height, left=max(room_for(names), AXIS_ROOM), right=SCALE_ROOM)
        name_rows(axes, names)
        rules(axes, np.arange(len(names)), color=RULE, zorder=0.5)
        axes.grid(axis="x")
        beside = axes.get_yaxis_transform()
        axes.text(1.012, 1, "Full scale", transform=axes.transAxes, va="bottom", color=SOFT)
        for row, band in enumerate(self.bands):
            gain = 0.46 / (band.reach or 1.0)
            outline = _outline(self.bins, row - band.low * gain, row - band.high * gain)
            _fill(axes, outline, COLOURS[0] if row % 2 == 0 else "#33475f", opacity=0.75)
            axes.text(
                1.012, row, f"±{quantity(band.reach, self.unit)}", transform=beside, va="center", color=SOFT
            )
        _time_axis(axes, self.bins)

    def data(self) -> dict[str, Any]:
        series = {band.name: band.data() for band in self.bands}
        return {"bins": _bins_data(self.bins), "unit": self.unit, "series": series}


@dataclass(frozen=True)
class Marker:
    """Events of one kind, each in a lane."""

    name: str
    shape: str
    colour: str
    times: Times
    lanes: NDArray[np.int64]


@dataclass(frozen=True)
class Timeline:
    """A lane for each name, coloured by `codes(lane, bin)`, an index into `states` (label: colour)."""

    bins: Bins
    names: Sequence[str]
    codes: NDArray[np.int64]
    states: dict[str, str]
    markers: Sequence[Marker] = ()

    def draw(self, sheet: Sheet) -> None:
        swatch = {"ls": "", "marker": "s", "ms": 7, "mec": GREY, "mew": 0.4}
        shown = np.unique(self.codes)
        states = [
            (name, {**swatch, "color": shade})
            for k, (name, shade) in enumerate(self.states.items())
            if k in shown
        ]
        sheet.legend(states + [(marker.name, _marker_style(marker)) for marker in self.markers])
        height = float(np.clip(2 / len(self.names), 0.135, 0.28)) * len(self.names)
        (axes,) = sheet.row(height, left=max(room_for(self.names), AXIS_ROOM), right=SCALE_ROOM)
        first, last = date2num(self.bins.edges()[[0, -1]])
        pixels = to_rgba_array(list(self.states.values()))[self.codes]
        axes.imshow(
            pixels, extent=(first, last, len(self.names) - 0.5, -0.5), aspect="auto", interpolation="none"
        )
        rules(axes, np.arange(1, len(self.names)) - 0.5, color="white", lw=1.5)
        for marker in self.markers:
            axes.plot(date2num(marker.times), marker.lanes, clip_on=False, **_marker_style(marker))
        name_rows(axes, self.names)
        _time_axis(axes, self.bins)

    def data(self) -> dict[str, Any]:
        events = {
            marker.name: {
                "time": np.datetime_as_string(marker.times, "s").tolist(),
                "lane": [self.names[k] for k in marker.lanes],
            }
            for marker in self.markers
        }
        lanes = {
            name: "".join(map(str, row)) for name, row in zip(self.names, self.codes.tolist(), strict=True)
        }
        return {"bins": _bins_data(self.bins), "states": list(self.states), "lanes": lanes, "events": events}


def _marker_style(marker: Marker) -> dict[str, Any]:
    return {"ls": "", "marker": marker.shape, "color": marker.colour, "ms": 4.5, "mew": 0.9}


def _bins_data(bins: Bins) -> dict[str, Any]:
    return {"start": moment(bins.start).replace(" ", "T"), "width": bins.width, "count": bins.count}


def _time_axis(axes: Axes, bins: Bins) -> None:
    edges = bins.edges()
    # The date locator has no ticks to offer within less than a few seconds.
    axes.set_xlim(date2num(edges[0]), date2num(max(edges[-1], edges[0] + np.timedelta64(5, "s"))))
    locator = AutoDateLocator(tz=UTC, minticks=4, maxticks=13)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    firsts = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, UTC, formats, None, firsts, show_offset=False)
    )
    axes.set_xlabel(f"System time, from {moment(bins.start).removesuffix(':00')}")


def _outline(bins: Bins, low: Floats, high: Floats) -> Path:
    """A closed shape around each run of bins that have values."""
    edges = date2num(bins.edges())
    centres = (edges[1:] + edges[:-1]) / 2
    limits = np.flatnonzero(np.diff(np.isfinite(low + high), prepend=False, append=False)).reshape(-1, 2)
    shapes = [np.empty((0, 2))]
    for first, stop in limits:
        # A lone bin has no line through it, so it gets a dash.
        rows = np.arange(first, stop) if stop - first > 1 else np.array([first, first])
        x = centres[rows] if stop - first > 1 else edges[[first, stop]]
        shapes.append(
            np.column_stack([np.r_[x, x[::-1], x[0]], np.r_[low[rows], high[rows[::-1]], low[first]]])
        )
    codes = np.full(sum(map(len, shapes)), Path.LINETO)
    codes[np.cumsum([len(shape) for shape in shapes])[:-1]] = Path.MOVETO
    return Path(np.concatenate(shapes), codes)


def _fill(axes: Axes, outline: Path, shade: str, opacity: float) -> None:
    # Added as a plain artist: add_patch would walk every segment to find limits that are set anyway.
    axes.add_artist(
        PathPatch(outline, fc=(shade, opacity), ec=shade, lw=0.7, joinstyle="round", snap=False, zorder=2)
    )
