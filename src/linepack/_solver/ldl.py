"""Sparse L D Lᵀ with fixed 2 × 2 pivots, by the multifrontal method.

Rows 2k and 2k + 1 always pivot together. With a variable and the constraint that determines it in
each pair, the pivots are sound without a search, and the signs of D give the exact inertia.

The matrix is held as 2 × 2 blocks, each row by row, so that one vector moves a block. What is kept
of the factors is L D, with zeros for its diagonal blocks, and D⁻¹.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._cores import run_jobs
from linepack._jit import at, inlined, kernel
from linepack._solver.graphs import grouped
from linepack._solver.substitution import substitute
from linepack._solver.supernodes import (
    CHUNK,
    FIRST,
    HEIGHT,
    IS_CUT,
    PARENT,
    ROWS,
    SCHUR,
    SCHUR_STRIDE,
    STORAGE,
    STRIDE,
    TILE,
    WIDTH,
    analyse,
    overhang,
)
from linepack._solver.vectors import (
    blocks_of,
    first_half,
    left_column_twice,
    less_times_block,
    load4,
    load8,
    load16,
    load_tile_column,
    right_column_twice,
    second_half,
    store,
    times_block,
    transposed,
    zeros_like,
)

SINGULAR = -1
# A wide front is worked on this many pivots at a time, so that they stay in the cache.
_DEEPEST = 12 * TILE


class PairedLDL:
    """Factorizations of symmetric matrices that share one pattern, in a given order of pairs."""

    def __init__(self, rows: Ints, columns: Ints, pair_order: Ints) -> None:
        self._fronts, self._pieces, rank, blocks, self._factors_end, end = analyse(
            pair_order, rows >> 1, columns >> 1
        )
        self.slots: Ints = (2 * rank[:, None] + np.arange(2)).ravel()
        rows, columns = self.slots.take(rows), self.slots.take(columns)
        places = blocks + 2 * (np.maximum(rows, columns) & 1) + (np.minimum(rows, columns) & 1)
        self._entry_starts, entries = grouped(places // CHUNK, self._factors_end // CHUNK + 1)
        self._entries, self._places = (
            entries.astype(np.uint32),
            places.take(entries).astype(np.uint32),
        )
        longest = overhang(self._fronts.table)
        self._values, self._inverses = _aligned_zeros(end), _aligned_zeros(4 * len(rank))
        self._works = [_aligned_zeros(longest + 16 * _DEEPEST) for _ in self._pieces.members]
        self._same_rows, self._is_unfinished = np.arange(longest), False

    def factorize(self, entries: Floats) -> int:
        """Factorize, and return the number of negative eigenvalues, or SINGULAR."""
        (table, _, in_parent), pieces = self._fronts, self._pieces
        is_filled = np.zeros(len(self._entry_starts), dtype=bool)
        matrix = entries, self._entry_starts, self._entries, self._places, is_filled
        shared = table, in_parent, self._same_rows, *matrix, self._values, self._inverses
        if self._is_unfinished:  # The last was singular, or interrupted.
            self._values[self._factors_end :] = 0.0
        self._is_unfinished = True
        negatives = run_jobs(
            lambda piece: _factorize(pieces.members[piece], *shared, self._works[piece]),
            pieces.prerequisites,
        )
        self._is_unfinished = SINGULAR in negatives
        return SINGULAR if self._is_unfinished else sum(negatives)

    def solve(self, x: Floats) -> None:
        """Overwrite a right side with the solution. Both have row k of the matrix at `slots[k]`."""
        substitute(*self._fronts[:2], self._values, self._inverses, x, self._works[0])


def _aligned_zeros(count: int) -> Floats:
    """A vector that lies across two lines of the cache takes twice as long to move."""
    spacious = np.zeros(count + 8)
    return spacious[-spacious.ctypes.data % 64 // 8 :][:count]


@kernel
def _factorize(
    members: Ints,
    table: Ints,
    in_parent: Ints,
    same_rows: Ints,
    entries: Floats,
    entry_starts: Ints,
    entry_numbers: Any,
    entry_places: Any,
    is_filled: Bools,
    values: Floats,
    inverses: Floats,
    work: Floats,
) -> int:
    """One piece. The Schur complements are zero before all pieces, and after unless singular."""
    negatives = 0
    for number in members:
        front = table[at(number)]
        # The top of a piece passes its Schur complement on to itself, for the next piece to take.
        is_top, width = number == members[-1], front[WIDTH]
        parent = table[at(number if is_top else max(front[PARENT], number))]
        rows_in_parent = same_rows if is_top else in_parent[front[ROWS] :]
        for each in (front, parent):
            last = each[STORAGE] + each[WIDTH] * each[STRIDE] - 1
            for chunk in range(each[STORAGE] // CHUNK, last // CHUNK + 1):
                if not is_filled[at(chunk)]:
                    is_filled[at(chunk)] = True
                    for place in range(chunk * CHUNK, (chunk + 1) * CHUNK):
                        values[at(place)] = 0.0
                    for entry in range(entry_starts[chunk], entry_starts[chunk + 1]):
                        values[entry_places[at(entry)]] += entries[entry_numbers[at(entry)]]

        if front[IS_CUT] and not is_top:
            _take_in(values, front, parent, rows_in_parent)
            continue
        if width == 1 and not front[SCHUR_STRIDE]:
            signs = _pivot(values, inverses, front, 0, 1)
            if signs == SINGULAR:
                return SINGULAR
            negatives += signs
            _pass_on_leaf(values, inverses, front, parent, rows_in_parent)
            continue

        done = 0
        while done < width:
            end = min(done + TILE, width)
            for column in range(done, end):
                signs = _pivot(values, inverses, front, column, end)
                if signs == SINGULAR:
                    return SINGULAR
                negatives += signs
            done, pivots = end, (done - done % _DEEPEST, end)
            # The next columns need these pivots now. The rest can wait until there are enough.
            are_enough = done == width or done % _DEEPEST == 0
            for to_parent in range(int(done == width), 1 + int(are_enough)):
                schur = front[SCHUR] + front[SCHUR_STRIDE] ** 2 // 4, 0  # Only zeros are there.
                if to_parent:
                    target, rows = parent, rows_in_parent[width:]
                    columns = width, front[HEIGHT]
                    schur = (front[SCHUR], front[SCHUR_STRIDE]) if done == width else schur
                else:
                    target, rows = front, same_rows[done:]
                    columns = done, width if are_enough else min(done + TILE, width)
                _pass_on(values, inverses, work, front, pivots, columns, schur, target, rows)
    return negatives


@inlined
def _pivot(values: Floats, inverses: Floats, front: Ints, column: int, end: int) -> int:
    """Eliminate a column from those before `end`, and count its pivot's negative eigenvalues."""
    stride, inverse = front[STRIDE], 4 * (front[FIRST] + column)
    source = front[STORAGE] + column * stride
    diagonal = source + 4 * column
    a, b, c = values[at(diagonal)], values[at(diagonal + 2)], values[at(diagonal + 3)]
    determinant = a * c - b * b
    if not 0.0 < abs(determinant) < np.inf:
        return SINGULAR
    inverses[at(inverse)], inverses[at(inverse + 3)] = c / determinant, a / determinant
    inverses[at(inverse + 1)] = inverses[at(inverse + 2)] = -b / determinant
    store(values, diagonal, zeros_like(load4(values, 0)))
    for later in range(column + 1, end):
        weights = transposed(times_block(load4(values, source + 4 * later), inverses, inverse))
        upper, lower, target = first_half(weights), second_half(weights), (later - column) * stride
        for place in range(source + 8 * (later // 2), source + stride, 8):
            blocks, total = load8(values, place), load8(values, place + target)
            total = total - left_column_twice(blocks) * upper - right_column_twice(blocks) * lower
            store(values, place + target, total)
    return 1 if determinant < 0 else 2 * int(a < 0)


@inlined
def _pass_on(
    values: Floats,
    inverses: Floats,
    weights: Floats,
    front: Ints,
    pivots: tuple[int, int],
    columns: tuple[int, int],
    schur: tuple[int, int],
    target: Ints,
    rows: Ints,
) -> None:
    """Add a range of columns of the Schur complement of a range of pivots to `rows` of a target.

    What the children left of it is taken from `schur`, a start and a stride. Each tile is summed in
    registers and goes straight to its place.
    """
    stride, depth, first_pivot = front[STRIDE], pivots[1] - pivots[0], front[FIRST] + pivots[0]
    row_count, column_count = front[HEIGHT] - columns[0], columns[1] - columns[0]
    source = front[STORAGE] + pivots[0] * stride + 4 * columns[0]
    tile_height = len(blocks_of(load_tile_column(values, source)))
    for column in range(0, column_count, TILE):
        for pivot in range(depth):
            blocks = load16(values, source + pivot * stride + 4 * column)
            scaled = times_block(blocks, inverses, 4 * (first_pivot + pivot))
            store(weights, 16 * pivot, transposed(scaled))
        starts = (
            _column_start(target, rows[at(column)]),
            _column_start(target, rows[at(column + 1)]),
            _column_start(target, rows[at(column + 2)]),
            _column_start(target, rows[at(column + 3)]),
        )
        for row in range(column, row_count, tile_height):
            left = schur[0] + column * schur[1] + 4 * row
            sum0, sum1 = _taken(values, left), _taken(values, left + schur[1])
            sum2, sum3 = _taken(values, left + 2 * schur[1]), _taken(values, left + 3 * schur[1])
            for pivot in range(depth):
                blocks = load_tile_column(values, source + pivot * stride + 4 * row)
                sum0 = less_times_block(sum0, blocks, weights, 16 * pivot)
                sum1 = less_times_block(sum1, blocks, weights, 16 * pivot + 4)
                sum2 = less_times_block(sum2, blocks, weights, 16 * pivot + 8)
                sum3 = less_times_block(sum3, blocks, weights, 16 * pivot + 12)
            tile = blocks_of(sum0), blocks_of(sum1), blocks_of(sum2), blocks_of(sum3)
            height, width, below = row_count - row, column_count - column, row - column
            if height >= tile_height and min(width, below + 1) >= TILE:  # Constants spare tests.
                _add_tile(values, tile, starts, rows, row, tile_height, TILE, TILE)
            else:
                _add_tile(values, tile, starts, rows, row, height, width, below)


@inlined
def _pass_on_leaf(values: Floats, inverses: Floats, front: Ints, target: Ints, rows: Ints) -> None:
    """Most fronts are one short column without children, whose tiles would be mostly padding."""
    source, inverse = front[STORAGE], 4 * front[FIRST]
    for column in range(1, front[HEIGHT]):
        weights = transposed(times_block(load4(values, source + 4 * column), inverses, inverse))
        upper, lower = first_half(weights), second_half(weights)
        start = _column_start(target, rows[at(column)])
        for row in range(column, front[HEIGHT]):
            block, place = load4(values, source + 4 * row), start + 4 * rows[at(row)]
            total = load4(values, place) - left_column_twice(block) * upper
            store(values, place, total - right_column_twice(block) * lower)


@inlined
def _take_in(values: Floats, front: Ints, target: Ints, rows: Ints) -> None:
    """Move a Schur complement that another piece has worked out to `rows` of the target."""
    for column in range(front[WIDTH], front[HEIGHT]):
        source, start = _column_start(front, column), _column_start(target, rows[at(column)])
        for row in range(column, front[HEIGHT]):
            block, place = load4(values, source + 4 * row), start + 4 * rows[at(row)]
            store(values, source + 4 * row, zeros_like(block))
            store(values, place, load4(values, place) + block)


@inlined
def _column_start(front: Ints, column: int) -> int:
    """Where its row 0 would be."""
    if column < front[WIDTH]:
        return int(front[STORAGE] + column * front[STRIDE])
    return int(front[SCHUR] + (column - front[WIDTH]) * front[SCHUR_STRIDE] - 4 * front[WIDTH])


@inlined
def _taken(values: Floats, start: int) -> Any:
    blocks = load_tile_column(values, start)
    store(values, start, zeros_like(blocks))
    return blocks


@inlined
def _add_tile(
    values: Floats,
    tile: Any,
    starts: Any,
    rows: Ints,
    row: int,
    height: int,
    width: int,
    below: int,
) -> None:
    """Only what is within `height` and `width`, and not above the diagonal, which it is `below`."""
    for down in range(len(tile[0])):
        offset = 4 * rows[at(row + down)]
        for column in range(TILE):
            if down < height and column < min(width, below + down + 1):
                place = starts[column] + offset
                store(values, place, load4(values, place) + tile[column][down])
