"""A digest of the source that kernels use from other files than their own."""

import hashlib
from pathlib import Path

_CALLED_ACROSS_FILES = (
    "_jit/compiler.py",
    "_network/schedule.py",
    "_physics/gas.py",
    "_physics/link.py",
    "_physics/pipe.py",
    "_simulation/equations.py",
    "_simulation/laws.py",
    "_simulation/newton.py",
    "_simulation/sparse.py",
    "_solver/supernodes.py",
    "_solver/vector_code.py",
    "_solver/vectors.py",
    "_transcription/terms.py",
)
_SOURCES = (Path(__file__).parents[1].joinpath(name).read_bytes() for name in _CALLED_ACROSS_FILES)
EDITION = hashlib.sha256(b"".join(_SOURCES)).hexdigest()[:8]
