"""What a plan keeps of its making, so that the next can start from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from linepack._network.mesh import Mesh, Snapshot
from linepack._planning.repair import Bounds, carried_over
from linepack._program.day import DayProgram, Goal
from linepack._program.problem import Problem
from linepack._solver.program import Iterate, Settings


@dataclass(frozen=True, eq=False)
class Solved:
    """A stage's solution, with the repaired bounds and the weights that led to it.

    The grid's errors change little from one schedule to the next, so they are kept too: the
    simulated cost less the planned one, and the simulated state at midnight with its pressures as
    multiples of the planned ones.
    """

    iterate: Iterate
    bounds: Bounds
    goal: Goal
    settings: Settings
    cost_error: float
    midnight_error: Snapshot | None


@dataclass(frozen=True, eq=False)
class Memory:
    """`later_s` is how much later than this plan the next one starts. All is only a guess."""

    program: DayProgram
    first: Solved
    second: Solved | None
    simulated_on: Mesh
    later_s: float = 0.0

    def suits(self, problem: Problem) -> bool:
        """Whether the network is connected as before, and the aim is of the same kind."""
        old, new = self.program.network, problem.network
        ends = [(each.conduits.starts, each.conduits.ends, each.held) for each in (old, new)]
        same = all(np.array_equal(*pair) for pair in zip(*ends, strict=True))
        same &= old.node_count == new.node_count and old.links.count == new.links.count
        return same and self.program.problem.aim.unit == problem.aim.unit

    def fits(self, program: DayProgram) -> bool:
        old, new = self.program.layout, program.layout
        counts = [(each.width, each.mass_rows.shape[1], len(each.trades[0])) for each in (old, new)]
        whole = [each.variable_count - each.cost for each in (old, new)]
        limited = all(len(old.limited[kind]) == len(new.limited[kind]) for kind in old.limited)
        alike = bool(old.start) != bool(new.start) or whole[0] == whole[1]
        return counts[0] == counts[1] and limited and alike

    def has_the_horizon_of(self, program: DayProgram) -> bool:
        return not self.later_s and np.array_equal(self.program.layout.times, program.layout.times)

    def carried(self, solved: Solved, program: DayProgram) -> Solved:
        """The solution at the same times of day, on the steps of another program."""
        old, new, (x, multipliers, forces) = (
            self.program.layout,
            program.layout,
            solved.iterate.parts,
        )
        # What lies past the old horizon is taken to be like its beginning.
        times = new.times + self.later_s
        times = np.where(times > old.knots[-1] + 1, times % old.knots[-1], times)
        steps = np.rint(np.interp(times, old.times, np.arange(old.step_count))).astype(np.int64)
        iterate = Iterate(
            new.variables_from(old, x, steps),
            new.rows_from(old, multipliers, steps),
            new.variables_from(old, forces, steps),
        )
        bounds = carried_over(program, self.program, solved.bounds, steps)
        return replace(solved, iterate=iterate, bounds=bounds)

    def second_midnight_error(self, first: Snapshot | None) -> Snapshot | None:
        """Stage 2's error is taken to have changed as stage 1's has, which is now `first`."""
        if first and self.first.midnight_error and self.second and self.second.midnight_error:
            return self.second.midnight_error.scaled_by(first).scaled_by(
                self.first.midnight_error, -1
            )
        return first
