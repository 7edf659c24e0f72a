"""How well two clock products agree, whatever their references and constant biases."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.errors import InputError

_MAD_TO_SIGMA = 1.4826
_FEWEST_VALUES = 3


@dataclass(frozen=True)
class Comparison:
    """`clocks` has for each clock its `deviation` and `step_noise` in s, the share `present`, and `count`."""

    clocks: xr.Dataset
    difference: xr.DataArray
    step: float
    only_in_reference: list[str]

    @property
    def deviation(self) -> float:
        return float(self.clocks["deviation"].median())

    @property
    def step_noise(self) -> float:
        return float(self.clocks["step_noise"].median())

    @property
    def present(self) -> float:
        """The share of the reference's values of the common clocks that the product has too."""
        return float(self.clocks["count"].sum() / self.clocks["wanted"].sum())


def compare_clocks(product: xr.Dataset, reference: xr.Dataset, step: float | None = None) -> Comparison:
    """Compares wide clocks at their common epochs, with each epoch's common offset and each clock's constant
    removed. Step noise is 1.48 times the median absolute deviation of the change over `step` seconds, by
    default the shortest that both products have."""
    ours, theirs = (_offsets(clocks) for clocks in (product, reference))
    only_in_reference = sorted(set(theirs["clock"].values.tolist()) - set(ours["clock"].values.tolist()))
    ours, theirs = xr.align(ours, theirs, join="inner")
    if ours.sizes["clock"] < 2:
        raise InputError("the two products have fewer than two clocks in common")
    if ours.sizes["time"] < _FEWEST_VALUES:
        raise InputError(f"the two products have fewer than {_FEWEST_VALUES} epochs in common")
    raw = (ours - theirs).values
    difference = ours.copy(data=_without_common_parts(raw))
    seconds = (ours["time"].values - ours["time"].values[0]) / np.timedelta64(1, "s")
    step = float(np.median(np.diff(seconds))) if step is None else step
    _, later, earlier = np.intersect1d(seconds.round(3), (seconds + step).round(3), return_indices=True)
    if len(later) == 0:
        raise InputError(f"the two products have no common epochs {step:g} s apart")
    changes = _less_epoch_means(raw[later] - raw[earlier])
    compared = difference.count("time") >= _FEWEST_VALUES
    if not compared.any():
        raise InputError("the two products hardly ever have two clocks at the same epoch")
    clocks = xr.Dataset(
        {
            "deviation": np.sqrt(
                (difference**2).sum("time") / (difference.count("time") - 1).where(compared)
            ),
            "step_noise": ("clock", _MAD_TO_SIGMA * _median(np.abs(changes - _median(changes)))),
            "count": (ours - theirs).count("time"),
            "wanted": theirs.count("time"),
        }
    )
    return Comparison(
        clocks.assign(present=clocks["count"] / clocks["wanted"]), difference, step, only_in_reference
    )


def system_of(clocks: xr.Dataset) -> str | None:
    """The letter of the satellites among the clocks, if they are all Galileo or all GPS."""
    names = clocks["clock"].values.tolist() if "clock" in clocks.coords else []
    letters = {name[0] for name in names if re.fullmatch(r"[EG]\d\d", name)}
    return letters.pop() if len(letters) == 1 else None


def _offsets(clocks: xr.Dataset) -> xr.DataArray:
    if "offset" not in clocks:
        raise InputError(
            "a table of pairwise differences cannot be compared: it needs a column for each clock"
        )
    return clocks["offset"].transpose("time", "clock").dropna("clock", how="all")


def _without_common_parts(values: np.ndarray) -> np.ndarray:
    """The constants must go before the epochs' means can, or a clock that comes and goes would move all."""
    for _ in range(5):
        values = values - _median(values.T)[:, None]
        values = values - _median(values)
    for _ in range(20):
        values = _less_epoch_means(values)
        values = values - _mean(values)
    return values


def _less_epoch_means(values: np.ndarray) -> np.ndarray:
    """Less each epoch's mean, in which a wild value counts as five sigmas. A lone value becomes NaN."""
    values = np.where(
        np.isfinite(values).sum(axis=1, keepdims=True) > 1, values - _median(values.T)[:, None], np.nan
    )
    limit = 5 * _MAD_TO_SIGMA * _median(np.abs(values[values != 0]))
    return values - _mean(np.clip(values, -np.nan_to_num(limit), np.nan_to_num(limit)).T)[:, None]


def _median(values: np.ndarray) -> np.ndarray:
    """Down the columns; NaN, and no warning, for an empty one."""
    if len(values) == 0:
        return np.full(values.shape[1:], np.nan)
    empty = np.isnan(values).all(axis=0)
    return np.where(empty, np.nan, np.nanmedian(np.where(empty, 0.0, values), axis=0))


def _mean(values: np.ndarray) -> np.ndarray:
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)
