"""Closed cycles of arcs, as rows of ±1: the combinations of ambiguities that are integers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.table import Table

PARTNERS = 3  # how many later common views of its baseline each is differenced with
NEIGHBOURS = 5  # how many other stations each has baselines to


@dataclass(frozen=True)
class Arcs(Table):
    station: NDArray
    satellite: NDArray
    first: NDArray  # epoch
    last: NDArray


def double_differences(arcs: Arcs, simultaneous: bool) -> sparse.csr_array:
    """Differences of two common views of a baseline that are close in time."""
    begins, ends = np.maximum.outer(arcs.first, arcs.first), np.minimum.outer(arcs.last, arcs.last)
    common = (
        (arcs.satellite[:, None] == arcs.satellite) & (arcs.station[:, None] < arcs.station) & (ends > begins)
    )
    one, other = np.nonzero(common)
    begins, ends = begins[common], ends[common]
    count = arcs.station.max(initial=0) + 1
    baseline = arcs.station[one] * count + arcs.station[other]
    shared = np.bincount(baseline, ends - begins, count**2).reshape(count, count)
    near = np.argsort(np.argsort(-(shared + shared.T), axis=1), axis=1) < NEIGHBOURS
    views = np.flatnonzero((near | near.T).take(baseline))
    views = views[np.lexsort(((begins + ends)[views], baseline[views]))]
    quadruples = []
    for apart in range(1, PARTNERS + 1):
        early, late = views[:-apart], views[apart:]
        valid = baseline[early] == baseline[late]
        if simultaneous:
            valid &= np.maximum(begins[early], begins[late]) < np.minimum(ends[early], ends[late])
        quadruples.append(np.stack([one[early], other[early], one[late], other[late]], axis=1)[valid])
    members = np.concatenate(quadruples)
    signs, rows = np.tile([1.0, -1.0, -1.0, 1.0], len(members)), np.repeat(np.arange(len(members)), 4)
    cycles = sparse.csr_array((signs, (rows, members.ravel())), shape=(len(members), len(arcs)))
    cycles.eliminate_zeros()
    return cycles


def tree_cycles(arcs: Arcs) -> sparse.csr_array:
    """The cycle that each arc closes with a spanning tree of the longest arcs. Together they span all cycles,
    also those through three or more stations, which a sparse network needs."""
    stations = arcs.station.max(initial=0) + 1
    nodes = stations + arcs.satellite.max(initial=0) + 1
    tree = np.arange(nodes)
    path = np.zeros((nodes, len(arcs)), np.int8)  # from the root of each node's tree
    cycles = []
    for arc in np.argsort(arcs.first - arcs.last, kind="stable"):
        station, satellite = arcs.station[arc], stations + arcs.satellite[arc]
        around = path[station] - path[satellite]
        around[arc] += 1
        if tree[station] == tree[satellite]:
            cycles.append(around)
        else:
            joined = tree == tree[satellite]
            path[joined] += around
            tree[joined] = tree[station]
    return sparse.csr_array(np.array(cycles, float).reshape(len(cycles), len(arcs)))
