"""Finding the columns of a table that say when, and joining them into one."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from linepack._errors import InputError
from linepack._input.reading import Reading, TextFile, quoted
from linepack._tables.table import Column, Grid, Header, NoHeader, Table, header_row, read_table
from linepack._tables.units_and_totals import with_row_of_units, without_totals
from linepack._time import dates
from linepack._units.units import is_unit, measures

# Each title of a time column, with the unit that it implies.
_TIMES = {
    **dict.fromkeys(("time", "timestamp", "time_stamp", "datetime", "date_time", "date/time"), ""),
    **dict.fromkeys(("hour", "hours"), "h"),
    "minutes": "min",
    "seconds": "s",
    "date": "",
}
_GAS_DAYS = ("gas_day", "gasday", "gas_date", "flow_date", "gastag")
_HOURS_ENDING = ("he", "hour_ending", "hourending", "hour_end", "hr_ending")
_HOURS_BEGINNING = ("hb", "hour_beginning")
_ENDINGS = ("interval_ending", "period_ending", "time_ending")
_GAS_HOURS = ("gas_hour", "gashour", "gas_day_hour")
_INTERVALS = ("interval", "period", "time_interval", "time_period", "mtu")
_STARTS, _ENDS = (
    tuple(
        title
        for word in words
        for noun in ("", "period", "interval", "valid", "time", "date", "datetime", "hour")
        for title in (
            f"{noun}_{word}".strip("_"),
            f"{word}_{noun}".strip("_"),
            noun + word,
            word + noun,
        )
    )
    for words in (("from", "start", "begin"), ("to", "end", "until"))
)
_OTHER_TITLES = (
    *_GAS_DAYS,
    *_HOURS_ENDING,
    *_HOURS_BEGINNING,
    *_ENDINGS,
    *_GAS_HOURS,
    *_INTERVALS,
    *_STARTS,
)

CLOCK_TIME = re.compile(dates.CLOCK, re.IGNORECASE)
_DASH = re.compile(r"\s*[-–—]\s*|\s+to\s+|/(?=\d{4}-)")
_PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")

Numbering = Literal["", "hours ending", "hours of the gas day"]


@dataclass(frozen=True, eq=False)
class TimeColumn(Column):
    """Its cells are when each row starts, as numbers, clock times or timestamps."""

    # Where rows are intervals, when each ends.
    ends: list[str] | None = None
    # Whether its cells are instead the ends of intervals, which are all equally long.
    marks_ends: bool = False
    # Where hours are numbered, the numbers. The cells are then dates, or blank if there are none.
    numbering: Numbering = ""
    numbers: list[str] | None = None
    # "gas day" if the dates are said to be gas days, and "date" if they have a column of their own.
    dates_are: Literal["", "date", "gas day"] = ""


def has_times(grid: Grid) -> bool:
    if header_row(grid, _TIMES) is not None:
        return True
    # A register of pipes has "from" and "to" too, but no times under them.
    number = header_row(grid, _OTHER_TITLES)
    below = [cell for at, row in grid.rows[:200] if number and at > number for cell in row]
    is_plain = header_row(grid, _STARTS) is None
    return bool(number) and (is_plain or any(map(_is_clock_or_date, below)))


def read_timed_table(file: TextFile | Grid, reading: Reading) -> Table:
    """A table with one `TimeColumn`, and without a row of units or of totals."""
    wanted = "a time column, such as 'time [h]'"
    try:
        table = read_table(file, _TIMES, wanted)
    except NoHeader:
        table = read_table(file, _OTHER_TITLES, wanted)
    titled = list(filter(is_about_time, table.columns))
    at = table.columns.index((list(filter(_holds_times, titled)) or titled)[0])
    table = with_row_of_units(table, lambda cells: not re.search(r"\d", cells[at]))
    labels = zip(table.columns[at].cells, table.columns[0].cells, strict=True)
    table = without_totals(table, [time or first for time, first in labels], reading)
    joined, parts = _joined(table)
    return replace(table, columns=[joined, *(c for c in table.columns if c not in parts)])


def time_column(table: Table) -> TimeColumn:
    return next(column for column in table.columns if isinstance(column, TimeColumn))


def is_about_time(column: Column) -> bool:
    return _titled(column, (*_TIMES, *_OTHER_TITLES))


def time_unit(column: Column) -> str | None:
    """The unit that its header states or implies; None if it has no title of a time."""
    for title, implied in _TIMES.items():
        if (unit := column.header.unit_as(title)) is not None:
            return unit or implied
    return None


def _titled(column: Column, titles: Collection[str]) -> bool:
    return any(column.header.unit_as(title) is not None for title in titles)


def _holds_times(column: Column) -> bool:
    """Whether its unit allows it, for a delivery may be called "date"."""
    unit = column.header.unit
    return not is_unit(unit) or measures(unit, "time") or not unit


def _is_clock_or_date(cell: str) -> bool:
    return bool(CLOCK_TIME.fullmatch(cell) or dates.TIMESTAMP.fullmatch(cell))


def _joined(table: Table) -> tuple[TimeColumn, list[Column]]:
    """The time column, and the columns that went into it."""
    candidates = list(filter(_holds_times, table.columns))

    def find(*titles: str) -> Column | None:
        return next((c for title in titles for c in candidates if c.header.key == title), None)

    day = find(*_GAS_DAYS, "date")
    time = next((c for c in candidates if time_unit(c) is not None and c is not day), None)
    time = (find("time", "hour") if day else None) or time or find(*_INTERVALS)
    start, end = find(*_STARTS), find(*_ENDS)
    # Beside a column of times, "from" and "to" are more likely valves than times.
    if start and end and (not time or all(map(_is_clock_or_date, start.cells))):
        return _of_parts(table, day, start, end), [each for each in (day, start, end) if each]
    if not time and (last := find(*_HOURS_ENDING, *_HOURS_BEGINNING, *_GAS_HOURS, *_ENDINGS)):
        parts, key = [each for each in (day, last) if each], last.header.key
        if key in _ENDINGS or any(map(dates.TIMESTAMP.fullmatch, last.cells[:1])):
            return replace(
                _of_parts(table, day, last, None), marks_ends=key not in _HOURS_BEGINNING
            ), parts
        if key in _HOURS_BEGINNING:
            numbers = [
                str(int(cell) + 1) if cell.isdigit() else f"HB {cell}" for cell in last.cells
            ]
            return _numbered([*parts[:-1], replace(last, cells=numbers)], "hours ending"), parts
        return _numbered(
            parts, "hours of the gas day" if key in _GAS_HOURS else "hours ending"
        ), parts
    time = time or (start if not day else None)
    if time and day:
        is_gas_day = day.header.key in _GAS_DAYS
        if is_gas_day and all(map(str.isdigit, time.cells)) and "1" in time.cells[:1]:
            return _numbered([day, time], "hours of the gas day"), [day, time]
        return _of_parts(table, day, time, None), [day, time]
    # With no other, a column whose unit is wrong is the time, and then gets its own message.
    only = time or day or next(filter(is_about_time, table.columns))
    return _of_parts(table, None, only, None), [only]


def _numbered(parts: list[Column], numbering: Numbering) -> TimeColumn:
    *days, numbers = parts
    cells = days[0].cells if days else [""] * len(numbers.cells)
    joined = TimeColumn(_header(parts), cells, numbering=numbering, numbers=numbers.cells)
    is_gas_day = days and days[0].header.key in _GAS_DAYS
    return replace(joined, dates_are="gas day" if is_gas_day else "date" if days else "")


def _header(parts: list[Column]) -> Header:
    headers = [each.header for each in parts]
    note = " ".join(dict.fromkeys(each.unit for each in headers)).strip()
    return Header(" ".join(each.text for each in headers), "time", note)


def _of_parts(table: Table, day: Column | None, start: Column, end: Column | None) -> TimeColumn:
    starts, ends = start.cells, end.cells if end else None
    if not end and starts and _are_intervals(starts):
        halves = {cell: _halves(cell) for cell in set(starts)}
        if problems := [
            f"{table.place(index)}: {quoted(cell)} is not an interval, as the first row's is. "
            "Write it like 06:00-07:00."
            for index, cell in enumerate(starts)
            if not halves[cell]
        ]:
            raise InputError(*problems)
        starts, ends = ([halves[cell][side] for cell in start.cells] for side in (0, 1))
    parts = [each for each in (day, start, end) if each]
    is_gas_day = parts[0].header.key in _GAS_DAYS
    header = _header(parts)
    if not day and time_unit(start) is not None:
        header = start.header
    elif not day and start.header.key.startswith("hour"):
        header = replace(header, title="hour")
    if day:
        starts = [_on(date, time) for date, time in zip(day.cells, starts, strict=True)]
        ends = ends and [f"{time}:00" if time.isdigit() else time for time in ends]
    joined = TimeColumn(header, starts, ends=ends)
    return replace(joined, dates_are="gas day" if is_gas_day else "date" if day else "")


def _on(date: str, time: str) -> str:
    if dates.TIMESTAMP.fullmatch(time):
        return time
    date = date.removesuffix(" 00:00:00")  # As a spreadsheet may keep a date.
    return f"{date} {time}:00" if time.isdigit() else date and time and f"{date} {time}"


def _are_intervals(cells: list[str]) -> bool:
    """In "2027-01-13 06:00-07:00" the end may be an offset, unless no zone could have them."""
    if not _halves(cells[0]):
        return False
    if not dates.TIMESTAMP.fullmatch(cells[0]) or " - " in cells[0]:
        return True
    halves = [each for each in map(_halves, cells) if each]
    ends = {end for _, end in halves}
    follow_on = all(start.endswith(end) for (_, end), (start, _) in pairwise(halves))
    return (
        len(ends) > 2
        or max(end.zfill(5) for end in ends) > "12:00"
        or (len(ends) == 2 and follow_on)
    )


def _halves(cell: str) -> tuple[str, ...]:
    """The two ends of an interval such as "06:00-07:00"; nothing for any other text."""
    cell = cell.removesuffix(" (CET/CEST)")
    if len(cell) > 100:
        return ()
    for dash in _DASH.finditer(cell):
        halves = cell[: dash.start()], cell[dash.end() :]
        if all(map(_is_clock_or_date, halves)) or all(map(_PLAIN_NUMBER.fullmatch, halves)):
            return halves
    return ()
