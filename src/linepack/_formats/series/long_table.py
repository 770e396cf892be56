"""Series in the long form, a row for each time and name, turned into a column for each name."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from linepack._errors import InputError
from linepack._formats.draft import Draft, HistorianTag
from linepack._formats.series.header_words import split_header_words
from linepack._formats.series.long_layout import (
    FIELD_TITLES,
    NAME_TITLES,
    Layout,
    layout_of,
    rows_that_count,
)
from linepack._formats.series.tags import TAG_TITLES
from linepack._formats.series.titles import Titles
from linepack._input.limits import MAX_TABLE_CELLS
from linepack._input.reading import Reading, quoted
from linepack._model.calendar import DAY_S
from linepack._tables.table import Column, Header, Table, folded_name, key_of
from linepack._tables.units_and_totals import is_total
from linepack._time.time_column import TimeColumn, time_column
from linepack._time.times import Times, read_times, same_time_twice
from linepack._units.units import SWITCH, Unit
from linepack._wording import listed

# The kind of element that takes gas in each direction, as the network's operator sees it.
_DIRECTIONS = dict.fromkeys(("exit", "delivery", "d", "out", "withdrawal"), "delivery")
_DIRECTIONS |= dict.fromkeys(("entry", "receipt", "r", "in", "injection"), "receipt")

# A row of the wide table: its start, its end, and whether it is the second of a step.
_When = tuple[float, float, bool]
# A column of it: its name as written, its title and its unit.
_What = tuple[str, str, str]


def in_wide_form(table: Table, draft: Draft, reading: Reading) -> tuple[Table, Times]:
    """The same series side by side, with values as written, and the times of the new rows."""
    titles = Titles(draft.entries)
    layout = layout_of(table, lambda n: titles.is_known(n) or folded_name(n) in draft.tags, reading)
    counting, blank = rows_that_count(table, layout, reading)
    series = _series(table, layout, counting, draft, titles, reading)
    if not series:
        raise InputError(
            f"{table.name}: no row has a value that counts. Add one for each time and name."
        )
    owners = {index: what for what, indices in series.items() for index in indices}
    by_name = {what[0]: what for what in series}
    names, times_given = layout.names.texts, time_column(table).numbers or time_column(table).cells
    owners |= {i: by_name[names[i]] for i in blank if names[i] in by_name and times_given[i]}
    kept = sorted(owners)
    as_written = time_column(table).header  # It may say how all are to be taken.
    time, says = split_header_words(time_column(table))
    is_held = says.is_held or split_header_words(layout.values)[1].is_held
    cells = ["" if index in blank else cell for index, cell in enumerate(layout.values.cells)]
    table = replace(table, columns=[time, replace(layout.values, cells=cells)]).rows(kept)
    # Only a series without a unit may be in words, such as open and closed.
    has_switches = not all(_unit_in(note) for _, _, note in series)
    times, numbers = read_times(
        table,
        {table.columns[1]: SWITCH if has_switches else Unit("")},
        reading,
        draft.calendar,
        series=[owners[index] for index in kept],
        is_held=is_held,
    )
    values, position = numbers[table.columns[1]], {index: at for at, index in enumerate(kept)}
    rows = {
        what: _rows_by_time(table, [position[i] for i in indices], times, values, reading)
        for what, indices in series.items()
    }
    first_rows = {when: index for each in reversed(rows.values()) for when, index in each.items()}
    for at in (position[index] for index in blank & set(position)):
        first_rows.setdefault((times.starts[at], (times.ends or times.starts)[at], False), at)
    whens = sorted(first_rows)
    columns = [
        TimeColumn(as_written, [""] * len(whens)),
        *_columns(table, layout, rows, whens, values, reading),
    ]
    wide = Table(table.name, columns, [table.row_numbers[first_rows[w]] for w in whens], ".")
    starts, ends, _ = map(list, zip(*whens, strict=True))
    return wide, replace(times, starts=starts, ends=ends if times.ends else None)


def _columns(
    table: Table,
    layout: Layout,
    rows: dict[_What, dict[_When, int]],
    whens: list[_When],
    values: Sequence[float | None],
    reading: Reading,
) -> list[Column]:
    if len(whens) * len(rows) > MAX_TABLE_CELLS:
        raise InputError(
            f"{table.name}: {len(rows):,} names at {len(whens):,} times are past the limit of "
            f"{MAX_TABLE_CELLS:,} values. Give the series at the same, or at fewer, times."
        )
    columns = []
    for (name, title, symbol), own in rows.items():
        numbers_of = [values[own[when]] if when in own else None for when in whens]
        if any(each is not None and not math.isfinite(each) for each in numbers_of):
            reading.complete = False
            continue
        cells = ["" if each is None else f"{each:.17e}" for each in numbers_of]
        origin = f"{table.place(min(own.values()))}, {layout.names.header.title} {name!r}"
        columns.append(Column(Header(title, title, symbol), cells, origin))
    if not columns:
        raise InputError  # The bad values are noted.
    return columns


def _rows_by_time(
    table: Table,
    indices: list[int],
    times: Times,
    values: Sequence[float | None],
    reading: Reading,
) -> dict[_When, int]:
    """Rows may come in any order. Only where they are in order is a repeated time a step."""
    starts = [times.starts[index] for index in indices]
    is_by_clock = times.first and not times.first.calendar.start_date
    has_steps = any(before == after for before, after in pairwise(starts))
    if is_by_clock and has_steps and not times.ends and starts[-1] == 0 < max(starts):
        closing = next(at for at in range(len(starts)) if not any(starts[at:]))
        starts[closing:] = [DAY_S] * (len(starts) - closing)
    may_step = not times.ends and starts == sorted(starts)
    rows: dict[_When, int] = {}
    for index, start in zip(indices, starts, strict=True):
        end = times.ends[index] if times.ends else start
        first = rows.setdefault((start, end, False), index)
        if values[first] != values[index] and first != index:
            is_step = may_step and start > starts[0]
            if not is_step or rows.setdefault((start, end, True), index) != index:
                reading.problems.append(same_time_twice(table, index, first))
    return rows


def _series(
    table: Table, layout: Layout, rows: list[int], draft: Draft, titles: Titles, reading: Reading
) -> dict[_What, list[int]]:
    """The rows of each series."""
    blank = [""] * len(table.row_numbers)
    symbols, directions = (c.cells if c else blank for c in (layout.units, layout.direction))
    written: dict[tuple[str, str, str], list[int]] = {}
    for index in rows:
        if name := layout.names.texts[index]:
            written.setdefault((name, symbols[index], directions[index]), []).append(index)
        else:
            title = layout.names.header.title
            reading.problems.append(f"{table.place(index)}: no {title}. Name one.")
    foreign = _foreign_names(layout, [name for name, _, _ in written], draft, titles)
    if foreign:
        reading.warnings.append(
            f"{table.name}: left out, as nothing in the case or its tags has these names: "
            f"{listed(map(repr, foreign), 20)}.{reading.hint(foreign[0], titles.known(''))}"
        )
    series: dict[_What, list[int]] = {}
    for (name, symbol, direction), indices in written.items():
        if name in foreign:
            continue
        tag = draft.tags.get(folded_name(name)) or HistorianTag(_title(layout, name), "")
        place, title = table.place(indices[0]), tag.title
        note = _unit_and_words(table, layout, symbol, tag, place)
        if direction and not (title := _in_direction(tag.title, direction, titles, place)):
            if any(layout.values.cells[index].strip("0., ") for index in indices):
                raise InputError(
                    f"{place}: gas goes in the direction {direction!r} at {name!r}, where the case "
                    f"has no {_DIRECTIONS[key_of(direction)]}. Add one, or keep only the rows of "
                    "the network's own operator."
                )
            reading.warnings.append(
                f"{place}: {name!r} has no {direction} flow, so that is left out."
            )
            continue
        series.setdefault((name, title, note), []).extend(indices)
    return {what: sorted(indices) for what, indices in series.items()}


def _foreign_names(layout: Layout, names: list[str], draft: Draft, titles: Titles) -> list[str]:
    """An export holds more than the network. In a table typed for it, such a name is a slip."""
    distinct = list(dict.fromkeys(names))
    unknown = [n for n in distinct if not titles.is_known(n) and folded_name(n) not in draft.tags]
    is_export = (
        layout.direction
        or layout.indicator
        or (draft.tags and layout.names.header.key in TAG_TITLES)
    )
    return (
        unknown if is_export and len(unknown) < len(distinct) else list(filter(is_total, unknown))
    )


def _title(layout: Layout, name: str) -> str:
    field = "withdrawal" if layout.value_title in ("demand", "load") else layout.value_title
    prefix = NAME_TITLES.get(layout.names.header.key, "")
    return f"{prefix}{name}" + f":{field}" * (field in FIELD_TITLES)


def _unit_in(note: str) -> str:
    return split_header_words(Column(Header("", "", note), []))[0].header.unit


def _unit_and_words(
    table: Table, layout: Layout, symbol: str, tag: HistorianTag, place: str
) -> str:
    stated = _unit_in(layout.note)
    if len({key_of(each) for each in (stated, symbol, tag.unit) if each}) > 1:
        given = " and ".join(quoted(each) for each in (stated, symbol, tag.unit) if each)
        raise InputError(f"{place}: its unit is given as {given}. Give it in one place.")
    is_switch = layout.value_title == "open" or layout.names.header.key == "valve"
    is_switch |= layout.names.header.key in TAG_TITLES or tag.title.endswith(":in_service")
    if not (stated or layout.units or tag.unit or is_switch):
        title = layout.value_title
        raise InputError(
            f"{table.column_place(layout.values)}: no unit. Put one in the header, like "
            f"'{title} [{'bar' if title == 'pressure' else 'kg/s'}]'."
        )
    return layout.note if stated else f"{symbol or tag.unit} {layout.note}".strip()


def _in_direction(title: str, direction: str, titles: Titles, place: str) -> str:
    """The title of the flow that goes that way at this point; nothing if the case has none."""
    if not (kind := _DIRECTIONS.get(key_of(direction))):
        raise InputError(f"{place}: {quoted(direction)} is not a direction. Give entry or exit.")
    found = titles.flows_at(title)
    fitting = [each for each in found if each.entry.kind.kind == kind]
    if len(fitting) == 1:
        return fitting[0].full_title
    # A name that is unknown or has several meanings gets its own message.
    is_new = kind == "delivery" and not found
    return title if fitting or is_new or not titles.is_known(title) else ""
