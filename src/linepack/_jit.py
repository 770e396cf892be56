"""Compiling hot loops with Numba, with types that mypy can follow."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # All of fast math but the assumption that no value is NaN or infinite.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    # Kernels allocate nothing, so they can do without atomic reference counts on their arrays.
    "_nrt": False,
}

# The short cut in `kernel` uses Numba's internals. Raise this once the tests pass with a newer one.
_NEWEST_KNOWN_NUMBA = (0, 68)

# An unsigned index spares Numba its test for negative ones, which would stop vectorisation.
at = np.uint64


# Numba's cache watches only a kernel's own file. These hold what kernels use from other files.
_CALLED_ACROSS_FILES = (
    "_jit.py",
    "_network/schedule.py",
    "_physics/gas.py",
    "_physics/link.py",
    "_physics/pipe.py",
    "_simulation/equations.py",
    "_simulation/laws.py",
    "_simulation/newton.py",
    "_simulation/sparse.py",
    "_solver/supernodes.py",
    "_solver/vectors.py",
)
_SOURCES = b"".join(
    Path(__file__).parent.joinpath(name).read_bytes() for name in _CALLED_ACROSS_FILES
)
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    function.__qualname__ += f"_{_EDITION}"  # This names its files in the cache.
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    cache = getattr(compiled, "_cache", None)
    if cache and hasattr(cache, "_cache_file"):
        cache._cache_file = _CheckedFiles(cache._cache_file)
        if numba.version_info.short <= _NEWEST_KNOWN_NUMBA:
            cache.load_overload = partial(_load_without_the_compiler, cache)
        cache.save_overload = partial(_save_if_possible, cache.save_overload)
    return cast(Function, compiled)


class _CheckedFiles:
    """A kernel's files in Numba's cache, of which any that is not sound counts as missing.

    Numba would run damaged machine code. And two processes that compile one kernel for different
    types may both take the same file, so each entry also says what it is for.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def load(self, key: Any) -> Any:
        try:
            if (entry := self._files.load(key)) is None:
                return None
            digest, content = entry
            if hashlib.sha256(content).digest() == digest:
                purpose, code = pickle.loads(content)
                return code if purpose == self._purpose(key) else None
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self._files.flush()  # Saving reads the index, which may be what is damaged.
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((self._purpose(key), code))
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def _purpose(self, key: Any) -> tuple[Any, ...]:
        return numba.__version__, getattr(self._files, "_source_stamp", None), key


def _save_if_possible(save: Callable[..., None], *arguments: Any) -> None:
    """A cache that is full, locked or beyond repair only makes the next run slower."""
    with suppress(Exception):
        save(*arguments)


def _load_without_the_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """Numba would first import all that it can compile, which takes longer than a small plan."""
    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def shared(function: Function) -> Function:
    """Leave a function as plain Python, for arrays, and let kernels call it too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A piece of a kernel that is too small to be worth a call."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything has to be compiled within the block."""
    pending = [notify]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
