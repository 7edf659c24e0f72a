"""The clocks against CC over time: the paper's Figures 5 and 6, and CC against a simulation's truth."""

from collections.abc import Sequence
from functools import partial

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
CONSTANT_OVER_CHANGE = 5
LEAST_CONSTANT = 10e-9


def offsets_section(ensemble: Ensemble, error: Floats | None, network: bool) -> Section:
    """With `network`, the clocks that are no satellites are called stations."""
    section = Section("Clocks against CC")
    steered = [name for name in ensemble.clocks if name in ensemble.steered]
    if steered:
        _add_steered(section, ensemble, steered)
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


def _add_steered(section: Section, ensemble: Ensemble, names: Sequence[str]) -> None:
    """The real clocks; and if they jumped, the same without the jumps, which would hide all else."""
    title, finding = "Steered station clocks against CC", "Steered clocks − CC"
    views = [(ensemble.steered, "steered", "", "The clocks as they are, with any jumps and outliers.")]
    if any(name in ensemble.phase_jumps for name in names):
        caption = "The detected phase jumps are subtracted, and rejected measurements left out."
        views.append((ensemble.aligned, "steered-aligned", ", less their jumps", caption))
    for tally, name, view, caption in views:
        caption = f"{caption} {band_caption(tally.bins)}"
        section.blocks += paged(name, title + view, caption, names, SERIES_ON_PAGE, partial(_together, tally))
        reach = {clock: _band(tally, clock).reach for clock in names if clock in tally}
        if reach:
            farthest = max(reach, key=reach.__getitem__)
            section.findings[finding + view] = f"at most {quantity(reach[farthest], 's')} ({farthest})"


def _together(offset: Tally, names: Sequence[str]) -> Series:
    """A constant that dwarfs a clock's changes, such as a cable delay, goes from its curve into its name."""
    bands = []
    for name in names:
        band, mean = _band(offset, name), offset.overall_mean(name)
        if abs(mean) > max(CONSTANT_OVER_CHANGE * (largest(band.high) + largest(-band.low)), LEAST_CONSTANT):
            constant = float(f"{mean:.6g}")
            label = f"{name} {'−' if constant > 0 else '+'} {quantity(abs(constant), 's', digits=6)}"
            band = Band(label, band.low - constant, band.high - constant)
        bands.append(band)
    return Series(offset.bins, bands, "CLK_i − CC", "s")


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
        "A robust mean over the clocks of their true offset less their CLK_i − CC. It holds "
        f"what is left of their measurement errors. {band_caption(stage.bins)}"
    )
    plot = Series(stage.bins, [_band(tally, TIMESCALE)], TIMESCALE, "s")
    section.blocks.append(Figure("truth", "CC against the simulation's ideal time", caption, plot))
    rms = float(np.sqrt(np.nanmean(error**2)))
    section.findings[TIMESCALE] = f"at most {quantity(largest(np.abs(error)), 's')}, RMS {quantity(rms, 's')}"
