"""The compiled loop over epochs."""

import math
from typing import NamedTuple

import numpy as np

from composite.codes import Status
from composite.compiling import Record, compiled, compiled_loop
from composite.equations import DRIFT, FREQUENCY, PHASE
from composite.robust import epoch, ladder
from composite.robust.constraints import constrain, weigh
from composite.robust.datum import find_datum, remember_datum
from composite.robust.hadamard import observe_noise
from composite.robust.midnight import is_midnight
from composite.robust.records import (
    EVENT,
    FAST,
    NO_GROUP,
    PENDING,
    SCREENED,
    SLOW,
    TERMS,
    WHITE_PHASE,
    Estimates,
    Filter,
    Measurements,
    Work,
)
from composite.robust.review import is_due, review
from composite.robust.trends import answer_alarms, pool_trends
from composite.robust.trial import begin, restart


@compiled
def _write_islands(
    ensemble: Record, clocks: np.ndarray, data: Measurements, out: Estimates, row: int, main: int
) -> None:
    """Clocks cut off from the ensemble get offsets from their own group's predictions, and no update."""
    groups = data.group[row]
    for index in range(len(clocks)):
        out.offset[row, index] = out.sigma[row, index] = math.nan
        out.status[row, index] = Status.MISSING.value
    for group in range(epoch.count_groups(groups)):
        if group == main:
            continue
        datum, variance = epoch.predicted_datum(ensemble, clocks, groups, group)
        for index in range(len(clocks)):
            if groups[index] == group:
                out.offset[row, index] = data.value[row, index] - datum
                out.sigma[row, index] = math.sqrt(variance + clocks[index].q[WHITE_PHASE])
                out.status[row, index] = Status.ISLAND.value


@compiled
def _write_estimates(
    ensemble: Record, clocks: np.ndarray, weights: np.ndarray, data: Measurements, out: Estimates, row: int
) -> None:
    out.generation[row] = ensemble.generation
    for index in range(len(clocks)):
        clock = clocks[index]
        known = clock.measured and clock.placed
        out.frequency[row, index] = clock.state[FREQUENCY] if known else math.nan
        out.drift[row, index] = clock.state[DRIFT] if known else math.nan
        out.weight[row, index] = weights[PHASE, index]
        if clock.measured:
            stated = data.sigma[row, index]
            noise = max(clock.q[WHITE_PHASE], stated**2 if stated > 0 else 0.0)
            out.offset[row, index] = data.value[row, index] - ensemble.datum
            out.sigma[row, index] = math.sqrt(noise + ensemble.datum_variance)
            out.status[row, index] = ladder.status(clock).value


@compiled
def _write_screened(clock: Record, screened: Record) -> None:
    screened.usable = clock.accepted and ladder.is_member(clock)
    screened.restarted, screened.steered, screened.step = clock.restarted, clock.steered, clock.step
    screened.trust = clock.vote if clock.agrees else 0.0
    for term in range(TERMS):
        screened.q[term] = clock.q[term]
    screened.q[WHITE_PHASE] = clock.measurement_noise
    screened.frequency_variance = clock.covariance[FREQUENCY, FREQUENCY]
    screened.drift_variance = clock.covariance[DRIFT, DRIFT]


@compiled
def _write_events(clocks: np.ndarray, log: np.ndarray, logged: int) -> int:
    for index in range(len(clocks)):
        clock = clocks[index]
        for place in range(clock.pending):
            event = log[logged]
            event.time, event.clock, event.size = clock.event_time[place], index, clock.event_size[place]
            event.kind, event.action = clock.event_kind[place], clock.event_action[place]
            logged += 1
        clock.pending = 0
    return logged


@compiled_loop
def _run_epochs(
    state: Filter,
    work: Work,
    data: Measurements,
    out: Estimates,
    screened: np.ndarray,
    log: np.ndarray,
    first: int,
) -> tuple[int, int]:
    """Filter from row `first` until the data end or the log is full. Returns the next row and the events.

    `screened` is filled for the full-covariance algorithms, unless it is empty.
    """
    ensemble, clocks, trends = state.ensemble[0], state.clocks, state.trends
    count, weights, logged = len(clocks), work.weights, 0
    for clock in clocks:
        if ensemble.epochs == 0 and clock.started:
            begin(ensemble, clock)
    for row in range(first, len(data.time)):
        if logged + PENDING * count > len(log):
            return row, logged
        time, values, groups = data.time[row], data.value[row], data.group[row]
        tau = time - ensemble.time

        # Prediction: Eqs. 3 and 6
        for index in range(count):
            if groups[index] != NO_GROUP:
                ladder.note_maintenance(clocks[index], time, data.in_maintenance[row, index])
        if is_due(ensemble.epochs):
            review(ensemble, clocks, work.values, work.normal)
            pool_trends(ensemble, clocks, trends, work.values[0])
        ensemble.time, ensemble.day_step_variance = time, 0.0
        main, linked = epoch.main_group(clocks, groups), False
        for index in range(count):
            epoch.prepare(
                ensemble, clocks[index], tau, values[index], data.sigma[row, index], groups[index] == main
            )
            linked = linked or groups[index] == main
        _write_islands(ensemble, clocks, data, out, row, main)

        # First barrier, update and constraints: Eqs. 7 to 9, 11 and 12
        voters = epoch.hand_out_votes(clocks)
        if is_midnight(ensemble, tau):
            epoch.allow_for_midnight(ensemble, clocks, values, voters)
        if voters > 0:
            ensemble.datum, ensemble.datum_variance = find_datum(ensemble, clocks)
            ensemble.adrift = False
            for index in range(count):
                if clocks[index].measured and clocks[index].placed:
                    epoch.screen(ensemble, clocks[index], trends[index, FAST], trends[index, SLOW])
        elif linked:
            epoch.hold_over(ensemble, clocks, groups, main)
        weigh(ensemble, clocks, weights)
        constrain(ensemble, clocks, weights, tau)
        if linked:
            remember_datum(ensemble)

        # Second barrier, and what the epoch teaches about the clocks
        for index in range(count):
            if clocks[index].measured:
                offset = values[index] - ensemble.datum
                epoch.digest(ensemble, clocks[index], trends[index, FAST], trends[index, SLOW], offset)
        observe_noise(ensemble, clocks)
        answer_alarms(ensemble, clocks, trends, weights)
        _write_estimates(ensemble, clocks, weights, data, out, row)
        for index in range(count):
            if len(screened) > 0:
                _write_screened(clocks[index], screened[row, index])
            clocks[index].restarted = False
            if clocks[index].due_restart:
                restart(clocks[index], trends[index, FAST], trends[index, SLOW])
        logged = _write_events(clocks, log, logged)
        ensemble.epochs += 1
    return len(data.time), logged


class Pass(NamedTuple):
    """What a run over some epochs gives."""

    estimates: Estimates
    screened: np.ndarray
    log: np.ndarray


def run(state: Filter, data: Measurements, screening: bool = False) -> Pass:
    """Filter one or more epochs."""
    epochs, count = data.value.shape
    out, screened = Estimates.empty(epochs, count), np.zeros((epochs if screening else 0, count), SCREENED)
    logs, row = [], 0
    while row < epochs:
        log = np.empty(PENDING * count + 1024, EVENT)
        row, logged = _run_epochs(state, Work.new(count), data, out, screened, log, row)
        logs.append(log[:logged].copy())
    return Pass(out, screened, np.concatenate(logs))
