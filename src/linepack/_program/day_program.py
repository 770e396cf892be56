"""The compact program of a day.

minimize     cost weight × cost + roughness weight × Σ (ΔR)² + what the zones lack at the end
subject to   the elements' equations, and every limit of the case as a bound
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from linepack._arrays import Floats
from linepack._elements.controlled_link import ControlledLinks
from linepack._network.limits import LOWER, PRESSURE, SIDES, UPPER
from linepack._network.mesh import Mesh
from linepack._network.objective import COMPRESSION
from linepack._network.schedule import Schedule
from linepack._network.zones import NO_ZONE
from linepack._physics.gas import density_derivatives
from linepack._program.costs import Costs
from linepack._program.held import HeldSetPoints
from linepack._program.problem import Problem
from linepack._solver.program import Iterate, Program
from linepack._transcription.assembly import Assembly, Sum
from linepack._transcription.either_or import EitherOr
from linepack._transcription.layout import Layout, Smoothed
from linepack._transcription.terms import (
    OBJECTIVE,
    Local,
    Output,
    Term,
    identity,
    term_of_one,
)
from linepack._transcription.timeline import Timeline

# The bounds of every variable, for each side.
Bounds = dict[int, Floats]


@dataclass(frozen=True)
class Weights:
    """Of the parts of the objective. The budget variable is `budget` × the mean cost of a step."""

    cost: float
    roughness: float
    budget: float = 0.0
    # Of all that is paid for breaking a rule; and factors on that for each of the two rules.
    penalties: float = 1.0
    linepack_deficit: float = 1.0
    either_or: float = 1.0


class DayProgram:
    def __init__(
        self, mesh: Mesh, problem: Problem, intervals: int, like: DayProgram | None = None
    ) -> None:
        """Shares its sparsity with the program that it is `like`, if that is the same."""
        self.mesh, self.problem, self.network = mesh, problem, mesh.network
        self.timeline = Timeline(
            self.network.case.horizon_s,
            intervals,
            periodic=not problem.start,
            graded=problem.graded,
            causal=bool(self.network.links.has_timetable.any()),
            jumps_s=self.network.jumps_s,
        )
        self.layout = layout = Layout(
            mesh, self.timeline, problem.limits, problem.start, problem.controls, problem.constant
        )
        for group in problem.system.groups:
            group.declare(layout)
        self.held = [
            HeldSetPoints(group, layout, problem.orders)
            for group in problem.system.controlled
            if problem.orders and isinstance(group, ControlledLinks) and group.working
        ]
        self.budget = int(layout.add_variables("budget", 1, each_step=False)[0])
        self.budget_row = layout.add_rows("budget", layout.variables["budget"])
        layout.add_linear(self.budget_row, -1.0, layout.variables["budget"])
        self._declare_end_linepack()
        self.costs, self._equations = Costs(problem, self.timeline), layout.terms()
        self.either_or = EitherOr(layout.either_or, layout.sites)
        terms = self._terms(Weights(1, 1))
        self._assembly: Assembly = (
            like._assembly
            if like and like._assembly.fits(terms, layout.pivots)
            else Assembly(terms, layout.pivots, layout.sites, layout.steps)
        )

    def _declare_end_linepack(self) -> None:
        """end linepack = deficit + the zone's gas at the end, as a share of that at the start."""
        layout, mesh, start, law = (
            self.layout,
            self.mesh,
            self.problem.start,
            self.layout.density_law,
        )
        count = start.zones.count if start else 0
        self.end_linepacks = layout.add_variables("end linepack", count, each_step=False)
        self.linepack_deficits = layout.add_variables("linepack deficit", count, each_step=False)
        self._start_linepacks_kg = np.zeros(0)
        if not (start and layout.given_state):
            return
        self._start_linepacks_kg = start.zones.linepack_kg(layout.given_state)
        rows = layout.add_rows("end linepack", self.end_linepacks)
        nodes = np.flatnonzero(start.zones.on(mesh) != NO_ZONE)
        zone = start.zones.on(mesh)[nodes]
        masses = mesh.volumes[nodes] * self.network.typical_density
        shares, last = (
            Output(rows[zone], masses / self._start_linepacks_kg[zone]),
            layout.pressures[-1:, nodes],
        )
        layout.add(term_of_one(lambda p: density_derivatives(law, p), last, [shares], len(law) > 1))
        layout.add_linear(rows, 1.0, self.linepack_deficits)
        layout.add_linear(rows, -1.0, self.end_linepacks)
        layout.bound(self.linepack_deficits, lower=0.0)

    def posed(self, weights: Weights, bounds: Bounds) -> Program:
        layout = self.layout
        functions = Sum(self._assembly, self._terms(weights), layout.constants, layout.offsets)
        return Program(functions, bounds[LOWER], bounds[UPPER])

    def _terms(self, weights: Weights) -> list[Term]:
        def paid_for(term: Term) -> Term:
            prices = self.costs.weights.get(term.charge)
            if prices is None or not prices.any():
                return term
            budget = Output(self.budget_row, weights.budget * prices / self.timeline.intervals)
            return replace(
                term, outputs=[*term.outputs, Output(OBJECTIVE, weights.cost * prices), budget]
            )

        prices = (
            weights.penalties
            * weights.linepack_deficit
            * self.costs.per_kg_of_deficit
            * self._start_linepacks_kg
        )
        terms = [*map(paid_for, self._equations)]
        terms.append(Term(identity, [self.linepack_deficits[None, :]], [Output(OBJECTIVE, prices)]))
        terms.append(self.either_or.term(weights.penalties * self.costs.largest, weights.either_or))
        terms += [term for each in self.held for term in each.terms(self.costs.largest)]
        if not self.timeline.steady:
            terms += [self._roughness(each, weights.roughness) for each in self.layout.smoothed]
        return [term for term in terms if term.inputs[0].size and term.outputs]

    def _roughness(self, smoothed: Smoothed, weight: float) -> Term:
        """Σ (change from the step before)² / (length of the step)."""
        (variables, at_start, own_weight), has_before = smoothed, self.timeline.has_before
        given = 0.0 if at_start is None else (1 - has_before) * at_start

        def squared_change(before: Floats, after: Floats) -> Local:
            change = after - has_before * before - given
            slopes = -2 * has_before * change, 2 * change
            return Local(change * change, slopes, (2 * has_before, -2 * has_before, 2.0))

        weights = weight * own_weight / self.timeline.lengths
        outputs = [Output(OBJECTIVE, weights * has_before if at_start is None else weights)]
        inputs = [np.roll(variables, 1, axis=0), variables]
        return Term(squared_change, inputs, outputs, [(0, 0), (0, 1), (1, 1)])

    def bounds(self) -> Bounds:
        """The case's limits at the steps."""
        layout = self.layout
        bounds = {side: np.full(layout.variables.count, -side * np.inf) for side in SIDES}
        for measure, (variables, columns) in layout.limited.items():
            for side in SIDES:
                table = layout.limits_at_steps(measure, side)[:, columns]
                bounds[side][variables] = table / layout.scale(measure)
        if start := layout.start:
            bounds[LOWER][self.end_linepacks] = start.targets
            bounds[UPPER][self.linepack_deficits] = np.where(start.firm, 0.0, np.inf)
        return self.admissible(bounds)

    def admissible(self, bounds: Bounds) -> Bounds:
        """The same bounds, but uncrossed, and within those that the elements insist on."""
        lower, upper = (
            np.clip(bounds[side], self.layout.floors, self.layout.ceilings) for side in SIDES
        )
        crossed = lower > upper
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        return {LOWER: lower, UPPER: upper}

    def flat_start(self) -> Floats:
        """Gas at rest, at one pressure within the limits of each zone between links."""
        layout, bounds, zones = self.layout, self.bounds(), self.mesh.zones()
        lowest, highest = np.zeros(len(zones)), np.full(len(zones), np.inf)
        np.maximum.at(
            lowest, zones, np.append(bounds[LOWER], layout.constants)[layout.pressures[0]]
        )
        np.minimum.at(
            highest, zones, np.append(bounds[UPPER], layout.constants)[layout.pressures[0]]
        )
        room = np.minimum((highest - lowest) / 4, 0.1)
        levels = np.clip(1.0, lowest + room, highest - room)[zones]
        x = np.zeros(layout.variables.count)
        if PRESSURE in layout.limited:
            pressures, columns = layout.limited[PRESSURE]
            x[pressures] = levels[columns]
        for group in self.problem.system.groups:
            group.guess(layout, x)
        residuals = self.posed(Weights(1.0, 0.0), bounds).functions.at(x).constraints
        x[layout.pivots[layout.defining_rows]] += residuals[layout.defining_rows]
        return x

    def schedule(self, solution: Iterate) -> Schedule:
        system, layout = self.problem.system, self.layout
        set_points = [group.planned(layout, solution) for group in system.controlled]
        for each in self.held:
            number = system.controlled.index(each.group)
            set_points[number] = each.ordered(set_points[number], solution.x)
        planned = (group.planned_draws(layout, solution) for group in system.groups)
        draws = {name: each for by_name in planned for name, each in by_name.items()}
        return system.schedule(self.timeline.knots, set_points, draws)

    def smoothed_on_knots(self, x: Floats) -> Floats:
        """All that counts as roughness, with a row for each knot, scaled to count alike."""
        tables = [
            np.sqrt(weight) * self.timeline.on_knots(x[variables], at_start)
            for variables, at_start, weight in self.layout.smoothed
        ]
        return np.hstack(tables)

    def roughness(self, x: Floats) -> float:
        changes = self.timeline.leading_up(np.diff(self.smoothed_on_knots(x), axis=0))
        return float((changes**2 / self.timeline.lengths).sum())

    def mean_power(self, x: Floats) -> float:
        """As a share of the network's typical power."""
        ones = dict.fromkeys(self.costs.weights, self.timeline.weights)
        return self._means(x, ones)[COMPRESSION]

    def mean_costs(self, x: Floats) -> dict[str, float]:
        """What a step costs on each account."""
        return self._means(x, self.costs.weights)

    def cost(self, x: Floats) -> float:
        """Over the horizon, in the objective's unit."""
        return sum(self.mean_costs(x).values()) * self.timeline.intervals * self.costs.unit

    def _means(self, x: Floats, weights: dict[str, Floats]) -> dict[str, float]:
        known, means = np.append(x, self.layout.constants), defaultdict[str, float](float)
        for term in self._equations:
            if term.charge in weights:
                values = term.law(*map(known.take, term.inputs)).value
                total = float((values * weights[term.charge]).sum())
                means[self.costs.accounts[term.charge]] += total / self.timeline.intervals
        return means
