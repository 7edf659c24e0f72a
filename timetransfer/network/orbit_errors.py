"""Finding the satellites whose orbit is decimetres off, which is too little to fail any other check.

The satellite's clock takes up the radial error, and the ambiguities much of the rest, so the residuals hardly
grow. But an error along or across the track tilts them from one station to the next as the satellite moves.
"""

import numpy as np
from numpy.typing import NDArray

from timetransfer.network.adjustment import CORRELATION_TIME, Adjustment
from timetransfer.network.epochs import TINY
from timetransfer.network.unknowns import Network
from timetransfer.network.weights import Noise

WINDOW = 3 * 3600.0  # over which an error is taken to be constant, in s
LEAST_ERROR = 0.15  # m
SIGNIFICANT = 10.0  # standard deviations of what noise alone would give
UNUSUAL = 3.0  # times the median satellite's error
SWEEPS = 4


def orbit_errors(adjustment: Adjustment, noise: Noise, network: Network) -> NDArray:
    """Each satellite's RMS error along or across its track, in m; 0 unless it stands out."""
    information, scores = _window_fits(adjustment, noise, network)
    # A squared score is expected to be 1 + information × error². These weights suit an error at the limit.
    weight = information / (1 + information * LEAST_ERROR**2) ** 2
    total = np.maximum((weight * information).sum(axis=(0, 2)), TINY)
    excess = (weight * (scores**2 - 1)).sum(axis=(0, 2))
    error = np.sqrt(np.maximum(excess, 0) / total)
    significant = excess > SIGNIFICANT * np.sqrt(2 * (weight**2).sum(axis=(0, 2)))
    if not significant.any():
        return np.zeros(len(error))
    limit = max(LEAST_ERROR, UNUSUAL * float(np.median(error[total > TINY])))
    return np.where(significant & (error > limit), error, 0.0)


def _window_fits(adjustment: Adjustment, noise: Noise, network: Network) -> tuple[NDArray, NDArray]:
    """For each (window, satellite, principal axis), the inverse variance of an offset that is fitted to the
    residuals, and that offset in sigmas."""
    links, epochs, satellites = adjustment.links, adjustment.epochs, network.shape.satellites
    weight = 1 / noise.with_sound_orbits().variance(links)
    window = (links.epoch * network.grid.step // WINDOW).astype(np.intp)
    windows = window.max() + 1
    partials = np.einsum(
        "lkx,lx->kl", network.leverage[links.epoch, links.satellite], network.places[links.station]
    )
    columns = np.vstack([partials, epochs.residuals(adjustment.clock_part())])
    # What ambiguities and satellite clocks can take up is swept out.
    groups = [links.arc * windows + window, epochs.at_satellite]
    shares = [weight / np.bincount(group, weight)[group] for group in groups]
    for group, share in list(zip(groups, shares, strict=True)) * SWEEPS:
        for column in columns:
            column -= np.bincount(group, share * column)[group]
    weighted = weight * min(network.step / CORRELATION_TIME, 1.0) * columns[:2]
    fit = window * satellites + links.satellite
    sums = np.array([[np.bincount(fit, x * y, windows * satellites) for y in columns] for x in weighted])
    sums = sums.transpose(2, 0, 1).reshape(windows, satellites, 2, 3)
    information, axes = np.linalg.eigh(sums[..., :2])
    information = np.where(information > 1, information, 0.0)  # worse than a metre is no measurement
    return information, np.einsum("wsij,wsi->wsj", axes, sums[..., 2]) / np.sqrt(np.maximum(information, 1))
