"""How the variables and constraints of a day's program are numbered and scaled."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import SIDES, Kind, Limits
from linepack._network.mesh import Mesh, Snapshot
from linepack._solver.program import NOWHERE, Iterate


class Layout:
    """Each attribute is a table of numbers: a row for each step, a column for each element.

    The steps are evenly spaced over a periodic horizon; a single step is a steady state. A held
    node's pressure is a constant, numbered after the variables, and its injection is the unknown.
    """

    def __init__(self, mesh: Mesh, limits: Limits, step_count: int) -> None:
        network, links = mesh.network, mesh.network.links
        self.mesh, self.step_count = mesh, step_count
        self.knots = np.linspace(0, network.case.horizon_s, step_count + 1)
        self.times = self.knots[:-1]
        self.power_limited, self.drop_limited = (
            _limited(limits, k, mesh) for k in ("power", "drop")
        )
        sizes = [mesh.node_count, mesh.cell_count, links.count]
        sizes += [len(self.power_limited), len(self.drop_limited)]

        node_unknowns, self.cell_flows, self.link_flows, self.powers, self.drops, self.ratios = (
            self._tables([*sizes, links.count])
        )
        self.width = sum(sizes) + links.count
        # Variables of the whole horizon: its energy, and the flow that each floating part lacks.
        self.energy = self.width * step_count
        self.makeups = self.energy + 1 + np.arange(len(network.floating))
        self.variable_count = self.energy + 1 + len(self.makeups)
        self.injections = node_unknowns[:, network.held]
        self.pressures = node_unknowns.copy()
        constants = self.variable_count + np.arange(self.injections.size)
        self.pressures[:, network.held] = constants.reshape(self.injections.shape)

        rows = self._tables(sizes)
        self.mass_rows, self.cell_rows, self.link_rows, self.power_rows, self.drop_rows = rows
        self.energy_row = sum(sizes) * step_count

        self.pivots = np.full(self.energy_row + 1, self.energy)
        determined = node_unknowns, self.cell_flows, self.link_flows, self.powers, self.drops
        for table, variables in zip(rows, determined, strict=True):
            self.pivots[table] = variables
        # A link has no resistance to set its flow. It sets a pressure, and that node's balance
        # sets its flow.
        setting, nodes = _nodes_set_by_links(mesh)
        self.pivots[self.link_rows[:, setting]] = node_unknowns[:, nodes]
        self.pivots[self.mass_rows[:, nodes]] = self.link_flows[:, setting]
        # In a floating part one pressure is free, and one balance sets the make-up.
        self.pivots[self.mass_rows[0, [part.anchor for part in network.floating]]] = self.makeups
        self.steps, self.sites = np.divmod(np.arange(self.variable_count), self.width)
        self.steps[self.energy :], self.sites[self.energy :] = 0, NOWHERE

        self.scales: dict[Kind, float] = {
            "pressure": network.typical_pressure,
            "drop": network.typical_pressure,
            "flow": network.typical_flow,
            "injection": network.typical_flow,
            "power": network.typical_power,
            "ratio": 1.0,
        }
        powers = np.arange(1, len(network.density_law) + 1)
        self.density_law = (
            network.density_law * network.typical_pressure**powers / network.typical_density
        )
        self.energy_scale = network.typical_power * network.case.horizon_s

    def _tables(self, widths: list[int]) -> list[Ints]:
        numbers = np.arange(self.step_count * sum(widths)).reshape(self.step_count, -1)
        return [each.copy() for each in np.split(numbers, np.cumsum(widths)[:-1], axis=1)]

    def bounded(self, kind: Kind) -> tuple[Ints, Ints]:
        """The variables of one kind of limited quantity, and which of its columns they are."""
        if kind == "power":
            return self.powers, self.power_limited
        if kind == "drop":
            return self.drops, self.drop_limited
        table = {
            "pressure": self.pressures,
            "flow": self.link_flows,
            "ratio": self.ratios,
            "injection": self.injections,
        }[kind]
        columns = np.flatnonzero(table[0] < self.variable_count)
        return table[:, columns], columns

    def repeated(self, steady: Iterate) -> Iterate:
        """A steady program's solution at every step of this one."""
        x = np.append(np.tile(steady.x[: self.width], self.step_count), steady.x[self.width :])
        if steady.multipliers is None:
            return Iterate(x)
        return Iterate(x, np.append(np.tile(steady.multipliers[:-1], self.step_count), 0.0))

    def pressures_pa(self, x: Floats) -> Floats:
        held = self.mesh.network.held_pressures(self.times)
        return np.append(x * self.scales["pressure"], held)[self.pressures]

    def start_state(self, x: Floats) -> Snapshot:
        flows = x[np.append(self.cell_flows[0], self.link_flows[0])] * self.scales["flow"]
        return Snapshot(self.mesh, self.pressures_pa(x)[0], flows)


def _limited(limits: Limits, kind: Kind, mesh: Mesh) -> Ints:
    tables = [limits.bounds(kind, side, mesh, mesh.network.corner_times) for side in SIDES]
    return np.flatnonzero(np.isfinite(np.vstack(tables)).any(axis=0))


def _nodes_set_by_links(mesh: Mesh) -> tuple[Ints, Ints]:
    """A spanning forest of the links, grown from held nodes or else from those that store most."""
    network, links = mesh.network, mesh.network.links
    touching: dict[int, list[tuple[int, int]]] = {}
    for link in range(links.count - len(links.valves)):
        start, end = int(links.starts[link]), int(links.ends[link])
        touching.setdefault(start, []).append((link, end))
        touching.setdefault(end, []).append((link, start))
    roots = network.held.tolist() + [part.anchor for part in network.floating]
    reached, chosen = set(roots), []
    for root in roots + sorted(touching, key=lambda node: -mesh.volumes[node]):
        reached.add(root)
        frontier = [root]
        while frontier:
            for link, node in touching.get(frontier.pop(), ()):
                if node not in reached:
                    reached.add(node)
                    frontier.append(node)
                    chosen.append((link, node))
    setting, nodes = np.array(chosen, dtype=np.int64).reshape(-1, 2).T
    return setting, nodes
