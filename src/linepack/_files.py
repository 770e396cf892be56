"""Writing files so that a failed or interrupted run leaves earlier ones whole."""

from __future__ import annotations

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from linepack._errors import InputError


def write_together(folder: Path, files: Mapping[str, bytes | None]) -> None:
    """Put the files into the folder, all or none. `None` removes a file left by an earlier run.

    Everything is written beside its place first, so that only renames remain, which happen in the
    order given. Other files in the folder are left alone.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).is_dir():
                raise IsADirectoryError(0, f"{name} is a folder")
        staging = Path(tempfile.mkdtemp(prefix=".linepack-", dir=folder))
        try:
            for name, content in files.items():
                if content is not None:
                    (staging / name).write_bytes(content)
            with _interrupts_held():
                _swap_in(folder, staging, files)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}). "
            "Choose another folder, or close any program that holds its files open."
        ) from None


def require_result_folder(folder: Path) -> None:
    """Refuse a folder that results could not be written to, or not without harm."""
    if os.path.exists(folder / "case.toml"):
        raise InputError(
            f"{folder}: results would replace the tables of the case in this folder. "
            f"Choose another, such as {folder / 'results'}."
        )
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))
    if not nearest.is_dir():
        raise InputError(f"{folder}: {nearest.name} is a file, not a folder. Choose a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: no permission to write here. Choose another folder.")


def _swap_in(folder: Path, staging: Path, files: Mapping[str, bytes | None]) -> None:
    moves = [(folder / n, staging / f"{n}.old") for n in reversed(list(files))]
    moves = [move for move in moves if move[0].exists()]
    moves += [(staging / n, folder / n) for n, content in files.items() if content is not None]
    done = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in caught:
            signal.raise_signal(pending)
