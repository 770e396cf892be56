"""Time series in a wide table: a time column, then a column for each quantity that varies."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from linepack._errors import InputError
from linepack._formats import times as timing
from linepack._formats.draft import Draft, Entry
from linepack._formats.reading import Reading, listed
from linepack._formats.table import Column, Table, folded_name
from linepack._formats.units import measures
from linepack._model.elements import Terminal
from linepack._model.fields import Quantity, quantities
from linepack._model.profile import Profile


@dataclass(frozen=True)
class Target:
    """The field of an element that a column fills."""

    entry: Entry
    quantity: Quantity

    @property
    def full_title(self) -> str:
        return f"{self.entry.kind.kind}:{self.entry.name}:{self.quantity.label}"


class Titles:
    """What the title of a column may stand for.

    In full, a title is `kind:name:field`. The kind may be left out, and so may the field if it is
    a terminal's first, as long as only one meaning remains.
    """

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._full: dict[str, Target] = {}
        self._short: dict[str, list[Target]] = {}
        self._folded: dict[str, list[Target]] = {}
        for entry in entries:
            varying = [quantity for quantity in quantities(entry.kind) if quantity.may_vary]
            for quantity in varying:
                target = Target(entry, quantity)
                self._full[target.full_title] = target
                short = [f"{entry.name}:{quantity.label}"]
                if issubclass(entry.kind, Terminal) and quantity is varying[0]:
                    short += [entry.name, f"{entry.kind.kind}:{entry.name}"]
                for title in short:
                    self._short.setdefault(title, []).append(target)
                for title in (target.full_title, *short):
                    self._folded.setdefault(folded_name(title), []).append(target)

    def known(self) -> list[str]:
        return [*self._full, *self._short]

    def meanings(self, title: str, unit: str) -> list[Target]:
        if title in self._full:
            return [self._full[title]]
        targets = self._short.get(title) or self._folded.get(folded_name(title), [])
        # Delivery 1 and source 1 differ in their units.
        return [each for each in targets if measures(unit, each.quantity.dimension)] or targets


def apply_series(table: Table, draft: Draft, reading: Reading, *, sets_horizon: bool) -> None:
    """Put the table's columns in place of whatever the draft holds for their fields."""
    targets = _targets(table, draft, reading)
    if not table.row_numbers:
        raise InputError(f"{table.name}: no rows under the header. Add a row for each time.")
    units = {
        column: table.unit(column, column.header.unit, target.quantity.dimension, reading)
        for column, target in targets.items()
    }
    times, values = timing.read_timed_numbers(table, units, reading)
    timing.require_in_order(table, times)
    if clock := timing.starting_clock(table):
        reading.warnings.append(f"{table.name}: time 0 is the first row, {clock}.")
    first = times.index(start := min(times))
    if start > 0:
        raise InputError(f"{table.place(first)}: the series starts late. Add a row for time 0.")
    closing = _closing_time(sorted(times), draft.horizon_s, sets_horizon)
    for column, target in targets.items():
        points = list(zip(times, values[column], strict=True))
        if closing:
            points.append((closing, values[column][first]))
        profile = timing.profile_of(points, table.column_place(column))
        target.entry.values[target.quantity.name] = as_value(profile, len(times))
    if len(times) > 1:
        end = closing or max(times)
        if sets_horizon or draft.horizon_s is None:
            replaced = {(target.entry, target.quantity.name) for target in targets.values()}
            set_horizon(draft, end, replaced, table.name, reading)
        else:
            _check_end(table.name, end, draft.horizon_s, reading)


def as_value(profile: Profile | None, times_in_table: int) -> Profile | float:
    """What a series puts in a field: a table with one time gives constants."""
    if profile is None:
        return math.nan
    return profile if times_in_table > 1 else profile.values[0]


def set_horizon(
    draft: Draft,
    horizon_s: float,
    replaced: Collection[tuple[Entry, str]],
    file_name: str,
    reading: Reading,
) -> None:
    """Make the span of a scenario the horizon, which the series that it leaves must also cover."""
    before, draft.horizon_s = draft.horizon_s, horizon_s
    if before is None or math.isclose(before, horizon_s):
        return
    spans = f"{file_name}: it spans {horizon_s / 3600:g} h, not the case's {before / 3600:g} h"
    left = [
        f"{entry.kind.kind} {entry.name!r}"
        for entry in draft.entries
        for field, value in entry.values.items()
        if isinstance(value, Profile)
        and (entry, field) not in replaced
        and value.times_s[-1] < horizon_s
    ]
    if left and horizon_s > before:
        reading.problems.append(
            f"{spans}, but the case's own series end sooner for {listed(left)}. "
            "Give a column for each of them."
        )
    else:
        reading.warnings.append(f"{spans}, and so sets the horizon.")


def _targets(table: Table, draft: Draft, reading: Reading) -> dict[Column, Target]:
    titles, time = Titles(draft.entries), timing.time_column(table)
    columns: dict[Target, Column] = {}
    if len(table.columns) == 1:
        raise InputError(f"{table.name}: only times. Add a column for each delivery that varies.")
    for column in table.columns:
        if column is time:
            continue
        place, title = table.column_place(column), column.header.title
        meanings = titles.meanings(title, column.header.unit)
        if not meanings:
            # Where a table of elements was lost, that is the likely cause, and it is noted.
            if reading.complete:
                reading.problems.append(
                    f"{place}: nothing that can vary in time has this name."
                    f"{reading.hint(title, titles.known())} Use the name of a delivery, receipt "
                    "or source, or kind:name:field, such as 'compressor:north:power_max [MW]'."
                )
        elif len(meanings) > 1:
            options = " or ".join(repr(each.full_title) for each in meanings)
            reading.problems.append(f"{place}: this has several meanings. Write {options}.")
        elif not any(column.cells) and table.row_numbers:
            reading.problems.append(f"{place}: no values. Fill the column in or remove it.")
        elif (other := columns.setdefault(meanings[0], column)) is not column:
            reading.problems.append(
                f"{place}: column {other.header.text!r} already gives this. Remove one of them."
            )
    return {column: target for target, column in columns.items()}


def _closing_time(times: Sequence[float], horizon_s: float | None, free: bool) -> float | None:
    """The end of a period that is listed in even steps without repeating its start, if it is."""
    steps = [later - earlier for earlier, later in pairwise(times)]
    if times[0] != 0 or not steps or max(steps) - min(steps) > 1e-3 * max(steps):
        return None
    end = times[-1] * len(times) / len(steps)
    ends = [] if horizon_s is None else [horizon_s]
    if (free or horizon_s is None) and times[-1] % timing.DAY_S and times[-1] != horizon_s:
        ends.append(round(end / timing.DAY_S, 0) * timing.DAY_S)
    return next((each for each in ends if abs(each - end) < 1e-3 * steps[0]), None)


def _check_end(file_name: str, end_s: float, horizon_s: float, reading: Reading) -> None:
    ends = f"{file_name}: it ends at {end_s / 3600:g} h, and the horizon is {horizon_s / 3600:g} h."
    if math.isclose(end_s, horizon_s):
        return
    if end_s < horizon_s:
        reading.problems.append(f"{ends} Add rows up to the horizon, or shorten the horizon.")
    else:
        reading.warnings.append(f"{ends} What comes after the horizon is not used.")
