"""The options of `linepack optimize` that choose and set up a published method."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

import typer

from linepack._errors import InputError

Method = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="linepack; or, as published by Mak et al. (2016), paper or pseudospectral.",
    ),
]
Tighten = Annotated[
    str | None,
    typer.Option(metavar="P", help="Published methods: plan this far inside the limits, as 20psi."),
]
CellLength = Annotated[
    str | None,
    typer.Option(metavar="E", help="Published methods: the longest cell. Default: 10km."),
]
CostExponent = Annotated[
    float | None,
    typer.Option(metavar="X", help="Published methods: the ratio's exponent in the cost."),
]
Weight = Annotated[
    float | None,
    typer.Option(metavar="MU", help="Published methods: minimize C1 + MU C2, in one stage."),
]

# The flag for each keyword of `optimize`, and the unit in which a message gives its value.
_FLAGS = {
    "method": ("--method", ""),
    "smoothing": ("--smoothing", ""),
    "steps": ("--steps", ""),
    "solver": ("--solver", ""),
    "tighten_pa": ("--tighten", "Pa"),
    "cell_length_m": ("--cell-length", "m"),
    "cost_exponent": ("--cost-exponent", ""),
    "weight": ("--weight", ""),
}


def in_si(flag: str, text: str | None, dimension: Literal["pressure", "length"]) -> float | None:
    if text is None:
        return None
    from linepack._formats.units import parse_quantity

    try:
        return parse_quantity(text, dimension, difference=True)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


@contextmanager
def errors_naming_flags() -> Iterator[None]:
    """A problem with an option starts with its keyword, where the command's user typed a flag."""
    try:
        yield
    except InputError as error:
        raise InputError(*map(_with_flag, error.problems)) from None


def _with_flag(problem: str) -> str:
    keyword, _, rest = problem.partition(" ")
    if keyword not in _FLAGS or not rest.startswith("is "):
        return problem
    flag, unit = _FLAGS[keyword]
    if unit:
        rest = re.sub(r"^is (\S+)\. ", rf"is \1 {unit}. ", rest)
    return f"{flag} {rest}"
