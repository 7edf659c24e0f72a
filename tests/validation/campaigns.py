"""Small campaigns on clocks whose behaviour is known."""

import json

from typer.testing import CliRunner

from pipeline.cli.app import app

WHITE_FM = 1e-26
SCENARIO = f"""
duration = "3d"
[measurement]
noise = 0
[[clocks]]
names = ["STA1", "STA2"]
q1 = {WHITE_FM}
steered = true
[[clocks]]
names = "E01..E06"
q1 = 5e-25
"""
JUMP = '{ kind = "phase_jump", clock = "STA1", time = "2d", size = "10ns" }'
GAP = '{ kind = "gap", clock = "STA1", time = "2d", duration = "6h" }'


def write_campaign(folder, requirements, top="", case='scenario = "clocks.toml"', events=()):
    (folder / "clocks.toml").write_text(SCENARIO)
    lines = [
        top,
        f"requirements = [{', '.join('{' + requirement + '}' for requirement in requirements)}]",
        '[settings.reference]\nmaster = "STA1"' if "scenario" in case else "",
        f'[[cases]]\nname = "one"\nevents = [{", ".join(events)}]',
        case if "show" in case else "show = false\n" + case,
    ]
    path = folder / "campaign.toml"
    path.write_text("\n".join(lines), "utf-8")
    return path


def validate(path, *flags):
    """The command's result, with its output folder as `.out`."""
    out = path.parent / "out"
    flags = flags or ("--workers", "1", "--no-report")
    result = CliRunner().invoke(
        app, ["validate", str(path), "--out", str(out), *flags], catch_exceptions=False
    )
    result.out = out
    return result


def findings(result):
    return json.loads((result.out / "summary.json").read_text("utf-8"))["campaign"]


def values(result):
    return [row["value"] for row in findings(result)["requirements"]]
