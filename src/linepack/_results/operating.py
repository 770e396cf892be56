"""What a plan has to say beyond its schedule: money, shortfalls, binding limits and its ends."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack._arrays import Floats
from linepack._elements.velocity import MACH_MAX
from linepack._model.calendar import Calendar
from linepack._model.elements import Delivery, Receipt
from linepack._model.profile import Profile, sample
from linepack._model.window import Flows
from linepack._network.start import END_TOLERANCE
from linepack._network.trades import TRADES, given_flow
from linepack._network.trajectory import Trajectory
from linepack._planning.day import Outcome
from linepack._planning.easing import Easing
from linepack._planning.shadow_prices import Binding, binding_limits
from linepack._planning.verdict import Verdict
from linepack._results.findings import JOULES_PER_MWH
from linepack._results.words import change_in_words
from linepack._units.shown_units import shown_units
from linepack._wording import figure, listed

_NAMES_SHOWN = 4


def planned_flows(day: Trajectory) -> Flows:
    """The whole flow of each terminal that the plan changes."""
    network, traded = day.mesh.network, day.schedule.draws.get(TRADES)
    if not traded:
        return {}
    flows: dict[tuple[str, str], Any] = {}
    for column, trade in enumerate(network.trades):
        terminal, change = trade.terminal, traded.flows[:, column] * trade.outwards
        factor = network.receipt_factors[network.trade_nodes[column]] if trade.outwards < 0 else 1
        if change.any() or factor != 1 or not trade.curtails:
            given = factor * sample(given_flow(terminal), traded.times)
            key = terminal.kind, terminal.name
            flows[key] = flows.get(key, given) + change
    return {key: Profile(traded.times, each.round(9) + 0.0) for key, each in flows.items()}


def operating_details(outcome: Outcome) -> dict[str, Any]:
    stages, verdict, unit = outcome.stages, outcome.verdict, outcome.problem.objective.unit
    has_multipliers = stages.first.will_do or stages.first.status == "infeasible"
    binding = binding_limits(stages.program, stages.first.solved) if has_multipliers else ()
    cuts = list(_cuts(verdict.day)) if verdict else []
    details: dict[str, Any] = {
        "price_unit": unit,
        "binding_limits": [_binding_entry(each, outcome.is_sound) for each in binding],
        "shortfalls": [each for each in cuts if "delivery" in each],
        "refused_receipts": [each for each in cuts if "receipt" in each],
    }
    if outcome.easings:
        details["fix"] = [_easing_entry(each) for each in outcome.easings]
    if verdict and unit == "money":
        details["money"] = _money(outcome, verdict.day)
    if verdict and outcome.problem.start:
        details["zones"] = _zones(outcome, verdict.day)
        details["within_limits_from_s"] = verdict.holds_from_s if outcome.is_sound else None
        details["caused_by_start"] = _caused_by_start(verdict, outcome.own or verdict)
    return details


def _caused_by_start(verdict: Verdict, own: Verdict) -> list[dict[str, str]]:
    """The limits that are crossed, but never by more than at the start."""
    worsened = {each.limit.identity for each in own.violations}
    return [
        {"kind": limit.element.kind, "name": limit.element.name, "limit": limit.label}
        for limit in (each.limit for each in verdict.violations)
        if limit.identity not in worsened
    ]


def _binding_entry(binding: Binding, has_worth: bool) -> dict[str, Any]:
    return {
        "kind": binding.limit.element.kind,
        "name": binding.limit.element.name,
        "limit": binding.limit.label,
        "time_s": binding.time_s,
        "weight": binding.weight,
        "worth": binding.worth if has_worth else None,
        "per": binding.unit,
    }


def _easing_entry(easing: Easing) -> dict[str, Any]:
    """A `change` is to be added to the field, and so is negative for most lower limits."""
    limit = easing.limit
    return {
        "kind": limit.element.kind,
        "name": limit.element.name,
        "limit": limit.label,
        "change": -easing.amount if limit.label.endswith("_min") else easing.amount,
        "unit": easing.unit,
        "tolerance": easing.tolerance,
    }


def _cuts(day: Trajectory) -> Iterator[dict[str, Any]]:
    if traded := day.schedule.draws.get(TRADES):
        for trade, change in zip(day.mesh.network.trades, traded.flows.T, strict=True):
            yield from (
                spells(trade.terminal, traded.times, -change * trade.outwards)
                if trade.curtails
                else ()
            )


def spells(terminal: Receipt | Delivery, times: Floats, cut: Floats) -> Iterator[dict[str, Any]]:
    """Each unbroken time in which a terminal's flow is cut."""
    is_short = np.concatenate(([False], cut[:-1] + cut[1:] > 0, [False]))
    for first, last in np.flatnonzero(np.diff(is_short)).reshape(-1, 2):
        spell = slice(first, last + 1)
        yield {
            "junction": terminal.junction,
            terminal.kind: terminal.name,
            **({"priority": terminal.priority} if isinstance(terminal, Delivery) else {}),
            "start_s": float(times[first]),
            "end_s": float(times[last]),
            "mass_kg": float(np.trapezoid(cut[spell], times[spell])),
            "peak_kg_s": float(cut[spell].max()),
            "times_s": times[spell].tolist(),
            "cut_kg_s": cut[spell].round(6).tolist(),
        }


def _money(outcome: Outcome, day: Trajectory) -> dict[str, float]:
    """The least that a trader must take or give is paid for too, though no plan can change it."""
    costs, network = outcome.stages.final.costs, day.mesh.network
    firsts = {id(trade.terminal): trade for trade in reversed(network.trades)}
    trades = sum(
        float(
            day.weights @ (sample(t.price, day.times) * sample(given_flow(t.terminal), day.times))
        )
        for t in firsts.values()
    )
    parts = {**costs, TRADES: costs[TRADES] + trades}
    return {**parts, "total": sum(parts.values())}


