"""Integer ambiguities across the network.

An arc's ambiguity is an integer plus a bias of its receiver less a bias of its satellite. The biases cancel
around any closed cycle of arcs, of which a double difference is the shortest. Wide lanes are rounded first,
from Melbourne-Wübbena. The narrow lanes of cycles are then fixed one at a time, always the most certain next
and each given all before it (integer bootstrapping).
"""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.network.adjustment import Adjustment, adjust
from timetransfer.network.cycles import Arcs, double_differences, tree_cycles
from timetransfer.network.unknowns import Conditions, Network
from timetransfer.network.weights import Noise
from timetransfer.robust import group_mean
from timetransfer.signals import SignalPair
from timetransfer.stations.links import Links
from timetransfer.table import run_ends

WIDE_LANE_SIGMA, WIDE_LANE_MISS = 0.15, 0.27  # the most that is accepted, in cycles
NARROW_LANE_SIGMA, NARROW_LANE_MISS = 0.15, 0.22
DEPENDENT = 1e-4  # cycles: a cycle this certain follows from those already fixed
FIXED_SIGMA = 5e-6  # m: so small that it does not matter which of the equivalent cycles were chosen
LEAST_AGREEMENT = 0.62  # of the cycles tried, the share near an integer; chance gives 0.44
TRIAL = 80  # the last cycles tried, on which the agreement is judged
SAME_QUESTION = 0.7  # squared correlation with a cycle that has failed, from which another is not tried
GROUP_SIZE = 32  # stations whose ambiguities are fixed together


def fix_ambiguities(
    adjustment: Adjustment, network: Network, noise: Noise, pair: SignalPair
) -> tuple[Conditions | None, float]:
    """The conditions that hold cycles at their integers, and their share of all independent cycles."""
    links = adjustment.links
    owner = links.station[links.starts]
    groups = _neighbourhoods(np.unique(owner), network.places)
    fixed: Conditions | None = None
    possible = 0
    for group in groups:
        own = np.flatnonzero(np.isin(owner, group))
        part, solution = links, adjustment
        if len(groups) > 1:
            # A group's own solution is cheap, and its covariance errs on the safe side.
            part = links.keep(np.isin(links.station, group))
            part = replace(part, station=np.searchsorted(group, part.station))
            solution = adjust(part, network.of(group), noise.of(group, own))
        possible += max(len(own) - len(group) - len(np.unique(part.satellite)) + 1, 0)
        found = _fix_group(solution, network, pair, whole_day=len(groups) == 1)
        if found is not None:
            found = replace(found, matrix=found.matrix @ sparse.eye_array(len(owner), format="csr")[own])
            fixed = found if fixed is None else fixed + found
    return fixed, 0.0 if fixed is None else min(len(fixed.value) / max(possible, 1), 1.0)


def _neighbourhoods(stations: NDArray, places: NDArray) -> list[NDArray]:
    """The stations, halved along their widest extent until the groups are small."""
    if len(stations) <= GROUP_SIZE:
        return [np.sort(stations)]
    own = places[stations]
    halves = np.array_split(stations[np.argsort(own[:, own.std(axis=0).argmax()])], 2)
    return [group for half in halves for group in _neighbourhoods(half, places)]


def _fix_group(
    adjustment: Adjustment, network: Network, pair: SignalPair, whole_day: bool
) -> Conditions | None:
    """Without `whole_day`, only cycles of simultaneous arcs, which keep a large network's front small."""
    links = adjustment.links
    first, last = run_ends(links.starts)
    arcs = Arcs(links.station[first], links.satellite[first], links.epoch[first], links.epoch[last])
    wide = _wide_lanes(links, arcs, network.grid.step)
    chosen = np.flatnonzero(np.isfinite(wide))
    arcs = arcs.take(chosen)
    cycles = double_differences(arcs, simultaneous=not whole_day)
    if whole_day:
        cycles = sparse.vstack([cycles, tree_cycles(arcs)], format="csr")
    if cycles.shape[0] == 0:
        return None
    selection = sparse.eye_array(adjustment.factor.size, format="csr")[adjustment.unknowns.ambiguity[chosen]]
    root = adjustment.factor.whitened(selection.T.toarray()) / pair.narrow_lane
    wide_part = pair.wide_lane_share * wide[chosen]
    narrow = (adjustment.ambiguities[chosen] - wide_part) / pair.narrow_lane
    rows, integers = bootstrap(cycles, narrow, root.T @ root)
    if len(rows) == 0:
        return None
    matrix = cycles[rows] @ sparse.eye_array(len(wide), format="csr")[chosen]
    return Conditions(
        matrix, pair.narrow_lane * integers + cycles[rows] @ wide_part, np.full(len(rows), FIXED_SIGMA)
    )


