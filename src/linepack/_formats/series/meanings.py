"""What each column of a table of series stands for."""

from __future__ import annotations

import re
from dataclasses import dataclass

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._formats.series.factors import Kinds, scaled_by
from linepack._formats.series.titles import Target, Titles
from linepack._input.reading import Reading, quoted
from linepack._model.elements import Compressor
from linepack._model.fields import Quantity, quantities
from linepack._tables.table import Column, Header, Table, key_of
from linepack._tables.units_and_totals import is_total
from linepack._time.time_column import time_column
from linepack._units.units import find_unit, is_unit
from linepack._wording import listed


@dataclass(frozen=True)
class Meanings:
    # The field that a column fills.
    targets: dict[Column, Target]
    # The kinds of flow that a factor scales.
    factors: dict[Column, Kinds]
    # The price that a column gives to every station without a column of its own.
    prices: dict[Column, Quantity]


def meanings_of(table: Table, draft: Draft, reading: Reading) -> Meanings:
    """Also adds a delivery to the draft for each column that names a junction without one."""
    titles, prices = Titles(draft.entries), _station_prices(table)
    given = [column for column in table.columns if column is not time_column(table)]
    totals = [c for c in given if is_total(c.header.title) and not titles.is_known(c.header.title)]
    given = [column for column in given if column not in totals]
    if not given:
        raise InputError(f"{table.name}: only times. Add a column for each delivery that varies.")
    reading.warnings += [
        f"{table.column_place(column)}: it sums up other columns, so it is not read."
        for column in totals
    ]
    factors = {column: kinds for column in given if (kinds := scaled_by(column.header))}
    if len(scaled := [kind for each in factors.values() for kind in each]) > len(set(scaled)):
        reading.problems.append(
            f"{table.name}: two columns scale the same flows. Keep 'factor', or else "
            "'delivery factor' and 'receipt factor'."
        )
    named = [column for column in given if column not in factors and column not in prices]
    found = dict(zip(named, titles.meanings_together([c.header for c in named]), strict=True))
    columns: dict[Target, Column] = {}
    for column in given:
        place, meanings = table.column_place(column), found.get(column, [])
        if column in found and not meanings:
            # Where a table of elements was lost, that is the likely cause, and it is noted.
            if reading.complete:
                reading.problems.append(f"{place}: {_no_meaning(column, titles, reading)}")
        elif not any(column.cells):
            reading.problems.append(f"{place}: no values. Fill the column in or remove it.")
        elif len(meanings) > 1:
            options = " or ".join(repr(each.full_title) for each in meanings)
            places = "".join(filter(None, [each.whereabouts for each in meanings]))
            reading.problems.append(f"{place}: this has several meanings.{places} Write {options}.")
        elif meanings and (other := columns.setdefault(meanings[0], column)) is not column:
            reading.problems.append(
                f"{place}: column {other.header.text!r} already gives this. Remove one of them."
            )
    if renamed := [
        f"{column.header.title!r} that of {target.entry.kind.kind} {target.entry.name!r}"
        for target, column in columns.items()
        if column.header.title == target.entry.values.get("junction") != target.entry.name
        and target.entry.values.get(target.quantity.name)
    ]:
        reading.warnings.append(
            f"{table.name}: a junction's column replaces the value there: {listed(renamed, 3)}."
        )
    for target, column in columns.items():
        if not target.entry.origin:  # A new delivery, at a junction that had none.
            target.entry.origin = table.column_place(column)
            target.entry.values[target.quantity.name] = 0.0
            draft.entries.append(target.entry)
    return Meanings({column: target for target, column in columns.items()}, factors, prices)


def _station_prices(table: Table) -> dict[Column, Quantity]:
    prices = {q.label: q for q in quantities(Compressor) if q.name in Compressor._market_fields}
    titled = {column: key_of(column.header.title) for column in table.columns}
    found = {column: prices[key] for column, key in titled.items() if key in prices}
    if len(found) > len(set(found.values())):
        raise InputError(f"{table.name}: two columns give the same price. Remove one of them.")
    return found


def _no_meaning(column: Column, titles: Titles, reading: Reading) -> str:
    title, symbol = column.header.title, column.header.unit
    # Round brackets are part of a name unless they hold a unit that we know.
    if not symbol and (split := re.fullmatch(r"(.+?)\s*\((.+)\)", title)):
        title, symbol = split.groups()
    if symbol and (meanings := titles.meanings_together([Header(title, title, "")])[0]):
        try:
            find_unit(symbol, meanings[0].quantity.dimension)
        except InputError as error:
            if not is_unit(symbol) or not titles.with_fields(title):
                return str(error)
    if fields := titles.with_fields(column.header.title):
        return f"say what it gives, as one of: {listed(map(repr, fields), 20)}."
    if (split := re.fullmatch(r"(.+)[\s_]+(\S+/\S+)", title)) and titles.is_known(split[1]):
        return f"put the unit in square brackets, like {quoted(f'{split[1]} [{split[2]}]')}."
    hint = reading.hint(column.header.title, titles.known(column.header.title))
    return (
        f"nothing that can vary in time has this name.{hint} Use the name of a delivery, "
        "junction, receipt, source or valve; or kind:name:field, such as "
        "'compressor:north:power_max [MW]'; or 'factor', to scale every given flow. For a "
        "historian's tags, add a table with the columns 'tag' and 'element'."
    )
