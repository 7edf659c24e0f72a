"""Real clock products of IGS analysis centres."""

import numpy as np
import pytest

from composite import combine
from odts_ref import ReferenceSettings, refer
from pipeline import load_clocks
from tests.odts_ref.centres import agreement, load_pair


@pytest.fixture(scope="module")
def code(shared):
    return load_clocks(sorted((shared / "clocks" / "gal-2023-11-code-wum-3d").glob("COD*")), "E")


@pytest.mark.parametrize("pair", ["CODE, Wuhan", "CODE, GFZ"])
def test_another_centres_clocks_follow_the_composite_whatever_biased_satellites_do(shared, pair):
    found = agreement(*load_pair(shared, pair))
    # The centres' clocks differ by some 0.1 ns each, and their median by up to as much.
    assert found.offset < 150e-12
    assert found.step < 50e-12
    assert found.moved_in_a_step < 10e-12
    assert found.plain_mean_step > 150e-12


def test_the_composites_own_input_gives_the_composites_offsets(code):
    composite = combine(code)
    result = refer(code, composite)
    assert abs(result["offset"] - composite["offset"]).max() < 1e-12
    assert set(result["mode"].values) == {"composite"}


def test_the_one_master_that_fails_is_e15_which_jumps_in_frequency(code):
    failed = {}
    for name in code["clock"].values:
        result = refer(code, None, ReferenceSettings(mode="master", master=name))
        if result.sizes["event"]:
            failed[name] = result["event_time"].values[0]
        else:
            assert (result["offset"].sel(clock=name) == 0).all()
    assert list(failed) == ["E15"]
    # Three-hour medians of its frequency put the jump near 09:15, to an hour and a half.
    assert abs(failed["E15"] - np.datetime64("2023-11-27T09:15")) < np.timedelta64(90, "m")
