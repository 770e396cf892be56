"""Elimination on sparse symmetric patterns: orders, trees and fill."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Bools, Ints
from linepack._jit import kernel


def minimum_degree(
    count: int, first: Ints, second: Ints, early: Bools | None = None
) -> tuple[Ints, Ints]:
    """An elimination order for a small graph, and each vertex's parent in its tree, or -1.

    Each round takes an independent set of the vertices of least degree. Leaves and links of chains
    go in the same round, which halves every chain and so keeps the tree shallow. The `early`
    vertices go before all others.
    """
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for one, other in zip(first.tolist(), second.tolist(), strict=True):
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    order: list[int] = []

    def eliminate(vertex: int) -> None:
        order.append(vertex)
        clique = neighbours[vertex]
        for other in clique:
            neighbours[other] |= clique
            neighbours[other] -= {other, vertex}

    for vertex in [] if early is None else np.flatnonzero(early).tolist():
        eliminate(vertex)
    remaining = sorted(set(range(count)) - set(order))
    while remaining:
        remaining.sort(key=lambda vertex: len(neighbours[vertex]))
        most = max(2, len(neighbours[remaining[0]]))
        touched: set[int] = set()
        waiting = []
        for vertex in remaining:
            if vertex in touched or len(neighbours[vertex]) > most:
                waiting.append(vertex)
            else:
                touched |= neighbours[vertex]
                eliminate(vertex)
        remaining = waiting
    rank = inverse(np.array(order, dtype=np.int64)).tolist()
    parents = [min(clique, key=rank.__getitem__, default=-1) for clique in neighbours]
    return np.array(order, dtype=np.int64), np.array(parents, dtype=np.int64)


def inverse(permutation: Ints) -> Ints:
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation))
    return result


def offsets(counts: Ints) -> Ints:
    """Where each of several runs starts when they are laid end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """`starts` and `members`: members[starts[k]:starts[k + 1]] are the places where keys == k."""
    starts = offsets(np.bincount(keys, minlength=count))
    members = np.empty(len(keys), dtype=np.int64)
    _distribute(keys, starts.copy(), members)
    return starts, members


@kernel
def _distribute(keys: Ints, cursors: Ints, members: Ints) -> None:
    for place in range(len(keys)):
        members[cursors[keys[place]]] = place
        cursors[keys[place]] += 1


class Elimination:
    """The tree and the fill of eliminating vertices 0, 1, 2, ... of a graph in turn."""

    def __init__(self, count: int, first: Ints, second: Ints) -> None:
        self._starts, members = grouped(np.maximum(first, second), count)
        self._earlier = np.minimum(first, second)[members]
        self.parents = np.full(count, -1, dtype=np.int64)
        _find_parents(self._starts, self._earlier, self.parents, self.parents.copy())
        # For each vertex, the later ones that are its neighbours when its turn comes.
        self.counts = np.zeros(count, dtype=np.int64)
        self._walk_rows(np.arange(count), self.parents, self.counts, np.empty(0, dtype=np.int64))

    def rows_of_groups(self, groups: Ints, parents: Ints, counts: Ints) -> tuple[Ints, Ints]:
        """The sorted later neighbours of each group of vertices, as starts and members.

        A group is a connected piece of the tree; `parents` and `counts` are those of the groups.
        """
        starts = offsets(counts)
        rows = np.empty(starts[-1], dtype=np.int64)
        self._walk_rows(groups, parents, starts.copy(), rows)
        return starts, rows

    def _walk_rows(self, groups: Ints, parents: Ints, cursors: Ints, rows: Ints) -> None:
        visited = np.full(len(parents), -1, dtype=np.int64)
        _walk_rows(self._starts, self._earlier, groups, parents, visited, cursors, rows)


@kernel
def _find_parents(starts: Ints, earlier: Ints, parents: Ints, ancestors: Ints) -> None:
    """Liu's algorithm, with path compression."""
    for row in range(len(parents)):
        for place in range(starts[row], starts[row + 1]):
            vertex = earlier[place]
            while vertex != -1 and vertex != row:
                above = ancestors[vertex]
                ancestors[vertex] = row
                if above == -1:
                    parents[vertex] = row
                vertex = above


@kernel
def _walk_rows(
    starts: Ints,
    earlier: Ints,
    groups: Ints,
    parents: Ints,
    visited: Ints,
    cursors: Ints,
    rows: Ints,
) -> None:
    """A row has fill in every column on the tree's paths from its entries up to itself."""
    for row in range(len(groups)):
        visited[groups[row]] = row
        for place in range(starts[row], starts[row + 1]):
            group = groups[earlier[place]]
            while visited[group] != row:
                visited[group] = row
                if len(rows):
                    rows[cursors[group]] = row
                cursors[group] += 1
                group = parents[group]
