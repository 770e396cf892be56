"""The variables, rows and terms of a day's program, as the elements declare them by name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._network.limits import PRESSURE, SIDES, Limits
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.series import merged
from linepack._network.start import Start
from linepack._network.trajectory import Trajectory
from linepack._physics.gas import Value
from linepack._solver.program import NOWHERE, Iterate
from linepack._transcription.either_or import Part
from linepack._transcription.terms import Output, Term, identity, spread
from linepack._transcription.timeline import Timeline


class Numbering(dict[str, Ints]):
    """Consecutive numbers in named tables: a row for each step, or a plain list for the horizon."""

    count = 0

    def add(self, name: str, shape: tuple[int, ...]) -> Ints:
        self[name] = self.count + np.arange(math.prod(shape)).reshape(shape)
        self.count += self[name].size
        return self[name]

    def taken_from(self, other: Numbering, values: Floats, steps: Ints) -> Floats:
        """The values of another numbering, whose `steps` stand for this one's; else zero."""
        taken = np.zeros(self.count)
        for name, table in self.items():
            if name in other and other[name].shape[-1] == table.shape[-1]:
                taken[table] = values[other[name][steps] if table.ndim == 2 else other[name]]
        return taken


class Smoothed(NamedTuple):
    """Variables whose squared changes count as roughness, from `at_start` if that is given."""

    variables: Ints
    at_start: Floats | None
    weight: float = 1.0


