"""`papertime init`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.flags import SELECTION, Choices, takes
from pipeline.cli.inspect import plan_text, scanned
from pipeline.cli.processing import Inputs
from pipeline.errors import InputError


@takes(*SELECTION, "unit", "time_scale", "workers")
def init(
    choices: Choices,
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE.toml", help="The file to write.")] = Path(
        "papertime.toml"
    ),
) -> None:
    """Write a commented settings file for these inputs."""
    from pipeline.inputs.survey import survey
    from pipeline.settings.model import values_by_key
    from pipeline.settings.template import settings_text
    from pipeline.store.atomic import replacing

    if out.is_dir():
        out /= "papertime.toml"
    if out.exists():
        raise InputError("the file is there already; move it or change --out", out)
    settings = choices.settings()
    plan = survey(scanned(inputs, settings), settings)
    if plan.obstacle:
        raise plan.obstacle
    heading = [
        f"papertime settings for {plan_text(plan)}.",
        *(f"The input lacks {lack}." for lack in plan.lacks),
    ]
    remarks = {
        "": "\n".join([*heading, "A setting behind # has its default. Flags override this file."]),
        "composite.clocks": f"The input has {', '.join(plan.clocks)}.",
    }
    values = values_by_key(settings) | {"interval": plan.interval}
    if plan.has_system:
        values["system"] = plan.system
    with replacing(out) as temporary:
        temporary.write_text(settings_text(values, remarks), "utf-8")
    typer.echo(f"Wrote {out}. Use it with: papertime run INPUT... --config {out} --out DIR")
