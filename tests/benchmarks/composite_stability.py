"""Stability and false alarms of the composite clock: python -m tests.benchmarks.composite_stability"""

import numpy as np

from composite import combine
from pipeline.simulation import load_scenario, simulate_clocks
from tests.composite import scenes
from tests.conftest import SHARED_DATA

LAGS = {"300 s": 1, "900 s": 3, "1 h": 12, "3 h": 36, "8 h": 96, "1 d": 288}
SEEDS, DAYS, SPLITS = range(1, 6), 60, range(8)
REAL_SETS = {
    "CODE, 2020-09, 5 d": "gal-2020-09-code-5d/COD*",
    "CODE, 2023-11, 3 d": "gal-2023-11-code-wum-3d/COD*",
    "WUM, 2023-11, 3 d": "gal-2023-11-code-wum-3d/WUM*",
    "WUM, 2023-02, 3 d": "gal-2023-02-wum-3d/WUM*",
    "GFZ, 2023-01, 1 d": "gal-2023-01-01*/GFZ*",
}


def row(label, ratios):
    cells = (
        f"{mean:5.2f} ({worst:4.2f})"
        for mean, worst in zip(np.mean(ratios, 0), np.max(ratios, 0), strict=True)
    )
    return f"{label:36}" + " ".join(cells)


def simulated(label, algorithm="robust", seeds=SEEDS, days=DAYS, **scene):
    ratios, to_best, jumps, clock_days = [], 0.0, 0, 0
    for seed in seeds:
        simulation = scenes.simulate(days, seed=seed, **scene)
        result = scenes.run(simulation, algorithm=algorithm)
        ideal, best = scenes.stability_ratios(simulation, result, LAGS.values())
        ratios.append(ideal)
        to_best, jumps = max(to_best, best.max()), jumps + len(scenes.jumps_of(result))
        clock_days += days * result.sizes["clock"]
    print(
        row(label, ratios),
        f"| to best clock {to_best:.2f} | {jumps} jumps in {clock_days} clock-days",
        flush=True,
    )


def hdev(phase, lag):
    third = phase[3 * lag :] - 3 * phase[2 * lag : -lag] + 3 * phase[lag : -2 * lag] - phase[: -3 * lag]
    return np.sqrt(np.mean(third**2, axis=0))


def limit_at_a_day():
    """Without steered clocks, differences cannot show the clocks' mean drift. The ideal mean knows it."""
    ratios = []
    for seed in SEEDS:
        simulation = scenes.simulate(DAYS, seed=seed, masers=None)
        cc, clocks = scenes.true_timescale(simulation, scenes.run(simulation)), simulation.truth.offset.values
        ideal, blind = (
            np.average(clocks, axis=1, weights=deviation(clocks, scenes.DAY) ** -2.0)
            for deviation in (scenes.adev, hdev)
        )
        allan = scenes.adev(blind, scenes.DAY) / scenes.adev(ideal, scenes.DAY)
        ratios.append((allan, hdev(cc, scenes.DAY) / hdev(blind, scenes.DAY)))
    print(
        "At 1 d, the mean weighted by true HDEV: its ADEV over the ideal mean's, and CC's HDEV over its own"
    )
    print(row("Galileo-like, masers None", ratios))


def oracle(half):
    """A mean that sees the future, but only of its own half."""
    return half.offset.weighted(scenes.hindsight_weights(half, LAGS["1 h"])).mean("clock").values


def main():
    print(f"Simulated: ADEV of CC over the ideal mean's at {', '.join(LAGS)}; mean (worst) of the seeds")
    for textbook in (True, False):
        for masers in ("steered", "free", None):
            label = f"{'q0 to q3' if textbook else 'Galileo-like'}, masers {masers}"
            simulated(label, masers=masers, textbook=textbook)
    limit_at_a_day()
    for algorithm in ("robust", "paper", "igs", "brown", "greenhall"):
        simulated(f"{algorithm}: Galileo-like, steered", algorithm, seeds=(1, 2), days=30)
    print("Simulated year with the paper's events: largest distance from a steered station")
    for seed in (1, 2, 3):
        simulation = simulate_clocks(load_scenario("galileo-2020"), seed)
        print(
            f"  seed {seed}: {1e9 * scenes.distance_from_steered(simulation, scenes.run(simulation)):.2f} ns"
        )
    print("Real: ADEV between two halves over that between means with hindsight, 300 s to 3 h")
    for label, pattern in REAL_SETS.items():
        clocks = scenes.real_clocks(SHARED_DATA, pattern)
        jumps = scenes.jumps_of(combine(clocks))
        clocks = clocks.drop_sel(clock=list(set(jumps.clock))).dropna(
            "clock"
        )  # plain means cannot take jumps
        splits = [scenes.halves_of(clocks, seed) for seed in SPLITS]
        ratios = [scenes.split_ratios(clocks, halves, [1, 3, 12, 36]) for halves in splits]
        print(row(label, ratios), "| clocks with jumps:", ", ".join(sorted(set(jumps.clock))) or "none")
        ratios = [scenes.split_ratios(clocks, halves, [1, 3, 12, 36], oracle) for halves in splits]
        print(row("  oracle", ratios))


if __name__ == "__main__":
    main()
