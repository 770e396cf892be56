"""What a simulation found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._jit import at, kernel
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import Schedule
from linepack._network.series import summed
from linepack._physics.gas import Value, density, thermodynamic_state
from linepack._physics.link import ideal_power


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Tables with a row for each time. Even rows end the steps; odd rows are their stages."""

    mesh: Mesh
    schedule: Schedule
    times: Floats
    # The integrator's own quadrature: ∫f dt = weights @ f.
    weights: Floats
    pressures: Floats
    flows: Floats
    injections: Floats
    # The steady flow added at each node to replace the fuel of a part without a source.
    makeups: Floats
    # What the elements remembered at the start, as a snapshot has it.
    carried: Mapping[str, Floats]
    periodic: bool = False
    # As `pressures`: the error that a mesh at its finest may still leave, beyond the usual.
    error_estimates_pa: Floats | None = None
    # The same schedule on the same mesh, at the least and the most demand of a band.
    extremes: tuple[Trajectory, ...] = ()

    @cached_property
    def measured(self) -> dict[object, tuple[Floats, Bools | None]]:
        """What each measure has found so far: its values, and where they are limited."""
        return {}

    def snapshot(self, row: int) -> Snapshot:
        return Snapshot(self.mesh, self.pressures[row].copy(), self.flows[row].copy())

    def before_end(self, duration_s: float) -> Snapshot:
        """Of a periodic day, whose start is its end."""
        return self.snapshot(int(self.rows_at(np.array(-duration_s % self.times[-1]))))

    def rows_at(self, stops: Floats) -> Ints:
        """The rows of times at which a step had to end."""
        return np.asarray(2 * np.searchsorted(self.times[::2], stops - 2e-9 * self.times[-1]))

    def settled(self, rows: Ints) -> Ints:
        """The same rows, but a periodic day's end for its start.

        Only the end knows the flows that the ramps into midnight draw.
        """
        return np.where(rows == 0, len(self.times) - 1, rows) if self.periodic else rows

    @cached_property
    def step_ends(self) -> Ints:
        return self.settled(np.arange(0, len(self.times), 2))

    @cached_property
    def knot_rows(self) -> Ints:
        """The rows of the schedule's times."""
        return self.settled(self.rows_at(self.schedule.times))

    def rates(self, at_knots: Floats) -> Floats:
        """For each step's end, the slope between the schedule's rows on either side of it."""
        knots = self.schedule.times
        slopes = np.diff(at_knots, axis=0) / np.diff(knots)[:, None]
        return np.asarray(slopes[np.maximum(np.searchsorted(knots, self.times[::2] - 1e-6) - 1, 0)])

    @property
    def link_flows(self) -> Floats:
        return self.flows[:, self.mesh.cell_count :]

    @cached_property
    def ratios(self) -> Floats:
        return self.mesh.link_ratios(self.pressures, self.flows)

    @cached_property
    def ideal_powers(self) -> Floats:
        """For each link, the watts that it would take at an efficiency of 1."""
        network, powers = self.mesh.network, np.zeros(self.link_flows.shape)
        chosen = network.links.compresses
        inlets, piping = (
            self.pressures[:, network.links.starts[chosen]],
            network.links.piping[chosen],
        )
        flows, ratios = self.link_flows[:, chosen], self.ratios[:, chosen]
        # Gas that passes a real station from the higher pressure to the lower goes round it.
        flows = flows * ((flows * (ratios - 1) > 0) | ~network.links.has_check_valve[chosen])
        densities = density(network.density_law, inlets)
        powers[:, chosen] = ideal_power(
            inlets, densities, flows, ratios, piping.T, network.compression_exponent
        )
        return powers

    @property
    def fuels(self) -> Floats:
        return np.asarray(self.ideal_powers * self.mesh.network.links.fuel_factors)

    def net_withdrawals(self, rows: Ints) -> Floats:
        """All that leaves the pipes at each junction's node, fuel included."""
        network = self.mesh.network
        leaving = network.withdrawals(self.times[rows], self.schedule.all_draws) - self.makeups
        leaving[:, network.held] -= self.injections[rows]
        np.add.at(leaving.T, network.links.starts, self.fuels[rows].T)
        return leaving

    def packing(self, rows: Ints) -> Floats:
        """dρ/dt at each node that stores gas, from the flows that meet there."""
        mesh, network = self.mesh, self.mesh.network
        inflows = np.zeros((len(rows), mesh.node_count))
        inflows[:, : network.node_count] = -self.net_withdrawals(rows)
        flows = self.flows[rows]
        inflows += summed(flows, mesh.edge_to, mesh.node_count)
        inflows -= summed(flows, mesh.edge_from, mesh.node_count)
        return np.divide(inflows, mesh.volumes, out=np.zeros_like(inflows), where=mesh.volumes > 0)

    def junction_injections(self, rows: Ints) -> Floats:
        """All that enters at each junction of the case, less what is withdrawn."""
        network, nodes = self.mesh.network, self.mesh.network.node_of_junction
        injections = -network.junction_withdrawals(self.times[rows], self.schedule.all_draws)
        injections[:, network.junctions_of(network.case.sources)] += self.injections[rows]
        # Junctions that share a node share its make-up as they do its receipts.
        receipts = np.maximum(injections.mean(axis=0), 1e-30)
        shares = receipts / np.bincount(nodes, receipts)[nodes]
        return np.asarray(injections + shares * self.makeups[nodes])

    def port_flows(self, rows: Ints) -> Floats:
        """What leaves a junction by each of the mesh's `ports`; then by its own terminals."""
        edges, signs, nodes, volumes = self.mesh.ports
        flows = signs * self.flows[rows][:, edges] + volumes * self.packing(rows)[:, nodes]
        first = 2 * self.mesh.network.conduits.count
        flows[:, first : first + self.mesh.network.links.count] += self.fuels[rows]
        return np.hstack((flows, -self.junction_injections(rows)))

    @cached_property
    def all_port_flows(self) -> Floats:
        return self.port_flows(np.arange(len(self.times)))

    @cached_property
    def velocities(self) -> Floats:
        """The fastest in the first half of each conduit, then in the second; with its sign."""
        mesh, (cells, nodes, starts) = self.mesh, self.mesh.halves
        fastest, law = np.empty((len(self.times), len(starts))), mesh.network.unrolled_density_law
        halves = cells, nodes, np.append(starts, len(cells)), mesh.areas[cells]
        _find_fastest(law, self.pressures, self.flows, *halves, np.empty(mesh.node_count), fastest)
        return fastest

    @property
    def linepack_gained_kg(self) -> float:
        stored = density(self.mesh.network.density_law, self.pressures[[0, -1]]) @ self.mesh.volumes
        return float(stored[1] - stored[0])

    @property
    def mass_balance_error(self) -> float:
        """The gas that is not accounted for over the horizon, as a share of the throughput."""
        net_inflow = -self.net_withdrawals(np.arange(len(self.times))).sum(axis=1)
        missing = self.linepack_gained_kg - self.weights @ net_inflow
        return float(abs(missing) / (self.mesh.network.typical_flow * self.times[-1]))


@kernel
def _find_fastest(
    law: Value,
    pressures: Floats,
    flows: Floats,
    cells: Ints,
    nodes: Ints,
    starts: Ints,
    areas: Floats,
    densities: Floats,
    fastest: Floats,
) -> None:
    """Only the ends of steps are judged, so each stage repeats the one before."""
    for row in range(0, len(fastest), 2):
        pressure, flow = pressures[row], flows[row]
        for node in range(len(densities)):
            densities[node] = thermodynamic_state(law, pressure[node])[1]
        for half in range(len(starts) - 1):
            most = 0.0
            for n in range(starts[half], starts[half + 1]):
                speed = flow[at(cells[at(n)])] / (densities[at(nodes[at(n)])] * areas[at(n)])
                most = speed if abs(speed) > abs(most) else most
            fastest[row, half] = fastest[min(row + 1, len(fastest) - 1), half] = most
