"""`write`: a case in the format that the path asks for."""

from __future__ import annotations

import os
from os import PathLike
from pathlib import Path

from linepack._errors import InputError
from linepack._files import write_together
from linepack._formats.native.settings import SETTINGS_FILE
from linepack._formats.native.writer import write_case
from linepack._model.case import TABLES, Case

_OTHER_FORMATS = (".csv", ".json", ".net", ".ods", ".scn", ".toml", ".xls", ".xml", ".zip")


def write(case: Case, path: str | PathLike[str]) -> list[str]:
    """Write a case as a workbook (`.xlsx`), as matgas (`.m`) or, for any other path, as a folder.

    The series of `network.m` go to `network-series.csv`. Returns a line for whatever the format
    cannot hold, which is nothing for a folder or a workbook.
    """
    return write_files(case, Path(path))[1]


def write_files(case: Case, path: Path) -> tuple[list[Path], list[str]]:
    """The files that were written, and what they cannot hold."""
    if not isinstance(case, Case):
        raise InputError(f"{case!r} is not a Case. Give the case first, and then the path.")
    files: dict[str, bytes | None]
    losses: list[str] = []
    match path.suffix.lower():
        case ".xlsx":
            from linepack._formats.native.sheets import workbook_bytes

            files = {path.name: workbook_bytes(case)}
        case ".m":
            from linepack._formats.matgas.writer import matgas_bytes

            network, series, losses = matgas_bytes(case)
            files = {path.name: network, f"{path.stem}-series.csv": series}
        case suffix if suffix in _OTHER_FORMATS:
            raise InputError(
                f"{path}: Linepack does not write {suffix} files. Give a folder, a .xlsx file or "
                "a .m file."
            )
        case _:
            _refuse_to_replace_other_tables(path)
            return write_case(case, path), []
    write_together(path.parent, files)
    return [path.parent / name for name, content in files.items() if content], losses


def _refuse_to_replace_other_tables(folder: Path) -> None:
    names = [f"{table}.csv" for table in (*TABLES, "series")]
    present = [name for name in names if os.path.exists(folder / name)]
    if present and not os.path.exists(folder / SETTINGS_FILE):
        raise InputError(
            f"{folder}: this would replace {', '.join(present)}, and the folder holds no case. "
            "Choose another folder."
        )
