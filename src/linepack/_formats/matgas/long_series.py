"""matgas time series: a row for each time, component and parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._formats.matgas.records import identifier
from linepack._formats.matgas.schema import SCHEMAS, USUAL_TEMPERATURE_K, element_name, measure_of
from linepack._formats.series.clocks import align
from linepack._formats.series.columns import as_value
from linepack._formats.series.periods import closing_time, even_step, set_horizon
from linepack._input.reading import Reading, quoted
from linepack._model.elements import Element, Source
from linepack._model.gas import Gas, molar_mass
from linepack._model.profile import Profile, Varying
from linepack._tables.table import Column, Table, key_of
from linepack._time import times as timing
from linepack._time.time_column import time_column
from linepack._units.customary import customary_scales, customary_warning
from linepack._units.units import Unit
from linepack._wording import did_you_mean

_KEY_TITLES = ("component_type", "component_id", "parameter")
# Whether each is US customary.
_UNIT_SYSTEMS = {"english": True, "usc": True, "si": False}


@dataclass(frozen=True)
class Series:
    """One parameter of one component in time. `origin` is its first row."""

    table: str
    id: str
    parameter: str
    value: Varying
    origin: str


def is_long_series(table: Table) -> bool:
    return any(each.header.key in _KEY_TITLES and not each.header.unit for each in table.columns)


def _is_customary(table: Table) -> bool | None:
    """What a line `#english` or `#si` above the header says of the units, if there is one."""
    words = [key_of(line.lstrip("#")) for line in table.preamble if line.startswith("#")]
    for word in words:
        if word not in _UNIT_SYSTEMS and (hint := did_you_mean(word, _UNIT_SYSTEMS)):
            raise InputError(f"{table.name}: unknown units #{word}.{hint} Write #english or #si.")
    stated = {_UNIT_SYSTEMS[word] for word in words if word in _UNIT_SYSTEMS}
    if len(stated) > 1:
        raise InputError(f"{table.name}: it says both #english and #si. Keep one of them.")
    return stated.pop() if stated else None


def _scales(
    table: Table, draft: Draft, otherwise: Mapping[str, float], reading: Reading
) -> Mapping[str, float]:
    if (customary := _is_customary(table)) is None or (customary and otherwise):
        return otherwise
    if not customary:
        return {}
    if not (mass := molar_mass(Gas(**draft.gas))):
        raise InputError(
            f"{table.name}: its flows are in MMSCFD, and the gas has no molar mass to turn them "
            "into kg/s. Give one, as with mgc.gas_specific_gravity."
        )
    temperature = draft.gas.get("standard_temperature_k") or draft.gas.get("temperature_k")
    temperature = temperature or USUAL_TEMPERATURE_K
    scales = customary_scales(mass, temperature)
    reading.warnings.append(customary_warning(table.name, scales, temperature))
    return scales


def read_long_series(
    table: Table, draft: Draft, scales: Mapping[str, float], reading: Reading
) -> tuple[list[Series], float | None, timing.First | None]:
    """Each series in SI; the span of them all, or None if they have but one time; and its start.

    The `scales` are for a table that does not state its units.
    """
    scales = _scales(table, draft, scales, reading)
    columns = _columns(table, reading)
    keys = list(zip(*(columns[title].texts for title in _KEY_TITLES), strict=True))
    when, numbers = timing.read_instants(table, {columns["value"]: Unit("")}, reading, series=keys)
    values, start = numbers[columns["value"]], min(when.starts)
    times = [time - start for time in when.starts]
    distinct_times, span_s = len(set(times)), max(times)
    closing = None
    if distinct_times > 2 and even_step(rising := sorted(set(times))):
        by_the_clock = span_s + when.clock_change_s
        closing = closing_time(rising, by_the_clock, None, may_set_horizon=True)

    as_written: dict[tuple[str, ...], list[int]] = {}
    for index, key in enumerate(keys):
        as_written.setdefault(key, []).append(index)
    rows: dict[tuple[str, str, str], list[int]] = {}
    for (kind, name, parameter), indices in as_written.items():
        rows.setdefault((key_of(kind), identifier(name), key_of(parameter)), []).extend(indices)

    found, short = [], []
    for (kind, name, parameter), indices in rows.items():
        profile = timing.profile_of_rows(table, indices, times, values, reading)
        if profile and (scale := scales.get(measure_of(parameter) or "")):
            points = zip(profile.times_s, (value * scale for value in profile.values), strict=True)
            profile = timing.profile_of(points, profile.origin)
        if profile and (profile.times_s[0], profile.times_s[-1]) != (0, span_s):
            if parameter != "status":
                short.append(f"{profile.origin}: the {parameter} of {kind} {name}")
        elif profile and closing:
            round_trip = (*profile.values, profile.values[0])
            profile = Profile((*profile.times_s, closing), round_trip, origin=profile.origin)
        value = as_value(profile, distinct_times)
        found.append(Series(kind, name, parameter, value, table.place(indices[0])))
    if short:
        more = f", like {len(short) - 1} more series," if len(short) > 1 else ""
        reading.warnings.append(
            f"{short[0]}{more} does not cover the whole {span_s / 3600:g} h. "
            "It is held level before its first row and after its last."
        )
    return found, closing or span_s or None, when.first


def apply_long_series(table: Table, draft: Draft, reading: Reading) -> None:
    """Use a matgas series on a network from another format, matching ids with names."""
    entries = {(entry.kind, identifier(entry.name)): entry for entry in draft.entries}
    entries |= {(entry.kind, entry.name): entry for entry in draft.entries}
    sources = {each.values["junction"]: each for each in draft.entries if each.kind is Source}
    found, span_s, first = read_long_series(table, draft, {}, reading)
    replaced = set()
    for series in found:
        known = SCHEMAS.get(series.table)
        if (series.table, series.parameter) == ("junction", "p_nominal"):
            entry, field = sources.get(series.id), "pressure_pa"
        else:
            kind: type[Element] = known.kind if known else Element
            entry = entries.get((kind, element_name(series.table, series.id)))
            field = (known.fields | known.market).get(series.parameter, "") if known else ""
        if entry and field:
            entry.values[field] = series.value
            replaced.add((entry, field))
        elif reading.complete:
            reading.problems.append(
                f"{series.origin}: the case has no {quoted(f'{series.table} {series.id}')} with a "
                f"{quoted(series.parameter)}. Correct or remove the rows of this series."
            )
    if span_s and first:
        align(draft, first, replaced, reading, may_set=True, may_shift=False)
    if span_s:
        set_horizon(draft, span_s, replaced, table.name, reading)


def _columns(table: Table, reading: Reading) -> dict[str, Column]:
    titles, time = (*_KEY_TITLES, "value"), time_column(table)
    layout = f"The columns of a matgas series are: timestamp, {', '.join(titles)}."
    columns: dict[str, Column] = {}
    for column in table.columns:
        key = column.header.key
        if key in titles and key not in columns and not column.header.unit:
            columns[key] = column
        elif column is not time:
            reading.problems.append(
                f"{table.column_place(column)}: unknown or repeated. Remove or rename it. {layout}"
            )
    if missing := [title for title in titles if title not in columns]:
        raise InputError(f"{table.name}: no column {missing[0]!r}. {layout}")
    if not table.row_numbers:
        raise InputError(f"{table.name}: no rows under the header. Add the series.")
    return columns
