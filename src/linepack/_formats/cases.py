"""`read`: a network from any format, with its scenarios laid over it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linepack._errors import InputError
from linepack._formats.draft import Draft, finish
from linepack._formats.in_memory import case_in_memory, noted, scenario_in_memory
from linepack._formats.matgas.dispatch import dispatch_receipts
from linepack._formats.matgas.long_series import apply_long_series, is_long_series
from linepack._formats.matgas.network import read_matgas
from linepack._formats.native.reader import read_folder
from linepack._formats.omissions import report_unread_files
from linepack._formats.recognise import Document, Given, open_case, open_document
from linepack._formats.series.columns import apply_series
from linepack._formats.series.tags import TAGS, read_tag_table, take_tags
from linepack._input.folders import StoredFile, on_disk
from linepack._input.reading import Reading
from linepack._model.case import Case
from linepack._tables.table import Table, is_for_people, key_of
from linepack._time.time_column import has_times, is_about_time, read_timed_table
from linepack._wording import listed

if TYPE_CHECKING:
    import pandas as pd

_TAG = re.compile(r"\btag", re.IGNORECASE)
_MATGAS_SERIES = re.compile(r"component[ _-]type", re.IGNORECASE)
_PRESSURES = re.compile(r"\W*(junction|name)\W+pressure[^,;\t|\n]*\n", re.IGNORECASE)


def read(
    case: str | PathLike[str] | Mapping[str, Any],
    *scenarios: str | PathLike[str] | pd.DataFrame | pd.Series[Any] | None,
    nomination: str | None = None,
    without: Iterable[str] = (),
) -> Case:
    """Read a network in any format, then lay each scenario over it in turn.

    A scenario may be a DataFrame, and the case a mapping from the names of a workbook's sheets to
    DataFrames, in which "case" may hold the settings as a mapping.
    `nomination` chooses among those in a folder or zip of GasLib or GasTranSim. `without` names
    kinds of element, such as "storage", to leave out where Linepack would refuse them; or
    "decisions", to let free elements take any combination of modes; or "maps", to plan
    stations without their units.
    Raises one `InputError` that lists every problem found.
    """
    kinds = [without] if isinstance(without, str) else list(without)
    reading = Reading(nomination=nomination, without=kinds)
    files = [
        on_disk(Path(each))
        if isinstance(each, str | PathLike)
        else scenario_in_memory(each, f"DataFrame {number}")
        for number, each in enumerate(scenarios, start=1)
        if each is not None
    ]
    if isinstance(case, str | PathLike):
        return read_files(str(case), partial(open_case, Path(case)), files, reading)
    return read_files("The case", partial(case_in_memory, case), files, reading)


def read_files(
    place: str,
    open_network: Callable[[Reading], Given],
    scenarios: Sequence[StoredFile | Document],
    reading: Reading,
) -> Case:
    """As `read`, for files that need not be on disk."""
    draft = Draft(place)
    with reading.collecting_errors():
        draft = _read_draft(open_network(reading), scenarios, reading)
        reading.report_options()
    return finish(draft, reading)


def _read_draft(given: Given, files: Sequence[StoredFile | Document], reading: Reading) -> Draft:
    scenarios = []
    for each in files:
        with reading.collecting_errors():
            scenarios.append(
                noted(each, reading) if isinstance(each, Document) else open_document(each, reading)
            )
    draft = _network(given, scenarios, reading)
    # A table of tags serves every scenario, wherever it comes among them.
    for scenario in list(scenarios):
        with reading.collecting_errors():
            if table := _tags_in(scenario):
                take_tags(table, draft, reading)
                if len(scenario.sheets) < 2:
                    scenarios.remove(scenario)
    for scenario in scenarios:
        with reading.collecting_errors():
            _apply(scenario, draft, reading)
    if given.document.format == "matgas":
        dispatch_receipts(draft, reading)
    if given.container and given.document.format != "native":
        report_unread_files(given.container, reading)
    return draft


def _network(given: Given, scenarios: list[Document], reading: Reading) -> Draft:
    """The draft. Any of the `scenarios` that are part of the network's format are used up."""
    file = given.document.file
    match given.document.format:
        case "native":
            names = [each.file.name for each in scenarios]
            return read_folder(given.surroundings(), file, names, reading)
        case "matgas":
            return read_matgas(file, _take_matgas_series(given, scenarios, reading), reading)
        case "workbook":
            from linepack._formats.native.sheets import read_workbook

            return read_workbook(file.name, given.document.sheets, reading)
        case "grail":
            from linepack._formats.grail.network import read_grail

            return read_grail(given.surroundings(), reading)
        case "gaslib" | "trr154" | "gastransim" as format:
            from linepack._formats.companions import DRAFT_READERS

            return DRAFT_READERS[format](given, scenarios, reading)
    raise InputError(
        f"{file.name}: not a case that Linepack can read. Give a case folder or workbook, or a "
        "network in matgas, GasLib, GRAIL or GasTranSim. A scenario comes second."
    )


