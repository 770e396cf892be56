"""Short vectors of floats for kernels, as LLVM's portable vector type.

The factorization's loops are too short for the compiler to vectorise well, and its products too
small for BLAS: a call costs as much as the product, which must then still be scattered.
Vectors add, subtract and multiply. A shorter one on the right is repeated to fit.
"""

from typing import Any

from linepack._arrays import Floats
from linepack._jit import defined_by, inlined


class _Operation:
    """A name that only kernels can call."""


def _operations(count: int) -> list[Any]:
    return [_Operation() for _ in range(count)]


defined_by("linepack._solver.vector_code")

# loadN(array, start) and store(array, start, vector) check no bounds.
load2, load4, load8, load16, store = _operations(5)
# As many blocks as leave room for four such sums in the processor's registers: two, or four.
load_tile_column: Any = _Operation()
# Each of these makes a vector from another.
zeros_like, evens, odds, first_half, second_half, each_twice = _operations(6)
# These take a vector as a run of 2 × 2 blocks, each of which lies row by row.
blocks_of, transposed, left_column_twice, right_column_twice = _operations(4)


@inlined
def times_block(blocks: Any, array: Floats, start: int) -> Any:
    """Each of the blocks, times the one at `start`."""
    left, right = left_column_twice(blocks), right_column_twice(blocks)
    return left * load2(array, start) + right * load2(array, start + 2)


@inlined
def less_times_block(total: Any, blocks: Any, array: Floats, start: int) -> Any:
    """total − times_block(...), in the order that lets each product fuse with its sum."""
    left, right = left_column_twice(blocks), right_column_twice(blocks)
    return total - left * load2(array, start) - right * load2(array, start + 2)
