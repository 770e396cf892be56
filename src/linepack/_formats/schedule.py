"""A timetable of compression ratios: a plan's `schedule.csv`, or one typed by hand."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from linepack._errors import InputError
from linepack._formats import times as timing
from linepack._formats.reading import Reading
from linepack._formats.table import Column, Table
from linepack._model.profile import Profile

_STATION_TITLES = ("compressor", "station")
# A plan's schedule also says what the ratios lead to.
_OUTCOMES = ("discharge_pressure", "flow", "power")


def read_schedule(path: str | PathLike[str]) -> dict[str, Profile]:
    """The ratio of each station in time, from a long table or one with a column a station."""
    reading = Reading()
    ratios: dict[str, Profile | None] = {}
    with reading.carrying_on():
        table = timing.read_timed_table(reading.open(Path(path)))
        if clock := timing.starting_clock(table):
            raise InputError(
                f"{table.place(0)}: a schedule that starts at {clock} could count from then or "
                "from midnight. Start at 00:00, or give 'time [h]' from the start of the case."
            )
        time = timing.time_column(table)
        columns = [column for column in table.columns if column is not time]
        is_long = any(column.header.key in (*_STATION_TITLES, "ratio") for column in columns)
        ratios = (_long if is_long else _wide)(table, columns, reading)
    reading.raise_problems()
    return {name: profile for name, profile in ratios.items() if profile}


def _long(table: Table, columns: list[Column], reading: Reading) -> dict[str, Profile | None]:
    found: dict[str, Column] = {}
    for column in columns:
        key = "compressor" if column.header.key in _STATION_TITLES else column.header.key
        if key in ("compressor", "ratio") and key not in found:
            found[key] = column
        elif all(column.header.unit_as(outcome) is None for outcome in _OUTCOMES):
            hint = reading.hint(key, {"compressor", "ratio"} - set(found))
            reading.problems.append(
                f"{table.column_place(column)}: a schedule has no such column, or has it twice."
                f"{hint} Keep one each of time, compressor and ratio."
            )
    if missing := [key for key in ("compressor", "ratio") if key not in found]:
        raise InputError(f"{table.name}: no column {missing[0]!r}. Add it.")
    times, values = _times_and_ratios(table, [found["ratio"]], reading)
    rows: dict[str, list[int]] = {}
    for index, name in enumerate(found["compressor"].texts):
        rows.setdefault(name, []).append(index)
    reading.problems += [f"{table.place(i)}: no compressor. Name one." for i in rows.pop("", [])]
    return {
        name: timing.profile_of_rows(table, indices, times, values[found["ratio"]], reading)
        for name, indices in rows.items()
    }


def _wide(table: Table, columns: list[Column], reading: Reading) -> dict[str, Profile | None]:
    if not columns or not table.row_numbers:
        raise InputError(
            f"{table.name}: no ratios. Give a row for each time and a column for each station."
        )
    times, values = _times_and_ratios(table, columns, reading)
    timing.require_in_order(table, times)
    ratios = {}
    for column in columns:
        place, name = table.column_place(column), column.header.title
        if name in ratios:
            reading.problems.append(f"{place}: this station has two columns. Remove one.")
        elif not any(column.cells):
            reading.problems.append(f"{place}: no values. Fill the column in or remove it.")
        ratios[name] = timing.profile_of(zip(times, values[column], strict=True), place)
    return ratios


def _times_and_ratios(
    table: Table, columns: list[Column], reading: Reading
) -> tuple[list[float], dict[Column, list[float | None]]]:
    units = {each: table.unit(each, each.header.unit, "number", reading) for each in columns}
    times, values = timing.read_timed_numbers(table, units, reading)
    reading.problems += [
        f"{table.place(index)}, {column.header.title}: the ratio is {ratio:g}. Give discharge "
        "over suction pressure, which is 1 for an idle station."
        for column in columns
        for index, ratio in enumerate(values[column])
        if ratio is not None and ratio <= 0
    ]
    return times, values
