"""What events do to the truth and to the measurements, and that they do nothing else."""

import numpy as np
import pytest
import xarray as xr

from pipeline.errors import InputError
from pipeline.simulation import Event, Scenario, inject_events, simulate_clocks
from tests.simulation.networks import CLOCKS, clock_scenario

HOURS = np.arange(288) / 12
SINCE = np.maximum(HOURS - 6, 0) * 3600
WINDOW = (HOURS >= 6) & (HOURS < 8)


@pytest.fixture(scope="module")
def quiet():
    return simulate_clocks(clock_scenario())


def effect(quiet, *events, clock="E01"):
    """The change of one clock's truth and measurement; all other clocks must stay as they were."""
    eventful = simulate_clocks(
        clock_scenario(events=[{"clock": clock, "time": "6h", **event} for event in events])
    )
    changes = eventful.truth.offset - quiet.truth.offset, eventful.measured.offset - quiet.measured.offset
    assert all((change.drop_sel(clock=clock) == 0).all() for change in changes)
    return [change.sel(clock=clock).values for change in changes]


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"kind": "phase_jump", "size": "2 ns"}, 2e-9 * (HOURS >= 6)),
        ({"kind": "phase_jump", "size": "-1ms", "duration": "2h"}, -1e-3 * WINDOW),
        ({"kind": "frequency_jump", "size": 3e-13}, 3e-13 * SINCE),
        ({"kind": "frequency_jump", "size": 3e-13, "end": "8h"}, 3e-13 * np.minimum(SINCE, 7200)),
        ({"kind": "drift_jump", "size": 5e-19}, 5e-19 * SINCE**2 / 2),
        (
            {"kind": "drift_jump", "size": 5e-19, "end": "8h"},
            5e-19 * (SINCE**2 - np.maximum(SINCE - 7200, 0) ** 2) / 2,
        ),
    ],
)
def test_a_jump_changes_the_clock_itself(quiet, event, expected):
    for change in effect(quiet, event):
        np.testing.assert_allclose(change, expected, rtol=0, atol=1e-18)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([{"kind": "outlier", "size": 1e-8}], 1e-8 * (HOURS == 6)),
        ([{"kind": "outlier", "size": 1e-8, "time": "5h 56min"}], 1e-8 * (HOURS == 6)),
        ([{"kind": "bad_orbit", "size": 3, "duration": "2h"}], 3 / 299792458 * WINDOW),
        ([{"kind": "gap", "duration": "2h"}], np.where(WINDOW, np.nan, 0)),
        ([{"kind": "clock_added"}], np.where(HOURS < 6, np.nan, 0)),
        ([{"kind": "clock_removed"}], np.where(HOURS >= 6, np.nan, 0)),
        ([{"kind": "clock_added", "time": "8h"}, {"kind": "clock_removed"}], np.where(WINDOW, np.nan, 0)),
    ],
)
def test_other_events_change_only_the_measurement(quiet, events, expected):
    truth, measured = effect(quiet, *events)
    assert not truth.any()
    np.testing.assert_allclose(measured, expected, rtol=0, atol=1e-18)


def test_a_station_outage_is_a_gap(quiet):
    _, measured = effect(quiet, {"kind": "station_outage", "duration": "2h"}, clock="STA1")
    np.testing.assert_array_equal(np.isnan(measured), WINDOW)


def test_degraded_multiplies_the_noise_while_it_lasts():
    event = {"kind": "degraded", "clock": "A", "time": "10d", "duration": "10d", "size": 3}
    scenario = clock_scenario(duration="30d", clocks=[{"names": "A", "q1": 1e-24}], events=[event])
    steps = np.diff(simulate_clocks(scenario).truth.offset.values[:, 0], append=0).reshape(3, -1)[:, :-1]
    np.testing.assert_allclose(steps.std(axis=1) / np.sqrt(1e-24 * 300), [1, 3, 1], rtol=0.05)


