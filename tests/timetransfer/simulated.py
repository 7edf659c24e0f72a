"""A simulated Galileo network, through files, and how far its solution is from the truth."""

import numpy as np
import xarray as xr

from pipeline.chain.transfer_day import DayFiles, solve_day
from pipeline.formats.observations import summarise_observations
from pipeline.formats.recognise import recognise
from pipeline.simulation import Scenario, write_simulation
from pipeline.validation.compare import compare_clocks
from timetransfer import TransferSettings

START = np.datetime64("2020-01-01")


def simulate(folder, days=1, events=(), **network):
    scenario = {
        "start": str(START),
        "duration": f"{days}d",
        "clocks": [{"names": "galileo", "type": "passive_maser"}],
        "network": network,
        "events": events,
    }
    write_simulation(Scenario.model_validate(scenario), folder, workers=1)
    return xr.load_dataset(folder / "truth.nc")


def files_of(folder, day):
    kinds = {path: recognise(path) for path in sorted((folder / "input").rglob("*.*"))}

    def paths(kind):
        return [path for path in kinds if kinds[path] == kind]

    summaries = {path: summarise_observations(path) for path in paths("observations")}
    stations = {
        one.station: [path] for path, one in summaries.items() if one.start.astype("M8[D]") == START + day
    }
    return DayFiles(START + day, stations, *map(paths, ("sp3", "antex", "sinex", "blq", "bias")))


def solved_day(folder, day=0, **settings):
    return solve_day(files_of(folder, day), TransferSettings(**settings), system="E", interval=300)


def errors(solution, truth):
    """The median standard deviation of the clocks, and the median of each one's over its RMS sigma."""
    comparison = compare_clocks(solution, truth)
    sigma = np.sqrt((solution.sigma**2).mean("time"))
    return comparison.deviation, float((comparison.clocks.deviation / sigma).median())
