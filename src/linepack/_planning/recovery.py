"""Leading a start that is outside its limits back inside."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._errors import SimulationError
from linepack._network.limits import PRESSURE, SIDES, UPPER, Limits, Relaxation, Relaxations
from linepack._network.tolerances import fineness
from linepack._planning.attempt import COLD
from linepack._planning.grids import first_program
from linepack._planning.options import PlanOptions
from linepack._planning.steady import steady_start
from linepack._planning.verdict import Verdict
from linepack._program.day_program import Bounds, DayProgram, Weights
from linepack._program.problem import Problem
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.chain import SolverChain
from linepack._solver.elastic import Elastic
from linepack._solver.program import Iterate

# Against the objective, for each share of its typical size that a quantity is outside at a step.
_EXCESS_WEIGHT = 100.0
# An excess below this share of the typical size is within the tolerance.
_INSIDE = 1e-4
# Where the quickest way back leaves a plan too little room, this much more: as a factor, and as a
# share of the typical size.
_MORE_ROOM = 1.5, 0.02

_Key = tuple[str, int]
# No delivery, and no other limit, is worth going further past this one.
_MOST_PRESSURE = PRESSURE, UPPER


def _first_moment(problem: Problem, simulator: AdaptiveSimulator) -> Verdict | None:
    if not problem.start:
        return None
    try:
        moment = simulator.first_moment(problem.start.state)
    except SimulationError:  # Planning will report this.
        return None
    return Verdict(problem.limits, moment)


def _outside(moment: Verdict, limits: Limits) -> dict[_Key, Floats]:
    """How far each place starts past its bound. A set point is the plan's own, from the first."""
    crossed = (key for key in moment.crossed if limits.measures[key[0]].nature in ("state", "flow"))
    return {key: _by_place(moment, *key)[1].max(axis=0) for key in crossed}


def own_part(problem: Problem, verdict: Verdict, simulator: AdaptiveSimulator) -> Verdict:
    """What the plan answers for: a limit counts only beyond where the start already is.

    One that the plan never comes back to counts in full.
    """
    moment = _first_moment(problem, simulator) if verdict.crossed else None
    if not moment or verdict.holds_from_s == np.inf:
        return verdict
    ends = np.array([0.0, problem.network.case.horizon_s])
    inherited = {
        key: Relaxation(ends, np.array([amounts, amounts]))
        for key, amounts in _outside(moment, problem.limits).items()
    }
    return Verdict(problem.limits.relaxed(inherited), verdict.day)


def fails_later(failed: Verdict, eased: Limits) -> bool:
    """Whether another way back would be in vain, as what was crossed comes after its end."""
    if not eased.relaxations or eased.margin_pa != failed.limits.margin_pa:
        return False
    back_s = max(each.times[-1] for each in eased.relaxations.values())
    return bool(failed.violations) and all(each.time_s > back_s for each in failed.violations)


