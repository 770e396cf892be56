"""The paper's stages on IPOPT, with every option at its default."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from linepack._arrays import Floats
from linepack._published.program import PaperProgram
from linepack._published.rows import casadi_matrix

INFEASIBLE, OUT_OF_TIME = "Infeasible_Problem_Detected", "Maximum_CpuTime_Exceeded"


@dataclass(frozen=True, eq=False)
class Stage:
    """What IPOPT found. `seconds` is its own time, without building the program."""

    x: Floats
    return_status: str
    cost: float
    roughness: float
    dual_infeasibility: float
    iterations: int
    seconds: float
    processor_seconds: float
    build_seconds: float

    @property
    def solved(self) -> bool:
        return self.return_status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


def least_cost(program: PaperProgram, weight: float = 0.0, cap_s: float | None = None) -> Stage:
    """min C₁ + μ C₂ from a flat start. With μ = 0 this is stage 1. The cap is on processor time."""
    objective = casadi.dot(casadi_matrix(program.cost_weights[:, None]), program.x)
    if weight:
        objective += weight * program.roughness
    return _solve(program, objective, program.flat_start(), None, cap_s)


def smoothest(
    program: PaperProgram, first: Stage, smoothing: float, cap_s: float | None = None
) -> Stage:
    """Stage 2: min C₂ with C₁ ≤ (1 + r) times that of stage 1, from the solution of stage 1."""
    start = first.x.copy()
    # At an idle station any qm is optimal, and IPOPT leaves it at up to 1e5 times the flow.
    start[program.qm] = np.abs(start[program.flow])
    return _solve(program, program.roughness, start, (1 + smoothing) * first.cost, cap_s)


def _solve(
    program: PaperProgram, objective: Any, start: Floats, budget: float | None, cap_s: float | None
) -> Stage:
    began = time.perf_counter()
    x, linear, nonlinear = program.x, program.linear, program.nonlinear
    # Sums over the steps, not means: IPOPT's defaults suit slopes near 1, and it stalls on means.
    steps = len(program.times) - 1
    blocks = list(linear.blocks)
    lower, upper = [*nonlinear.lower, *linear.lower], [*nonlinear.upper, *linear.upper]
    if budget is not None:
        blocks.append(sparse.csr_array(steps * program.cost_weights[None, :]))
        lower.append(np.array([-np.inf]))
        upper.append(np.array([steps * budget]))
    matrix, curved = casadi_matrix(sparse.vstack(blocks)), casadi.vertcat(*nonlinear.expressions)
    constraints = casadi.densify(casadi.vertcat(curved, casadi.mtimes(matrix, x)))
    objective = casadi.densify(steps * objective)

    solver = casadi.nlpsol(
        "paper",
        "ipopt",
        {"x": x, "f": objective, "g": constraints},
        {
            **_derivatives(x, objective, constraints, curved, matrix),
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "print_time": False,
            "record_time": True,
            "show_eval_warnings": False,
            "ipopt": {"print_level": 0, "sb": "yes", **({"max_cpu_time": cap_s} if cap_s else {})},
        },
    )
    arguments = {
        "x0": casadi.DM(start),
        "lbx": casadi.DM(program.variables.lower),
        "ubx": casadi.DM(program.variables.upper),
        "lbg": casadi.DM(np.concatenate(lower)),
        "ubg": casadi.DM(np.concatenate(upper)),
    }
    built, used = time.perf_counter(), time.process_time()
    result = solver(**arguments)
    seconds, processor_seconds = time.perf_counter() - built, time.process_time() - used

    statistics = solver.stats()
    if statistics["return_status"] == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt  # This is how CasADi reports one.
    solution = np.array(result["x"]).ravel()
    return Stage(
        x=solution,
        return_status=statistics["return_status"],
        cost=float(program.cost_weights @ solution),
        roughness=float(((program.grid.roughness @ solution[program.ratio]) ** 2).sum()),
        dual_infeasibility=statistics.get("iterations", {"inf_du": [np.inf]})["inf_du"][-1],
        iterations=statistics["iter_count"],
        seconds=seconds,
        processor_seconds=processor_seconds,
        build_seconds=built - began,
    )


def _derivatives(
    x: Any, objective: Any, constraints: Any, curved: Any, matrix: Any
) -> dict[str, Any]:
    """The exact sparse Jacobian and Hessian, with no work spent on the linear constraints."""
    parameters, objective_factor = casadi.MX.sym("p", 0), casadi.MX.sym("lam_f")
    multipliers = casadi.MX.sym("lam_g", constraints.numel())
    jacobian = casadi.vertcat(casadi.jacobian(curved, x), matrix)
    lagrangian = objective_factor * objective + casadi.dot(multipliers[: curved.numel()], curved)
    hessian = casadi.triu(casadi.hessian(lagrangian, x)[0])
    return {
        "jac_g": casadi.Function("jac_g", [x, parameters], [constraints, jacobian]),
        "hess_lag": casadi.Function(
            "hess_lag", [x, parameters, objective_factor, multipliers], [hessian]
        ),
    }
