"""Time series in a table: a time column, then a column for each quantity that varies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._formats.series.factors import flows_of, scale
from linepack._formats.series.header_words import (
    HeaderWords,
    how_to_hold,
    looks_held,
    split_header_words,
)
from linepack._formats.series.long_layout import is_long
from linepack._formats.series.long_table import in_wide_form
from linepack._formats.series.meanings import Meanings, meanings_of
from linepack._formats.series.overlay import Series, laid_over, no_limit, series_of
from linepack._formats.series.placing import Placement, TableFacts, place
from linepack._formats.series.tags import with_titles_for_tags
from linepack._formats.series.titles import Target
from linepack._input.reading import Reading
from linepack._model.calendar import DAY_S
from linepack._model.elements import GIVEN_FLOW, Compressor
from linepack._model.gas import Gas
from linepack._model.profile import Profile, Varying, with_course
from linepack._model.splicing import ramped
from linepack._tables.table import Column, Table, is_missing
from linepack._time.time_column import time_column
from linepack._time.times import Times, Values, read_times, require_in_order
from linepack._units.units import SWITCH, Unit
from linepack._wording import listed

# About as long as a control room takes to change a set point.
_PRESSURE_RAMP_S = 900.0


def apply_series(table: Table, draft: Draft, reading: Reading, *, sets_horizon: bool) -> None:
    """Put the table's series in place of whatever the draft holds for their fields."""
    if not table.row_numbers:
        raise InputError(f"{table.name}: no rows under the header. Add a row for each time.")
    times = None
    if is_long(table):
        table, times = in_wide_form(table, draft, reading)
    else:
        table = with_titles_for_tags(table, draft)
        reading.warnings += _missing_values(table)
    table, header_words = _with_header_words(table)
    meanings = meanings_of(table, draft, reading)
    units = _units(table, meanings, Gas(**draft.gas), reading)
    is_held = any(header_words[column].is_held for column in units)
    if times:
        values = table.numbers(units, reading)
    else:
        times, values = read_times(table, units, reading, draft.calendar, is_held=is_held)
        if not times.ends:
            require_in_order(table, times.starts, may_step=True)
    if times.ends:
        header_words = _of_intervals(table, times, values, header_words)
    filled = _filled_fields(table, meanings, draft, reading)
    replaced = {(each.entry, each.quantity.name) for group in filled.values() for each in group}
    facts = TableFacts(
        table.name,
        [table.place(index) for index in range(len(times.starts))],
        _without_later_events(times, values, header_words, draft),
        replaced,
        is_scenario=sets_horizon,
        is_timetable=all(unit is SWITCH for unit in units.values()),
        is_held=is_held,
        gives_flows=bool(meanings.factors) or any(n in GIVEN_FLOW.values() for _, n in replaced),
        ends_as_it_starts=all(_ends_as_it_starts(times, each) for each in values.values()),
    )
    before = draft.calendar, draft.horizon_s or DAY_S
    placement = place(facts, draft, reading)
    has_moved = not placement.is_partial and before != (draft.calendar, draft.horizon_s or DAY_S)
    layer = _Layer(times, placement, draft.horizon_s or DAY_S, sets_horizon, has_moved)
    for column, unit in units.items():
        origin, says = table.column_place(column), header_words[column]
        series = series_of(
            times, values[column], placement, says, origin, is_timetable=unit is SWITCH
        )
        if column in meanings.factors:
            flows = [f for f in flows_of(draft, meanings.factors[column]) if f not in replaced]
            scale(flows, layer.factor(series), layer.horizon_s, origin, reading)
        for target in filled.get(column, ()):
            layer.fill(target, series, reading)
        if series and layer.may_mean_held(series):
            reading.warnings.append(how_to_hold(column, origin))
        if series and layer.drops_its_last_value(series):
            reading.warnings.append(
                f"{origin}: its last row only ends the period, so that value is not used. If it "
                "is to hold for a while, add a row at which it ends."
            )


