"""The two stages on one grid, each solved, simulated and repaired until the simulation agrees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from linepack._errors import SimulationError
from linepack._network.limits import LOWER, UPPER, Limits
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import RATIO
from linepack._planning.repair import (
    Bounds,
    away_from_collapse,
    needed_bounds,
    only_tightened,
    relief,
)
from linepack._planning.verdict import Verdict
from linepack._program.day import DayProgram, Goal
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.program import Iterate, Program, Settings, Solution

Status = Literal["verified", "unverified", "infeasible", "failed"]
Progress = Callable[[str], None]

_STEADY = Settings(first_barrier=1e-2, last_barrier=1e-5, iteration_limit=100)
_COLD = Settings(first_barrier=1e-3, last_barrier=1e-7)
_WARM_BARRIER, _REWEIGHTED_BARRIER = 1e-7, 1e-5

_ROUND_LIMIT = 12
# As a share of the typical power.
_NEGLIGIBLE_POWER = 1e-2
# After this many rounds bounds only tighten, and the first verified schedule will do.
_LOOSENING_ROUNDS = 4
# A verified schedule is solved again if that promises this share of its energy, or its roughness.
_WORTHWHILE_ENERGY, _WORTHWHILE_ROUGHNESS = 2e-3, 0.1
# A best effort this near the limits, in tolerances, may have failed only for the grid's error.
NEAR_MISS = 60.0

# Stage 1 pays a little for roughness, or it would chase the grid's own error in a sawtooth. The
# weight is for hourly steps, and is lowered if it comes to more than this share of the energy.
_ROUGHNESS_WEIGHT, _ROUGHNESS_SHARE = 1.0, 6e-3
# Stage 2 pays a little for energy, so that among equally smooth schedules it finds the cheapest.
_TIE_BREAK = 0.01
# Stage 2 aims to spend this share of its allowance, as the simulated energy differs a little.
_AIMED_ALLOWANCE = 0.98


@dataclass(frozen=True, eq=False)
class Attempt:
    """A solution of the program, with the verdict on its simulation if there is one."""

    status: Status
    iterate: Iterate
    bounds: Bounds
    verdict: Verdict | None
    # Whether it took repairs to make the program infeasible, which a finer grid may not need.
    after_repair: bool = False

    @property
    def energy_j(self) -> float:
        return self.verdict.day.energy_j if self.verdict else np.nan


@dataclass(frozen=True)
class _Stage:
    name: str
    goal: Goal
    settings: Settings
    aimed_energy_j: float = np.inf
    most_energy_j: float = np.inf
    essential: bool = True


class Planner:
    def __init__(
        self,
        mesh: Mesh,
        limits: Limits,
        steps: int,
        control: int,
        solver: SolverChain,
        simulator: AdaptiveSimulator,
        progress: Progress,
    ) -> None:
        self.program = DayProgram(mesh, limits, steps)
        self._control = control
        self._solver, self._simulator, self._progress = solver, simulator, progress
        self._last_states: tuple[Snapshot, Snapshot] | None = None

    def _steady_start(self) -> Iterate:
        """The steady optimum for the mean demand, at every step."""
        steady, layout = DayProgram(self.program.mesh, self.program.limits, 1), self.program.layout
        bounds = steady.bounds()
        program = Program(steady.functions(Goal(1.0, 0.0)), bounds[LOWER], bounds[UPPER])
        found = self._solver.solve(program, Iterate(steady.flat_start()), _STEADY, essential=False)
        return layout.repeated(
            found.iterate if found.outcome == "optimal" else Iterate(found.iterate.x)
        )

    @cached_property
    def _first_stage(self) -> tuple[_Stage, Bounds, Solution]:
        """Stage 1, solved once and not yet simulated."""
        self._progress(f"Stage 1: least energy, in {self.program.layout.step_count} steps")
        hours = max(self.program.network.case.horizon_s / 3600, 24)
        goal = Goal(1.0, _ROUGHNESS_WEIGHT * (self.program.layout.step_count / hours) ** 2)
        stage, bounds = _Stage("Stage 1", goal, _COLD), self.program.bounds()
        return stage, bounds, self._solved(stage, bounds, self._steady_start(), _COLD)

    def coarseness(self) -> float:
        """An estimate of the share of the energy that an endlessly fine schedule would save.

        Straight pieces lose where the schedule wants to bend: about half the squared bends.
        """
        layout, solution = self.program.layout, self._first_stage[2]
        if solution.outcome != "optimal":
            return 0.0
        ratios = solution.iterate.x[layout.ratios[:, : self.program.network.links.station_count]]
        bends = np.roll(ratios, 1, axis=0) - 2 * ratios + np.roll(ratios, -1, axis=0)
        power = max(self.program.mean_power(solution.iterate.x), _NEGLIGIBLE_POWER)
        return float((bends**2).sum() / (2 * power * layout.step_count))

    def least_energy(self) -> Attempt:
        found = self._repaired(*self._first_stage)
        negligible = 0 < found.energy_j < _NEGLIGIBLE_POWER * self.program.layout.energy_scale
        return (self._idle(found) if negligible and self._control == RATIO else None) or found

    def _idle(self, found: Attempt) -> Attempt | None:
        """A station that holds a pressure at no flow is a local optimum; idle may do as well."""
        idle = replace(found.iterate, x=self.program.with_idle_stations(found.iterate.x))
        verdict = self._simulate(idle)
        if verdict and verdict.within_limits and verdict.day.energy_j < found.energy_j:
            return Attempt("verified", idle, found.bounds, verdict)
        return None

    def smoothest(self, first: Attempt, smoothing: float) -> Attempt:
        """The energy variable and the objective are about 1, or less on a very light day."""
        self._progress("Stage 2: smoothest schedule")
        layout, x = self.program.layout, first.iterate.x.copy()
        power = self.program.mean_power(x)
        unit = max(power, _NEGLIGIBLE_POWER)
        size, budget_price = power / unit, layout.step_count / 5
        energy_weight = budget_price / (unit * layout.step_count)
        roughness_weight = size * budget_price * min(5 * smoothing, 0.5) / self.program.roughness(x)
        goal = Goal(_TIE_BREAK * energy_weight, roughness_weight, budget_weight=1 / unit)
        settings = Settings(size * _COLD.first_barrier, max(size * _COLD.last_barrier, 1e-10), 150)
        aim = 1 + _AIMED_ALLOWANCE * smoothing
        energies = aim * first.energy_j, (1 + smoothing) * first.energy_j
        # Near zero energy the rounding of |q| can make a budget that no solver meets, and IPOPT is
        # slow to find that out.
        stage = _Stage("Stage 2", goal, settings, *energies, essential=size == 1)

        bounds = {side: each.copy() for side, each in first.bounds.items()}
        x[layout.energy], bounds[UPPER][layout.energy] = size, aim * size
        assert first.iterate.multipliers is not None
        multipliers = energy_weight * first.iterate.multipliers
        multipliers[layout.energy_row] = budget_price
        solution = self._solved(stage, bounds, Iterate(x, multipliers), settings)
        return self._repaired(stage, bounds, solution)

    def _solved(
        self, stage: _Stage, bounds: Bounds, start: Iterate, settings: Settings
    ) -> Solution:
        problem = Program(self.program.functions(stage.goal), bounds[LOWER], bounds[UPPER])
        return self._solver.solve(problem, start, settings, essential=stage.essential)

    def _repaired(self, stage: _Stage, bounds: Bounds, solution: Solution) -> Attempt:
        """The best verified attempt, or else the last."""
        best: Attempt | None = None
        for number in range(1, _ROUND_LIMIT + 1):
            attempt = self._tried(solution, bounds, stage, number)
            if attempt.status == "verified" and (
                best is None or stage.goal.budget_weight or attempt.energy_j < best.energy_j
            ):
                best = attempt
            may_retry = best is None and number <= _LOOSENING_ROUNDS
            start, settings = Iterate(solution.iterate.x), stage.settings
            if attempt.verdict is None:
                if not (may_retry and solution.outcome == "optimal"):
                    break
                needed = away_from_collapse(self.program, bounds)
            elif solution.outcome == "infeasible":
                if not (may_retry and attempt.verdict.excess < NEAR_MISS):
                    break
                needed = self._needed(stage, attempt, attempt.verdict)
            else:
                needed, start = self._needed(stage, attempt, attempt.verdict), solution.iterate
                stage, settings, worthwhile = self._reconsidered(stage, solution, bounds, needed)
                worthwhile &= number < _LOOSENING_ROUNDS and attempt.energy_j > 0
                if attempt.status == "verified" and not worthwhile:
                    break
                if number > 1 and not worthwhile:
                    needed = only_tightened(bounds, needed)
            if number < _ROUND_LIMIT:
                bounds = self.program.admissible(needed)
                solution = self._solved(stage, bounds, start, settings)
        return best or attempt

    def _tried(self, solution: Solution, bounds: Bounds, stage: _Stage, number: int) -> Attempt:
        verdict = None if solution.outcome == "failed" else self._simulate(solution.iterate)
        status: Status = "unverified" if verdict else "failed"
        if verdict and verdict.within_limits and verdict.day.energy_j <= stage.most_energy_j:
            status = "verified"
        elif solution.outcome == "infeasible":
            status = "infeasible"
        found = "no schedule that the simulation can follow"
        if verdict:
            crossed = f"limits crossed: {len(verdict.violations)}"
            found = f"{verdict.day.energy_j / 3.6e9:.2f} MWh, "
            found += "within limits" if verdict.within_limits else crossed
        self._progress(f"{stage.name}, round {number}: {solution.iterations} iterations, {found}")
        return Attempt(status, solution.iterate, bounds, verdict, after_repair=number > 1)

    def _needed(self, stage: _Stage, attempt: Attempt, verdict: Verdict) -> Bounds:
        layout, x = self.program.layout, attempt.iterate.x
        needed = needed_bounds(self.program, x, verdict.day)
        if stage.goal.budget_weight:
            spare = (stage.aimed_energy_j - attempt.energy_j) / layout.energy_scale
            needed[UPPER][layout.energy] = x[layout.energy] + spare * stage.goal.budget_weight
        return needed

    def _reconsidered(
        self, stage: _Stage, solution: Solution, bounds: Bounds, needed: Bounds
    ) -> tuple[_Stage, Settings, bool]:
        """The stage and settings of another round, and whether it would gain much."""
        x, goal = solution.iterate.x, stage.goal
        energy = goal.energy_weight * self.program.mean_power(x) * self.program.layout.step_count
        roughness = goal.roughness_weight * self.program.roughness(x)
        gain, enough = relief(solution.iterate, bounds, needed), _WORTHWHILE_ENERGY * energy
        if goal.budget_weight:
            enough += _WORTHWHILE_ROUGHNESS * roughness
        elif roughness > _ROUGHNESS_SHARE * energy > 0:
            gain += roughness / 4
            goal = Goal(1.0, goal.roughness_weight * _ROUGHNESS_SHARE / 3 * energy / roughness)
        # On a light day the barrier, which holds every idle station just off its bound, must be
        # lower for its cost to be as small a share.
        last = stage.settings.last_barrier
        gain += last * self.program.layout.ratios.size * (not goal.budget_weight)
        last = max(min(last, enough / 20 / max(self.program.layout.ratios.size, 1)), 1e-10)
        least = _WARM_BARRIER if goal == stage.goal else _REWEIGHTED_BARRIER
        stage = replace(stage, goal=goal, settings=replace(stage.settings, last_barrier=last))
        # The further x now lies outside its bounds, the more room the first steps need.
        outside = max(float((side * (needed[side] - x)).max()) for side in (LOWER, UPPER))
        barrier = np.clip(max(outside, 0) ** 2, least, max(stage.settings.first_barrier, least))
        warm = replace(stage.settings, first_barrier=float(barrier))
        return stage, warm, gain > enough

    def _simulate(self, solution: Iterate) -> Verdict | None:
        """The verdict on a schedule, as it would be written; None if the flow breaks down."""
        guess = planned = self.program.layout.start_state(solution.x)
        if self._last_states:
            # The grid's error at midnight changes little from one schedule to the next.
            last_planned, last_simulated = self._last_states
            mesh = last_simulated.mesh
            change = planned.on(mesh).pressures / last_planned.on(mesh).pressures
            guess = replace(last_simulated, pressures=last_simulated.pressures * change)
        try:
            day = self._simulator.periodic(self.program.schedule(solution, self._control), guess)
        except SimulationError:
            return None
        self._last_states = planned, day.snapshot(0)
        return Verdict(self.program.limits, day)
