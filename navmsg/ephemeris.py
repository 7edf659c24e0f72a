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
_LEANING_AIM = 0.08
_REST_WEIGHTS = (1e-2, 1e-3, 1e-4, 3e-5, 1e-5, 1e-6)  # of the orbit after a shortened arc
_POINTS, _REST_POINTS, _CHECKED = 14, 7, 60  # epochs of an arc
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
    """`VARIABLES` as (toc, satellite) arrays with toe = toc; NaN where not `wanted` or without an orbit.

    The first toc after an orbit's end has elements, but no fit interval.
    """
    if "position" not in orbits or set(orbits["position"].dims) != {"time", "sv", "axis"}:
        raise NavmsgError("the orbits need a variable position(time, sv, axis)")
    orbits = orbits.sortby("time").drop_duplicates("time", keep="last")
    seconds = to_seconds(orbits["time"].values)
    longest_wait = np.ceil(settings.toc_interval / system.toc_step) * system.toc_step
    result = {name: np.full(wanted.shape, np.nan) for name in VARIABLES}
    for column, name in enumerate(names):
        if name not in orbits["sv"].values:
            continue
        orbit = orbits.sel(sv=name)
        positions = orbit["position"].transpose("time", "axis").values
        usable = np.isfinite(positions).all(axis=1)
        manoeuvre = orbit["manoeuvre"].values == 1 if "manoeuvre" in orbit else np.zeros_like(usable)
        for run in _unbroken_runs(seconds, usable, manoeuvre):
            # One toc beyond the run gets elements too: they carry the record that withdraws the satellite.
            stop = np.searchsorted(toc, seconds[run[-1]] + longest_wait, side="right")
            inside = np.arange(np.searchsorted(toc, seconds[run[0]]), stop)
            inside = inside[wanted[inside, column]]
            for start in range(0, len(inside), _BATCH):
                rows = inside[start : start + _BATCH]
                fitted = _fit_run(_Run(seconds[run], positions[run]), toc[rows], system, settings)
                for variable, values in fitted.items():
                    result[variable][rows, column] = values
    beyond = result["fit_interval"] < 0
    result["fit_interval"][beyond] = result["ephemeris_error"][beyond] = np.nan
    return result


def _unbroken_runs(seconds: np.ndarray, usable: np.ndarray, manoeuvre: np.ndarray) -> list[np.ndarray]:
    """Indices of the stretches of orbit that hold no gap and no manoeuvre."""
    epochs = np.flatnonzero(usable & ~manoeuvre)
    breaks = (np.diff(seconds[epochs]) > _LONGEST_STEP) | (np.diff(np.cumsum(manoeuvre)[epochs]) > 0)
    return [run for run in np.split(epochs, np.flatnonzero(breaks) + 1) if len(run) >= _FEWEST_POINTS]


class _Run(NamedTuple):
    seconds: np.ndarray
    positions: np.ndarray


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


def _fit_run(run: _Run, toe: np.ndarray, system: System, settings: NavmsgSettings) -> dict[str, np.ndarray]:
    """Each ephemeris from the first attempt that fits, or else from the one that fits clearly best."""
    best = {name: np.full(len(toe), np.nan) for name in VARIABLES}
    error = np.full(len(toe), np.inf)
    _, end = _enclosing(run.seconds, toe, _Attempt(0, settings.fit_interval))
    for attempt in _attempts(settings):
        rows = np.flatnonzero(error > _AIM)
        if not len(rows):
            break
        first, last = _enclosing(run.seconds, toe[rows], attempt)
        arcs = _arcs(run, toe[rows], first, last, _POINTS)
        elements = fit_elements(arcs, system.gm, attempt.noise)
        # The check takes in the epochs that the fit has skipped.
        checked = _arcs(run, toe[rows], first, last, min(np.max(last - first) + 1, _CHECKED))
        if attempt.after < settings.fit_interval:
            rest = _arcs(run, toe[rows], last, end[rows], _REST_POINTS)
            _lean_towards(rest, elements, arcs, checked, system.gm, attempt.noise)
        new_error = largest_error(elements, checked, system.gm)
        span = np.minimum(attempt.after, arcs.elapsed[:, -1])
        better = (new_error <= _AIM) | (new_error < _CLEARLY * error[rows])
        error[rows[better]] = new_error[better]
        for name, values in (elements | {"ephemeris_error": new_error, "fit_interval": span}).items():
            best[name][rows[better]] = values.ravel()[better]
    return best


def _lean_towards(
    rest: Arcs, elements: dict[str, np.ndarray], arcs: Arcs, checked: Arcs, gm: float, noise: float
) -> None:
    """Refit the `elements` that hold a shortened arc, with as much weight on the `rest` as they can bear.

    A Galileo record cannot say that it ends early, so it should go wrong slowly.
    """
    rows = np.flatnonzero(largest_error(elements, checked, gm) <= _LEANING_AIM)
    for weight in _REST_WEIGHTS:
        if not len(rows):
            break
        both = arcs.take(rows).followed_by(rest.take(rows), weight)
        refitted = fit_elements(both, gm, noise)
        holds = largest_error(refitted, checked.take(rows), gm) <= _LEANING_AIM
        for name, values in refitted.items():
            elements[name][rows[holds]] = values[holds]
        rows = rows[~holds]


def _enclosing(seconds: np.ndarray, toe: np.ndarray, attempt: _Attempt) -> tuple[np.ndarray, np.ndarray]:
    """The first and last epochs of each arc. The orbit is never interpolated."""
    last = np.clip(np.searchsorted(seconds, toe + attempt.after), _FEWEST_POINTS - 1, len(seconds) - 1)
    # Near the end of the orbit the arc keeps its length by starting earlier.
    start = np.minimum(toe, seconds[-1] - attempt.after) - attempt.before
    return np.clip(np.searchsorted(seconds, start, side="right") - 1, 0, last - _FEWEST_POINTS + 1), last


def _arcs(run: _Run, toe: np.ndarray, first: np.ndarray, last: np.ndarray, points: int) -> Arcs:
    """So many evenly spread epochs of each arc; one that is taken twice counts once."""
    epochs = first[:, None] + np.rint((last - first)[:, None] * np.linspace(0, 1, points)).astype(int)
    is_new = np.diff(epochs, axis=1, prepend=-1) > 0
    return Arcs(toe[:, None], run.seconds[epochs] - toe[:, None], run.positions[epochs], is_new.astype(float))
