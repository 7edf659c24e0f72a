"""Taking noise out of the ionosphere-free phase without touching the clocks.

The combination triples the carriers' noise, nearly all of it through the geometry-free part that measures the
ionosphere. That part holds no clock, and a quiet ionosphere changes little within minutes, so its quick
wiggles are mostly noise. How much of them is noise is measured for each station: it is the share that comes
back in the wiggles of the ionosphere-free phase. In a disturbed ionosphere that share is nil, and nothing is
taken out.
"""

import numpy as np
from numpy.typing import NDArray

from timetransfer.robust import MAD_TO_SIGMA, group_mean, group_median, local_scale
from timetransfer.signals import SignalPair
from timetransfer.stations.slips import SMOOTH_SAMPLING, Arcs, geometry_free
from timetransfer.table import numbered

REACH, DEGREE = 7, 5  # of the moving polynomial that wiggles are counted from; a range follows it to 0.01 mm
ROUGHNESS_CLASSES = 0.0005 * 2.0 ** np.arange(6)  # of the geometry-free wiggles, in m
SHARE_SIGMA = 1.0  # before any data


def ionosphere_free_phase(arcs: Arcs, pair: SignalPair, sampling: float) -> NDArray:
    """The samples' ionosphere-free phase, less the noise that the geometry-free phase reveals."""
    samples = arcs.samples
    phase = pair.ionosphere_free(*samples.phase.T)
    if sampling > SMOOTH_SAMPLING:
        return phase
    run = numbered(arcs.starts | (np.abs(np.diff(samples.second, prepend=0) - sampling) > 1e-6))
    probe, response = _wiggles(geometry_free(samples), run), _wiggles(phase, run)
    # Differences between the satellites of an epoch are free of the receiver's clock.
    epochs = samples.epoch.max() + 1
    rough = np.abs(response - group_median(response, samples.epoch, epochs)[samples.epoch])
    noise = (
        MAD_TO_SIGMA * group_median(rough, samples.satellite, samples.satellite.max() + 1)[samples.satellite]
    )
    weight = np.nan_to_num(1 / (noise**2 + (rough / 3) ** 2 + 1e-6))
    x, y = (
        np.nan_to_num(values - group_mean(values, samples.epoch, epochs, weight)[samples.epoch])
        for values in (probe, response)
    )
    kind = np.searchsorted(ROUGHNESS_CLASSES, np.fmax(local_scale(probe, run), np.abs(probe) / 3))
    share = np.bincount(kind, weight * x * y) / (np.bincount(kind, weight * x * x) + SHARE_SIGMA**-2)
    all_noise = float(pair.ionosphere_free(np.ones(1), np.zeros(1))[0])
    return phase - np.clip(share, 0, all_noise)[kind] * np.nan_to_num(probe)


def _wiggles(values: NDArray, run: NDArray) -> NDArray:
    """Each value less the polynomial through those around it; NaN near the ends of a run."""
    powers = np.vander(np.linspace(-1, 1, 2 * REACH + 1), DEGREE + 1)
    kernel = -(powers @ np.linalg.pinv(powers))[REACH]
    kernel[REACH] += 1
    whole = (np.roll(run, REACH) == run) & (np.roll(run, -REACH) == run)
    whole[:REACH] = whole[-REACH:] = False
    return np.where(whole, np.convolve(np.pad(values, REACH), kernel, "valid"), np.nan)
