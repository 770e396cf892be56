"""Numba itself, for kernels that `machine_code.py` does not have."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

import numba
from numba.core import event
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import register_jitable

from linepack._jit import machine_code, waiting
from linepack._jit.edition import EDITION

_OPTIONS = {
    "error_model": "numpy",
    # All of fast math but the assumption that no value is NaN or infinite.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    # Kernels allocate nothing, so they can do without atomic reference counts on their arrays.
    "_nrt": False,
}

# The short cuts to cached code use Numba's internals. Raise these once the tests pass with a newer.
_NEWEST_KNOWN_NUMBA = (0, 68)
_NUMBA_OF_MACHINE_CODE = [(0, 68)]


def compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    while waiting.extensions:
        import_module(waiting.extensions.pop())
    while waiting.helpers:
        helper, is_inlined = waiting.helpers.pop()
        register_jitable(forceinline=is_inlined, **_OPTIONS)(helper)
    while waiting.kernels:
        outer, inner = waiting.kernels.pop()
        outer._numba_type_ = numba.typeof(_dispatcher(inner))
    dispatcher = _dispatcher(function)
    if _keeps_machine_code() and not numba.config.DISABLE_JIT:
        signature = tuple(map(numba.typeof, arguments))
        dispatcher.compile(signature)
        machine_code.save(function, arguments, _code(dispatcher.overloads[signature]))
    found: Callable[..., Any] = dispatcher
    return found


def _keeps_machine_code() -> bool:
    return machine_code.IS_TESTED_HERE and numba.version_info.short in _NUMBA_OF_MACHINE_CODE


def _code(result: Any) -> machine_code.Code:
    library, names = result.library, result.fndesc
    symbols = (*library._final_module.functions, *library._final_module.global_variables)
    needs = [
        each.name for each in symbols if each.is_declaration and not each.name.startswith("llvm.")
    ]
    return machine_code.Code(
        library._get_compiled_object(),
        names.llvm_cpython_wrapper_name,
        names.env_name,
        needs,
        numba.__version__,
    )


@cache
def _dispatcher(function: Callable[..., Any]) -> Any:
    function.__qualname__ += f"_{EDITION}"  # This names its files in Numba's cache.
    try:
        dispatcher = numba.njit(cache=not _keeps_machine_code(), nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # There is nowhere to write.
        return numba.njit(nogil=True, **_OPTIONS)(function)
    kept = getattr(dispatcher, "_cache", None)
    if kept and hasattr(kept, "_cache_file"):
        kept._cache_file = _CheckedFiles(kept._cache_file)
        if numba.version_info.short <= _NEWEST_KNOWN_NUMBA:
            kept.load_overload = partial(_load_without_the_compiler, kept)
        kept.save_overload = partial(_save_if_possible, kept.save_overload)
    return dispatcher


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


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        for pending in waiting.listeners:
            if pending:
                pending.pop()()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _Listener())
