import numpy as np
import pytest
from networks import line, program_of, random_network, scaled_demand

import linepack
from linepack._program.day_program import Weights
from linepack._solver.ipopt import IpoptSolver
from linepack._solver.native import NativeSolver
from linepack._solver.program import Iterate, Program, Settings, Solution
from linepack._transcription.assembly import Assembly, Sum
from linepack._transcription.terms import OBJECTIVE, Local, Output, Term, identity

TIGHT = Settings(first_barrier=1e-2, last_barrier=1e-9)
SOLVERS = [NativeSolver, IpoptSolver]


def on_a_circle(lower, upper):
    """Minimize x + y on x² + y² = 2."""
    both = np.array([[0, 1]])
    square = Term(lambda v: Local(v * v, (2 * v,), (2.0,)), [both], [Output(0)], [(0, 0)])
    terms = [square, Term(identity, [both], [Output(OBJECTIVE)])]
    assembly = Assembly(terms, np.array([0]), np.array([0, 1]), np.array([0, 0]))
    functions = Sum(assembly, terms, np.empty(0), np.array([-2.0]))
    return Program(functions, np.array(lower, dtype=float), np.array(upper, dtype=float))


@pytest.mark.parametrize("solver", SOLVERS)
def test_free_optimum_and_its_multiplier(solver):
    program = on_a_circle([-np.inf] * 2, [np.inf] * 2)
    solution = solver().solve(program, Iterate(np.array([-2.0, 0.5])), TIGHT)
    assert solution.outcome == "optimal"
    assert solution.iterate.x == pytest.approx([-1, -1], abs=1e-5)
    assert solution.iterate.multipliers == pytest.approx([0.5], abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_optimum_on_a_bound_and_its_force(solver):
    solution = solver().solve(
        on_a_circle([-5, -0.2], [0, 5]), Iterate(np.array([-2.0, 0.5])), TIGHT
    )
    assert solution.iterate.x == pytest.approx([-1.4, -0.2], abs=1e-5)
    assert solution.iterate.bound_multipliers == pytest.approx([0, 1 - 0.2 / 1.4], abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_box_that_misses_the_circle_is_infeasible(solver):
    solution = solver().solve(on_a_circle([2, 2], [3, 3]), Iterate(np.array([2.5, 2.5])), TIGHT)
    assert solution.outcome == "infeasible"
    assert solution.iterate.x == pytest.approx([2, 2], abs=1e-2)


def solved(case, solver, start=None):
    day = program_of(case, 12)
    program = day.posed(Weights(1.0, 1.0), day.bounds())
    settings = Settings(1e-8, 1e-9) if start else TIGHT
    return solver().solve(program, start or Iterate(day.flat_start()), settings)


@pytest.mark.parametrize("seed", range(1, 11))
def test_same_optimum_as_ipopt_on_random_networks(seed):
    """The program is not convex: from afar the two may settle on neighbouring optima."""
    case = random_network(seed, size=6 + seed)
    ours, from_afar = (solved(case, solver) for solver in SOLVERS)
    from_ours = solved(case, IpoptSolver, ours.iterate)
    assert ours.outcome == from_afar.outcome == from_ours.outcome == "optimal"
    assert ours.objective == pytest.approx(from_ours.objective, rel=1e-5, abs=1e-7)
    assert ours.objective == pytest.approx(from_afar.objective, rel=5e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(1, 4))
def test_same_verdict_as_ipopt_past_capacity(seed):
    case = scaled_demand(random_network(seed, size=6), 5)
    assert [solved(case, solver).outcome for solver in SOLVERS] == ["infeasible"] * 2


def test_ipopt_takes_over_when_ours_fails(monkeypatch):
    expected = linepack.optimize(line())
    monkeypatch.setattr(
        NativeSolver, "solve", lambda _, __, start, ___: Solution("failed", start, 0, 1)
    )
    plan = linepack.optimize(line())
    assert (expected.summary["solver"], expected.summary["fallback"]) == ("linepack", False)
    assert (plan.status, plan.summary["solver"], plan.summary["fallback"]) == (
        "verified",
        "ipopt",
        True,
    )
    assert plan.energy_mwh == pytest.approx(expected.energy_mwh, rel=2e-3)


def test_nothing_is_claimed_when_both_fail(monkeypatch):
    for solver in SOLVERS:
        monkeypatch.setattr(
            solver, "solve", lambda _, __, start, ___: Solution("failed", start, 0, 1)
        )
    plan = linepack.optimize(line())
    assert plan.status == "failed"
    assert plan.schedule.empty
    assert np.isnan(plan.energy_mwh)
