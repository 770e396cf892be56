"""A case in a few figures, with whatever would stand in the way of planning it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from linepack._elements.system import System
from linepack._errors import InputError
from linepack._model.calendar import Calendar
from linepack._model.case import TABLES, Case, require_periodic
from linepack._model.elements import describe
from linepack._model.gas import ATMOSPHERE_PA
from linepack._model.market import is_in_money, require_prices, unused_prices
from linepack._model.profile import Varying, corner_times, peak, sample
from linepack._network.series import time_mean
from linepack._network.trades import market
from linepack._plausibility.assumptions import assumptions
from linepack._plausibility.capacity import bottleneck
from linepack._plausibility.conflicts import require_consistent
from linepack._plausibility.gas_range import gas_law_warnings
from linepack._plausibility.values import has_tiny_stations, implausible_values
from linepack._units.shown_units import ShownUnits
from linepack._wording import listed


@np.errstate(all="ignore")  # Absurd values overflow, and have a warning of their own.
def description(case: Case, units: ShownUnits) -> dict[str, Any]:
    """The figures are in SI. Only the warnings speak in `units`."""
    ceilings = [peak(junction.pressure_max_pa) for junction in case.junctions]
    return {
        "name": case.name,
        **{table: len(getattr(case, table)) for table in TABLES},
        "pipe_length_m": float(sum(pipe.length_m for pipe in case.pipes)),
        "horizon_s": float(case.horizon_s),
        **Calendar.of(case).entries(case.horizon_s),
        "gas_law": case.gas.law,
        "highest_pressure_limit_pa": max(filter(math.isfinite, ceilings), default=None),
        "withdrawal_kg_s": _total([each.withdrawal_kg_s for each in case.deliveries], case),
        "injection_kg_s": _total([each.injection_kg_s for each in case.receipts], case),
        "assumptions": list(assumptions(case)),
        "warnings": [
            *case.warnings,
            *unused_prices(case, in_money=is_in_money(case)),
            *implausible_values(case),
            *gas_law_warnings(case.gas, _working_pressure(case)),
            *_overloads(case, units),
            *_obstacles(case),
        ],
    }


def _working_pressure(case: Case) -> float:
    """The highest that is sure to occur."""
    floors = (peak(each.pressure_min_pa) for each in case.junctions)
    return max((*floors, *(peak(each.pressure_pa) for each in case.sources), ATMOSPHERE_PA))


def _total(flows: list[Varying], case: Case) -> dict[str, float]:
    times = corner_times(flows, case.horizon_s)
    total = sum((sample(flow, times) for flow in flows), np.zeros(len(times)))
    mean = time_mean(times, total)
    return {"min": float(total.min()), "mean": float(mean), "max": float(total.max())}


def _overloads(case: Case, units: ShownUnits) -> list[str]:
    try:
        cut = bottleneck(case)
    except InputError:
        return []  # The gas law fails, which is among the obstacles.
    if cut is None:
        return []
    first, *others = cut.pipes
    company = f"with {listed(repr(each.name) for each in others)} " if others else ""
    warnings = [
        f"{describe(first)}: {company}it has to carry {units.text(cut.needed_kg_s, 'flow')} on "
        f"average, and its pressure limits allow about {units.text(cut.capacity_kg_s, 'flow')}."
        " Check the units of flows, diameters and lengths."
    ]
    if has_tiny_stations(case):
        warnings.append(
            "The flows and powers do not look like SI: the flows are too large for kg/s, and the "
            "powers too small for W. They may be MMSCFD and hp."
        )
    return warnings


def _obstacles(case: Case) -> list[str]:
    """What `optimize` would refuse or adjust."""
    warnings: list[str] = []
    refusals: list[str] = []
    try:
        require_periodic(case)
    except InputError as error:
        warnings += error.problems
    try:
        floors, trades = market(case) if is_in_money(case) else (case, [])
        system = System(floors, periodic=not warnings, trades=trades)
        warnings += system.network.warnings
        require_consistent(system)
        if is_in_money(case):
            require_prices(case)
    except InputError as error:
        refusals += error.problems
    return warnings + [f"{each} Until then it cannot be optimized." for each in refusals]
