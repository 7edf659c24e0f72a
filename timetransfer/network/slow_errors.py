"""What the errors of the slow unknowns do to the clocks. Random errors are drawn and carried through."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.network.adjustment import Adjustment
from timetransfer.network.epochs import TINY, Epochs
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
    wander = np.full((count, len(level)), np.nan)
    for clock in np.flatnonzero(weight.any(axis=0)):
        known = weight[:, clock] > 0
        wander[:, clock] = np.interp(np.arange(count), epochs.numbers[known], variance[known, clock])
    return SlowErrors(wander, np.mean(level**2, axis=1), _gaps(adjustment, network, weight > 0, errors))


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


def _gaps(adjustment: Adjustment, network: Network, observed: NDArray, errors: NDArray) -> NDArray:
    """Where no old arc ties a clock to the others, only fixed ambiguities or else the code give its level."""
    numbers, carried = adjustment.epochs.numbers, _carried(adjustment, network)
    reach = GAP_EPOCHS * round(network.step / network.grid.step)
    last_seen = np.maximum.accumulate(np.where(observed, np.arange(len(numbers))[:, None], -1), axis=0)
    gaps = np.zeros((network.grid.count, observed.shape[1]), bool)
    for earlier, clock in zip(*np.nonzero((observed & ~carried)[1:] & (last_seen[:-1] >= 0)), strict=True):
        before, now = last_seen[earlier, clock], earlier + 1
        if numbers[now] - numbers[before] > reach:
            continue
        step, others = errors[now] - errors[before], carried[now] & observed[before]
        if np.std(step[clock] - (step[others].mean(axis=0) if others.any() else 0.0)) > LARGEST_STEP_SIGMA:
            first = numbers[before] + 1
            gaps[first : max(numbers[now], first + GAP_EPOCHS), clock] = True
    return gaps


def _carried(adjustment: Adjustment, network: Network) -> NDArray:
    """(adjusted epoch, clock): whether it is in the largest part that arcs which began earlier connect."""
    epochs, old = adjustment.epochs, ~adjustment.links.starts
    carried = np.zeros((len(epochs.numbers), network.shape.stations + network.shape.satellites), bool)
    if old.any():
        lasting = Epochs(epochs.ends.take(old), network.shape)
        part = np.hstack([lasting.station_part, lasting.satellite_part])
        size = np.bincount(part.ravel())[part]
        largest = np.take_along_axis(part, size.argmax(axis=1, keepdims=True), axis=1)
        carried[np.searchsorted(epochs.numbers, lasting.numbers)] = part == largest
    return carried
