"""Tables with a row for each of some times, and linear between them."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints


def interpolate_rows(times: Floats, table: Floats, wanted: Floats) -> Floats:
    """Beyond the times, the first or the last line goes on."""
    before = times[1:-1].searchsorted(wanted, side="right")
    earlier, rows = times[before], table.take(before, axis=0)
    share = ((wanted - earlier) / (times[before + 1] - earlier))[:, None]
    return np.asarray(rows + share * (table.take(before + 1, axis=0) - rows))


def lower_envelope(times: Floats, table: Floats, other_times: Floats, other: Floats) -> Floats:
    """The least of two tables, at the first's times. A dip between those counts at the nearest."""
    least = np.minimum(table, interpolate_rows(other_times, other, times))
    nearest = np.searchsorted((times[:-1] + times[1:]) / 2, other_times)
    rows, starts = np.unique(nearest, return_index=True)
    least[rows] = np.minimum(least[rows], np.minimum.reduceat(other, starts))
    return np.asarray(least)


def merged(one: Floats, other: Floats) -> Floats:
    """All the times of both. Those that differ by rounding alone would make steps too short."""
    times = np.sort(np.concatenate((one, other)))
    is_new = np.ones(len(times), dtype=bool)
    is_new[1:] = times[1:] - times[:-1] > 1e-9 * times[-1]
    distinct: Floats = times[is_new]
    distinct[-1] = times[-1]
    return distinct


def summed(table: Floats, targets: Ints, count: int) -> Floats:
    """A table of `count` columns, to one of which each column of this one is added."""
    order, sums = np.argsort(targets, kind="stable"), np.zeros((len(table), count))
    if len(order):
        found, starts = np.unique(targets[order], return_index=True)
        sums[:, found] = np.add.reduceat(table[:, order], starts, axis=1)
    return sums


def time_mean(times: Floats, table: Floats) -> Floats:
    return np.asarray(np.trapezoid(table, times, axis=0) / (times[-1] - times[0]))
