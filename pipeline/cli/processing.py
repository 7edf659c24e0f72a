"""`papertime run` and the commands for single stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.flags import COMPOSITE, EXECUTION, NAVMSG, REFERENCE, SELECTION, TRANSFER, Choices, takes

if TYPE_CHECKING:
    from pipeline.scheduling import Progress
    from pipeline.settings.model import Settings

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT", help="Files and folders, in any mix.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The result folder.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]


@contextmanager
def shown(folder: Path) -> Iterator["Progress"]:
    """Progress bars during the work, and the closing summary after it."""
    from pipeline.cli.closing import print_summary
    from pipeline.cli.progress import progress_bars

    with progress_bars() as progress:
        yield progress
    print_summary(folder)


def _settings(choices: Choices, inputs: list[Path], out: Path, reads_observations: bool) -> "Settings":
    """A command that goes on from the folder's own result starts from the folder's settings."""
    from pipeline.chain.commands import starts_in_place
    from pipeline.chain.origin import stored_settings

    return choices.settings(
        stored_settings(out) if starts_in_place(inputs, out, reads_observations) else None
    )


@takes(*SELECTION, *TRANSFER, *COMPOSITE, *REFERENCE, *NAVMSG, *EXECUTION)
def run(choices: Choices, inputs: Inputs, out: Out) -> None:
    """The whole chain, from observations or from clock products. Run again, it redoes only what changed."""
    from pipeline.chain import commands

    with shown(out) as progress:
        commands.run(inputs, out, _settings(choices, inputs, out, reads_observations=True), progress=progress)


@takes(*SELECTION, *TRANSFER, *EXECUTION)
def transfer(choices: Choices, inputs: Inputs, out: Out) -> None:
    """Time transfer alone: clock differences from observations and orbits."""
    from pipeline.chain import commands

    with shown(out) as progress:
        commands.transfer(inputs, out, choices.settings(), progress)


@takes(*SELECTION, *COMPOSITE, *EXECUTION)
def composite(choices: Choices, inputs: Inputs, out: Out) -> None:
    """The composite clock alone, from clock products, tables, CGGTTS files or a transfer result."""
    from pipeline.chain import commands

    with shown(out) as progress:
        commands.composite(inputs, out, _settings(choices, inputs, out, reads_observations=False), progress)


@takes(*REFERENCE, *EXECUTION)
def reference(
    choices: Choices,
    folder: Folder,
    navmsg: Annotated[
        bool, typer.Option(help="Redo the navigation message too, or else mark it stale.")
    ] = True,
) -> None:
    """Refer the ODTS clocks of a result anew, to the composite or to a master clock."""
    from pipeline.chain import commands
    from pipeline.chain.origin import stored_settings

    with shown(folder) as progress:
        commands.reference(folder, choices.settings(stored_settings(folder)), progress, with_navmsg=navmsg)


@takes(*NAVMSG, "sp3_reader", *EXECUTION)
def navmsg(
    choices: Choices,
    folder: Folder,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="INPUT", help="Orbits, antennas and biases, in place of the run's."),
    ] = None,
) -> None:
    """Redo the navigation message of a result."""
    from pipeline.chain import commands
    from pipeline.chain.origin import stored_settings

    with shown(folder) as progress:
        commands.navmsg(folder, inputs or [], choices.settings(stored_settings(folder)), progress)
