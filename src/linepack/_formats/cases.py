"""`read`: a network from any format, with its scenarios laid over it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path, PurePath

from linepack._errors import InputError
from linepack._formats.draft import Draft, finish
from linepack._formats.folders import StoredFile, on_disk
from linepack._formats.matgas.long_series import apply_long_series, is_long_series
from linepack._formats.matgas.network import read_matgas
from linepack._formats.native.reader import read_folder
from linepack._formats.native.settings import SETTINGS_FILE
from linepack._formats.reading import Reading
from linepack._formats.recognise import Document, Given, open_case, open_document
from linepack._formats.series import apply_series
from linepack._formats.table import Table
from linepack._formats.times import read_timed_table
from linepack._model.case import Case


def read(
    case: str | PathLike[str],
    *scenarios: str | PathLike[str] | None,
    nomination: str | None = None,
    without: Iterable[str] = (),
) -> Case:
    """Read a network in any format, then lay each scenario file over it in turn.

    `nomination` chooses among those in a GasLib folder or zip. `without` names kinds of element,
    such as "storage", to leave out where Linepack would refuse them.
    Raises one `InputError` that lists every problem found.
    """
    kinds = [without] if isinstance(without, str) else list(without)
    reading = Reading(nomination=nomination, without=kinds)
    draft = Draft(str(case))
    with reading.carrying_on():
        paths = [Path(each) for each in scenarios if each is not None]
        draft = _read_draft(Path(case), paths, reading)
        reading.report_options()
    return finish(draft, reading)


def _read_draft(path: Path, scenario_paths: Sequence[Path], reading: Reading) -> Draft:
    given = open_case(path, reading)
    scenarios: list[Document | Table] = []
    for each in scenario_paths:
        with reading.carrying_on():
            scenarios.append(_as_scenario(open_document(on_disk(each), reading)))
    file = given.document.file
    match given.document.format:
        case "native":
            names = [each.name for each in scenario_paths]
            draft = read_folder(given.surroundings(), file, names, reading)
        case "matgas":
            # A matgas series speaks of matgas rows, in that file's units, so it goes in with them.
            series = [s for s in scenarios if isinstance(s, Table) and is_long_series(s)]
            scenarios = [each for each in scenarios if not any(each is s for s in series)]
            draft = read_matgas(file, series, reading)
        case "gaslib":
            nominations = [each for each in scenarios if isinstance(each, Document)]
            scenarios = [each for each in scenarios if isinstance(each, Table)]
            draft = _read_gaslib(given, nominations, bool(scenarios), reading)
        case _:
            raise InputError(
                f"{file.name}: not a case that Linepack can read. Give a folder that holds "
                f"{SETTINGS_FILE}, a matgas file or a GasLib network. A scenario comes second."
            )
    for scenario in scenarios:
        with reading.carrying_on():
            _apply(scenario, draft, reading)
    return draft


def _as_scenario(document: Document) -> Document | Table:
    if document.format == "table":
        return read_timed_table(document.file)
    if document.format != "nomination":
        raise InputError(
            f"{document.file.name}: this is a network, not a scenario. Give one network, first."
        )
    return document


def _apply(scenario: Document | Table, draft: Draft, reading: Reading) -> None:
    if isinstance(scenario, Document):
        raise InputError(
            f"{scenario.file.name}: this goes with a GasLib network only. Give its .net file "
            "first, or give a demand table here."
        )
    if is_long_series(scenario):
        apply_long_series(scenario, draft, reading)
    else:
        apply_series(scenario, draft, reading, sets_horizon=True)


def _read_gaslib(
    given: Given, nominations: list[Document], has_tables: bool, reading: Reading
) -> Draft:
    from linepack._formats.gaslib.markup import parse
    from linepack._formats.gaslib.network import read_gaslib

    network = parse(given.document.file)
    if len(nominations) > 1:
        raise InputError(f"{nominations[1].file.name}: a second nomination. Give only one.")
    if not nominations and reading.complete and (stored := _stored_nomination(given, reading)):
        nominations = [open_document(stored, reading)]
    if not nominations and not has_tables:
        reading.warnings.append(
            f"{network.file_name}: no nomination, so no gas flows. Give a .scn file or a demand "
            "table after the network."
        )
    return read_gaslib(network, parse(nominations[0].file) if nominations else None, reading)


def _stored_nomination(given: Given, reading: Reading) -> StoredFile | None:
    """The nomination that lies with the network: the only one, or the one that the user chose."""
    folder = given.surroundings()
    files = {file.name: file for file in folder.files.values()}
    if given.container or reading.nomination:
        files |= folder.below()
    found = {path: file for path, file in files.items() if path.lower().endswith(".scn")}
    if not given.container and not reading.nomination and len(folder.ending(".net")) > 1:
        stem = PurePath(given.document.file.name).stem
        found = {path: file for path, file in found.items() if PurePath(path).stem == stem}
    if not found:
        return None
    chosen = reading.choose(found, folder.place)
    if not given.container and not reading.nomination:
        reading.warnings.append(f"{given.path.name}: the nomination is {chosen.name}, beside it.")
    return chosen
