"""Which grid to plan on: the last plan's, the usual one, and finer ones where a day needs them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from linepack._network.mesh import Mesh, cells_of_length
from linepack._network.network import Network
from linepack._network.series import interpolate_rows
from linepack._network.size import require_grid_within_limit
from linepack._planning.attempt import NEGLIGIBLE_POWER, Attempt
from linepack._planning.idling import with_running_chosen
from linepack._planning.options import PlanOptions
from linepack._planning.planner import Planner
from linepack._planning.repair import NEAR_MISS
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import DayProgram
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator

# Set points by the hour, or by the quarter for a sudden draw; from a day's worth to a month's.
_STEP_S, _FINE_STEP_S, _FEWEST_STEPS, _MOST_STEPS = 3600.0, 900.0, 24, 744
# Steady flow is exact on any mesh, and repair takes care of the rest.
_CELL_M, _FINE_CELL_M = 40e3, 20e3
# Where each is a small share of the network, cells may be this long at no cost in energy.
_LONG_CELL_M, _LONG_CELL_SHARE = 60e3, 1 / 16
# A change is sudden if lines between the knots miss it by this share of its size, and by more than
# this share of the throughput.
_MISSED_SHARE, _SMALL_FLOW = 0.35, 1e-3
# The share of the energy that a schedule may lose by being made of straight pieces.
_ACCEPTED_LOSS = 0.005
# A finer grid is worth more time to find a plan at all than to save a little of its energy.
_MOST_VARIABLES_TO_SAVE, _MOST_VARIABLES_TO_RETRY = 30_000, 300_000


def least_cost(
    problem: Problem,
    options: PlanOptions,
    simulator: AdaptiveSimulator,
    warm: WarmStart | None,
    may_retry: bool,
) -> tuple[Planner, Attempt]:
    """Stage 1 on the first grid that gives a verified plan. Finer ones only if it `may_retry`."""

    def with_all_it_needs(planner: Planner) -> tuple[Planner, Attempt]:
        """Again on the same grid, with rows for the remote limits that turn out to bind."""
        while (attempt := planner.least_cost()).overlooked:
            old = planner.program
            wider = old.problem.enforcing(attempt.overlooked)
            planner = Planner(
                DayProgram(old.mesh, wider, old.timeline.intervals), options, simulator
            )
        return planner, attempt

    if warm and (program := _as_before(problem, warm, options.steps)):
        planner = Planner(program, options, simulator, warm)
        if (attempt := planner.least_cost()).will_do:
            return planner, attempt
    # From cold: the last plan's repairs may not suit this day, or its solution lead astray.
    problem = with_running_chosen(problem, options, lambda each: first_program(each, options.steps))
    planner = Planner(first_program(problem, options.steps), options, simulator)
    if idle := planner.without_compression():
        return planner, idle
    planner, attempt = with_all_it_needs(_suited_to_the_day(planner, options, simulator))
    for remedy in GRID_REMEDIES if may_retry and not options.steps else ():
        if not attempt.will_do and (program := remedy(planner.program, attempt)):
            retried = with_all_it_needs(Planner(program, options, simulator))
            # A solver that fails on a finer grid takes nothing from what the last one showed.
            if (attempt.status, retried[1].status) == ("infeasible", "failed"):
                break
            planner, attempt = retried
    return planner, attempt


def quarter_hours(program: DayProgram, _: Attempt) -> DayProgram | None:
    """When some flow changes well within a step, so that the program cannot see it coming.

    Or when a station must close, which it does for whole steps.
    """
    network, knots = program.network, program.timeline.knots
    factor = fine_steps(network) / program.timeline.intervals
    if factor <= 1 or factor * program.layout.variables.count > _MOST_VARIABLES_TO_RETRY:
        return None
    flows = network.withdrawals(network.corner_times)
    missed = flows - interpolate_rows(knots, network.withdrawals(knots), network.corner_times)
    allowed = _MISSED_SHARE * np.ptp(flows, axis=0) + _SMALL_FLOW * network.typical_flow
    closes = program.problem.system.stations.closed_intervals(knots).any()
    is_sudden = closes or (np.abs(missed) > allowed).any()
    return _program(program.problem, fine_steps(network)) if is_sudden else None


def finer_grid(program: DayProgram, attempt: Attempt) -> DayProgram | None:
    """When repair did not succeed, or the program was infeasible only narrowly or after repair."""
    is_narrow = attempt.excess < NEAR_MISS
    is_clear = attempt.status == "infeasible" and not is_narrow and attempt.round == 1
    return None if is_clear else _halved(program)


def still_finer_grid(program: DayProgram, attempt: Attempt) -> DayProgram | None:
    """When what is still missed is no more than a grid's error, which halving has quartered."""
    is_narrow = attempt.excess < NEAR_MISS / 4
    return _halved(program) if is_narrow or attempt.status == "unverified" else None


