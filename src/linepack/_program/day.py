"""The compact program of a periodic day.

minimize     energy_weight × Σ power + roughness_weight × Σ (ΔR)²
subject to   the flow equations, and every limit of the case as a bound
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats
from linepack._network.limits import KINDS, LOWER, SIDES, UPPER, Kind, Limits
from linepack._network.mesh import Mesh
from linepack._network.schedule import DISCHARGE, RATIO, Schedule
from linepack._program.balances import Balances
from linepack._program.layout import Layout
from linepack._program.power import TURNING_RATIO, StationPower
from linepack._program.terms import OBJECTIVE, Assembly, Local, Output, Sum, Term, identity
from linepack._solver.program import Iterate

# The program keeps above this share of the typical pressure, where its equations hold.
_LEAST_PRESSURE = 0.005
# A flow that must be zero, as into a dead end, needs room on both sides: this share of the
# throughput, which is well within what verification tolerates.
_FLOW_ROOM = 3e-5
# A ratio is on its bound if its gap is this small beside the force that holds it there.
_IDLE_GAP_PER_FORCE, _IDLE_FORCE = 0.05, 0.002


@dataclass(frozen=True)
class Goal:
    """What to minimize. The energy variable is `budget_weight` times the mean power."""

    energy_weight: float
    roughness_weight: float
    budget_weight: float = 0.0


class DayProgram:
    def __init__(self, mesh: Mesh, limits: Limits, step_count: int) -> None:
        self.mesh, self.network, self.limits = mesh, mesh.network, limits
        self.layout = layout = Layout(mesh, limits, step_count)
        balances, self._power = Balances(layout), StationPower(layout)
        self._balances, (self._held, self._offsets) = balances.terms(), balances.given()
        self._assembly = Assembly(
            self._terms(Goal(1, 1)), layout.pivots, layout.sites, layout.steps
        )

    def functions(self, goal: Goal) -> Sum:
        return Sum(self._assembly, self._terms(goal), self._held, self._offsets)

    def _terms(self, goal: Goal) -> list[Term]:
        layout, links = self.layout, self.network.links
        burning = np.flatnonzero(links.fuel_factors)
        fuel = links.fuel_factors[burning] * self.network.typical_power / self.network.typical_flow
        uses = [
            Output(OBJECTIVE, goal.energy_weight * links.power_factors),
            Output(layout.energy_row, goal.budget_weight * links.power_factors / layout.step_count),
            Output(layout.power_rows, 1.0, layout.power_limited),
            Output(layout.mass_rows[:, links.starts[burning]], fuel, burning),
        ]
        ratios = layout.ratios if layout.step_count > 1 else layout.ratios[:0]
        return [
            *self._balances,
            self._power.term(uses),
            Term(identity, [layout.powers], [Output(layout.power_rows, -1.0)]),
            Term(identity, [np.array([[layout.energy]])], [Output(layout.energy_row, -1.0)]),
            Term(
                _squared_change,
                [ratios, np.roll(ratios, -1, axis=0)],
                [Output(OBJECTIVE, goal.roughness_weight)],
                [(0, 0), (0, 1), (1, 1)],
            ),
        ]

    def aimed_limits(self, kind: Kind, side: int, mesh: Mesh, times: Floats) -> Floats:
        room = _FLOW_ROOM * self.network.typical_flow if kind in ("flow", "injection") else 0.0
        return self.limits.bounds(kind, side, mesh, times) - side * room

    def bounds(self) -> dict[int, Floats]:
        """The case's limits at the steps. A steady state gets the widest that they ever are."""
        layout = self.layout
        steady = layout.step_count == 1
        times = self.network.corner_times if steady else layout.times
        bounds = {side: np.full(layout.variable_count, -side * np.inf) for side in SIDES}
        for kind in KINDS:
            variables, columns = layout.bounded(kind)
            for side in SIDES:
                table = self.aimed_limits(kind, side, self.mesh, times)[:, columns]
                table = side * (side * table).min(axis=0) if steady else table
                bounds[side][variables] = table / layout.scales[kind]
        return self.admissible(bounds)

    def admissible(self, bounds: dict[int, Floats]) -> dict[int, Floats]:
        """The same bounds, but uncrossed, and with pressures positive and nowhere free to soar."""
        layout, network = self.layout, self.network
        lower, upper = bounds[LOWER].copy(), bounds[UPPER].copy()
        pressures = layout.bounded("pressure")[0]
        lower[pressures] = np.maximum(lower[pressures], _LEAST_PRESSURE)
        for part in network.floating:
            shut_in = layout.pressures[:, part.nodes]
            if np.isinf(upper[shut_in]).all():
                upper[shut_in] = network.highest_pressure / network.typical_pressure
        crossed = lower > upper
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        return {LOWER: lower, UPPER: upper}

    def flat_start(self) -> Floats:
        """Gas at rest, at one pressure within the limits of each zone between links."""
        layout, mesh, links, bounds = self.layout, self.mesh, self.network.links, self.bounds()
        zones = mesh.zones()
        lowest, highest = np.zeros(mesh.node_count), np.full(mesh.node_count, np.inf)
        np.maximum.at(lowest, zones, np.append(bounds[LOWER], self._held)[layout.pressures[0]])
        np.minimum.at(highest, zones, np.append(bounds[UPPER], self._held)[layout.pressures[0]])
        room = np.minimum((highest - lowest) / 4, 0.1)
        levels = np.clip(1.0, lowest + room, highest - room)[zones]
        x = np.zeros(layout.variable_count)
        pressures, columns = layout.bounded("pressure")
        x[pressures], x[layout.ratios] = levels[columns], levels[links.ends] / levels[links.starts]
        x[layout.drops] = (levels[links.starts] - levels[links.ends])[layout.drop_limited]
        return x

    def with_idle_stations(self, x: Floats) -> Floats:
        x = x.copy()
        x[self.layout.ratios[:, : self.network.links.station_count]] = 1.0
        return x

    def schedule(self, solution: Iterate, control: int = RATIO) -> Schedule:
        """The settings exactly as they will be written: within their limits, and rounded.

        `control` is that of the stations. Control valves go by ratio.
        """
        layout, links = self.layout, self.network.links
        assert solution.bound_multipliers is not None
        ratios, forces = solution.x[layout.ratios], solution.bound_multipliers[layout.ratios]
        lowest, highest = (self.limits.bounds("ratio", s, self.mesh, layout.times) for s in SIDES)
        # The barrier keeps an idle station just off its bound. In a loop of links, that is a flow.
        free = self.network.link_resistances == 0
        idle = ratios - lowest < _IDLE_GAP_PER_FORCE * np.minimum(forces, _IDLE_FORCE)
        settings = np.where(idle & free, lowest, ratios.round(9))
        stations = settings[:, : links.station_count]
        turning = links.reversible & free[: links.station_count]
        stations[turning & (np.abs(stations - 1) < TURNING_RATIO)] = 1.0
        settings = np.clip(settings, lowest, highest)

        controls = np.where(np.arange(links.count) < links.station_count, control, RATIO)
        outlets = layout.pressures_pa(solution.x)[:, links.ends].round(1)
        settings = np.where(controls == DISCHARGE, outlets, settings)
        return Schedule(layout.knots, np.vstack((settings, settings[:1])), controls)

    def roughness(self, x: Floats) -> float:
        ratios = x[self.layout.ratios]
        return float(((ratios - np.roll(ratios, 1, axis=0)) ** 2).sum())

    def mean_power(self, x: Floats) -> float:
        """As a share of the network's typical power."""
        powers = self._power.values(np.append(x, self._held))
        return float((powers * self.network.links.power_factors).sum() / self.layout.step_count)


def _squared_change(before: Floats, after: Floats) -> Local:
    change = after - before
    return Local(change * change, (-2 * change, 2 * change), (2.0, -2.0, 2.0))
