"""Each metric against an answer known beforehand. A bare master clock passes its faults on unchanged."""

import hashlib

import numpy as np
import pytest
import xarray as xr

from composite import CompositeSettings, combine
from pipeline.simulation import Event, load_scenario, simulate_clocks
from pipeline.store import ResultFolder
from pipeline.validation.consensus import common_series
from pipeline.validation.subjects import Subject
from pipeline.validation.sweeping import Branch
from tests.validation.campaigns import (
    GAP,
    JUMP,
    SCENARIO,
    WHITE_FM,
    findings,
    validate,
    values,
    write_campaign,
)

BARE = 'algorithms = "master-clock"'


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def test_the_stability_of_a_master_is_that_of_its_white_frequency_noise(tmp_path):
    requirements = [
        'metric = "adev", taus = [300, 1200], max = 1',
        'metric = "hdev", taus = 300',
        'metric = "tdev", taus = 300',
        'metric = "adev", taus = 300, against = "STA2"',
    ]
    adev = np.sqrt(WHITE_FM / 300)
    expected = [adev, adev / 2, adev, adev * 300 / np.sqrt(3), adev * np.sqrt(2)]
    assert values(validate(write_campaign(tmp_path, requirements, BARE))) == near(expected, 0.15)


def test_a_masters_jump_is_its_step_its_effect_and_its_offset(tmp_path):
    requirements = [
        'metric = "largest_step", max = 1',
        'metric = "event_effect"',
        'metric = "mtie", taus = 300',
        'metric = "offset_from_clocks", clocks = "sta1"',
        'metric = "offset_from_utc"',
        'metric = "detection_probability"',
    ]
    *sizes, from_utc, detected = values(validate(write_campaign(tmp_path, requirements, BARE, events=[JUMP])))
    assert sizes == near([10e-9] * 4, 1e-3)
    truth = simulate_clocks(load_scenario(tmp_path / "clocks.toml")).truth["offset"].sel(clock="STA1")
    assert from_utc == near(float(truth[576:].max()) + 10e-9, 1e-6)
    assert detected == 0


def test_an_outage_costs_a_bare_master_its_availability_but_not_the_other_modes(tmp_path):
    top = 'algorithms = ["robust", "master-clock"]\nmodes = ["composite", "master"]'
    requirements = ['metric = "availability", min = 0.99', 'metric = "switches"']
    result = validate(write_campaign(tmp_path, requirements, top, events=[GAP]))
    assert values(result) == [1, 1, 1 - 6 / 48, 0, 2, 0]
    assert [row["passed"] for row in findings(result)["requirements"][:3]] == [True, True, False]


def test_the_composite_catches_a_jump_and_beats_its_best_clock(tmp_path):
    requirements = [
        'metric = "detection_delay", max = 0',
        'metric = "event_effect", max = "50ps"',
        'metric = "offset_from_clocks", max = "2ns"',
        'metric = "largest_weight", max = 0.7',
        'metric = "false_alarms", kinds = "phase_jump", max = 0',
        'metric = "adev_over_best_clock", taus = 300, max = 1',
    ]
    result = validate(write_campaign(tmp_path, requirements, events=[JUMP]))
    assert result.exit_code == 0, result.output
    assert values(result)[-1] == near(1 / np.sqrt(2 + 6 / 50), 0.15)


def test_a_masters_jump_reaches_the_user_as_a_ranging_error(tmp_path):
    top = 'algorithms = ["robust", "master-clock"]'
    requirements = [
        'metric = "ranging_error", percentile = 100, max = 1',
        'metric = "prediction_error", percentile = 68',
    ]
    composite, master, predicted, _ = values(
        validate(write_campaign(tmp_path, requirements, top, events=[JUMP]))
    )
    assert composite < 0.15
    # With one satellite of six renewed, it is off by five sixths of the 3 m.
    assert master == near(2.5, 0.1)
    assert predicted == near(np.sqrt(5e-25 * 6000), 0.4)


def test_a_jump_that_was_not_injected_is_a_false_alarm(tmp_path):
    (tmp_path / "clocks.toml").write_text(SCENARIO)
    clocks = simulate_clocks(load_scenario(tmp_path / "clocks.toml")).measured["offset"].to_pandas()
    clocks.iloc[400:, 3] += 5e-9
    clocks.to_csv(tmp_path / "clocks.csv", float_format="%.17g")
    requirements = [
        'metric = "false_alarms", kinds = "phase_jump", max = 0',
        'metric = "detection_probability"',
    ]
    result = validate(write_campaign(tmp_path, requirements, case='inputs = "clocks.csv"', events=[JUMP]))
    assert values(result) == near([1 / (8 * 2), 1], 1e-9)
    assert result.exit_code == 1


