"""A primal-dual interior-point method with a filter line search.

The framework is that of Wächter and Biegler (Math. Programming 106, 2006), with a second-order
corrector for the complementarity conditions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats
from linepack._solver.kkt import NewtonSystem
from linepack._solver.program import Iterate, Outcome, Point, Program, Settings, Solution

import os
def E(n,d): return float(os.environ.get(n,d))
VERB=E("V",0); MEH=E("MEH",1); KEPS=E("KEPS",100); KMU=E("KMU",0.2); DC=E("DC",1e-10); ACC=E("ACC",1e-6); WP=E("WP",1); WQ=E("WQ",0)
UP=E("UP",5); DOWN=E("DOWN",4); SIGMIN=E("SIGMIN",0.1); ZERO=E("ZERO",1e-6); PUSH=E("PUSH",0.01); TAU=E("TAU",0.99); YZ=E("YZ",0); SMAX=E("SMAX",1)
STATS={"fact":0}

# Bounds are widened by this, so that a variable that they fix still has an interior.
BOUND_RELAXATION = 1e-7


class _Step(NamedTuple):
    x: Floats
    multipliers: Floats
    gaps: Floats
    forces: Floats


class InteriorPoint:
    """One run. Each finite bound has a gap to its variable and a force, its multiplier.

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
        self._softness, self._objective_weight = softness, float(not softness)
        self._structure = structure = program.functions.structure
        self._count = structure.variable_count
        lower, upper = program.lower - BOUND_RELAXATION, program.upper + BOUND_RELAXATION
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self._bounded = np.concatenate((below, above))
        self._sides = np.concatenate((np.ones(len(below)), -np.ones(len(above))))
        self._bounds = np.concatenate((lower[below], upper[above]))
        self._barrier = settings.first_barrier
        self._filter: list[tuple[float, float]] = []
        self._convexity = 0.0
        self._damped = np.ones(self._count)
        self._damped[structure.pivots] = WQ
        self._damped[self._bounded] = 1.0

        known = np.zeros(self._count) if start.bound_multipliers is None else start.bound_multipliers
        room = self._barrier / np.maximum(np.abs(known), np.sqrt(self._barrier) * E("RM",1))
        room = np.minimum(np.minimum(room, PUSH), (upper - lower) / 4)
        self._x = np.clip(start.x, lower + room, upper - room)
        self._point, self._gaps = self._functions.at(self._x), self._gaps_at(self._x)
        self._forces = np.maximum(self._barrier / self._gaps, self._sides * known[self._bounded])
        self._multipliers = (
            np.zeros(structure.constraint_count) if start.multipliers is None else start.multipliers
        )

    def _gaps_at(self, x: Floats) -> Floats:
        return self._sides * (x[self._bounded] - self._bounds)

    def _on_variables(self, of_bounds: Floats) -> Floats:
        return np.bincount(self._bounded, of_bounds, self._count).astype(float, copy=False)

    def run(self) -> Solution:
        structure, short_steps, settings = self._structure, 0, self._settings
        last = self._settings.last_barrier
        length = 0; dec = np.inf; costs=[]
        for iteration in range(self._settings.iteration_limit):
            gradient, jacobian = self._point.first_derivatives()
            self._gradient = self._objective_weight * gradient
            pull = jacobian * self._multipliers[structure.jacobian_rows]
            self._lagrangian_gradient = self._gradient + np.bincount(
                structure.jacobian_columns, pull, self._count
            )
            self._residuals = self._point.constraints - self._softness * self._multipliers
            primal = np.abs(self._residuals).max(initial=0)
            dual = np.abs(self._lagrangian_gradient - self._on_variables(self._sides * self._forces)).max()
            products = self._gaps * self._forces
            f = self._cost(self._point, self._multipliers)
            if VERB: print(f"{iteration:3} f={f:.7f} pr={primal:.1e} du={dual:.1e} mu={self._barrier:.1e} avg={products.mean():.1e} max={products.max():.1e} dw={self._convexity:.1e} a={length:.3f} y={abs(self._multipliers).max():.1e} dec={dec:.1e}")
            stalled = dec <= E("TDEC",100) * self._barrier
            if self._barrier <= last and primal <= settings.primal_tolerance and (dual <= settings.dual_tolerance or stalled) and products.max(initial=0) <= 10 * last:
                return self._solution("optimal", iteration)
            if self._softness and np.abs(self._point.constraints).max() <= E("FEAS",1e-5):
                return self._solution("optimal", iteration)
            hessian = self._point.hessian(self._multipliers, self._objective_weight, tamed=bool(E("TAME",1)))
            self._system.set_derivatives(hessian, jacobian)
            if not self._factorize():
                break
            old = self._barrier
            if MEH == 2:
                aff = self._direction(np.zeros(len(products)), 1)
                ap, ad = _reach(self._gaps, aff.gaps, 1), _reach(self._forces, aff.forces, 1)
                mean = products.mean()
                sigma = (((self._gaps + ap * aff.gaps) @ (self._forces + ad * aff.forces)) / len(products) / mean) ** 2
                self._barrier = max(last, min(old*SMAX, mean * max(sigma, SIGMIN)), min(old, E("FL",1e-4)*max(primal,0 if stalled else dual)))
                step = self._direction(self._barrier - ap*ad*aff.gaps * aff.forces, ACC)
            else:
                if self._barrier > last and max(primal/KEPS, (not stalled)*dual/KEPS/E("KD",100), np.abs(products - self._barrier).max(initial=0)/E("KC",100)) <= self._barrier:
                    self._barrier = max(last, self._barrier * KMU)
                step = self._direction(np.full(len(products), self._barrier), 1 if MEH else ACC)
                if MEH:
                    ap, ad = _reach(self._gaps, step.gaps, 1), _reach(self._forces, step.forces, 1)
                    if min(ap,ad)<E("CT",2):
                      other = self._direction(self._barrier - (ap*ad)**E("CP",1)*step.gaps * step.forces, ACC)
                      if min(_reach(self._gaps, other.gaps, 1), _reach(self._forces, other.forces, 1)) >= min(ap, ad): step = other
            if self._barrier != old:
                self._filter.clear()
            before = self._merit(self._point, self._multipliers, self._gaps)[1] + self._multipliers @ self._residuals
            length = self._line_search(step)
            if not length and MEH:
                self._filter.clear()
                length = self._line_search(self._direction(np.full(len(products), self._barrier), ACC))
            dec = abs(before - self._merit(self._point, self._multipliers, self._gaps)[1] - self._multipliers @ (self._point.constraints - self._softness * self._multipliers)) / max(length,1e-12)
            short_steps = short_steps + 1 if length < E("SHORT",0.02) else 0
            if not length or short_steps > E("NSHORT",5) or (not self._softness and np.abs(self._multipliers).max() > E("YMAX",1e6)):
                break
        return self._solution("failed", iteration + 1)

    def _solution(self, outcome: Outcome, iterations: int) -> Solution:
        iterate = Iterate(self._x, self._multipliers, self._on_variables(self._sides * self._forces))
        return Solution(outcome, iterate, self._cost(self._point, self._multipliers), iterations)

    def _factorize(self) -> bool:
        """Add the least convexity that makes the step a descent, starting from last time's."""
        stiffness = self._on_variables(self._forces / self._gaps)
        last = self._convexity
        self._convexity = last / DOWN if last > ZERO else 0.0
        while self._convexity < 1e12:
            STATS["fact"]+=1
            if self._system.factorize(stiffness + self._convexity * self._damped, self._softness + DC):
                return True
            self._convexity = max(self._convexity * UP, E("FIRST",1e-3))
        return False

    def _direction(self, products: Floats, accuracy: float) -> _Step:
        """The Newton step towards gap × force = `products`."""
        centring = products / self._gaps
        top = self._on_variables(self._sides * centring) - self._lagrangian_gradient
        dx, dy = self._system.solve(top, -self._residuals, accuracy)
        gaps = self._sides * dx[self._bounded]
        return _Step(dx, dy, gaps, centring - self._forces * (1 + gaps / self._gaps))

    def _cost(self, point: Point, multipliers: Floats) -> float:
        if self._softness:
            return self._softness * float(multipliers @ multipliers) / 2
        return point.objective

    def _merit(self, point: Point, multipliers: Floats, gaps: Floats) -> tuple[float, float]:
        violation = float(np.abs(point.constraints - self._softness * multipliers).sum())
        return violation, self._cost(point, multipliers) - self._barrier * float(np.log(gaps).sum())

    def _line_search(self, step: _Step) -> float:
        """Take as much of the step as the filter accepts, and return that share."""
        violation, cost = self._merit(self._point, self._multipliers, self._gaps)
        slope = self._gradient @ step.x - self._barrier * float((step.gaps / self._gaps).sum())
        slope += self._softness * (self._multipliers @ step.multipliers)
        length = _reach(self._gaps, step.gaps, TAU)
        for _ in range(12):
            x = self._x + length * step.x
            multipliers = self._multipliers + length * step.multipliers
            point, gaps = self._functions.at(x), self._gaps_at(x)
            new_violation, new_cost = self._merit(point, multipliers, gaps)
            noise = 1e-12 * (1 + abs(cost))
            if all(new_violation < v or new_cost < c + noise for v, c in self._filter) and new_violation < 1e4*max(1,violation):
                if violation < 1e-4 and slope < 0 and length * (-slope) ** 2.3 > violation**1.1:
                    if new_cost <= cost + 1e-8 * length * slope + noise:
                        break
                elif new_violation <= (1 - 1e-5) * violation or new_cost <= cost - 1e-8 * violation + noise:
                    self._filter.append(((1 - 1e-5) * violation, cost - 1e-8 * violation))
                    break
            length /= 2
        else:
            return 0.0
        self._x, self._multipliers, self._point, self._gaps = x, multipliers, point, gaps
        forces = self._forces + _reach(self._forces, step.forces, TAU) * step.forces
        central = self._barrier / self._gaps
        self._forces = np.clip(forces, central / 1e10, central * 1e10)
        return length


def _reach(values: Floats, changes: Floats, share: float) -> float:
    """The longest step, up to 1, that uses at most `share` of any of the positive values."""
    return share / max(share, -float((changes / values).min(initial=0)))
