"""For a day that no curtailment saves: limits that it would keep if they were wider.

The amounts come from a simulation, so the schedule that was simulated proves them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._errors import SimulationError
from linepack._network.limits import PRESSURE, SIDES, Limit
from linepack._network.start import END_TOLERANCE
from linepack._planning.grids import first_program
from linepack._planning.options import PlanOptions
from linepack._planning.recovery import least_outside
from linepack._planning.verdict import Verdict
from linepack._program.day_program import DayProgram, Weights
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import SimulatedDay

# A planner needs room beside the one schedule: this share of the amount, and two tolerances.
_ROOM = 0.02


class Easing(NamedTuple):
    """By how much to widen a limit, all day."""

    limit: Limit
    amount: float
    unit: str
    tolerance: float


def easings(
    problem: Problem,
    options: PlanOptions,
    simulator: AdaptiveSimulator,
    nearest_miss: Verdict | None,
) -> list[Easing]:
    """All that must be widened together, the most first. Empty if no such way was found.

    The search is local, so the `nearest_miss` of planning may need less than the day it finds.
    """
    days = _least_outside(problem, options, simulator), nearest_miss and nearest_miss.day
    ways = [
        _needed(Verdict(problem.limits, day))
        for day in days
        if day and _keeps_end_gas(problem, day)
    ]
    ways = [way for way in ways if way and all(_may_be_eased(each.limit) for each in way)]
    return min(ways, key=lambda way: sum(e.amount / e.tolerance for e in way), default=[])


def _keeps_end_gas(problem: Problem, day: SimulatedDay) -> bool:
    if not (start := problem.start):
        return True
    is_short = start.shares_kept(day.snapshot(-1)) < start.targets - END_TOLERANCE
    return not (start.firm & is_short).any()


def _may_be_eased(limit: Limit) -> bool:
    return not (limit.is_inherent or limit.is_of_model or limit.label == "reverse_flow")


def _firm_columns(program: DayProgram, name: str, side: int) -> list[int]:
    limits = program.problem.limits.on(name, side) if name != PRESSURE else ()
    return [each.column for each in limits if not _may_be_eased(each)]


def _least_outside(
    problem: Problem, options: PlanOptions, simulator: AdaptiveSimulator
) -> SimulatedDay | None:
    program = first_program(problem, options.steps)
    soft = {
        (name, side): variables[:, ~np.isin(columns, _firm_columns(program, name, side))]
        for name, (variables, columns) in program.layout.limited.items()
        if problem.limits.measures[name].nature != "set point"
        for side in SIDES
    }
    found = least_outside(program, soft, program.bounds(), Weights(1.0, 1.0), options.solvers)
    if not found:
        return None
    schedule = program.schedule(found[0])
    try:
        if problem.start:
            return simulator.transient(schedule, problem.start.state)
        return simulator.periodic(schedule, program.layout.state(found[0].x))
    except SimulationError:
        return None


def _needed(verdict: Verdict) -> list[Easing]:
    """Every limit that is crossed, and not only the tightest at each place."""
    day, limits, by_limit = verdict.day, verdict.day.system.limits, dict[object, Easing]()
    for name, side in verdict.crossed:
        measure = limits.measures[name]
        times, values = measure.course(day, side)
        places = day.mesh.places if name == PRESSURE else np.arange(measure.columns)
        tolerances = measure.tolerances(limits.bounds(name, side, times, day.mesh), day.mesh)[0]
        crossed = set(places[verdict.excesses(name, side)[2].any(axis=0)].tolist())
        for limit in (each for each in limits.on(name, side) if each.column in crossed):
            here = places == limit.column
            excess = float((limit.tightness(times)[:, None] - side * values[:, here]).max())
            tolerance = float(tolerances[here].min())
            easing = Easing(limit, (1 + _ROOM) * excess + 2 * tolerance, measure.unit, tolerance)
            if excess > 0 and easing.amount >= by_limit.get(limit.identity, easing).amount:
                by_limit[limit.identity] = easing
    return sorted(by_limit.values(), key=lambda each: -each.amount / each.tolerance)
