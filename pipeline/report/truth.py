"""CC against the ideal time of a simulation."""

from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.report.binning import Floats, ratio
from pipeline.report.stage import Stage, clocks_of

TRUTH = "truth.nc"


def timescale_error(stage: Stage) -> Floats | None:
    """CC − truth at the composite's epochs; None without a truth that has its clocks and times."""
    path = stage.folder.path / TRUTH
    if not path.is_file():
        return None
    with _opened(path) as truth:
        error = np.concatenate([_error(piece, truth["offset"]) for piece in stage.pieces("offset", "weight")])
    return error if np.isfinite(error).any() else None


def _opened(path: Path) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)[["offset"]]
    except (OSError, KeyError) as error:
        raise InputError(f"is not a simulation's truth ({error}); move it away", path) from None


def _error(piece: xr.Dataset, truth: xr.DataArray) -> Floats:
    """Every clock gives CC − truth, with its own measurement error; they are averaged with their weights."""
    times = piece["time"].values
    true = truth.sel(time=slice(times[0], times[-1])).load().reindex(time=times, clock=clocks_of(piece))
    seen = true.values - piece["offset"].values
    weight = np.where(np.isfinite(seen), np.nan_to_num(piece["weight"].values), 0.0)
    return ratio(np.einsum("tc,tc->t", weight, np.nan_to_num(seen)), weight.sum(axis=1))
