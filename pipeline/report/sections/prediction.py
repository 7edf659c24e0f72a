"""How well the navigation message predicted the satellite clocks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pipeline.report.binning import Floats, Tally, ratio
from pipeline.report.blocks import Block, Figure, Paragraph, Section, paged
from pipeline.report.plots import Band, DotPanel, Dots, Series
from pipeline.report.stage import Stage, clocks_of
from pipeline.report.wording import duration, percent, quantity
from pipeline.wording import some_of

SPEED_OF_LIGHT = 299_792_458.0
ROWS_ON_PAGE = 56
SQUARED = "RMS over the satellites"

# Errors are counted in classes 0.5% wide from 1 fs to 1 s, so that quantiles need no list of them.
_CLASSES_IN_DECADE = 460
_LEAST_EXPONENT = -15
_CLASSES = -_LEAST_EXPONENT * _CLASSES_IN_DECADE


class _Errors:
    def __init__(self, stage: Stage) -> None:
        self.counts: dict[str, Floats] = defaultdict(lambda: np.zeros(_CLASSES))
        self.squares, self.sisa = Tally(stage.bins), Tally(stage.bins)
        for piece in stage.pieces():
            times, names, error = piece["time"].values, clocks_of(piece), piece["prediction_error"].values
            self.squares.add(times, names, error**2)
            self.sisa.add(times, names, piece["sisa"].values)
            for name, column in zip(names, error.T, strict=True):
                self.counts[name] += _classified(column[np.isfinite(column)])


def prediction_section(stage: Stage) -> Section:
    section = Section("Navigation message")
    errors = _Errors(stage)
    horizon = stage.attrs.get("horizon")
    ahead = f"{duration(horizon)} ahead" if horizon else "at the horizon"
    sent = np.mean([errors.sisa.availability(name) for name in stage.clocks]) if stage.clocks else 0.0
    section.findings["Messages with a stated accuracy"] = percent(float(sent))
    if never := [name for name in stage.clocks if name not in errors.sisa]:
        section.concerns.append(f"No message has an accuracy prediction for {some_of(never)}.")
    names = [name for name in stage.clocks if errors.counts[name].any()]
    if not names:
        section.blocks.append(Paragraph("No prediction could be checked: the data end before its horizon."))
        return section
    pooled = np.sum([errors.counts[name] for name in names], axis=0)
    section.findings[f"Prediction error, {ahead}"] = (
        f"{quantity(1.4826 * _quantile(pooled, 0.5), 's')} (1.48 × median size), "
        f"95% within {quantity(_quantile(pooled, 0.95), 's')}"
    )
    section.blocks += [*_by_satellite(errors, names, ahead), _over_time(errors.squares, names, ahead)]
    return section


def _classified(errors: Floats) -> Floats:
    exponent = np.log10(np.maximum(np.abs(errors), 10.0**_LEAST_EXPONENT)) - _LEAST_EXPONENT
    return np.bincount(
        np.clip(exponent * _CLASSES_IN_DECADE, 0, _CLASSES - 1).astype(int), minlength=_CLASSES
    ).astype(float)


def _quantile(counts: Floats, share: float) -> float:
    found = np.searchsorted(np.cumsum(counts), share * counts.sum())
    return float(10 ** (_LEAST_EXPONENT + (found + 0.5) / _CLASSES_IN_DECADE)) if found else 0.0


def _by_satellite(errors: _Errors, names: Sequence[str], ahead: str) -> list[Block]:
    def plot(shown: Sequence[str]) -> Dots:
        values = {
            "median size": [_quantile(errors.counts[name], 0.5) for name in shown],
            "95% are smaller": [_quantile(errors.counts[name], 0.95) for name in shown],
            "mean SISA or URA, over c": [errors.sisa.overall_mean(name) / SPEED_OF_LIGHT for name in shown],
        }
        return Dots(
            shown, [DotPanel("Prediction error", "s", {label: np.array(v) for label, v in values.items()})]
        )

    caption = "The rounded polynomial less the clock as it was later measured. 1 ns is 30 cm of range."
    return paged("prediction-error", f"Clock prediction error, {ahead}", caption, names, ROWS_ON_PAGE, plot)


def _over_time(squares: Tally, names: Sequence[str], ahead: str) -> Figure:
    total, count = (np.sum([part(name) for name in names], axis=0) for part in (squares.total, squares.count))
    rms = np.sqrt(ratio(total, count))
    caption = (
        f"Each point covers {duration(squares.bins.width)}. A jump in one clock shows as a peak, since the "
        "messages made before it could not foresee it."
    )
    plot = Series(squares.bins, [Band(SQUARED, rms, rms)], "Prediction error", "s")
    return Figure("prediction-error-over-time", f"Clock prediction error over time, {ahead}", caption, plot)
