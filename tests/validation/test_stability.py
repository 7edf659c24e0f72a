import numpy as np
import pytest

from pipeline.validation.stability import mdev, mtie, oadev, ohdev, on_grid, tdev
from tests.validation.power_laws import coverage, power_law, with_gaps

DEVIATIONS = [oadev, mdev, ohdev, tdev]
TABLES = {
    "Cs5071A": ("5071A_phase.txt.gz", "{name}_decade.txt.gz"),
    "gps": ("gps_1pps_phase_data.txt.gz", "stable32_{upper}_octave.txt.gz"),
    "phasedat": ("PHASE.DAT.gz", "phase_dat_{name}_octave.txt.gz"),
    "ocxo": ("ocxo_frequency.txt.gz", "{name}_octave.txt.gz"),
}
# Stable32 prints five digits.
PRINTED = 5e-5


@pytest.fixture(scope="module")
def stable32(shared):
    return shared / "clocks" / "stable32-reference"


@pytest.fixture(scope="module")
def records(stable32):
    phases = {name: np.loadtxt(stable32 / name / data) for name, (data, _) in TABLES.items()}
    phases["ocxo"] = np.concatenate([[0], np.cumsum(phases["ocxo"] / 1e7 - 1)])
    return phases


def table_of(stable32, record, statistic):
    name = TABLES[record][1].format(name=statistic.__name__, upper=statistic.__name__.upper())
    columns = ("factor", "tau", "count", "alpha", "low", "value", "high")
    return np.genfromtxt(stable32 / record / name, names=columns)


@pytest.mark.parametrize("statistic", DEVIATIONS)
@pytest.mark.parametrize("record", TABLES)
def test_deviations_and_intervals_match_stable32(stable32, records, record, statistic):
    table = table_of(stable32, record, statistic)
    # The OCXO's long taus have under 30 samples, where the two programs guess the noise differently.
    noise = table["alpha"] if record == "ocxo" else None
    result = statistic(records[record], 1.0, table["tau"], confidence=0.683, noise=noise)
    np.testing.assert_array_equal(result.count, table["count"])
    # On the OCXO, allantools differs from the table as we do: see the next test.
    np.testing.assert_allclose(result.value, table["value"], rtol=2e-3 if record == "ocxo" else PRINTED)
    # Stable32 takes its degrees of freedom from a fit with three digits, and we from the full sum.
    np.testing.assert_allclose(result.low / result.value, table["low"] / table["value"], rtol=1e-3)
    np.testing.assert_allclose(result.high / result.value, table["high"] / table["value"], rtol=1e-3)


@pytest.mark.parametrize("statistic", DEVIATIONS)
def test_the_ocxo_matches_allantools(records, statistic):
    allantools = pytest.importorskip("allantools")
    result = statistic(records["ocxo"], 1.0)
    _, expected, _, _ = getattr(allantools, statistic.__name__)(records["ocxo"], taus=result.tau)
    np.testing.assert_allclose(result.value, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "name", ["Cs5071A/mtie_decade.txt.gz", "Cs5071A/mtie_fast.txt.gz", "phasedat/phase_dat_mtie.txt.gz"]
)
def test_mtie_matches_stable32(stable32, records, name):
    table = np.genfromtxt(stable32 / name, names=("factor", "tau", "count", "value"))
    result = mtie(records[name.split("/")[0]], 1.0, table["tau"])
    np.testing.assert_allclose(result.value, table["value"], rtol=PRINTED)


@pytest.mark.parametrize("statistic", [*DEVIATIONS, mtie])
@pytest.mark.parametrize("interval", [0.25, 300.0])
def test_matches_allantools_at_other_intervals(statistic, interval):
    allantools = pytest.importorskip("allantools")
    phase = power_law(np.random.default_rng(1), -1, 2000)
    taus = interval * np.array([1, 3, 10, 77, 400])
    tau, expected, _, _ = getattr(allantools, statistic.__name__)(phase, rate=1 / interval, taus=taus)
    result = statistic(phase, interval, taus)
    np.testing.assert_allclose(result.tau, tau)
    np.testing.assert_allclose(result.value, expected, rtol=1e-9)


def test_gaps_match_allantools_gradev():
    allantools = pytest.importorskip("allantools")
    rng = np.random.default_rng(2)
    phase = with_gaps(rng, power_law(rng, 0, 3000))
    result = oadev(phase, 30.0, [30, 300, 3000])
    _, expected, _, count = allantools.gradev(phase, rate=1 / 30, taus=result.tau, noisetype="wf")
    np.testing.assert_allclose(result.value, expected, rtol=1e-12)
    np.testing.assert_array_equal(result.count, count)