def test_events_are_listed_by_clock_at_their_onset():
    events = [
        {
            "kind": "gap",
            "clock": "E01..E02",
            "time": "2020-01-01 09:01",
            "duration": "1h",
            "label": "planned",
        },
        {"kind": "Phase jump", "clock": "sta1", "time": 600, "size": "1 ns"},
    ]
    listed = simulate_clocks(clock_scenario(events=events)).events
    assert list(listed.event_clock.values) == ["STA1", "E01", "E02"]
    assert list(listed.event_kind.values) == ["phase_jump", "gap", "gap"]
    assert list(listed.event_time.dt.strftime("%H:%M").values) == ["00:10", "09:05", "09:05"]
    np.testing.assert_array_equal(listed.event_size, [1e-9, np.nan, np.nan])
    np.testing.assert_array_equal(listed.event_duration, [np.nan, 3600, 3600])


def test_more_clocks_and_a_longer_span_leave_the_rest_as_it_was(quiet):
    larger = simulate_clocks(
        clock_scenario(duration="9d", clocks=[{"names": "NEW", "type": "quartz"}, *CLOCKS])
    )
    common = larger.measured.offset.sel(quiet.measured.coords)
    xr.testing.assert_allclose(common, quiet.measured.offset, rtol=0, atol=1e-18)


def test_the_seed_decides(quiet):
    xr.testing.assert_identical(simulate_clocks(clock_scenario(seed=7), seed=1).measured, quiet.measured)
    assert (simulate_clocks(clock_scenario(), seed=2).truth.offset != quiet.truth.offset).all()


def test_measurements_have_their_noise_and_hide_ideal_time(quiet):
    error = quiet.measured.offset - quiet.truth.offset
    assert float(error.std("clock", ddof=1).mean()) == pytest.approx(5e-12, rel=0.05)
    assert float(error.mean("clock").std()) > 1e-11


def test_midnight_steps():
    measurement = {"noise": 0, "midnight_step": "0.1 ns", "common_midnight_step": "100 ns"}
    simulation = simulate_clocks(
        clock_scenario(start="2020-01-01 12:00", duration="60d", interval="1h", measurement=measurement)
    )
    steps = (simulation.measured.offset - simulation.truth.offset).diff("time")
    midnight = steps.time.dt.hour == 0
    assert float(steps[midnight].std("clock").mean()) == pytest.approx(1e-10, rel=0.1)
    assert float(steps[midnight].mean("clock").std()) == pytest.approx(1e-7, rel=0.3)
    assert float(steps[~midnight].std("clock").max()) < 1e-17


def test_injection_keeps_gaps_and_other_variables(quiet):
    clocks = quiet.measured.drop_isel(time=range(70, 75)).assign(sigma=lambda data: data.offset * 0 + 1e-11)
    clocks.offset.loc["2020-01-01T12:00", "E01"] = np.nan
    injected = inject_events(clocks, [Event(kind="phase_jump", clock="E01", time="6h", size=1e-9)])
    assert injected.events.event_time.values[0] == np.datetime64("2020-01-01T06:15")
    expected = clocks.offset + 1e-9 * (clocks.time > np.datetime64("2020-01-01T06")) * (clocks.clock == "E01")
    xr.testing.assert_allclose(injected.measured, clocks.assign(offset=expected), rtol=0, atol=1e-18)
    with pytest.raises(InputError, match="names the clock G01"):
        inject_events(clocks, [Event(kind="clock_removed", clock="G01", time=0)])


def test_a_scenario_puts_events_into_real_products(shared):
    values = {"products": {"paths": [shared / "clocks/gal-2020-09-code-5d"], "system": "E"}, "duration": "2d"}
    events = [{"kind": "degraded", "clock": "E02", "time": "1d", "size": 10}]
    real, degraded = (
        simulate_clocks(Scenario(**values, events=listed)).measured.offset for listed in ([], events)
    )
    assert real.sizes == {"time": 576, "clock": 24}
    xr.testing.assert_equal(real.drop_sel(clock="E02"), degraded.drop_sel(clock="E02"))
    change = (degraded.sel(clock="E02") - degraded.drop_sel(clock=["E02", "E11"]).mean("clock")).diff(
        "time", 2
    )
    assert float(change[290:].std() / change[:285].std()) == pytest.approx(10, rel=0.25)
