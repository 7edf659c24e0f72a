"""Screening with the whole network, for what a station could not see on its own."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.network.epochs import Epochs
from timetransfer.network.unknowns import Network
from timetransfer.network.weights import Noise, fitted
from timetransfer.robust import group_mean
from timetransfer.stations.links import Links
from timetransfer.table import changes

SLIP_SIGMAS, LEAST_SLIP = 6.0, 0.06  # a cycle on both carriers is 0.107 m
OUTLIER_SIGMAS = 7.0
ROUGH_CODE_SIGMA, LEAST_BAD_CODE = 1.0, 15.0  # m


def usable_arcs(links: Links, network: Network) -> Links:
    """Without the arcs that are short or have no adjusted epoch."""
    if len(links) == 0:
        return links
    arc = links.arc
    adjusted = np.bincount(arc, network.adjusted(links))
    durations = network.step * (adjusted - 1)
    # Data shorter than the shortest arc still get a solution.
    enough = (adjusted > 0) & (durations >= min(network.settings.shortest_arc, durations.max() / 2))
    return links if enough.all() else links.keep(enough[arc])


def without_bad_code(links: Links, network: Network) -> tuple[Links, NDArray]:
    """Without the arcs whose code is tens of metres from the other stations', and those arcs' stations."""
    adjusted = links.keep(network.adjusted(links))
    arc = adjusted.arc
    levelled = adjusted.misfit - group_mean(adjusted.level, arc, arc[-1] + 1)[arc]
    epochs = network.epochs(adjusted, np.full(len(arc), ROUGH_CODE_SIGMA**2))
    bad = epochs.outliers(levelled, SLIP_SIGMAS, LEAST_BAD_CODE) != 0
    spoilt = group_mean(bad.astype(float), arc, arc[-1] + 1) > 0.5
    return links.keep(~spoilt[links.arc]) if spoilt.any() else links, links.station[links.starts][spoilt]


def step_noise(links: Links, network: Network, start: Noise) -> Noise:
    """The noise of the phases' steps, which needs no ambiguities. Its dependence on the elevation is kept for
    good: weights that follow it give the smoothest clocks."""
    later, earlier = _steps(links, network)
    change = links.misfit[later] - links.misfit[earlier]
    return fitted(start, links.take(later), change, network, most_rounds=12, by_elevation=True)


def split_at_slips(links: Links, network: Network, noise: Noise) -> Links:
    """Ends an arc where its step between adjusted epochs disagrees with the other links', and drops spikes.

    A clock's jump is in all of its links alike, and so is left alone.
    """
    later, earlier = _steps(links, network)
    if len(later) == 0:
        return links
    stepping, change = links.take(later), links.misfit[later] - links.misfit[earlier]
    variance = noise.variance(stepping)
    epochs = network.epochs(stepping, variance)
    errors = epochs.outliers(change, SLIP_SIGMAS, LEAST_SLIP)
    # Where most of a station's links jump apart, those that are left were only checked against themselves.
    moment = epochs.at_station
    shaken = (np.bincount(moment, errors != 0) > np.maximum(np.bincount(moment) / 2, 1))[moment]
    returns = (np.roll(earlier, -1) == later) & (np.roll(errors, -1) != 0)
    undone = np.abs(errors + np.roll(errors, -1)) < LEAST_SLIP + 2 * np.sqrt(variance)
    spike = (errors != 0) & ~shaken & returns & undone
    slip = shaken | ((errors != 0) & ~spike & ~np.roll(spike, 1))
    starts, kept = links.starts.copy(), np.ones(len(links), bool)
    starts[later[slip]] = True
    kept[later[spike]] = False
    for first, stop in zip(earlier[slip] + 1, later[slip], strict=True):
        kept[first:stop] = False  # on which side of the slip these lie is not known
    return replace(links, starts=starts).keep(kept)


def wild(epochs: Epochs, values: NDArray) -> NDArray:
    """A mask of the values, free of ambiguities, that the other links of their epoch contradict."""
    return epochs.outliers(values, OUTLIER_SIGMAS, LEAST_SLIP) != 0


def _steps(links: Links, network: Network) -> tuple[NDArray, NDArray]:
    """Pairs of rows of one arc at successive adjusted epochs."""
    rows = np.flatnonzero(network.adjusted(links))
    stride = round(network.step / network.grid.step)
    follows = np.flatnonzero(~changes(links.arc[rows], links.epoch[rows] - stride * np.arange(len(rows))))
    return rows[follows], rows[follows - 1]
