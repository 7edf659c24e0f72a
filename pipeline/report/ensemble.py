"""All that the report needs of a composite, gathered in two passes over its pieces."""

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.clock_names import system_of
from pipeline.report.binning import Floats, Tally, Times, seconds
from pipeline.report.deviations import Deviations
from pipeline.report.stage import Stage, clocks_of, flagged
from pipeline.report.trends import Trends
from pipeline.report.wording import stations_first

JUMPS = ("phase_jump", "frequency_jump", "drift_jump")
OTHERS = "others"
LEADERS = 4

_ROUNDING = np.timedelta64(1, "ms")  # of the times in events.csv


class Ensemble:
    """Measurements that the composite rejected are left out of `aligned`, `residual` and `deviations`."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.events: pd.DataFrame = stage.folder.events(stage.name)
        self.phase_jumps = dict(iter(self.events[self.events["kind"] == "phase_jump"].groupby("clock")))
        self.weight = Tally(stage.bins)
        """Of each clock, at the epochs where it is measured."""
        self.steered = Tally(stage.bins)
        """CLK_i − CC of the steered clocks."""
        self.aligned = Tally(stage.bins)
        """The same less their detected phase jumps, as the composite uses them."""
        self.residual = Tally(stage.bins)
        """CLK_i − CC less a quadratic."""
        self.rest = Tally(stage.bins)
        """The summed weight, under OTHERS, of the clocks that are not leaders."""
        self._trends = Trends(len(stage.times))
        generation, total_weight = np.concatenate(
            [self._weigh(piece) for piece in stage.pieces()],
            axis=1,
        )
        self.restarts: Times = stage.times[1:][np.diff(generation) > 0]
        self.availability = float(np.mean(total_weight > 0))
        self.clocks = [name for name in stage.clocks if name in self.weight]
        self.leaders = stations_first(self._leaders())
        """The clocks that get a colour of their own."""
        self.deviations = Deviations(stage, self._trends, self._jumps())
        for piece in stage.pieces():
            self._detrend(piece)

    def mean_weight(self, name: str) -> float:
        return float(self.weight.total(name).sum() / len(self.stage.times))

    def _weigh(self, piece: xr.Dataset) -> Floats:
        times, names, offset = piece["time"].values, clocks_of(piece), piece["offset"].values
        weight = np.nan_to_num(piece["weight"].values)
        self.weight.add(times, names, np.where(np.isnan(offset), np.nan, weight))
        accepted = _accepted(piece)
        self._trends.add(self._elapsed(times), names, accepted)
        for name in set(names) & set(self.stage.settings.get("steered") or ()):
            column = names.index(name)
            self.steered.add(times, [name], offset[:, [column]])
            self.aligned.add(times, [name], (accepted[:, column] - self._jumped(name, times))[:, None])
        return np.array([piece["generation"].values, weight.sum(axis=1)], float)

    def _jumped(self, name: str, times: Times) -> Floats | float:
        """The sum of the clock's phase jumps up to each time."""
        if (jumps := self.phase_jumps.get(name)) is None:
            return 0.0
        sums = np.concatenate([[0], np.nancumsum(jumps["size"].to_numpy())])
        return sums[np.searchsorted(jumps["time"].to_numpy(), times + _ROUNDING)]

    def _detrend(self, piece: xr.Dataset) -> None:
        times, names = piece["time"].values, clocks_of(piece)
        elapsed = self._elapsed(times)
        residual = np.array(_accepted(piece).T, order="C")
        for name, series in zip(names, residual, strict=True):
            series -= self._trends.at(name, elapsed)
        self.residual.add(times, names, residual.T)
        self.deviations.add(elapsed, names, residual)
        others = np.nansum(piece["weight"].values[:, ~np.isin(names, self.leaders)], axis=1)
        self.rest.add(times, [OTHERS], others[:, None])

    def _leaders(self) -> list[str]:
        ranked = sorted(self.clocks, key=self.mean_weight, reverse=True)
        ground = [name for name in ranked if not system_of(name) and self.mean_weight(name) > 0]
        if len(ranked) <= LEADERS + 2:
            return ranked
        if 0 < len(ground) <= LEADERS and ranked[0] in ground:
            return ground
        return ranked[:LEADERS]

    def _jumps(self) -> dict[str, Floats]:
        jumps = self.events[self.events["kind"].isin(JUMPS)]
        onsets = {name: rows.to_numpy() for name, rows in jumps.groupby("clock")["time"]}
        return {
            name: self._elapsed(np.concatenate([self.restarts, onsets.get(name, self.restarts)]))
            for name in self.stage.clocks
        }

    def _elapsed(self, times: Times) -> Floats:
        return seconds(times - self.stage.times[0])


def _accepted(piece: xr.Dataset) -> Floats:
    return np.where(flagged(piece["status"], ["rejected"]), np.nan, piece["offset"].values)
