"""The flow equations on one mesh under one schedule, and their run through time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from linepack._arrays import Floats
from linepack._elements.system import System
from linepack._errors import SimulationError
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import Boundary, Schedule
from linepack._network.timetables import STROKE_S
from linepack._network.tolerances import fineness
from linepack._network.trajectory import Trajectory
from linepack._physics.gas import density
from linepack._simulation import stepping
from linepack._simulation.accuracy import FULL, Accuracy
from linepack._simulation.equations import Equations, equations_of, work_for
from linepack._simulation.mesh_error import mesh_errors
from linepack._simulation.newton import balance
from linepack._wording import listed

# A part that check valves shut in would rest at any pressure. In finding a steady or a periodic
# state they leak by this much, so that it rests at the pressure to which they would fill it.
SEEPAGE = 1e-7
# In this last time before a collapse the steps shrink to nothing, and are not worth keeping.
_LAST_GASP_S = 1.0
# No shock takes this many rows within a second. A valve that opens and shuts for ever does.
_CHATTER_ROWS = 10_000
# Room for a record. Rows that are never written cost no memory, but moving the others does.
_ROWS_A_STOP = 32


@dataclass(frozen=True, eq=False)
class SimulatedDay(Trajectory):
    """A trajectory, with what the elements make of it."""

    extremes: tuple[SimulatedDay, ...] = ()
    system: System = field(kw_only=True)

    @cached_property
    def energy_j(self) -> float:
        return sum(
            float(self.weights @ each.powers(self).sum(axis=1)) for each in self.system.groups
        )

    @cached_property
    def mesh_errors(self) -> Floats:
        return mesh_errors(self)

    def whole_snapshot(self, row: int) -> Snapshot:
        """With all that the elements remember, to start another run from."""
        groups = [group for group in self.system.groups if group.state_field]
        carried = {group.state_field: group.carried(self, row) for group in groups}
        return replace(self.snapshot(row), carried=carried)


class Collapse(SimulationError):
    """A pressure falls to zero under this schedule. `day` is all before then, if there is any."""

    day: SimulatedDay | None = None


class Simulator:
    def __init__(self, mesh: Mesh, system: System, accuracy: Accuracy = FULL) -> None:
        self.mesh, self.system, self.accuracy = mesh, system, accuracy
        # For each node, the factor on the errors that are allowed.
        self.fineness = fineness(mesh.network.tolerances_pa)[mesh.places]
        self._network, self.equations = mesh.network, equations_of(mesh, accuracy.newton_pa)
        self.work = work_for(self.equations)

    def stored(self, pressures: Floats, flows: Floats) -> Floats:
        """Each node's gas and, with inertia, each cell's flow: of one state, or of a table."""
        masses = self.mesh.volumes * density(self._network.density_law, pressures)
        has_inertia = len(self.equations.cells.lengths_per_area)
        return np.hstack((masses, flows[..., :has_inertia])) if has_inertia else masses

    def relax(
        self, equations: Equations, given: Boundary, state: Snapshot, duration_s: float
    ) -> Snapshot | None:
        """One backward Euler step with the boundary held, or None if Newton's method fails."""
        pressures, flows = state.pressures.copy(), state.flows.copy()
        stored = self.stored(pressures, flows)
        converged = balance(
            equations,
            given,
            1 / duration_s,
            stored,
            pressures,
            flows,
            self.work,
            stepping.PATIENT_ITERATIONS,
        )
        return Snapshot(self.mesh, pressures, flows) if converged else None

    def run(
        self,
        schedule: Schedule,
        start: Snapshot,
        makeups: Floats | None = None,
        from_s: float = 0.0,
    ) -> SimulatedDay:
        """From a state at one of the schedule's times to its end, with `makeups` at the nodes."""
        equations, (stops, table) = self.equations, self.system.boundary(schedule)
        makeups = np.zeros(self._network.node_count) if makeups is None else makeups
        first = min(int(np.searchsorted(stops, from_s)), len(stops) - 2)
        table = table._replace(withdrawals=table.withdrawals - makeups)
        stops, table = stops[first:], Boundary(*(each[first:] for each in table))
        given = Boundary(*(each[0].copy() for each in table))
        record, carry = self._started(given, start, stops)
        # Friction soon forgets a step's error, but a wave carries it along.
        step_pa = self.accuracy.step_pa / (10 if self._network.case.inertia else 1)
        tolerances, row, step = step_pa * self.fineness, 0, (stops[1] - stops[0]) / 8

        def up_to(last: int, followed: Schedule) -> SimulatedDay:
            times, *tables = (each[: last + 1] for each in record)
            found = times, stepping.quadrature(times), *tables, makeups, start.carried
            return SimulatedDay(self.mesh, followed, *found, system=self.system)  # type: ignore[arg-type]

        while True:
            outcome, row, step = stepping.advance(
                equations, stops, table, tolerances, record, row, step, carry, given, self.work
            )
            if outcome == stepping.FINISHED:
                _require_no_short_circuit(day := up_to(row, schedule))
                return day
            chatters = row > _CHATTER_ROWS and np.ptp(record.times[row - _CHATTER_ROWS : row]) < 1
            if outcome == stepping.STUCK or chatters:
                error = self.failure(record.pressures[row], f"at {record.times[row] / 3600:.2f} h")
                ends = record.times[: row + 1 : 2]
                last = int(np.searchsorted(ends, ends[-1] - _LAST_GASP_S)) - 1
                if isinstance(error, Collapse) and last > 0:
                    error.day = up_to(2 * last, schedule.until(ends[last]))
                raise error
            record = stepping.Record(*map(_with_more_rows, record))

    def _started(
        self, given: Boundary, start: Snapshot, stops: Floats
    ) -> tuple[stepping.Record, stepping.Carry]:
        pressures, flows = start.pressures, start.flows
        widths = (), pressures.shape, flows.shape, self._network.held.shape
        rows = _ROWS_A_STOP * len(stops)
        record = stepping.Record(*(np.empty((rows, *width)) for width in widths))
        record.times[0], record.pressures[0], record.flows[0] = stops[0], pressures, flows
        stored = self.stored(pressures, flows)
        carry = stepping.Carry(stored, *np.zeros((4, len(stored))))
        if not stepping.begin(self.equations, given, record, carry, self.work):
            raise self.failure(pressures, "at the start")
        return record, carry

    def failure(self, pressures: Floats, when: str) -> SimulationError:
        network = self._network
        shares = pressures[: network.node_count] / np.minimum(
            network.ceilings, network.typical_pressure
        )
        lowest = int(np.argmin(shares))
        if shares[lowest] > 0.1:
            return SimulationError(f"The flow equations cannot be solved {when}.")
        return Collapse(
            f"The pressure at junction {network.node_names[lowest]!r} falls to zero {when}: "
            "with this schedule, less gas reaches it than is drawn."
        )


