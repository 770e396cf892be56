"""LU factors of the nodal matrix, on a fixed pattern and without pivoting.

    capacity × dp + Σ outflows − Σ inflows,   each flow being  from_gain dp_from + to_gain dp_to

Mass is conserved, so the matrix is diagonally dominant by columns and needs no pivot search. The
nodes inside each pipe go first, in one sweep along it, which leaves the junctions. A network is
nearly a tree, so all this is a few operations a node: less than calling a general solver costs.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, shared
from linepack._network.mesh import Mesh
from linepack._network.network import Network
from linepack._solver.graphs import Elimination, balanced_order, inverse, offsets

# What is kept of each node inside a pipe, once those before it are gone. With x its right side and
# what they passed on to it:  dp = x × RECIPROCAL + BY_START × dp_start + BY_NEXT × dp_next.
# The share ONWARD of x goes to the next node, and the share BACK to the start of the pipe.
_RECIPROCAL, _BY_START, _BY_NEXT, _ONWARD, _BACK = map(at, range(5))
_PER_NODE = 5


class Branches(NamedTuple):
    """The conduits, and then the links. Each is a run of edges from one junction to another."""

    starts: Ints
    ends: Ints
    first_edges: Ints  # With one more, for the end of the last.
    from_to: Ints  # Its entry in the row of its start and the column of its end,
    to_from: Ints  # and the reverse.
    edges_before: Ints  # For each inner node, the edge that leads to it.


class Junctions(NamedTuple):
    """Their matrix is stored as its diagonal, then L and U interleaved, a pair for each `later`.

    The k-th node to go is order[k], and its neighbours then are later[starts[k]:starts[k + 1]].
    """

    order: Ints
    starts: Ints
    later: Ints
    targets: Ints  # Where each product of the elimination goes, in turn.


class Pattern(NamedTuple):
    """Factors are stored as the junctions' entries, and then those of the inner nodes."""

    branches: Branches
    junctions: Junctions


# All meshes of a network have the same junctions.
_ANALYSED = WeakKeyDictionary[Network, tuple[Junctions, Ints, Ints]]()


def analyse(mesh: Mesh) -> Pattern:
    network = mesh.network
    starts = np.append(network.conduits.starts, network.links.starts)
    ends = np.append(network.conduits.ends, network.links.ends)
    if network not in _ANALYSED:
        _ANALYSED[network] = _analyse_junctions(network.node_count, starts, ends)
    junctions, from_to, to_from = _ANALYSED[network]
    first_edges = np.append(mesh.first_cells, mesh.cell_count + np.arange(network.links.count + 1))
    edges_before = np.flatnonzero(mesh.cell_to >= network.node_count)
    return Pattern(Branches(starts, ends, first_edges, from_to, to_from, edges_before), junctions)


def _analyse_junctions(count: int, starts: Ints, ends: Ints) -> tuple[Junctions, Ints, Ints]:
    """With the two entries of each branch."""
    order = balanced_order(count, starts, ends)[0]
    rank = inverse(order)
    start, end = rank[starts], rank[ends]
    tree = Elimination(count, start, end)
    firsts, later = tree.rows_of_groups(np.arange(count), tree.parents, tree.counts)
    keys = np.repeat(np.arange(count), tree.counts) * count + later

    def slots(rows: Ints, columns: Ints) -> Ints:
        pair = np.searchsorted(keys, np.minimum(rows, columns) * count + np.maximum(rows, columns))
        return np.where(rows == columns, order[rows], count + 2 * pair + (rows < columns))

    squares = offsets(tree.counts**2)
    pivot = np.repeat(np.arange(count), tree.counts**2)
    row, column = np.divmod(np.arange(squares[-1]) - squares[pivot], tree.counts[pivot])
    targets = slots(later[firsts[pivot] + row], later[firsts[pivot] + column])
    return Junctions(order, firsts, order[later], targets), slots(start, end), slots(end, start)


def entry_count(pattern: Pattern) -> int:
    return _junction_entries(pattern.junctions) + _PER_NODE * len(pattern.branches.edges_before)


