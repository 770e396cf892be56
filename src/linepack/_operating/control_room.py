"""Plans for a control room: a band on the forecast, and set points that are held.

Where a plan cannot have all of that, it is the nearest that could be found, and is not verified.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from linepack._elements.controlled_link import ControlledLinks
from linepack._errors import InputError
from linepack._model.case import Case, elements
from linepack._model.fields import quantities
from linepack._model.profile import Profile, sample_all
from linepack._network.network import Network
from linepack._network.orders import Orders
from linepack._network.schedule import CONTROLS, DISCHARGE, Draws
from linepack._operating.order_count import OrderCount
from linepack._planning.day import Outcome, diagnose, plan_day
from linepack._planning.holding import held_plans
from linepack._planning.options import PlanOptions
from linepack._planning.verdict import Verdict
from linepack._planning.warm_start import WarmStart
from linepack._program.problem import Problem
from linepack._results.findings import JOULES_PER_MWH, controls_of
from linepack._units.shown_units import shown_units
from linepack._units.units import Unit, find_unit
from linepack._wording import did_you_mean, listed

# The shares of the band to plan for, until one can be kept.
_SHARES = (1.0, 0.5, 0.0)
# A pressure that was typed is this near a whole number, after its way through pascals.
_WHOLE = 1e-3
# One a quarter of an hour. More is no longer holding a set point.
_MOST_CHANGES = 96


@dataclass
class Found:
    """An outcome, with what its summary is to say of the band and the orders."""

    outcome: Outcome
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # What was asked for and not found, in words.
    lacks: list[str] = field(default_factory=list)


def plan_as_asked(problem: Problem, options: PlanOptions, warm: WarmStart | None) -> Found:
    band, orders = _band(problem.network, options.uncertainty), options.orders
    for share in _SHARES if band else (0.0,):
        narrowed = band._replace(flows=share * band.flows) if band and share else None
        # Half a band is worth no long search, and nor is any for a plan that is soon replaced.
        may_retry = not share or (share == 1 and not options.is_rolling)
        free = plan_day(
            replace(problem, band=narrowed), replace(options, may_retry=may_retry), warm
        )
        if not share and free.status == "infeasible" and options.diagnose:
            free = diagnose(free, options)
        found = Found(free)
        if free.is_sound and (not orders or _give_orders(found, orders, options)):
            break
    if band and free.is_sound:
        _tell_of_band(found, share)
    if found.lacks and found.outcome.status == "verified":
        found.details["not_as_asked"] = found.lacks
        found.outcome = replace(found.outcome, status="unverified")
    return found


def asked_entries(options: PlanOptions) -> dict[str, Any]:
    """For a summary's `options`."""
    band = options.uncertainty
    return {
        "changes": options.orders and options.orders.changes,
        "units": options.orders and options.orders.unit.symbol,
        "uncertainty": {name: float(share) for name, share in band.items()}
        if isinstance(band, Mapping)
        else float(band),
    }


def with_orders(
    options: PlanOptions, case: Case, changes: int | None, units: str | None
) -> PlanOptions:
    """Set points are round in the pressure unit that is asked for, or else in the case's own.

    All that is not named for another control is run by pressure, and there is nothing to smooth.
    """
    asked = shown_units(units, case.gas).units["pressure"]
    if changes is None:
        return options
    if isinstance(changes, bool) or changes not in range(_MOST_CHANGES + 1):
        raise InputError(f"changes is {changes!r}. Give a whole number from 0 to {_MOST_CHANGES}.")
    control: str | Mapping[str, str] = CONTROLS[DISCHARGE]
    if isinstance(options.control, Mapping):
        names = (each.name for each in (*case.compressors, *case.control_valves))
        control = {**dict.fromkeys(names, CONTROLS[DISCHARGE]), **options.control}
    orders = Orders(int(changes), asked if units else _typed_unit(case))
    return replace(options, orders=orders, control=control, smoothing=0.0)


