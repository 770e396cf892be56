"""Moving the program's bounds by what the simulation shows its grid to miss."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import kernel
from linepack._network.limits import KINDS, LOWER, SIDES, UPPER, Kind
from linepack._network.series import interpolate_rows
from linepack._program.day import DayProgram
from linepack._simulation.trajectory import Trajectory
from linepack._solver.program import Iterate

# The bounds of every variable, for each side.
Bounds = dict[int, Floats]

# Late repairs go this much further than the simulation asks, so that they end.
_OVERSHOOT = 1.3
# After a collapse, low pressures keep about this much more of the typical pressure in hand.
_RESERVE = 0.07


def needed_bounds(program: DayProgram, x: Floats, day: Trajectory) -> Bounds:
    """For each side, the bounds at which the simulated day would just touch its limits.

    `day` is the simulation of x's schedule. If moving a variable moves its simulated quantity by as
    much, then each must move by its lift, or may give way by as much where that is negative.
    """
    layout = program.layout
    bounds = {side: np.full(layout.variable_count, -side * np.inf) for side in SIDES}
    for kind in KINDS:
        variables = layout.bounded(kind)[0]
        for side in SIDES if variables.size else ():
            bounds[side][variables] = _needed(program, x, day, kind, side) / layout.scales[kind]
    return bounds


def _needed(program: DayProgram, x: Floats, day: Trajectory, kind: Kind, side: int) -> Floats:
    layout = program.layout
    variables, columns = layout.bounded(kind)
    times, values = day.quantity(kind, side)
    planned, limits = (
        x[variables] * layout.scales[kind],
        program.aimed_limits(kind, side, day.mesh, times),
    )
    nearest, width = np.arange(values.shape[1]), values.shape[1]
    if kind == "ratio":
        # The ratios are the program's own; only a limit that bends between knots is news.
        values = interpolate_rows(layout.knots, np.vstack((planned, planned[0])), times)
    elif kind == "pressure":
        # It is p² that the flows move, which matters where the pressure is low.
        values, planned, limits = (each * np.abs(each) for each in (values, planned, limits))
        nearest, width = program.mesh.nearest_nodes(day.mesh), program.mesh.node_count

    knot_rows = np.searchsorted(times, day.times[day.rows_at(layout.knots)])
    shortfalls = np.ascontiguousarray(limits - values if side > 0 else values - limits)
    lifts = np.full((len(knot_rows), width), -np.inf)
    _lift(np.ascontiguousarray(times), shortfalls, knot_rows, nearest, lifts)
    lifts[0] = np.maximum(lifts[0], lifts[-1])
    moved = planned + side * lifts[:-1, columns]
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


def only_tightened(bounds: Bounds, needed: Bounds) -> Bounds:
    return {
        side: bounds[side] + side * _OVERSHOOT * np.maximum(_inward_moves(bounds, needed, side), 0)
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
