"""The whole time transfer in one call."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from timetransfer.day import Day
from timetransfer.errors import TransferError
from timetransfer.joining import join
from timetransfer.settings import TransferSettings
from timetransfer.signals import PAIRS
from timetransfer.stations.tracking import station_name

NO_DATA = {"island": 0, "links": 0}


def solve(
    observations: Sequence[xr.Dataset],
    orbits: xr.Dataset | Sequence[xr.Dataset],
    settings: TransferSettings | None = None,
    *,
    system: str | None = None,
    interval: float = 300.0,
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
    antennas: Sequence[xr.Dataset] = (),
    coordinates: xr.Dataset | None = None,
    loading: xr.Dataset | None = None,
    biases: xr.Dataset | None = None,
) -> xr.Dataset:
    """The clocks of all satellites and stations, every `interval` seconds from `start` to `end` inclusive.

    `observations` has a Dataset for each station, or several that follow each other in time. `system` is `E`
    or `G`; by default Galileo if observations and orbits have it. Days are solved one by one and joined. A
    station or day that gives nothing is left out and noted; if nothing is left, TransferError says why.
    """
    sets = [orbits] if isinstance(orbits, xr.Dataset) else list(orbits)
    stations = _by_station([observations] if isinstance(observations, xr.Dataset) else observations)
    system = system or _best_system(list(stations.values()), sets)
    first = min(one["time"].values.min() for one in stations.values())
    last = max(one["time"].values.max() for one in stations.values())
    first = first if start is None else max(first, np.datetime64(start))
    last = last if end is None else min(last, np.datetime64(end))
    products, state, failures = [], None, {}
    for date in np.arange(first.astype("datetime64[D]"), last.astype("datetime64[D]") + 1):
        try:
            day = Day(date, settings, system=system, interval=interval, start=start, end=end)
            screened, left_out = _screened(day, stations)
            solution = day.solve(
                screened,
                sets,
                antennas=antennas,
                coordinates=coordinates,
                loading=loading,
                biases=biases,
                left_out=left_out,
            )
        except TransferError as error:
            failures[date] = error
            continue
        product, state = join(solution, state, settings)
        products.append(product)
    if not products:
        raise next(
            iter(failures.values()), TransferError("there are no observations between the start and the end")
        )
    return _in_one(products, [f"no solution for {date}: {error}" for date, error in failures.items()])


def _by_station(observations: Sequence[xr.Dataset]) -> dict[str, xr.Dataset]:
    parts: dict[str, list[xr.Dataset]] = {}
    for one in observations:
        if one.sizes.get("time"):
            parts.setdefault(station_name(one), []).append(one)
    if not parts:
        raise TransferError("there are no observations")
    return {
        name: own[0] if len(own) == 1 else xr.concat(own, "time", join="outer") for name, own in parts.items()
    }


def _best_system(stations: list[xr.Dataset], orbits: list[xr.Dataset]) -> str:
    def has(dataset: xr.Dataset, system: str, names: list[str]) -> bool:
        own = np.char.startswith(dataset["sv"].values.astype(str), system)
        return any(dataset[name].isel(sv=own).notnull().any() for name in names if name in dataset)

    for system, pair in PAIRS.items():
        second_phases = pair.second.phases(pair.second.tracking)
        if any(has(one, system, ["position"]) for one in orbits) and any(
            has(one, system, second_phases) for one in stations
        ):
            return system
    raise TransferError("neither Galileo nor GPS has both orbits and observations on a second frequency")


def _screened(day: Day, stations: dict[str, xr.Dataset]) -> tuple[list, dict[str, str]]:
    screened, left_out = [], {}
    for name, observations in stations.items():
        try:
            screened.append(day.screen(observations))
        except TransferError as error:
            left_out[name] = str(error)
    return screened, left_out


def _in_one(products: list[xr.Dataset], notes: list[str]) -> xr.Dataset:
    """The days as one Dataset, from the first epoch with a solution to the last."""
    whole = xr.concat(products, "time", join="outer", fill_value=NO_DATA)
    solved = np.flatnonzero(whole["links"].values.any(axis=1))
    lines = [line for product in products for line in product.attrs["notes"].splitlines()]
    left_out = {
        name: cause for product in products for name, cause in json.loads(product.attrs["left_out"]).items()
    }
    return whole.isel(time=slice(solved[0], solved[-1] + 1)).assign_attrs(
        notes="\n".join(dict.fromkeys(lines + notes)),
        left_out=json.dumps(left_out),
        ambiguities_fixed=round(
            float(np.mean([product.attrs["ambiguities_fixed"] for product in products])), 3
        ),
    )
