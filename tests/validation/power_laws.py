"""Simulated phase records for the stability statistics."""

import numpy as np

from pipeline.validation.stability import mtie


def power_law(rng, alpha, length):
    """Phase with a frequency spectrum f^alpha, by fractional integration of white noise."""
    k = np.arange(1, length)
    response = np.concatenate([[1], np.cumprod((k - 1 + (2 - alpha) / 2) / k)])
    spectrum = np.fft.rfft(response, 2 * length) * np.fft.rfft(rng.normal(size=length), 2 * length)
    return np.fft.irfft(spectrum)[:length] * 1e-10


def with_gaps(rng, phase):
    """Three samples in a hundred missing, and an outage of a fifth of the record."""
    gappy = np.where(rng.random(len(phase)) < 0.03, np.nan, phase)
    gappy[len(phase) // 2 : len(phase) * 7 // 10] = np.nan
    return gappy


def coverage(statistic, records, taus):
    """At each tau, the share of the records whose interval holds the value that they have in common."""
    results = [statistic(record, 1.0, taus) for record in records]
    values = np.array([result.value for result in results])
    truth = np.median(values, axis=0) if statistic is mtie else np.sqrt(np.mean(values**2, axis=0))
    return np.mean([(result.low <= truth) & (truth <= result.high) for result in results], axis=0)
