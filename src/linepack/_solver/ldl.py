"""Sparse L D Lᵀ with fixed 2 × 2 pivots: left-looking, on dense panels.

Rows 2k and 2k + 1 always pivot together. With a variable and the constraint that determines it in
each pair, the pivots are sound without a search, and the signs of D give the exact inertia.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, kernel, shared
from linepack._solver.graphs import grouped
from linepack._solver.supernodes import WIDEST, Panels, analyse, locate
from linepack._solver.vectors import load2, load4, load8, pairs_of, store, total, zeros_like

SINGULAR = -1
# Vectors are read whole, even at the end of a column; what lies beyond is never used.
_SPARE = 8


class PairedLDL:
    """Factorizations of symmetric matrices that share one pattern, in a given order of pairs."""

    def __init__(self, rows: Ints, columns: Ints, pair_order: Ints) -> None:
        rank, self._panels = analyse(pair_order, rows // 2, columns // 2)
        self.slots: Ints = (2 * rank[:, None] + np.arange(2)).ravel()
        rows, columns = self.slots[rows], self.slots[columns]
        places = locate(self._panels, np.maximum(rows, columns), np.minimum(rows, columns))
        widths = np.diff(self._panels.columns)
        panel_of = np.repeat(np.arange(len(widths)), widths)
        self._entry_starts, self._entries = grouped(
            panel_of[np.minimum(rows, columns) // 2], len(widths)
        )
        self._places = places[self._entries]
        self._values = np.zeros(self._panels.storage[-1] + _SPARE)
        self._pivots = np.empty((len(rank), 6))
        self._tallest = int(np.diff(self._panels.row_starts).max())

    def factorize(self, entries: Floats) -> int:
        """Factorize, and return the number of negative eigenvalues, or SINGULAR."""
        return _factorize(
            self._panels,
            entries,
            self._entry_starts,
            self._entries,
            self._places,
            self._values,
            self._pivots,
            np.empty(len(self._pivots), dtype=np.int64),
            np.empty(self._tallest, dtype=np.int64),
            np.empty(2 * WIDEST * 4),
        )

    def solve(self, right_side: Floats) -> Floats:
        """Both vectors have row k of the matrix at `slots[k]`."""
        x = right_side.copy()
        _substitute(
            self._panels, self._values, self._pivots, x, np.zeros(2 * self._tallest + _SPARE)
        )
        return x


@kernel
def _factorize(
    panels: Panels,
    entries: Floats,
    entry_starts: Ints,
    entry_numbers: Ints,
    entry_places: Ints,
    values: Floats,
    pivots: Floats,
    place_of_row: Ints,
    places: Ints,
    weights: Floats,
) -> int:
    """Each row of `pivots` gets a block of D, as (a, b, c), and then its inverse likewise."""
    columns, row_starts, rows, storage = panels[:4]
    negatives = 0
    for panel in range(len(columns) - 1):
        base, first_column = storage[panel], columns[panel]
        width = columns[panel + 1] - first_column
        height = row_starts[panel + 1] - row_starts[panel]
        for place in range(base, storage[panel + 1]):
            values[at(place)] = 0.0
        for entry in range(entry_starts[panel], entry_starts[panel + 1]):
            values[at(entry_places[at(entry)])] += entries[at(entry_numbers[at(entry)])]
        for row in range(height):
            place_of_row[at(rows[at(row_starts[panel] + row)])] = 2 * row

        for update in range(panels.update_starts[panel], panels.update_starts[panel + 1]):
            source, first = panels.update_sources[at(update)], panels.update_firsts[at(update)]
            count = row_starts[at(source + 1)] - first
            skipped = first - row_starts[at(source)]
            if columns[at(source + 1)] - columns[at(source)] == 1:
                _subtract_pair(
                    values,
                    pivots[at(columns[at(source)])],
                    rows[first : first + count],
                    place_of_row,
                    source=storage[at(source)] + 2 * skipped,
                    source_stride=2 * (skipped + count),
                    column_count=panels.update_ends[at(update)] - first,
                    target=base,
                    target_stride=2 * height,
                )
                continue
            for row in range(count):
                places[at(row)] = place_of_row[at(rows[at(first + row)])]
            _subtract_product(
                values,
                pivots,
                weights,
                places,
                source=storage[at(source)] + 2 * skipped,
                source_stride=2 * (skipped + count),
                first_pivot=columns[at(source)],
                pivot_count=columns[at(source + 1)] - columns[at(source)],
                row_count=count,
                column_count=panels.update_ends[at(update)] - first,
                target=base,
                target_stride=2 * height,
            )

        for done in range(0, width, 2):
            block = min(2, width - done)
            for step in range(done, done + block):
                # The first pair of a block brings both up to date; the second needs only the first.
                earliest = 0 if step == done else done
                if step > 0:
                    for row in range(height - step):
                        places[at(row)] = 2 * (step + row)
                    _subtract_product(
                        values,
                        pivots,
                        weights,
                        places,
                        source=base + 4 * earliest * height + 2 * step,
                        source_stride=2 * height,
                        first_pivot=first_column + earliest,
                        pivot_count=step - earliest,
                        row_count=height - step,
                        column_count=done + block - step,
                        target=base,
                        target_stride=2 * height,
                    )
                diagonal = base + 4 * step * height + 2 * step
                signs = _pivot(values, pivots, first_column + step, diagonal, height, height - step)
                if signs == SINGULAR:
                    return SINGULAR
                negatives += signs
    return negatives


@inlined
def _subtract_pair(
    values: Floats,
    pivot: Floats,
    rows: Ints,
    place_of_row: Ints,
    source: int,
    source_stride: int,
    column_count: int,
    target: int,
    target_stride: int,
) -> None:
    """The update from a panel of one pair. Most are such, and too small to gain from tiles."""
    for column in range(column_count):
        left, right = source + 2 * column, source + source_stride + 2 * column
        near = _times_block(pivot, values[at(left)], values[at(right)])
        far = _times_block(pivot, values[at(left + 1)], values[at(right + 1)])
        start = target + place_of_row[at(rows[at(column)])] * target_stride
        for row in range(column, len(rows)):
            place, left = start + place_of_row[at(rows[at(row)])], source + 2 * row
            first, second = load2(values, left), load2(values, left + source_stride)
            store(values, place, load2(values, place) - first * near[0] - second * near[1])
            place += target_stride
            store(values, place, load2(values, place) - first * far[0] - second * far[1])


@inlined
def _times_block(block: Floats, first: float, second: float) -> tuple[float, float]:
    return block[0] * first + block[1] * second, block[1] * first + block[2] * second


@shared
def _subtract_product(
    values: Floats,
    pivots: Floats,
    weights: Floats,
    places: Ints,
    source: int,
    source_stride: int,
    first_pivot: int,
    pivot_count: int,
    row_count: int,
    column_count: int,
    target: int,
    target_stride: int,
) -> None:
    """Subtract L D Lᵀ of some factorized columns from a panel, whose rows for them are `places`.

    Each tile of 8 rows and 4 columns is summed in registers and goes straight to its place.
    """
    for column in range(0, column_count, 2):
        for pivot in range(pivot_count):
            block, left = at(first_pivot + pivot), source + 2 * pivot * source_stride + 2 * column
            first, second = load4(values, left), load4(values, left + source_stride)
            store(weights, 8 * pivot, first * pivots[block, 0] + second * pivots[block, 1])
            store(weights, 8 * pivot + 4, first * pivots[block, 1] + second * pivots[block, 2])
        near = target + places[at(column)] * target_stride
        for row in range(column, row_count, 4):
            sum0 = sum1 = sum2 = sum3 = zeros_like(load8(values, 0))
            for depth in range(2 * pivot_count):
                factors = load8(values, source + 2 * row + depth * source_stride)
                sum0 += factors * weights[at(4 * depth)]
                sum1 += factors * weights[at(4 * depth + 1)]
                sum2 += factors * weights[at(4 * depth + 2)]
                sum3 += factors * weights[at(4 * depth + 3)]
            _scatter(values, places, row, row_count, near, target_stride, sum0, sum1)
            if column + 1 < column_count:
                far = target + places[at(column + 1)] * target_stride
                _scatter(values, places, row, row_count, far, target_stride, sum2, sum3)


@inlined
def _scatter(
    values: Floats, places: Ints, row: int, end: int, start: int, stride: int, left: Any, right: Any
) -> None:
    """Subtract four pairs of rows, or as many as there are, from a pair of columns."""
    lefts, rights = pairs_of(left), pairs_of(right)
    for pair in range(4):
        if row + pair < end:
            place = start + places[at(row + pair)]
            store(values, place, load2(values, place) - lefts[pair])
            store(values, place + stride, load2(values, place + stride) - rights[pair])


@shared
def _pivot(
    values: Floats, pivots: Floats, number: int, diagonal: int, height: int, row_count: int
) -> int:
    """Divide two columns by their diagonal block, and count the block's negative eigenvalues."""
    beside = diagonal + 2 * height
    a, b, c = values[at(diagonal)], values[at(diagonal + 1)], values[at(beside + 1)]
    determinant = a * c - b * b
    if not 0.0 < abs(determinant) < np.inf:
        return SINGULAR
    inverse = (c / determinant, -b / determinant, a / determinant)
    pivots[number, 0], pivots[number, 1], pivots[number, 2] = a, b, c
    pivots[number, 3], pivots[number, 4], pivots[number, 5] = inverse
    for row in range(2, 2 * row_count, 2):
        first, second = load2(values, diagonal + row), load2(values, beside + row)
        store(values, diagonal + row, first * inverse[0] + second * inverse[1])
        store(values, beside + row, first * inverse[1] + second * inverse[2])
    return 1 if determinant < 0 else 2 * int(a < 0)


