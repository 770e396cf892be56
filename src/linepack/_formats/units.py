"""Units of measure, as files and options spell them."""

# A table of our own: importing Pint and building its registry takes 0.5 s, a third of a whole run.

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from linepack._errors import InputError
from linepack._formats.numerals import parse_number
from linepack._formats.reading import quoted
from linepack._model.fields import SI_SUFFIXES, Dimension

ATMOSPHERE_PA = 101325.0
PSI_PA = 6894.757293168361
CUBIC_FOOT_M3 = 0.028316846592


@dataclass(frozen=True)
class Unit:
    """`per` of this unit are `size` in SI, counted from `zero`.

    Dividing by `per` keeps 635 mm the same float as 0.635 m, which multiplying by 0.001 does not.
    """

    symbol: str
    size: float = 1.0
    per: float = 1.0
    zero: float = 0.0
    aliases: tuple[str, ...] = ()

    def to_si(self, value: float) -> float:
        return value * self.size / self.per + self.zero

    def from_si(self, value: float) -> float:
        return (value - self.zero) * self.per / self.size


_UNITS: dict[Dimension, tuple[Unit, ...]] = {
    "pressure": (
        Unit("bar", 1e5, aliases=("bara",)),
        Unit("barg", 1e5, zero=ATMOSPHERE_PA),
        Unit("psia", PSI_PA),
        Unit("psig", PSI_PA, zero=ATMOSPHERE_PA),
        Unit("kPa", 1e3),
        Unit("MPa", 1e6),
    ),
    "length": (
        Unit("km", 1e3),
        Unit("mm", per=1e3),
        Unit("mi", 1609344, per=1e3, aliases=("mile", "miles")),
        Unit("ft", 3048, per=1e4, aliases=("foot", "feet")),
        Unit("in", 254, per=1e4, aliases=("inch", "inches")),
    ),
    "flow": (Unit("kg/s"), Unit("kg/h", per=3600), Unit("t/h", 1e3, per=3600)),
    "power": (Unit("MW", 1e6), Unit("kW", 1e3), Unit("hp", 745.6998715822702)),
    "speed": (Unit("m/s"), Unit("ft/s", 3048, per=1e4)),
    "time": (
        Unit("h", 3600, aliases=("hr", "hour", "hours")),
        Unit("min", 60, aliases=("minute", "minutes")),
        Unit("d", 86400, aliases=("day", "days")),
        Unit("s", aliases=("sec", "second", "seconds")),
    ),
    "number": (Unit("", aliases=("-", "1")), Unit("%", per=100)),
}

# Flows by standard volume or by energy. They become units once a gas states its standard
# conditions and heating value; until then they are recognised only to be refused with the reason.
_GAS_DEPENDENT_FLOW = re.compile(r"m*scf[dh]|(1000)?[kmns]*m3/[shd]|[kmg]w(h/[hd])?")

# In this letter case these are other SI units, a factor of 10⁹ from the ones that we know.
_WRONG_PREFIX = {"mW": "MW", "mPa": "MPa", "Mm": "mm"}


def si_unit(dimension: Dimension) -> Unit:
    return Unit(SI_SUFFIXES[dimension][1])


def units_of(dimension: Dimension) -> list[Unit]:
    """Every unit of a dimension, the most usual first. Any dimension has at least its SI unit."""
    units, si = list(_UNITS.get(dimension, ())), si_unit(dimension)
    return units if any(unit.symbol == si.symbol for unit in units) else [*units, si]


def measures(symbol: str, dimension: Dimension) -> bool:
    """Whether the symbol is meant as a unit of this dimension, even one that is refused."""
    return bool(_look_up(symbol, dimension) or _objection(symbol, dimension))


def is_unit(symbol: str) -> bool:
    return any(measures(symbol, dimension) for dimension in SI_SUFFIXES)


def find_unit(symbol: str, dimension: Dimension) -> Unit:
    """The unit with this symbol, in any letter case. The caller adds the place to an error."""
    if objection := _objection(symbol, dimension):
        raise InputError(objection)
    if unit := _look_up(symbol, dimension):
        return unit
    if dimension == "number":
        raise InputError(f"this is a plain number, but has the unit {quoted(symbol)}. Remove it.")
    known = ", ".join(unit.symbol for unit in units_of(dimension))
    raise InputError(f"{quoted(symbol)} is not a unit of {dimension}. Use one of: {known}.")


def parse_quantity(text: str, dimension: Dimension, *, difference: bool = False) -> float:
    """The SI value of text such as "24 h" or "20psi".

    A `difference` has no zero to count from, so gauge and absolute units mean the same, and
    0 needs no unit.
    """
    example = units_of(dimension)[0].symbol
    match = re.fullmatch(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)", text.strip())
    if not match:
        raise InputError(
            f"{quoted(text)} is not a {dimension}. Write it like {f'2 {example}'.strip()!r}."
        )
    value, symbol = parse_number(match[1], decimal_mark="."), match[2]
    if difference and value == 0 and not symbol:
        return 0.0
    if not symbol and dimension != "number":
        raise InputError(f"{quoted(text)} has no unit. Write it like '{match[1]} {example}'.")
    unit = find_unit("psia" if difference and _folded(symbol) == "psi" else symbol, dimension)
    result = value * unit.size / unit.per if difference else unit.to_si(value)
    if not math.isfinite(result):
        raise InputError(f"{quoted(text)} is too large. Give a finite {dimension}.")
    return result


def _folded(symbol: str) -> str:
    return re.sub(r"[\s()^]", "", symbol.casefold()).replace("³", "3").replace("_", "/")


def _look_up(symbol: str, dimension: Dimension) -> Unit | None:
    folded = _folded(symbol)
    for unit in units_of(dimension):
        if folded == _folded(unit.symbol) or folded in unit.aliases:
            return unit
    return None


def _objection(symbol: str, dimension: Dimension) -> str:
    if dimension == "pressure" and _folded(symbol) == "psi":
        return f"{symbol!r} may be absolute or gauge. Write psia or psig."
    if dimension == "flow" and _GAS_DEPENDENT_FLOW.fullmatch(_folded(symbol)):
        return (
            f"a flow in {symbol} depends on standard conditions or a heating value, which a case "
            "does not hold. Convert it to kg/s."
        )
    if symbol in _WRONG_PREFIX and _look_up(symbol, dimension):
        return f"{symbol!r} is not {_WRONG_PREFIX[symbol]!r}. Correct the letter case."
    return ""
