"""Adding terms up into a program's objective and constraints, and their derivatives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._physics.gas import Value
from linepack._solver.loops import picked_products, summed_products
from linepack._solver.program import Structure
from linepack._transcription.terms import Term, spread


class Assembly:
    """The sparsity of a sum of terms. Inputs with negative numbers are constants."""

    def __init__(self, terms: Sequence[Term], pivots: Ints, sites: Ints, steps: Ints) -> None:
        self.row_count = len(pivots) + 1
        self._places = _places(terms)
        self.value_starts = _starts([term.inputs[0].size for term in terms])
        slope_starts = iter(_starts([each.size for term in terms for each in term.inputs]))
        values, rows, slopes, slope_outputs, columns, first, second, curved = ([] for _ in range(8))
        output_count = 0
        for term, value_start in zip(terms, self.value_starts, strict=False):
            cells = np.arange(term.inputs[0].size).reshape(term.inputs[0].shape)
            starts = [next(slope_starts) for _ in term.inputs]
            for output in term.outputs:
                chosen = cells[:, output.columns]
                values.append(value_start + chosen)
                rows.append(spread(output.rows, chosen.shape))
                for start, variables in zip(starts, term.inputs, strict=True):
                    slopes.append(start + chosen)
                    slope_outputs.append(output_count + np.arange(chosen.size))
                    columns.append(variables[:, output.columns])
                output_count += chosen.size
            for pair in term.curved_pairs:
                first.append(term.inputs[pair[0]])
                second.append(term.inputs[pair[1]])
                curved.append(value_start + cells)

        self.output_values, self.output_rows = _flat(values), _flat(rows) % self.row_count
        slope_output, column = _flat(slope_outputs), _flat(columns)
        row = self.output_rows[slope_output]
        in_gradient = (row == len(pivots)) & (column >= 0)
        in_jacobian = (row < len(pivots)) & (column >= 0)
        kept = np.concatenate((np.flatnonzero(in_gradient), np.flatnonzero(in_jacobian)))
        self.slopes, self.slope_outputs = _flat(slopes)[kept], slope_output[kept]
        self.gradient_columns = column[in_gradient]

        one, other = _flat(first), _flat(second)
        self.curvatures = np.flatnonzero(np.minimum(one, other) >= 0)
        self.curvature_values = _flat(curved)[self.curvatures]
        self.structure = Structure(
            row[in_jacobian],
            column[in_jacobian],
            one[self.curvatures],
            other[self.curvatures],
            pivots,
            sites,
            steps,
        )

    def fits(self, terms: Sequence[Term], pivots: Ints) -> bool:
        ours, theirs = [self.structure.pivots, *self._places], [pivots, *_places(terms)]
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _places(terms: Sequence[Term]) -> list[Value]:
    """All that the sparsity depends on."""
    places: list[Value] = []
    for term in terms:
        places += [*term.inputs, term.curved_pairs]
        for rows, _, columns in term.outputs:
            places += [rows, "all" if isinstance(columns, slice) else columns]
    return places


class _Joiner:
    """Lays tables of these shapes end to end, in one array that is good until the next time."""

    def __init__(self, shapes: Sequence[tuple[int, ...]]) -> None:
        starts = _starts([math.prod(shape) for shape in shapes])
        self._flat = np.empty(starts[-1])
        self._views = [
            self._flat[start:end].reshape(shape)
            for (start, end), shape in zip(pairwise(starts), shapes, strict=True)
        ]

    def joined(self, tables: Sequence[Value]) -> Floats:
        for view, table in zip(self._views, tables, strict=True):
            view[...] = table
        return self._flat


class Sum:
    """Terms, with the values of their constant inputs and a constant part for each constraint.

    Sums that differ only in numbers share an assembly, and so the solver's analysis of it.
    """

    def __init__(
        self, assembly: Assembly, terms: Sequence[Term], constants: Floats, offsets: Floats
    ) -> None:
        self.assembly, self.terms = assembly, terms
        self.constants, self.offsets = constants, offsets
        self.structure = assembly.structure
        self.weights = np.concatenate(
            [
                spread(output.weight, term.inputs[0][:, output.columns].shape)
                for term in terms
                for output in term.outputs
            ]
        )
        self.slope_weights = self.weights[assembly.slope_outputs]
        self.laws = [(term.law, list(map(np.ascontiguousarray, term.inputs))) for term in terms]
        shapes = [term.inputs[0].shape for term in terms]
        pairs = list(zip(shapes, terms, strict=True))
        self.values = _Joiner(shapes)
        self.slopes = _Joiner([shape for shape, term in pairs for _ in term.inputs])
        self.curvatures = _Joiner([shape for shape, term in pairs for _ in term.curved_pairs])

    def at(self, x: Floats) -> Evaluation:
        return Evaluation(self, x)


class Evaluation:
    def __init__(self, total: Sum, x: Floats) -> None:
        self._sum, assembly = total, total.assembly
        known = np.concatenate((x, total.constants))
        self._locals = [law(*map(known.take, inputs)) for law, inputs in total.laws]
        values = total.values.joined([local.value for local in self._locals])
        rows = summed_products(
            total.weights, values, assembly.output_values, assembly.output_rows, assembly.row_count
        )
        self.objective = float(rows[-1])
        self.constraints: Floats = rows[:-1] + total.offsets

    def first_derivatives(self) -> tuple[Floats, Floats]:
        assembly = self._sum.assembly
        slopes = self._sum.slopes.joined([each for local in self._locals for each in local.slopes])
        entries = picked_products(self._sum.slope_weights, slopes, assembly.slopes)
        split = len(assembly.gradient_columns)
        gradient = np.bincount(
            assembly.gradient_columns, entries[:split], assembly.structure.variable_count
        )
        return gradient.astype(float, copy=False), entries[split:]

    def hessian(self, multipliers: Floats, objective_weight: float, *, convexified: bool) -> Floats:
        assembly = self._sum.assembly
        of_values = summed_products(
            self._sum.weights,
            np.append(multipliers, objective_weight),
            assembly.output_rows,
            assembly.output_values,
            assembly.value_starts[-1],
        )
        curvatures = self._sum.curvatures.joined(
            [
                each
                for local in self._locals
                for each in (convexified and local.convexified_curvatures) or local.curvatures
            ]
        )
        return picked_products(
            curvatures.take(assembly.curvatures), of_values, assembly.curvature_values
        )


def _starts(sizes: Sequence[int]) -> list[int]:
    return [0, *accumulate(sizes)]


def _flat(tables: Sequence[Ints]) -> Ints:
    return np.concatenate([np.empty(0, dtype=np.int64), *(table.ravel() for table in tables)])
