"""Planning a case with free elements: routings are searched for, and the planner judges them."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from linepack._errors import InputError
from linepack._model.case import Case
from linepack._model.elements import Valve
from linepack._model.modes import (
    ACTIVE,
    BYPASS,
    CLOSED,
    FREE,
    OPEN,
    Key,
    in_mode,
    is_free,
    key_of,
    switchables,
    usual_mode,
    with_elements,
)
from linepack._network.network import Network
from linepack._network.objective import Objective
from linepack._network.trades import Trade
from linepack._operating.given_modes import AtStart, modes_in, routing_of
from linepack._operating.ranking import objective_value
from linepack._operating.starts import GivenStart
from linepack._plan.plan import Plan
from linepack._planning.options import PlanOptions
from linepack._routing.choices import Choices, Modes
from linepack._routing.model import Model
from linepack._routing.overloads import Overload, overloads
from linepack._routing.search import Search
from linepack._routing.settling import Routing
from linepack._routing.situations import Situation, mean_situation, situations_of
from linepack._routing.skeleton import Skeleton
from linepack._solver.chain import SolverChain
from linepack._wording import listed

# How far inside the limits the search stays, as a share of the pressure: not at all at first,
# and then by what steady flow cannot know of a day, if none of its routings has verified.
_MARGINS = (0.0, 0.02)
# So many routings of a search are planned at most, while none verifies.
_MOST_PLANS = 3
# Steady flow ranks the routings of a day that is not steady only roughly. So this many are planned,
# of those within this share of the cheapest; and more where the network is small and plans quick.
_RIVALS, _RIVALS_IF_SMALL = (3, 0.1), (8, 0.25)
_VERBS = {OPEN: "opening", CLOSED: "closing", BYPASS: "bypassing", ACTIVE: "putting to work"}


@dataclass
class RoutedTask:
    """`planner` plans a case with nothing free. The search's flows are `floors` and `trades`."""

    case: Case
    options: PlanOptions
    planner: Callable[[Case, PlanOptions], Plan]
    aim: Callable[[Network], Objective]
    floors: Case
    trades: Sequence[Trade]
    start: GivenStart | None
    _began: float = field(default_factory=time.monotonic)
    _tried: int = 0
    _ran_out: bool = False
    # What the planner made of each routing: a plan, or the reason why it is no case.
    _judged: list[tuple[Case, Plan | InputError]] = field(default_factory=list)

    def best_plan(self, previous: Plan | None = None) -> Plan:
        """The cheapest that verifies; or else the least curtailment with the nearest routing."""
        at_start = AtStart(self.case, self.start)
        choices = Choices(self.case, at_start.withheld)
        first = routing_of(self.case, modes_in(previous)) if previous else at_start.modes
        for margin in _MARGINS:
            search = self._search(Choices(self.floors, at_start.withheld), margin)
            routings = search.cheapest(first or None)
            self._tried, self._ran_out = self._tried + len(routings), search.is_out_of_time
            for routing in self._worth_planning(search, routings, keeps_first=bool(first)):
                self._judge(at_start.opening(choices.fixed(*search.choice_of(routing))))
            if self._verified() or self._ran_out or not any(r.keeps_limits for r in routings):
                break
        for easier, routing in self._for_less_than_the_case(search):
            self._judge(at_start.opening(choices.fixed(*easier.choice_of(routing))))
        if not self._verified():
            usual = choices.usual()
            if choices.allows(usual) or not self._judged:
                self._judge(
                    at_start.opening(choices.fixed(usual, choices.directions())),
                    choices.allows(usual),
                )
        plan = min(self._verified(), key=objective_value, default=None) or self._nearest()
        return self._amended(plan, choices)

    def _for_less_than_the_case(self, search: Search) -> Iterator[tuple[Search, Routing]]:
        """Where all routings miss limits, one for an easier case is often the nearer to a plan."""
        is_lost = not (self._verified() or any(each.keeps_limits for each in search.routings))
        if is_lost and len(search.model.weights) > 1:
            level = self._search(search.model.skeleton.choices, 0.0, mean_situation)
            yield from _within_limits(level)
        if not self._plans():
            yield from self._without_maps

    def _search(
        self,
        choices: Choices,
        margin: float,
        situations: Callable[[Network], list[Situation]] = situations_of,
    ) -> Search:
        self.options.progress("Choosing the modes")
        margin_pa = self.options.tighten_pa
        skeleton = Skeleton(choices, self.trades, self.aim, margin, margin_pa, situations)
        deadline = self._began + self.options.time_limit_s
        return Search(Model(skeleton), deadline, self.options.progress)

    def _worth_planning(
        self, search: Search, routings: Sequence[Routing], *, keeps_first: bool
    ) -> Iterator[Routing]:
        """Steady flow knows nothing of a start, so the routing found there is always one."""
        is_steady = len(search.model.weights) == 1 and self.start is None and not self.trades
        most, near = _RIVALS_IF_SMALL if search.is_small else _RIVALS
        costs, before = list[float](), len(self._plans())
        for each in routings:
            # One that misses limits may not even balance the flows. That is no plan, and no work.
            cost, planned = each.rank[1], len(self._plans()) - before
            if planned >= (most if self._verified() else _MOST_PLANS):
                break
            if (
                costs
                and self._plans()
                and (search.is_out_of_time or (is_steady and not each.keeps_limits))
            ):
                break
            if self._verified():
                if is_steady or not each.keeps_limits or cost - costs[0] > near * abs(costs[0]):
                    break
                # In a large network, one of the same cost differs only in what does not matter.
                if not search.is_small and math.isclose(
                    cost, costs[-1], rel_tol=1e-4, abs_tol=1e-6
                ):
                    continue
            costs.append(cost)
            yield each
        if keeps_first and self.start is not None:
            yield from search.routings[:1]

    def _judge(self, fixed: Case, is_allowed: bool = True) -> None:
        if not is_allowed:
            raise InputError(
                f"time_limit_s is {self.options.time_limit_s:g}. In that time no modes were found "
                "that keep the decisions. Give more."
                if self._ran_out
                else "No modes were found that keep the decisions, with their directions of flow. "
                "Check them, or go on --without decisions."
            )
        if all(fixed != each for each, _ in self._judged):
            try:
                self._judged.append((fixed, self._planned(fixed, diagnose=False)))
            except InputError as error:
                self._judged.append((fixed, error))

    def _planned(self, fixed: Case, *, diagnose: bool) -> Plan:
        solvers = SolverChain(self.options.solvers.asked_for)
        return self.planner(fixed, replace(self.options, diagnose=diagnose, solvers=solvers))

    def _plans(self) -> list[tuple[Case, Plan]]:
        return [(fixed, each) for fixed, each in self._judged if isinstance(each, Plan)]

    def _verified(self) -> list[Plan]:
        return [each for _, each in self._plans() if each.status == "verified"]

    def _nearest(self) -> Plan:
        """Of the first routings, the one that curtails least. Any error is then the case's own."""
        if not (plans := self._plans()):
            raise [each for _, each in self._judged if isinstance(each, InputError)][-1]
        unmet = [fixed for fixed, each in plans if each.status == "infeasible"]
        diagnosed = []
        for fixed in unmet[:1] + unmet[1:][-1:] if self.options.diagnose else ():
            diagnosed.append(self._planned(fixed, diagnose=True))
        sound = [p for p in diagnosed if p.status == "verified" or p._summary["curtailed"]]
        return min(sound, key=_shortfall_kg, default=plans[0][1])

    def _amended(self, plan: Plan, choices: Choices) -> Plan:
        summary, limit_s = plan.summary, self.options.time_limit_s
        summary["routing"] = {
            "free": sum(map(is_free, choices.elements.values())),
            "tried": self._tried,
            "planned": len(self._judged),
            "out_of_time": self._ran_out,
        }
        summary["options"]["time_limit_s"] = float(limit_s)
        summary["seconds"]["total"] = time.monotonic() - self._began
        summary["warnings"] += choices.warnings
        out_of_time = f"The search for modes ran out of time after {limit_s:g} s"
        if plan.status == "verified":
            summary["warnings"] += [f"{out_of_time}, so others may be cheaper."] * self._ran_out
        elif self._ran_out:
            summary["message"] += f" {out_of_time}, so others may do. Give it a longer time limit."
        else:
            summary["message"] += (
                f" The search for modes ended in time: of {self._tried} routings, none verifies."
                f"{_in_the_way(summary)}"
            )
        if plan.status != "verified" and not self._ran_out and (beyond := self._overloads()):
            summary["routing"]["outside_maps"] = [each._asdict() for each in beyond]
            summary["message"] += (
                " Without the compressor maps there is a routing, in which "
                f"{'; and '.join(map(str, beyond[:3]))}."
            )
        return plan._with_summary(summary)

    @cached_property
    def _without_maps(self) -> list[tuple[Search, Routing]]:
        """A routing that would keep the limits, were it not for the compressor maps."""
        stations, withheld = self.floors.compressors, AtStart(self.case, self.start).withheld
        if not any(each.units for each in stations):
            return []
        bare = [replace(each, units=(), configurations=()) for each in stations]
        choices = Choices(replace(self.floors, compressors=bare), withheld)
        return _within_limits(self._search(choices, 0.0))

    def _overloads(self) -> list[Overload]:
        return [
            each
            for search, routing in self._without_maps
            for each in overloads(search.model, routing, self.floors.compressors)
        ]

    def with_mending(self, unmet: Plan) -> Plan:
        """The plan that failed, with a change of its given modes under which one verifies."""
        fixed = [each for each in switchables(self.case) if not is_free(each)]
        given, at_start = (
            {key_of(each): usual_mode(each) for each in fixed},
            AtStart(self.case, self.start),
        )
        freed = {
            key_of(e): replace(in_mode(e, OPEN) if isinstance(e, Valve) else e, mode=FREE)
            for e in fixed
        }
        choices, of_floors = (
            Choices(
                replace(with_elements(each, freed), decisions=each.decisions), at_start.withheld
            )
            for each in (self.case, self.floors)
        )
        search = self._search(of_floors, _MARGINS[0])
        for routing, _ in zip(search.nearest(given), range(_MOST_PLANS), strict=False):
            modes, directions = search.choice_of(routing)
            self._judge(at_start.opening(choices.fixed(modes, directions)))
            if mended := self._verified():
                return _with_advice(unmet, given, modes, mended[0])
        return unmet


