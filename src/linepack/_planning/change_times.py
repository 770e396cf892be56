"""When to change each set point: at first, so that a few levels follow its free course."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._network.limits import LOWER, SIDES, UPPER
from linepack._network.orders import DAY_S
from linepack._program.day_program import Bounds, DayProgram
from linepack._program.held import HeldSetPoints
from linepack._solver.program import Program

# The levels tried. The program then finds the best ones for the times that they suggest.
_LEVELS = 40
# The price of a change, in squared steps of the last digit: it must be worth an operator's while.
_PRICE = 2.0
# A plan that another will follow is sparing, and keeps this share of a day's changes in hand for
# what it does not foresee.
_DEARER_IN_A_RUN, _IN_HAND = 100.0, 0.5
# Unordered changes that come to less than this share of the last digit are lost in the rounding.
_NEGLIGIBLE = 0.3
# For new times of one element. Few need more than two.
_MOST_SEARCHES = 5

# What a set point does in an interval.
HOLDS, BEGINS, GOES_ON = 0, 1, 2


class Budget(NamedTuple):
    """The day of each interval, the changes `allowed` on each day, and any change under way."""

    days: Ints
    allowed: Ints
    # What it adds in a step, in the program's unit; and its steps, if it ends with one.
    rate_under_way: float
    steps_under_way: int


class ChangeTimes:
    """Chooses the times, as bounds that allow a change only at them."""

    def __init__(self, program: DayProgram) -> None:
        assert program.problem.orders
        self._program, self._orders = program, program.problem.orders
        knots = program.timeline.knots
        middles = self._orders.standing.passed_s + (knots[:-1] + knots[1:]) / 2
        self._days = (middles // DAY_S).astype(np.int64)
        self._choices = {held: np.zeros(len(held.names), dtype=int) for held in program.held}

    def first(self, bounds: Bounds, x: Floats) -> Bounds:
        bounds = {side: each.copy() for side, each in bounds.items()}
        for held in self._program.held:
            for column in range(len(held.names)):
                self._allow(held, column, self._first_moves(held, column, x), bounds)
        return self._program.admissible(bounds)

    def suffice(self, x: Floats) -> bool:
        return not any(self._wanting(x))

    def others(self, posed: Program, x: Floats) -> Bounds | None:
        """With new times for the elements that need unordered changes, if any are left to try."""
        from linepack._planning.retiming import Retiming  # Most days do without HiGHS.

        bounds = {LOWER: posed.lower.copy(), UPPER: posed.upper.copy()}
        retiming = Retiming(self._program, posed, x)
        for held, column in self._wanting(x):
            self._choices[held][column] += 1
            if (choices := self._choices[held][column]) > 2 * _MOST_SEARCHES:
                return None
            budget, moves = self._budget(held, column), None
            if choices <= _MOST_SEARCHES:
                moves = retiming.moves(held, column, budget)
            if moves is None:
                self._allow_unordered(held, column, x, bounds)
            else:
                self._allow(held, column, moves, bounds)
        return self._program.admissible(bounds)

    def _allow_unordered(self, held: HeldSetPoints, column: int, x: Floats, bounds: Bounds) -> None:
        """The last resort: it always does, but may take many changes."""
        least_pa = _NEGLIGIBLE * held.steps_pa[column] / len(self._days)
        is_needed = held.unordered_pa(x)[:, column] > least_pa
        bends = held.bends[is_needed | np.roll(is_needed, 1), column]
        for side in SIDES:
            bounds[side][np.append(held.changes[is_needed, column], bends)] = -side * np.inf

    def _wanting(self, x: Floats) -> Iterator[tuple[HeldSetPoints, int]]:
        for held in self._program.held:
            is_wanting = held.unordered_pa(x).sum(axis=0) > _NEGLIGIBLE * held.steps_pa
            yield from ((held, int(column)) for column in np.flatnonzero(is_wanting))

    def _budget(self, held: HeldSetPoints, column: int) -> Budget:
        orders, name = self._orders, held.names[column]
        allowed = np.full(self._days[-1] + 1, orders.changes)
        allowed[0] = max(orders.changes - orders.standing.changes.get(name, 0), 0)
        steps = int(np.cumprod(self._as_before(name) == GOES_ON).sum())
        rate = orders.standing.rate_pa_s(name) * self._program.timeline.step_s / held.typical_pa
        return Budget(self._days, allowed, rate, steps)

    def _as_before(self, name: str) -> Ints:
        """The times that the last plan of a run chose, if they fall on these steps."""
        step_s, moves = self._program.timeline.step_s, np.full(len(self._days), HOLDS)
        for change in self._orders.standing.ahead.get(name, ()):
            begin, end = change.start_s / step_s, change.end_s / step_s
            moves[max(round(begin), 0) : round(end)] = GOES_ON
            if begin > -1e-6 or not np.isclose(end, round(end)):
                moves[max(round(begin), 0) :][:1] = BEGINS
        return moves

    def _first_moves(self, held: HeldSetPoints, column: int, x: Floats) -> Ints:
        """In a run, today's times stand, and so do slow ramps, which took some finding."""
        orders, timeline = self._orders, self._program.timeline
        moves = self._as_before(held.names[column])
        is_known = timeline.knots[1:] < orders.standing.ahead_s + 1e-3
        is_today = (self._days == 0) & (orders.standing.passed_s > 0)
        kept = int(np.count_nonzero(is_known & (is_today | (GOES_ON in moves))))
        if kept == len(moves):
            return moves
        days, allowed, *_ = self._budget(held, column)
        allowed -= np.bincount(days[:kept], moves[:kept] == BEGINS, len(allowed)).astype(np.int64)
        price = _PRICE * held.steps_pa[column] ** 2
        if orders.followed_s:
            price, allowed = price * _DEARER_IN_A_RUN, allowed - int(_IN_HAND * orders.changes)
        lowest, highest = (timeline.on_knots(each)[1 + kept :, column] for each in held.as_good(x))
        first = None if held.first_pa is None else float(held.first_pa[column])
        for change in orders.standing.ahead.get(held.names[column], ()):
            first = change.to_pa if change.end_s < timeline.knots[kept] + 1e-3 else first
        moves[kept:] = BEGINS * best_times(
            (lowest, highest), days[kept:], np.maximum(allowed, 0), first, price
        )
        return moves

    def _allow(self, held: HeldSetPoints, column: int, moves: Ints, bounds: Bounds) -> None:
        leading_up = self._program.timeline.leading_up
        for variables, is_free in ((held.changes, moves != HOLDS), (held.bends, moves != GOES_ON)):
            for side in SIDES:
                bounds[side][variables[:, column]] = leading_up(
                    np.where(is_free, -side * np.inf, 0)
                )


