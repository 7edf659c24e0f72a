"""The real networks against analysis centres' clocks, with default settings."""

import json

import numpy as np
import pytest

import navmsg
from pipeline.formats.rinex_nav import read_navigation
from pipeline.validation.compare import compare_clocks
from pipeline.validation.stability import oadev
from tests.timetransfer.real_sets import (
    GLOBAL,
    MIDNIGHT,
    NIST,
    WETTZELL,
    largest_change,
    midnight_steps,
    network,
    reference_clocks,
    with_noisy_clocks,
    with_orbits,
)
from tests.timetransfer.simulated import errors
from timetransfer import TransferSettings, solve


@pytest.fixture(scope="module")
def worldwide(shared):
    return solve(**network(shared, GLOBAL))


def test_the_global_network_against_esa(shared, worldwide):
    comparison = compare_clocks(worldwide, reference_clocks(shared, GLOBAL), step=900)
    assert comparison.deviation < 65e-12
    assert comparison.step_noise < 22e-12
    assert comparison.present > 0.99 and comparison.clocks.sizes["clock"] == 31
    assert json.loads(worldwide.left_out) == {} and "orbit error" not in worldwide.notes
    assert 0.7 < errors(worldwide, reference_clocks(shared, GLOBAL))[1] < 1.4


def test_an_orbit_that_is_a_metre_off_shows_in_the_sigma(shared, worldwide):
    def shifted(orbits):
        return orbits.assign(position=orbits.position + 0.6 * (orbits.sv == "G17"))

    solution = solve(**with_orbits(network(shared, GLOBAL), shifted))
    change = solution.offset - worldwide.offset
    scatter = (change - change.median("clock")).std("time")
    assert "its clock a large sigma: G17 (" in solution.notes
    assert 0.5 < scatter.sel(clock="G17") / solution.sigma.sel(clock="G17").mean() < 2
    assert scatter.median() < 20e-12


def test_the_satellites_constants_are_those_of_the_code_that_esa_uses(shared, worldwide):
    """Eleven of the stations have no P1, and its bias against C1 would put them nanoseconds off."""
    apart = worldwide.offset - reference_clocks(shared, GLOBAL).offset
    assert abs(apart - apart.median("clock")).median() < 0.45e-9


def test_two_masers(worldwide):
    phase = worldwide.offset.sel(clock="BADG") - worldwide.offset.sel(clock="ZECK")
    assert oadev(phase.values, 300.0, [300.0]).value[0] < 5e-14


def test_the_reference_is_smooth_and_near_the_orbit_files(shared, worldwide):
    assert np.abs(np.diff(worldwide.offset.sel(clock="BADG"), 2)).max() < 2e-10
    assert abs((worldwide.offset - reference_clocks(shared, GLOBAL).offset).median("clock")).max() < 2e-9


def test_the_notes_name_what_is_missing_or_odd(worldwide):
    for note in (
        "orbits used: ESOC final",
        "no ocean loading coefficients: HNPT",
        "observed, but left out for lack of an orbit: G04",
        "which the station's clock shows: LHAZ (28), TOW2 (3)",
    ):
        assert note in worldwide.notes


def test_noise_on_the_orbit_files_clocks_changes_nothing(shared, worldwide):
    assert largest_change(solve(**with_noisy_clocks(network(shared, GLOBAL))), worldwide) < 5e-12


def test_fixing_ambiguities_measures_better(shared, worldwide):
    floating = solve(**network(shared, GLOBAL), settings=TransferSettings(fix_ambiguities=False))
    fixed, free = (
        compare_clocks(one, reference_clocks(shared, GLOBAL)).deviation for one in (worldwide, floating)
    )
    assert floating.ambiguities_fixed == 0 and worldwide.ambiguities_fixed > 0.7
    assert fixed < 0.8 * free < 0.8 * 120e-12


def test_the_global_network_without_any_metadata(shared):
    bare = solve(**network(shared, GLOBAL) | {"antennas": (), "coordinates": None, "loading": None})
    assert compare_clocks(bare, reference_clocks(shared, GLOBAL)).deviation < 150e-12
    assert "the header position is wrong, so it is estimated: BSHM" in bare.notes
    assert "no satellite antenna calibration: G01, G02" in bare.notes


@pytest.mark.parametrize(("name", "most"), [(NIST, 17e-12), (WETTZELL, 26e-12)])
def test_galileo_from_one_station(shared, name, most):
    solution = solve(**network(shared, name) | {"system": None})
    assert solution.signals == "E1/E5a"
    assert compare_clocks(solution, reference_clocks(shared, name), step=300).step_noise < most
    assert 0.5 < errors(solution, reference_clocks(shared, name))[1] < 2


def test_broadcast_orbits(shared):
    records = read_navigation(shared / "network" / NIST / "reference/BRDC00IGS_R_20230010000_01D_MN.rnx.gz")
    solution = solve(**network(shared, NIST) | {"orbits": navmsg.tabulate(records, "E")})
    comparison = compare_clocks(solution, reference_clocks(shared, NIST), step=300)
    assert comparison.step_noise < 25e-12 and comparison.deviation < 0.5e-9


def test_midnight_is_an_ordinary_step(shared):
    joined = midnight_steps(solve(**network(shared, MIDNIGHT), interval=30))
    apart = solve(**network(shared, MIDNIGHT), interval=30, settings=TransferSettings(continuity_memory=0))
    assert len(joined) >= 10 and joined.max() < 2
    assert midnight_steps(apart).max() > 4