GRID_REMEDIES: list[Callable[[DayProgram, Attempt], DayProgram | None]] = [
    *(quarter_hours, finer_grid, still_finer_grid),
]


def first_program(problem: Problem, steps: int | None) -> DayProgram:
    return _program(problem, steps or _usual_steps(problem))


def fine_steps(network: Network) -> int:
    """The steps for a sudden draw, which needs more than a day's demand does."""
    return _step_count(network.case.horizon_s / _FINE_STEP_S)


def _usual_steps(problem: Problem) -> int:
    return _step_count(problem.network.case.horizon_s / _STEP_S - 1e-9)


def _step_count(wanted: float) -> int:
    return min(max(math.ceil(wanted), _FEWEST_STEPS), _MOST_STEPS)


def _program(problem: Problem, steps: int, cell_m: float | None = None) -> DayProgram:
    network = problem.network
    require_grid_within_limit(network.case, _LONG_CELL_M, steps)
    usual_m = min(max(_LONG_CELL_SHARE * network.conduits.lengths.sum(), _CELL_M), _LONG_CELL_M)
    return DayProgram(Mesh(network, cells_of_length(network, cell_m or usual_m)), problem, steps)


def _halved(program: DayProgram) -> DayProgram | None:
    if program.layout.variables.count > _MOST_VARIABLES_TO_RETRY:
        return None
    return _program(program.problem, 2 * program.timeline.intervals, _FINE_CELL_M)


def _as_before(problem: Problem, warm: WarmStart, steps: int | None) -> DayProgram | None:
    """The program on the grid that the last plan ended on, if that plan's solution fits it."""
    old = warm.program
    steps = steps or round(problem.network.case.horizon_s / old.timeline.step_s)
    if not _FEWEST_STEPS / 2 <= steps <= 4 * _MOST_STEPS:
        return None
    problem = problem.enforcing(old.problem.limits.enforced)
    program = DayProgram(Mesh(problem.network, old.mesh.cell_counts), problem, steps, like=old)
    return program if warm.fits(program) else None


def _suited_to_the_day(
    first: Planner, options: PlanOptions, simulator: AdaptiveSimulator
) -> Planner:
    """The usual steps are multiplied if that would save energy. A fine grid learns from them."""
    problem = first.program.problem
    if not options.steps:
        steps = first.program.timeline.intervals * (factor := _worthwhile_refinement(first))
        return first if factor == 1 else first.refined(_program(problem, steps))
    if options.steps < 4 * _usual_steps(problem) or problem.network.trades:
        return first
    # A whole solve on the usual grid takes about as long as one iteration on this.
    return Planner(first_program(problem, None), options, simulator).refined(first.program)


def _worthwhile_refinement(planner: Planner) -> int:
    """By what factor to multiply the steps, so that the schedule's straight pieces cost little.

    They lose about half the squared bends of the ratios, and a third as much with twice the steps.
    Where a flow jumps they lose twice that, as the best schedule then has corners between its rows.
    """
    program, solution = planner.program, planner.first_solution[1]
    if solution.outcome != "optimal" or program.network.trades:
        return 1
    ratios = solution.iterate.x[program.layout.variables[program.problem.system.stations.ratio]]
    bends = np.roll(ratios, 1, axis=0) - 2 * ratios + np.roll(ratios, -1, axis=0)
    bends = bends if program.timeline.periodic else bends[1:-1]  # Only a periodic day wraps round.
    power = max(program.mean_power(solution.iterate.x), NEGLIGIBLE_POWER)
    factor, loss = 1, float((bends**2).sum() / (2 * power * program.timeline.intervals))
    loss *= 2 if program.network.jumps_s else 1
    most = min(4.0, _MOST_VARIABLES_TO_SAVE / program.layout.variables.count)
    while loss > _ACCEPTED_LOSS and 2 * factor <= most:
        factor, loss = 2 * factor, loss / 3
    return factor
