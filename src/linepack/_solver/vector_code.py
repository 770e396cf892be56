"""The LLVM instructions for each operation in `vectors.py`."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba.core import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

from linepack._solver import vectors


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


def _picker(lanes: Callable[[int], list[int]]) -> Any:
    """A function that picks the given lanes, which may depend on the vector's size."""

    def pick(_: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _lanes(builder, arguments[0], lanes(vector.size))

        return _Vector(len(lanes(vector.size)))(vector), generate

    return intrinsic(pick)


def _blocks(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = range(0, vector.size, 4)
        blocks = [_lanes(builder, arguments[0], list(range(n, n + 4))) for n in starts]
        return context.make_tuple(builder, signature.return_type, blocks)

    return types.UniTuple(_Vector(4), vector.size // 4)(vector), generate


def _zeros(_: Any, like: Any) -> Any:
    return like(like), lambda context, builder, signature, values: ir.Constant(values[0].type, None)


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            one, other = arguments
            other = _lanes(builder, other, [n % right.size for n in range(left.size)])
            return getattr(builder, instruction)(one, other, flags=["contract"])

        return left(left, right), generate

    lowered = intrinsic(apply)

    def select(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures.
        return (lambda left, right: lowered(left, right)) if isinstance(left, _Vector) else None

    for operation in operations:
        overload(operation)(select)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul,), "fmul")

_CODE = {
    vectors.load2: _loader(2),
    vectors.load4: _loader(4),
    vectors.load8: _loader(8),
    vectors.load16: _loader(16),
    vectors.load_tile_column: _loader(16 if binding.get_host_cpu_features().get("avx512f") else 8),
    vectors.store: intrinsic(_store),
    vectors.zeros_like: intrinsic(_zeros),
    vectors.evens: _picker(lambda size: list(range(0, size, 2))),
    vectors.odds: _picker(lambda size: list(range(1, size, 2))),
    vectors.first_half: _picker(lambda size: list(range(size // 2))),
    vectors.second_half: _picker(lambda size: list(range(size // 2, size))),
    vectors.each_twice: _picker(lambda size: [n // 2 for n in range(2 * size)]),
    vectors.blocks_of: intrinsic(_blocks),
    vectors.transposed: _picker(
        lambda size: [n + m for n in range(0, size, 4) for m in (0, 2, 1, 3)]
    ),
    vectors.left_column_twice: _picker(lambda size: [n - n % 2 for n in range(size)]),
    vectors.right_column_twice: _picker(lambda size: [n - n % 2 + 1 for n in range(size)]),
}
cpu_target.typing_context.refresh()
for _name, _code in _CODE.items():
    _name._numba_type_ = cpu_target.typing_context.resolve_value_type(_code)
