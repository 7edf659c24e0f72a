"""`papertime validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pipeline.validation.runner import Validation

REQUIREMENT_FAILED = 1
_COLOURS = {"pass": "green", "fail": "red", "not evaluated": "red"}


def validate(
    campaign: Annotated[
        str,
        typer.Argument(
            metavar="CAMPAIGN",
            help="A campaign file, or a shipped campaign: example, galileo-2020, galileo-2020-network, "
            "feared-events or master-failure.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the verdict and the report.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Judge the timescale against a campaign's requirements. Exit status 1 if one is not met."""
    from pipeline.cli.progress import progress_bars
    from pipeline.validation.runner import JUNIT, PAGE, run_campaign

    with progress_bars() as progress:
        validation = run_campaign(
            campaign, out, workers=workers, scheduler=scheduler, report=report, progress=progress
        )
    _print_table(validation)
    _print_verdict(validation)
    typer.echo(f"In {out}: summary.json, {JUNIT}" + (f", {PAGE}" if report else ""))
    if not validation.passed:
        raise typer.Exit(REQUIREMENT_FAILED)


def _print_table(validation: "Validation") -> None:
    """The judged checks, a line each. The case and algorithm are left out where all share them."""
    from pipeline.report.wording import printable

    judged = [verdict for verdict in validation.verdicts if verdict.passed is not None]
    columns = {
        "Result": [verdict.status.upper() for verdict in judged],
        "Requirement": [verdict.name for verdict in judged],
        "Case": [verdict.case for verdict in judged],
        "Algorithm": [verdict.variant for verdict in judged],
        "Limit": [verdict.limit_text for verdict in judged],
        "Found": [verdict.value_text for verdict in judged],
        "": [verdict.detail for verdict in judged],
    }
    padded = [
        [printable(cell).ljust(max(map(len, [title, *cells]))) for cell in [title, *cells]]
        for title, cells in columns.items()
        if title not in ("Case", "Algorithm") or len(set(cells)) > 1
    ]
    colours = [None, *(_COLOURS[verdict.status] for verdict in judged)]
    for colour, (result, *cells) in zip(colours, zip(*padded, strict=True), strict=True):
        typer.echo("  ".join([typer.style(result, fg=colour, bold=True), *cells]).rstrip())


def _print_verdict(validation: "Validation") -> None:
    results = [verdict.passed for verdict in validation.verdicts]
    met, failed, others = results.count(True), results.count(False), results.count(None)
    verdict = f"FAIL: {failed} of {met + failed} not met" if failed else f"PASS: {met} of {met} met"
    if unknown := sum(verdict.status == "not evaluated" for verdict in validation.verdicts):
        verdict += f", of which {unknown} could not be evaluated"
    label = f" ({'partly ' if validation.real_cases else ''}simulated)" if validation.simulated else ""
    typer.secho(f"\n{validation.name}{label}: {verdict}", fg="red" if failed else "green", bold=True)
    if others:
        typer.echo(f"Figures measured for comparison and not judged: {others}")