def _take_matgas_series(given: Given, scenarios: list[Document], reading: Reading) -> list[Table]:
    """Such a series speaks of matgas rows, in that file's units, so it goes in with them."""
    if given.container and not scenarios and reading.complete:
        beside = given.container.ending(".csv")
        if len(beside) == 1:
            scenarios.append(open_document(beside[0], reading))
        elif beside:
            names = listed(each.name for each in beside)
            reading.warnings.append(f"{names}: not read. Give the one to use after the network.")
    tables = []
    while scenarios and _MATGAS_SERIES.search(scenarios[0].file.text[:20_000]):
        with reading.collecting_errors():
            tables.append(_timed_table(scenarios.pop(0), reading))
    if scenarios and scenarios[0].sheets:
        with reading.collecting_errors():
            if is_long_series(table := _timed_table(scenarios[0], reading)):
                tables.append(table)
                del scenarios[0]
    return tables


def _apply(scenario: Document, draft: Draft, reading: Reading) -> None:
    name = scenario.file.name
    match scenario.format:
        case "table" | "workbook":
            if is_long_series(table := _timed_table(scenario, reading)):
                apply_long_series(table, draft, reading)
            else:
                apply_series(table, draft, reading, sets_horizon=True)
        case "trr154":
            from linepack._formats.trr154 import apply_boundary
            from linepack._tables.json_file import parse_json

            apply_boundary(parse_json(scenario.file), draft, reading)
        case "nomination" | "decisions" | "maps" | "boundary" | "parameters":
            owner = "GasTranSim" if scenario.format in ("boundary", "parameters") else "GasLib"
            raise InputError(
                f"{name}: this goes with a {owner} network only. Give that first, or give a "
                "demand table here."
            )
        case _:
            raise InputError(f"{name}: this is a network, not a scenario. Give one network, first.")


def _tags_in(document: Document) -> Table | None:
    """Its table of tags, which is a sheet of that name, or a table of tags without times."""
    named = [grid for title, grid in document.sheets.items() if key_of(title) == TAGS]
    if named or len(document.sheets) > 1 or document.format not in ("table", "workbook"):
        return read_tag_table(named[0]) if named else None
    source = next(iter(document.sheets.values()), document.file)
    with suppress(InputError):
        if _TAG.search(document.file.text[:2000]) or document.sheets:
            table = read_tag_table(source)
            return None if any(is_about_time(column) for column in table.columns) else table
    return None


def _timed_table(document: Document, reading: Reading) -> Table:
    if document.format != "workbook":
        if _PRESSURES.match(document.file.text):
            raise InputError(f"{document.file.name}: it has no times. Give a start with --from.")
        return read_timed_table(document.file, reading)
    sheets = {
        name: grid
        for name, grid in document.sheets.items()
        if not (is_for_people(name) or key_of(name) == TAGS)
    } or document.sheets
    chosen = [name for name in sheets if key_of(name) == "series"]
    chosen = chosen or [name for name in sheets if has_times(sheets[name])] or list(sheets)[:1]
    if len(chosen) != 1:
        raise InputError(
            f"{document.file.name}: {len(chosen)} of its sheets have a time column. "
            "Call the one with the demand 'series'."
        )
    if others := [name for name in sheets if name not in chosen]:
        reading.warnings.append(f"{document.file.name}: sheets not read: {listed(others)}.")
    return read_timed_table(sheets[chosen[0]], reading)
