"""Events and weights: the paper's Figure 4, and the lists of events."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.report.binning import Bins, Tally, largest, ratio
from pipeline.report.blocks import MOST_ROWS, Block, Figure, Paragraph, Section, Table, paged
from pipeline.report.ensemble import OTHERS, Ensemble
from pipeline.report.plots import Band, Marker, Series, Timeline
from pipeline.report.wording import each, moment, percent, quantity, spoken
from pipeline.store.events import read_events
from pipeline.wording import counted_noun, some_of

INJECTED = "events.csv"
LANES_ON_PAGE = 56
FOLDED_ABOVE = 25
ROUTINE = ("outlier", "gap")

_UNITS = {"frequency_jump": "s/s", "drift_jump": "s/s²", "degraded": "1", "bad_orbit": "m"}
_MARKERS = {
    "outlier": (".", "#1c2430"),
    "gap": ("|", "#1c2430"),
    "phase_jump": ("D", "#d55e00"),
    "frequency_jump": ("^", "#b0187a"),
    "drift_jump": ("v", "#17663a"),
}
_OTHER_MARKER = ("x", "#8a4b00")
_WEIGHT_STEPS = (0, 0.01, 0.03, 0.1, 0.3)
_STATES = {
    "not measured": "#ffffff",
    "no weight": "#f6e3bd",
    "weight ≤ 0.01": "#e3ebf4",
    "weight ≤ 0.03": "#cadcee",
    "weight ≤ 0.1": "#a9c8e6",
    "weight ≤ 0.3": "#83b1dc",
    "weight > 0.3": "#5b98d0",
}


def events_section(ensemble: Ensemble) -> Section:
    section = Section("Events and weights")
    section.blocks = [_weights(ensemble), *_timelines(ensemble), *_tables(ensemble)]
    counts = ensemble.events["kind"].value_counts()
    heaviest = max(ensemble.clocks, key=lambda name: largest(ensemble.weight.high(name)))
    top = largest(ensemble.weight.high(heaviest))
    members = sum(ensemble.mean_weight(name) > 0 for name in ensemble.clocks)
    section.findings = {
        "Composite clock (CC)": f"{counted_noun(members, 'clock')} with weight, formed at "
        f"{percent(ensemble.availability)} of its {counted_noun(len(ensemble.stage.times), 'epoch')}",
        "Largest weight": f"{top:.3f} ({heaviest})",
        "Events": ", ".join(f"{spoken(kind)} {count}" for kind, count in counts.items()) or "none",
    }
    if round(top, 6) > (cap := ensemble.stage.settings.get("max_weight", np.inf)):
        section.concerns.append(f"The weight of {heaviest} reached {top:.3f}, above the cap of {cap:g}.")
    if len(ensemble.restarts):
        times = some_of([moment(time) for time in ensemble.restarts], 4)
        section.concerns.append(f"CC was restarted, and is not continuous, at {times}.")
    return section


def event_table(title: str, events: pd.DataFrame, file: str, with_action: bool = True) -> Table:
    rows = [
        [
            moment(event.time),
            event.clock,
            spoken(event.kind),
            quantity(event.size, _UNITS.get(event.kind, "s")),
            event.action,
        ]
        for event in events.head(MOST_ROWS).itertuples()
    ]
    columns = ["Onset", "Clock", "Kind", "Size", "Action"]
    if not with_action:
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    folded = len(rows) > FOLDED_ABOVE
    return Table(
        f"{title} ({len(events):,})", columns, rows, complete_in=file, folded=folded, total=len(events)
    )


def _weights(ensemble: Ensemble) -> Figure:
    weight, bins = ensemble.weight, ensemble.stage.bins
    bands = [_weight_band(weight, name) for name in ensemble.leaders]
    if others := [name for name in ensemble.clocks if name not in ensemble.leaders]:
        bands.append(_other_weights(ensemble, others))
    cap = ensemble.stage.settings.get("max_weight", np.inf)
    near_cap = any(band.reach > cap / 2 for band in bands)
    plot = Series(bins, bands, "Weight (share of 1)", "1", {f"cap, {cap:g}": cap} if near_cap else {})
    caption = f"The weights of the phase constraint, which sum to 1. {band_caption(bins)}"
    return Figure("weights", "Weights of the clocks in CC", caption, plot)


def _weight_band(weight: Tally, name: str) -> Band:
    """A clock has no weight while it is not measured."""
    missed = weight.count(name) < weight.epochs
    low = np.where(missed, 0.0, weight.low(name))
    return Band(name, low, np.fmax(weight.high(name), low))


def _other_weights(ensemble: Ensemble, others: list[str]) -> Band:
    """Their sum if they are a backup to the leaders. If they carry CC, a sum would dwarf the leaders."""
    if ensemble.rest.overall_mean(OTHERS) < 0.5:
        low, high = ensemble.rest.low(OTHERS), ensemble.rest.high(OTHERS)
        return Band(f"the other {len(others)} together", low, high, muted=True)
    low = np.fmin.reduce([ensemble.weight.low(name) for name in others])
    high = np.fmax.reduce([ensemble.weight.high(name) for name in others])
    return Band(f"range of the other {len(others)}", low, high, muted=True)


def band_caption(bins: Bins) -> str:
    return f"A band spans the least and greatest value in {each(bins.width)}." if bins.epochs > 1 else ""


def _timelines(ensemble: Ensemble) -> list[Block]:
    bins = ensemble.stage.bins

    def plot(names: Sequence[str]) -> Timeline:
        codes = np.array([_states(ensemble, name) for name in names])
        return Timeline(bins, names, codes, _STATES, _markers(ensemble.events, names, bins))

    caption = "Markers stand at the onset of each event."
    if bins.epochs > 1:
        caption += f" The shade is the mean weight in {each(bins.width)}; white if most of it has no data."
    names = ensemble.clocks
    if len(names) > LANES_ON_PAGE:
        names = sorted(names, key=ensemble.mean_weight, reverse=True)
        caption += " The heaviest clocks come first."
    return paged("events", "Events and weight of each clock", caption, names, LANES_ON_PAGE, plot)


def _states(ensemble: Ensemble, name: str) -> np.ndarray:
    weight = ensemble.weight
    measured = ratio(weight.count(name), weight.epochs) >= 0.5
    return np.where(measured, 1 + np.searchsorted(_WEIGHT_STEPS, weight.mean(name)), 0)


def _markers(events: pd.DataFrame, names: Sequence[str], bins: Bins) -> list[Marker]:
    """Of the events that would be drawn over each other, the first."""
    placed = events.assign(
        lane=pd.Index(names).get_indexer(events["clock"]),
        place=bins.index(events["time"].to_numpy()) * 80 // bins.count,
    )
    placed = placed[placed["lane"] >= 0].drop_duplicates(["lane", "place", "kind"])
    groups = sorted(placed.groupby("kind"), key=lambda group: group[0] not in ROUTINE)
    return [
        Marker(
            spoken(kind), *_MARKERS.get(kind, _OTHER_MARKER), rows["time"].to_numpy(), rows["lane"].to_numpy()
        )
        for kind, rows in groups
    ]


def _tables(ensemble: Ensemble) -> list[Block]:
    events, folder = ensemble.events, ensemble.stage.folder.path
    routine = events["kind"].isin(ROUTINE)
    blocks: list[Block] = [
        event_table("Jumps and changes detected", events[~routine], "composite/events.csv"),
        event_table("Outliers and gaps detected", events[routine], "composite/events.csv"),
    ]
    if events.empty:
        blocks = [Paragraph("No events were detected.")]
    if _lists_injected_events(folder / INJECTED):
        injected = read_events(folder / INJECTED)
        blocks.append(event_table("Events injected", injected, INJECTED, with_action=False))
    return blocks


def _lists_injected_events(path: Path) -> bool:
    """A file of that name may as well be the user's own."""
    lines = path.read_bytes().splitlines() if path.is_file() else []
    return len(lines) > 1 and lines[-1].endswith(b",injected")
