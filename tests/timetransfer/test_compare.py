"""`papertime compare` and its figures."""

import json

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from pipeline.cli.app import app
from pipeline.errors import InputError
from pipeline.formats.rinex_clock import write_clock
from pipeline.validation.compare import compare_clocks

NAMES = [f"E{number:02}" for number in range(1, 25)]


def clocks(values):
    times = np.datetime64("2020-01-01", "ns") + np.timedelta64(300, "s") * np.arange(len(values))
    return xr.Dataset(
        {"offset": (("time", "clock"), values)}, {"time": times, "clock": NAMES}, {"reference": "a test"}
    )


@pytest.fixture
def pair():
    """They differ by 20 ps of white noise, large constants and a common series; a fifth is missing."""
    rng = np.random.default_rng(0)
    reference = rng.normal(0, 1e-9, (288, 24)).cumsum(axis=0)
    product = (
        reference + rng.normal(0, 2e-11, (288, 24)) + rng.normal(0, 1e-7, 24) + rng.normal(0, 1e-7, (288, 1))
    )
    product[rng.random((288, 24)) < 0.2] = np.nan
    return clocks(product), clocks(reference)


def test_only_the_noise_is_left(pair):
    comparison = compare_clocks(*pair)
    assert comparison.deviation == pytest.approx(2e-11, rel=0.06)
    assert comparison.step_noise == pytest.approx(2e-11 * np.sqrt(2), rel=0.08)
    assert comparison.present == pytest.approx(0.8, abs=0.02)


def test_a_jump_in_one_clock_is_not_blamed_on_the_others(pair):
    product, reference = pair
    product["offset"][100:, 3] += 1e-6
    comparison = compare_clocks(product, reference)
    assert comparison.clocks.deviation.idxmax() == "E04"
    assert comparison.deviation == pytest.approx(2e-11, rel=0.1)


@pytest.mark.parametrize(
    ("part", "step", "message"),
    [
        ({"clock": [0]}, None, "two clocks in common"),
        ({"time": [0]}, None, "epochs in common"),
        ({}, 70, "70 s apart"),
    ],
)
def test_too_little_in_common(pair, part, step, message):
    with pytest.raises(InputError, match=message):
        compare_clocks(pair[0].isel(part), pair[1], step)


def test_the_command(pair, tmp_path):
    paths = [str(tmp_path / name) for name in ("ours.clk", "theirs.clk")]
    write_clock(pair[0].isel(clock=slice(1, None)), paths[0])
    write_clock(pair[1], paths[1])
    table = CliRunner().invoke(app, ["compare", *paths, "--step", "900"]).output
    figures = json.loads(CliRunner().invoke(app, ["compare", *paths, "--json"]).output)
    assert figures["deviation"] == pytest.approx(2e-11, rel=0.06)
    assert f"median  {figures['deviation'] * 1e12:14.1f}" in table
    assert "MAD at 900 s" in table and "Only in the reference: E01" in table
