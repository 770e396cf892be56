"""The course of a plan: least cost, and then smoothness."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from linepack._network.objective import COMPRESSION
from linepack._planning import grids
from linepack._planning.attempt import Attempt
from linepack._planning.options import PlanOptions
from linepack._planning.planner import Planner
from linepack._planning.repair import SMALL_MISS
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import DayProgram
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator

# Ratios that vary by less than this over the horizon are as smooth as anyone could set them.
_FLAT = 1e-4
# Where compression is a smaller share of the money at stake, stage 2 has no budget to speak of.
_LEAST_COMPRESSION_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Stages:
    """Stage 1, and the attempt that is the plan. `unsmoothed` if stage 2 was tried in vain."""

    program: DayProgram
    first: Attempt
    final: Attempt
    unsmoothed: bool
    warm_start: WarmStart


def in_stages(
    problem: Problem,
    options: PlanOptions,
    simulator: AdaptiveSimulator,
    warm: WarmStart | None = None,
    *,
    may_retry: bool = True,
) -> Stages:
    """`may_retry` is whether a finer grid is worth trying where no plan is found.

    The rounds are steered by drafts, and only their outcome is simulated at full accuracy. A day
    that is too near its limits for drafts to tell is planned again without them.
    """
    drafts = simulator.for_drafts()
    planner, drafted = _both_stages(problem, options, drafts, warm, may_retry)
    proof = planner.proven(drafted.final, simulator)
    simulator.runs += drafts.runs
    if proof.status != "verified" and not _agree_on_failure(drafted.final, proof):
        return _both_stages(problem, options, simulator, warm, may_retry)[1]
    first = proof if drafted.final is drafted.first else drafted.first
    warm = replace(drafted.warm_start, simulated_on=simulator.mesh)
    return replace(drafted, first=first, final=proof, warm_start=warm)


def _agree_on_failure(draft: Attempt, proof: Attempt) -> bool:
    is_clear = min(draft.excess, proof.excess) >= SMALL_MISS
    return is_clear and not draft.will_do and bool(draft.verdict) == bool(proof.verdict)


def _both_stages(
    problem: Problem,
    options: PlanOptions,
    simulator: AdaptiveSimulator,
    warm: WarmStart | None,
    may_retry: bool,
) -> tuple[Planner, Stages]:
    planner, first = grids.least_cost(problem, options, simulator, warm, may_retry)
    program, final, unsmoothed = planner.program, first, False
    if options.smoothing > 0 and first.will_do and _may_be_smoothed(program, first):
        second = planner.smoothest(first)
        if second.overlooked:
            wider = program.problem.enforcing(second.overlooked)
            return _both_stages(wider, options, simulator, None, may_retry)
        before, after = (program.roughness(each.iterate.x) for each in (first, second))
        final = second if second.will_do and after < before else first
        unsmoothed = final is first
    smoothed = None if final is first else final.solved
    warm = WarmStart(program, first.solved, smoothed, simulator.mesh)
    return planner, Stages(program, first, final, unsmoothed, warm)


def _may_be_smoothed(program: DayProgram, attempt: Attempt) -> bool:
    """Where no energy is spent, stage 1 has already minimized roughness alone."""
    x, costs = attempt.iterate.x, program.mean_costs(attempt.iterate.x)
    spends = attempt.energy_j > 0 and program.mean_power(x) > 0 and attempt.compression_cost != 0
    matters = abs(costs[COMPRESSION]) > _LEAST_COMPRESSION_SHARE * sum(map(abs, costs.values()))
    return bool(spends and matters and (np.ptp(program.smoothed_on_knots(x), axis=0) > _FLAT).any())