@dataclass(frozen=True)
class _Layer:
    """A table in its place, ready to be laid over the case's fields."""

    times: Times
    placement: Placement
    horizon_s: float
    is_scenario: bool
    # Whether it brought its own period, so that the series which it replaces no longer fit.
    has_moved: bool

    @property
    def _is_dated(self) -> bool:
        return bool(self.times.first and self.times.first.calendar.start_date)

    def _value(self, series: Series | None, base: Varying | None, is_event: bool) -> Varying:
        if series is None:
            return math.nan
        if len(self.times.starts) == 1 and not (self.times.ends or self.placement.is_partial):
            return series.pieces[0].values[0]
        is_once = series.says.is_once or (
            self._is_dated and (is_event or self.placement.is_partial)
        )
        return laid_over(series, self.placement, base, self.horizon_s, is_once=is_once)

    def factor(self, series: Series | None) -> Varying:
        return self._value(series, 1.0, False)

    def fill(self, target: Target, series: Series | None, reading: Reading) -> None:
        values, quantity = target.entry.values, target.quantity
        base = values.get(quantity.name, None if quantity.required else quantity.default)
        if isinstance(base, Profile):
            base = None if self.has_moved and not quantity.is_timetable else base
        elif base is not None:
            base = None if math.isnan(base) else no_limit(base, quantity.dimension)
        is_changed_limit = (
            self.is_scenario
            and quantity.name in values
            and quantity.label.endswith(("_min", "_max"))
        )
        values[quantity.name] = value = self._value(
            series, base, quantity.is_timetable or is_changed_limit
        )
        is_given_pressure = quantity.dimension == "pressure" and quantity.required
        if is_given_pressure and series and series.says.is_held and isinstance(value, Profile):
            values[quantity.name] = _in_ramps(value)
        if series and base is None and self._leaves_gaps(series):
            reading.warnings.append(
                f"{series.pieces[0].origin}: neither it nor the case has a value for all of the "
                "horizon. A whole day is repeated, and otherwise the nearest value holds."
            )

    def _leaves_gaps(self, series: Series) -> bool:
        start_s, end_s = series.pieces[0].times_s[0], series.pieces[-1].times_s[-1]
        later_s = self.placement.later_s
        is_short = start_s + later_s > 0 or end_s + later_s < self.horizon_s
        return series.has_gaps or (self.placement.is_partial and is_short)

    def drops_its_last_value(self, series: Series) -> bool:
        times, values = series.pieces[0].times_s, series.pieces[0].values
        is_closing = series.is_open_ended and not (series.is_timetable or self.placement.is_partial)
        return (
            is_closing
            and times[-1] == self.horizon_s
            and values[-1] not in (values[0], *values[-2:-1])
        )

    def may_mean_held(self, series: Series) -> bool:
        if series.is_timetable or series.says.is_held or series.says.is_linear:
            return False
        profile = series.pieces[0]
        is_few = self.placement.is_partial and len(profile.values) == 2
        if (self.times.has_dates_alone or is_few) and len(set(profile.values)) > 1:
            return True
        return looks_held(profile)


def _in_ramps(pressure: Profile) -> Profile:
    """A pressure cannot jump as a flow can: that would take a flow without limit."""
    course = pressure.course and ramped(pressure.course, _PRESSURE_RAMP_S)
    within = ramped(pressure, _PRESSURE_RAMP_S)
    return with_course(within, course) if course else within


def as_value(profile: Profile | None, times_in_table: int) -> Profile | float:
    """What a series puts in a field: a table with one time gives constants."""
    if profile is None:
        return math.nan
    return profile if times_in_table > 1 else profile.values[0]


