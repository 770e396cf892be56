"""Solutions that pass gas through a shut check valve, as that pays, and how to stop them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack._planning.attempt import Trial
from linepack._program.day_program import DayProgram
from linepack._solver.program import Iterate, Solution

# A leak of this share of the throughput, across this share of the pressure, is not worth
# simulating. Stopping it may open another.
_LARGE_LEAK, _LARGE_GAP, _MOST_SOLVES = 0.003, 0.01, 6
# Enough for a valve that carries a hundredth of the throughput to hold against all the rest.
_DEARER = 30.0
# Stopping leaks usually adds less than this share to the objective.
_DEAR_STOP = 0.01
# Most of a solution outlasts a stop, so the solver goes on with this share of a cold barrier.
_WARM_SHARE = 0.1

Solve = Callable[[Trial], Solution]


def sealed(
    program: DayProgram, solve: Solve, trial: Trial, leaky: Solution
) -> tuple[Trial, Solution]:
    """A solution without large leaks, and the trial as it had to be changed for that.

    A higher price comes first. What still leaks is mostly held open; if that costs much more
    than the leak did, it is held shut instead, and the better of the two is kept.
    """

    def leaks(found: Solution) -> bool:
        return found.outcome == "optimal" and _has_large_leak(program, found)

    def stopped(trial: Trial, found: Solution, shut: bool, most: float) -> tuple[Trial, Solution]:
        """Each leak that is stopped only adds to the objective, so this ends beyond the `most`."""
        for _ in range(_MOST_SOLVES):
            if not leaks(found) or found.objective > most:
                break
            trial = stop_leaks(program, trial, found, shut)
            found = solve(trial)
        return trial, found

    if leaks(leaky) and (dearer := price_out(program, trial, leaky.iterate)):
        trial, leaky = dearer, solve(dearer)
    cheap = leaky.objective + _DEAR_STOP * abs(leaky.objective)
    held_open = stopped(trial, leaky, shut=False, most=cheap)
    if not leaks(held_open[1]) and _objective(held_open) <= cheap:
        return held_open
    held_shut = stopped(trial, leaky, shut=True, most=np.inf)
    if _objective(held_open) > cheap:
        held_open = stopped(*held_open, shut=False, most=_objective(held_shut))
    return min(held_open, held_shut, key=_objective)


def sealed_best_effort(
    program: DayProgram, solve: Solve, trial: Trial, found: Solution
) -> Solution:
    """Of an infeasible trial: one that real check valves can follow, as it may yet verify."""
    if not _has_large_leak(program, found):
        return found
    shut = solve(stop_leaks(program, trial, found, shut=True))
    return shut if shut.outcome == "infeasible" else found


def price_out(program: DayProgram, trial: Trial, found: Iterate) -> Trial | None:
    """The trial with a higher price on leaks, unless it has one, or no price would help."""
    weights = trial.stage.weights
    if weights.either_or != 1 or not program.either_or.may_be_priced_out(found.x):
        return None
    stage = replace(trial.stage, weights=replace(weights, either_or=_DEARER))
    return Trial(stage, trial.bounds, Iterate(found.x, found.multipliers))


def stop_leaks(program: DayProgram, trial: Trial, found: Solution, shut: bool = False) -> Trial:
    """Hold the valves that leak open or shut, so that the solver sees what cannot be done."""
    held, x = program.either_or.shut if shut else program.either_or.mostly_open, found.iterate.x
    bounds, cold = program.admissible(held(x, trial.bounds)), trial.stage.settings
    if found.outcome != "optimal":  # The multipliers of a best effort are those of another aim.
        return Trial(trial.stage, bounds, Iterate(x))
    warm = replace(cold, first_barrier=_WARM_SHARE * cold.first_barrier)
    return Trial(trial.stage, bounds, found.iterate, warm)


def _has_large_leak(program: DayProgram, found: Solution) -> bool:
    return bool(program.either_or.leaks(found.iterate.x, _LARGE_GAP).max(initial=0) > _LARGE_LEAK)


def _objective(solved: tuple[Trial, Solution]) -> float:
    return solved[1].objective if solved[1].outcome == "optimal" else np.inf
