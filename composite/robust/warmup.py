"""The start: the warm-up gives every clock a frequency and a noise, and CC its phase and frequency.

This is the one place that looks ahead, and the one place where the input's reference counts.
"""

import warnings
from typing import NamedTuple

import numpy as np

from composite.equations import FREQUENCY, PHASE
from composite.robust.hadamard import LEAST_STEP_VARIANCE
from composite.robust.ladder import OVERDUE
from composite.robust.loop import run
from composite.robust.records import HELD, NO_GROUP, Estimates, Filter, Measurements

FEW_STEPS = 3  # fewer say nothing about a clock's noise
UNKNOWN_Q1 = 1e-21  # s²/s, a caesium's
EARLY_STEPS = 15
LEARNT = ("q", "fit", "fit_sigma", "lag", "lag_variance", "lag_count", "atomic")


class Rates(NamedTuple):
    """Each clock's frequency against the pivot's, and the variance of one epoch's value of it."""

    mean: np.ndarray
    variance: np.ndarray
    steps: np.ndarray
    spacing: np.ndarray


def warm_up_rows(time: np.ndarray, has_data: np.ndarray, length: float) -> tuple[slice, bool]:
    """The rows of the warm-up, and whether later data have closed it."""
    rows = np.flatnonzero(has_data)
    if len(rows) == 0:
        return slice(len(time), len(time)), False
    end = int(np.searchsorted(time, time[rows[0]] + length))
    end = max(end, int(rows[HELD - 1]) + 1) if len(rows) >= HELD else len(time)
    return slice(int(rows[0]), end), end < len(time)


def _scatter(values: np.ndarray) -> np.ndarray:
    """A standard deviation by column that jumps do not raise."""
    return 1.4826 * np.nanmedian(np.abs(values - np.nanmedian(values, axis=0)), axis=0)


