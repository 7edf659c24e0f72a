"""What the user should know about the messages, in a few lines."""

import numpy as np

from navmsg.ephemeris import TOLERANCE
from navmsg.prediction import Status
from navmsg.systems import System

_Arrays = dict[str, np.ndarray]


def listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:6])} and {len(names) - 6} more"


def clock_notes(result: _Arrays, names: list[str]) -> list[str]:
    status = result["status"]
    cases = {
        "flagged for a while after a jump or an outlier": status == Status.IN_DOUBT,
        "flagged while the prediction is worse than the message can state": status == Status.INACCURATE,
        "flagged while the clock's offset or rate does not fit the message": status == Status.OUT_OF_RANGE,
    }
    return _naming(cases, names)


def orbit_notes(result: _Arrays, names: list[str], centre_of_mass: list[str], system: System) -> list[str]:
    error = result["ephemeris_error"]
    without_orbit = (result["status"] == Status.PREDICTED) & np.isnan(error)
    uncalibrated, has_orbit = np.isin(names, centre_of_mass), np.isfinite(error).any(axis=0)
    # A satellite without an orbit is not to turn "all satellites" into a list.
    uncalibrated = np.where(has_orbit, uncalibrated, has_orbit.any() and uncalibrated[has_orbit].all())
    without_delay = np.isnan(result[system.group_delay_names[0]])
    cases = {
        "no usable navigation record while there is no orbit": without_orbit,
        f"some ephemerides are over {TOLERANCE * 100:.0f} cm off, which SISA allows for": error > TOLERANCE,
        "no antenna offset (ANTEX), so the ephemeris is of the centre of mass": uncalibrated[None],
        "no bias or broadcast file gives the group delay, so it is sent as zero": without_delay,
    }
    return _naming(cases, names)


def _naming(cases: _Arrays, names: list[str]) -> list[str]:
    """A note for each case that holds anywhere in its (toc, satellite) mask."""
    notes = []
    for text, mask in cases.items():
        if affected := np.array(names)[mask.any(axis=0)].tolist():
            notes.append(
                f"{'all satellites' if len(affected) == len(names) > 1 else listed(affected)}: {text}"
            )
    return notes
