"""Small inputs, and the command line in this process or in one of its own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from typer.testing import CliRunner

from pipeline import ResultFolder
from pipeline.cli.app import app

ROOT = Path(__file__).resolve().parents[2]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
NAMES = ("E01", "E02", "E03", "E04", "E05", "LAB1")


def papertime(*arguments, status=0):
    """What the command printed."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def quickly(command, *arguments, status=0):
    return papertime(command, *arguments, "--no-report", "--workers", 1, status=status)


def start_python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=ENVIRONMENT, text=True, stderr=subprocess.PIPE, **options)


def clock_table(days, names=NAMES, interval=900):
    """Maser-like clocks. A longer table starts with the same values as a shorter one."""
    count = round(days * 86400 / interval)
    elapsed = np.arange(count) * interval
    columns = {}
    for number, name in enumerate(names, start=1):
        steps = np.random.default_rng(number).normal(0, np.sqrt(7e-25 * interval), count)
        columns[name] = number * (1e-6 + 1e-13 * elapsed) + steps.cumsum()
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(elapsed, "s")
    return pd.DataFrame(columns, pd.Index(times, name="time"))


def saved(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(path, date_format="%Y-%m-%dT%H:%M:%S")
    return path


def product_stamps(folder, pattern="*/*.nc"):
    return {path.relative_to(folder).as_posix(): path.stat().st_mtime_ns for path in folder.glob(pattern)}


def assert_same_results(folder, other):
    ours, theirs = ResultFolder(folder), ResultFolder(other)
    assert ours.stages() == theirs.stages() != []
    for stage in ours.stages():
        xr.testing.assert_equal(ours.open(stage), theirs.open(stage))
        pd.testing.assert_frame_equal(ours.events(stage), theirs.events(stage))