def _wide_lanes(links: Links, arcs: Arcs, step: float) -> NDArray:
    """Each arc's wide-lane integer, NaN where it is not certain."""
    arc, count = links.arc, len(arcs)
    weight = links.sin_elevation.astype(float) ** 2
    mean = group_mean(links.wide_lane, arc, count, weight)
    scatter = group_mean((links.wide_lane - mean[arc]) ** 2, arc, count, weight)
    sigma = np.sqrt((scatter + 0.1**2) / np.maximum((arcs.last - arcs.first) * step / 600, 0.5))
    usable = (sigma < WIDE_LANE_SIGMA) & (np.bincount(arc, ~links.whole_cycles) <= 0.1 * np.bincount(arc))
    phasors = np.where(
        usable, np.exp(2j * np.pi * np.nan_to_num(mean)) / (np.nan_to_num(sigma) ** 2 + 0.05**2), 0
    )
    table = np.zeros((arcs.station.max() + 1, arcs.satellite.max() + 1), complex)
    np.add.at(table, (arcs.station, arcs.satellite), phasors)
    # The fractions are a receiver's plus a satellite's, so as phasors they make a table of rank one.
    _, _, right = np.linalg.svd(table, full_matrices=False)
    satellites = np.exp(1j * np.angle(right[0]))
    for _ in range(10):
        receivers = np.exp(1j * np.angle(table @ satellites.conj()))
        satellites = np.exp(1j * np.angle(receivers.conj() @ table))
    free = mean - (np.angle(receivers)[arcs.station] + np.angle(satellites)[arcs.satellite]) / (2 * np.pi)
    return np.where(usable & (np.abs(free - np.rint(free)) < WIDE_LANE_MISS), np.rint(free), np.nan)


def bootstrap(cycles: sparse.csr_array, values: NDArray, covariance: NDArray) -> tuple[NDArray, NDArray]:
    """The rows of `cycles` that can be fixed, independent of each other, and their integers.

    The covariance knows nothing of orbit errors. So fixing ends, and its last steps are undone, when too many
    of the cycles that ought to be near an integer are not.
    """
    floats, variance = cycles @ values, _variances(cycles, covariance)
    columns = np.empty_like(covariance)  # of the Cholesky factor, for the cycles fixed so far
    untried = np.ones(len(floats), bool)
    rows: list[int] = []
    recent: deque[bool] = deque(maxlen=TRIAL)
    while (open_ := untried & (variance > DEPENDENT**2) & (variance < NARROW_LANE_SIGMA**2)).any():
        row = int(np.argmin(np.where(open_, variance, np.inf)))
        own = slice(*cycles.indptr[row : row + 2])
        members, signs, done = cycles.indices[own], cycles.data[own], columns[: len(rows)]
        column = (signs @ covariance[members] - (done[:, members] @ signs) @ done) / np.sqrt(variance[row])
        gain, miss = cycles @ column, floats[row] - np.rint(floats[row])
        recent.append(abs(miss) < NARROW_LANE_MISS)
        if recent[-1]:
            columns[len(rows)] = column
            floats -= gain * miss / np.sqrt(variance[row])
            variance -= gain**2
            rows.append(row)
        else:
            untried &= gain**2 < SAME_QUESTION * variance
            if recent.count(False) > (1 - LEAST_AGREEMENT) * TRIAL:
                break
    if np.mean(recent or [True]) < LEAST_AGREEMENT:
        del rows[len(rows) - sum(recent) :]
    return np.array(rows, np.intp), np.rint(floats[rows])


def _variances(cycles: sparse.csr_array, covariance: NDArray) -> NDArray:
    parts = (cycles[first : first + 2000] for first in range(0, cycles.shape[0], 2000))
    return np.concatenate([part.multiply(part @ covariance).sum(axis=1) for part in parts])
