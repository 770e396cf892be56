"""Simulation on a mesh that is refined wherever a run shows it to be too coarse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack._elements.pipe import with_shut_pipes_filled
from linepack._elements.station_units import UNIT_FUEL
from linepack._elements.system import System
from linepack._network.mesh import Mesh, Snapshot, cells_of_length
from linepack._network.schedule import Schedule
from linepack._network.series import interpolate_rows
from linepack._network.tolerances import fineness
from linepack._simulation.accuracy import DRAFT, FULL, Accuracy
from linepack._simulation.periodic import periodic_day
from linepack._simulation.simulator import Collapse, SimulatedDay, Simulator
from linepack._simulation.steady import steady_state

# These bound the time that a shock can take.
_MOST_CELLS_A_PIPE, _MOST_REFINEMENT = 400, 16
# Fuel hardly moves the duty that it depends on, so each run leaves a few hundredths of its error.
_FUEL_RUNS = 3
# Long enough for the flows to show, and too short for the pressures to move.
_MOMENT_S = 0.01
# The error of a pipe that verification allows for.
_ALLOWED_PA = 400.0

_Run = Callable[[Schedule, Simulator], SimulatedDay]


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

    def refine_for(self, day: SimulatedDay) -> bool:
        """Cut the pipes as finely as a day, or its draft, shows them to need. Says if any was."""
        if not self._is_too_coarse_for(day):
            return False
        excesses = np.minimum(day.mesh_errors / self._accuracy.pipe_pa, _MOST_REFINEMENT**2)
        wanted = np.minimum(np.ceil(day.mesh.cell_counts * np.sqrt(excesses)), _MOST_CELLS_A_PIPE)
        counts = np.maximum(self.mesh.cell_counts, wanted.astype(np.int64))
        self.mesh = Mesh(self._system.network, counts)
        return True

    def _is_too_coarse_for(self, day: SimulatedDay) -> bool:
        counts = self.mesh.cell_counts
        errors = day.mesh_errors * (day.mesh.cell_counts / counts) ** 2
        return bool((errors[counts < _MOST_CELLS_A_PIPE] > self._accuracy.good_enough_pa).any())

    def first_moment(self, start: Snapshot) -> SimulatedDay:
        """The flows with which a start state answers the boundary and the ratios of time 0."""
        return self._simulator.run(self._system.holding(start, _MOMENT_S), start.on(self.mesh))

    def transient(self, schedule: Schedule, start: Snapshot | None = None) -> SimulatedDay:
        """From a given state, or from the steady state of time 0."""

        def run(schedule: Schedule, simulator: Simulator) -> SimulatedDay:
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

        def will_be_run_again(day: SimulatedDay) -> bool:
            """A day from the steady state begins with a jolt, which no mesh need resolve."""
            return bool(guess) and day.mesh is self.mesh and self._is_too_coarse_for(day)

        def run(schedule: Schedule, simulator: Simulator) -> SimulatedDay:
            nonlocal guess
            state = (guess or steady_state(simulator, schedule, of_mean=True)).on(simulator.mesh)
            if lead_in_s:
                from_s = schedule.times[-1] - lead_in_s
                state = simulator.run(schedule, state, from_s=from_s).snapshot(-1)
            day = periodic_day(simulator, schedule, state, will_be_run_again)
            guess = day.before_end(lead_in_s)
            return day

        return self._with_fuel(schedule, run)

    def _with_fuel(self, schedule: Schedule, run: _Run) -> SimulatedDay:
        """What units burn is known only after a run, so the next one draws it."""
        self.runs += 1
        day = self._refined(schedule, run)
        for _ in range(_FUEL_RUNS):
            if not (fuel := self._system.stations.fuel_to_draw(day)):
                break
            schedule = replace(schedule, draws={**schedule.draws, UNIT_FUEL: fuel})
            day = self._refined(schedule, run)
        return day

    def _refined(self, schedule: Schedule, run: _Run) -> SimulatedDay:
        try:
            day = run(schedule, self._simulator)
        except Collapse as collapse:
            before = collapse.day if self._checks_collapse else None
            if not (before and self.refine_for(before)):
                raise
            self._checks_collapse = False
            day = run(schedule, self._simulator)
        while self.refine_for(day):
            del day  # Two at once may not fit in memory.
            day = run(schedule, self._simulator)
        if self.is_draft or not (is_rough := day.mesh_errors > _ALLOWED_PA).any():
            return day
        counts = day.mesh.cell_counts
        halved = Mesh(self._system.network, np.where(is_rough, (counts + 1) // 2, counts))
        return _with_error_estimates(day, run(schedule, Simulator(halved, self._system)))


def _with_error_estimates(day: SimulatedDay, coarser: SimulatedDay) -> SimulatedDay:
    """What refinement could not remove, place by place and time by time.

    A run on half as many cells differs by three times the error, or at a shock by about once.
    """
    mesh, rough = day.mesh, coarser.mesh
    cell, along = mesh.locate(rough)
    starts, ends = (day.pressures[:, nodes[cell]] for nodes in (mesh.cell_from, mesh.cell_to))
    inner = np.sqrt((1 - along) * starts**2 + along * ends**2)
    ours = np.hstack((day.pressures[:, : mesh.network.node_count], inner))
    differences = np.abs(ours - interpolate_rows(coarser.times, coarser.pressures, day.times))
    allowed = _ALLOWED_PA * fineness(mesh.network.tolerances_pa)[rough.places]
    estimates = np.maximum(differences - allowed, 0)[:, rough.nearest_nodes(mesh)]
    return replace(day, error_estimates_pa=estimates)
