"""What a plan keeps of its making, so that the next can start from it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from linepack._network.mesh import Mesh, Snapshot
from linepack._planning.attempt import Solved, Stage, Trial
from linepack._planning.bounds import carried_over
from linepack._planning.repair import REWEIGHTED_BARRIER, WARM_BARRIER
from linepack._program.day_program import DayProgram
from linepack._program.problem import Problem


@dataclass(frozen=True, eq=False)
class WarmStart:
    """`later_s` is how much later than this plan the next one starts. All is only a guess."""

    program: DayProgram
    first: Solved
    second: Solved | None
    simulated_on: Mesh
    later_s: float = 0.0

    def suits(self, problem: Problem) -> bool:
        """Whether the network is connected as before, and the objective is of the same kind."""
        old, new = self.program.network, problem.network
        ends = [(each.conduits.starts, each.conduits.ends, each.held) for each in (old, new)]
        same = all(np.array_equal(*pair) for pair in zip(*ends, strict=True))
        same &= old.node_count == new.node_count and old.links.count == new.links.count
        return same and self.program.problem.objective.unit == problem.objective.unit

    def fits(self, program: DayProgram) -> bool:
        """Whether each step has the same variables."""
        old, new = (
            {
                name: table.shape[1]
                for name, table in each.layout.variables.items()
                if table.ndim == 2
            }
            for each in (self.program, program)
        )
        return old == new

    def trial(
        self, solved: Solved, program: DayProgram, stage: Stage | None = None, size: float = 1.0
    ) -> Trial:
        """From the solution and the repairs at the same times of day. `size` scales the barrier."""
        old, new = self.program.layout, program.layout
        # What lies past the old horizon is taken to be like its beginning.
        times, end_s = new.timeline.times + self.later_s, old.timeline.knots[-1]
        steps = old.timeline.nearest_steps(np.where(times > end_s + 1, times % end_s, times))
        start = new.iterate_from(old, solved.solution.iterate, steps)
        stage = replace(stage or solved.trial.stage, essential=False)
        is_unmoved = not self.later_s and np.array_equal(old.timeline.times, new.timeline.times)
        barrier = size * (WARM_BARRIER if is_unmoved else REWEIGHTED_BARRIER)
        bounds = carried_over(program, self.program, solved.trial.bounds, steps)
        return Trial(stage, bounds, start, replace(stage.settings, first_barrier=barrier))

    def second_state_error(self, first: Snapshot | None) -> Snapshot | None:
        """Stage 2's error is taken to have changed as stage 1's has, which is now `first`."""
        if first and self.first.state_error and self.second and self.second.state_error:
            return self.second.state_error.scaled_by(first).scaled_by(self.first.state_error, -1)
        return first
