"""From matgas rows to elements, saying by name whatever the model cannot honour."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from linepack._formats.draft import Draft, Entry
from linepack._formats.matgas.long_series import Series, read_long_series
from linepack._formats.matgas.records import Record, numeric_columns, read_records
from linepack._formats.matgas.schema import SCHEMAS, element_name
from linepack._formats.matgas.settings import Settings, read_settings
from linepack._formats.matgas.syntax import parse
from linepack._formats.reading import Reading, TextFile, listed, quoted
from linepack._formats.table import Table
from linepack._model.elements import Source
from linepack._model.profile import Profile, Varying, sample

_PRICES = ("bid_price", "offer_price")
_INJECTION_LIMITS = {"injection_min": -math.inf, "injection_max": math.inf}


def read_matgas(file: TextFile, series_tables: Sequence[Table], reading: Reading) -> Draft:
    script = parse(file, reading)
    settings = read_settings(script, reading)
    name = script.settings["mgc.name"].text if "mgc.name" in script.settings else script.name
    draft = Draft(file.name, name or PurePath(file.name).stem, dict(settings.gas))
    every_record = read_records(script, settings.scales, reading)
    records = _in_service(every_record, file.name, reading)
    supplies = _supplies(records)
    for series_table in series_tables:
        with reading.carrying_on():
            found, draft.horizon_s = read_long_series(series_table, settings.series_scales, reading)
            _apply(found, every_record, supplies, series_table.name, reading)

    _refuse_what_changes_the_physics(records, reading)
    held = {record.id: record for record in records if record.numbers.get("junction_type") == 1}
    given = [each for each in records if SCHEMAS[each.table].kind and not _feeds(each, supplies)]
    draft.entries = [_entry(record) for record in given]
    draft.entries += [_source(junction, supplies[name]) for name, junction in held.items()]
    if not held and reading.complete:
        reading.complete = False
        reading.problems.append(
            f"{file.name}: no junction holds its pressure. "
            "Set junction_type to 1 where gas enters, and give its p_nominal."
        )
    reading.warnings += [
        f"{file.name}: {warning}" for warning in _departures(given, supplies, settings)
    ]
    return draft


def _in_service(records: list[Record], file_name: str, reading: Reading) -> list[Record]:
    closed = {
        each.id for each in records if each.table == "junction" and each.numbers.get("status") == 0
    }
    active, idle, cut_off = [], [], []
    for record in records:
        if record.numbers.get("status") == 0:
            idle.append(record)
        elif closed.intersection(record.junctions.values()):
            cut_off.append(record)
        else:
            active.append(record)
    for left_out, why in ((idle, "status 0"), (cut_off, "at a junction with status 0")):
        if left_out:
            reading.warnings.append(f"{file_name}: left out ({why}): {_named(left_out)}.")
    return active


def _supplies(records: list[Record]) -> dict[str, list[Record]]:
    """The dispatchable receipts at each junction that holds its pressure: they are its source."""
    supplies: dict[str, list[Record]] = {
        record.id: [] for record in records if record.numbers.get("junction_type") == 1
    }
    for record in records:
        if record.table == "receipt" and record.numbers.get("is_dispatchable") == 1:
            supplies.get(record.junctions["junction"], []).append(record)
    return supplies


def _feeds(record: Record, supplies: dict[str, list[Record]]) -> bool:
    return record.table == "receipt" and record in supplies.get(record.junctions["junction"], [])


def _apply(
    found: list[Series],
    records: list[Record],
    supplies: dict[str, list[Record]],
    file_name: str,
    reading: Reading,
) -> None:
    by_label = {(record.table, record.id): record for record in records}
    unused: dict[str, list[Record]] = {}
    for series in found:
        record = by_label.get((series.table, series.id))
        if record is None:
            if reading.complete:
                reading.problems.append(
                    f"{series.origin}: the network has no {quoted(f'{series.table} {series.id}')}."
                    f"{'' if series.table in SCHEMAS else reading.hint(series.table, SCHEMAS)} "
                    "Correct or remove the rows of this series."
                )
            continue
        known = [*SCHEMAS[record.table].order, *numeric_columns(record.table)]
        if series.parameter in _varying_columns(record, supplies):
            record.numbers[series.parameter] = series.value
        elif series.parameter not in known and SCHEMAS[record.table].kind:
            reading.problems.append(
                f"{series.origin}: a {record.table} has no parameter {quoted(series.parameter)}."
                f"{reading.hint(series.parameter, known)} Use a column name of mgc.{record.table}."
            )
        elif series.parameter in ("status", "junction_type", "directionality", "elevation"):
            levels = series.value.values if isinstance(series.value, Profile) else [series.value]
            if set(levels) != {record.numbers.get(series.parameter)}:
                reading.problems.append(
                    f"{series.origin}: a series cannot change the {series.parameter} of "
                    f"{record.label}. Set it in the network's file and remove these rows."
                )
        else:
            unused.setdefault(series.parameter, []).append(record)
    reading.warnings += [
        f"{file_name}: the series of {parameter} has no effect on {_named(affected)}."
        for parameter, affected in unused.items()
    ]


def _varying_columns(record: Record, supplies: dict[str, list[Record]]) -> Iterable[str]:
    """The columns of this row that reach the model, which then judges whether they may vary."""
    if _feeds(record, supplies):
        return _INJECTION_LIMITS
    is_held = record.numbers.get("junction_type") == 1
    return [*SCHEMAS[record.table].fields, *(["p_nominal"] if is_held else [])]


def _entry(record: Record) -> Entry:
    known = SCHEMAS[record.table]
    assert known.kind is not None
    values: dict[str, Any] = dict(record.junctions)
    for column, field in known.fields.items():
        if column in record.numbers:
            values[field] = record.numbers[column]
    if record.numbers.get("directionality") == 1:
        values["reverse_flow"] = "blocked"
    return Entry(known.kind, element_name(record.table, record.id), record.origin, values)


def _source(junction: Record, receipts: list[Record]) -> Entry:
    values: dict[str, Any] = {"junction": junction.id}
    if "p_nominal" in junction.numbers:
        values["pressure_pa"] = junction.numbers["p_nominal"]
    for column, unlimited in _INJECTION_LIMITS.items():
        if receipts:
            limits = [receipt.numbers.get(column, unlimited) for receipt in receipts]
            values[f"{column}_kg_s"] = _total(limits)
    return Entry(Source, junction.id, junction.origin, values)


def _total(terms: Sequence[Varying]) -> Varying:
    profiles = [term for term in terms if isinstance(term, Profile)]
    constant = sum(term for term in terms if not isinstance(term, Profile))
    if not profiles or not math.isfinite(constant):
        return constant
    times = np.unique(np.concatenate([profile.times_s for profile in profiles]))
    total = constant + np.sum([sample(profile, times) for profile in profiles], axis=0)
    return Profile(times, total, origin=profiles[0].origin)


def _refuse_what_changes_the_physics(records: list[Record], reading: Reading) -> None:
    for table, known in SCHEMAS.items():
        if known.kind is None and (rows := [each for each in records if each.table == table]):
            reading.complete = False
            reading.problems.append(
                f"{rows[0].origin}: Linepack does not model {_named(rows)}. To go on without, "
                f"set their status to 0 or remove mgc.{table}."
            )
    junctions = [record for record in records if record.table == "junction"]
    if len({record.numbers.get("elevation", 0.0) for record in junctions}) > 1:
        raised = [record for record in junctions if record.numbers.get("elevation")]
        reading.problems.append(
            f"{raised[0].origin}: Linepack does not model the elevation of {_named(raised)}. "
            "To go on with flat ground, remove the column elevation (see mgc.junction_data)."
        )


def _departures(
    records: list[Record], supplies: dict[str, list[Record]], settings: Settings
) -> list[str]:
    """Where the case is not quite the problem that the file poses."""
    stations = [record for record in records if record.table == "compressor"]
    every = [*records, *(receipt for receipts in supplies.values() for receipt in receipts)]
    dispatchable = [each for each in every if each.numbers.get("is_dispatchable") == 1]
    costs_differ = len({each.numbers.get("operating_cost") for each in stations}) > 1
    affected = {
        "compression in reverse is not modelled, so reverse flow passes uncompressed at": [
            each for each in stations if each.numbers.get("directionality", 0) == 0
        ],
        "one-way pipes are not modelled, so gas may flow either way in": [
            each for each in records if each.numbers.get("is_bidirectional") == 0
        ],
        "dispatch is not modelled, so the flow is fixed at its nominal for": [
            each for each in records if each.numbers.get("is_dispatchable") == 1
        ],
        "there is no dispatchable receipt to limit the flow that holds the pressure at": [
            each for each in records if each.table == "junction" and supplies.get(each.id) == []
        ],
        "the aim is least energy, so prices are not used for": [
            each for each in dispatchable if any(each.numbers.get(price) for price in _PRICES)
        ],
        "the aim is least energy, so operating_cost is not used for": stations * costs_differ,
        "per-unit power_max is multiplied by base_flow, as GasModels does, for": [
            each
            for each in stations
            if settings.is_per_unit and each.numbers.get("power_max", math.inf) != math.inf
        ],
    }
    warnings = [f"{what} {_named(rows)}." for what, rows in affected.items() if rows]
    if settings.economic_weighting:
        warnings.append("the aim is least energy, so mgc.economic_weighting is not used.")
    return warnings


def _named(records: Iterable[Record]) -> str:
    """For example: "pipe 3, 7; compressor 2"."""
    ids: dict[str, list[str]] = {}
    for record in records:
        ids.setdefault(record.table, []).append(record.id)
    return "; ".join(f"{table} {listed(names, 12)}" for table, names in ids.items())
