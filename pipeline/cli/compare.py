"""`papertime compare`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pipeline.validation.compare import Comparison

_CLOCKS = "A clock product, a folder of products, or a result folder."


def compare(
    product: Annotated[Path, typer.Argument(help=f"The clocks to judge. {_CLOCKS}")],
    reference: Annotated[Path, typer.Argument(help=f"The clocks to judge them by. {_CLOCKS}")],
    system: Annotated[
        str | None, typer.Option(metavar="E|G", help="Default: the system of the product's satellites.")
    ] = None,
    interval: Annotated[
        float | None,
        typer.Option(min=0.001, metavar="SECONDS", help="Default: 300, or the inputs' if coarser."),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(
            min=0.001, metavar="SECONDS", help="Of the step noise. Default: the shortest that both have."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON, in seconds.")] = False,
) -> None:
    """Compare two clock products, with each epoch's common offset and each clock's constant removed."""
    from pipeline.errors import InputError
    from pipeline.inputs import load_clocks
    from pipeline.validation.compare import compare_clocks, system_of

    if system is not None and system.upper() not in ("E", "G"):
        raise InputError(f"--system must be E (Galileo) or G (GPS), not {system!r}")
    ours = load_clocks(product, system and system.upper(), interval)
    theirs = load_clocks(reference, system.upper() if system else system_of(ours), interval)
    comparison = compare_clocks(ours, theirs, step)
    typer.echo(json.dumps(_figures(comparison), indent=2) if as_json else _table(comparison))


def _figures(comparison: "Comparison") -> dict:
    def number(value: float) -> float | None:
        return value if math.isfinite(value) else None

    rows = comparison.clocks[["deviation", "step_noise", "present", "count"]].to_pandas().to_dict("index")
    return {
        "step": comparison.step,
        "deviation": number(comparison.deviation),
        "step_noise": number(comparison.step_noise),
        "present": comparison.present,
        "only_in_reference": comparison.only_in_reference,
        "clocks": {name: {key: number(value) for key, value in row.items()} for name, row in rows.items()},
    }


def _table(comparison: "Comparison") -> str:
    rows = comparison.clocks.to_pandas()
    width = max(len("median"), *map(len, rows.index))

    def line(name: str, deviation: float, step_noise: float, present: float) -> str:
        picoseconds = (
            f"{value * 1e12:.1f}" if math.isfinite(value) else "-" for value in (deviation, step_noise)
        )
        return "{:<{}}  {:>14}  {:>15}  {:>7.1%}".format(name, width, *picoseconds, present)

    lines = [f"{'clock':<{width}}  deviation (ps)  step noise (ps)  present"]
    lines += [line(name, row.deviation, row.step_noise, row.present) for name, row in rows.iterrows()]
    lines.append(line("median", comparison.deviation, comparison.step_noise, rows["present"].median()))
    lines.append(
        f"\n{len(rows)} clocks at {comparison.difference.sizes['time']} common epochs; "
        f"{comparison.present:.1%} of the reference's values are present.\n"
        f"Step noise is 1.48 MAD at {comparison.step:g} s."
    )
    if comparison.only_in_reference:
        lines.append(f"Only in the reference: {', '.join(comparison.only_in_reference)}")
    return "\n".join(lines)
