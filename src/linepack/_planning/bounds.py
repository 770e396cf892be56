"""Moving the program's bounds by what the simulation shows its grid to miss."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, kernel
from linepack._network.limits import LOWER, PRESSURE, SIDES, UPPER
from linepack._network.start import END_TOLERANCE
from linepack._network.trajectory import Trajectory
from linepack._physics.gas import Value
from linepack._program.day_program import Bounds, DayProgram
from linepack._solver.program import Iterate

# Late repairs go further than the simulation asks, by this factor a round, so that they end.
_OVERSHOOT = 1.3
# After a collapse, low pressures keep about this much more of the typical pressure in hand.
_RESERVE = 0.07
# Just after a given start little can be changed, so a pressure may use this share of its tolerance.
_AT_FIRST = 0.9
# The second knot is taken to act this much on the earliest times, or too much would be asked.
_LEAST_REACH = 0.25
# A surge, as when a bypass opens on a difference in pressure, is out of all proportion to the error
# that causes it. So one round moves a flow by at most this share of the throughput.
_MOST_LIFT = 0.25


def needed_bounds(program: DayProgram, bounds: Bounds, x: Floats, day: Trajectory) -> Bounds:
    """For each side, the bounds at which the simulated day would just touch its limits.

    `day` is the simulation of x's schedule. If moving a variable moves its simulated quantity by as
    much, then each must move by its lift, or may give way by as much where that is negative.
    """
    layout, needed = program.layout, {side: each.copy() for side, each in bounds.items()}
    for name, (variables, _) in layout.limited.items():
        nature = layout.limits.measures[name].nature
        for side in SIDES if name in layout.limits.limited and nature != "set point" else ():
            find = _needed_rates if nature == "rate" else _needed
            needed[side][variables] = find(program, x, day, name, side) / layout.scale(name)
    program.either_or.keep_shut(bounds, needed)
    if start := layout.start:
        kept = start.shares_kept(day.snapshot(-1)) + x[program.linepack_deficits]
        ends = program.end_linepacks
        needed[LOWER][ends] = x[ends] + start.targets + END_TOLERANCE / 4 - kept
    return needed


def _needed_rates(program: DayProgram, x: Floats, day: Trajectory, name: str, side: int) -> Floats:
    layout, timeline, (variables, columns) = (
        program.layout,
        program.timeline,
        program.layout.limited[name],
    )
    by_interval = layout.limits.measures[name].course(day, side)[1][
        day.rows_at(timeline.knots[1:]) // 2
    ]
    lifts = layout.limits_at_steps(name, side) - timeline.leading_up(by_interval)
    return np.asarray(x[variables] * layout.scale(name) + lifts[:, columns])


def _needed(program: DayProgram, x: Floats, day: Trajectory, name: str, side: int) -> Floats:
    layout, timeline = program.layout, program.timeline
    variables, columns = layout.limited[name]
    times, values = layout.limits.measures[name].course(day, side)
    planned, limits = x[variables] * layout.scale(name), layout.aimed_limits(name, side, times)
    places = nearest = np.arange(width := values.shape[1])
    if is_pressure := name == PRESSURE:
        if day.error_estimates_pa is not None and layout.limits.allows_for_error:
            values = values - side * day.error_estimates_pa
        if layout.start:
            early = np.maximum(1 - times / timeline.step_s / 2, 0)[:, None]
            limits = limits - side * _AT_FIRST * early * program.network.tolerances_pa
        places, nearest = day.mesh.places, program.mesh.nearest_nodes(day.mesh)
        width = program.mesh.node_count
    planned, limits = _as_flows_move(planned, is_pressure), _as_flows_move(limits, is_pressure)

    knot_rows = np.searchsorted(times, day.times[day.rows_at(timeline.knots)])
    lifts, first = np.full((len(knot_rows), width), -np.inf), int(bool(layout.start))
    times, values, limits = map(np.ascontiguousarray, (times, values, limits))
    course = _Course(times, values, limits, places, side, is_pressure)
    _lift(course, knot_rows[first:], nearest, np.empty((3, len(nearest))), lifts[first:])
    if layout.start:  # The first knot cannot move, so the second does it all.
        rows = np.arange(1, knot_rows[1] + 1)[:, None]
        reach = np.maximum(times[rows] / timeline.knots[1], _LEAST_REACH)
        shortfalls = _shortfall(course, rows, np.arange(len(places)))
        np.maximum.at(lifts[1], nearest, (shortfalls / reach).max(axis=0))
    if layout.limits.measures[name].nature == "flow":
        lifts = np.minimum(lifts, _MOST_LIFT * layout.scale(name))
    moved = planned + side * timeline.on_steps(lifts)[:, columns]
    if layout.limits.measures[name].applies:  # Where it did not apply, nothing is learnt.
        at_knots = timeline.on_steps(values[knot_rows])[:, columns]
        is_known = np.maximum(np.abs(moved), np.abs(at_knots)) < 1e6 * layout.scale(name)
        return np.where(is_known, moved, layout.limits_at_steps(name, side)[:, columns])
    return np.asarray(np.sqrt(np.maximum(moved, 0)) if is_pressure else moved)


def away_from_collapse(program: DayProgram, bounds: Bounds) -> Bounds:
    """Each lower limit of pressure that is near zero rises, in p² by about the reserve's."""
    pressures, lower = program.layout.limited[PRESSURE][0], bounds[LOWER].copy()
    reserve = _RESERVE * np.minimum(bounds[UPPER][pressures], 1.0)
    lower[pressures] = np.where(
        lower[pressures] < 3 * reserve, np.hypot(1.3 * lower[pressures], reserve), lower[pressures]
    )
    return {LOWER: lower, UPPER: bounds[UPPER]}


