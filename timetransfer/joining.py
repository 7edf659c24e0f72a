"""Joining days that were solved on their own into one continuous series.

Each day's clocks have the level of that day's code, which is a few hundred picoseconds off. Joining adds to
each clock a correction that starts at the step to the day before, and shrinks in a straight line through the
day as the new code is averaged in. So the phase is continuous, and cannot walk away from the code.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import DAY, LIGHT_MILLISECOND, SPEED_OF_LIGHT, seconds_since
from timetransfer.errors import TransferError
from timetransfer.network.epochs import Epochs, Shape, outliers
from timetransfer.robust import group_median, median
from timetransfer.settings import TransferSettings
from timetransfer.signals import signal_pair

STATE_VERSION = 1
SAME_IONOSPHERE, SAME_WIDE_LANE = 0.04, 1.2  # m and cycles, for a link to count as unbroken
LARGEST_STEP = 10.0  # m: beyond it a phase was reset, or a receiver's delay has changed
MODEL_SIGMA, SLIP_SIGMAS, LEAST_SLIP = 0.01, 5.0, 0.08  # m, but the sigmas
PREDICTABLE, LARGEST_BLIND_STEP = 1e-10, 3e-9  # s, for a clock with no unbroken link
LONGEST_CARRY = 900.0  # s: after a longer gap, a clock's level has nothing to do with the day before


def join(
    solution: xr.Dataset, state: xr.Dataset | None = None, settings: TransferSettings | None = None
) -> tuple[xr.Dataset, xr.Dataset]:
    """A result of `solve_day` made continuous with the day that left `state`, and the state for the next day.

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

    product = solution[
        [name for name, values in solution.data_vars.items() if values.dims == ("time", "clock")]
    ]
    elapsed = seconds_since(opening, np.append(product["time"].values, closing))
    unbroken = _unbroken(product["links"].values > 0, elapsed) & np.isfinite(step)
    information = solution["level_sigma"].values ** -2.0
    forgetting = np.exp(-elapsed[-1] / memory) if memory > 0 else 0.0
    kept = np.minimum(carried / (carried + information), forgetting)
    through = elapsed[:, None] / max(elapsed[-1], DAY)
    correction = common * (1 - (1 - forgetting) * through)
    correction = correction + np.where(unbroken, (step - common) * (1 - (1 - kept) * through), 0.0)
    for name in {"offset", "island_offset"} & set(product):
        product[name] = product[name].copy(data=product[name].values + correction[:-1])
    information = forgetting * (information + np.where(unbroken[-1], carried, 0.0))
    return product, _state(solution, correction[-1], information)


def _steps(solution: xr.Dataset, state: xr.Dataset) -> NDArray:
    """What to add to each clock to make it continuous, NaN where that is not known."""
    opening = solution.sel(edge="opening")
    predicted = (state["edge_offset"] - opening["edge_offset"]).values
    step, part = _steps_by_phase(opening, state)
    # The links give differences. What a whole part has in common follows from its satellites' trends.
    is_satellite = np.isin(solution["clock"].values, solution["satellite"].values)
    shared = group_median(np.where(is_satellite, predicted - step, np.nan), part, part.max() + 1)
    step += np.nan_to_num(shared)[part]
    common = median(predicted[is_satellite])
    blind = (
        np.isnan(step)
        & (state["edge_scatter"].values < PREDICTABLE)
        & (np.abs(predicted - common) < LARGEST_BLIND_STEP)
    )
    return np.where(blind, predicted, step)


def _steps_by_phase(opening: xr.Dataset, state: xr.Dataset) -> tuple[NDArray, NDArray]:
    """Each clock's step by the links that are tracked through midnight, and the connected part that it is in."""
    wide_lane = signal_pair(opening.attrs["system"]).wide_lane

    def change(name: str, period: float = np.inf) -> NDArray:
        """Less whole periods, since each day makes the phase follow the code's millisecond jumps anew."""
        difference = opening[name].values - state[name].values
        return difference if np.isinf(period) else difference - period * np.rint(difference / period)

    difference = change("edge_model", LIGHT_MILLISECOND)
    station, satellite = np.nonzero(
        (np.abs(difference) < LARGEST_STEP)
        & (np.abs(change("edge_geometry_free")) < SAME_IONOSPHERE + 3 * opening["edge_sigma"].values)
        & (np.abs(change("edge_wide_lane", LIGHT_MILLISECOND / wide_lane)) < SAME_WIDE_LANE)
    )
    shape, values, sigma = (
        Shape(*difference.shape),
        difference[station, satellite],
        opening["edge_sigma"].values[station, satellite],
    )
    one_epoch = np.zeros(len(values), np.intp)
    good = (
        outliers(
            one_epoch,
            station,
            satellite,
            1 / (4 * sigma**2 + MODEL_SIGMA**2),
            shape,
            values,
            SLIP_SIGMAS,
            LEAST_SLIP,
        )
        == 0
    )
    count = opening.sizes["clock"]
    step, part = np.full(count, np.nan), np.zeros(count, np.intp)
    if good.any():
        # With the weights of the clock solution, so that the models' differences are shared out as they were.
        epochs = Epochs(one_epoch[good], station[good], satellite[good], sigma[good] ** -2.0, shape)
        stations, satellites = epochs.terms(values[good])
        linked = np.append(epochs.station_weight, epochs.satellite_weight) > 0
        place = _clock_places(opening)
        step = np.where(linked, np.append(stations, -satellites) / SPEED_OF_LIGHT, np.nan)[place]
        part = np.append(epochs.station_part, epochs.satellite_part)[place]
    return step, part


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
    state = solution[[name for name in solution.data_vars if str(name).startswith("edge_")]].sel(
        edge="closing", drop=True
    )
    added = xr.DataArray(correction, {"clock": solution["clock"].values})
    in_links = (
        added.sel(clock=state["station"].values).values[:, None]
        - added.sel(clock=state["satellite"].values).values
    )
    return (
        state.assign(
            edge_model=state["edge_model"] - SPEED_OF_LIGHT * in_links,
            edge_offset=state["edge_offset"] + correction,
            information=("clock", information),
        )
        .drop_attrs(deep=False)
        .assign_attrs(format_version=STATE_VERSION)
    )
