"""Joining days that were solved on their own into one continuous series.

Each day's clocks have the level of that day's code, which is a few hundred picoseconds off. Joining adds to
each clock a correction that starts at the step to the day before, and shrinks in a straight line through the
day as the new code is averaged in. So the phase is continuous, and cannot walk away from the code.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import DAY, LIGHT_MILLISECOND, SPEED_OF_LIGHT, seconds_since
from timetransfer.errors import TransferError
from timetransfer.network.epochs import Ends, Epochs, Shape
from timetransfer.robust import group_median, median
from timetransfer.settings import TransferSettings
from timetransfer.signals import signal_pair

STATE_VERSION = 1
SAME_IONOSPHERE, SAME_WIDE_LANE = 0.04, 1.2  # m and cycles, for a link to count as unbroken
LARGEST_STEP = 10.0  # m: beyond it a phase was reset, or a receiver's delay has changed
MODEL_SIGMA, LEAST_SLIP = 0.01, 0.08  # m
SLIP_SIGMAS = 5.0
PREDICTABLE, LARGEST_BLIND_STEP = 1e-10, 3e-9  # s, for a clock with no unbroken link
LONGEST_CARRY = 900.0  # s: after a longer gap, a clock's level has nothing to do with the day before


def join(
    solution: xr.Dataset, state: xr.Dataset | None = None, settings: TransferSettings | None = None
) -> tuple[xr.Dataset, xr.Dataset]:
    """A result of `Day.solve` made continuous with the day that left `state`, and the state for the next day.

    Days are joined in the order of time. After a missing day the series starts afresh.
    """
    memory = (settings or TransferSettings()).continuity_memory
    if state is not None and state.attrs.get("format_version", 0) > STATE_VERSION:
        raise TransferError("the time transfer's saved state was written by a newer version of papertime")
    opening, closing = solution["edge_time"].values
    names = solution["clock"].values
    step, carried = np.full(len(names), np.nan), np.zeros(len(names))
    if state is not None and memory > 0 and state["edge_time"].values == opening:
        state = state.reindex({name: solution[name].values for name in ("station", "satellite", "clock")})
        step = _steps(solution, state)
        carried = np.nan_to_num(state["information"].values)
    common = np.nan_to_num(median(step[np.isin(names, solution["satellite"].values)]))

    series = [name for name, values in solution.data_vars.items() if values.dims == ("time", "clock")]
    product = solution[series]
    elapsed = seconds_since(opening, np.append(product["time"].values, closing))
    unbroken = _unbroken(product["links"].values > 0, elapsed) & np.isfinite(step)
    information = np.nanmax(solution["level_sigma"].values, axis=0).astype(float) ** -2
    forgetting = np.exp(-elapsed[-1] / memory) if memory > 0 else 0.0
    kept = np.minimum(carried / (carried + information), forgetting)
    through = elapsed[:, None] / max(elapsed[-1], DAY)
    correction = common * (1 - (1 - forgetting) * through)
    correction = correction + np.where(unbroken, (step - common) * (1 - (1 - kept) * through), 0.0)
    for name in {"offset", "island_offset"} & set(product):
        product[name] = product[name].copy(data=product[name].values + correction[:-1])
    # A correction that shrinks is a drift which the real clock does not have.
    shrinkage = np.where(unbroken[:-1], (step - common) * (1 - kept) * through[-1], 0.0)
    product["sigma"] = product["sigma"].copy(data=np.hypot(product["sigma"].values, shrinkage / np.sqrt(12)))
    information = forgetting * (information + np.where(unbroken[-1], carried, 0.0))
    return product, _state(solution, correction[-1], information)


def _steps(solution: xr.Dataset, state: xr.Dataset) -> NDArray:
    """What to add to each clock to make it continuous, NaN where that is not known."""
    opening = solution.sel(edge="opening")
    predicted = (state["edge_offset"] - opening["edge_offset"]).values
    step, part = _steps_by_phase(opening, state)
    # The links give differences. What a whole part has in common follows from its satellites' trends.
    is_satellite = np.isin(solution["clock"].values, solution["satellite"].values)
    common = np.nan_to_num(median(predicted[is_satellite]))
    wanted = np.where(np.isnan(predicted), common, predicted)
    step += group_median(np.where(is_satellite, wanted - step, np.nan), part, part.max() + 1)[part]
    blind = np.isnan(step) & (state["edge_scatter"].values < PREDICTABLE)
    return np.where(blind & (np.abs(predicted - common) < LARGEST_BLIND_STEP), predicted, step)


def _steps_by_phase(opening: xr.Dataset, state: xr.Dataset) -> tuple[NDArray, NDArray]:
    """Each clock's step by the links that are tracked through midnight, and the part that they put it in."""
    ends, differences = _unbroken_links(opening, state)
    shape, count = Shape(opening.sizes["station"], opening.sizes["satellite"]), opening.sizes["clock"]
    good = np.zeros(0, bool)
    if len(ends):
        loose = replace(ends, weight=1 / (4 / ends.weight + MODEL_SIGMA**2))
        good = Epochs(loose, shape).outliers(differences, SLIP_SIGMAS, LEAST_SLIP) == 0
    if not good.any():
        return np.full(count, np.nan), np.zeros(count, np.intp)
    # With the weights of the clock solution, so that the models' differences are shared out as they were.
    epochs = Epochs(ends.take(good), shape)
    stations, satellites = epochs.terms(differences[good])
    linked = np.append(epochs.station_weight, epochs.satellite_weight) > 0
    step = np.where(linked, np.append(stations, -satellites) / SPEED_OF_LIGHT, np.nan)
    place = _clock_places(opening)
    return step[place], np.append(epochs.station_part, epochs.satellite_part)[place]


