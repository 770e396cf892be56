"""One round of planning: what the solver is asked, and what came of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from linepack._network.mesh import Snapshot
from linepack._network.objective import COMPRESSION
from linepack._planning.verdict import Verdict
from linepack._program.day_program import Bounds, Weights
from linepack._solver.program import Iterate, Settings, Solution

Status = Literal["verified", "unverified", "infeasible", "failed"]

COLD = Settings(first_barrier=1e-3, last_barrier=1e-7)
# As a share of the typical power: that of the whole throughput at a ratio of 1.01.
NEGLIGIBLE_POWER = 1e-2


@dataclass(frozen=True)
class Stage:
    """`settings` are for a cold start. Stage 2 aims at one cost and must not pass another."""

    name: str
    weights: Weights
    settings: Settings
    aimed_cost: float = np.inf
    most_cost: float = np.inf
    # Whether IPOPT is worth its time, should our own solver fail.
    essential: bool = True

    @property
    def has_budget(self) -> bool:
        return bool(self.weights.budget)


@dataclass(frozen=True, eq=False)
class Trial:
    """A stage under some bounds, with where and how the solver starts if not cold."""

    stage: Stage
    bounds: Bounds
    start: Iterate
    settings: Settings | None = None


@dataclass(frozen=True, eq=False)
class Solved:
    """A trial's solution, with the errors of the grid, which change little between schedules."""

    trial: Trial
    solution: Solution
    # The simulated cost less the planned one.
    cost_error: float
    # The simulated state at time 0 of a periodic day, with pressures as multiples of the planned.
    state_error: Snapshot | None


@dataclass(frozen=True, eq=False)
class Attempt:
    """With the verdict on its simulation and its costs, unless the flow broke down."""

    status: Status
    solved: Solved
    verdict: Verdict | None
    costs: Mapping[str, float]
    round: int
    # The worst violation, in tolerances. Without a verdict it is infinite.
    excess: float
    # For a draft that is all but right: the trial that mends the rest, and needs no draft.
    last_touch: Trial | None = None

    @property
    def will_do(self) -> bool:
        return self.status == "verified" or self.last_touch is not None

    @property
    def iterate(self) -> Iterate:
        return self.solved.solution.iterate

    @property
    def overlooked(self) -> list[tuple[str, int]]:
        """The remote limits that the program turns out to need."""
        is_optimal = self.solved.solution.outcome == "optimal"
        return self.verdict.overlooked if self.verdict and is_optimal else []

    @property
    def energy_j(self) -> float:
        return self.verdict.day.energy_j if self.verdict else np.nan

    @property
    def cost(self) -> float:
        return sum(self.costs.values()) if self.verdict else np.nan

    @property
    def compression_cost(self) -> float:
        return self.costs[COMPRESSION]
