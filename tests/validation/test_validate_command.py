"""`papertime validate`: verdicts, their files, the exit status, and mistakes in a campaign."""

from xml.etree import ElementTree

import pytest

from pipeline.validation.campaign import load_campaign, shipped_campaigns
from pipeline.validation.preparation import scenario_of
from pipeline.validation.requirements import Requirement
from tests.validation.campaigns import GAP, JUMP, WHITE_FM, findings, validate, values, write_campaign

BARE = 'algorithms = "master-clock"'
STEP = 'metric = "largest_step", max = "50ps"'


def test_a_pass_is_in_the_table_the_summary_the_junit_file_and_the_report(tmp_path):
    name = "<b>Steps</b> & more"
    case = 'scenario = "clocks.toml"\nshow = true'
    result = validate(write_campaign(tmp_path, [f'name = "{name}", {STEP}'], case=case), "--workers", "1")
    assert result.exit_code == 0
    assert f"PASS    {name}" in result.output
    assert "(simulated)" in result.output
    assert findings(result)["passed"] is True
    junit = ElementTree.parse(result.out / "junit.xml").getroot()
    assert (junit.get("tests"), junit.get("failures")) == ("1", "0")
    assert junit.find("testsuite/testcase").get("name") == f"{name} [robust]"
    page = (result.out / "report.html").read_text("utf-8")
    assert "PASS" in page
    assert name not in page


def test_a_failure_gives_exit_status_1_and_only_the_named_algorithms_are_judged(tmp_path):
    top = 'algorithms = ["robust", "master-clock"]'
    result = validate(write_campaign(tmp_path, [STEP, STEP + ', algorithms = "robust"'], top, events=[JUMP]))
    assert result.exit_code == 1
    statuses = [row["status"] for row in findings(result)["requirements"]]
    assert statuses == ["pass", "fail", "pass", "not judged"]
    junit = ElementTree.parse(result.out / "junit.xml").getroot()
    assert (junit.get("tests"), junit.get("failures")) == ("3", "1")
    assert "10 ns, required ≤ 50 ps" in junit.find("testsuite/testcase/failure").get("message")


def test_the_worst_seed_decides(tmp_path):
    result = validate(write_campaign(tmp_path, [STEP], BARE + "\nseeds = 3"))
    steps = [run["values"][0] for run in findings(result)["runs"]]
    assert len(set(steps)) == 3
    assert values(result) == [max(steps)]
    limit = f'metric = "largest_step", max = {sorted(steps)[1]}'
    [row] = findings(validate(write_campaign(tmp_path, [limit], BARE + "\nseeds = 3")))["requirements"]
    assert (row["status"], row["runs"], row["failed"]) == ("fail", 3, 1)


@pytest.mark.parametrize(
    ("requirement", "top", "cause"),
    [
        ('metric = "adev", mask = [["1d", 1]]', "", "too few"),
        ('metric = "adev", mask = [["1s", 1]]', "", "shorter than the interval"),
        ('metric = "detection_delay", kinds = "gap", max = "1d"', "", "no such event"),
        ('metric = "event_effect", within = "2d", max = 1', 'window = "2d"', "the data end"),
        ('metric = "largest_step", max = 1', 'settle = "5d"', "settling time"),
        ('metric = "prediction_error", clocks = "STA1", max = 1', "", "no navigation message"),
    ],
)
def test_what_cannot_be_evaluated_does_not_pass(tmp_path, requirement, top, cause):
    result = validate(write_campaign(tmp_path, [requirement], f"{BARE}\n{top}", events=[JUMP]))
    assert result.exit_code == 1
    assert "NOT EVALUATED" in result.output
    assert cause in result.output
    assert ElementTree.parse(result.out / "junit.xml").getroot().get("errors") == "1"


@pytest.mark.parametrize("metric", ["offset_from_utc", "largest_step"])
def test_real_clocks_cannot_be_judged_against_utc(tmp_path, metric):
    rows = [f"{59000 + day},0,{day * 1e-9},{day % 3 * 1e-9}" for day in range(40)]
    (tmp_path / "clocks.csv").write_text("\n".join(["time,A,B,C", *rows]))
    result = validate(
        write_campaign(tmp_path, [f'metric = "{metric}", max = 1'], case='inputs = "clocks.csv"')
    )
    assert result.exit_code == 1
    assert "NOT EVALUATED" in result.output


