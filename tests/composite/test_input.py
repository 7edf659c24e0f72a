"""Odd input gives a result, and bad input a message."""

import numpy as np
import pytest
import xarray as xr

from composite import ClockOverride, CompositeClock, CompositeError, CompositeSettings, Noise, combine
from tests.composite.scenes import as_pairs, events_of, simulate


@pytest.fixture(scope="module")
def clocks():
    return simulate(1).measured


@pytest.mark.parametrize("algorithm", ["robust", "paper", "greenhall"])
@pytest.mark.parametrize(("epochs", "count"), [(1, 26), (2, 2), (3, 26), (12, 3), (288, 1), (288, 2)])
def test_few_epochs_or_few_clocks(clocks, epochs, count, algorithm):
    few = clocks.isel(time=slice(epochs), clock=slice(count))
    result = combine(few, CompositeSettings(algorithm=algorithm))
    assert result.offset.notnull().all()
    np.testing.assert_allclose(result.weight.sum("clock"), 1)
    assert events_of(result).empty


@pytest.mark.parametrize("algorithm", ["robust", "paper", "igs", "brown", "greenhall"])
def test_noiseless_clocks(clocks, algorithm):
    lines = xr.zeros_like(clocks[["offset"]]) + xr.DataArray(
        np.outer(np.arange(288), np.arange(26)) * 1e-9, dims=("time", "clock")
    )
    result = combine(lines, CompositeSettings(algorithm=algorithm))
    np.testing.assert_allclose(result.offset, lines.offset, rtol=0, atol=1e-13)


def test_a_reference_that_is_a_column_or_wild(clocks):
    steered = CompositeSettings(steered=("STA1", "STA2"))
    expected = combine(clocks, steered).offset
    wild = xr.DataArray(np.cumsum(np.random.default_rng(1).normal(0, 1e-6, 288)), dims="time")
    for reference in (clocks.offset.sel(clock="E11", drop=True), wild):
        result = combine(clocks.assign(offset=clocks.offset - reference), steered)
        np.testing.assert_allclose(result.offset, expected, rtol=0, atol=1e-12)


def test_empty_rows_and_columns(clocks):
    holed = clocks.copy(deep=True)
    holed.offset[:90] = holed.offset[200:205] = holed.offset[:, 5] = np.nan
    result = combine(holed)
    assert (result.offset.notnull() == holed.offset.notnull()).all()
    np.testing.assert_array_equal(
        result.offset.dropna("clock", how="all"), combine(holed.dropna("clock", how="all")).offset
    )


def test_the_warm_up_is_held_back(clocks):
    stream = CompositeClock()
    lengths = [stream.process(clocks.isel(time=[epoch])).sizes["time"] for epoch in range(75)]
    assert lengths == [0] * 72 + [73, 1, 1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda clocks: clocks.isel(time=[0, 2, 1]), "epochs must rise, but 2020-01-01T00:05"),
        (lambda clocks: clocks.isel(clock=[0, 1, 1]), "more than one clock is called"),
        (lambda clocks: clocks.rename(offset="phase"), "need `offset"),
        (lambda clocks: clocks.isel(clock=0), "dimensions"),
        (lambda clocks: clocks.assign_coords(time=np.arange(288)), "datetime64"),
        (lambda clocks: clocks * np.nan, "no values"),
        (lambda clocks: clocks + np.inf, "infinite"),
        (lambda clocks: as_pairs(clocks, [("E01", "E01")]), "E01 to itself"),
        (lambda clocks: as_pairs(clocks, [("E01", "E02")] * 2), "given twice"),
    ],
)
def test_bad_input(clocks, spoil, message):
    with pytest.raises(CompositeError, match=message):
        combine(spoil(clocks))


def test_a_refused_piece_leaves_the_stream_as_it_was(clocks):
    stream = CompositeClock()
    stream.process(clocks.isel(time=slice(100)))
    with pytest.raises(CompositeError, match="must rise"):
        stream.process(clocks.isel(time=slice(99, None)))
    later = stream.process(clocks.isel(time=slice(100, None)))
    np.testing.assert_array_equal(later.offset, combine(clocks).offset[100:])


def test_unknown_names(clocks):
    settings = CompositeSettings(steered=("sta1",))
    with pytest.raises(CompositeError, match=r"`steered` names sta1 \(did you mean STA1\?\)"):
        combine(clocks, settings)
    stream = CompositeClock(settings)  # where the clock may yet appear
    stream.process(clocks)
    assert "`steered` names sta1" in stream.finish().attrs["notes"]
    with pytest.raises(CompositeError, match=r"preset cesium \(did you mean caesium\?\)"):
        CompositeClock(
            CompositeSettings(presets={"caesium": Noise()}, overrides={"A": ClockOverride(preset="cesium")})
        )


def test_a_state_that_does_not_fit(clocks):
    stream = CompositeClock()
    stream.process(clocks)
    state = stream.state()
    for settings, given, message in [
        (None, state.assign_attrs(composite_state_version=99), "format version 99, newer"),
        (None, clocks, "not the saved state"),
        (None, state.drop_vars("clocks_q"), "damaged"),
        (CompositeSettings(algorithm="igs"), state, "another `algorithm`"),
    ]:
        with pytest.raises(CompositeError, match=message):
            CompositeClock(settings, given)