def _band(network: Network, uncertainty: float | Mapping[str, float]) -> Draws | None:
    deliveries, times = network.case.deliveries, network.corner_times
    names = [each.name for each in deliveries]
    shares = uncertainty if isinstance(uncertainty, Mapping) else dict.fromkeys(names, uncertainty)
    for name in shares.keys() - names:
        raise InputError(
            f"uncertainty is given for {name!r}, which is no delivery."
            f"{did_you_mean(str(name), names)} Correct the name or remove it."
        )
    if not (uncertain := [each for each in deliveries if shares.get(each.name)]):
        return None
    floating = {node for part in network.floating for node in part.nodes.tolist()}
    for each in uncertain:
        if network.periodic and network.node_of[each.junction] in floating:
            raise InputError(
                f"uncertainty is given for delivery {each.name!r}, whose part of the network has "
                "no source to make up an error of the forecast, so no such day repeats. Give a "
                "start, such as steady."
            )
    flows = np.abs(sample_all([each.withdrawal_kg_s for each in uncertain], times))
    return Draws(
        network.junctions_of(uncertain), times, flows * [shares[e.name] for e in uncertain]
    )


def _tell_of_band(found: Found, share: float) -> None:
    assert found.outcome.verdict
    limits, extremes = found.outcome.verdict.limits, found.outcome.verdict.day.extremes
    entry = found.details["band"] = dict[str, Any](share_kept=share)
    if share < 1:
        kept = f"{share:.0%} of it" if share else "only the expected demand"
        found.lacks.append(
            f"No schedule was found that keeps the pressure limits for the whole band. This one "
            f"is for {kept}."
        )
    for key, word, day in zip(("low", "high"), ("least", "most"), extremes, strict=False):
        crossed = [str(each.limit) for each in Verdict(limits, day).violations if each.unit != "Pa"]
        entry[key] = {"energy_mwh": day.energy_j / JOULES_PER_MWH, "other_limits_crossed": crossed}
        if crossed:
            found.warnings.append(
                f"At the {word} demand of the band, this schedule crosses {listed(crossed)}. The "
                "band covers pressures only, and only while the set points can be followed."
            )


def _give_orders(found: Found, orders: Orders, options: PlanOptions) -> bool:
    """The first that have few enough changes, or else the fewest too many; if there are any."""
    free, best = found.outcome, None
    for held in held_plans(free, orders, options):
        count = _counted(held, orders)
        if not best or count.excess < best[1].excess:
            best = held, count
        # In a run, the changes that are too many are mostly ones that no plan will come to.
        if not count.excess or options.is_rolling:
            break
    if not best:
        found.lacks.append("No orders were found that keep the limits, so set points move freely.")
        return False
    found.outcome, count = best
    least_mwh = free.stages.first.energy_j / JOULES_PER_MWH
    found.details["stage1_energy_mwh"] = least_mwh
    found.details["orders"] = count.entry | {
        "free_energy_mwh": least_mwh,
        "extra_cost": found.outcome.stages.final.cost - free.stages.first.cost,
    }
    found.lacks += count.faults()
    found.warnings += count.warnings()
    return True


def _counted(held: Outcome, orders: Orders) -> OrderCount:
    assert held.verdict
    day = held.verdict.day
    courses = {
        each.name: Profile(day.schedule.times, values)
        for group in day.system.controlled
        if isinstance(group, ControlledLinks)
        for each, values in zip(
            group.working, day.schedule.set_points[group.kind.kind].values.T, strict=True
        )
    }
    return OrderCount(orders, day.system, courses, controls_of(day))


def _typed_unit(case: Case) -> Unit:
    """The unit in which most of the case's pressures are whole numbers. Of equals, the first."""
    pressures = {
        value
        for element in elements(case)
        for each in quantities(type(element))
        if each.dimension == "pressure"
        and isinstance(value := getattr(element, each.name), float)
        and 0 < value < math.inf
    }
    return max(
        (find_unit(symbol, "pressure") for symbol in ("bar", "barg", "psig", "psia")),
        key=lambda unit: sum(abs(math.remainder(unit.from_si(p), 1)) < _WHOLE for p in pressures),
    )
