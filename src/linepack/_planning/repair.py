"""What to try next, when the simulation of a schedule disagrees with the program's grid.

Each remedy looks at the rounds so far, and gives the next trial if it applies. The first in
`REMEDIES` that does is taken, and if none does the repair is over.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._network.limits import SIDES, UPPER
from linepack._network.trades import TRADES
from linepack._planning import bounds as moves
from linepack._planning.attempt import Attempt, Stage, Trial
from linepack._planning.leaks import price_out, stop_leaks
from linepack._program.day_program import Bounds, DayProgram, Weights
from linepack._solver.program import Iterate, Settings

# Two to five rounds are usual. After the first figure bounds only tighten, so that the rounds end,
# and the first verified schedule will do.
_LOOSENING_ROUNDS, _ROUND_LIMIT = 4, 12
# A best effort this near the limits, in tolerances (0.3 bar), may have failed only for the grid.
NEAR_MISS = 60.0
# In tolerances. No error of a draft is larger than the first, and repair readily mends as much.
# It mends the second in one round, nearly always.
SMALL_MISS, _LAST_MISS = 10.0, 4.0
# As a share of the cost: about the error of a draft.
_SAME_COST = 2e-4
# One round brings a budget that is missed by this share of the cost to within that error.
_LAST_OVERSPEND = 1e-3
# A draft that uses more of a tolerance than this leaves the proof too little for their difference.
_NARROW_PASS = 0.5
# A verified schedule is solved again if that promises this share of its energy, or its roughness.
_WORTHWHILE_ENERGY, _WORTHWHILE_ROUGHNESS = 2e-3, 0.1
# Stage 1's price on roughness may come to this share of the energy.
_ROUGHNESS_SHARE = 4e-3
# The barrier with which to restart at a solution: if only bounds have moved, and if more has.
WARM_BARRIER, REWEIGHTED_BARRIER = 1e-7, 1e-5
# Below this, rounding errors stall the solver.
LEAST_BARRIER = 1e-10


class Rounds:
    """The attempts at one stage on one grid."""

    def __init__(self, program: DayProgram) -> None:
        self.program, self.attempts = program, list[Attempt]()
        # The cheapest verified attempt; or in stage 2 the latest, which best uses its budget.
        self.best: Attempt | None = None
        self._only_moves_bounds = False

    def add(self, attempt: Attempt) -> None:
        self.attempts.append(attempt)
        is_better = (
            not self.best or attempt.solved.trial.stage.has_budget or attempt.cost < self.best.cost
        )
        if attempt.status == "verified" and is_better:
            self.best = attempt

    def forget_last_day(self) -> None:
        """A simulated day is most of a plan's memory, and only the next trial needed it."""
        self.attempts[-1] = replace(self.attempts[-1], verdict=None)

    def next_trial(self) -> Trial | None:
        last = self.attempts[-1]
        # No bound can mend a limit that was overlooked: that takes another program.
        if last.overlooked or len(self.attempts) >= _ROUND_LIMIT:
            return None
        for remedy in REMEDIES:
            if trial := remedy(self, last):
                self._only_moves_bounds = remedy is move_bounds
                return replace(trial, bounds=self.program.admissible(trial.bounds))
        return None

    def is_last_touch(self, trial: Trial) -> bool:
        """Whether the next trial moves bounds so little that it will succeed, at the same cost."""
        last = self.attempts[-1]
        old = last.solved.trial
        if last.status == "verified" or not self._only_moves_bounds:
            return False
        if old.stage.has_budget:
            overspent = abs(last.cost - old.stage.aimed_cost) / abs(last.compression_cost or np.nan)
            return last.excess < _LAST_MISS and overspent < _LAST_OVERSPEND
        cost = objective_parts(self.program, old.stage.weights, last.iterate.x)[0]
        gain = moves.expected_gain(last.iterate, old.bounds, trial.bounds)
        costs_the_same = trial.stage.weights == old.stage.weights and abs(gain) < _SAME_COST * cost
        return last.excess < SMALL_MISS and costs_the_same and not self.best

    def safer_trial(self, draft: Attempt) -> Trial | None:
        """For a smooth draft that only just passes. A solve is quicker than a second proof."""
        trial, is_narrow = draft.solved.trial, draft.excess > _NARROW_PASS
        if not (trial.stage.has_budget and is_narrow and _outcome(draft) == "optimal"):
            return None
        needed = moves.only_tightened(trial.bounds, self.needed_bounds(draft), lateness=0)
        settings = _warm_settings(draft, trial.stage, needed)
        return Trial(trial.stage, self.program.admissible(needed), draft.iterate, settings)

    @property
    def may_retry(self) -> bool:
        return not self.best and len(self.attempts) <= _LOOSENING_ROUNDS

    def needed_bounds(self, attempt: Attempt) -> Bounds:
        """Those at which the simulation would just keep its limits, and stage 2 its budget."""
        assert attempt.verdict
        program, trial, x = self.program, attempt.solved.trial, attempt.iterate.x
        needed = moves.needed_bounds(program, trial.bounds, x, attempt.verdict.day)
        if trial.stage.has_budget:
            spare = (trial.stage.aimed_cost - attempt.cost) / program.costs.unit
            spare *= trial.stage.weights.budget / program.timeline.intervals
            needed[UPPER][program.budget] = x[program.budget] + spare
        return needed


