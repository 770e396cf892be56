"""When to change each set point: so that a few levels follow its free course most nearly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import SIDES, UPPER
from linepack._network.orders import DAY_S
from linepack._program.day import Bounds, DayProgram
from linepack._program.held import HeldSetPoints

# The levels tried. The program then finds the best ones for the times that they suggest.
_LEVELS = 30
# The price of a change, in squared steps of the last digit. At first it must be worth an
# operator's while. Later the course is one that the limits insist on.
_FIRST_PRICE, _LATER_PRICE = 2.0, 0.01
# A plan that another will follow keeps changes in hand for what it does not foresee.
_PRICE_IN_A_RUN = 200.0
# Unordered changes that come to less than this share of the last digit are lost in the rounding.
_NEGLIGIBLE = 0.3
# What was missed is doubled until it moves a time: from a third of a digit, to some hundreds.
_DOUBLINGS = 10
# A slow ramp follows one rise or fall of the day's demand.
_SLOWEST_RAMP_S = 6 * 3600.0
# In square pascals: more than any miss.
_MUST = 1e15

# What a set point does in an interval.
HOLDS, BEGINS, GOES_ON = 0, 1, 2


class Freedom(NamedTuple):
    """Whether a change may take several steps, and how many more there may be than were asked."""

    slow_ramps: bool = False
    extra_changes: int = 0


# For each new choice of an element's times. Each costs a solve, and few days need more than three.
_FREEDOMS = (
    *[Freedom()] * 3,
    *[Freedom(slow_ramps=True)] * 6,
    *(Freedom(True, extra) for extra in (1, 1, 2, 2, 4, 8, 24, 96, 96)),
)


class ChangeTimes:
    """Chooses the times, as bounds that allow a change only at them.

    Where a solution needs a change that is not ordered, that time counts for more from then on. So
    the choices do not go round in a circle. An element that goes on needing them gets slower
    ramps, which draw less power, and at last more changes than were asked for.
    """

    def __init__(self, program: DayProgram) -> None:
        assert program.problem.orders
        self._program, self._orders = program, program.problem.orders
        self._tried: list[list[bytes]] = []
        knots = program.timeline.knots
        middles = (knots[:-1] + knots[1:]) / 2
        self._days = ((self._orders.standing.passed_s + middles) // DAY_S).astype(np.int64)
        # No ramp is under way when a day ends.
        since = np.arange(len(middles)) + 1 - np.searchsorted(self._days, self._days)
        slowest = max(int(_SLOWEST_RAMP_S / program.timeline.step_s), 1)
        self._longest = np.minimum(since, slowest)
        self._missed_pa = {held: np.zeros(held.changes.shape) for held in program.held}
        self._choices = {held: np.zeros(len(held.names), dtype=int) for held in program.held}

    def first(self, bounds: Bounds, x: Floats) -> Bounds:
        bounds = {side: each.copy() for side, each in bounds.items()}
        price = _PRICE_IN_A_RUN if self._orders.followed_s else _FIRST_PRICE
        for held in self._program.held:
            for column in range(len(held.names)):
                moves = self._as_before(held.names[column])
                if GOES_ON in moves:  # They took some finding, and will mostly still do.
                    self._choices[held][column] = _FREEDOMS.index(Freedom(slow_ramps=True))
                else:
                    moves = self._chosen(held, column, x, price, Freedom())
                self._allow(held, column, moves, bounds)
        return self._program.admissible(bounds)

    def suffice(self, x: Floats) -> bool:
        return not any(self._wanting(x))

    def others(self, bounds: Bounds, x: Floats) -> Bounds | None:
        """With new times for the elements that need unordered changes, if any are left to try."""
        program, new = self._program, {side: each.copy() for side, each in bounds.items()}
        self._tried.append(self._allowed(bounds))
        while all(self._choices[h][column] < len(_FREEDOMS) for h, column in self._wanting(x)):
            freedoms = {each: self._next_freedom(*each) for each in self._wanting(x)}
            for doubling in range(_DOUBLINGS):
                for (held, column), freedom in freedoms.items():
                    unordered = program.timeline.on_knots(held.unordered_pa(x))[1:, column]
                    self._missed_pa[held][:, column] += 2**doubling * unordered
                    moves = self._chosen(held, column, x, _LATER_PRICE, freedom)
                    self._allow(held, column, moves, new)
                if self._allowed(new := program.admissible(new)) not in self._tried:
                    return new
        return None

    def _next_freedom(self, held: HeldSetPoints, column: int) -> Freedom:
        """What was missed under less freedom says little of what will be under more."""
        number = self._choices[held][column]
        self._choices[held][column] += 1
        if number and _FREEDOMS[number] != _FREEDOMS[number - 1]:
            self._missed_pa[held][:, column] = 0.0
        return _FREEDOMS[number]

    def _wanting(self, x: Floats) -> Iterator[tuple[HeldSetPoints, int]]:
        for held in self._program.held:
            is_wanting = held.unordered_pa(x).sum(axis=0) > _NEGLIGIBLE * held.steps_pa
            yield from ((held, int(column)) for column in np.flatnonzero(is_wanting))

    def _allowed(self, bounds: Bounds) -> list[bytes]:
        chosen = (each for held in self._program.held for each in (held.changes, held.bends))
        return [(bounds[UPPER][each] > 0).tobytes() for each in chosen]

    def _as_before(self, name: str) -> Ints:
        """The times that the last plan of a run chose, if they fall on these steps."""
        step_s, moves = self._program.timeline.step_s, np.full(len(self._days), HOLDS)
        for change in self._orders.standing.ahead.get(name, ()):
            begin, end = change.start_s / step_s, change.end_s / step_s
            if not np.allclose((begin, end), np.round((begin, end))):
                return np.full_like(moves, HOLDS)
            moves[max(round(begin), 0) : round(end)] = GOES_ON
            moves[max(round(begin), 0) : round(begin) + 1 if begin > -0.5 else 0] = BEGINS
        return moves

    def _chosen(
        self, held: HeldSetPoints, column: int, x: Floats, price: float, freedom: Freedom
    ) -> Ints:
        """A change that is under way is finished, unless that is what the limits do not allow."""
        timeline, orders, name = self._program.timeline, self._orders, held.names[column]
        lowest, highest = (timeline.on_knots(each)[1:, column] for each in held.as_good(x))
        allowed = np.full(self._days[-1] + 1, orders.changes)
        allowed[0] = max(orders.changes - orders.standing.changes.get(name, 0), 0)
        allowed += freedom.extra_changes
        first = None if held.first_pa is None else float(held.first_pa[column])
        rewards, kept = (W * self._missed_pa[held][:, column]) ** 2, 0
        if begun := orders.standing.under_way(name):
            kept = int(np.cumprod(self._as_before(name) == GOES_ON).sum())
            if not kept or (allowed[0] and rewards[:kept].max() > held.steps_pa[column] ** 2):
                kept, rewards[0], allowed[0] = 0, _MUST, max(allowed[0], 1)
            else:
                first = begun.to_pa
        longest = self._longest[kept:] if freedom.slow_ramps else 1
        moves = best_times(
            (lowest[kept:], highest[kept:]),
            self._days[kept:],
            allowed,
            first,
            price * held.steps_pa[column] ** 2,
            rewards[kept:],
            np.minimum(longest, np.arange(len(self._days) - kept) + 1),
        )
        return np.append(np.full(kept, GOES_ON), moves)

    def _allow(self, held: HeldSetPoints, column: int, moves: Ints, bounds: Bounds) -> None:
        leading_up = self._program.timeline.leading_up
        for variables, is_free in ((held.changes, moves != HOLDS), (held.bends, moves != GOES_ON)):
            for side in SIDES:
                bounds[side][variables[:, column]] = leading_up(np.where(is_free, -side * np.inf, 0))

W=float(__import__("os").environ.get("W",2))
def best_times(
    course: tuple[Floats, Floats],
    days: Ints,
    allowed: Ints,
    first: float | None,
    price: float,
    rewards: Floats,
    longest: Ints,
) -> Ints:
    """What to do in each interval, by dynamic programming over levels and changes made.

    Args:
        course: for the end of each interval, the lowest and the highest level that will do.
            A level costs its squared distance from that range.
        days: the day of each interval, and `allowed` the changes on each day.
        first: the level at the start. Without one, the course is periodic.
        price: the cost of a change, less the `rewards` of the intervals that it takes.
        longest: for each interval, the most intervals that a change may take which ends with it.
    """
    (lowest, highest), moves = course, np.full(len(days), HOLDS)
    ends = np.unique(np.concatenate(course))
    if not len(ends := ends[np.isfinite(ends)]):
        return moves
    levels = ends if len(ends) <= _LEVELS else np.quantile(ends, np.linspace(0, 1, _LEVELS))
    levels = levels if first is None else np.append(first, levels)
    allowed = np.minimum(allowed, np.bincount(days, minlength=len(allowed)))
    starts = np.arange(len(levels) if first is None else 1)

    def miss(interval: int, values: Floats) -> Floats:
        return (values - np.clip(values, lowest[interval], highest[interval])) ** 2

    def ramp(begin: int, end: int) -> Floats:
        """The cost of a change from each level to each, but for the miss at its end."""
        cost = np.full((1, 1), price - rewards[begin:end].sum())
        for knot in range(begin + 1, end):
            along = (knot - begin) / (end - begin)
            cost = cost + miss(knot - 1, (1 - along) * levels[:, None] + along * levels)
        return cost

    # The least cost for each level at the start, number of changes today, and level now: on
    # reaching each knot, and on leaving it, which may be on a new day.
    costs = np.full((len(starts), allowed.max() + 1, len(levels)), np.inf)
    costs[starts, 0, starts] = 0.0
    reaching, leaving = [costs], []
    for interval, day in enumerate(days):
        if interval and day != days[interval - 1]:
            is_used = np.arange(costs.shape[1])[:, None] > 0
            costs = np.where(is_used, np.inf, costs.min(axis=1, keepdims=True))
        leaving.append(costs)
        costs, most = costs.copy(), allowed[day]
        for begin in range(interval + 1 - longest[interval], interval + 1):
            changed = (leaving[begin][:, :most, :, None] + ramp(begin, interval + 1)).min(axis=2)
            costs[:, 1 : most + 1] = np.minimum(costs[:, 1 : most + 1], changed)
        reaching.append(costs := costs + miss(interval, levels))

    if first is None:
        costs = np.where(starts[:, None, None] == starts, costs, np.inf)
    start, made, level = (int(each) for each in np.unravel_index(costs.argmin(), costs.shape))
    end = len(days)
    while end:
        least, before = leaving[end - 1][start, made, level], None
        for begin in reversed(range(end - longest[end - 1], end) if made else ()):
            cost = np.broadcast_to(ramp(begin, end), (len(levels),) * 2)[:, level]
            if (cost := cost + leaving[begin][start, made - 1]).min() < least:
                least, before = cost.min(), (begin, int(cost.argmin()))
        if before:
            moves[before[0]], moves[before[0] + 1 : end] = BEGINS, GOES_ON
        end, level, made = (*before, made - 1) if before else (end - 1, level, made)
        if end and days[end] != days[end - 1]:
            made = int(reaching[end][start, :, level].argmin())
    return moves
