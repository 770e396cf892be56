"""What a simulation found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import Kind
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import Schedule
from linepack._physics.gas import density
from linepack._physics.station import ideal_power
from linepack._simulation.stepping import DIAGONAL, OUTER


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Tables with a row for each time. Even rows end the steps; odd rows are their stages."""

    mesh: Mesh
    schedule: Schedule
    times: Floats
    pressures: Floats
    flows: Floats
    injections: Floats
    periodic: bool = False

    def snapshot(self, row: int) -> Snapshot:
        return Snapshot(self.mesh, self.pressures[row].copy(), self.flows[row].copy())

    def rows_at(self, stops: Floats) -> Ints:
        """The rows of times at which a step had to end."""
        return 2 * np.searchsorted(self.times[::2], stops - 2e-9 * self.times[-1])

    def settled(self, rows: Ints) -> Ints:
        """The same rows, but a periodic day's end for its start.

        Only the end knows the flows that the ramps into midnight draw.
        """
        return np.where(rows == 0, len(self.times) - 1, rows) if self.periodic else rows

    @property
    def step_ends(self) -> Ints:
        return self.settled(np.arange(0, len(self.times), 2))

    @cached_property
    def weights(self) -> Floats:
        """The integrator's own quadrature: ∫f dt = weights @ f."""
        steps, weights = np.diff(self.times[::2]), np.zeros(len(self.times))
        weights[:-1:2] = weights[1::2] = OUTER * steps
        weights[2::2] += DIAGONAL * steps
        return weights

    @cached_property
    def ratios(self) -> Floats:
        return self.schedule.at(self.times)

    @property
    def link_flows(self) -> Floats:
        return self.flows[:, self.mesh.cell_count :]

    @cached_property
    def ideal_powers(self) -> Floats:
        return np.asarray(ideal_power(self.mesh.network.case.gas, self.link_flows, self.ratios))

    @cached_property
    def station_powers(self) -> Floats:
        network = self.mesh.network
        return self.ideal_powers[:, network.link_of] * network.shares / network.efficiencies

    @cached_property
    def energy_j(self) -> float:
        return float(self.weights @ self.station_powers.sum(axis=1))

    def packing(self, rows: Ints) -> Floats:
        """dρ/dt at each node that stores gas, from the flows that meet there."""
        mesh, network = self.mesh, self.mesh.network
        inflows = np.zeros((len(rows), mesh.node_count))
        inflows[:, : network.node_count] = -network.withdrawals(self.times[rows])
        inflows[:, network.held] += self.injections[rows]
        np.add.at(inflows.T, mesh.edge_to, self.flows[rows].T)
        np.subtract.at(inflows.T, mesh.edge_from, self.flows[rows].T)
        return np.divide(inflows, mesh.volumes, out=np.zeros_like(inflows), where=mesh.volumes > 0)

    @property
    def mass_balance_error(self) -> float:
        """The gas that is not accounted for over the horizon, as a share of the throughput."""
        network = self.mesh.network
        stored = density(network.density_law, self.pressures[[0, -1]]) @ self.mesh.volumes
        net_inflow = self.injections.sum(axis=1) - network.withdrawals(self.times).sum(axis=1)
        missing = stored[1] - stored[0] - self.weights @ net_inflow
        return float(abs(missing) / (network.typical_flow * self.times[-1]))

    def quantity(self, kind: Kind) -> tuple[Floats, Floats]:
        """The times and the values at which a kind of limit is judged."""
        if kind == "pressure":
            return self.times, self.pressures
        # After a corner of the schedule, a stage's flows ring; those at the step's end do not.
        table = {
            "flow": self.link_flows,
            "power": self.ideal_powers,
            "ratio": self.ratios,
            "injection": self.injections,
        }[kind]
        return self.times[::2], table[self.step_ends]
