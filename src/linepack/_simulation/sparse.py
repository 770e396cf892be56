"""LU factors of the nodal matrix, on a fixed pattern and without pivoting.

Mass is conserved, so the matrix is diagonally dominant by columns and needs no pivot search. A
network is nearly a tree, so a factorization is a few operations a node: less than the cost of
calling a general sparse solver.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, shared
from linepack._network.mesh import Mesh
from linepack._solver.graphs import Elimination, balanced_order, inverse, offsets


class Pattern(NamedTuple):
    """A matrix is stored as its diagonal, then L and U interleaved, one pair for each `later`.

    The k-th node to go is order[k], and its neighbours then are later[starts[k]:starts[k + 1]].
    """

    order: Ints
    starts: Ints
    later: Ints
    targets: Ints  # Where each product of the elimination goes, in turn.
    from_to: Ints  # Each edge's entry in the row of its start and the column of its end,
    to_from: Ints  # and the reverse.


def analyse(mesh: Mesh, junction_order: Ints) -> Pattern:
    count, junctions = mesh.node_count, mesh.network.node_count
    # Going along all pipes side by side keeps successive pivots independent, for the processor.
    inner = junctions + np.argsort(mesh.rank_of_inner_node, kind="stable")
    order = np.concatenate((inner, junction_order))
    rank = inverse(order)
    tree = Elimination(count, rank[mesh.edge_from], rank[mesh.edge_to])
    starts, later = tree.rows_of_groups(np.arange(count), tree.parents, tree.counts)
    keys = np.repeat(np.arange(count), tree.counts) * count + later

    def slots(rows: Ints, columns: Ints) -> Ints:
        pair = np.searchsorted(keys, np.minimum(rows, columns) * count + np.maximum(rows, columns))
        return np.where(rows == columns, order[rows], count + 2 * pair + (rows < columns))

    squares = offsets(tree.counts**2)
    pivot = np.repeat(np.arange(count), tree.counts**2)
    row, column = np.divmod(np.arange(squares[-1]) - squares[pivot], tree.counts[pivot])
    targets = slots(later[starts[pivot] + row], later[starts[pivot] + column])
    start, end = rank[mesh.edge_from], rank[mesh.edge_to]
    return Pattern(order, starts, order[later], targets, slots(start, end), slots(end, start))


def junction_order(mesh: Mesh) -> Ints:
    network = mesh.network
    starts = np.append(network.conduits.starts, network.links.starts)
    ends = np.append(network.conduits.ends, network.links.ends)
    return balanced_order(network.node_count, starts, ends)[0]


def entry_count(pattern: Pattern) -> int:
    return len(pattern.order) + 2 * len(pattern.later)


@shared
def factorize(pattern: Pattern, matrix: Floats) -> None:
    """In place. The diagonal is left holding the pivots' reciprocals."""
    order, starts, _, targets, _, _ = pattern
    count, product = len(order), 0
    for turn in range(count):
        node, first, end = at(order[turn]), starts[turn], starts[turn + 1]
        reciprocal = matrix[node] = 1.0 / matrix[node]
        for row in range(first, end):
            factor = matrix[at(count + 2 * row)] = matrix[at(count + 2 * row)] * reciprocal
            for column in range(first, end):
                matrix[at(targets[at(product)])] -= factor * matrix[at(count + 2 * column + 1)]
                product += 1


@shared
def solve(pattern: Pattern, factors: Floats, x: Floats) -> None:
    """Overwrite the right side x with the solution."""
    order, starts, later, _, _, _ = pattern
    count = len(order)
    for turn in range(count):
        value = x[at(order[turn])]
        for row in range(starts[turn], starts[turn + 1]):
            x[at(later[at(row)])] -= factors[at(count + 2 * row)] * value
    for turn in range(count - 1, -1, -1):
        node = at(order[at(turn)])
        value = x[node]
        for column in range(starts[at(turn)], starts[at(turn + 1)]):
            value -= factors[at(count + 2 * column + 1)] * x[at(later[at(column)])]
        x[node] = value * factors[node]
