"""Planning with running rules: when each free station starts and stops.

The day is planned without the rules. Then, station by station, a few timetables that keep them are
tried, and the cheapest is kept while the other stations make up for it. This is a local search.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._elements.running import LOADING_S
from linepack._elements.station_modes import available
from linepack._model.case import Case
from linepack._model.elements import Compressor
from linepack._model.modes import ACTIVE, BYPASS, FREE, starts_and_stops
from linepack._model.profile import Profile, Varying, as_last_set, corner_times, sample
from linepack._network.series import merged
from linepack._network.timetables import timetable_of
from linepack._operating.given_modes import AtStart
from linepack._operating.ranking import objective_value
from linepack._plan.plan import Plan
from linepack._planning.options import PlanOptions
from linepack._results.findings import JOULES_PER_MWH
from linepack._routing.commitment import cheapest_runs
from linepack._solver.chain import SolverChain
from linepack._solver.program import Iterate, Program, Settings, Solution

# Stations start and stop on the hour.
_PERIOD_S = 3600.0
# A station that is found at rest, and that the plan starts at once, starts at this time.
_STARTS_AT_S = 1.0
# Below this share of its least load, a station has nothing to do.
_IDLE_SHARE = 0.02
# A timetable replaces a simpler one if it saves this share, which is more than the grid's error.
_LEAST_GAIN = 0.005

Timetables = Mapping[str, Varying]


class _WithoutFallback(SolverChain):
    """A timetable on which our solver fails is nearly always infeasible, and there are others."""

    def solve(
        self, program: Program, start: Iterate, settings: Settings, *, essential: bool = True
    ) -> Solution:
        return super().solve(program, start, settings, essential=False)


class CommittedTask:
    """`planner` plans a case as it is."""

    def __init__(
        self,
        case: Case,
        options: PlanOptions,
        planner: Callable[[Case, PlanOptions], Plan],
        at_start: AtStart,
    ) -> None:
        self._case, self._options, self._planner = case, options, planner
        self._began, self._tried, self._spells = time.monotonic(), 0, at_start.spells_s
        self._ruled = [
            each
            for each in case.compressors
            if each.has_running_rules and each.mode in (ACTIVE, FREE)
        ]
        self._free = {each.name: each for each in self._ruled if starts_and_stops(each)}
        hours = np.linspace(0, case.horizon_s, math.ceil(case.horizon_s / _PERIOD_S) + 1)
        self._knots = merged(hours, corner_times(map(available, self._ruled), case.horizon_s))
        # An active station runs whenever it may, so it too takes its full rest after an outage.
        self._most_running = {
            each.name: self._timetable(each, -1.0)
            for each in self._ruled
            if each.name in self._free or each.running == 1
        }

    def best_plan(self) -> Plan:
        """With the timetables found; or if those do not verify, with all that can run running."""
        chosen = self._searched() if self._free else None
        plan = self._planned(chosen, replace(self._options, diagnose=False)) if chosen else None
        if not plan or plan.status != "verified":
            plan = self._planned(self._most_running, self._options)
        summary = plan.summary
        summary["seconds"]["total"] = time.monotonic() - self._began
        return plan._with_summary(summary)

    def _searched(self) -> Timetables | None:
        chosen = {name: each for name, each in self._most_running.items() if name not in self._free}
        plan = self._tried_out(chosen)
        while plan.status == "verified" and (left := self._free.keys() - chosen.keys()):
            loads = {name: self._loads(plan, name) for name in self._free if name in left}
            shortfalls = {n: self._shortfall(self._free[n], each) for n, each in loads.items()}
            name = max(shortfalls, key=shortfalls.__getitem__)
            if not shortfalls[name] or time.monotonic() > self._began + self._options.time_limit_s:
                return chosen | {
                    n: self._above(_IDLE_SHARE, self._free[n], loads[n], plan) for n in loads
                }
            self._options.progress(f"Choosing when {name} runs")
            chosen[name], plan = self._cheapest(chosen, name, plan)
        return chosen if plan.status == "verified" else None

    def _cheapest(self, chosen: Timetables, name: str, unruled: Plan) -> tuple[Varying, Plan]:
        """Of running always, never, wherever it has half its least load, and wherever it has any.

        Rules can only add to the cost, so the plan without them shows when no more can be gained.
        """
        station, loads = self._free[name], self._loads(unruled, name)
        most, least = self._most_running[name], self._timetable(station, 1.0)
        is_busy = loads.sum() > 0.5 * self._least_loads(station).sum()
        simple = (most, least) if is_busy else (least, most)
        # These come last, as a day with starts takes several times as long to plan.
        switching = [self._above(share, station, loads, unruled) for share in (0.5, _IDLE_SHARE)]
        first, *others = dict.fromkeys([*simple, *switching])
        best = first, self._tried_out({**chosen, name: first})
        for timetable in others:
            if _saves(unruled, best[1]):
                plan = self._tried_out({**chosen, name: timetable})
                best = (timetable, plan) if _saves(plan, best[1]) else best
        return best

    def _loads(self, plan: Plan, name: str) -> Floats:
        """The mean power in each period."""
        table = plan._tables["schedule"]
        powers = table.values["power_w"][:, list(table.names).index(name)]
        return np.interp((self._knots[1:] + self._knots[:-1]) / 2, table.times, powers)

    def _least_loads(self, station: Compressor) -> Floats:
        """In each period. At least a watt, so that a station without one rests when it is idle."""
        return np.maximum(sample(station.power_min_w, self._knots[:-1]), 1.0)

    def _shortfall(self, station: Compressor, loads: Floats) -> float:
        """How far its loads are below its least. Zero if it runs well all day, or not at all."""
        least = self._least_loads(station)
        if (loads < _IDLE_SHARE * least).all():
            return 0.0
        return float(np.maximum(1 - loads / least, 0).mean())

    def _above(self, share: float, station: Compressor, loads: Floats, plan: Plan) -> Varying:
        """It runs where its load is above this share of its least, as far as the rules allow."""
        least = self._least_loads(station)
        extra_mwh = (least - loads / share) * np.diff(self._knots) / JOULES_PER_MWH
        start_mwh = station.start_energy_j / JOULES_PER_MWH
        if plan._summary["options"]["objective"] == "cost" and objective_value(plan) > 0:
            start_mwh = station.start_cost * plan.energy_mwh / objective_value(plan)
        return self._timetable(station, extra_mwh, start_mwh)

    def _timetable(self, station: Compressor, costs: Floats | float, start: float = 0.0) -> Varying:
        spell_s = self._spells.get(station.name)
        runs = cheapest_runs(station, self._knots, costs + 0 * self._knots[1:], start, spell_s)
        if spell_s is None:  # A periodic day ends as it begins.
            return timetable_of(self._knots, np.append(runs, runs[0]))
        if spell_s < 0 and runs[0]:
            return timetable_of(np.insert(self._knots, 1, _STARTS_AT_S), np.append(False, runs))
        return timetable_of(self._knots, runs)

    def _tried_out(self, chosen: Timetables) -> Plan:
        quick = replace(self._options, smoothing=0.0, diagnose=False, baseline=False)
        return self._planned(chosen, quick, _WithoutFallback if self._tried else SolverChain)

    def _planned(
        self, chosen: Timetables, options: PlanOptions, solvers: type[SolverChain] = SolverChain
    ) -> Plan:
        """Free stations that have no timetable yet have no rules either."""

        def as_chosen(each: Compressor) -> Compressor:
            timetable = chosen.get(each.name)
            if each.name not in self._free:
                return each if timetable is None else replace(each, running=timetable)
            if timetable is None:
                return replace(
                    each, mode=ACTIVE, power_min_w=0.0, run_time_min_s=0.0, rest_time_min_s=0.0
                )
            if timetable == 0 and not self._spells and _may_bypass(each):
                return replace(each, mode=BYPASS)
            return replace(each, mode=ACTIVE, running=timetable)

        case = replace(self._case, compressors=list(map(as_chosen, self._case.compressors)))
        if any(c.power_min_w != 0 and isinstance(available(c), Profile) for c in case.compressors):
            options = replace(options, steps=options.steps or math.ceil(case.horizon_s / LOADING_S))
        plan = self._planner(case, replace(options, solvers=solvers(options.solvers.asked_for)))
        self._tried += 1
        running = {**self._starts(chosen), "planned": self._tried}
        return plan._with_summary({**plan._summary, "running": running})

    def _starts(self, chosen: Timetables) -> dict[str, float]:
        counts, times = [], merged(self._knots, np.array([_STARTS_AT_S]))[:-1]
        for each in self._ruled:
            runs = as_last_set(
                available(replace(each, running=chosen.get(each.name, each.running))), times
            )
            before = runs[-1] if each.name not in self._spells else self._spells[each.name] > 0
            is_open = each.name in self._free and each.name not in chosen
            counts.append(0 if is_open else int((np.diff(runs, prepend=before) > 0).sum()))
        return {
            "starts": sum(counts),
            "start_energy_mwh": float(np.dot(counts, [c.start_energy_j for c in self._ruled]))
            / JOULES_PER_MWH,
            "start_cost": float(np.dot(counts, [c.start_cost for c in self._ruled])),
        }


def _saves(plan: Plan, other: Plan) -> bool:
    """Whether it is cheaper by a share of what compression costs in it."""
    value, summary = objective_value(plan), plan._summary
    if value == math.inf:
        return False
    in_money = summary["options"]["objective"] == "cost"
    compression = summary["money"]["compression"] if in_money else value
    return bool(value + _LEAST_GAIN * abs(compression) < objective_value(other))


def _may_bypass(station: Compressor) -> bool:
    return station.bypass == "two_way" and station.reverse_flow != "blocked"