def test_a_sweep_tries_each_size_and_clock_alone(tmp_path):
    case = """scenario = "clocks.toml"
sweeps = [{ kind = "phase_jump", clocks = ["STA1", "E01"], time = "2d", sizes = ["1ps", "1ns"] }]"""
    top = 'algorithms = ["robust", "master-clock"]\nseeds = 2\nwindow = "2h"'
    requirements = [
        'metric = "detection_probability", min = 0',
        'metric = "detection_probability", min_size = "1ns"',
    ]
    result = validate(write_campaign(tmp_path, requirements, top, case))
    assert values(result) == [0.5, 0, 1, 0]
    curves = {(curve["clock"], curve["algorithm"]): curve for curve in findings(result)["sweeps"]}
    assert curves["STA1", "robust"]["detection"] == [0, 1]
    assert curves["STA1", "robust"]["delay"] == [None, 0]
    assert curves["STA1", "master-clock"]["effect"] == near([1e-12, 1e-9], 1e-2)
    assert curves["E01", "master-clock"]["effect"] == [0, 0]


@pytest.mark.parametrize("onset", [30, 400])
def test_a_branch_gives_the_composite_of_a_whole_run(tmp_path, onset):
    (tmp_path / "clocks.toml").write_text(SCENARIO)
    subject = Subject.of(simulate_clocks(load_scenario(tmp_path / "clocks.toml")))
    struck = subject.struck_by([Event(kind="frequency_jump", clock="E01", time=onset * 300, size=1e-12)], 1)
    settings = CompositeSettings(steered=subject.steered)
    branched, whole = Branch(subject, settings, onset).composite(struck), combine(struck.measured, settings)
    xr.testing.assert_equal(branched, whole)


def test_the_common_series_ignores_constants_outliers_and_absences():
    rng = np.random.default_rng(0)
    common = rng.normal(0, 1e-6, 2000)
    columns = common[:, None] + np.linspace(-1e-9, 1e-9, 21) + rng.normal(0, 1e-11, (2000, 21))
    columns[500:900, 0] = np.nan
    columns[1000, 3] += 1e-3
    error = common_series(columns) - common
    assert np.abs(error - np.median(error)).max() < 2e-11


def test_events_put_into_real_galileo_clocks_are_caught_without_moving_the_timescale(shared, tmp_path):
    case = f"""inputs = '{shared / "clocks" / "gal-2020-09-code-5d"}'
show = true
settings = {{ system = "E", end = 2020-09-12 }}"""
    event = '{ kind = "phase_jump", clock = "E24", time = "2d 6h", size = "1ns" }'
    requirements = ['metric = "detection_delay", max = 0', 'metric = "event_effect", max = "50ps"']
    result = validate(write_campaign(tmp_path, requirements, case=case, events=[event]))
    assert result.exit_code == 0, result.output
    shown = ResultFolder(result.out / findings(result)["shown"][0]["folder"])
    assert shown.stages() == ["composite", "reference", "navmsg"]
    assert "simulated" not in result.output


def test_a_scenario_of_real_products_records_their_checksums(tmp_path):
    (tmp_path / "clocks.toml").write_text(SCENARIO)
    clocks = simulate_clocks(load_scenario(tmp_path / "clocks.toml")).measured["offset"].to_pandas()
    clocks.to_csv(tmp_path / "clocks.csv", float_format="%.17g")
    (tmp_path / "real.toml").write_text(
        f'duration = "60h"\nevents = [{GAP}]\n[products]\npaths = ["clocks.csv"]'
    )
    requirements = ['metric = "availability", min = 0']
    result = validate(write_campaign(tmp_path, requirements, BARE, 'scenario = "real.toml"'))
    assert values(result) == near([1 - 6 / 36], 1e-9)
    inputs = ResultFolder(result.out).summary()["inputs"]
    assert inputs[1]["sha256"] == hashlib.sha256((tmp_path / "clocks.csv").read_bytes()).hexdigest()


def test_observations_go_through_the_time_transfer_whether_simulated_or_given_as_files(tmp_path):
    (tmp_path / "network.toml").write_text(
        f"""duration = "18h"
events = [{JUMP.replace("2d", "12h")}]
network = {{ stations = 6, interval = 300 }}
clocks = [
    {{ names = ["STA1", "STA2"], type = "active_maser", steered = true }},
    {{ names = "galileo", type = "passive_maser" }},
]"""
    )
    top = 'settle = "8h"'
    requirements = ['metric = "detection_delay", max = 0', 'metric = "largest_step", max = "1ns"']
    result = validate(write_campaign(tmp_path, requirements, top, 'scenario = "network.toml"'))
    assert result.exit_code == 0, result.output

    (files := tmp_path / "files").mkdir()
    case = f"inputs = '{result.out / 'cases/one/seed-1/simulation/input'}'"
    requirements = ['metric = "largest_step", against = "STA1", max = "1ns"']
    assert values(validate(write_campaign(files, requirements, top, case))) == near([10e-9], 0.03)
