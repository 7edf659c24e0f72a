"""Eq. 13 and Eq. 14 on simulated clocks."""

import numpy as np
import pytest
import xarray as xr

from odts_ref import ReferenceSettings, refer
from tests.odts_ref.ensemble import DAY, as_odts, column, reference_error, true_clocks

MASTER = ReferenceSettings(mode="master", master="STA1")


@pytest.mark.parametrize("settings", [None, MASTER])
def test_differences_between_clocks_stay_as_they_were(settings):
    truth = true_clocks()
    odts = as_odts(truth)
    column(odts, "STA1")[500:520] = np.nan
    shift = refer(odts, truth, settings)["offset"] - odts["offset"]
    assert np.array_equal(shift.isnull(), odts["offset"].isnull())
    assert (shift.max("clock") - shift.min("clock")).max() < 1e-17


@pytest.mark.parametrize("with_composite", [True, False])
def test_the_master_reads_exactly_zero(with_composite):
    truth = true_clocks()
    result = refer(as_odts(truth), truth if with_composite else None, MASTER)
    assert (column(result, "STA1") == 0).all()
    assert set(result["mode"].values) == {"master"}
    assert set(result["master"].values) == {"STA1"}
    assert result.sizes["event"] == 0


def test_the_composites_own_input_gives_its_offsets_also_for_clocks_outside_the_ensemble():
    truth = true_clocks()
    result = refer(as_odts(truth), truth.drop_sel(clock=["E01", "E02"]))
    assert abs(result["offset"] - truth["offset"]).max() < 1e-17
    assert set(result["mode"].values) == {"composite"}
    assert result.attrs["signals"] == "E1/E5a"


def test_eq_14_is_weighted_by_the_composites_uncertainties():
    truth = true_clocks()
    sigma = np.where(np.arange(14) < 3, 10e-12, 300e-12)
    composite = truth.copy(deep=True)
    composite["sigma"][:] = sigma
    composite["offset"] += np.random.default_rng(2).normal(size=truth["offset"].shape) * sigma
    error = reference_error(refer(as_odts(truth), composite), truth)[DAY:]
    assert error.std() < 1.15 * np.sum(sigma**-2) ** -0.5


@pytest.mark.parametrize("biased", [["E01", "E02", "E03", "E04"], ["STA1"], ["STA1", "STA2", "E05"]])
def test_biased_clocks_that_come_go_and_step_do_not_move_the_reference(biased):
    truth = true_clocks()
    odts = as_odts(truth)
    for number, name in enumerate(biased):
        column(odts, name)[:] += (2 + number) * 1e-9
        column(odts, name)[700 + number :] += 0.4e-9
        column(odts, name)[100 * number : 100 * number + 150] = np.nan
    assert abs(reference_error(refer(odts, truth), truth)).max() < 1e-13


def test_every_clock_may_be_biased_and_half_of_them_may_leave():
    truth = true_clocks()
    odts = as_odts(truth)
    odts["offset"] += np.linspace(-1e-9, 1e-9, 14)
    whole = reference_error(refer(odts, truth), truth)
    odts["offset"][DAY : 2 * DAY, :7] = np.nan
    left = (truth["offset"] - refer(odts, truth)["offset"]).isel(clock=slice(7, None)).median("clock")
    assert np.ptp((left - whole)[DAY - 1 : DAY + 2].values) < 1e-12


def test_a_wrong_start_is_drawn_back_to_the_majority_within_the_frequency_limit():
    truth = true_clocks(days=6)
    odts = as_odts(truth)
    column(odts, "E01")[:] += 1e-9
    odts["offset"][0, np.arange(14) != 2] = np.nan
    error = reference_error(refer(odts, truth), truth)[1:]
    assert error[0] == pytest.approx(1e-9, rel=1e-3, abs=0)
    assert abs(np.diff(error)).max() <= 1.001 * 2e-14 * 300
    assert abs(error[-1]) < 1e-12


@pytest.mark.parametrize(
    ("odts_epochs", "composite_epochs"),
    [(slice(None), slice(None, None, 10)), (slice(3, None, 10), slice(None, None, 10))],
    ids=["finer", "never coinciding"],
)
def test_the_composite_is_carried_to_other_epochs(odts_epochs, composite_epochs):
    truth = true_clocks(days=1, interval=30)
    result = refer(as_odts(truth).isel(time=odts_epochs), truth.isel(time=composite_epochs))
    assert set(result["mode"].values) == {"composite"}
    assert abs(reference_error(result, truth)).max() < 15e-12


def test_a_coarser_solution_uses_the_epochs_that_it_shares():
    truth = true_clocks()
    result = refer(as_odts(truth).isel(time=slice(None, None, 3)), truth)
    assert abs(reference_error(result, truth)).max() < 1e-17


def test_pairwise_differences_with_a_loop_a_lost_link_and_an_island():
    truth = true_clocks(days=1, satellites=3)
    pairs = [("STA1", "STA2"), ("STA2", "E01"), ("E01", "STA1"), ("E01", "E02"), ("E03", "E02")]
    difference = np.stack([column(truth, a) - column(truth, b) for a, b in pairs], axis=1)
    difference[10, 0] = difference[20, 3] = np.nan
    a, b = np.array(pairs).T
    links = xr.Dataset(
        {"difference": (("time", "link"), difference)},
        {"time": truth["time"], "clock_a": ("link", a), "clock_b": ("link", b)},
    )
    result = refer(links, truth)
    assert abs(result["offset"] - truth["offset"]).max() < 1e-17
    assert result["offset"].isnull().sum() == 2
    assert result["offset"].sel(clock=["E02", "E03"])[20].isnull().all()
    assert "cut off" in result.attrs["notes"]


def test_a_loop_that_does_not_close_is_adjusted_by_its_sigmas():
    links = xr.Dataset(
        {"difference": (("time", "link"), [[1e-9, 4e-9]]), "sigma": (("time", "link"), [[1e-12, 2e-12]])},
        {
            "time": [np.datetime64("2020-01-01", "ns")],
            "clock_a": ("link", ["B", "B"]),
            "clock_b": ("link", ["A", "A"]),
        },
    )
    result = refer(links, None, ReferenceSettings(mode="master", master="A"))
    assert column(result, "B")[0] == pytest.approx(1.6e-9, rel=1e-12, abs=0)