def _within_limits(search: Search) -> list[tuple[Search, Routing]]:
    """The cheapest routing that keeps the limits, if there is one."""
    return [(search, each) for each in search.cheapest()[:1] if each.keeps_limits]


def _shortfall_kg(plan: Plan) -> float:
    return float(sum(each["mass_kg"] for each in plan._summary.get("shortfalls", ())))


def _in_the_way(summary: Mapping[str, Any]) -> str:
    limits = summary.get("binding_limits") or summary["violations"]
    names = [f"{each['limit']} of {each['kind']} {each['name']!r}" for each in limits]
    return f" In the way of the nearest: {listed(names, 3)}." if names else ""


def _with_advice(unmet: Plan, given: Modes, modes: Mapping[Key, str], mended: Plan) -> Plan:
    changes = [(*key, modes[key]) for key, mode in given.items() if modes[key] != mode]
    words = [f"{_VERBS[mode]} {kind.replace('_', ' ')} {name!r}" for kind, name, mode in changes]
    summary = unmet.summary
    summary["mending_modes"] = [
        dict(zip(("kind", "name", "mode"), e, strict=True)) for e in changes
    ]
    summary["message"] += (
        f" A change of mode would mend it: after {listed(words)}, a plan verifies for "
        f"{mended.energy_mwh:,.1f} MWh."
    )
    return unmet._with_summary(summary)
