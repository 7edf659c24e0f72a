"""Interpolating orbit tables, checking sets against each other, and handing over between them."""

import numpy as np
import pytest
import xarray as xr

from tests.timetransfer.real_sets import GLOBAL, NIST, network
from timetransfer import TransferError, TransferSettings, antenna_orbits
from timetransfer.vectors import norm, turned

MIDNIGHT, HOUR = np.datetime64("2020-01-01", "ns"), np.timedelta64(1, "h")


def circles(first_hour, last_hour, step=900, higher=(0.0, 0.0), issued=None, agency="AAA"):
    """Two satellites on circular orbits, each raised by some metres."""
    seconds = np.arange(first_hour * 3600, last_hour * 3600 + 1, step)
    angle = np.sqrt(3.986004418e14 / 2.96e7**3) * seconds[:, None] + [0.0, 2.0]
    in_plane = np.stack([np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)], axis=-1)
    position = turned(in_plane * (2.96e7 + np.array(higher))[:, None], -7.2921151467e-5 * seconds[:, None])
    predicted = np.outer(seconds >= 3600 * (np.inf if issued is None else issued), [True, True])
    return xr.Dataset(
        {
            "position": (("time", "sv", "axis"), position),
            "predicted": (("time", "sv"), predicted),
            "manoeuvre": (("time", "sv"), np.zeros_like(predicted)),
        },
        {"time": MIDNIGHT + seconds.astype("timedelta64[s]"), "sv": ["E01", "E02"]},
        {"agency": agency},
    )


def ultra_rapid(issued, higher=(0.0, 0.0)):
    return circles(issued - 24, issued + 24, higher=higher, issued=issued)


def heights(sets, **settings):
    """How far above the circles the orbits of the day are, as (5-minute epoch, satellite), and the notes."""
    used = antenna_orbits(
        sets, TransferSettings(**settings), system="E", start=MIDNIGHT, end=MIDNIGHT + 24 * HOUR
    )
    return norm(used.position.values) - 2.96e7, used.notes


def test_a_bare_ellipse_is_followed_beyond_its_table():
    used = antenna_orbits(circles(0, 23.75), system="E", end=MIDNIGHT + 24 * HOUR)
    assert norm(used.position.values - circles(0, 24, step=300).position.values).max() < 1e-3
    assert not used.calibrated.any()


def test_real_galileo_orbits_are_interpolated_to_millimetres(shared):
    full = network(shared, NIST)["orbits"][0].isel(time=slice(0, 286))
    used = antenna_orbits(full.isel(time=slice(None, None, 3)), system="E")
    error = xr.apply_ufunc(
        np.hypot.reduce, used.position - full.position, input_core_dims=[["axis"]], kwargs={"axis": -1}
    )
    assert error.drop_sel(sv=["E14", "E18"]).max() < 0.003
    assert error.max() < 0.012  # the eccentric ones


def test_real_orbits_are_extrapolated_over_the_last_quarter_of_an_hour(shared):
    full = network(shared, GLOBAL)["orbits"][1]
    used = antenna_orbits(full.isel(time=slice(0, -1)), system="G", end=full.time.values[-1])
    assert np.median(norm((used.position - full.position).values[-1])) < 0.008


def test_a_change_of_set_is_faded_in():
    height, _ = heights([circles(-24, -0.25), circles(0, 23.75, higher=(0.1, 0.0))])
    assert np.abs(np.diff(height[:, 0])).max() < 0.008
    assert height[[0, 24], 0] == pytest.approx([0.0, 0.1], abs=1e-3)


def test_the_newest_prediction_is_used():
    height, notes = heights([ultra_rapid(hour, (hour / 100, 0)) for hour in (0, 6, 12, 18)])
    assert height[[60, 132, 204, 276], 0] == pytest.approx([0.0, 0.06, 0.12, 0.18], abs=1e-3)
    assert notes == "orbits used: AAA ultra-rapid"


def test_the_observed_half_is_used_on_request():
    height, _ = heights([ultra_rapid(0), ultra_rapid(12, (0.5, 0))], ultra_rapid="observed")
    assert height[60, 0] == pytest.approx(0.5, abs=1e-3)


def test_a_bad_upload_leaves_the_previous_orbit_in_place():
    height, notes = heights([ultra_rapid(0), ultra_rapid(6, (40.0, 0.05)), ultra_rapid(12, (0.02, 0.0))])
    assert height[132] == pytest.approx([0.0, 0.05], abs=1e-3)
    assert height[204] == pytest.approx([0.02, 0.0], abs=1e-3)
    assert "so the previous one is kept: E01 in AAA set of 2020-01-01 06:00:00" in notes


def test_two_sets_outvote_a_bad_first_one():
    height, _ = heights([ultra_rapid(0, (40.0, 0.0)), ultra_rapid(6), ultra_rapid(12)])
    assert np.isnan(height[144, 0]), "a step too large to fade leaves a gap"
    assert height[150:, 0] == pytest.approx(0.0, abs=1e-3)


def test_final_beats_predicted_and_sp3_beats_broadcast():
    broadcast = circles(-8, 32, higher=(1.0, 1.0), agency="broadcast")
    height, notes = heights([broadcast, ultra_rapid(-6, (0.2, 0.2)), circles(-6, 9)])
    assert height[[60, 180, 280], 0] == pytest.approx([0.0, 0.2, 1.0], abs=1e-3)
    assert notes == "orbits used: AAA final, AAA ultra-rapid, broadcast"


def test_the_centre_with_more_positions_is_chosen():
    height, notes = heights([circles(0, 24).isel(sv=[0]), circles(0, 24, higher=(0.1, 0.1), agency="ZZZ")])
    assert height == pytest.approx(0.1, abs=1e-3)
    assert "orbits not used" in notes


def test_a_flagged_manoeuvre_is_left_out_and_ends_older_predictions():
    knowing = circles(-6, 14)
    knowing["manoeuvre"].loc[MIDNIGHT + 12 * HOUR, "E01"] = True
    height, notes = heights([ultra_rapid(0), knowing])
    assert np.isnan(height[[143, 145, 200], 0]).all()
    assert np.isfinite(height[[130, 160], 0]).all() and np.isfinite(height[:, 1]).all()
    assert "left out during a manoeuvre: E01" in notes


def test_a_bad_position_costs_only_its_surroundings():
    orbits = circles(0, 24)
    orbits["position"][48, 0] += 500.0
    height, notes = heights([orbits])
    assert np.isnan(height[144, 0]) and np.isnan(height).sum() < 30
    assert np.nanmax(np.abs(height)) < 1e-3
    assert "not on a smooth orbit" in notes


def test_the_day_before_is_no_orbit_for_the_day():
    with pytest.raises(TransferError, match="no Galileo orbits cover 2020-01-0"):
        heights([circles(-24, 0)])
