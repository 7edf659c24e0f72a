"""What a day's solution keeps of its two ends, for joining it to its neighbours.

A phase that is tracked through midnight is one quantity, which each day parts in its own way into clocks and
the rest. Both days model that rest for the instant of midnight itself. The difference of the two is then the
step between the days' clocks, however noisy the clocks are.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import times_after
from timetransfer.grid import Grid
from timetransfer.network.estimation import Estimation
from timetransfer.robust import MAD_TO_SIGMA, group_mean, median

EDGES = ["opening", "closing"]
TREND_STEPS = 12


def edge_variables(
    estimation: Estimation,
    explained: NDArray,
    offset: NDArray,
    grid: Grid,
    stations: list[str],
    satellites: list[str],
) -> xr.Dataset:
    """`offset` is (epoch, clock) over the grid, the stations first."""
    links, arc = estimation.links, estimation.links.arc
    rows = np.flatnonzero((links.epoch == 0) | (links.epoch == grid.count - 1))
    where = (links.epoch[rows] > 0).astype(np.intp), links.station[rows], links.satellite[rows]

    def table(values: NDArray, units: str) -> tuple:
        filled = np.full((len(EDGES), len(stations), len(satellites)), np.nan)
        filled[where] = values
        return ("edge", "station", "satellite"), filled, {"units": units}

    wide_lane = group_mean(links.wide_lane, arc, arc[-1] + 1, links.sin_elevation**2)
    closing, scatter = _extrapolated(offset[:-1])
    return xr.Dataset(
        {
            "edge_time": ("edge", times_after(grid.origin, grid.seconds[[0, -1]])),
            "edge_model": table(links.model[rows] + explained[rows], "m"),
            "edge_sigma": table(np.sqrt(estimation.noise.variance(links.take(rows))), "m"),
            "edge_range_rate": table(links.range_rate[rows], "m/s"),
            "edge_geometry_free": table(links.geometry_free[rows], "m"),
            "edge_wide_lane": table(wide_lane[arc[rows]], "1"),
            "edge_offset": (("edge", "clock"), [offset[0], closing], {"units": "s"}),
            "edge_scatter": ("clock", scatter, {"units": "s"}),
        },
        {"edge": EDGES, "station": stations, "satellite": satellites, "clock": stations + satellites},
    )


def _extrapolated(offset: NDArray) -> tuple[NDArray, NDArray]:
    """Each clock one step after the last epoch, and the scatter of its last steps."""
    steps = np.diff(offset[-TREND_STEPS - 1 :], axis=0).T
    trend = median(steps)
    scatter = MAD_TO_SIGMA * median(np.abs(steps - trend[:, None]))
    return offset[-1] + trend, np.where(np.isfinite(steps).sum(axis=1) >= TREND_STEPS / 2, scatter, np.nan)
