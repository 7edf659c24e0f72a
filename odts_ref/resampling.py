"""The composite at the epochs of the ODTS solution, from its past alone."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from odts_ref.flywheel import DAY

QUANTITIES = ("offset", "frequency", "drift", "sigma")
SPACINGS = 5  # the composite's interval is the median of so many, so that a gap does not lengthen it
FIRST_INTERVAL = 900.0  # s: assumed until there is a second epoch


@dataclass
class Latest:
    """The end of the composite so far."""

    seconds: np.ndarray = field(default_factory=lambda: np.full(SPACINGS + 1, np.nan))
    values: np.ndarray = field(default_factory=lambda: np.empty((0, len(QUANTITIES))))  # (clock, quantity)
    generation: float = np.nan
    used_epoch: float = np.nan  # the last epoch and generation that an ODTS epoch drew on
    used_generation: float = np.nan


class Resampled(NamedTuple):
    offset: np.ndarray  # (time, clock), NaN where the composite is missing
    variance: np.ndarray
    fresh: np.ndarray  # (time): the first use of an epoch of the composite
    reinitialised: np.ndarray


def resample(
    composite: xr.Dataset, epochs: np.ndarray, seconds: np.ndarray, names: list[str], latest: Latest
) -> Resampled:
    """Carry each of the composite's `epochs` forward until the next one is due. Updates `latest`."""
    history = np.concatenate([latest.seconds, epochs])
    known = history[SPACINGS:]
    rows = np.searchsorted(epochs, seconds, side="right")
    age = seconds - known[rows]
    interval = _intervals(history)[rows]
    # Some daily products end with the next midnight, and some just before it. That is no failure.
    valid = (age < interval) | ((age == interval) & (seconds % DAY == 0))
    age = np.where(valid, age, np.nan)[:, None]

    tables = [
        np.vstack([carried, _table(composite, quantity, names)])
        for quantity, carried in zip(QUANTITIES, latest.values.T, strict=True)
    ]
    offset, frequency, drift, sigma = (table[rows] for table in tables)
    if (age > 0).any():
        offset += np.nan_to_num(frequency) * age + np.nan_to_num(drift) * age**2 / 2
    offset[~valid] = np.nan

    generation = composite["generation"].values if "generation" in composite else np.zeros(len(epochs))
    generations = np.concatenate([[latest.generation], generation])
    fresh, reinitialised = np.zeros((2, len(seconds)), bool)
    used_epochs = np.concatenate([[latest.used_epoch], known[rows[valid]]])
    used_generations = np.concatenate([[latest.used_generation], generations[rows[valid]]])
    fresh[valid] = np.diff(used_epochs) != 0
    reinitialised[valid] = np.abs(np.diff(used_generations)) > 0

    latest.seconds, latest.generation = history[-SPACINGS - 1 :], float(generations[-1])
    latest.values = np.stack([table[-1] for table in tables], axis=1)
    latest.used_epoch, latest.used_generation = float(used_epochs[-1]), float(used_generations[-1])
    return Resampled(offset, _variance(sigma), fresh, reinitialised)


def _table(composite: xr.Dataset, quantity: str, names: list[str]) -> np.ndarray:
    if quantity not in composite:
        return np.full((composite.sizes["time"], len(names)), np.nan)
    values = composite[quantity].reindex(clock=names).transpose("time", "clock").values
    return np.where(np.isfinite(values), values, np.nan)


def _intervals(history: np.ndarray) -> np.ndarray:
    """The composite's interval as known at each epoch."""
    spacings = np.sort(sliding_window_view(np.diff(history), SPACINGS), axis=1)
    middle = (np.isfinite(spacings).sum(axis=1) - 1).clip(0) // 2
    return np.nan_to_num(spacings[np.arange(len(spacings)), middle], nan=FIRST_INTERVAL)


def _variance(sigma: np.ndarray) -> np.ndarray:
    """A clock without a sigma counts as the worst of its epoch."""
    worst = np.fmax.reduce(sigma, axis=1, keepdims=True, initial=0.0)
    return np.where(np.isnan(sigma), worst, sigma) ** 2
