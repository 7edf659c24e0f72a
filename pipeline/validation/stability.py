"""Frequency and time stability of a phase series with gaps.

Every function takes `phase`, in seconds on a regular grid with NaN where a sample is missing (see
`on_grid`), and `interval`, the grid's step in seconds. Nothing is interpolated: a term that needs a
missing sample is left out of the mean.

`taus` are averaging times in seconds, rounded to whole steps; by default they double from one step to a
quarter of the record. Those that have no term are not in the result.

`breaks` are the indices of the first sample after each known jump. Terms that span one are left out.

The definitions are those of Riley, Handbook of Frequency Stability Analysis, NIST SP 1065.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.validation.stability_confidence import ONE_SIGMA, deviation_bounds, maximum_bounds

__all__ = ["Stability", "mdev", "mtie", "oadev", "ohdev", "on_grid", "tdev", "usual_step"]

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The share of a modified-Allan window that must be there. Asking for all of it would let a few scattered
# gaps remove every long averaging time.
WINDOW_COVERAGE = 0.8


@dataclass(frozen=True)
class Stability:
    """A statistic at each averaging time `tau` (s), from `count` terms.

    `low` and `high` bound the confidence interval. They cost more than the value, so they are worked out
    on first use.
    """

    tau: Floats
    value: Floats
    count: Integers
    _find_bounds: Callable[[], Floats] = field(repr=False)

    @cached_property
    def _bounds(self) -> Floats:
        return self._find_bounds().reshape(-1, 2)

    @property
    def low(self) -> Floats:
        return self._bounds[:, 0]

    @property
    def high(self) -> Floats:
        return self._bounds[:, 1]


@dataclass(frozen=True)
class _Estimator:
    """A variance that is the mean square of the phase differences of this order."""

    order: int
    modified: bool
    scale: Callable[[Floats], Floats]
    """The deviation for terms of unit RMS, as a function of tau."""

    def terms(self, phase: Floats, factor: int, breaks: Integers) -> Floats:
        terms = phase
        for _ in range(self.order):
            terms = terms[factor:] - terms[:-factor]
        span = self.order * factor
        if self.modified:
            terms = _moving_mean(terms, factor)
            span += factor - 1
        return _blank_across(terms, span, breaks)


_ALLAN = _Estimator(2, False, lambda tau: 1 / (np.sqrt(2) * tau))
_MODIFIED_ALLAN = _Estimator(2, True, _ALLAN.scale)
_HADAMARD = _Estimator(3, False, lambda tau: 1 / (np.sqrt(6) * tau))
_TIME = _Estimator(2, True, lambda tau: np.full_like(tau, 1 / np.sqrt(6)))


def oadev(
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    confidence: float = ONE_SIGMA,
    noise: ArrayLike | None = None,
) -> Stability:
    """Overlapping Allan deviation: σ²(τ) = ⟨(x[i+2m] − 2x[i+m] + x[i])²⟩ / 2τ², with τ = m·interval.

    `noise` is the exponent α of the frequency spectrum that the confidence interval assumes, one for all
    `taus` or one for each. By default it is identified from the data.
    """
    return _deviation(_ALLAN, phase, interval, taus, breaks, confidence, noise)


def mdev(
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    confidence: float = ONE_SIGMA,
    noise: ArrayLike | None = None,
) -> Stability:
    """Modified Allan deviation: as `oadev`, with m neighbouring differences averaged before squaring."""
    return _deviation(_MODIFIED_ALLAN, phase, interval, taus, breaks, confidence, noise)


def ohdev(
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    confidence: float = ONE_SIGMA,
    noise: ArrayLike | None = None,
) -> Stability:
    """Overlapping Hadamard deviation, blind to drift: ⟨(x[i+3m] − 3x[i+2m] + 3x[i+m] − x[i])²⟩ / 6τ²."""
    return _deviation(_HADAMARD, phase, interval, taus, breaks, confidence, noise)


def tdev(
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    confidence: float = ONE_SIGMA,
    noise: ArrayLike | None = None,
) -> Stability:
    """Time deviation in seconds: τ·mdev/√3."""
    return _deviation(_TIME, phase, interval, taus, breaks, confidence, noise)


def mtie(
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    confidence: float = ONE_SIGMA,
) -> Stability:
    """Maximum time interval error in seconds: the largest peak-to-peak phase in any window of length τ.

    A window counts if it holds two samples or more. The confidence interval is for the median MTIE of
    records of this length, and is NaN where τ is above an eighth of the record.
    """
    series, edges = _checked(phase, interval, breaks, confidence)
    factors = np.unique(_factors(taus, interval, len(series)))
    factors = factors[factors < len(series)]
    spreads = partial(_window_spreads, series, factors, edges)
    summary = [(np.fmax.reduce(spread), np.count_nonzero(~np.isnan(spread))) for spread in spreads()]
    value, count = np.array(summary).reshape(-1, 2).T
    found = count > 0

    def bounds() -> Floats:
        rows = [maximum_bounds(s, m, confidence) for s, m in zip(spreads(), factors, strict=True)]
        return np.array(rows)[found]

    return Stability(factors[found] * float(interval), value[found], count[found].astype(np.int64), bounds)


def on_grid(
    times: ArrayLike, values: ArrayLike, interval: float | None = None, tolerance: float = 0.01
) -> tuple[Floats, float]:
    """Samples at rising `datetime64` times as a regular series with NaN in the gaps, and its interval (s).

    `values` has time as its first axis. The interval is by default the usual step. Samples that are more
    than `tolerance` steps off the grid are left out, since a clock's rate turns mistiming into noise.
    """
    stamps = np.asarray(times, "datetime64[ns]").astype(np.int64)
    samples = np.asarray(values, float)
    interval = interval or usual_step(times)
    if len(stamps) == 0:
        return samples, interval
    position = (stamps - stamps[0]) / (interval * 1e9)
    # The first epoch may itself be a stray, so the grid goes where most epochs are.
    position -= np.angle(np.exp(2j * np.pi * position).sum()) / (2 * np.pi)
    position -= np.quantile(position - np.rint(position), 0.5, method="lower")
    near = np.abs(position - np.rint(position)) <= tolerance
    index = np.rint(position[near]).astype(np.int64)
    grid = np.full((index[-1] - index[0] + 1, *samples.shape[1:]), np.nan)
    grid[index - index[0]] = samples[near]
    return grid, interval


def usual_step(times: ArrayLike) -> float:
    """The median step (s) between `datetime64` times, with the jitter of rounded times averaged out."""
    steps = np.diff(np.asarray(times, "datetime64[ns]")).astype(np.int64)
    if len(steps) == 0:
        raise ValueError("two epochs are needed to find the interval")
    median = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - median) <= 0.05 * median].mean()) / 1e9


def _deviation(
    estimator: _Estimator,
    phase: ArrayLike,
    interval: float,
    taus: ArrayLike | None,
    breaks: ArrayLike,
    confidence: float,
    noise: ArrayLike | None,
) -> Stability:
    series, edges = _checked(phase, interval, breaks, confidence)
    asked = _factors(taus, interval, len(series))
    alphas = {} if noise is None else dict(zip(asked, np.broadcast_to(noise, asked.shape), strict=True))
    factors = np.unique(asked)
    sums = [_sum_of_squares(estimator.terms(series, factor, edges)) for factor in factors]
    total, count = np.array(sums).reshape(-1, 2).T
    factors, total, count = factors[count > 0], total[count > 0], count[count > 0]
    tau = factors * float(interval)
    value = np.sqrt(total / count) * estimator.scale(tau)

    def bounds() -> Floats:
        ratios = [
            deviation_bounds(
                series,
                edges,
                int(factor),
                ~np.isnan(estimator.terms(series, factor, edges)),
                order=estimator.order,
                modified=estimator.modified,
                confidence=confidence,
                alpha=alphas.get(factor),
            )
            for factor in factors
        ]
        return np.array(ratios).reshape(-1, 2) * value[:, None]

    return Stability(tau, value, count.astype(np.int64), bounds)


def _checked(
    phase: ArrayLike, interval: float, breaks: ArrayLike, confidence: float
) -> tuple[Floats, Integers]:
    # A copy, because the confidence interval may be asked for after the caller has changed its array.
    series = np.array(phase, float)
    if series.ndim != 1:
        raise ValueError(f"phase must have one dimension, not {series.ndim}")
    if not 0 < interval < np.inf:
        raise ValueError(f"interval must be a positive number of seconds, not {interval}")
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, not {confidence}")
    series[np.isinf(series)] = np.nan
    edges = np.unique(np.asarray(breaks, np.int64))
    return series, edges[(edges > 0) & (edges < len(series))]


def _factors(taus: ArrayLike | None, interval: float, length: int) -> Integers:
    if taus is None:
        return 2 ** np.arange(max(length // 4, 1).bit_length(), dtype=np.int64)
    seconds = np.atleast_1d(np.asarray(taus, float))
    if not np.all(np.isfinite(seconds) & (seconds > 0)):
        raise ValueError("taus must be positive numbers of seconds")
    return np.clip(np.rint(seconds / interval), 1, length + 1).astype(np.int64)


def _sum_of_squares(terms: Floats) -> tuple[float, int]:
    """The sum and the number of terms in it. Overwrites the missing terms."""
    missing = np.isnan(terms)
    terms[missing] = 0.0
    return float(np.einsum("i,i", terms, terms)), len(terms) - int(np.count_nonzero(missing))


def _moving_sum(values: NDArray, width: int) -> NDArray:
    running = np.concatenate([[0], np.cumsum(values)])
    return running[width:] - running[:-width]


def _moving_mean(values: Floats, width: int) -> Floats:
    present = ~np.isnan(values)
    count = _moving_sum(present, width)
    total = _moving_sum(np.where(present, values, 0.0), width)
    return total / np.where(count >= WINDOW_COVERAGE * width, count, np.nan)


def _blank_across(terms: Floats, span: int, breaks: Integers) -> Floats:
    """Blank each term i whose samples, i to i + span, lie on both sides of a break."""
    done = 0
    for edge in breaks.tolist():
        terms[max(edge - span, done) : edge] = np.nan
        done = edge
    return terms


def _window_spreads(phase: Floats, factors: Integers, breaks: Integers) -> Iterator[Floats]:
    """For each rising factor m, the peak-to-peak phase in every window of m + 1 samples."""
    present = ~np.isnan(phase)
    highest, lowest, width = phase, phase, 1
    for factor in factors.tolist():
        while width <= factor:
            # Two windows that touch or overlap make a wider one.
            shift = min(width, factor + 1 - width)
            highest = np.fmax(highest[shift:], highest[:-shift])
            lowest = np.fmin(lowest[shift:], lowest[:-shift])
            width += shift
        spread = np.where(_moving_sum(present, width) >= 2, highest - lowest, np.nan)
        yield _blank_across(spread, factor, breaks)
