"""A row for each clock, with its figures as dots in panels side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pipeline.report.binning import Floats, largest
from pipeline.report.plots.sheet import (
    AXIS_ROOM,
    LINE,
    RULE,
    SHAPES,
    Sheet,
    colour,
    name_rows,
    room_for,
    rounded,
    rules,
)
from pipeline.report.wording import prefixed

# One bad clock must not squeeze the others against the axis.
REACH_OVER_MEDIAN = 8


@dataclass(frozen=True)
class DotPanel:
    """Positive values under each label, one for each row."""

    label: str
    unit: str
    values: dict[str, Floats]


@dataclass(frozen=True)
class Dots:
    names: Sequence[str]
    panels: Sequence[DotPanel]

    def draw(self, sheet: Sheet) -> None:
        labels = list(dict.fromkeys(label for panel in self.panels for label in panel.values))
        styles: dict[str, dict[str, Any]] = {
            label: {"ls": "", "color": colour(k), "marker": SHAPES[k], "ms": 4}
            for k, label in enumerate(labels)
        }
        if len(labels) > 1:
            sheet.legend(styles.items())
        rows = np.arange(len(self.names))
        left = max(room_for(self.names), AXIS_ROOM)
        panels = sheet.row(max(LINE * len(rows), 0.6), len(self.panels), left=left, right=0.72, gap=0.75)
        for axes, panel in zip(panels, self.panels, strict=True):
            name_rows(axes, self.names if axes is panels[0] else [""] * len(rows))
            rules(axes, rows, color=RULE, zorder=0.5)
            reach = _reach(panel)
            scale, unit = prefixed(reach / 3, panel.unit)
            for label, values in panel.values.items():
                axes.plot(
                    np.where(values <= reach, values, np.nan) / scale, rows, clip_on=False, **styles[label]
                )
            worst = np.fmax.reduce(list(panel.values.values()))
            for row in np.flatnonzero(worst > reach).tolist():
                beyond = f"→ {worst[row] / scale:.4g}"
                axes.text(1.005, row, beyond, transform=axes.get_yaxis_transform(), va="center", size=7)
            axes.set_xlim(0, 1.04 * reach / scale)
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.set_xlabel(f"{panel.label} ({unit})")
            axes.grid(axis="x")

    def data(self) -> dict[str, Any]:
        panels = {
            panel.label: {"unit": panel.unit, **{label: rounded(v) for label, v in panel.values.items()}}
            for panel in self.panels
        }
        return {"clocks": list(self.names), "panels": panels}


def _reach(panel: DotPanel) -> float:
    worst = np.fmax.reduce(list(panel.values.values()))
    worst = worst[worst > 0]
    return largest(worst[worst <= REACH_OVER_MEDIAN * np.median(worst)]) if len(worst) else 1.0
