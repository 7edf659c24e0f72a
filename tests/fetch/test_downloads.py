"""Downloads from archives on loopback. Every test names its own server, so no default address is in force."""

import gzip
from datetime import date

import pytest
from typer.testing import CliRunner

from pipeline.cli.app import app
from pipeline.errors import InputError
from pipeline.fetch.collect import collect
from pipeline.fetch.plan import wanted_files
from pipeline.fetch.settings import FetchSettings
from tests.fetch.servers import serving
from tests.formats.observation_files import Sample, compact, labelled

OBSERVATIONS = gzip.compress(compact(Sample.random().text()).encode())
ORBITS = gzip.compress(b"#dP2023  1  1  0  0  0.00000000\n## 2243\n")
BRUX = "/obs/2023/001/BRUX00BEL_R_20230010000_01D_30S_MO.crx.gz"


@pytest.fixture(autouse=True)
def netrc(tmp_path, monkeypatch):
    """Neither the user's logins nor a proxy take part."""
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    monkeypatch.setenv("no_proxy", "*")
    return tmp_path / "netrc"


@pytest.fixture
def archive():
    with serving() as served:
        served.files[BRUX] = OBSERVATIONS
        yield served


def fetch(archive, out, days=1, **changes):
    nothing_else = {"orbits": (), "antennas": (), "coordinates": ()}
    settings = FetchSettings(
        **{"stations": "BRUX00BEL", "retry_wait": 0} | nothing_else | changes, archive=archive.url
    )
    outcomes = collect(wanted_files(settings, [date(2023, 1, 1 + day) for day in range(days)]), out, settings)
    return outcomes[0] if len(outcomes) == 1 else outcomes


def visible(folder):
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(path.as_posix() for path in files if path.parts[0] != ".papertime")


def command(archive, out, *flags):
    arguments = ["fetch", "--archive", archive.url, "--out", out, *flags]
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_command_fetches_a_span_and_reports_what_is_missing(archive, tmp_path):
    archive.files |= {
        "/obs/2023/002/brux0020.23d.Z": OBSERVATIONS,
        "/obs/2023/001/PTBB00DEU_S_20230010000_01D_30S_MO.crx.gz": OBSERVATIONS,
        "/products/2243/COD0MGXFIN_20230010000_01D_05M_ORB.SP3.gz": ORBITS,
        "/products/2243/igs22431.sp3.Z": ORBITS,
        "/products/2243/IGS0OPSSNX_20230010000_07D_07D_CRD.SNX.gz": b"%=SNX 2.02\n",
        "/station/general/igs20.atx": labelled("     1.4", "ANTEX VERSION / SYST").encode(),
    }
    flags = ["--start", "2023-01-01", "--end", "2023-01-03", "--stations", "brux00bel,ptbb"]
    result = command(archive, tmp_path / "out", *flags)
    assert result.exit_code == 0, result.output
    assert "7 downloaded" in result.output
    assert result.output.count("Missing") == 1
    assert "Missing: observations of PTBB for 2023-01-02" in result.output
    names = [name.rpartition("/")[2] for name in visible(tmp_path / "out")]
    assert sorted(names) == sorted(name.rpartition("/")[2] for name in archive.files)
    archive.requests.clear()
    assert "7 already there" in command(archive, tmp_path / "out", *flags).output
    assert not any(path in archive.files for path, _ in archive.requests)


def test_the_command_takes_a_settings_file_and_flags_override_it(archive, tmp_path):
    archive.files["/own/brux.gz"] = OBSERVATIONS
    config = tmp_path / "settings.toml"
    config.write_text(
        f'start = 2023-01-01\n[fetch]\nstations = ["BRUX"]\ncache = "cache"\n'
        f'observations = "{archive.url}/wrong/{{site}}.gz"\n'
    )
    flags = ["--config", config, "--observations", archive.url + "/own/{site}.gz"]
    assert archive.url + "/own/brux.gz" in command(archive, tmp_path / "out", *flags, "--dry-run").output
    assert not archive.requests
    assert command(archive, tmp_path / "out", *flags).exit_code == 0
    assert visible(tmp_path / "out") == ["observations/brux.gz"]
    assert len(visible(tmp_path / "cache")) == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--stations", "BRUX"], "give the first day"),
        (["--start", "2023-01-01"], "name the stations"),
        (["--start", "2020-01-01", "--stations", "BRUX"], "has none of the files"),
        (["--start", "2023-01-01", "--stations", "BRUX00BEL"], "1 file could not be downloaded"),
    ],
)
def test_the_command_ends_with_status_2(archive, tmp_path, flags, message):
    archive.faults[BRUX] = [403]
    result = command(archive, tmp_path, *flags)
    assert result.exit_code == 2
    assert message in result.output


