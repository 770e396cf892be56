"""The innermost loop of the factorization, written in LLVM's portable vector instructions.

The panels are too small for BLAS: a call costs as much as the product, which must then still be
scattered. This keeps an 8 × 4 tile in registers and subtracts it straight from its destination.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

TILE_PAIRS = 4
TILE_COLUMNS = 4


def _subtract_tile(
    _typing: Any,
    values: Any,
    source: Any,
    stride: Any,
    depth: Any,
    weights: Any,
    places: Any,
    first_place: Any,
    pair_count: Any,
    destinations: Any,
) -> Any:
    """For i < 2 pair_count ≤ 8 and j < 4, with row = places[first_place + i // 2] + i % 2:

        values[destinations[j] + row] -= Σ_k<depth values[source + k stride + i] weights[4 k + j]

    All 8 rows of the source are read whatever `pair_count` is, so `values` needs 8 to spare.
    """
    signature = types.void(
        values, source, stride, depth, weights, places, first_place, pair_count, destinations
    )
    return signature, _generate


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    _, source, stride, depth, _, _, first_place, pair_count, destinations = arguments
    values, weights, places = (
        context.make_array(signature.args[n])(context, builder, arguments[n]).data
        for n in (0, 4, 5)
    )
    column_type = ir.VectorType(ir.DoubleType(), 2 * TILE_PAIRS)
    pair_type = ir.VectorType(ir.DoubleType(), 2)
    integer = ir.IntType(64)

    def vector_at(index: Any, kind: Any) -> Any:
        return builder.bitcast(builder.gep(values, [index]), kind.as_pointer())

    def lanes(vector: Any, chosen: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
        return builder.shuffle_vector(vector, vector, mask)

    zero = ir.Constant(column_type, None)
    sums = [cgutils.alloca_once_value(builder, zero) for _ in range(TILE_COLUMNS)]
    with cgutils.for_range(builder, depth) as loop:
        start = builder.add(source, builder.mul(loop.index, stride))
        column = builder.load(vector_at(start, column_type), align=8, typ=column_type)
        for j, total in enumerate(sums):
            index = builder.add(builder.mul(loop.index, integer(TILE_COLUMNS)), integer(j))
            weight = builder.load(builder.gep(weights, [index]))
            spread = lanes(builder.insert_element(zero, weight, integer(0)), [0] * 2 * TILE_PAIRS)
            product = builder.fmul(column, spread, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

    for pair in range(TILE_PAIRS):
        with builder.if_then(builder.icmp_signed("<", integer(pair), pair_count), likely=True):
            row = builder.load(builder.gep(places, [builder.add(first_place, integer(pair))]))
            for j, total in enumerate(sums):
                target = vector_at(
                    builder.add(builder.extract_value(destinations, j), row), pair_type
                )
                part = lanes(builder.load(total), [2 * pair, 2 * pair + 1])
                before = builder.load(target, align=8, typ=pair_type)
                builder.store(builder.fsub(before, part), target, align=8)
    return context.get_dummy_value()


subtract_tile: Any = intrinsic(_subtract_tile)
