"""Which messages are issued when, and from which epochs.

The tocs are numbered from the start of GPS time; a toc's number is its slot. A message is issued as soon as
no further epoch is expected before its toc, a rule that looks only back and so does not depend on how the
data are cut into pieces.
"""

from typing import NamedTuple

import numpy as np

from navmsg.settings import NavmsgSettings
from navmsg.systems import System


class Schedule(NamedTuple):
    """For each message to be issued: its slot, its toc, and the number of epochs that have arrived."""

    slot: np.ndarray
    toc: np.ndarray
    arrived: np.ndarray


def toc_of(slot: np.ndarray, system: System, settings: NavmsgSettings) -> np.ndarray:
    """GPS counts toc in steps of 16 s, so every other ten-minute toc is 8 s late."""
    return np.ceil(slot * settings.toc_interval / system.toc_step) * system.toc_step


def first_slot_from(seconds: np.ndarray, system: System, settings: NavmsgSettings) -> np.ndarray:
    """The slot of the first toc at or after each time."""
    slot = np.floor(seconds / settings.toc_interval).astype(np.int64)
    return slot + (toc_of(slot, system, settings) < seconds)


def plan(
    epochs: np.ndarray, previous_epochs: np.ndarray, next_slot: int, system: System, settings: NavmsgSettings
) -> Schedule:
    """The messages that these epochs release. `previous_epochs` are the two before them, or NaN."""
    steps = np.diff(np.r_[previous_epochs, epochs])
    # Before there is a step to go by, an epoch releases only a toc of its own.
    expected_step = np.minimum(np.nan_to_num(np.minimum(steps[1:], steps[:-1]), nan=1e-3), settings.max_gap)
    stop = np.maximum.accumulate(
        np.maximum(first_slot_from(epochs + expected_step, system, settings), next_slot)
    )
    start = np.r_[next_slot, stop[:-1]]
    # A long gap in all the data has no messages.
    after_gap = ~(steps[1:] <= settings.max_gap + settings.age_of_data)
    start = np.where(after_gap, np.maximum(start, first_slot_from(epochs, system, settings)), start)
    counts = stop - start
    epoch = np.repeat(np.arange(len(epochs)), counts)
    slot = np.arange(counts.sum()) + (start - np.cumsum(counts) + counts)[epoch]
    return Schedule(slot, toc_of(slot, system, settings), epoch + 1)
