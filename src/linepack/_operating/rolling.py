"""Operating through a case: plan ahead, follow the plan for a while, and plan again."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from linepack._arguments import Progress
from linepack._elements.system import System
from linepack._errors import InputError
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.modes import needs_routing
from linepack._model.profile import Profile, Varying, as_last_set, corner_times, sample
from linepack._model.state import State
from linepack._model.window import Flows, is_periodic, windowed, with_flows
from linepack._network.orders import Standing
from linepack._network.schedule import CONTROLS, DISCHARGE
from linepack._network.timetables import timetable_of
from linepack._network.trades import given_flow, terminals
from linepack._operating import planning
from linepack._operating.control_room import asked_entries
from linepack._operating.forecasts import caught_up, with_outages_under_way
from linepack._operating.given_modes import as_routed, free_to_stop, modes_in, with_stops_under_way
from linepack._operating.noise import NoisyGauges, taking_over
from linepack._operating.order_count import OrderCount
from linepack._operating.replay import EVERY_LIMIT_HOLDS, replay
from linepack._operating.settings import Settings, as_planned, settings_of
from linepack._operating.standing import going_on, standing_after
from linepack._operating.starts import STEADY, GivenStart
from linepack._plan.plan import Plan
from linepack._planning.options import PlanOptions
from linepack._results.operating import spells
from linepack._solver.chain import SolverChain
from linepack._wording import listed

# Where a new plan starts from another value than the last one ended on, it takes this long.
_JUMP_S = 1.0
# What the run's summary keeps of each plan's.
_PER_PLAN = ("status", "curtailed", "kept_margin", "energy_mwh", "iterations", "warnings")


class RollingRun:
    """The simulator is the plant, and `case` is what really happens to it."""

    def __init__(
        self,
        case: Case,
        options: PlanOptions,
        every_s: float,
        ahead_s: float,
        gauges: NoisyGauges | None = None,
    ) -> None:
        """Without `gauges`, plans know the plant's state exactly. The first always does."""
        self._gauges = gauges
        self._case, self._options, self._every_s, self._ahead_s = case, options, every_s, ahead_s
        # For each plan: its line in the summary; and once it is followed, when, and its orders.
        self._lines: list[dict[str, Any]] = []
        self._spans: list[tuple[float, float]] = []
        self._settings: list[Settings] = []
        self._flows: list[Flows] = []
        self._has_cut = False

    def operate(
        self, expected: Callable[[float], Case], start: GivenStart | None, tell: Progress
    ) -> Plan:
        """`expected` gives the forecast for a plan that is made at a time."""
        began, plan, stopped = time.perf_counter(), None, ""
        if needs_routing(self._case):
            routed = self._routed(expected(0.0), start)
            if routed.state is None:
                return routed
            modes, forecast = modes_in(routed), expected
            self._case = free_to_stop(as_routed(self._case, modes), self._case)

            def expected(now: float) -> Case:
                given = forecast(now)
                return free_to_stop(as_routed(given, modes, from_its_start=not now), given)

        case = self._case
        if start is None and is_periodic(first := expected(0.0)):
            plan = self._plan(first, None, None)
        # A periodic plan ends with the gas in the pipes that it starts with, but not in its stores.
        first_state = plan and plan.state and replace(plan.state, storage_inventories_kg={})
        state = (first_state or STEADY) if start is None else start
        for number in range(math.ceil(case.horizon_s / self._every_s - 1e-9)):
            now, when = number * self._every_s, Calendar.of(case).label(number * self._every_s)
            foreseen = with_outages_under_way(expected(now), case, now)
            if now and isinstance(state, State) and isinstance(start, State):
                foreseen = caught_up(foreseen, case, (start, state), now)
            true, seen = state if now and isinstance(state, State) else None, state
            if true and self._gauges:
                seen = self._gauges.estimate(foreseen, true, self._pressures_as_set(now))
            last = plan = self._plan(foreseen, seen, plan)
            tell(f"Plan at {when}: {plan.status}")
            line = {key: plan._summary[key] for key in _PER_PLAN if key in plan._summary}
            self._lines.append({"time_s": float(now), **line})
            if not (plan._start and plan.case):
                stopped = f"The plan at {when} is {plan.status}. {plan.message}"
                break
            start = start if now else plan._start
            end = min(now + self._every_s, case.horizon_s)
            last = self._follow(plan, foreseen, true or plan._start, now, end)
            if last.state is None:
                stopped = f"After the plan at {when}: {last.message}"
                break
            state = last.state
        if not self._spans:
            return last
        tell("Simulating the whole run")
        return self._whole_run(start, stopped, began)

    def _routed(self, first: Case, start: GivenStart | None) -> Plan:
        """The run keeps the modes that are chosen for its first forecast."""
        start = STEADY if start is None and not is_periodic(first) else start
        return planning.plan(first, self._options, start)

    def _plan(self, case: Case, start: GivenStart | None, previous: Plan | None) -> Plan:
        """Every plan runs each element as the first one that was followed did."""
        names = {each.name for each in (*case.compressors, *case.control_valves)}
        control = (
            {n: w for n, w in self._settings[0].controls.items() if n in names}
            if self._settings
            else self._options.control
        )
        orders = self._options.orders and replace(self._options.orders, standing=self._standing())
        solvers = SolverChain(self._options.solvers.asked_for)
        options = replace(
            self._options, control=control, orders=orders, solvers=solvers, is_rolling=True
        )
        if previous and self._spans:
            case = with_stops_under_way(case, previous, self._every_s)
        return planning.plan_as_routed(case, options, start, None, previous)

    def _standing(self) -> Standing:
        if not self._spans:
            return Standing(left_s=self._case.horizon_s)
        so_far, span = self._joined([each.values for each in self._settings]), self._spans[-1]
        standing = standing_after(so_far, self._settings[-1], span, self._ahead_s)
        return replace(standing, left_s=self._case.horizon_s - span[1])

    def _pressures_as_set(self, now: float) -> dict[str, float]:
        last, since_s = self._settings[-1], np.array([now - self._spans[-1][0]])
        names = (name for name in last.values if last.controls.get(name) == CONTROLS[DISCHARGE])
        return {name: float(sample(last.values[name], since_s)[0]) for name in names}

    def _joined(self, parts: Sequence[Mapping[str, Varying]]) -> dict[str, Varying]:
        return {name: _joined([each[name] for each in parts], self._spans) for name in parts[0]}

    def _follow(self, plan: Plan, foreseen: Case, state: State, now: float, end: float) -> Plan:
        actual = windowed(self._case, now, end)
        flows = _ordered_flows(plan, foreseen, actual)
        plant = System(with_flows(actual, flows), periodic=False, for_planning=False)
        settings = settings_of(plant, plan, as_planned(plan).control)
        working = {g.setting_name(each.name) for g in plant.controlled for each in g.working}
        values = {name: each for name, each in settings.values.items() if name in working}
        settings = replace(settings, values=values)
        if self._settings and self._options.orders:
            settings = going_on(settings, self._settings[-1], now - self._spans[-1][0])
        elif self._settings and self._gauges:
            settings = taking_over(settings, self._settings[-1], now - self._spans[-1][0])
        run = replay(plant, settings, self._options.control, state)
        if run.state:
            self._spans.append((now, end))
            self._settings.append(settings)
            self._flows.append(flows)
            self._has_cut |= _cuts(plan)
        return run

    def _whole_run(self, start: GivenStart | None, stopped: str, began: float) -> Plan:
        spans, lines, options = self._spans, self._lines, self._options
        whole = windowed(self._case, 0.0, spans[-1][1])
        served, shortfalls = _served(whole, self._flows, spans)
        values = self._joined([each.values for each in self._settings])
        flows = self._joined([each.flows for each in self._settings])
        modes = {
            name: _joined_modes([each.modes[name] for each in self._settings], spans)
            for name in self._settings[0].modes
        }
        settings = replace(self._settings[0], values=values, flows=flows, modes=modes)
        plant = System(with_flows(whole, served), periodic=False, for_planning=False)
        run = replay(plant, settings, options.control, start)
        summary, curtailed = run.summary, any(line["curtailed"] for line in lines)
        is_short = curtailed or self._has_cut
        note = ", and some CURTAILED the demand" * curtailed
        held, lacks = run.message == EVERY_LIMIT_HOLDS, list[str]()
        if options.orders:
            replanned_s = [now for now, _ in spans]
            count = OrderCount(options.orders, plant, values, settings.controls, replanned_s)
            summary["orders"], lacks = count.entry, list(count.faults())
            summary["warnings"] = [*summary["warnings"], *count.warnings()]
        if lacks and held and not is_short:
            summary["not_as_asked"] = lacks
        words = [
            f"{len(lines)} plans were followed{note}.",
            *_faults(lines, Calendar.of(self._case)),
            *lacks,
            "No limit is crossed." if held and lacks else run.message,
        ]
        summary |= {
            "status": "infeasible"
            if is_short
            else "unverified"
            if lacks or not held
            else "verified",
            "message": " ".join(words),
            "changed_flows": [{"kind": kind, "name": name} for kind, name in served],
            "curtailed": curtailed and held,
            "shortfalls": shortfalls if is_short else [],
            "plans": lines,
            "seconds": {"total": time.perf_counter() - began},
        }
        if stopped:
            summary |= {"status": "failed", "message": f"The run stopped early. {stopped}"}
        summary["options"] |= {
            "tighten_pa": options.tighten_pa,
            "smoothing": options.smoothing,
            **asked_entries(options),
            "every_s": float(self._every_s),
            "ahead_s": float(self._ahead_s),
            **(self._gauges.entries if self._gauges else {}),
        }
        return Plan(summary, run._tables, run.state, run.case, run._start)