def _with_more_rows(table: Floats) -> Floats:
    longer = np.empty((4 * len(table), *table.shape[1:]))
    longer[: len(table)] = table
    return longer


def _require_no_short_circuit(day: SimulatedDay) -> None:
    """No link can carry more than all the pipes and terminals do, unless gas goes round a loop.

    Only the token loss that gives a link its conductance would then set that flow.
    """
    mesh, network, rows = day.mesh, day.mesh.network, slice(2, None, 2)
    flows = np.abs(day.link_flows[rows])
    if flows.max(initial=0) < 2 * network.typical_flow:
        return
    ends = np.append(mesh.first_cells, mesh.first_cells + mesh.cell_counts - 1)
    drawn = network.withdrawals(day.times[rows], day.schedule.all_draws)
    most = np.abs(np.hstack((day.flows[rows][:, ends], drawn))).sum(axis=1) + network.typical_flow
    # What it takes to fill a junction in a moment is no circulation.
    is_past = flows > 2 * most[:, None]
    if (np.diff(day.times[::2]) @ is_past > STROKE_S).any():
        row = int(is_past.any(axis=1).argmax())
        names = listed(
            f"{arc.kind} {arc.name!r}"
            for arc, past in zip(network.links.arcs, is_past.any(axis=0), strict=True)
            if past
        )
        raise SimulationError(
            f"From {day.times[rows][row] / 3600:.2f} h, nothing resists the flow through {names}: "
            "the pressures on both sides are already held, and do not agree with the setting. "
            "Run one element there by flow, or close it."
        )