@pytest.mark.parametrize(
    ("metric", "detail"), [("detection_delay", "missed"), ("event_effect", "no timescale")]
)
def test_a_missed_event_and_a_lost_timescale_fail_any_limit(tmp_path, metric, detail):
    result = validate(write_campaign(tmp_path, [f'metric = "{metric}", max = 1e9'], BARE, events=[GAP]))
    [row] = findings(result)["requirements"]
    assert row["status"] == "fail"
    assert detail in row["detail"]
    assert "∞" in result.output


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"requirements": ['metric = "largest_step", maks = 1']}, "did you mean"),
        ({"requirements": ['metric = "availability", max = 1']}, "is a `min`"),
        ({"requirements": ['metric = "adev", max = 1']}, "needs either a `mask`"),
        ({"requirements": [STEP + ", percentile = 50"]}, "takes no `percentile`"),
        ({"requirements": ['metric = "largest_step"']}, "nothing could fail"),
        ({"requirements": [STEP + ', cases = "two"']}, "names the case two"),
        ({"requirements": [STEP + ', algorithms = "igs"']}, "names the algorithm igs"),
        ({"requirements": [STEP + ', against = "STA9"']}, "no clock STA9"),
        ({"requirements": ['metric = "false_alarms", max = "1d"']}, "give a plain SI number"),
        ({"requirements": ['metric = "ranging_error", max = "1ns"']}, "text in mm, cm, m"),
        ({"requirements": ['metric = "adev", mask = [300, 1e-13]']}, "pairs of averaging time and limit"),
        ({"top": "version = 2"}, "newer"),
        ({"case": 'scenario = "nowhere"'}, "no such scenario"),
        ({"case": ""}, "either a `scenario` or `inputs`"),
        ({"case": 'inputs = "clocks.toml"', "top": BARE}, "name it as `master`"),
        ({"events": [JUMP.replace("STA1", "STA9")]}, "STA9"),
        ({"events": [JUMP.replace("2d", "9d")]}, "outside the epochs"),
        (
            {"case": 'scenario = "clocks.toml"\nsweeps = [{kind = "outlier", clocks = "E01", time = 0}]'},
            "size",
        ),
    ],
)
def test_a_mistake_gives_one_message_and_exit_status_2(tmp_path, changes, message):
    result = validate(write_campaign(tmp_path, **{"requirements": [STEP], **changes}))
    assert result.exit_code == 2
    assert message in result.output
    assert len(result.output.splitlines()) == 1


def test_limits_are_read_in_the_unit_of_their_metric():
    def limits(metric, **keys):
        return [check.limit for check in Requirement(metric=metric, **keys).checks()]

    assert limits("ranging_error", max="30 cm") == [0.3]
    assert limits("availability", min="99.9%") == [0.999]
    assert limits("tdev", mask={"1h": "1ns"}) == [1e-9]


def test_a_mask_at_decades_is_judged_between_the_multiples_of_the_interval(tmp_path):
    requirements = [f'metric = "{metric}", taus = [900, 1000, 1200], max = 1' for metric in ("adev", "mtie")]
    result = validate(write_campaign(tmp_path, requirements, BARE))
    assert result.exit_code == 0
    assert "ADEV at 1000 s" in result.output
    before, between, after, *mtie = values(result)
    assert before > between > after
    assert between == pytest.approx((WHITE_FM / 1000) ** 0.5, rel=0.15, abs=0)  # 3 σ of two days' estimate
    assert mtie[0] < mtie[1] == mtie[2]


def test_a_campaign_that_breaks_off_leaves_no_earlier_pass_behind(tmp_path):
    assert validate(write_campaign(tmp_path, [STEP], BARE)).exit_code == 0
    result = validate(write_campaign(tmp_path, [STEP + ', against = "STA9"'], BARE))
    assert not (result.out / "junit.xml").exists()
    assert not (result.out / "summary.json").exists()


def test_a_foreign_file_is_not_overwritten(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "junit.xml").write_text("mine")
    assert validate(write_campaign(tmp_path, [STEP], BARE)).exit_code == 2
    assert (tmp_path / "out" / "junit.xml").read_text() == "mine"


def test_local_workers_and_a_cluster_give_the_figures_of_one_process(tmp_path):
    distributed = pytest.importorskip("distributed")
    path = write_campaign(tmp_path, [STEP], BARE + "\nseeds = 3")
    alone = findings(validate(path))["runs"]
    assert findings(validate(path, "--workers", "2", "--no-report"))["runs"] == alone
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            findings(validate(path, "--scheduler", cluster.scheduler_address, "--no-report"))["runs"] == alone
        )


def test_the_shipped_campaigns_and_their_scenarios_load():
    shipped = shipped_campaigns()
    assert {"example", "feared-events", "galileo-2020", "galileo-2020-network", "master-failure"} <= set(
        shipped
    )
    for path in shipped.values():
        assert all(scenario_of(case).clocks for case in load_campaign(path).cases)
