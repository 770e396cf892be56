"""From a case and its options to a plan."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from linepack._elements.controlled_link import ControlledLinks
from linepack._elements.system import System
from linepack._errors import InputError
from linepack._model.case import Case, require_periodic
from linepack._model.market import has_prices, is_in_money, require_prices, unused_prices
from linepack._model.modes import has_modes_to_change, needs_routing
from linepack._network.objective import LEAST_ENERGY, LEAST_FUEL, Objective, least_money
from linepack._network.schedule import CONTROLS, RATIO
from linepack._network.trades import market
from linepack._operating.control_room import asked_entries, plan_as_asked
from linepack._operating.given_modes import AtStart, free_to_stop
from linepack._operating.starts import GivenEnd, GivenStart, find_state, start_of
from linepack._plan.plan import Plan, make_plan
from linepack._planning.day import Outcome, plan_day
from linepack._planning.options import PlanOptions, controls_by_name
from linepack._planning.shadow_prices import gas_prices
from linepack._planning.warm_start import WarmStart
from linepack._plausibility.conflicts import require_consistent
from linepack._program.problem import Problem
from linepack._results.findings import JOULES_PER_MWH
from linepack._results.operating import (
    baseline_entry,
    message,
    operating_details,
    operating_warnings,
)
from linepack._results.tables import Table, by_junction
from linepack._wording import did_you_mean

if TYPE_CHECKING:
    from linepack._operating.routed import RoutedTask


def plan(
    case: Case,
    options: PlanOptions,
    start: GivenStart | None = None,
    end_gas: GivenEnd | None = None,
    previous: Plan | None = None,
) -> Plan:
    """With the modes of any free elements chosen; and if it is infeasible, with those to change."""

    def planner(fixed: Case, options: PlanOptions) -> Plan:
        return plan_as_routed(free_to_stop(fixed, case), options, start, end_gas, previous)

    def routed() -> RoutedTask:
        from linepack._operating.routed import RoutedTask  # Most runs do without HiGHS.

        require_an_end(case, start, end_gas)
        in_money = options.objective == "cost" if options.objective else is_in_money(case)
        aim = least_money if in_money else lambda _: _least_joules(case, options)
        floors, trades = market(case) if in_money else (case, [])
        return RoutedTask(case, options, planner, aim, floors, trades, start)

    found = routed().best_plan(previous) if needs_routing(case) else planner(case, options)
    if found.status == "infeasible" and options.diagnose and has_modes_to_change(case):
        return routed().with_mending(found)
    return found


def plan_as_routed(
    case: Case,
    options: PlanOptions,
    start: GivenStart | None = None,
    end_gas: GivenEnd | None = None,
    previous: Plan | None = None,
) -> Plan:
    """All that is left to choose is when the stations with running rules start and stop."""

    def planner(fixed: Case, options: PlanOptions) -> Plan:
        return plan_as_given(fixed, options, start, end_gas, previous)

    if not any(each.has_running_rules for each in case.compressors):
        return planner(case, options)
    from linepack._operating.committed import CommittedTask  # Most runs do without HiGHS.

    require_an_end(case, start, end_gas)
    return CommittedTask(case, options, planner, AtStart(case, start)).best_plan()


def plan_as_given(
    case: Case,
    options: PlanOptions,
    start: GivenStart | None = None,
    end_gas: GivenEnd | None = None,
    previous: Plan | None = None,
) -> Plan:
    began = time.perf_counter()
    require_an_end(case, start, end_gas)
    in_money = options.objective == "cost" if options.objective else is_in_money(case)
    if in_money and not has_prices(case):
        raise InputError(
            "objective is 'cost', but the case has no price, so any plan would do. Give the "
            "stations an electricity_price or a fuel_price, or plan for 'energy'."
        )
    floors, trades = market(case) if in_money else (case, [])
    system = System(floors, periodic=start is None, trades=trades, in_money=in_money)
    if in_money:
        require_prices(case)
    objective = least_money(system.network) if in_money else _least_joules(case, options)
    task = PlanningTask(system, objective, options, start, end_gas, began)
    warnings = unused_prices(case, in_money=in_money)
    if case.decisions:
        warnings.append("No element is free, so the decisions are not used.")

    found = plan_as_asked(task.problem, options, task.warm_start(previous))
    outcome, details, warnings = found.outcome, found.details, [*warnings, *found.warnings]
    if outcome.is_sound and options.tighten_pa and not outcome.problem.limits.margin_pa:
        warnings.append("No schedule was found that keeps the margin, so this one has none.")
    if options.baseline and outcome.is_sound and outcome.problem.objective is objective:
        options.progress("The cheapest constant set points")
        constant = replace(task.problem, constant=True, graded=False)
        details["baseline"] = baseline_entry(
            plan_day(constant, replace(options, smoothing=0.0)), outcome
        )
    # Of an end gas that is not a share, the summary's zones have the targets themselves.
    end_entry = (
        float(end_gas) if isinstance(end_gas, Real) else None if end_gas is None else "given"
    )
    entries = {
        "solver": options.solvers.asked_for,
        "objective": "cost" if in_money else options.objective or "energy",
        "tighten_pa": float(options.tighten_pa),
        "end_gas": end_entry,
        **asked_entries(options),
    }
    return task.plan_of(case, outcome, entries, details, warnings, found.lacks)


def _least_joules(case: Case, options: PlanOptions) -> Objective:
    if options.objective != "fuel":
        return LEAST_ENERGY
    if not any(s.drive == "gas" or any(u.fuel_curve for u in s.units) for s in case.compressors):
        raise InputError(
            "objective is 'fuel', but no station burns any. Give the units fuel curves or the "
            "stations a gas drive, or plan for 'energy'."
        )
    return LEAST_FUEL


def require_an_end(case: Case, start: GivenStart | None, end_gas: GivenEnd | None) -> None:
    if start is None:
        require_periodic(case)
        if end_gas is not None:
            raise InputError("end_gas is for a plan from a given start. Give one, or leave it out.")


class PlanningTask:
    """A problem, with the state that it starts from and the time at which work on it `began`."""

    def __init__(
        self,
        system: System,
        objective: Objective,
        options: PlanOptions,
        start: GivenStart | None,
        end_gas: GivenEnd | None,
        began: float,
    ) -> None:
        require_consistent(system)
        self._options, self._began = options, began
        self._given = given = None if start is None else find_state(start, system)
        self.problem = Problem(
            system,
            objective,
            system.limits,
            start_of(given.state, end_gas, system) if given else None,
            _controls(system, options.control),
            graded=not options.steps,
        )

    def warm_start(self, previous: Plan | None) -> WarmStart | None:
        if previous is None or previous._warm_start is None:
            return None
        state = self._given and self._given.state
        later_s = state.time_s if state and state != previous._start else 0.0
        return replace(previous._warm_start, later_s=later_s)

    def plan_of(
        self,
        case: Case,
        outcome: Outcome,
        option_entries: Mapping[str, Any],
        more_details: Mapping[str, Any],
        warnings: Sequence[str],
        lacks: Sequence[str] = (),
    ) -> Plan:
        stages, given, options, solvers = (
            outcome.stages,
            self._given,
            self._options,
            self._options.solvers,
        )
        details = operating_details(outcome)
        has_prices = outcome.is_sound and outcome.problem.objective.unit != "kg"
        kept_margin = outcome.is_sound and bool(outcome.problem.limits.margin_pa)
        first_energy = stages.first.energy_j / JOULES_PER_MWH
        return make_plan(
            replace(case, inputs=(*case.inputs, *given.inputs)) if given and given.inputs else case,
            outcome.status,
            " ".join([*lacks, message(outcome, details)]),
            outcome.verdict,
            options={
                "method": "linepack",
                "smoothing": float(options.smoothing),
                "steps": options.steps,
                "control": dict(options.control)
                if isinstance(options.control, Mapping)
                else options.control,
                "start": "given" if given else "periodic",
                **option_entries,
            },
            details={
                "stage1_energy_mwh": None if math.isnan(first_energy) else first_energy,
                "curtailed": outcome.is_curtailed,
                **({"kept_margin": kept_margin} if options.tighten_pa else {}),
                **details,
                **more_details,
                "steps": stages.program.timeline.count,
                "solver": solvers.name,
                "fallback": solvers.fell_back,
                "iterations": solvers.iterations,
                "rounds": outcome.rounds,
                "seconds": {"solver": solvers.seconds, "total": time.perf_counter() - self._began},
            },
            warnings=(
                *self.problem.network.warnings,
                *(given.warnings if given else ()),
                *warnings,
                *operating_warnings(outcome, details),
            ),
            start=given.state if given else None,
            more_tables=_tables_of_the_program(outcome, has_prices),
            warm_start=stages.warm_start if has_prices else None,
        )


def _controls(system: System, control: str | Mapping[str, str]) -> dict[str, int]:
    """Of those not run by ratio. Equal limits choose an element's control, unless it is named."""
    groups = [group for group in system.controlled if isinstance(group, ControlledLinks)]
    names = [name for group in groups for name in group.names]
    asked = {name: CONTROLS.index(word) for name, word in controls_by_name(names, control).items()}
    for name in asked.keys() - names:
        raise InputError(
            f"control is given for {name!r}, which is no compressor or control valve."
            f"{did_you_mean(str(name), names)} Correct the name or remove it."
        )
    pinned = {each.name: pin[0] for g in groups for each in g.working if (pin := g.pinned(each))}
    controls = pinned | asked if isinstance(control, Mapping) else asked | pinned
    return {name: each for name, each in controls.items() if each != RATIO}


def _tables_of_the_program(outcome: Outcome, has_prices: bool) -> dict[str, Table]:
    program, given = outcome.stages.program, outcome.stages.program.layout.given_state
    expected = program.layout.pressures_pa(outcome.stages.final.iterate.x)
    on_nodes = {
        "optimizer_pressures": program.timeline.on_knots(
            expected, given.pressures if given else None
        )
    }
    if has_prices:
        on_nodes["prices"] = gas_prices(program, outcome.stages.first.solved)
    return {kind: by_junction(kind, program.layout, each) for kind, each in on_nodes.items()}
