"""`optimize`."""

from __future__ import annotations

import math
import time

from linepack._api.arguments import (
    Progress,
    reporting,
    require_case,
    require_number,
    require_one_of,
)
from linepack._api.published import given, optimize_as_published, refuse_paper_options
from linepack._errors import InputError
from linepack._model.case import Case, require_periodic
from linepack._network.conflicts import require_consistent
from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._network.schedule import CONTROLS, FLOW
from linepack._planning.stages import plan_day
from linepack._planning.verdict import PRESSURE_TOLERANCE_PA
from linepack._report.findings import JOULES_PER_MWH, obstacle_entry
from linepack._report.plan import Plan, make_plan
from linepack._solver.chain import SOLVERS, SolverChain

_FEWEST_STEPS, _MOST_STEPS = 4, 10_000
_SMOOTHING = 0.01
_METHODS = ("linepack", "paper", "pseudospectral")

MESSAGES = {
    "verified": "Simulated with exactly this schedule, every limit holds.",
    "unverified": "The simulation of this schedule crosses a limit: do not use it. Try more steps.",
    "infeasible": (
        "No schedule was found that meets the demand within the limits. The search is local, so "
        "this is strong evidence, not proof. Lower the demand or widen the limits."
    ),
    "failed": "No solver found a schedule that can be simulated. Try another number of steps.",
}


def optimize(
    case: Case,
    *,
    smoothing: float | None = None,
    steps: int | None = None,
    solver: str | None = None,
    control: str = "ratio",
    method: str = "linepack",
    tighten_pa: float | None = None,
    cell_length_m: float | None = None,
    cost_exponent: float | None = None,
    weight: float | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan the compressors over a periodic horizon, and verify the plan by simulation.

    Args:
        smoothing: the share of the least energy that may be spent on a smoother schedule. The
            default is 0.01.
        steps: the number of equal intervals of the schedule. The default is one an hour, and at
            least 24; it is raised where that is too coarse for the day.
        solver: "linepack", the default, with IPOPT behind it should it fail; or "ipopt".
        control: what the stations are run by between the rows of the schedule, and so what the
            plan is verified under: "ratio", or "discharge" pressure.
        method: "linepack"; "paper", the method of Mak et al. (ACC 2016) as published; or
            "pseudospectral", its comparator. These two run on IPOPT, take 24 steps unless told
            otherwise, and make no repairs. Only they take the next four options.
        tighten_pa: how far inside every pressure limit to plan. The default is 0.
        cell_length_m: the longest cell of a pipe. The default is 10 km.
        cost_exponent: the power of the ratio in the cost. The default is the physical (γ − 1)/γ.
        weight: μ, to minimize C₁ + μ C₂ in one stage, in place of `smoothing`.
        progress: called with a line of text at each step of the work.

    Returns:
        A plan, whatever the outcome. Rely on it only if its status is "verified".
    """
    began = time.perf_counter()
    require_case(case)
    require_one_of("method", method, _METHODS)
    require_one_of("control", control, CONTROLS[:FLOW] if method == "linepack" else CONTROLS[:1])
    if weight is None or smoothing is not None:
        smoothing = _SMOOTHING if smoothing is None else smoothing
        require_number("smoothing", smoothing, 0)
    if solver is not None:
        require_one_of("solver", solver, SOLVERS)
    if steps is not None:
        require_number("steps", steps, _FEWEST_STEPS, _MOST_STEPS)
        if steps != int(steps):
            raise InputError(f"steps is {steps!r}. Give a whole number.")
        steps = int(steps)
    require_periodic(case)
    paper_options = given(
        tighten_pa=tighten_pa,
        cell_length_m=cell_length_m,
        cost_exponent=cost_exponent,
        weight=weight,
    )
    if method != "linepack":
        options = {**given(smoothing=smoothing, steps=steps), **paper_options}
        return optimize_as_published(case, method, solver, options, progress)
    refuse_paper_options(paper_options)
    smoothing, solver = smoothing or 0.0, solver or "linepack"

    network = Network(case)
    limits = Limits(network)
    require_consistent(network, limits, PRESSURE_TOLERANCE_PA)

    solvers = SolverChain(solver)
    with reporting(progress) as tell:
        result = plan_day(network, limits, smoothing, steps, CONTROLS.index(control), solvers, tell)
    first_energy = result.first_energy_j / JOULES_PER_MWH
    return make_plan(
        case,
        result.status,
        MESSAGES[result.status],
        result.verdict,
        options={
            "method": "linepack",
            "smoothing": float(smoothing),
            "steps": steps,
            "solver": solver,
            "control": control,
        },
        details={
            "stage1_energy_mwh": None if math.isnan(first_energy) else first_energy,
            "limits_in_the_way": [obstacle_entry(each) for each in result.obstacles],
            "steps": result.steps,
            "solver": solvers.name,
            "fallback": solvers.fell_back,
            "iterations": solvers.iterations,
            "rounds": result.rounds,
            "seconds": {"solver": solvers.seconds, "total": time.perf_counter() - began},
        },
        warnings=(*network.warnings, *result.warnings),
    )
