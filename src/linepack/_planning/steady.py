"""Steady optima: as the first guess for a day, and as a state to start from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._network.limits import LOWER, UPPER
from linepack._network.mesh import Mesh, Snapshot, cells_of_length
from linepack._program.day import DayProgram, Goal
from linepack._program.problem import Problem
from linepack._solver.chain import SolverChain
from linepack._solver.elastic import Elastic
from linepack._solver.program import Iterate, Program, Settings

_GUESS = Settings(first_barrier=1e-2, last_barrier=1e-5, iteration_limit=100)
_STATE = Settings(first_barrier=1e-2, last_barrier=1e-8)
_CELL_M = 10e3
# A steady state to start from keeps this share of each lower limit in hand, where it can. One on
# its limits could not meet any rise in demand.
_IN_HAND, _SHORTFALL_WEIGHT = 0.05, 10.0


def steady_start(day: DayProgram, solver: SolverChain) -> Iterate:
    """The steady optimum for the mean demand, at every step."""
    steady = DayProgram(day.mesh, replace(day.problem, start=None), 1)
    bounds, old, new = steady.bounds(), steady.layout, day.layout
    bounds[UPPER][old.trades[old.trades > old.cost]] = 0.0  # A window's draw has no steady state.
    program = Program(steady.functions(Goal(1.0, 0.0)), bounds[LOWER], bounds[UPPER])
    found = solver.solve(program, Iterate(steady.flat_start()), _GUESS, essential=False)
    steps = np.zeros(new.step_count, dtype=np.int64)
    x = new.variables_from(old, found.iterate.x, steps)
    x[new.stores] = 1.0
    if found.outcome != "optimal":
        return Iterate(x)
    return Iterate(x, new.rows_from(old, found.iterate.parts[1], steps))


def steady_optimum(problem: Problem, solver: SolverChain) -> tuple[Snapshot, Floats] | None:
    """The state and its ratios: within the limits if it can be, and else as little too low."""
    steady = DayProgram(
        Mesh(problem.network, cells_of_length(problem.network, _CELL_M)), problem, 1
    )
    bounds, pressures = steady.bounds(), steady.layout.bounded("pressure")[0].ravel()
    soft, ones = (1 + _IN_HAND) * bounds[LOWER][pressures], np.ones(len(pressures))
    for share in (1.0, 0.1):
        bounds[LOWER][pressures] *= share
        hard = Program(steady.functions(Goal(1.0, 0.0)), bounds[LOWER], bounds[UPPER])
        elastic = Elastic(hard, pressures, ones, soft, _SHORTFALL_WEIGHT * ones)
        found = solver.solve(elastic.program, elastic.start(steady.flat_start()), _STATE)
        if found.outcome == "optimal":
            x = found.iterate.x[: steady.layout.variable_count]
            return steady.layout.first_state(x), x[steady.layout.ratios[0]]
    return None