@kernel
def _substitute(panels: Panels, values: Floats, pivots: Floats, x: Floats, dense: Floats) -> None:
    """Overwrite x with the solution: forward through L and D, then back through Lᵀ."""
    columns, row_starts, rows, storage = panels[:4]
    nothing = zeros_like(load4(dense, 0))
    for panel in range(len(columns) - 1):
        top, height = row_starts[panel], row_starts[panel + 1] - row_starts[panel]
        if columns[panel + 1] - columns[panel] == 1:
            _forward_pair(values, storage[panel], pivots, rows[top : top + height], x)
            continue
        for row in range(height):
            store(dense, 2 * row, load2(x, 2 * rows[at(top + row)]))
        for step in range(columns[panel + 1] - columns[panel]):
            first, second = dense[at(2 * step)], dense[at(2 * step + 1)]
            left = storage[panel] + 4 * step * height
            for row in range(2 * step + 2, 2 * height, 4):
                lefts, rights = load4(values, left + row), load4(values, left + 2 * height + row)
                store(dense, row, load4(dense, row) - lefts * first - rights * second)
            block = at(columns[panel] + step)
            dense[at(2 * step)] = pivots[block, 3] * first + pivots[block, 4] * second
            dense[at(2 * step + 1)] = pivots[block, 4] * first + pivots[block, 5] * second
        for row in range(height):
            store(x, 2 * rows[at(top + row)], load2(dense, 2 * row))

    for panel in range(len(columns) - 2, -1, -1):
        top, height = row_starts[panel], row_starts[panel + 1] - row_starts[panel]
        if columns[panel + 1] - columns[panel] == 1:
            _back_pair(values, storage[panel], rows[top : top + height], x)
            continue
        for row in range(height):
            store(dense, 2 * row, load2(x, 2 * rows[at(top + row)]))
        store(dense, 2 * height, nothing)
        for step in range(columns[panel + 1] - columns[panel] - 1, -1, -1):
            left, left_sum, right_sum = storage[panel] + 4 * step * height, nothing, nothing
            for row in range(2 * step + 2, 2 * height, 4):
                known = load4(dense, row)
                left_sum += load4(values, left + row) * known
                right_sum += load4(values, left + 2 * height + row) * known
            slot = 2 * (columns[panel] + step)
            x[at(slot)] = dense[at(2 * step)] = x[at(slot)] - total(left_sum)
            x[at(slot + 1)] = dense[at(2 * step + 1)] = x[at(slot + 1)] - total(right_sum)


@inlined
def _forward_pair(values: Floats, left: int, pivots: Floats, rows: Ints, x: Floats) -> None:
    """A panel of one pair is too narrow to repay gathering its rows."""
    slot, right = 2 * rows[0], left + 2 * len(rows)
    first, second = x[at(slot)], x[at(slot + 1)]
    for row in range(1, len(rows)):
        place = 2 * rows[at(row)]
        lefts, rights = load2(values, left + 2 * row), load2(values, right + 2 * row)
        store(x, place, load2(x, place) - lefts * first - rights * second)
    x[at(slot)], x[at(slot + 1)] = _times_block(pivots[at(rows[0]), 3:], first, second)


@inlined
def _back_pair(values: Floats, left: int, rows: Ints, x: Floats) -> None:
    slot, right = 2 * rows[0], left + 2 * len(rows)
    left_sum = right_sum = zeros_like(load2(x, 0))
    for row in range(1, len(rows)):
        known = load2(x, 2 * rows[at(row)])
        left_sum += load2(values, left + 2 * row) * known
        right_sum += load2(values, right + 2 * row) * known
    x[at(slot)] -= total(left_sum)
    x[at(slot + 1)] -= total(right_sum)
