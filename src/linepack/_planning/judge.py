"""Simulating a solution's schedule, and saying what came of it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from linepack._arguments import Progress, silent
from linepack._arrays import Floats
from linepack._elements.controls import shut_in_nodes
from linepack._errors import SimulationError
from linepack._network.mesh import Snapshot
from linepack._network.schedule import FLOW, Schedule
from linepack._network.start import END_TOLERANCE
from linepack._planning.accounts import accounts
from linepack._planning.attempt import Attempt, Solved, Status, Trial
from linepack._planning.verdict import Verdict
from linepack._program.day_program import DayProgram
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import SimulatedDay
from linepack._solver.program import Iterate, Solution

# A part that is shut in starts at this share of its pressure, for its set point to fill.
_NEARLY_FULL = 0.99
# A periodic day is entered from this long before midnight, which mostly saves running it twice.
_LEAD_IN_S = 6 * 3600.0


class Judge:
    """`state_error` is how the last periodic day differed from its solution, as the next will."""

    def __init__(
        self,
        program: DayProgram,
        simulator: AdaptiveSimulator,
        progress: Progress,
        state_error: Snapshot | None,
    ) -> None:
        self._program, self._progress = program, progress
        self.simulator, self.state_error = simulator, state_error

    def simulate(self, solution: Solution) -> SimulatedDay | None:
        """The schedule as it would be written. None if there is none, or the flow breaks down."""
        if solution.outcome == "failed":
            return None
        try:
            day = self._run(self._program.schedule(solution.iterate), solution.iterate)
            recorded = self._program.problem.system.as_recorded(day)
            return self._run(recorded, solution.iterate) if recorded else day
        except SimulationError:
            return None

    def _run(self, schedule: Schedule, iterate: Iterate) -> SimulatedDay:
        if start := self._program.problem.start:
            return self.simulator.transient(schedule, start.state)
        steps = self._lead_in_steps
        lead_in_s = steps * self._program.timeline.step_s
        planned = self._program.layout.state(iterate.x, -steps)
        guess = self.state_error.scaled_by(planned) if self.state_error else planned
        if len(shut_in := shut_in_nodes(self._program.layout, iterate.x)):
            nodes, pressures = guess.mesh.with_inner_nodes(shut_in), guess.pressures.copy()
            pressures[nodes] = _NEARLY_FULL * planned.on(guess.mesh).pressures[nodes]
            guess = replace(guess, pressures=pressures)
        day = self.simulator.periodic(schedule, guess, lead_in_s)
        self.state_error = day.before_end(lead_in_s).scaled_by(planned, -1)
        return day

    @cached_property
    def _lead_in_steps(self) -> int:
        """None where a part has no source: it keeps the gas that it starts with, error and all."""
        problem, timeline = self._program.problem, self._program.timeline
        if problem.network.floating or FLOW in problem.controls.values():
            return 0
        return min(round(_LEAD_IN_S / timeline.step_s), timeline.intervals // 4)

    def attempt(
        self, trial: Trial, solution: Solution, day: SimulatedDay | None, round: int
    ) -> Attempt:
        problem, x = self._program.problem, solution.iterate.x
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
        if self._progress is not silent:
            work = f"{trial.stage.name}, round {round}: {solution.iterations} iterations"
            self._progress(f"{work}, {_in_words(verdict)}")
        solved = Solved(trial, solution, cost - self._program.cost(x), self.state_error)
        return Attempt(status, solved, verdict, costs, round, verdict.excess if verdict else np.inf)

    def _keeps_linepack(self, day: SimulatedDay, x: Floats) -> bool:
        """Whether each zone ends with its target, unless the program found that it cannot."""
        if not (start := self._program.problem.start):
            return True
        met = start.shares_kept(day.snapshot(-1)) >= start.targets - END_TOLERANCE
        given_up = ~start.firm & (x[self._program.linepack_deficits] > END_TOLERANCE / 2)
        return bool((met | given_up).all())


def _in_words(verdict: Verdict | None) -> str:
    if not verdict:
        return "no schedule that the simulation can follow"
    crossed = f"limits crossed: {len(verdict.violations)}"
    limits = "within limits" if verdict.within_limits else crossed
    return f"{verdict.day.energy_j / 3.6e9:.2f} MWh, {limits}"
