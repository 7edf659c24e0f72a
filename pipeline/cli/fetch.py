"""`papertime fetch`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.flags import Choices, takes
from pipeline.errors import InputError
from pipeline.wording import counted_noun, some_of

if TYPE_CHECKING:
    from pipeline.fetch.collect import Outcome

Templates = Annotated[list[str] | None, typer.Option(metavar="URL", help="A URL template; repeatable.")]

_WAYS = {"downloaded": "downloaded", "cached": "from the cache", "present": "already there"}


@takes("start", "end")
def fetch(
    choices: Choices,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to fill, for `papertime run`.")],
    stations: Annotated[str | None, typer.Option(metavar="A,B,…", help="As BRUX00BEL or BRUX.")] = None,
    archive: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|URL", help="public, cddis or a mirror. Default: public, if no URL is given."
        ),
    ] = None,
    observations: Templates = None,
    orbits: Templates = None,
    antennas: Templates = None,
    coordinates: Templates = None,
    cache: Annotated[Path | None, typer.Option(metavar="DIR", help="Downloads that campaigns share.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the addresses and contact none.")] = False,
) -> None:
    """Download observations, orbits, antenna and coordinate files for the days from --start up to --end."""
    from pipeline.cli.progress import progress_bars
    from pipeline.fetch.collect import collect
    from pipeline.fetch.plan import days_between, wanted_files
    from pipeline.settings.model import overridden

    templates = {
        "observations": observations,
        "orbits": orbits,
        "antennas": antennas,
        "coordinates": coordinates,
    }
    flags: dict[str, object] = {"stations": stations, "archive": archive, "cache": cache and cache.absolute()}
    flags |= {kind: given or None for kind, given in templates.items()}
    settings = overridden(choices.settings(), {f"fetch.{name}": value for name, value in flags.items()})
    if settings.start is None:
        raise InputError("give the first day, by --start or start in the settings file")
    wanted = wanted_files(settings.fetch, days_between(settings.start, settings.end))
    if unaddressed := [kind for kind, given in settings.fetch.templates().items() if not given]:
        typer.echo(f"Not fetched, for want of a template or --archive: {', '.join(unaddressed)}.")
    if dry_run:
        typer.echo("\n".join("\n  or ".join(address.url for address in file.addresses) for file in wanted))
        return
    if settings.fetch.cache and choices.config:
        folder = choices.config.parent / settings.fetch.cache.expanduser()
        settings = overridden(settings, {"fetch.cache": folder})
    with progress_bars() as progress:
        outcomes = collect(wanted, out, settings.fetch, progress)
    typer.echo("\n".join(_report(outcomes, out)))
    _refuse_failure(outcomes)


def _report(outcomes: Sequence["Outcome"], out: Path) -> Iterator[str]:
    counts = Counter[str](outcome.status for outcome in outcomes)
    ways = ", ".join(f"{counts[status]} {words}" for status, words in _WAYS.items() if counts[status])
    total = counted_noun(sum(counts[status] for status in _WAYS), "file")
    yield f"{total} in {out}" + (f": {ways}." if ways else ".")
    lacking: dict[tuple[str, str, str], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        if outcome.path is None and not outcome.wanted.optional:
            lacking[outcome.status, outcome.wanted.kind, outcome.wanted.station].append(outcome)
    for (status, kind, station), group in lacking.items():
        days = some_of([str(outcome.wanted.day) for outcome in group])
        why = group[0].cause or f"not at {group[0].wanted.addresses[0].url} or its alternatives"
        yield f"{status.capitalize()}: {kind}{f' of {station}' if station else ''} for {days}\n  {why}"


def _refuse_failure(outcomes: Sequence["Outcome"]) -> None:
    """A station's missing day is usual, but a script must not go on after a broken connection."""
    failed = [outcome for outcome in outcomes if outcome.status == "failed" and not outcome.wanted.optional]
    if failed:
        files = counted_noun(len(failed), "file")
        raise InputError(f"{files} could not be downloaded ({failed[0].cause}); run again to go on from here")
    if not any(outcome.path for outcome in outcomes):
        raise InputError("the archive has none of the files: check the dates and the templates")
