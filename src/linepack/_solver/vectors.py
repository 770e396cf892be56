"""Short vectors of floats for kernels, as LLVM's portable vector type.

The factorization's loops are too short for the compiler to vectorise well, and its products too
small for BLAS: a call costs as much as the product, which must then still be scattered.
Vectors add, subtract and multiply with each other and with numbers.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Vector{size}")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.size))


register_model(_Vector)(_VectorModel)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer())


def _lanes(builder: Any, vector: Any, chosen: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
    return builder.shuffle_vector(vector, vector, mask)


def _loader(size: int) -> Any:
    def load(_: Any, array: Any, start: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            kind = context.get_value_type(signature.return_type)
            address = _address(context, builder, signature, arguments, kind)
            return builder.load(address, align=8, typ=kind)

        return _Vector(size)(array, types.int64), generate

    return intrinsic(load)


def _store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, vector), generate


def _pairs(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = [_lanes(builder, arguments[0], [n, n + 1]) for n in range(0, vector.size, 2)]
        return context.make_tuple(builder, signature.return_type, pairs)

    return types.UniTuple(_Vector(2), vector.size // 2)(vector), generate


def _total(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, half = arguments[0], vector.size // 2
        while half:
            halves = (_lanes(builder, value, list(range(n, n + half))) for n in (0, half))
            value, half = builder.fadd(*halves), half // 2
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), generate


def _zeros(_: Any, like: Any) -> Any:
    return like(like), lambda context, builder, signature, values: ir.Constant(values[0].type, None)


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            one, other = arguments
            if other.type != one.type:
                alone = builder.insert_element(
                    ir.Constant(one.type, None), other, ir.IntType(32)(0)
                )
                other = _lanes(builder, alone, [0] * left.size)
            return getattr(builder, instruction)(one, other, flags=["contract"])

        return left(left, right if right == left else types.float64), generate

    lowered = intrinsic(apply)

    def select(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures.
        return (lambda left, right: lowered(left, right)) if isinstance(left, _Vector) else None

    for operation in operations:
        overload(operation)(select)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul,), "fmul")

# loadN(array, start) and store(array, start, vector) check no bounds.
load2, load4, load8 = _loader(2), _loader(4), _loader(8)
store: Any = intrinsic(_store)
pairs_of: Any = intrinsic(_pairs)
total: Any = intrinsic(_total)
zeros_like: Any = intrinsic(_zeros)
