"""Leading a start that is outside its limits back inside."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from linepack._arrays import Floats
from linepack._errors import SimulationError
from linepack._network.limits import LOWER, RATES, UPPER, Allowance, Kind, places
from linepack._planning.planner import COLD
from linepack._planning.stages import Means, first_program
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
# Where the quickest way back leaves a plan too little room, this much more: as a factor, and as a
# share of the typical size.
_MORE_ROOM = 1.5, 0.02


def ways_back(
    problem: Problem, means: Means, simulator: AdaptiveSimulator
) -> list[tuple[Allowances, bool]]:
    """Allowances that fall to nothing as soon as they can, and whether they let nothing get worse.

    The first is no more than each place starts outside. The next is what the quickest way takes,
    and the last has room to spare.
    """
    assert problem.start
    try:
        first = simulator.first_moment(problem.start.ratios, problem.start.state)
    except SimulationError:  # Planning will report this.
        return [({}, True)]
    moment = Verdict(problem.limits, first)
    crossed = [(kind, side) for kind, side in moment.crossed if kind not in ("ratio", *RATES)]
    if not crossed:
        return [({}, True)]
    means.progress("The start is outside the limits: finding the quickest way back")
    at_first = {key: _by_place(moment, *key)[1].max(axis=0) for key in crossed}
    program = first_program(problem, means.steps)
    knots = program.layout.knots

    def level(amounts: Floats, until: int, end: int) -> Allowance:
        return Allowance(knots[[0, until, min(end, len(knots) - 1)]], np.outer([1, 1, 0], amounts))

    def roomy(amounts: Mapping[tuple[Kind, int], Floats], until: int, end: int) -> Allowances:
        factor, share = _MORE_ROOM
        return {
            (kind, side): level(factor * each + share * program.layout.scales[kind], until, end)
            for (kind, side), each in amounts.items()
        }

    if (quickest := _quickest(program, crossed, means.solvers, simulator)) is None:
        return [(roomy(at_first, 1, len(knots) // 2), False)]
    verdict, back = quickest
    loose = {key: _envelope(*_by_place(verdict, *key), knots[: back + 2]) for key in crossed}
    strict = {
        key: Allowance(times, np.vstack((at_first[key], np.minimum(amounts[1:], at_first[key]))))
        for key, (times, amounts) in loose.items()
    }
    if problem.limits.margin_pa:  # Room to spare would let the plan cross the limits themselves.
        return [(loose, False)]
    worst = {key: each.amounts[0] for key, each in loose.items()}
    only_pressures = all(kind == "pressure" for kind, _ in crossed)
    return [(strict, only_pressures), (loose, False), (roomy(worst, back, back + 3), False)]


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
