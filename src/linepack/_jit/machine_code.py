"""Kernels' machine code on disk, which runs without importing Numba.

Numba wraps each kernel as a Python function, in an object file that needs only two small C modules
of Numba's. That is its internals, so code is kept here only on the systems and versions where the
tests have passed. Anywhere else `compiler.py` uses Numba's own cache.
"""

from __future__ import annotations

import ctypes
import hashlib
import marshal
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linepack._jit.edition import EDITION

IS_TESTED_HERE = sys.platform == "linux"


class Code(NamedTuple):
    """An object file, with the names of its function, of Numba's variable, and of all it lacks."""

    object_file: bytes
    function: str
    environment: str
    needs: list[str]
    numba_version: str


_loaded: list[Code] = []


def compiled_by() -> str | None:
    return _loaded[0].numba_version if _loaded else None


def load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
    """A file that is damaged, or is for other source or another machine, counts as missing."""
    for file in _files(function, arguments) if IS_TESTED_HERE else ():
        with suppress(OSError):
            content = file.read_bytes()
            if content[:32] == _digest(function, arguments, content[32:]):
                return _linked(function, Code(*marshal.loads(content[32:])))
    return None


def save(function: Callable[..., Any], arguments: tuple[Any, ...], code: Code) -> None:
    """A cache that is full or locked only makes the next run slower."""
    content = marshal.dumps(tuple(code))
    for file in _files(function, arguments):
        draft = file.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_digest(function, arguments, content) + content)
                os.replace(draft, file)
                return
            finally:
                draft.unlink(missing_ok=True)


def _files(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Iterator[Path]:
    """Where Numba would keep it: as the user says, or else beside the source, or else at home."""
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__}-{_short(_machine(), signature(arguments))}.kernel"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, _short(source.parent), name)
        return
    yield source.parent / "__pycache__" / name
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    yield Path(home, "linepack", _short(source.parent), name)


def _short(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _digest(function: Callable[..., Any], arguments: tuple[Any, ...], content: bytes) -> bytes:
    """Of the code together with all that it was made from and for."""
    source = Path(function.__code__.co_filename).read_bytes()
    purpose = function.__name__, signature(arguments), _machine(), _compiler(), EDITION
    return hashlib.sha256(repr(purpose).encode() + source + content).digest()


def signature(value: Any) -> Any:
    """All about arguments that machine code depends on."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype.str, value.ndim, layout, flags.writeable, flags.aligned
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", ()), *map(signature, value)
    # Python's numbers and NumPy's are compiled alike.
    return "None" if value is None else np.dtype(type(value)).str


@cache
def _machine() -> str:
    """The processor and the interpreter, and any of Numba's settings that may change the code."""
    from llvmlite import binding

    harmless = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
    settings = [
        each
        for each in os.environ.items()
        if each[0].startswith("NUMBA_") and each[0] not in harmless
    ]
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return _short(processor, sys.implementation.cache_tag, sys.abiflags, sorted(settings))


@cache
def _compiler() -> str:
    import llvmlite

    version_file = Path(_numba_folder(), "_version.py").read_bytes()
    return _short(version_file, llvmlite.__version__, np.__version__)


@cache
def _numba_folder() -> str:
    spec = find_spec("numba")
    assert spec and spec.submodule_search_locations
    return spec.submodule_search_locations[0]


@cache
def _part_of_numba(name: str) -> Any:
    """One of its C modules, without the package around it."""
    if name in sys.modules:
        return sys.modules[name]
    spec = PathFinder.find_spec(name, [_numba_folder()])
    assert spec
    module = module_from_spec(spec)
    sys.modules.pop(name, None)  # Or Numba, if it is imported later, would not know of it.
    return module


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    for part in ("numba._helperlib", "numba._dynfunc"):
        for name, address in _part_of_numba(part).c_helpers.items():
            binding.add_symbol(f"numba_{name}", address)
    return binding


def _linked(function: Callable[..., Any], code: Code) -> Callable[..., Any] | None:
    """Each has an engine of its own, as names are unique only within the process that compiled."""
    binding, functions = _llvm(), _part_of_numba("numba._dynfunc")
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(nothing := binding.parse_assembly(""), machine)
    engine.remove_module(nothing)  # Even that would start the whole code generator.
    if not all(map(binding.address_of_symbol, code.needs)):  # LLVM would end the process.
        return None
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    module = sys.modules[function.__module__]
    environment = functions.Environment(vars(module))
    variable = ctypes.c_void_p.from_address(engine.get_global_value_address(code.environment))
    variable.value = id(environment)
    address = engine.get_function_address(code.function)
    _loaded.append(code)
    linked: Callable[..., Any] = functions.make_function(
        module, function.__name__, "", address, environment, (engine,)
    )
    return linked
