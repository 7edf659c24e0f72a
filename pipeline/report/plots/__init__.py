"""The kinds of plot. Each holds only what it draws, so that its data in summary.json is the figure's."""

from pipeline.report.plots.curves import MOST_NAMED, Curve, Curves, Panel, Panels, Role
from pipeline.report.plots.dots import DotPanel, Dots
from pipeline.report.plots.over_time import Band, Lanes, Marker, Series, Timeline
from pipeline.report.plots.sheet import Plot, draw, drawing_style

__all__ = [
    "MOST_NAMED",
    "Band",
    "Curve",
    "Curves",
    "DotPanel",
    "Dots",
    "Lanes",
    "Marker",
    "Panel",
    "Panels",
    "Plot",
    "Role",
    "Series",
    "Timeline",
    "draw",
    "drawing_style",
]
