"""From matgas rows to elements, saying by name whatever the model cannot honour."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from linepack._formats.draft import Draft, Entry
from linepack._formats.matgas.long_series import Series, read_long_series
from linepack._formats.matgas.records import Record, identifier, numeric_columns, read_records
from linepack._formats.matgas.schema import (
    DESCRIPTIVE_TABLES,
    FILL,
    NO_LIMIT,
    REVERSE_FLOWS,
    SCHEMAS,
    element_name,
)
from linepack._formats.matgas.settings import Settings, read_settings
from linepack._formats.matgas.syntax import Script, parse
from linepack._formats.series.clocks import align
from linepack._input.reading import Reading, TextFile, quoted
from linepack._model.elements import Source
from linepack._model.profile import Profile, Varying, peak, sample
from linepack._tables.table import Table
from linepack._wording import listed

_WHILE_OUT = {"compressor": "lets gas pass forwards uncompressed", "pipe": "shut at both ends"}
_INJECTION_LIMITS = {"injection_min": -math.inf, "injection_max": math.inf}
_LEAST_RATES = ("flow_injection_rate_min", "flow_withdrawal_rate_min")


def read_matgas(file: TextFile, series_tables: Sequence[Table], reading: Reading) -> Draft:
    script = parse(file, reading)
    settings = read_settings(script, reading)
    name = script.settings["mgc.name"].text if "mgc.name" in script.settings else script.name
    draft = Draft(file.name, name or PurePath(file.name).stem, dict(settings.gas))
    draft.options["economic_weight"] = settings.economic_weighting
    has_storage = not _leave_out_storage(script, reading)
    every_record = read_records(script, settings.scales, reading)
    records = _in_service(every_record, file.name, reading)
    supplies = _supplies(records)
    for series_table in series_tables:
        with reading.collecting_errors():
            found, span_s, first = read_long_series(
                series_table, draft, settings.series_scales, reading
            )
            draft.horizon_s = span_s
            if first and span_s:
                is_free = draft.clock_s is None
                align(draft, first, (), reading, may_set=is_free, may_shift=False)
            found = [each for each in found if has_storage or each.table != "storage"]
            _apply(found, every_record, supplies, series_table.name, reading)

    held = {record.id: record for record in records if record.numbers.get("junction_type") == 1}
    given = [each for each in records if not _feeds(each, supplies)]
    draft.entries = [_entry(record, settings) for record in given]
    draft.entries += [_source(junction, supplies[name]) for name, junction in held.items()]
    if (
        not held
        and reading.complete
        and all(each.table not in ("receipt", "storage") for each in given)
    ):
        reading.complete = False
        reading.problems.append(
            f"{file.name}: no junction holds its pressure, and there is no receipt. "
            "Set junction_type to 1 where gas enters, and give its p_nominal."
        )
    reading.warnings += [
        f"{file.name}: {warning}" for warning in _approximations(given, supplies, settings)
    ]
    if unneeded := _unneeded(script, settings, given):
        reading.warnings.append(f"{file.name}: not needed, so not used: {'; '.join(unneeded)}.")
    if not series_tables:
        reading.omitted.append(f"{file.name} has no series")
    return draft


def _leave_out_storage(script: Script, reading: Reading) -> bool:
    """Take the table out unread if the user asks, as older files have other columns in it."""
    if is_asked := "storage" in map(str.casefold, reading.without):
        script.matrices.pop("mgc.storage_data", None)
        table = script.matrices.pop("mgc.storage", None)
        for line, cells in table.rows if table else ():
            place = table.declared.index("id") if table and "id" in table.declared else 0
            name = identifier("".join(cells[place : place + 1]))
            reading.refuse("storage", f"storage {name}", script.place(line))
    return is_asked


def _unneeded(script: Script, settings: Settings, records: list[Record]) -> list[str]:
    """What only describes the network, or is for GasModels alone."""
    columns: dict[str, dict[str, None]] = {}
    # These two come before `lat` and `lon`, so files fill them in even with nothing to say.
    is_one_line = len({each.descriptive.get("pipeline_name") for each in records} - {None}) < 2
    for record in records:
        for column, text in record.descriptive.items():
            is_filler = {"pipeline_name": is_one_line, "edi_id": text == record.id}
            if not is_filler.get(column):
                columns.setdefault(record.table, {})[column] = None
    tables = [f"mgc.{name}" for name in DESCRIPTIVE_TABLES if f"mgc.{name}" in script.matrices]
    groups = [", ".join([*settings.unneeded, *tables])]
    groups += [f"{', '.join(names)} of {table}" for table, names in columns.items()]
    return list(filter(None, groups))


def _in_service(records: list[Record], file_name: str, reading: Reading) -> list[Record]:
    closed = {
        each.id for each in records if each.table == "junction" and each.numbers.get("status") == 0
    }
    active, idle, cut_off = [], [], []
    for record in records:
        if record.numbers.get("status") == 0 and record.table != "valve":  # That one is closed.
            idle.append(record)
        elif closed.intersection(record.junctions.values()):
            cut_off.append(record)
        else:
            active.append(record)
    for left_out, why in ((idle, "status 0"), (cut_off, "at a junction with status 0")):
        if left_out:
            reading.warnings.append(f"{file_name}: left out ({why}): {_named(left_out)}.")
            reading.omitted.append(f"the case is without {_named(left_out)}")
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
        elif _is_outage(series, record):
            record.numbers["in_service"] = series.value
            reading.warnings.append(
                f"{series.origin}: while its status is 0, {record.label} is out of service, and "
                f"{_WHILE_OUT[record.table]}."
            )
        elif series.parameter not in known:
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


def _is_outage(series: Series, record: Record) -> bool:
    is_status = series.table in _WHILE_OUT and series.parameter == "status"
    return is_status and record.numbers.get("status") != 0 and series.value != 1


def _varying_columns(record: Record, supplies: dict[str, list[Record]]) -> Iterable[str]:
    """The columns of this row that reach the model, which then judges whether they may vary."""
    if _feeds(record, supplies):
        return [*_INJECTION_LIMITS, "offer_price"]
    is_held = record.numbers.get("junction_type") == 1
    return [*_fields(record), *(["p_nominal"] if is_held else [])]


def _fields(record: Record) -> dict[str, str]:
    known = SCHEMAS[record.table]
    outage = {"in_service": "in_service"} if "in_service" in record.numbers else {}
    market = known.market if record.numbers.get("is_dispatchable") == 1 else {}
    return known.fields | market | outage


def _entry(record: Record, settings: Settings) -> Entry:
    known = SCHEMAS[record.table]
    values: dict[str, Any] = dict(record.junctions)
    for column, field in _fields(record).items():
        if column in record.numbers:
            values[field] = record.numbers[column]
    for field in known.market.values():
        # These have no infinite default, so "no limit" stays the huge number that files write.
        if values.get(field) in (math.inf, -math.inf):
            values[field] = math.copysign(NO_LIMIT, values[field])
    if record.numbers.get("is_bidirectional") == 0:
        values["flow_min_kg_s"] = _not_negative(values.get("flow_min_kg_s", 0.0))
    if record.table == "compressor" and not _cannot_turn(record):
        values["reverse_flow"] = REVERSE_FLOWS.get(
            record.numbers.get("directionality", 0), "bypass"
        )
    if record.table == "storage":
        values = _store(record, values, settings)
    return Entry(known.kind, element_name(record.table, record.id), record.origin, values)


def _not_negative(flow: Varying) -> Varying:
    if isinstance(flow, Profile):
        return Profile(flow.times_s, np.maximum(flow.values, 0), origin=flow.origin)
    return max(flow, 0.0)


def _store(record: Record, values: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A column has no blank, so 0 says that there is no well, or no reservoir pressure."""
    values = {
        field: value
        for field, value in values.items()
        if value != 0 or not field.startswith(("well_", "reservoir_"))
    }
    if FILL in record.numbers and "inventory_max_kg" in values:
        inventory = peak(record.numbers[FILL]) * peak(values["inventory_max_kg"])
        base = peak(values.get("inventory_min_kg", 0.0))
        values["inventory_kg"] = base if math.isclose(inventory, base) else inventory
    # GasModels lets the inventory end anywhere, and charges nothing for the gas.
    return values | ({"price_per_kg": 0.0} if settings.economic_weighting else {})


