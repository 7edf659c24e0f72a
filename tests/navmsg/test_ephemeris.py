"""Fitted ephemerides and complete records, on simulated orbits."""

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

from navmsg import MessageGenerator, NavmsgSettings, generate, records, tabulate
from navmsg.pages import FnavPage1, InavWord4
from navmsg.systems import ELEMENTS
from pipeline.chain.navmsg_inputs import write_messages
from tests.navmsg.real_orbits import largest_errors
from tests.navmsg.simulated import HOUR, at, clocks, disturbed, elapsed

GM, EARTH_RATE = 3.986004418e14, 7.2921151467e-5
# Perigee distance, eccentricity, inclination and J2. The last is a bare circle, which has no perigee.
ORBITS = [(29_600e3, 3e-4, 0.98, 1.0826e-3), (23_400e3, 0.165, 0.88, 1.0826e-3), (29_600e3, 0.0, 0.98, 0.0)]
NEW_WEEK = slice(at(21 * HOUR), at(26 * HOUR))


def integrated(perigee, eccentricity, inclination, j2, seconds):
    def motion(_, state):
        r = state[:3]
        distance = np.linalg.norm(r)
        flattening = 1.5 * j2 * (6_378_137 / distance) ** 2 * ([1, 1, 3] - 5 * (r[2] / distance) ** 2)
        return np.r_[state[3:], -GM / distance**3 * r * (1 + flattening)]

    speed = np.sqrt(GM * (1 + eccentricity) / perigee)
    start = [perigee, 0, 0, 0, speed * np.cos(inclination), speed * np.sin(inclination)]
    x, y, z = solve_ivp(motion, seconds[[0, -1]], start, "DOP853", seconds, rtol=1e-13, atol=1e-7).y[:3]
    turned = (x + 1j * y) * np.exp(-1j * EARTH_RATE * seconds)
    return np.stack([turned.real, turned.imag, z], axis=-1)


@pytest.fixture(scope="module")
def orbits():
    seconds = np.arange(0, 30 * HOUR, 300.0)
    position = np.stack([integrated(*orbit, seconds) for orbit in ORBITS], axis=1)
    return xr.Dataset(
        {"position": (("time", "sv", "axis"), position)},
        coords={"time": at(seconds), "sv": ["E01", "E02", "E03"]},
        attrs={"point": "antenna"},
    )


@pytest.fixture(scope="module")
def offsets():
    return clocks(30, 3).sel(time=NEW_WEEK)


@pytest.mark.parametrize("system", "EG")
def test_rtklib_finds_the_orbit_within_10_cm_up_to_its_ends_and_into_a_new_week(orbits, system, tmp_path):
    orbits = orbits.assign_coords(sv=[f"{system}0{n}" for n in (1, 2, 3)]).sel(
        time=slice(at(14 * HOUR), None)
    )
    messages = generate(clocks(30, 3, system=system).sel(time=orbits["time"]), orbits)
    errors = largest_errors(messages, orbits["position"], tmp_path / "messages.rnx")
    assert errors.max(skipna=False) < 0.10
    assert (messages["fit_interval"][:-13, [0, 2]] == 7200).all()
    assert messages["fit_interval"][:-13, 1].min() >= 3600
    for name, field in ELEMENTS.items():
        steps = messages[name].values / field.step
        np.testing.assert_allclose(steps, np.rint(steps), rtol=0, atol=1e-5)
        assert field.lowest <= steps.min() <= steps.max() <= field.highest


def test_an_ephemeris_with_a_shortened_fit_interval_goes_wrong_slowly(orbits, offsets, tmp_path, monkeypatch):
    def worst_in_two_hours():
        messages = generate(offsets.sel(clock=["E02"]), orbits)
        assert messages["fit_interval"].min() < 7200
        messages["fit_interval"][:] = 7200
        return largest_errors(messages, orbits["position"], tmp_path / "messages.rnx").mean()

    leaning = worst_in_two_hours()
    monkeypatch.setattr("navmsg.ephemeris._REST_WEIGHTS", ())
    assert leaning < 0.7 * worst_in_two_hours()


def test_a_file_may_hold_only_records_that_withdraw(orbits, offsets, tmp_path):
    messages = generate(offsets, orbits.sel(time=slice(at(24 * HOUR - 300)))).sel(
        time=slice(at(24 * HOUR), None)
    )
    assert write_messages(messages, tmp_path / "messages.rnx")
    assert (records(messages)["health"].values > 0).tolist() == [True] * 6


def test_pieces_give_the_same_ephemerides(orbits, offsets):
    generator = MessageGenerator()
    pieces = [generator.process(offsets.isel(time=part), orbits) for part in (slice(17), slice(17, None))]
    xr.testing.assert_equal(xr.concat(pieces, "time"), generate(offsets, orbits))


def test_a_fit_interval_ends_at_a_step_of_the_orbit(orbits, offsets):
    stepped = orbits.copy(deep=True)
    stepped["position"][288:, 0] += 1.0
    messages = generate(offsets, stepped).isel(clock=0)
    assert messages["ephemeris_error"].max(skipna=False) < 0.10
    ends = elapsed(messages) + messages["fit_interval"]
    assert (ends[:18] < 24 * HOUR).all()
    assert (messages["fit_interval"][18:] == 7200).all()


