"""What events do to the composite clock, on simulated clocks: python -m tests.benchmarks.composite_events"""

import numpy as np

from tests.composite.scenes import DAY, MASERS, disturbed, events_of, largest_move, run, simulate, timescale

SEEDS = range(1, 6)
AT = 10 * DAY + 100
IN_THE_HEAVIEST = [
    ("phase_jump", {"phase": 3e-10}),
    ("phase_jump", {"phase": -1e-3}),
    ("outlier", {"spike": 1e-9}),
    ("frequency_jump", {"frequency": 3e-13}),
    ("frequency_jump", {"frequency": -1e-10}),
    ("gap", {"lost": DAY}),
]


def trial(simulation, quiet, names, kind, change):
    """Whether each clock's event was named, the largest error of the onsets in epochs, and CC's moves."""
    measured = disturbed(simulation.measured, names, AT, **change)
    result = run(simulation, measured)
    events = events_of(result, *kind.split())
    events = events[events.clock.isin(names) & (events.time > result.time.values[AT - DAY])]
    onsets = (events.groupby("clock").time.min() - result.time.values[AT]) / np.timedelta64(300, "s")
    before, after = timescale(simulation.measured, quiet), timescale(measured, result)
    moves = [1e12 * largest_move(before, after, AT, epochs) for epochs in (12, DAY, 5 * DAY)]
    culprit = (
        result.weight.sel(clock=names[0]).values[AT:] < 0.3 * quiet.weight.sel(clock=names[0])[AT:].values
    )
    hours = np.argmax(culprit) / 12 if culprit.any() else np.nan
    return len(onsets) == len(names), np.abs(onsets).max(), hours, *moves


def cases(simulation, quiet):
    weights = quiet.weight.isel(time=AT - 1).to_series().sort_values(ascending=False)
    heaviest = [weights.index[0]]
    for kind, change in IN_THE_HEAVIEST:
        yield f"{kind} {next(iter(change.values())):g}", heaviest, kind, change
    step = quiet.offset.sel(clock=heaviest[0])
    yield (
        "ten times the noise",
        heaviest,
        "noise",
        {"noise": 99**0.5 * float(np.diff(step, 2).std()) / 2**0.5},
    )
    name = (weights - 0.05).abs().idxmin()
    yield "drift step 5e-19, weight nearest 5%", [name], "drift_jump frequency_jump", {"drift": 5e-19}
    yield "half the clocks jump 1 ns", list(weights.index[::2]), "phase_jump", {"phase": 1e-9}
    yield "half the clocks lost", list(weights.index[::2]), "gap", {"lost": DAY}
    if simulation.steered:
        yield "drift step 5e-19 in a maser", heaviest, "drift_jump frequency_jump", {"drift": 5e-19}
        yield "both masers jump 1 ns", list(MASERS), "phase_jump", {"phase": 1e-9}
        yield "both masers lost", list(MASERS), "gap", {"lost": 3 * DAY}


def main():
    for textbook in (False, True):
        for masers in ("steered", None):
            print(f"\n{'q0 to q3' if textbook else 'Galileo-like'}, masers {masers}; worst of the seeds")
            print(f"{'':38}named  onset  out after   CC moves, ps: 1 h    1 d    5 d")
            rows = {}
            for seed in SEEDS:
                simulation = simulate(16, masers=masers, textbook=textbook, seed=seed)
                quiet = run(simulation)
                for label, *case in cases(simulation, quiet):
                    rows.setdefault(label, []).append(trial(simulation, quiet, *case))
            for label, outcomes in rows.items():
                named, *worst = np.array(outcomes, float).T
                onset, hours, *moves = np.fmax.reduce(worst, axis=1)
                figures = "".join(f"{move:7.0f}" for move in moves)
                print(f"{label:38}{named.sum():3.0f}/{len(named)}{onset:7.0f}{hours:9.1f} h{'':13}{figures}")


if __name__ == "__main__":
    main()
