"""How to plan: what the public keywords say, checked, as one object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from linepack._arguments import Progress, require_number, require_one_of, silent
from linepack._errors import InputError
from linepack._network.orders import Orders
from linepack._network.schedule import CONTROLS, FLOW
from linepack._solver.chain import SOLVERS, SolverChain

USUAL_SMOOTHING = 0.01
# For the search for modes, which on networks of thousands of junctions ends well within it.
USUAL_TIME_LIMIT_S = 600.0
# The formula in time spans four steps, and ten thousand would take hours.
FEWEST_STEPS, _MOST_STEPS = 4, 10_000


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """As `optimize` describes them. Steps that are given are kept."""

    smoothing: float = 0.0
    steps: int | None = None
    control: str | Mapping[str, str] = "ratio"
    objective: str | None = None
    tighten_pa: float = 0.0
    orders: Orders | None = None
    uncertainty: float | Mapping[str, float] = 0.0
    diagnose: bool = True
    # Whether finer grids are worth their time where no plan is found.
    may_retry: bool = True
    # Whether the plan is one of a run, and so will be replaced before its end.
    is_rolling: bool = False
    baseline: bool = False
    time_limit_s: float = USUAL_TIME_LIMIT_S
    progress: Progress = silent
    # It also keeps the account of one plan's iterations and time.
    solvers: SolverChain = field(default_factory=lambda: SolverChain(SOLVERS[0]))

    def __post_init__(self) -> None:
        require_number("smoothing", self.smoothing, 0)
        require_number("tighten_pa", self.tighten_pa, 0)
        require_number("time_limit_s", self.time_limit_s, 0)
        if not isinstance(self.control, Mapping):  # A whole network cannot be run by its flows.
            require_one_of("control", self.control, CONTROLS[:FLOW])
        band = self.uncertainty
        for share in band.values() if isinstance(band, Mapping) else [band]:
            require_number("uncertainty", share, 0, 1)
        if self.objective is not None:
            require_one_of("objective", self.objective, ("energy", "cost", "fuel"))
        if self.steps is not None:
            require_number("steps", self.steps, FEWEST_STEPS, _MOST_STEPS)
            if self.steps != int(self.steps):
                raise InputError(f"steps is {self.steps!r}. Give a whole number.")
            object.__setattr__(self, "steps", int(self.steps))


def controls_by_name(names: Iterable[str], control: str | Mapping[str, str]) -> dict[str, str]:
    """One word is for all of the names."""
    for word in control.values() if isinstance(control, Mapping) else [control]:
        require_one_of("control", word, CONTROLS)
    return dict(control) if isinstance(control, Mapping) else dict.fromkeys(names, control)


def time_limit(given_s: float | None) -> float:
    return USUAL_TIME_LIMIT_S if given_s is None else given_s
