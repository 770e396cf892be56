"""Keeping all files of a case on one clock, so that 17:00 is the same moment in each."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

import numpy as np

from linepack._errors import InputError
from linepack._formats.draft import Draft, Entry
from linepack._input.reading import Reading, quoted
from linepack._model.calendar import DAY_S, Calendar
from linepack._model.profile import Profile
from linepack._model.splicing import before_and_after, held, overlaid, part, shifted
from linepack._time import dates
from linepack._time.times import First
from linepack._wording import clock

# The fields, each of an element, that a table fills.
Fields = Collection[tuple[Entry, str]]


def parse_clock(text: str) -> float:
    """Seconds after midnight."""
    match = re.fullmatch(dates.CLOCK, text.strip(), re.IGNORECASE)
    if not match or (seconds := dates.seconds_of(*match.groups())) > DAY_S:
        raise InputError(f'{quoted(text)} is not a time of day. Write it like "06:00".')
    return seconds % DAY_S


def clock_text(clock_s: float) -> str:
    """What `parse_clock` reads back, to the microsecond."""
    minutes, seconds = divmod(round(clock_s, 6), 60)
    return clock(60 * minutes) + f":{seconds:09.6f}".rstrip("0").rstrip(".") * bool(seconds)


def other_series(draft: Draft, replaced: Fields) -> list[Profile]:
    return [
        value
        for entry in draft.entries
        for name, value in entry.values.items()
        if isinstance(value, Profile) and (entry, name) not in replaced
    ]


def in_the_zone_of(draft: Draft, first: First, has_others: bool, reading: Reading) -> Calendar:
    """The table's time 0 by the case's clocks. A case with no zone takes the table's."""
    theirs = first.calendar
    if theirs.time_zone and not draft.time_zone:
        if draft.has_stated_start or (has_others and draft.clock_s is not None):
            reading.warnings.append(
                f"{first.place}: the case names no time zone, so its times are taken to be in this "
                f'table\'s, {theirs.time_zone}. If not, put time_zone = "Europe/Berlin" or '
                "the like in case.toml."
            )
        draft.time_zone = theirs.time_zone
    return theirs.in_zone(draft.time_zone)


def align(
    draft: Draft,
    first: First,
    replaced: Fields,
    reading: Reading,
    *,
    may_set: bool,
    may_shift: bool,
) -> float:
    """Start a table at the draft's time 0, and return by how much its day must be shifted.

    A table that covers the horizon `may_set` a clock on which nothing else depends, and one that
    is a whole periodic day `may_shift`.
    """
    has_others = bool(other_series(draft, replaced))
    theirs, known_s = in_the_zone_of(draft, first, has_others, reading), draft.clock_s or 0.0
    if not math.isclose(theirs.clock_s, known_s, abs_tol=1e-3):
        if may_set and (draft.clock_s is None or not has_others):
            words = f"time 0 is {clock(theirs.clock_s)}, for the case's other series too."
            reading.warnings += [f"{first.place}: {words}"] * has_others
        elif may_shift:
            return (theirs.clock_s - known_s) % DAY_S
        else:
            raise InputError(
                f"{first.place}: the table starts at {clock(theirs.clock_s)}, and the case at "
                f"{clock(known_s)}. Start it with a row for {clock(known_s)}, or give it dates or "
                "intervals, or give 'time [h]' from the start of the case, or make it a whole day "
                "that ends as it starts."
            )
    if draft.start_date and theirs.start_date not in (None, draft.start_date):
        both = "Both are taken as time 0." if has_others else "It sets the date."
        if has_others or draft.has_stated_start:
            reading.warnings.append(
                f"{first.place}: it starts on {theirs.start_date}, and the case on "
                f"{draft.start_date}. {both}"
            )
        if has_others:
            return 0.0
    draft.clock_s, draft.start_date = theirs.clock_s, theirs.start_date or draft.start_date
    draft.time_zone = theirs.time_zone or draft.time_zone
    return 0.0


def shifted_day(day: Profile, later_s: float, *, is_timetable: bool) -> Profile:
    """The same periodic day, on a clock by which its first point comes later."""
    whole = part(held(day) if is_timetable else day, 0.0, DAY_S, is_timetable=is_timetable)
    whole = held(whole) if is_timetable else whole
    # Blank cells at its ends add no corner but midnight.
    twice = overlaid(
        float(before_and_after(whole, np.zeros(1))[1][0]), [whole, shifted(whole, DAY_S)]
    )
    return part(twice, DAY_S - later_s, 2 * DAY_S - later_s, is_timetable=is_timetable)
