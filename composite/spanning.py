"""The choice of an independent set of differences."""

import math

import numpy as np

from composite.compiling import compiled


@compiled
def spanning_forest(
    cost: np.ndarray, count: int, parent: np.ndarray, order: np.ndarray, nearest: np.ndarray
) -> None:
    """The cheapest forest that joins the clocks (Prim), where infinite cost is no link.

    Sets each clock's `parent`, −1 for a root, and an `order` in which parents come first. `nearest` is work
    space, NaN for the clocks already joined.
    """
    for clock in range(count):
        parent[clock], nearest[clock] = -1, math.inf
    joining = 0
    for place in range(count):
        order[place], nearest[joining] = joining, math.nan
        following = -1
        for clock in range(count):
            if math.isnan(nearest[clock]):
                continue
            if cost[joining, clock] < nearest[clock]:
                nearest[clock], parent[clock] = cost[joining, clock], joining
            if following < 0 or nearest[clock] < nearest[following]:
                following = clock
        joining = following
