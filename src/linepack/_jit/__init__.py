"""Compiling hot loops with Numba, with types that mypy can follow.

Importing Numba takes longer than a small plan, so nothing here does until there is something to
compile. `machine_code.py` runs what an earlier process compiled, and `compiler.py` the rest.
"""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np

from linepack._jit import machine_code, waiting

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares Numba its test for negative ones, which would stop vectorisation.
at = np.uint64

_LOADING = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write.

    A kernel takes only positional arguments, and lets other threads run.
    """
    versions: dict[tuple[Any, ...], Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        kinds = _kinds(arguments)
        if kinds not in versions:
            with _LOADING:
                if (exact := machine_code.signature(arguments)) not in versions:
                    versions[exact] = machine_code.load(function, arguments) or _compiled(
                        function, arguments
                    )
                versions[kinds] = versions[exact]
        return versions[kinds](*arguments)

    waiting.kernels.append((call, function))
    return cast(Function, call)


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Quicker to find than their signature, though it tells more of them apart."""
    return tuple(
        [
            (each.dtype, each.ndim, each.flags.num)
            if (kind := type(each)) is np.ndarray
            else (kind, _kinds(each))
            if isinstance(each, tuple)
            else kind
            for each in values
        ]
    )


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    from linepack._jit import compiler

    return compiler.compiled(function, arguments)


def shared(function: Function) -> Function:
    """Leave a function as plain Python, for arrays, and let kernels call it too."""
    waiting.helpers.append((function, False))
    return function


def inlined(function: Function) -> Function:
    """A piece of a kernel that is too small to be worth a call."""
    waiting.helpers.append((function, True))
    return function


def defined_by(module: str) -> None:
    """Have a module that teaches Numba new operations imported before anything is compiled."""
    waiting.extensions.append(module)


def numba_version() -> str | None:
    """That which compiled the kernels, if any has run."""
    return getattr(sys.modules.get("numba"), "__version__", machine_code.compiled_by())


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything has to be compiled within the block."""
    waiting.listeners.append(pending := [notify])
    try:
        yield
    finally:
        waiting.listeners[:] = [each for each in waiting.listeners if each is not pending]
