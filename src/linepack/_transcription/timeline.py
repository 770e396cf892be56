"""The steps of a program, and the differences and sums over them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.profile import Varying, sample_all
from linepack._network.series import interpolate_rows, merged, time_mean

# The lags that d/dt is taken over. The whole day is solved at once, so the formula may look ahead.
# It damps a sawtooth as BDF2 does and fills the factors no more, with a seventh of its error.
_THIRD_ORDER, _BDF2 = (-1, 0, 1, 2), (0, 1, 2)
_BACKWARD_EULER = {0: 1.0, 1: -1.0}
# Each leaves at most 0.6 of the error, so this many leave only rounding.
_JACOBI_SWEEPS = 70
# A start seldom suits the day that follows, so its first interval is cut at these shares.
_GRADING = (1 / 8, 1 / 4, 1 / 2)


class Timeline:
    """Knots from 0 to the horizon, with a step of unknowns at all but one.

    A periodic horizon's last knot is its first. An open one's first knot is given. A single step
    is a steady state. A `causal` formula does not look ahead, as gas must not feel a valve early.
    It starts afresh after each of the `jumps_s` in a flow, or it would feel that half a step late.
    The knots are `step_s` apart, but for a `graded` start.
    """

    def __init__(
        self,
        horizon_s: float,
        intervals: int,
        *,
        periodic: bool,
        graded: bool,
        causal: bool,
        jumps_s: Sequence[float] = (),
    ) -> None:
        self.intervals, self.periodic, self.steady = intervals, periodic, intervals == 1
        self.step_s = horizon_s / intervals
        early = self.step_s * np.array(_GRADING * (graded and not periodic))
        self.knots = np.union1d(np.linspace(0, horizon_s, intervals + 1), early)
        self.times = self.knots[:-1] if periodic else self.knots[1:]
        self.count = len(self.times)
        # Of the interval that leads up to each step: its middle, and its length in `step_s`.
        self.middles = self.leading_up((self.knots[:-1] + self.knots[1:]) / 2)
        self.lengths = self.leading_up(np.diff(self.knots) / self.step_s)[:, None]
        # h d/dt at a step is  Σ difference[lag] × (value `lag` steps before) + of_start × start.
        lags = _BDF2 if causal else _THIRD_ORDER
        usual = _slope_weights(-np.array(lags, dtype=float))
        self.difference = {lag: np.full((self.count, 1), usual[n]) for n, lag in enumerate(lags)}
        self.of_start = np.zeros((self.count, 1))
        self.has_before, self.weights = np.ones((2, self.count, 1))
        if not periodic:
            self._open(len(early))
        restarts = self._steps_after(jumps_s) if not self.steady else []
        for lag, table in self.difference.items():
            table[restarts] = _BACKWARD_EULER.get(lag, 0.0) / self.lengths[restarts]
        self.of_start[restarts] = 0.0
        if restarts or not periodic:
            self.weights = self._conserving_weights()

    def _steps_after(self, times: Sequence[float]) -> list[int]:
        """The first step whose interval lies mostly after each time, but for one from the start."""
        middles = (self.knots[:-1] + self.knots[1:]) / 2
        intervals = {int(np.searchsorted(middles, time)) for time in times}
        if self.periodic:
            return sorted({(each + 1) % self.count for each in intervals})
        return sorted(intervals - {0, self.count})

    def _open(self, extra: int) -> None:
        """What would wrap round gets no weight, so that the sparsity is that of a periodic day."""
        for step in {*range(min(extra + 2, self.count)), self.count - 1}:
            knot = step + 1
            lags = [lag for lag in self.difference if 0 <= knot - lag <= self.count]
            lags = lags if step else [0, 1]  # Looking ahead from here would make the weights ring.
            offsets = (self.knots[knot - np.array(lags)] - self.knots[knot]) / self.step_s
            weights = dict(zip(lags, _slope_weights(offsets), strict=True))
            self.of_start[step] = weights.pop(knot, 0.0)
            for lag, table in self.difference.items():
                table[step] = weights.get(lag, 0.0)
        self.has_before[0] = 0.0

    def _conserving_weights(self) -> Floats:
        """The quadrature by which the differences add up to the whole change.

        With any other, some steps could store gas for less than its price. In terms of the changes
        from step to step the equations are diagonally dominant, so Jacobi's method solves them.
        """
        ahead = self.difference.get(-1, 0 * self.weights)
        own = ahead + self.difference[0]
        behind = own + self.difference[1]
        if not self.periodic:
            behind[0] = 0.0
        steps, weights = np.arange(self.count), self.weights
        before, after = steps - 1, (steps + 1) % self.count
        for _ in range(_JACOBI_SWEEPS):
            weights = (1 - (ahead * weights)[before] - (behind * weights)[after]) / own
        return weights

    def nearest_steps(self, times: Floats) -> Ints:
        return np.rint(np.interp(times, self.times, np.arange(self.count))).astype(np.int64)

    def mean(self, table: Floats) -> Floats:
        return np.asarray((self.weights * table).sum(axis=0) / self.intervals)

    def sampled(self, times: Floats, table: Floats) -> Floats:
        """A table at the steps. A steady state has its mean."""
        if self.steady:
            return time_mean(times, table)[None, :]
        return interpolate_rows(times, table, self.times)

    def levels(self, timetables: Sequence[Varying], corners: Floats) -> Floats:
        """At each step, a timetable's level in the middle of the interval that leads up to it.

        A steady state has the highest that it ever is.
        """
        table = sample_all(timetables, corners if self.steady else self.middles)
        return table.max(axis=0, keepdims=True) if self.steady else table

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

    def interval_means(self, times: Floats, values: Floats) -> Floats:
        """For each step, the mean over the interval that leads up to it."""
        fine = merged(times, self.knots)
        levels = np.interp(fine, times, values)
        totals = np.append(0.0, np.cumsum(np.diff(fine) * (levels[1:] + levels[:-1]) / 2))
        return self.leading_up(np.diff(np.interp(self.knots, fine, totals)) / np.diff(self.knots))

    def means(self, times: Floats, table: Floats) -> Floats:
        """For each step, the mean of a table, weighed by how much the step counts at each time."""
        fine = merged(times, self.knots)
        spans = np.diff(fine)
        rows = np.hstack((interpolate_rows(times, table, fine), np.ones((len(fine), 1))))
        rows *= (np.append(spans, 0) + np.append(0, spans))[:, None]
        before, along = np.divmod(np.interp(fine, self.knots, np.arange(self.count + 1)), 1)
        sums = np.zeros((self.count + 2, rows.shape[1]))
        np.add.at(sums, before.astype(np.int64), (1 - along)[:, None] * rows)
        np.add.at(sums, before.astype(np.int64) + 1, along[:, None] * rows)
        sums[0] += sums[self.count]
        sums = sums[: self.count] if self.periodic else sums[1:-1]
        return np.asarray(sums[:, :-1] / sums[:, -1:])


def _slope_weights(offsets: Floats) -> Floats:
    """The slope at 0 of the polynomial through values at these offsets, as a weight on each."""
    powers = np.vander(offsets, increasing=True).T
    return np.linalg.solve(powers, (np.arange(len(offsets)) == 1).astype(float))
