"""The timescale on quiet simulated clocks."""

import numpy as np
import pytest

from composite import ClockOverride, CompositeClock, Noise
from composite.robust.hadamard import hadamard_variance
from tests.composite.scenes import (
    DAY,
    MASERS,
    adev,
    jumps_of,
    run,
    simulate,
    stability_ratios,
    timescale,
    true_timescale,
)

LAGS = [1, 3, 12, 36, 100, DAY]


@pytest.mark.parametrize("masers", ["steered", "free", None])
def test_as_stable_as_the_ideal_mean_and_no_false_jumps(masers):
    simulation = simulate(60, masers=masers, textbook=True)
    result = run(simulation)
    to_ideal, to_best = stability_ratios(simulation, result, LAGS)
    assert to_ideal.max() < 1.15
    assert to_best.max() < 1
    assert len(jumps_of(result)) <= 1  # in 1440 clock-days or more


@pytest.mark.parametrize("masers", ["steered", None])
def test_flicker_and_periodic_terms_raise_few_alarms(masers):
    simulation = simulate(60, masers=masers)
    result = run(simulation)
    to_ideal, to_best = stability_ratios(simulation, result, LAGS)
    assert to_ideal.max() < 1.15 and to_best.max() < 1
    assert len(jumps_of(result)) <= 60 * result.sizes["clock"] / 300  # one in 300 clock-days


def test_a_random_walk_in_all_satellites_is_soon_learnt():
    clocks = [{"names": MASERS, "q1": 2e-26, "steered": True}, {"names": "galileo", "q1": 1e-24, "q2": 3e-33}]
    jumps, at_a_day = 0, []
    for seed in range(1, 5):
        simulation = simulate(15, clocks=clocks, seed=seed, measurement={"noise": 2e-11})
        result = run(simulation)
        jumps += len(jumps_of(result))
        at_a_day.append(stability_ratios(simulation, result, [DAY])[1])
    assert jumps <= 4 * 15 * 26 / 300
    assert np.mean(at_a_day) < 1  # of the best clock


def test_satellites_alone_put_no_more_periodic_terms_into_cc_than_their_mean_has():
    clocks = [{"names": "E19..E36", "q1": 6e-25, "once_per_revolution": 1e-10, "twice_per_revolution": 5e-11}]
    simulation = simulate(20, clocks=clocks)
    misnamed = simulation.measured.assign_coords(clock=["E14", "E18", *simulation.measured.clock.values[2:]])
    result = run(simulation, misnamed).assign_coords(clock=simulation.measured.clock)  # in the wrong orbit
    mean = simulation.truth.offset.mean("clock").values
    assert adev(true_timescale(simulation, result), 72) < 1.15 * adev(mean, 72)


@pytest.mark.parametrize("algorithm", ["paper", "igs", "brown", "greenhall"])
def test_other_algorithms_beat_a_satellite_clock(algorithm):
    simulation = simulate(8, textbook=True)
    result = run(simulation, algorithm=algorithm)
    satellites = simulation.truth.offset.drop_sel(clock=list(MASERS)).values
    for lag in (1, 12, 100):
        assert adev(true_timescale(simulation, result), lag) < 0.7 * adev(satellites, lag).min()
    np.testing.assert_allclose(result.weight.sum("clock"), 1)


def test_noise_is_learnt_even_for_the_clock_that_carries_most_weight():
    clocks = [
        {"names": "BEST", "q1": 1e-26},
        {"names": ["A", "B", "C", "D"], "q1": 1e-25},
        {"names": "WALK", "q1": 1e-25, "q2": 1e-31},
        {"names": "WHITE", "q0": 1e-20, "q1": 1e-24},
    ]
    simulation = simulate(30, clocks=clocks, measurement={"noise": 0})
    stream = CompositeClock()
    stream.process(simulation.measured.sortby("clock"))
    truth = simulation.truth.sortby("clock")
    true_q = np.column_stack([truth[term] for term in ("q0", "q1", "q2", "q3")])
    for learnt, true in zip(stream.state().clocks_q.values, true_q, strict=True):
        for tau in (300.0, 3000.0, 10000.0):
            assert hadamard_variance(learnt, tau) == pytest.approx(
                hadamard_variance(true, tau), rel=0.3, abs=0
            )


