"""Settings in time: a plan's `schedule.csv`, or one typed by hand."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from linepack._errors import InputError
from linepack._input.reading import Reading
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.fields import Dimension
from linepack._model.lining_up import lined_up
from linepack._model.profile import Profile
from linepack._tables.table import Column, Table
from linepack._time import times as timing
from linepack._time.time_column import TimeColumn, read_timed_table, time_column
from linepack._units.units import measures
from linepack._wording import clock


class Setting(NamedTuple):
    label: str
    dimension: Dimension
    column: str


# What a schedule gives for each way of running a station.
SETTINGS = {
    "ratio": Setting("ratio", "number", "ratio"),
    "discharge": Setting("discharge_pressure", "pressure", "discharge_pressure_pa"),
    "flow": Setting("flow", "flow", "flow_kg_s"),
}
_NAME_TITLES = ("compressor", "station", "control_valve", "storage")
# A plan's schedule also says what the settings lead to.
_LABELS = (
    *(each.label for each in SETTINGS.values()),
    "power",
    "fuel",
    "pressure_drop",
    "inventory",
)

ControlOf = Callable[[str], str]
_Found = tuple[dict[str, Profile | None], timing.First | None]


def read_schedule(
    path: str | PathLike[str],
    control_of: ControlOf = lambda _: "ratio",
    case: Case | None = None,
    planned: Calendar | None = None,
) -> dict[str, Profile]:
    """Each element's setting in time, from a long table or one with a column an element.

    It is lined up with the case by its dates, or by the calendar for which it was `planned`.
    """
    reading, ours = Reading(), Calendar.of(case) if case else Calendar()
    settings: dict[str, Profile | None] = {}
    with reading.collecting_errors():
        table = read_timed_table(reading.open(Path(path)), reading)
        table, stamped = _without_timestamps(table, ours, reading)
        columns = [column for column in table.columns if column is not time_column(table)]
        read = _long if any(map(_is_of_a_long_table, columns)) else _wide
        settings, first = read(table, columns, control_of, ours, reading)
    reading.raise_problems()
    found = {name: profile for name, profile in settings.items() if profile}
    theirs = first.calendar if first else stamped or planned
    if (
        first
        and not first.calendar.start_date
        and abs(first.calendar.clock_s - ours.clock_s) > 1e-3
    ):
        raise InputError(
            f"{first.place}: the schedule starts at {first.calendar}, and the case at "
            f"{clock(ours.clock_s)}. Start at {clock(ours.clock_s)}, or give dates, or 'time [h]' "
            "from the start of the case."
        )
    return lined_up(found, theirs, case) if theirs and case else found


def _without_timestamps(
    table: Table, ours: Calendar, reading: Reading
) -> tuple[Table, Calendar | None]:
    """A plan with dates has them beside its seconds, and they say when its time 0 is."""
    stamps = next(
        (column for column in table.columns[1:] if column.header.text == "timestamp"), None
    )
    if not stamps:
        return table, None
    dated = replace(table, columns=[TimeColumn(stamps.header, stamps.cells)])
    table = replace(table, columns=[column for column in table.columns if column is not stamps])
    if not table.row_numbers:
        return table, None
    first = timing.read_instants(dated, {}, reading, ours)[0].first
    earliest_s = min(timing.read_instants(table, {}, reading, ours)[0].starts)
    return table, first and first.calendar.later(-earliest_s)


def _is_of_a_long_table(column: Column) -> bool:
    """A station may be called "station", and then its column holds settings, not names."""
    header = column.header
    is_own = header.key == "station" and any(
        re.fullmatch(r"\d[.,][\deE+-]+", c) for c in column.cells
    )
    return header.key in (*_NAME_TITLES, "ratio") and not header.unit and not is_own


def _long(
    table: Table, columns: list[Column], control_of: ControlOf, ours: Calendar, reading: Reading
) -> _Found:
    found: dict[str, Column] = {}
    for column in columns:
        labels = [label for label in _LABELS if column.header.unit_as(label) is not None]
        key = "compressor" if column.header.key in _NAME_TITLES else next(iter(labels), None)
        if key and key not in found:
            found[key] = column
        else:
            hint = reading.hint(column.header.key, {"compressor", "ratio"} - set(found))
            reading.problems.append(
                f"{table.column_place(column)}: a schedule has no such column, or has it twice."
                f"{hint} Keep one each of time, compressor and ratio."
            )
    if "compressor" not in found:
        raise InputError(f"{table.name}: no column 'compressor'. Add it.")
    rows: dict[str, list[int]] = {}
    for index, name in enumerate(found["compressor"].texts):
        rows.setdefault(name, []).append(index)
    reading.problems += [f"{table.place(i)}: no compressor. Name one." for i in rows.pop("", [])]
    wanted = {name: SETTINGS[control_of(name)] for name in rows}
    if missing := [each.label for each in wanted.values() if each.label not in found]:
        raise InputError(f"{table.name}: no column {missing[0]!r}. Add it.")
    used = {
        found[each.label]: (each, found[each.label].header.unit_as(each.label))
        for each in wanted.values()
    }
    times, values = _times_and_settings(table, used, ours, found["compressor"].texts, reading)
    return {
        name: timing.profile_of_rows(
            table, rows[name], times.starts, values[found[each.label]], reading
        )
        for name, each in wanted.items()
    }, times.first


def _wide(
    table: Table, columns: list[Column], control_of: ControlOf, ours: Calendar, reading: Reading
) -> _Found:
    if not columns or not table.row_numbers:
        raise InputError(
            f"{table.name}: no ratios. Give a row for each time and a column for each station."
        )
    used = {each: (SETTINGS[control_of(each.header.title)], each.header.unit) for each in columns}
    for column, (setting, symbol) in used.items():
        for control, other in SETTINGS.items():
            if (
                symbol
                and other not in (setting, SETTINGS["ratio"])
                and measures(symbol, other.dimension)
            ):
                raise InputError(
                    f"{table.column_place(column)}: this gives a {other.dimension}, but it "
                    f"is run by {setting.label}. Add --control {control}, or give that instead."
                )
    times, values = _times_and_settings(table, used, ours, None, reading)
    timing.require_in_order(table, times.starts)
    settings = {}
    for column in columns:
        place, name = table.column_place(column), column.header.title
        if name in settings:
            reading.problems.append(f"{place}: this station has two columns. Remove one.")
        elif not any(column.cells):
            reading.problems.append(f"{place}: no values. Fill the column in or remove it.")
        settings[name] = timing.profile_of(zip(times.starts, values[column], strict=True), place)
    return settings, times.first


def _times_and_settings(
    table: Table,
    used: Mapping[Column, tuple[Setting, str | None]],
    ours: Calendar,
    series: list[str] | None,
    reading: Reading,
) -> tuple[timing.Times, timing.Values]:
    units = {
        column: table.unit(column, symbol or "", setting.dimension, reading)
        for column, (setting, symbol) in used.items()
    }
    times, values = timing.read_instants(table, units, reading, ours, series=series)
    reading.problems += [
        f"{table.place(index)}, {column.header.title}: the ratio is {ratio:g}. Give discharge "
        "over suction pressure, which is 1 for an idle station."
        for column, (setting, _) in used.items()
        for index, ratio in enumerate(values[column])
        if setting.label == "ratio" and ratio is not None and ratio <= 0
    ]
    return times, values
