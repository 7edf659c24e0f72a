"""Fit the Galileo clock presets to real clock products, and compare real and simulated stability."""

from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from pipeline.inputs import load_clocks
from pipeline.simulation import Scenario, simulate_clocks
from pipeline.simulation.clock_types import clock_types
from pipeline.simulation.constellation import revolution_period
from tests.conftest import SHARED_DATA

PRODUCTS = [
    ("gal-2020-01-wum-4d", "*2020001*CLK*"),
    ("gal-2020-01-wum-4d", "*SP3*"),
    ("gal-2020-06-25-with-broadcast", "GRG*CLK*"),
    ("gal-2020-09-code-5d", "COD*"),
    ("gal-2023-01-01-multi-centre-with-broadcast", "WUM*CLK*"),
    ("gal-2023-02-wum-3d", "WUM*"),
    ("gal-2023-11-code-wum-3d", "COD*"),
]
TAUS = np.array([30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 14400, 21600, 28800, 36000, 50400, 86400])
TERMS = ("q0", "q1", "q2", "flicker", "once_per_revolution", "twice_per_revolution")


def hadamard_terms(tau):
    """The Hadamard variance for a unit of each of TERMS, the last three squared."""
    turn = np.pi * tau / revolution_period("E01")
    waves = [16 / 3 * np.sin(harmonic * turn) ** 6 / tau**2 for harmonic in (1, 2)]
    flicker = np.full(len(tau), np.log(256 / 27) / (4 * np.log(2)))
    return np.column_stack([10 / 3 / tau**2, 1 / tau, tau / 6, flicker, *waves])


def hadamard_variance(phase, interval):
    """(tau, clock); NaN where the series is shorter than 4 tau."""
    variance = np.full((len(TAUS), phase.shape[1]), np.nan)
    for row, tau in enumerate(TAUS):
        lag = int(tau // interval)
        if tau % interval == 0 and 4 * lag <= len(phase):
            third = (
                phase[3 * lag :] - 3 * phase[2 * lag : -lag] + 3 * phase[lag : -2 * lag] - phase[: -3 * lag]
            )
            variance[row] = np.mean(third**2, axis=0) / (6 * tau**2)
    return variance


def steps_of(folder, pattern):
    """First differences of the clocks without gaps, those across midnight replaced by their neighbours'."""
    clocks = load_clocks(sorted(Path(SHARED_DATA, "clocks", folder).glob(pattern)), system="E", interval=30)
    offset = clocks.offset.dropna("time", how="all").dropna("clock")
    offset = offset.sel(clock=[name for name in offset.clock.values if name[0] == "E" and len(name) == 3])
    steps, days = np.diff(offset.values, axis=0), offset.time.values.astype("datetime64[D]")
    for midnight in np.flatnonzero(np.diff(days).astype(int)):
        steps[midnight] = steps[midnight - 1 : midnight + 2 : 2].mean(axis=0)
    return steps, float(np.median(np.diff(offset.time.values)) / np.timedelta64(1, "s"))


def measure(steps, interval):
    """By kind: each clock's Hadamard variance, frequency and drift against the mean of the masers."""
    residual = steps - np.median(steps, axis=0)
    changes = np.diff(residual - np.median(residual, axis=1, keepdims=True), axis=0)
    noise = np.median(np.abs(changes), axis=0)
    eventless = np.abs(changes).max(axis=0) < 12 * noise
    seconds = np.arange(len(steps)) * interval
    drift = np.polyfit(seconds, steps / interval, 1)[0]
    # A rubidium is told by its noise, or by a drift beyond any maser's.
    rubidium = (noise > 1.8 * np.median(noise)) | (np.abs(drift - np.median(drift)) > 4e-19)
    masers = eventless & ~rubidium
    against_mean = steps - steps[:, masers].mean(axis=1, keepdims=True)
    variance = hadamard_variance(np.cumsum(against_mean - against_mean.mean(axis=0), axis=0), interval)
    variance[:, masers] *= masers.sum() / (masers.sum() - 1)
    frequency, drift = steps.mean(axis=0) / interval, drift - drift[masers].mean()
    kinds = {"passive_maser": masers, "rubidium": eventless & rubidium}
    return {
        kind: (variance[:, own], frequency[own], drift[own], len(steps) * interval)
        for kind, own in kinds.items()
    }


def typical(variance):
    """The mean over the clocks, without the tenth at either end."""
    rows = (np.sort(row[np.isfinite(row)]) for row in variance)
    return np.array([row[len(row) // 10 : len(row) - len(row) // 10].mean() for row in rows])


def scatter(values):
    return 1.4826 * np.median(np.abs(values))


def simulated(kind):
    scenario = {"duration": "5d", "interval": 30, "clocks": [{"names": "E01..E99", "type": kind}]}
    truth = simulate_clocks(Scenario.model_validate(scenario)).truth
    return typical(hadamard_variance(truth.offset.values, 30))


def report(kind, sets):
    variance = np.hstack([variances for variances, *_ in sets])
    real = typical(variance)
    # Errors count relative to the variance, and less at long tau, where each series has few samples.
    weight = np.sqrt(np.isfinite(variance).sum(axis=1) * np.minimum(1, 7200 / TAUS))
    design = hadamard_terms(TAUS) * (weight / real)[:, None]
    scale = np.linalg.norm(design, axis=0)
    # A preset is the median clock, which is quieter than the mean of clocks that scatter.
    levels = np.log(variance[TAUS == 900][0] / real[TAUS == 900]) / 2
    fitted = nnls(design / scale, weight)[0] / scale * np.exp(2 * np.median(levels))
    fit = dict(zip(TERMS, fitted, strict=True))
    fit |= {name: np.sqrt(fit[name]) for name in TERMS[3:]}
    fit["noise_spread"] = scatter(levels - np.median(levels))
    fit["frequency_spread"] = scatter(np.concatenate([frequency for _, frequency, *_ in sets]))
    fit["drift_spread"] = scatter(np.concatenate([drift for *_, drift, span in sets if span > 2e5]))
    print(f"\n{kind}: {variance.shape[1]} series\n{'':22}{'fitted':>10}{'preset':>10}")
    for name, value in fit.items():
        print(f"{name:22}{value:10.2g}{clock_types()[kind][name]:10.2g}")
    print(f"{'Hadamard deviation':22}{'real':>10}{'simulated':>10}{'ratio':>7}")
    for tau, measured, made in zip(TAUS, np.sqrt(real), np.sqrt(simulated(kind)), strict=True):
        print(f"{tau:20} s{measured:10.2g}{made:10.2g}{made / measured:7.2f}")


def main():
    measured = [measure(*steps_of(*product)) for product in PRODUCTS]
    for kind in ("passive_maser", "rubidium"):
        report(kind, [kinds[kind] for kinds in measured])


if __name__ == "__main__":
    main()
