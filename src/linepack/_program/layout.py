"""How the variables and constraints of a day's program are numbered and scaled."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import UPPER, Kind, Limits
from linepack._network.mesh import Mesh, Snapshot
from linepack._solver.program import NOWHERE


class Layout:
    """Each attribute is a table of numbers: a row for each step, a column for each element.

    The steps are evenly spaced over a periodic horizon; a single step is a steady state. A held
    node's pressure is a constant, numbered after the variables, and its injection is the unknown.
    """

    def __init__(self, mesh: Mesh, limits: Limits, step_count: int) -> None:
        network = mesh.network
        self.mesh, self.step_count = mesh, step_count
        self.knots = np.linspace(0, network.case.horizon_s, step_count + 1)
        self.times = self.knots[:-1]
        power_bounds = limits.bounds("power", UPPER, mesh, network.corner_times)
        self.power_limited = np.flatnonzero(np.isfinite(power_bounds).any(axis=0))
        sizes = [mesh.node_count, mesh.cell_count, network.link_count, len(self.power_limited)]

        variables = self._tables([*sizes, network.link_count])
        node_unknowns, self.cell_flows, self.link_flows, self.powers, self.ratios = variables
        self.width = sum(sizes) + network.link_count
        self.energy = self.width * step_count
        self.variable_count = self.energy + 1
        self.injections = node_unknowns[:, network.held]
        self.pressures = node_unknowns.copy()
        constants = self.variable_count + np.arange(self.injections.size)
        self.pressures[:, network.held] = constants.reshape(self.injections.shape)

        self.mass_rows, self.cell_rows, self.link_rows, self.power_rows = self._tables(sizes)
        self.energy_row = sum(sizes) * step_count

        self.pivots = np.full(self.energy_row + 1, self.energy)
        self.pivots[self.mass_rows] = node_unknowns
        self.pivots[self.cell_rows] = self.cell_flows
        self.pivots[self.link_rows] = self.link_flows
        self.pivots[self.power_rows] = self.powers
        # A link has no resistance to set its flow. It sets a pressure, and that node's balance
        # sets its flow.
        links, nodes = _nodes_set_by_links(mesh)
        self.pivots[self.link_rows[:, links]] = node_unknowns[:, nodes]
        self.pivots[self.mass_rows[:, nodes]] = self.link_flows[:, links]
        self.steps, self.sites = np.divmod(np.arange(self.variable_count), self.width)
        self.steps[self.energy], self.sites[self.energy] = 0, NOWHERE

        self.scales: dict[Kind, float] = {
            "pressure": network.typical_pressure,
            "flow": network.typical_flow,
            "injection": network.typical_flow,
            "power": network.typical_power,
            "ratio": 1.0,
        }
        self.energy_scale = network.typical_power * network.case.horizon_s

    def _tables(self, widths: list[int]) -> list[Ints]:
        numbers = np.arange(self.step_count * sum(widths)).reshape(self.step_count, -1)
        return [each.copy() for each in np.split(numbers, np.cumsum(widths)[:-1], axis=1)]

    def bounded(self, kind: Kind) -> tuple[Ints, Ints]:
        """The variables of one kind of limited quantity, and which of its columns they are."""
        if kind == "power":
            return self.powers, self.power_limited
        table = {
            "pressure": self.pressures,
            "flow": self.link_flows,
            "ratio": self.ratios,
            "injection": self.injections,
        }[kind]
        columns = np.flatnonzero(table[0] < self.variable_count)
        return table[:, columns], columns

    def repeated(self, steady: Floats) -> Floats:
        """A steady program's variables, or its multipliers, at every step of this one."""
        return np.append(np.tile(steady[:-1], self.step_count), 0.0)

    def pressures_pa(self, x: Floats) -> Floats:
        held = self.mesh.network.held_pressures(self.times)
        return np.append(x * self.scales["pressure"], held)[self.pressures]

    def start_state(self, x: Floats) -> Snapshot:
        flows = x[np.append(self.cell_flows[0], self.link_flows[0])] * self.scales["flow"]
        return Snapshot(self.mesh, self.pressures_pa(x)[0], flows)


def _nodes_set_by_links(mesh: Mesh) -> tuple[Ints, Ints]:
    """A spanning forest of the links, grown from held nodes or else from those that store most."""
    network = mesh.network
    touching: dict[int, list[tuple[int, int]]] = {}
    for link, (start, end) in enumerate(
        zip(network.link_from.tolist(), network.link_to.tolist(), strict=True)
    ):
        touching.setdefault(start, []).append((link, end))
        touching.setdefault(end, []).append((link, start))
    held = network.held.tolist()
    reached, chosen = set(held), []
    for root in held + sorted(touching, key=lambda node: -mesh.volumes[node]):
        reached.add(root)
        frontier = [root]
        while frontier:
            for link, node in touching.get(frontier.pop(), ()):
                if node not in reached:
                    reached.add(node)
                    frontier.append(node)
                    chosen.append((link, node))
    links, nodes = np.array(chosen, dtype=np.int64).reshape(-1, 2).T
    return links, nodes