@inlined
def _junction_entries(junctions: Junctions) -> int:
    return len(junctions.order) + 2 * len(junctions.later)


@inlined
def add_inflows(branches: Branches, flows: Floats, sums: Floats) -> None:
    """Add to each node what the edges bring to it, less what they take away."""
    starts, ends, first_edges, _, _, edges_before = branches
    for branch in range(len(starts)):
        sums[at(starts[branch])] -= flows[at(first_edges[branch])]
        sums[at(ends[branch])] += flows[at(first_edges[branch + 1] - 1)]
    first = len(sums) - len(edges_before)
    for inner in range(len(edges_before)):
        edge = edges_before[inner]
        sums[at(first + inner)] += flows[at(edge)] - flows[at(edge + 1)]


@inlined
def factorize(
    pattern: Pattern, capacities: Floats, from_gains: Floats, to_gains: Floats, factors: Floats
) -> None:
    starts, ends, first_edges, from_to, to_from, _ = pattern.branches
    count, entries = len(pattern.junctions.order), _junction_entries(pattern.junctions)
    for entry in range(entries):
        factors[entry] = capacities[entry] if entry < count else 0.0
    node, place = at(count), at(entries)
    for branch in range(len(starts)):
        # The flows into and out of the edges so far, by the pressures at their two ends.
        first = first_edges[branch]
        in_by_start = out_by_start = from_gains[at(first)]
        in_by_end = out_by_end = to_gains[at(first)]
        for edge in range(first + 1, first_edges[branch + 1]):
            from_gain, to_gain = from_gains[at(edge)], to_gains[at(edge)]
            reciprocal = factors[place + _RECIPROCAL] = 1 / (
                capacities[node] + from_gain - out_by_end
            )
            by_start = factors[place + _BY_START] = out_by_start * reciprocal
            by_next = factors[place + _BY_NEXT] = -to_gain * reciprocal
            factors[place + _ONWARD] = from_gain * reciprocal
            factors[place + _BACK] = -in_by_end * reciprocal
            in_by_start, in_by_end = in_by_start + in_by_end * by_start, in_by_end * by_next
            out_by_start, out_by_end = from_gain * by_start, to_gain + from_gain * by_next
            node, place = node + at(1), place + at(_PER_NODE)
        factors[at(starts[branch])] += in_by_start
        factors[at(from_to[branch])] += in_by_end
        factors[at(to_from[branch])] -= out_by_start
        factors[at(ends[branch])] -= out_by_end
    _factorize_junctions(pattern.junctions, factors)


@inlined
def _factorize_junctions(junctions: Junctions, matrix: Floats) -> None:
    """In place. The diagonal is left holding the pivots' reciprocals."""
    order, starts, _, targets = junctions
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
    starts, ends, first_edges = pattern.branches[:3]
    node, place = at(len(pattern.junctions.order)), at(_junction_entries(pattern.junctions))
    for branch in range(len(starts)):
        onward = back = 0.0
        for _ in range(first_edges[branch] + 1, first_edges[branch + 1]):
            value = x[node] + onward
            x[node] = value * factors[place + _RECIPROCAL]
            onward, back = value * factors[place + _ONWARD], back + value * factors[place + _BACK]
            node, place = node + at(1), place + at(_PER_NODE)
        x[at(starts[branch])] += back
        x[at(ends[branch])] += onward
    _solve_junctions(pattern.junctions, factors, x)
    for branch in range(len(starts) - 1, -1, -1):
        at_start, change = x[at(starts[at(branch)])], x[at(ends[at(branch)])]
        for _ in range(first_edges[at(branch)] + 1, first_edges[at(branch + 1)]):
            node, place = node - at(1), place - at(_PER_NODE)
            known = x[node] + factors[place + _BY_START] * at_start
            change = x[node] = known + factors[place + _BY_NEXT] * change


@inlined
def _solve_junctions(junctions: Junctions, factors: Floats, x: Floats) -> None:
    order, starts, later, _ = junctions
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
