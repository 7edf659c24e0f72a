"""Real observations with faults put in: each must be survived, and said."""

import json

import numpy as np
import pytest
import xarray as xr

from pipeline.formats.source import read_source
from tests.timetransfer.real_sets import (
    GLOBAL,
    LIGHT,
    add_range,
    after,
    largest_change,
    largest_step,
    network,
    with_orbits,
    with_station,
)
from timetransfer import TransferError, TransferSettings, solve

DAY = np.datetime64("2016-02-13T00:00")
SPAN = {"start": DAY + np.timedelta64(8, "h"), "end": DAY + np.timedelta64(12 * 3600 - 1, "s")}
MINUTE = 602  # of the day, when the faults happen


@pytest.fixture(scope="module")
def inputs(shared):
    return network(shared, GLOBAL, ("BSHM", "POLV", "TLSE", "ZECK")) | SPAN


@pytest.fixture(scope="module")
def sound(inputs):
    return solve(**inputs)


@pytest.fixture(scope="module")
def high(sound):
    """A satellite that all stations see for an hour either side of the fault."""
    links = sound.links.sel(time=slice(DAY + MINUTE - 60, DAY + MINUTE + 60)).min("time")
    return next(name for name in links.clock.values[links.values == 4].tolist() if len(name) == 3)


def less_step(solution, clock, size):
    step = size * (solution.time >= DAY + MINUTE) * (solution.clock == clock)
    return solution.assign(offset=solution.offset - step)


@pytest.mark.parametrize("cycles", [(1, 0), (1, 1), (5, 4), (9, 7), (77, 60), (-1000, 123_456)])
def test_a_slip_is_repaired_even_at_a_lone_station(shared, high, cycles):
    def slip(observations):
        for name, count in zip(("L1", "L2"), cycles, strict=True):
            observations[name] = observations[name] + count * after(observations, MINUTE, high)
        return observations

    alone = network(shared, GLOBAL, ["ZECK"]) | SPAN
    assert largest_change(solve(**with_station(alone, "ZECK", slip)), solve(**alone)) < 5e-12


@pytest.mark.parametrize("samples_left", [1, 2, 3, None], ids=str)
def test_a_lone_stations_phases_jump_alike_at_an_arcs_end_or_as_a_spike(shared, high, samples_left):
    def spoilt(size):
        def spoil(observations):
            since = (observations.time - (DAY + 600)) / np.timedelta64(30, "s")
            own = observations.sv == high
            error = size * (own & (since >= 0) & (since < (samples_left or 1)))
            ended = xr.where(own & (since >= (samples_left or np.inf)), np.nan, 0.0)
            return add_range(observations, error + ended, "L")

        return solve(**with_station(network(shared, GLOBAL, ["ZECK"]) | SPAN, "ZECK", spoil))

    assert largest_step(spoilt(600.0), spoilt(0.0)) < 50e-12


def test_a_new_level_comes_after_a_gap_and_not_as_a_step(shared, high):
    def slip(observations):
        return observations.assign(L1=observations.L1 + 1000.4 * after(observations, MINUTE, high))

    solution = solve(**with_station(network(shared, GLOBAL, ["ZECK"]) | SPAN, "ZECK", slip))
    around = solution.offset.sel(clock=high, time=DAY + np.arange(600, 616, 5))
    assert around.isnull().values.tolist() == [False, True, True, False]


def test_a_cluster_whose_only_tie_changes_does_not_step(shared):
    inputs = network(shared, GLOBAL, ["HOB2", "TLSE", "TOW2", "ZECK"])
    solution = solve(**inputs, start=DAY + 19 * 60, end=DAY + 21 * 60)
    apart = solution.offset.sel(clock="ZECK") - solution.offset.sel(clock="HOB2")
    assert apart.count() > 15 and abs(apart.diff("time", 2)).max() < 3e-10


@pytest.mark.parametrize("lasting", [False, True], ids=["spike", "step"])
def test_the_network_catches_an_error_that_is_alike_in_all_observables(inputs, sound, high, lasting):
    def spoil(observations):
        end = 0 if lasting else after(observations, 601, high)
        return add_range(observations, 0.5 * (after(observations, 600, high) - end))

    assert largest_step(solve(**with_station(inputs, "ZECK", spoil)), sound) < 50e-12


