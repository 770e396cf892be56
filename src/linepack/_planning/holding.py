"""From a free plan to orders: set points that are round, and held between a few changes.

The free plan suggests when to change. The program then finds the levels, and shows where those
times will not do. Its levels are rounded, simulated and repaired like any other schedule.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._network.limits import SIDES, UPPER
from linepack._network.orders import Orders
from linepack._network.schedule import RATIO, Schedule
from linepack._planning import bounds as moves
from linepack._planning.attempt import COLD, Attempt, Trial
from linepack._planning.change_times import ChangeTimes
from linepack._planning.day import Outcome
from linepack._planning.options import FEWEST_STEPS, PlanOptions
from linepack._planning.planner import Planner
from linepack._planning.recovery import own_part
from linepack._planning.repair import REWEIGHTED_BARRIER
from linepack._planning.stages import Stages
from linepack._planning.verdict import Verdict
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import Bounds, DayProgram
from linepack._simulation.band import simulator_for
from linepack._solver.program import Iterate, Solution

# One to three rounds are usual.
_ROUND_LIMIT = 10
# A crossing is mended this many times over in each round that it stays, as no round value moves
# until the level that it stands for has passed it.
_ESCALATION = 2.0
# Where a target for the end that is not firm must yield: the gas that a zone lacks then still costs
# more than compressing it, but less than a change that is not ordered.
_DEFICIT_WEIGHT = 0.1
# A solve takes some twenty iterations. One that takes many more has jammed, and is begun again.
_ITERATIONS, _WIDE_BARRIER = 100, 0.1


def held_plans(free: Outcome, orders: Orders, options: PlanOptions) -> Iterator[Outcome]:
    """Orders that do all that a sound plan does, but may have too many changes."""
    assert free.verdict
    old, day = free.stages.program, free.verdict.day
    controls = {
        each.name: int(control)
        for group in old.problem.system.controlled
        for each, control in zip(
            group.working, day.schedule.set_points[group.kind.kind].controls, strict=True
        )
        if each.name in old.problem.controls and control != RATIO
    }
    problem = replace(old.problem, orders=orders, controls=controls, graded=False)
    simulator = simulator_for(problem.system, problem.band, day.mesh)
    warm = replace(free.stages.warm_start, later_s=0.0)
    enough = math.inf
    for steps, is_yielding in _ways(old, orders, options):
        if steps > enough:
            return
        problem = replace(problem, orders=replace(orders, starts_lower=is_yielding))
        # The end of a rolling plan never comes.
        end_weight = _DEFICIT_WEIGHT if is_yielding or orders.followed_s else 1.0
        options.progress(f"Orders: at most {orders.changes} changes a day, in {steps} steps")
        while True:
            program = DayProgram(old.mesh, problem, steps)
            found = _HoldingPlanner(program, options, simulator, warm).orders(warm, end_weight)
            if not (found and found.overlooked):
                break
            problem = problem.enforcing(found.overlooked)
        if found and found.status == "verified":
            stages = Stages(program, found, found, False, warm)
            assert found.verdict
            verdict = Verdict(free.verdict.limits, found.verdict.day)
            # Orders may use room that a margin, or a way back, gave the free plan in vain.
            own = own_part(replace(problem, limits=verdict.limits), verdict, simulator)
            is_worse = free.status == "verified" and not own.within_limits
            status = "unverified" if is_worse else free.status
            rounds = free.rounds + simulator.runs
            # Finer steps seldom save a change, unless the free plan needed them too.
            enough = steps if steps >= old.timeline.intervals else enough
            yield replace(
                free, status=status, stages=stages, verdict=verdict, rounds=rounds, own=own
            )


def _ways(free: DayProgram, orders: Orders, options: PlanOptions) -> Iterator[tuple[int, bool]]:
    """The steps, and whether the two ends of the horizon yield: as usual, and then with less."""
    steps = math.ceil(free.network.case.horizon_s / orders.ramp_s - 1e-9)
    steps = options.steps or steps * math.ceil(FEWEST_STEPS / steps)
    yield steps, False
    if free.problem.start and not orders.followed_s:
        yield steps, True
    if not options.steps:
        yield steps * (2 if free.timeline.intervals <= 2 * steps else 4), not orders.followed_s


class _HoldingPlanner(Planner):
    def orders(self, free: WarmStart, end_weight: float) -> Attempt | None:
        """The first attempt that is verified, or that needs another program."""
        program, times = self.program, ChangeTimes(self.program)
        trial = free.trial(free.first, program)
        x = trial.start.x
        for held in program.held:
            held.guess(x)
            trial.bounds[UPPER][held.remote_gaps(x)] = 0.0
        settings = replace(trial.stage.settings, iteration_limit=_ITERATIONS)
        weights = replace(trial.stage.weights, linepack_deficit=end_weight)
        stage = replace(trial.stage, name="Orders", weights=weights, settings=settings)
        warm = replace(settings, first_barrier=REWEIGHTED_BARRIER)
        trial = Trial(stage, times.first(trial.bounds, x), Iterate(x))
        crossings, day = np.zeros(len(x)), None
        for round in range(1, _ROUND_LIMIT + 1):
            if not (solved := self._at_times_that_do(trial, times)):
                break
            trial, solution = solved
            if not (day and _are_alike(day.schedule, program.schedule(solution.iterate))):
                day = self._judge.simulate(solution)
            attempt = self._judge.attempt(trial, solution, day, round)
            if attempt.status == "verified" or attempt.overlooked:
                return attempt
            trial = Trial(trial.stage, self._mended(attempt, crossings), solution.iterate, warm)
        return None

    def _at_times_that_do(self, trial: Trial, times: ChangeTimes) -> tuple[Trial, Solution] | None:
        """Solved, and again with other times of change for as long as it needs unordered ones."""
        while True:
            trial, solution = self._solve(trial)
            x = solution.iterate.x
            if solution.outcome != "optimal":
                return None
            if times.suffice(x):
                return trial, solution
            if not (
                bounds := times.others(self.program.posed(trial.stage.weights, trial.bounds), x)
            ):
                return None
            trial = Trial(trial.stage, bounds, Iterate(x))

    def _solution(self, trial: Trial) -> Solution:
        """The price of an unordered change can jam the solver, which a wide barrier frees."""
        if (solution := super()._solution(trial)).outcome == "optimal":
            return solution
        wide = replace(trial.stage.settings, first_barrier=_WIDE_BARRIER)
        return super()._solution(Trial(trial.stage, trial.bounds, Iterate(trial.start.x), wide))

    def _solve(self, trial: Trial) -> tuple[Trial, Solution]:
        """An element that would rather pay than hold its set point is made to hold it.

        That also settles a solver that goes to and fro between the two.
        """
        while True:
            trial, solution = super()._solve(trial)
            if solution.outcome == "infeasible":
                break
            x, upper = solution.iterate.x, trial.bounds[UPPER].copy()
            for held in self.program.held:
                upper[held.false_gaps(x)] = 0.0
            if np.array_equal(upper, trial.bounds[UPPER]):
                break
            trial = Trial(trial.stage, {**trial.bounds, UPPER: upper}, Iterate(x))
        return trial, solution

    def _mended(self, attempt: Attempt, crossings: Floats) -> Bounds:
        """Tighter bounds, where the simulation asks. `crossings` counts how often each has."""
        program, bounds, x = self.program, attempt.solved.trial.bounds, attempt.iterate.x
        if not attempt.verdict:
            return program.admissible(moves.away_from_collapse(program, bounds))
        needed, mended = moves.needed_bounds(program, bounds, x, attempt.verdict.day), {}
        for side in SIDES:
            past = np.maximum(side * (needed[side] - x), 0)
            past[np.isinf(past) | (needed[side] == bounds[side])] = 0.0
            crossings += past > COLD.primal_tolerance
            wanted = needed[side] + side * past * (_ESCALATION ** np.maximum(crossings - 1, 0) - 1)
            mended[side] = side * np.maximum(side * wanted, side * bounds[side])
        return program.admissible(mended)


def _are_alike(one: Schedule, other: Schedule) -> bool:
    """A small repair often leaves every round value as it was."""
    return not other.draws and all(
        np.array_equal(each.values, theirs.values) and each.modes == theirs.modes
        for kind, each in one.set_points.items()
        for theirs in [other.set_points[kind]]
    )
