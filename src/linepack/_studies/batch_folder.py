"""A batch's folder: the table, and each plan with a manifest of what it was made from."""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from linepack._errors import InputError
from linepack._files import (
    content_of,
    digest_of,
    json_in,
    listed_files,
    refuse_to_replace,
    require_result_folder,
    same_files,
    write_together,
)
from linepack._plan.saving import (
    RESULT_FILES,
    SUMMARY_FILE,
    foreign_results,
    inputs_among_results,
    own_results,
)
from linepack._studies.rows import Row, as_csv
from linepack._version import __version__

FORMAT_VERSION = 1
TABLE_FILE, _OVERVIEW_FILE, _MANIFEST_FILE = "batch.csv", "batch.json", "scenario.json"

# The first release kept no digest of its table, which is known by how it begins.
_FIRST_TABLE = re.compile(rb"(\xef\xbb\xbf)?scenario,status,.*,warnings\n")
_LONGEST_NAME = 60
_PLAIN = re.compile(r"[a-z0-9_]+(-[a-z0-9_]+)*")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def plan_folder(name: str) -> str:
    """Where a scenario's plan goes within the batch's folder, whatever the other scenarios are.

    A name that is not safe on every system is simplified, and a hash keeps it apart from others.
    """
    if (
        _PLAIN.fullmatch(name)
        and len(name) <= _LONGEST_NAME
        and not _WINDOWS_DEVICE.fullmatch(name)
    ):
        return f"plans/{name}"
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall(r"[a-z0-9_]+", letters))[:_LONGEST_NAME] or "scenario"
    return f"plans/{words}--{digest_of(name.encode(errors='surrogatepass'))[:12]}"


class BatchFolder:
    def __init__(self, folder: Path, overwrite: bool = False) -> None:
        self._folder, self._overwrite = folder, overwrite
        require_result_folder(folder)
        version = json_in(folder / _OVERVIEW_FILE).get("format_version")
        if version is None:
            for name in (TABLE_FILE, _OVERVIEW_FILE):
                if os.path.lexists(folder / name) and not overwrite:
                    raise InputError(
                        f"{folder / name}: this is not from a batch, or is damaged, and would be "
                        "replaced. Remove it, choose another folder, or give --overwrite (in "
                        "Python, overwrite=True)."
                    )
        elif version != FORMAT_VERSION:
            raise InputError(
                f"{folder / _OVERVIEW_FILE}: format_version is {version!r}, and this Linepack "
                f"reads {FORMAT_VERSION}. Upgrade Linepack, or choose another folder."
            )

    def require_room(self, names: Iterable[str], inputs: Collection[Path]) -> None:
        """Refuse, before any work, to replace an input or a file of the user's."""
        if self._overwrite:
            return
        read = same_files(self._folder, (TABLE_FILE, _OVERVIEW_FILE), inputs)
        refuse_to_replace(self._folder, read, [TABLE_FILE] * self._has_a_changed_table())
        # Only inputs within the plans' folders can be in the way, and there may be thousands.
        plans = (self._folder / "plans").resolve()
        inputs = [each for each in inputs if each.resolve().is_relative_to(plans)]
        for folder in (self._folder / plan_folder(name) for name in names):
            manifest = _manifest_in(folder)
            if manifest:
                unlisted = (name for name in RESULT_FILES if name not in manifest["files"])
                foreign = [name for name in unlisted if os.path.lexists(folder / name)]
            else:
                foreign = foreign_results(folder)
                # Beside a plan of ours, this is a manifest that was damaged.
                if os.path.lexists(folder / _MANIFEST_FILE) and not own_results(folder):
                    foreign.append(_MANIFEST_FILE)
            refuse_to_replace(folder, inputs_among_results(folder, inputs), foreign)

    def _has_a_changed_table(self) -> bool:
        table = content_of(self._folder / TABLE_FILE)
        written = listed_files(json_in(self._folder / _OVERVIEW_FILE)).get(TABLE_FILE)
        if table is None or written:
            return table is not None and digest_of(table) != written
        return not _FIRST_TABLE.match(table)

    def set_aside_changed_files(self, name: str) -> list[Path]:
        """Rename the files of a plan that were edited or damaged, as neither is to stop a batch."""
        folder, copies = self._folder / plan_folder(name), []
        listed = {} if self._overwrite else listed_files(_manifest_in(folder))
        for file, digest in listed.items():
            if (content := content_of(folder / file)) and digest_of(content) != digest:
                stem, suffix = os.path.splitext(file)
                names = (f"{stem}.changed-{number}{suffix}" for number in count(1))
                free = next(each for each in names if not os.path.lexists(folder / each))
                write_together(folder, {free: content, file: None})
                copies.append(folder / free)
        return copies

    def kept_summary(self, name: str, fingerprint: str) -> dict[str, Any] | None:
        """That of an earlier run's plan, if it is of the same task and is still whole."""
        folder = self._folder / plan_folder(name)
        manifest = _manifest_in(folder)
        if manifest.get("fingerprint") != fingerprint:
            return None
        try:
            found = {file: digest_of((folder / file).read_bytes()) for file in manifest["files"]}
        except OSError:
            return None
        if found != manifest["files"]:
            return None
        return json_in(folder / SUMMARY_FILE) or None

    def put(self, name: str, fingerprint: str, files: Mapping[str, bytes]) -> None:
        folder = self._folder / plan_folder(name)
        manifest = {
            "format_version": FORMAT_VERSION,
            "scenario": name,
            "fingerprint": fingerprint,
            "files": {file: digest_of(content) for file, content in files.items()},
        }
        earlier = dict.fromkeys(_manifest_in(folder).get("files") or own_results(folder))
        earlier |= dict.fromkeys(RESULT_FILES if self._overwrite else ())
        write_together(folder, {**earlier, **files, _MANIFEST_FILE: _json_bytes(manifest)})

    def discard(self, name: str) -> None:
        """Remove a plan that no longer answers to the scenario of this name."""
        folder = self._folder / plan_folder(name)
        if manifest := _manifest_in(folder):
            write_together(folder, dict.fromkeys((*manifest["files"], _MANIFEST_FILE)))
            with suppress(OSError):  # The user's own files stay.
                folder.rmdir()

    def write_table(self, rows: Sequence[Row]) -> None:
        table = as_csv(rows)
        overview = {
            "format_version": FORMAT_VERSION,
            "linepack": __version__,
            "scenarios": len(rows),
            "statuses": Counter(row["status"] for row in rows),
            "files": {TABLE_FILE: digest_of(table)},
        }
        files = {_OVERVIEW_FILE: _json_bytes(overview), TABLE_FILE: table}
        write_together(self._folder, files)


def _manifest_in(folder: Path) -> dict[str, Any]:
    """Empty unless it is sound."""
    manifest = json_in(folder / _MANIFEST_FILE)
    is_sound = manifest.get("format_version") == FORMAT_VERSION and listed_files(manifest)
    return manifest if is_sound else {}


def _json_bytes(value: Mapping[str, Any]) -> bytes:
    return json.dumps(value, indent=2).encode() + b"\n"
