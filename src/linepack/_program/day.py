"""The compact program of a periodic day: staggered cells in space, third order in time.

mass        V (2ρ[k+1] + 3ρ[k] − 6ρ[k−1] + ρ[k−2]) / 6h + outflow[k] + withdrawal[k] = 0
momentum    Φ(p_from) − Φ(p_to) − K q|q| = 0
station     R p_in − p_out = 0
objective   energy_weight × Σ power + roughness_weight × Σ (ΔR)²
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats
from linepack._network.limits import KINDS, LOWER, SIDES, UPPER, Limits
from linepack._network.mesh import Mesh
from linepack._network.network import time_mean
from linepack._network.schedule import Schedule
from linepack._physics.gas import thermodynamic_state
from linepack._physics.pipe import signed_square
from linepack._physics.station import compression_exponent, pressure_excess, specific_work
from linepack._program.layout import Layout
from linepack._program.terms import OBJECTIVE, Assembly, Local, Output, Sum, Term, identity
from linepack._solver.program import Iterate

# h d/dt, as a weight for each lag. The whole day is solved at once, so the formula may look ahead.
# It damps a sawtooth as BDF2 does and fills the factors no more, with a seventh of its error.
_TIME_DIFFERENCE = {-1: 1 / 3, 0: 1 / 2, 1: -1.0, 2: 1 / 6}
# Below this speed, friction turns from quadratic to linear.
_CREEP_M_S = 0.3
# Below this share of the throughput, |q| in the power is rounded off.
_IDLE_FLOW = 0.003
# The program keeps above this share of the typical pressure, where its equations hold.
_LEAST_PRESSURE = 0.005
# A ratio is on its bound if its gap is this small beside the force that holds it there.
_IDLE_GAP_PER_FORCE, _IDLE_FORCE = 0.05, 0.002
_KINK_DAMPING = 0.3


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
        network = mesh.network
        powers = np.arange(1, len(network.density_law) + 1)
        self._density_law = (
            network.density_law * network.typical_pressure**powers / network.typical_density
        )
        self._fixed_terms = [*self._mass_balance(), *self._momentum_balance(), self._stations()]
        self._assembly = Assembly(
            self._terms(Goal(1.0, 1.0)), layout.pivots, layout.sites, layout.steps
        )

    def functions(self, goal: Goal) -> Sum:
        layout, network = self.layout, self.network
        if layout.step_count == 1:
            corners = network.corner_times
            held = time_mean(corners, network.held_pressures(corners))
            withdrawals = time_mean(corners, network.withdrawals(corners))
        else:
            held = network.held_pressures(layout.times)
            withdrawals = self._step_withdrawals()
        offsets = np.zeros(len(layout.pivots))
        offsets[layout.mass_rows[:, : network.node_count]] = withdrawals / network.typical_flow
        constants = held.ravel() / network.typical_pressure
        return Sum(self._assembly, self._terms(goal), constants, offsets)

    def _step_withdrawals(self) -> Floats:
        """Withdrawals at the steps, shifted so that each junction gets its true total."""
        network = self.network
        corners = network.corner_times
        sampled = network.withdrawals(self.layout.times)
        return sampled + time_mean(corners, network.withdrawals(corners)) - sampled.mean(axis=0)

    def bounds(self) -> dict[int, Floats]:
        """The case's limits at the steps. A steady state gets the widest that they ever are."""
        layout = self.layout
        steady = layout.step_count == 1
        times = self.network.corner_times if steady else layout.times
        bounds = {side: np.full(layout.variable_count, -side * np.inf) for side in SIDES}
        for kind in KINDS:
            variables, columns = layout.bounded(kind)
            for side in SIDES:
                table = self.limits.bounds(kind, side, self.mesh, times)[:, columns]
                table = side * (side * table).min(axis=0) if steady else table
                bounds[side][variables] = table / layout.scales[kind]
        return self.admissible(bounds)

    def admissible(self, bounds: dict[int, Floats]) -> dict[int, Floats]:
        """The same bounds, but keeping pressures positive and leaving room between each pair."""
        layout, lower, upper = self.layout, bounds[LOWER].copy(), bounds[UPPER].copy()
        pressures = layout.bounded("pressure")[0]
        lower[pressures] = np.maximum(lower[pressures], _LEAST_PRESSURE)
        crossed = lower > upper
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        return {LOWER: lower, UPPER: upper}

    def schedule(self, solution: Iterate) -> Schedule:
        """The ratios exactly as they will be written: within their limits, and rounded."""
        knots = self.layout.knots
        assert solution.bound_multipliers is not None
        ratios, forces = (
            each[self.layout.ratios] for each in (solution.x, solution.bound_multipliers)
        )
        lowest, highest = (self.limits.bounds("ratio", s, self.mesh, knots[:-1]) for s in SIDES)
        # The barrier keeps an idle station just off its bound. In a loop of links, that is a flow.
        idle = (ratios - lowest < _IDLE_GAP_PER_FORCE * np.minimum(forces, _IDLE_FORCE)) & (
            self.network.link_resistances == 0
        )
        ratios = np.clip(np.where(idle, lowest, ratios.round(9)), lowest, highest)
        return Schedule(knots, np.vstack((ratios, ratios[:1])))

    def roughness(self, x: Floats) -> float:
        ratios = x[self.layout.ratios]
        return float(((ratios - np.roll(ratios, 1, axis=0)) ** 2).sum())

    def flat_start(self) -> Floats:
        """Level pressure, idle stations and gas at rest."""
        x = np.zeros(self.layout.variable_count)
        x[self.layout.bounded("pressure")[0]] = x[self.layout.ratios] = 1.0
        return x

    def with_idle_stations(self, x: Floats) -> Floats:
        x = x.copy()
        x[self.layout.ratios] = 1.0
        return x

    def mean_power(self, x: Floats) -> float:
        """As a share of the network's typical power."""
        layout = self.layout
        power = self._ideal_power(x[layout.link_flows], x[layout.ratios]).value
        return float((power * self._power_factors()).sum() / layout.step_count)

    def _terms(self, goal: Goal) -> list[Term]:
        return [*self._fixed_terms, *self._power(goal), self._roughness(goal)]

    def _mass_balance(self) -> list[Term]:
        layout, mesh, network = self.layout, self.mesh, self.network
        rows = layout.mass_rows
        flows = np.hstack((layout.cell_flows, layout.link_flows))
        outputs = [Output(rows[:, mesh.edge_from]), Output(rows[:, mesh.edge_to], -1.0)]
        terms = [
            Term(identity, [flows], outputs),
            Term(identity, [layout.injections], [Output(rows[:, network.held], -1.0)]),
        ]
        if layout.step_count == 1:
            return terms

        def density(pressure: Floats) -> Local:
            _, value, slope = thermodynamic_state(self._density_law, pressure)
            return Local(value, (slope,))

        step_s = layout.knots[1]
        storage = mesh.volumes * network.typical_density / (network.typical_flow * step_s)
        stores = np.flatnonzero(storage)
        outputs = [
            Output(np.roll(rows[:, stores], -lag, axis=0), weight * storage[stores])
            for lag, weight in _TIME_DIFFERENCE.items()
        ]
        return [*terms, Term(density, [layout.pressures[:, stores]], outputs)]

    def _momentum_balance(self) -> list[Term]:
        layout, mesh, network = self.layout, self.mesh, self.network
        creep = mesh.creep_flows(_CREEP_M_S) / network.typical_flow
        potential_scale = network.typical_pressure * network.typical_density
        friction = mesh.friction * network.typical_flow**2 / potential_scale

        def potential(pressure: Floats) -> Local:
            value, slope, curvature = thermodynamic_state(self._density_law, pressure)
            return Local(value, (slope,), (curvature,))

        def drag(flow: Floats) -> Local:
            value, slope, curvature = signed_square(flow, creep)
            return Local(value, (slope,), (curvature,))

        rows = layout.cell_rows
        ends = [Output(rows, 1.0, mesh.cell_from), Output(rows, -1.0, mesh.cell_to)]
        return [
            Term(potential, [layout.pressures], ends, [(0, 0)]),
            Term(drag, [layout.cell_flows], [Output(rows, -friction)], [(0, 0)]),
        ]

    def _stations(self) -> Term:
        layout, network = self.layout, self.network
        resistance = network.link_resistances * network.typical_flow / network.typical_pressure

        def excess(suction: Floats, discharge: Floats, flow: Floats, ratio: Floats) -> Local:
            value, *slopes = pressure_excess(suction, discharge, flow, ratio, resistance)
            return Local(value, slopes, (1.0,))

        suction, discharge = (layout.pressures[:, e] for e in (network.link_from, network.link_to))
        inputs = [suction, discharge, layout.link_flows, layout.ratios]
        return Term(excess, inputs, [Output(layout.link_rows)], [(0, 3)])

    def _ideal_power(self, flow: Floats, ratio: Floats) -> Local:
        work, slope, curvature = specific_work(ratio, compression_exponent(self.network.case.gas))
        size = np.sqrt(flow * flow + _IDLE_FLOW**2)
        sign = flow / size
        by_flow, crossed, by_ratio = (1 - sign * sign) / size * work, sign * slope, size * curvature
        # Against a reverse flow, a rising ratio first costs more and then, as it stops the flow,
        # less. Newton's method crawls over that hump, and no solution lies on it. It also leaps to
        # and fro across zero flow, where |q| has no curvature to warn it.
        tamed = by_flow + _KINK_DAMPING * work / size, np.abs(crossed), by_ratio
        return Local(size * work, (sign * work, size * slope), (by_flow, crossed, by_ratio), tamed)

    def _power_factors(self) -> Floats:
        """What each link draws for each watt of ideal power."""
        network = self.network
        factors = network.shares / network.efficiencies
        return np.bincount(network.link_of, factors, network.link_count).astype(float)

    def _power(self, goal: Goal) -> list[Term]:
        layout, factors = self.layout, self._power_factors()
        outputs = [
            Output(OBJECTIVE, goal.energy_weight * factors),
            Output(layout.energy_row, goal.budget_weight * factors / layout.step_count),
            Output(layout.power_rows, 1.0, layout.power_limited),
        ]
        inputs = [layout.link_flows, layout.ratios]
        return [
            Term(self._ideal_power, inputs, outputs, [(0, 0), (0, 1), (1, 1)]),
            Term(identity, [layout.powers], [Output(layout.power_rows, -1.0)]),
            Term(identity, [np.array([[layout.energy]])], [Output(layout.energy_row, -1.0)]),
        ]

    def _roughness(self, goal: Goal) -> Term:
        def squared_change(before: Floats, after: Floats) -> Local:
            change = after - before
            return Local(change * change, (-2 * change, 2 * change), (2.0, -2.0, 2.0))

        ratios = self.layout.ratios if self.layout.step_count > 1 else self.layout.ratios[:0]
        inputs = [ratios, np.roll(ratios, -1, axis=0)]
        outputs = [Output(OBJECTIVE, goal.roughness_weight)]
        return Term(squared_change, inputs, outputs, [(0, 0), (0, 1), (1, 1)])
