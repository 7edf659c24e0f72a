"""An ephemeris for each toc and satellite: which part of the orbit it is fitted to."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from navmsg.element_fit import Arcs, fit_elements, largest_error
from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.systems import ELEMENTS, System, to_seconds

TOLERANCE = 0.10
_AIM = 0.09  # at the orbit's epochs, which leaves room for the orbit between them
_CLEARLY = 0.8  # short of the aim, a later attempt must cut the error to this share
_POINTS, _CHECKED = 14, 60  # epochs of an arc
_FEWEST_POINTS = 5
_LONGEST_STEP = 1800.0  # a longer one breaks the orbit
_BATCH = 1000  # arcs; the design matrices then stay in the processor's cache

VARIABLES = (*ELEMENTS, "ephemeris_error", "fit_interval")


def fit_ephemerides(
    orbits: xr.Dataset,
    toc: np.ndarray,
    names: list[str],
    wanted: np.ndarray,
    system: System,
    settings: NavmsgSettings,
) -> dict[str, np.ndarray]:
    """`VARIABLES` as (toc, satellite) arrays with toe = toc; NaN where not `wanted` or without an orbit."""
    if "position" not in orbits or set(orbits["position"].dims) != {"time", "sv", "axis"}:
        raise NavmsgError("the orbits need a variable position(time, sv, axis)")
    orbits = orbits.sortby("time").drop_duplicates("time", keep="last")
    seconds = to_seconds(orbits["time"].values)
    result = {name: np.full(wanted.shape, np.nan) for name in VARIABLES}
    for column, name in enumerate(names):
        if name not in orbits["sv"].values:
            continue
        orbit = orbits.sel(sv=name)
        positions = orbit["position"].transpose("time", "axis").values
        usable = np.isfinite(positions).all(axis=1)
        manoeuvre = orbit["manoeuvre"].values == 1 if "manoeuvre" in orbit else np.zeros_like(usable)
        for run in _unbroken_runs(seconds, usable, manoeuvre):
            inside = np.flatnonzero(wanted[:, column] & (toc >= seconds[run[0]]) & (toc <= seconds[run[-1]]))
            for start in range(0, len(inside), _BATCH):
                rows = inside[start : start + _BATCH]
                for variable, values in _fit_run(
                    seconds[run], positions[run], toc[rows], system, settings
                ).items():
                    result[variable][rows, column] = values
    return result


def _unbroken_runs(seconds: np.ndarray, usable: np.ndarray, manoeuvre: np.ndarray) -> list[np.ndarray]:
    """Indices of the stretches of orbit that hold no gap and no manoeuvre."""
    epochs = np.flatnonzero(usable & ~manoeuvre)
    breaks = (np.diff(seconds[epochs]) > _LONGEST_STEP) | (np.diff(np.cumsum(manoeuvre)[epochs]) > 0)
    return [run for run in np.split(epochs, np.flatnonzero(breaks) + 1) if len(run) >= _FEWEST_POINTS]


class _Attempt(NamedTuple):
    before: float  # s of orbit before toe
    after: float
    noise: float = 0.03  # m, against which the priors are weighed


def _attempts(settings: NavmsgSettings) -> list[_Attempt]:
    """Tried in turn until one fits."""
    whole = settings.fit_interval
    # A receiver that takes the nearest toe uses a record from half an interval before it.
    lead = min(settings.toc_interval / 2, 1800)
    return [
        *(_Attempt(lead, share * whole) for share in (1, 3 / 4, 1 / 2)),  # an eccentric orbit, a yaw turn
        *(_Attempt(0, share * whole) for share in (1, 1 / 2)),  # a step of the orbit at toe
        *(_Attempt(lead, share * whole) for share in (1 / 3, 1 / 6)),
        *(_Attempt(1800, span) for span in (900, 600, 300)),  # a step soon after toe
        *(_Attempt(lead, whole / 2, noise) for noise in (0.3, 3.0)),  # corrections too large for their fields
    ]


def _fit_run(
    seconds: np.ndarray, positions: np.ndarray, toe: np.ndarray, system: System, settings: NavmsgSettings
) -> dict[str, np.ndarray]:
    """Each ephemeris from the first attempt that fits, or else from the one that fits clearly best."""
    best = {name: np.full(len(toe), np.nan) for name in VARIABLES}
    error = np.full(len(toe), np.inf)
    for attempt in _attempts(settings):
        rows = np.flatnonzero(error > _AIM)
        if not len(rows):
            break
        first, last = _enclosing(seconds, toe[rows], attempt)
        arcs = _arcs(seconds, positions, toe[rows], first, last, _POINTS)
        elements = fit_elements(arcs, system.gm, attempt.noise)
        # The check takes in the epochs that the fit has skipped.
        checked = _arcs(seconds, positions, toe[rows], first, last, min(np.max(last - first) + 1, _CHECKED))
        new_error = largest_error(elements, checked, system.gm)
        span = np.minimum(attempt.after, arcs.elapsed[:, -1])
        better = (new_error <= _AIM) | (new_error < _CLEARLY * error[rows])
        error[rows[better]] = new_error[better]
        for name, values in (elements | {"ephemeris_error": new_error, "fit_interval": span}).items():
            best[name][rows[better]] = values.ravel()[better]
    return best


def _enclosing(seconds: np.ndarray, toe: np.ndarray, attempt: _Attempt) -> tuple[np.ndarray, np.ndarray]:
    """The first and last epochs of each arc. The orbit is never interpolated."""
    last = np.clip(np.searchsorted(seconds, toe + attempt.after), _FEWEST_POINTS - 1, len(seconds) - 1)
    # Near the end of the orbit the arc keeps its length by starting earlier.
    start = np.minimum(toe, seconds[-1] - attempt.after) - attempt.before
    return np.clip(np.searchsorted(seconds, start, side="right") - 1, 0, last - _FEWEST_POINTS + 1), last


def _arcs(
    seconds: np.ndarray,
    positions: np.ndarray,
    toe: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    points: int,
) -> Arcs:
    """So many evenly spread epochs of each arc; one that is taken twice counts once."""
    epochs = first[:, None] + np.rint((last - first)[:, None] * np.linspace(0, 1, points)).astype(int)
    is_new = np.diff(epochs, axis=1, prepend=-1) > 0
    return Arcs(toe[:, None], seconds[epochs] - toe[:, None], positions[epochs], is_new.astype(float))
