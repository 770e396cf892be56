"""How an element declares its numbers, so that checks and file formats need no list of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, dataclass
from functools import cache
from numbers import Real
from typing import Any, Literal, TypeVar

Dimension = Literal[
    "pressure",
    "pressure difference",
    "length",
    "flow",
    "power",
    "heat input",
    "speed",
    "time",
    "temperature",
    "molar mass",
    "density",
    "heating value",
    "viscosity",
    "energy",
    "price",
    "energy price",
    "rate",
    "pressure rate",
    "mass",
    "rotation",
    "volume",
    "volume flow",
    "head",
    "torque",
    "number",
]
Range = Literal[
    "any", "positive", "not negative", "at least 1", "above 1", "fraction", "0 to 1", "0 or 1"
]

# A field's name ends in its SI unit; the rest of the name is its label in files and messages.
SI_SUFFIXES: dict[Dimension, tuple[str, str]] = {
    "pressure": ("_pa", "Pa"),
    "length": ("_m", "m"),
    "flow": ("_kg_s", "kg/s"),
    "power": ("_w", "W"),
    "heat input": ("_w", "W"),
    "speed": ("_m_s", "m/s"),
    "time": ("_s", "s"),
    "pressure difference": ("_pa", "Pa"),
    "temperature": ("_k", "K"),
    "molar mass": ("_kg_mol", "kg/mol"),
    "density": ("_kg_m3", "kg/m3"),
    "heating value": ("_j_kg", "J/kg"),
    "viscosity": ("_pa_s", "Pa s"),
    "energy": ("_j", "J"),
    "price": ("_per_kg", "/kg"),
    "energy price": ("_per_j", "/J"),
    "rate": ("_per_s", "/s"),
    "pressure rate": ("_pa_per_s", "Pa/s"),
    "mass": ("_kg", "kg"),
    "rotation": ("_rpm", "rpm"),
    "volume": ("_m3", "m3"),
    "volume flow": ("_m3_s", "m3/s"),
    "head": ("_j_kg", "J/kg"),
    "torque": ("_n_m", "N m"),
    "number": ("", ""),
}


Result = TypeVar("Result")


def _once_per_kind(function: Callable[[type], Result]) -> Callable[[type], Result]:
    """`functools.cache`, typed so that mypy accepts classes as arguments."""
    return cache(function)


@dataclass(frozen=True)
class Quantity:
    """The description of one numeric field."""

    name: str
    dimension: Dimension
    range: Range
    may_vary: bool
    default: Any
    # An amount for the whole horizon, of which a part of the time gets its share.
    per_horizon: bool = False

    @property
    def label(self) -> str:
        return self.name.removesuffix(SI_SUFFIXES[self.dimension][0])

    @property
    def unit(self) -> str:
        return SI_SUFFIXES[self.dimension][1]

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def is_timetable(self) -> bool:
        """Whether its values hold until the next, where those of others are linear between."""
        return self.range == "0 or 1"


def quantity(
    dimension: Dimension,
    range: Range = "any",
    *,
    default: Any = MISSING,
    may_vary: bool = False,
    per_horizon: bool = False,
) -> Any:
    """Declare a keyword-only numeric field. One that `may_vary` also takes a `Profile`."""
    metadata = {
        "dimension": dimension,
        "range": range,
        "may_vary": may_vary,
        "per_horizon": per_horizon,
    }
    return dataclasses.field(default=default, kw_only=True, metadata=metadata)


def choice(*options: str) -> Any:
    """Declare a keyword-only field that takes one of a few words; the first is the default."""
    return dataclasses.field(default=options[0], kw_only=True, metadata={"options": options})


@_once_per_kind
def quantities(kind: type) -> tuple[Quantity, ...]:
    """The numeric fields of a kind of element."""
    return tuple(
        Quantity(name=field.name, default=field.default, **field.metadata)
        for field in dataclasses.fields(kind)
        if "dimension" in field.metadata
    )


def hold_as_floats(owner: object) -> None:
    """Whole numbers would make arrays of integers, which cut off what is later put into them."""
    for each in quantities(type(owner)):
        given = getattr(owner, each.name)
        if type(given) is not float and isinstance(given, Real):
            object.__setattr__(owner, each.name, float(given))


@_once_per_kind
def choices(kind: type) -> dict[str, tuple[str, ...]]:
    """The fields of a kind of element that take a word, with the words that each takes."""
    return {
        field.name: field.metadata["options"]
        for field in dataclasses.fields(kind)
        if "options" in field.metadata
    }
