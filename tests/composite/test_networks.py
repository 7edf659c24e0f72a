"""Pairwise input, and networks that fall apart."""

from functools import cache

import numpy as np
import pytest

from composite.codes import Status
from tests.composite.scenes import DAY, as_pairs, disturbed, events_of, jumps_of, run, simulate

AT = DAY + 100
NAMES = ["STA1", "STA2", "E01", "E02", "E03", "E04", "E05", "E07"]
ISLAND = ["E04", "E05", "E07"]


@cache
def scene():
    simulation = simulate(3, textbook=True)
    clocks = simulation.measured.sel(clock=sorted(NAMES))
    return simulation, clocks, run(simulation, clocks)


def departure(result):
    """From the result for the wide table."""
    return np.abs(result.offset - scene()[2].offset)


@pytest.mark.parametrize("pairs", [None, list(zip(NAMES[1:], NAMES, strict=False))], ids=["all", "chain"])
def test_closing_differences_give_the_wide_result(pairs):
    simulation, clocks, _ = scene()
    assert departure(run(simulation, as_pairs(clocks, pairs))).max() < 1e-12


def test_redundant_links_average_their_noise_out():
    simulation, clocks, wide = scene()
    result = run(simulation, as_pairs(clocks, noise=3e-11, missing=0.2))
    error = (result.offset - wide.offset).sel(clock=["E01", "E07"]).diff("clock")
    assert error.std() < 0.7 * 3e-11
    assert jumps_of(result).empty and len(events_of(result, "link")) <= 2


def test_biased_links_come_and_go_without_a_step():
    simulation, clocks, wide = scene()
    links = as_pairs(clocks, noise=3e-12, bias=1e-9)
    links.difference[AT : AT + 200, ::2] = np.nan
    result = run(simulation, links)
    assert events_of(result).empty
    assert np.abs((result.offset - wide.offset).diff("time")).max() < 3e-11


@pytest.mark.parametrize("epochs", [1, 2 * DAY])
def test_a_bad_link_is_blamed_and_not_its_clocks(epochs):
    simulation, clocks, _ = scene()
    links = as_pairs(clocks, noise=3e-12)
    good = run(simulation, links)
    links.difference[AT : AT + epochs, -1] += 5e-9
    result = run(simulation, links)
    events = events_of(result)
    assert set(events.clock) == {"STA1-STA2"} and events.time.iloc[0] == result.time.values[AT]
    assert abs(events["size"].iloc[0]) == pytest.approx(5e-9, rel=0.02)
    assert np.abs(result.offset - good.offset).max() < 2e-11


def test_a_clocks_jump_is_blamed_on_it_and_not_on_its_links():
    simulation, clocks, _ = scene()
    links = as_pairs(disturbed(clocks, "STA1", AT, phase=1e-6), noise=3e-12, missing=0.3)
    assert list(events_of(run(simulation, links)).clock) == ["STA1"]


def assert_split_and_joined(result):
    apart = result.sel(clock=ISLAND).isel(time=slice(AT, AT + 72))
    assert (apart.status == Status.ISLAND).all() and (apart.weight == 0).all()
    assert (departure(apart) < 4 * apart.sigma).all()
    assert departure(result).drop_sel(clock=ISLAND).max() < 2e-11
    assert sorted(events_of(result).clock) == ISLAND
    assert (result.weight.sel(clock=ISLAND)[-1] > 0).all()


def test_links_that_split_and_join():
    simulation, clocks, _ = scene()
    links = as_pairs(clocks)
    across = np.isin(links.clock_a, ISLAND) != np.isin(links.clock_b, ISLAND)
    links.difference.values[AT : AT + 72, across] = np.nan
    assert_split_and_joined(run(simulation, links))


def test_islands_of_a_wide_table():
    simulation, clocks, _ = scene()
    apart = clocks.clock.isin(ISLAND) & clocks.time.isin(clocks.time[AT : AT + 72])
    clocks = clocks.assign(
        offset=clocks.offset.where(~apart),
        island=apart * 70000,
        island_offset=clocks.offset.where(apart) + 1e-3,
    )
    assert_split_and_joined(run(simulation, clocks))


def test_satellites_seen_pass_by_pass_from_one_station():
    simulation = simulate(3, textbook=True)
    clocks = simulation.measured.drop_sel(clock="STA2").copy(deep=True)
    clocks["sigma"] = clocks.offset * 0 + 3e-10
    epochs, random = np.arange(3 * DAY), np.random.default_rng(1)
    for index, name in enumerate(clocks.clock.values[clocks.clock.values != "STA1"]):
        number, place = divmod(epochs + 7 * index, 168)
        clocks.offset.loc[{"clock": name}] += np.where(place < 70, random.normal(0, 3e-10, 8)[number], np.nan)
    result = run(simulation, clocks, steered=["STA1"])
    assert (result.offset.notnull() == clocks.offset.notnull()).all()
    assert jumps_of(result).empty
    assert np.abs(result.offset.sel(clock="STA1").diff("time")).max() < 4e-11


def test_clocks_sampled_less_often_than_the_table():
    simulation, clocks, _ = scene()
    slow = clocks.clock.isin(["STA2", "E01"]) & (clocks.time.dt.minute != 20)
    result = run(simulation, clocks.where(~slow))
    assert events_of(result).empty
    assert (result.status.sel(clock="E01")[4::12][12:] == Status.NOMINAL).all()
