"""A column of times: numbers with a unit, clock times or timestamps."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from linepack._errors import InputError
from linepack._formats.reading import Reading, TextFile, quoted
from linepack._formats.table import Column, Table, read_table
from linepack._formats.units import Unit
from linepack._model.profile import Profile

DAY_S = 86400.0
TIME_TITLES = ("time", "timestamp", "datetime")

_CLOCK = r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
_CLOCK_TIME = re.compile(_CLOCK, re.IGNORECASE)
_TIMESTAMP = re.compile(
    rf"(\d{{1,4}})([-/.])(\d\d?)\2(\d{{1,4}})(?:(?:T|,?\s+){_CLOCK})?\s*(Z|UTC|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)


def read_timed_table(file: TextFile) -> Table:
    return read_table(file, TIME_TITLES, "a time column, such as 'time [h]'")


def time_column(table: Table) -> Column:
    """The first column that is titled as time, which a timed table is sure to have."""
    return next(column for column in table.columns if _time_unit(column) is not None)


def read_timed_numbers(
    table: Table, units: dict[Column, Unit], reading: Reading
) -> tuple[list[float], dict[Column, list[float | None]]]:
    """The time of each row in seconds, and the SI values of the other columns.

    Clock times count from the first row, and timestamps from the earliest.
    """
    column = time_column(table)
    blank = [index for index, cell in enumerate(column.cells) if not cell]
    if blank:
        raise InputError(*(f"{table.place(index)}: no time. Give one." for index in blank))
    first = column.cells[0] if column.cells else ""
    if ":" not in first and not _TIMESTAMP.fullmatch(first):
        if column.header.key != "time" and not _time_unit(column) and first:
            raise InputError(
                f"{table.place(0)}: {quoted(first)} is not a timestamp. Write dates like "
                "2026-01-15 06:30, or give numbers under a header such as 'time [h]'."
            )
        unit = table.unit(column, _time_unit(column) or "", "time", reading)
        values = table.numbers({column: unit, **units}, reading)
        times = [math.nan if time is None else time for time in values.pop(column)]
    else:
        values = table.numbers(units, reading)
        times = (_clock_times if _CLOCK_TIME.fullmatch(first) else _timestamps)(table, column)
    checked: dict[Column, Sequence[float | None]] = {column: times}
    checked.update(values)
    for each, numbers in checked.items():
        if not math.isfinite(sum(filter(None, numbers))):
            reading.problems += [
                f"{table.place(index)}, {each.header.title}: infinite. Give a finite number."
                for index, number in enumerate(numbers)
                if number is not None and math.isinf(number)
            ]
    if not all(map(math.isfinite, times)):
        raise InputError  # Its problems are noted, and nothing can be placed without its time.
    return times, values


def starting_clock(table: Table) -> str | None:
    """The time of day at which a table of clock times starts, unless that is midnight."""
    cells = time_column(table).cells
    match = _CLOCK_TIME.fullmatch(cells[0]) if cells else None
    return cells[0] if match and _seconds(*match.groups()) else None


def require_in_order(table: Table, times: Sequence[float]) -> None:
    """Refuse a table with a row for each time unless its times only rise, or only fall."""
    cells = time_column(table).cells
    direction = 1 if times[-1] >= times[0] or _CLOCK_TIME.fullmatch(cells[0]) else -1
    if problems := [
        f"{table.place(index)}: time {cells[index]} does not follow {cells[index - 1]}. Sort the "
        "rows and remove repeats; where the clocks change, add the UTC offset, such as +01:00."
        for index, (before, time) in enumerate(pairwise(times), start=1)
        if direction * (time - before) <= 0
    ]:
        raise InputError(*problems)


def profile_of(points: Iterable[tuple[float, float | None]], origin: str) -> Profile | None:
    """The profile through the points that have a value; None if one is bad or there are none."""
    given = sorted((time, value) for time, value in points if value is not None)
    if not given or not all(math.isfinite(value) for _, value in given):
        return None
    times, values = zip(*given, strict=True)
    return Profile(times, values, origin=origin)


def profile_of_rows(
    table: Table,
    indices: Sequence[int],
    times: Sequence[float],
    values: Sequence[float | None],
    reading: Reading,
) -> Profile | None:
    """The profile of one series in a long table, whose rows may come in any order."""
    first_at: dict[float, int] = {}
    for index in indices:
        first = first_at.setdefault(times[index], index)
        if values[index] is None:
            reading.problems.append(f"{table.place(index)}: no value. Give one or remove the row.")
        elif first != index and values[first] != values[index]:
            reading.problems.append(
                f"{table.place(index)}: row {table.row_numbers[first]} gives another value for "
                "the same time. Remove one of them."
            )
    points = ((time, values[index]) for time, index in first_at.items())
    return profile_of(points, table.place(indices[0]))


def _time_unit(column: Column) -> str | None:
    units = (column.header.unit_as(title) for title in TIME_TITLES)
    return next((unit for unit in units if unit is not None), None)


def _seconds(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    return hours * 3600 + int(minute or 0) * 60 + float((second or "0").replace(",", "."))


def _matches(table: Table, column: Column, pattern: re.Pattern[str]) -> dict[str, re.Match[str]]:
    matches = {cell: pattern.fullmatch(cell) for cell in dict.fromkeys(column.cells)}
    if None in matches.values():
        raise InputError(
            *(
                f"{table.place(index)}: {quoted(cell)} is not a time, or not in the first row's "
                "form. Write all as numbers, all like 06:30, or all like 2026-01-15 06:30."
                for index, cell in enumerate(column.cells)
                if not matches[cell]
            )
        )
    return {cell: match for cell, match in matches.items() if match}


def _clock_times(table: Table, column: Column) -> list[float]:
    if _time_unit(column) in ("min", "s", "mm:ss"):
        raise InputError(
            f"{table.column_place(column)}: {column.cells[0]!r} may be hours and minutes, or "
            "minutes and seconds. Give plain numbers, or clock times under the header 'time'."
        )
    matches = _matches(table, column, _CLOCK_TIME)
    clocks = [_seconds(*matches[cell].groups()) for cell in column.cells]
    # Only a table with a row for each time can be seen to pass midnight: a long one starts over
    # with each series. A step back of under half a day is a row out of order, and stays one.
    restarts = len(set(clocks)) < len(clocks) - 1
    times, days = [0.0], 0
    for before, clock in pairwise(clocks):
        days += not restarts and before - clock >= DAY_S / 2
        times.append(clock + days * DAY_S - clocks[0])
    return times


def _timestamps(table: Table, column: Column) -> list[float]:
    matches = _matches(table, column, _TIMESTAMP)
    zoned = [cell for cell, match in matches.items() if match[9]]
    if 0 < len(zoned) < len(matches):
        raise InputError(
            f"{table.place(column.cells.index(zoned[0]))}: this time has a UTC offset and others "
            "have none. Give one with every time, or with none."
        )
    readings, impossible = [], []
    for day_first in (True, False):
        moments = {cell: _moment(match, day_first) for cell, match in matches.items()}
        if valid := {cell: moment for cell, moment in moments.items() if moment}:
            start = min(valid.values())
        if len(valid) == len(moments):
            readings.append({cell: (at - start).total_seconds() for cell, at in valid.items()})
        else:
            impossible.append(next(cell for cell in moments if cell not in valid))
    if not readings:
        raise InputError(
            f"{table.place(column.cells.index(impossible[0]))}: {impossible[0]!r} is not a date. "
            "Write it like 2026-01-15 06:30."
        )
    if readings[0] != readings[-1]:
        raise InputError(
            f"{table.place(0)}: {column.cells[0]!r} may have the day or the month first. "
            "Write dates with the year first, like 2026-01-15 06:30."
        )
    return [readings[0][cell] for cell in column.cells]


def _moment(match: re.Match[str], day_first: bool) -> datetime | None:
    """The instant, in UTC if it has an offset; None if there is no such date."""
    first, mark, second, third, hour, minute, sec, half, zone = match.groups()
    if len(first) == 4:
        year, month, day = first, second, third
    elif len(third) != 4:
        return None
    elif day_first or mark == ".":
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    seconds = _seconds(hour, minute, sec, half)
    if seconds > DAY_S:
        return None
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "")
        seconds -= int(f"{zone[0]}1") * _seconds(digits[:2], digits[2:], None, None)
    try:
        return datetime(int(year), int(month), int(day)) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return None
