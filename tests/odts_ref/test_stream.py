"""Pieces, saved state and bad input."""

from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError

from odts_ref import Reference, ReferenceSettings, ReferencingError, refer
from tests.odts_ref.ensemble import START, as_odts, column, switches, true_clocks

SETTINGS = ReferenceSettings(
    master="STA1", backup_masters=["STA2"], schedule=[{"time": datetime(2020, 3, 2, 12), "mode": "master"}]
)


def eventful():
    truth = true_clocks(days=3)
    odts = as_odts(truth)
    odts["offset"] += np.random.default_rng(3).normal(0, 10e-12, odts["offset"].shape)
    column(odts, "STA1")[600:] += 3e-9
    column(odts, "STA2")[:250] = column(odts, "E01")[:400] = column(odts, "E02")[300:] = np.nan
    odts["offset"][700:705] = np.nan
    composite = truth.assign(generation=("time", (np.arange(truth.sizes["time"]) >= 350).astype(int)))
    return odts, composite.drop_isel(time=range(90, 130)).isel(time=slice(None, None, 2))


def between(clocks, first, last):
    minutes = (clocks["time"].values - START) / np.timedelta64(5, "m")
    return clocks.isel(time=(minutes >= first) & (minutes < last)).dropna(
        "clock", how="all", subset=["offset"]
    )


def test_pieces_with_changing_clocks_through_a_state_file_give_the_result_of_one_call(tmp_path):
    odts, composite = eventful()
    whole = refer(odts, composite, SETTINGS)
    assert whole.sizes["event"] >= 6
    state, logged = Reference(SETTINGS).state(), []
    for first, last in pairwise([0, 0, 1, 95, 120, 200, 351, 432, 601, 701, 703, 864]):
        state.to_netcdf(tmp_path / "state.nc")
        stream = Reference(SETTINGS, xr.load_dataset(tmp_path / "state.nc"))
        piece = stream.process(between(odts, first, last), between(composite, first, last))
        expected = whole.drop_dims("event").sel(time=piece["time"], clock=piece["clock"])
        xr.testing.assert_equal(piece.drop_dims("event"), expected)
        logged += [(first + epoch, *rest) for epoch, *rest in switches(piece)]
        state = stream.state()
    assert logged == switches(whole)


def test_the_order_of_the_clocks_changes_nothing():
    odts, composite = eventful()
    backwards = refer(odts.isel(clock=slice(None, None, -1)), composite, SETTINGS)
    xr.testing.assert_equal(backwards.sel(clock=odts["clock"]), refer(odts, composite, SETTINGS))


def test_a_state_is_a_snapshot():
    odts, composite = eventful()
    stream = Reference(SETTINGS)
    stream.process(between(odts, 0, 300), between(composite, 0, 300))
    state = stream.state()
    rest = between(odts, 300, 864), between(composite, 300, 864)
    first = stream.process(*rest)
    for _ in range(2):
        xr.testing.assert_equal(Reference(SETTINGS, state).process(*rest), first)


def test_the_mode_is_plain_text_in_a_file(tmp_path):
    refer(*eventful(), SETTINGS).to_netcdf(tmp_path / "reference.nc")
    modes = xr.load_dataset(tmp_path / "reference.nc")["mode"].values
    assert set(modes) == {"composite", "master", "none"}


def test_a_newer_state_is_refused():
    with pytest.raises(ReferencingError, match="format version 99"):
        Reference(state=Reference().state().assign_attrs(format_version=99))


def test_a_mistyped_master_is_named_with_a_suggestion_but_letter_case_is_free():
    odts = as_odts(true_clocks(days=1))
    with pytest.raises(ReferencingError, match=r"STAT1 is not in the ODTS solution: did you mean STA1"):
        refer(odts, None, ReferenceSettings(mode="master", master="STAT1"))
    assert refer(odts, None, ReferenceSettings(mode="master", master="sta1"))["master"][0] == "STA1"


def test_a_composite_that_lags_behind_is_refused():
    odts, composite = eventful()
    stream = Reference()
    stream.process(between(odts, 0, 50), None)
    with pytest.raises(ReferencingError, match="same stretch of time"):
        stream.process(between(odts, 50, 80), between(composite, 0, 80))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda odts: odts.isel(time=[0, 2, 1]), "out of order"),
        (lambda odts: odts.isel(clock=[0, 1, 0]), "two clocks named STA1"),
        (lambda odts: odts.rename(offset="phase"), "neither offset"),
        (lambda odts: odts.assign_coords(time=np.arange(odts.sizes["time"])), "not dates"),
    ],
)
def test_a_malformed_solution_is_refused(spoil, message):
    with pytest.raises(ReferencingError, match=message):
        refer(spoil(as_odts(true_clocks(days=1))))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mode": "master"}, "needs a master"),
        ({"schedule": [{"time": "2020-01-01T00:00", "mode": "master"}]}, "needs a master"),
        ({"schedule": 2 * [{"time": "2020-01-01T00:00", "mode": "composite"}]}, "two entries"),
        ({"frequency_limit": 0}, "greater than 0"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        ReferenceSettings(**settings)
