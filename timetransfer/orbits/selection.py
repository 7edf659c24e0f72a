"""Checking orbit sets against each other, and choosing one for each satellite and cell."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from timetransfer.notes import Notes
from timetransfer.orbits.sets import NO_TRACK, Kind, OrbitSet
from timetransfer.settings import TransferSettings
from timetransfer.vectors import norm

NO_SET = -1
CHECKED_SPAN = 6 * 3600.0  # from a set's issue
BROADCAST_ALLOWANCE = 10.0


def of_one_centre(sets: list[OrbitSet], notes: Notes) -> list[OrbitSet]:
    """The sets, worst first, with one centre for each kind wherever that centre has orbits.

    The centre with the most positions in the span is preferred, and of equals the first by name.
    """
    supply: Counter[tuple[Kind, str]] = Counter()
    for candidate in sets:
        supply[candidate.kind, candidate.agency] += candidate.supply()
    kept: list[OrbitSet] = []
    for candidate in sorted(sets, key=lambda one: (-supply[one.kind, one.agency], one.agency, one.name)):
        rivals = [one for one in kept if one.kind is candidate.kind and one.agency != candidate.agency]
        if any(
            _overlap(candidate, rival) > (candidate.seconds[-1] - candidate.seconds[0]) / 2
            for rival in rivals
        ):
            notes.add(
                "orbits not used, because another centre's have at least as many positions", candidate.name
            )
        else:
            kept.append(candidate)
    return sorted(kept, key=lambda one: (one.kind, one.issued, one.supply(), one.name))


def tolerance(settings: TransferSettings, *sets: OrbitSet) -> float:
    """How far apart these sets may be, in m."""
    broadcast = any(one.kind is Kind.BROADCAST for one in sets)
    return settings.orbit_tolerance * (BROADCAST_ALLOWANCE if broadcast else 1.0)


def choose(sets: list[OrbitSet], settings: TransferSettings, notes: Notes) -> NDArray:
    """The number of the set to use in each (cell, satellite). `sets` are in the order of `of_one_centre`."""
    failed = _failed_checks(sets, settings)
    superseded = _superseded_by_manoeuvres(sets)
    precise = np.any(
        [(one.track != NO_TRACK).any(axis=1) & (one.kind is not Kind.BROADCAST) for one in sets], axis=0
    )
    scores = []
    for one, fails, stale in zip(sets, failed, superseded, strict=True):
        predicted = one.cells.starts[:, None] >= one.issued
        wanted_half = (
            predicted == (settings.ultra_rapid == "predicted") if one.kind is Kind.ULTRA_RAPID else True
        )
        # Each consideration outweighs all that follow it.
        score = 1 + 32 * ~fails + 16 * one.inside + 8 * ~one.early + 2 * one.kind + wanted_half
        unusable = (one.track == NO_TRACK) | stale | (precise[:, None] & (one.kind is Kind.BROADCAST))
        scores.append(np.where(unusable, 0, score))
    # Of equal scores, the last and so the newest.
    choice = np.where(np.max(scores, axis=0) > 0, len(sets) - 1 - np.argmax(scores[::-1], axis=0), NO_SET)
    for number, (one, fails) in enumerate(zip(sets, failed, strict=True)):
        for satellite in np.flatnonzero(fails):
            remark = (
                "a new orbit failed its check against the previous one, and is used only after that one's end"
                if (choice[:, satellite] == number).any()
                else "a new orbit failed its check, so the previous one is kept"
            )
            notes.add(remark, f"{one.cells.satellites[satellite]} in {one.name}")
    return choice


def _overlap(one: OrbitSet, other: OrbitSet) -> float:
    return min(one.seconds[-1], other.seconds[-1]) - max(one.seconds[0], other.seconds[0])


def _failed_checks(sets: list[OrbitSet], settings: TransferSettings) -> list[NDArray]:
    """For each set, the satellites that are too far from the last accepted orbit of the same kind.

    Two successive sets that agree outvote an older one: it was the bad one, or the satellite has moved.
    """
    failed = []
    for number, new in enumerate(sets):
        if number == 0 or sets[number - 1].kind is not new.kind:
            accepted, previous = np.full_like(new.position, np.nan), np.full_like(new.position, np.nan)
        checked = (new.cells.starts >= new.issued) & (new.cells.starts < new.issued + CHECKED_SPAN)
        from_accepted, from_previous = (
            np.fmax.reduce(norm(new.position - old)[checked], axis=0, initial=np.nan)
            for old in (accepted, previous)
        )
        limit = tolerance(settings, new)
        fails = (from_accepted > limit) & ~(from_previous <= limit) & ~new.manoeuvre.any(axis=0)
        accepted = np.where(np.isnan(new.position) | fails[:, None], accepted, new.position)
        previous = new.position
        failed.append(fails)
    return failed


def _superseded_by_manoeuvres(sets: list[OrbitSet]) -> list[NDArray]:
    """For each set, the cells of a manoeuvre that any set flags, and those after one that it did not know."""
    flagged = np.any([one.manoeuvre for one in sets], axis=0)
    superseded = []
    for one in sets:
        foreseen = one.manoeuvre.any(axis=0) | (one.kind is not Kind.ULTRA_RAPID)
        missed = flagged & (one.cells.starts[:, None] >= one.issued) & ~foreseen
        superseded.append(flagged | np.logical_or.accumulate(missed, axis=0))
    return superseded
