"""Local processes and a real Dask cluster on loopback."""

import os
import signal
import threading
import time

import pytest

from pipeline import InputError, ResultFolder, load_scenario
from pipeline.scheduling import open_workers
from pipeline.simulation import write_simulation
from tests.chain.support import assert_same_results, papertime, quickly, start_python

NETWORK = """
start = 2020-01-01
duration = "3d"

[[clocks]]
names = "galileo"
type = "passive_maser"

[network]
stations = 5
interval = "300s"
"""


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    (folder / "scenario.toml").write_text(NETWORK)
    write_simulation(load_scenario(folder / "scenario.toml"), folder)
    quickly("transfer", folder / "input", "--out", folder / "serial")
    return folder


def test_results_come_in_order_and_errors_come_whole():
    with open_workers(2) as workers:
        assert list(workers.map(abs, range(-20, 0))) == list(range(20, 0, -1))
        with pytest.raises(InputError, match="nowhere"):
            list(workers.map(load_scenario, ["demo", "nowhere"]))


def test_a_dead_local_worker_gets_a_message():
    with open_workers(2) as workers, pytest.raises(InputError, match="worker process died"):
        list(workers.map(os._exit, [1, 1]))


def test_dask_is_hidden_from_xarray_until_a_cluster_is_wanted():
    pytest.importorskip("distributed")
    program = """
import sys
from pipeline.scheduling.cluster import Cluster, hide_dask
hide_dask()
import xarray
xarray.Dataset({"a": ("time", [1.0])}, {"time": [1]}).to_netcdf(engine="netcdf4")
assert "dask" not in sys.modules
Cluster("tcp://127.0.0.1:no-port")
"""
    assert "InputError: no Dask scheduler answers" in start_python("-c", program).communicate()[1]


def test_two_workers_and_an_added_day_give_the_serial_result(tmp_path, network):
    files = [path for path in (network / "input").rglob("*.*") if not path.match("obs/*_2020003*")]
    papertime("transfer", *files, "--out", tmp_path, "--workers", 2, "--no-report")
    papertime("transfer", network / "input", "--out", tmp_path, "--workers", 2, "--no-report")
    assert ResultFolder(tmp_path).summary()["stages"]["transfer"]["days_computed"] == 1
    assert_same_results(tmp_path, network / "serial")


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path, network):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    killed = []

    def kill_a_busy_worker(cluster):
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            # Once the catalogue is there, the tasks are days of time transfer.
            busy = [worker for worker in list(cluster.scheduler.workers.values()) if worker.processing]
            if busy and (tmp_path / ".papertime/catalogue.json").exists():
                os.kill(busy[0].pid, signal.SIGKILL)
                killed.append(busy[0].pid)
            time.sleep(0.01)

    with distributed.LocalCluster(**options) as cluster:
        killer = threading.Thread(target=kill_a_busy_worker, args=(cluster,), daemon=True)
        killer.start()
        quickly("transfer", network / "input", "--out", tmp_path, "--scheduler", cluster.scheduler_address)
    assert killed
    assert_same_results(tmp_path, network / "serial")