def best_times(
    course: tuple[Floats, Floats], days: Ints, allowed: Ints, first: float | None, price: float
) -> Bools:
    """The intervals in which to change, by dynamic programming over levels and changes made.

    Args:
        course: for the end of each interval, the lowest and the highest level that will do.
            A level costs its squared distance from that range.
        days: the day of each interval, and `allowed` the changes on each day.
        first: the level at the start. Without one, the course is periodic.
        price: the cost of a change.
    """
    lowest, highest = course
    ends = np.unique(np.concatenate(course))
    if not len(ends := ends[np.isfinite(ends)]):
        return np.zeros(len(days), dtype=bool)
    levels = ends if len(ends) <= _LEVELS else np.quantile(ends, np.linspace(0, 1, _LEVELS))
    levels = levels if first is None else np.append(first, levels)
    misses = (levels - np.clip(levels, lowest[:, None], highest[:, None])) ** 2
    most = min(int(allowed.max()), int(np.bincount(days).max()))
    starts = np.arange(len(levels) if first is None else 1)

    # The least cost for each level at the start, number of changes today, and level now.
    costs = np.full((len(starts), most + 1, len(levels)), np.inf)
    costs[starts, 0, starts] = 0.0
    history = []
    for interval, day in enumerate(days):
        history.append(costs)
        if interval and day != days[interval - 1]:
            costs = np.where(np.arange(most + 1)[:, None], np.inf, costs.min(axis=1, keepdims=True))
        changed = np.full_like(costs, np.inf)
        changed[:, 1 : allowed[day] + 1] = price + costs[:, : min(allowed[day], most)].min(
            axis=2, keepdims=True
        )
        history.append(costs)
        costs = np.minimum(costs, changed) + misses[interval]

    if first is None:
        costs = np.where(starts[:, None, None] == starts, costs, np.inf)
    start, made, level = (int(each) for each in np.unravel_index(costs.argmin(), costs.shape))
    is_change = np.zeros(len(days), dtype=bool)
    for interval in reversed(range(len(days))):
        yesterday, before = (each[start] for each in history[2 * interval : 2 * interval + 2])
        if made and price + before[made - 1].min() < before[made, level]:
            is_change[interval], made, level = True, made - 1, int(before[made - 1].argmin())
        if interval and days[interval] != days[interval - 1]:
            made = int(yesterday[:, level].argmin())
    return is_change
