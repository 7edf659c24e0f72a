"""The numbers in a run's records, as the file has them. Only the wanted fields are decoded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.formats.observations import kernels
from pipeline.formats.observations.runs import Records, Run

_FIELD_WIDTH = 16
_LARGEST_THOUSANDTHS = 1e13  # what F14.3 can hold
_SATELLITE_NUMBERS = 100


class Decoded(NamedTuple):
    values: NDArray[np.float64]  # (observable, record)
    lock: NDArray[np.uint8]  # (observable, record)
    damaged: NDArray[np.bool_]  # (record)

    @classmethod
    def empty(cls, observables: int, records: int) -> "Decoded":
        shape = (observables, records)
        return cls(np.full(shape, np.nan), np.zeros(shape, np.uint8), np.zeros(records, np.bool_))


def decode_records(run: Run, system: str, records: Records, names: Sequence[str]) -> Decoded:
    """The named observables in the records of one system."""
    types = run.header.types[system]
    columns = [types.index(name) for name in names]
    if run.compact:
        decoded = _compact(run, records.line, records.number, _continues(run, records), len(types), columns)
        too_large = np.abs(decoded.values) >= _LARGEST_THOUSANDTHS
        decoded.values[too_large] = np.nan
        decoded.damaged[too_large.any(axis=0)] = True
    else:
        decoded = _plain(run, records, columns)
    np.divide(decoded.values, 1000, out=decoded.values)
    return decoded


def decode_clock_offsets(run: Run) -> NDArray[np.float64]:
    """The receiver clock offset of each epoch in seconds, NaN where the file gives none."""
    lines = np.array([epoch.line for epoch in run.epochs])
    modern = run.header.version >= 3
    if not run.compact:
        return run.lines[lines].numbers(*((35, 56) if modern else (68, 80)), "the receiver clock offset")
    decoded = _compact(run, lines + 1, np.zeros_like(lines), np.arange(lines.size) > 0, 1, [0])
    return decoded.values[0] / (1e12 if modern else 1e9)


def _plain(run: Run, records: Records, columns: Sequence[int]) -> Decoded:
    decoded = Decoded.empty(len(columns), records.line.size)
    for row, column in enumerate(columns):
        line, place, margin = (0, column, 3) if run.header.version >= 3 else (*divmod(column, 5), 0)
        lines = records.line + line  # the last record's blank lines may have been stripped
        starts = run.lines.starts.take(lines, mode="clip") + margin + place * _FIELD_WIDTH
        stops = np.where(lines < len(run.lines), run.lines.stops.take(lines, mode="clip"), 0)
        kernels.decode_plain(
            run.lines.buffer, starts, stops, decoded.values[row], decoded.lock[row], decoded.damaged
        )
    return decoded


def _compact(
    run: Run,
    lines: NDArray[np.int64],
    satellites: NDArray[np.int64],
    continues: NDArray[np.bool_],
    type_count: int,
    columns: Sequence[int],
) -> Decoded:
    decoded = Decoded.empty(len(columns), lines.size)
    rows = np.full(type_count, -1)
    rows[list(columns)] = np.arange(len(columns))
    arcs = np.zeros((_SATELLITE_NUMBERS, len(columns), kernels.MAX_ORDER + 3), np.int64)
    flags = np.zeros((_SATELLITE_NUMBERS, len(columns)), np.uint8)
    text = run.lines.buffer, run.lines.starts[lines], run.lines.stops[lines]
    kernels.decode_compact(*text, satellites, continues, rows, run.header.version < 3, arcs, flags, *decoded)
    return decoded


def _continues(run: Run, records: Records) -> NDArray[np.bool_]:
    """Whether each record is a difference from its satellite's record in the epoch before."""
    present = np.zeros((len(run.epochs) + 1, _SATELLITE_NUMBERS), np.bool_)
    present[records.epoch + 1, records.number] = True
    present[np.flatnonzero([epoch.restarts for epoch in run.epochs])] = False
    return present[records.epoch, records.number]
