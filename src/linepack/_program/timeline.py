"""The steps of a program, and the differences and sums over them."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats
from linepack._network.series import interpolate_rows, merged

# h d/dt, as a weight for each lag. The whole day is solved at once, so the formula may look ahead.
# It damps a sawtooth as BDF2 does and fills the factors no more, with a seventh of its error.
_THIRD_ORDER = {-1: 1 / 3, 0: 1 / 2, 1: -1.0, 2: 1 / 6}
_BDF2 = {0: 3 / 2, 1: -2.0, 2: 1 / 2}
# For the first step after a given start.
_CENTRAL, _EULER = {-1: 1 / 2, 1: -1 / 2}, {0: 1.0, 1: -1.0}


class Timeline:
    """Evenly spaced knots from 0 to the horizon, with a step of unknowns at all but one.

    A periodic horizon's last knot is its first. An open one's first knot is given. A single step
    is a steady state. A `causal` formula does not look ahead, as gas must not feel a valve early.
    """

    def __init__(self, horizon_s: float, count: int, *, periodic: bool, causal: bool) -> None:
        self.count, self.periodic, self.steady = count, periodic, count == 1
        self.knots = np.linspace(0, horizon_s, count + 1)
        self.step_s = float(self.knots[1])
        self.times = self.knots[:-1] if periodic else self.knots[1:]
        # h d/dt at a step is  Σ difference[lag] × (value `lag` steps before) + of_start × start.
        usual = _BDF2 if causal else _THIRD_ORDER
        self.difference = {lag: np.full((count, 1), weight) for lag, weight in usual.items()}
        self.of_start, self.has_before = np.zeros((count, 1)), np.ones((count, 1))
        self.weights = np.ones((count, 1))
        if not periodic:
            self._open(_EULER if causal else _CENTRAL)

    def _open(self, first: dict[int, float]) -> None:
        """What would wrap round gets no weight, so that the sparsity is that of a periodic day."""
        from scipy.linalg import solve_banded

        for lag, weights in self.difference.items():
            weights[0], weights[-1] = first.get(lag, 0.0), _BDF2.get(lag, 0.0)
            if lag > 0:
                self.of_start[lag - 1], weights[:lag] = weights[lag - 1], 0.0
        self.has_before[0] = 0.0
        # The quadrature by which the differences add up to the whole change. With any other, the
        # last steps could store gas for less than its price.
        nothing = np.zeros((self.count, 1))
        bands = np.hstack([self.difference.get(lag, nothing) for lag in (2, 1, 0, -1)]).T
        last = np.arange(self.count) == self.count - 1
        self.weights = solve_banded((1, 2), bands, last.astype(float))[:, None]

    def on_knots(self, table: Floats, start: Floats | None = None) -> Floats:
        """A row for each knot. Without a `start`, an open horizon begins as at its first step."""
        if self.periodic:
            return np.vstack((table, table[:1]))
        return np.vstack((table[:1] if start is None else start, table))

    def on_steps(self, by_knot: Floats) -> Floats:
        """A row for each step. Where two knots are one step, it has the larger value."""
        if not self.periodic:
            return by_knot[1:]
        return np.vstack((np.maximum(by_knot[:1], by_knot[-1:]), by_knot[1:-1]))

    def leading_up(self, by_interval: Floats) -> Floats:
        """For each step, the row of the interval that ends at it."""
        return np.roll(by_interval, 1, axis=0) if self.periodic else by_interval

    def tightest(self, times: Floats, table: Floats, *, of_intervals: bool) -> Floats:
        """Floors at the steps that keep above a table, whose `times` include the knots.

        They are for what is level in each interval, or else for what is linear between the knots.
        """
        at_knots = np.searchsorted(times, self.knots - 2e-9 * self.knots[-1])

        def highest(rows: Floats) -> Floats:
            before_the_end: Floats = np.maximum.reduceat(rows[:-1], at_knots[:-1])
            return np.asarray(np.maximum(before_the_end, rows[at_knots[1:]]))

        if of_intervals:
            return self.leading_up(highest(table))
        by_knot = table[at_knots]
        is_cut = highest(table - interpolate_rows(self.knots, by_knot, times)) > 1e-9
        floors = np.where(is_cut, highest(table), -np.inf)
        by_knot[:-1] = np.maximum(by_knot[:-1], floors)
        by_knot[1:] = np.maximum(by_knot[1:], floors)
        return self.on_steps(by_knot)

    def means(self, times: Floats, table: Floats) -> Floats:
        """For each step, the mean of a table, weighed by how much the step counts at each time."""
        fine = merged(times, self.knots)
        spans = np.diff(fine)
        rows = (np.append(spans, 0) + np.append(0, spans))[:, None] / (2 * self.step_s)
        rows = rows * interpolate_rows(times, table, fine)
        before, along = np.divmod(fine / self.step_s, 1)
        by_knot = np.zeros((self.count + 2, table.shape[1]))
        np.add.at(by_knot, before.astype(np.int64), (1 - along)[:, None] * rows)
        np.add.at(by_knot, before.astype(np.int64) + 1, along[:, None] * rows)
        if self.periodic:
            by_knot[0] += by_knot[self.count]
            return by_knot[: self.count]
        by_knot[self.count] *= 2
        return by_knot[1 : self.count + 1]
