"""How the variables and constraints of a day's program are numbered and scaled."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import SIDES, Kind
from linepack._network.mesh import Mesh, Snapshot
from linepack._program.problem import Problem
from linepack._program.timeline import Timeline
from linepack._solver.program import NOWHERE

_DERIVED: tuple[Kind, ...] = ("power", "drop", "ramp", "swing")


class Layout:
    """Each attribute is a table of numbers: a row for each step, a column for each element.

    A held node's pressure is a constant, numbered after the variables, and its injection is the
    unknown. Each limited quantity that is not a state has a variable, and a row that defines it.
    """

    def __init__(self, mesh: Mesh, problem: Problem, intervals: int) -> None:
        network, links, start = mesh.network, mesh.network.links, problem.start
        self.mesh, self.start = mesh, start
        jumps = len(links.valves) + len(links.service) > 0
        self.timeline = Timeline(
            network.case.horizon_s,
            intervals,
            periodic=not start,
            causal=jumps,
            graded=problem.graded,
        )
        self.knots, self.times = self.timeline.knots, self.timeline.times
        self.step_count = step_count = self.timeline.count
        self.limited = {kind: _limited(problem, kind, mesh) for kind in _DERIVED}
        sizes = [mesh.node_count, mesh.cell_count, links.count, *map(len, self.limited.values())]
        sizes.append(len(links.service))
        level = np.array([trade.level for trade in network.trades], dtype=bool)
        *determined, self.ratios, varying = self._tables([*sizes, links.count, (~level).sum()])
        node_unknowns, self.cell_flows, self.link_flows, *derived, self.checks = determined
        self.derived = dict(zip(_DERIVED, derived, strict=True))
        self.width = sum(sizes) + links.count + varying.shape[1]

        # Variables of the whole horizon: its cost; the flow that each floating part lacks, if it is
        # periodic; and if not, each zone's gas at the end, with what it lacks of its target.
        self.cost = self.width * step_count
        zone_count = start.zones.count if start else 0
        counts = [level.sum(), 0 if start else len(network.floating), zone_count, zone_count]
        self.variable_count = self.cost + 1 + int(sum(counts))
        levels, self.makeups, self.stores, self.lacks = np.split(
            np.arange(self.cost + 1, self.variable_count), np.cumsum(counts)[:-1]
        )
        self.trades = np.empty((step_count, len(level)), dtype=np.int64)
        self.trades[:, level], self.trades[:, ~level] = levels, varying
        self.injections = node_unknowns[:, network.held]
        self.pressures = node_unknowns.copy()
        constants = self.variable_count + np.arange(self.injections.size)
        self.pressures[:, network.held] = constants.reshape(self.injections.shape)

        rows = self._tables(sizes)
        self.mass_rows, self.cell_rows, self.link_rows, *defining, self.check_rows = rows
        self.defining_rows = dict(zip(_DERIVED, defining, strict=True))
        self.cost_row = sum(sizes) * step_count
        self.store_rows = self.cost_row + 1 + np.arange(zone_count)

        self.pivots = np.concatenate((np.full(self.cost_row + 1, self.cost), self.stores))
        for table, variables in zip(rows, determined, strict=True):
            self.pivots[table] = variables
        # A link has no resistance to set its flow. It sets a pressure, and that node's balance
        # sets its flow.
        setting, nodes = _nodes_set_by_links(mesh)
        self.pivots[self.link_rows[:, setting]] = node_unknowns[:, nodes]
        self.pivots[self.mass_rows[:, nodes]] = self.link_flows[:, setting]
        if not start:  # In a floating part one pressure is free, and one balance sets the make-up.
            self.pivots[self.mass_rows[0, [each.anchor for each in network.floating]]] = (
                self.makeups
            )
        self.steps, self.sites = np.divmod(np.arange(self.variable_count), self.width)
        self.steps[self.cost :], self.sites[self.cost :] = 0, NOWHERE

        self.scales: dict[Kind, float] = {
            "pressure": network.typical_pressure,
            "drop": network.typical_pressure,
            "flow": network.typical_flow,
            "injection": network.typical_flow,
            "power": network.typical_power,
            "ratio": 1.0,
            "ramp": 1 / self.timeline.step_s,
            "swing": network.typical_pressure / self.timeline.step_s,
        }
        powers = np.arange(1, len(network.density_law) + 1)
        self.density_law = (
            network.density_law * network.typical_pressure**powers / network.typical_density
        )
        self.given_state = start.state.on(mesh) if start else None

    def _tables(self, widths: list[int]) -> list[Ints]:
        numbers = np.arange(self.step_count * sum(widths)).reshape(self.step_count, -1)
        return [each.copy() for each in np.split(numbers, np.cumsum(widths)[:-1], axis=1)]

    def bounded(self, kind: Kind) -> tuple[Ints, Ints]:
        """The variables of one kind of limited quantity, and which of its columns they are."""
        if kind in self.derived:
            return self.derived[kind], self.limited[kind]
        table = {
            "pressure": self.pressures,
            "flow": self.link_flows,
            "ratio": self.ratios,
            "injection": self.injections,
        }[kind]
        columns = np.flatnonzero(table[0] < self.variable_count)
        return table[:, columns], columns

    def variables_from(self, other: Layout, values: Floats, steps: Ints) -> Floats:
        """The values of another layout of the same width, whose `steps` stand for this one's."""
        by_step = values[: other.cost].reshape(other.step_count, -1)[steps]
        whole = np.zeros(self.variable_count - self.cost)
        # These begin alike in both, and end alike if both are periodic or both open.
        shared = len(whole) if bool(self.start) == bool(other.start) else 1
        whole[:shared] = values[other.cost : other.cost + shared]
        return np.append(by_step, whole)

    def rows_from(self, other: Layout, values: Floats, steps: Ints) -> Floats:
        by_step = values[: other.cost_row].reshape(other.step_count, -1)[steps]
        stores = values[other.store_rows] if other.start and self.start else 0 * self.stores
        return np.concatenate((by_step.ravel(), [values[other.cost_row]], stores))

    def pressures_pa(self, x: Floats) -> Floats:
        held = self.mesh.network.held_pressures(self.times)
        return np.append(x * self.scales["pressure"], held)[self.pressures]

    def first_state(self, x: Floats) -> Snapshot:
        """At the first step, which is time 0 of a periodic horizon."""
        flows = x[np.append(self.cell_flows[0], self.link_flows[0])] * self.scales["flow"]
        return Snapshot(self.mesh, self.pressures_pa(x)[0], flows)


def _limited(problem: Problem, kind: Kind, mesh: Mesh) -> Ints:
    limited = problem.levelled(kind)
    for side in SIDES if problem.limits.has(kind) else ():
        bounds = problem.limits.bounds(kind, side, mesh, mesh.network.corner_times)
        limited |= np.isfinite(bounds).any(axis=0)
    return np.flatnonzero(limited)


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
