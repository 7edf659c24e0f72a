"""Killed runs, full disks, two runs at once, foreign files and newer formats."""

import json
import signal
import subprocess

import netCDF4
import pytest
import xarray as xr

from pipeline import InputError
from pipeline.store import claim
from tests.chain.support import assert_same_results, clock_table, product_stamps, quickly, saved, start_python

# Every change to a result folder ends in a rename, so dying just before each in turn tries every state.
# Each attempt is a fork, which spares the imports.
KILLED_AT_EVERY_RENAME = """
import itertools, os, pathlib, shutil, signal, sys
import pipeline

table, work = map(pathlib.Path, sys.argv[1:3])
settings = pipeline.Settings(workers=1, report=False)
pipeline.run(table, work / "start", settings.model_copy(update={"interval": 1800}))
for renames in itertools.count(0, int(sys.argv[3])):
    shutil.copytree(work / "start", work / f"killed{renames}")
    if os.fork() == 0:
        count, rename = itertools.count(), os.replace
        os.replace = lambda *a: os.kill(os.getpid(), signal.SIGKILL) if next(count) == renames else rename(*a)
        pipeline.run(table, work / f"killed{renames}", settings)
        os._exit(0)
    if os.wait()[1] == 0:
        break
"""


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return saved(clock_table(2), tmp_path_factory.mktemp("input") / "clocks.csv")


@pytest.fixture(scope="module")
def undisturbed(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    quickly("run", table, "--out", folder)
    return folder


def assert_whole(folder):
    for path in folder.glob("[a-z]*/*.nc"):
        assert xr.load_dataset(path).sizes["time"]
    for path in folder.glob("[a-z]*/*.clk"):
        assert len(path.read_text().rsplit("\n", 2)[1]) in (59, 79)


def test_a_run_killed_at_any_moment_is_finished_by_the_next(tmp_path, table, undisturbed):
    process = start_python("-c", KILLED_AT_EVERY_RENAME, table, tmp_path, 3)
    assert process.wait() == 0, process.stderr.read()
    folders = list(tmp_path.glob("killed*"))
    assert len(folders) > 10
    for folder in folders:
        assert_whole(folder)
        quickly("run", table, "--out", folder)
        assert_same_results(folder, undisturbed)
        assert product_stamps(folder, "[a-z]*/*").keys() == product_stamps(undisturbed, "[a-z]*/*").keys()


def test_a_full_disk_gets_a_message_and_the_next_run_finishes(tmp_path, table, undisturbed):
    resource = pytest.importorskip("resource")

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    process = start_python("-m", "pipeline", "run", table, "--out", tmp_path, preexec_fn=limit_file_size)
    message = process.communicate()[1]
    assert process.returncode == 2
    assert "File too large" in message
    assert "Traceback" not in message
    assert_whole(tmp_path)
    quickly("run", table, "--out", tmp_path)
    assert_same_results(tmp_path, undisturbed)


def test_a_second_run_on_a_folder_is_refused_until_the_first_is_dead(tmp_path, table):
    holding = (
        "import sys\nfrom pipeline.store import claim\nwith claim(sys.argv[1]): print(flush=True); input()"
    )
    holder = start_python("-c", holding, tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    try:
        holder.stdout.readline()
        assert "another papertime run" in quickly("run", table, "--out", tmp_path, status=2)
    finally:
        holder.kill()
        holder.communicate()
    quickly("composite", table, "--out", tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "composite/events.csv", "reference/2024-03-01.clk"])
def test_a_foreign_file_is_never_replaced(tmp_path, table, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert f"{name}: papertime did not write this file" in quickly("run", table, "--out", tmp_path, status=2)
    assert (tmp_path / name).read_text() == "mine"


def test_foreign_files_survive_a_stage_being_redone(tmp_path, table):
    quickly("composite", table, "--out", tmp_path)
    (tmp_path / "composite/mine.nc").write_text("mine")
    quickly("composite", table, "--out", tmp_path, "--algorithm", "paper")
    assert (tmp_path / "composite/mine.nc").read_text() == "mine"


def test_a_removed_name_may_become_someone_elses(tmp_path):
    with claim(tmp_path) as folder:
        with folder.writing("a.txt") as temporary:
            temporary.write_text("ours")
        folder.remove("a.txt")
    (tmp_path / "a.txt").write_text("mine")
    with claim(tmp_path) as folder, pytest.raises(InputError, match="did not write"):
        folder.check("a.txt")


@pytest.mark.parametrize("newer", ["product", "summary"])
def test_a_newer_format_is_refused_and_left_as_it_is(tmp_path, table, newer):
    quickly("run", table, "--out", tmp_path)
    if newer == "product":
        xr.load_dataset(path := tmp_path / "composite/2024-03-02.nc").to_netcdf(path)
        with netCDF4.Dataset(path, "a") as product:
            product.format_version = 99
    else:
        (tmp_path / "summary.json").write_text(json.dumps({"format_version": 99}))
    before = product_stamps(tmp_path)
    for command in (["run", table, "--out", tmp_path], ["reference", tmp_path], ["navmsg", tmp_path]):
        assert "format version 99 is newer" in quickly(*command, status=2)
    assert product_stamps(tmp_path) == before
