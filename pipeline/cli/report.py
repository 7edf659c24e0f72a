"""`papertime report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The result folder of a run or a campaign.")],
) -> None:
    """Write a folder's report.html and figures again, from the results that it holds."""
    from pipeline.report import write_report

    typer.echo(f"Report: {write_report(folder)}")
