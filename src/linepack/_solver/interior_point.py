"""A primal-dual interior-point method.

It joins the filter line search and inertia test of Wächter and Biegler (Math. Programming 106,
2006) to Mehrotra's predictor and corrector (SIAM J. Optimization 2, 1992). Steps are
not held up by single bounds: see `barrier.py`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats
from linepack._solver.barrier import BoundSteps, FiniteBounds, moved_multipliers, probed
from linepack._solver.filter import Filter, Merit
from linepack._solver.kkt import NewtonSystem
from linepack._solver.loops import dot, largest, summed_products
from linepack._solver.program import Iterate, Outcome, Point, Program, Settings, Solution

# Bounds are widened by this, so that a variable that they fix still has an interior.
BOUND_RELAXATION = 1e-7
# A search for feasibility has succeeded once no constraint is further off than this.
FEASIBLE = 1e-5

# Keeps the Newton system regular where constraints depend on each other.
_DUAL_REGULARIZATION = 1e-10
# A step may go this many times as far as the first bound in its way. Further, too many stop short.
_OVERREACH = 6.0
# Such steps can go round in circles, so it falls by this factor after each that does harm.
_CHASTENING = 0.8
# Mehrotra's rule is for convex programs. Here a faster fall jams the iterates against the bounds.
_FASTEST_BARRIER_FALL = 0.03
# The barrier waits while the errors are more than this many times its size.
_ERROR_PER_BARRIER = 1e6
# A step that changes the Lagrangian by less than this many barriers has nothing left to gain.
# The barrier itself costs one for each bound, so a large program may leave this many for each.
_GAIN_PER_BARRIER, _GAIN_PER_BOUND = 100.0, 0.1
# What is added to the Hessian's diagonal: less has no effect, and more leaves no step at all.
_LEAST_CONVEXITY, _MOST_CONVEXITY = 1e-3, 1e12
# Levenberg's damping, as the search for feasibility has no objective to give it curvature.
_SOFT_DAMPING = 1e-3
# Halvings of a step, after which it is too short to matter.
_BACKTRACKS = 14
# So many steps in a row this short, or multipliers this large, mean that the bounds are in the way.
_SHORT_STEP, _SHORT_STEP_LIMIT, _LARGEST_MULTIPLIER = 0.02, 5, 1e6
# A start this near a bound is moved away from it, unless a force holds it there.
_START_ROOM = 0.01
# Multipliers are about 1. A start's smaller imbalances say little about which bounds will hold.
_CLEAR_FORCE = 0.3


class _Position(NamedTuple):
    x: Floats
    multipliers: Floats
    point: Point
    gaps: Floats
    residuals: Floats
    cost: float
    violation: float
    log_gaps: float


class _Step(NamedTuple):
    x: Floats
    multipliers: Floats
    bounds: BoundSteps


class InteriorPoint:
    """One run.

    With a `softness` δ the objective is dropped and the run minimizes |c|²/2δ instead, written as
    δ|y|²/2 subject to c = δy. That problem always has a solution, and the same Newton system.
    """

    def __init__(
        self,
        program: Program,
        system: NewtonSystem,
        start: Iterate,
        settings: Settings,
        softness: float = 0.0,
    ) -> None:
        self._functions, self._system, self._settings = program.functions, system, settings
        self._structure = structure = program.functions.structure
        self._softness, self._objective_weight = softness, float(not softness)
        self._barrier, self._filter, self._convexity = settings.first_barrier, Filter(), 0.0
        self._overreach = _OVERREACH

        lower, upper = program.lower - BOUND_RELAXATION, program.upper + BOUND_RELAXATION
        self._bounds = FiniteBounds(lower, upper)
        # Convexity is added to the controls and to bounded states; the rest follow from those.
        self._takes_convexity = np.ones(structure.variable_count)
        self._takes_convexity[structure.pivots] = 0.0
        self._takes_convexity[self._bounds.variables] = 1.0
        self._start(start, lower, upper)

    def _start(self, start: Iterate, lower: Floats, upper: Floats) -> None:
        """On the central path: a bound that holds with a force z has a gap of barrier / z."""
        bounds, barrier, forces = self._bounds, self._barrier, start.bound_multipliers
        unknown = np.zeros(self._structure.constraint_count)
        multipliers = unknown if start.multipliers is None else start.multipliers
        if forces is None:
            forces = self._likely_forces(np.clip(start.x, lower, upper), multipliers, lower, upper)
        room = barrier / np.maximum(np.abs(forces), np.sqrt(barrier))
        room = np.minimum(np.minimum(room, _START_ROOM), (upper - lower) / 4)
        x = np.clip(start.x, lower + room, upper - room)
        self._here = self._position(x, multipliers, bounds.gaps(x))
        self._bound_multipliers = np.maximum(
            barrier / self._here.gaps, bounds.sides * forces[bounds.variables]
        )

    def _likely_forces(
        self, x: Floats, multipliers: Floats, lower: Floats, upper: Floats
    ) -> Floats:
        """Where the Lagrangian clearly presses a variable against a bound that it is at."""
        with np.errstate(all="ignore"):  # On a bound itself, a slope may not exist.
            slopes = self._gradients(self._functions.at(x), multipliers)[2]
        gaps = np.where(slopes > 0, x - lower, upper - x)
        is_clear = (gaps < _START_ROOM) & (np.abs(slopes) > _CLEAR_FORCE) & np.isfinite(slopes)
        return np.where(is_clear, slopes, 0.0)

    def run(self) -> Solution:
        short_steps, gain, is_clear = 0, np.inf, False
        negligible = max(_GAIN_PER_BARRIER, _GAIN_PER_BOUND * len(self._here.gaps))
        for iteration in range(self._settings.iteration_limit):
            here = self._here
            jacobian, self._gradient, self._lagrangian_gradient = self._gradients(
                here.point, here.multipliers
            )
            primal_error = largest(here.residuals)
            # Kinks, and convexified curvature, leave a gradient that is worth nothing.
            dual_error = self._dual_error() if gain > negligible * self._barrier else 0.0
            if self._has_converged(primal_error, dual_error) or self._has_verdict(gain):
                return self._solution("optimal", iteration)

            hessian = here.point.hessian(here.multipliers, self._objective_weight, convexified=True)
            if not self._factorize(hessian, jacobian):
                break
            # At the last barrier, with no bound in the way, a corrector could only lead off centre.
            if is_clear and self._barrier <= self._settings.last_barrier:
                step = self._newton_step(self._barrier)
            else:
                step = self._corrected_step(max(primal_error, dual_error), refined=short_steps > 0)
            length = self._advance(step)
            is_clear = length == step.bounds.gap_reach == step.bounds.multiplier_reach == 1
            if not length:
                self._filter = Filter()
                length = self._advance(self._newton_step(self._barrier, refined=True))
            if not length and self._is_acceptable(primal_error):
                return self._solution("optimal", iteration + 1)
            short_steps = short_steps + 1 if length < _SHORT_STEP else 0
            runaway = largest(self._here.multipliers) > _LARGEST_MULTIPLIER
            if not length or (not self._softness and (short_steps > _SHORT_STEP_LIMIT or runaway)):
                break
            gain = abs(self._lagrangian(here) - self._lagrangian(self._here)) / length
        return self._solution("failed", iteration + 1)

    def _position(self, x: Floats, multipliers: Floats, gaps: Floats) -> _Position:
        point, softness = self._functions.at(x), self._softness
        cost = softness * dot(multipliers, multipliers) / 2 if softness else point.objective
        residuals = point.constraints - softness * multipliers if softness else point.constraints
        sums = float(np.abs(residuals).sum()), float(np.log(gaps).sum())
        return _Position(x, multipliers, point, gaps, residuals, cost, *sums)

    def _gradients(self, point: Point, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """The Jacobian's entries, and the gradients of the objective and of the Lagrangian."""
        structure, (gradient, jacobian) = self._structure, point.first_derivatives()
        gradient = self._objective_weight * gradient
        places = structure.jacobian_rows, structure.jacobian_columns, structure.variable_count
        return jacobian, gradient, gradient + summed_products(jacobian, multipliers, *places)

    def _dual_error(self) -> float:
        return largest(self._lagrangian_gradient - self._bounds.forces(self._bound_multipliers))

    def _has_converged(self, primal_error: float, dual_error: float) -> bool:
        settings = self._settings
        return (
            self._barrier <= settings.last_barrier
            and primal_error <= settings.primal_tolerance
            and dual_error <= settings.dual_tolerance
            and largest(self._here.gaps * self._bound_multipliers) <= 10 * settings.last_barrier
        )

    def _is_acceptable(self, primal_error: float) -> bool:
        """Whether a point from which rounding allows no further step is as good as converged."""
        settings = self._settings
        return self._barrier <= settings.last_barrier and primal_error <= settings.primal_tolerance

    def _has_verdict(self, gain: float) -> bool:
        """Whether a search for feasibility has found it, or has clearly come to rest without."""
        if not self._softness:
            return False
        here, violation = self._here, largest(self._here.point.constraints)
        return violation <= FEASIBLE or (
            gain < 0.01 * here.cost
            and dot(here.gaps, self._bound_multipliers) < 0.3 * here.cost
            and largest(here.residuals) < 0.25 * violation
        )

    def _solution(self, outcome: Outcome, iterations: int) -> Solution:
        here, forces = self._here, self._bounds.forces(self._bound_multipliers)
        return Solution(outcome, Iterate(here.x, here.multipliers, forces), here.cost, iterations)

    def _factorize(self, hessian: Floats, jacobian: Floats) -> bool:
        """Add the least convexity that makes the step a descent, starting below last time's."""
        stiffness = self._bounds.stiffness(self._here.gaps, self._bound_multipliers)
        if self._softness:
            # Large violations make the curvature wildly indefinite, and convexity enough to cover
            # it would stop all progress. Keep its convex diagonal, and else go by Gauss-Newton.
            diagonal = self._structure.hessian_rows == self._structure.hessian_columns
            hessian = np.maximum(hessian, 0) * diagonal
            stiffness += _SOFT_DAMPING
        self._system.set_derivatives(hessian, jacobian)
        self._convexity = self._convexity / 4 if self._convexity > 1e-6 else 0.0
        while self._convexity < _MOST_CONVEXITY:
            diagonal = stiffness + self._convexity * self._takes_convexity
            if self._system.factorize(diagonal, self._softness + _DUAL_REGULARIZATION):
                return True
            self._convexity = max(5 * self._convexity, _LEAST_CONVEXITY)
        return False

    def _newton_step(self, products: Floats | float, *, refined: bool = False) -> _Step:
        """Towards gap × bound multiplier = `products`. It is seldom worth refining."""
        here, aimed = self._here, products / self._here.gaps
        top = self._bounds.forces(aimed) - self._lagrangian_gradient
        dx, dy = self._system.solve(top, -here.residuals, refined=refined)
        return _Step(dx, dy, self._bounds.steps(here.gaps, self._bound_multipliers, aimed, dx))

    def _corrected_step(self, error: float, *, refined: bool) -> _Step:
        """Lower the barrier by as much as a step to the solution itself shows to be safe."""
        gaps, probe = self._here.gaps, self._newton_step(0.0)
        now, then, bends = probed(gaps, self._bound_multipliers, probe.bounds)
        wanted = now / len(gaps) * max((then / now) ** 2, _FASTEST_BARRIER_FALL) if now else 0.0
        barrier = max(wanted, error / _ERROR_PER_BARRIER, self._settings.last_barrier)
        if barrier < self._barrier:
            self._barrier, self._filter = barrier, Filter()
        return self._newton_step(self._barrier - bends, refined=refined)

    def _merit(self, position: _Position) -> Merit:
        return Merit(position.violation, position.cost - self._barrier * position.log_gaps)

    def _lagrangian(self, position: _Position) -> float:
        return self._merit(position).cost + dot(position.multipliers, position.residuals)

    def _advance(self, step: _Step) -> float:
        """Take as much of the step as the filter accepts, and return that share."""
        here, merit = self._here, self._merit(self._here)
        slope = dot(self._gradient, step.x) - self._barrier * dot(step.bounds.gaps, 1 / here.gaps)
        slope += self._softness * dot(here.multipliers, step.multipliers)
        length = min(self._overreach * step.bounds.gap_reach, 1.0)
        for _ in range(_BACKTRACKS):
            with np.errstate(all="ignore"):  # The filter refuses a trial that gives NaN.
                x, multipliers = (
                    here.x + length * step.x,
                    here.multipliers + length * step.multipliers,
                )
                trial = self._position(x, multipliers, self._bounds.kept_inside(x, here.gaps))
                accepted = self._filter.accepts(merit, self._merit(trial), length, slope)
            if accepted:
                if length > step.bounds.gap_reach and trial.violation > here.violation:
                    self._overreach = max(_CHASTENING * self._overreach, 1.0)
                self._here, self._bound_multipliers = (
                    trial,
                    moved_multipliers(
                        self._bound_multipliers, step.bounds, length, trial.gaps, self._barrier
                    ),
                )
                return length
            length /= 2
        return 0.0
