"""Held set points in a rolling run: what each plan leaves to the next, and what all add up to."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from linepack._errors import InputError
from linepack._model.profile import Profile, Varying, corner_times, sample
from linepack._network.orders import DAY_S, Change, Standing, changes_of, day_of
from linepack._operating.settings import Settings
from linepack._planning.options import PlanOptions


def for_rolling(options: PlanOptions, every_s: float, ahead_s: float) -> PlanOptions:
    if not options.orders:
        return options
    orders = replace(options.orders, followed_s=every_s)
    if abs(math.remainder(ahead_s, orders.ramp_s)) > 1e-3:
        raise InputError(
            f"ahead_s is {ahead_s:g}. With held set points it must be a whole number of ramps, "
            f"which take {orders.ramp_s / 60:g} min. Give a multiple of the time between plans."
        )
    return replace(options, orders=orders)


def changes_until(course: Varying, end_s: float) -> list[Change]:
    times = corner_times([course], end_s)
    return changes_of(times, sample(course, times))


def standing_after(
    so_far: Mapping[str, Varying],
    last: Settings,
    span: tuple[float, float],
    horizon_s: float,
) -> Standing:
    """For the next plan, given the set points `so_far` and the plan that was `last` followed."""
    (begin_s, now_s), today = span, day_of(span[1])
    in_force, made, ahead, ago_s = {}, {}, {}, now_s - begin_s
    for name, course in so_far.items():
        in_force[name] = float(sample(course, np.array([now_s]))[0])
        made[name] = sum(day_of(each.start_s) == today for each in changes_until(course, now_s))
        ahead[name] = [
            Change(each.start_s - ago_s, each.end_s - ago_s, each.to_pa)
            for each in changes_until(last.values[name], horizon_s)
            if each.end_s > ago_s + 1e-3
        ]
    return Standing(in_force, made, ahead, now_s - today * DAY_S, horizon_s - ago_s)


def going_on(new: Settings, old: Settings, after_s: float) -> Settings:
    """A plan's orders as the plant follows them: from those in force, whatever was estimated."""
    values = dict(new.values)
    for name, course in new.values.items():
        if isinstance(course, Profile) and name in old.values:
            in_force = sample(old.values[name], np.array([after_s]))
            values[name] = Profile(course.times_s, np.append(in_force, course.values[1:]))
    return replace(new, values=values)
