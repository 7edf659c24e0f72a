"""`papertime inspect`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cli.flags import SELECTION, Choices, takes
from pipeline.cli.processing import Inputs
from pipeline.clock_names import SYSTEM_NAMES, system_of
from pipeline.wording import KIND_NAMES, counted_noun, some_of

if TYPE_CHECKING:
    from pipeline.inputs.catalogue import Catalogue
    from pipeline.inputs.entries import Entry
    from pipeline.inputs.survey import Survey
    from pipeline.settings.model import Settings


@takes(*SELECTION, "unit", "time_scale", "workers")
def inspect(choices: Choices, inputs: Inputs) -> None:
    """Say what files hold, what a run would do with them, and what it would lack."""
    from pipeline.cli.closing import print_section
    from pipeline.inputs.survey import read_through, survey
    from pipeline.scheduling import open_workers

    settings = choices.settings()
    catalogue = scanned(inputs, settings)
    catalogue.take_strays_as_tables()
    with open_workers(settings.workers) as workers:
        catalogue.entries = list(workers.map(read_through, [(e, settings.table) for e in catalogue.entries]))
    print_section("Files", [line for entry in catalogue.entries for line in _file_lines(entry)])
    plan = survey(catalogue, settings)
    if plan.obstacle:
        print_section("A run would stop", [str(plan.obstacle)])
    else:
        print_section("A run would use", [plan_text(plan), *catalogue.notes, *plan.notes])
        print_section("It would do without", plan.lacks)
    unreadable = [entry for entry in catalogue.entries if entry.problem]
    if len(unreadable) == len(catalogue.entries) or any(entry.named for entry in unreadable):
        raise next((entry for entry in unreadable if entry.named), unreadable[0]).error()


def scanned(inputs: list[Path], settings: "Settings") -> "Catalogue":
    from pipeline.cli.progress import progress_bars
    from pipeline.inputs.catalogue import scan
    from pipeline.scheduling import open_workers

    with progress_bars() as progress, open_workers(settings.workers) as workers:
        return scan(inputs, workers, None, progress)


def plan_text(plan: "Survey") -> str:
    who = counted_noun(len(plan.clocks), "station" if plan.source == "observations" else "clock")
    system = f"{SYSTEM_NAMES[plan.system]} " if plan.has_system else ""
    days = (
        plan.days[0]
        if len(plan.days) == 1
        else f"{len(plan.days)} days from {plan.days[0]} to {plan.days[-1]}"
    )
    return f"{system}{plan.source} of {who}, {days}, every {plan.interval:g} s"


def _file_lines(entry: "Entry") -> Iterator[str]:
    if entry.problem:
        yield f"{entry.name}: {f'line {entry.line}: ' if entry.line else ''}{entry.problem}"
        return
    facts = [KIND_NAMES[str(entry.kind)], entry.station, entry.agency, " ".join(entry.antenna.split())]
    if entry.start:
        facts.append(f"{entry.start[:19]} to {entry.end[:19]}".replace("T", " "))
    if entry.interval:
        facts.append(f"every {entry.interval:g} s")
    if entry.kind == "observations":
        systems = " and ".join(SYSTEM_NAMES[system] for system in entry.systems)
        facts.append(f"two frequencies of {systems or 'neither Galileo nor GPS'}")
    elif entry.systems:
        facts.append(f"orbits of {' '.join(entry.systems)}")
    if entry.clocks:
        facts.append(f"clocks: {_clocks_text(entry.clocks)}")
    yield f"{entry.name}: {', '.join(filter(None, [*facts, entry.content]))}"
    yield from (f"    {note}" for note in entry.notes)


def _clocks_text(clocks: list[str]) -> str:
    satellites = Counter(filter(None, map(system_of, clocks)))
    others = [name for name in clocks if not system_of(name)]
    groups = [f"{count} {SYSTEM_NAMES.get(system, system)}" for system, count in sorted(satellites.items())]
    return ", ".join([*groups, some_of(others)] if others else groups)
