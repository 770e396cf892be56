"""Stage 2 as a program: the least roughness within a budget."""

from __future__ import annotations

from dataclasses import replace

from linepack._network.limits import UPPER
from linepack._network.objective import COMPRESSION
from linepack._planning import repair
from linepack._planning.attempt import COLD, NEGLIGIBLE_POWER, Attempt, Solved, Stage, Trial
from linepack._planning.warm_start import WarmStart
from linepack._program.day_program import DayProgram, Weights
from linepack._solver.program import Iterate, Settings

# Stage 2 pays a little for energy, so that among equally smooth schedules it finds the cheapest.
_TIE_BREAK = 0.01
# It aims to spend this share of its allowance, as the simulated energy differs a little.
_AIMED_ALLOWANCE = 0.98
# It is optional, so it gives up sooner than stage 1.
_ITERATIONS = 150


class Smoothing:
    """It may cost the share `smoothing` more than the `first` attempt, stage 1's, did."""

    def __init__(self, program: DayProgram, first: Attempt, smoothing: float) -> None:
        self._program, self._first, x = program, first, first.iterate.x
        costs = program.mean_costs(x)
        # The budget is in units of stage 1's compression, which so has a `size` of 1; but less on
        # a very light day, whose unit would be mere rounding.
        self._unit = unit = max(abs(costs[COMPRESSION]), NEGLIGIBLE_POWER * program.costs.of_energy)
        self._size = size = abs(costs[COMPRESSION]) / unit
        self._spent = sum(costs.values()) / unit
        self._budget = self._spent + _AIMED_ALLOWANCE * smoothing * size
        weights, self._budget_price = _weights(
            smoothing, size, unit, program.timeline.intervals, program.roughness(x)
        )
        weights = replace(weights, either_or=first.solved.trial.stage.weights.either_or)
        last_barrier = max(size * COLD.last_barrier, repair.LEAST_BARRIER)
        settings = Settings(size * COLD.first_barrier, last_barrier, _ITERATIONS)
        allowance = smoothing * abs(first.compression_cost)
        aimed, most = first.cost + _AIMED_ALLOWANCE * allowance, first.cost + allowance
        # Near zero energy the rounding of |q| can make a budget that no solver meets, and IPOPT is
        # slow to find that out.
        self.stage = Stage("Stage 2", weights, settings, aimed, most, essential=size == 1)

    def from_stage_1(self) -> Trial:
        program, first, x = self._program, self._first, self._first.iterate.x.copy()
        repaired = first.last_touch or first.solved.trial
        bounds = {side: each.copy() for side, each in repaired.bounds.items()}
        multipliers = self.stage.weights.penalties * first.iterate.parts[1]
        x[program.budget], multipliers[program.budget_row] = self._spent, self._budget_price
        bounds[UPPER][program.budget] = self._budget
        return Trial(self.stage, bounds, Iterate(x, multipliers))

    def from_last_plan(self, warm: WarmStart, second: Solved) -> Trial:
        """From its stage 2, whose budget was off by as much as this one's will be."""
        program = self._program
        trial = warm.trial(second, program, self.stage, self._size)
        unplanned = (second.cost_error - warm.first.cost_error) / program.costs.unit
        unplanned /= self._unit * program.timeline.intervals
        trial.bounds[UPPER][program.budget] = self._budget - unplanned
        return trial


def _weights(
    smoothing: float, size: float, unit: float, steps: int, roughness: float
) -> tuple[Weights, float]:
    """Stage 2's weights, and the multiplier of its budget that they are chosen to lead to.

    Spending a share s of the cost removes most of the roughness, at a falling rate. So all of it is
    weighed as 5 s of the cost, up to a half, and stage 1's multipliers then make a good start.
    """
    budget_price = steps / 5  # A fifth for each step, as in stage 1 at a usual ratio.
    per_cost, share = budget_price / (unit * steps), min(5 * smoothing, 0.5)
    per_roughness = size * budget_price * share / roughness
    return Weights(_TIE_BREAK * per_cost, per_roughness, 1 / unit, per_cost), budget_price
