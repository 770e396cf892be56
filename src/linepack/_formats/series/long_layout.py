"""The columns of a long table, be it ours, a historian's or a platform's, and which rows count."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from linepack._errors import InputError
from linepack._formats.series.header_words import split_header_words
from linepack._formats.series.tags import TAG_TITLES
from linepack._input.reading import Reading, quoted
from linepack._tables.table import Column, Table, is_missing, key_of
from linepack._time.time_column import time_column
from linepack._wording import listed

# The title of the column of names, and what it puts before each name in a wide table's title.
NAME_TITLES = {
    **dict.fromkeys(("name", "id", "element", "customer"), ""),
    **dict.fromkeys(("junction", "node"), "junction:"),
    **{kind: f"{kind}:" for kind in ("delivery", "receipt", "source", "valve")},
}
# Other programs' titles for it. A valve may have such a name, so they need a column of values.
_POINT_TITLES: tuple[str, ...] = (
    *TAG_TITLES,
    "pointlabel",
    "point_label",
    "point",
    "point_name",
    "pointkey",
)
_POINT_TITLES += (
    "point_key",
    "location",
    "location_name",
    "loc_name",
    "loc",
    "meter",
    "meter_name",
)
# Titles that name a field, and so hold for only one kind of element.
FIELD_TITLES = ("withdrawal", "injection", "pressure", "open")
_VALUE_TITLES: tuple[str, ...] = (
    "value",
    "flow",
    "mass_flow",
    "demand",
    "load",
    *FIELD_TITLES,
    "nomination",
)
_VALUE_TITLES += ("quantity", "scheduled_quantity", "total_scheduled_quantity")

# Words for quality are those of OPC, whose codes for good are 192 to 219 (and 0 in OPC UA).
_GOOD = re.compile(r"good.*|ok|valid|normal|true|yes|19[2-9]|2[01]\d|")
_NOT_GOOD = re.compile(
    r"(bad|uncertain|questionable|suspect|doubtful|invalid|stale|fail|error|comm|no_data|false).*"
)
# What a historian writes in place of a value.
_NO_READING = re.compile(
    r"bad(_input)?|i/o_timeout|no_data|shutdown|comm_fail|calc_failed|scan_off|pt_created|intf_shut"
)
# A later kind replaces an earlier one for the same point and period.
_NOMINATIONS = ("nomination", "renomination")


@dataclass(frozen=True)
class Layout:
    names: Column
    values: Column
    # The title under which the values are, and the unit and any other words that it states.
    value_title: str
    note: str
    units: Column | None
    quality: Column | None
    direction: Column | None
    indicator: Column | None


def is_long(table: Table) -> bool:
    """Whether it has a column of names, as a wide table has not."""
    keys = {column.header.key for column in table.columns if not column.header.unit}
    return bool(keys & set(NAME_TITLES) or (keys & set(_POINT_TITLES) and _values(table.columns)))


def _values(columns: Sequence[Column]) -> tuple[Column, str, str] | None:
    for title in _VALUE_TITLES:
        for column in columns:
            plain = split_header_words(column)[0].header
            if (symbol := plain.unit_as(title)) is not None:
                return column, title, column.header.unit or symbol
    return None


def layout_of(table: Table, is_known: Callable[[str], bool], reading: Reading) -> Layout:
    """Of several columns that may hold the names, the one that has most of the case's is taken."""
    others = [column for column in table.columns if column is not time_column(table)]

    def take(*titles: str) -> Column | None:
        found = next((c for title in titles for c in others if c.header.key == title), None)
        others[:] = [column for column in others if column is not found]
        return found

    named = [
        c for c in others if c.header.key in (*NAME_TITLES, *_POINT_TITLES) and not c.header.unit
    ]
    names = max(named, key=lambda c: (sum(map(is_known, set(c.texts))), c.header.key != "id"))
    others.remove(names)
    found = _values(others)
    others[:] = [column for column in others if not found or column is not found[0]]
    if not found or _values(others):
        raise InputError(
            f"{table.name}: with a column {names.header.text!r}, this is a long table. Give it "
            f"three columns, such as: time, {names.header.text}, withdrawal [kg/s]."
        )
    layout = Layout(
        names,
        *found,
        units=take("unit", "units", "uom", "engunits", "eng_units", "engineering_units"),
        quality=take("quality", "data_quality", "opcquality") or _status(others, take),
        direction=take("directionkey", "direction_key", "direction", "flow_direction", "flow_ind"),
        indicator=take("indicator"),
    )
    if others:
        headers = ", ".join(quoted(column.header.text) for column in others)
        reading.warnings.append(f"{table.name}: these columns are not read: {headers}.")
    return layout


