"""Elimination on sparse symmetric patterns: orders, trees and fill."""

from __future__ import annotations

import heapq

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._jit import kernel


def balanced_order(
    count: int, first: Ints, second: Ints, early: Bools | None = None
) -> tuple[Ints, Floats]:
    """An elimination order for a small graph, and the size of the piece that each vertex closes.

    Least degree alone would eat a chain from its end. Weighing the degree with the size of the
    eliminated pieces that a vertex touches halves the chain instead, as nested dissection would.
    The `early` vertices go first, and have no size.
    """
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for one, other in zip(first.tolist(), second.tolist(), strict=True):
        if one != other:
            neighbours[one].add(other)
            neighbours[other].add(one)
    touched: list[dict[int, int]] = [{} for _ in range(count)]
    sizes: dict[int, int] = {}

    def eliminate(vertex: int, own_size: int) -> None:
        clique, absorbed = neighbours[vertex], touched[vertex]
        size = sizes[vertex] = own_size + sum(absorbed.values())
        for other in clique:
            neighbours[other] |= clique
            neighbours[other] -= {other, vertex}
            for piece in absorbed:
                touched[other].pop(piece, None)
            if size:
                touched[other][vertex] = size

    def cost(vertex: int) -> int:
        return (1 + sum(touched[vertex].values())) * (1 + len(neighbours[vertex])) ** 3

    for vertex in [] if early is None else np.flatnonzero(early).tolist():
        eliminate(vertex, 0)
    costs = {vertex: cost(vertex) for vertex in range(count) if vertex not in sizes}
    queue = sorted((value, vertex) for vertex, value in costs.items())
    while queue:
        value, vertex = heapq.heappop(queue)
        if costs.get(vertex) == value:
            del costs[vertex]
            eliminate(vertex, 1)
            for other in neighbours[vertex]:
                costs[other] = cost(other)
                heapq.heappush(queue, (costs[other], other))
    return np.array(list(sizes), dtype=np.int64), np.array([sizes[n] for n in range(count)], float)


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
        # The edges whose later end is k are edges[starts[k]:starts[k + 1]], with these other ends.
        self.starts, self.edges = grouped(np.maximum(first, second), count)
        self.earlier = np.minimum(first, second).take(self.edges)
        self.parents = np.full(count, -1, dtype=np.int64)
        _find_parents(self.starts, self.earlier, self.parents, self.parents.copy())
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
        _walk_rows(self.starts, self.earlier, groups, parents, visited, cursors, rows)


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
