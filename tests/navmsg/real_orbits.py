"""Ephemerides fitted to real orbits, written as RINEX, and evaluated by RTKLIB."""

import numpy as np
import pytest
import xarray as xr

import navmsg
from pipeline.chain.navmsg_inputs import load_orbits, write_messages
from pipeline.formats.sp3 import read_sp3

SECOND = np.timedelta64(1, "s")


def tabulated(paths, system):
    """The files' own positions. Where midnight is repeated, the later file holds."""
    table = xr.concat([read_sp3(path)["position"] for path in paths], "time", join="outer")
    table = table.drop_duplicates("time", keep="last")
    return table.sel(sv=table["sv"].str.startswith(system))


def fitted_messages(paths, system, antenna_paths=(), hours=slice(None)):
    """Messages with clocks of zero, as the chain makes them, and the orbits that they were fitted to."""
    table = tabulated(paths, system).sel(time=hours)
    orbits = load_orbits(paths, antenna_paths, system, *table["time"].values[[0, -1]])
    offset = xr.zeros_like(table.isel(axis=0, drop=True)).rename(sv="clock")
    return navmsg.generate(xr.Dataset({"offset": offset}), orbits), orbits


def rtklib_evaluations(path):
    """For each record of a file: satellite, toe, data sources, and a function of the seconds since toe."""
    rtklib = pytest.importorskip("pyrtklib5")
    nav = rtklib.nav_t()
    assert rtklib.readrnx(str(path), 1, "", rtklib.obs_t(), nav, rtklib.sta_t()) > 0
    names = {rtklib.satid2no(name): name for name in (f"{s}{n:02d}" for s in "EG" for n in range(1, 37))}
    position, clock, variance = (rtklib.Arr1Ddouble(size) for size in (3, 1, 1))
    for record in (nav.eph[index] for index in range(nav.n)):

        def evaluate(seconds, record=record):
            time = rtklib.timeadd(record.toe, seconds)
            rtklib.eph2pos(time, record, position, clock, variance)
            return np.array([position[0], position[1], position[2]]), clock[0]

        yield names.get(record.sat, "other"), np.datetime64(record.toe.time, "s"), record.code, evaluate


def largest_errors(messages, positions, path):
    """By RTKLIB, at every epoch of `positions` within each record's fit interval; (toc, satellite) in m."""
    assert write_messages(messages, path)
    times, values = positions["time"].values, positions.sel(sv=messages["clock"].values).values
    names, spans = messages["clock"].values.tolist(), messages["fit_interval"].values
    errors = xr.full_like(messages["fit_interval"], np.nan)
    for name, toe, _, evaluate in rtklib_evaluations(path):
        row, column = np.searchsorted(messages["time"].values, toe), names.index(name)
        since = (times - toe) / SECOND
        inside = np.flatnonzero((since >= 0) & (since <= spans[row, column]))
        misfits = (
            [evaluate(seconds)[0] for seconds in since[inside]] - values[inside, column]
            if len(inside)
            else np.empty((0, 3))
        )
        errors.values[row, column] = np.fmax.reduce(np.linalg.norm(misfits, axis=1), initial=np.nan)
    return errors
