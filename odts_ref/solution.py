"""An ODTS clock solution in either layout, as one checked table of offsets."""

import numpy as np
import xarray as xr

from odts_ref.errors import ReferencingError

_MATRIX_ENTRIES_AT_ONCE = 4_000_000


def as_offsets(odts: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The solution with `offset(time, clock)`, and notes on what could not be kept."""
    if "offset" in odts and set(odts["offset"].dims) == {"time", "clock"}:
        cut_off = int((odts["island"] > 0).sum()) if "island" in odts else 0
        wide = odts[[name for name in ("offset", "sigma") if name in odts]].transpose("time", "clock")
    elif "difference" in odts and set(odts["difference"].dims) == {"time", "link"}:
        wide, cut_off = _adjust_links(odts.transpose("time", "link", ...))
    else:
        raise ReferencingError("the ODTS solution has neither offset(time, clock) nor difference(time, link)")
    check_axes(wide, "the ODTS solution")
    note = "Clocks that are cut off from the main network have no offset from the reference while they are."
    return wide, [note] if cut_off else []


def check_axes(clocks: xr.Dataset, what: str) -> None:
    """Refuse epochs out of order and repeated names."""
    times = clocks["time"].values
    if len(times) and (times.dtype.kind != "M" or np.isnat(times).any()):
        raise ReferencingError(f"{what} has times that are not dates")
    backwards = np.flatnonzero(times[1:] <= times[:-1])
    if len(backwards):
        raise ReferencingError(f"{what} has epochs repeated or out of order at {times[backwards[0] + 1]}")
    names, counts = np.unique(clocks["clock"].values.astype(str), return_counts=True)
    if (counts > 1).any():
        raise ReferencingError(f"{what} has two clocks named {names[counts > 1][0]}")


def _adjust_links(links: xr.Dataset) -> tuple[xr.Dataset, int]:
    """Least-squares offsets of the largest linked group at each epoch, and how many values lay outside it."""
    ends = np.stack([links["clock_a"].values, links["clock_b"].values]).astype(str)
    names, columns = np.unique(ends, return_inverse=True)
    a, b = columns.reshape(ends.shape)
    difference = links["difference"].values
    weights = _link_weights(links)
    offsets = np.full((len(difference), len(names)), np.nan)
    cut_off = 0
    chunk = max(1, _MATRIX_ENTRIES_AT_ONCE // max(1, len(names) ** 2))
    for start in range(0, len(difference) if len(names) else 0, chunk):
        rows = slice(start, start + chunk)
        group, linked = _groups(weights[rows] > 0, a, b, len(names))
        sizes = ((group[:, :, None] == np.arange(len(names))) & linked[:, :, None]).sum(axis=1)
        main = linked & (group == sizes.argmax(axis=1)[:, None])
        offsets[rows] = np.where(main, _solve(difference[rows], weights[rows], a, b, group), np.nan)
        cut_off += int((linked & ~main).sum())
    wide = xr.Dataset({"offset": (("time", "clock"), offsets)}, {"time": links["time"], "clock": names})
    return wide.assign_attrs(links.attrs), cut_off


def _link_weights(links: xr.Dataset) -> np.ndarray:
    """At most 1, and 0 for a missing link. A link without a sigma counts as the worst of its epoch."""
    present = np.isfinite(links["difference"].values)
    if "sigma" not in links:
        return present.astype(float)
    sigma = np.where(present & (links["sigma"].values > 0), links["sigma"].values, np.nan)
    best = np.fmin.reduce(sigma, axis=1, keepdims=True, initial=np.inf)
    weights = (best / sigma) ** 2
    worst = np.fmin.reduce(weights, axis=1, keepdims=True, initial=1.0)
    return np.where(present, np.where(np.isnan(weights), worst, weights).clip(1e-8), 0.0)


def _groups(present: np.ndarray, a: np.ndarray, b: np.ndarray, clocks: int) -> tuple[np.ndarray, np.ndarray]:
    """For each epoch and clock, the lowest column that it is linked to, and whether it has a link."""
    group = np.tile(np.arange(clocks), (len(present), 1))
    linked = np.zeros(group.shape, bool)
    while True:
        before = group.copy()
        for there, one, other in zip(present.T, a, b, strict=True):
            group[there, one] = group[there, other] = np.minimum(group[there, one], group[there, other])
            linked[there, one] = linked[there, other] = True
        if np.array_equal(group, before):
            return group, linked


def _solve(
    difference: np.ndarray, weights: np.ndarray, a: np.ndarray, b: np.ndarray, group: np.ndarray
) -> np.ndarray:
    """The normal equations lack one rank for each group, so its first clock is held at zero."""
    columns = np.arange(group.shape[1])
    normal = np.zeros((*group.shape, len(columns)))
    normal[:, columns, columns] = group == columns
    for weight, one, other in zip(weights.T, a, b, strict=True):
        normal[:, one, one] += weight
        normal[:, other, other] += weight
        normal[:, one, other] -= weight
        normal[:, other, one] -= weight
    offsets = np.zeros(group.shape)
    # Offsets of milliseconds are wanted to a picosecond: the second pass removes the first one's rounding.
    for _ in range(2):
        pull = weights * np.where(weights > 0, difference - (offsets[:, a] - offsets[:, b]), 0.0)
        right = np.zeros(group.shape)
        np.add.at(right.T, a, pull.T)
        np.subtract.at(right.T, b, pull.T)
        offsets += np.linalg.solve(normal, right[:, :, None])[:, :, 0]
    return offsets
