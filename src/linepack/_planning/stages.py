"""The course of a plan: least cost, on a finer grid if need be, and then smoothness."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linepack._network.mesh import Mesh, cells_of_length
from linepack._network.network import Network
from linepack._network.series import interpolate_rows
from linepack._network.size import require_grid_within_limit
from linepack._planning.memory import Memory
from linepack._planning.planner import NEAR_MISS, Attempt, Planner, Progress
from linepack._program.day import DayProgram
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain

_STEP_S, _FEWEST_STEPS, _MOST_STEPS = 3600.0, 24, 744
_FINE_STEP_S = 900.0
# A change is sudden if lines between the knots miss it by this share of its size, and by more than
# this share of the throughput.
_MISSED_SHARE, _SMALL_FLOW = 0.35, 1e-3
# Steady flow is exact on any mesh, and repair takes care of the rest.
_CELL_M = 40e3
_REFINEMENTS = 2
_ACCEPTED_LOSS = 0.005
# A finer grid is worth more time to find a plan at all than to save a little of its energy.
_MOST_VARIABLES_TO_SAVE, _MOST_VARIABLES_TO_RETRY = 30_000, 300_000
# Ratios that vary by less than this over the horizon are as smooth as anyone could set them.
_FLAT = 1e-4
# Where compression is a smaller share of the money at stake, stage 2 has no budget to speak of.
_LEAST_COMPRESSION_SHARE = 0.02


@dataclass(frozen=True)
class Means:
    """How to plan. Steps that are given are kept."""

    solvers: SolverChain
    progress: Progress
    smoothing: float = 0.0
    steps: int | None = None


@dataclass(frozen=True, eq=False)
class Staged:
    """Stage 1, and the attempt that is the plan. `unsmoothed` if stage 2 was tried in vain."""

    program: DayProgram
    first: Attempt
    final: Attempt
    unsmoothed: bool
    memory: Memory


def first_program(problem: Problem, steps: int | None) -> DayProgram:
    return _program(problem, steps or _usual_steps(problem), _CELL_M)


def _usual_steps(problem: Problem) -> int:
    return _step_count(problem.network.case.horizon_s / _STEP_S - 1e-9)


def _step_count(wanted: float) -> int:
    return min(max(math.ceil(wanted), _FEWEST_STEPS), _MOST_STEPS)


def _program(problem: Problem, steps: int, cell_m: float) -> DayProgram:
    require_grid_within_limit(problem.network.case, _CELL_M, steps)
    return DayProgram(
        Mesh(problem.network, cells_of_length(problem.network, cell_m)), problem, steps
    )


def in_stages(
    problem: Problem,
    means: Means,
    simulator: AdaptiveSimulator,
    memory: Memory | None = None,
    *,
    may_retry: bool = True,
) -> Staged:
    """`may_retry` is whether a finer grid is worth trying where no plan is found."""

    def planner_of(program: DayProgram, memory: Memory | None = None) -> Planner:
        return Planner(program, means.solvers, simulator, means.progress, memory)

    warm = _as_before(problem, memory, means.steps) if memory else None
    planner = planner_of(warm, memory) if warm else None
    if not (planner and (first := planner.least_cost()).status == "verified"):
        planner, first = _from_cold(problem, means.steps, planner_of, may_retry)

    final, unsmoothed = first, False
    if means.smoothing > 0 and first.status == "verified" and _may_be_smoothed(planner, first):
        second = planner.smoothest(first, means.smoothing)
        if second.status == "verified" and _roughness(planner, second) < _roughness(planner, first):
            final = second
        unsmoothed = final is first
    smoothed = None if final is first else final.solved
    memory = Memory(planner.program, first.solved, smoothed, simulator.mesh)
    return Staged(planner.program, first, final, unsmoothed, memory)


def _as_before(problem: Problem, memory: Memory, steps: int | None) -> DayProgram | None:
    """The program on the grid that the last plan ended on, if that plan's solution fits it."""
    old = memory.program
    steps = steps or round(problem.network.case.horizon_s / old.timeline.step_s)
    if not _FEWEST_STEPS / 2 <= steps <= 4 * _MOST_STEPS:
        return None
    program = DayProgram(Mesh(problem.network, old.mesh.cell_counts), problem, steps, like=old)
    return program if memory.fits(program) else None