@pytest.mark.parametrize(("kinds", "shown"), [("CP", 1e-3), ("CPL", 1e-3), ("L", 0.0)])
def test_a_millisecond_jump_that_software_has_added(inputs, sound, kinds, shown):
    jumped = solve(
        **with_station(inputs, "ZECK", lambda one: add_range(one, LIGHT * 1e-3 * after(one, MINUTE), kinds))
    )
    assert largest_change(less_step(jumped, "ZECK", shown), sound) < 10e-12
    assert ("the station's clock shows: ZECK (1)" in jumped.notes) == bool(shown)


@pytest.mark.parametrize(("station", "offset"), [("ZECK", -2e-3), ("TLSE", 1.4e-3)])
def test_a_clock_offset_that_software_has_added(shared, station, offset):
    """ZECK's own clock is 50 µs off, which does date its signals."""
    alone = network(shared, GLOBAL, [station])
    solution = solve(**with_station(alone, station, lambda one: add_range(one, LIGHT * offset)))
    restored = solution.assign(offset=solution.offset - offset * (solution.clock == station))
    assert largest_change(restored, solve(**alone)) < 10e-12
    assert f"that the time tags do not: {station}" in solution.notes


def test_time_tags_off_the_second(inputs, sound):
    def late(observations):
        return add_range(observations, LIGHT * 0.002).assign_coords(
            time=observations.time + np.timedelta64(2, "ms")
        )

    solution = solve(**with_station(inputs, "ZECK", late))
    assert (
        largest_change(solution.assign(offset=solution.offset - 0.002 * (solution.clock == "ZECK")), sound)
        < 5e-12
    )


@pytest.mark.parametrize("size", [3e-10, 1e-6, 1e-3])
def test_a_satellites_clock_jump_is_kept(inputs, sound, high, size):
    jumped = [
        add_range(one.copy(), -LIGHT * size * after(one, MINUTE, high)) for one in inputs["observations"]
    ]
    assert largest_change(less_step(solve(**inputs | {"observations": jumped}), high, size), sound) < 20e-12


@pytest.mark.parametrize("off", [30.0, 5000.0, None])
def test_a_wrong_or_missing_position(inputs, off):
    def moved(observations):
        return observations.assign_attrs(position=None if off is None else np.add(observations.position, off))

    headers = inputs | {"coordinates": None}
    solution = solve(**with_station(headers, "ZECK", moved))
    assert largest_change(solution, solve(**headers)) < 30e-12
    assert ("from the observations alone: ZECK" if off is None else "ZECK (by") in solution.notes


def test_wrong_catalogue_coordinates(inputs, sound):
    wrong = inputs["coordinates"].copy(deep=True)
    wrong["position"][wrong.station.values == "ZECK"] += 20.0
    solution = solve(**inputs | {"coordinates": wrong})
    assert largest_change(solution, sound) < 100e-12
    assert "the catalogue position is wrong, so it is estimated: ZECK (by 34." in solution.notes


def test_orbits_without_clocks(inputs, sound):
    solution = solve(**with_orbits(inputs, lambda one: one.drop_vars("clock_offset")))
    assert largest_change(solution, sound) < 20e-12
    assert "the orbits have no clocks" in solution.notes


def test_a_satellite_with_a_wrong_orbit_is_left_out(inputs, high):
    solution = solve(
        **with_orbits(inputs, lambda one: one.assign(position=one.position + 300.0 * (one.sv == high)))
    )
    without = solve(**inputs, settings=TransferSettings(exclude=[high]))
    assert high not in solution.clock and high not in without.clock
    assert largest_step(solution, without) < 50e-12
    assert f"do not fit the orbit: {high}" in solution.notes


def test_a_link_with_a_wrong_code_is_left_out(inputs, sound, high):
    solution = solve(
        **with_station(inputs, "ZECK", lambda one: add_range(one, 300.0 * after(one, 0, high), "CP"))
    )
    assert largest_step(solution, sound) < 50e-12
    assert "code disagrees with other stations': ZECK" in solution.notes


def garbled(observations):
    walk = np.random.default_rng(0).normal(0, 0.2, observations.L1.shape).cumsum(axis=0)
    return add_range(observations, xr.DataArray(walk, dims=("time", "sv")))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda one: one.drop_vars("L2"), "no GPS phase on the second frequency, L2"),
        (
            lambda one: one.assign_coords(time=one.time + np.timedelta64(7, "s")),
            "none of its epochs falls on",
        ),
        (garbled, "its phases do not fit the other stations'"),
    ],
)
def test_a_useless_station_is_left_out_with_the_cause(inputs, damage, cause):
    solution = solve(**with_station(inputs, "TLSE", damage))
    assert cause in json.loads(solution.left_out)["TLSE"]
    assert largest_step(solution, solve(**inputs, settings=TransferSettings(exclude=["tlse"]))) < 50e-12


