"""Telling from its content what a file is, and handing it to its reader."""

from __future__ import annotations

import re
from os import PathLike
from pathlib import Path

from linepack._errors import InputError
from linepack._formats.draft import Draft, finish
from linepack._formats.matgas.long_series import apply_long_series, is_long_series
from linepack._formats.matgas.network import read_matgas
from linepack._formats.matgas.syntax import is_matgas
from linepack._formats.native.reader import files_in, read_folder
from linepack._formats.native.settings import SETTINGS_FILE
from linepack._formats.reading import Reading, listed
from linepack._formats.series import apply_series
from linepack._formats.table import Table
from linepack._formats.times import read_timed_table
from linepack._model.case import Case

_SETTINGS_LINE = re.compile(r"^[ \t]*(format_version[ \t]*=|\[gas\])", re.MULTILINE)


def read(case_path: str | PathLike[str], scenario_path: str | PathLike[str] | None = None) -> Case:
    """Read a case folder or a matgas file, with the series of a scenario file in place of its own.

    Raises one `InputError` that lists every problem found.
    """
    reading = Reading()
    scenario = None if scenario_path is None else Path(scenario_path)
    draft = Draft(str(case_path))
    with reading.carrying_on():
        draft = _read_draft(Path(case_path), scenario, reading)
    return finish(draft, reading)


def _read_draft(path: Path, scenario: Path | None, reading: Reading) -> Draft:
    path = _main_file(path)
    file = reading.open(path)
    if is_matgas(file.text):
        table = _scenario_table(scenario, reading)
        # A matgas series speaks of matgas rows, in that file's units, so it goes in with them.
        if table and is_long_series(table):
            return read_matgas(file, table, reading)
        draft = read_matgas(file, None, reading)
    elif _SETTINGS_LINE.search(file.text) or file.name.lower() == SETTINGS_FILE:
        draft = read_folder(path.parent, file, scenario, reading)
        table = _scenario_table(scenario, reading)
    else:
        what = "not a case that Linepack can read" if file.text.strip() else "the file is empty"
        raise InputError(
            f"{file.name}: {what}. Give a folder that holds {SETTINGS_FILE}, or a matgas file "
            "(with 'mgc.junction = [...]'). A scenario comes second."
        )
    if table and is_long_series(table):
        apply_long_series(table, draft, reading)
    elif table:
        apply_series(table, draft, reading, sets_horizon=True)
    return draft


def _main_file(path: Path) -> Path:
    try:
        is_folder = path.is_dir()
    except OSError:
        is_folder = False  # Opening it will say why.
    if not is_folder:
        return path
    files = files_in(path)
    if SETTINGS_FILE in files:
        return files[SETTINGS_FILE]
    others = listed(each.name for name, each in files.items() if name.endswith((".m", ".toml")))
    raise InputError(
        f"{path}: no {SETTINGS_FILE} in this folder. Give the folder of a case, or name the "
        f"network's file{f' ({others})' if others else ''}."
    )


def _scenario_table(path: Path | None, reading: Reading) -> Table | None:
    if path is not None:
        with reading.carrying_on():
            return read_timed_table(reading.open(path))
    return None