def recoveries(
    problem: Problem, options: PlanOptions, simulator: AdaptiveSimulator
) -> list[Relaxations]:
    """Relaxations that fall to nothing, from the strictest on.

    First, no place gets further out than it starts: by the quickest way, and then with more time.
    Only then comes what it takes, and at last with room to spare; but never more pressure.
    """
    moment = _first_moment(problem, simulator)
    if not moment or not (at_first := _outside(moment, problem.limits)):
        return [{}]
    options.progress("The start is outside the limits: finding the quickest way back")
    program = first_program(problem.enforcing(moment.overlooked), options.steps)
    knots, margin_pa = program.timeline.knots, problem.limits.margin_pa
    # A margin is there to be used, and the limit beyond it is not.
    most = {key: np.maximum(at_first[key], margin_pa) for key in at_first if key == _MOST_PRESSURE}

    def level(amounts: Mapping[_Key, Floats], until: int, end: int) -> Relaxations:
        times = knots[[0, min(until, len(knots) - 2), min(end, len(knots) - 1)]]
        return {key: Relaxation(times, np.outer([1, 1, 0], each)) for key, each in amounts.items()}

    def roomy(amounts: Mapping[_Key, Floats]) -> dict[_Key, Floats]:
        factor, share = _MORE_ROOM
        return {
            key: factor * each + share * program.layout.scale(key[0]) * (each > 0)
            for key, each in amounts.items()
        } | most

    quickest = _quickest(program, at_first, at_first, options.solvers, simulator)
    must_worsen = quickest is None
    if must_worsen and (margin_pa or at_first.keys() != most.keys()):
        quickest = _quickest(program, at_first, most, options.solvers, simulator)
    if quickest is None:
        return [level(at_first, 1, len(knots) // 2)]
    verdict, back = quickest
    needed = {key: _envelope(*_by_place(verdict, *key), knots[: back + 2]) for key in at_first}

    def within(caps: Mapping[_Key, Floats]) -> Relaxations:
        return {
            key: Relaxation(times, np.minimum(amounts, caps.get(key, np.inf)))
            for key, (times, amounts) in needed.items()
        }

    if margin_pa:  # Room to spare would let the plan cross the limits themselves.
        return [within(most)]
    worst = {key: each.amounts[0] for key, each in needed.items()}
    worse = [within(most), level(roomy(worst), back, back + 3)]
    if must_worsen:
        return [within(at_first), *worse]
    unhurried = level(at_first, back + 1, back + 4)
    # Orders take a whole ramp to act, and the quickest way would spend changes on minutes.
    return [unhurried, *worse] if options.orders else [within(at_first), unhurried, *worse]


def _quickest(
    program: DayProgram,
    crossed: Iterable[_Key],
    caps: Mapping[_Key, Floats],
    solver: SolverChain,
    simulator: AdaptiveSimulator,
) -> tuple[Verdict, int] | None:
    """The day that is least outside, and the first knot at which it is back, before the last.

    No place is further out than its cap, if its measure has any.
    """
    layout, bounds = program.layout, program.bounds()
    bounds[UPPER][program.linepack_deficits] = 2.0  # Here the end does not count.
    soft, reach = {}, {side: np.full(layout.variables.count, np.inf) for side in SIDES}
    for name, side in (key for key in crossed if key[0] in layout.limited):
        variables, columns = layout.limited[name]
        if (cap := caps.get((name, side))) is not None:
            cap = cap[program.mesh.places[columns] if name == PRESSURE else columns]
            variables = variables[:, cap > 0]
            reach[side][variables] = cap[cap > 0] / layout.scale(name)
        soft[name, side] = variables
    weights = Weights(1.0, 1.0, linepack_deficit=0.0)
    found = least_outside(program, soft, bounds, weights, solver, reach)
    if not found or not (is_back := ~found[1])[:-1].any():
        return None
    schedule = program.schedule(found[0])
    assert layout.start
    try:
        day = simulator.transient(schedule, layout.start.state)
    except SimulationError:
        return None
    return Verdict(layout.limits, day), int(is_back.argmax()) + 1


def least_outside(
    program: DayProgram,
    soft: Mapping[tuple[str, int], Ints],
    bounds: Bounds,
    weights: Weights,
    solver: SolverChain,
    reach: Mapping[int, Floats] | None = None,
) -> tuple[Iterate, Bools] | None:
    """The solution in which the `soft` variables pass their bounds least, and the steps they do.

    `reach` is the most by which each variable may, on either side.
    """
    chosen, sides, limits = [np.zeros(0, dtype=np.int64)], [np.zeros(0)], [np.zeros(0)]
    for (_, side), variables in soft.items():
        chosen.append(variables := variables[np.isfinite(bounds[side][variables])])
        sides.append(np.full(len(variables), float(side)))
        limits.append(bounds[side][variables])
        bounds[side][variables] -= side * (reach[side][variables] if reach else np.inf)
    weights = replace(weights, either_or=_EXCESS_WEIGHT)
    hard, variables = program.posed(weights, program.admissible(bounds)), np.concatenate(chosen)
    prices = np.full(len(variables), _EXCESS_WEIGHT / np.sqrt(program.mesh.node_count))
    elastic = Elastic(hard, variables, np.concatenate(sides), np.concatenate(limits), prices)
    found = solver.solve(elastic.program, elastic.start(steady_start(program, solver).x), COLD)
    if found.outcome != "optimal":
        return None
    (x, multipliers, of_bounds), count = found.iterate.parts, program.layout.variables.count
    inside = _INSIDE * fineness(program.network.tolerances_pa).min()
    is_outside = np.zeros(program.timeline.count, dtype=bool)
    is_outside[program.layout.steps[variables[x[elastic.excesses] > inside]]] = True
    return Iterate(x[:count], multipliers, of_bounds[:count]), is_outside


def _by_place(verdict: Verdict, name: str, side: int) -> tuple[Floats, Floats]:
    times, excesses, _ = verdict.excesses(name, side)
    if name != PRESSURE:
        return times, excesses
    network = verdict.day.mesh.network
    by_place = np.zeros((network.node_count + network.conduits.count, len(times)))
    np.maximum.at(by_place, verdict.day.mesh.places, excesses.T)
    return times, by_place.T


def _envelope(times: Floats, excesses: Floats, knots: Floats) -> Relaxation:
    """At each knot, the most that is still to come a step before it; and nothing at the last."""
    early = excesses[times <= knots[-2] + 1e-6]
    to_come = np.maximum.accumulate(early[::-1], axis=0)[::-1]
    rows = np.searchsorted(times, np.append(0.0, knots[:-2]) - 1e-6)
    return Relaxation(knots, np.vstack((to_come[rows], 0 * to_come[:1])))
