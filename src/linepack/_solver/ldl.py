"""Sparse L D Lᵀ with fixed 2 × 2 pivots: left-looking, on dense panels.

Rows 2k and 2k + 1 always pivot together. With a variable and the constraint that determines it in
each pair, the pivots are sound without a search, and the signs of D give the exact inertia.
"""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, kernel, shared
from linepack._solver.graphs import grouped
from linepack._solver.supernodes import WIDEST, Panels, analyse, locate
from linepack._solver.tile import TILE_COLUMNS, TILE_PAIRS, subtract_tile

SINGULAR = -1


class PairedLDL:
    """Factorizations of symmetric matrices that share one pattern, in a given order of pairs."""

    def __init__(self, rows: Ints, columns: Ints, pair_order: Ints) -> None:
        rank, self._panels = analyse(pair_order, rows // 2, columns // 2)
        self._slots = (2 * rank[:, None] + np.arange(2)).ravel()
        rows, columns = self._slots[rows], self._slots[columns]
        places = locate(self._panels, np.maximum(rows, columns), np.minimum(rows, columns))
        widths = np.diff(self._panels.columns)
        panel_of = np.repeat(np.arange(len(widths)), widths)
        self._entry_starts, self._entries = grouped(
            panel_of[np.minimum(rows, columns) // 2], len(widths)
        )
        self._places = places[self._entries]
        self._values = np.zeros(self._panels.storage[-1] + 2 * TILE_PAIRS)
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
            np.empty(2 * WIDEST * TILE_COLUMNS),
        )

    def solve(self, right_side: Floats) -> Floats:
        x = np.empty(len(right_side))
        x[self._slots] = right_side
        _substitute(self._panels, self._values, self._pivots, x, np.empty(2 * self._tallest))
        return x[self._slots]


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
            for row in range(count):
                places[at(row)] = place_of_row[at(rows[at(first + row)])]
            skipped = first - row_starts[at(source)]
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
    """Subtract L D Lᵀ of some factorized columns from a panel, whose rows for them are `places`."""
    for column in range(0, column_count, 2):
        other = min(column + 1, column_count - 1)
        used = float(other - column)  # An odd pair out shares its tile with zeros.
        for pivot in range(pivot_count):
            block = at(first_pivot + pivot)
            a, b, c = pivots[block, 0], pivots[block, 1], pivots[block, 2]
            left = source + 2 * pivot * source_stride
            for j in range(TILE_COLUMNS):
                row = 2 * (column if j < 2 else other) + j % 2
                share = 1.0 if j < 2 else used
                first = share * values[at(left + row)]
                second = share * values[at(left + source_stride + row)]
                weights[at(8 * pivot + j)] = a * first + b * second
                weights[at(8 * pivot + 4 + j)] = b * first + c * second
        near = target + places[at(column)] * target_stride
        far = target + places[at(other)] * target_stride
        destinations = (near, near + target_stride, far, far + target_stride)
        for row in range(column, row_count, TILE_PAIRS):
            subtract_tile(
                values,
                source + 2 * row,
                source_stride,
                2 * pivot_count,
                weights,
                places,
                row,
                row_count - row,
                destinations,
            )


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
    for row in range(2, 2 * row_count):
        first, second = values[at(diagonal + row)], values[at(beside + row)]
        values[at(diagonal + row)] = first * inverse[0] + second * inverse[1]
        values[at(beside + row)] = first * inverse[1] + second * inverse[2]
    return 1 if determinant < 0 else 2 * int(a < 0)


@kernel
def _substitute(panels: Panels, values: Floats, pivots: Floats, x: Floats, dense: Floats) -> None:
    """Overwrite x with the solution: forward through L and D, then back through Lᵀ."""
    columns, row_starts, rows, storage = panels[:4]
    for panel in range(len(columns) - 1):
        top, height = row_starts[panel], row_starts[panel + 1] - row_starts[panel]
        for row in range(height):
            slot = 2 * rows[at(top + row)]
            dense[at(2 * row)], dense[at(2 * row + 1)] = x[at(slot)], x[at(slot + 1)]
        for step in range(columns[panel + 1] - columns[panel]):
            first, second = dense[at(2 * step)], dense[at(2 * step + 1)]
            left = storage[panel] + 4 * step * height
            right = left + 2 * height
            for row in range(2 * step + 2, 2 * height):
                dense[at(row)] -= values[at(left + row)] * first + values[at(right + row)] * second
            block = at(columns[panel] + step)
            dense[at(2 * step)] = pivots[block, 3] * first + pivots[block, 4] * second
            dense[at(2 * step + 1)] = pivots[block, 4] * first + pivots[block, 5] * second
        for row in range(height):
            slot = 2 * rows[at(top + row)]
            x[at(slot)], x[at(slot + 1)] = dense[at(2 * row)], dense[at(2 * row + 1)]

    for panel in range(len(columns) - 2, -1, -1):
        top, height = row_starts[panel], row_starts[panel + 1] - row_starts[panel]
        for row in range(height):
            slot = 2 * rows[at(top + row)]
            dense[at(2 * row)], dense[at(2 * row + 1)] = x[at(slot)], x[at(slot + 1)]
        for step in range(columns[panel + 1] - columns[panel] - 1, -1, -1):
            first, second = dense[at(2 * step)], dense[at(2 * step + 1)]
            left = storage[panel] + 4 * step * height
            right = left + 2 * height
            for row in range(2 * step + 2, 2 * height):
                first -= values[at(left + row)] * dense[at(row)]
                second -= values[at(right + row)] * dense[at(row)]
            slot = 2 * (columns[panel] + step)
            x[at(slot)] = dense[at(2 * step)] = first
            x[at(slot + 1)] = dense[at(2 * step + 1)] = second
