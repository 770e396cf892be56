"""Steady optima: as the first guess for a day, and as a state to start from."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from linepack._elements.pipe import with_shut_pipes_filled
from linepack._errors import SimulationError
from linepack._network.limits import LOWER
from linepack._network.mesh import Mesh, Snapshot, cells_of_length
from linepack._planning.verdict import Verdict
from linepack._program.day_program import DayProgram, Weights
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.elastic import Elastic
from linepack._solver.program import Iterate, Settings

# A guess need not be exact. A state must be, and on the cells that the simulator starts with.
_GUESS = Settings(first_barrier=1e-2, last_barrier=1e-5, iteration_limit=100)
_STATE = Settings(first_barrier=1e-2, last_barrier=1e-8)
_CELL_M = 10e3
# A steady state to start from keeps this share of each lower limit in hand, where it can. One on
# its limits could not meet any rise in demand.
_IN_HAND, _SHORTFALL_WEIGHT = 0.05, 10.0


def steady_start(day: DayProgram, solver: SolverChain) -> Iterate:
    """The steady optimum for the mean demand, at every step."""
    steady = DayProgram(day.mesh, replace(day.problem, start=None), 1)
    program = steady.posed(Weights(1.0, 0.0), steady.bounds())
    found = solver.solve(program, Iterate(steady.flat_start()), _GUESS, essential=False)
    old, new, steps = steady.layout, day.layout, np.zeros(day.timeline.count, dtype=np.int64)
    x = new.variables.taken_from(old.variables, found.iterate.x, steps)
    x[day.end_linepacks] = 1.0
    if found.outcome != "optimal":
        return Iterate(x)
    return Iterate(x, new.rows.taken_from(old.rows, found.iterate.parts[1], steps))


def steady_optimum(problem: Problem, solver: SolverChain) -> Snapshot | None:
    """Within the limits if it can be, and else as little too low."""
    if not (found := _steady_optimum(problem, solver)):
        return None
    found = with_shut_pipes_filled(found)
    with suppress(SimulationError):  # Planning will report this.
        moment = AdaptiveSimulator(problem.system).first_moment(found)
        if overlooked := Verdict(problem.limits, moment).overlooked:
            return steady_optimum(problem.enforcing(overlooked), solver) or found
    return found


def _steady_optimum(problem: Problem, solver: SolverChain) -> Snapshot | None:
    steady = DayProgram(
        Mesh(problem.network, cells_of_length(problem.network, _CELL_M)), problem, 1
    )
    bounds, pressures = steady.bounds(), steady.layout.pressures[steady.layout.pressures >= 0]
    soft, ones = (1 + _IN_HAND) * bounds[LOWER][pressures], np.ones(len(pressures))
    for share in (1.0, 0.1):
        bounds[LOWER][pressures] *= share
        hard = steady.posed(Weights(1.0, 0.0, either_or=_SHORTFALL_WEIGHT * len(ones)), bounds)
        elastic = Elastic(hard, pressures, ones, soft, _SHORTFALL_WEIGHT * ones)
        found = solver.solve(elastic.program, elastic.start(steady.flat_start()), _STATE)
        if found.outcome == "optimal":
            return steady.layout.state(found.iterate.x[: steady.layout.variables.count])
    return None
