"""Pairwise differences become one value a clock.

At each epoch the links with the smallest residuals against their predictions form an independent set: a
spanning forest. Every other link closes a loop. If it closes within its noise it is averaged in by least
squares; if not, it is the least credible link of that loop and is rejected. What a link's loops lack on
average is its bias, and is taken off, so that links come and go without a step.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from composite.codes import Action, Kind
from composite.compiling import Record, compiled, compiled_loop
from composite.errors import CompositeError
from composite.events import Event
from composite.numerics import factorise, substitute
from composite.robust.records import NO_GROUP, record_type
from composite.spanning import spanning_forest
from composite.table import Table, matrix_of, places

LINK = record_type(
    a=int,
    b=int,
    bias=float,
    loops=float,  # epochs at which it was averaged in
    variance=float,  # of its noise, from the loops
    misses=int,  # successive rejections
    seen=int,
    last_time=float,
    last_value=float,
    rate=float,
    usual_residual=float,
    # This epoch
    value=float,  # less the bias
    sigma=float,
    residual=float,
    used=bool,
)
FAULT = record_type(misses=int, size=float)
MEMORY = 200.0  # epochs
YOUNG = 4  # epochs before a link's noise is known
STEPPED = 8  # successive rejections after which a link has a new bias
LEAST_VARIANCE = (1e-12) ** 2
UNPROVEN = 1e30  # ranks a link after all those with a record


class Forest(NamedTuple):
    """An epoch's independent links, and work space."""

    parent: np.ndarray
    order: np.ndarray
    depth: np.ndarray
    best: np.ndarray  # the link between two clocks
    matrix: np.ndarray
    vector: np.ndarray

    @classmethod
    def new(cls, count: int) -> "Forest":
        """Room for some clocks."""
        parent, order, depth = np.zeros((3, count), np.int64)
        return cls(
            parent,
            order,
            depth,
            np.zeros((count, count), np.int64),
            np.zeros((count, count)),
            np.zeros(count),
        )


@compiled
def _rank(links: np.ndarray, time: float, cost: np.ndarray, best: np.ndarray) -> None:
    """The normalised residual of the best link between each two clocks."""
    for a in range(len(cost)):
        for b in range(len(cost)):
            cost[a, b] = math.inf
    for index in range(len(links)):
        link = links[index]
        if math.isnan(link.value):
            continue
        link.residual = link.value - link.last_value - link.rate * (time - link.last_time)
        own = abs(link.residual) / max(link.usual_residual, 1e-13)
        if link.seen < YOUNG or link.misses > 0:
            own = UNPROVEN / (1 + min(link.seen, YOUNG)) * (1 + link.misses)
        if own < cost[link.a, link.b]:
            cost[link.a, link.b] = cost[link.b, link.a] = own
            best[link.a, link.b] = best[link.b, link.a] = index


@compiled
def _variance(link: Record, usual: float) -> float:
    own = link.variance * (1 + 20 / link.loops) if link.loops >= YOUNG else usual
    return max(own, link.sigma**2 if link.sigma > 0 else 0.0, LEAST_VARIANCE)


@compiled
def _loop_variance(links: np.ndarray, link: Record, usual: float, forest: Forest) -> float:
    """The variance around the loop that a link closes in the forest."""
    variance, one, other = _variance(link, usual), link.a, link.b
    while one != other:
        if forest.depth[one] < forest.depth[other]:
            one, other = other, one
        variance += _variance(links[forest.best[one, forest.parent[one]]], usual)
        one = forest.parent[one]
    return variance


@compiled
def _usual_variance(links: np.ndarray) -> float:
    """Stands in for the variance of a young link; infinite while all are young."""
    total, count = 0.0, 0
    for link in links:
        if link.loops >= YOUNG:
            total += link.variance * (1 + 20 / link.loops)
            count += 1
    return total / count if count > 0 else math.inf