def _cannot_turn(station: Record) -> bool:
    """To compress in reverse, a station's ratio has to pass through 1."""
    numbers = station.numbers
    return numbers.get("directionality", 0) == 0 and peak(numbers.get("c_ratio_min", 1.0)) > 1


def _source(junction: Record, receipts: list[Record]) -> Entry:
    values: dict[str, Any] = {"junction": junction.id}
    if "p_nominal" in junction.numbers:
        values["pressure_pa"] = junction.numbers["p_nominal"]
    for column, unlimited in _INJECTION_LIMITS.items():
        if receipts:
            limits = [receipt.numbers.get(column, unlimited) for receipt in receipts]
            values[f"{column}_kg_s"] = _total(limits)
    if len(prices := _offers(receipts)) == 1:
        values["offer_price_per_kg"] = prices.pop()
    return Entry(Source, junction.id, junction.origin, values)


def _offers(receipts: Iterable[Record]) -> set[Varying]:
    return {each.numbers["offer_price"] for each in receipts if "offer_price" in each.numbers}


def _total(terms: Sequence[Varying]) -> Varying:
    profiles = [term for term in terms if isinstance(term, Profile)]
    constant = sum(term for term in terms if not isinstance(term, Profile))
    if not profiles or not math.isfinite(constant):
        return constant
    times = np.unique(np.concatenate([profile.times_s for profile in profiles]))
    total = constant + np.sum([sample(profile, times) for profile in profiles], axis=0)
    return Profile(times, total, origin=profiles[0].origin)


