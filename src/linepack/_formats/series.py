"""Time series in a wide table: a time column, then a column for each quantity that varies."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

from linepack._errors import InputError
from linepack._formats import times as timing
from linepack._formats.draft import Draft, Entry
from linepack._formats.factors import Kinds, flows_of, scale, scaled_by
from linepack._formats.reading import Reading, listed
from linepack._formats.table import Column, Table
from linepack._formats.titles import Target, Titles
from linepack._formats.units import SWITCH
from linepack._model.elements import Valve
from linepack._model.gas import Gas
from linepack._model.profile import Profile


def apply_series(table: Table, draft: Draft, reading: Reading, *, sets_horizon: bool) -> None:
    """Put the table's columns in place of whatever the draft holds for their fields."""
    targets, factors = _meanings(table, draft, reading)
    if not table.row_numbers:
        raise InputError(f"{table.name}: no rows under the header. Add a row for each time.")
    gas = Gas(**draft.gas)
    units = {
        column: table.field_unit(column, column.header.unit, target.quantity, gas, reading)
        for column, target in targets.items()
    }
    units |= {each: table.unit(each, each.header.unit, "number", reading) for each in factors}
    times, values = timing.read_timed_numbers(table, units, reading)
    timing.require_in_order(table, times)
    if clock := timing.starting_clock(table):
        reading.warnings.append(f"{table.name}: time 0 is the first row, {clock}.")
    first = times.index(start := min(times))
    if start > 0:
        raise InputError(f"{table.place(first)}: the series starts late. Add a row for time 0.")
    closing = _closing_time(sorted(times), draft.horizon_s, sets_horizon)
    series = {}
    for column in units:
        points = list(zip(times, values[column], strict=True))
        if closing:
            points.append((closing, values[column][first]))
        series[column] = as_value(timing.profile_of(points, table.column_place(column)), len(times))
    replaced = {(target.entry, target.quantity.name) for target in targets.values()}
    # A valve stays as it was last set, so its timetable need not reach the horizon.
    is_timetable = all(unit is SWITCH for unit in units.values())
    end = closing or max(times)
    if len(times) > 1 and not (is_timetable and end <= (draft.horizon_s or timing.DAY_S)):
        if sets_horizon or draft.horizon_s is None:
            set_horizon(draft, end, replaced, table.name, reading)
        else:
            _check_end(table.name, end, draft.horizon_s, reading)
    for column, target in targets.items():
        target.entry.values[target.quantity.name] = series[column]
    for column, kinds in factors.items():
        flows = [each for each in flows_of(draft, kinds) if each not in replaced]
        scale(flows, series[column], table.column_place(column), reading)


def as_value(profile: Profile | None, times_in_table: int) -> Profile | float:
    """What a series puts in a field: a table with one time gives constants."""
    if profile is None:
        return math.nan
    return profile if times_in_table > 1 else profile.values[0]


def set_horizon(
    draft: Draft,
    horizon_s: float,
    replaced: Collection[tuple[Entry, str]],
    file_name: str,
    reading: Reading,
) -> None:
    """Make the span of a scenario the horizon, which the series that it leaves must also cover."""
    before, draft.horizon_s = draft.horizon_s, horizon_s
    if before is None or math.isclose(before, horizon_s):
        return
    spans = f"{file_name}: it spans {horizon_s / 3600:g} h, not the case's {before / 3600:g} h"
    left = [
        f"{entry.kind.kind} {entry.name!r}"
        for entry in draft.entries
        for field, value in entry.values.items()
        if isinstance(value, Profile)
        and entry.kind is not Valve
        and (entry, field) not in replaced
        and value.times_s[-1] < horizon_s
    ]
    if left and horizon_s > before:
        reading.problems.append(
            f"{spans}, but the case's own series end sooner for {listed(left)}. "
            "Give a column for each of them."
        )
    else:
        reading.warnings.append(f"{spans}, and so sets the horizon.")


def _meanings(
    table: Table, draft: Draft, reading: Reading
) -> tuple[dict[Column, Target], dict[Column, Kinds]]:
    """The field that each column fills, and the kinds of flow that each factor scales."""
    titles, time = Titles(draft.entries), timing.time_column(table)
    columns: dict[Target, Column] = {}
    factors: dict[Column, Kinds] = {}
    if len(table.columns) == 1:
        raise InputError(f"{table.name}: only times. Add a column for each delivery that varies.")
    for column in table.columns:
        if column is time:
            continue
        place, title = table.column_place(column), column.header.title
        meanings = titles.meanings(title, column.header.unit)
        kinds = scaled_by(column.header)
        if not meanings and not kinds:
            # Where a table of elements was lost, that is the likely cause, and it is noted.
            if reading.complete:
                reading.problems.append(
                    f"{place}: nothing that can vary in time has this name."
                    f"{reading.hint(title, titles.known())} Use the name of a delivery, receipt "
                    "or source; or kind:name:field, such as 'compressor:north:power_max [MW]'; "
                    "or 'factor', to scale every given flow."
                )
        elif not any(column.cells) and table.row_numbers:
            reading.problems.append(f"{place}: no values. Fill the column in or remove it.")
        elif kinds:
            factors[column] = kinds
        elif len(meanings) > 1:
            options = " or ".join(repr(each.full_title) for each in meanings)
            reading.problems.append(f"{place}: this has several meanings. Write {options}.")
        elif (other := columns.setdefault(meanings[0], column)) is not column:
            reading.problems.append(
                f"{place}: column {other.header.text!r} already gives this. Remove one of them."
            )
    if len(scaled := [kind for each in factors.values() for kind in each]) > len(set(scaled)):
        reading.problems.append(
            f"{table.name}: two columns scale the same flows. Keep 'factor', or else "
            "'delivery factor' and 'receipt factor'."
        )
    return {column: target for target, column in columns.items()}, factors


def _closing_time(times: Sequence[float], horizon_s: float | None, free: bool) -> float | None:
    """The end of a period that is listed in even steps without repeating its start, if it is."""
    steps = [later - earlier for earlier, later in pairwise(times)]
    if times[0] != 0 or not steps or max(steps) - min(steps) > 1e-3 * max(steps):
        return None
    end = times[-1] * len(times) / len(steps)
    ends = [] if horizon_s is None else [horizon_s]
    if (free or horizon_s is None) and times[-1] % timing.DAY_S and times[-1] != horizon_s:
        ends.append(round(end / timing.DAY_S, 0) * timing.DAY_S)
    return next((each for each in ends if abs(each - end) < 1e-3 * steps[0]), None)


def _check_end(file_name: str, end_s: float, horizon_s: float, reading: Reading) -> None:
    ends = f"{file_name}: it ends at {end_s / 3600:g} h, and the horizon is {horizon_s / 3600:g} h."
    if math.isclose(end_s, horizon_s):
        return
    if end_s < horizon_s:
        reading.problems.append(f"{ends} Add rows up to the horizon, or shorten the horizon.")
    else:
        reading.warnings.append(f"{ends} What comes after the horizon is not used.")
