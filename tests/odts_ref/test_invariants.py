"""What must hold whatever befalls the clocks."""

import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from odts_ref import Reference, ReferenceSettings
from tests.odts_ref.ensemble import as_odts, reference_error, true_clocks

TRUTH = true_clocks(days=1, satellites=8)
EPOCHS, CLOCKS = TRUTH["offset"].shape
SETTINGS = [
    ReferenceSettings(),
    ReferenceSettings(master="STA2"),
    ReferenceSettings(mode="master", master="STA1", backup_masters=["E01", "STA2"]),
]
spans = st.tuples(st.integers(24, EPOCHS), st.integers(1, 60))
faults = st.tuples(spans, st.integers(0, 3), st.sampled_from([np.nan, 1e-9, -3e-7, 1e-3]))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(SETTINGS),
    st.lists(faults, max_size=8),
    st.lists(spans, max_size=3),
    st.integers(0, EPOCHS),
)
def test_the_reference_is_continuous_and_indifferent_to_where_it_is_cut(chosen, faults, outages, cut):
    truth, composite = TRUTH.copy(deep=True), TRUTH.copy(deep=True)
    for (start, length), clock, size in faults:
        truth["offset"][start : start + length, clock] += size
    composite["offset"][:] = truth["offset"]
    for start, length in outages:
        composite["offset"][start : start + length] = np.nan
    odts = as_odts(truth)

    whole = Reference(chosen).process(odts, composite)
    assert np.array_equal(whole["offset"].isnull(), odts["offset"].isnull())
    assert abs(np.diff(reference_error(whole, truth))).max() < 50e-12

    first = Reference(chosen)
    first.process(odts.isel(time=slice(cut)), composite.isel(time=slice(cut)))
    rest = odts.isel(time=slice(cut, None)), composite.isel(time=slice(cut, None))
    second = Reference(chosen, first.state()).process(*rest)
    xr.testing.assert_equal(second.drop_dims("event"), whole.drop_dims("event").isel(time=slice(cut, None)))