def _cuts(plan: Plan) -> bool:
    return bool(plan._summary["shortfalls"] or plan._summary["refused_receipts"])


def _faults(lines: Sequence[Mapping[str, Any]], calendar: Calendar) -> Iterator[str]:
    """A run may keep its limits by luck, so its verdict tells of each plan that promised less."""
    unsound = [line for line in lines if line["status"] != "verified" and not line["curtailed"]]
    bare = [line for line in lines if not line.get("kept_margin", True) and line not in unsound]
    for some, one, several in (
        (unsound, "was UNVERIFIED", "were UNVERIFIED"),
        (bare, "lost its margin", "lost their margin"),
    ):
        if times := [calendar.label(line["time_s"]) for line in some]:
            fault = several if times[1:] else one
            yield f"{len(times)} {fault}, made at {listed(times, len(times))}."


def _given_flows(case: Case) -> dict[tuple[str, str], Varying]:
    return {(t.kind, t.name): given_flow(t) for t in terminals(case)}


def _ordered_flows(plan: Plan, foreseen: Case, actual: Case) -> Flows:
    """Traded flows are as planned. A curtailed one is at most as planned, while it is curtailed."""
    assert plan.case
    planned, expected, real = map(_given_flows, (plan.case, foreseen, actual))
    flows = {}
    for each in plan._summary["changed_flows"]:
        if (key := (each["kind"], each["name"])) not in real:
            raise InputError(f"The forecast has a {key[0]} {key[1]!r}, and the case not. Add it.")
        times = corner_times([planned[key], real[key]], actual.horizon_s)
        ordered, wanted = sample(planned[key], times), sample(real[key], times)
        if _cuts(plan):
            is_cut = ordered < sample(expected[key], times) - 1e-6
            ordered = np.where(is_cut, np.minimum(ordered, wanted), wanted)
        flows[key] = Profile(times, ordered)
    return flows


