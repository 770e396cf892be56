import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linepack._solver.graphs import Elimination, balanced_order, inverse
from linepack._solver.ldl import SINGULAR, PairedLDL


def solved(factors, right_side):
    x = right_side[np.argsort(factors.slots)]
    factors.solve(x)
    return x[factors.slots]


def indefinite_matrix(pairs, density, seed):
    """Strong 2 × 2 blocks of every signature, some with a zero diagonal, and weak couplings."""
    rng = np.random.default_rng(seed)
    size = 2 * pairs
    lower = np.tril(rng.normal(size=(size, size)) * (rng.random((size, size)) < density), -1)
    blocks = [[[1, 0], [0, 1]], [[-1, 0], [0.3, -1]], [[0, 0], [1, 0]], [[1, 0], [0.5, -1]]]
    for pair in range(0, size, 2):
        lower[pair : pair + 2, pair : pair + 2] = 50 * np.array(blocks[rng.integers(4)])
    return lower, rng


@given(st.integers(1, 90), st.sampled_from([0, 0.01, 0.05, 0.5]), st.integers(0, 1000))
def test_solution_and_inertia_match_dense_algebra(pairs, density, seed):
    lower, rng = indefinite_matrix(pairs, density, seed)
    full = lower + np.tril(lower, -1).T
    rows, columns = np.nonzero(lower)
    # Each entry comes in two halves, one of them from the other triangle.
    factors = PairedLDL(np.append(rows, columns), np.append(columns, rows), rng.permutation(pairs))
    negatives = factors.factorize(np.tile(lower[rows, columns] / 2, 2))
    right_side = rng.normal(size=2 * pairs)
    assert negatives == (np.linalg.eigvalsh(full) < 0).sum()
    assert solved(factors, right_side) == pytest.approx(
        np.linalg.solve(full, right_side), abs=1e-12
    )


def test_wide_fronts_pass_all_their_pivots_on():
    """Two dense halves of 110 pairs, which meet only in the last 30."""
    lower, rng = indefinite_matrix(250, 0.5, seed=0)
    lower[220:440, :220] = 0
    full, (rows, columns) = lower + np.tril(lower, -1).T, np.nonzero(lower)
    factors, right_side = PairedLDL(rows, columns, np.arange(250)), rng.normal(size=500)
    for _ in range(2):  # The first must leave nothing behind.
        assert factors.factorize(lower[rows, columns]) == (np.linalg.eigvalsh(full) < 0).sum()
        assert full @ solved(factors, right_side) == pytest.approx(right_side, abs=1e-10)


def branching_matrix():
    """Four dense groups of 130 pairs. Two by two they meet in 20 more, and all in the last 20."""
    lower, rng = indefinite_matrix(580, 0.3, seed=1)
    groups = np.repeat([0, 1, 2, 3, 4, 5, 6], 2 * np.array([130, 130, 20, 130, 130, 20, 20]))
    above = np.array([2, 2, 6, 5, 5, 6, 6])[groups]
    lower *= (groups[:, None] == groups) | (groups[:, None] == above) | (groups[:, None] == 6)
    return lower, rng


def test_pieces_give_the_same_digits_on_any_number_of_threads(monkeypatch):
    lower, rng = branching_matrix()
    full, (rows, columns) = lower + np.tril(lower, -1).T, np.nonzero(lower)
    factors, right_side = PairedLDL(rows, columns, np.arange(580)), rng.normal(size=1160)
    negatives, solutions = (np.linalg.eigvalsh(full) < 0).sum(), []
    assert sum(not each for each in factors._pieces.prerequisites) > 1
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("LINEPACK_THREADS", threads)
        spoilt = np.where(rows == 400, np.nan, lower[rows, columns])
        assert factors.factorize(spoilt) == SINGULAR
        assert factors.factorize(lower[rows, columns]) == negatives
        solutions.append(solved(factors, right_side))
    assert full @ solutions[0] == pytest.approx(right_side, abs=1e-10)
    assert all(np.array_equal(each, solutions[0]) for each in solutions)


@pytest.mark.parametrize("bad", [[1.0, 2.0, 4.0], [np.nan, 0.0, 1.0], [np.inf, 0.0, 1.0]])
def test_a_singular_matrix_is_reported_and_spoils_no_later_one(bad):
    factors = PairedLDL(np.array([0, 1, 1]), np.array([0, 0, 1]), np.array([0]))
    assert factors.factorize(np.array(bad)) == SINGULAR
    assert factors.factorize(np.array([0.0, 2.0, 0.0])) == 1
    assert solved(factors, np.array([2.0, 4.0])) == pytest.approx([2.0, 1.0])


def test_a_chain_is_ordered_into_a_shallow_tree_with_little_fill():
    first = np.arange(255)
    rank = inverse(balanced_order(256, first, first + 1)[0])
    tree, depths = Elimination(256, rank[first], rank[first + 1]), np.zeros(256, dtype=int)
    for vertex in range(254, -1, -1):
        depths[vertex] = depths[tree.parents[vertex]] + 1
    assert depths.max() <= 3 * np.log2(256)
    assert tree.counts.max() == 2
