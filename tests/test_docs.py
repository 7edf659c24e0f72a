"""The manual's examples, run word for word."""

import re
import shlex
from pathlib import Path

import pytest

from tests.chain.support import papertime

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Python on every page; in the guides also the commands and the files that they read."""
    languages = ("python", "sh", "toml") if page.parent.name == "guides" else ("python",)
    return [block for block in BLOCK.findall(page.read_text("utf-8")) if block[0] in languages]


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "cat":
        assert Path(*arguments).read_text("utf-8").count("\n") > 1
    else:
        assert program == "papertime"
        assert arguments[0] != "fetch", "an example must not go online"
        papertime(*arguments)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "toml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
        else:
            for line in text.splitlines():
                run_command(line)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], page.name
