"""The paper's nonlinear program, in its own dimensionless variables."""

from __future__ import annotations

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from linepack._arrays import Floats, Ints
from linepack._elements.system import System
from linepack._errors import InputError
from linepack._model.gas import PSI_PA
from linepack._network.limits import LOWER, SIDES, UPPER
from linepack._network.mesh import Mesh, Snapshot
from linepack._physics.link import compression_exponent, specific_work
from linepack._physics.pipe import cross_section
from linepack._published.rows import LinearRows, NonlinearRows, Variables, casadi_matrix
from linepack._published.time_grids import TimeGrid

PRESSURE_SCALE_PA = 250 * PSI_PA
FLOW_SCALE_KG_S = 100.0
# ε in |q| ≈ √(q² + ε²), in units of the flow scale: q|q| has no slope where a flow reverses.
_ROUNDING = 0.01


class PaperProgram:
    """Each table of variables has a row for each time point, and holds their places in x.

    A pipe has p, q, pt, px and qx at each of its points; a junction its pressure; a source its
    injection; and a station its flow, R, qm and S.
    """

    def __init__(
        self, mesh: Mesh, system: System, grid: TimeGrid, tighten_pa: float, cost_exponent: float
    ) -> None:
        self.mesh, self.system, self.limits, self.grid = mesh, system, system.limits, grid
        self._network = network = mesh.network
        self.times = grid.fractions * network.case.horizon_s
        self._number_points()

        self.variables = variables = Variables(len(self.times))
        points, links = len(self._pipe_of_point), network.links.count
        self.p, self.q, self.pt, self.px, self.qx = (variables.add(points) for _ in range(5))
        self.junction_p = variables.add(network.node_count)
        self.injection = variables.add(len(network.held))
        self.flow, self.ratio, self.qm, self.cost = (variables.add(links) for _ in range(4))
        self._inverse_efficiencies = np.array(
            [1 / each.efficiency for each in system.stations.working]
        )
        self._sound_speed = float(network.density_law[0] ** -0.5)

        self.x = casadi.MX.sym("x", variables.count)
        self.linear, self.nonlinear = LinearRows(variables.count), NonlinearRows()
        self._pipe_dynamics()
        self._joint_conditions()
        self._stations(cost_exponent)
        self._periodicity()
        self._pressure_bounds(tighten_pa)
        self._other_bounds()

        # C₁ = cost_weights @ x, and C₂.
        self.cost_weights = np.zeros(variables.count)
        self.cost_weights[self.cost] = grid.weights[:, None]
        differences = casadi_matrix(sparse.kron(grid.roughness, sparse.eye_array(links)))
        self.roughness = casadi.sumsqr(casadi.mtimes(differences, self._symbols(self.ratio)))

    def _number_points(self) -> None:
        mesh, pipes = self.mesh, np.arange(len(self.mesh.cell_counts))
        self._pipe_of_point = np.repeat(pipes, mesh.cell_counts + 1)
        self._inlets = mesh.first_cells + pipes
        self._outlets = self._inlets + mesh.cell_counts
        self._cell_starts = np.arange(mesh.cell_count) + mesh.pipe_of_cell
        self.node_of_point = np.empty(len(self._pipe_of_point), dtype=np.int64)
        self.node_of_point[self._cell_starts] = mesh.cell_from
        self.node_of_point[self._cell_starts + 1] = mesh.cell_to

    def _symbols(self, places: Ints) -> Any:
        return self.x[places.ravel().tolist(), 0]

    def _pipe_dynamics(self) -> None:
        """pt + qx = 0 and 2 p px + q|q| = 0, with the rules that tie p and q to their slopes."""
        network, mesh, grid = self._network, self.mesh, self.grid
        areas, speed = cross_section(network.conduits.diameters), self._sound_speed
        speed_scale = speed**2 * FLOW_SCALE_KG_S / (areas * PRESSURE_SCALE_PA)
        per_metre = (
            np.array([pipe.friction_factor for pipe in network.case.pipes], dtype=float)
            * (speed_scale / speed) ** 2
            / network.conduits.diameters
        )
        horizons = (network.case.horizon_s * per_metre * speed_scale)[self._pipe_of_point]
        half_cells = (network.conduits.lengths * per_metre / mesh.cell_counts / 2)[
            mesh.pipe_of_cell
        ]

        self.linear.add_products(
            (sparse.kron(grid.changes, sparse.eye_array(len(horizons))), self.p),
            (sparse.kron(grid.rates, sparse.diags_array(-horizons)), self.pt),
        )
        starts, ends = self._cell_starts, self._cell_starts + 1
        for value, slope in ((self.p, self.px), (self.q, self.qx)):
            self.linear.add(
                (1, value[:, ends]),
                (-1, value[:, starts]),
                (-half_cells, slope[:, ends]),
                (-half_cells, slope[:, starts]),
            )
        self.linear.add((1, self.pt), (1, self.qx))
        # A checkerboard added to a pipe's pt and taken from its qx changes neither p nor q.
        # Choosing one spares IPOPT a singular system at every iteration.
        self.linear.add((1, self.pt[0, self._outlets]), (-1, self.pt[0, self._outlets - 1]))
        p, px, q = map(self._symbols, (self.p, self.px, self.q))
        self.nonlinear.add(2 * p * px + q * casadi.sqrt(q * q + _ROUNDING**2))

    def _joint_conditions(self) -> None:
        """One pressure at a junction; and inflow less outflow is the withdrawal."""
        network = self._network
        for ends, nodes in (
            (self._inlets, network.conduits.starts),
            (self._outlets, network.conduits.ends),
        ):
            self.linear.add((1, self.p[:, ends]), (-1, self.junction_p[:, nodes]))

        def meeting_at(nodes: Ints, sign: float) -> Any:
            entries = np.full(len(nodes), sign), (nodes, np.arange(len(nodes)))
            incidence = sparse.coo_array(entries, shape=(network.node_count, len(nodes)))
            return sparse.kron(sparse.eye_array(len(self.times)), incidence)

        self.linear.add_products(
            (meeting_at(network.conduits.ends, 1), self.q[:, self._outlets]),
            (meeting_at(network.conduits.starts, -1), self.q[:, self._inlets]),
            (meeting_at(network.links.ends, 1), self.flow),
            (meeting_at(network.links.starts, -1), self.flow),
            (meeting_at(network.held, 1), self.injection),
            equals=network.withdrawals(self.times) / FLOW_SCALE_KG_S,
        )

    def _stations(self, cost_exponent: float) -> None:
        """p_out = R p_in;  S = qm (R^exponent − 1)/η;  qm ≥ ±q;  and any limit on power."""
        network, count = self._network, len(self.times)
        flow, ratio, qm, cost = map(self._symbols, (self.flow, self.ratio, self.qm, self.cost))
        suction = self._symbols(self.junction_p[:, network.links.starts])
        discharge = self._symbols(self.junction_p[:, network.links.ends])
        # Zero but where stations form a loop of their own, whose flows nothing else would settle.
        resistances = network.link_resistances * FLOW_SCALE_KG_S / PRESSURE_SCALE_PA
        loss = casadi.sparsify(casadi.DM(np.tile(resistances, count))) * flow
        self.nonlinear.add(ratio * suction - discharge - loss)
        inverse_efficiencies = casadi.DM(np.tile(self._inverse_efficiencies, count))
        self.nonlinear.add(cost - inverse_efficiencies * qm * (ratio**cost_exponent - 1))
        # Stations side by side run as one, and share the flow by their size.
        shares, leaders = (
            self.system.stations.idle(self.limits, self.times).shares[0],
            network.links.leaders(),
        )
        for link in np.flatnonzero(leaders != np.arange(len(leaders))):
            own, leading = self.flow[:, link], self.flow[:, leaders[link]]
            self.linear.add((shares[leaders[link]], own), (-shares[link], leading))
        for sign in (1, -1):
            self.linear.add((1, self.qm), (sign, self.flow), at_least=True)

        # A limit on power is physical, whatever exponent the cost has.
        exponent, most_w = (
            compression_exponent(network.case.gas),
            self.bound("compressor power", UPPER) / self._inverse_efficiencies,
        )
        power_scale_w = self._sound_speed**2 * FLOW_SCALE_KG_S / exponent
        limited = np.isfinite(most_w)
        qm, ratio = self._symbols(self.qm[limited]), self._symbols(self.ratio[limited])
        self.nonlinear.add(qm * (ratio**exponent - 1), at_most=most_w[limited] / power_scale_w)

    def _periodicity(self) -> None:
        """R, and the rate at which each cell fills, end as they start. So then do p and q.

        The paper's rows p⁰ = pᴹ say this too weakly: a short pipe's flow hardly moves its
        pressures. They leave the Jacobian singular to rounding, and IPOPT's course to chance.
        """
        network, starts = self._network, self._cell_starts
        self.linear.add((1, self.ratio[0]), (-1, self.ratio[-1]))
        self.linear.add(
            *((1, self.pt[0, side]) for side in (starts, starts + 1)),
            *((-1, self.pt[-1, side]) for side in (starts, starts + 1)),
        )
        # An anchor sets the level of a part with no source. A source's row is empty, and stays:
        # it shows MUMPS that the Jacobian is singular, as it is around loops, so IPOPT regularizes.
        levels = self.junction_p[:, [*network.held, *(part.anchor for part in network.floating)]]
        self.linear.add((1, levels[0]), (-1, levels[-1]))

    def bound(self, measure: str, side: int) -> Floats:
        """The case's limit in SI units, with a row for each time point."""
        table = self.limits.bounds(measure, side, self.times, self.mesh)
        return np.array(np.broadcast_to(table, (len(self.times), table.shape[1])))

    def _pressure_bounds(self, tighten_pa: float) -> None:
        network = self._network
        lower, upper = (self.bound("pressure", side) for side in SIDES)
        lower[:, network.held], upper[:, network.held] = -np.inf, np.inf
        lower[lower > 0] += tighten_pa  # A limit of zero is no limit.
        upper -= tighten_pa
        if (overlap := float((lower - upper).max())) > 0:
            raise InputError(
                f"tighten_pa is {tighten_pa / 1e5:g} bar, which leaves no pressure between the "
                f"narrowest limits. Tighten by less than {(tighten_pa - overlap / 2) / 1e5:g} bar."
            )
        lower, upper = lower / PRESSURE_SCALE_PA, upper / PRESSURE_SCALE_PA
        self.variables.bound(self.p, lower[:, self.node_of_point], upper[:, self.node_of_point])
        # The paper bounds pipes only. That bounds their junctions, but not one between stations.
        bare = np.setdiff1d(np.arange(network.node_count), self.node_of_point)
        self.variables.bound(self.junction_p[:, bare], lower[:, bare], upper[:, bare])
        given = network.held_pressures(self.times) / PRESSURE_SCALE_PA
        self.variables.bound(self.junction_p[:, network.held], given, given)

    def _other_bounds(self) -> None:
        tables = (
            ("compressor ratio", self.ratio, 1.0),
            ("compressor flow", self.flow, FLOW_SCALE_KG_S),
            ("injection", self.injection, FLOW_SCALE_KG_S),
        )
        for kind, table, scale in tables:
            lower, upper = (self.bound(kind, side) / scale for side in (LOWER, UPPER))
            self.variables.bound(table, lower, upper)
        self.variables.bound(self.cost, 0.0, np.inf)

    def flat_start(self) -> Floats:
        """One flow everywhere, level pressures and ratios, and every derivative at 0.

        Pressures and ratios start midway between their limits. Around a loop that would drive gas
        in circles, so a meshed network starts idle, at the sources' pressure and with little flow.
        """
        network, x = self._network, np.zeros(self.variables.count)
        pressures = np.full((len(self.times), self.mesh.node_count), network.typical_pressure)
        x[self.ratio] = 1.0
        # With a source in every part, any arc beyond one for each free node closes a loop.
        arcs = len(network.conduits.lengths) + network.links.count
        radial = not network.floating and arcs == network.node_count - len(network.held)
        if radial:
            # Where a limit is absent or far away, the sources' pressure says what is usual.
            lower, upper = (self.bound("pressure", side) for side in SIDES)
            lower, upper = np.where(lower > 0, lower, pressures), np.minimum(upper, 2 * pressures)
            pressures = (lower + upper) / 2
            lower, upper = (self.bound("compressor ratio", side) for side in SIDES)
            x[self.ratio] = (lower + np.minimum(upper, lower + 1)) / 2
        x[self.p] = pressures[:, self.node_of_point] / PRESSURE_SCALE_PA
        x[self.junction_p] = pressures[:, : network.node_count] / PRESSURE_SCALE_PA
        x[self.q] = x[self.flow] = x[self.qm] = 1.0 if radial else 0.1
        return x

    def pressures(self, x: Floats) -> Floats:
        """In pascals, with a row for each time point and a column for each node of the mesh."""
        table = np.empty((len(self.times), self.mesh.node_count))
        table[:, self.node_of_point] = x[self.p]
        table[:, : self._network.node_count] = x[self.junction_p]
        return table * PRESSURE_SCALE_PA

    def start_state(self, x: Floats) -> Snapshot:
        at_points = x[self.q[0]]
        in_cells = (at_points[self._cell_starts] + at_points[self._cell_starts + 1]) / 2
        flows = np.concatenate((in_cells, x[self.flow[0]])) * FLOW_SCALE_KG_S
        return Snapshot(self.mesh, self.pressures(x)[0], flows)

    def energy_j(self, x: Floats) -> float:
        """The physical energy by the program's own flows and its own mean over the horizon."""
        case, ratios = self._network.case, np.maximum(x[self.ratio], 1.0)
        work = specific_work(ratios, self._network.compression_exponent)[0]
        powers = self._sound_speed**2 * np.abs(x[self.flow]) * FLOW_SCALE_KG_S * work
        return float(case.horizon_s * self.grid.weights @ powers @ self._inverse_efficiencies)
