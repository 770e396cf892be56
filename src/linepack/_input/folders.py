"""Files on disk or in a zip archive, behind one face. An archive is never extracted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from linepack._errors import InputError
from linepack._input.limits import MAX_FILE_BYTES
from linepack._wording import did_you_mean

_SYSTEM_FILES = (".", "~", "__macosx", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class StoredFile:
    """A file that is not yet read. `name` has no directories."""

    name: str
    load: Callable[[], bytes]


@dataclass(frozen=True)
class Folder:
    """Files by lower-case name, so that a case reads alike on every system.

    `below` lists the files in subfolders, by their paths.
    """

    place: str
    name: str
    files: dict[str, StoredFile]
    below: Callable[[], dict[str, StoredFile]]

    def ending(self, *suffixes: str) -> list[StoredFile]:
        return [file for name, file in self.files.items() if name.endswith(suffixes)]


def is_system_file(name: str) -> bool:
    """Whether a system or an editor left this file or folder, and not the user."""
    return name.lower().startswith(_SYSTEM_FILES)


def on_disk(path: Path) -> StoredFile:
    return StoredFile(path.name, partial(_load, path))


def is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except (OSError, ValueError):
        return False  # Opening it will say why.


def folder_at(path: Path) -> Folder:
    children = _children(path)

    def below() -> dict[str, StoredFile]:
        return {
            f"{child.name}/{file.name}": on_disk(file)
            for child in filter(is_folder, children)
            for file in _children(child, or_nothing=True)
            if not is_folder(file)
        }

    files = [on_disk(child) for child in children if not is_folder(child)]
    return Folder(str(path), path.resolve().name, by_name(files), below)


def by_name(files: list[StoredFile]) -> dict[str, StoredFile]:
    named: dict[str, StoredFile] = {}
    for file in files:
        other = named.setdefault(file.name.lower(), file)
        if other is not file and file.name.lower().endswith((".csv", ".toml", ".json", ".net")):
            raise InputError(
                f"{file.name}: {other.name} differs only in letter case. Remove one of them."
            )
    return named


def too_large(name: str, limit_bytes: int) -> InputError:
    return InputError(
        f"{name}: larger than the limit of {limit_bytes // 10**6} MB. "
        "Check that this is the right file."
    )


def _children(folder: Path, *, or_nothing: bool = False) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not is_system_file(path.name))
    except OSError as error:
        if or_nothing:
            return []
        raise InputError(
            f"{folder}: cannot read it ({error.strerror}). Give a readable folder."
        ) from None


def _load(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(path.name, MAX_FILE_BYTES)
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        neighbours = (each.name for each in _children(path.parent, or_nothing=True))
        raise InputError(
            f"{path}: no such file or folder.{did_you_mean(path.name, neighbours)} Check the path."
        ) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read it ({reason}). Give a readable file.") from None
    if len(content) > MAX_FILE_BYTES:  # A pipe or a device has no size to ask for.
        raise too_large(path.name, MAX_FILE_BYTES)
    return content
