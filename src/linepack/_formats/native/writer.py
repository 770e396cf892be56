"""Writing a case folder that reads back as exactly the same case."""

from __future__ import annotations

import codecs
import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from linepack._files import write_together
from linepack._formats.csv_writer import Cell, csv_bytes, exact_text
from linepack._formats.draft import Entry
from linepack._formats.native.settings import FORMAT_VERSION, SERIES_FILE, SETTINGS_FILE
from linepack._formats.series import Target, Titles
from linepack._formats.units import find_unit, si_unit
from linepack._model.case import TABLES, Case, elements
from linepack._model.elements import Element
from linepack._model.fields import Dimension, choices, quantities
from linepack._model.gas import Gas
from linepack._model.profile import Profile

# The first that states a whole column exactly, in a few digits, is used; failing that, SI.
_FRIENDLY_UNITS: dict[Dimension, tuple[str, ...]] = {
    "pressure": ("bar", "psia", "barg", "psig"),
    "length": ("km",),
    "power": ("MW", "hp"),
    "time": ("h", "min"),
}
_FRIENDLY_DIGITS = 10

Columns = dict[str, Sequence[Cell]]


def write_case(case: Case, folder: str | PathLike[str]) -> None:
    """Write the case into the folder, in place of any case that is there."""
    tables = {f"{name}.csv": _element_columns(getattr(case, name)) for name in TABLES}
    tables[SERIES_FILE] = _series_columns(case)
    files = {name: _csv(columns) if columns else None for name, columns in tables.items()}
    write_together(Path(folder), {**files, SETTINGS_FILE: _settings(case).encode(errors="replace")})


def _csv(columns: Columns) -> bytes:
    content = csv_bytes(list(columns), zip(*columns.values(), strict=True))
    # Without the mark, Excel takes UTF-8 for a code page and garbles accents.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _settings(case: Case) -> str:
    lines = [
        f"format_version = {FORMAT_VERSION}",
        f"name = {_toml_text(case.name)}",
        f"horizon = {_toml_quantity(case.horizon_s, 'time')}",
        "",
        "[gas]",
    ]
    lines += [f"{name} = {_toml_text(getattr(case.gas, name))}" for name in choices(Gas)]
    for quantity in quantities(Gas):
        if (value := getattr(case.gas, quantity.name)) is not None:
            lines.append(f"{quantity.label} = {_toml_quantity(value, quantity.dimension)}")
    return "\n".join(lines) + "\n"


def _toml_text(text: str) -> str:
    # A JSON string is a TOML string, except that TOML also wants DEL escaped.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _toml_quantity(value: float, dimension: Dimension) -> str:
    symbol, (shown,) = _in_friendly_unit([value], dimension)
    return f'"{exact_text(shown or 0)} {symbol}"' if symbol else repr(float(value))


def _element_columns(members: Sequence[Element]) -> Columns:
    if not members:
        return {}
    kind = type(members[0])
    columns: Columns = {
        name: [getattr(member, name) for member in members]
        for name in ("name", *kind.junction_fields)
    }
    for quantity in quantities(kind):
        given = [getattr(member, quantity.name) for member in members]
        values = [
            None if isinstance(value, Profile) or value == quantity.default else value
            for value in given
        ]
        if any(value is not None for value in values):
            symbol, shown = _in_friendly_unit(values, quantity.dimension)
            columns[_heading(quantity.label, symbol)] = shown
    for name in choices(kind):
        columns[name] = [getattr(member, name) for member in members]
    return columns


def _series_columns(case: Case) -> Columns:
    entries = [Entry(type(each), each.name, "", vars(each)) for each in elements(case)]
    series = {
        Target(entry, quantity): value
        for entry in entries
        for quantity in quantities(entry.kind)
        if isinstance(value := entry.values[quantity.name], Profile)
    }
    if not series:
        return {}
    # The rows at both ends, blank if need be, tell the reader that the table is whole.
    times = sorted({0.0, float(case.horizon_s)}.union(*(each.times_s for each in series.values())))
    symbol, shown = _in_friendly_unit(times, "time")
    columns: Columns = {_heading("time", symbol): shown}
    titles = Titles(entries)
    for target, profile in series.items():
        points = dict(zip(profile.times_s, profile.values, strict=True))
        symbol, shown = _in_friendly_unit([points.get(t) for t in times], target.quantity.dimension)
        name = target.entry.name
        is_enough = bool(symbol) and titles.meanings(name, symbol) == [target]
        columns[_heading(name if is_enough else target.full_title, symbol)] = shown
    return columns


def _heading(title: str, symbol: str) -> str:
    return f"{title} [{symbol}]" if symbol else title


def _in_friendly_unit(
    values: Sequence[float | None], dimension: Dimension
) -> tuple[str, Sequence[float | None]]:
    given = {float(value) for value in values if value is not None}
    for symbol in _FRIENDLY_UNITS.get(dimension, ()):
        unit = find_unit(symbol, dimension)
        shown = {value: float(f"{unit.from_si(value):.{_FRIENDLY_DIGITS}g}") for value in given}
        is_exact = all(unit.to_si(number) == value for value, number in shown.items())
        if is_exact and max(map(abs, shown.values())) >= 0.1:
            return symbol, [None if value is None else shown[float(value)] for value in values]
    return si_unit(dimension).symbol, values
