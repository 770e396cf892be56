"""The compact program of a day.

minimize     cost_weight × cost + roughness_weight × Σ (ΔR)² + what the zones lack at the end
subject to   the flow equations, and every limit of the case as a bound
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import KINDS, LOWER, RATES, SIDES, UPPER, Kind
from linepack._network.mesh import Mesh
from linepack._network.schedule import DISCHARGE, RATIO, Schedule
from linepack._network.series import interpolate_rows, merged
from linepack._network.trades import Traded
from linepack._program.balances import Balances
from linepack._program.costs import Costs
from linepack._program.derived import derived_terms
from linepack._program.layout import Layout
from linepack._program.power import TURNING_RATIO, StationPower
from linepack._program.problem import Problem
from linepack._program.terms import OBJECTIVE, Assembly, Local, Output, Sum, Term, identity
from linepack._solver.program import Iterate

# The program keeps above this share of the typical pressure, where its equations hold.
_LEAST_PRESSURE = 0.005
# A flow that must be zero, as into a dead end, needs room on both sides: this share of the
# throughput, which is well within what verification tolerates. So does a power.
_ROOM: dict[Kind, float] = {"flow": 3e-5, "injection": 3e-5, "power": 3e-7}
# A ratio is on its bound if its gap is this small beside the force that holds it there.
_IDLE_GAP_PER_FORCE, _IDLE_FORCE = 0.05, 0.002
# A trade within this share of the throughput of either end of its range is there.
_LEAST_TRADE = 2e-5
# A change in a trade's flow counts this much, beside one in a ratio.
_TRADE_ROUGHNESS = 0.02


@dataclass(frozen=True)
class Goal:
    """What to minimize. The cost variable is `budget_weight` times the mean cost of a step."""

    cost_weight: float
    roughness_weight: float
    budget_weight: float = 0.0
    lack_weight: float = 1.0


class DayProgram:
    def __init__(
        self, mesh: Mesh, problem: Problem, intervals: int, like: DayProgram | None = None
    ) -> None:
        """Shares its sparsity with the program that it is `like`, if that is the same."""
        self.mesh, self.problem = mesh, problem
        self.network, self.limits = mesh.network, problem.limits
        self.layout = layout = Layout(mesh, problem, intervals)
        self.timeline, self.costs = layout.timeline, Costs(layout, problem.aim)
        balances, self._power = Balances(layout), StationPower(layout)
        self._equations = [*balances.terms(), *derived_terms(layout)]
        self._held, self._offsets = balances.given()
        terms = self._terms(Goal(1, 1))
        self._assembly: Assembly = (
            like._assembly
            if like and like._assembly.fits(terms, layout.pivots)
            else Assembly(terms, layout.pivots, layout.sites, layout.steps)
        )

    def functions(self, goal: Goal) -> Sum:
        return Sum(self._assembly, self._terms(goal), self._held, self._offsets)

    def _terms(self, goal: Goal) -> list[Term]:
        layout, network, links, costs = self.layout, self.network, self.network.links, self.costs

        def paid(weights: Floats) -> list[Output]:
            budget = Output(layout.cost_row, goal.budget_weight * weights / self.timeline.intervals)
            return [Output(OBJECTIVE, goal.cost_weight * weights), budget]

        burning = np.flatnonzero(links.fuel_factors)
        fuel = links.fuel_factors[burning] * network.typical_power / network.typical_flow
        uses = [
            *paid(costs.power),
            Output(layout.defining_rows["power"], 1.0, layout.limited["power"]),
            Output(layout.mass_rows[:, links.starts[burning]], fuel, burning),
        ]
        withdrawn = costs.trade_shapes * network.trade_outwards
        traded = Output(layout.mass_rows[:, network.trade_nodes], withdrawn)
        lacking = Output(OBJECTIVE, goal.lack_weight * costs.lacks)
        terms = [
            *self._equations,
            self._power.term(uses),
            Term(identity, [np.array([[layout.cost]])], [Output(layout.cost_row, -1.0)]),
            Term(identity, [layout.trades], [traded, *paid(costs.trades)]),
            Term(identity, [layout.lacks[None, :]], [lacking]),
        ]
        if costs.sources.any():
            terms.append(Term(identity, [layout.injections], paid(costs.sources)))
        if not self.timeline.steady:
            first = layout.start.ratios if layout.start else None
            varying = layout.trades[:, layout.trades[0] < layout.cost]
            terms.append(self._roughness(layout.ratios, first, goal.roughness_weight))
            terms.append(self._roughness(varying, None, _TRADE_ROUGHNESS * goal.roughness_weight))
        return [term for term in terms if term.inputs[0].size]

    def _roughness(self, variables: Ints, at_start: Floats | None, weight: float) -> Term:
        has_before = self.timeline.has_before
        given = 0.0 if at_start is None else (1 - has_before) * at_start

        def squared_change(before: Floats, after: Floats) -> Local:
            change = after - has_before * before - given
            slopes = -2 * has_before * change, 2 * change
            return Local(change * change, slopes, (2 * has_before, -2 * has_before, 2.0))

        weights = weight / self.timeline.lengths
        outputs = [Output(OBJECTIVE, weights * has_before if at_start is None else weights)]
        inputs = [np.roll(variables, 1, axis=0), variables]
        return Term(squared_change, inputs, outputs, [(0, 0), (0, 1), (1, 1)])

    def aimed_limits(self, kind: Kind, side: int, mesh: Mesh, times: Floats) -> Floats:
        room = _ROOM.get(kind, 0.0) * self.layout.scales[kind]
        return self.limits.bounds(kind, side, mesh, times) - side * room

    def bounds(self) -> dict[int, Floats]:
        """The case's limits at the steps. A steady state gets the widest that they ever are."""
        layout = self.layout
        bounds = {side: np.full(layout.variable_count, -side * np.inf) for side in SIDES}
        for kind in KINDS:
            variables, columns = layout.bounded(kind)
            for side in SIDES if variables.size else ():
                table = self.at_steps(kind, side)[:, columns]
                bounds[side][variables] = table / layout.scales[kind]
        bounds[LOWER][layout.trades], bounds[UPPER][layout.trades] = 0.0, self.costs.trade_sizes
        if start := layout.start:
            bounds[LOWER][layout.stores], bounds[LOWER][layout.lacks] = start.targets, 0.0
            bounds[UPPER][layout.lacks] = np.where(start.firm, 0.0, np.inf)
        # Where flows are traded, a free make-up would be gas for nothing. It may be the fuel.
        network, trades = self.network, self.network.trades
        traded = network.trade_nodes[[not trade.level for trade in trades]]
        fuel = network.links.fuel_factors.max(initial=0) * network.typical_power / 2
        fuel *= any(trade.curtails for trade in trades) / network.typical_flow
        for makeup, part in zip(layout.makeups, network.floating, strict=False):
            if np.isin(traded, part.nodes).any():
                bounds[LOWER][makeup], bounds[UPPER][makeup] = 0.0, fuel
        return self.admissible(bounds)

    def _bound_outages(self, lower: Floats, upper: Floats) -> None:
        """A step stands for the interval that leads up to it, as it does for a valve."""
        links, layout, timeline = self.network.links, self.layout, self.timeline
        times = self.network.corner_times if timeline.steady else timeline.middles
        service = links.levels(links.service, times)[:, list(links.service)]
        is_out = (service.max(axis=0, keepdims=True) if timeline.steady else service) < 0.5
        lower[layout.checks[is_out]] = upper[layout.checks[is_out]] = 0.0
        if not timeline.steady:
            is_checked = links.levels(links.unchecked, times)[:, list(links.service)] < 1
            restarting = layout.link_flows[:, list(links.service)][is_checked & ~is_out]
            lower[restarting] = np.maximum(lower[restarting], -_ROOM["flow"])

    def at_steps(self, kind: Kind, side: int) -> Floats:
        timeline, corners = self.timeline, self.network.corner_times
        if timeline.steady:
            table = side * self.aimed_limits(kind, side, self.mesh, corners)
            return np.asarray(side * table.min(axis=0, keepdims=True))
        if kind not in ("ratio", *RATES):
            return self.aimed_limits(kind, side, self.mesh, timeline.times)
        # These are the schedule's own, so they must hold between the knots without repair.
        times = merged(corners, timeline.knots)
        table = side * self.limits.bounds(kind, side, self.mesh, times)
        if len(table) > 1:
            table = timeline.tightest(times, table, of_intervals=kind in RATES)
        if (levelled := self.problem.levelled(kind)).any():
            table = np.where(levelled & (timeline.has_before > 0), 0.0, table)
        return side * table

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
        if network.links.service:
            self._bound_outages(lower, upper)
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
        drops, columns = layout.bounded("drop")
        x[drops] = (levels[links.starts] - levels[links.ends])[columns]
        return x

    def with_idle_stations(self, x: Floats) -> Floats:
        x = x.copy()
        x[self.layout.ratios[:, : self.network.links.station_count]] = 1.0
        return x

    def schedule(self, solution: Iterate) -> Schedule:
        """The settings exactly as they will be written: within their limits, and rounded.

        Control valves go by ratio, whatever the control of the stations.
        """
        layout, links, problem = self.layout, self.network.links, self.problem
        assert solution.bound_multipliers is not None
        ratios, forces = solution.x[layout.ratios], solution.bound_multipliers[layout.ratios]
        lowest, highest = (self.at_steps("ratio", side) for side in SIDES)
        # The barrier keeps an idle station just off its bound. In a loop of links, that is a flow.
        free = self.network.link_resistances == 0
        free[layout.limited["ramp"]] = False
        idle = ratios - lowest < _IDLE_GAP_PER_FORCE * np.minimum(forces, _IDLE_FORCE)
        settings = np.where(idle & free, lowest, ratios.round(9))
        stations = settings[:, : links.station_count]
        turning = links.reversible & free[: links.station_count]
        stations[turning & (np.abs(stations - 1) < TURNING_RATIO)] = 1.0
        settings = np.clip(settings, lowest, highest)

        controls = np.where(np.arange(links.count) < links.station_count, problem.control, RATIO)
        by_outlet = controls == DISCHARGE
        outlets = layout.pressures_pa(solution.x)[:, links.ends].round(1)
        settings, first = np.where(by_outlet, outlets, settings), None
        if problem.constant:
            settings[:] = settings[0]
        if start := layout.start:
            outlets = start.ratios * start.state.pressures[links.starts]
            first = np.where(by_outlet, outlets.round(1), start.ratios)
        settings = self.timeline.on_knots(settings, first)
        return Schedule(layout.knots, settings, controls, self._traded(solution.x))

    def _traded(self, x: Floats) -> Traded | None:
        network, sizes = self.network, self.costs.trade_sizes
        if not network.trades:
            return None
        flows, least = x[self.layout.trades], np.minimum(_LEAST_TRADE, sizes / 1000)
        shares = np.where(flows < least, 0.0, np.where(flows > sizes - least, 1.0, flows / sizes))
        times = merged(network.corner_times, self.layout.knots)
        shares = interpolate_rows(self.layout.knots, self.timeline.on_knots(shares), times)
        spans = interpolate_rows(network.corner_times, network.trade_spans, times)
        return Traded(times, shares * spans)

    def ratios_on_knots(self, x: Floats) -> Floats:
        start = self.layout.start
        return self.timeline.on_knots(x[self.layout.ratios], start.ratios if start else None)

    def roughness(self, x: Floats) -> float:
        changes = self.timeline.leading_up(np.diff(self.ratios_on_knots(x), axis=0))
        return float((changes**2 / self.timeline.lengths).sum())

    def mean_power(self, x: Floats) -> float:
        """As a share of the network's typical power."""
        return self._mean(self._powers(x), self.timeline.weights * self.network.links.power_factors)

    def mean_costs(self, x: Floats) -> tuple[float, float, float]:
        """What a step costs in compression, at the sources, and in trades."""
        layout, costs = self.layout, self.costs
        return (
            self._mean(self._powers(x), costs.power),
            self._mean(x[layout.injections], costs.sources),
            self._mean(x[layout.trades], costs.trades),
        )

    def cost(self, x: Floats) -> float:
        """Over the horizon, in the aim's unit."""
        return sum(self.mean_costs(x)) * self.timeline.intervals * self.costs.unit

    def _powers(self, x: Floats) -> Floats:
        return self._power.values(np.append(x, self._held))

    def _mean(self, values: Floats, weights: Floats) -> float:
        return float((values * weights).sum() / self.timeline.intervals)
