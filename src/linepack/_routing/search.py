"""The search for a routing: a short sequence of mixed-integer linear programs.

Each round linearizes steady flow at a routing and lets HiGHS propose a cheaper one. `settling`
finds what that is really worth, and the next round starts from it. Nothing here proves a plan.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from linepack._arguments import Progress
from linepack._arrays import Bools, Floats
from linepack._model.modes import ACTIVE, CLOSED
from linepack._routing.choices import Modes
from linepack._routing.contradictions import require_agreeing
from linepack._routing.model import Model, Point
from linepack._routing.program import RoutingProgram
from linepack._routing.rounding import NO_FLOW, nearest_states
from linepack._routing.settling import Routing, settled
from linepack._routing.yards import Yards

# A change of state costs this, so that only those are made which matter, and the tangents stay
# true. It is the power that lifts the whole throughput by 0.003%.
_CHANGE_PRICE = 0.003
# Beside this no power counts, and beside a missed limit this does not. Beside the second, both do.
_KEEPING_PRICE, _FIRST_PRICE = 30.0, 3e4
# A proposal has to promise this share of the cost, and is taken if it saves a fifth of that.
_LEAST_GAIN = 0.005
# While limits are missed, it has to promise this share of what is missed.
_LEAST_RELIEF = 0.2
# With so few states a round takes no time, and even those are tried that seem dearer by this share.
_FEW_STATES, _TANGENT_ERROR = 60, 0.5
# From here on it is too much for HiGHS to choose for all links at once, if limits are tight.
_MANY_LINKS = 150
# Proposals are only guesses, so HiGHS need not prove any of them the best.
_LIMITS = {"mip_rel_gap": 0.02, "mip_abs_gap": 10 * _CHANGE_PRICE, "mip_max_nodes": 300}
# While no routing keeps the limits, it looks much further for the first that seems to.
_THOROUGH = _LIMITS | {"mip_max_nodes": 3000, "mip_max_improving_sols": 1}
# A pipe that comes into use is likely to carry gas at about twice this speed.
_LEAST_SPEED_M_S = 1.5
# The search ends after so many rounds without a gain.
_PATIENCE, _MOST_ROUNDS = 5, 40
# Each step of Newton's method at least halves a flow that is too large.
_RELAXED_STEPS = 4


class Search:
    """`routings` has all that were tried. `deadline` is on the clock of `time.monotonic`."""

    def __init__(self, model: Model, deadline: float, tell: Progress) -> None:
        self.model, self._deadline, self._tell = model, deadline, tell
        self.routings: list[Routing] = []

    @property
    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def is_out_of_time(self) -> bool:
        return self._seconds_left <= 0

    @property
    def is_small(self) -> bool:
        return len(self.model.switches.slots) <= _FEW_STATES

    def cheapest(self, first: Modes | None = None) -> list[Routing]:
        """All that it tried, the best first. It starts as near to the modes `first` as it can."""
        switches = self.model.switches
        usual = np.where(switches.modes == ACTIVE, _CHANGE_PRICE, 0.0)
        prices = usual if first is None else usual + _FIRST_PRICE * switches.departures(first)
        point, yards = self._relaxed_point(), Yards(self.model)
        is_large = yards.link_count > _MANY_LINKS
        found = self._rounded(point, prices) if is_large and first is None else None
        if first is not None:
            found = self._proposed(point, prices, elastic=True)
        if not (found := found or self._first(point, prices)):
            require_agreeing(self.model.skeleton.choices)
            return []
        if not is_large:
            found = self._improved(found, _LEAST_GAIN)
        if not self.is_small and (is_large or found.keeps_limits):
            self._yard_by_yard(found, yards)
        # Each descent ends in a local optimum. A second costs as much again, and seldom gains.
        best = self._ranked()[0]
        may_gain = not self._is_unbeatable(best) if self.is_small else not best.keeps_limits
        if may_gain and not is_large and (found := self._first(self.model.first_point(), usual)):
            self._improved(found, _LEAST_GAIN)
        if self.is_small and self._ranked()[0].keeps_limits:
            self._improved(self._ranked()[0], -_TANGENT_ERROR)
        return self._ranked()

    def _ranked(self) -> list[Routing]:
        return sorted(self.routings, key=lambda each: each.rank)

    def _is_unbeatable(self, routing: Routing) -> bool:
        return routing.keeps_limits and routing.cost <= self.model.cost_floor

    def _improved(self, best: Routing, least_gain: float) -> Routing:
        """A proposal that turns out worse is the base of the next, which may mend it. If that leads
        nowhere the search goes back, and does not make the same set of changes again."""
        base, refuted, idle = best, list[Bools](), 0
        for _ in self._rounds():
            if self._is_unbeatable(best) or idle >= _PATIENCE:
                break
            prices = np.where(base.taken, 0.0, _CHANGE_PRICE)
            without = refuted if base is best else ()
            if best.keeps_limits:
                most_cost = best.cost - least_gain * abs(best.cost)
                found = self._proposed(base.point, prices, without, most_cost)
            else:
                most_cost = best.cost + (1 - _LEAST_RELIEF) * best.missed
                found = self._proposed(base.point, prices, without, limits=_THOROUGH)
                found = found or self._proposed(
                    base.point, prices, without, most_cost, elastic=True
                )
            if found is None and base is best:
                break
            if found and _is_better(found, best):
                best, refuted, idle = found, [], 0
            elif found:
                refuted += [found.taken & ~best.taken] * (base is best)
                idle += 1
            base = found or best
        return best

    def _rounded(self, point: Point, prices: Floats) -> Routing | None:
        """HiGHS has the last word, as only it keeps the decisions."""
        nearest = held = np.zeros(len(prices), dtype=bool)
        while not self.is_out_of_time:
            program = self._program(point, prices, elastic=True)
            program.relax()
            program.hold(program.states[held])
            if not (found := program.solve(self._seconds_left)):
                return None
            point = program.point_of(found.x)
            nearest, unfit = nearest_states(self.model, point, held)
            if not unfit.any():
                break
            held = held | unfit
        program = self._program(point, prices, elastic=True)
        program.hold(program.states[held])
        program.suggest(program.states, nearest)
        found = program.solve(self._seconds_left, **_LIMITS | {"mip_max_nodes": 1})
        return found and self._settled(program, found.x)

    def _yard_by_yard(self, best: Routing, yards: Yards) -> None:
        """Where HiGHS finds nothing good in the whole network, it still does in a part of it."""
        idle, searched = 0, set[bytes]()
        for _ in self._rounds():
            if self._is_unbeatable(best) or idle >= _PATIENCE:
                break
            held, idle = yards.held(best), idle + 1
            if (part := held.tobytes() + best.taken.tobytes()) in searched:
                continue
            searched.add(part)
            prices = np.where(best.taken, 0.0, _CHANGE_PRICE)
            program = self._program(best.point, prices, elastic=not best.keeps_limits)
            program.hold(program.states[held])
            program.suggest(program.states, best.taken)
            found = program.solve(self._seconds_left, **_LIMITS)
            if found and found.cost < (1 - _LEAST_GAIN * np.sign(best.rank[1])) * best.rank[1]:
                routing = self._settled(program, found.x)
                best, idle = (routing, 0) if _is_better(routing, best) else (best, idle)

    def nearest(self, given: Modes) -> Iterator[Routing]:
        """Routings that keep the limits, with as few changes from the given modes as may be."""
        point, prices = self._relaxed_point(), self.model.switches.departures(given)
        for number in self._rounds():
            propose = self._first if number else partial(self._proposed, elastic=True)
            found = propose(point, _KEEPING_PRICE * prices)
            if not found or number > _PATIENCE:
                return
            if found.keeps_limits and prices @ found.taken:
                yield found
            point = found.point

    def choice_of(self, routing: Routing) -> tuple[Modes, Modes]:
        """Its modes, and the directions of flow that its decisions ask for.

        What is active and never carries gas is closed if it may be, which spares the planner. So
        is an unused one-way path: gas would take it backwards, beside another without loss.
        """
        choices, switches = self.model.skeleton.choices, self.model.switches
        modes, decided = switches.modes_of(routing.taken), choices.asked(routing.decisions)
        is_one_way = (switches.flow_ranges[:, routing.taken] == 0).any(axis=0)
        is_unused = np.abs(routing.point.link_flows).max(axis=0) < NO_FLOW
        for link in np.flatnonzero(is_unused).tolist():
            key = switches.keys[link]
            may_close = CLOSED in choices.modes.get(key, ()) and key not in dict(decided)
            if may_close and (modes[key] == ACTIVE or is_one_way[link]):
                modes[key] = CLOSED
        return modes, choices.directions(routing.decisions)

    def _relaxed_point(self) -> Point:
        """Flows to linearize at first: those of links that may be in several states at once."""
        point = self.model.first_point()
        for _ in range(_RELAXED_STEPS):
            program = self._program(point, 0.0, elastic=True)
            program.relax()
            if found := program.solve(self._seconds_left):
                point = replace(program.point_of(found.x), duties=point.duties)
        return point

    def _rounds(self) -> Iterator[int]:
        for number in range(_MOST_ROUNDS):
            if self.is_out_of_time:
                return
            yield number

    def _proposed(
        self,
        point: Point,
        prices: Floats,
        refuted: Sequence[Bools] = (),
        most_cost: float = math.inf,
        *,
        elastic: bool = False,
        limits: Mapping[str, float] = _LIMITS,
    ) -> Routing | None:
        """A new one, without any set of changes that is `refuted`."""
        program = self._program(point, prices, elastic)
        for states in (*(each.taken for each in self.routings), *refuted):
            program.add(program.rows(-np.inf, states.sum() - 1), 1.0, program.states[states])
        found = program.solve(self._seconds_left, objective_bound=most_cost, **limits)
        return found and self._settled(program, found.x)

    def _first(self, point: Point, prices: Floats) -> Routing | None:
        """It may miss limits only if none seems to keep them."""
        return self._proposed(point, prices) or self._proposed(point, prices, elastic=True)

    def _program(self, point: Point, prices: Floats | float, elastic: bool) -> RoutingProgram:
        return RoutingProgram(
            self.model,
            point,
            least_speed_m_s=_LEAST_SPEED_M_S,
            elastic=elastic,
            state_prices=prices,
        )

    def _settled(self, program: RoutingProgram, x: Floats) -> Routing:
        decisions = [int(x[columns].argmax()) for columns in program.decisions]
        routing = settled(self.model, x[program.states] > 0.5, decisions, program.point_of(x))
        self.routings.append(routing)
        words = self.model.in_words(routing.cost) if routing.keeps_limits else "misses a limit"
        self._tell(f"Routing {len(self.routings)} {words}")
        return routing


def _is_better(found: Routing, best: Routing) -> bool:
    misses, merit = best.rank
    promise = _LEAST_RELIEF * best.missed if misses else _LEAST_GAIN * abs(merit)
    return found.rank < (misses, merit - promise / 5)
