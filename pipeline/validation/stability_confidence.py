"""Confidence intervals of the stability statistics.

The noise type comes from the lag-1 autocorrelation (Riley and Greenhall, EFTF 2004), and the degrees of
freedom from the covariance of the estimator's terms (Greenhall and Riley, PTTI 2003). Their sum over pairs of
terms is taken here over the pairs that exist, which is how gaps widen an interval.
"""

from math import comb, erf, sqrt

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ONE_SIGMA = erf(1 / sqrt(2))
WHITE_PHASE = 2
WHITE_FREQUENCY = 0
# Below this many samples the autocorrelation says little about the noise type.
FEWEST_SAMPLES = 30
# Beyond this many lags, averaging the phase over one step no longer matters for frequency noise.
FINE_LAGS = 100
FEWEST_BLOCKS, MOST_BLOCKS = 4, 32


def deviation_bounds(
    phase: Floats,
    breaks: NDArray[np.int64],
    factor: int,
    present: NDArray[np.bool_],
    *,
    order: int,
    modified: bool,
    confidence: float,
    alpha: int | None = None,
) -> tuple[float, float]:
    """The chi-squared confidence bounds of a deviation, as ratios to it. `present` marks its terms."""
    from scipy.special import chdtri

    if alpha is None:
        alpha = identify_noise(phase, breaks, factor, order)
    elif alpha not in range(_reddest(order), WHITE_PHASE + 1):
        raise ValueError(f"noise must be a whole number from {_reddest(order)} to {WHITE_PHASE}, not {alpha}")
    freedom = degrees_of_freedom(present, factor, int(alpha), order, modified)
    tail = (1 - confidence) / 2
    return sqrt(freedom / chdtri(freedom, tail)), sqrt(freedom / chdtri(freedom, 1 - tail))


def identify_noise(phase: Floats, breaks: NDArray[np.int64], factor: int, order: int) -> int:
    """The exponent α of the frequency spectrum at this averaging factor.

    With too few samples, the type at the longest factor that has enough carries over. Phase noise does not,
    since it gives way to frequency noise at some τ and would make the interval far too narrow.
    """
    whitest = WHITE_PHASE
    while factor >= 1:
        alpha = _lag1_noise(phase[::factor], -(-breaks // factor), order)
        if alpha is not None:
            return int(np.clip(alpha, _reddest(order), whitest))
        factor, whitest = min(factor // 2, len(phase) // FEWEST_SAMPLES), WHITE_FREQUENCY
    return WHITE_FREQUENCY


def degrees_of_freedom(
    present: NDArray[np.bool_], factor: int, alpha: int, order: int, modified: bool
) -> float:
    """Equivalent degrees of freedom of a mean square: (number of terms)² / Σ correlation² over all pairs."""
    lags = np.arange(min((order + 1) * factor + 1, len(present)))
    covariance = _term_covariance(lags, factor, alpha, order, modified)
    pairs = _pairs_at_lags(present, len(lags))
    squares = pairs * (covariance / covariance[0]) ** 2
    return float(pairs[0] ** 2 / (2 * squares.sum() - squares[0]))


def maximum_bounds(spread: Floats, factor: int, confidence: float) -> tuple[float, float]:
    """Confidence bounds for the median of the largest spread in a record, NaN if it is too short.

    The largest values of blocks of a record, and of whole records, follow Gumbel laws of the same scale.
    """
    spread = spread[~np.isnan(spread)]
    blocks = min((len(spread) + factor) // (2 * factor), MOST_BLOCKS)
    if blocks < FEWEST_BLOCKS:
        return np.nan, np.nan
    maxima = np.array([block.max() for block in np.array_split(spread, blocks)])
    scale = maxima.std(ddof=1) * sqrt(6) / np.pi
    tail = (1 - confidence) / 2
    upper, median, lower = -np.log(-np.log([1 - tail, 0.5, tail]))
    return max(maxima.max() - scale * (upper - median), 0.0), maxima.max() + scale * (median - lower)


def _reddest(order: int) -> int:
    """The lowest α for which differences of this order have a variance."""
    return 2 - 2 * order


def _lag1_noise(phase: Floats, breaks: NDArray[np.int64], order: int) -> int | None:
    """Difference the phase until it is stationary, and read α from its autocorrelation."""
    steps = np.diff(phase)
    steps[breaks[breaks < len(phase)] - 1] = np.nan
    # Across a break the phase itself means nothing, and its first difference tells the same types apart.
    series, differences = (steps, 1) if len(breaks) else (phase, 0)
    while True:
        paired = ~np.isnan(series[1:] + series[:-1])
        if np.count_nonzero(paired) + 1 + differences < FEWEST_SAMPLES:
            return None
        centred = series - np.nanmean(series)
        if not (variance := np.nanmean(centred**2)) > 0:
            return None
        correlation = (centred[1:] * centred[:-1])[paired].sum() / (paired.sum() + 1) / variance
        delta = correlation / max(1 + correlation, 0.01)
        if delta < 0.25 or differences == order:
            return WHITE_PHASE - round(2 * delta) - 2 * differences
        series, differences = np.diff(series), differences + 1


def _term_covariance(lags: NDArray[np.int64], factor: int, alpha: int, order: int, modified: bool) -> Floats:
    """Covariance of two terms this many steps apart, up to a constant."""
    steps = np.arange(len(lags) + order * factor)
    if modified:
        phase = _averaged_phase_covariance(steps / factor, 1.0, alpha)
    elif alpha == WHITE_PHASE:
        phase = (steps == 0).astype(float)
    elif alpha <= WHITE_FREQUENCY and factor * (order + 1) > FINE_LAGS:
        phase = _integrated_phase_covariance(steps / factor, alpha + 2)
    else:
        phase = _averaged_phase_covariance(steps / factor, 1 / factor, alpha)
    return sum(
        (
            (-1) ** abs(k) * comb(2 * order, order + k) * phase[np.abs(lags + k * factor)]
            for k in range(-order, order + 1)
        ),
        start=np.zeros(len(lags)),
    )


def _averaged_phase_covariance(lag: Floats, width: float, alpha: int) -> Floats:
    """Generalised autocovariance of the phase averaged over `width`. It and the lag are in units of τ."""
    before, here, after = (_integrated_phase_covariance(lag + shift, alpha) for shift in (-width, 0, width))
    return 2 * here - before - after


def _integrated_phase_covariance(lag: Floats, alpha: int) -> Floats:
    """Generalised autocovariance of the integral of the phase, up to a constant."""
    size = np.abs(lag)
    power = size ** (3 - alpha)
    return power * np.log(np.where(size > 0, size, 1.0)) if alpha % 2 else power


def _pairs_at_lags(present: NDArray[np.bool_], lags: int) -> Floats:
    """How many pairs of terms exist at each lag from 0."""
    if present.all():
        return len(present) - np.arange(lags, dtype=float)
    size = 1 << (len(present) + lags).bit_length()
    return np.rint(np.fft.irfft(np.abs(np.fft.rfft(present, size)) ** 2, size)[:lags])