@pytest.mark.parametrize("statistic", DEVIATIONS)
@pytest.mark.parametrize("alpha", [2, 0, -2])
def test_gaps_leave_the_value_and_widen_the_interval(statistic, alpha):
    rng = np.random.default_rng(3)
    # An offset and a rate, which a gap filled with anything would turn into noise.
    phase = power_law(rng, alpha, 50_000) + 1e-3 + 1e-8 * np.arange(50_000)
    whole, gappy = (statistic(x, 30.0, [30, 120, 600]) for x in (phase, with_gaps(rng, phase)))
    # A modified deviation of white phase noise rises by 5%: its windows average 9% fewer differences.
    np.testing.assert_allclose(gappy.value, whole.value, rtol=0.09)
    assert np.all(gappy.high / gappy.low > whole.high / whole.low)


@pytest.mark.parametrize(("statistic", "alpha"), [(oadev, 2), (oadev, 0), (mdev, -1), (ohdev, -2), (mtie, 0)])
def test_intervals_cover_the_truth_with_gaps(statistic, alpha):
    rng = np.random.default_rng(4)
    covered = coverage(statistic, (with_gaps(rng, power_law(rng, alpha, 2048)) for _ in range(300)), [8, 32])
    # 68.3%, give or take four standard deviations of 300 trials.
    np.testing.assert_allclose(covered, 0.683, atol=0.11)


@pytest.mark.parametrize("statistic", [*DEVIATIONS, mtie])
def test_nothing_of_a_jump_passes_a_break(statistic):
    phase = power_law(np.random.default_rng(5), 0, 4000)
    jumped = phase + 1e-6 * (np.arange(4000) >= 1501)
    clean, broken = (statistic(x, 1.0, breaks=[1501]) for x in (phase, jumped))
    np.testing.assert_allclose(broken.value, clean.value, rtol=1e-6)
    np.testing.assert_allclose(broken.high, clean.high, rtol=1e-6)
    assert np.all(statistic(jumped, 1.0, breaks=[1500]).value[0] > 10 * clean.value[0])


def test_a_break_costs_only_the_terms_that_span_it():
    result = oadev(np.arange(100.0) ** 2, 1.0, [1, 5], breaks=[50])
    assert result.count.tolist() == [2 * 48, 2 * 40]


def test_mtie_sees_across_a_gap_but_not_into_it():
    result = mtie([0, np.nan, np.nan, 5, np.nan, np.nan, np.nan, 4], 10.0, [10, 30, 40])
    assert (result.tau.tolist(), result.value.tolist()) == ([30, 40], [5, 5])


@pytest.mark.parametrize("statistic", [*DEVIATIONS, mtie])
@pytest.mark.parametrize("phase", [[], [1.0], [np.nan] * 50])
def test_too_little_data_gives_an_empty_result(statistic, phase):
    result = statistic(phase, 1.0)
    assert len(result.tau) == len(result.value) == len(result.low) == len(result.count) == 0


def test_a_noiseless_clock_has_zero_deviation_and_bounds():
    result = oadev(np.zeros(100), 1.0)
    assert not result.value.any()
    assert not result.high.any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"phase": np.zeros((5, 2))}, "one dimension"),
        ({"interval": 0}, "interval"),
        ({"taus": [-1]}, "taus"),
        ({"confidence": 95}, "confidence"),
        ({"noise": -4}, "noise"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        _ = oadev(**{"phase": np.zeros(20), "interval": 1.0, **arguments}).low


def test_on_grid_marks_gaps_and_drops_stray_epochs():
    times = np.datetime64("2020-01-01") + np.array([-7, 0, 30, 60, 71, 120, 150, 180], "timedelta64[s]")
    grid, interval = on_grid(times, [9, 0, 1, 2, 9, 4, 5, 6])
    assert interval == 30
    np.testing.assert_array_equal(grid, [0, 1, 2, np.nan, 4, 5, 6])


def test_on_grid_keeps_times_rounded_to_five_decimals_of_a_day():
    days = np.round(np.arange(5000) * 300 / 86400, 5)
    times = np.datetime64("2020-01-01") + (days * 86400e9).astype("timedelta64[ns]")
    grid, interval = on_grid(times, np.arange(5000))
    assert interval == pytest.approx(300, abs=1e-3)
    np.testing.assert_array_equal(grid, np.arange(5000))