def _zones(outcome: Outcome, day: Trajectory) -> list[dict[str, Any]]:
    start, end = outcome.problem.start, day.snapshot(-1)
    assert start
    before, after = start.zones.linepack_kg(start.state.on(day.mesh)), start.zones.linepack_kg(end)
    return [
        {
            "junction": day.mesh.network.node_names[node],
            "start_kg": float(before[zone]),
            "target_kg": float(before[zone] * start.targets[zone]),
            "end_kg": float(after[zone]),
        }
        for zone, node in enumerate(start.zones.first_nodes)
    ]


def baseline_entry(level: Outcome, planned: Outcome) -> dict[str, Any]:
    """The saving is in the unit of the prices."""
    if not (level.is_sound and level.verdict):
        return {"status": level.status}
    day = level.verdict.day
    return {
        "status": level.status,
        "energy_mwh": day.energy_j / JOULES_PER_MWH,
        "saving": level.stages.final.cost - planned.stages.final.cost,
        "set_points": {
            group.setting_name(each.name): float(
                day.schedule.set_points[group.kind.kind].values[-1, n]
            )
            for group in day.system.controlled
            for n, each in enumerate(group.working)
        },
    }


def operating_warnings(outcome: Outcome, details: dict[str, Any]) -> Iterator[str]:
    if outcome.stages.unsmoothed:
        yield (
            "No smoother schedule could be verified within the allowance, so this is that of "
            "stage 1."
        )
    short = [
        f"{zone['junction']!r} ({1 - zone['end_kg'] / zone['target_kg']:.2%})"
        for zone in details.get("zones", ())
        if zone["end_kg"] < zone["target_kg"] - 1.01 * END_TOLERANCE * zone["start_kg"]
    ]
    if short and outcome.is_sound:
        yield (
            "Within the limits, no way was found to end with as much linepack as at the start. It "
            f"is short in the zone of junction {listed(short, _NAMES_SHOWN)}. To make it a limit, "
            "set the end gas to 100%."
        )


def message(outcome: Outcome, details: dict[str, Any]) -> str:
    verdict = outcome.verdict
    if outcome.status == "unverified" and verdict and verdict.doubt and not verdict.crossed:
        return "No limit is crossed, but the simulation is too inexact to verify this schedule."
    if outcome.status == "infeasible" and not outcome.is_sound:
        return f"{_NOT_MET} {_advice(outcome, details)}"
    if not outcome.is_sound:
        return _UNSOUND[outcome.status]
    since = details.get("within_limits_from_s")
    # Those words are kept for a plan that may be followed as it is.
    holds = "no limit is crossed" if outcome.status == "unverified" else "every limit holds"
    if since:
        # Rounded up: at the minute before, it would not be true.
        calendar = Calendar.of(outcome.problem.network.case)
        minute_s = 60 * math.ceil((calendar.clock_s + since) / 60) - calendar.clock_s
        holds = f"from {calendar.label(minute_s)} on, {holds}"
    if outcome.status == "infeasible":
        tonnes = sum(each["mass_kg"] for each in details["shortfalls"]) / 1e3
        what = f"delivers {figure(tonnes, 1)} t less" if tonnes else "takes less gas in"
        if not outcome.is_curtailed:
            return (
                f"{_NOT_MET} Even this plan, which {what}, goes further outside the limits than "
                "its start: do not follow it unchecked."
            )
        return (
            f"{_NOT_MET} This is a CURTAILED plan, which {what}. Simulated with its own flows, "
            f"{holds}.{_model_limit_advice(details)}"
        )
    if not since:
        return f"Simulated with exactly this schedule, {holds}."
    is_worse = outcome.own and not outcome.own.within_limits
    course = "it may get worse at first" if is_worse else "nothing gets worse"
    return (
        "The start is outside the limits, and this schedule leads it back. Simulated with exactly "
        f"this schedule, {course}, and {holds}."
    )


def _advice(outcome: Outcome, details: dict[str, Any]) -> str:
    if outcome.easings is None:
        return "To find a fix, optimize this case with the diagnosis."
    if not outcome.easings:
        return (
            "Neither less demand nor wider limits alone were found to help. Check the case's "
            f"units, and its stations' directions and ratios.{_model_limit_advice(details)}"
        )
    units = shown_units(None, outcome.problem.network.case.gas)
    changes = listed((change_in_words(each, units) for each in details["fix"]), 2)
    return f"No curtailment was found that helps. This would: {changes}."


def _model_limit_advice(details: dict[str, Any]) -> str:
    """The limits that no field of the case can widen need another fix."""
    first: dict[str, Any] = next(iter(details["binding_limits"]), {})
    if first.get("limit") == "mach_max":
        return (
            f" The gas in pipe {first['name']!r} would pass {MACH_MAX:g} of the speed of sound, "
            "where the model ends: it needs a larger diameter or a higher pressure."
        )
    if first.get("limit") == "gas_phase_max":
        return " At the pressure that this needs, the gas is near to condensing."
    return ""


_NOT_MET = (
    "No schedule was found that meets the demand within the limits. The search is local, so that "
    "is strong evidence, not proof."
)
_UNSOUND = {
    "unverified": "The simulation of this schedule crosses a limit: do not use it. Try more steps.",
    "failed": "No solver found a schedule that can be simulated. Try another number of steps.",
}