def test_stations_that_share_no_satellite_are_not_linked(shared):
    solution = solve(**network(shared, GLOBAL, ("BRMU", "HOB2")) | SPAN)
    assert (
        solution.offset.sel(clock="BRMU").notnull().all() and solution.offset.sel(clock="HOB2").isnull().all()
    )
    assert (solution.island.sel(clock="HOB2") == 1).all()
    assert ((solution.island > 0) == solution.island_offset.notnull()).all()
    assert "the network falls apart" in solution.notes


def test_a_station_that_drops_out_moves_no_other_clock(inputs, sound):
    short = solve(**with_station(inputs, "POLV", lambda one: one.sel(time=slice(None, DAY + MINUTE))))
    assert abs((short.offset - sound.offset).sel(clock="ZECK").diff("time")).max() < 40e-12


def test_a_weak_geometry_gives_a_large_sigma(shared, sound):
    alone = solve(**network(shared, GLOBAL, ["ZECK"]) | SPAN | {"coordinates": None})
    assert alone.sigma.median() > 5 * sound.sigma.median()


@pytest.mark.parametrize("part", [{"time": [1200]}, {"sv": [4]}, {"time": slice(None, None, 120)}], ids=str)
def test_next_to_no_data_still_give_clocks_with_a_level_sigma(inputs, part):
    solution = solve(
        **inputs | {"observations": [one.isel(part) for one in inputs["observations"]], "start": None}
    )
    assert solution.offset.notnull().any() and solution.level_sigma.median() > 1e-10


def test_the_interval_does_not_change_the_clocks(inputs, sound):
    assert largest_change(solve(**inputs, interval=30), sound) < 20e-12
    assert solve(**inputs, interval=900).offset.equals(sound.offset[::3])


def test_a_delay_is_taken_off_its_station(inputs, sound):
    solution = solve(**inputs, settings=TransferSettings(delays={"zeck": 5e-8, "NONE": 0}))
    assert abs(sound.offset - solution.offset - 5e-8 * (sound.clock == "ZECK")).max() < 1e-15
    assert "not in the solution: NONE" in solution.notes


@pytest.mark.parametrize(("kind", "other"), [("DSB", "C1W"), ("OSB", "")])
def test_a_bias_product_is_applied(shared, high, kind, other):
    """TLSE has C1 and no P1. A delay in C1 makes a satellite's clock look late by 2.55 times as much."""
    alone = network(shared, GLOBAL, ["TLSE"]) | SPAN
    columns = {"kind": kind, "sv": high, "station": "", "other_observable": other}
    columns |= dict.fromkeys(("valid_from", "valid_until"), np.datetime64("NaT", "ns"))
    biases = xr.Dataset(
        {name: ("record", [value] * 2) for name, value in columns.items()}
        | {"observable": ("record", ["C1C", "C1W"]), "value": ("record", [1e-9, 0.0])}
    )
    change = solve(**alone, biases=biases).offset - solve(**alone).offset
    assert (change.sel(clock=high) - change.sel(clock="TLSE")).mean() == pytest.approx(2.546e-9, abs=1e-10)


@pytest.mark.filterwarnings("ignore")
def test_the_datasets_of_georinex(shared, tmp_path, inputs):
    georinex = pytest.importorskip("georinex")
    path = tmp_path / "suth0440.16o"
    path.write_bytes(read_source(shared / "network" / GLOBAL / "input/obs/suth0440.16d.Z").data)
    span = {"start": DAY, "end": DAY + 25}
    theirs = georinex.load(path, use="G", useindicators=True, tlim=("2016-02-13T00:00", "2016-02-13T00:30"))
    ours = network(shared, GLOBAL, ["SUTH"])["observations"][0]
    ours = ours.assign_attrs(antenna_type="", antenna_delta=np.zeros(3))
    one, other = (solve(**inputs | span | {"observations": [station]}) for station in (theirs, ours))
    assert "SUTH" in one.clock and largest_change(one, other) < 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interval": 7}, "must divide a day"),
        ({"system": "R"}, "must be E"),
        ({"system": "E"}, "no Galileo observations"),
        ({"orbits": []}, "no GPS orbits cover 2016-02-13 08:00:00"),
        ({"observations": []}, "there are no observations"),
        ({"start": DAY + 5000}, "no observations between the start and the end"),
    ],
)
def test_no_solution_is_a_plain_message(inputs, change, message):
    with pytest.raises(TransferError, match=message):
        solve(**inputs | change)