def back_off(rounds: Rounds, last: Attempt) -> Trial | None:
    """When a repair has left the program without a solution: undo half of it.

    Around a sudden change, or a valve that shuts, a repair can ask for more than is needed.
    """
    if _outcome(last) == "optimal":
        return None
    *earlier, _ = rounds.attempts
    met = [each for each in earlier if _outcome(each) == "optimal" and each.excess < np.inf]
    met = met or [each for each in earlier if each.status == "verified"]
    # A best effort that verifies is worth a few more rounds, as it is seldom cheap.
    may_go_on = rounds.may_retry or (last is rounds.best and last.round <= 2 * _LOOSENING_ROUNDS)
    if not met or not may_go_on:
        return None
    trial = last.solved.trial
    bounds = moves.halfway(met[-1].solved.trial.bounds, trial.bounds)
    return Trial(trial.stage, bounds, Iterate(met[-1].iterate.x))


def overrule_the_grid(rounds: Rounds, last: Attempt) -> Trial | None:
    """When the program is infeasible, but its best effort keeps or nearly keeps the limits.

    The grid's own error is then to blame, so move the bounds by it, and start afresh.
    """
    # Backing off may have used up the first rounds. There are as many again to find any plan.
    most_rounds = _LOOSENING_ROUNDS if rounds.best else 2 * _LOOSENING_ROUNDS
    if _outcome(last) != "infeasible" or not last.verdict or last.round > most_rounds:
        return None
    if last.status != "verified" and (rounds.best or last.excess >= NEAR_MISS):
        return None
    return Trial(last.solved.trial.stage, rounds.needed_bounds(last), Iterate(last.iterate.x))


def stop_small_leaks(rounds: Rounds, last: Attempt) -> Trial | None:
    """When the program lets a trickle through a shut check valve, and that is not easily repaired.

    The simulator's check valve stops it. Mostly that is one more small error of the grid, and
    moving the bounds goes on for as long as it makes the miss smaller.
    """
    is_mending = last.round < _LOOSENING_ROUNDS or last.excess < rounds.attempts[-2].excess
    if (last.excess < NEAR_MISS and is_mending) or rounds.best or _outcome(last) != "optimal":
        return None
    if not rounds.program.either_or.leaks(last.iterate.x).any():
        return None
    trial = last.solved.trial
    if dearer := price_out(rounds.program, trial, last.iterate):
        return dearer
    held = stop_leaks(rounds.program, trial, last.solved.solution)
    return held if any((held.bounds[side] != trial.bounds[side]).any() for side in SIDES) else None


def keep_pressure_in_hand(rounds: Rounds, last: Attempt) -> Trial | None:
    """When a pressure fell to zero in the simulation, which so could measure nothing."""
    if last.verdict or _outcome(last) != "optimal" or not rounds.may_retry:
        return None
    bounds = moves.away_from_collapse(rounds.program, last.solved.trial.bounds)
    return Trial(last.solved.trial.stage, bounds, Iterate(last.iterate.x))


