"""What the multipliers of stage 1 say: the price of gas, and the worth of each binding limit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats
from linepack._model.elements import Junction
from linepack._network.limits import LOWER, PRESSURE, SIDES, Limit
from linepack._planning.attempt import Solved
from linepack._program.day_program import DayProgram

# More than anyone would read.
_MOST_NAMED = 20
# Limits that push back with less than this share of the strongest are left out.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Binding:
    """What the objective would gain for each `unit` by which the limit were eased, all day.

    `weight` compares limits of different kinds, as a share of the strongest.
    """

    limit: Limit
    unit: str
    time_s: float
    worth: float
    weight: float


def gas_prices(program: DayProgram, solved: Solved) -> Floats:
    """What one more kilogram withdrawn would cost: a row for each knot, a column for each node."""
    network, timeline, balances = program.network, program.timeline, program.layout.balances
    multipliers = solved.solution.iterate.parts[1][balances[:, : network.node_count]]
    kilograms = network.typical_flow * timeline.step_s * timeline.weights
    prices = multipliers * program.costs.unit / kilograms + program.problem.objective.linepack_price
    return timeline.on_knots(prices)


def binding_limits(program: DayProgram, solved: Solved) -> tuple[Binding, ...]:
    """The strongest first."""
    layout, (x, _, signed), pushes = program.layout, solved.solution.iterate.parts, []
    stated, bounds = program.bounds(), solved.trial.bounds
    for side in SIDES:
        # The barrier gives every bound a multiplier, but one above its gap only where it binds.
        gaps = side * (x - bounds[side])
        multipliers = np.where(side * signed > gaps, side * signed, 0.0)
        # A check valve stops those flows, whatever their own limit is.
        multipliers[program.either_or.newly_shut(stated, bounds, side)] = 0.0
        for name, (variables, columns) in layout.limited.items():
            table = multipliers[variables]
            groups = program.mesh.places[columns] if name == PRESSURE else columns
            totals = np.bincount(groups, table.sum(axis=0))
            for group in np.argsort(-totals)[: min(2 * _MOST_NAMED, np.count_nonzero(totals))]:
                step = (table * (groups == group)).max(axis=1).argmax()
                pushes.append(
                    (
                        float(totals[group]),
                        name,
                        side,
                        int(group),
                        float(program.timeline.times[step]),
                    )
                )
    found = _at_the_end(program, solved)
    for total, name, side, column, time in sorted(pushes, reverse=True):
        if len(found) == _MOST_NAMED:
            break
        limit = layout.limits.responsible(name, side, column, time)
        if limit and not limit.is_inherent:
            worth = total * program.costs.unit / layout.scale(name)
            found.append(Binding(limit, layout.limits.measures[name].unit, time, worth, total))
    return _by_limit(found)


def _at_the_end(program: DayProgram, solved: Solved) -> list[Binding]:
    network, (x, _, multipliers) = program.network, solved.solution.iterate.parts
    if not (start := program.problem.start):
        return []
    found, masses = [], start.zones.linepack_kg(start.state)
    for zone, end in enumerate(program.end_linepacks):
        if start.firm[zone] and multipliers[end] > x[end] - solved.trial.bounds[LOWER][end]:
            junction = Junction(network.node_names[start.zones.first_nodes[zone]])
            limit = Limit("", LOWER, junction, "end_gas", start.targets[zone] * masses[zone], zone)
            worth = float(multipliers[end] * program.costs.unit / masses[zone])
            found.append(
                Binding(limit, "kg", network.case.horizon_s, worth, float(multipliers[end]))
            )
    return found[: _MOST_NAMED // 2]


def _by_limit(found: list[Binding]) -> tuple[Binding, ...]:
    """A pipe's limit may bind at its ends as well as inside."""
    groups: dict[tuple[int, str], list[Binding]] = {}
    for each in found:
        groups.setdefault(each.limit.identity, []).append(each)
    totals = [
        (sum(each.weight for each in group), sum(each.worth for each in group), group[0])
        for group in groups.values()
    ]
    totals.sort(key=lambda each: -each[0])
    return tuple(
        Binding(first.limit, first.unit, first.time_s, worth, weight / totals[0][0])
        for weight, worth, first in totals
        if weight > _LEAST_SHARE * totals[0][0]
    )
