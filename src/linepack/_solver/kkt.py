"""The Newton system of a program."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, kernel
from linepack._solver.ldl import PairedLDL
from linepack._solver.loops import largest
from linepack._solver.ordering import space_time_order
from linepack._solver.program import Structure

# Fixed pivots lose digits, which a few refinements win back. A step needs no more than these.
_REFINEMENTS, _ACCURACY = 3, 1e-6


class NewtonSystem:
    """⎡ H + diag(primal)   Jᵀ          ⎤ ⎡dx⎤   ⎡top   ⎤
    ⎣ J                  −diag(dual) ⎦ ⎣dy⎦ = ⎣bottom⎦

    Each variable is paired with the constraint that determines it. A degree of freedom has none,
    and is paired with a blank row instead.
    """

    def __init__(self, structure: Structure) -> None:
        self._count = structure.variable_count
        self._constraint_slots = 2 * structure.pivots + 1
        diagonal = np.arange(2 * self._count)
        rows = np.concatenate(
            (diagonal, 2 * structure.hessian_rows, self._constraint_slots[structure.jacobian_rows])
        )
        columns = np.concatenate(
            (diagonal, 2 * structure.hessian_columns, 2 * structure.jacobian_columns)
        )
        order = space_time_order(structure.sites, structure.steps, rows // 2, columns // 2)
        self._factors = PairedLDL(rows, columns, order)
        # Vectors stay in the order of the factorization from one solve to the next.
        slots = self._factors.slots
        self._rows, self._columns = slots[rows], slots[columns]
        self._of_x, self._of_y = slots[::2].copy(), slots[self._constraint_slots]
        self._entries = np.full(len(self._rows), -1.0)

    def set_derivatives(self, hessian: Floats, jacobian: Floats) -> None:
        np.concatenate((hessian, jacobian), out=self._entries[2 * self._count :])

    def factorize(self, primal: Floats, dual: Floats | float) -> bool:
        """Factorize, and say whether H + diag(primal) is positive on the null space of J."""
        self._entries[0 : 2 * self._count : 2] = primal
        self._entries[self._constraint_slots] = -dual
        return self._factors.factorize(self._entries) == self._count

    def solve(self, top: Floats, bottom: Floats, *, refined: bool) -> tuple[Floats, Floats]:
        """dx and dy. Refinement goes on while the residual is large and falling."""
        right_side = np.zeros(2 * self._count)
        right_side[self._of_x], right_side[self._of_y] = top, bottom
        solution = right_side.copy() if refined else right_side
        self._factors.solve(solution)
        if refined:
            self._refine(solution, right_side)
        return solution.take(self._of_x), solution.take(self._of_y)

    def _refine(self, solution: Floats, right_side: Floats) -> None:
        good_enough, last_error = _ACCURACY * largest(right_side), np.inf
        for _ in range(_REFINEMENTS):
            residual = right_side.copy()
            _subtract_symmetric(self._rows, self._columns, self._entries, solution, residual)
            error = largest(residual)
            if not good_enough < error < last_error / 2:
                break
            self._factors.solve(residual)
            solution += residual
            last_error = error


@kernel
def _subtract_symmetric(rows: Ints, columns: Ints, entries: Floats, x: Floats, out: Floats) -> None:
    for entry in range(len(entries)):
        row, column = at(rows[entry]), at(columns[entry])
        out[row] -= entries[entry] * x[column]
        if row != column:
            out[column] -= entries[entry] * x[row]
