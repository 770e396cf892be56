"""How accurately to simulate: well enough to prove a plan, or only to steer its repair."""

from __future__ import annotations

from typing import NamedTuple


class Accuracy(NamedTuple):
    """Errors of pressure that are allowed, where a limit has its usual tolerance."""

    # In one time step.
    step_pa: float
    # From the cells of one pipe: what refining aims at, and what it is not worth starting for.
    pipe_pa: float
    good_enough_pa: float
    # Between the start of a periodic day and its end.
    periodic_pa: float
    # In the law of one cell or link, when Newton's method stops.
    newton_pa: float
    longest_cell_m: float


# A step may add a tenth of what a pressure limit tolerates.
FULL = Accuracy(
    step_pa=50, pipe_pa=50, good_enough_pa=150, periodic_pa=100, newton_pa=0.3, longest_cell_m=10e3
)
# A third of the cells and half the steps. It is off by about what a limit tolerates, and by a ten
# thousandth of the energy; the grid of a program is off by ten times as much.
DRAFT = Accuracy(
    step_pa=400, pipe_pa=300, good_enough_pa=900, periodic_pa=400, newton_pa=10, longest_cell_m=20e3
)
