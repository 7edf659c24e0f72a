"""Which clocks a run takes when several files offer them."""

import numpy as np
import pandas as pd
import pytest

from pipeline import InputError, load_clocks, read_clock, read_sp3
from tests.chain.support import clock_table, saved


def test_of_several_centres_one_is_taken_whole(shared):
    folder = shared / "clocks/gal-2023-01-01-multi-centre-with-broadcast"
    clocks = load_clocks(folder)
    assert "WUM0MGXFIN_20230010000_01D_30S_CLK" in clocks.attrs["notes"]
    original = read_clock(folder / "WUM0MGXFIN_20230010000_01D_30S_CLK.CLK.gz").offset
    assert clocks.offset.equals(original.isel(time=slice(None, None, 10)).sel(clock=clocks.clock))
    assert {name[0] for name in clocks.clock.values} == {"E"}
    assert clocks.attrs["signals"] == "E1/E5a"


def test_the_longest_product_wins_and_another_fills_what_it_lacks(shared):
    clocks = load_clocks(shared / "clocks/gal-2020-01-wum-4d")
    assert (np.diff(clocks.time) == np.timedelta64(900, "s")).all()
    assert clocks.sizes["time"] == 4 * 96
    assert "lacks on 2020-01-03" in clocks.attrs["notes"]


def test_a_named_clock_file_wins_over_the_longer_orbits_beside_it(shared):
    folder = shared / "clocks/gal-2020-06-25-with-broadcast"
    clocks = load_clocks([*folder.glob("GRG*.CLK.gz"), *folder.glob("GRG*.SP3.gz")])
    assert "clocks from GRG RINEX clock" in clocks.attrs["notes"]
    assert clocks.sizes["time"] == 288


def test_a_finer_interval_prefers_a_product_that_has_it(shared):
    assert load_clocks(shared / "clocks/gal-2020-06-25-with-broadcast", "E", 30).sizes["time"] == 2880


def test_predicted_clocks_are_no_measurements(shared):
    files = sorted((shared / "clocks/gps-2018-07-igs-ultra-22d").glob("igu*"))[:2]
    clocks = load_clocks(files)
    assert clocks.sizes["time"] == 2 * 96
    second_day = read_sp3(files[1]).clock_offset.sel(sv="G01")[:96]
    np.testing.assert_array_equal(clocks.offset.sel(clock="G01")[96:], second_day)


def test_a_system_that_the_product_lacks_is_refused(shared):
    with pytest.raises(InputError, match="no Galileo clocks"):
        load_clocks(shared / "clocks/stations-2009-09-esa-3d/esa15502.clk.gz", "E")


def test_tables_that_follow_each_other_are_one_table(tmp_path):
    table = clock_table(2)
    saved(table[:"2024-03-02 06:00"], tmp_path / "a.csv")
    saved(table["2024-03-02":], tmp_path / "b.csv")
    np.testing.assert_array_equal(load_clocks(tmp_path).offset, table)


def test_tables_with_references_of_their_own_are_linked_by_a_shared_clock(tmp_path):
    table = clock_table(1)
    saved(table[["E01", "E02"]], tmp_path / "a.csv")
    saved(table[["E02", "E03"]] + 1e-3, tmp_path / "b.csv")
    links = load_clocks(tmp_path)
    assert links.sizes["link"] == 2
    expected = table[links.clock_a.values].to_numpy() - table[links.clock_b.values].to_numpy()
    np.testing.assert_allclose(links.difference, expected, rtol=0, atol=1e-15)
    saved(table[["E04", "E05"]], tmp_path / "c.csv")
    with pytest.raises(InputError, match=r"c\.csv: shares no clock"):
        load_clocks(tmp_path)


def test_a_table_off_the_grid_is_thinned_without_loss_of_span(tmp_path):
    table = clock_table(1, interval=60)
    table.index += np.timedelta64(18, "s")
    np.testing.assert_array_equal(load_clocks(saved(table, tmp_path / "a.csv")).offset, table[::5])


def test_a_table_whose_sampling_changes_keeps_its_sparse_part(tmp_path):
    table = clock_table(2, interval=60)
    sparse = table["2024-03-02 00:02"::60]
    saved(pd.concat([table[:"2024-03-01"], sparse]), tmp_path / "a.csv")
    assert load_clocks(tmp_path).sizes["time"] == 288 + 24


def test_an_interval_that_the_product_cannot_give_is_refused(shared):
    with pytest.raises(InputError, match="450 is no multiple of this file's 300 s"):
        load_clocks(next((shared / "clocks/gal-2020-09-code-5d").glob("*.gz")), interval=450)


def test_links_measured_in_turn_all_survive_thinning(tmp_path):
    sessions = [("00", "A,B"), ("03", "A,C"), ("06", "B,C")]
    rows = [f"2024-03-01T{hour:02}:{minute},{link},1e-9" for hour in range(24) for minute, link in sessions]
    (tmp_path / "links.csv").write_text("\n".join(["time,clock_a,clock_b,value", *rows, ""]))
    assert load_clocks(tmp_path).difference.count("time").values.tolist() == [24, 24, 24]


def test_a_stray_table_does_not_displace_a_product(tmp_path, shared):
    saved(clock_table(1, ("inside", "outside")), tmp_path / "temperature.csv")
    assert "E01" in load_clocks([tmp_path, next((shared / "clocks/gal-2020-09-code-5d").glob("*.gz"))]).clock
