"""Bookkeeping for a program's variables and constraints.

Linear constraints are kept as a sparse matrix, so that only the few others are differentiated.
"""

from __future__ import annotations

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from linepack._arrays import Floats, Ints


class Variables:
    def __init__(self, time_points: int) -> None:
        self._time_points = time_points
        self.lower, self.upper = np.zeros(0), np.zeros(0)

    @property
    def count(self) -> int:
        return len(self.lower)

    def add(self, width: int) -> Ints:
        """The places of new unbounded variables: a row for each time point."""
        places = self.count + np.arange(self._time_points * width)
        self.lower = np.append(self.lower, np.full(len(places), -np.inf))
        self.upper = np.append(self.upper, np.full(len(places), np.inf))
        return places.reshape(self._time_points, width)

    def bound(self, places: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.lower[places], self.upper[places] = lower, upper


class LinearRows:
    """lower ≤ matrix @ x ≤ upper."""

    def __init__(self, variable_count: int) -> None:
        self._identity = sparse.eye_array(variable_count, format="csr")
        self.blocks: list[Any] = []
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []

    def add(self, *terms: tuple[Floats | float, Ints], at_least: bool = False) -> None:
        """Σ coefficient × variable = 0, or ≥ 0, entry by entry of tables that have one shape."""
        products = [
            (sparse.diags_array(np.broadcast_to(factor, places.shape).ravel(), dtype=float), places)
            for factor, places in terms
        ]
        self.add_products(*products)
        if at_least:
            self.upper[-1][:] = np.inf

    def add_products(self, *terms: tuple[Any, Ints], equals: Floats | None = None) -> None:
        """Σ matrix @ variables = `equals`, or 0, with tables read row by row."""
        first, *others = (matrix @ self._identity[places.ravel()] for matrix, places in terms)
        block = sum(others, start=first)
        level = np.zeros(block.shape[0]) if equals is None else equals.ravel()
        self.blocks.append(block)
        self.lower.append(level)
        self.upper.append(level.copy())


class NonlinearRows:
    """lower ≤ expressions ≤ upper."""

    def __init__(self) -> None:
        self.expressions: list[Any] = []
        self.lower: list[Floats] = []
        self.upper: list[Floats] = []

    def add(self, expression: Any, at_most: Floats | None = None) -> None:
        """expression = 0, or ≤ `at_most`."""
        zeros = np.zeros(expression.numel())
        self.expressions.append(expression)
        self.lower.append(zeros if at_most is None else zeros - np.inf)
        self.upper.append(zeros if at_most is None else at_most)


def casadi_matrix(matrix: Any) -> Any:
    columns = sparse.csc_array(matrix)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    pattern = casadi.Sparsity(*columns.shape, columns.indptr.tolist(), columns.indices.tolist())
    return casadi.DM(pattern, columns.data.tolist())
