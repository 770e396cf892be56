"""Reading a case folder."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import Draft, Entry
from linepack._formats.native.compressor_units import UNIT_TABLES, read_unit_tables
from linepack._formats.native.decisions import DECISIONS, read_decision_table
from linepack._formats.native.geometry import Fields, coordinates, inner_diameters
from linepack._formats.native.headers import (
    DN,
    LATITUDE,
    LONGITUDE,
    NPS,
    OUTER,
    WALL,
    is_place,
    match_columns,
    name_column,
    name_titles,
)
from linepack._formats.native.settings import SETTINGS_FILE, read_settings
from linepack._formats.series.columns import apply_series
from linepack._formats.series.tags import TAGS, read_tag_table, take_tags
from linepack._input.folders import Folder
from linepack._input.limits import MAX_ELEMENTS, too_many_elements
from linepack._input.reading import Reading, TextFile, quoted
from linepack._model.case import TABLES
from linepack._model.elements import Element
from linepack._model.fields import choices, quantities
from linepack._model.gas import Gas
from linepack._tables.table import (
    Column,
    Grid,
    NoHeader,
    Table,
    is_for_people,
    is_missing,
    key_of,
    read_table,
)
from linepack._tables.units_and_totals import with_row_of_units, without_totals
from linepack._time.time_column import read_timed_table
from linepack._wording import listed

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods")
_KEYS = (*TABLES, DECISIONS, *UNIT_TABLES, "series", TAGS)
_FILES = [f"{key}.csv" for key in _KEYS]


def read_folder(
    folder: Folder, settings: TextFile, scenario_names: Collection[str], reading: Reading
) -> Draft:
    """The case whose `case.toml` is `settings`. Scenario files beside it get no warning."""
    draft = read_settings(settings, folder.name, reading)
    tables = {
        name.removesuffix(".csv"): file
        for name, file in folder.files.items()
        if name.endswith(_TABLE_SUFFIXES) and (file.name not in scenario_names or name in _FILES)
    }
    read_tables(
        draft,
        {key: file.name for key, file in tables.items()},
        lambda key: reading.open(tables[key]),
        f"{folder.place}: no junctions.csv beside {SETTINGS_FILE}",
        ".csv",
        reading,
    )
    return draft


def read_tables(
    draft: Draft,
    places: Mapping[str, str],
    load: Callable[[str], TextFile | Grid],
    no_junctions: str,
    suffix: str,
    reading: Reading,
) -> None:
    """Fill the draft from files or sheets. `places` has each one's name in messages, by its key."""
    for key, kind in TABLES.items():
        if key in places:
            with reading.collecting_errors():
                _read_elements(_element_table(load(key), kind, reading), key, draft, reading)
    if "junctions" not in places:
        reading.complete = False
        reading.problems.append(f"{no_junctions}. Add it, with a column 'name'.")
    _report_unknown_tables(places, suffix, reading)
    if DECISIONS in places and reading.wants(DECISIONS, places[DECISIONS]):
        with reading.collecting_errors():
            draft.decisions = read_decision_table(load(DECISIONS), reading)
    of_units = {key: places[key] for key in UNIT_TABLES if key in places}
    if of_units and reading.wants("maps", listed(of_units.values())):
        with reading.collecting_errors():
            read_unit_tables(of_units, load, draft, reading)
    if TAGS in places:
        with reading.collecting_errors():
            take_tags(read_tag_table(load(TAGS)), draft, reading)
    if "series" in places:
        with reading.collecting_errors():
            table = read_timed_table(load("series"), reading)
            apply_series(table, draft, reading, sets_horizon=False)


def _element_table(file: TextFile | Grid, kind: type[Element], reading: Reading) -> Table:
    wanted = "a column 'name'"
    try:
        table = read_table(file, ["name"], wanted)
    except NoHeader:
        table = read_table(file, name_titles(kind), wanted)
    at = table.columns.index(name_column(table, kind))
    table = with_row_of_units(table, lambda cells: not cells[at])
    if not kind.junction_fields:
        return table
    # A customer may be called Total, but then it is somewhere.
    places = [c for c in table.columns if is_place(c.header, kind)]
    labels = [
        "" if any(column.cells[index] for column in places) else name
        for index, name in enumerate(table.columns[at].cells)
    ]
    return without_totals(table, labels, reading) if places else table


