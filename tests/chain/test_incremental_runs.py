"""A second run redoes only what changed, and ends where one long run would."""

import numpy as np
import pytest
import xarray as xr

from pipeline import ResultFolder
from tests.chain.support import NAMES, assert_same_results, clock_table, product_stamps, quickly, saved


def days_computed(folder):
    return {name: stage["days_computed"] for name, stage in ResultFolder(folder).summary()["stages"].items()}


@pytest.fixture
def table():
    table = clock_table(10)
    table.loc["2024-03-02 23:45":, "E02"] += 5e-9  # still undecided when its day ends
    table.loc["2024-03-09 10:00":"2024-03-10 03:00", "E04"] = np.nan
    return table


def test_unchanged_input_rewrites_no_product(tmp_path, table):
    path = saved(table[:"2024-03-02"], tmp_path / "clocks.csv")
    quickly("run", path, "--out", tmp_path / "out")
    before = product_stamps(tmp_path / "out")
    path.touch()
    assert "unchanged" in quickly("run", path, "--out", tmp_path / "out")
    assert product_stamps(tmp_path / "out") == before


def test_added_days_continue_from_the_saved_state(tmp_path, table):
    quickly("run", saved(table, tmp_path / "all.csv"), "--out", tmp_path / "long")
    for last in ("2024-03-01 02:00", "2024-03-02", "2024-03-09"):
        quickly("run", saved(table[:last], tmp_path / "clocks.csv"), "--out", tmp_path / "daily")
    before = product_stamps(tmp_path / "daily")
    quickly("run", saved(table, tmp_path / "clocks.csv"), "--out", tmp_path / "daily")
    assert days_computed(tmp_path / "daily") == {"composite": 1, "reference": 1, "navmsg": 1}
    assert before.items() < product_stamps(tmp_path / "daily").items()
    assert_same_results(tmp_path / "daily", tmp_path / "long")
    assert "phase_jump" in set(ResultFolder(tmp_path / "daily").events()["kind"])


def test_a_warm_up_that_crosses_midnight_is_completed_later(tmp_path, table):
    table = table["2024-03-01 22:00":"2024-03-02"]
    quickly("run", saved(table, tmp_path / "all.csv"), "--out", tmp_path / "long")
    for part in (table[:"2024-03-01"], table):
        quickly("run", saved(part, tmp_path / "clocks.csv"), "--out", tmp_path / "daily")
        assert ResultFolder(tmp_path / "daily").open("composite").sizes["time"] == len(part)
    assert_same_results(tmp_path / "daily", tmp_path / "long")


def test_a_changed_day_is_redone_with_those_after_it(tmp_path, table):
    quickly("run", saved(table, tmp_path / "clocks.csv"), "--out", tmp_path / "out")
    table.loc["2024-03-09 12:00", "E01"] += 1e-8
    quickly("run", saved(table, tmp_path / "clocks.csv"), "--out", tmp_path / "out")
    assert days_computed(tmp_path / "out")["composite"] == 2
    quickly("run", tmp_path / "clocks.csv", "--out", tmp_path / "fresh")
    assert_same_results(tmp_path / "out", tmp_path / "fresh")


def test_a_changed_setting_redoes_its_stage_and_the_later_ones(tmp_path, table):
    path = saved(table[:"2024-03-02"], tmp_path / "clocks.csv")
    quickly("run", path, "--out", tmp_path / "out")
    quickly("run", path, "--out", tmp_path / "out", "--mode", "master", "--master", "LAB1")
    assert days_computed(tmp_path / "out") == {"composite": 0, "reference": 2, "navmsg": 2}


def test_a_shorter_span_leaves_no_later_day_behind(tmp_path, table):
    path = saved(table[:"2024-03-03"], tmp_path / "clocks.csv")
    quickly("run", path, "--out", tmp_path / "out")
    for folder in ("out", "fresh"):
        quickly("run", path, "--out", tmp_path / folder, "--end", "2024-03-03")
    assert_same_results(tmp_path / "out", tmp_path / "fresh")
    assert not list((tmp_path / "out").glob("*/2024-03-03*"))


def test_a_deleted_product_comes_back(tmp_path, table):
    path = saved(table[:"2024-03-03"], tmp_path / "clocks.csv")
    quickly("run", path, "--out", tmp_path / "out")
    lost = tmp_path / "out/composite/2024-03-02.nc"
    original = xr.load_dataset(lost)
    lost.unlink()
    quickly("run", path, "--out", tmp_path / "out")
    xr.testing.assert_equal(xr.load_dataset(lost), original)


def test_files_still_join_in_plain_xarray_after_a_clock_is_added(tmp_path):
    table = clock_table(3, (*NAMES, "E06"))
    table.loc[:"2024-03-02", "E06"] = np.nan
    quickly("run", saved(table[:"2024-03-02"][list(NAMES)], tmp_path / "a.csv"), "--out", tmp_path / "daily")
    for folder in ("daily", "long"):
        quickly("run", saved(table, tmp_path / "a.csv"), "--out", tmp_path / folder)
    assert days_computed(tmp_path / "daily")["composite"] == 1
    assert_same_results(tmp_path / "daily", tmp_path / "long")
    for stage in ("composite", "reference", "navmsg"):
        with xr.open_mfdataset(sorted((tmp_path / "daily" / stage).glob("*.nc"))) as joined:
            assert "E06" in joined.clock
            assert joined.indexes["time"].is_unique


def test_a_removed_input_takes_its_clock_along(tmp_path):
    table = clock_table(3)
    saved(table[:"2024-03-02"].drop(columns="LAB1"), tmp_path / "in/a.csv")
    last_day = saved(table["2024-03-03":], tmp_path / "in/b.csv")
    quickly("run", tmp_path / "in", "--out", tmp_path / "out")
    last_day.unlink()
    for folder in ("out", "fresh"):
        quickly("run", tmp_path / "in", "--out", tmp_path / folder)
    assert_same_results(tmp_path / "out", tmp_path / "fresh")
