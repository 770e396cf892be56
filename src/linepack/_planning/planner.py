"""The two stages on one grid: each is solved, simulated, judged and adjusted until they agree."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linepack._planning import repair
from linepack._planning.attempt import COLD, NEGLIGIBLE_POWER, Attempt, Stage, Trial
from linepack._planning.judge import Judge
from linepack._planning.leaks import sealed, sealed_best_effort
from linepack._planning.options import PlanOptions
from linepack._planning.smoothing import Smoothing
from linepack._planning.steady import steady_start
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import DayProgram, Weights
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.program import Iterate, Solution

# Customers of one priority are nearly alike, and a barrier would take a little from each of them.
_CURTAILING = replace(COLD, last_barrier=1e-9)
# Stage 1 pays this for roughness at hourly steps, or it would chase the grid's error in a sawtooth.
_ROUGHNESS_WEIGHT = 1.0

_OBJECTIVES = {"J": "least energy", "money": "least cost", "kg": "most gas delivered"}


class Guess(NamedTuple):
    """Where stage 1 starts, and the factor on its usual weight of roughness."""

    start: Iterate
    roughness_discount: float = 1.0


class Planner:
    """Stage 1 starts from the `warm` plan, or else from the `guess`, or else from steady flow."""

    def __init__(
        self,
        program: DayProgram,
        options: PlanOptions,
        simulator: AdaptiveSimulator,
        warm: WarmStart | None = None,
        guess: Guess | None = None,
    ) -> None:
        self.program, self._options, self._warm = program, options, warm
        self._guess = guess
        state_error = warm.first.state_error if warm else None
        self._judge = Judge(program, simulator, options.progress, state_error)

    def _repaired(
        self, trial: Trial, solution: Solution | None = None, *, any_will_do: bool = False
    ) -> Attempt:
        """The best verified attempt, or else the last. The first trial may be solved already."""
        rounds, is_draft = repair.Rounds(self.program), self._judge.simulator.is_draft
        while True:
            rounds.add(self._attempt(trial, solution, len(rounds.attempts) + 1))
            if (rounds.best and any_will_do) or not (following := rounds.next_trial()):
                if is_draft and rounds.best:
                    return replace(rounds.best, last_touch=rounds.safer_trial(rounds.best))
                return rounds.best or rounds.attempts[-1]
            if is_draft and rounds.is_last_touch(following):
                return replace(rounds.attempts[-1], last_touch=following)
            rounds.forget_last_day()
            trial, solution = following, None

    def proven(self, draft: Attempt, simulator: AdaptiveSimulator) -> Attempt:
        """The same at full accuracy. If the draft would do, it is repaired until this does."""
        self._judge = Judge(
            self.program, simulator, self._options.progress, draft.solved.state_error
        )
        if draft.verdict:
            simulator.refine_for(draft.verdict.day)
        trial, solution = draft.solved.trial, draft.solved.solution
        if draft.last_touch:
            return self._repaired(_as_proof(draft.last_touch), any_will_do=True)
        simulator.runs -= 1  # To simulate a solution again is no new round.
        if draft.will_do:
            return self._repaired(_as_proof(trial), solution, any_will_do=True)
        return self._attempt(_as_proof(trial), solution, 1)

    def _attempt(self, trial: Trial, solution: Solution | None, round: int) -> Attempt:
        trial, solution = (trial, solution) if solution else self._solve(trial)
        return self._judge.attempt(trial, solution, self._judge.simulate(solution), round)

    def _solve(self, trial: Trial) -> tuple[Trial, Solution]:
        """With the trial as it had to be changed, if much gas passed a shut check valve."""
        if (found := self._solution(trial)).outcome == "infeasible":
            return trial, sealed_best_effort(self.program, self._solution, trial, found)
        return sealed(self.program, self._solution, trial, found)

    def _solution(self, trial: Trial) -> Solution:
        stage, settings = trial.stage, trial.settings or trial.stage.settings
        posed = self.program.posed(stage.weights, trial.bounds)
        return self._options.solvers.solve(posed, trial.start, settings, essential=stage.essential)

    @cached_property
    def first_solution(self) -> tuple[Trial, Solution]:
        """Stage 1, solved once and not yet simulated. It shows whether the grid is fine enough."""
        program, steps = self.program, self.program.timeline.intervals
        objective = program.problem.objective
        aim = "least fuel" if objective.counts_fuel else _OBJECTIVES[objective.unit]
        self._options.progress(f"Stage 1: {aim}, in {steps} steps")
        if self._warm:
            trial = self._warm.trial(self._warm.first, program)
        else:
            hours = max(program.network.case.horizon_s / 3600, 24)
            start, discount = self._guess or Guess(self._steady_start)
            weight = discount * _ROUGHNESS_WEIGHT * (steps / hours) ** 2
            curtails = any(trade.curtails for trade in program.network.trades)
            stage = Stage("Stage 1", Weights(1.0, weight), _CURTAILING if curtails else COLD)
            trial = Trial(stage, program.bounds(), start)
        return trial, self._solution(trial)

    @cached_property
    def _steady_start(self) -> Iterate:
        return steady_start(self.program, self._options.solvers)

    def refined(self, finer: DayProgram) -> Planner:
        """A planner for the same cells in more steps, which starts from the first solution here."""
        (trial, solution), guess = self.first_solution, None
        if solution.outcome == "optimal":
            program, found = self.program, solution.iterate
            steps = program.timeline.nearest_steps(finer.timeline.times)
            start = finer.layout.iterate_from(program.layout, found, steps)
            parts = repair.objective_parts(program, trial.stage.weights, found.x)
            guess = Guess(replace(start, bound_multipliers=None), repair.roughness_discount(*parts))
        return Planner(finer, self._options, self._judge.simulator, guess=guess)

    def least_cost(self) -> Attempt:
        """Stage 1."""
        found = self._repaired(*sealed(self.program, self._solution, *self.first_solution))
        network = self.program.network
        if (
            not 0
            < found.energy_j
            < NEGLIGIBLE_POWER * network.typical_power * network.case.horizon_s
        ):
            return found
        # A station that holds a pressure at no flow is a local optimum, where the solver may stay.
        idle = self._with_idle_stations(found.solved.trial, found.solved.solution, found.round + 1)
        return idle if idle and (idle.cost < found.cost or not found.will_do) else found

    def without_compression(self) -> Attempt | None:
        """If the mean demand needs none, the day may not either, and then needs no solver."""
        program, x = self.program, self._steady_start.x
        if program.problem.objective.unit != "J" or program.mean_power(x) > NEGLIGIBLE_POWER:
            return None
        unpriced = Iterate(x, np.zeros(program.layout.rows.count), np.zeros(len(x)))
        stage = Stage("No compression", Weights(1.0, _ROUGHNESS_WEIGHT), COLD)
        trial = Trial(stage, program.bounds(), unpriced)
        idle = self._with_idle_stations(trial, Solution("optimal", trial.start, 0.0, 0), 1)
        self._judge.state_error = None
        if not (idle and idle.verdict and idle.energy_j == 0):
            return None
        # The plan's own pressures are still the steady ones.
        program.layout.take_course(idle.verdict.day, idle.iterate.x)
        return replace(idle, solved=replace(idle.solved, state_error=None))

    def _with_idle_stations(self, trial: Trial, solution: Solution, round: int) -> Attempt | None:
        """A solution with every station's ratio at 1, if that is verified."""
        problem, x = self.program.problem, solution.iterate.x.copy()
        if any(name in problem.controls for name in problem.system.stations.names):
            return None
        x[self.program.layout.variables[problem.system.stations.ratio]] = 1.0
        idle = self._attempt(
            trial, replace(solution, iterate=replace(solution.iterate, x=x)), round
        )
        return idle if idle.status == "verified" else None

    def smoothest(self, first: Attempt) -> Attempt:
        """Stage 2, from the last plan's or else from stage 1."""
        self._options.progress("Stage 2: smoothest schedule")
        smoothing = Smoothing(self.program, first, self._options.smoothing)
        if (warm := self._warm) and warm.second:
            self._judge.state_error = warm.second_state_error(self._judge.state_error)
            trial, solution = self._solve(smoothing.from_last_plan(warm, warm.second))
            if solution.outcome == "optimal":
                return self._repaired(replace(trial, stage=smoothing.stage), solution)
        return self._repaired(smoothing.from_stage_1())


def _as_proof(trial: Trial) -> Trial:
    return replace(trial, stage=replace(trial.stage, name="Proof"))
