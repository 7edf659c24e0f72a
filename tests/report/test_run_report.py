import json
import tracemalloc
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from pipeline.errors import InputError
from pipeline.report import deviations, write_report
from pipeline.report.writing import make_report
from pipeline.simulation import Event, inject_events
from pipeline.simulation.output import write_injected
from pipeline.store import ResultFolder
from pipeline.validation.stability import oadev
from tests.report.folders import (
    REJECTED,
    START,
    WHITE_FREQUENCY,
    Page,
    composite,
    epochs,
    figures,
    navmsg,
    reference,
    store,
    transfer,
)

NAMES = ["STA1", "STA2", "WTZR", "E01", "E02"]
DAYS = 6
TIMES = epochs(288 * DAYS)
JUMP = 700


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """All four stages in daily files. E01 jumps, E02 has an outlier, and WTZR a gap."""
    folder = tmp_path_factory.mktemp("chain")
    clocks = composite(NAMES, TIMES)
    clocks["offset"].loc[:, "STA1"] = 3e-9 * np.sin(np.arange(len(TIMES)) / 100)
    clocks["offset"].loc[TIMES[JUMP] :, "E01"] += 1e-7
    clocks["offset"].loc[TIMES[50], "E02"] += 1e-6
    clocks["status"].loc[TIMES[50], "E02"] = REJECTED
    clocks["offset"].loc[TIMES[288:576], "WTZR"] = np.nan
    events = [(50, "E02", "outlier", 1e-6), (288, "WTZR", "gap", 86400), (JUMP, "E01", "phase_jump", 1e-7)]
    store(folder, "composite", clocks, events, days=1, steered=["STA1"], max_weight=0.7)
    store(folder, "transfer", transfer(NAMES, TIMES).where(clocks["offset"].notnull()), days=2)
    store(folder, "reference", reference(NAMES, TIMES, 432), [(432, "STA1", "switch", 2e-9)], days=3)
    errors = np.random.default_rng(0).normal(size=(len(TIMES), 2)) * [1e-10, 1e-9]
    store(folder, "navmsg", navmsg(NAMES[3:], TIMES, errors), days=3)
    ResultFolder(folder).update_summary(
        simulated=True,
        inputs=[
            {"path": "in/good.clk", "kind": "clock", "sha256": "ab" * 32, "bytes": 10, "used": True},
            {"path": "in/page.html", "kind": None, "bytes": 5, "used": False, "reason": "a web page"},
        ],
        left_out={"BSHM": "no position"},
        stages={"navmsg": {"state": "stale", "notes": ["no orbits"]}},
    )
    write_report(folder)
    return folder


def test_the_page_needs_nothing_else_and_its_figures_are_the_files(chain):
    page = Page(chain)
    addresses = [
        value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")
    ]
    assert all(address.startswith(("#", "data:")) for address in addresses)
    embedded = [b64decode(attributes["src"].split(",")[1]) for tag, attributes in page.tags if tag == "img"]
    assert embedded == [(chain / figure["file"]).read_bytes() for figure in figures(chain).values()]
    assert all(b"Simulated data" in drawing for drawing in embedded)
    assert list(figures(chain)) == [
        *("allan-deviation", "weights", "events", "steered", "stations", "satellites", "modes", "steering"),
        *("prediction-error", "prediction-error-over-time", "residuals", "coverage"),
    ]


def test_the_verdict_comes_first_with_what_needs_a_look(chain):
    page = Page(chain)
    opening = page.text[: page.text.index("Figure 1")]
    for words in ("Simulated data", "some results are stale", "navmsg result is stale", "Left out: BSHM"):
        assert words in opening
    assert page.after("Steered clocks − CC") == "at most 3 ns (STA1)"
    assert page.after("ODTS_ref follows") == "master STA1 75.0%, composite 25.0%; 1 change"
    assert page.after("Residuals of the median station") == "phase 8 mm RMS, code 900 mm RMS"
    assert page.after("BSHM") == "no position"
    assert all(words in page.text for words in ("a web page", "navmsg: no orbits", "abababababababab"))


