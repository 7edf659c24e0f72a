"""The flags that stand for settings. Each is declared once, and a command names those that it takes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pipeline.settings.model import Settings


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


@dataclass(frozen=True)
class _Flag:
    setting: str
    type: Any
    metavar: str | None
    help: str
    convert: Callable[[Any], Any] = lambda value: value


_FLAGS = {
    "system": _Flag("system", str, "E|G", "Galileo or GPS. Default: Galileo if the input has it."),
    "interval": _Flag("interval", float, "SECONDS", "Default: 300, or the input's if coarser."),
    "start": _Flag("start", str, "TIME", "First epoch to use, in system time."),
    "end": _Flag("end", str, "TIME", "Use no epoch from this time on."),
    "obs_reader": _Flag("obs_reader", str, "NAME", "papertime (default) or georinex."),
    "sp3_reader": _Flag("sp3_reader", str, "NAME", "papertime (default) or gnssrefl."),
    "unit": _Flag("table.unit", str, "UNIT", "Of a table's values, if not s."),
    "time_scale": _Flag("table.time_scale", str, "SCALE", "Of a table's times, such as UTC."),
    "clocks": _Flag(
        "composite.clocks", str, "A,B,…", "The ensemble. Default: all atomic-grade clocks.", _names
    ),
    "steered": _Flag("composite.steered", str, "A,B", "The clocks that are steered to UTC.", _names),
    "algorithm": _Flag(
        "composite.algorithm", str, "NAME", "robust (default), paper, igs, brown or greenhall."
    ),
    "mode": _Flag(
        "reference.mode", str, "composite|master", "The ODTS clocks' reference. Default: composite."
    ),
    "master": _Flag("reference.master", str, "NAME", "The master clock."),
    "odts": _Flag(
        "odts",
        list[Path],
        "INPUT",
        "An independent clock solution; repeatable.",
        lambda paths: [p.absolute() for p in paths],
    ),
    "age_of_data": _Flag("navmsg.age_of_data", float, "SECONDS", "The upload delay to imitate."),
    "workers": _Flag("workers", int, "N", "Local processes. Default: one for each core."),
    "scheduler": _Flag("scheduler", str, "ADDRESS", "A Dask scheduler to run on."),
    "report": _Flag("report", bool, None, "Write report.html (the default)."),
}

SELECTION = ("system", "interval", "start", "end")
TRANSFER = ("obs_reader", "sp3_reader")
COMPOSITE = ("unit", "time_scale", "clocks", "steered", "algorithm")
REFERENCE = ("mode", "master", "odts")
NAVMSG = ("age_of_data",)
EXECUTION = ("workers", "scheduler", "report")


@dataclass(frozen=True)
class Choices:
    """The settings file and the flags of one call."""

    config: Path | None
    flags: dict[str, Any]

    def settings(self, base: "Settings | None" = None) -> "Settings":
        """Flags override the file, and the file overrides `base`."""
        from pipeline.settings.model import Settings, load_settings, overridden, values_by_key

        settings = base or Settings()
        if self.config:
            settings = overridden(settings, values_by_key(load_settings(self.config)))
        given = {name: value for name, value in self.flags.items() if value not in (None, [])}
        return overridden(
            settings, {_FLAGS[n].setting: _FLAGS[n].convert(value) for n, value in given.items()}
        )


def takes(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command `--config` and these flags. It gets them all as its argument `choices`."""
    options = {
        "config": Annotated[
            Path | None, typer.Option(metavar="FILE.toml", help="Settings; flags override them.")
        ]
    }
    for name in names:
        flag = _FLAGS[name]
        options[name] = Annotated[flag.type | None, typer.Option(metavar=flag.metavar, help=flag.help)]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_choices(config: Path | None, **arguments: Any) -> None:
            choices = Choices(config, {name: arguments.pop(name) for name in names})
            command(choices=choices, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "choices"]
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [
            inspect.Parameter(name, keyword, default=None, annotation=hint) for name, hint in options.items()
        ]
        with_choices.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        with_choices.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *added]}
        return with_choices

    return decorate