def _approximations(
    records: list[Record], supplies: dict[str, list[Record]], settings: Settings
) -> list[str]:
    """Where the case is not quite the problem that the file poses."""
    stations = [record for record in records if record.table == "compressor"]
    costs_differ = len({each.numbers.get("operating_cost") for each in stations}) > 1
    affected = {
        "a c_ratio_min above 1 rules out compression in reverse, so that flow passes freely at": [
            each for each in stations if _cannot_turn(each)
        ],
        "a regulator lets gas through one way only, despite the flow_min of": [
            each
            for each in records
            if each.table == "regulator" and peak(each.numbers.get("flow_min", 0.0)) < 0
        ],
        "a store may stand still, as in GasModels, despite the least rates of": [
            each
            for each in records
            if any(peak(each.numbers.get(column, 0.0)) > 0 for column in _LEAST_RATES)
        ],
        "there is no dispatchable receipt to limit the flow that holds the pressure at": [
            each for each in records if each.table == "junction" and supplies.get(each.id) == []
        ],
        "the receipts of a source are one, so their differing prices are not used at": [
            each
            for each in records
            if each.table == "junction" and len(_offers(supplies.get(each.id, []))) > 1
        ],
        "energy is priced by drive, if at all, so operating_cost is not used for": stations
        * costs_differ,
        "per-unit power_max is multiplied by base_flow, as GasModels does, for": [
            each
            for each in stations
            if settings.is_per_unit and each.numbers.get("power_max", math.inf) != math.inf
        ],
    }
    return [f"{what} {_named(rows)}." for what, rows in affected.items() if rows]


def _named(records: Iterable[Record]) -> str:
    """For example: "pipe 3, 7; compressor 2"."""
    ids: dict[str, list[str]] = {}
    for record in records:
        ids.setdefault(record.table, []).append(record.id)
    return "; ".join(f"{table} {listed(names, 12)}" for table, names in ids.items())