def _robust_rates(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mean, variance and count by column, without the steps that jumps have spoilt."""
    centre, scatter = np.nanmedian(rates, axis=0), _scatter(rates)
    # After a change of frequency within the warm-up, the filter must start from the earlier one.
    early = np.where(np.cumsum(~np.isnan(rates), axis=0) <= EARLY_STEPS, rates, np.nan)
    early_centre, early_scatter = np.nanmedian(early, axis=0), _scatter(early)
    changed = (np.abs(early_centre - centre) > 4 * early_scatter) | (scatter > 3 * early_scatter)
    rates = np.where(changed, early, rates)
    centre, scatter = np.where(changed, early_centre, centre), np.where(changed, early_scatter, scatter)
    kept = np.where(np.abs(rates - centre) <= 6 * scatter, rates, np.nan)
    return np.nanmean(kept, axis=0), np.nanvar(kept, axis=0, ddof=1), (~np.isnan(kept)).sum(axis=0)


def _choose_pivot(rates: np.ndarray, eligible: np.ndarray) -> int:
    """A quiet clock that is nearly always there. It serves the first guess only."""
    counts = np.where(eligible, (~np.isnan(rates)).sum(axis=0), -1)
    present = np.flatnonzero(counts >= 0.8 * counts.max())
    changes, best = np.diff(rates[:, present], axis=0), np.arange(len(present))
    for _ in range(2):
        noise = _scatter(changes - np.nanmedian(changes[:, best], axis=1, keepdims=True))
        best = np.argsort(noise, kind="stable")[: max(3, len(present) // 4)]
    return int(present[best[0]])


def _rates(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates between each column's successive values, NaN across gaps, and its usual spacing."""
    rows = np.where(np.isnan(values), 0, np.arange(len(time))[:, None])
    previous = np.maximum.accumulate(rows, axis=0)[:-1]
    changes = values[1:] - np.take_along_axis(values, previous, axis=0)
    spans = np.where(np.isnan(changes), np.nan, time[1:, None] - time[previous])
    spacing = np.nanmedian(spans, axis=0)
    return np.where(spans <= OVERDUE * spacing, changes / spans, np.nan), spacing


def _first_guess(data: Measurements, eligible: np.ndarray, interval: float) -> tuple[Rates, float, int]:
    """The clocks' rates against a pivot clock, the pivot's against the input's reference, and the pivot."""
    against_reference, _ = _rates(data.time, data.value)
    pivot = _choose_pivot(against_reference, eligible)
    together = data.group == data.group[:, [pivot]]
    rates, spacing = _rates(data.time, np.where(together, data.value - data.value[:, [pivot]], np.nan))
    mean, variance, steps = _robust_rates(rates)
    spacing = np.where(steps >= FEW_STEPS, spacing, interval)
    q1 = np.where(steps >= FEW_STEPS, variance * spacing, np.nan)
    others = ~np.isnan(q1) & eligible & (np.arange(len(mean)) != pivot)
    if others.any():  # the pivot is taken to be as good as the best of the others
        q1[pivot] = q1[others].min()
        q1 = np.maximum(q1 - q1[pivot] / 2, q1 / 2)
    variance = np.maximum(np.nan_to_num(q1, nan=UNKNOWN_Q1) / spacing, LEAST_STEP_VARIANCE / spacing**2)
    pivot_rate = np.nan_to_num(_robust_rates(against_reference[:, [pivot]])[0])[0]
    return Rates(np.nan_to_num(mean), variance, steps, spacing), pivot_rate, pivot


def _seed(state: Filter, data: Measurements) -> None:
    """Give the clocks their first frequency and noise, and those of the first epoch their phase."""
    ensemble, clocks = state.ensemble[0], state.clocks
    interval = ensemble["interval"]
    present = (data.group != NO_GROUP).any(axis=0)
    eligible = present & clocks["listed"] & ~data.in_maintenance[0]
    eligible = eligible if eligible.any() else present
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # columns without values are expected
        rates, pivot_rate, pivot = _first_guess(data, eligible, interval)
    # A clock with next to no data starts later, as a newcomer, unless no clock has more.
    started = present & (rates.steps >= min(FEW_STEPS, rates.steps[eligible].max()))
    mean, variance = rates.mean, rates.variance
    steered = started & eligible & clocks["declared_steered"]
    if steered.any():
        frequency = mean - np.average(mean[steered], weights=1 / variance[steered])
    else:
        frequency = mean + pivot_rate
    clocks["started"], clocks["steered"] = started, steered
    clocks["state"][:, FREQUENCY] = np.where(started, frequency, 0.0)
    clocks["covariance"][:, FREQUENCY, FREQUENCY] = variance / np.maximum(rates.steps, 1)
    clocks["lag_variance"][:, 0], clocks["spacing"] = variance, np.where(started, rates.spacing, np.nan)
    clocks["lag_count"][:, 0] = np.clip(rates.steps, 1, HELD)
    first_group = data.group[0, pivot] if data.group[0, pivot] != NO_GROUP else data.group[0].max()
    clocks["placed"] = started & (data.group[0] == first_group)
    clocks["state"][:, PHASE] = np.where(clocks["placed"], data.value[0], 0.0)


def _steered_mean(state: Filter, rehearsal: Estimates) -> float:
    """The weighted mean of the steered clocks' first offsets, or 0 without any."""
    steered = np.flatnonzero(state.clocks["steered"])
    if len(steered) == 0:
        return 0.0
    first = np.argmax(~np.isnan(rehearsal.offset[:, steered]), axis=0)
    weights = rehearsal.weight[first.max(), steered]
    return float(np.average(rehearsal.offset[first, steered], weights=weights + 1e-12))


def copy_of(state: Filter) -> Filter:
    """A filter that can run on without changing this one."""
    return Filter(*(part.copy() for part in state))


def start(state: Filter, data: Measurements) -> None:
    """Make a new filter ready for the first epoch of the warm-up."""
    ensemble, clocks = state.ensemble[0], state.clocks
    interval = float(np.median(np.diff(data.time))) if len(data.time) > 1 else 300.0
    ensemble["interval"] = interval
    ensemble["time"] = ensemble["last_datum_time"] = data.time[0] - interval
    clocks["in_maintenance"] = data.in_maintenance[0]
    _seed(state, data)
    # A rehearsal refines the noises with the cornered hat, so that the weights are right from the start.
    rehearsed = copy_of(state)
    run(rehearsed, data)
    learnt = clocks["rehearsed"] = clocks["started"] & rehearsed.clocks["started"]
    for field in LEARNT:
        clocks[field][learnt] = rehearsed.clocks[field][learnt]
    clocks["lag_count"][learnt] /= 2  # the same data are about to be counted again
    first_epochs = run(copy_of(state), data).estimates
    shift = _steered_mean(state, first_epochs)
    clocks["state"][:, PHASE] -= shift
    ensemble["datum"] = ensemble["last_datum"] = shift