@compiled
def _adjust(
    links: np.ndarray, values: np.ndarray, parent: np.ndarray, normal: np.ndarray, right: np.ndarray
) -> None:
    """Least squares over the links in use, with each tree's root held."""
    count, weighted = len(values), True
    for row in range(count):
        right[row] = 0.0
        for column in range(count):
            normal[row, column] = 0.0
    for link in links:
        weighted = weighted and (link.sigma > 0 or not link.used)
    for link in links:
        if link.used:
            weight = 1 / link.sigma**2 if weighted else 1.0
            misclosure = link.value - (values[link.a] - values[link.b])
            for own, other, sign in ((link.a, link.b, 1.0), (link.b, link.a, -1.0)):
                if parent[own] >= 0:
                    normal[own, own] += weight
                    normal[own, other] -= weight if parent[other] >= 0 else 0.0
                    right[own] += sign * weight * misclosure
    for row in range(count):
        if parent[row] < 0:
            normal[row, row] = 1.0
    if factorise(normal, count):
        substitute(normal, count, right)
        for row in range(count):
            values[row] += right[row]


@compiled
def _learn(link: Record, time: float, difference: float, redundancy: float) -> None:
    """Update a link's bias, noise and prediction from the clocks' adjusted difference."""
    if link.used and redundancy > 0:
        misclosure = link.value - difference
        link.loops += 1
        link.bias += misclosure / min(link.loops, MEMORY)
        if link.loops > 1:  # the first misclosure is the bias
            link.variance += (misclosure**2 / redundancy - link.variance) / min(link.loops - 1, MEMORY)
    if link.seen > 0:
        miss = difference - link.last_value - link.rate * (time - link.last_time)
        if link.seen >= YOUNG:  # a clock's jump must not spoil its links' predictions
            miss = min(max(miss, -5 * link.usual_residual - 1e-12), 5 * link.usual_residual + 1e-12)
        link.rate += miss / (time - link.last_time) / min(link.seen, 8)
        if link.seen > 1:
            link.usual_residual += (abs(miss) - link.usual_residual) / min(link.seen - 1, 16)
    link.last_time, link.last_value = time, difference
    link.seen += 1


@compiled
def _walk(links: np.ndarray, forest: Forest, values: np.ndarray, groups: np.ndarray) -> int:
    """Every linked clock against the root of its tree. Returns the number of independent links."""
    trees = branches = 0
    for clock in forest.order:
        above = forest.parent[clock]
        values[clock], forest.depth[clock] = 0.0, 0
        if above >= 0:
            if groups[above] == NO_GROUP:
                groups[above], trees = trees, trees + 1
            link = links[forest.best[clock, above]]
            values[clock] = values[above] + (link.value if link.a == clock else -link.value)
            groups[clock], forest.depth[clock] = groups[above], forest.depth[above] + 1
            branches += 1
    return branches


@compiled
def _test_loops(
    links: np.ndarray, forest: Forest, values: np.ndarray, threshold: float, faults: np.ndarray
) -> int:
    """Mark the links whose loops close, and count them. The others go into `faults`."""
    usual, used = _usual_variance(links), 0
    for index in range(len(links)):
        link = links[index]
        link.used = False
        if math.isnan(link.value):
            continue
        misclosure = link.value - (values[link.a] - values[link.b])
        allowed = (misclosure / threshold) ** 2
        link.used = allowed <= _variance(link, usual) or allowed <= _loop_variance(links, link, usual, forest)
        link.misses = 0 if link.used else link.misses + 1
        used += link.used
        if link.seen > 0:
            faults[index].misses, faults[index].size = link.misses, misclosure
        if link.misses == STEPPED or (link.misses > 0 and link.seen == 0):
            link.bias, link.misses = link.bias + misclosure, 0
    return used


