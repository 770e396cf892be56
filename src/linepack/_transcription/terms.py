"""The terms that a program is the sum of, each a law for all its elements and steps at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import inlined
from linepack._physics.gas import Value

# The row of the objective, for a term's outputs.
OBJECTIVE = -1
# For variables of about 1, this balances the errors of truncation and of rounding.
_DIFFERENCE = 1e-6
# So small that its square is lost in rounding.
_STEP = 1e-30j
# Newton's method leaps to and fro across a kink, where no curvature warns it. This adds some.
_KINK_DAMPING = 0.3


class Local(NamedTuple):
    """A law's values, its slope in each input, and its second derivative for each curved pair."""

    value: Value
    slopes: Sequence[Value]
    curvatures: Sequence[Value] = ()
    convexified_curvatures: Sequence[Value] = ()


class Output(NamedTuple):
    """Add `weight` times a term's values to `rows`; only those of some `columns`, if given."""

    rows: Ints | int
    weight: Value = 1.0
    columns: Ints | slice = slice(None)


@dataclass(frozen=True, eq=False)
class Term:
    """A law applied to tables of variables: a row for each step, a column for each element.

    If it names a `charge`, its values are the power or the flow that is paid for.
    """

    law: Callable[..., Local]
    inputs: Sequence[Ints]
    outputs: Sequence[Output]
    curved_pairs: Sequence[tuple[int, int]] = ()
    charge: str = ""


def identity(value: Floats) -> Local:
    return Local(value, (1.0,))


def product(one: Floats, other: Floats) -> Local:
    return Local(one * other, (other, one), (1.0,))


@inlined
def rounded_size(value: Value, width: float) -> tuple[Value, Value, Value, Value]:
    """|value| with its corner rounded off, two derivatives, and a convexified second one."""
    size = np.sqrt(value * value + width * width)
    sign = value / size
    bend = (1 - sign * sign) / size
    return size, sign, bend, bend + _KINK_DAMPING / size


def term_of_one(
    law: Callable[[Floats], tuple[Value, Value, Value]],
    variables: Ints,
    outputs: Sequence[Output],
    curved: bool = True,
) -> Term:
    """For a law of one variable that gives its value and two derivatives."""

    def local(variable: Floats) -> Local:
        value, slope, curvature = law(variable)
        return Local(value, (slope,), (curvature,) * curved)

    return Term(local, [variables], outputs, [(0, 0)] * curved)


def term_by_differences(
    law: Callable[..., Floats], inputs: Sequence[Ints], outputs: Sequence[Output], charge: str = ""
) -> Term:
    """For a smooth law that gives only its value. That is slower, so it suits a few elements.

    The law must take complex numbers: its slope is Im f(x + ih) / h, which is exact as nothing is
    subtracted. Curvatures are differences of slopes.
    """
    count = len(inputs)
    pairs, units = list(combinations_with_replacement(range(count), 2)), np.eye(count)
    aside = [side * _DIFFERENCE * units[j] + _STEP * units[i] for side in (1, -1) for i, j in pairs]
    moves = np.vstack((_STEP * units, aside))

    def local(*variables: Floats) -> Local:
        values = law(
            *(each + move[:, None, None] for each, move in zip(variables, moves.T, strict=True))
        )
        slopes = values.imag / _STEP.imag
        up, down = np.split(slopes[count:], 2)
        return Local(values[0].real, list(slopes[:count]), list((up - down) / (2 * _DIFFERENCE)))

    return Term(local, inputs, outputs, pairs, charge)


def spread(table: Value, shape: tuple[int, ...]) -> Value:
    """Broadcast and flattened, at a fifth of the cost of NumPy's way."""
    full = np.empty(shape, np.result_type(table))
    full[...] = table
    return full.ravel()
