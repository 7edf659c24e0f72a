"""A station's day, screened and reduced to what the network needs."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import seconds_since
from timetransfer.errors import TransferError
from timetransfer.grid import ADJUSTMENT_STEP, Grid
from timetransfer.settings import TransferSettings
from timetransfer.signals import SignalPair
from timetransfer.stations.denoising import ionosphere_free_phase
from timetransfer.stations.samples import Codes, extract
from timetransfer.stations.slips import (
    Arcs,
    find_arcs,
    geometry_free,
    wide_lane,
    window_mean,
    with_phase_following_code,
)
from timetransfer.table import Table, numbered, run_ends

TAG_TOLERANCE = 0.1  # how far a time tag may be from its epoch, in s
EDGE_REACH = 300.0  # an arc that comes this close to an end of the span is carried to it, in s
IONOSPHERE_TREND_SAMPLES = 4


@dataclass(frozen=True)
class Records(Table):
    """A row for each satellite and grid epoch, ordered by satellite, then time.

    An arc that all but reaches an end of the span has a row there too, without phase: days are joined by it.
    """

    satellite: NDArray
    epoch: NDArray
    arc: NDArray
    tag_offset: NDArray  # the time tag less the epoch
    phase: NDArray  # ionosphere-free, in m
    level: NDArray  # that phase less the code, averaged over five minutes
    wide_lane: NDArray  # Melbourne-Wübbena in cycles, averaged likewise
    geometry_free: NDArray
    whole_cycles: NDArray


@dataclass(frozen=True)
class Tracking:
    """One station's screened observations of a day: small, and picklable."""

    station: str
    satellites: list[str]
    records: Records
    codes: list[Codes]
    sampling: float
    position: NDArray | None
    antenna_type: str
    antenna_serial: str
    antenna_delta: NDArray  # east, north, up


def station_name(observations: xr.Dataset) -> str:
    """georinex gives no station, but RINEX file names begin with it."""
    name = (
        observations.attrs.get("station")
        or re.split(r"[\\/]", str(observations.attrs.get("filename", "")))[-1][:4]
    )
    if not name:
        raise TransferError("an observation Dataset has neither a `station` nor a `filename` attribute")
    return str(name).upper()


def track(observations: xr.Dataset, pair: SignalPair, grid: Grid, settings: TransferSettings) -> Tracking:
    """Screens a station. Raises TransferError, with the cause, if it has nothing to give."""
    seconds, epochs = np.unique(seconds_since(grid.origin, observations["time"].values), return_index=True)
    opening, closing = grid.seconds[[0, -1]] - min(TAG_TOLERANCE, grid.step / 4)
    within = (seconds >= opening) & (seconds < closing)
    names = sorted(
        {sv for sv in observations["sv"].values.tolist() if sv[:1] == pair.system} - set(settings.exclude)
    )
    if not names or not within.any():
        raise TransferError(f"no {pair.system_name} observations in the span")
    samples, codes = extract(
        observations, epochs[within], seconds[within], names, pair, pair.preference(settings)
    )
    if len(samples) == 0:
        raise TransferError(f"no epoch has code and phase on both of {pair.name}")
    sampling = float(np.median(np.diff(seconds[within]))) if within.sum() > 1 else grid.step
    arcs = find_arcs(with_phase_following_code(samples), pair, sampling, settings.longest_gap)
    attrs = observations.attrs
    return Tracking(
        station=station_name(observations),
        satellites=names,
        records=_on_grid(arcs, pair, grid, sampling),
        codes=codes,
        sampling=sampling,
        position=np.asarray(attrs["position"], float) if attrs.get("position") is not None else None,
        antenna_type=str(attrs.get("antenna_type", "")),
        antenna_serial=str(attrs.get("antenna_serial", "")),
        antenna_delta=np.nan_to_num(np.asarray(attrs.get("antenna_delta", np.zeros(3)), float)),
    )


def _on_grid(arcs: Arcs, pair: SignalPair, grid: Grid, sampling: float) -> Records:
    samples, arc = arcs.samples, numbered(arcs.starts)
    epoch = np.rint(samples.second / grid.step).astype(np.intp) - grid.first
    tag_offset = samples.second - grid.seconds[epoch]
    rows = np.flatnonzero(np.abs(tag_offset) < min(TAG_TOLERANCE, sampling / 2))
    if len(rows) == 0:
        raise TransferError(f"none of its epochs falls on a multiple of {grid.step:g} s")
    first, last = run_ends(arcs.starts)
    reach = int(max(grid.step, ADJUSTMENT_STEP) / sampling / 2)
    window = np.maximum(rows - reach, first[arc[rows]]), np.minimum(rows + reach, last[arc[rows]]) + 1

    def averaged(values: NDArray) -> NDArray:
        base = values[first[arc]]  # taken out so that the running sums stay small
        return base[rows] + window_mean(np.where(arcs.good_code, values - base, np.nan), *window)[0]

    phase = ionosphere_free_phase(arcs, pair, sampling)
    observed = Records(
        satellite=samples.satellite[rows],
        epoch=epoch[rows],
        arc=arc[rows],
        tag_offset=tag_offset[rows],
        phase=phase[rows],
        level=averaged(phase - pair.ionosphere_free(*samples.code.T)),
        wide_lane=averaged(wide_lane(samples, pair)),
        geometry_free=geometry_free(samples)[rows],
        whole_cycles=samples.whole_cycles[rows],
    )
    edges = [
        _edge(arcs, first, np.minimum(first + IONOSPHERE_TREND_SAMPLES, last), grid, 0),
        _edge(arcs, last, np.maximum(last - IONOSPHERE_TREND_SAMPLES, first), grid, grid.count - 1),
    ]
    records = Records.stacked([observed, *edges])
    return records.take(np.argsort(records.arc * grid.count + records.epoch, kind="stable"))


def _edge(arcs: Arcs, outer: NDArray, inner: NDArray, grid: Grid, epoch: int) -> Records:
    """Rows at an end of the span for the arcs that stop just short of it."""
    second, ionosphere = arcs.samples.second, geometry_free(arcs.samples)
    short_by = grid.seconds[epoch] - second[outer]
    arc = np.flatnonzero(
        (np.abs(short_by) >= TAG_TOLERANCE)
        & (np.abs(short_by) <= EDGE_REACH + TAG_TOLERANCE)
        & (outer != inner)
    )
    outer, inner = outer[arc], inner[arc]
    trend = (ionosphere[outer] - ionosphere[inner]) / (second[outer] - second[inner])
    nothing = np.full(len(arc), np.nan)
    return Records(
        satellite=arcs.samples.satellite[outer],
        epoch=np.full(len(arc), epoch),
        arc=arc,
        tag_offset=np.zeros(len(arc)),
        phase=nothing,
        level=nothing,
        wide_lane=nothing,
        geometry_free=ionosphere[outer] + trend * short_by[arc],
        whole_cycles=np.ones(len(arc), bool),
    )
