"""Nested dissection of a space-time graph, from the small graph of its sites alone."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._solver.graphs import balanced_order, inverse
from linepack._solver.program import NOWHERE


def space_time_order(sites: Ints, steps: Ints, first: Ints, second: Ints) -> Ints:
    """An elimination order for vertices at given sites and steps, joined by edges (first, second).

    A network is nearly a tree, so a few sites cut it, at the price of one vertex per step. A few
    steps cut time, at the price of one vertex per site. Give each site the size of the piece that
    it cuts, and each step the length of the interval that it cuts; ordering vertices by the larger
    of the two dissects every piece across its longer side, without a search.
    """
    placed = sites != NOWHERE
    local = placed[first] & placed[second]
    first, second = first[local], second[local]
    site_count, step_count = int(sites.max()) + 1, int(steps.max()) + 1
    lags = np.abs(steps[first] - steps[second])
    reach = int(np.minimum(lags, step_count - lags).max(initial=0))

    remembers = np.zeros(site_count, dtype=bool)
    remembers[sites[first[lags > 0]]] = remembers[sites[second[lags > 0]]] = True
    pairs = np.unique(sites[first] * site_count + sites[second])
    early = ~remembers if reach else None
    order, piece_sizes = balanced_order(site_count, pairs // site_count, pairs % site_count, early)
    lengths = _interval_lengths(step_count, max(reach, 1))
    scale = np.where(piece_sizes[sites] > 0, np.maximum(piece_sizes[sites], lengths[steps]), 0.0)
    scale[~placed] = np.inf
    return np.lexsort((steps, inverse(order)[sites], scale))


def _interval_lengths(step_count: int, reach: int) -> Floats:
    """For each step, the length, in cuts, of the interval whose bisection it belongs to."""
    lengths = np.zeros(step_count)
    lengths[:reach] = step_count / reach  # A periodic horizon needs this cut to fall open at all.
    intervals = [(reach, step_count)]
    while intervals:
        start, end = intervals.pop()
        if end - start > reach + 1:
            cut = (start + end - reach) // 2
            lengths[cut : cut + reach] = (end - start) / reach
            intervals += [(start, cut), (cut + reach, end)]
    return lengths
