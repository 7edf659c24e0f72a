"""The commands, and the one place where errors become a message and an exit status."""

from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from pipeline.cli import processing
from pipeline.cli.compare import compare
from pipeline.cli.demo import demo
from pipeline.cli.fetch import fetch
from pipeline.cli.init import init
from pipeline.cli.inspect import inspect
from pipeline.cli.report import report
from pipeline.cli.simulate import simulate
from pipeline.cli.validate import validate
from pipeline.errors import InputError

BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"papertime {version('papertime')}")
        raise typer.Exit


@app.callback()
def _papertime(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A GNSS system time from a station network. Start with: papertime demo"""


def _user_errors() -> tuple[type[Exception], ...]:
    from composite import CompositeError
    from navmsg import NavmsgError
    from odts_ref import ReferencingError
    from timetransfer import TransferError

    return InputError, OSError, TransferError, CompositeError, ReferencingError, NavmsgError


def _reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BrokenPipeError:
            raise
        except _user_errors() as error:
            has_file = isinstance(error, OSError) and error.filename
            message = (
                f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and has_file else error
            )
            typer.echo(f"error: {message}", err=True)
            raise typer.Exit(BAD_INPUT) from None

    return guarded


_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Getting started": [demo, inspect, init, fetch],
    "Processing": [
        processing.run,
        processing.transfer,
        processing.composite,
        processing.reference,
        processing.navmsg,
    ],
    "Validation": [simulate, validate, compare, report],
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_reporting_errors(_command))
