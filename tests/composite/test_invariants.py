"""What must hold for any ensemble with any events, on seeded random ones."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from composite import CompositeClock, CompositeSettings, combine
from tests.composite.scenes import as_pairs, disturbed, events_of, simulate

EPOCHS = 320
examples = settings(derandomize=True, deadline=None, max_examples=20, database=None)
algorithms = st.sampled_from(["robust", "robust", "paper", "igs", "brown", "greenhall"])
changes = st.one_of(
    st.fixed_dictionaries({"phase": st.sampled_from([3e-10, -1e-6, 1e-3])}),
    st.fixed_dictionaries({"spike": st.sampled_from([1e-9, -1e-4])}),
    st.fixed_dictionaries({"frequency": st.sampled_from([3e-13, -1e-10])}),
    st.fixed_dictionaries({"noise": st.sampled_from([2e-10, 1e-7])}),
    st.fixed_dictionaries({"lost": st.integers(1, EPOCHS)}),
)


@st.composite
def ensembles(draw):
    """Wide clocks with up to four events, and settings. Most clocks stay sound, so that no vote is tied."""
    random, count = np.random.default_rng(draw(st.integers(0, 2**31))), draw(st.integers(7, 12))
    seconds = np.cumsum(random.choice([300, 300, 300, draw(st.sampled_from([300, 660]))], EPOCHS))
    steps = random.normal(size=(EPOCHS, count)) * 10 ** random.uniform(-11.5, -10.5, count)
    rates = np.where(np.arange(count) < 2, 0, random.normal(0, 1e-11, count))
    offset = np.cumsum(steps, axis=0) + random.normal(0, 1e-4, count) + rates * seconds[:, None]
    names = [f"E0{index}" if 2 <= index < 7 else f"C{index}" for index in range(count)]
    time = np.datetime64("2024-02-28T12:00", "ns") + seconds * np.timedelta64(1, "s")
    clocks = xr.Dataset({"offset": (("time", "clock"), offset)}, {"time": time, "clock": names})
    for change in draw(st.lists(changes, max_size=4)):
        name, at = draw(st.sampled_from(["C0", "E02", "E03"])), draw(st.integers(1, EPOCHS - 1))
        clocks = disturbed(clocks, name, at, **change)
    chosen = CompositeSettings(
        algorithm=draw(algorithms),
        steered=draw(st.sampled_from([(), ("C0", "C1")])),
        strategy=draw(st.sampled_from(["correct", "reject"])),
    )
    return clocks, chosen


def in_pieces(clocks, chosen, cuts, reload=lambda state: state):
    state, results = None, []
    for first, last in zip([0, *cuts], [*cuts, None], strict=True):
        stream, piece = CompositeClock(chosen, state), clocks.isel(time=slice(first, last))
        results.append(stream.process(piece.dropna("clock" if "clock" in piece.dims else "link", how="all")))
        stream.finish()  # must change nothing
        state = reload(stream.state())
    return [*results, CompositeClock(chosen, state).finish()]


def assert_same(pieces, whole):
    for piece in pieces:
        expected = whole.drop_dims("event").sel(time=piece.time, clock=piece.clock)
        xr.testing.assert_equal(piece.drop_dims("event"), expected)
    assert sum(piece.sizes["time"] for piece in pieces) == whole.sizes["time"]
    found = sorted(str(event[1:]) for piece in pieces for event in events_of(piece).itertuples())
    assert found == sorted(str(event[1:]) for event in events_of(whole).itertuples())


@examples
@given(ensembles())
def test_offsets_keep_the_measured_differences_and_weights_are_weights(ensemble):
    clocks, chosen = ensemble
    result = combine(clocks, chosen)
    assert (result.offset.notnull() == clocks.offset.notnull()).all()
    assert ((clocks.offset - result.offset).std("clock") < 1e-17).all()
    assert ((result.sigma > 0) == clocks.offset.notnull()).all()
    np.testing.assert_allclose(result.weight.sum("clock"), 1)
    assert (result.weight.where(clocks.offset.isnull(), 0) == 0).all()
    if chosen.algorithm not in ("brown", "greenhall"):  # whose weights are implicit
        assert result.weight.min() >= 0 and result.weight.max() <= 0.7


@examples
@given(ensembles(), st.sampled_from([1e-10, 1e-7, 1e-3]))
def test_the_reference_does_not_matter_after_the_warm_up(ensemble, size):
    clocks, chosen = ensemble
    series = np.random.default_rng(0).normal(0, size, EPOCHS) * (np.arange(EPOCHS) >= 72)
    one, other = combine(clocks, chosen), combine(clocks + xr.DataArray(series, dims="time"), chosen)
    np.testing.assert_allclose(one.offset, other.offset, rtol=0, atol=1e-12)
    assert events_of(one).drop(columns="size").equals(events_of(other).drop(columns="size"))


@examples
@given(ensembles(), st.randoms())
def test_the_order_of_the_clocks_does_not_matter(ensemble, random):
    clocks, chosen = ensemble
    order = random.sample(list(clocks.clock.values), clocks.sizes["clock"])
    xr.testing.assert_equal(
        combine(clocks.sel(clock=order), chosen), combine(clocks, chosen).sel(clock=order)
    )


@examples
@given(ensembles(), st.integers(72, EPOCHS))
def test_the_future_does_not_matter(ensemble, epochs):
    clocks, chosen = ensemble
    early, whole = combine(clocks.isel(time=slice(epochs)), chosen), combine(clocks, chosen)
    xr.testing.assert_equal(early.drop_dims("event"), whole.drop_dims("event").isel(time=slice(epochs)))


@examples
@given(ensembles(), st.lists(st.integers(0, EPOCHS), max_size=3), st.booleans())
def test_pieces_give_the_one_shot_result(ensemble, cuts, pairwise):
    clocks, chosen = ensemble
    clocks = as_pairs(clocks, noise=1e-11, missing=0.2) if pairwise else clocks
    assert_same(in_pieces(clocks, chosen, sorted(cuts)), combine(clocks, chosen))


@examples
@given(ensembles())
def test_a_clock_outside_the_ensemble_has_no_influence(ensemble):
    clocks, chosen = ensemble
    members = [name for name in clocks.clock.values.tolist() if name != "E02"]
    chosen = chosen.model_copy(update={"clocks": tuple(members)})
    with_it, without = combine(clocks, chosen), combine(clocks.sel(clock=members), chosen)
    np.testing.assert_array_equal(with_it.offset.sel(clock=members), without.offset)


@pytest.mark.parametrize("algorithm", ["robust", "paper"])
def test_the_state_survives_a_file_and_does_not_grow(algorithm, tmp_path):
    clocks = disturbed(simulate(2).measured, "E01", 299, phase=1e-9)
    chosen, sizes = CompositeSettings(algorithm=algorithm, steered=("STA1", "STA2")), []

    def through_a_file(state):
        sizes.append(state.nbytes)
        state.to_netcdf(tmp_path / "state.nc")
        return xr.load_dataset(tmp_path / "state.nc")

    assert_same(in_pieces(clocks, chosen, [40, 300], through_a_file), combine(clocks, chosen))
    assert sizes[1] == sizes[2]
