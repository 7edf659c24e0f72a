"""The time transfer's residuals and coverage."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from pipeline.clock_names import system_of
from pipeline.report.binning import Tally, ratio
from pipeline.report.blocks import Block, Section, paged
from pipeline.report.plots import DotPanel, Dots, Timeline
from pipeline.report.stage import Stage, clocks_of
from pipeline.report.wording import each, percent, quantity
from pipeline.wording import counted_noun, some_of

ROWS_ON_PAGE = 60

_PANELS = {
    "phase_residual": ("Phase residual, RMS", "m"),
    "code_residual": ("Code residual, RMS", "m"),
    "sigma": ("Formal error, RMS", "s"),
}
_LINK_STEPS = (1.5, 3.5)
_STATES = {
    "not solved": "#ffffff",
    "solved part of the time": "#f0c36d",
    "1 link": "#c9dcf0",
    "2 or 3 links": "#7fb0dc",
    "4 or more": "#2f72b0",
}


def transfer_section(stage: Stage) -> Section:
    section = Section("Time transfer")
    links, squares = _gather(stage)
    solved = [name for name in stage.clocks if name in links]
    stations = [name for name in solved if not system_of(name)]
    satellites = [name for name in solved if system_of(name)]
    section.blocks += _residuals(squares, solved) + _coverage(links, stage.clocks)
    section.findings["Solved by time transfer"] = "; ".join(
        f"{counted_noun(len(names), noun)} at {percent(fmean(map(links.availability, names)))} of epochs"
        for noun, names in (("station", stations), ("satellite", satellites))
        if names
    )
    typical = {
        kind: [
            squares[f"{kind}_residual"].overall_mean(name)
            for name in stations
            if name in squares[f"{kind}_residual"]
        ]
        for kind in ("phase", "code")
    }
    if all(typical.values()):
        section.findings["Residuals of the median station"] = ", ".join(
            f"{kind} {quantity(float(np.sqrt(np.median(values))), 'm')} RMS"
            for kind, values in typical.items()
        )
    if unsolved := [name for name in stage.clocks if name not in solved]:
        section.concerns.append(f"Time transfer never linked {some_of(unsolved)} to the network.")
    return section


def _gather(stage: Stage) -> tuple[Tally, dict[str, Tally]]:
    links, squares = Tally(stage.bins), {name: Tally(stage.bins) for name in _PANELS}
    for piece in stage.pieces():
        times, names = piece["time"].values, clocks_of(piece)
        links.add(times, names, np.where(np.isfinite(piece["offset"].values), piece["links"].values, np.nan))
        for variable, tally in squares.items():
            tally.add(times, names, piece[variable].values.astype(float) ** 2)
    return links, squares


def _residuals(squares: dict[str, Tally], names: Sequence[str]) -> list[Block]:
    def plot(shown: Sequence[str]) -> Dots:
        rms = {
            variable: np.sqrt([squares[variable].overall_mean(name) for name in shown])
            for variable in _PANELS
        }
        return Dots(
            shown, [DotPanel(*_PANELS[variable], {"RMS": values}) for variable, values in rms.items()]
        )

    caption = (
        "Ionosphere-free residuals over all of a clock's links, and the formal error of its estimate. A "
        "satellite that one station sees has no redundancy, so small residuals do not prove it right."
    )
    return paged("residuals", "Time-transfer residuals", caption, names, ROWS_ON_PAGE, plot)


def _coverage(links: Tally, names: Sequence[str]) -> list[Block]:
    def states(name: str) -> np.ndarray:
        share = ratio(links.count(name), links.epochs)
        return np.select(
            [share >= 0.9, share > 0], [2 + np.searchsorted(_LINK_STEPS, links.mean(name)), 1], 0
        )

    def plot(shown: Sequence[str]) -> Timeline:
        return Timeline(links.bins, shown, np.array([states(name) for name in shown]), _STATES)

    caption = "A link is one station observing one satellite."
    if links.bins.epochs > 1:
        caption += (
            f" The shade is the mean number in {each(links.bins.width)}; part of the time means "
            "under 90% of its epochs."
        )
    return paged("coverage", "Time-transfer coverage", caption, names, ROWS_ON_PAGE, plot)
