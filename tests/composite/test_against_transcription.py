"""The compiled filters start from a saved state, and the plain equations from the same one."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from composite import ClockOverride, CompositeClock, CompositeSettings
from tests.composite import transcription as plain
from tests.composite.scenes import simulate, timescale

TAU, START = 300.0, 150
FEMTOSECOND = 1e-15  # phases of a millisecond are rounded to 1e-19 s at every step


def scene(masers):
    simulation = simulate(1, masers=masers, textbook=True)
    measured = simulation.measured.sortby("clock")
    steered = np.isin(measured.clock, simulation.steered)
    return simulation, measured, steered, plain.state_units(len(steered), TAU)


@pytest.mark.parametrize("masers", ["steered", "free"])
@pytest.mark.parametrize("algorithm", ["paper", "igs", "brown", "greenhall"])
def test_coupled_filters(algorithm, masers):
    simulation, measured, steered, units = scene(masers)
    truth = simulation.truth.sel(clock=measured.clock)
    q = np.column_stack([truth.q0 + 2.5e-23, truth.q1, truth.q2, truth.q3 + 1e-50])
    overrides = {
        str(name): ClockOverride(q0=q0, q1=q1, q2=q2, q3=q3)
        for name, (q0, q1, q2, q3) in zip(measured.clock.values, q, strict=True)
    }
    stream = CompositeClock(
        CompositeSettings(algorithm=algorithm, steered=simulation.steered, overrides=overrides)
    )
    stream.process(measured.isel(time=slice(START)))
    state, later = stream.state(), measured.isel(time=slice(START, None))
    X = state.coupled_state.values[:-1] / units
    P = state.coupled_covariance.values[:-1, :-1] / np.outer(units, units)
    choose = plain.least_residual_pairs if algorithm == "paper" else plain.pairs_with_first

    result = stream.process(later)
    expected, X, P = plain.coupled_filter(
        algorithm, later.offset.values / plain.NS, X, P, plain.scaled_noise(q, TAU), steered, choose
    )

    np.testing.assert_allclose(timescale(later, result), expected * plain.NS, rtol=0, atol=FEMTOSECOND)
    np.testing.assert_allclose(result.frequency[-1], (X * units)[1::3], rtol=0, atol=FEMTOSECOND / 3600)
    if algorithm != "brown":  # whose reduction changes P and nothing else
        covariance = stream.state().coupled_covariance.values[:-1, :-1] / np.outer(units, units)
        scale = np.sqrt(np.outer(np.diag(P), np.diag(P)))
        assert (np.abs(covariance - P) <= 1e-6 * scale).all()


@pytest.mark.parametrize("masers", ["steered", "free"])
def test_robust_filter(masers):
    simulation, measured, steered, units = scene(masers)
    stream = CompositeClock(CompositeSettings(steered=simulation.steered, periodic=False))
    stream.process(measured.isel(time=slice(START)))
    before = stream.state()
    X = before.clocks_state.values[:, :3].ravel() / units
    P = block_diag(*before.clocks_covariance.values[:, :3, :3]) / np.outer(units, units)
    wander = before.clocks_wander.values.T * TAU / plain.NS

    for epoch in range(START, START + 40):
        piece = measured.isel(time=[epoch])
        result, after = stream.process(piece), stream.state()
        learnt = {name: after[f"clocks_{name}"].values for name in ("excess", "drift_say", "anchor")}
        learnt["misfit"], before = before.clocks_misfit.values, after
        learnt["excess_over_days"] = plain.excess_over_days(after, steered, epoch * TAU)
        z, q = piece.offset.values[0] / plain.NS, plain.scaled_noise(after.clocks_q.values, TAU)
        expected, weights, X, P, wander = plain.robust_epoch(z, X, P, wander, q, steered, learnt, TAU)

        assert timescale(piece, result)[0] == pytest.approx(expected * plain.NS, rel=0, abs=FEMTOSECOND)
        np.testing.assert_allclose(result.weight[0], weights, rtol=1e-6)
    np.testing.assert_allclose(result.frequency[0], (X * units)[1::3], rtol=0, atol=FEMTOSECOND / 3600)