def _served(
    case: Case, flows: Sequence[Flows], spans: Sequence[tuple[float, float]]
) -> tuple[Flows, list[dict[str, Any]]]:
    """The flows that plans changed, over the whole run, and what each delivery went without."""
    served, shortfalls = {}, list[dict[str, Any]]()
    for terminal in terminals(case):
        key, given = (terminal.kind, terminal.name), given_flow(terminal)
        if not any(key in each for each in flows):
            continue
        corners = corner_times([given], case.horizon_s)
        parts = [
            each.get(key) or Profile(corners - now, sample(given, corners))
            for each, (now, _) in zip(flows, spans, strict=True)
        ]
        served[key] = _joined(parts, spans)
        if terminal.kind == "delivery":
            times = np.array(served[key].times_s)
            cut = (sample(given, times) - served[key].values).round(6)
            shortfalls += spells(terminal, times, np.maximum(cut, 0))
    return served, shortfalls


def _joined_modes(parts: Sequence[Varying], spans: Sequence[tuple[float, float]]) -> Varying:
    times = [
        corner_times([part], end - now)[:-1] for part, (now, end) in zip(parts, spans, strict=True)
    ]
    modes = np.concatenate([as_last_set(*each) for each in zip(parts, times, strict=True)])
    return timetable_of(
        np.concatenate([now + each for (now, _), each in zip(spans, times, strict=True)]), modes
    )


def _joined(parts: Sequence[Varying], spans: Sequence[tuple[float, float]]) -> Profile:
    """Each part has its time 0 at the start of its span."""
    times, values = list[float](), list[float]()
    for part, (now, end) in zip(parts, spans, strict=True):
        corners = corner_times([part], end - now)
        corners = corners[np.append(np.diff(corners) > 2 * _JUMP_S, True) | (corners == 0)]
        levels = sample(part, corners).tolist()
        if times and math.isclose(values[-1], levels[0], rel_tol=1e-7):
            del times[-1], values[-1]
        elif times:
            times[-1] -= _JUMP_S
        times += (now + corners).tolist()
        values += levels
    return Profile(times, values)
