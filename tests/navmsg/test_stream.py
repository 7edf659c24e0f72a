"""Causality, pieces and saved state."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from navmsg import MessageGenerator, NavmsgError, NavmsgSettings, generate
from tests.navmsg.simulated import HOUR, at, clocks, disturbed, elapsed


def eventful(system, interval, seed):
    """Jumps, a step of the reference, a late and a lost satellite, irregular epochs and a missing day."""
    data = clocks(60, 5, interval, system=system, seed=seed)
    data = disturbed(data, lambda t: 2e-8 * (t >= 5 * HOUR) + 1e-12 * np.maximum(t - 9 * HOUR, 0))
    data = disturbed(data, lambda t: 1e-7 * (t >= 7 * HOUR), range(5))
    t, random = elapsed(data), np.random.default_rng(seed)
    data["offset"].values[t < 3 * HOUR, 1] = np.nan
    data["offset"].values[t > 11 * HOUR, 4] = np.nan
    data["offset"].values[random.random(data["offset"].shape) < 0.05] = np.nan
    return data.isel(time=(random.random(len(t)) < 0.8) & ((t < 14 * HOUR) | (t > 50 * HOUR)))


def joined(pieces, like):
    pieces = [piece.reindex(clock=like["clock"], fill_value={"status": 0}) for piece in pieces]
    return xr.concat([piece for piece in pieces if piece.sizes["time"]], "time")


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    system=st.sampled_from("EG"),
    interval=st.sampled_from([120, 300, 900]),
    age=st.sampled_from([0, 450, 6000]),
    cuts=st.lists(st.floats(0, 1), min_size=1, max_size=6),
    seed=st.integers(0, 99),
)
def test_pieces_give_the_result_of_one_shot(system, interval, age, cuts, seed):
    data, chosen = eventful(system, interval, seed), NavmsgSettings(age_of_data=age)
    whole, pieces, state = generate(data, settings=chosen), [], None
    count = data.sizes["time"]
    for epochs in np.split(np.arange(count), sorted(int(cut * count) for cut in cuts)):
        generator = MessageGenerator(chosen, state)
        pieces.append(generator.process(data.isel(time=epochs).dropna("clock", how="all")))
        state = generator.state()
    xr.testing.assert_equal(joined(pieces, whole), whole)


def test_a_state_survives_a_netcdf_file_and_does_not_grow(tmp_path):
    data, chosen = clocks(96), NavmsgSettings(age_of_data=1800)
    generator, pieces, sizes = MessageGenerator(chosen), [], []
    for day in [slice(0), *(slice(start, start + 288) for start in range(0, 1152, 288))]:
        pieces.append(generator.process(data.isel(time=day)))
        generator.state().to_netcdf(tmp_path / "state.nc")
        sizes.append(generator.state().nbytes)
        generator = MessageGenerator(chosen, xr.load_dataset(tmp_path / "state.nc"))
    whole = generate(data, settings=chosen)
    xr.testing.assert_equal(joined(pieces, whole), whole)
    assert sizes[-1] == sizes[1]


@pytest.mark.parametrize("age", [0, 1000, 6000])
def test_a_message_uses_data_up_to_toc_less_the_age_and_no_later(age):
    data, chosen, toc = clocks(12), NavmsgSettings(age_of_data=age), 8 * HOUR
    sent = ["af0", "af1", "af2", "sisa", "status"]

    def message(first_changed):
        changed = disturbed(data, lambda t: 1e-6 * (t >= first_changed))
        return generate(changed, settings=chosen)[sent].sel(time=slice(at(toc)))

    newest = (toc - age) // 300 * 300
    assert message(newest + 1).equals(message(np.inf))
    assert not message(newest).equals(message(np.inf))


def test_cutting_off_the_future_changes_nothing():
    data = eventful("E", 300, 0)
    whole = generate(data)
    for count in (1, 2, 50, 133):
        part = generate(data.isel(time=slice(count)))
        xr.testing.assert_equal(part, whole.sel(time=part["time"], clock=part["clock"]))


def test_the_order_of_the_clocks_and_empty_columns_change_nothing():
    data = eventful("E", 300, 0)
    other = data.reindex(clock=["G01", "E30", *data["clock"].values[::-1]])
    xr.testing.assert_identical(generate(other), generate(data))


def test_every_toc_of_a_day_is_issued_from_15_minute_data_but_none_in_a_missing_day():
    data = clocks(72, interval=900)
    tocs = elapsed(generate(data.isel(time=elapsed(data) // (24 * HOUR) != 1)))
    np.testing.assert_array_equal(tocs, np.r_[0 : 24 * HOUR : 600, 48 * HOUR : 72 * HOUR : 600])


def test_a_state_that_does_not_fit_is_refused():
    generator = MessageGenerator()
    generator.process(clocks(1))
    state = generator.state()
    with pytest.raises(NavmsgError, match="upgrade"):
        MessageGenerator(state=state.assign_attrs(state_version=99))
    with pytest.raises(NavmsgError, match="toc_interval = 600"):
        MessageGenerator(NavmsgSettings(toc_interval=300), state)
    with pytest.raises(NavmsgError, match="not a saved state"):
        MessageGenerator(state=clocks(1))
    with pytest.raises(NavmsgError, match="not later"):
        generator.process(clocks(1))
