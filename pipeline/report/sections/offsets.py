"""The clocks against CC over time: the paper's Figures 5 and 6, and CC against a simulation's truth."""

from collections.abc import Sequence

import numpy as np

from pipeline.clock_names import system_of
from pipeline.report.binning import Floats, Tally, largest
from pipeline.report.blocks import Block, Figure, Section, paged
from pipeline.report.ensemble import Ensemble
from pipeline.report.plots import Band, Lanes, Series
from pipeline.report.sections.events import band_caption
from pipeline.report.sections.stability import TIMESCALE
from pipeline.report.stage import Stage
from pipeline.report.wording import quantity

LANES_ON_PAGE = 32
SERIES_ON_PAGE = 8


def offsets_section(ensemble: Ensemble, error: Floats | None, network: bool) -> Section:
    """With `network`, the clocks that are no satellites are called stations."""
    section = Section("Clocks against CC")
    steered = [name for name in ensemble.clocks if name in ensemble.steered]
    if steered:
        section.blocks += _steered(ensemble.steered, steered)
        reach = {name: _band(ensemble.steered, name).reach for name in steered}
        farthest = max(reach, key=reach.__getitem__)
        section.findings["Steered clocks − CC"] = f"at most {quantity(reach[farthest], 's')} ({farthest})"
    if error is not None:
        _add_truth(section, ensemble.stage, error)
    free = [name for name in ensemble.clocks if name in ensemble.residual and name not in steered]
    satellites = [name for name in free if system_of(name)]
    ground = [name for name in free if not system_of(name)]
    kind = "Station clocks" if network or satellites else "Clocks"
    section.blocks += _lanes(ensemble.residual, ground, "stations", kind)
    section.blocks += _lanes(ensemble.residual, satellites, "satellites", "Satellite clocks")
    return section


def _band(tally: Tally, name: str) -> Band:
    return Band(name, tally.low(name), tally.high(name))


def _steered(offset: Tally, names: Sequence[str]) -> list[Block]:
    def plot(shown: Sequence[str]) -> Series:
        return Series(offset.bins, [_band(offset, name) for name in shown], "CLK_i − CC", "s")

    caption = f"The real clocks, with their jumps and outliers. {band_caption(offset.bins)}"
    return paged("steered", "Steered station clocks against CC", caption, names, SERIES_ON_PAGE, plot)


def _lanes(residual: Tally, names: Sequence[str], name: str, kind: str) -> list[Block]:
    def plot(shown: Sequence[str]) -> Lanes:
        return Lanes(residual.bins, [_band(residual, clock) for clock in shown], "s")

    caption = (
        "CLK_i − CC less one quadratic over the whole span, each lane to its own scale. Jumps are kept and "
        f"rejected measurements left out. {band_caption(residual.bins)}"
    )
    return paged(name, f"{kind} against CC, less a quadratic", caption, names, LANES_ON_PAGE, plot)


def _add_truth(section: Section, stage: Stage, error: Floats) -> None:
    tally = Tally(stage.bins)
    tally.add(stage.times, [TIMESCALE], error[:, None])
    caption = (
        "The simulated clocks' true offsets less their CLK_i − CC, averaged with their weights. It holds "
        f"what is left of their measurement errors. {band_caption(stage.bins)}"
    )
    plot = Series(stage.bins, [_band(tally, TIMESCALE)], TIMESCALE, "s")
    section.blocks.append(Figure("truth", "CC against the simulation's ideal time", caption, plot))
    rms = float(np.sqrt(np.nanmean(error**2)))
    section.findings[TIMESCALE] = f"at most {quantity(largest(np.abs(error)), 's')}, RMS {quantity(rms, 's')}"
