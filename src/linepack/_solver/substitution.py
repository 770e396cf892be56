"""Solving with the factors that `ldl.py` makes."""

from __future__ import annotations

from typing import Any

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, kernel
from linepack._solver.supernodes import FIRST, HEIGHT, ROWS, STORAGE, STRIDE, WIDTH
from linepack._solver.vectors import (
    each_twice,
    evens,
    first_half,
    load2,
    load4,
    load8,
    odds,
    second_half,
    store,
    times_block,
    zeros_like,
)


@kernel
def substitute(
    table: Ints, rows: Ints, values: Floats, inverses: Floats, x: Floats, dense: Floats
) -> None:
    """Forward through L, then back through D and Lᵀ. A lone column is not worth gathering."""
    nothing = zeros_like(load8(dense, 0))
    for number in range(len(table)):
        front = table[at(number)]
        first, start, stride, top = front[FIRST], front[STORAGE], front[STRIDE], front[ROWS]
        if front[WIDTH] == 1:
            known = times_block(load2(x, 2 * first), inverses, 4 * first)
            for row in range(1, front[HEIGHT]):
                _subtract_rows(x, rows[at(top + row)], load4(values, start + 4 * row) * known)
            continue
        for place in range(0, stride, 8):
            store(dense, place, nothing)
        for column in range(front[WIDTH]):
            _subtract_rows(x, first + column, load4(dense, 4 * column))
            known = times_block(load2(x, 2 * (first + column)), inverses, 4 * (first + column))
            for place in range(8 * ((column + 1) // 2), stride, 8):
                products = load8(values, start + column * stride + place) * known
                store(dense, place, load8(dense, place) + products)
        for row in range(front[WIDTH], front[HEIGHT]):
            _subtract_rows(x, rows[at(top + row)], load4(dense, 4 * row))

    for number in range(len(table) - 1, -1, -1):
        front = table[at(number)]
        first, start, stride, top = front[FIRST], front[STORAGE], front[STRIDE], front[ROWS]
        if front[WIDTH] == 1:
            sums = first_half(nothing)
            for row in range(front[HEIGHT] - 1, 0, -1):
                known = each_twice(load2(x, 2 * rows[at(top + row)]))
                sums += load4(values, start + 4 * row) * known
            _settle(x, inverses, first, sums)
            continue
        store(dense, stride - 8, nothing)
        for row in range(front[HEIGHT]):
            store(dense, 4 * row, each_twice(load2(x, 2 * rows[at(top + row)])))
        for column in range(front[WIDTH] - 1, -1, -1):
            total = nothing
            for place in range(stride - 8, 8 * ((column + 1) // 2) - 8, -8):
                total += load8(values, start + column * stride + place) * load8(dense, place)
            found = _settle(x, inverses, first + column, first_half(total) + second_half(total))
            store(dense, 4 * column, each_twice(found))


@inlined
def _subtract_rows(x: Floats, pair: int, block: Any) -> None:
    """Subtract the sums of a block's rows from a pair."""
    store(x, 2 * pair, load2(x, 2 * pair) - (evens(block) + odds(block)))


@inlined
def _settle(x: Floats, inverses: Floats, pair: int, block: Any) -> Any:
    """Subtract the sums of a block's columns from a pair, and divide it by its pivot."""
    found = times_block(
        load2(x, 2 * pair) - first_half(block) - second_half(block), inverses, 4 * pair
    )
    store(x, 2 * pair, found)
    return found
