"""Scenario files as people write them, and the command."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from pipeline.cli.app import app
from pipeline.errors import InputError
from pipeline.inputs import load_clocks
from pipeline.settings.model import load_settings
from pipeline.simulation import Scenario, load_scenario, shipped_scenarios, simulate_clocks, write_simulation
from pipeline.store.events import read_events
from tests.simulation.networks import clock_scenario, network_scenario

CLOCKS = '[[clocks]]\nnames = ["STA1", "E01..E03"]\ntype = "passive_maser"\n'
EVENT = CLOCKS + '[[events]]\nclock = "E01"\n'


def load(folder, text, encoding="utf-8"):
    (folder / "mine.toml").write_bytes(text.encode(encoding))
    return load_scenario(folder / "mine.toml")


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_loads_and_survives_json(name):
    scenario = load_scenario(name)
    assert scenario.name and scenario.description
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(900, 900), ("2d 6h", 194400), ("1,5 Hours", 5400), ("1w30min", 606600), ("1e3", 1000)],
)
def test_durations(text, seconds):
    assert clock_scenario(duration=text).span == seconds


def test_a_file_saved_on_windows_reads_the_same(tmp_path):
    text = 'start = 2021-03-04T06:00:00\nend = "2021-03-05"\n' + CLOCKS
    plain = load(tmp_path, text)
    assert (plain.name, plain.start, plain.span) == ("mine", datetime(2021, 3, 4, 6), 18 * 3600)
    shouted = text.replace("passive_maser", "Passive Maser").replace("names", "Names").replace("\n", "\r\n")
    assert load(tmp_path, shouted, "utf-16") == plain


def test_a_later_group_overrides_an_earlier_one(tmp_path):
    models = load(
        tmp_path, CLOCKS + '[[clocks]]\nnames = "e02"\ntype = "rubidium"\nq2 = 1e-30\n'
    ).clock_models()
    assert [model.type for model in models.values()] == ["passive_maser"] * 2 + ["rubidium", "passive_maser"]
    assert (models["E02"].q2, models["E02"].noise_spread) == (1e-30, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnew_thing = 1\n" + CLOCKS, "version 2 is newer"),
        ('duraton = "1d"\n' + CLOCKS, "line 1.*duration"),
        ('duration = "6m"\n' + CLOCKS, "line 1.*units: ps"),
        ('duration = "1d"\nend = 2020-01-03\n' + CLOCKS, "not both"),
        ("end = 2019-01-01\n" + CLOCKS, "longer than one interval"),
        ('duration = "9000d"\ninterval = 1\n' + CLOCKS, "epochs times clocks"),
        ("seed = 3\n", "needs .*clocks"),
        ('[[clocks]]\nnames = "A"\n', "A needs a type"),
        ('[[clocks]]\nnames = "A"\ntype = "sundial"\n', "line 3.*types are passive_maser"),
        (EVENT + 'kind = "phase_jump"\ntime = "1h"\n', "needs a size"),
        (EVENT + 'kind = "frequency_jump"\ntime = "1h"\nsize = "3 ns"\n', "line 8.*plain SI number"),
        (EVENT + 'kind = "bad_orbit"\ntime = "9d"\nsize = "50 cm"\n', "line 4.*outside the epochs"),
        (EVENT + 'kind = "phase_jump"\ntime = "1h"\nsize = nan\n', "finite"),
        (EVENT + 'kind = "gap"\ntime = "1h"\n', "needs a duration"),
        (EVENT + 'kind = "gap"\ntime = "2h"\nend = "1h"\n', "ends before"),
        (EVENT + 'kind = "gap"\ntime = "2 fortnights"\nend = "1h"\n', "line 7.*2d 6h"),
        (EVENT + 'kind = "clock_removed"\ntime = 2021-01-01\n', "outside the epochs"),
        (EVENT + 'kind = "station_outage"\ntime = 0\nduration = 9\n', "cannot happen to E01"),
        (EVENT.replace('"E01"\n', '"E07"\n') + 'kind = "clock_added"\ntime = 0\n', "names the clock E07"),
        (CLOCKS + "[network]\ninterval = 7\n", "divide"),
        (CLOCKS.replace("STA1", "Paris") + "[network]\n", "four capitals"),
        (CLOCKS + '[products]\npaths = ["x"]\n', "takes the place"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(tmp_path, text)


def test_the_command_writes_what_a_run_takes(tmp_path):
    scenario = load(
        tmp_path, EVENT.replace("type", "steered = true\ntype") + 'kind = "gap"\ntime = "1h"\nend = "2h"'
    )
    arguments = ["simulate", str(tmp_path / "mine.toml"), "--out", str(tmp_path / "out"), "--seed", "5"]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    expected, written = simulate_clocks(scenario, 5), load_clocks([tmp_path / "out/input"])
    np.testing.assert_array_equal(written.offset.sel(clock=expected.measured.clock), expected.measured.offset)
    assert "simulated" in written.attrs["reference"]
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out/truth.nc").offset, expected.truth.offset)
    assert list(read_events(tmp_path / "out/events.csv").kind) == ["gap"]
    assert tuple(load_settings(tmp_path / "out/settings.toml").composite.steered) == expected.steered


def test_an_unknown_scenario_lists_the_shipped_ones(tmp_path):
    result = CliRunner().invoke(app, ["simulate", "galileo", "--out", str(tmp_path)])
    assert result.exit_code == 2
    assert "galileo-16" in result.output


def test_products_are_found_beside_the_scenario(tmp_path):
    write_simulation(clock_scenario(), tmp_path / "earlier")
    scenario = load(
        tmp_path, 'start = 2020-01-01T18:00:00\n[products]\npaths = ["earlier/input"]\nsteered = ["STA1"]'
    )
    simulation = simulate_clocks(scenario)
    assert (simulation.measured.sizes["time"], simulation.steered) == (72, ("STA1",))


def test_a_new_simulation_replaces_the_old_but_no_foreign_file(tmp_path):
    write_simulation(network_scenario(duration="1h"), tmp_path, workers=1)
    (tmp_path / "input/mine.txt").write_text("mine")
    write_simulation(clock_scenario(), tmp_path)
    assert {path.name for path in tmp_path.glob("input/**/*.*")} == {"clocks.csv", "mine.txt"}
    with pytest.raises(InputError, match="did not write"):
        (tmp_path / "input/settings.toml").write_text("mine")
        write_simulation(clock_scenario(), tmp_path / "input")
