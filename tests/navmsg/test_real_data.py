"""The figures of docs/navigation-message.md on real data, as far as they are quick to measure."""

import numpy as np
import pytest
import xarray as xr

import navmsg
from pipeline.chain.navmsg_inputs import load_group_delays, load_orbits, write_messages
from pipeline.formats.rinex_nav import read_navigation
from tests.benchmarks.navmsg_broadcast import compare
from tests.navmsg import positioning
from tests.navmsg.real_clocks import GALILEO_SETS, line_errors, on_composite, product
from tests.navmsg.real_orbits import fitted_messages, largest_errors, rtklib_evaluations, tabulated
from tests.navmsg.simulated import LIGHT, errors, robust_sigma


@pytest.mark.parametrize(
    "name", ["CODE, 2020-09, 5 days", "Wuhan, 2020-01, 3 days", "Wuhan, 2023-02, 3 days"]
)
def test_galileo_clocks_are_predicted_100_minutes_ahead_within_135_ps(shared, name):
    clocks = on_composite(product(shared, GALILEO_SETS[name]))
    messages = navmsg.generate(clocks)
    error = errors(messages, clocks, 6000)
    assert robust_sigma(error) < 135e-12
    assert robust_sigma(error[144:]) < 0.7 * robust_sigma(line_errors(clocks))
    scores = (np.abs(error) * LIGHT / messages["sisa"]).values
    assert np.mean(scores[np.isfinite(scores)] < 3) > 0.99


@pytest.mark.parametrize("system", "EG")
def test_ephemerides_are_within_10_cm_of_real_orbits_across_midnight(shared, tmp_path, system):
    paths = sorted((shared / "clocks/gal-2020-09-code-5d").glob("COD*"))[:2]
    messages, _ = fitted_messages(paths, system, hours=slice("2020-09-09T22:00", "2020-09-10T00:30"))
    assert system == "G" or {"E14", "E18"} <= set(messages["clock"].values)
    assert largest_errors(messages, tabulated(paths, system), tmp_path / "file.rnx").max(skipna=False) < 0.10


@pytest.fixture(scope="module")
def esbc(shared, tmp_path_factory):
    """A folder with ESBC's observations and the real broadcast file, and our messages for that day."""
    network, folder = shared / positioning.NETWORK, tmp_path_factory.mktemp("esbc")
    clocks = product(shared, "gal-2020-06-25-with-broadcast/COD*")
    span = clocks["time"].values[[0, -1]]
    orbits = load_orbits(list(network.glob("reference/COD*")), [network / positioning.ANTEX], "E", *span)
    delays = load_group_delays([], [network / positioning.BROADCAST], "E", *span)
    messages = navmsg.generate(clocks, orbits, group_delays=delays)
    assert write_messages(messages, folder / "ours.rnx")
    observations, real = (
        positioning.plain(network / name, folder)
        for name in (positioning.OBSERVATIONS, positioning.BROADCAST)
    )
    return observations, real, folder / "ours.rnx", messages


@pytest.mark.parametrize("user", positioning.USERS)
def test_rtklib_positions_a_real_station_as_well_as_with_the_real_message(rnx2rtkp, esbc, user):
    observations, real, ours, _ = esbc
    share, median = positioning.fixes(rnx2rtkp, observations, ours, user, 300)
    assert share > 0.98
    assert median < 1.05 * positioning.fixes(rnx2rtkp, observations, real, user, 300)[1]