def _read_elements(table: Table, key: str, draft: Draft, reading: Reading) -> None:
    """An entry for each row of a table of one kind of element."""
    if len(table.row_numbers) > MAX_ELEMENTS:
        raise InputError(too_many_elements(table.name))
    kind = TABLES[key]
    matched = match_columns(table, kind, reading)
    fields = matched.fields
    if absent := [name for name in ("name", *kind.junction_fields) if name not in fields]:
        raise InputError(*(f"{table.name}: no column {name!r}. Add it." for name in absent))
    values, unused = _values(table, kind, fields, Gas(**draft.gas), reading)
    for quantity in quantities(kind):
        if quantity.required and not quantity.may_vary and quantity.name not in values:
            title = f"{quantity.label} [{quantity.unit}]" if quantity.unit else quantity.label
            reading.problems.append(f"{table.name}: no column {title!r}. Add it.")
            values[quantity.name] = [math.nan] * len(table.row_numbers)
    names = values.pop("name")
    if own := [column for column in table.columns if column in (*matched.own, *unused)]:
        headers = ", ".join(quoted(column.header.text) for column in own)
        reading.warnings.append(
            f"{table.name}: these columns are taken as your own, and are not used: {headers}."
        )
    for column in (*own, *table.notes):
        kept, header = draft.own_columns.setdefault(key, {}), column.header.text
        header += " (2)" * (header in kept)
        kept[header] = {name: text for name, text in zip(names, column.texts, strict=True) if text}
    draft.entries += [
        Entry(
            kind,
            name,
            table.place(index),
            {field: cells[index] for field, cells in values.items() if cells[index] is not None},
        )
        for index, name in enumerate(names)
    ]


def _values(
    table: Table, kind: type[Element], fields: Fields, gas: Gas, reading: Reading
) -> tuple[dict[str, list[Any]], list[Column]]:
    """Each field's values by its name, and the columns that turn out to give none."""
    given = {fields[q.label][0]: q for q in quantities(kind) if q.label in fields}
    units = {c: table.field_unit(*fields[q.label], q, gas, reading) for c, q in given.items()}
    values: dict[str, list[Any]] = {
        given[column].name: numbers for column, numbers in table.numbers(units, reading).items()
    }
    values |= {name: fields[name][0].texts for name in ("name", *kind.junction_fields)}
    for name in choices(kind).keys() & fields.keys():
        words = {key_of(word): word for word in choices(kind)[name]}
        cells = [
            "" if is_missing(c) and key_of(c) not in words else c for c in fields[name][0].cells
        ]
        values[name] = [words.get(key_of(cell), cell) or None for cell in cells]
    unused = [label for label in (OUTER, NPS, DN, WALL, LATITUDE, LONGITUDE) if label in fields]
    diameters = inner_diameters(table, fields, values.get("diameter_m"), reading)
    if diameters is not None and diameters is not values.get("diameter_m"):
        values["diameter_m"], unused = diameters, []
    if unused == [LATITUDE, LONGITUDE] and not {"x", "y"} & fields.keys():
        values, unused = values | coordinates(table, fields, reading), []
    return values, [fields[label][0] for label in unused]


def _report_unknown_tables(places: Mapping[str, str], suffix: str, reading: Reading) -> None:
    """Refuse what looks like a missing table under a wrong name, and warn of the rest."""
    missing = [key for key in _KEYS if key not in (*places, TAGS, *UNIT_TABLES)]
    unread = []
    for key, place in places.items():
        if key in _KEYS or is_for_people(key):
            continue
        stem = key_of(key.partition(".")[0])
        if near := difflib.get_close_matches(stem, missing, n=1, cutoff=0.75):
            reading.complete = False
            reading.problems.append(
                f"{place}: not a table of a case. Did you mean '{near[0]}{suffix}'? "
                "Save it under that name, or move it away."
            )
        else:
            unread.append(place)
    if unread:
        advice = " Keep scenarios and other tables in a subfolder." if suffix else ""
        words = f"{listed(unread)}: not part of the case, so not read."
        reading.warnings.append(words + advice)
        reading.omitted.append(f"{listed(unread)} was not read")
        reading.clues.append(f"{words} A case's tables are called {', '.join(_KEYS)}.")
