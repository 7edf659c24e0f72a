"""What the errors of the slow unknowns do to the clocks. Random errors are drawn and carried through."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.network.adjustment import Adjustment
from timetransfer.network.epochs import TINY
from timetransfer.network.unknowns import Network

DRAWS = 64  # a sigma from them is good to 9%
DRAWS_AT_ONCE = 16
LARGEST_STEP_SIGMA = 0.05  # m
GAP_EPOCHS = 2  # a single missing epoch passes for an outlier


@dataclass(frozen=True)
class SlowErrors:
    """The stations come first among the clocks."""

    wander: NDArray  # (epoch of the grid, clock): the variance about the clock's mean over the day
    level: NDArray  # the variance of that mean
    gaps: NDArray  # (epoch of the grid, clock): to be left out, lest a new level look like a clock's jump


def slow_errors(adjustment: Adjustment, network: Network) -> SlowErrors:
    epochs, count = adjustment.epochs, network.grid.count
    weight = np.hstack([epochs.station_weight, epochs.satellite_weight])
    errors, level = _drawn(adjustment, weight)
    variance = np.einsum("tcd,tcd->tc", errors, errors) / DRAWS
    carried = _carried(adjustment)
    stride = round(network.step / network.grid.step)
    wander, gaps = np.full((count, len(level)), np.nan), np.zeros((count, len(level)), bool)
    for clock in np.flatnonzero(weight.any(axis=0)):
        known = np.flatnonzero(weight[:, clock])
        numbers = epochs.numbers[known]
        wander[:, clock] = np.interp(np.arange(count), numbers, variance[known, clock])
        # Where all of a clock's arcs are new, only fixed ambiguities or else the code tie it to its past.
        for before in np.flatnonzero(~carried[known[1:], clock] & (np.diff(numbers) <= GAP_EPOCHS * stride)):
            if np.std(errors[known[before + 1], clock] - errors[known[before], clock]) > LARGEST_STEP_SIGMA:
                first = numbers[before] + 1
                gaps[first : max(numbers[before + 1], first + GAP_EPOCHS), clock] = True
    return SlowErrors(wander, np.mean(level**2, axis=1), gaps)


def _drawn(adjustment: Adjustment, weight: NDArray) -> tuple[NDArray, NDArray]:
    """Errors (adjusted epoch, clock, draw) about each clock's mean, and those means."""
    epochs, factor = adjustment.epochs, adjustment.factor
    draws = factor.correlated(np.random.default_rng(0).standard_normal((factor.size, DRAWS)))
    errors = np.empty((*weight.shape, DRAWS))
    for first in range(0, DRAWS, DRAWS_AT_ONCE):
        some = slice(first, first + DRAWS_AT_ONCE)
        stations, satellites = epochs.terms(adjustment.design @ draws[:, some])
        errors[..., some] = np.concatenate([stations, -satellites], axis=1)
    part = np.hstack([epochs.station_part, epochs.satellite_part]).ravel()
    in_part = weight.ravel() / np.maximum(np.bincount(part, weight.ravel()), TINY)[part]
    part_means = sparse.csr_array((in_part, (part, np.arange(len(part)))))
    in_day = (weight > 0) / np.maximum(np.count_nonzero(weight, axis=0), 1)
    level = np.zeros(errors.shape[1:])
    # The epochs' datum moves with the clocks' means as clocks come and go, so both are taken out in turn.
    for _ in range(3):
        mean = np.einsum("tc,tcd->cd", in_day, errors)
        level += mean
        errors -= mean
        errors -= (part_means @ errors.reshape(len(part), DRAWS))[part].reshape(errors.shape)
    return errors, level


def _carried(adjustment: Adjustment) -> NDArray:
    """(adjusted epoch, clock): whether one of the clock's arcs began earlier."""
    epochs, old = adjustment.epochs, ~adjustment.links.starts
    stations, satellites = (
        np.zeros(epochs.station_weight.shape, bool),
        np.zeros(epochs.satellite_weight.shape, bool),
    )
    stations.put(epochs.at_station[old], True)
    satellites.put(epochs.at_satellite[old], True)
    return np.hstack([stations, satellites])
