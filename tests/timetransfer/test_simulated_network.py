"""Simulated networks, whose models were written apart from the solution's."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from pipeline.chain.transfer_day import join_day, solve_day
from pipeline.errors import InputError
from tests.timetransfer.simulated import errors, files_of, simulate, solved_day
from timetransfer import TransferError, TransferSettings
from timetransfer.network import ambiguities

SETTINGS = TransferSettings()


@pytest.fixture(scope="module")
def sixteen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sixteen")
    return folder, simulate(folder, stations=16, orbits={"kind": "true"})


def test_sixteen_stations_with_true_orbits(sixteen):
    folder, truth = sixteen
    solution = solved_day(folder)
    deviation, over_sigma = errors(solution, truth)
    assert deviation < 20e-12
    assert 0.5 < over_sigma < 2
    apart = solution.offset - truth.offset
    assert (apart - apart.mean("clock")).mean("time").std() < 2 * solution.level_sigma.mean()


def test_a_large_network_is_fixed_in_groups(sixteen, monkeypatch):
    monkeypatch.setattr(ambiguities, "GROUP_SIZE", 8)
    solution = solved_day(sixteen[0])
    assert solution.ambiguities_fixed > 0.5 and errors(solution, sixteen[1])[0] < 22e-12


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two_days")
    jump = {"kind": "phase_jump", "clock": "S003", "time": "24h", "size": 1e-3}
    truth = simulate(folder, days=2, events=[jump], stations=6, interval=60)
    return folder, truth, [solved_day(folder, day) for day in range(2)]


def through_a_file(dataset, path):
    dataset.to_netcdf(path)
    return xr.load_dataset(path)


def error_steps(products, truth):
    apart = (xr.concat(products, "time", join="outer", data_vars="all").offset - truth.offset).diff("time")
    return abs(apart - apart.median("clock"))


def test_neither_midnight_nor_a_new_prediction_is_a_jump(two_days):
    _, truth, (first, second) = two_days
    product, state = join_day(first, None, SETTINGS)
    steps = error_steps([product, join_day(second, state, SETTINGS)[0]], truth)
    ordinary = steps.median()
    assert steps.sel(time="2020-01-02T00:00").median() < 2 * ordinary
    assert steps.sel(time="2020-01-02T00:00", clock="S003") < 50e-12, "its own jump is kept, to picoseconds"
    assert steps.sel(time=np.arange("2020-01-01T06", "2020-01-03", 6, "M8[h]")).median() < 1.5 * ordinary
    unjoined = error_steps([product, join_day(second, None, SETTINGS)[0]], truth)
    assert unjoined.sel(time="2020-01-02T00:00").median() > 5 * ordinary


def test_the_sigma_follows_the_steps_between_predictions(tmp_path):
    truth = simulate(tmp_path, stations=6, interval=300, orbits={"radial": 0.08})
    assert 0.7 < errors(solved_day(tmp_path), truth)[1] < 1.4


def test_the_sigma_holds_the_drift_that_joining_adds(two_days):
    first, second = two_days[2]
    product, _ = join_day(second, join_day(first, None, SETTINGS)[1], SETTINGS)
    added = (product.offset - second.offset).sel(clock="S001") - (product.offset - second.offset).median(
        "clock"
    )
    excess = np.sqrt(product.sigma**2 - second.sigma**2).sel(clock="S001")
    assert float(excess.mean()) == pytest.approx(float(added.std()), rel=0.5, abs=0)


def test_solutions_and_states_survive_netcdf(two_days, tmp_path):
    first, second = two_days[2]
    _, state = join_day(first, None, SETTINGS)
    stored = through_a_file(second, tmp_path / "day.nc"), through_a_file(state, tmp_path / "state.nc")
    product, _ = join_day(*stored, SETTINGS)
    xr.testing.assert_equal(product, join_day(second, state, SETTINGS)[0])
    assert all(values.dims == ("time", "clock") and "units" in values.attrs for values in product.values())
    with pytest.raises(TransferError, match="newer version"):
        join_day(second, state.assign_attrs(format_version=99), SETTINGS)


def test_a_phase_that_is_reset_at_midnight_is_not_carried(two_days):
    _, truth, (first, second) = two_days
    product, state = join_day(first, None, SETTINGS)
    slips = xr.DataArray(
        np.random.default_rng(0).uniform(0.5, 3, state.edge_model.shape), state.edge_model.coords
    )
    reset = state.assign(
        edge_model=state.edge_model + slips, edge_geometry_free=state.edge_geometry_free + slips
    )
    steps = error_steps([product, join_day(second, reset, SETTINGS)[0]], truth)
    assert steps.sel(time="2020-01-02T00:00").drop_sel(clock="S003").max() < 0.3e-9


def test_the_phase_does_not_walk_away_from_the_code(two_days):
    """For two months, one station's links claim a step of 100 ps each midnight: 6 ns if nothing held it."""
    day = two_days[2][0].isel(time=slice(None, None, 24))
    model = day.edge_model.copy(data=np.zeros(day.edge_model.shape)) + 0.03 * (day.edge == "opening") * (
        day.station == "S001"
    )
    day = day.assign(
        edge_model=model,
        edge_sigma=0 * model + 0.005,
        edge_geometry_free=0 * model,
        edge_wide_lane=0 * model,
        edge_offset=xr.zeros_like(day.edge_offset),
    )
    state = None
    for number in range(60):
        later = np.timedelta64(number, "D")
        product, state = join_day(
            day.assign(edge_time=day.edge_time + later).assign_coords(time=day.time + later), state, SETTINGS
        )
    correction = (product.offset.values - day.offset.values)[0, day.get_index("clock").get_loc("S001")]
    assert correction == pytest.approx(1e-10 / (1 - np.exp(-1 / 5)), rel=0.05)


def test_unreadable_files(two_days, tmp_path):
    broken = tmp_path / "broken"
    broken.write_text("this is no GNSS file\n")
    files = files_of(two_days[0], 0)
    options = {"system": "E", "interval": 300, "end": np.datetime64("2020-01-01T02:00")}
    spoilt = replace(
        files, observations=files.observations | {"S001": [broken]}, orbits=[broken, *files.orbits]
    )
    solution = solve_day(spoilt, SETTINGS, **options)
    assert "broken" in json.loads(solution.left_out)["S001"]
    assert "orbit file left out" in solution.notes
    with pytest.raises(InputError, match="broken"):
        solve_day(replace(files, orbits=[broken]), SETTINGS, **options)
