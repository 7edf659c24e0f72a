"""The solvers against plain dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from timetransfer.network.ambiguities import bootstrap
from timetransfer.network.cycles import Arcs, double_differences, tree_cycles
from timetransfer.network.epochs import Ends, Epochs, Shape
from timetransfer.network.frontal import Block, Factor
from timetransfer.robust import group_median

SHAPE = Shape(5, 8)


def random_ends(rng, share, epochs=20):
    epoch, station, satellite = np.nonzero(rng.random((epochs, SHAPE.stations, SHAPE.satellites)) < share)
    return Ends(2 * epoch, station, satellite, rng.uniform(0.1, 10, len(epoch)))


@pytest.mark.parametrize("crowding", [1, 12], ids=["even", "lopsided"])
def test_medians_by_group_against_numpy(crowding):
    rng = np.random.default_rng(0)
    values, group = rng.normal(size=500), (30 * rng.random(500) ** crowding).astype(int)
    values[::7] = np.nan
    own = [values[(group == number) & ~np.isnan(values)] for number in range(32)]
    expected = [np.median(one) if len(one) else np.nan for one in own]
    np.testing.assert_array_equal(group_median(values, group, 32), expected)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.8])
def test_epochs_against_the_pseudo_inverse(share):
    rng = np.random.default_rng(0)
    ends = random_ends(rng, share)
    values, epochs = rng.normal(size=len(ends)), Epochs(ends, SHAPE)
    for number, epoch in enumerate(epochs.numbers):
        rows = ends.epoch == epoch
        design = np.hstack([np.eye(5)[ends.station[rows]], np.eye(8)[ends.satellite[rows]]])
        normal = design.T @ (ends.weight[rows, None] * design)
        leftover = np.eye(rows.sum()) - design @ np.linalg.pinv(normal, 1e-10) @ design.T * ends.weight[rows]
        assert epochs.residuals(values)[rows] == pytest.approx(leftover @ values[rows], abs=1e-9)
        assert epochs.redundancy[rows] == pytest.approx(np.diag(leftover), abs=1e-9)
        parts = np.append(epochs.station_part[number], epochs.satellite_part[number])
        assert len(set(parts)) == 13 - np.linalg.matrix_rank(normal, 1e-9)


def test_snooping_finds_several_errors_in_one_epoch():
    rng = np.random.default_rng(1)
    ends = random_ends(rng, 1.0, epochs=3)
    values = 1e5 * ends.station - 1e4 * ends.satellite + 0.01 * rng.normal(size=len(ends))
    values[[3, 17, 50]] += [100.0, -30.0, 20.0]
    errors = Epochs(ends, SHAPE).outliers(values, 5.0, 0.1)
    assert np.flatnonzero(errors).tolist() == [3, 17, 50]
    assert errors[50] == pytest.approx(20.0, abs=0.1)


def test_the_frontal_factor_against_the_whole_matrix():
    rng, size = np.random.default_rng(2), 40
    whole, blocks, last = np.zeros((size, size)), [], np.zeros(size, int)
    for number, first in enumerate([0, 5, 5, None, 12, 20, 26]):
        unknowns = np.empty(0, int) if first is None else np.append(first + np.arange(13), size - 1)
        root = rng.normal(size=(20, len(unknowns)))
        added, removed = root.T @ root, 0.5 * root[:6]
        blocks.append(Block(unknowns, sparse.coo_array(added), removed))
        whole[np.ix_(unknowns, unknowns)] += added - removed.T @ removed
        last[unknowns] = number
    factor, identity = Factor(blocks, last), np.eye(size)
    assert factor.solve(identity) == pytest.approx(np.linalg.inv(whole), abs=1e-10)
    assert factor.correlated(identity) @ factor.correlated(identity).T == pytest.approx(
        np.linalg.inv(whole), abs=1e-10
    )


def random_arcs(rng):
    first = rng.integers(0, 200, 300)
    return Arcs(rng.integers(0, 6, 300), rng.integers(0, 20, 300), first, first + rng.integers(5, 80, 300))


def test_cycles_cancel_the_biases_and_the_tree_spans_them_all():
    arcs = random_arcs(np.random.default_rng(3))
    biases = np.hstack([np.eye(6)[arcs.station], np.eye(20)[arcs.satellite]])
    for cycles in (double_differences(arcs, False), double_differences(arcs, True), tree_cycles(arcs)):
        assert cycles.shape[0] > 100 and not (cycles @ biases).any()
    assert np.linalg.matrix_rank(tree_cycles(arcs).toarray()) == 300 - 25


def fixing(error):
    rng = np.random.default_rng(4)
    arcs = random_arcs(rng)
    integers, cycles = rng.integers(-50, 50, 300), double_differences(arcs, False)
    values = (
        integers + rng.random(6)[arcs.station] + rng.random(20)[arcs.satellite] + error * rng.normal(size=300)
    )
    rows, fixed = bootstrap(cycles, values, 0.03**2 * np.eye(300))
    return cycles[rows], fixed, integers


def test_bootstrapping_finds_the_true_integers():
    cycles, fixed, integers = fixing(0.03)
    assert np.linalg.matrix_rank(cycles.toarray()) == len(fixed) > 200
    assert (fixed == cycles @ integers).all()


def test_bootstrapping_gives_up_when_the_errors_are_far_above_the_covariance():
    assert len(fixing(1.0)[1]) == 0
