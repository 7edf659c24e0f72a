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

    With too few samples the type at the longest factor that has enough carries over, and white frequency
    noise is assumed if none has.
    """
    factor = min(factor, max(len(phase) // FEWEST_SAMPLES, 1))
    while factor >= 1:
        alpha = _lag1_noise(phase[::factor], -(-breaks // factor), order)
        if alpha is not None:
            return int(np.clip(alpha, _reddest(order), WHITE_PHASE))
        factor //= 2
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
    segment = np.searchsorted(breaks, np.arange(len(phase)), side="right")
    joined = np.where(np.diff(segment) == 0, 1.0, np.nan)
    series = _less_quadratics(phase, segment)
    for differences in range(order + 1):
        products = (series[1:] * series[:-1]) * (joined if differences == 0 else 1.0)
        if np.count_nonzero(~np.isnan(products)) < FEWEST_SAMPLES - 1 - differences:
            return None
        centred = series - np.nanmean(series)
        if not (variance := np.nanmean(centred**2)) > 0:
            return None
        neighbours = (centred[1:] * centred[:-1])[~np.isnan(products)]
        correlation = max(neighbours.mean() / variance * (1 - 1 / len(series)), -0.99)
        delta = correlation / (1 + correlation)
        if delta < 0.25:
            break
        if differences < order:
            series = np.diff(series) * (joined if differences == 0 else 1.0)
    return WHITE_PHASE - round(2 * delta) - 2 * differences


def _less_quadratics(phase: Floats, segment: NDArray[np.int64]) -> Floats:
    """The phase less a quadratic for each segment; NaN in segments that are too short to leave any noise."""
    residual = np.full(len(phase), np.nan)
    index = np.flatnonzero(~np.isnan(phase))
    for rows in np.split(index, np.flatnonzero(np.diff(segment[index])) + 1):
        if len(rows) >= FEWEST_SAMPLES // 3:
            residual[rows] = phase[rows] - np.polynomial.Polynomial.fit(rows, phase[rows], 2)(rows)
    return residual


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
    """Generalised autocovariance of the phase averaged over `width`; both it and the lag are in units of τ."""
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
