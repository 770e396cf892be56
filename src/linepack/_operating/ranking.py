"""Comparing plans of one day that differ in their modes."""

from __future__ import annotations

import math

from linepack._plan.plan import Plan
from linepack._results.findings import JOULES_PER_MWH


def objective_value(plan: Plan) -> float:
    """What the plan minimizes, with its starts: money, or else MWh. Infinite unless verified."""
    summary = plan._summary
    if plan.status != "verified":
        return math.inf
    if "headroom" in summary:
        return -float(summary["headroom"]["flow_kg_s"])
    starts, objective = summary.get("running", {}), summary["options"]["objective"]
    if objective == "cost":
        return float(summary["money"]["total"] + starts.get("start_cost", 0.0))
    mwh = _drive_intake_mwh(plan) if objective == "fuel" else plan.energy_mwh
    return float(mwh + starts.get("start_energy_mwh", 0.0))


def _drive_intake_mwh(plan: Plan) -> float:
    """The heat of the fuel; and where a station burns none, the work at its shafts."""
    assert plan.case
    table = plan._tables["schedule"]
    heat_w = table.values["fuel_kg_s"] * (plan.case.gas.heating_value_j_kg or 0.0)
    intake_w = heat_w.clip(min=table.values["power_w"]).sum(axis=1)
    joules = (intake_w[1:] + intake_w[:-1]) / 2 @ (table.times[1:] - table.times[:-1])
    return float(joules) / JOULES_PER_MWH