def test_a_satellite_is_withdrawn_in_a_manoeuvre_or_a_gap_of_the_orbit(orbits, offsets):
    broken = orbits.assign(manoeuvre=xr.zeros_like(orbits["position"][..., 0], bool)).copy(deep=True)
    broken["manoeuvre"][288, 0] = True
    broken["position"][289:, 0] = orbits["position"][289:, 2].values  # another orbit altogether
    broken["position"][282:295, 2] = np.nan
    messages = generate(offsets, broken)
    assert messages["fit_interval"].isnull().sum("time").values.tolist() == [1, 0, 7]
    sent = records(messages).to_dataframe().query("message == 'FNAV'").set_index(["sv", "toc"])
    assert sent.groupby("sv").size().tolist() == [31, 31, 25]
    withdrawn = sent[(sent["health"] > 0) & sent["accuracy"].isna()].drop(at(21 * HOUR), level="toc")
    assert withdrawn.index.tolist() == [("E03", at(23.5 * HOUR)), ("E01", at(24 * HOUR))]
    assert messages["ephemeris_error"].max() < 0.10
    assert messages["af0"][1:].notnull().all()
    assert "E01, E03: no usable navigation record" in messages.attrs["notes"]


def test_a_poor_orbit_shows_in_sisa_and_nonsense_is_not_sent(orbits, offsets):
    poor = orbits.copy(deep=True)
    poor["position"][:, 0] += np.random.default_rng(1).normal(0, 1.0, (orbits.sizes["time"], 3))
    poor["position"][:, 1] = 0.0
    poor["position"][:, 2] = np.random.default_rng(2).normal(0, 2e7, (orbits.sizes["time"], 3))
    messages = generate(offsets, poor).isel(time=slice(6, None))
    assert (messages["sisa"][:, 0] >= messages["ephemeris_error"][:, 0]).all()
    assert messages["ephemeris_error"][:, 0].min() > 0.10
    assert set(records(messages)["sv"].values) == {"E01"}


def test_the_two_galileo_records_give_an_e1_user_the_same_clock(orbits, offsets):
    delays = xr.Dataset(
        {
            "bgd_e5a": (("time", "sv"), [[4e-9, -2e-9], [5e-9, 1e-6]]),
            "bgd_e5b": (("time", "sv"), [[6e-9, np.nan]] * 2),
        },
        coords={"time": at([22 * HOUR, 24 * HOUR]), "sv": ["E01", "E02"]},
    )
    messages = generate(offsets, orbits, group_delays=delays)
    np.testing.assert_array_equal(
        messages["bgd_e5a"][[0, 17, 18], :2] * 2**32, [[17, -9], [17, -9], [21, -9]]
    )
    assert "E03: no bias or broadcast file" in messages.attrs["notes"]
    table = records(messages).to_dataframe().query("health == 0")
    fnav, inav = (table[table["message"] == kind].set_index(["toc", "sv"]) for kind in ("FNAV", "INAV"))
    np.testing.assert_array_equal(fnav["af0"] - fnav["bgd_e5a"], inav["af0"] - inav["bgd_e5b"])
    assert ((fnav["af0"] != inav["af0"]) == (fnav.index.get_level_values("sv") == "E01")).all()
    assert ((inav["accuracy"] > fnav["accuracy"]) == (fnav.index.get_level_values("sv") == "E03")).all()


def test_a_flagged_satellite_is_sent_as_unusable(orbits, offsets):
    sent = records(generate(disturbed(offsets, lambda t: 1e-3 * (t >= 24 * HOUR)), orbits))
    flagged = sent.isel(record=(sent["sv"] == "E01") & (sent["toc"] == at(24 * HOUR)))
    assert flagged["accuracy"].isnull().all()
    assert (flagged["health"] > 0).all()
    assert (flagged["af0"] == 0).all()
    page = FnavPage1.decode(FnavPage1.from_record(flagged.isel(record=0)).encode())
    assert np.isnan(page.sisa)
    assert (page.validity, page.toc, page.week) == (1, 0, 2304 - 1024)


def test_our_records_go_into_pages_without_loss(orbits, offsets):
    sent = records(generate(offsets, orbits))
    for kind, index in ((FnavPage1, -2), (InavWord4, -1)):
        page = kind.from_record(sent.isel(record=index))
        assert kind.decode(page.encode()) == page


def test_issues_of_data_change_with_every_record(orbits, offsets):
    sent = records(generate(offsets, orbits, NavmsgSettings(toc_interval=60))).to_dataframe()
    assert not sent.duplicated(["sv", "message", "iod"]).any()


def test_a_table_of_our_records_is_the_orbit_again(orbits, offsets):
    table = tabulate(records(generate(offsets, orbits)), start=at(22 * HOUR), end=at(26 * HOUR))
    misfit = table["position"] - orbits["position"]
    assert np.abs(misfit[:, [0, 2]]).max(skipna=False) < 0.3
    assert np.abs(table["clock_offset"].rename(sv="clock") - offsets["offset"]).max(skipna=False) < 1e-9
