"""Leading a start that is outside its limits back inside."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._errors import SimulationError
from linepack._network.limits import LOWER, SIDES, UPPER, Allowance, Kind, places
from linepack._physics.link import specific_work
from linepack._planning.planner import COLD
from linepack._planning.steady import steady_start
from linepack._planning.verdict import Verdict
from linepack._program.day import DayProgram, Goal
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.elastic import Elastic
from linepack._solver.program import Iterate, Program

Allowances = dict[tuple[Kind, int], Allowance]

# Against the aim, for each share of its typical size by which a quantity is outside, at one step.
_EXCESS_WEIGHT = 100.0
_INSIDE = 1e-4
# Ratios and power are what the machines can do, so they hold from the first moment.
_EASED: tuple[Kind, ...] = ("pressure", "flow", "injection", "drop")


def within_reach(problem: Problem, simulator: AdaptiveSimulator) -> Problem:
    """The same, with the start's ratios lowered at once to what the stations can now hold."""
    start, limits, mesh = problem.start, problem.limits, simulator.mesh
    assert start
    lowest, highest = (limits.bounds("ratio", side, mesh, np.zeros(1))[0] for side in SIDES)
    ratios = np.clip(start.ratios, lowest, highest)
    if limits.has("power"):
        moment = simulator.first_moment(start.ratios, start.state)
        powers, most = moment.ideal_powers[0], limits.bounds("power", UPPER, mesh, np.zeros(1))[0]
        over = Verdict(limits, moment).excesses("power", UPPER)[2][0] & (ratios > 1)
        exponent = problem.network.compression_exponent
        work = specific_work(start.ratios[over], exponent)[0] * most[over] / powers[over]
        ratios[over] = np.clip((1 + exponent * work) ** (1 / exponent), lowest[over], ratios[over])
    return replace(problem, start=replace(start, ratios=ratios))


def ways_back(
    problem: Problem,
    program_of: Callable[[Problem], DayProgram],
    solver: SolverChain,
    simulator: AdaptiveSimulator,
) -> Iterator[tuple[Allowances, bool]]:
    """Allowances that fall to nothing as soon as they can, and whether they let nothing get worse.

    The first is no more than each place starts outside. The next is what the quickest way takes.
    """
    start = problem.start
    assert start
    moment = Verdict(problem.limits, simulator.first_moment(start.ratios, start.state))
    crossed = [(kind, side) for kind, side in moment.crossed if kind in _EASED]
    if not crossed:
        yield {}, True
        return
    at_first = {key: _by_place(moment, *key)[1].max(axis=0) for key in crossed}
    program = program_of(problem)
    knots, quickest = program.layout.knots, _quickest(program, crossed, solver, simulator)
    if quickest is None:
        times = np.array([0.0, knots[1], knots[-1] / 2])
        yield {k: Allowance(times, np.outer([1, 1, 0], each)) for k, each in at_first.items()}, True
        return
    verdict, back = quickest
    loose = {key: _envelope(*_by_place(verdict, *key), knots[: back + 2]) for key in crossed}
    strict = {
        key: Allowance(times, np.vstack((at_first[key], np.minimum(amounts[1:], at_first[key]))))
        for key, (times, amounts) in loose.items()
    }
    if not program.limits.margin_pa:
        yield strict, True
    yield loose, False


def _quickest(
    program: DayProgram,
    crossed: list[tuple[Kind, int]],
    solver: SolverChain,
    simulator: AdaptiveSimulator,
) -> tuple[Verdict, int] | None:
    """The day that is least outside, and the first knot at which it is back, before the last."""
    layout, bounds = program.layout, program.bounds()
    chosen, sides, soft = [], [], []
    for kind, side in crossed:
        variables = layout.bounded(kind)[0]
        chosen.append(variables := variables[np.isfinite(bounds[side][variables])])
        sides.append(np.full(len(variables), float(side)))
        soft.append(bounds[side][variables])
        bounds[side][variables] = -side * np.inf
    bounds[UPPER][layout.lacks] = 2.0  # Here the end does not count.
    bounds = program.admissible(bounds)
    hard = Program(program.functions(Goal(1.0, 1.0, lack_weight=0.0)), bounds[LOWER], bounds[UPPER])
    variables = np.concatenate(chosen)
    weights = np.full(len(variables), _EXCESS_WEIGHT / np.sqrt(program.mesh.node_count))
    elastic = Elastic(hard, variables, np.concatenate(sides), np.concatenate(soft), weights)
    found = solver.solve(elastic.program, elastic.start(steady_start(program, solver).x), COLD)
    x, _, forces = found.iterate.parts
    is_back = np.ones(layout.step_count, dtype=bool)
    is_back[layout.steps[variables[x[elastic.excesses] > _INSIDE]]] = False
    if found.outcome != "optimal" or not is_back[:-1].any():
        return None
    count = layout.variable_count
    schedule = program.schedule(Iterate(x[:count], None, forces[:count]))
    assert layout.start
    try:
        day = simulator.transient(schedule, layout.start.state)
    except SimulationError:
        return None
    return Verdict(program.limits, day), int(is_back.argmax()) + 1


def _by_place(verdict: Verdict, kind: Kind, side: int) -> tuple[Floats, Floats]:
    times, excesses, _ = verdict.excesses(kind, side)
    if kind != "pressure":
        return times, excesses
    network = verdict.day.mesh.network
    by_place = np.zeros((network.node_count + network.conduits.count, len(times)))
    np.maximum.at(by_place, places(verdict.day.mesh), excesses.T)
    return times, by_place.T


def _envelope(times: Floats, excesses: Floats, knots: Floats) -> Allowance:
    """At each knot, the most that is still to come a step before it; and nothing at the last."""
    early = excesses[times <= knots[-2] + 1e-6]
    to_come = np.maximum.accumulate(early[::-1], axis=0)[::-1]
    rows = np.searchsorted(times, np.append(0.0, knots[:-2]) - 1e-6)
    return Allowance(knots, np.vstack((to_come[rows], 0 * to_come[:1])))
