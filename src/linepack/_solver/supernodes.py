"""The symbolic half of the factorization: which dense panels it has and how they meet.

Everything is counted in pairs: a vertex stands for two rows and two columns of the matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Ints
from linepack._jit import kernel
from linepack._solver.graphs import Elimination, grouped, inverse, offsets

# Wider panels fall out of the first-level cache.
WIDEST = 32
# A child joins its parent's panel if that adds at most this share of zeros to its columns.
_PADDING = 0.15


class Panels(NamedTuple):
    """Panel k holds columns[k]:columns[k + 1], on rows[row_starts[k]:row_starts[k + 1]].

    Its rows begin with its own columns. Its values lie column by column from storage[k]. Before it
    is factorized it takes updates update_starts[k]:update_starts[k + 1], each from the earlier
    panel `update_sources`, whose rows update_firsts:update_ends are columns of this one.
    """

    columns: Ints
    row_starts: Ints
    rows: Ints
    storage: Ints
    update_starts: Ints
    update_sources: Ints
    update_firsts: Ints
    update_ends: Ints


def analyse(order: Ints, first: Ints, second: Ints) -> tuple[Ints, Panels]:
    """Each vertex's final rank, and the panels, for a graph eliminated in about the given order."""
    count = len(order)
    rank = inverse(order)
    tree = Elimination(count, rank[first], rank[second])
    tops, new_rank = np.arange(count), np.empty(count, dtype=np.int64)
    _merge_and_rank(tree.parents, tree.counts, tops, new_rank, np.ones((4, count), dtype=np.int64))
    rank, tops = new_rank[rank], new_rank[tops][inverse(new_rank)]

    # Cut wide groups into panels of about equal, even width.
    vertices = np.arange(count)
    widths = np.bincount(tops)[tops]
    places = vertices - (tops - widths + 1)
    pieces = -(-widths // WIDEST)
    starts = np.flatnonzero(places % (2 * -(-widths // (2 * pieces))) == 0)
    columns = np.append(starts, count)
    panel_of = np.repeat(np.arange(len(starts)), np.diff(columns))

    # Tying each vertex to the next of its group makes every panel a path in the tree.
    inner = vertices[vertices != tops]
    first = np.concatenate((rank[first], inner))
    second = np.concatenate((rank[second], inner + 1))
    tree = Elimination(count, first, second)
    lasts = columns[1:] - 1
    parents = np.where(tree.parents[lasts] < 0, -1, panel_of[tree.parents[lasts]])
    below_starts, below_rows = tree.rows_of_groups(panel_of, parents, tree.counts[lasts])
    heights = np.diff(columns) + tree.counts[lasts]
    rows = np.insert(below_rows, below_starts[panel_of], vertices)
    row_starts = offsets(heights)
    storage = offsets(4 * heights * np.diff(columns))
    return rank, Panels(columns, row_starts, rows, storage, *_updates(row_starts, panel_of[rows]))


def _updates(row_starts: Ints, targets: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Split each panel's rows into runs that are the columns of one later panel."""
    count = len(row_starts) - 1
    sources = np.repeat(np.arange(count), np.diff(row_starts))
    firsts = np.flatnonzero(np.diff(targets, prepend=-1) | np.diff(sources, prepend=-1))
    ends = np.append(firsts[1:], len(targets))
    later = targets[firsts] != sources[firsts]
    firsts, ends = firsts[later], ends[later]
    starts, by_target = grouped(targets[firsts], count)
    return starts, sources[firsts][by_target], firsts[by_target], ends[by_target]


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


def locate(panels: Panels, rows: Ints, columns: Ints) -> Ints:
    """Where entries of the matrix, given by scalar row ≥ column, lie in the panels' storage."""
    count = panels.columns[-1]
    panel_numbers = np.arange(len(panels.columns) - 1)
    heights = np.diff(panels.row_starts)
    panel = np.repeat(panel_numbers, np.diff(panels.columns))[columns // 2]
    keys = np.repeat(panel_numbers, heights) * count + panels.rows
    place = np.searchsorted(keys, panel * count + rows // 2) - panels.row_starts[panel]
    column_start = (columns - 2 * panels.columns[panel]) * 2 * heights[panel]
    return np.asarray(panels.storage[panel] + column_start + 2 * place + rows % 2)
