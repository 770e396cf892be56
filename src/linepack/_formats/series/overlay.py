"""One column of a table as the value of a field, with what the case gave where it has nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from linepack._formats.series.clocks import shifted_day
from linepack._formats.series.header_words import HeaderWords
from linepack._formats.series.placing import Placement
from linepack._model.calendar import DAY_S
from linepack._model.events import course_end_s, course_of, event_end_s, happening_once
from linepack._model.fields import Dimension
from linepack._model.profile import Profile, Varying
from linepack._model.splicing import (
    as_timetable,
    before_and_after,
    closed,
    has_steps,
    held,
    is_staircase,
    overlaid,
    part,
    profile_through,
    repeated,
    shifted,
)
from linepack._time.times import Times, profile_of

# A profile is finite, so where a limit holds for only a while, these stand for none: each is far
# beyond any network, yet small enough for the solver's scaling.
_NO_LIMIT: dict[Dimension, float] = {"pressure": 500e5, "flow": 1e5, "power": 1e9, "rate": 1.0}
_NO_LIMIT |= {"pressure difference": 500e5, "pressure rate": 500e5}


@dataclass(frozen=True)
class Series:
    """A column's values on the table's own time. Intervals with gaps make several pieces."""

    pieces: list[Profile]
    says: HeaderWords
    is_timetable: bool
    # Whether its last value goes on, for want of a row that ends it.
    is_open_ended: bool = False
    # Whether some of the table's intervals have no value here.
    has_gaps: bool = False


def series_of(
    times: Times,
    values: Sequence[float | None],
    placement: Placement,
    says: HeaderWords,
    origin: str,
    *,
    is_timetable: bool,
) -> Series | None:
    """None if a value is bad."""
    if not all(math.isfinite(value) for value in values if value is not None):
        return None
    if times.ends:
        rows = sorted(zip(times.starts, times.ends, values, strict=True), key=lambda row: row[0])
        pieces = _staircases([(start, end, v) for start, end, v in rows if v is not None], origin)
        span_s = min(times.starts), max(times.ends)
        has_gaps = [(each.times_s[0], each.times_s[-1]) for each in pieces] != [span_s]
        return Series(pieces, says, is_timetable, has_gaps=has_gaps) if pieces else None
    points = list(zip(times.starts, values, strict=True))
    points = points if points[-1][0] >= points[0][0] else points[::-1]
    if not (profile := profile_of(points, origin)):
        return None
    is_stepped = says.is_held or (has_steps(profile) and is_staircase(profile))
    if placement.implied_row:
        index, time = placement.implied_row
        if says.is_held and not time:  # Hours 1 to 24 are numbered by their ends.
            spans = pairwise((0.0, *profile.times_s))
            hours = [(*span, value) for span, value in zip(spans, profile.values, strict=True)]
            return Series(_staircases(hours, origin), says, is_timetable)
        value = profile.values[-1] if is_stepped and time and not is_timetable else values[index]
        profile = profile_of([*points, (time, value)], origin) or profile
    is_open_ended = (is_timetable or says.is_held) and not placement.implied_row
    return Series(
        [held(profile) if says.is_held or is_timetable else profile],
        says,
        is_timetable,
        is_open_ended,
    )


def _staircases(rows: Sequence[tuple[float, float, float]], origin: str) -> list[Profile]:
    runs: list[list[tuple[float, float]]] = []
    for start, end, value in rows:
        if not runs or start > runs[-1][-1][0]:
            runs.append([])
        runs[-1] += [(start, value), (end, value)]
    return [profile for run in runs if (profile := profile_of(run, origin))]


def no_limit(default: float, dimension: Dimension) -> float:
    return math.copysign(_NO_LIMIT[dimension], default) if math.isinf(default) else default


def laid_over(
    series: Series, placement: Placement, base: Varying | None, horizon_s: float, *, is_once: bool
) -> Varying:
    """`base` is what the case gave. Without one, the nearest value of the table holds."""
    pieces, is_timetable = series.pieces, series.is_timetable
    if series.says.is_continued:
        last_event_s = max(pieces[0].times_s[-1] - horizon_s, horizon_s)
        return happening_once(pieces[0], last_event_s, horizon_s, is_timetable=is_timetable)
    if placement.is_partial or series.has_gaps:
        pieces = [shifted(each, placement.later_s) for each in pieces]
    elif not is_once:
        return _as_a_period(series, placement.later_s)
    else:
        period = _as_a_period(series, placement.later_s)
        period = held(period) if is_timetable else period
        end_s = period.times_s[-1] if is_timetable else max(period.times_s[-1], horizon_s)
        pieces = [_from_time_0(period, end_s)]
    if not is_once and horizon_s == DAY_S:
        pieces = _round_the_clock(pieces)
    last_event_s = max(pieces[-1].times_s[-1], event_end_s(base or 0.0, horizon_s))
    end_s = course_end_s(last_event_s, horizon_s)
    under = (
        _level_between(pieces, end_s)
        if base is None
        else course_of(base, horizon_s, end_s, is_timetable=is_timetable)
    )
    if series.is_open_ended:
        pieces = [_held_on(pieces[0], under, end_s)]
    course = overlaid(under, pieces)
    if is_once or (isinstance(base, Profile) and base.course):
        return happening_once(course, last_event_s, horizon_s, is_timetable=is_timetable)
    within = part(course, 0.0, horizon_s, is_timetable=is_timetable)
    return within if is_timetable else closed(within)


def _from_time_0(period: Profile, end_s: float) -> Profile:
    """Level where blank cells leave its ends open."""
    times = np.union1d(period.times_s, (0.0, end_s))
    return profile_through(times, *before_and_after(period, times), period.origin)


def _as_a_period(series: Series, later_s: float) -> Profile:
    (profile,) = series.pieces
    if series.is_timetable:
        profile = as_timetable(profile)
    elif has_steps(profile) and is_staircase(profile) and not series.says.is_linear:
        profile = closed(profile)
    return shifted_day(profile, later_s, is_timetable=series.is_timetable) if later_s else profile


def _round_the_clock(pieces: list[Profile]) -> list[Profile]:
    """What passes the end of a day that repeats also comes at its start."""
    early = [shifted(each, -DAY_S) for each in pieces if each.times_s[-1] > DAY_S]
    return early + pieces if not early or early[-1].times_s[-1] <= pieces[0].times_s[0] else pieces


def _level_between(pieces: list[Profile], end_s: float) -> Profile:
    """A whole day repeats. Else the first value holds before the table, and the latest after."""
    start_s, last_s = pieces[0].times_s[0], pieces[-1].times_s[-1]
    if len(pieces) == 1 and last_s - start_s == DAY_S:
        return shifted(repeated(shifted(pieces[0], -start_s), -start_s, end_s - start_s), start_s)
    ends = [(start_s, pieces[0].values[0]), *((p.times_s[-1], p.values[-1]) for p in pieces)]
    return held(Profile(*zip(*dict(ends).items(), strict=True)))


def _held_on(piece: Profile, under: Varying, end_s: float) -> Profile:
    """Its last value holds, until the case's own timetable next changes if it was cut into that."""
    last_s = piece.times_s[-1]
    if isinstance(under, Profile) and is_staircase(under) and piece.times_s[0] > 0:
        steps = (time for time, again in pairwise(under.times_s) if time == again > last_s)
        end_s = next(steps, end_s + 1)
    else:
        end_s += 1
    return Profile((*piece.times_s, end_s), (*piece.values, piece.values[-1]), origin=piece.origin)