def _unbroken_links(opening: xr.Dataset, state: xr.Dataset) -> tuple[Ends, NDArray]:
    """The links that have not slipped at midnight, and by how much the two days' models of them differ."""

    def change(name: str, period: float) -> NDArray:
        """Less whole periods, since each day makes the phase follow the code's millisecond jumps anew."""
        difference = opening[name].values - state[name].values
        return difference - period * np.rint(difference / period)

    sigma, difference = opening["edge_sigma"].values, change("edge_model", LIGHT_MILLISECOND)
    # A receiver that has jumped by milliseconds since its last epoch samples the ranges that much earlier.
    stations = {"clock": opening["station"].values}
    moved = opening["edge_offset"].sel(stations).values - state["edge_offset"].sel(stations).values
    difference += opening["edge_range_rate"].values * np.nan_to_num(moved).round(3)[:, None]
    ionosphere = opening["edge_geometry_free"].values - state["edge_geometry_free"].values
    lanes = change("edge_wide_lane", LIGHT_MILLISECOND / signal_pair(opening.attrs["system"]).wide_lane)
    whole = (np.abs(ionosphere) < SAME_IONOSPHERE + 3 * sigma) & (np.abs(lanes) < SAME_WIDE_LANE)
    whole &= np.abs(difference) < LARGEST_STEP
    station, satellite = np.nonzero(whole)
    return Ends(np.zeros_like(station), station, satellite, sigma[whole] ** -2.0), difference[whole]


def _clock_places(solution: xr.Dataset) -> NDArray:
    """Where each clock stands among the stations followed by the satellites."""
    names = [*solution["station"].values, *solution["satellite"].values]
    return np.array([names.index(name) for name in solution["clock"].values])


def _unbroken(observed: NDArray, elapsed: NDArray) -> NDArray:
    """True until each clock's first long gap. The last of `elapsed` is the closing epoch."""
    seen = np.maximum.accumulate(np.where(observed, elapsed[:-1, None], 0.0), axis=0)
    since = elapsed[:, None] - np.vstack([np.zeros(observed.shape[1]), seen])
    return np.logical_and.accumulate(since <= max(LONGEST_CARRY, np.diff(elapsed).max()), axis=0)


def _state(solution: xr.Dataset, correction: NDArray, information: NDArray) -> xr.Dataset:
    """The closing edge as it is after the correction."""
    edges = [name for name in solution.data_vars if str(name).startswith("edge_")]
    state = solution[edges].sel(edge="closing", drop=True)
    by_place = correction[np.argsort(_clock_places(solution))]
    stations, satellites = np.split(by_place, [solution.sizes["station"]])
    state["edge_model"] = state["edge_model"] - SPEED_OF_LIGHT * (stations[:, None] - satellites)
    state["edge_offset"] = state["edge_offset"] + correction
    state["information"] = "clock", information
    state.attrs = {"format_version": STATE_VERSION}
    return state
