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


def main():
    print(f"Simulated: ADEV of CC over the ideal mean's at {', '.join(LAGS)}; mean (worst) of the seeds")
    for textbook in (True, False):
        for masers in ("steered", "free", None):
            label = f"{'q0 to q3' if textbook else 'Galileo-like'}, masers {masers}"
            simulated(label, masers=masers, textbook=textbook)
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
        ratios = [
            scenes.split_ratios(clocks, scenes.halves_of(clocks, seed), [1, 3, 12, 36]) for seed in SPLITS
        ]
        print(row(label, ratios), "| clocks with jumps:", ", ".join(sorted(set(jumps.clock))) or "none")


if __name__ == "__main__":
    main()
