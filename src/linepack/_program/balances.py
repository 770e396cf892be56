"""The flow equations of a day as terms: staggered cells in space, third order in time.

    mass       V dρ/dt + outflow + fuel + withdrawal − injection = 0        at each node
    momentum   Φ(p_from) − Φ(p_to) − K q|q| − weight − inertia = 0          in each cell
    link       opening (R p_in − p_out) − loss sign(q) − resistance q = 0   in each link

Pressure, density and flow are in units of the network's typical ones.
"""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.links import turning_flow
from linepack._network.series import time_mean
from linepack._physics import link, pipe
from linepack._physics.gas import density, density_derivatives, thermodynamic_state
from linepack._program.layout import Layout
from linepack._program.terms import Local, Output, Term, identity, term_of_one

# Below this speed, friction turns from quadratic to linear.
_CREEP_M_S = 0.3


class Balances:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._mesh = layout, layout.mesh
        self._network = network = layout.mesh.network
        self._timeline, self._steady = layout.timeline, layout.timeline.steady
        storage = self._mesh.volumes * network.typical_density / network.typical_flow
        self._storage_per_step = storage / layout.timeline.step_s
        self._potential_scale = network.typical_pressure * network.typical_density

    def terms(self) -> list[Term]:
        mesh = self._mesh
        terms = [*self._transport(), self._potential(), *self._friction(), *self._links()]
        terms += [self._makeup(number) for number in range(len(self._layout.makeups))]
        if mesh.rises.any():
            terms += [self._weight(ends) for ends in (mesh.cell_from, mesh.cell_to)]
        if not self._steady:
            terms.append(self._storage())
            if self._network.case.inertia:
                terms += [self._inertia(ends) for ends in (mesh.cell_from, mesh.cell_to)]
        return terms

    def given(self) -> tuple[Floats, Floats]:
        """The held pressures, and the constant part of every constraint."""
        layout, network, corners = self._layout, self._network, self._network.corner_times
        withdrawals = time_mean(corners, network.withdrawals(corners))
        held = time_mean(corners, network.held_pressures(corners))
        if not self._steady:
            # Shifted, so that each node gets its true total whatever falls between the steps.
            sampled = network.withdrawals(layout.times)
            withdrawals = withdrawals + sampled - self._timeline.mean(sampled)
            held = network.held_pressures(layout.times)
        offsets = np.zeros(len(layout.pivots))
        offsets[layout.mass_rows[:, : network.node_count]] = withdrawals / network.typical_flow
        if layout.given_state:
            pressures = layout.given_state.pressures / network.typical_pressure
            stored = self._storage_per_step * density(layout.density_law, pressures)
            offsets[layout.mass_rows] += self._timeline.of_start * stored
        return held.ravel() / network.typical_pressure, offsets

    def _transport(self) -> list[Term]:
        layout, mesh, rows = self._layout, self._mesh, self._layout.mass_rows
        flows = np.hstack((layout.cell_flows, layout.link_flows))
        outputs = [Output(rows[:, mesh.edge_from]), Output(rows[:, mesh.edge_to], -1.0)]
        return [
            Term(identity, [flows], outputs),
            Term(identity, [layout.injections], [Output(rows[:, self._network.held], -1.0)]),
        ]

    def _makeup(self, number: int) -> Term:
        part = self._network.floating[number]
        rows = self._layout.mass_rows[:, part.entries]
        makeup = np.full(rows.shape, self._layout.makeups[number])
        return Term(identity, [makeup], [Output(rows, -part.entry_shares)])

    def _storage(self) -> Term:
        layout, law = self._layout, self._layout.density_law
        stores = np.flatnonzero(self._storage_per_step)
        rows, per_step = layout.mass_rows[:, stores], self._storage_per_step[stores]
        outputs = [
            Output(np.roll(rows, -lag, axis=0), np.roll(weights, -lag, axis=0) * per_step)
            for lag, weights in self._timeline.difference.items()
        ]
        pressures = layout.pressures[:, stores]
        return term_of_one(lambda p: density_derivatives(law, p), pressures, outputs, len(law) > 1)

    def _potential(self) -> Term:
        layout, mesh, rows = self._layout, self._mesh, self._layout.cell_rows
        ends = [Output(rows, 1.0, mesh.cell_from), Output(rows, -1.0, mesh.cell_to)]
        return term_of_one(
            lambda p: thermodynamic_state(layout.density_law, p), layout.pressures, ends
        )

    def _friction(self) -> list[Term]:
        layout, mesh, flow_scale = self._layout, self._mesh, self._network.typical_flow
        creep = mesh.creep_flows(_CREEP_M_S) / flow_scale
        friction = mesh.friction * flow_scale**2 / self._potential_scale
        plain, rough = (
            np.flatnonzero((mesh.colebrook_roughnesses > 0) == it) for it in (False, True)
        )
        plain_creep = creep[plain]
        wall = (
            creep[rough],
            mesh.colebrook_roughnesses[rough],
            mesh.reynolds_per_flow[rough] * flow_scale,
        )
        laws = (
            (plain, lambda flow: pipe.signed_square(flow, plain_creep)),
            (rough, lambda flow: pipe.colebrook_drag(flow, *wall)),
        )
        return [
            term_of_one(
                law,
                layout.cell_flows[:, cells],
                [Output(layout.cell_rows[:, cells], -friction[cells])],
            )
            for cells, law in laws
            if len(cells)
        ]

    def _weight(self, ends: Ints) -> Term:
        layout, cells = self._layout, np.flatnonzero(self._mesh.rises)
        rises = self._mesh.rises[cells] * self._network.typical_density**2 / self._potential_scale

        def weight(pressure: Floats) -> tuple[Floats, Floats, Floats]:
            density, slope, curvature = density_derivatives(layout.density_law, pressure)
            value, first, second = pipe.weight(rises, density)
            return value, first * slope, second * slope**2 + first * curvature

        outputs = [Output(layout.cell_rows[:, cells], -1.0)]
        return term_of_one(weight, layout.pressures[:, ends[cells]], outputs)

    def _inertia(self, ends: Ints) -> Term:
        layout, mesh, network = self._layout, self._mesh, self._network
        scale = network.typical_flow / (network.typical_pressure * self._timeline.step_s)
        inertance, weights = scale * mesh.lengths / mesh.areas, self._timeline.difference.values()
        at_start = layout.given_state.flows[: mesh.cell_count] if layout.given_state else 0.0
        given = self._timeline.of_start * at_start / network.typical_flow

        def inertia(pressure: Floats, *flows: Floats) -> Local:
            density, slope, curvature = density_derivatives(layout.density_law, pressure)
            change = given + sum(weight * flow for weight, flow in zip(weights, flows, strict=True))
            value, by_density, by_change = pipe.inertia(inertance, density, change)
            crossed = pipe.inertia(inertance, slope, change)[2]
            return Local(
                value,
                (by_density * slope, *(weight * by_change for weight in weights)),
                (by_density * curvature, *(weight * crossed for weight in weights)),
            )

        flows = [np.roll(layout.cell_flows, lag, axis=0) for lag in self._timeline.difference]
        pairs = [(0, other) for other in range(len(flows) + 1)]
        return Term(
            inertia, [layout.pressures[:, ends], *flows], [Output(layout.cell_rows, -1.0)], pairs
        )

    def _links(self) -> list[Term]:
        layout, network, links = self._layout, self._network, self._network.links
        if self._steady:
            openings = links.openings(network.corner_times).max(axis=0, keepdims=True)
        else:
            # A step stands for the interval that leads up to it, so take the middle of that.
            openings = links.openings(self._timeline.middles)
        resistances = (
            network.resistances_at(openings) * network.typical_flow / network.typical_pressure
        )

        def excess(inlet: Floats, outlet: Floats, flow: Floats, ratio: Floats) -> Local:
            value, *slopes = link.pressure_excess(inlet, outlet, flow, ratio, openings, resistances)
            return Local(value, slopes, (openings,))

        inlets, outlets = layout.pressures[:, links.starts], layout.pressures[:, links.ends]
        inputs = [inlets, outlets, layout.link_flows, layout.ratios]
        terms = [Term(excess, inputs, [Output(layout.link_rows)], [(0, 3)])]
        if len(lossy := links.fixed_losses):
            losses = Output(
                layout.link_rows[:, lossy], -links.losses[lossy] / network.typical_pressure
            )
            flows = layout.link_flows[:, lossy]
            terms.append(
                term_of_one(lambda q: link.direction(q, turning_flow(1.0)), flows, [losses])
            )
        return terms
