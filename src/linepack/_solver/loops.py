"""Passes over indexed vectors. In NumPy each would be several passes, with a copy between."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, kernel


def picked_products(weights: Floats, values: Floats, picks: Ints) -> Floats:
    """weights × values[picks]."""
    out = np.empty(len(picks))
    _pick(weights, values, picks, out)
    return out


def summed_products(
    weights: Floats, values: Floats, picks: Ints, places: Ints, count: int
) -> Floats:
    """For each of `count` places, the sum of its weights × values[picks]."""
    out = np.zeros(count)
    _sum(weights, values, picks, places, out)
    return out


@kernel
def _pick(weights: Floats, values: Floats, picks: Ints, out: Floats) -> None:
    for entry in range(len(picks)):
        out[entry] = weights[entry] * values[at(picks[entry])]


@kernel
def _sum(weights: Floats, values: Floats, picks: Ints, places: Ints, out: Floats) -> None:
    for entry in range(len(picks)):
        out[at(places[entry])] += weights[entry] * values[at(picks[entry])]


@kernel
def largest(values: Floats) -> float:
    """The largest size, or NaN if any value is."""
    most = total = 0.0
    for place in range(len(values)):
        size = abs(values[place])
        total += size
        if size > most:
            most = size
    return most if not np.isnan(total) else total


@kernel
def dot(first: Floats, second: Floats) -> float:
    """Without BLAS, which would wake its threads and leave them spinning."""
    total = 0.0
    for place in range(len(first)):
        total += first[place] * second[place]
    return total