def _missing_values(table: Table) -> list[str]:
    places = [
        f"row {table.row_numbers[index]} of {column.header.title!r}"
        for column in table.columns
        if any(map(is_missing, set(column.cells)))
        for index, cell in enumerate(column.cells)
        if is_missing(cell)
    ]
    words = f"{table.name}: values are missing, and are taken as blank cells: {listed(places, 4)}."
    return [words] * bool(places)


def _with_header_words(table: Table) -> tuple[Table, dict[Column, HeaderWords]]:
    header_words = dict(map(split_header_words, table.columns))
    table = replace(table, columns=list(header_words))
    return table, {
        c: says.within(header_words[time_column(table)]) for c, says in header_words.items()
    }


def _units(table: Table, meanings: Meanings, gas: Gas, reading: Reading) -> dict[Column, Unit]:
    fields = {column: target.quantity for column, target in meanings.targets.items()}
    units = {
        column: table.field_unit(column, column.header.unit, quantity, gas, reading)
        for column, quantity in (fields | meanings.prices).items()
    }
    return units | {c: table.unit(c, c.header.unit, "number", reading) for c in meanings.factors}


def _filled_fields(
    table: Table, meanings: Meanings, draft: Draft, reading: Reading
) -> dict[Column, list[Target]]:
    filled = {column: [target] for column, target in meanings.targets.items()}
    stations, own = (
        [e for e in draft.entries if e.kind is Compressor],
        set(meanings.targets.values()),
    )
    for column, quantity in meanings.prices.items():
        filled[column] = [t for entry in stations if (t := Target(entry, quantity)) not in own]
        if not stations:
            reading.warnings.append(
                f"{table.column_place(column)}: the case has no compressor, so it is not used."
            )
    return filled


def _of_intervals(
    table: Table, times: Times, values: Values, header_words: dict[Column, HeaderWords]
) -> dict[Column, HeaderWords]:
    """Every value holds over its interval, so no two of a column may overlap."""
    assert times.ends
    problems = []
    for column, numbers in values.items():
        if header_words[column].is_linear:
            problems.append(
                f"{table.column_place(column)}: a value holds over its interval, and cannot be "
                "linear. Remove the word, or give each row one time."
            )
        rows = sorted(
            (times.starts[i], i) for i, number in enumerate(numbers) if number is not None
        )
        problems += [
            f"{table.place(index)}, {column.header.title}: its interval overlaps that of row "
            f"{table.row_numbers[before]}. Correct or remove one of them. Where clocks go back, "
            "give dates, and their zone in the header, like 'time [Europe/Berlin]'."
            for (_, before), (start, index) in pairwise(rows)
            if start < times.ends[before]
        ]
    if problems:
        raise InputError(*problems)
    return {column: replace(says, is_held=True) for column, says in header_words.items()}


def _without_later_events(
    times: Times, values: Values, header_words: dict[Column, HeaderWords], draft: Draft
) -> Times:
    """Rows past the horizon that hold only what happens once do not lengthen the period."""
    if times.ends or times.first or not any(header_words[column].is_once for column in values):
        return times
    usual = [numbers for column, numbers in values.items() if not header_words[column].is_once]
    horizon_s = draft.horizon_s or DAY_S
    kept = [
        time
        for index, time in enumerate(times.starts)
        if time <= horizon_s or any(numbers[index] is not None for numbers in usual)
    ]
    return replace(
        times, starts=kept if usual or max(kept, default=0) == horizon_s else [*kept, horizon_s]
    )


def _ends_as_it_starts(times: Times, values: Sequence[float | None]) -> bool:
    """A bad value has its own message, and passes here. Steps can always be closed by one more."""
    rows = sorted(zip(times.starts, values, strict=True), key=lambda row: row[0])
    given = [(time, value) for time, value in rows if value is not None]
    if not given or not all(math.isfinite(value) for _, value in given):
        return True
    is_stepped = all(t == u or v == w for (t, v), (u, w) in pairwise(given))
    return is_stepped or given[0][1] == given[-1][1]
