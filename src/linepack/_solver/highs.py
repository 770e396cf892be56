"""A mixed-integer linear program, put together in blocks and solved by HiGHS. It knows no gas."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from linepack._arrays import Floats, Ints

# A number, or an array of them.
Value = Any

# One thread, and limits on work in place of time, make the search repeatable.
_OPTIONS: dict[str, Any] = {"output_flag": False, "threads": 1}
# These programs are small and many. On GasLib, each of these steps takes longer than it saves.
_MIXED: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_effort": 0.0,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class Solution(NamedTuple):
    x: Floats
    cost: float
    # Of a program without integers: to start the next of the same shape from, and for each column.
    basis: Any
    reduced_costs: Floats


class LinearProgram:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[Floats] = []
        self._column_count = self._row_count = 0
        self._start: tuple[Any, Floats] | None = None

    def columns(self, lower: Value, upper: Value, cost: Value = 0.0, whole: Value = False) -> Ints:
        """As many as the arguments broadcast to, which is true of every method here."""
        self._columns.append(block := _block(lower, upper, cost, whole))
        self._column_count += block.shape[1]
        return np.arange(self._column_count - block.shape[1], self._column_count)

    def rows(self, lower: Value, upper: Value) -> Ints:
        self._rows.append(block := _block(lower, upper))
        self._row_count += block.shape[1]
        return np.arange(self._row_count - block.shape[1], self._row_count)

    def add(self, rows: Value, weights: Value, columns: Value) -> None:
        self._entries.append(_block(rows, weights, columns))

    def hold(self, columns: Ints) -> None:
        """Keep these at 1."""
        self.add(self.rows(np.ones(len(columns)), 1.0), 1.0, columns)

    def suggest(self, columns: Ints, values: Value) -> None:
        """Values of the integers to start from, whose neighbourhood HiGHS then searches."""
        self._start = columns.astype(np.int32), np.asarray(values, dtype=float)

    def relax(self) -> None:
        """Let every integer take any value within its bounds."""
        for block in self._columns:
            block[3] = 0

    def solve(self, seconds: float, basis: Any = None, **options: float) -> Solution | None:
        """The best that is found within the limits, if any. The `options` are HiGHS's own."""
        lower, upper, costs, whole = np.hstack(self._columns)
        rows, weights, columns = np.hstack(self._entries)
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = csc_array((weights, places), shape=(self._row_count, self._column_count))
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        settings = _OPTIONS | (_MIXED if whole.any() else {}) | options
        for name, value in (settings | {"time_limit": max(seconds, 0.0)}).items():
            highs.setOptionValue(name, value)
        by_column, minimize = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        model: list[Any] = [self._column_count, self._row_count, matrix.nnz, by_column, minimize]
        model += [0.0, costs, lower, upper, *np.hstack(self._rows)]
        model += [matrix.indptr, matrix.indices, matrix.data, whole.astype(np.int32)]
        highs.passModel(*model)
        if basis is not None:
            highs.setBasis(basis)
        if self._start:
            highs.setSolution(len(self._start[0]), *self._start)
        # HiGHS refuses to run if the caller's own programs have set another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()
        highspy.Highs.resetGlobalScheduler(True)
        found = highs.getInfo()
        cost = found.objective_function_value
        is_feasible = found.primal_solution_status == int(highspy.kSolutionStatusFeasible)
        if not is_feasible or cost > options.get("objective_bound", math.inf):
            return None if basis is None else self.solve(seconds, None, **options)
        values = highs.getSolution()
        return Solution(
            np.array(values.col_value), cost, highs.getBasis(), np.array(values.col_dual)
        )


def _block(*values: Value) -> Floats:
    return np.array(np.broadcast_arrays(*values), dtype=float).reshape(len(values), -1)
