"""`compare`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError
from linepack._model.calendar import DAY_S
from linepack._network.series import interpolate_rows, merged
from linepack._plan.plan import Plan
from linepack._published.measures import ratio_distance
from linepack._results.tables import Table


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Two plans side by side. Each pair holds the first plan's value and then the second's.

    `v_p` and `v_r` are the measures of Mak et al. (ACC 2016). Only plans of the published methods
    have a `v_p`. `v_r` is relative to the second plan. The two differences are the largest at any
    time, for any station and for any junction.
    """

    status: tuple[str, str]
    energy_mwh: tuple[float, float]
    max_violation_pa: tuple[float, float]
    roughness: tuple[float, float]
    v_p: tuple[float | None, float | None]
    v_r: float
    max_ratio_difference: float
    max_pressure_difference_pa: float


def compare(plan: Plan, reference: Plan, /) -> Comparison:
    """Compare two plans of one network over one horizon, whatever their methods and steps.

    Periodic plans that start at different times are lined up by the clock.
    """
    for each, place in ((plan, "first"), (reference, "second")):
        if not isinstance(each, Plan):
            raise InputError(f"{each!r} is not a Plan. Read a saved one with linepack.load.")
        if math.isnan(each.energy_mwh) or "collapse_s" in each.summary:
            raise InputError(
                f"The {place} plan is {each.status} and has no schedule. Compare two that have one."
            )
    first, second = plan.summary, reference.summary
    if not math.isclose(first["horizon_s"], second["horizon_s"], rel_tol=1e-9):
        raise InputError(
            f"The first plan covers {first['horizon_s'] / 3600:g} h and the second "
            f"{second['horizon_s'] / 3600:g} h. Compare plans of the same horizon."
        )
    lag_s = _lag_s(plan, reference)
    _, *pressures = _aligned(plan, reference, lag_s, "junctions", "pressure_pa")
    times, ours, theirs = _aligned(plan, reference, lag_s, "schedule", "ratio")
    return Comparison(
        status=(plan.status, reference.status),
        energy_mwh=(plan.energy_mwh, reference.energy_mwh),
        max_violation_pa=(plan.max_violation_pa, reference.max_violation_pa),
        roughness=(first["roughness"], second["roughness"]),
        v_p=(first.get("v_p"), second.get("v_p")),
        v_r=ratio_distance(times, ours, theirs),
        max_ratio_difference=float(np.abs(ours - theirs).max(initial=0)),
        max_pressure_difference_pa=float(np.abs(pressures[0] - pressures[1]).max()),
    )


def _lag_s(plan: Plan, reference: Plan) -> float:
    """The reference's time at the plan's time 0."""
    horizon_s = plan._summary["horizon_s"]
    lag_s = reference._calendar.lag_s(plan._calendar, horizon_s)
    if lag_s and (horizon_s % DAY_S or plan._start or reference._start):
        raise InputError(
            f"The first plan starts at {plan._calendar} and the second at {reference._calendar}, "
            "and they are not both whole days that repeat. Compare plans with the same start."
        )
    return float(lag_s % horizon_s)


def _shifted(table: Table, lag_s: float) -> Table:
    """A periodic table, from this time on."""
    if not lag_s:
        return table
    period_s = table.times[-1]
    times = merged(np.array([0.0, period_s]), (table.times - lag_s) % period_s)
    own = (times + lag_s) % period_s
    values = {key: interpolate_rows(table.times, each, own) for key, each in table.values.items()}
    return replace(table, times=times, values=values)


def _aligned(
    plan: Plan, reference: Plan, lag_s: float, kind: str, column: str
) -> tuple[Floats, Floats, Floats]:
    """The times of both plans, and a column of each at those times, with names in one order."""
    first, second = plan._tables[kind], _shifted(reference._tables[kind], lag_s)
    if odd := set(first.names) ^ set(second.names):
        name = min(odd)
        raise InputError(
            f"Only the {'first' if name in first.names else 'second'} plan has {first.title} "
            f"{name!r}. Compare plans of the same network."
        )
    times = np.union1d(first.times, second.times)

    def values(table: Table) -> Floats:
        if not table.names:
            return np.zeros((len(times), 0))
        by_name = np.argsort(np.array(table.names, dtype=object))
        return interpolate_rows(table.times, table.values[column][:, by_name], times)

    return times, values(first), values(second)
