"""Steady, transient and periodic states on one mesh."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._errors import SimulationError
from linepack._jit import kernel
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.network import time_mean
from linepack._network.schedule import Schedule
from linepack._physics.gas import density
from linepack._simulation import sparse, stepping
from linepack._simulation.newton import (
    Boundary,
    balance,
    equations_of,
    linearize,
    work_for,
)
from linepack._simulation.trajectory import Trajectory

TOLERANCE_PA = 50.0
# A day is periodic once its start is estimated to be this many tolerances from the periodic one.
_PERIODIC_TOLERANCES = 2.0
_DAY_LIMIT = 25
_LINEAR_STEPS = 24
_INSTANT_S = 1e-3


class Collapse(SimulationError):
    """A pressure falls to zero: the network cannot carry the demand under this schedule."""


class Simulator:
    def __init__(self, mesh: Mesh, tolerance_pa: float = TOLERANCE_PA) -> None:
        self.mesh, self._network, self._tolerance_pa = mesh, mesh.network, tolerance_pa
        self._equations = equations_of(mesh)
        self._work = work_for(self._equations)
        self._capacity = 513

    def _boundary(self, schedule: Schedule) -> tuple[Floats, Boundary]:
        network = self._network
        stops = np.union1d(network.corner_times, schedule.times)
        # Corners that differ by rounding alone would force steps too short to resolve.
        stops = stops[np.append(True, np.diff(stops) > 1e-9 * stops[-1])]
        stops[-1] = network.case.horizon_s
        table = network.withdrawals(stops), network.held_pressures(stops), schedule.at(stops)
        return stops, Boundary(*map(np.ascontiguousarray, table))

    def _masses(self, pressures: Floats) -> Floats:
        return np.asarray(self.mesh.volumes * density(self._network.density_law, pressures))

    def _relax(self, given: Boundary, state: Snapshot, duration_s: float) -> Snapshot | None:
        """One backward Euler step with the boundary held, or None if Newton's method fails."""
        pressures, flows, stored = (
            state.pressures.copy(),
            state.flows.copy(),
            self._masses(state.pressures),
        )
        converged = balance(
            self._equations, given, 1 / duration_s, stored, pressures, flows, self._work, 60
        )
        return Snapshot(self.mesh, pressures, flows) if converged else None

    def steady(self, schedule: Schedule, *, of_mean: bool = False) -> Snapshot:
        """The steady state for the boundary of time 0, or for its mean over the horizon."""
        stops, table = self._boundary(schedule)
        given = Boundary(*(time_mean(stops, each) if of_mean else each[0] for each in table))
        mesh = self.mesh
        flows = np.append(mesh.creep_flows(1.0), np.zeros(self._network.link_count))
        state = Snapshot(mesh, np.full(mesh.node_count, self._network.typical_pressure), flows)
        # Let the network settle through ever longer steps; where it can, it gets there in one.
        duration_s = 600.0
        for _ in range(60):
            if steady := self._relax(given, state, np.inf):
                return steady
            later = self._relax(given, state, duration_s)
            state, duration_s = (later, duration_s * 4) if later else (state, duration_s / 8)
            if duration_s < _INSTANT_S:
                break
        raise self._failure(state.pressures, "before any steady state is reached")

    def run(self, schedule: Schedule, start: Snapshot) -> Trajectory:
        """From the given state at time 0 to the horizon."""
        stops, table = self._boundary(schedule)
        given = Boundary(*(each[0].copy() for each in table))
        # An instant lets pressures jump to agree with the ratios, and a second lets the flows calm.
        jumped = self._relax(given, start, _INSTANT_S)
        state = jumped and self._relax(given, jumped, _INSTANT_S)
        if not (jumped and state):
            raise self._failure(start.pressures, "at the start")
        widths = (), state.pressures.shape, state.flows.shape, self._network.held.shape
        record = stepping.Record(*(np.empty((self._capacity, *width)) for width in widths))
        record.times[0], record.pressures[0], record.flows[0] = 0.0, state.pressures, state.flows
        carry = stepping.Carry(self._masses(state.pressures), *np.zeros((4, self.mesh.node_count)))
        stepping.note_rates(
            self._equations, given, 0.0, carry.masses, record, 0, self._work, carry.rates
        )

        row, step = 0, stops[1] / 8
        while True:
            outcome, row, step = stepping.advance(
                self._equations,
                stops,
                table,
                self._tolerance_pa,
                record,
                row,
                step,
                carry,
                given,
                self._work,
            )
            if outcome == stepping.FINISHED:
                self._capacity = row + 65
                return Trajectory(self.mesh, schedule, *(each[: row + 1] for each in record))
            if outcome == stepping.STUCK:
                raise self._failure(record.pressures[row], f"at {record.times[row] / 3600:.2f} h")
            record = stepping.Record(*(np.concatenate((each, each)) for each in record))

    def periodic(self, schedule: Schedule, guess: Snapshot) -> Trajectory:
        """The day that ends as it starts, by Newton's method on the map from start to end."""
        for _ in range(_DAY_LIMIT):
            day = self.run(schedule, guess)
            end = day.snapshot(-1)
            correction = self._still_to_settle(day)
            pressures = np.maximum(end.pressures + correction, end.pressures / 2)
            error = np.abs(pressures - day.pressures[0]).max()
            if error < _PERIODIC_TOLERANCES * self._tolerance_pa:
                return replace(day, periodic=True)
            guess = Snapshot(self.mesh, pressures, end.flows)
        raise SimulationError(f"The day does not settle into a periodic one in {_DAY_LIMIT} runs.")

    def _still_to_settle(self, day: Trajectory) -> Floats:
        """How far the end of this day is from the periodic state, by the linearized equations."""
        from scipy.sparse.linalg import LinearOperator, gmres

        equations, work, count = self._equations, self._work, self.mesh.node_count
        rate = _LINEAR_STEPS / day.times[-1]
        middles = (np.arange(_LINEAR_STEPS) + 0.5) / rate
        rows = np.searchsorted(day.times, middles)
        rows[-1] = len(day.times) - 1
        factors, capacities = np.empty((len(rows), len(work.matrix))), np.empty((len(rows), count))
        for number, row in enumerate(rows):
            given = Boundary(np.empty(0), np.empty(0), day.ratios[row])
            linearize(
                equations, given, rate, work.capacities, day.pressures[row], day.flows[row], work
            )
            factors[number], capacities[number] = work.matrix, rate * work.capacities
        _factorize_all(equations.pattern, factors)

        def left_after_a_day(change: Floats) -> Floats:
            change = change.astype(float)
            _propagate(equations.pattern, factors, capacities, change)
            return change

        drift = day.pressures[-1] - day.pressures[0]
        operator = LinearOperator((count, count), lambda x: x - left_after_a_day(x), dtype=float)
        correction, _ = gmres(operator, left_after_a_day(drift), rtol=0.01, restart=40, maxiter=1)
        return np.asarray(correction)

    def _failure(self, pressures: Floats, when: str) -> SimulationError:
        network = self._network
        lowest = int(np.argmin(pressures[: network.node_count]))
        if pressures[lowest] > 0.1 * network.typical_pressure:
            return SimulationError(f"The flow equations cannot be solved {when}.")
        name = network.node_names[lowest]
        return Collapse(
            f"The pressure at junction {name!r} falls to zero {when}: the network cannot carry "
            "the demand with these ratios. Raise the ratios or lower the demand."
        )


@kernel
def _factorize_all(pattern: sparse.Pattern, matrices: Floats) -> None:
    for number in range(len(matrices)):
        sparse.factorize(pattern, matrices[number])


@kernel
def _propagate(
    pattern: sparse.Pattern, factors: Floats, capacities: Floats, change: Floats
) -> None:
    """Carry a small change of the pressures through a day of backward Euler steps, in place."""
    for number in range(len(factors)):
        before = (number or len(factors)) - 1
        for node in range(len(change)):
            change[node] *= capacities[before, node]
        sparse.solve(pattern, factors[number], change)
