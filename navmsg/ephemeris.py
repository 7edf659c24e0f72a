"""An ephemeris for each toc and satellite: which part of the orbit it is fitted to."""

import numpy as np
import xarray as xr

from navmsg.element_fit import Arcs, fit_elements
from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.systems import ELEMENTS, System, to_seconds

TOLERANCE = 0.10
_AIM = 0.08  # at the fitted points, which leaves room for the orbit between them
_POINTS = 14
_FEWEST_POINTS = 5
_LONGEST_STEP = 1800.0  # a longer one breaks the orbit
# Tried in turn until the fit is good enough: the share of the fit interval, and the noise for the priors.
_ATTEMPTS = ((1.0, 0.03), (0.75, 0.03), (0.5, 0.03), (1 / 3, 0.03), (1 / 6, 0.03), (0.5, 0.3), (0.5, 3.0))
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


def _fit_run(
    seconds: np.ndarray, positions: np.ndarray, toe: np.ndarray, system: System, settings: NavmsgSettings
) -> dict[str, np.ndarray]:
    """Each ephemeris over the longest interval that fits, or else the one that fits best."""
    best = {name: np.full(len(toe), np.nan) for name in VARIABLES}
    error = np.full(len(toe), np.inf)
    for share, noise in _ATTEMPTS:
        rows = np.flatnonzero(error > _AIM)
        if not len(rows):
            break
        span = min(max(share * settings.fit_interval, settings.toc_interval), settings.fit_interval)
        # A receiver that takes the nearest toe uses a record from half an interval before it.
        arcs = _arcs(seconds, positions, toe[rows], min(settings.toc_interval / 2, 1800), span)
        elements, new_error = fit_elements(arcs, system.gm, noise)
        fit = elements | {"ephemeris_error": new_error, "fit_interval": np.minimum(span, arcs.elapsed[:, -1])}
        better = new_error < error[rows]
        error[rows[better]] = new_error[better]
        for name, values in fit.items():
            best[name][rows[better]] = values[better]
    return best


def _arcs(seconds: np.ndarray, positions: np.ndarray, toe: np.ndarray, before: float, after: float) -> Arcs:
    """Evenly spread epochs of the orbit that enclose each interval. The orbit is never interpolated."""
    last = np.clip(np.searchsorted(seconds, toe + after), _FEWEST_POINTS - 1, len(seconds) - 1)
    # Near the end of the orbit the arc keeps its length by starting earlier.
    start = np.minimum(toe, seconds[-1] - after) - before
    first = np.clip(np.searchsorted(seconds, start, side="right") - 1, 0, last - _FEWEST_POINTS + 1)
    epochs = first[:, None] + np.rint((last - first)[:, None] * np.linspace(0, 1, _POINTS)).astype(int)
    is_new = np.diff(epochs, axis=1, prepend=-1) > 0
    return Arcs(toe[:, None], seconds[epochs] - toe[:, None], positions[epochs], is_new.astype(float))
