"""The noise generators against theory and against allantools."""

import numpy as np
import pytest

from pipeline.simulation import simulate_clocks
from pipeline.simulation.noise import gauss_markov, process_noise_factor
from pipeline.simulation.observing.randomness import Noise
from tests.simulation.networks import clock_scenario

INTERVAL = 300.0
TAUS = INTERVAL * np.array([1, 2, 4, 16, 64])


def phases(count=8, duration="100d", **clock):
    scenario = clock_scenario(duration=duration, clocks=[{"names": f"C1..C{count}", **clock}])
    return simulate_clocks(scenario).truth.offset.values.T


def deviation(statistic, series):
    allantools = pytest.importorskip("allantools")
    each = [getattr(allantools, statistic)(phase, 1 / INTERVAL, taus=TAUS)[1] for phase in series]
    return np.sqrt(np.mean(np.square(each), axis=0))


def test_the_factor_gives_equation_5():
    q1, q2, q3, t = 2.0, 3.0, 5.0, 1.7
    expected = [
        [q1 * t + q2 * t**3 / 3 + q3 * t**5 / 20, q2 * t**2 / 2 + q3 * t**4 / 8, q3 * t**3 / 6],
        [q2 * t**2 / 2 + q3 * t**4 / 8, q2 * t + q3 * t**3 / 3, q3 * t**2 / 2],
        [q3 * t**3 / 6, q3 * t**2 / 2, q3 * t],
    ]
    factor = process_noise_factor(q1, q2, q3, t)
    np.testing.assert_allclose(factor @ factor.T, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("name", "level", "variance"),
    [
        ("q0", 1e-22, 10 / 3 / TAUS**2),
        ("q1", 1e-24, 1 / TAUS),
        ("q2", 1e-32, TAUS / 6),
        ("q3", 1e-44, 11 * TAUS**3 / 120),
    ],
)
def test_each_noise_has_hutsells_hadamard_variance(name, level, variance):
    error = deviation("ohdev", phases(**{name: level})) / np.sqrt(level * variance) - 1
    # Four standard errors, for 8 clocks of 100 days. A first-order integration would be 40% off at 300 s.
    assert np.all(np.abs(error) < 4 * np.sqrt(TAUS / (8 * 100 * 86400)))


def test_flicker_is_flat_down_to_one_interval():
    error = deviation("oadev", phases(q1=0, flicker=3e-15)) / 3e-15 - 1
    assert np.all(np.abs(error) < 0.005 + 3 * np.sqrt(TAUS / (8 * 100 * 86400)))


def test_offset_frequency_and_drift_are_exact_when_stated():
    (phase,) = phases(
        1, "1d", type="rubidium", q0=0, q1=0, q2=0, q3=0, offset="3 us", frequency=2e-11, drift=1e-18
    )
    seconds = INTERVAL * np.arange(288)
    np.testing.assert_allclose(phase, 3e-6 + 2e-11 * seconds + 0.5e-18 * seconds**2, rtol=1e-14)


def test_only_satellites_have_periodic_terms():
    clocks = [
        {"names": "E01, LAB1", "q1": 0, "once_per_revolution": "1 ns", "twice_per_revolution": "0.3 ns"}
    ]
    offset = simulate_clocks(
        clock_scenario(duration=20 * 50680.0, interval=506.8, clocks=clocks)
    ).truth.offset
    amplitude = np.abs(np.fft.rfft(offset.sel(clock="E01").values)) / 1000
    np.testing.assert_allclose(amplitude[[20, 40]], [1e-9, 0.3e-9], rtol=0.01)
    assert not offset.sel(clock="LAB1").any()


def test_steering_holds_a_maser_within_nanoseconds_and_keeps_its_stability():
    free, steered = (phases(duration="200d", type="active_maser", steered=flag) for flag in (False, True))
    assert np.median(np.ptp(free, axis=1)) > 1e-7
    assert 0.4e-9 < np.sqrt(np.mean(steered**2)) < 1.2e-9
    assert np.abs(steered).max() < 4e-9
    np.testing.assert_allclose(deviation("oadev", steered), deviation("oadev", free), rtol=0.1)


def test_gauss_markov_equals_its_recursion():
    white = np.random.default_rng(1).standard_normal(500)
    expected = [white[0]]
    for value in white[1:]:
        expected.append(0.97 * expected[-1] + np.sqrt(1 - 0.97**2) * value)
    np.testing.assert_allclose(gauss_markov(white, 0.97), expected, atol=1e-8)


def test_noise_by_lookup_is_normal_white_and_independent_between_channels():
    from scipy.stats import kstest

    values = Noise(1, "test").white(np.arange(-50_000, 50_000)[:, None] * 30, np.arange(2))
    assert kstest(values.ravel(), "norm").pvalue > 0.01
    correlation = np.corrcoef([values[1:, 0], values[:-1, 0], values[1:, 1]])
    assert np.abs(correlation - np.eye(3)).max() < 0.012


def test_smooth_noise_has_unit_variance_and_does_not_depend_on_the_span_asked_for():
    noise, times = Noise(1, "test"), np.arange(0, 200_000.0, 30)
    whole = noise.smooth(times, (70, 290), np.arange(10), 0.5)
    assert whole.std() == pytest.approx(1, abs=0.03)
    np.testing.assert_array_equal(
        noise.smooth(times[777:900], (70, 290), np.array([4]), 0.5), whole[777:900, 4:5]
    )
