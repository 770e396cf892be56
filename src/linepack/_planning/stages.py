"""The course of a plan: least energy, on a finer grid if need be, and then smoothness."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from linepack._model.profile import Profile
from linepack._network.limits import Limits
from linepack._network.mesh import Mesh, cells_of_length
from linepack._network.network import Network
from linepack._network.size import require_grid_within_limit
from linepack._planning.obstacles import Obstacle, obstacles
from linepack._planning.planner import NEAR_MISS, Attempt, Planner, Progress, Status
from linepack._planning.verdict import Verdict
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain

_STEP_S, _FEWEST_STEPS, _MOST_STEPS = 3600.0, 24, 744
# Steady flow is exact on any mesh, and repair takes care of the rest.
_CELL_M = 40e3
_REFINEMENTS = 2
_ACCEPTED_LOSS = 0.005
# A finer grid is worth more time to find a plan at all than to save a little of its energy.
_MOST_VARIABLES_TO_SAVE, _MOST_VARIABLES_TO_RETRY = 30_000, 300_000
# Ratios that vary by less than this over the horizon are as smooth as anyone could set them.
_FLAT = 1e-4


@dataclass(frozen=True)
class Result:
    status: Status
    verdict: Verdict | None
    first_energy_j: float
    steps: int
    rounds: int
    warnings: tuple[str, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()


def plan_day(
    network: Network,
    limits: Limits,
    smoothing: float,
    given_steps: int | None,
    control: int,
    solvers: SolverChain,
    progress: Progress,
) -> Result:
    hours = math.ceil(network.case.horizon_s / _STEP_S - 1e-9)
    steps = given_steps or min(max(hours, _FEWEST_STEPS), _MOST_STEPS)
    require_grid_within_limit(network.case, _CELL_M, steps)
    simulator = AdaptiveSimulator(network, limits)

    def on_grid(steps: int, cell_m: float) -> Planner:
        mesh = Mesh(network, cells_of_length(network, cell_m))
        return Planner(mesh, limits, steps, control, solvers, simulator, progress)

    planner = on_grid(steps, _CELL_M)
    if not given_steps and (factor := _worthwhile_refinement(planner)) > 1:
        planner = on_grid(steps := factor * steps, _CELL_M)
    first = planner.least_energy()
    for refinement in range(0 if given_steps else _REFINEMENTS):
        too_large = planner.program.layout.variable_count > _MOST_VARIABLES_TO_RETRY
        if too_large or not _may_gain_from_refining(first, refinement):
            break
        planner = on_grid(steps := 2 * steps, _CELL_M / 2)
        first = planner.least_energy()

    final = first
    warnings: tuple[str, ...] = ()
    if smoothing > 0 and first.status == "verified" and _is_rough(planner, first):
        second = planner.smoothest(first, smoothing)
        if second.status == "verified" and _roughness(planner, second) < _roughness(planner, first):
            final = second
        else:
            warnings = (
                "No smoother schedule could be verified within the allowance, so this is the "
                "least-energy one.",
            )
    in_the_way = obstacles(planner.program, first.iterate) if first.status == "infeasible" else ()
    status, rounds = final.status, simulator.runs
    if status != "verified" and (stopping := _stopping_stations(network)):
        status = "unverified" if final.verdict else "failed"
        warnings = (
            f"The flow or power of {', '.join(map(repr, stopping))} must be zero for a time. "
            "Ratios cannot hold a station at a standstill under pressure, so a way to meet this "
            "day may exist. Try one with simulate --control flow.",
        )
    return Result(status, final.verdict, first.energy_j, steps, rounds, warnings, in_the_way)


def _stopping_stations(network: Network) -> list[str]:
    return [
        station.name
        for station, _, _ in network.links.stations.working()
        if any(
            isinstance(limit, Profile) and min(limit.values) == 0 < max(limit.values)
            for limit in (station.power_max_w, station.flow_max_kg_s)
        )
    ]


def _worthwhile_refinement(planner: Planner) -> int:
    """By what factor to multiply the steps, so that the schedule's coarseness costs little."""
    factor, loss = 1, planner.coarseness()
    variables = planner.program.layout.variable_count
    while (
        loss > _ACCEPTED_LOSS and factor < 4 and 2 * factor * variables <= _MOST_VARIABLES_TO_SAVE
    ):
        factor, loss = 2 * factor, loss / 3
    return factor


def _may_gain_from_refining(attempt: Attempt, refinement: int) -> bool:
    if attempt.status == "infeasible":
        # The grid's error falls about fourfold with each refinement.
        excess = attempt.verdict.excess if attempt.verdict else math.inf
        return excess < NEAR_MISS / 4**refinement or (attempt.after_repair and not refinement)
    return attempt.status == "unverified" or (attempt.status == "failed" and not refinement)


def _is_rough(planner: Planner, attempt: Attempt) -> bool:
    """Where no energy is spent, stage 1 has already minimized roughness alone."""
    program, x = planner.program, attempt.iterate.x
    spends = attempt.energy_j > 0 and program.mean_power(x) > 0
    return spends and bool((np.ptp(x[program.layout.ratios], axis=0) > _FLAT).any())


def _roughness(planner: Planner, attempt: Attempt) -> float:
    return planner.program.roughness(attempt.iterate.x)
