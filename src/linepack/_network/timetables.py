"""Timetables, whose values jump, as levels that move in a finite time and so can be simulated."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._model.profile import Profile, Varying

# A valve takes this long to move, and a station to stop.
STROKE_S = 60.0


def outages(
    timetable: Varying, period_s: float | None, sooner_s: float = 0.0, longer_s: float = 0.0
) -> Varying:
    """0 from `sooner_s` before each outage until `longer_s` after it; and 1 a stroke from there."""
    if not isinstance(timetable, Profile):
        return timetable
    times, is_out = np.array(timetable.times_s), np.array(timetable.values) == 0
    starts, ends = np.append(-np.inf, times[1:])[is_out], np.append(times[1:], np.inf)[is_out]
    if period_s:  # A restart late in the day goes on after midnight.
        within = (starts <= period_s) & (ends > 0)
        starts, ends = (
            np.add.outer([-period_s, 0, period_s], np.clip(each[within], 0, period_s)).ravel()
            for each in (starts, ends)
        )
    starts, ends = starts - sooner_s, ends + longer_s
    corners = np.concatenate((times[:1], starts - STROKE_S, starts, ends, ends + STROKE_S))
    corners = np.unique(corners[np.isfinite(corners)])[:, None]
    gaps = np.maximum(starts - corners, corners - ends).min(axis=1, initial=STROKE_S)
    return Profile(corners[:, 0], np.clip(gaps / STROKE_S, 0, 1).round(9))


def stroke_times(level: Varying) -> tuple[list[float], list[float]]:
    """When a level that `outages` gave has just fallen to 0, and when it is about to rise again."""
    if not isinstance(level, Profile):
        return [], []
    times, changes = np.array(level.times_s), np.diff(level.values)
    return times[1:][changes < 0].tolist(), times[:-1][changes > 0].tolist()


def timetable_of(times: Floats, values: Floats | Ints | Bools) -> Varying:
    """Of values that hold from each time until the next."""
    changes = np.append(True, values[1:] != values[:-1])
    return (
        Profile(times[: len(values)][changes], values[changes])
        if changes[1:].any()
        else float(values[0])
    )
