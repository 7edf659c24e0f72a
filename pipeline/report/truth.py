"""CC against the ideal time of a simulation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.report.binning import Floats
from pipeline.report.stage import Stage
from pipeline.validation.consensus import common_series

TRUTH = "truth.nc"
MOST_CELLS = 4_000_000


def has_truth(folder: Path) -> bool:
    """Real products with injected events have the file too, but know nothing of ideal time."""
    if not (folder / TRUTH).is_file():
        return False
    with _opened(folder / TRUTH) as truth:
        return bool(truth.attrs.get("origin") != "product")


def timescale_error(stage: Stage, clocks: Sequence[str]) -> Floats | None:
    """CC − truth at the composite's epochs; None without a truth that has its clocks and times.

    Each clock gives it with its own measurement error. A long record has room for only the first clocks.
    """
    if not has_truth(stage.folder.path):
        return None
    names = list(clocks[: max(MOST_CELLS // len(stage.times), 1)])
    with _opened(stage.folder.path / TRUTH) as truth:
        seen = np.concatenate([_seen(piece, truth["offset"], names) for piece in stage.pieces()])
    return common_series(seen) if np.isfinite(seen).any() else None


def _opened(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)[["offset"]]
    except (OSError, KeyError) as error:
        raise InputError(f"is not a simulation's truth ({error}); move it away", path) from None


def _seen(piece: xr.Dataset, truth: xr.DataArray, names: list[str]) -> Floats:
    times = piece["time"].values
    true = truth.sel(time=slice(times[0], times[-1])).load().reindex(time=times, clock=names)
    return true.values - piece["offset"].reindex(clock=names).values
