"""Telling from its content what a file or folder is."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from linepack._errors import InputError
from linepack._formats.folders import Folder, StoredFile, folder_at, is_folder, on_disk
from linepack._formats.matgas.syntax import is_matgas
from linepack._formats.native.settings import SETTINGS_FILE
from linepack._formats.reading import Reading, TextFile, listed

Format = Literal["native", "matgas", "gaslib", "nomination", "table"]

_SETTINGS_LINE = re.compile(r"^[ \t]*(format_version[ \t]*=|\[gas\])", re.MULTILINE)
_XML_START = re.compile(r"\s*<[?!\w]")
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?(\w+)")
_XML_FORMATS: dict[str, Format] = {"network": "gaslib", "boundaryValue": "nomination"}
_GASLIB_EXTRAS = {"compressorStations": "compressor maps", "combinedDecisions": "decisions"}


@dataclass(frozen=True)
class Document:
    """A file that is open, and what it is."""

    format: Format
    file: TextFile


@dataclass(frozen=True)
class Given:
    """What a path leads to: its main document, and the folder or archive around that."""

    document: Document
    path: Path
    container: Folder | None

    def surroundings(self) -> Folder:
        return self.container or folder_at(self.path.parent)


def open_case(path: Path, reading: Reading) -> Given:
    if is_folder(path):
        container = folder_at(path)
    elif not (content := on_disk(path).load()).startswith(b"PK"):
        return Given(document_of(reading.take(path.name, content)), path, None)
    else:
        from linepack._formats.archive import Archive

        container = Archive(path.name, content).as_folder()
    return Given(open_document(_main_file(container), reading), path, container)


def open_document(file: StoredFile, reading: Reading) -> Document:
    return document_of(reading.take(file.name, file.load()))


def document_of(file: TextFile) -> Document:
    if not file.text.strip():
        raise InputError(f"{file.name}: the file is empty. Check that it was saved whole.")
    if _XML_START.match(file.text):
        return Document(_xml_format(file), file)
    if is_matgas(file.text):
        return Document("matgas", file)
    if _SETTINGS_LINE.search(file.text) or file.name.lower() == SETTINGS_FILE:
        return Document("native", file)
    return Document("table", file)


def _xml_format(file: TextFile) -> Format:
    match = _XML_ROOT.search(_XML_COMMENT.sub("", file.text[:100_000]))
    root = match[1] if match else ""
    if root in _XML_FORMATS:
        return _XML_FORMATS[root]
    what = "XML, but not a GasLib network or nomination, or it is cut short"
    if root in _GASLIB_EXTRAS:
        what = f"GasLib's {_GASLIB_EXTRAS[root]}, which Linepack does not use"
    raise InputError(f"{file.name}: this is {what}. Give the .net file, then the .scn file.")


def _main_file(folder: Folder) -> StoredFile:
    if SETTINGS_FILE in folder.files:
        return folder.files[SETTINGS_FILE]
    networks = folder.ending(".net", ".m")
    if len(networks) == 1:
        return networks[0]
    if networks:
        raise InputError(
            f"{folder.place}: several networks are here "
            f"({listed(each.name for each in networks)}). Give the file of one."
        )
    raise InputError(
        f"{folder.place}: no {SETTINGS_FILE} in this folder, and no other network that Linepack "
        "can read. Give the folder of a case, or name the network's file."
    )
