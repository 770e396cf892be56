"""The two stages on one grid, each solved, simulated and repaired until the simulation agrees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from linepack._errors import SimulationError
from linepack._network.limits import LOWER, UPPER
from linepack._network.schedule import RATIO
from linepack._network.start import END_TOLERANCE
from linepack._planning.accounts import Accounts, accounts
from linepack._planning.memory import Memory, Solved
from linepack._planning.repair import (
    Bounds,
    away_from_collapse,
    halfway,
    needed_bounds,
    only_tightened,
    relief,
)
from linepack._planning.steady import steady_start
from linepack._planning.verdict import Verdict
from linepack._program.day import DayProgram, Goal
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.program import Iterate, Program, Settings, Solution

Status = Literal["verified", "unverified", "infeasible", "failed"]
Progress = Callable[[str], None]

COLD = Settings(first_barrier=1e-3, last_barrier=1e-7)
# Customers of one priority are nearly alike, and a barrier would take a little from each of them.
_CURTAILING = replace(COLD, last_barrier=1e-9)
_WARM_BARRIER, _REWEIGHTED_BARRIER, _MOVED_ON_BARRIER = 1e-7, 1e-5, 1e-5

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

_AIMS = {"J": "least energy", "money": "least cost", "kg": "most gas delivered"}
_UNKNOWN = Accounts(np.nan, np.nan, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Attempt:
    """A solution of the program, with the verdict on its simulation and its cost, if it has one."""

    status: Status
    solved: Solved
    verdict: Verdict | None
    costs: Accounts
    # Whether it took repairs to make the program infeasible, which a finer grid may not need.
    after_repair: bool = False

    @property
    def iterate(self) -> Iterate:
        return self.solved.iterate

    @property
    def energy_j(self) -> float:
        return self.verdict.day.energy_j if self.verdict else np.nan


@dataclass(frozen=True)
class _Stage:
    """Costs are in the aim's unit."""

    name: str
    goal: Goal
    settings: Settings
    aimed_cost: float = np.inf
    most_cost: float = np.inf
    essential: bool = True


def _discount(cost: float, roughness: float) -> float:
    """The factor on stage 1's weight of roughness that leaves it a small share of the cost."""
    is_heavy = roughness > _ROUGHNESS_SHARE * cost > 0
    return _ROUGHNESS_SHARE / 3 * cost / roughness if is_heavy else 1.0


