"""The tables of stations' units: the units, their maps, their drives, and their configurations."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._input.reading import Reading, TextFile, quoted
from linepack._model.compressor_units import CompressorUnit, Points, first_fault, unknown_unit
from linepack._model.elements import Compressor
from linepack._model.fields import Dimension, quantities
from linepack._tables.table import Column, Grid, read_table
from linepack._tables.units_and_totals import with_row_of_units
from linepack._wording import did_you_mean, listed

UNITS, MAPS, DRIVES, CONFIGURATIONS = UNIT_TABLES = tuple(
    f"compressor_{each}" for each in ("units", "maps", "drives", "configurations")
)
_FIELDS = {each.label: each for each in quantities(CompressorUnit)}
# Each table's columns, with None for those of text; and how many, from the first, need a value.
COLUMNS: dict[str, tuple[dict[str, Dimension | None], int]] = {
    UNITS: (
        dict.fromkeys(("compressor", "name", "map", "drive", "recycle"))
        | {label: each.dimension for label, each in _FIELDS.items()},
        2,
    ),
    MAPS: (
        {
            "map": None,
            "speed": "rotation",
            "flow": "volume flow",
            "head": "head",
            "efficiency": "number",
        },
        5,
    ),
    DRIVES: (
        {
            "drive": None,
            "power": "power",
            "fuel": "heat input",
            "speed": "rotation",
            "power_max": "power",
        },
        1,
    ),
    CONFIGURATIONS: (
        dict.fromkeys(("compressor", "configuration", "unit")) | {"stage": "number"},
        3,
    ),
}
# For each of a unit's curves: its table, and the columns of a point.
_CURVES = {
    "map": (MAPS, ("speed", "flow", "head", "efficiency")),
    "fuel_curve": (DRIVES, ("power", "fuel")),
    "power_curve": (DRIVES, ("speed", "power_max")),
}
_NAMED_BY = {MAPS: "map", DRIVES: "drive"}

# A row's cells that are not blank, by their columns; and its "place".
Row = dict[str, Any]


def read_unit_tables(
    keys: Iterable[str], load: Callable[[str], TextFile | Grid], draft: Draft, reading: Reading
) -> None:
    count, tables = len(reading.problems), defaultdict[str, list[Row]](list)
    tables |= {key: _rows(key, load(key), reading) for key in keys}
    stations = {each.name: each.values for each in draft.entries if each.kind is Compressor}
    for row in (*tables[UNITS], *tables[CONFIGURATIONS]):
        _require_known(row, "compressor", stations, "compressors", reading)
    if len(reading.problems) > count:
        return
    curves = {curve: _curves(curve, tables[key], reading) for curve, (key, _) in _CURVES.items()}
    for key, title in _NAMED_BY.items():
        known = {row[title]: row["place"] for row in reversed(tables[key])}
        for row in tables[UNITS]:
            _require_known(row, title, known, key, reading)
        if unused := sorted(known.keys() - {row.get(title) for row in tables[UNITS]}):
            reading.warnings.append(
                f"{known[unused[0]]}: no unit has the {title} {listed(unused)}."
            )
    units, ways = defaultdict[str, list[CompressorUnit]](list), _configurations(tables, reading)
    for row in tables[UNITS] if len(reading.problems) == count else ():
        fields = {each.name: row[label] for label, each in _FIELDS.items() if label in row}
        for curve, (key, _) in _CURVES.items():
            fields[curve] = curves[curve].get(row.get(_NAMED_BY[key], ""), ())
        fields["recycle"] = row.get("recycle", "yes").casefold()
        units[row["compressor"]].append(CompressorUnit(row["name"], origin=row["place"], **fields))
    for name, own in units.items():
        stations[name] |= {"units": own, "configurations": ways.get(name, ())}


def _rows(key: str, file: TextFile | Grid, reading: Reading) -> list[Row]:
    wanted, needed = COLUMNS[key]
    first, *_ = required = list(wanted)[:needed]
    table = read_table(file, [first], f"a column {first!r}")
    at = next((n for n, each in enumerate(table.columns) if each.header.key == first), 0)
    table = with_row_of_units(table, lambda cells: not cells[at])
    found, problems = dict[str, Column](), []
    for column in table.columns:
        fitting = [label for label in wanted if column.header.unit_as(label) is not None]
        label = max(fitting, key=len, default="")
        if not label or found.setdefault(label, column) is not column:
            problems.append(
                f"{table.column_place(column)}: this table has no such field, or has it twice."
                f"{reading.hint(column.header.key, wanted)} The fields are: "
                f"{', '.join(wanted)}, note."
            )
    problems += [f"{table.name}: no column {e!r}. Add it." for e in required if e not in found]
    if problems:
        raise InputError(*problems)
    units = {
        column: table.unit(column, column.header.unit_as(label) or "", dimension, reading)
        for label, column in found.items()
        if (dimension := wanted[label])
    }
    numbers, rows = table.numbers(units, reading), []
    for index in range(len(table.row_numbers)):
        row: Row = {
            label: numbers[column][index] if column in numbers else column.texts[index]
            for label, column in found.items()
        }
        row = {label: value for label, value in row.items() if value not in (None, "")}
        rows.append({**row, "place": table.place(index)})
        if blank := [label for label in required if label not in row]:
            reading.problems.append(f"{table.place(index)}: no {listed(blank)}. Give a value.")
    return rows


def _require_known(
    row: Row, title: str, known: Mapping[str, Any], table: str, reading: Reading
) -> None:
    if title in row and row[title] not in known:
        reading.problems.append(
            f"{row['place']}: the {title} {quoted(row[title])} is not in {table}."
            f"{did_you_mean(row[title], known)} Correct the name or add it there."
        )


def _curves(curve: str, rows: Sequence[Row], reading: Reading) -> dict[str, Points]:
    (key, labels), by_name = _CURVES[curve], defaultdict[str, list[Row]](list)
    for row in rows:
        if any(label in row for label in labels):
            by_name[row[_NAMED_BY[key]]].append(row)
    curves: dict[str, Points] = {}
    for name, own in by_name.items():
        curves[name] = [[row.get(label, math.nan) for label in labels] for row in own]
        if fault := first_fault(curve, curves[name]):
            reading.problems.append(
                f"{own[fault[0]]['place']}: the {curve.replace('_', ' ')} {quoted(name)} "
                f"({', '.join(labels)}): {fault[1]}. Correct it."
            )
    return curves


def _configurations(
    tables: Mapping[str, list[Row]], reading: Reading
) -> dict[str, list[list[list[str]]]]:
    stages: dict[tuple[str, str], dict[float, list[str]]] = {}
    for row in tables[CONFIGURATIONS]:
        known = [each["name"] for each in tables[UNITS] if each["compressor"] == row["compressor"]]
        if row["unit"] not in known:
            reading.problems.append(f"{row['place']}: {unknown_unit(row['unit'], known)}")
        own = stages.setdefault((row["compressor"], row["configuration"]), {})
        own.setdefault(row.get("stage", 1.0), []).append(row["unit"])
    ways: dict[str, list[list[list[str]]]] = {}
    for (station, _), own in stages.items():
        ways.setdefault(station, []).append([own[number] for number in sorted(own)])
    return ways


def unit_rows(stations: Sequence[Compressor]) -> dict[str, list[Row]]:
    """For writing. Units that are alike share a map or a drive, which is named by its number."""
    tables: dict[str, list[Row]] = {key: [] for key in UNIT_TABLES}
    names: dict[str, dict[object, str]] = {key: {} for key in _NAMED_BY}
    for station in stations:
        for unit in station.units:
            row: Row = {"compressor": station.name, "name": unit.name, "recycle": unit.recycle}
            given = ((label, getattr(unit, each.name)) for label, each in _FIELDS.items())
            row |= {label: value for label, value in given if value != _FIELDS[label].default}
            for key, title in _NAMED_BY.items():
                curves = tuple((e[1], getattr(unit, n)) for n, e in _CURVES.items() if e[0] == key)
                points = [dict(zip(labels, p, strict=True)) for labels, own in curves for p in own]
                if points and curves not in names[key]:
                    names[key][curves] = f"{title} {len(names[key]) + 1}"
                    tables[key] += [{title: names[key][curves], **each} for each in points]
                row |= {title: names[key][curves]} if points else {}
            tables[UNITS].append(row)
        tables[CONFIGURATIONS] += [
            {"compressor": station.name, "configuration": str(way), "unit": name, "stage": stage}
            for way, stages in enumerate(station.configurations, 1)
            for stage, members in enumerate(stages, 1)
            for name in members
        ]
    return tables