def test_weights_sum_to_one_below_the_cap():
    simulation = simulate(
        3, [{"kind": "gap", "clock": "STA2", "time": "2d", "duration": "6h"}], measurement={"noise": 0}
    )
    for cap in (0.7, 0.3):
        weight = run(simulation, max_weight=cap).weight
        np.testing.assert_allclose(weight.sum("clock"), 1)
        assert weight.max() == weight.sel(clock="STA1")[2 * DAY + 30] == cap


def test_given_noise_goes_before_the_preset_and_that_before_the_estimate():
    simulation = simulate(2, masers=None, textbook=True)
    presets = {"poor": Noise(q0=0, q1=7e-23, q2=1e-34, q3=0)}
    overrides = {"E01": ClockOverride(preset="poor"), "E02": ClockOverride(preset="poor", q1=7e-24)}
    weight = run(simulation, presets=presets, overrides=overrides).weight.isel(time=-1)
    relative = (weight / weight.median()).sel(clock=["E01", "E02"])
    np.testing.assert_allclose(relative, [0.01, 0.1], rtol=0.2)


def test_starts_at_the_steered_clocks_and_has_only_their_phase():
    result = run(simulate(1)).sel(clock=list(MASERS))
    first = result.isel(time=0)
    assert abs(first.offset.weighted(first.weight).mean()) < 1e-12 < np.ptp(first.offset.values) / 100
    assert (result.frequency == 0).all() and (result.drift == 0).all()


def test_without_steered_clocks_starts_at_the_reference():
    simulation = simulate(1, masers=None)
    cc = timescale(simulation.measured, run(simulation))
    assert abs(cc[0]) < 1e-15
    assert np.abs(cc[:72]).max() < 1e-10


@pytest.mark.parametrize("periodic", [True, "auto"])
def test_periodic_states_keep_the_orbit_out_of_the_timescale(periodic):
    clocks = [{"names": "E01..E05", "q1": 5e-25, "once_per_revolution": 3e-10, "twice_per_revolution": 2e-10}]
    clocks.append({"names": "STA1", "q1": 5e-25})  # what all clocks share cannot be seen
    simulation = simulate(8, clocks=clocks)
    plain, modelled = (
        true_timescale(simulation, run(simulation, periodic=on))[2 * DAY :] for on in (False, periodic)
    )
    assert adev(modelled, 48) < 0.6 * adev(plain, 48)


def test_quartz_is_tracked_without_weight():
    clocks = [
        {"names": ["A", "B", "C"], "type": "caesium"},
        {"names": ["X", "Y", "Z", "W"], "type": "quartz"},
    ]
    simulation = simulate(3, clocks=clocks)
    result = run(simulation)
    assert (result.weight.sel(clock=["X", "Y", "Z", "W"]) == 0).all()
    assert (result.weight.sel(clock=["A", "B", "C"]) > 0.1).all()
    assert result.offset.notnull().all()
    assert "W, X, Y, Z" in result.attrs["notes"]


@pytest.mark.parametrize(("interval", "days"), [(3600, 60), (86400, 700), (5 * 86400, 2500)])
def test_laboratory_clocks_over_noisy_links(interval, days):
    clocks = [{"names": list("ABCDEF"), "q1": 7e-23, "q2": 1e-36, "frequency_spread": 1e-13}]
    jump = {"kind": "phase_jump", "clock": "C", "time": f"{days // 2}d", "size": 2e-7}
    simulation = simulate(days, [jump], clocks=clocks, interval=interval, measurement={"noise": 1e-9})
    result = run(simulation)
    assert list(jumps_of(result).clock) == ["C"]
    cc, best = true_timescale(simulation, result), simulation.truth.offset.sel(clock="A").values
    assert adev(cc, 12, interval) < 0.6 * adev(best, 12, interval)
