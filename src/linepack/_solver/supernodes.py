"""The symbolic half of the factorization: which dense fronts it has and how they meet.

Everything is counted in pairs: a vertex stands for two rows and two columns of the matrix, and an
edge for a block of four values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Ints
from linepack._jit import at, kernel
from linepack._solver.graphs import Elimination, inverse, offsets
from linepack._solver.subtrees import Pieces, cut_into_pieces

# A child joins its parent's front if that adds at most this share of zeros to its columns.
_PADDING = 0.15
# The factorization works on tiles of this many blocks across, and at most as many down.
TILE = 4
# The factors are filled with the matrix's entries this many values at a time, when first needed,
# so that they are still in the cache.
CHUNK = 2048

# The columns of `Fronts.table`.
FIRST, WIDTH, HEIGHT, ROWS, PARENT, STORAGE, STRIDE, SCHUR, SCHUR_STRIDE, IS_CUT = range(10)


class Fronts(NamedTuple):
    """A front eliminates the WIDTH vertices from FIRST on. Children come before their PARENT.

    It has HEIGHT rows, which begin with those vertices, at `rows[ROWS:]`. `in_parent` says which of
    its parent's rows each of the others is. The columns that it eliminates lie STRIDE apart from
    STORAGE on. The rest, its Schur complement, lies likewise at SCHUR, but only until it is passed
    on to the parent: at once, or by the parent's piece if the front IS_CUT from that.
    """

    table: Ints
    rows: Ints
    in_parent: Ints


class Analysis(NamedTuple):
    """The factors take up values to `factors_end`, and the Schur complements the rest to `end`."""

    fronts: Fronts
    pieces: Pieces
    rank: Ints  # Of each vertex.
    blocks: Ints  # Where each edge's block starts among the values.
    factors_end: int
    end: int


def analyse(order: Ints, first: Ints, second: Ints) -> Analysis:
    """For a graph with edges (first, second) that is eliminated in about the given order."""
    count, rank = len(order), inverse(order)
    tree = Elimination(count, rank.take(first), rank.take(second))
    tops, new_rank = np.arange(count), np.empty(count, dtype=np.int64)
    _merge_and_rank(tree.parents, tree.counts, tops, new_rank, np.ones((4, count), dtype=np.int64))

    by_rank = inverse(new_rank)
    lasts = np.flatnonzero(tops[by_rank] == by_rank)
    widths, below, above = (
        np.diff(lasts, prepend=-1),
        *(each[by_rank[lasts]] for each in (tree.counts, tree.parents)),
    )
    front_of = np.repeat(np.arange(len(lasts)), widths)[new_rank]
    table, row_starts = np.empty((len(lasts), 10), dtype=np.int64), offsets(widths + below)
    table[:, FIRST], table[:, WIDTH], table[:, HEIGHT] = lasts + 1 - widths, widths, widths + below
    table[:, ROWS], table[:, PARENT] = row_starts[:-1], np.where(above < 0, -1, front_of[above])
    pieces = cut_into_pieces(widths, widths + below, table[:, PARENT].copy())
    factors_end, end = _allot(table, pieces)

    # A tile at the edge of a front reads past its rows.
    fronts = Fronts(table, *np.zeros((2, row_starts[-1] + TILE), dtype=np.int64))
    blocks, work = np.empty(len(first), dtype=np.int64), np.full((3, len(table)), -1)
    _find_rows(
        *fronts, tree.starts, tree.edges, tree.earlier, by_rank, new_rank, front_of, blocks, work
    )
    return Analysis(fronts, pieces, new_rank[rank], blocks, factors_end, end)


@kernel
def _merge_and_rank(parents: Ints, counts: Ints, tops: Ints, rank: Ints, work: Ints) -> None:
    """Group vertices under `tops`, and rank them so that groups and subtrees are contiguous."""
    count = len(parents)
    widths, sizes, group_ends, subtree_ends = work[0], work[1], work[2], work[3]
    for vertex in range(count):
        if parents[vertex] >= 0:
            sizes[parents[vertex]] += sizes[vertex]
    for vertex in range(count - 1, -1, -1):
        parent = parents[vertex]
        if parent >= 0:
            top = tops[parent]
            height = widths[top] + counts[top]
            if height - counts[vertex] <= _PADDING * height:
                tops[vertex] = top
                widths[top] += 1
    free_end = count
    for vertex in range(count - 1, -1, -1):
        top = tops[vertex]
        if top == vertex:
            if parents[vertex] < 0:
                group_ends[top] = free_end
                free_end -= sizes[top]
            else:
                above = tops[parents[vertex]]
                group_ends[top] = subtree_ends[above]
                subtree_ends[above] -= sizes[top]
            subtree_ends[top] = group_ends[top] - widths[top]
        group_ends[top] -= 1
        rank[vertex] = group_ends[top]


def _allot(table: Ints, pieces: Pieces) -> tuple[int, int]:
    """Lay the factors out piece by piece, and stack each piece's Schur complements after them all.

    No two pieces share a chunk or a stack, as they may be worked on at once.
    """
    widths, heights, parents = table[:, WIDTH], table[:, HEIGHT], table[:, PARENT]
    table[:, STRIDE], table[:, IS_CUT] = 4 * (heights + heights % 2), pieces.is_cut
    # Without children a front has nothing to keep, unless its parent is not ready for it.
    keeps = (np.bincount(parents + 1, minlength=len(table) + 1)[1:] > 0) | pieces.is_cut
    table[:, SCHUR_STRIDE] = 4 * TILE * keeps * -((widths - heights) // TILE)
    owned = [each[pieces.of_front[each] == piece] for piece, each in enumerate(pieces.members)]
    end = 0
    for fronts in owned:
        starts = end + offsets(widths[fronts] * table[fronts, STRIDE])
        table[fronts, STORAGE], end = starts[:-1], -(-int(starts[-1]) // CHUNK) * CHUNK
    factors_end = end
    for fronts in owned:
        end = _stack(table, fronts, end) + overhang(table)
    return factors_end, end


def overhang(table: Ints) -> int:
    """Tiles are read whole, even at the end of a column. What lies beyond is never used."""
    return 4 * TILE * (int(table[:, HEIGHT].max()) // TILE + 2)


@kernel
def _stack(table: Ints, fronts: Ints, bottom: int) -> int:
    end = bottom
    for front in fronts[::-1]:
        parent, start = table[front, PARENT], bottom
        if parent >= 0 and not table[front, IS_CUT]:
            start = table[parent, SCHUR] + table[parent, SCHUR_STRIDE] ** 2 // 4
        table[front, SCHUR] = start
        end = max(end, start + table[front, SCHUR_STRIDE] ** 2 // 4)
    return end


@kernel
def _find_rows(
    table: Ints,
    rows: Ints,
    in_parent: Ints,
    starts: Ints,
    edges: Ints,
    earlier: Ints,
    by_rank: Ints,
    rank: Ints,
    front_of: Ints,
    blocks: Ints,
    work: Ints,
) -> None:
    """A row is in every front on the tree's paths from its entries up to itself."""
    latest_row, its_place, filled = work[0], work[1], work[2]
    for number in range(len(table)):
        filled[number] = table[number, WIDTH]
    for row in range(len(by_rank)):
        vertex = at(by_rank[row])
        own = at(front_of[vertex])
        latest_row[own], its_place[own] = row, row - table[own, FIRST]
        rows[at(table[own, ROWS] + its_place[own])] = row
        for edge in range(starts[vertex], starts[vertex + at(1)]):
            other = at(earlier[at(edge)])
            front = holder = at(front_of[other])
            while latest_row[front] != row:
                place, parent = at(table[front, ROWS] + filled[front]), at(table[front, PARENT])
                latest_row[front], its_place[front], rows[place] = row, filled[front], row
                in_parent[place] = (
                    its_place[parent] if latest_row[parent] == row else filled[parent]
                )
                filled[front] += 1
                front = parent
            column = (rank[other] - table[holder, FIRST]) * table[holder, STRIDE]
            blocks[at(edges[at(edge)])] = table[holder, STORAGE] + column + 4 * its_place[holder]
