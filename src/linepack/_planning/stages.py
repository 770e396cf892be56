"""The course of a plan: least energy, on a finer grid if need be, and then smoothness."""

from __future__ import annotations

import math
from dataclasses import dataclass

from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._planning.planner import Planner, Progress, Status
from linepack._planning.verdict import Verdict
from linepack._solver.chain import SolverChain

_STEP_S, _FEWEST_STEPS, _MOST_STEPS = 3600.0, 24, 744


@dataclass(frozen=True)
class Result:
    status: Status
    verdict: Verdict | None
    first_energy_j: float
    steps: int
    rounds: int
    warnings: tuple[str, ...] = ()


def plan_day(
    network: Network,
    limits: Limits,
    smoothing: float,
    steps: int | None,
    solvers: SolverChain,
    progress: Progress,
) -> Result:
    hours = math.ceil(network.case.horizon_s / _STEP_S - 1e-9)
    steps = steps or min(max(hours, _FEWEST_STEPS), _MOST_STEPS)
    planner = Planner(network, limits, steps, solvers, progress)
    first = final = planner.least_energy(planner.steady_start())
    if first.status == "verified" and smoothing > 0 and first.energy_j>0 and planner._program.roughness(first.iterate.x)>1e-8:
        final = planner.smoothest(first, smoothing)
    return Result(final.status, final.verdict, first.energy_j, steps, planner.simulations)