class Planner:
    def __init__(
        self,
        program: DayProgram,
        solver: SolverChain,
        simulator: AdaptiveSimulator,
        progress: Progress,
        memory: Memory | None = None,
    ) -> None:
        self.program, self._memory = program, memory
        self._solver, self._simulator, self._progress = solver, simulator, progress
        self._midnight_error = memory.first.midnight_error if memory else None
        self._first_discount = 1.0

    @cached_property
    def _first_stage(self) -> tuple[_Stage, Bounds, Solution]:
        """Stage 1, solved once and not yet simulated."""
        program, steps = self.program, self.program.timeline.intervals
        self._progress(f"Stage 1: {_AIMS[program.problem.aim.unit]}, in {steps} steps")
        if self._memory:
            last = self._memory.carried(self._memory.first, program)
            stage = _Stage("Stage 1", last.goal, last.settings, essential=False)
            warm = replace(last.settings, first_barrier=self._replanned_barrier())
            return stage, last.bounds, self._solved(stage, last.bounds, last.iterate, warm)
        hours = max(program.network.case.horizon_s / 3600, 24)
        curtails = any(trade.curtails for trade in program.network.trades)
        settings = _CURTAILING if curtails else COLD
        weight = self._first_discount * _ROUGHNESS_WEIGHT * (steps / hours) ** 2
        stage = _Stage("Stage 1", Goal(1.0, weight), settings)
        start, bounds = steady_start(program, self._solver), program.bounds()
        return stage, bounds, self._solved(stage, bounds, start, settings)

    def _replanned_barrier(self) -> float:
        assert self._memory
        return _WARM_BARRIER if self._memory.has_the_horizon_of(self.program) else _MOVED_ON_BARRIER

    def weigh_roughness_as(self, coarse: Planner) -> None:
        """Only the weight: as a start, the coarse solution can lead to a worse optimum."""
        stage, _, solution = coarse._first_stage
        if solution.outcome == "optimal":
            self._first_discount = _discount(*coarse._cost_and_roughness(stage.goal, solution))

    def _cost_and_roughness(self, goal: Goal, solution: Solution) -> tuple[float, float]:
        """The two parts of the objective."""
        program, x = self.program, solution.iterate.x
        cost = goal.cost_weight * sum(map(abs, program.mean_costs(x))) * program.timeline.intervals
        return cost, goal.roughness_weight * program.roughness(x)

    def coarseness(self) -> float:
        """An estimate of the share of the energy that an endlessly fine schedule would save.

        Straight pieces lose where the schedule wants to bend: about half the squared bends.
        """
        program, solution = self.program, self._first_stage[2]
        if solution.outcome != "optimal" or program.network.trades:
            return 0.0
        ratios = solution.iterate.x[program.layout.ratios[:, : program.network.links.station_count]]
        bends = np.roll(ratios, 1, axis=0) - 2 * ratios + np.roll(ratios, -1, axis=0)
        bends = bends if program.timeline.periodic else bends[5:-3]
        power = max(program.mean_power(solution.iterate.x), _NEGLIGIBLE_POWER)
        return float((bends**2).sum() / (2 * power * program.timeline.intervals))

    def least_cost(self) -> Attempt:
        found, network = self._repaired(*self._first_stage), self.program.network
        negligible = _NEGLIGIBLE_POWER * network.typical_power * network.case.horizon_s
        may_idle = 0 < found.energy_j < negligible and self.program.problem.control == RATIO
        return (self._idle(found) if may_idle else None) or found

    def _idle(self, found: Attempt) -> Attempt | None:
        """A station that holds a pressure at no flow is a local optimum; idle may do as well."""
        idle = replace(found.iterate, x=self.program.with_idle_stations(found.iterate.x))
        verdict = self._simulate(idle)
        if verdict and self._holds(verdict, idle):
            costs = accounts(self.program.problem.aim, verdict.day)
            if costs.total < found.costs.total or found.status != "verified":
                return Attempt("verified", replace(found.solved, iterate=idle), verdict, costs)
        return None

    def smoothest(self, first: Attempt, smoothing: float) -> Attempt:
        """The cost of compression and the objective are about 1, or less on a very light day."""
        self._progress("Stage 2: smoothest schedule")
        program, layout, x = self.program, self.program.layout, first.iterate.x.copy()
        parts = program.mean_costs(x)
        unit = max(abs(parts[0]), _NEGLIGIBLE_POWER * program.costs.of_energy)
        size, budget_price = abs(parts[0]) / unit, layout.timeline.intervals / 5
        cost_weight = budget_price / (unit * layout.timeline.intervals)
        roughness_weight = size * budget_price * min(5 * smoothing, 0.5) / program.roughness(x)
        goal = Goal(_TIE_BREAK * cost_weight, roughness_weight, 1 / unit, cost_weight)
        settings = Settings(size * COLD.first_barrier, max(size * COLD.last_barrier, 1e-10), 150)
        allowance = smoothing * abs(first.costs.compression)
        costs = first.costs.total + _AIMED_ALLOWANCE * allowance, first.costs.total + allowance
        # Near zero energy the rounding of |q| can make a budget that no solver meets, and IPOPT is
        # slow to find that out.
        stage = _Stage("Stage 2", goal, settings, *costs, essential=size == 1)
        budget = sum(parts) / unit + _AIMED_ALLOWANCE * smoothing * size

        if (memory := self._memory) and memory.second:
            last = memory.carried(memory.second, program)
            unplanned = last.cost_error - memory.first.cost_error
            unplanned /= program.costs.unit * unit * layout.timeline.intervals
            last.bounds[UPPER][layout.cost] = budget - unplanned
            self._midnight_error = memory.second_midnight_error(self._midnight_error)
            warm = replace(settings, first_barrier=size * self._replanned_barrier())
            again = self._solved(replace(stage, essential=False), last.bounds, last.iterate, warm)
            if again.outcome == "optimal":
                return self._repaired(stage, last.bounds, again)
        assert first.iterate.multipliers is not None
        bounds = {side: each.copy() for side, each in first.solved.bounds.items()}
        multipliers = cost_weight * first.iterate.multipliers
        x[layout.cost], multipliers[layout.cost_row] = sum(parts) / unit, budget_price
        bounds[UPPER][layout.cost] = budget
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
        last_met: Solved | None = None
        for number in range(1, _ROUND_LIMIT + 1):
            attempt = self._tried(solution, bounds, stage, number)
            if attempt.status == "verified" and (
                best is None or stage.goal.budget_weight or attempt.costs.total < best.costs.total
            ):
                best = attempt
            may_retry = best is None and number <= _LOOSENING_ROUNDS
            start, settings = Iterate(solution.iterate.x), stage.settings
            asked_too_much = attempt.status == "verified" or bool(self.program.layout.start)
            if solution.outcome != "optimal" and last_met and asked_too_much:
                # Around sudden changes, repairs can ask for more than is needed or possible.
                if not (may_retry or (attempt is best and number <= 2 * _LOOSENING_ROUNDS)):
                    break
                needed, start = halfway(last_met.bounds, bounds), Iterate(last_met.iterate.x)
            elif solution.outcome == "infeasible" and attempt.status == "verified":
                # The grid said no and the simulation yes. This is sound, but nothing was minimized.
                assert attempt.verdict
                needed = self._needed(stage, attempt, attempt.verdict)
                if number > _LOOSENING_ROUNDS:
                    break
                last_met = attempt.solved
            elif attempt.verdict is None:
                if not (may_retry and solution.outcome == "optimal"):
                    break
                needed = away_from_collapse(self.program, bounds)
            elif solution.outcome == "infeasible":
                if not (may_retry and attempt.verdict.excess < NEAR_MISS):
                    break
                needed = self._needed(stage, attempt, attempt.verdict)
            else:
                needed, start = self._needed(stage, attempt, attempt.verdict), solution.iterate
                last_met = attempt.solved
                stage, settings, worthwhile = self._reconsidered(stage, solution, bounds, needed)
                spends = attempt.energy_j > 0 or attempt.costs.trades != 0
                worthwhile &= number < _LOOSENING_ROUNDS and spends
                if attempt.status == "verified" and not worthwhile:
                    break
                if number > 1 and not worthwhile:
                    needed = only_tightened(bounds, needed, number - _LOOSENING_ROUNDS + 1)
            if number < _ROUND_LIMIT:
                bounds = self.program.admissible(needed)
                solution = self._solved(stage, bounds, start, settings)
        return best or attempt

    def _tried(self, solution: Solution, bounds: Bounds, stage: _Stage, number: int) -> Attempt:
        verdict = None if solution.outcome == "failed" else self._simulate(solution.iterate)
        status: Status = "unverified" if verdict else "failed"
        costs = accounts(self.program.problem.aim, verdict.day) if verdict else _UNKNOWN
        if verdict and self._holds(verdict, solution.iterate) and costs.total <= stage.most_cost:
            status = "verified"
        elif solution.outcome == "infeasible":
            status = "infeasible"
        found = "no schedule that the simulation can follow"
        if verdict:
            crossed = f"limits crossed: {len(verdict.violations)}"
            found = f"{verdict.day.energy_j / 3.6e9:.2f} MWh, "
            found += "within limits" if verdict.within_limits else crossed
        self._progress(f"{stage.name}, round {number}: {solution.iterations} iterations, {found}")
        errors = costs.total - self.program.cost(solution.iterate.x), self._midnight_error
        solved = Solved(solution.iterate, bounds, stage.goal, stage.settings, *errors)
        return Attempt(status, solved, verdict, costs, after_repair=number > 1)

    def _holds(self, verdict: Verdict, solution: Iterate) -> bool:
        """Whether the limits hold, and each zone ends with its gas unless the program gave up."""
        if not (verdict.within_limits and (start := self.program.layout.start)):
            return verdict.within_limits
        met = start.shares_kept(verdict.day.snapshot(-1)) >= start.targets - END_TOLERANCE
        given_up = ~start.firm & (solution.x[self.program.layout.lacks] > END_TOLERANCE / 2)
        return bool((met | given_up).all())

    def _needed(self, stage: _Stage, attempt: Attempt, verdict: Verdict) -> Bounds:
        layout, x = self.program.layout, attempt.iterate.x
        needed = needed_bounds(self.program, attempt.solved.bounds, x, verdict.day)
        if stage.goal.budget_weight:
            spare = (stage.aimed_cost - attempt.costs.total) / self.program.costs.unit
            spare *= stage.goal.budget_weight / layout.timeline.intervals
            needed[UPPER][layout.cost] = x[layout.cost] + spare
        return needed

    def _reconsidered(
        self, stage: _Stage, solution: Solution, bounds: Bounds, needed: Bounds
    ) -> tuple[_Stage, Settings, bool]:
        """The stage and settings of another round, and whether it would gain much."""
        x, goal, layout = solution.iterate.x, stage.goal, self.program.layout
        cost, roughness = self._cost_and_roughness(goal, solution)
        gain, enough = relief(solution.iterate, bounds, needed), _WORTHWHILE_ENERGY * cost
        if goal.budget_weight:
            enough += _WORTHWHILE_ROUGHNESS * roughness
        elif (discount := _discount(cost, roughness)) < 1:
            gain += roughness / 4
            goal = Goal(1.0, goal.roughness_weight * discount)
        # On a light day the barrier, which holds every idle station just off its bound, must be
        # lower for its cost to be as small a share.
        last = stage.settings.last_barrier
        gain += last * layout.ratios.size * (not goal.budget_weight)
        last = max(min(last, enough / 20 / max(layout.ratios.size, 1)), 1e-10)
        least = _WARM_BARRIER if goal == stage.goal else _REWEIGHTED_BARRIER
        stage = replace(stage, goal=goal, settings=replace(stage.settings, last_barrier=last))
        # The further x now lies outside its bounds, the more room the first steps need.
        outside = max(float((side * (needed[side] - x)).max()) for side in (LOWER, UPPER))
        barrier = np.clip(max(outside, 0) ** 2, least, max(stage.settings.first_barrier, least))
        warm = replace(stage.settings, first_barrier=float(barrier))
        return stage, warm, gain > enough

    def _simulate(self, solution: Iterate) -> Verdict | None:
        """The verdict on a schedule, as it would be written; None if the flow breaks down."""
        schedule, start = self.program.schedule(solution), self.program.layout.start
        try:
            if start:
                return Verdict(
                    self.program.limits, self._simulator.transient(schedule, start.state)
                )
            guess = planned = self.program.layout.first_state(solution.x)
            if error := self._midnight_error:
                guess = error.scaled_by(planned)
            day = self._simulator.periodic(schedule, guess)
        except SimulationError:
            return None
        self._midnight_error = day.snapshot(0).scaled_by(planned, -1)
        return Verdict(self.program.limits, day)
