"""Where a table's rows lie in the case's time: as its whole period, or over a part of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import timedelta

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._formats.series import clocks, periods
from linepack._input.reading import Reading
from linepack._model.calendar import DAY_S, Calendar
from linepack._time.times import First, Times

# A day on which the clocks go forward.
_SHORTEST_DAY_S = 23 * 3600.0


@dataclass(frozen=True)
class TableFacts:
    """What placing needs to know of a table."""

    name: str
    places: list[str]
    times: Times
    replaced: clocks.Fields
    # A scenario may set the horizon. The case's own series may not, if the case states one.
    is_scenario: bool
    is_timetable: bool
    is_held: bool
    gives_flows: bool
    ends_as_it_starts: bool


@dataclass(frozen=True)
class Placement:
    # The case's time at the table's time 0. A whole day that starts later is shifted by it.
    later_s: float = 0.0
    # Whether the case's own values stay where the table has none.
    is_partial: bool = False
    # The row that a periodic table leaves out: the index of the one that it repeats, and its time.
    implied_row: tuple[int, float] | None = None


def place(table: TableFacts, draft: Draft, reading: Reading) -> Placement:
    """Also gives the draft whatever clock, date and horizon the table brings."""
    times, first = table.times, table.times.first
    is_one_row = len(times.starts) == 1 and not times.ends
    is_dated = bool(first and first.calendar.start_date)
    if is_one_row and not table.is_timetable and not (table.is_held and is_dated):
        if first and first.calendar.clock_s:
            reading.warnings.append(f"{first.place}: a single row holds for the whole horizon.")
        if times.starts[0] <= 0:
            return Placement()
    if first and is_dated:
        _require_one_offset(times, first, draft)
    if first and is_dated and (by_date := _by_date(table, first, draft, reading)):
        return by_date
    if times.ends and not _is_a_period(table, draft):
        return _by_clock(table, draft, reading)
    return _as_the_period(table, draft, reading)


def _require_one_offset(times: Times, first: First, draft: Draft) -> None:
    if times.borrows_zone and draft.has_changing_offset:
        raise InputError(
            f"{first.place}: these times have no UTC offset, and that of the case's other times "
            'changes. Put time_zone = "Europe/Berlin" or the like in case.toml.'
        )
    zone = draft.time_zone or first.calendar.time_zone
    draft.has_changing_offset |= bool(times.clock_change_s) and zone.startswith(("+", "-", "UTC"))


def _span_s(times: Times) -> float:
    return max(times.ends or times.starts)


def _is_a_period(table: TableFacts, draft: Draft) -> bool:
    """Whether its intervals are meant as all that there is, and not as a change to a part."""
    times, horizon_s = table.times, draft.horizon_s or DAY_S
    if min(times.starts) > 0 or (table.is_timetable and times.first):
        return False
    if not table.is_scenario and draft.horizon_s is None:
        return True
    return _span_s(times) >= min(horizon_s, _SHORTEST_DAY_S) and (
        table.gives_flows or _span_s(times) >= horizon_s or not times.first
    )


def _by_clock(table: TableFacts, draft: Draft, reading: Reading) -> Placement:
    if not (first := table.times.first):
        return Placement(is_partial=True)
    later_s = draft.calendar.next_showing(first.calendar.clock_s, -1.0)
    if (draft.horizon_s or DAY_S) > 2 * DAY_S - _SHORTEST_DAY_S:
        reading.warnings.append(
            f"{table.name}: it has no dates, so it is taken for the case's first day only, from "
            f"{draft.calendar.label(later_s)}. Give dates for other days."
        )
    return Placement(later_s, is_partial=True)


def _by_date(table: TableFacts, first: First, draft: Draft, reading: Reading) -> Placement | None:
    """None if the table is to be the case's period, from the case's time 0."""
    others = clocks.other_series(draft, table.replaced)
    theirs = clocks.in_the_zone_of(draft, first, bool(others), reading)
    times, horizon_s = table.times, draft.horizon_s or DAY_S
    implied = None if times.ends or table.is_timetable else _implied_last_row(table, horizon_s)
    span_s = implied[1] if implied else _span_s(times)
    if not draft.start_date:
        if _needs_no_date(table, theirs, span_s, draft, bool(others)):
            return None
        # The case is taken for the gas day in which the table starts.
        assert theirs.start_date
        is_before = theirs.clock_s < (draft.clock_s or 0.0)
        draft.start_date = theirs.start_date - timedelta(days=is_before)
        draft.clock_s = draft.clock_s or 0.0
    later_s = draft.calendar.seconds_until(theirs.at(0))
    end_s = later_s + span_s
    if not table.is_scenario and draft.horizon_s is None and not table.is_timetable and end_s > 0:
        horizon_s = draft.horizon_s = end_s
    is_outside = later_s >= horizon_s or (end_s <= 0 and not (table.is_timetable or table.is_held))
    if later_s == 0 and (math.isclose(span_s, horizon_s) or table.is_timetable):
        return None if not times.ends or span_s >= horizon_s else Placement(is_partial=True)
    if later_s == 0 and not times.ends and _period_end(table, draft.horizon_s) == horizon_s:
        return None
    overhangs = later_s < 0 or end_s > horizon_s
    if table.is_scenario and table.gives_flows and overhangs and span_s:
        is_free = not draft.has_stated_start or is_outside
        if is_free and (not others or (later_s == 0 and all(each.course for each in others))):
            return None
    reading.warnings += _of_coverage(table, draft, theirs, later_s, end_s, is_outside, bool(others))
    return Placement(later_s, is_partial=True, implied_row=implied)


def _needs_no_date(
    table: TableFacts, theirs: Calendar, span_s: float, draft: Draft, has_others: bool
) -> bool:
    """Whether a dated table fits a case that has no date by its clock alone."""
    if table.times.ends and not _is_a_period(table, draft):
        return False
    if theirs.clock_s == (draft.clock_s or 0.0):
        return True
    is_event = table.is_timetable or (table.is_held and not table.gives_flows)
    if not span_s or (is_event and span_s < (draft.horizon_s or DAY_S)):
        return False
    if draft.clock_s is None or (table.is_scenario and not has_others):
        return True
    closing = _period_end(table, draft.horizon_s)
    is_day = (closing or span_s) == DAY_S == (draft.horizon_s or DAY_S)
    return is_day and not is_event and bool(closing or table.ends_as_it_starts)


def _of_coverage(
    table: TableFacts,
    draft: Draft,
    theirs: Calendar,
    later_s: float,
    end_s: float,
    is_outside: bool,
    has_others: bool,
) -> list[str]:
    calendar, horizon_s = draft.calendar, draft.horizon_s or DAY_S
    case = f"the case runs from {calendar} for {horizon_s / 3600:g} h"
    if is_outside:
        return [
            f"{table.name}: it starts on {theirs}, and {case}. It changes nothing in that time."
        ]
    if table.is_timetable:
        return []
    covers = f"{table.name}: it covers {calendar.label(later_s)} to {calendar.label(end_s)}"
    if later_s <= 0 and end_s >= horizon_s:
        return [
            f"{covers}, and {case}. The rest of it is used only by a window that reaches it."
        ] * (later_s < 0 or end_s > horizon_s)
    # One that starts with the case, or gives all its series, may have been meant to replace them.
    may_be_all = later_s <= 0 or (table.gives_flows and not has_others)
    return [f"{covers}, and {case}. The case's own values hold for the rest."] * may_be_all


def _period_end(table: TableFacts, horizon_s: float | None) -> float | None:
    """The end of the period, if the rows stop short of it."""
    rising = sorted(set(table.times.starts))
    if table.is_held and periods.lists_days(rising, horizon_s):
        return rising[-1] + DAY_S
    by_clock_s = rising[-1] + table.times.clock_change_s
    return periods.closing_time(rising, by_clock_s, horizon_s, may_set_horizon=table.is_scenario)


def _implied_last_row(table: TableFacts, horizon_s: float) -> tuple[int, float] | None:
    """Even rows that make whole days, or are held, last for one step more."""
    rising = sorted(set(table.times.starts))
    if not (step := periods.even_step(rising)):
        return None
    closing = _period_end(replace(table, is_scenario=True), horizon_s)
    ends_a_day = (rising[-1] + table.times.clock_change_s) % DAY_S == 0
    if not closing and table.is_held and len(rising) > 2 and not ends_a_day:
        closing = rising[-1] + step
    return (table.times.starts.index(0), closing) if closing else None


def _as_the_period(table: TableFacts, draft: Draft, reading: Reading) -> Placement:
    times, horizon_s = table.times, draft.horizon_s or DAY_S
    implied = None
    # A valve stays as it was last set, so its timetable need not reach the horizon.
    if not times.ends and (not table.is_timetable or min(times.starts) > 0):
        implied = _implied_row(table, draft, reading)
    end_s = max(_span_s(times), implied[1] if implied else 0.0)
    later_s = 0.0
    if times.first:
        is_closed = table.ends_as_it_starts or implied or times.ends or table.is_held
        later_s = clocks.align(
            draft,
            times.first,
            table.replaced,
            reading,
            may_set=(table.is_scenario or draft.clock_s is None)
            and (not table.is_timetable or end_s >= horizon_s),
            may_shift=end_s == DAY_S == horizon_s and bool(is_closed),
        )
    if end_s > 0 and not (table.is_timetable and end_s <= horizon_s):
        if table.is_scenario:
            periods.set_horizon(draft, end_s, table.replaced, table.name, reading)
        elif draft.horizon_s is None:
            draft.horizon_s = end_s
        else:
            periods.check_end(table.name, end_s, draft.horizon_s, reading)
    return Placement(later_s, implied_row=implied)


def _implied_row(table: TableFacts, draft: Draft, reading: Reading) -> tuple[int, float] | None:
    starts = table.times.starts
    rising = sorted(set(starts))
    if rising[0] > 0:
        if periods.ends_each_step(rising):
            return starts.index(rising[-1]), 0.0
        first = table.places[starts.index(rising[0])]
        raise InputError(f"{first}: the series starts late. Add a row for time 0.")
    closing = _period_end(table, draft.horizon_s)
    is_stepped = table.is_held or len(rising) < len(starts)
    # A last row that starts a step has to last for some time.
    starts_a_step = table.is_held or starts.count(rising[-1]) > 1
    if not closing and starts_a_step and 0 < rising[-1] < (draft.horizon_s or DAY_S):
        return starts.index(0), draft.horizon_s or DAY_S
    if closing and not periods.even_step(rising) and not is_stepped:
        reading.warnings.append(
            f"{table.name}: it stops at {rising[-1] / 3600:g} h, and is taken to return to its "
            f"first row at {closing / 3600:g} h. Add a last row if it should not."
        )
    return (starts.index(0), closing) if closing else None
