"""New times for a set point whose first ones will not do, by a mixed-integer linear program.

Near a solution, every limited quantity is about linear in one element's set points. So the program
sees what following the free plan cannot: that a station at its power limit has to ramp slowly, or
that one more change is needed.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from linepack._arrays import Floats, Ints
from linepack._planning.change_times import BEGINS, GOES_ON, Budget
from linepack._program.day_program import DayProgram
from linepack._program.held import HeldSetPoints
from linepack._solver.highs import LinearProgram, Value
from linepack._solver.program import Program

# As a share of the typical pressure: how far a set point may move, with the model still good.
_REACH = 0.04
# A set point that moves a quantity by less than this share of its own move leaves it alone.
_FAINT = 2e-3
# In changes: the price of each further step of a ramp, and of a change more than was asked for.
_SLOWER, _EXTRA = 0.01, 100.0
# Few enough changes are mostly found early. The rest of a search would only prove that there are
# none, which a plan that another will soon replace has less need of.
_MOST_NODES, _MOST_NODES_IN_A_RUN = 8000, 500


class Retiming:
    """A program near a solution, with the set points that are in control as its free variables."""

    def __init__(self, program: DayProgram, posed: Program, x: Floats) -> None:
        self._timeline, self._posed, self._x = program.timeline, posed, x
        in_a_run = program.problem.orders and program.problem.orders.followed_s
        self._nodes = _MOST_NODES_IN_A_RUN if in_a_run else _MOST_NODES
        structure, entries = posed.functions.structure, posed.functions.at(x).first_derivatives()[1]
        self._jacobian = csc_array(
            (entries, (structure.jacobian_rows, structure.jacobian_columns)),
            shape=(structure.constraint_count, len(x)),
        )
        follows, self._is_watched = np.zeros(len(x), dtype=bool), np.ones(len(x), dtype=bool)
        follows[structure.pivots] = True
        for held in program.held:
            in_control = np.equal(*held.as_good(x))
            follows[held.set_points[in_control]], follows[held.ratios[in_control]] = False, True
            self._is_watched[[held.set_points, held.changes, held.bends]] = False
        self._following = np.flatnonzero(follows)
        self._factors = splu(self._jacobian[:, self._following])

    def moves(self, held: HeldSetPoints, column: int, budget: Budget) -> Ints | None:
        """What the set point is to do in each interval: as few changes as keep the limits."""
        variables = self._timeline.on_knots(held.set_points.astype(float))[1:, column].astype(int)
        lowest, highest = (
            self._timeline.on_knots(each)[1:, column] / held.typical_pa
            for each in held.as_good(self._x)
        )
        now, in_control = self._x[variables], lowest == highest
        span = np.ptp(now) + _REACH
        lowest = np.maximum(lowest - _REACH * in_control, now.min() - span)
        highest = np.minimum(highest + _REACH * in_control, now.max() + span)
        highest = np.maximum(np.minimum(highest, self._posed.upper[variables]), now)
        search = LinearProgram()
        levels = search.columns(lowest, highest)
        self._keep_limits(search, levels[in_control], variables[in_control])
        if held.first_pa is None:
            before, ends = levels[-1:], (lowest[-1], highest[-1])
        else:
            first = held.first_pa[column] / held.typical_pa
            before, ends = search.columns(first, first), (first, first)
        reach = np.maximum(
            highest - np.append(ends[0], lowest[:-1]), np.append(ends[1], highest[:-1]) - lowest
        )
        begins, goes_on = _add_changes(search, np.append(before, levels), reach, budget)
        found = search.solve(math.inf, mip_max_nodes=self._nodes, mip_abs_gap=_EXTRA / 2)
        if found is None:
            return None
        return np.rint(BEGINS * found.x[begins] + GOES_ON * found.x[goes_on]).astype(np.int64)

    def _keep_limits(self, search: LinearProgram, levels: Ints, variables: Ints) -> None:
        """A row for each bounded quantity that these set points could take to a bound."""
        slopes = -self._factors.solve(self._jacobian[:, variables].toarray())
        steepest = np.abs(slopes).max(axis=1, initial=0, keepdims=True)
        slopes[np.abs(slopes) < _FAINT * np.minimum(steepest, 1)] = 0.0
        below = np.maximum(self._x - self._posed.lower, 0)[self._following]
        above = np.maximum(self._posed.upper - self._x, 0)[self._following]
        sizes = np.abs(slopes).sum(axis=1)
        is_near = (np.minimum(below, above) < _REACH * sizes) & (sizes > _FAINT)
        is_near &= self._is_watched[self._following]
        slopes = slopes[is_near]
        now = slopes @ self._x[variables]
        rows = search.rows(now - below[is_near], now + above[is_near])
        row, column = np.nonzero(slopes)
        search.add(rows[row], slopes[row, column], levels[column])


def _add_changes(
    search: LinearProgram, levels: Ints, reach: Floats, budget: Budget
) -> tuple[Ints, Ints]:
    """For each interval: whether a change begins in it, and whether one goes on at the same rate.

    `levels` are the set points at the knots, and `reach` is the most that each change can be.
    """
    days, count = budget.days, len(budget.days)
    may_go_on = np.append(budget.steps_under_way > 0, np.diff(days) == 0)
    begins = search.columns(0.0, np.ones(count), 1.0, whole=True)
    goes_on = search.columns(0.0, may_go_on, _SLOWER, whole=True)
    changes = search.columns(-reach, reach)
    rate = budget.rate_under_way
    before = np.append(search.columns(rate, rate), changes[:-1])
    most_bend = reach + np.append(abs(rate), reach[:-1])

    def require(lower: Value, upper: Value, *terms: tuple[Value, Ints]) -> None:
        rows = search.rows(np.zeros(len(terms[0][1])) + lower, upper)
        for weights, columns in terms:
            search.add(rows, weights, columns)

    require(0, 0, (1, levels[1:]), (-1, levels[:-1]), (-1, changes))
    require(0, 1, (1, begins), (1, goes_on))
    require(0, np.inf, (1, begins[:-1]), (1, goes_on[:-1]), (-1, goes_on[1:]))
    for sign in (1, -1):
        require(0, np.inf, (reach, begins), (reach, goes_on), (sign, changes))
        require(-np.inf, most_bend, (most_bend, goes_on), (sign, changes), (-sign, before))
    if rate:  # It is finished as it was ordered, or else a new order ends it.
        steps = budget.steps_under_way
        require(1, 1, (1, begins[:1]), (1, goes_on[:1]))
        require(0, np.inf, (1, goes_on[1:steps]), (-1, goes_on[:1]))
        require(0, 1, (1, goes_on[max(steps, 1) :][:1]), (1, goes_on[:1]))
    each_day = search.rows(-np.inf, budget.allowed)
    search.add(each_day[days], 1.0, begins)
    search.add(each_day, -1.0, search.columns(0.0, np.full(len(each_day), count), _EXTRA, True))
    return begins, goes_on
