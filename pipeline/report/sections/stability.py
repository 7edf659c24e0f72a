"""The stability of the clocks against CC: the paper's Figure 3, and the table of clocks."""

from dataclasses import replace

import numpy as np

from pipeline.report.binning import Floats, largest, seconds
from pipeline.report.blocks import Figure, Paragraph, Section, Table
from pipeline.report.ensemble import JUMPS, Ensemble
from pipeline.report.plots import MOST_NAMED, Curve, Curves
from pipeline.report.stage import Stage
from pipeline.report.wording import MISSING, duration, number, percent
from pipeline.validation.stability import oadev, on_grid
from pipeline.wording import counted_noun

TIMESCALE = "CC − truth"
WITH_INTERVALS = 2
TABLE_TAUS = (10_000, 86_400)


def stability_section(ensemble: Ensemble, error: Floats | None) -> Section:
    section = Section("Stability")
    heaviest = sorted(ensemble.leaders, key=ensemble.mean_weight)[-WITH_INTERVALS:]
    curves = {name: ensemble.deviations.curve(name, name in heaviest) for name in ensemble.clocks}
    drawn = [curves[name] for name in ensemble.leaders]
    drawn += [replace(curve, role="crowd") for name, curve in curves.items() if name not in ensemble.leaders]
    if error is not None:
        drawn.append(_timescale_curve(ensemble.stage, error))
    if drawn := [curve for curve in drawn if len(curve.x)]:
        plot = Curves(drawn, "Overlapping Allan deviation (s/s)")
        section.blocks.append(
            Figure("allan-deviation", "Allan deviation of CLK_i − CC", _caption(ensemble, error), plot)
        )
        section.findings |= _findings(drawn)
    else:
        section.blocks.append(Paragraph("No clock has enough epochs for an Allan deviation."))
    section.blocks.append(_clock_table(ensemble, curves))
    return section


def _timescale_curve(stage: Stage, error: Floats) -> Curve:
    found = oadev(*on_grid(stage.times, error, stage.interval))
    usable = found.value > 0
    return Curve(
        TIMESCALE,
        found.tau[usable],
        found.value[usable],
        "yardstick",
        (found.low[usable], found.high[usable]),
    )


def _caption(ensemble: Ensemble, error: Floats | None) -> str:
    kinds, stage = ensemble.events["kind"], ensemble.stage
    sentences = ["A clock is part of CC, so one with much weight looks better here than it is."]
    if error is not None:
        sentences.append("CC − truth has no such bias, and keeps all its terms.")
    if kinds.isin([*JUMPS, "outlier"]).any() or len(ensemble.restarts):
        sentences.append(
            f"The clocks' rejected measurements are left out, as are terms across a jump or restart "
            f"({counted_noun(int(kinds.isin(JUMPS).sum()), 'jump')} in all), so a curve ends early "
            "if its clock jumps often."
        )
    if len(ensemble.clocks) > MOST_NAMED:
        sentences.append("Only the heaviest clocks and those that end highest and lowest are named.")
    epochs = seconds(stage.times - stage.times[0]) / stage.interval
    if largest(np.abs(epochs - np.rint(epochs))) > 0.01:
        sentences.append(
            f"The epochs are irregular. Each was moved along its clock's trend onto a grid of "
            f"{duration(stage.interval)}, so the shortest averaging times are approximate."
        )
    sentences.append("Gaps are not filled and drift is not removed. Bars are 68% confidence intervals.")
    return " ".join(sentences)


def _findings(curves: list[Curve]) -> dict[str, str]:
    """The best clock and CC at the longest τ, up to a day, that most clocks reach."""
    tau = min(float(np.quantile([curve.x[-1] for curve in curves], 0.5, method="lower")), TABLE_TAUS[-1])
    findings = {}
    for curve in curves:
        if curve.role == "yardstick" and np.isfinite(value := _at(curve, tau)):
            findings["Stability of CC against the truth"] = f"{number(value)} at {duration(tau)}"
    clocks = [curve for curve in curves if curve.role != "yardstick" and np.isfinite(_at(curve, tau))]
    if clocks:
        best = min(clocks, key=lambda curve: _at(curve, tau))
        findings["Most stable against CC"] = f"{best.name}: {number(_at(best, tau))} at {duration(tau)}"
    return findings


def _at(curve: Curve, tau: float) -> float:
    """Read off the curve, which is straight between its points on logarithmic axes."""
    if not len(curve.x):
        return np.nan
    return float(np.exp(np.interp(np.log(tau), np.log(curve.x), np.log(curve.y), left=np.nan, right=np.nan)))


def _clock_table(ensemble: Ensemble, curves: dict[str, Curve]) -> Table:
    interval = ensemble.stage.interval
    longest = max((curve.x[-1] for curve in curves.values() if len(curve.x)), default=0)
    taus = [interval, *(tau for tau in TABLE_TAUS if interval < tau <= longest)]
    counts = ensemble.events.groupby(["clock", "kind"]).size().to_dict()
    kinds = {"Jumps": JUMPS, "Outliers": ("outlier",), "Gaps": ("gap",)}
    rows = [
        [
            name,
            percent(ensemble.weight.availability(name)),
            f"{ensemble.mean_weight(name):.3f}",
            f"{largest(ensemble.weight.high(name)):.3f}",
            *(number(_at(curves[name], tau)) for tau in taus),
            *(str(sum(counts.get((name, kind), 0) for kind in group) or MISSING) for group in kinds.values()),
        ]
        for name in ensemble.clocks
    ]
    columns = [
        "Clock",
        "Measured",
        "Mean weight",
        "Top weight",
        *(f"ADEV, {tau:,.0f} s" for tau in taus),
        *kinds,
    ]
    note = "Allan deviations are read off the curves."
    return Table("Clocks", columns, rows, note, complete_in="composite/", folded=len(rows) > MOST_NAMED)
