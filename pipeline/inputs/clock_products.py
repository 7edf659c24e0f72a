"""Clocks from RINEX clock, SP3 or result files: one product, its holes filled from the others."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.clock_names import SYSTEM_NAMES, in_order, system_of
from pipeline.digests import digest
from pipeline.errors import InputError
from pipeline.formats.signals import signals_of_system
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.entries import CLOCK_PRODUCTS, Entry, read_clock_product
from pipeline.inputs.sampling import (
    DEFAULT_INTERVAL,
    Window,
    check_multiple,
    interval_notes,
    on_interval,
    seconds,
)
from pipeline.scheduling import Workers
from pipeline.store.joining import join_in_time, on_clocks

ALL_SYSTEMS = "all"

_KIND_NAMES = {"result": "result", "clock": "RINEX clock", "sp3": "SP3"}


@dataclass(frozen=True)
class _Part:
    """A stretch of one day that is taken from one file."""

    entry: Entry
    window: Window
    interval: float


class ClockProducts:
    """The choice among the products, day by day."""

    def __init__(
        self,
        catalogue: Catalogue,
        system: str | None,
        interval: float | None,
        window: Window,
        named_clocks: Collection[str] = (),
    ) -> None:
        entries = [entry for entry in catalogue.of(*CLOCK_PRODUCTS) if entry.clocks]
        systems = {system_of(name) for entry in entries for name in entry.clocks} - {None}
        self.system = system or ("E" if "E" in systems else "G")
        self._named = {name.upper() for name in named_clocks}
        self._window = window
        self._products = self._ranked(self._suitable(entries, catalogue), interval)
        best = self._products[0]
        step = min(entry.interval or 0 for entry in best)
        self.interval = max(interval or DEFAULT_INTERVAL, step)
        check_multiple(interval, step, best[0].path)
        self.producer = best[0].producer
        self._parts = self._choose_parts()
        used = list(
            {part.entry.path: part.entry for parts in self._parts.values() for part in parts}.values()
        )
        if not used:
            raise InputError("the clock products have no epochs between --start and --end")
        self.clocks = in_order(name for entry in used for name in entry.clocks if self._wanted(name))
        self.notes = self._account(used, catalogue) + interval_notes(interval, self.interval)

    def day_keys(self) -> dict[str, str]:
        """For each day a checksum of all that decides its values."""
        return {
            day: digest(
                [
                    (p.entry.sha256, p.window, p.interval, [*filter(self._wanted, p.entry.clocks)])
                    for p in parts
                ]
            )
            for day, parts in self._parts.items()
        }

    def files(self, days: Sequence[str]) -> list[Entry]:
        return [part.entry for day in days for part in self._parts[day]]

    def read(self, days: Sequence[str], workers: Workers) -> xr.Dataset:
        by_file = defaultdict(list)
        for part in (part for day in days for part in self._parts[day]):
            by_file[part.entry.path].append(part)
        pieces = list(workers.map(_read_parts, [(parts, self.clocks) for parts in by_file.values()]))
        clocks = join_in_time(pieces).sortby("time")
        for name in ("reference", "signals"):
            stated = dict.fromkeys(piece.attrs.get(name, "unknown") for piece in pieces)
            clocks.attrs[name] = "; ".join(stated)
        if len(set(map(system_of, self.clocks)) - {None}) == 1:
            clocks.attrs["signals"] = signals_of_system(pieces[0].attrs["signals"], self.system)
        return clocks

    def _wanted(self, name: str) -> bool:
        return self.system == ALL_SYSTEMS or system_of(name) in (None, self.system) or name in self._named

    def _suitable(self, entries: list[Entry], catalogue: Catalogue) -> list[Entry]:
        def suits(entry: Entry) -> bool:
            wanted = [name for name in entry.clocks if self._wanted(name)]
            # Stations alone do not make a product of another system the right one.
            other_system = not any(map(system_of, wanted)) and any(map(system_of, entry.clocks))
            return bool(wanted) and not other_system

        suitable = [entry for entry in entries if suits(entry)]
        lack = (
            f"no {SYSTEM_NAMES[self.system]} clocks"
            if entries and self.system in SYSTEM_NAMES
            else "no clocks"
        )
        if not suitable:
            raise InputError(f"has {lack}", (entries or catalogue.of(*CLOCK_PRODUCTS))[0].path)
        catalogue.pass_over((entry for entry in entries if not suits(entry)), lack)
        return suitable

    def _ranked(self, entries: list[Entry], interval: float | None) -> list[list[Entry]]:
        """The products, best first. A product is the files of one format, producer and pattern of names."""
        products = defaultdict(list)
        for entry in entries:
            products[entry.kind, entry.agency, re.sub(r"[\d_-]|\..*", "", entry.name.lower())].append(entry)

        def merit(files: list[Entry]) -> tuple[object, ...]:
            step = min(entry.interval or np.inf for entry in files)
            covered = _union([span for entry in files for span in self._spans(entry).values() if span])
            return (
                interval is not None and step > interval,
                # SP3 files beside a named clock file are there for their orbits, often of more days.
                not any(entry.named and entry.kind != "sp3" for entry in files),
                -round(sum((span.end - span.start) / seconds(DEFAULT_INTERVAL) for span in covered)),
                CLOCK_PRODUCTS.index(str(files[0].kind)),
                -len({name for entry in files for name in entry.clocks if self._wanted(name)}),
                step,
                files[0].name,
            )

        return sorted(products.values(), key=merit)

    def _spans(self, entry: Entry) -> dict[str, Window | None]:
        """What a file covers of each day; None where it has only the midnight that closes it."""
        spans: dict[str, Window | None] = {}
        for day, (first, last) in entry.clock_spans.items():
            limits = self._window.on(day)
            start = max(np.datetime64(first), limits.start)
            if start <= np.datetime64(last) and start < limits.end:
                closing = last == entry.end != entry.start and np.datetime64(last) == np.datetime64(day)
                end = min(np.datetime64(last) + seconds(entry.interval or 1), limits.end)
                spans[day] = None if closing else Window(start, end)
        return spans

    def _choose_parts(self) -> dict[str, list[_Part]]:
        parts: dict[str, list[_Part]] = defaultdict(list)
        closings = {}
        for files in self._products:
            if min(entry.interval or 0 for entry in files) > self.interval:
                continue
            # Where a product's files overlap, the one that starts later is the newer solution.
            for entry in sorted(files, key=lambda entry: entry.start, reverse=True):
                for day, span in self._spans(entry).items():
                    if span is not None:
                        free = _without(span, [part.window for part in parts[day]])
                        parts[day] += [_Part(entry, window, self.interval) for window in free]
                    elif files is self._products[0]:
                        closings[day] = entry
        for day, entry in closings.items():
            midnight = np.datetime64(day, "ns")
            free = _without(Window(midnight, midnight + seconds(1e-3)), [part.window for part in parts[day]])
            parts[day] += [_Part(entry, window, self.interval) for window in free]
        return {day: sorted(parts[day], key=lambda part: part.window.start) for day in sorted(parts)}

    def _account(self, used: list[Entry], catalogue: Catalogue) -> list[str]:
        best = self._products[0]
        catalogue.use(used)
        catalogue.pass_over(
            (e for files in self._products for e in files if not self._spans(e)), "outside the span"
        )
        catalogue.pass_over(
            (e for files in self._products for e in files), f"clocks come from {_title(best)}"
        )
        notes = [f"clocks from {_title(best)}, chosen among {len(self._products)} products"]
        notes = notes if len(self._products) > 1 else []
        for files in self._products[1:]:
            paths = {entry.path for entry in files}
            days = [day for day, parts in self._parts.items() if any(p.entry.path in paths for p in parts)]
            if days:
                notes.append(f"what that product lacks on {', '.join(days)} comes from {_title(files)}")
        others = {system_of(name) for entry in used for name in entry.clocks if not self._wanted(name)}
        if others:
            notes.append(f"left out: the satellites of other systems ({', '.join(sorted(map(str, others)))})")
        return notes + [note for entry in used for note in entry.notes]


def _read_parts(task: tuple[list[_Part], list[str]]) -> xr.Dataset:
    parts, names = task
    entry = parts[0].entry
    clocks = read_clock_product(Path(entry.path), entry.kind)
    times = clocks["time"].values
    inside = np.any([part.window.holds(times) for part in parts], axis=0)
    clocks = clocks.isel(time=inside & on_interval(times, parts[0].interval, entry.interval))
    clocks.attrs.pop("notes", None)
    return on_clocks(clocks, names)


def _title(files: list[Entry]) -> str:
    first = files[0]
    more = f" and {len(files) - 1} more" if len(files) > 1 else ""
    return f"{first.agency} {_KIND_NAMES[str(first.kind)]} ({first.name}{more})".strip()


def _without(span: Window, taken: list[Window]) -> list[Window]:
    """The stretches of the span that are not taken."""
    free, start = [], span.start
    for window in sorted(taken, key=lambda window: window.start):
        free.append(Window(start, min(window.start, span.end)))
        start = max(start, window.end)
    return [window for window in [*free, Window(start, span.end)] if window.start < window.end]


def _union(spans: list[Window]) -> list[Window]:
    union: list[Window] = []
    for span in sorted(spans, key=lambda span: span.start):
        start = max(span.start, union[-1].end) if union else span.start
        if start < span.end:
            union.append(Window(start, span.end))
    return union
