"""Settings as people write them."""

import re
from datetime import datetime

import pytest

from pipeline import InputError, Settings, load_settings
from pipeline.settings.template import settings_text
from tests.chain.support import clock_table, papertime, quickly, saved

TEXT = """\
system = "G"
interval = 30.5
start = 2024-03-13T06:00:00
report = false

[composite]
steered = ["Lab1", "LAB2"]

[[reference.schedule]]
time = 2024-03-14T00:00:00
mode = "master"
master = "Lab1"
"""

VARIANTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "tabs": TEXT.replace(" ", "\t").encode(),
    "title": f"Our campaign, March\n\n{TEXT}".encode(),
    "decimal comma": TEXT.replace("30.5", "30,5").encode(),
    "semicolon": TEXT.replace("30.5", "30.5;").encode(),
    "repeated row": TEXT.replace("report", 'system = "G"\nreport').encode(),
    "letter case": re.sub(r"composite|steered|false|\"master\"", lambda m: m[0].upper(), TEXT).encode(),
    "curly quotes": TEXT.replace('"G"', "“g”").encode(),
    "day first": TEXT.replace("2024-03-13T06:00:00", "13.03.2024 06:00").encode(),
    "quoted date": TEXT.replace("2024-03-14T00:00:00", '"14 Mar 2024"').encode(),
}


def loaded(tmp_path, content):
    path = tmp_path / "settings.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_means_the_same(tmp_path, variant):
    settings = loaded(tmp_path, VARIANTS[variant])
    assert settings == loaded(tmp_path, TEXT)
    assert (settings.interval, settings.start) == (30.5, datetime(2024, 3, 13, 6))
    assert settings.composite.steered == ("Lab1", "LAB2")


@pytest.mark.parametrize(
    ("wrong", "right", "message"),
    [
        ("intervall", "interval", "line 2: unknown key 'intervall'; did you mean 'interval'?"),
        ("stered", "steered", "line 7: unknown key 'composite.stered'; did you mean 'steered'?"),
        ("[compsite]", "[composite]", "line 6: unknown key 'compsite'; did you mean 'composite'?"),
        (
            "algorithm",
            "report",
            "line 4: unknown key 'algorithm'; did you mean 'algorithm' under [composite]?",
        ),
        ("mdoe =", "mode =", "line 11: unknown key 'reference.schedule[1].mdoe'; did you mean 'mode'?"),
        ("-30", "30.5", "line 2: interval: input should be greater than or equal to 0.001, not -30"),
        ("1,200", "30.5", "line 2: 1,200 is ambiguous: write 1.200 or 1200"),
        ('"01/02/2024"', "2024-03-13T06:00:00", "line 3: start: "),
        ("system G", 'system = "G"', "line 1: not valid TOML"),
        ("version = 2\nnew_key = 1", 'system = "G"', "line 1: format version 2 is newer"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, wrong, right, message):
    with pytest.raises(InputError, match=re.escape(f"settings.toml, {message}")):
        loaded(tmp_path, TEXT.replace(right, wrong))


def test_the_defaults_that_the_template_shows_are_the_defaults(tmp_path):
    uncommented, count = re.subn(r"(?m)^# (\w+ = .+)$", r"\1", settings_text({}, {}))
    assert count > 30
    assert loaded(tmp_path, uncommented) == Settings()


def test_init_writes_a_file_that_a_run_takes_and_flags_override(tmp_path):
    table, config = saved(clock_table(1), tmp_path / "in/clocks.csv"), tmp_path / "papertime.toml"
    papertime("init", table.parent, "--out", config)
    assert load_settings(config).interval == 900
    assert "LAB1" in config.read_text()
    assert "is there already" in papertime("init", table, "--out", config, status=2)
    printed = quickly("composite", table, "--config", config, "--interval", 1800, "--out", tmp_path / "out")
    assert "48 epochs" in printed