def test_passing_errors_are_retried_and_absence_is_not(archive, tmp_path):
    archive.faults[BRUX] = [503, 429, 500]
    first, second = fetch(archive, tmp_path, days=2)
    assert (first.path.read_bytes(), second.status) == (OBSERVATIONS, "missing")
    assert len(archive.requests) == 4 + len(second.wanted.addresses)


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(archive, tmp_path, ranges):
    archive.faults[BRUX], archive.ranges = ["break", "break"], ranges
    assert fetch(archive, tmp_path).path.read_bytes() == OBSERVATIONS
    assert archive.asked(BRUX)[1]["Range"] == f"bytes={len(OBSERVATIONS) // 2}-"


@pytest.mark.parametrize("changed", [False, True])
def test_the_next_run_resumes_unless_the_file_changed(archive, tmp_path, changed):
    archive.faults[BRUX] = ["break"]
    assert fetch(archive, tmp_path, retries=0).status == "failed"
    assert visible(tmp_path) == []
    if changed:
        archive.files[BRUX] = gzip.compress(Sample.random(seed=1).text().encode())
    assert fetch(archive, tmp_path).path.read_bytes() == archive.files[BRUX]
    assert archive.asked(BRUX)[-1]["Range"]
    assert not any((tmp_path / ".papertime/downloads").iterdir())


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"<html>Log in</html>", "web page"), (OBSERVATIONS[:-99], "cut short"), (ORBITS, "holds sp3")],
    ids=["page", "cut", "other"],
)
def test_what_is_not_the_file_is_not_kept(archive, tmp_path, content, cause):
    archive.files[BRUX] = content
    assert cause in fetch(archive, tmp_path).cause
    assert visible(tmp_path) == []
    archive.files["/obs/2023/001/brux0010.23d.gz"] = OBSERVATIONS
    assert fetch(archive, tmp_path).status == "downloaded"


def test_campaigns_share_a_cache(archive, tmp_path):
    assert fetch(archive, tmp_path / "a", stations="BRUX", cache=tmp_path / "cache").status == "downloaded"
    archive.requests.clear()
    outcome = fetch(archive, tmp_path / "b", stations="BRUX", cache=tmp_path / "cache")
    assert (outcome.status, outcome.path.read_bytes(), archive.requests) == ("cached", OBSERVATIONS, [])
    assert visible(tmp_path / "a") == visible(tmp_path / "b")


def test_a_foreign_file_is_not_replaced(archive, tmp_path):
    foreign = tmp_path / BRUX.replace("/obs", "observations")
    foreign.parent.mkdir(parents=True)
    foreign.write_text("mine")
    assert "did not write this file" in fetch(archive, tmp_path).cause
    assert foreign.read_text() == "mine"


def test_a_login_goes_to_its_own_host_only(archive, tmp_path, netrc):
    with serving() as entrance:
        entrance.redirects[BRUX] = archive.url.replace("127.0.0.1", "localhost") + BRUX
        archive.login = "me:secret"
        netrc.write_text("machine 127.0.0.1 login me password secret\ndefault login me password secret\n")
        assert "check the login for it in .netrc" in fetch(entrance, tmp_path / "out").cause
        netrc.write_text("machine localhost login me password secret\n")
        assert fetch(entrance, tmp_path / "out").status == "downloaded"
        assert [bool(headers["Authorization"]) for headers in entrance.asked(BRUX)] == [True, False]


def test_a_broken_netrc_is_named_without_its_content(archive, tmp_path, netrc):
    netrc.write_text("machine 127.0.0.1 login me password two secret words\n")
    with pytest.raises(InputError, match=r"not a \.netrc file") as caught:
        fetch(archive, tmp_path / "out")
    assert "secret" not in str(caught.value)


def test_a_dead_host_is_given_up(tmp_path):
    with serving() as archive:
        pass
    outcomes = fetch(archive, tmp_path, days=3, connections=1)
    assert {outcome.status for outcome in outcomes} == {"failed"}
    assert "refused" in outcomes[0].cause
    assert "does not answer" in outcomes[-1].cause


def test_ftp(tmp_path, netrc):
    with serving("ftp") as archive:
        archive.files[BRUX], archive.login = OBSERVATIONS, "me:p@ss"
        assert ".netrc" in fetch(archive, tmp_path / "out").cause
        netrc.write_text("machine 127.0.0.1 login me password p@ss\n")
        found, lacking, *later = fetch(archive, tmp_path / "out", days=2, stations="BRUX,PTBB00DEU")
    assert found.status == "downloaded", found.cause
    assert found.path.read_bytes() == OBSERVATIONS
    assert {outcome.status for outcome in [lacking, *later]} == {"missing"}
