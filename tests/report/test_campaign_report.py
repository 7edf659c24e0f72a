import pytest

from pipeline.report import write_report
from pipeline.store import ResultFolder
from tests.report.folders import Page, composite, epochs, figures, store


def requirement(name, value, passed, **more):
    row = {"case": "year", "algorithm": "robust", "mode": "composite", "bound": "max", "unit": "s"}
    return {**row, "name": name, "limit": 5e-9, "value": value, "passed": passed, "detail": "", **more}


def page_of(folder, requirements, **parts):
    passed = all(row["passed"] is not False for row in requirements)
    campaign = {"name": "trial", "passed": passed, "requirements": requirements, **parts}
    ResultFolder(folder).update_summary(simulated=True, campaign=campaign)
    write_report(folder)
    return Page(folder)


def test_failures_come_first_with_their_limit_and_value(tmp_path):
    page = page_of(
        tmp_path,
        [
            requirement("offset", 1.5e-9, True),
            requirement("<b>step</b>", 7.25e-9, False),
            requirement("delay", None, False, status="not evaluated", detail="no events"),
            requirement("rival", 1e-6, None),
        ],
    )
    assert "FAIL: 2 of 3 checks not met, of which 1 could not be evaluated" in page.parts
    first = page.parts.index("FAIL")
    assert page.parts[first : first + 5] == ["FAIL", "<b>step</b>", "≤ 5 ns", "7.25 ns", "NOT EVALUATED"]
    assert page.parts.index("PASS") < page.parts.index("Measured but not judged") < page.parts.index("rival")


@pytest.mark.parametrize(
    ("requirements", "verdict"),
    [([requirement("offset", 1e-9, True)], "PASS: 1 of 1 check met"), ([], "Not judged")],
)
def test_only_a_campaign_with_requirements_passes(tmp_path, requirements, verdict):
    assert verdict in page_of(tmp_path, requirements).text


def test_a_value_just_over_its_limit_is_not_printed_as_equal(tmp_path):
    assert page_of(tmp_path, [requirement("offset", 5.0004e-9, False)]).after("≤ 5 ns") == "5.0004 ns"


def test_shown_runs_have_their_own_figures(tmp_path):
    for name in ("a", "b"):
        store(tmp_path / name, "composite", composite([f"{name}1", f"{name}2"], epochs(50)))
    page = page_of(tmp_path, [], shown=[{"label": name, "folder": name} for name in ("a", "b", "gone")])
    assert list(figures(tmp_path)["allan-deviation"]["series"]) == ["a1", "a2"]
    assert list(figures(tmp_path)["run-2-allan-deviation"]["series"]) == ["b1", "b2"]
    assert "The results in gone are gone" in page.text


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_sweeps_with_missed_events_and_no_effect_are_drawn(tmp_path):
    sweep = {"kind": "phase_jump", "clock": "STA1", "size": [1e-9, 1e-10], "effect": [0.0, 0.0]}
    sweeps = [
        {**sweep, "algorithm": "robust", "detection": [1, 0], "delay": [0, None]},
        {**sweep, "algorithm": "brown", "detection": [0, 0], "delay": [None, None]},
    ]
    stability = [{"case": "year", "label": "mask", "tau": [300, 3000], "value": [1e-14, None]}]
    page_of(tmp_path, [], sweeps=sweeps, stability=stability)
    detection = figures(tmp_path)["response-1"]["panels"][0]["series"]["robust"]
    assert detection == {"size": [1e-10, 1e-9], "value": [0, 1]}
    assert figures(tmp_path)["stability-1"]["series"]["mask"] == {"tau": [300], "value": [1e-14]}


def test_only_the_figures_of_simulated_cases_are_labelled_so(tmp_path):
    curves = [{"case": case, "label": "robust", "tau": [300], "value": [1e-14]} for case in ("year", "IGS")]
    assert "Simulated and real data" in page_of(tmp_path, [], stability=curves, real_cases=["IGS"]).parts
    drawings = [(tmp_path / f"figures/stability-{number}.svg").read_text("utf-8") for number in (1, 2)]
    assert ["Simulated" in drawing for drawing in drawings] == [True, False]
