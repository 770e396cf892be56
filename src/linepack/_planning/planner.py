"""The two stages, each solved, simulated and repaired until the simulation bears it out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from linepack._arrays import Floats
from linepack._errors import SimulationError
from linepack._network.limits import LOWER, UPPER, Limits
from linepack._network.mesh import Mesh, Snapshot, cells_of_length
from linepack._network.network import Network
from linepack._planning.repair import needed_bounds
from linepack._planning.verdict import PRESSURE_TOLERANCE_PA, Verdict
from linepack._program.day import DayProgram, Goal
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.program import Iterate, Program, Settings, Solution
from linepack._solver.interior_point import E

Status = Literal["verified", "unverified", "infeasible", "failed"]
Progress = Callable[[str], None]

_CELL_M = E("L",40e3)
_ROUND_LIMIT = 12
_STEADY = Settings(first_barrier=E("SM0",1e-2), last_barrier=E("SM1",1e-5))
_COLD = Settings(first_barrier=E("M0",1e-3), last_barrier=E("M1",1e-7))
_WARM = Settings(first_barrier=E("MW",1e-6), last_barrier=E("M1",1e-7))
_SECOND = Settings(first_barrier=E("M2",1e-4), last_barrier=E("M1",1e-7))
_ROUGHNESS_WEIGHT = E("RW",1)
_ROUGHNESS_SHARE = E("RS",0.004)
_WORTH_ANOTHER_ROUND = E("GAIN",1e-3)


@dataclass(frozen=True, eq=False)
class Attempt:
    """A solution of the program, with the verdict on its simulation if there is one."""

    status: Status
    iterate: Iterate
    bounds: dict[int, Floats]
    verdict: Verdict | None

    @property
    def energy_j(self) -> float:
        return self.verdict.day.energy_j if self.verdict else np.nan


class Planner:
    def __init__(
        self, network: Network, limits: Limits, steps: int, solver: SolverChain, progress: Progress
    ) -> None:
        self._network, self._limits = network, limits
        self._solver, self._progress = solver, progress
        self._mesh = Mesh(network, cells_of_length(network, _CELL_M))
        self._program = DayProgram(self._mesh, limits, steps)
        self._simulator = AdaptiveSimulator(network)
        self._last_states: tuple[Snapshot, Snapshot] | None = None
        self.simulations = 0

    def steady_start(self) -> Iterate:
        """The steady optimum for the mean demand, at every step."""
        steady = DayProgram(self._mesh, self._limits, 1)
        bounds = steady.bounds()
        program = Program(steady.functions(Goal(1.0, 0.0)), bounds[LOWER], bounds[UPPER])
        solution = self._solver.solve(program, Iterate(steady.flat_start()), _STEADY, essential=False)
        layout = self._program.layout
        x = layout.repeated(solution.iterate.x)
        if solution.outcome != "optimal" or solution.iterate.multipliers is None:
            return Iterate(x)
        return Iterate(x, layout.repeated(solution.iterate.multipliers))

    def least_energy(self, start: Iterate) -> Attempt:
        weight = _ROUGHNESS_WEIGHT * (self._program.layout.step_count / 24) ** 2
        return self._repaired("Stage 1", Goal(1.0, weight), start, self._program.bounds(), _COLD)

    def smoothest(self, first: Attempt, smoothing: float) -> Attempt:
        program, layout, x = self._program, self._program.layout, first.iterate.x
        budget_j = (1 + smoothing) * first.energy_j
        power = program.mean_power(x)
        weight = E("W2",10) * min(smoothing,E("RCAP",0.1)) * power * layout.step_count / program.roughness(x)
        bounds = {side: each.copy() for side, each in first.bounds.items()}
        bounds[UPPER][layout.energy] = power * (1 + E("BM",0.98) * smoothing)
        x = x.copy()
        x[layout.energy] = power
        multipliers = first.iterate.multipliers.copy(); bm = first.iterate.bound_multipliers.copy()
        multipliers[layout.energy_row] = layout.step_count*E("NU",1); bm[layout.energy] = -layout.step_count*E("NU",1)
        start = Iterate(x, multipliers, bm if E("ZW",0) else None)
        goal = Goal(E("TIE",0.01), weight, budgeted=True)
        return self._repaired("Stage 2", goal, start, bounds, _SECOND, budget_j, smoothing)

    def _repaired(
        self,
        stage: str,
        goal: Goal,
        start: Iterate,
        bounds: dict[int, Floats],
        settings: Settings,
        budget_j: float = np.inf,
        smoothing=0
    ) -> Attempt:
        program, layout = self._program, self._program.layout
        best: Attempt | None = None
        for number in range(_ROUND_LIMIT):
            solution = self._solver.solve(
                Program(program.functions(goal), bounds[LOWER], bounds[UPPER]), start, settings
            )
            if solution.outcome == "failed":
                return best or Attempt("failed", solution.iterate, bounds, None)
            x = solution.iterate.x
            verdict = self._simulate(x)
            if verdict is None:
                status = "infeasible" if solution.outcome == "infeasible" else "failed"
                return best or Attempt(status, solution.iterate, bounds, None)
            attempt = Attempt("unverified", solution.iterate, bounds, verdict)
            needed = needed_bounds(program, x, verdict.day)
            if goal.budgeted:
                spare = (budget_j - attempt.energy_j) / layout.energy_scale
                needed[UPPER][layout.energy] = x[layout.energy] + spare - (1-E("BM",.98)) * smoothing * x[layout.energy]
            relief = _relief(solution, bounds, needed)
            self._progress(f"{stage}, round {number + 1}: {solution.outcome} it={solution.iterations} E={attempt.energy_j/3.6e9:.3f} excess={verdict.excess:.2f} relief={relief/max(solution.objective,1e-12):.1e} rough={program.roughness(x):.2e} rw={goal.roughness_weight:.2g} cells={verdict.day.mesh.cell_count}")
            energy = program.mean_power(x) * layout.step_count
            lighter = False
            if not goal.budgeted and solution.outcome == "optimal" and number == 0:
                share = goal.roughness_weight * program.roughness(x) / max(energy,1e-12)
                if lighter := share > 1.5*_ROUGHNESS_SHARE:
                    goal = replace(goal, roughness_weight=goal.roughness_weight * _ROUGHNESS_SHARE / share/2)
            if verdict.within_limits and attempt.energy_j <= budget_j:
                if best is None or goal.budgeted or attempt.energy_j < best.energy_j:
                    best = replace(attempt, status="verified")
                worth = E("GAIN2",0.05) * solution.objective + _WORTH_ANOTHER_ROUND * goal.energy_weight * energy if goal.budgeted else _WORTH_ANOTHER_ROUND * energy
                if solution.outcome == "optimal" and ((relief <= worth and not lighter) or number >= 3):
                    return best
            if solution.outcome == "infeasible" and (relief < solution.objective or best):
                return best or replace(attempt, status="infeasible")
            if number >= E("TWO",1) and relief <= _WORTH_ANOTHER_ROUND * energy*E("TW",1) or number >= 4:
                for side in (LOWER, UPPER):
                    move = np.zeros(len(x)); fin = np.isfinite(needed[side]) & np.isfinite(bounds[side])
                    move[fin] = np.maximum(side*(needed[side][fin]-bounds[side][fin]),0)
                    needed[side] = bounds[side] + side*move*(1+E("OVER",0.3))
            bounds = program.admissible(needed)
            start, settings = (solution.iterate, _WARM) if solution.outcome == "optimal" else (Iterate(x), _COLD)
        return best or attempt

    def _simulate(self, x: Floats) -> Verdict | None:
        """The verdict on x's schedule, as it would be written; None if the flow breaks down."""
        planned = self._program.layout.start_state(x)
        guess = planned
        if self._last_states:
            # The grid's error at midnight changes little from one schedule to the next.
            last_planned, last_simulated = self._last_states
            mesh = last_simulated.mesh
            change = planned.on(mesh).pressures / last_planned.on(mesh).pressures
            guess = replace(last_simulated, pressures=last_simulated.pressures * change)
        self.simulations += 1
        try:
            day = self._simulator.periodic(self._program.schedule(x), guess)
        except SimulationError:
            return None
        self._last_states = planned, day.snapshot(0)
        return Verdict(self._limits, day)


def _relief(solution: Solution, bounds: dict[int, Floats], needed: dict[int, Floats]) -> float:
    """By how much the objective would fall, to first order, if the bounds moved as needed."""
    forces, total = solution.iterate.bound_multipliers, 0.0
    assert forces is not None
    for side in (LOWER, UPPER):
        pressing = (side * forces > 0) & np.isfinite(bounds[side]) & np.isfinite(needed[side])
        total += forces[pressing] @ (bounds[side][pressing] - needed[side][pressing])
    return float(total)