def _status(others: Sequence[Column], take: Callable[[str], Column | None]) -> Column | None:
    """A status is a quality if it speaks as one, and not of what is provisional or confirmed."""
    words = {key_of(cell) for c in others if c.header.key == "status" for cell in set(c.cells)}
    is_quality = any(
        word and (_GOOD.fullmatch(word) or _NOT_GOOD.fullmatch(word)) for word in words
    )
    return take("status") if is_quality else None


def rows_that_count(table: Table, layout: Layout, reading: Reading) -> tuple[list[int], set[int]]:
    """The rows that count, and those that lack only a value: their times still show the period."""
    rows = list(range(len(table.row_numbers)))

    def leave_out(is_out: Callable[[int], bool], why: str) -> None:
        if out := [index for index in rows if is_out(index)]:
            numbers = listed(str(table.row_numbers[index]) for index in out)
            reading.warnings.append(
                f"{table.name}, row{'s' * (len(out) > 1)} {numbers}: left out, as {why}."
            )
            rows[:] = sorted(set(rows) - set(out))

    if layout.indicator:
        kinds = layout.indicator.cells
        unused = _other_indicators(table, layout.indicator, reading)
        leave_out(lambda i: kinds[i] in unused, f"{listed(map(repr, unused))} is no nomination")
    of_flows = set(rows)
    if layout.quality:
        qualities = layout.quality.cells
        bad = _bad_qualities(table, layout.quality)
        leave_out(lambda i: qualities[i] in bad, f"the quality is {listed(map(repr, bad))}")
    cells = layout.values.cells
    lacking = {cell for cell in set(cells) if not cell or is_no_reading(cell)}
    leave_out(lambda i: cells[i] in lacking, "there is no value")
    blank = of_flows - set(rows)
    if layout.indicator:
        time, directions = time_column(table), (layout.direction or layout.names).cells
        keys = list(
            zip(layout.names.cells, directions, time.cells, time.numbers or time.cells, strict=True)
        )
        is_again = [_plain(each) == _NOMINATIONS[1] for each in layout.indicator.cells]
        renominated = {keys[index] for index in rows if is_again[index]}
        leave_out(lambda i: keys[i] in renominated and not is_again[i], "it is renominated")
    return rows, blank


def is_no_reading(cell: str) -> bool:
    return is_missing(cell) or bool(_NO_READING.fullmatch(key_of(cell)))


def _plain(indicator: str) -> str:
    return key_of(indicator).replace("_", "").removesuffix("s")


def _other_indicators(table: Table, column: Column, reading: Reading) -> list[str]:
    kinds = list(dict.fromkeys(column.cells))
    others = [each for each in kinds if _plain(each) not in _NOMINATIONS]
    if len(others) == len(kinds) > 1:
        raise InputError(
            f"{table.column_place(column)}: it has {listed(map(repr, kinds))}, and no nomination. "
            "Keep the rows of the one to plan for."
        )
    if others == kinds:
        place = table.column_place(column)
        reading.warnings += [
            f"{place}: {each!r} is taken as the flow to plan for." for each in kinds
        ]
        return []
    return others


def _bad_qualities(table: Table, column: Column) -> list[str]:
    words = list(dict.fromkeys(column.cells))
    doubtful = [each for each in words if not _GOOD.fullmatch(key_of(each))]
    # Among codes, only 192 and its like show that 0 is bad: to other historians it is good.
    is_opc = any(each.isdigit() and each not in doubtful for each in words)
    for word in doubtful:
        if not (_NOT_GOOD.fullmatch(key_of(word)) or (word.isdigit() and is_opc)):
            raise InputError(
                f"{table.place(column.cells.index(word))}: the quality {quoted(word)} may be good "
                "or bad. Write Good or Bad, or remove the column."
            )
    return doubtful
