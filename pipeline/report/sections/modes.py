"""What ODTS_ref followed, and when it changed."""

import re

import numpy as np

from pipeline.report.binning import Tally, ratio
from pipeline.report.blocks import Figure, Paragraph, Section
from pipeline.report.plots import Band, Series, Timeline
from pipeline.report.sections.events import band_caption, event_table
from pipeline.report.stage import Stage
from pipeline.report.wording import moment, percent, quantity
from pipeline.wording import counted_noun, some_of

MOST_LANES = 40
STEERING = "ODTS_ref − its source"

_FAILURE = re.compile(r" (is missing|jumped in \w+|was reinitialised|is not fit);")
_LABELS = {"composite": "composite", "odts": "input's reference", "none": "no data"}
_STATES = {"not in force": "#f1f3f6", "part of the time": "#e69f00", "in force": "#0072b2"}


def modes_section(stage: Stage) -> Section:
    section = Section("Reference of the clock solution")
    held, steering = _gather(stage)
    sources = sorted(held, key=held.availability, reverse=True)
    shares = [ratio(held.count(name), held.epochs) for name in sources[:MOST_LANES]]
    codes = np.array([(share > 0).astype(int) + (share == 1) for share in shares])
    plot = Timeline(stage.bins, sources[:MOST_LANES], codes, _STATES)
    caption = "What ODTS_ref follows. It is the reference of the clocks in the navigation message."
    section.blocks.append(Figure("modes", "Mode timeline", caption, plot))
    band = Band(STEERING, steering.low(STEERING), steering.high(STEERING))
    if band.reach > 0:
        caption = (
            "After a switch the reference keeps its phase, and is steered onto its new source. "
            + band_caption(stage.bins)
        )
        section.blocks.append(
            Figure("steering", "Steering after switches", caption, Series(stage.bins, [band], STEERING, "s"))
        )
    switches = stage.folder.events(stage.name)
    section.blocks.append(
        event_table("Switches", switches, "reference/events.csv")
        if len(switches)
        else Paragraph("The mode never changed.")
    )
    shown = some_of([f"{name} {percent(held.availability(name))}" for name in sources], 4)
    section.findings["ODTS_ref follows"] = (
        f"{shown}; {counted_noun(len(switches), 'change') if len(switches) else 'no change'}"
    )
    if failures := [row for row in switches.itertuples() if _FAILURE.search(row.action)]:
        first = f"First at {moment(failures[0].time)}, {failures[0].action.partition(';')[0]}."
        section.concerns.append(
            f"ODTS_ref left a failed source {counted_noun(len(failures), 'time')}. {first}"
        )
    if band.reach > 0:
        section.findings[STEERING] = f"at most {quantity(band.reach, 's')}"
    return section


def _gather(stage: Stage) -> tuple[Tally, Tally]:
    held, steering = Tally(stage.bins), Tally(stage.bins)
    for piece in stage.pieces():
        times, mode, master = (piece[name].values for name in ("time", "mode", "master"))
        sources = {
            _LABELS.get(name, name): mode == name for name in dict.fromkeys(mode.tolist()) if name != "master"
        }
        sources |= {
            f"master {name}": master == name for name in dict.fromkeys(master[mode == "master"].tolist())
        }
        held.add(times, list(sources), np.where(list(sources.values()), 1.0, np.nan).T)
        steering.add(times, [STEERING], piece["steering"].values[:, None])
    return held, steering
