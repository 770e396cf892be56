"""Readings of pressure and flow: a row for each instrument, or series in the wide or long form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from linepack._arguments import require_number
from linepack._errors import InputError
from linepack._formats.draft import HistorianTag
from linepack._formats.gauges import Gauges
from linepack._formats.recognise import open_document
from linepack._formats.series.long_layout import (
    NAME_TITLES,
    is_long,
    is_no_reading,
    layout_of,
    rows_that_count,
)
from linepack._formats.series.tags import TAG_TITLES, TAGS
from linepack._input.folders import on_disk
from linepack._input.reading import Reading, TextFile
from linepack._model.calendar import DAY_S, Calendar
from linepack._model.case import Case
from linepack._model.measurements import Instrument, Measurements
from linepack._tables.table import (
    Column,
    Grid,
    Header,
    NoHeader,
    Table,
    is_for_people,
    is_missing,
    key_of,
    read_table,
)
from linepack._time.time_column import TimeColumn, read_timed_table, time_column
from linepack._time.times import Times, read_times
from linepack._units.units import Unit, find_unit, parse_quantity
from linepack._wording import listed

_WANTED = "the columns 'junction' and 'pressure [bar]', or a time column"
_VALUE_TITLES = ("pressure", "flow", "value", "withdrawal", "injection")
# What a flow could be, and then a pressure, in SI units.
_RANGES = (-1e6, 1e6), (1e4, 1e8)


def read_measurements(given: Any, case: Case) -> Measurements:
    """From a file, a DataFrame, or SI values by name."""
    reading, gauges = Reading(), Gauges(case)
    if not isinstance(given, str | PathLike) and not hasattr(given, "columns"):
        return Measurements(tuple(_of_mapping(given, gauges)))
    instruments, times = list[Instrument](), Times([])
    with reading.collecting_errors():
        table = _table(_source(given, reading), reading)
        read = _long if is_long(table) else _wide
        instruments, times = read(table, gauges, reading)
    reading.raise_problems()
    if not instruments:
        raise InputError(f"{table.name}: no reading that counts. Give a table with {_WANTED}.")
    if unknown_names := gauges.unknown_names:
        reading.warnings.append(
            f"{table.name}: left out, as nothing in the case or its tags has these names: "
            f"{listed(map(repr, unknown_names), 20)}."
        )
    instruments, shift_s = _possible(instruments, reading), _shift_s(times, case)
    placed = tuple(replace(each, times_s=each.times_s + shift_s) for each in instruments)
    return Measurements(placed, bool(times.first), tuple(reading.warnings))


def _possible(instruments: list[Instrument], reading: Reading) -> list[Instrument]:
    """A few readings that no gas could have are marks of a failure. Many are a wrong unit."""
    kept, failed = [], []
    for each in instruments:
        low, high = _RANGES[each.is_pressure]
        is_possible = (low <= each.values) & (each.values <= high)
        failed += [each] * (not is_possible.all())
        if is_possible.any():
            kept.append(
                replace(each, times_s=each.times_s[is_possible], values=each.values[is_possible])
            )
    if 2 * len(kept) <= len(instruments):
        raise InputError(
            f"{failed[0].place}: {failed[0].name!r} reads what no gas could have, as do half of "
            "the instruments or more. Check the unit."
        )
    reading.warnings += [
        f"{each.place}: readings of {each.name!r} that no gas could have are left out."
        for each in failed
    ]
    return kept


def _of_mapping(given: Any, gauges: Gauges) -> Iterator[Instrument]:
    if not hasattr(given, "items"):
        raise InputError(
            f"measurements is {given!r}. Give a path, a DataFrame, or pressures by junction."
        )
    for name, value in given.items():
        element, at_end = gauges.find(str(name), "", "The start")
        is_pressure = element.kind == "junction"
        what, unit = ("pressure", "Pa") if is_pressure else ("flow", "kg/s")
        words = f"The start: the {what} of {element.kind} {element.name!r}, in {unit},"
        require_number(words, value, *_RANGES[is_pressure])
        values = np.array([float(value)])
        yield Instrument(str(name), element, np.zeros(1), values, "The start", at_end=at_end)


def _source(given: Any, reading: Reading) -> TextFile | Grid:
    if hasattr(given, "columns"):
        from linepack._tables.frames import grid_of  # Reading files does without pandas.

        return grid_of(given, "The measurements", "time")
    if Path(given).suffix.lower() in (".csv", ".tsv", ".txt"):
        return reading.open(Path(given))
    document = open_document(on_disk(Path(given)), reading)
    sheets = [grid for name, grid in document.sheets.items() if not is_for_people(name)]
    if len(sheets) > 1:
        raise InputError(
            f"{document.file.name}: it has {len(sheets)} sheets. Give the measurements alone, and "
            f"any sheet {TAGS!r} with the case."
        )
    return sheets[0] if sheets else document.file


def _table(source: TextFile | Grid, reading: Reading) -> Table:
    """One without times is of time 0."""
    try:
        return read_timed_table(source, reading)
    except NoHeader:
        table = read_table(source, (*NAME_TITLES, *TAG_TITLES), _WANTED)
    headers = [column.header for column in table.columns]
    if all(each.unit_as(title) is None for each in headers for title in _VALUE_TITLES):
        raise InputError(
            f"{table.name}: not a state. Give a state.json, a plan's folder, or measurements "
            f"with {_WANTED}."
        )
    now = TimeColumn(Header("time [s]", "time", "s"), ["0"] * len(table.row_numbers))
    return replace(table, columns=[now, *table.columns])


def _wide(table: Table, gauges: Gauges, reading: Reading) -> tuple[list[Instrument], Times]:
    found = {}
    for column in table.columns:
        name, place = column.header.title, table.column_place(column)
        if column is not time_column(table) and not gauges.is_foreign_tag(name):
            with reading.collecting_errors():
                tag = gauges.tag(name) or HistorianTag(name, "")
                found[_without_gaps(column, place, reading)] = _without_readings(
                    name, tag, column.header.unit, place, gauges
                )
    units = {column: unit for column, (_, unit) in found.items()}
    times, values = read_times(table, units, reading, Calendar.of(gauges.case))
    rows = range(len(table.row_numbers))
    filled = (_filled(each, times, values[c], rows) for c, (each, _) in found.items())
    return [each for each in filled if len(each.values)], times


def _without_gaps(column: Column, place: str, reading: Reading) -> Column:
    if gaps := sorted(filter(is_no_reading, set(column.cells))):
        reading.warnings.append(
            f"{place}: {listed(map(repr, gaps))} is no reading, and is left out."
        )
    return replace(column, cells=["" if cell in gaps else cell for cell in column.cells])


def _long(table: Table, gauges: Gauges, reading: Reading) -> tuple[list[Instrument], Times]:
    """A column of pressures and one of flows may stand side by side."""

    def titled(*titles: str) -> list[Column]:
        return [c for c in table.columns if any(c.header.unit_as(t) is not None for t in titles)]

    accuracies, both = titled("accuracy")[:1], titled("pressure", "flow")
    rest = [column for column in table.columns if column not in (*accuracies, *both)]
    instruments, times = [], Times([])
    for own in [[column] for column in both] or [[]]:
        part = replace(table, columns=[*rest, *own])
        layout = layout_of(part, gauges.is_known, reading)
        counting = rows_that_count(part, layout, Reading() if len(both) > 1 else reading)[0]
        cells = [""] * len(table.row_numbers)
        rows: dict[tuple[str, str], list[int]] = {}
        for index in counting:
            cells[index] = layout.values.cells[index]
            symbol = layout.note or (layout.units.cells[index] if layout.units else "")
            rows.setdefault((layout.names.texts[index], symbol), []).append(index)
        column, calendar = replace(layout.values, cells=cells), Calendar.of(gauges.case)
        names = layout.names.texts
        times, values = read_times(part, {column: Unit("")}, reading, calendar, series=names)
        for (name, symbol), indices in rows.items():
            place, key = table.place(indices[0]), layout.names.header.key
            if key in TAG_TITLES and gauges.is_foreign_tag(name):
                continue
            with reading.collecting_errors():
                tag = gauges.tag(name) or HistorianTag(NAME_TITLES.get(key, "") + name, "")
                blank, unit = _without_readings(name, tag, symbol, place, gauges)
                each = _filled(blank, times, values[column], indices)
                each = replace(each, values=np.array([unit.to_si(v) for v in each.values]))
                if len(each.values) > 1 and not any(times.starts):
                    raise InputError(
                        f"{table.place(indices[1])}: {key} {name!r} comes twice. Keep one row."
                    )
                for stated in accuracies:
                    text, header = stated.cells[indices[-1]], stated.header
                    if text and not is_missing(text):
                        has_unit = not text[-1].isdigit()
                        text += "" if has_unit else f" {header.unit_as('accuracy') or unit.symbol}"
                        each = with_accuracy(each, text, gauges.case, place)
                instruments.append(each)
    return instruments, times


def _without_readings(
    name: str, tag: HistorianTag, symbol: str, place: str, gauges: Gauges
) -> tuple[Instrument, Unit]:
    """An instrument without its readings, and their unit."""
    if symbol and tag.unit and key_of(symbol) != key_of(tag.unit):
        raise InputError(f"{place}: its unit is {symbol!r}, and its tag's {tag.unit!r}. Keep one.")
    if not (symbol := symbol or tag.unit):
        raise InputError(f"{place}: no unit. Put one in the header, like 'pressure [bar]'.")
    element, at_end = gauges.find(tag.title, symbol, place)
    blank = Instrument(name, element, np.zeros(0), np.zeros(0), place, at_end=at_end)
    try:
        return blank, find_unit(
            symbol, "pressure" if blank.is_pressure else "flow", gauges.case.gas
        )
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _filled(blank: Instrument, times: Times, values: Any, rows: Any) -> Instrument:
    """A value for an interval is its mean, and so belongs to its middle."""
    kept = [index for index in rows if values[index] is not None]
    middles = [(times.starts[i] + (times.ends or times.starts)[i]) / 2 for i in kept]
    return replace(blank, times_s=np.array(middles), values=np.array([values[i] for i in kept]))


def _shift_s(times: Times, case: Case) -> float:
    """What puts a table's times on the case's clock. Without dates, it ends in the first day."""
    if not times.first:
        return 0.0
    ours = Calendar.of(case)
    theirs, last_s = times.first.calendar.in_zone(ours.time_zone), max(times.ends or times.starts)
    if ours.start_date and theirs.start_date:
        return ours.seconds_until(theirs.at(0))
    return round(theirs.clock_s + last_s - ours.clock_s, 3) % DAY_S - last_s


def with_accuracy(each: Instrument, stated: float | str, case: Case, place: str) -> Instrument:
    """From a number in SI units, or from text such as "0.2 bar", or "1%" of its largest reading."""
    if isinstance(stated, str):
        try:
            if stated.strip().endswith("%"):
                stated = parse_quantity(stated, "number") * float(np.abs(each.values).max())
                if not each.values.any():
                    return each
            elif each.is_pressure:
                stated = parse_quantity(stated, "pressure", difference=True)
            else:
                stated = parse_quantity(stated, "flow", gas=case.gas)
        except InputError as error:
            raise InputError(f"{place}: the accuracy of {each.name!r}: {error}") from None
    require_number(f"{place}: the accuracy of {each.name!r}", stated, 1e-9)
    return replace(each, accuracy=float(stated))


def with_accuracies(
    measurements: Measurements, accuracy: Mapping[str, float | str], case: Case
) -> Measurements:
    """By an instrument's name; or by "pressure" or "flow", for all that state none."""
    known = {"pressure", "flow", *(each.name for each in measurements.instruments)}
    for name in accuracy.keys() - known:
        raise InputError(
            f"accuracy is given for {name!r}, which is not among the measurements."
            f"{Reading().hint(str(name), known)} Give an instrument's name, 'pressure' or 'flow'."
        )

    def stated(each: Instrument) -> Instrument:
        general = (
            None if each.accuracy else accuracy.get("pressure" if each.is_pressure else "flow")
        )
        given = accuracy.get(each.name, general)
        return each if given is None else with_accuracy(each, given, case, "The options")

    return replace(measurements, instruments=tuple(map(stated, measurements.instruments)))