def _from_cold(
    problem: Problem,
    given_steps: int | None,
    planner_of: Callable[[DayProgram], Planner],
    may_retry: bool,
) -> tuple[Planner, Attempt]:
    planner = planner_of(first_program(problem, given_steps))
    steps = planner.program.timeline.intervals
    if steps >= 4 * _usual_steps(problem) and not problem.network.trades:
        # A whole solve on the usual grid takes about as long as one iteration on this.
        planner.weigh_roughness_as(planner_of(first_program(problem, None)))
    if not given_steps and (factor := _worthwhile_refinement(planner)) > 1:
        planner = planner_of(_program(problem, steps := factor * steps, _CELL_M))
    first = planner.least_cost()
    may_retry &= not given_steps
    if may_retry and first.status != "verified" and _misses_sudden_changes(planner.program):
        planner = planner_of(_program(problem, steps := fine_steps(problem.network), _CELL_M))
        first = planner.least_cost()
    for refinement in range(_REFINEMENTS if may_retry else 0):
        too_large = planner.program.layout.variable_count > _MOST_VARIABLES_TO_RETRY
        if too_large or not _may_gain_from_refining(first, refinement):
            break
        planner = planner_of(_program(problem, steps := 2 * steps, _CELL_M / 2))
        first = planner.least_cost()
    return planner, first


def _worthwhile_refinement(planner: Planner) -> int:
    """By what factor to multiply the steps, so that the schedule's coarseness costs little."""
    factor, loss = 1, planner.coarseness()
    variables = planner.program.layout.variable_count
    while (
        loss > _ACCEPTED_LOSS and factor < 4 and 2 * factor * variables <= _MOST_VARIABLES_TO_SAVE
    ):
        factor, loss = 2 * factor, loss / 3
    return factor


def fine_steps(network: Network) -> int:
    """The steps for a sudden draw, which needs more than a day's demand does."""
    return _step_count(network.case.horizon_s / _FINE_STEP_S)


def _misses_sudden_changes(program: DayProgram) -> bool:
    """Whether some flow changes well within a step, and a finer grid is within reach."""
    network, knots = program.network, program.layout.knots
    factor = fine_steps(network) / program.timeline.intervals
    if factor <= 1 or factor * program.layout.variable_count > _MOST_VARIABLES_TO_RETRY:
        return False
    flows = network.withdrawals(network.corner_times)
    missed = flows - interpolate_rows(knots, network.withdrawals(knots), network.corner_times)
    allowed = _MISSED_SHARE * np.ptp(flows, axis=0) + _SMALL_FLOW * network.typical_flow
    return bool((np.abs(missed) > allowed).any())


def _may_gain_from_refining(attempt: Attempt, refinement: int) -> bool:
    if attempt.status == "infeasible":
        # The grid's error falls about fourfold with each refinement.
        excess = attempt.verdict.excess if attempt.verdict else math.inf
        return excess < NEAR_MISS / 4**refinement or (attempt.after_repair and not refinement)
    return attempt.status == "unverified" or (attempt.status == "failed" and not refinement)


def _may_be_smoothed(planner: Planner, attempt: Attempt) -> bool:
    """Where no energy is spent, stage 1 has already minimized roughness alone."""
    program, x = planner.program, attempt.iterate.x
    costs = np.abs(program.mean_costs(x))
    spends = attempt.energy_j > 0 and program.mean_power(x) > 0
    spends &= costs[0] > _LEAST_COMPRESSION_SHARE * costs.sum() and attempt.costs.compression != 0
    return bool(spends and (np.ptp(program.ratios_on_knots(x), axis=0) > _FLAT).any())


def _roughness(planner: Planner, attempt: Attempt) -> float:
    return planner.program.roughness(attempt.iterate.x)