@pytest.mark.parametrize("name", ["E01", "E02", "WTZR"])
def test_jumps_outliers_and_gaps_do_not_spoil_the_allan_deviation(chain, name):
    curve = figures(chain)["allan-deviation"]["series"][name]
    # About 400 degrees of freedom at the fourth tau: 4% each.
    np.testing.assert_allclose(curve["value"][:4], WHITE_FREQUENCY / np.sqrt(curve["tau"][:4]), rtol=0.12)
    assert "1 jump in all" in Page(chain).text


def test_lanes_keep_a_jump_and_a_gap_but_no_outlier_or_trend(chain):
    satellites, stations = (figures(chain)[name]["series"] for name in ("satellites", "stations"))
    assert np.diff(satellites["E01"]["high"]).max() == pytest.approx(1e-7, rel=0.02)
    assert np.abs(satellites["E02"]["high"]).max() < 1e-9
    assert stations["WTZR"]["high"].count(None) / len(stations["WTZR"]["high"]) == 1 / DAYS


def test_timelines_put_states_and_events_at_their_times(chain):
    events, modes, coverage = (figures(chain)[name] for name in ("events", "modes", "coverage"))
    assert events["events"]["phase jump"] == {"time": [str(TIMES[JUMP])[:19]], "lane": ["E01"]}
    day = 86400 // int(events["bins"]["width"])
    assert events["lanes"]["WTZR"] == "5" * day + "0" * day + "5" * 4 * day
    assert coverage["lanes"]["WTZR"] == "4" * day + "0" * day + "4" * 4 * day
    assert modes["lanes"]["composite"] == "2" * (3 * day // 2) + "0" * (9 * day // 2)


def test_prediction_quantiles_match_numpy(chain):
    errors = np.abs(ResultFolder(chain).open("navmsg")["prediction_error"].values)
    panel = figures(chain)["prediction-error"]["panels"]["Prediction error"]
    np.testing.assert_allclose(panel["median size"], np.median(errors, axis=0), rtol=0.01)
    np.testing.assert_allclose(panel["95% are smaller"], np.quantile(errors, 0.95, axis=0), rtol=0.01)


def test_allan_deviations_keep_the_drift_and_survive_thinning(tmp_path, monkeypatch):
    clocks = composite(["A", "B"], TIMES)
    clocks["offset"] += 1e-19 * (300.0 * np.arange(len(TIMES))[:, None]) ** 2
    store(tmp_path, "composite", clocks, days=2)
    for cells, tolerance in ((10**6, 1e-4), (500, 0.1)):
        monkeypatch.setattr(deviations, "MOST_CELLS", cells)
        write_report(tmp_path)
        curve = figures(tmp_path)["allan-deviation"]["series"]["A"]
        expected = oadev(clocks["offset"].sel(clock="A").values, 300)
        assert curve["tau"] == expected.tau.tolist()
        np.testing.assert_allclose(curve["value"], expected.value, rtol=tolerance)


def test_memory_does_not_grow_with_the_record(tmp_path, monkeypatch):
    monkeypatch.setattr(deviations, "MOST_CELLS", 100_000)
    monkeypatch.setattr("pipeline.report.stage.MOST_BYTES", 1_000_000)
    monkeypatch.setattr("pipeline.report.writing.draw", lambda *_: b"")
    clocks = composite([f"C{k}" for k in range(40)], epochs(2880 * 24, 30))
    store(tmp_path, "composite", clocks, days=1)
    tracemalloc.start()
    write_report(tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < clocks["offset"].nbytes


@pytest.mark.parametrize(("cause", "concerning"), [("scheduled", False), ("the composite is missing", True)])
def test_only_an_unplanned_switch_is_a_point_to_check(tmp_path, cause, concerning):
    store(tmp_path, "reference", reference(["A", "B"], TIMES[:10], 5))
    row = f"{TIMES[5]},A,switch,0,to master A: {cause}; taken at once"
    (tmp_path / "reference/events.csv").write_text(f"time,clock,kind,size,action\n{row}\n")
    assert ("to check" in make_report(ResultFolder(tmp_path)).verdict.text) == concerning


def test_real_clocks_with_injected_events_have_no_truth_and_are_not_called_simulated(tmp_path):
    clocks = composite(["A", "B"], TIMES[:100])
    simulation = inject_events(clocks, [Event(kind="gap", clock="A", time="1h", duration="2h")])
    store(tmp_path, "composite", clocks)
    simulation.truth.to_netcdf(tmp_path / "truth.nc")
    write_injected(simulation.events, tmp_path / "events.csv")
    report = make_report(ResultFolder(tmp_path))
    assert not report.simulated
    assert "truth" not in [figure.name for figure in report.figures()]
    blocks = (block for section in report.sections for block in section.blocks)
    [table] = (block for block in blocks if getattr(block, "title", "") == "Events injected (1)")
    assert table.rows[0][1:] == ["A", "gap", "2 h"]


def test_cc_is_shown_against_a_truth(tmp_path):
    clocks = composite(["A", "B"], TIMES[:100])
    error = xr.DataArray(np.linspace(0, 2e-9, 100), {"time": TIMES[:100]})
    store(tmp_path, "composite", clocks)
    (clocks[["offset"]] + error).to_netcdf(tmp_path / "truth.nc")
    write_report(tmp_path)
    np.testing.assert_allclose(
        figures(tmp_path)["truth"]["series"]["CC − truth"]["value"], error, 1e-4, 1e-18
    )
    assert "Simulated data" in Page(tmp_path).parts


def test_a_steered_clock_is_shown_with_and_without_its_jump(tmp_path):
    clocks = composite(["STA1", "STA2"], TIMES[:400])
    clocks["offset"][:] = [1e-9, 4.125e-7]
    clocks["offset"][300:, 0] += 2e-8
    store(
        tmp_path, "composite", clocks, [(300, "STA1", "phase_jump", 2e-8)], days=1, steered=["STA1", "STA2"]
    )
    write_report(tmp_path)
    real, aligned = (figures(tmp_path)[name]["series"] for name in ("steered", "steered-aligned"))
    assert (set(real["STA1"]["value"]), set(aligned["STA1"]["value"])) == ({1e-9, 2.1e-8}, {1e-9})
    assert set(real["STA2 − 412.5 ns"]["value"]) == {0}


def test_names_stay_text_in_the_page_and_the_figures(tmp_path):
    names = ["<script>x()</script>", r"$\frac{a$", '"><img src=x>', "_a&b", "時計", "bell\x07", "long" * 40]
    store(
        tmp_path,
        "composite",
        composite(names, TIMES[:50]),
        [(5, names[0], "outlier", 1e-9)],
        steered=names[1:4],
    )
    ResultFolder(tmp_path).update_summary(
        left_out={names[2]: names[0]}, notes=names, settings={names[0]: names}
    )
    write_report(tmp_path)
    page = Page(tmp_path)
    assert not [tag for tag, attributes in page.tags if tag == "script" or attributes.get("src") == "x"]
    assert set(names[:5]) <= set(page.parts)
    drawn = {path.stem: ElementTree.parse(path).getroot() for path in (tmp_path / "figures").iterdir()}
    for figure, expected in (("allan-deviation", names[:5]), ("events", names[:5]), ("steered", names[1:4])):
        assert all(name in "".join(drawn[figure].itertext()) for name in expected)


def test_irregular_epochs_give_the_clocks_noise_and_not_its_rate(tmp_path):
    jitter = np.random.default_rng(1).integers(-600, 600, 1000).astype("timedelta64[s]")
    store(tmp_path, "composite", composite(["A", "B"], epochs(1000, 3600) + jitter))
    write_report(tmp_path)
    curve = figures(tmp_path)["allan-deviation"]["series"]["A"]
    np.testing.assert_allclose(curve["value"][:3], WHITE_FREQUENCY / np.sqrt(curve["tau"][:3]), rtol=0.2)
    assert "epochs are irregular" in Page(tmp_path).text


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("count", [1, 12])
def test_a_moment_of_data_with_empty_clocks_still_gives_a_report(tmp_path, count):
    times, names = TIMES[:count], ["STA1", "STA2", "E01"]
    for stage, product in (("composite", composite(names, times)), ("transfer", transfer(names, times))):
        product["offset"].loc[:, "STA1"] = 0.0
        product["offset"].loc[:, "E01"] = np.nan
        store(tmp_path, stage, product)
    store(tmp_path, "navmsg", navmsg(["E01"], times, np.nan))
    write_report(tmp_path)
    text = Page(tmp_path).text
    assert all(words in text for words in ("No events", "No prediction could be checked", "never linked E01"))
    assert ("allan-deviation" in figures(tmp_path)) == (count > 1)


def test_many_clocks_and_events_are_paged_and_counted(tmp_path):
    names = [f"C{k}" for k in range(100, 170)]
    events = [(epoch, name, "outlier", 1e-9) for epoch in range(100) for name in names]
    store(tmp_path, "composite", composite(names, TIMES[:100]), events)
    write_report(tmp_path)
    lanes = [
        name for key, figure in figures(tmp_path).items() if "stations" in key for name in figure["series"]
    ]
    assert lanes == names
    assert "first 400 of 7,000 rows; all are in composite/events.csv" in Page(tmp_path).text


def test_a_restart_of_cc_is_flagged(tmp_path):
    clocks = composite(["A", "B"], TIMES[:200])
    clocks["generation"][100:] = 1
    clocks["offset"][100:] += 1e-6
    store(tmp_path, "composite", clocks)
    write_report(tmp_path)
    assert "CC was restarted, and is not continuous, at 2020-01-01 08:20:00" in Page(tmp_path).text
    assert max(figures(tmp_path)["allan-deviation"]["series"]["A"]["value"]) < 1e-13


def test_a_missing_day_and_a_weight_above_the_cap_are_flagged(tmp_path):
    store(tmp_path, "composite", composite(["A", "B"], np.r_[TIMES[:288], TIMES[576:600]]), max_weight=0.4)
    write_report(tmp_path)
    parts = Page(tmp_path).parts
    assert "Completed, with 2 points to check" in parts
    assert "The data have 1 outage of all clocks. Longest: 1 d, after 2020-01-01 23:55:00." in parts
    assert "The weight of A reached 0.500, above the cap of 0.4." in parts


def test_writing_again_gives_the_same_bytes_and_drops_only_its_own_old_figures(tmp_path):
    store(tmp_path, "transfer", transfer(NAMES, TIMES[:20]))
    first = write_report(tmp_path).read_bytes()
    store(tmp_path, "reference", reference(NAMES, TIMES[:20]))
    write_report(tmp_path)
    (tmp_path / "figures" / "mine.svg").write_text("mine")
    (tmp_path / "reference" / f"{START.astype('datetime64[D]')}.nc").unlink()
    assert write_report(tmp_path).read_bytes() == first
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {"residuals", "coverage", "mine"}


def test_a_foreign_page_is_not_replaced(tmp_path):
    store(tmp_path, "transfer", transfer(NAMES, TIMES[:20]))
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write_report(tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.mark.parametrize(("name", "cause"), [("missing", "no such folder"), (".", "holds no results")])
def test_the_command_refuses_a_folder_without_results(tmp_path, name, cause):
    from pipeline.cli.app import app

    result = CliRunner().invoke(app, ["report", str(tmp_path / name)])
    assert (result.exit_code, cause in result.output, list(tmp_path.iterdir())) == (2, True, [])


def test_a_newer_summary_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 99, "stages": {}}))
    with pytest.raises(InputError, match="newer"):
        write_report(tmp_path)