def _inward_moves(bounds: Bounds, needed: Bounds, side: int) -> Floats:
    both = np.isfinite(bounds[side]) & np.isfinite(needed[side])
    return side * np.subtract(needed[side], bounds[side], out=np.zeros(len(both)), where=both)


def carried_over(program: DayProgram, old: DayProgram, repaired: Bounds, steps: Ints) -> Bounds:
    """The program's bounds, moved as those of an earlier one were at the corresponding steps."""
    before, bounds = old.bounds(), program.bounds()
    for side in SIDES:
        moves = side * _inward_moves(before, repaired, side)
        bounds[side] += program.layout.variables.taken_from(old.layout.variables, moves, steps)
    return program.admissible(bounds)


def halfway(bounds: Bounds, needed: Bounds) -> Bounds:
    return {side: bounds[side] + side * _inward_moves(bounds, needed, side) / 2 for side in SIDES}


def only_tightened(bounds: Bounds, needed: Bounds, lateness: int) -> Bounds:
    overshoot = _OVERSHOOT**lateness
    return {
        side: bounds[side] + side * overshoot * np.maximum(_inward_moves(bounds, needed, side), 0)
        for side in SIDES
    }


def expected_gain(solution: Iterate, bounds: Bounds, needed: Bounds) -> float:
    """By how much the objective would fall, to first order, if the bounds moved as needed."""
    multipliers = solution.parts[2]
    return -sum(
        float((np.maximum(side * multipliers, 0) * _inward_moves(bounds, needed, side)).sum())
        for side in SIDES
    )


class _Course(NamedTuple):
    """A simulated quantity. Its limits have a column for each place, and one row or all."""

    times: Floats
    values: Floats
    limits: Floats
    places: Ints
    side: int
    is_pressure: bool


@inlined
def _as_flows_move(value: Value, is_pressure: bool) -> Value:
    """It is p² that the flows move, which matters where the pressure is low."""
    return value * np.abs(value) if is_pressure else value


@inlined
def _shortfall(course: _Course, row: Value, column: Value) -> Value:
    limit = course.limits[at(row * (len(course.limits) > 1)), at(course.places[column])]
    value = _as_flows_move(course.values[at(row), column], course.is_pressure)
    return course.side * (limit - value)


@kernel
def _lift(course: _Course, knot_rows: Ints, nearest: Ints, work: Floats, lifts: Floats) -> None:
    """Raise `lifts` at the knots until the line between them covers the shortfalls in between.

    Of all such lines this is the one that touches the worst shortfall, so a limit crossed at one
    knot asks nothing of the next.
    """
    times, worst, left, right = course.times, work[0], work[1], work[2]
    for interval in range(len(knot_rows) - 1):
        first, last = knot_rows[interval], knot_rows[interval + 1]
        for column in range(len(nearest)):
            left[column] = _shortfall(course, first, column)
            right[column] = _shortfall(course, last, column)
            worst[column] = max(left[column], right[column])
        for row in range(first + 1, last):
            for column in range(len(nearest)):
                worst[column] = max(worst[column], _shortfall(course, row, column))
        for row in range(first + 1, last):
            along = (times[row] - times[first]) / (times[last] - times[first])
            to_left, to_right = 1 / (1 - along), 1 / along
            for column in range(len(nearest)):
                spare = worst[column] - _shortfall(course, row, column)
                left[column] = max(left[column], worst[column] - spare * to_left)
                right[column] = max(right[column], worst[column] - spare * to_right)
        for column in range(len(nearest)):
            if worst[column] > -np.inf:
                target = nearest[column]
                lifts[interval, target] = max(lifts[interval, target], left[column])
                lifts[interval + 1, target] = max(lifts[interval + 1, target], right[column])
