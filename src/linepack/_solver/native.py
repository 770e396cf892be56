"""Our own solver: the interior-point method, with a search for feasibility where it stalls."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linepack._solver.interior_point import FEASIBLE, InteriorPoint
from linepack._solver.kkt import NewtonSystem
from linepack._solver.program import Iterate, Program, Settings, Solution, Structure

_SOFTNESS = 1e-3
_FEASIBILITY_SETTINGS = Settings(first_barrier=1e-3, last_barrier=1e-9)


class NativeSolver:
    """Keeps the analysis of each structure that it has seen, for the next program that shares it."""

    name = "linepack"

    def __init__(self) -> None:
        self._systems: dict[Structure, NewtonSystem] = {}

    def solve(self, program: Program, start: Iterate, settings: Settings) -> Solution:
        structure = program.functions.structure
        if structure not in self._systems:
            self._systems[structure] = NewtonSystem(structure)
        system = self._systems[structure]
        first = InteriorPoint(program, system, start, settings).run()
        if first.outcome == "optimal":
            return first

        nearest = InteriorPoint(
            program, system, Iterate(first.iterate.x), _FEASIBILITY_SETTINGS, _SOFTNESS
        ).run()
        iterations = first.iterations + nearest.iterations
        if nearest.outcome != "optimal":
            return replace(first, iterations=iterations)
        if np.abs(program.functions.at(nearest.iterate.x).constraints).max() > FEASIBLE:
            return replace(nearest, outcome="infeasible", iterations=iterations)
        cautious = replace(settings, first_barrier=max(settings.first_barrier, 1e-3))
        second = InteriorPoint(program, system, Iterate(nearest.iterate.x), cautious).run()
        return replace(second, iterations=iterations + second.iterations)
