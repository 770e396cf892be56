"""Moving the program's bounds by what the simulation shows its grid to miss."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import kernel
from linepack._network.limits import KINDS, LOWER, RATES, SIDES, UPPER, Kind
from linepack._network.start import END_TOLERANCE
from linepack._program.day import DayProgram
from linepack._simulation.trajectory import Trajectory
from linepack._solver.program import Iterate

# The bounds of every variable, for each side.
Bounds = dict[int, Floats]

# Late repairs go further than the simulation asks, by this factor a round, so that they end.
_OVERSHOOT = 1.3
# After a collapse, low pressures keep about this much more of the typical pressure in hand.
_RESERVE = 0.07
# Just after a given start little can be changed, so a pressure may use this much of its tolerance.
_AT_FIRST_PA, _LEAST_REACH = 450.0, 0.25


def needed_bounds(program: DayProgram, bounds: Bounds, x: Floats, day: Trajectory) -> Bounds:
    """For each side, the bounds at which the simulated day would just touch its limits.

    `day` is the simulation of x's schedule. If moving a variable moves its simulated quantity by as
    much, then each must move by its lift, or may give way by as much where that is negative.
    """
    layout, needed = program.layout, {side: each.copy() for side, each in bounds.items()}
    for kind in KINDS:
        variables = layout.bounded(kind)[0]
        is_own = kind == "ratio" or (kind in RATES and program.problem.constant)
        for side in SIDES if program.limits.has(kind) and variables.size and not is_own else ():
            find = _needed_rates if kind in RATES else _needed
            needed[side][variables] = find(program, x, day, kind, side) / layout.scales[kind]
    if start := layout.start:
        kept = start.shares_kept(day.snapshot(-1)) + x[layout.lacks]
        needed[LOWER][layout.stores] = x[layout.stores] + start.targets + END_TOLERANCE / 4 - kept
    return needed


def _needed_rates(program: DayProgram, x: Floats, day: Trajectory, kind: Kind, side: int) -> Floats:
    layout = program.layout
    variables, columns = layout.bounded(kind)
    by_interval = day.quantity(kind, side)[1][day.rows_at(layout.knots[1:]) // 2]
    lifts = program.at_steps(kind, side) - program.timeline.leading_up(by_interval)
    return np.asarray(x[variables] * layout.scales[kind] + lifts[:, columns])


def _needed(program: DayProgram, x: Floats, day: Trajectory, kind: Kind, side: int) -> Floats:
    layout = program.layout
    variables, columns = layout.bounded(kind)
    times, values = day.quantity(kind, side)
    planned, limits = (
        x[variables] * layout.scales[kind],
        program.aimed_limits(kind, side, day.mesh, times),
    )
    nearest, width = np.arange(values.shape[1]), values.shape[1]
    if kind == "pressure":
        if layout.start:
            limits = (
                limits
                - side
                * _AT_FIRST_PA
                * np.maximum(1 - times / layout.timeline.step_s / 2, 0)[:, None]
            )
        # It is p² that the flows move, which matters where the pressure is low.
        values, planned, limits = (each * np.abs(each) for each in (values, planned, limits))
        nearest, width = program.mesh.nearest_nodes(day.mesh), program.mesh.node_count

    knot_rows = np.searchsorted(times, day.times[day.rows_at(layout.knots)])
    shortfalls = np.ascontiguousarray(limits - values if side > 0 else values - limits)
    lifts, first = np.full((len(knot_rows), width), -np.inf), int(bool(layout.start))
    _lift(np.ascontiguousarray(times), shortfalls, knot_rows[first:], nearest, lifts[first:])
    if layout.start:  # The first knot cannot move, so the second does it all.
        rows = slice(1, knot_rows[1] + 1)
        reach = np.maximum(times[rows] / layout.knots[1], _LEAST_REACH)[:, None]
        np.maximum.at(lifts[1], nearest, (shortfalls[rows] / reach).max(axis=0))
    moved = planned + side * program.timeline.on_steps(lifts)[:, columns]
    return np.asarray(np.sqrt(np.maximum(moved, 0)) if kind == "pressure" else moved)


def away_from_collapse(program: DayProgram, bounds: Bounds) -> Bounds:
    """Bounds for when a pressure fell to zero in the simulation, which so could measure nothing."""
    pressures, lower = program.layout.bounded("pressure")[0], bounds[LOWER].copy()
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
        bounds[side] += program.layout.variables_from(old.layout, moves, steps)
    return program.admissible(bounds)


def halfway(bounds: Bounds, needed: Bounds) -> Bounds:
    return {side: bounds[side] + side * _inward_moves(bounds, needed, side) / 2 for side in SIDES}


def only_tightened(bounds: Bounds, needed: Bounds, lateness: int) -> Bounds:
    overshoot = _OVERSHOOT ** max(lateness, 1)
    return {
        side: bounds[side] + side * overshoot * np.maximum(_inward_moves(bounds, needed, side), 0)
        for side in SIDES
    }


def relief(solution: Iterate, bounds: Bounds, needed: Bounds) -> float:
    """By how much the objective would fall, to first order, if the bounds moved as needed."""
    forces = solution.bound_multipliers
    assert forces is not None
    return -sum(
        float((np.maximum(side * forces, 0) * _inward_moves(bounds, needed, side)).sum())
        for side in SIDES
    )


@kernel
def _lift(times: Floats, shortfalls: Floats, knot_rows: Ints, nearest: Ints, lifts: Floats) -> None:
    """Raise `lifts` at the knots until the line between them covers the shortfalls in between.

    Of all such lines this is the one that touches the worst shortfall, so a limit crossed at one
    knot asks nothing of the next.
    """
    for interval in range(len(knot_rows) - 1):
        first, last = knot_rows[interval], knot_rows[interval + 1]
        for column in range(shortfalls.shape[1]):
            worst = -np.inf
            for row in range(first, last + 1):
                worst = max(worst, shortfalls[row, column])
            if worst == -np.inf:
                continue
            left, right = shortfalls[first, column], shortfalls[last, column]
            for row in range(first + 1, last):
                along = (times[row] - times[first]) / (times[last] - times[first])
                spare = worst - shortfalls[row, column]
                left = max(left, worst - spare / (1 - along))
                right = max(right, worst - spare / along)
            target = nearest[column]
            lifts[interval, target] = max(lifts[interval, target], left)
            lifts[interval + 1, target] = max(lifts[interval + 1, target], right)
