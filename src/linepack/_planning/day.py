"""A day's plan, whatever its start and its demand: as asked if it can be, and else the nearest.

Start reading here. `stages` plans one problem, `grids` picks its steps, `planner` runs the rounds
on a grid, and `repair` says what each next round tries.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from linepack._elements.system import System
from linepack._network.objective import most_gas
from linepack._network.trades import TRADES, curtailments
from linepack._planning.attempt import Status
from linepack._planning.easing import Easing, easings
from linepack._planning.options import PlanOptions
from linepack._planning.recovery import fails_later, own_part, recoveries
from linepack._planning.stages import Stages, in_stages
from linepack._planning.verdict import Verdict
from linepack._planning.warm_start import WarmStart
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.band import simulator_for


@dataclass(frozen=True, eq=False)
class Outcome:
    """`verdict` is against the case's own limits, whatever margin or relaxation the plan had.

    `status` also counts a start outside the limits, and curtailment.
    """

    status: Status
    stages: Stages
    verdict: Verdict | None
    rounds: int
    # What to widen, if that was looked for because no curtailment helps.
    easings: Sequence[Easing] | None = None
    # The verdict without what the start alone causes.
    own: Verdict | None = None

    @property
    def problem(self) -> Problem:
        return self.stages.program.problem

    @property
    def is_sound(self) -> bool:
        """Whether the plan does all that its own problem asked."""
        return self.stages.final.status == "verified"

    @property
    def is_curtailed(self) -> bool:
        """Whether it is a plan for less gas, and safe to follow."""
        is_safe = self.is_sound and bool(self.own and self.own.within_limits)
        return is_safe and self.status == "infeasible"


def plan_day(problem: Problem, options: PlanOptions, warm: WarmStart | None = None) -> Outcome:
    warm = warm if warm and warm.suits(problem) else None
    meshes = [problem.start.state.mesh] if problem.start else []
    # In a run, the fine cells that one trip needs would slow every plan after it.
    meshes += [warm.simulated_on] if warm and not options.is_rolling else []
    simulator = simulator_for(problem.system, problem.band, *meshes)
    return _conceding(problem, options, simulator, warm)


def _conceding(
    problem: Problem, options: PlanOptions, simulator: AdaptiveSimulator, warm: WarmStart | None
) -> Outcome:
    failed = None
    for variant, is_last in _concessions(problem, options, simulator):
        if failed and not is_last and fails_later(failed, variant.limits):
            continue
        stages = in_stages(
            variant, options, simulator, warm, may_retry=is_last and options.may_retry
        )
        status, verdict = stages.final.status, stages.final.verdict
        failed = verdict
        if verdict and variant.limits is not problem.limits:
            verdict = Verdict(problem.limits, verdict.day)
        own = verdict and own_part(problem, verdict, simulator)
        if status == "verified" and own and not own.within_limits:
            status = "unverified"
        if status == "infeasible" and verdict and verdict.doubt and not verdict.crossed:
            status = "unverified"  # Only a numerical error is in the way.
        # A margin is not worth a limit.
        if (status if variant.limits.margin_pa else stages.final.status) == "verified":
            break
    return Outcome(status, stages, verdict, simulator.runs, own=own)


def _concessions(
    problem: Problem, options: PlanOptions, simulator: AdaptiveSimulator
) -> Iterator[tuple[Problem, bool]]:
    """From the most that could be asked to the least: with the margin, and then without.

    With each: whether it is the last.
    """
    margins = [problem.limits.tightened(options.tighten_pa)] if options.tighten_pa else []
    for limits in (*margins, problem.limits):
        variant = replace(problem, limits=limits)
        ways = recoveries(variant, options, simulator)
        for way in ways:
            relaxed = replace(variant, limits=limits.relaxed(way)) if way else variant
            yield relaxed, way is ways[-1] and not limits.margin_pa


def diagnose(unmet: Outcome, options: PlanOptions) -> Outcome:
    """The plan with the least curtailment. If that is not sound, the failed one, and a fix."""
    options.progress("The demand cannot be met: finding the least curtailment")
    problem, old = unmet.problem, unmet.problem.network
    trades = curtailments(old.case, old.trades)
    system = System(old.case, periodic=old.periodic, trades=trades, in_money=old.in_money)
    limits = system.limits.as_simulated()
    curtailing = replace(problem, system=system, objective=most_gas(system.network), limits=limits)
    meshes = [problem.start.state.mesh] if problem.start else []
    simulator = AdaptiveSimulator(system, *meshes)
    least = _conceding(curtailing, replace(options, smoothing=0.0, tighten_pa=0.0), simulator, None)
    stages, rounds = least.stages, unmet.rounds + simulator.runs
    if not (least.is_sound and stages.final.verdict):
        options.progress("No curtailment helps: finding the limits to widen")
        simulator = AdaptiveSimulator(problem.system, *meshes)
        as_stated = replace(problem, limits=problem.system.limits)
        found = easings(as_stated, options, simulator, unmet.verdict)
        return replace(unmet, rounds=rounds + simulator.runs, easings=found)
    verdict = Verdict(system.limits, stages.final.verdict.day)
    traded = verdict.day.schedule.draws.get(TRADES)
    cuts = traded and traded.flows[:, [trade.curtails for trade in trades]].any()
    if cuts:
        return replace(least, status="infeasible", verdict=verdict, rounds=rounds)
    own = own_part(replace(curtailing, limits=system.limits), verdict, simulator)
    met: Status = "verified" if own.within_limits else "unverified"
    return Outcome(met, stages, verdict, rounds, own=own)
