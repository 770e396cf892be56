"""A zip archive as a folder, read in memory."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from pathlib import PurePath

from linepack._errors import InputError
from linepack._input.folders import Folder, StoredFile, by_name, is_system_file, too_large
from linepack._input.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, MAX_ZIP_MEMBERS

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),
    *(ValueError, OverflowError, RuntimeError),
)


class Archive:
    def __init__(self, name: str, content: bytes) -> None:
        self.name, self._unpacked_bytes = name, 0
        # Counted before the directory is parsed, which takes seconds for a million entries.
        if content.count(b"PK\x01\x02") > MAX_ZIP_MEMBERS:
            raise InputError(
                f"{name}: more than the limit of {MAX_ZIP_MEMBERS:,} files. "
                "Pack only those of the case."
            )
        with self._damage_reported():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        self.members = {
            each.filename.replace("\\", "/"): each
            for each in self._zip.infolist()
            if not each.filename.endswith(("/", "\\"))
        }

    def load(self, member: str) -> bytes:
        entry = self.members[member]
        if entry.flag_bits & 1:
            raise InputError(f"{self.name}: {member} needs a password. Pack it without one.")
        if entry.file_size > MAX_FILE_BYTES:
            raise too_large(f"{self.name}, {member}", MAX_FILE_BYTES)
        self._unpacked_bytes += entry.file_size
        if self._unpacked_bytes > MAX_UNPACKED_BYTES:
            raise too_large(f"{self.name}, unpacked", MAX_UNPACKED_BYTES)
        # Only these unpack in bounded steps, should the stated size be false.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{self.name}: {member} is packed by an unusual method. Unpack the archive, or "
                "pack it again with the ordinary one (deflate)."
            )
        with self._damage_reported(), self._zip.open(entry) as stream:
            return stream.read(entry.file_size + 1)

    def as_folder(self) -> Folder:
        """The folder that holds everything, however many others are wrapped around it."""
        paths = {
            member: parts
            for member in sorted(self.members)
            if (parts := [part for part in member.split("/") if part not in ("", ".")])
            and not any(map(is_system_file, parts))
        }
        levels = zip(*(parts[:-1] for parts in paths.values()), strict=False)
        wrappers = [level[0] for level in takewhile(lambda names: len(set(names)) == 1, levels)]
        files = {
            "/".join(parts[len(wrappers) :]): StoredFile(parts[-1], partial(self.load, member))
            for member, parts in paths.items()
        }
        return Folder(
            self.name,
            wrappers[-1] if wrappers else PurePath(self.name).stem,
            by_name([file for path, file in files.items() if "/" not in path]),
            lambda: {path: file for path, file in files.items() if "/" in path},
        )

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self.name}: this archive or workbook is damaged or cut short ({error}). "
                "Download or save it again."
            ) from None