def move_bounds(rounds: Rounds, last: Attempt) -> Trial | None:
    """The usual remedy, when a limit is crossed or much could be saved.

    Each bound moves by the difference between grid and simulation at its own place and time.
    """
    if _outcome(last) != "optimal" or not last.verdict:
        return None
    bounds, needed = last.solved.trial.bounds, rounds.needed_bounds(last)
    stage, is_worthwhile = _reweighted(rounds.program, last, needed)
    spends = last.energy_j > 0 or last.costs[TRADES] != 0
    is_worthwhile &= last.round < _LOOSENING_ROUNDS and spends
    if last.status == "verified" and not is_worthwhile:
        return None
    if only_tightens := last.round > 1 and not is_worthwhile:
        # New weights would lead to another schedule, with errors of its own.
        stage = replace(stage, weights=last.solved.trial.stage.weights)
    settings = _warm_settings(last, stage, needed)
    if only_tightens:
        # A miss that has grown came of loosening, which is only to be taken back.
        has_grown = last.round <= _LOOSENING_ROUNDS and last.excess > rounds.attempts[-2].excess
        lateness = 0 if has_grown else max(last.round - _LOOSENING_ROUNDS + 1, 1)
        needed = moves.only_tightened(bounds, needed, lateness)
    return Trial(stage, needed, last.iterate, settings)


REMEDIES: list[Callable[[Rounds, Attempt], Trial | None]] = [
    *(overrule_the_grid, back_off, stop_small_leaks, keep_pressure_in_hand, move_bounds),
]


def _outcome(attempt: Attempt) -> str:
    return attempt.solved.solution.outcome


def objective_parts(program: DayProgram, weights: Weights, x: Floats) -> tuple[float, float]:
    """The cost and the roughness, each with its weight."""
    cost = sum(map(abs, program.mean_costs(x).values())) * program.timeline.intervals
    return weights.cost * cost, weights.roughness * program.roughness(x)


def roughness_discount(cost: float, roughness: float) -> float:
    """The factor on stage 1's weight of roughness that leaves it a small share of the cost."""
    is_heavy = roughness > _ROUGHNESS_SHARE * cost > 0
    return _ROUGHNESS_SHARE / 2 * cost / roughness if is_heavy else 1.0


def _reweighted(program: DayProgram, last: Attempt, needed: Bounds) -> tuple[Stage, bool]:
    """The stage for another round, and whether that round would gain much."""
    stage = last.solved.trial.stage
    cost, roughness = objective_parts(program, stage.weights, last.iterate.x)
    gain = moves.expected_gain(last.iterate, last.solved.trial.bounds, needed)
    enough, barrier = _WORTHWHILE_ENERGY * cost, stage.settings.last_barrier
    # The barrier holds each idle set point just off its bound, and costs its own size for each.
    set_points = max(sum(each.variables.size for each in program.layout.smoothed), 1)
    if stage.has_budget:
        enough += _WORTHWHILE_ROUGHNESS * roughness
    else:
        gain += barrier * set_points
        if (discount := roughness_discount(cost, roughness)) < 1:
            gain += roughness / 4
            stage = replace(
                stage, weights=replace(stage.weights, roughness=stage.weights.roughness * discount)
            )
    barrier = max(min(barrier, enough / 20 / set_points), LEAST_BARRIER)
    return replace(stage, settings=replace(stage.settings, last_barrier=barrier)), gain > enough


def _warm_settings(last: Attempt, stage: Stage, needed: Bounds) -> Settings:
    """The further the solution now lies outside its bounds, the more room the first steps need."""
    least = WARM_BARRIER if stage.weights == last.solved.trial.stage.weights else REWEIGHTED_BARRIER
    outside = max(float((side * (needed[side] - last.iterate.x)).max()) for side in SIDES)
    barrier = np.clip(max(outside, 0) ** 2, least, max(stage.settings.first_barrier, least))
    return replace(stage.settings, first_barrier=float(barrier))
