"""Cutting a tree of fronts into pieces that threads can factorize side by side.

The cuts depend on the matrix alone, so every sum has one order on any number of threads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._jit import kernel

# Work is counted in products of two blocks. Passing a block on, and each front, take as long as
# this many; and less than the last, about two milliseconds, is not worth starting a thread for.
_PER_BLOCK_PASSED, _PER_FRONT, _WORTH_SHARING = 2.0, 80.0, 3e6
# No smaller share of the work is cut off. Each cut costs a pass over a Schur complement.
_LEAST_SHARE = 1 / 24


class Pieces(NamedTuple):
    """Piece k is the fronts `members[k]`, in order, and begins once its `prerequisites` are done.

    A front that `is_cut` from its parent is the last of its own piece, which works out its Schur
    complement. It is also a member of its parent's piece, which takes that in.
    """

    members: list[Ints]
    prerequisites: list[list[int]]
    is_cut: Bools
    of_front: Ints


def cut_into_pieces(widths: Ints, heights: Ints, parents: Ints) -> Pieces:
    """At each place where two heavy subtrees meet. Children come before their parents."""
    count, below = len(parents), (heights - widths).astype(float)
    work = (heights**3.0 - below**3) / 6 + _PER_BLOCK_PASSED * below**2 / 2 + _PER_FRONT
    if (total := work.sum()) < _WORTH_SHARING:
        return Pieces([np.arange(count)], [[]], np.zeros(count, dtype=bool), 0 * parents)
    _add_up_subtrees(parents, work)
    is_heavy = (work > _LEAST_SHARE * total) & (parents >= 0)
    is_cut = is_heavy & (np.bincount(parents[is_heavy], minlength=count)[parents] > 1)

    # A piece follows all that lie below it. Of the others, the one with most still above it first.
    cuts = np.flatnonzero(is_cut)
    of_front = np.full(count, len(cuts))
    of_front[cuts] = np.arange(len(cuts))
    _inherit(parents, is_cut, of_front)
    own_work = np.append(work[cuts], total)
    np.subtract.at(own_work, above := of_front[parents[cuts]], work[cuts])
    to_the_end = own_work.copy()
    for piece in reversed(range(len(cuts))):
        to_the_end[piece] += to_the_end[above[piece]]
    order = np.argsort(-to_the_end, kind="stable")
    turns = np.argsort(order)

    members = [np.union1d(np.flatnonzero(of_front == each), cuts[above == each]) for each in order]
    prerequisites = [turns[:-1][above == each].tolist() for each in order]
    return Pieces(members, prerequisites, is_cut, turns[of_front])


@kernel
def _add_up_subtrees(parents: Ints, work: Floats) -> None:
    for front in range(len(parents)):
        if parents[front] >= 0:
            work[parents[front]] += work[front]


@kernel
def _inherit(parents: Ints, is_cut: Bools, pieces: Ints) -> None:
    for front in range(len(parents) - 1, -1, -1):
        if parents[front] >= 0 and not is_cut[front]:
            pieces[front] = pieces[parents[front]]
