"""A network run's system, interval and files, day by day."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pipeline.clock_names import SYSTEM_NAMES
from pipeline.errors import InputError
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.entries import ORBIT_PRODUCTS, Entry
from pipeline.inputs.sampling import DAY, DEFAULT_INTERVAL, Window, check_multiple, interval_notes, seconds

SIGNAL_PAIRS = {"E": "E1 and E5a", "G": "L1 and L2"}

# Enough for interpolation at the day's ends, and to reach the orbit set before a rejected one.
ORBIT_MARGIN = np.timedelta64(12, "h")
NO_MARGIN = np.timedelta64(0, "h")
# A receiver may tag an epoch a little late.
_TAG_SLACK = np.timedelta64(100, "ms")


class Network:
    """The stations that can take part, and the days that have both observations and orbits."""

    def __init__(
        self, catalogue: Catalogue, system: str | None, interval: float | None, window: Window
    ) -> None:
        self.catalogue = catalogue
        self.window = window
        catalogue.refuse_damaged("clock", "table", "cggtts", "result")
        in_span = _observations_in(catalogue, window)
        self.system = system or _default_system(in_span, catalogue.of(*ORBIT_PRODUCTS))
        usable = [entry for entry in in_span if self.system in entry.systems]
        pair = SIGNAL_PAIRS[self.system]
        lack = f"no second frequency, or no {SYSTEM_NAMES[self.system]}: it needs code and phase on {pair}"
        if not usable:
            raise InputError(lack, in_span[0].path)
        catalogue.pass_over((entry for entry in in_span if self.system not in entry.systems), lack)
        self.left_out = {entry.station: lack for entry in in_span if self.system not in entry.systems}
        self.left_out |= {
            e.name: str(e.error()) for e in catalogue.entries if e.kind == "observations" and e.problem
        }
        finest = min(usable, key=lambda entry: entry.interval or np.inf)
        check_multiple(interval, finest.interval, finest.path)
        self.interval = max(interval or DEFAULT_INTERVAL, finest.interval or 0)

        self._files_by_day = _by_day(usable)
        observed = [day for day in self._files_by_day if self._has_two_epochs(day)]
        if not observed:
            raise InputError(f"the observations in the span last less than the interval, {self.interval:g} s")
        self.days = [day for day in observed if self._has_orbits(day)]
        lack = f"no {SYSTEM_NAMES[self.system]} orbits (SP3 or navigation file) for"
        if not self.days:
            raise InputError(f"{lack} {_days_text(observed)}{_orbit_span(catalogue, self.system)}")
        missed = sorted(set(observed) - set(self.days))
        self.notes = [f"left out: {lack} {_days_text(missed)}"] if missed else []
        self.notes += interval_notes(interval, self.interval)
        catalogue.pass_over(usable, "no orbits for its day")

    def observations(self, day: str, margin: np.timedelta64) -> list[Entry]:
        """The files with epochs on the day, or within the margin before it."""
        span = self.window.on(day)
        nearby = self._files_by_day.get(str(np.datetime64(day) - DAY), []) + self._files_by_day[day]
        return list({e.path: e for e in nearby if e.overlaps(span.start - margin, span.end)}.values())

    def span(self, day: str) -> Window:
        """The part of the day that is both wanted and observed."""
        files, wanted = self._files_by_day[day], self.window.on(day)
        start = min(np.datetime64(entry.start) for entry in files) - _TAG_SLACK
        end = max(np.datetime64(entry.end) + seconds(entry.interval or 1) for entry in files)
        return Window(max(start, wanted.start), min(end, wanted.end))

    def _has_two_epochs(self, day: str) -> bool:
        """The midnight that closes the last file is no day of its own."""
        span = self.span(day)
        return bool(span.end - span.start > seconds(self.interval))

    def _has_orbits(self, day: str) -> bool:
        return bool(orbits_for(self.catalogue, self.system, self.window.on(day), NO_MARGIN))


def has_observations(catalogue: Catalogue) -> bool:
    """Whether a run is meant to start from observations, even if none of them can be read."""
    damaged = any(entry.kind == "observations" for entry in catalogue.entries)
    return bool(catalogue.of("observations")) or (damaged and not catalogue.of("clock", "table", "result"))


def orbits_for(
    catalogue: Catalogue, system: str, span: Window, margin: np.timedelta64 = ORBIT_MARGIN
) -> list[Entry]:
    """The orbit files that reach into the span or its margin."""
    entries = (entry for entry in catalogue.of(*ORBIT_PRODUCTS) if system in entry.systems)
    # A file that ends with the first epoch does not cover anything.
    return [
        entry
        for entry in entries
        if entry.overlaps(span.start - margin + np.timedelta64(1, "s"), span.end + margin)
    ]


def _observations_in(catalogue: Catalogue, window: Window) -> list[Entry]:
    observations = catalogue.of("observations")
    if not observations:
        if problem := catalogue.first_problem():
            raise InputError(
                f"{problem.problem} (the input has no other observations)", problem.path, problem.line
            )
        raise InputError("the input has no RINEX observation files")
    in_span = [entry for entry in observations if entry.overlaps(window.start, window.end)]
    if not in_span:
        raise InputError(f"no observations between --start and --end; they cover {_span_text(observations)}")
    catalogue.pass_over(
        (e for e in observations if not e.overlaps(window.start, window.end)), "outside the span"
    )
    return in_span


def _default_system(observations: list[Entry], orbits: list[Entry]) -> str:
    observed = {system for entry in observations for system in entry.systems}
    with_orbits = observed & {system for entry in orbits for system in entry.systems}
    return "E" if "E" in (with_orbits or observed) else "G"


def _by_day(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    by_day = defaultdict(list)
    for entry in entries:
        first, last = np.datetime64(entry.start, "D"), np.datetime64(entry.end, "D")
        for day in np.arange(first, last + DAY):
            by_day[str(day)].append(entry)
    return dict(sorted(by_day.items()))


def _days_text(days: list[str]) -> str:
    return ", ".join(days) if len(days) <= 5 else f"{len(days)} days from {days[0]} to {days[-1]}"


def _span_text(entries: list[Entry]) -> str:
    return f"{min(entry.start for entry in entries)[:16]} to {max(entry.end for entry in entries)[:16]}"


def _orbit_span(catalogue: Catalogue, system: str) -> str:
    orbits = [entry for entry in catalogue.of(*ORBIT_PRODUCTS) if system in entry.systems]
    return f"; those given cover {_span_text(orbits)}" if orbits else ""
