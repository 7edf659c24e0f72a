"""The commands, as a user calls them."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

from pipeline import ResultFolder, read_clock, read_navigation, read_observations
from tests.chain.support import clock_table, papertime, product_stamps, quickly, saved, start_python

NIST = "network/gal-2023-001-nist/input"
GLOBAL = "network/gps-2016-044-global/input"


@pytest.fixture
def table(tmp_path):
    return saved(clock_table(2), tmp_path / "clocks.csv")


def test_real_galileo_observations_give_every_product(tmp_path, shared):
    printed = papertime("run", shared / NIST, "--out", tmp_path)
    assert "Galileo" in printed
    for stage in ("transfer", "composite", "reference", "navmsg"):
        product = xr.load_dataset(tmp_path / stage / "2023-01-01.nc")
        assert product.attrs["format_version"] == 1
        assert product.attrs["signals"] == "E1/E5a"
        assert product.attrs["reference"]
        assert any("NIST00USA" in name for name in json.loads(product.attrs["inputs"]))
        assert all("units" in v.attrs for v in product.data_vars.values() if v.dtype.kind == "f")
        if stage != "navmsg":
            exported = read_clock(tmp_path / stage / "2023-01-01.clk").offset
            assert abs(exported - product.offset).max() < 1e-13
    assert read_navigation(tmp_path / "navmsg/2023-01-01.rnx").sizes["record"] > 1000
    assert (tmp_path / "report.html").stat().st_size > 10_000


def test_an_unreadable_station_is_left_out_and_reported(tmp_path, shared):
    stations = [shared / GLOBAL / f"obs/{name}0440.16d.Z" for name in ("zeck", "polv")]
    (broken := tmp_path / "tlse0440.16d.Z").write_bytes(b"\x1f\x9d\x90" + bytes(range(256)) * 4)
    arguments = [*stations, broken, shared / GLOBAL / "orbits", "--end", "2016-02-13T03:00"]
    assert "tlse0440.16d.Z" in quickly("transfer", *arguments, "--out", tmp_path / "out")
    assert {"POLV", "ZECK"} < set(ResultFolder(tmp_path / "out").open("transfer").clock.values)


def test_a_file_server_that_fails_in_mid_run_costs_no_station(tmp_path, shared, monkeypatch):
    stations = [shared / GLOBAL / f"obs/{name}0440.16d.Z" for name in ("zeck", "polv")]
    arguments = [*stations, shared / GLOBAL / "orbits", "--end", "2016-02-13T03:00", "--out", tmp_path]

    def read_while_away(path, *options):
        return read_observations(tmp_path / path.name if path == stations[0] else path, *options)

    with monkeypatch.context() as patch:
        patch.setattr("pipeline.chain.transfer_day.read_observations", read_while_away)
        assert "zeck0440.16d.Z: cannot be read" in quickly("transfer", *arguments, status=2)
    quickly("transfer", *arguments)
    assert {"POLV", "ZECK"} < set(ResultFolder(tmp_path).open("transfer").clock.values)


def test_a_console_without_unicode_gets_its_text():
    asking = "import sys; sys.stdout.reconfigure(encoding='ascii'); from pipeline.cli import main; main()"
    process = start_python("-c", asking, "run", "--help", stdout=subprocess.PIPE)
    assert "--clocks" in process.communicate()[0]
    assert process.returncode == 0


def test_composite_takes_a_transfer_result_in_place_or_elsewhere(tmp_path, shared):
    stations = [shared / GLOBAL / f"obs/{name}0440.16d.Z" for name in ("zeck", "badg")]
    quickly(
        "transfer",
        *stations,
        shared / GLOBAL / "orbits",
        "--end",
        "2016-02-13T08:00",
        "--out",
        tmp_path / "a",
    )
    before = product_stamps(tmp_path / "a")
    quickly("composite", tmp_path / "a", "--out", tmp_path / "b")
    quickly("composite", tmp_path / "a", "--out", tmp_path / "a")
    assert product_stamps(tmp_path / "a", "transfer/*.nc") == before
    here, elsewhere = (ResultFolder(tmp_path / name).open("composite").offset for name in "ab")
    assert abs(here - elsewhere).max() < 1e-15


def test_reference_is_redone_from_the_folder_alone(tmp_path, table):
    out = tmp_path / "out"
    assert "orbits" in quickly("run", table, "--out", out)
    assert not list(out.glob("navmsg/*.rnx"))
    table.unlink()
    before = product_stamps(out)
    quickly("reference", out, "--mode", "master", "--master", "lab1")
    changed = {name.split("/")[0] for name, _ in product_stamps(out).items() - before.items()}
    assert changed == {"reference", "navmsg"}
    assert (ResultFolder(out).open("reference").offset.sel(clock="LAB1") == 0).all()


def test_a_stage_that_is_not_redone_is_marked_stale(tmp_path, table):
    out = tmp_path / "out"
    quickly("run", table, "--out", out)
    assert "stale" in quickly("reference", out, "--mode", "master", "--master", "LAB1", "--no-navmsg")
    assert (out / "navmsg/STALE.txt").exists()
    quickly("navmsg", out)
    assert not (out / "navmsg/STALE.txt").exists()
    quickly("composite", table, "--out", out, "--clocks", "E01,E02,E03")
    assert ResultFolder(out).summary()["stages"]["reference"]["state"] == "stale"
    assert "reference result is stale" in quickly("navmsg", out, status=2)


def test_odts_clocks_keep_their_differences_and_lose_their_reference(tmp_path, table):
    odts = clock_table(2, ("E01", "E02", "E03", "E04", "E05", "LAB1", "G07"))
    odts = odts.add(np.random.default_rng(0).normal(0, 1e-7, len(odts)), axis=0)
    quickly("run", table, "--odts", saved(odts, tmp_path / "odts.csv"), "--out", tmp_path / "out")
    result = ResultFolder(tmp_path / "out")
    offset = result.open("reference").offset
    assert abs(offset - result.open("composite").offset).max() < 1e-12
    np.testing.assert_allclose(
        offset.sel(clock="G07") - offset.sel(clock="E01"), odts.G07 - odts.E01, atol=1e-12
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--steered", "LAB7"], "no clock LAB7; did you mean LAB1?"),
        (["--mode", "master"], "needs a master"),
        (["--algorithm", "best"], "composite.algorithm"),
        (["--start", "2025-01-01"], "no epochs between --start and --end"),
        (["--start", "soon"], "start: "),
        (["--config", "nowhere.toml"], "nowhere.toml"),
    ],
)
def test_a_bad_flag_gets_one_message(tmp_path, table, flags, message):
    printed = quickly("run", table, "--out", tmp_path / "out", *flags, status=2)
    assert message in printed
    assert printed.count("\n") == 1


def test_bad_input_gets_its_cause(tmp_path):
    def refusal(path):
        return quickly("run", path, "--out", tmp_path / "out", status=2)

    (folder := tmp_path / "input").mkdir()
    assert "the folder is empty" in refusal(folder)
    assert "no such file" in refusal(folder / "lost.sp3")
    (folder / "orbit.sp3").write_text("<!DOCTYPE html><html>Please log in</html>")
    assert "orbit.sp3: " in refusal(folder)
    assert "not a papertime result" in quickly("reference", folder, status=2)


def test_a_network_without_orbits_or_second_frequency_is_refused(tmp_path, shared):
    other_day = shared / "clocks/gal-2020-09-code-5d/COD0MGXFIN_20202530000_01D_05M_ORB.SP3.gz"
    printed = quickly("run", shared / NIST / "obs", other_day, "--out", tmp_path / "out", status=2)
    assert "no Galileo orbits (SP3 or navigation file) for 2023-01-01" in printed
    arguments = [shared / GLOBAL / "obs/tow20440.16d.Z", shared / GLOBAL / "orbits", "--system", "E"]
    assert "no second frequency" in quickly("run", *arguments, "--out", tmp_path / "out", status=2)


def test_inspect_says_what_files_hold_and_what_a_run_lacks(tmp_path, shared):
    shutil.copy(shared / GLOBAL / "obs/zeck0440.16d.Z", tmp_path / "zeck.sp3")
    printed = papertime("inspect", tmp_path)
    assert "zeck.sp3: observation, ZECK" in printed
    assert "no GPS orbits" in printed
    assert "coordinates (SINEX) for every station" in papertime(
        "inspect", tmp_path, shared / GLOBAL / "orbits"
    )


@pytest.mark.parametrize("command", ["run", "composite"])
def test_results_beside_their_input_are_not_taken_for_input(tmp_path, command):
    for days in (1, 2):
        saved(clock_table(days), tmp_path / "clocks.csv")
        quickly(command, tmp_path, "--out", tmp_path)
    assert ResultFolder(tmp_path).open("composite").sizes["time"] == 192
    assert [account["kind"] for account in ResultFolder(tmp_path).summary()["inputs"]] == ["table"]


def test_a_folder_keeps_its_settings_through_a_refusal_and_a_partial_file(tmp_path, table):
    out, odts = tmp_path / "out", saved(clock_table(2, ("E01", "E02", "E03", "G07")), tmp_path / "odts.csv")
    quickly("run", table, "--odts", odts, "--out", out)
    quickly("run", table, "--out", out, "--mode", "master", "--master", "TYPO", status=2)
    (config := tmp_path / "partial.toml").write_text("[reference]\nrecovery_time = 7200")
    quickly("reference", out, "--config", config)
    assert "G07" in ResultFolder(out).open("reference").clock


def test_a_stage_run_alone_leaves_the_others_their_settings(tmp_path, table):
    out = tmp_path / "out"
    quickly("run", table, "--out", out, "--mode", "master", "--master", "E01")
    quickly("composite", table, "--out", out, "--clocks", "E01,E02,E03")
    quickly("reference", out)
    assert (ResultFolder(out).open("reference").offset.sel(clock="E01") == 0).all()


def test_nothing_vouches_for_a_result_that_a_refused_run_made_stale(tmp_path, table):
    out = tmp_path / "out"
    quickly("run", table, "--out", out)
    quickly("run", saved(clock_table(1, ["E01"]), table), "--out", out, status=2)
    assert {stage["state"] for stage in ResultFolder(out).summary()["stages"].values()} == {"stale"}
    assert "this result is stale" in quickly("composite", out, "--out", tmp_path / "next", status=2)


def test_odts_clocks_are_sent_with_their_own_orbits(tmp_path, shared):
    code, wuhan = sorted((shared / "clocks/gal-2023-11-code-wum-3d").glob("*_2023329*"))
    printed = quickly("run", code, "--odts", wuhan, "--end", "2023-11-25T03:00", "--out", tmp_path)
    assert "orbits used: WHU" in printed


def test_a_run_goes_on_from_a_transfer_and_ends_with_the_observations(tmp_path, shared):
    folder = shared / "network/gal-2020-177-esbc-wettzell/input"
    quickly("transfer", *folder.glob("obs/WTZ*"), folder / "orbits", "--out", tmp_path)
    quickly("run", tmp_path, "--out", tmp_path)
    assert ResultFolder(tmp_path).open("composite").sizes["time"] == 12
    assert list(tmp_path.glob("navmsg/*.rnx"))
