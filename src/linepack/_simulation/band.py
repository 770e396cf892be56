"""A schedule under the least and the most demand of a band, beside the expected one.

With the set points fixed, more withdrawal anywhere lowers the pressure everywhere (arXiv
1511.07585). So these two days bound the pressures of every day within the band.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from linepack._elements.system import System
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.schedule import Draws, Schedule
from linepack._simulation.accuracy import DRAFT, FULL, Accuracy
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import SimulatedDay


def simulator_for(system: System, band: Draws | None, *at_least: Mesh) -> AdaptiveSimulator:
    """`band` is how much more, or less, may be drawn."""
    return BandSimulator(system, band, *at_least) if band else AdaptiveSimulator(system, *at_least)


class BandSimulator(AdaptiveSimulator):
    """Its days are the expected ones, and carry their `extremes`."""

    def __init__(
        self, system: System, band: Draws, *at_least: Mesh, accuracy: Accuracy = FULL
    ) -> None:
        super().__init__(system, *at_least, accuracy=accuracy)
        self._band = band
        # For each extreme of a periodic day: its last state, as multiples of the expected day's.
        self._shifts: dict[int, Snapshot] = {}

    def for_drafts(self) -> BandSimulator:
        other = BandSimulator(self._system, self._band, self.mesh, accuracy=DRAFT)
        other._shifts = self._shifts
        return other

    def transient(self, schedule: Schedule, start: Snapshot | None = None) -> SimulatedDay:
        run = super().transient
        return self._on_one_mesh(lambda sign: run(self._drawing(schedule, sign), start))

    def periodic(
        self, schedule: Schedule, guess: Snapshot | None = None, lead_in_s: float = 0.0
    ) -> SimulatedDay:
        periodic = super().periodic

        def run(sign: int) -> SimulatedDay:
            nonlocal guess
            shift = self._shifts.get(sign)
            start = shift.scaled_by(guess) if shift and guess else guess
            day = periodic(self._drawing(schedule, sign), start, lead_in_s)
            if not sign:
                guess = day.before_end(lead_in_s)
            elif guess:
                self._shifts[sign] = day.before_end(lead_in_s).scaled_by(guess, -1)
            return day

        return self._on_one_mesh(run)

    def _drawing(self, schedule: Schedule, sign: int) -> Schedule:
        more = self._band._replace(flows=sign * self._band.flows)
        return replace(schedule, draws={**schedule.draws, "band": more}) if sign else schedule

    def _on_one_mesh(self, run: Callable[[int], SimulatedDay]) -> SimulatedDay:
        """A run may refine the mesh, and the earlier ones are then made again."""
        runs, days = self.runs, dict[int, SimulatedDay]()
        while stale := [s for s in (0, 1, -1) if s not in days or days[s].mesh is not self.mesh]:
            days[stale[0]] = run(stale[0])
        self.runs = runs + 1
        return replace(days[0], extremes=(days[-1], days[1]))
