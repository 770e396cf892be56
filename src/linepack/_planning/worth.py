"""What the multipliers of stage 1 say: the price of gas, and the worth of each binding limit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats
from linepack._model.elements import Junction
from linepack._network.limits import KINDS, LOWER, SIDES, Kind, Limit, places
from linepack._planning.memory import Solved
from linepack._program.day import DayProgram

_MOST_NAMED = 20
# Limits that push back with less than this share of the strongest are left out.
_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Binding:
    """What the aim would gain for each SI unit by which the limit were eased, all day.

    `weight` compares limits of different kinds, as a share of the strongest. A `kind` of None is a
    zone's gas at the end.
    """

    kind: Kind | None
    limit: Limit
    time_s: float
    worth: float
    weight: float


def gas_prices(program: DayProgram, solved: Solved) -> Floats:
    """What one more kilogram withdrawn would cost: a row for each knot, a column for each node."""
    network, timeline = program.network, program.timeline
    multipliers = solved.iterate.parts[1][program.layout.mass_rows[:, : network.node_count]]
    kilograms = network.typical_flow * timeline.step_s * timeline.weights
    prices = multipliers * program.costs.unit / kilograms + program.problem.aim.gas_price
    return timeline.on_knots(prices)


def binding_limits(program: DayProgram, solved: Solved) -> tuple[Binding, ...]:
    """The strongest first."""
    layout, (x, _, signed), pushes = program.layout, solved.iterate.parts, []
    for side in SIDES:
        # The barrier puts a little force on every bound, but more than its gap only where it binds.
        forces = np.where(side * signed > side * (x - solved.bounds[side]), side * signed, 0.0)
        for kind in KINDS:
            variables, columns = layout.bounded(kind)
            table = forces[variables]
            groups = places(program.mesh)[columns] if kind == "pressure" else columns
            totals = np.bincount(groups, table.sum(axis=0))
            for group in np.argsort(-totals)[: min(2 * _MOST_NAMED, np.count_nonzero(totals))]:
                step, column = np.unravel_index((table * (groups == group)).argmax(), table.shape)
                pushes.append(
                    (float(totals[group]), kind, side, columns[column], layout.times[step])
                )
    found = _at_the_end(program, solved)
    for total, kind, side, column, time in sorted(pushes, reverse=True):
        if len(found) == _MOST_NAMED:
            break
        limit = program.limits.responsible(kind, side, program.mesh, int(column), float(time))
        if limit and not (kind == "ratio" and _is_physical(limit)):
            worth = total * program.costs.unit / layout.scales[kind] / limit.share
            found.append(Binding(kind, limit, float(time), worth, total))
    return _by_limit(found)


def _is_physical(limit: Limit) -> bool:
    """No station lowers the pressure, and no control valve raises it."""
    is_station = limit.element.kind == "compressor"
    return limit.value == 1 and limit.label == ("ratio_min" if is_station else "ratio_max")


def _at_the_end(program: DayProgram, solved: Solved) -> list[Binding]:
    layout, network, (x, _, forces) = program.layout, program.network, solved.iterate.parts
    if not (start := layout.start):
        return []
    found, masses = [], start.zones.gas_kg(start.state)
    for zone, store in enumerate(layout.stores):
        if start.firm[zone] and forces[store] > x[store] - solved.bounds[LOWER][store]:
            junction = Junction(network.node_names[start.zones.first_nodes[zone]])
            limit = Limit(junction, "end_gas", start.targets[zone] * masses[zone], zone)
            worth = float(forces[store] * program.costs.unit / masses[zone])
            found.append(Binding(None, limit, network.case.horizon_s, worth, float(forces[store])))
    return found[: _MOST_NAMED // 2]


def _by_limit(found: list[Binding]) -> tuple[Binding, ...]:
    """A pipe's limit may bind at its ends as well as inside."""
    groups: dict[tuple[int, str], list[Binding]] = {}
    for each in found:
        groups.setdefault((id(each.limit.element), each.limit.label), []).append(each)
    totals = [
        (sum(each.weight for each in group), sum(each.worth for each in group), group[0])
        for group in groups.values()
    ]
    totals.sort(key=lambda each: -each[0])
    return tuple(
        Binding(first.kind, first.limit, first.time_s, worth, weight / totals[0][0])
        for weight, worth, first in totals
        if weight > _LEAST_SHARE * totals[0][0]
    )
