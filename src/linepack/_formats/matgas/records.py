"""The rows of matgas tables, with their columns named and their numbers in SI."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from linepack._errors import InputError
from linepack._formats.matgas import schema
from linepack._formats.matgas.schema import JUNCTION_COLUMNS, SCHEMAS
from linepack._formats.matgas.syntax import Matrix, Script
from linepack._input.reading import Reading, quoted
from linepack._model.profile import Varying
from linepack._wording import listed

_LEAST_MEANING_NO_LIMIT = 1e20
_FLAGS = {
    "status": (0, 1),
    "junction_type": (0, 1),
    "is_dispatchable": (0, 1),
    "is_bidirectional": (0, 1),
    "directionality": (0, 1, 2),
}
_OTHER_SPELLINGS = {"f_junction": "fr_junction", "t_junction": "to_junction"}


@dataclass
class Record:
    """One row. `junctions` is keyed by the model's field names, `numbers` by matgas's columns."""

    table: str
    id: str
    origin: str
    junctions: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, Varying] = field(default_factory=dict)
    # Its columns that only describe it.
    descriptive: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.table} {self.id}"


def numeric_columns(table: str) -> list[str]:
    """The columns of a table that hold numbers with a bearing on the case."""
    known = SCHEMAS[table]
    columns = [*known.columns.split(), *known.fields]
    return [each for each in dict.fromkeys(columns) if each not in ("id", *JUNCTION_COLUMNS)]


def identifier(text: str) -> str:
    """An id as text. Ids are whole numbers, so 07, 7 and 7.0 are one."""
    whole, _, fraction = text.partition(".")
    return (whole.lstrip("0") or "0") if whole.isdigit() and not fraction.strip("0") else text


def read_records(script: Script, scales: Mapping[str, float], reading: Reading) -> list[Record]:
    _report_unknown_tables(script, reading)
    if "mgc.junction" not in script.matrices:
        raise InputError(f"{script.file_name}: no junctions. Add the table mgc.junction = [...];")
    records = []
    for table in SCHEMAS:
        if matrix := script.matrices.get(f"mgc.{table}"):
            with reading.collecting_errors():
                rows = _named_rows(table, matrix, script)
                _extend(rows, table, script)
                _report_unknown_columns(rows, table, script, reading)
                columns = {name: schema.measure_of(name) for name in numeric_columns(table)}
                factors = {name: scales.get(each or "", 1.0) for name, each in columns.items()}
                records += [
                    _record(table, script.place(line), cells, factors, reading)
                    for line, cells in rows
                ]
    return records


def _named_rows(table: str, matrix: Matrix, script: Script) -> list[tuple[int, dict[str, str]]]:
    known = SCHEMAS[table]
    columns = [_OTHER_SPELLINGS.get(name, name) for name in matrix.declared] or known.order
    if not matrix.declared:
        _require_standard_order(table, matrix, script)
    keys = [name for name in known.order if name == "id" or name in JUNCTION_COLUMNS]
    if absent := [name for name in keys if name not in columns]:
        raise InputError(
            f"{script.place(matrix.line)}: mgc.{table} has no column {absent[0]}. "
            "Add it to the table and to its %column_names% line."
        )
    # Trailing columns may be missing. But a row that stops before its status, where others go on,
    # has more likely lost a value in the middle, which would shift all the rest.
    longest = max((len(cells) for _, cells in matrix.rows), default=0)
    to_status = columns.index("status") + 1 if "status" in columns else len(columns)
    fewest = max(min(longest, to_status), *(columns.index(name) + 1 for name in keys))
    if problems := [
        f"{script.place(line)}: this row of mgc.{table} has {len(cells)} values, too "
        f"{'few' if len(cells) < fewest else 'many'}. Give, in order: {' '.join(columns)}."
        for line, cells in matrix.rows
        if not fewest <= len(cells) <= len(columns)
    ]:
        raise InputError(*problems)
    return [(line, dict(zip(columns, cells, strict=False))) for line, cells in matrix.rows]


def _require_standard_order(table: str, matrix: Matrix, script: Script) -> None:
    """A plain comment does not set the columns, so one in another order points to a misread."""
    order = SCHEMAS[table].order
    if matrix.comment[:1] != ["id"]:
        return
    meaningful = {*numeric_columns(table), *JUNCTION_COLUMNS} & set(order)
    for position, word in enumerate(matrix.comment):
        if word in meaningful and order.index(word) != position:
            raise InputError(
                f"{script.place(matrix.line)}: the comment above mgc.{table} has {word} as column "
                f"{position + 1}, but matgas has it as column {order.index(word) + 1}. If the "
                "comment is right, start it with %column_names%; if not, correct it."
            )


def _extend(rows: list[tuple[int, dict[str, str]]], table: str, script: Script) -> None:
    """Add the columns of `mgc.<table>_data`, which goes with the table row by row."""
    extension = script.matrices.get(f"mgc.{table}_data")
    if extension is None:
        return
    widths = {len(cells) for _, cells in extension.rows}
    if len(extension.rows) != len(rows) or widths - {len(extension.declared)}:
        raise InputError(
            f"{script.place(extension.line)}: mgc.{table}_data does not fit. Give it a "
            f"%column_names% line, a value for each name, and a row for each of the {len(rows)} "
            f"in mgc.{table}."
        )
    for (_, cells), (line, more) in zip(rows, extension.rows, strict=True):
        for column, text in zip(extension.declared, more, strict=True):
            if cells.setdefault(column, text) != text:
                raise InputError(
                    f"{script.place(line)}: {column} is {quoted(text)} here and "
                    f"{quoted(cells[column])} in mgc.{table}. Give it in one place."
                )


def _record(
    table: str, origin: str, cells: dict[str, str], factors: dict[str, float], reading: Reading
) -> Record:
    record = Record(table, identifier(cells["id"]), origin)
    described = (name for name in SCHEMAS[table].descriptive.split() if name not in factors)
    record.descriptive = {name: cells[name] for name in described if name in cells}
    for column, name in JUNCTION_COLUMNS.items():
        if column in cells and column in SCHEMAS[table].columns:
            record.junctions[name] = identifier(cells[column])
    for column, factor in factors.items():
        if column not in cells:
            continue
        try:
            value = float(cells[column])
        except ValueError:
            value = math.nan
        if math.isnan(value) and column in ("lat", "lon"):
            continue
        if math.isnan(value) or value not in _FLAGS.get(column, (value,)):
            wanted = " or ".join(map(str, _FLAGS.get(column, ["a number"])))
            reading.problems.append(
                f"{origin}: {record.label}: {column} is {quoted(cells[column])}. Give {wanted}."
            )
            # What a flag would have decided is unknown, so later complaints would be guesses.
            reading.complete &= column not in _FLAGS
            value = math.nan
        if abs(value) >= _LEAST_MEANING_NO_LIMIT:
            value = math.copysign(math.inf, value)
        record.numbers[column] = value * factor
    return record


def _report_unknown_columns(
    rows: list[tuple[int, dict[str, str]]], table: str, script: Script, reading: Reading
) -> None:
    given = list(dict.fromkeys(column for _, cells in rows for column in cells))
    known = {*SCHEMAS[table].order, *numeric_columns(table)}
    absent = [column for column in numeric_columns(table) if column not in given]
    unused = []
    for column in (each for each in given if each not in known):
        if hint := reading.hint(column, absent):
            reading.problems.append(
                f"{script.file_name}: mgc.{table} has an unknown column {column}.{hint} "
                "Correct or remove it."
            )
        else:
            unused.append(column)
    if unused:
        reading.warnings.append(
            f"{script.file_name}: unknown columns of mgc.{table}, not used: {listed(unused)}."
        )


def _report_unknown_tables(script: Script, reading: Reading) -> None:
    tables = [*SCHEMAS, *schema.CANDIDATE_TABLES, *schema.DESCRIPTIVE_TABLES]
    extensions = [f"{table}_data" for table in tables if f"mgc.{table}" in script.matrices]
    absent = [table for table in SCHEMAS if f"mgc.{table}" not in script.matrices]
    unused = []
    for variable, matrix in script.matrices.items():
        name = variable.removeprefix("mgc.")
        if not matrix.rows:
            continue
        if name in schema.CANDIDATE_TABLES:
            warning = (
                f"{script.file_name}: the candidates for expansion in {variable} are left out: "
                f"{listed(cells[0] for _, cells in matrix.rows)}. To build one, move its row to "
                f"mgc.{name.removeprefix('ne_')}, without its cost."
            )
            reading.warnings.append(warning)
            reading.clues.append(warning)
        elif variable == name or name not in (*tables, *extensions):
            hint = reading.hint(variable.rpartition(".")[2], absent)
            if hint or any("junction" in column for column in matrix.declared or matrix.comment):
                reading.complete = False
                reading.problems.append(
                    f"{script.place(matrix.line)}: {variable} looks like a part of the network, "
                    f"but is not a table of mgc that Linepack knows.{hint} Correct or remove it."
                )
            else:
                unused.append(variable)
    if unused:
        reading.warnings.append(f"{script.file_name}: unknown tables, not used: {listed(unused)}.")
