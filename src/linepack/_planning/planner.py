"""The two stages on one grid: each is solved, simulated, judged and adjusted until they agree."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from linepack._arguments import silent
from linepack._arrays import Floats
from linepack._elements.controls import shut_in_nodes
from linepack._errors import SimulationError
from linepack._network.limits import UPPER
from linepack._network.objective import COMPRESSION
from linepack._network.schedule import FLOW, Schedule
from linepack._network.start import END_TOLERANCE
from linepack._planning import repair
from linepack._planning.accounts import accounts
from linepack._planning.attempt import Attempt, Solved, Stage, Status, Trial
from linepack._planning.options import PlanOptions
from linepack._planning.steady import steady_start
from linepack._planning.verdict import Verdict
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import DayProgram, Weights
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import SimulatedDay
from linepack._solver.program import Iterate, Outcome, Settings, Solution

COLD = Settings(first_barrier=1e-3, last_barrier=1e-7)
# Customers of one priority are nearly alike, and a barrier would take a little from each of them.
_CURTAILING = replace(COLD, last_barrier=1e-9)
# As a share of the typical power: that of the whole throughput at a ratio of 1.01.
NEGLIGIBLE_POWER = 1e-2
# Stage 1 pays this for roughness at hourly steps, or it would chase the grid's error in a sawtooth.
_ROUGHNESS_WEIGHT = 1.0
# Stage 2 pays a little for energy, so that among equally smooth schedules it finds the cheapest.
_TIE_BREAK = 0.01
# Stage 2 aims to spend this share of its allowance, as the simulated energy differs a little.
_AIMED_ALLOWANCE = 0.98
# A leak of this share of the throughput, across this share of the pressure, is not worth
# simulating. Stopping it may open another.
_LARGE_LEAK, _LARGE_GAP, _LEAK_SOLVES = 0.003, 0.01, 6
# Stopping leaks usually adds less than this share to the objective.
_DEAR_STOP = 0.01
# A part that is shut in starts at this share of its pressure, for its set point to fill.
_NEARLY_FULL = 0.99
# Stage 2 is optional, so it gives up sooner than stage 1.
_SMOOTHING_ITERATIONS = 150
# A periodic day is entered from this long before midnight, which mostly saves running it twice.
_LEAD_IN_S = 6 * 3600.0

_OBJECTIVES = {"J": "least energy", "money": "least cost", "kg": "most gas delivered"}


class Planner:
    """`roughness_discount` lowers stage 1's first weight of roughness."""

    def __init__(
        self,
        program: DayProgram,
        options: PlanOptions,
        simulator: AdaptiveSimulator,
        warm: WarmStart | None = None,
        roughness_discount: float = 1.0,
    ) -> None:
        self.program, self._options, self._simulator, self._warm = program, options, simulator, warm
        self._roughness_discount = roughness_discount
        self._state_error = warm.first.state_error if warm else None

    def _repaired(
        self, trial: Trial, solution: Solution | None = None, *, any_will_do: bool = False
    ) -> Attempt:
        """The best verified attempt, or else the last. The first trial may be solved already."""
        rounds = repair.Rounds(self.program)
        while True:
            rounds.add(self._attempt(trial, solution, len(rounds.attempts) + 1))
            if (rounds.best and any_will_do) or not (following := rounds.next_trial()):
                return rounds.best or rounds.attempts[-1]
            if self._simulator.is_draft and rounds.is_last_touch(following):
                return replace(rounds.attempts[-1], last_touch=following)
            rounds.forget_last_day()
            trial, solution = following, None

    def proven(self, draft: Attempt, simulator: AdaptiveSimulator) -> Attempt:
        """The same at full accuracy. If the draft would do, it is repaired until this does."""
        self._simulator, self._state_error = simulator, draft.solved.state_error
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
        return self._judge(trial, solution, self._simulate(solution), round)

    def _solve(self, trial: Trial) -> tuple[Trial, Solution]:
        """A repair that asks too much gets a best effort that real check valves can follow."""
        found = self._solution(trial)
        if self._leaks(found, "infeasible"):
            shut = self._solution(repair.stop_leaks(self.program, trial, found.iterate, shut=True))
            return trial, shut if shut.outcome == "infeasible" else found
        return self._sealed(trial, found)

    def _sealed(self, trial: Trial, leaky: Solution) -> tuple[Trial, Solution]:
        """With the trial as it had to be changed, if much gas passed a shut check valve.

        A higher price comes first. What still leaks is mostly held open; if that costs much more
        than the leak did, it is held shut instead, and the better of the two is kept.
        """
        if self._leaks(leaky) and (dearer := repair.price_out(self.program, trial, leaky.iterate)):
            trial, leaky = dearer, self._solution(dearer)
        cheap = False, leaky.objective + _DEAR_STOP * abs(leaky.objective)
        held_open = self._without_leaks(trial, leaky, shut=False, until=cheap)
        if not self._leaks(held_open[1]) and _rank(held_open) <= cheap:
            return held_open
        held_shut = self._without_leaks(trial, leaky, shut=True)
        if _rank(held_open) > cheap:
            held_open = self._without_leaks(*held_open, shut=False, until=_rank(held_shut))
        return min(held_open, held_shut, key=_rank)

    def _solution(self, trial: Trial) -> Solution:
        stage, settings = trial.stage, trial.settings or trial.stage.settings
        posed = self.program.posed(stage.weights, trial.bounds)
        return self._options.solvers.solve(posed, trial.start, settings, essential=stage.essential)

    def _leaks(self, found: Solution, outcome: Outcome = "optimal") -> bool:
        most = self.program.either_or.leaks(found.iterate.x, _LARGE_GAP).max(initial=0)
        return found.outcome == outcome and most > _LARGE_LEAK

    def _without_leaks(
        self, trial: Trial, found: Solution, shut: bool, until: tuple[bool, float] = (True, 0.0)
    ) -> tuple[Trial, Solution]:
        """Each leak that is stopped only adds to the cost, so this ends once that ranks `until`."""
        for _ in range(_LEAK_SOLVES):
            if not self._leaks(found) or _rank((trial, found)) > until:
                break
            trial = repair.stop_leaks(self.program, trial, found.iterate, shut)
            found = self._solution(trial)
        return trial, found

    def _simulate(self, solution: Solution) -> SimulatedDay | None:
        """The schedule as it would be written. None if there is none, or the flow breaks down."""
        if solution.outcome == "failed":
            return None
        try:
            day = self._run(self.program.schedule(solution.iterate), solution.iterate)
            recorded = self.program.problem.system.as_recorded(day)
            return self._run(recorded, solution.iterate) if recorded else day
        except SimulationError:
            return None

    def _run(self, schedule: Schedule, iterate: Iterate) -> SimulatedDay:
        if start := self.program.problem.start:
            return self._simulator.transient(schedule, start.state)
        steps = self._lead_in_steps
        lead_in_s = steps * self.program.timeline.step_s
        planned = self.program.layout.state(iterate.x, -steps)
        guess = self._state_error.scaled_by(planned) if self._state_error else planned
        if len(shut_in := shut_in_nodes(self.program.layout, iterate.x)):
            nodes, pressures = guess.mesh.with_inner_nodes(shut_in), guess.pressures.copy()
            pressures[nodes] = _NEARLY_FULL * planned.on(guess.mesh).pressures[nodes]
            guess = replace(guess, pressures=pressures)
        day = self._simulator.periodic(schedule, guess, lead_in_s)
        self._state_error = day.before_end(lead_in_s).scaled_by(planned, -1)
        return day

    @cached_property
    def _lead_in_steps(self) -> int:
        """None where a part has no source: it keeps the gas that it starts with, error and all."""
        problem, timeline = self.program.problem, self.program.timeline
        if problem.network.floating or FLOW in problem.controls.values():
            return 0
        return min(round(_LEAD_IN_S / timeline.step_s), timeline.intervals // 4)

    def _judge(
        self, trial: Trial, solution: Solution, day: SimulatedDay | None, round: int
    ) -> Attempt:
        problem, x = self.program.problem, solution.iterate.x
        verdict, costs = (
            (Verdict(problem.limits, day), accounts(problem, day)) if day else (None, {})
        )
        cost = sum(costs.values())
        status: Status = "unverified" if verdict else "failed"
        if (
            verdict
            and verdict.within_limits
            and self._keeps_linepack(verdict.day, x)
            and cost <= trial.stage.most_cost
        ):
            status = "verified"
        elif solution.outcome == "infeasible":
            status = "infeasible"
        if self._options.progress is not silent:
            work = f"{trial.stage.name}, round {round}: {solution.iterations} iterations"
            self._options.progress(f"{work}, {_in_words(verdict)}")
        solved = Solved(trial, solution, cost - self.program.cost(x), self._state_error)
        return Attempt(status, solved, verdict, costs, round, verdict.excess if verdict else np.inf)

    def _keeps_linepack(self, day: SimulatedDay, x: Floats) -> bool:
        """Whether each zone ends with its target, unless the program found that it cannot."""
        if not (start := self.program.problem.start):
            return True
        met = start.shares_kept(day.snapshot(-1)) >= start.targets - END_TOLERANCE
        given_up = ~start.firm & (x[self.program.linepack_deficits] > END_TOLERANCE / 2)
        return bool((met | given_up).all())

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
            weight = self._roughness_discount * _ROUGHNESS_WEIGHT * (steps / hours) ** 2
            curtails = any(trade.curtails for trade in program.network.trades)
            stage = Stage("Stage 1", Weights(1.0, weight), _CURTAILING if curtails else COLD)
            trial = Trial(stage, program.bounds(), self._steady_start)
        return trial, self._solution(trial)

    @cached_property
    def _steady_start(self) -> Iterate:
        return steady_start(self.program, self._options.solvers)

    def least_cost(self) -> Attempt:
        """If next to no energy is spent, none may do: a station that holds a pressure at no flow
        is a local optimum, where the solver may stay.
        """
        found = self._repaired(*self._sealed(*self.first_solution))
        if not 0 < found.energy_j < NEGLIGIBLE_POWER * self._typical_energy_j:
            return found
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
        self._state_error = None
        if not (idle and idle.verdict and idle.energy_j == 0):
            return None
        # The plan's own pressures are still the steady ones.
        program.layout.take_course(idle.verdict.day, idle.iterate.x)
        return replace(idle, solved=replace(idle.solved, state_error=None))

    @property
    def _typical_energy_j(self) -> float:
        return self.program.network.typical_power * self.program.network.case.horizon_s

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
        """Stage 2: the least roughness within a budget, from the last plan's or else stage 1's."""
        self._options.progress("Stage 2: smoothest schedule")
        program, smoothing, x = self.program, self._options.smoothing, first.iterate.x.copy()
        steps, costs = program.timeline.intervals, program.mean_costs(x)
        # The budget is in units of stage 1's compression, which so has a `size` of 1; but less on
        # a very light day, whose unit would be mere rounding.
        unit = max(abs(costs[COMPRESSION]), NEGLIGIBLE_POWER * program.costs.of_energy)
        size, spent = abs(costs[COMPRESSION]) / unit, sum(costs.values()) / unit
        weights, budget_price = _smoothing_weights(
            smoothing, size, unit, steps, program.roughness(x)
        )
        weights = replace(weights, either_or=first.solved.trial.stage.weights.either_or)
        last_barrier = max(size * COLD.last_barrier, repair.LEAST_BARRIER)
        settings = Settings(size * COLD.first_barrier, last_barrier, _SMOOTHING_ITERATIONS)
        allowance = smoothing * abs(first.compression_cost)
        aimed, most = first.cost + _AIMED_ALLOWANCE * allowance, first.cost + allowance
        # Near zero energy the rounding of |q| can make a budget that no solver meets, and IPOPT is
        # slow to find that out.
        stage = Stage("Stage 2", weights, settings, aimed, most, essential=size == 1)
        budget = spent + _AIMED_ALLOWANCE * smoothing * size

        if (warm := self._warm) and warm.second:
            trial = warm.trial(warm.second, program, stage, size)
            unplanned = (warm.second.cost_error - warm.first.cost_error) / program.costs.unit
            trial.bounds[UPPER][program.budget] = budget - unplanned / (unit * steps)
            self._state_error = warm.second_state_error(self._state_error)
            trial, solution = self._solve(trial)
            if solution.outcome == "optimal":
                return self._repaired(replace(trial, stage=stage), solution)
        repaired = first.last_touch or first.solved.trial
        bounds = {side: each.copy() for side, each in repaired.bounds.items()}
        multipliers = weights.penalties * first.iterate.parts[1]
        x[program.budget], multipliers[program.budget_row] = spent, budget_price
        bounds[UPPER][program.budget] = budget
        return self._repaired(Trial(stage, bounds, Iterate(x, multipliers)))


def _smoothing_weights(
    smoothing: float, size: float, unit: float, steps: int, roughness: float
) -> tuple[Weights, float]:
    """Stage 2's weights, and the multiplier of its budget that they are chosen to lead to.

    Spending a share s of the cost removes most of the roughness, at a falling rate. So all of it is
    weighed as 5 s of the cost, up to a half, and stage 1's multipliers then make a good start.
    """
    budget_price = steps / 5  # A fifth for each step, as in stage 1 at a usual ratio.
    per_cost, share = budget_price / (unit * steps), min(5 * smoothing, 0.5)
    per_roughness = size * budget_price * share / roughness
    return Weights(_TIE_BREAK * per_cost, per_roughness, 1 / unit, per_cost), budget_price


def _as_proof(trial: Trial) -> Trial:
    return replace(trial, stage=replace(trial.stage, name="Proof"))


def _in_words(verdict: Verdict | None) -> str:
    if not verdict:
        return "no schedule that the simulation can follow"
    crossed = f"limits crossed: {len(verdict.violations)}"
    limits = "within limits" if verdict.within_limits else crossed
    return f"{verdict.day.energy_j / 3.6e9:.2f} MWh, {limits}"


def _rank(solved: tuple[Trial, Solution]) -> tuple[bool, float]:
    """Lower is better. Failures tie, so that the first is kept."""
    is_optimal = solved[1].outcome == "optimal"
    return not is_optimal, solved[1].objective if is_optimal else 0.0
