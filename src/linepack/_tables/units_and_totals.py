"""What spreadsheets have around their numbers: a row of units above, and totals beside or below."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from linepack._input.reading import Reading
from linepack._tables.table import Column, Header, Table, key_of
from linepack._units.units import is_unit

_TOTAL = re.compile(r"(?:(?:grand|daily|day|sub)_?)?(?:totals?|summe?|gesamt|σ)(?:_\w+)*:?")
_STATISTIC = re.compile(r"(?:average|avg|mean|min(?:imum)?|max(?:imum)?|peak)\.?:?")
_NO_UNIT = ("", "-", "–", "unit", "units", "uom")


def is_total(title: str) -> bool:
    return bool(_TOTAL.fullmatch(key_of(title)))


def with_row_of_units(table: Table, is_no_data: Callable[[list[str]], bool]) -> Table:
    """If the first row holds units, the table with those in its headers.

    `is_no_data` says whether the row's cells, less their brackets, cannot be a row of the table.
    """
    if not table.row_numbers:
        return table
    cells = [re.sub(r"^[\[(](.*)[\])]$", r"\1", column.cells[0]) for column in table.columns]
    symbols = ["" if cell.casefold().rstrip(":") in _NO_UNIT else cell for cell in cells]
    has_numbers = any(re.fullmatch(r"[-+]?[\d.,]+", symbol) for symbol in symbols)
    has_units = not any(symbols) or any(is_unit(each) for each in symbols if each)
    if has_numbers or not has_units or not is_no_data(symbols):
        return table
    below = table.rows(range(1, len(table.row_numbers)))
    pairs = zip(below.columns, symbols, strict=True)
    return replace(below, columns=[_with_unit(column, symbol) for column, symbol in pairs])


def _with_unit(column: Column, symbol: str) -> Column:
    header = column.header
    if not symbol or symbol == header.unit:
        return column
    unit = f"{header.unit} {symbol}".strip()
    return replace(column, header=Header(f"{header.title} [{unit}]", header.title, unit))


def without_totals(table: Table, labels: Sequence[str], reading: Reading) -> Table:
    """Less the rows whose label, one for each row, says that they sum the others up."""
    summing = {e for e in set(labels) if e[:1].isalpha() and (is_total(e) or _is_statistic(e))}
    if not summing:
        return table
    reading.warnings += [
        f"{table.place(index)}: {label!r} sums up other rows, so it is not read."
        for index, label in enumerate(labels)
        if label in summing
    ]
    return table.rows([index for index, label in enumerate(labels) if label not in summing])


def _is_statistic(label: str) -> bool:
    return bool(_STATISTIC.fullmatch(key_of(label)))
