"""A day's plan, whatever its start and its demand: as asked if it can be, and else the nearest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from linepack._network.aim import most_gas
from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._network.trades import curtailments
from linepack._planning.memory import Memory
from linepack._planning.planner import Status
from linepack._planning.recovery import ways_back
from linepack._planning.stages import Means, Staged, in_stages
from linepack._planning.verdict import Verdict
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator


@dataclass(frozen=True, eq=False)
class Outcome:
    """`verdict` is against the case's own limits, whatever margin or allowance the plan had.

    `staged.final.status` is "verified" if the plan does all that was asked of it; `status` also
    counts a start outside the limits, and curtailment.
    """

    status: Status
    staged: Staged
    verdict: Verdict | None
    rounds: int

    @property
    def problem(self) -> Problem:
        return self.staged.program.problem

    @property
    def is_sound(self) -> bool:
        return self.staged.final.status == "verified"


def plan_day(
    problem: Problem, means: Means, memory: Memory | None = None, margin_pa: float = 0.0
) -> Outcome:
    memory = memory if memory and memory.suits(problem) else None
    meshes = [problem.start.state.mesh] if problem.start else []
    meshes += [memory.simulated_on] if memory else []
    simulator, limits = AdaptiveSimulator(problem.network, problem.limits, *meshes), problem.limits
    for variant, never_worse, is_last in _variants(problem, means, simulator, margin_pa):
        staged = in_stages(variant, means, simulator, memory, may_retry=is_last)
        status, verdict = staged.final.status, staged.final.verdict
        if verdict and variant.limits is not limits:
            verdict = Verdict(limits, verdict.day)
        if status == "verified" and verdict and not (verdict.within_limits or never_worse):
            status = "unverified"
        if staged.final.status == "verified":
            break
    return Outcome(status, staged, verdict, simulator.runs)


def _variants(
    problem: Problem, means: Means, simulator: AdaptiveSimulator, margin_pa: float
) -> Iterator[tuple[Problem, bool, bool]]:
    """From the most that could be asked to the least.

    With each: whether it lets nothing get worse than it starts, and whether it is the last.
    """
    for limits in [problem.limits.tightened(margin_pa)] * bool(margin_pa) + [problem.limits]:
        variant = replace(problem, limits=limits)
        ways = ways_back(variant, means, simulator) if problem.start else [({}, True)]
        for way in ways:
            allowances, never_worse = way
            eased = replace(variant, limits=limits.eased(allowances)) if allowances else variant
            is_last = way is ways[-1] and not limits.margin_pa
            yield eased, never_worse and not limits.margin_pa, is_last


def diagnose(unmet: Outcome, means: Means) -> Outcome:
    """The plan with the least curtailment. If that is not sound, the plan that failed."""
    means.progress("The demand cannot be met: finding the least curtailment")
    problem, old = unmet.problem, unmet.problem.network
    network = Network(old.case, periodic=old.periodic, trades=curtailments(old.case, old.trades))
    limits = Limits(network)
    eased = limits.eased(problem.limits.allowances)
    curtailing = replace(problem, aim=most_gas(network), limits=eased)
    simulator = AdaptiveSimulator(
        network, limits, *([problem.start.state.mesh] if problem.start else [])
    )
    staged = in_stages(curtailing, replace(means, smoothing=0.0), simulator)
    rounds = unmet.rounds + simulator.runs
    if staged.final.status != "verified" or not staged.final.verdict:
        return replace(unmet, rounds=rounds)
    verdict = Verdict(limits, staged.final.verdict.day)
    traded = verdict.day.schedule.traded
    cuts = traded and traded.flows[:, [trade.curtails for trade in network.trades]].any()
    met: Status = "verified" if verdict.within_limits else "unverified"
    return Outcome("infeasible" if cuts else met, staged, verdict, rounds)