class Layout:
    """Pressures, flows and powers are in units of the network's typical ones.

    It begins with what all elements share: the `pressures` and mass `balances` of the nodes, and
    the flows between them. A held node's pressure is a constant, and its unknown is the injection.
    `controls` says by name what each set point sets, if not the ratio. `constant` ones change only
    just after a start.
    """

    def __init__(
        self,
        mesh: Mesh,
        timeline: Timeline,
        limits: Limits,
        start: Start | None,
        controls: Mapping[str, int],
        constant: bool,
    ) -> None:
        self.mesh, self.timeline, self.limits, self.start = mesh, timeline, limits, start
        self.controls, self.constant, network = controls, constant, mesh.network
        self.given_state = start.state.on(mesh) if start else None
        powers = np.arange(1, len(network.density_law) + 1)
        self.density_law = (
            network.density_law * network.typical_pressure**powers / network.typical_density
        )
        self.variables, self.rows = Numbering(), Numbering()
        # For each variable: where and when it is, and the bounds that no repair may move.
        self.sites, self.steps = np.zeros((2, 0), dtype=np.int64)
        self.floors, self.ceilings = np.zeros((2, 0))
        # For each row: the variable that it determines, and its constant part.
        self.pivots, self.offsets = np.zeros(0, dtype=np.int64), np.zeros(0)
        # For each measure: the variables that its limits bound, and which columns they are.
        self.limited: dict[str, tuple[Ints, Ints]] = {}
        self.defining_rows = np.zeros(0, dtype=np.int64)
        self.smoothed: list[Smoothed] = []
        self.either_or: list[tuple[Part, Part, bool]] = []
        # Flows that a plan chooses: junctions, variables, and what leaves there for each unit.
        self.draws: list[tuple[Ints, Ints, Value]] = []
        self._terms: list[Term] = []
        self._linear: list[tuple[Ints, Ints, Floats]] = []

        unknowns = self.add_variables("node", mesh.node_count)
        self.balances = self.add_rows("mass balance", unknowns)
        held = timeline.sampled(network.corner_times, network.held_pressures(network.corner_times))
        self.constants = held.ravel() / network.typical_pressure
        self.pressures = unknowns.copy()
        self.pressures[:, network.held] = np.arange(-held.size, 0).reshape(held.shape)
        free = np.flatnonzero(self.pressures[0] >= 0)
        self.limit(PRESSURE, self.pressures[:, free], free)
        self.edge_flows = self.add_variables("flow", len(mesh.edge_from))
        self.add_linear(self.balances[:, mesh.edge_from], 1.0, self.edge_flows)
        self.add_linear(self.balances[:, mesh.edge_to], -1.0, self.edge_flows)
        self.cell_flows, self.link_flows = np.split(self.edge_flows, [mesh.cell_count], axis=1)

    def add_variables(self, name: str, count: int, *, each_step: bool = True) -> Ints:
        table = self.variables.add(name, (self.timeline.count, count) if each_step else (count,))
        if not count:  # Most cases lack most kinds of element.
            return table
        steps, sites = np.divmod(np.arange(table.size), count)
        sites = sites + self.sites.max(initial=-1) + 1 if each_step else np.full(count, NOWHERE)
        self.sites, self.steps = np.append(self.sites, sites), np.append(self.steps, steps)
        self.floors = np.append(self.floors, np.full(table.size, -np.inf))
        self.ceilings = np.append(self.ceilings, np.full(table.size, np.inf))
        return table

    def add_rows(self, name: str, pivots: Ints) -> Ints:
        """A row for each variable, in which its slope must not vanish: the solver pivots on it."""
        if pivots.size:
            self.pivots = np.append(self.pivots, pivots)
            self.offsets = np.append(self.offsets, np.zeros(pivots.size))
        return self.rows.add(name, pivots.shape)

    def exchange_pivots(self, rows: Ints, others: Ints) -> None:
        self.pivots[rows], self.pivots[others] = self.pivots[others], self.pivots[rows]

    def add(self, term: Term) -> None:
        if term.inputs[0].size:
            self._terms.append(term)

    def add_linear(self, rows: Ints, weights: Value, variables: Ints) -> None:
        """Add weights × variables to the rows."""
        if (shape := np.broadcast(rows, variables, weights)).size:
            one, two, three = (spread(each, shape.shape) for each in (rows, variables, weights))
            self._linear.append((one, two, three))

    def add_either_or(self, flow: Part, gap: Part, *, priced: bool = True) -> None:
        for part in (flow, gap):
            if not (part.above or part.below):
                self.bound(part.variables, lower=part.zero)
        self.either_or.append((flow, gap, priced))

    def add_either_or_beside(self, flow: Part, gap: Part) -> None:
        """Each flow with the gaps of the steps before and after it.

        A valve that opens or shuts between two steps does at once what the program spreads out.
        """
        later = np.flatnonzero(self.timeline.has_before)
        for own, other in ((later, later - 1), (later - 1, later)):
            pair = (
                flow._replace(variables=flow.variables[own]),
                gap._replace(variables=gap.variables[other]),
            )
            self.add_either_or(*pair, priced=False)

    def terms(self) -> list[Term]:
        rows, variables, weights = (
            np.concatenate(each) for each in zip(*self._linear, strict=True)
        )
        return [Term(identity, [variables[None, :]], [Output(rows, weights)]), *self._terms]

    def bound(self, variables: Ints, lower: Value = -np.inf, upper: Value = np.inf) -> None:
        if np.size(variables):
            self.floors[variables] = np.maximum(self.floors[variables], lower)
            self.ceilings[variables] = np.minimum(self.ceilings[variables], upper)

    def limit(self, measure: str, variables: Ints, columns: Ints | None = None) -> None:
        """Put variables under the limits of a measure: of all its columns, or of those given."""
        if variables.size:
            columns = np.arange(variables.shape[1]) if columns is None else columns
            self.limited[measure] = variables, columns

    def add_limited(self, measure: str, also: Bools | bool = False) -> tuple[Ints, Ints]:
        """Variables for the columns of a measure that have a limit: those, and a row for each.

        Add the measure's value to the rows, and the variables equal it.
        """
        corners = self.mesh.network.corner_times
        is_limited = np.zeros(self.limits.measures[measure].columns, dtype=bool)
        if measure in self.limits.limited:
            for side in SIDES:
                is_limited |= np.isfinite(self.limits.bounds(measure, side, corners)).any(axis=0)
            is_limited &= ~self.limits.left_out(measure)
        columns = (is_limited | also).nonzero()[0]
        variables = self.add_variables(measure, len(columns))
        rows = self.add_rows(measure, variables)
        if len(columns):
            self.add_linear(rows, -1.0, variables)
            self.limit(measure, variables, columns)
            self.defining_rows = np.append(self.defining_rows, rows)
        return columns, rows

    def scale(self, name: str) -> float:
        """The SI units of a measure in one of its variable's."""
        measure = self.limits.measures[name]
        return measure.typical / (self.timeline.step_s if measure.nature == "rate" else 1.0)

    def aimed_limits(
        self, measure: str, side: int, times: Floats, mesh: Mesh | None = None
    ) -> Floats:
        room = self.limits.measures[measure].room * self.scale(measure)
        return self.limits.bounds(measure, side, times, mesh) - side * room

    def limits_at_steps(self, measure: str, side: int) -> Floats:
        """In SI units. A steady state gets the widest that they ever are."""
        timeline, corners = self.timeline, self.mesh.network.corner_times
        nature = self.limits.measures[measure].nature
        if timeline.steady:
            table = side * self.aimed_limits(measure, side, corners, self.mesh)
            return np.asarray(side * table.min(axis=0, keepdims=True))
        if nature not in ("set point", "rate"):
            table = side * self.aimed_limits(measure, side, timeline.knots, self.mesh)
            return side * (timeline.on_steps(table) if len(table) > 1 else table)
        # These are the schedule's own, so they must hold between the knots without repair.
        times = merged(corners, timeline.knots)
        table = side * self.limits.bounds(measure, side, times)
        if len(table) > 1:
            table = timeline.tightest(times, table, of_intervals=nature == "rate")
        return side * table

    def iterate_from(self, other: Layout, solution: Iterate, steps: Ints) -> Iterate:
        """A solution of another layout, whose `steps` stand for this one's."""
        x, multipliers, of_bounds = solution.parts
        return Iterate(
            self.variables.taken_from(other.variables, x, steps),
            self.rows.taken_from(other.rows, multipliers, steps),
            self.variables.taken_from(other.variables, of_bounds, steps),
        )

    def pressures_pa(self, x: Floats) -> Floats:
        return np.append(x, self.constants)[self.pressures] * self.scale(PRESSURE)

    def state(self, x: Floats, step: int = 0) -> Snapshot:
        """The first step is time 0 of a periodic horizon."""
        flows = x[self.edge_flows[step]] * self.mesh.network.typical_flow
        return Snapshot(self.mesh, self.pressures_pa(x)[step], flows)

    def take_course(self, day: Trajectory, x: Floats) -> None:
        """Give x the pressures and flows of a simulated day."""
        for step, row in enumerate(day.rows_at(self.timeline.times).tolist()):
            state, is_free = day.snapshot(row).on(self.mesh), self.pressures[step] >= 0
            x[self.pressures[step][is_free]] = state.pressures[is_free] / self.scale(PRESSURE)
            x[self.edge_flows[step]] = state.flows / self.mesh.network.typical_flow