def test_rtklib_gets_the_same_antenna_and_clock_from_our_records_as_from_the_real_ones(esbc):
    """The relativistic term, the antenna offset, and the difference between F/NAV and I/NAV."""
    _, real, ours, _ = esbc
    real, ours = (
        {
            (name, toe, sources): evaluate(300)
            for name, toe, sources, evaluate in rtklib_evaluations(path)
            if name[0] == "E"
        }
        for path in (real, ours)
    )
    both = [key for key in real if key in ours and key[1] > np.datetime64("2020-06-25T01:00")]
    assert len(both) > 1000
    radial = [np.linalg.norm(ours[key][0]) - np.linalg.norm(real[key][0]) for key in both]
    assert abs(np.median(radial)) < 0.15  # the antenna is 0.7 m below the centre of mass
    for sources in (258, 517):
        clock = np.array([ours[key][1] - real[key][1] for key in both if key[2] == sources])
        assert robust_sigma(clock - np.median(clock)) < 0.6e-9


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_georinex_reads_our_file(esbc, tmp_path):
    georinex = pytest.importorskip("georinex")
    messages = esbc[-1].isel(time=[50], clock=[0])
    write_messages(messages, tmp_path / "short.rnx")
    theirs = georinex.load(tmp_path / "short.rnx").sel(sv="E01").squeeze()
    for their_name, name in {
        "SVclockBias": "af0",
        "sqrtA": "sqrt_a",
        "SISA": "sisa",
        "BGDe5a": "bgd_e5a",
    }.items():
        assert float(theirs[their_name]) == pytest.approx(messages[name].item(), rel=1e-12, abs=0)


def test_our_ranging_error_is_below_that_of_the_real_message_100_minutes_after_toc(shared):
    ((_, _, figures),) = compare(shared, "2020-06-25", ages=[100])
    assert np.less(figures["ours"], figures["real"]).all()


@pytest.mark.parametrize(("system", "limit"), [("E", 0.5), ("G", 1.6)])
def test_tabulated_broadcast_orbits_are_near_the_precise_ones_and_have_no_steps(shared, system, limit):
    folder = shared / "clocks/gal-2023-01-01-multi-centre-with-broadcast"
    table = navmsg.tabulate(read_navigation(next(folder.glob("BRDC*2023001*"))), system)
    misfit = (table["position"] - tabulated(folder.glob("COD*"), system)).transpose("axis", ...)
    size = np.linalg.norm(misfit, axis=0)
    assert np.isfinite(size).mean() > 0.85
    assert np.nanmedian(size) < limit + 0.8  # the precise orbit is of the centre of mass
    assert np.nanpercentile(np.linalg.norm(misfit.diff("time", 2), axis=0), 99) < 0.1
    assert system == "G" or (table["position"].sel(sv="E14").isnull().all() and "E14" in table.attrs["notes"])


@pytest.fixture(scope="module")
def broadcast(shared):
    records = read_navigation(shared / positioning.NETWORK / positioning.BROADCAST)
    return records.isel(record=records["sv"].isin(["E01", "E24"]))


def test_inav_alone_gives_the_clock_of_fnav(broadcast):
    fnav, inav = (
        navmsg.tabulate(broadcast.isel(record=broadcast["message"] == kind)) for kind in ("FNAV", "INAV")
    )
    assert (
        np.abs(fnav["clock_offset"] - inav["clock_offset"]).median("time").max() < 0.6e-9
    )  # else 5 ns for E24


def test_a_wrong_record_is_left_out_and_a_manoeuvre_leaves_a_gap(broadcast):
    own = broadcast.isel(record=(broadcast["sv"] == "E24") & (broadcast["message"] == "FNAV"))
    clean, middle = (
        navmsg.tabulate(own),
        int(np.argmax(own["toe"].values >= np.datetime64("2020-06-25T05:00"))),
    )
    index = xr.DataArray(np.arange(own.sizes["record"]), dims="record")
    wrong = navmsg.tabulate(own.assign(m0=own["m0"] + 1e-4 * (index == middle)))
    assert np.abs(wrong["position"] - clean["position"]).max() < 0.1
    assert "E24" in wrong.attrs["notes"]
    moved = navmsg.tabulate(own.assign(m0=own["m0"] + 1e-4 * (index >= middle)))
    assert moved["manoeuvre"].sel(time=own["toe"][middle]).all()
    assert moved["position"].where(moved["manoeuvre"]).isnull().all()
    with pytest.raises(navmsg.NavmsgError, match="no usable broadcast record"):
        navmsg.tabulate(own, "G")
