"""Analysis centres' clock products. The events are those of each set's independent screen, EVENTS.md."""

import numpy as np
import pytest

from composite import combine
from tests.composite.scenes import (
    disturbed,
    events_of,
    halves_of,
    jumps_of,
    largest_move,
    real_clocks,
    split_ratios,
    timescale,
)

CODE_DAYS = "gal-2020-09-code-5d/COD*"


def assert_found(result, clock, kind, time, size, minutes=0):
    events = events_of(result, kind)
    near = abs(events.time - np.datetime64(time)) <= np.timedelta64(minutes, "m")
    (found,) = events[near & (events.clock == clock)]["size"]
    assert found == pytest.approx(size, rel=0.25, abs=0)


def test_two_halves_agree_as_means_with_hindsight_do(shared):
    clocks = real_clocks(shared, CODE_DAYS)
    ratios = [split_ratios(clocks, halves_of(clocks, seed), [1, 3, 12, 36]) for seed in range(4)]
    assert np.mean(ratios, axis=0).max() < 1.25
    assert ratios[0].max() < 1.25


@pytest.mark.parametrize(
    ("pattern", "interval"),
    [
        (CODE_DAYS, 300),
        ("gal-2020-01-wum-4d/*SP3*", 900),  # whose clocks all step by 400 ns at midnight
        ("gal-2020-06-25-with-broadcast/GRG*SP3*", 900),
        ("gal-2020-06-25-with-broadcast/*CLK*", 30),
    ],
)
def test_quiet_days_and_their_midnights_raise_no_alarm(shared, pattern, interval):
    result = combine(real_clocks(shared, pattern, interval=interval))
    assert jumps_of(result).empty
    assert np.abs(result.offset.diff("time", 2).median("clock")).max() < 1.5e-10


@pytest.mark.parametrize(
    ("kind", "change"), [("phase_jump", {"phase": 3e-10}), ("frequency_jump", {"frequency": 3e-13})]
)
def test_a_small_jump_put_into_the_heaviest_real_clock(shared, kind, change):
    clocks, at = real_clocks(shared, CODE_DAYS), 1000
    quiet = combine(clocks)
    heaviest = str(quiet.weight[at].idxmax().values)
    measured = disturbed(clocks, heaviest, at, **change)
    result = combine(measured)
    assert_found(result, heaviest, kind, clocks.time.values[at], *change.values())
    assert largest_move(timescale(clocks, quiet), timescale(measured, result), at) < 5e-11


def test_e15_fails(shared):
    result = combine(real_clocks(shared, "gal-2023-02-wum-3d/WUM*"))
    assert_found(result, "E15", "phase_jump", "2023-02-07T18:35", -553180e-9)
    assert_found(result, "E15", "frequency_jump", "2023-02-07T18:35", 1.3e-11)
    assert_found(result, "E15", "gap", "2023-02-08", 48 * 3600)
    assert set(events_of(result).clock) == {"E15"}


@pytest.mark.parametrize("centre", ["COD", "WUM"])
def test_e15_changes_frequency(shared, centre):
    result = combine(real_clocks(shared, f"gal-2023-11-code-wum-3d/{centre}*"))
    assert_found(result, "E15", "frequency_jump", "2023-11-27T09:15", 3e-13, minutes=90)
    assert len(jumps_of(result)) == 1


def test_two_clocks_of_which_one_is_swapped(shared):
    result = combine(real_clocks(shared, "gal-2012-tum-e11-e12-49d/tum*"))
    assert_found(result, "E11", "frequency_jump", "2012-11-01T16:20", 3e-10)
    assert_found(result, "E11", "frequency_jump", "2012-11-28T15:00", -3e-10)
    assert_found(result, "E12", "outlier", "2012-11-21T20:30", 8.4e-9)
    across_the_swap = result.frequency.sel(clock="E12", time=["2012-11-01T13:00", "2012-11-02T13:00"])
    assert abs(across_the_swap.diff("time")) < 1e-13


def test_gps_clocks(shared):
    result = combine(real_clocks(shared, "gps-2010-01-igs-final-8d/igs*", "G"))
    assert_found(result, "G22", "frequency_jump", "2010-01-01T20:00", 6.2e-13, minutes=90)
    assert_found(result, "G13", "phase_jump", "2010-01-07T06:45", 2.85e-9)
    assert_found(result, "G13", "outlier", "2010-01-06T22:30", 2.39e-9)
    assert_found(result, "G30", "gap", "2010-01-01T15:00", 9 * 3600)


def test_stations_most_of_which_are_quartz(shared):
    clocks = real_clocks(shared, "stations-2009-09-esa-3d/esa*", "G")
    result = combine(clocks)
    for time in ("2009-09-22T16:05", "2009-09-22T16:25"):
        assert_found(result, "NOVM", "phase_jump", time, -1600e-9)
    assert_found(result, "MDVJ", "phase_jump", "2009-09-23", -1.68e-9)
    assert_found(result, "MDVJ", "phase_jump", "2009-09-24", -2.82e-9)
    assert_found(result, "KOKV", "phase_jump", "2009-09-24", 0.58e-9)
    assert (result.offset.notnull() == clocks.offset.notnull()).all()
    step_noise = np.abs(result.offset.diff("time", 2)).median("time")
    assert result.weight.where(step_noise > 3e-9).max() == 0
    assert result.weight.where(step_noise < 3e-11).sum("clock").mean() > 0.8


def test_one_hour_of_hundreds_of_clocks(shared):
    clocks = real_clocks(shared, "stations-gal-hours/COD0R03*")
    result = combine(clocks)
    assert (result.offset.notnull() == clocks.offset.notnull()).all()
    np.testing.assert_allclose(result.weight.sum("clock"), 1)
    assert_found(result, "HOB2", "phase_jump", "2019-01-14T06:25", -0.29e-9)
