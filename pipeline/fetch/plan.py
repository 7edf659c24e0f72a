"""The files that a span of days needs, and the addresses where each may be."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import PurePosixPath

from pipeline.errors import InputError
from pipeline.fetch.settings import FetchSettings
from pipeline.fetch.templates import day_fields, station_fields

MAX_DAYS = 3660

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Address:
    url: str  # a * in its last part stands for any characters
    local: PurePosixPath  # relative to the output folder, with the same *


@dataclass(frozen=True)
class Wanted:
    """One file. The first of its addresses that has it is used."""

    kind: str
    day: date  # the first day that needs it
    station: str
    addresses: tuple[Address, ...]
    optional: bool = False


def days_between(start: datetime, end: datetime | None) -> list[date]:
    """The days with epochs from `start` up to, but without, `end`. With no end, the first day alone."""
    last = start.date() if end is None else (end - timedelta(microseconds=1)).date()
    count = (last - start.date()).days + 1
    if count > MAX_DAYS:
        raise InputError(f"the span has {count} days; fetch at most {MAX_DAYS} at a time")
    return [start.date() + number * _DAY for number in range(count)]


def wanted_files(settings: FetchSettings, days: list[date]) -> list[Wanted]:
    """Each file once. Orbits of the days before and after help to interpolate, but are optional."""
    templates = settings.templates()
    if templates["observations"] and not settings.stations:
        raise InputError("name the stations, by --stations A,B,… or stations = [...] in [fetch]")
    needs = [(kind, day, "", False) for kind in ("antennas", "coordinates", "orbits") for day in days]
    needs += [("orbits", day, "", True) for day in (days[0] - _DAY, days[-1] + _DAY)]
    needs += [("observations", day, station, False) for day in days for station in settings.stations]
    wanted: dict[tuple[Address, ...], Wanted] = {}
    for kind, day, station, optional in needs:
        fields = day_fields(day) | station_fields(station)
        if addresses := tuple(_address(template, kind, fields) for template in templates[kind]):
            wanted.setdefault(addresses, Wanted(kind, day, station, addresses, optional))
    return list(wanted.values())


def _address(template: str, kind: str, fields: dict[str, str]) -> Address:
    """The local path keeps the remote one from its first placeholder on, so that no two files collide."""
    parts = template.split("/")[2:]
    first = next((number for number, part in enumerate(parts) if "{" in part), -1)
    names = [re.sub(r"^\.+|[^\w.*+-]", "_", part.format(**fields)) for part in parts[first:]]
    return Address(template.format(**fields), PurePosixPath(kind, *names))
