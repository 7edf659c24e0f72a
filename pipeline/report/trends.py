"""A quadratic for each clock, fitted to a sample of its values."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from pipeline.report.binning import Floats

SAMPLE = 4096


class Trends:
    """Times are seconds from any fixed origin."""

    def __init__(self, epochs: int) -> None:
        self._step = epochs // SAMPLE + 1
        self._samples: dict[str, list[Floats]] = defaultdict(list)
        self._fits: dict[str, Polynomial] = {}

    def add(self, times: Floats, names: Sequence[str], values: Floats) -> None:
        for name, column, present in zip(names, values.T, np.isfinite(values).T, strict=True):
            rows = np.flatnonzero(present)[:: self._step]
            if len(rows):
                self._samples[name].append(np.array([times[rows], column[rows]]))

    def at(self, name: str, times: Floats) -> Floats:
        """The clock's quadratic, once all its values are added; NaN if it has none."""
        if name not in self._fits:
            self._fits[name] = self._fit(self._samples.pop(name, []))
        return self._fits[name](times)

    @staticmethod
    def _fit(samples: list[Floats]) -> Polynomial:
        if not samples:
            return Polynomial([np.nan])
        times, values = np.concatenate(samples, axis=1)
        domain = times[0] - 1, times[-1] + 1
        # With full=True an ill-conditioned fit gives its least-norm answer without a warning.
        return Polynomial.fit(times, values, min(2, len(times) - 1), domain, full=True)[0]
