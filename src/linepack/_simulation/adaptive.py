"""Simulation on a mesh that is refined wherever a run shows it to be too coarse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from linepack._arrays import Floats
from linepack._elements.pipe import with_shut_pipes_filled
from linepack._elements.station_units import UNIT_FUEL
from linepack._elements.system import System
from linepack._network.mesh import Mesh, Snapshot, cells_of_length
from linepack._network.schedule import Schedule
from linepack._simulation.accuracy import DRAFT, FULL, Accuracy
from linepack._simulation.mesh_error import ALLOWED_PA, mesh_errors, with_error_estimates
from linepack._simulation.periodic import periodic_day
from linepack._simulation.simulator import Collapse, SimulatedDay, Simulator
from linepack._simulation.steady import steady_state

# These bound the time that a shock can take.
_MOST_CELLS_A_PIPE, _REFINEMENTS, _MOST_REFINEMENT = 400, 4, 16
# Fuel hardly moves the duty that it depends on, so each run leaves a few hundredths of its error.
_FUEL_RUNS = 3
# Long enough for the flows to show, and too short for the pressures to move.
_MOMENT_S = 0.01


class AdaptiveSimulator:
    """Keeps its mesh from run to run, as later schedules are much like earlier ones.

    Meshes `at_least` are those that full accuracy has needed before. One that `checks_collapse`
    runs a day that ends in one again on finer cells, as it is a result.
    """

    def __init__(
        self,
        system: System,
        *at_least: Mesh,
        accuracy: Accuracy = FULL,
        checks_collapse: bool = False,
    ) -> None:
        self._system, self._accuracy, self._checks_collapse = system, accuracy, checks_collapse
        self.runs = 0
        counts = cells_of_length(system.network, accuracy.longest_cell_m)
        for mesh in at_least:
            fewer = np.ceil(mesh.cell_counts * np.sqrt(FULL.pipe_pa / accuracy.pipe_pa))
            counts = np.maximum(counts, fewer.astype(np.int64))
        self.mesh = Mesh(system.network, counts)
        self._last_simulator: Simulator | None = None

    @property
    def _simulator(self) -> Simulator:
        if not (self._last_simulator and self._last_simulator.mesh is self.mesh):
            self._last_simulator = Simulator(self.mesh, self._system, self._accuracy)
        return self._last_simulator

    @property
    def is_draft(self) -> bool:
        return self._accuracy is DRAFT

    def for_drafts(self) -> AdaptiveSimulator:
        return AdaptiveSimulator(self._system, self.mesh, accuracy=DRAFT)

    def refine_for(self, draft: SimulatedDay) -> None:
        """Take the mesh that a day will need, from the errors of its draft."""
        self._refine(mesh_errors(draft) * (draft.mesh.cell_counts / self.mesh.cell_counts) ** 2)

    def first_moment(self, start: Snapshot) -> SimulatedDay:
        """The flows with which a start state answers the boundary and the ratios of time 0."""
        return self._simulator.run(self._system.holding(start, _MOMENT_S), start.on(self.mesh))

    def transient(self, schedule: Schedule, start: Snapshot | None = None) -> SimulatedDay:
        """From a given state, or from the steady state of time 0."""

        def run(schedule: Schedule, simulator: Simulator, _: SimulatedDay | None) -> SimulatedDay:
            if start:
                return simulator.run(schedule, start.on(simulator.mesh))
            return simulator.run(
                schedule, with_shut_pipes_filled(steady_state(simulator, schedule))
            )

        return self._with_fuel(schedule, run)

    def periodic(
        self, schedule: Schedule, guess: Snapshot | None = None, lead_in_s: float = 0.0
    ) -> SimulatedDay:
        """The `guess` is of the state `lead_in_s` before the end, in which its errors die away."""

        def run(
            schedule: Schedule, simulator: Simulator, earlier: SimulatedDay | None
        ) -> SimulatedDay:
            state = earlier.before_end(lead_in_s) if earlier else guess
            state = (state or steady_state(simulator, schedule, of_mean=True)).on(simulator.mesh)
            if lead_in_s:
                state = simulator.run(
                    schedule, state, from_s=schedule.times[-1] - lead_in_s
                ).snapshot(-1)
            return periodic_day(simulator, schedule, state)

        return self._with_fuel(schedule, run)

    def _with_fuel(
        self,
        schedule: Schedule,
        run: Callable[[Schedule, Simulator, SimulatedDay | None], SimulatedDay],
    ) -> SimulatedDay:
        """What units burn is known only after a run, so the next one draws it."""
        day = self._refined(partial(run, schedule))
        for _ in range(_FUEL_RUNS):
            if not (fuel := self._system.stations.fuel_to_draw(day)):
                break
            schedule = replace(schedule, draws={**schedule.draws, UNIT_FUEL: fuel})
            finer = run(schedule, self._simulator, day)
            day = finer if day.error_estimates_pa is None else self._refined(partial(run, schedule))
        return day

    def _refined(
        self, run: Callable[[Simulator, SimulatedDay | None], SimulatedDay]
    ) -> SimulatedDay:
        self.runs += 1
        try:
            day = run(self._simulator, None)
        except Collapse as collapse:
            before = collapse.day if self._checks_collapse else None
            if not (before and self._refine(mesh_errors(before))):
                raise
            self._checks_collapse = False
            day = run(self._simulator, None)
        errors = mesh_errors(day)
        for _ in range(_REFINEMENTS):
            if not self._refine(errors):
                break
            day = run(self._simulator, day)
            errors = mesh_errors(day)
        if self.is_draft or not (is_rough := errors > ALLOWED_PA).any():
            return day
        counts = day.mesh.cell_counts
        halved = Mesh(self._system.network, np.where(is_rough, (counts + 1) // 2, counts))
        return with_error_estimates(day, run(Simulator(halved, self._system), day))

    def _refine(self, errors: Floats) -> bool:
        """Cut the pipes finer whose errors are too large. Says whether any was."""
        counts, accuracy = self.mesh.cell_counts, self._accuracy
        if not ((errors > accuracy.good_enough_pa) & (counts < _MOST_CELLS_A_PIPE)).any():
            return False
        factors = np.sqrt(np.clip(errors / accuracy.pipe_pa, 1, _MOST_REFINEMENT**2))
        wanted = np.ceil(counts * factors).astype(np.int64)
        counts = np.maximum(counts, np.minimum(wanted, _MOST_CELLS_A_PIPE))
        self.mesh = Mesh(self._system.network, counts)
        return True