@compiled_loop
def _close_loops(
    links: np.ndarray,
    forest: Forest,
    threshold: float,
    times: np.ndarray,
    given: tuple[np.ndarray, np.ndarray],
    found: tuple[np.ndarray, np.ndarray, np.ndarray],
    faults: np.ndarray,
) -> None:
    """From the links' (values, sigmas) to the clocks' (values, sigmas, groups)."""
    (link_values, link_sigmas), (values, sigmas, groups) = given, found
    for row in range(len(times)):
        value = values[row]
        for index in range(len(links)):
            links[index].value = link_values[row, index] - links[index].bias
            links[index].sigma = link_sigmas[row, index]
        _rank(links, times[row], forest.matrix, forest.best)
        spanning_forest(forest.matrix, len(value), forest.parent, forest.order, forest.vector)
        branches = _walk(links, forest, value, groups[row])
        used = _test_loops(links, forest, value, threshold, faults[row])
        if used > branches:
            _adjust(links, value, forest.parent, forest.matrix, forest.vector)
        for link in links:
            if not math.isnan(link.value):
                _learn(link, times[row], value[link.a] - value[link.b], 1 - branches / used)
            for clock in (link.a, link.b):  # a clock is as well known as its best link allows
                if link.used and link.sigma > 0 and not sigmas[row, clock] < link.sigma:
                    sigmas[row, clock] = link.sigma
        for clock in range(len(value)):
            if groups[row, clock] == NO_GROUP:
                value[clock] = math.nan


class Network:
    """The links seen so far, in the order of their clocks' names, and what is known of each."""

    def __init__(self, pairs: list[tuple[str, str]] | None = None, links: np.ndarray | None = None) -> None:
        self.pairs = pairs or []
        self.links = np.zeros(0, LINK) if links is None else links

    def reduce(
        self, differences: xr.Dataset, time: np.ndarray, seconds: np.ndarray, threshold: float
    ) -> tuple[Table, list[Event]]:
        """The table of a pairwise Dataset, and the links' events."""
        given = _pairs_of(differences)
        pairs = sorted({*self.pairs, *given})
        links = np.zeros(len(pairs), LINK)
        links[places(self.pairs, pairs)] = self.links
        self.pairs, self.links = pairs, links
        names = sorted({name for pair in pairs for name in pair})
        links["a"], links["b"] = (places([pair[end] for pair in pairs], names) for end in (0, 1))
        table, events = Table.blank(time, names), []
        value, sigma = (matrix_of(differences, name, "link") for name in ("difference", "sigma"))
        columns, block = places(given, pairs), max(1, 500_000 // max(len(pairs), 1))
        for first in range(0, len(time), block):
            rows = slice(first, first + block)
            part = table.rows(rows)
            values, sigmas = np.full((2, len(part.time), len(pairs)), np.nan)
            values[:, columns], sigmas[:, columns] = value[rows], sigma[rows]
            faults, found = np.zeros(values.shape, FAULT), (part.value, part.sigma, part.group)
            _close_loops(
                links, Forest.new(len(names)), threshold, seconds[rows], (values, sigmas), found, faults
            )
            events += self._events(seconds[rows], faults)
        return table, events

    def _events(self, seconds: np.ndarray, faults: np.ndarray) -> list[Event]:
        return [
            Event(seconds[row], "-".join(self.pairs[link]), Kind.LINK, faults["size"][row, link], action)
            for misses, action in ((1, Action.REJECTED), (STEPPED, Action.CORRECTED))
            for row, link in np.argwhere(faults["misses"] == misses)
        ]


def _pairs_of(differences: xr.Dataset) -> list[tuple[str, str]]:
    if "clock_a" not in differences.variables or "clock_b" not in differences.variables:
        raise CompositeError("pairwise differences need the coordinates `clock_a` and `clock_b`")
    ends = zip(differences["clock_a"].values, differences["clock_b"].values, strict=True)
    pairs: dict[tuple[str, str], None] = {}
    for a, b in ((str(a), str(b)) for a, b in ends):
        if a == b:
            raise CompositeError(f"a link joins {a} to itself")
        if (a, b) in pairs:
            raise CompositeError(f"the link from {a} to {b} is given twice")
        pairs[a, b] = None
    return list(pairs)
