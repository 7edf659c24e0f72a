"""The clock part of the messages: polynomials, their measured errors, and the accuracy to claim."""

from enum import IntEnum

import numpy as np

from navmsg import accuracy
from navmsg.memory import ISSUED, Memory
from navmsg.polynomial import evaluate, fit_polynomial
from navmsg.schedule import Schedule, plan, toc_of
from navmsg.settings import NavmsgSettings
from navmsg.systems import SPEED_OF_LIGHT, System
from navmsg.tracking import FORGET_AFTER, HOUR, NANOSECOND, follow

COEFFICIENTS = ("af0", "af1", "af2")
_FEWEST_MEASUREMENTS = 3  # two make a line, and the third checks it
_LARGEST_DOUBT = 6.0  # m, where Galileo's SISA ends


class Status(IntEnum):
    """Whether a satellite has a message, and if not, why."""

    NO_DATA = 0
    PREDICTED = 1
    STARTING = 2
    STALE = 3
    IN_DOUBT = 4
    INACCURATE = 5
    OUT_OF_RANGE = 6


def predict(
    memory: Memory, epochs: np.ndarray, offsets: np.ndarray, system: System, settings: NavmsgSettings
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The tocs that these epochs release, and (toc, satellite) arrays for them. Updates the memory.

    `sisa` is not yet rounded, and the polynomials of flagged satellites are not yet blanked.
    """
    schedule = plan(epochs, memory.previous_epochs, memory.next_slot, system, settings)
    schedule = schedule._replace(arrived=schedule.arrived + len(memory.waiting_epochs))
    memory.previous_epochs = np.r_[memory.previous_epochs, epochs][-2:]
    memory.next_slot = int(schedule.slot.max(initial=memory.next_slot - 1)) + 1
    epochs, offsets = np.r_[memory.waiting_epochs, epochs], np.concatenate([memory.waiting_offsets, offsets])

    known = _epochs_until(epochs, schedule, settings.age_of_data)
    targets = (schedule.toc + settings.horizon) / HOUR
    forecasts = follow(
        memory.trackers, memory.blank_banks(), epochs / HOUR, offsets / NANOSECOND, known, targets
    )
    used = known.max(initial=0)
    memory.waiting_epochs, memory.waiting_offsets = epochs[used:].copy(), offsets[used:].copy()

    result, misfit = fit_polynomial(
        forecasts, memory.banks["angular_rate"], schedule.toc, settings.fit_interval, system
    )
    age = np.round(schedule.toc[:, None] - forecasts["accepted_time"] * HOUR, 3)
    result["age"] = np.where(forecasts["accepted"] > 0, age, np.nan)
    doubt = forecasts["doubt"] * NANOSECOND * SPEED_OF_LIGHT
    result["status"] = _status(result, forecasts["accepted"], doubt, system, settings)

    issued = np.zeros(forecasts.shape, ISSUED)
    for name in COEFFICIENTS:
        issued[name] = np.where(result["status"] == Status.PREDICTED, result[name], np.nan)
    issued["variance"] = forecasts["variance"] * NANOSECOND**2 + misfit
    result["prediction_error"], ratio = _review(memory, issued, schedule, epochs, offsets, system, settings)
    result["sisa"] = np.hypot(accuracy.MARGIN * SPEED_OF_LIGHT * np.sqrt(ratio * issued["variance"]), doubt)
    return schedule.toc, result


def _epochs_until(epochs: np.ndarray, schedule: Schedule, age: float) -> np.ndarray:
    """For each toc, the number of epochs that are at least `age` old and have arrived."""
    return np.minimum(np.searchsorted(epochs, schedule.toc - age, side="right"), schedule.arrived)


def _status(
    result: dict[str, np.ndarray],
    accepted: np.ndarray,
    doubt: np.ndarray,
    system: System,
    settings: NavmsgSettings,
) -> np.ndarray:
    # An I/NAV af0 differs by two group delays, and must fit as well.
    margin = 2 * system.group_delay.highest * system.group_delay.step
    fits = system.af0.holds(np.abs(result["af0"]) + margin)
    fits &= system.af1.holds(result["af1"])
    gap = result["age"] - settings.age_of_data
    reasons = {
        Status.NO_DATA: ~(gap <= FORGET_AFTER * HOUR),
        Status.STALE: gap > settings.max_gap,
        Status.STARTING: accepted < _FEWEST_MEASUREMENTS,
        Status.IN_DOUBT: doubt > _LARGEST_DOUBT,
        Status.OUT_OF_RANGE: ~fits,
    }
    return np.select(list(reasons.values()), list(reasons), Status.PREDICTED).astype(np.int8)


def _review(
    memory: Memory,
    new: np.ndarray,
    schedule: Schedule,
    epochs: np.ndarray,
    offsets: np.ndarray,
    system: System,
    settings: NavmsgSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """The errors of the messages one horizon back, and the variance ratio known to each new one."""
    old = len(memory.issued)
    slots, issued = np.r_[memory.issued_slots, schedule.slot], np.concatenate([memory.issued, new])
    horizon = max(round(settings.horizon / settings.toc_interval), 1)

    # Each error is measured at the newest epoch since the toc before.
    epoch = _epochs_until(epochs, schedule, 0.0) - 1
    earlier = np.searchsorted(slots, schedule.slot - horizon)
    comparable = (slots[earlier] == schedule.slot - horizon) & (epoch >= 0)
    comparable &= epochs[epoch] > toc_of(schedule.slot - 1, system, settings)
    since_toc = np.where(comparable, epochs[epoch] - toc_of(slots[earlier], system, settings), np.nan)
    af0, af1, af2 = (issued[name][earlier] for name in COEFFICIENTS)
    error = evaluate(af0, af1, af2, since_toc[:, None]) - offsets[epoch]

    scores = accuracy.squared_scores(error, issued["variance"][earlier])
    issued["ratio"][old:] = accuracy.calibrate(issued["ratio"][old - 1], scores, settings.toc_interval)
    kept = max(horizon, int(settings.age_of_data // settings.toc_interval)) + 3
    memory.issued_slots, memory.issued = slots[-kept:].copy(), issued[-kept:].copy()
    known = np.searchsorted(
        toc_of(slots, system, settings), schedule.toc - settings.age_of_data, side="right"
    )
    return error, issued["ratio"][known - 1]
