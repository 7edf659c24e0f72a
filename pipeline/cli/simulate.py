"""`papertime simulate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scenario: Annotated[
        str,
        typer.Argument(help="A scenario file, or a shipped one such as demo, galileo-16 or galileo-clocks."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="In place of the scenario's seed.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
) -> None:
    """Simulate clocks or a station network with events: the input for a run, and the truth."""
    from pipeline.cli.progress import progress_bars
    from pipeline.errors import InputError
    from pipeline.simulation import load_scenario, write_simulation

    loaded = load_scenario(scenario)
    with progress_bars() as progress:
        try:
            write_simulation(loaded, out, seed, progress, workers=workers)
        except InputError as error:
            raise InputError(error.cause, error.path or scenario, error.line) from None
    what = "real clocks" if loaded.products else f"{len(loaded.clock_models())} simulated clocks"
    if loaded.network:
        what += f", observed by a network of {loaded.network.stations}"
    events = sum(len(event.clock) for event in loaded.events)
    typer.echo(f"{loaded.name}: {what}; events: {events}; seed: {loaded.seed if seed is None else seed}")
    typer.echo(f"The truth is in {out / 'truth.nc'} and {out / 'events.csv'}. To process it:")
    command = ["papertime", "run", out / "input", "--config", out / "settings.toml", "--out", out]
    typer.echo(f"  {shlex.join(map(str, command))}")
