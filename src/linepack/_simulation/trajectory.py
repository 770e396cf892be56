"""What a simulation found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import RATES, Kind
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import DISCHARGE, RATIO, Schedule
from linepack._physics.gas import density, flow_work
from linepack._physics.link import ideal_power
from linepack._simulation.stepping import DIAGONAL, OUTER


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Tables with a row for each time. Even rows end the steps; odd rows are their stages.

    `makeups` is the steady flow added at each node to replace the fuel of a part without a source.
    """

    mesh: Mesh
    schedule: Schedule
    times: Floats
    pressures: Floats
    flows: Floats
    injections: Floats
    makeups: Floats
    periodic: bool = False
    # For each node, the error that a mesh at its finest may still leave, beyond the usual.
    doubts_pa: Floats | None = None

    def snapshot(self, row: int) -> Snapshot:
        return Snapshot(self.mesh, self.pressures[row].copy(), self.flows[row].copy())

    def rows_at(self, stops: Floats) -> Ints:
        """The rows of times at which a step had to end."""
        return np.asarray(2 * np.searchsorted(self.times[::2], stops - 2e-9 * self.times[-1]))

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
        links, by_ratio = self.mesh.network.links, self.schedule.controls == RATIO
        ratios = self.schedule.at(self.times)
        if links.unchecked:
            by_ratio = by_ratio & (links.levels(links.unchecked, self.times) == 1)
        if not by_ratio.all():
            reached = self.pressures[:, links.ends] / self.pressures[:, links.starts]
            ratios = np.where(by_ratio, ratios, reached)
        return ratios

    @property
    def link_flows(self) -> Floats:
        return self.flows[:, self.mesh.cell_count :]

    @property
    def drops(self) -> Floats:
        links = self.mesh.network.links
        return self.pressures[:, links.starts] - self.pressures[:, links.ends]

    @cached_property
    def ideal_powers(self) -> Floats:
        network, count = self.mesh.network, self.mesh.network.links.station_count
        heads = flow_work(network.density_law, self.pressures[:, network.links.starts[:count]])[0]
        powers = np.zeros(self.link_flows.shape)
        powers[:, :count] = ideal_power(
            heads, self.link_flows[:, :count], self.ratios[:, :count], network.compression_exponent
        )
        return powers

    @cached_property
    def station_powers(self) -> Floats:
        stations = self.mesh.network.links.stations
        efficiencies = [station.efficiency for station in stations.elements]
        return stations.spread(self.ideal_powers) * stations.shares / efficiencies

    @property
    def fuels(self) -> Floats:
        """With a column for each link of stations."""
        links = self.mesh.network.links
        return np.asarray(self.ideal_powers[:, : links.station_count] * links.fuel_factors)

    def net_withdrawals(self, rows: Ints) -> Floats:
        """All that leaves the pipes at each junction's node, fuel included."""
        network, links = self.mesh.network, self.mesh.network.links
        leaving = network.withdrawals(self.times[rows], self.schedule.traded) - self.makeups
        leaving[:, network.held] -= self.injections[rows]
        np.add.at(leaving.T, links.starts[: links.station_count], self.fuels[rows].T)
        return leaving

    @cached_property
    def energy_j(self) -> float:
        return float(self.weights @ self.station_powers.sum(axis=1))

    def packing(self, rows: Ints) -> Floats:
        """dρ/dt at each node that stores gas, from the flows that meet there."""
        mesh, network = self.mesh, self.mesh.network
        inflows = np.zeros((len(rows), mesh.node_count))
        inflows[:, : network.node_count] = -self.net_withdrawals(rows)
        np.add.at(inflows.T, mesh.edge_to, self.flows[rows].T)
        np.subtract.at(inflows.T, mesh.edge_from, self.flows[rows].T)
        return np.divide(inflows, mesh.volumes, out=np.zeros_like(inflows), where=mesh.volumes > 0)

    @property
    def gas_gained_kg(self) -> float:
        stored = density(self.mesh.network.density_law, self.pressures[[0, -1]]) @ self.mesh.volumes
        return float(stored[1] - stored[0])

    @property
    def mass_balance_error(self) -> float:
        """The gas that is not accounted for over the horizon, as a share of the throughput."""
        network = self.mesh.network
        net_inflow = -self.net_withdrawals(np.arange(len(self.times))).sum(axis=1)
        missing = self.gas_gained_kg - self.weights @ net_inflow
        return float(abs(missing) / (network.typical_flow * self.times[-1]))

    def _rates(self, kind: Kind) -> Floats:
        """For each step's end, the slope between the schedule's rows on either side of it."""
        knots, ends = self.schedule.times, self.mesh.network.links.ends
        rows = self.settled(self.rows_at(knots))
        values = self.ratios[rows] if kind == "ramp" else self.pressures[rows][:, ends]
        is_set = self.schedule.controls == (RATIO if kind == "ramp" else DISCHARGE)
        values = np.where(is_set, self.schedule.settings, values)
        slopes = np.diff(values, axis=0) / np.diff(knots)[:, None]
        return np.asarray(slopes[np.maximum(np.searchsorted(knots, self.times[::2] - 1e-6) - 1, 0)])

    def quantity(self, kind: Kind, side: int) -> tuple[Floats, Floats]:
        """The times and the values by which a kind of limit is judged."""
        if kind == "pressure":
            doubts = self.doubts_pa
            return self.times, self.pressures if doubts is None else self.pressures - side * doubts
        if kind == "drop":
            return self.times, self.drops
        if kind in RATES:
            return self.times[::2], self._rates(kind)
        # After a corner of the schedule, a stage's flows ring; those at the step's end do not.
        table = {
            "flow": self.link_flows,
            "power": self.ideal_powers,
            "ratio": self.ratios,
            "injection": self.injections,
        }[kind]
        return self.times[::2], table[self.step_ends]
