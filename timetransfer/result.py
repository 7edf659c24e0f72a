"""A day's estimation as a Dataset, and what there is to say about it."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import times_after
from timetransfer.edges import edge_variables
from timetransfer.errors import TransferError
from timetransfer.grid import Grid
from timetransfer.network.clocks import Clocks, solve_clocks
from timetransfer.network.datum import REFERENCE, islands, referred
from timetransfer.network.estimation import Estimation
from timetransfer.network.unknowns import Network
from timetransfer.notes import Notes
from timetransfer.orbits.constellation import Constellation


def solution_dataset(
    estimation: Estimation, network: Network, satellites: Constellation, rough: NDArray
) -> xr.Dataset:
    """The clocks that have a value at a reported epoch, the satellites first."""
    grid, stations = network.grid, network.stations
    explained = estimation.adjustment.explained(estimation.links)
    clocks = solve_clocks(estimation, explained, satellites.radial_sigma, network)
    island = islands(clocks, len(stations))
    offset = referred(clocks, island, rough)
    offset[:, : len(stations)] -= [network.settings.delays.get(name, 0.0) for name in stations]
    main = np.where(island == 0, offset, np.nan)
    edges = edge_variables(estimation, explained, main, grid, stations, satellites.names)
    solution = _clock_variables(clocks, offset, island, grid).assign(edges).assign_coords(edges.coords)

    solved = solution["clock"].values[solution["links"].values.any(axis=0)]
    if len(solved) == 0:
        raise TransferError(f"no observation is left at a multiple of {grid.interval:g} s")
    stations, names = ([name for name in names if name in solved] for names in (stations, satellites.names))
    solution = solution.sel(clock=names + stations, station=stations, satellite=names)
    return solution.assign_attrs(reference=REFERENCE, ambiguities_fixed=round(estimation.fixed_share, 3))


def note_network(
    solution: xr.Dataset, estimation: Estimation, network: Network, satellites: Constellation, notes: Notes
) -> dict[str, str]:
    """Notes what the network has found. Returns the stations that it has lost, with the causes."""
    names, solved = np.array(satellites.names), solution["clock"].values.tolist()
    uncalibrated = names[~satellites.calibrated & np.isin(names, solved)]
    notes.about(uncalibrated.tolist(), "no satellite antenna calibration")
    unfit = names[estimation.noise.hopeless_satellites & ~np.isin(names, solved)]
    notes.about(unfit.tolist(), "left out, because the observations do not fit the orbit")
    errors = dict(zip(satellites.names, estimation.noise.orbit_error, strict=True))
    off = [f"{name} ({error:.1f} m)" for name, error in errors.items() if error and name in solved]
    notes.about(off, "the residuals suggest an orbit error, which gives its clock a large sigma")
    bad_code = [network.stations[number] for number in estimation.bad_code]
    notes.about(bad_code, "arcs left out whose code disagrees with other stations'")
    unused = [name for name in network.settings.delays if name not in solution["station"].values]
    notes.about(unused, "a delay is set for a station that is not in the solution")
    if solution["island"].any():
        notes.add("the network falls apart at times: clocks that are cut off are in island_offset only")
    return {
        name: "its phases do not fit the other stations'"
        if hopeless
        else "no arc of continuous phase is left"
        for name, hopeless in zip(network.stations, estimation.noise.hopeless_stations, strict=True)
        if name not in solved
    }


def _clock_variables(clocks: Clocks, offset: NDArray, island: NDArray, grid: Grid) -> xr.Dataset:
    level_sigma = np.where(clocks.links > 0, clocks.level_sigma, np.nan).astype(np.float32)
    series = {
        "offset": (np.where(island == 0, offset, np.nan), "s", "clock less the reference"),
        "sigma": (clocks.sigma, "s", "standard deviation, the clock's mean error over the day aside"),
        "level_sigma": (level_sigma, "s", "standard deviation of the clock's mean error over the day"),
        "island": (island, "1", "number of the cut-off part of the network, 0 if none"),
        "island_offset": (np.where(island > 0, offset, np.nan), "s", "clock less its island's reference"),
        "links": (clocks.links, "1", "number of observed links"),
        "phase_residual": (clocks.phase_residual.astype(np.float32), "m", "RMS phase residual"),
        "code_residual": (clocks.code_residual.astype(np.float32), "m", "RMS residual of five-minute code"),
    }
    variables = {
        name: (("time", "clock"), values[grid.reported], {"units": units, "long_name": meaning})
        for name, (values, units, meaning) in series.items()
    }
    return xr.Dataset(variables, {"time": times_after(grid.origin, grid.seconds[grid.reported])})
