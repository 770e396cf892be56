"""Units of measure, as files and options spell them."""

# A table of our own: importing Pint and building its registry takes 0.5 s, a third of a whole run.

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

from linepack._errors import InputError
from linepack._input.reading import quoted
from linepack._model.fields import SI_SUFFIXES, Dimension
from linepack._model.gas import ATMOSPHERE_PA, PSI_PA, ZERO_CELSIUS_K, Gas
from linepack._units.gas_units import Basis, kilograms_in
from linepack._units.numerals import parse_number

HORSEPOWER_W = 745.6998715822702
_POUND_KG = 0.45359237
_FOOT_M, _GRAVITY = 0.3048, 9.80665
_BTU_J = 1055.05585262


@dataclass(frozen=True)
class Unit:
    """`per` of this unit are `size` in SI, counted from `zero`.

    Dividing by `per` keeps 635 mm the same float as 0.635 m, which multiplying by 0.001 does not.
    A unit with a `basis` counts gas by that and not by mass, until `find_unit` is given a gas.
    """

    symbol: str
    size: float = 1.0
    per: float = 1.0
    zero: float = 0.0
    aliases: tuple[str, ...] = ()
    basis: Basis | None = None

    def to_si(self, value: float) -> float:
        return value * self.size / self.per + self.zero

    def from_si(self, value: float) -> float:
        return (value - self.zero) * self.per / self.size


_POWER_UNITS = (Unit("MW", 1e6), Unit("kW", 1e3), Unit("hp", HORSEPOWER_W))
_UNITS: dict[Dimension, tuple[Unit, ...]] = {
    "pressure": (
        Unit("bar", 1e5, aliases=("bara",)),
        Unit("barg", 1e5, zero=ATMOSPHERE_PA),
        Unit("psia", PSI_PA),
        Unit("psig", PSI_PA, zero=ATMOSPHERE_PA),
        Unit("kPa", 1e3, aliases=("kpaa",)),
        Unit("MPa", 1e6, aliases=("mpaa",)),
        Unit("kPag", 1e3, zero=ATMOSPHERE_PA),
        Unit("MPag", 1e6, zero=ATMOSPHERE_PA),
        Unit("mbara", 100),
        Unit("mbarg", 100, zero=ATMOSPHERE_PA),
    ),
    "length": (
        Unit("km", 1e3),
        Unit("m", aliases=("meter", "meters", "metre", "metres")),
        Unit("cm", per=100),
        Unit("mm", per=1e3),
        Unit("µm", per=1e6, aliases=("um",)),
        Unit("mi", 1609344, per=1e3, aliases=("mile", "miles")),
        Unit("ft", 3048, per=1e4, aliases=("foot", "feet")),
        Unit("in", 254, per=1e4, aliases=("inch", "inches", '"')),
    ),
    "pressure difference": (
        Unit("bar", 1e5),
        Unit("mbar", 100),
        Unit("psi", PSI_PA, aliases=("psid",)),
        Unit("kPa", 1e3),
        Unit("MPa", 1e6),
    ),
    "flow": (
        Unit("kg/s"),
        Unit("kg/h", per=3600),
        Unit("t/h", 1e3, per=3600),
        Unit("t/d", 1e3, per=86400),
        Unit(
            "MMSCFD", 1e6, per=86400, aliases=("mmscf/d", "mmcfd", "mmcf/d"), basis="standard ft3"
        ),
        Unit("MSCFD", 1e3, per=86400, aliases=("mscf/d", "mcf/d", "mcfd"), basis="standard ft3"),
        Unit("MSCFH", 1e3, per=3600, aliases=("mscf/h", "mcf/h", "mcfh"), basis="standard ft3"),
        Unit("MMSCFH", 1e6, per=3600, aliases=("mmscf/h", "mmcf/h", "mmcfh"), basis="standard ft3"),
        Unit("Bcf/d", 1e9, per=86400, aliases=("bcfd", "bscf/d", "bscfd"), basis="standard ft3"),
        Unit("SCFD", per=86400, aliases=("scf/d",), basis="standard ft3"),
        Unit("SCFH", per=3600, aliases=("scf/h",), basis="standard ft3"),
        Unit("Nm3/h", per=3600, basis="normal m3"),
        Unit("Nm3/s", basis="normal m3"),
        Unit("Nm3/d", per=86400, basis="normal m3"),
        Unit("1000 Nm3/h", 1e3, per=3600, aliases=("knm3/h",), basis="normal m3"),
        Unit("Sm3/d", per=86400, basis="standard m3"),
        Unit("Sm3/h", per=3600, basis="standard m3"),
        Unit("Sm3/s", basis="standard m3"),
        Unit(
            "MMSCMD", 1e6, per=86400, aliases=("mmsm3/d", "e6m3/d", "106m3/d"), basis="standard m3"
        ),
        Unit(
            "e3m3/d",
            1e3,
            per=86400,
            aliases=("103m3/d", "e3m3d", "ksm3/d", "1000sm3/d"),
            basis="standard m3",
        ),
        Unit(
            "e3m3/h", 1e3, per=3600, aliases=("103m3/h", "ksm3/h", "1000sm3/h"), basis="standard m3"
        ),
        Unit("MW", 1e6, aliases=("mwh/h",), basis="joule"),
        Unit("kW", 1e3, aliases=("kwh/h",), basis="joule"),
        Unit("GW", 1e9, aliases=("gwh/h",), basis="joule"),
        Unit("kWh/d", 1e3, per=24, basis="joule"),
        Unit("MWh/d", 1e6, per=24, basis="joule"),
        Unit("GWh/d", 1e9, per=24, basis="joule"),
        Unit(
            "MMBtu/d",
            1e6 * _BTU_J,
            per=86400,
            aliases=("dth/d", "dthd", "dt/d", "mmbtud"),
            basis="joule",
        ),
        Unit(
            "MMBtu/h",
            1e6 * _BTU_J,
            per=3600,
            aliases=("dth/h", "dthh", "dt/h", "mmbtuh"),
            basis="joule",
        ),
        Unit("MDth/d", 1e9 * _BTU_J, per=86400, aliases=("bbtu/d",), basis="joule"),
        Unit("therm/d", 1e5 * _BTU_J, per=86400, aliases=("therms/d",), basis="joule"),
        Unit("MJ/h", 1e6, per=3600, basis="joule"),
        Unit("GJ/h", 1e9, per=3600, basis="joule"),
        Unit("GJ/d", 1e9, per=86400, basis="joule"),
        Unit("TJ/h", 1e12, per=3600, basis="joule"),
        Unit("TJ/d", 1e12, per=86400, basis="joule"),
    ),
    "temperature": (
        Unit("K", aliases=("kelvin",)),
        Unit("°C", zero=ZERO_CELSIUS_K, aliases=("c", "degc", "celsius")),
        Unit("°F", 5, per=9, zero=ZERO_CELSIUS_K - 160 / 9, aliases=("f", "degf", "fahrenheit")),
    ),
    "molar mass": (Unit("g/mol", per=1e3, aliases=("kg/kmol", "lb/lbmol")),),
    "density": (Unit("kg/m3", aliases=("kg/nm3",)),),
    "heating value": (
        Unit("MJ/kg", 1e6),
        Unit("kWh/kg", 3.6e6),
        Unit("Btu/lb", _BTU_J / _POUND_KG),
        Unit("MJ/Nm3", 1e6, basis="normal m3"),
        Unit("kWh/Nm3", 3.6e6, basis="normal m3"),
        Unit("MJ/Sm3", 1e6, basis="standard m3"),
        Unit("kWh/Sm3", 3.6e6, basis="standard m3"),
        Unit("Btu/scf", _BTU_J, aliases=("btu/cf",), basis="standard ft3"),
    ),
    "price": (
        Unit("/kg", aliases=("1/kg", "perkg", "per/kg")),
        Unit("/t", per=1e3),
        Unit("/MWh", per=3.6e9, basis="joule"),
        Unit("/MMBtu", per=1e6 * _BTU_J, aliases=("/dth",), basis="joule"),
        Unit("/GJ", per=1e9, basis="joule"),
        Unit("/kWh", per=3.6e6, basis="joule"),
        Unit("/Nm3", basis="normal m3"),
        Unit("/Sm3", basis="standard m3"),
        Unit("/MSCF", per=1e3, aliases=("/mcf",), basis="standard ft3"),
    ),
    "energy price": (Unit("/MWh", per=3.6e9), Unit("/kWh", per=3.6e6)),
    "rate": (Unit("/h", per=3600, aliases=("1/h",)), Unit("/min", per=60, aliases=("1/min",))),
    "pressure rate": (
        Unit("bar/h", 1e5, per=3600),
        Unit("bar/min", 1e5, per=60),
        Unit("psi/h", PSI_PA, per=3600),
        Unit("kPa/h", 1e3, per=3600),
    ),
    "mass": (
        Unit("t", 1e3),
        Unit("MSCF", 1e3, aliases=("mcf",), basis="standard ft3"),
        Unit("MMSCF", 1e6, aliases=("mmcf",), basis="standard ft3"),
        Unit("Bcf", 1e9, aliases=("bscf",), basis="standard ft3"),
        Unit("Nm3", basis="normal m3"),
        Unit("1000 Nm3", 1e3, aliases=("knm3",), basis="normal m3"),
        Unit("Sm3", basis="standard m3"),
        Unit("e3m3", 1e3, aliases=("103m3", "ksm3", "1000sm3"), basis="standard m3"),
        Unit("MMSCM", 1e6, aliases=("mmsm3", "e6m3", "106m3"), basis="standard m3"),
        Unit("kWh", 3.6e6, basis="joule"),
        Unit("MWh", 3.6e9, basis="joule"),
        Unit("GWh", 3.6e12, basis="joule"),
        Unit("TWh", 3.6e15, basis="joule"),
        Unit("MMBtu", 1e6 * _BTU_J, aliases=("dth",), basis="joule"),
        Unit("GJ", 1e9, basis="joule"),
        Unit("TJ", 1e12, basis="joule"),
    ),
    "viscosity": (Unit("Pa s"), Unit("cP", per=1e3), Unit("µPa s", per=1e6, aliases=("upas",))),
    "power": _POWER_UNITS,
    "heat input": (
        *_POWER_UNITS,
        Unit("MMBtu/h", 1e6 * _BTU_J, per=3600, aliases=("dth/h", "mmbtuh")),
        Unit("GJ/h", 1e9, per=3600),
        Unit("MJ/h", 1e6, per=3600),
    ),
    "energy": (Unit("MWh", 3.6e9), Unit("kWh", 3.6e6), Unit("GJ", 1e9)),
    "rotation": (Unit("rpm", aliases=("1/min", "/min", "r/min")),),
    "volume": (Unit("m3"), Unit("l", per=1e3), Unit("ft3", _FOOT_M**3), Unit("in3", 0.0254**3)),
    "volume flow": (
        Unit("m3/s", aliases=("am3/s",)),
        Unit("m3/h", per=3600, aliases=("am3/h",)),
        Unit("m3/min", per=60),
        Unit("ACFM", _FOOT_M**3, per=60, aliases=("icfm", "cfm", "ft3/min")),
    ),
    "head": (
        Unit("kJ/kg", 1e3),
        Unit("m", _GRAVITY),
        Unit("ft", _GRAVITY * _FOOT_M, aliases=("ftlbf/lb", "ftlbf/lbm", "ft-lbf/lbm")),
    ),
    "torque": (Unit("kN m", 1e3), Unit("lbf ft", _GRAVITY * _POUND_KG * _FOOT_M)),
    "speed": (Unit("m/s"), Unit("ft/s", 3048, per=1e4)),
    "time": (
        Unit("h", 3600, aliases=("hr", "hour", "hours")),
        Unit("min", 60, aliases=("minute", "minutes")),
        Unit("d", 86400, aliases=("day", "days")),
        Unit("s", aliases=("sec", "second", "seconds")),
    ),
    "number": (Unit("", aliases=("-", "1")), Unit("%", per=100)),
}

# A volume means nothing without its conditions, and M is a thousand to some, a million to others.
_VAGUE_FLOW = re.compile(r"(1000|k|m+)?m3/[shd]|m[ns]m3/[shd]|ms?cm/?d")

_GAUGE_OR_ABSOLUTE = ("psi", "mbar")

# The unit of a column of 1 and 0, which may also be written in words.
SWITCH = Unit("")
SWITCH_WORDS = {
    **dict.fromkeys(("open", "on", "yes", "true"), 1.0),
    **dict.fromkeys(("closed", "shut", "off", "no", "false"), 0.0),
}

_LOOKALIKES = str.maketrans("³⁶º", "36°")

# In this letter case these are other SI units, a factor of 10⁹ from the ones that we know.
_WRONG_PREFIX = {"mW": "MW", "mPa": "MPa", "Mm": "mm"}


def si_unit(dimension: Dimension) -> Unit:
    return Unit(SI_SUFFIXES[dimension][1])


def units_of(dimension: Dimension) -> list[Unit]:
    """Every unit of a dimension, the most usual first. Any dimension has at least its SI unit."""
    units, si = list(_UNITS.get(dimension, ())), si_unit(dimension)
    return units if any(unit.symbol == si.symbol for unit in units) else [*units, si]


@lru_cache(maxsize=1024)
def measures(symbol: str, dimension: Dimension) -> bool:
    """Whether the symbol is meant as a unit of this dimension, even one that is refused."""
    return bool(_look_up(symbol, dimension) or _objection(symbol, dimension))


def is_unit(symbol: str) -> bool:
    return any(measures(symbol, dimension) for dimension in SI_SUFFIXES)


def find_unit(symbol: str, dimension: Dimension, gas: Gas | None = None) -> Unit:
    """The unit with this symbol, in any letter case. The caller adds the place to an error."""
    if objection := _objection(symbol, dimension):
        raise InputError(objection)
    if unit := _look_up(symbol, dimension):
        if unit.basis is None:
            return unit
        mass = kilograms_in(unit.basis, gas, unit.symbol)
        size = unit.size * mass if dimension in ("flow", "mass") else unit.size / mass
        return replace(unit, size=size, basis=None)
    if dimension == "number":
        raise InputError(f"this is a plain number, but has the unit {quoted(symbol)}. Remove it.")
    known = ", ".join(unit.symbol for unit in units_of(dimension))
    if f"{_folded(symbol)}/d" in (_folded(unit.symbol) for unit in units_of(dimension)):
        raise InputError(
            f"{quoted(symbol)} is an amount, not a flow. Write {symbol}/h or {symbol}/d."
        )
    raise InputError(f"{quoted(symbol)} is not a unit of {dimension}. Use one of: {known}.")


def parse_quantity(
    text: str, dimension: Dimension, *, difference: bool = False, gas: Gas | None = None
) -> float:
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
    is_plain = difference and dimension == "pressure" and _folded(symbol) in _GAUGE_OR_ABSOLUTE
    unit = find_unit(f"{symbol}a" if is_plain else symbol, dimension, gas)
    result = value * unit.size / unit.per if difference else unit.to_si(value)
    if not math.isfinite(result):
        raise InputError(f"{quoted(text)} is too large. Give a finite {dimension}.")
    return result


@lru_cache(maxsize=1024)
def _folded(symbol: str) -> str:
    plain = re.sub(r"(?<=\w)\s+per\s+", "/", symbol.casefold()).translate(_LOOKALIKES)
    plain = re.sub("_per_|_", "/", re.sub(r"[\s()^·*]", "", plain))
    plain = re.sub(r"de[ck]atherms?", "dth", plain)
    plain = re.sub(r"(?<=..)(?:(g)auge|(a)bs(?:olute)?)$", r"\1\2", plain).replace("barü", "barg")
    return re.sub(r"/(?:(h)(?:ou)?r|(d)ay|(s)ec)$", r"/\1\2\3", plain)


@lru_cache(maxsize=4096)
def _look_up(symbol: str, dimension: Dimension) -> Unit | None:
    folded = _folded(symbol)
    for unit in units_of(dimension):
        if folded == _folded(unit.symbol) or folded in unit.aliases:
            return unit
    return None


def _objection(symbol: str, dimension: Dimension) -> str:
    if dimension == "pressure" and (plain := _folded(symbol)) in _GAUGE_OR_ABSOLUTE:
        return f"{symbol!r} may be absolute or gauge. Write {plain}a or {plain}g."
    if dimension == "flow" and _VAGUE_FLOW.fullmatch(_folded(symbol)):
        return (
            f"{symbol!r} has several meanings. Write Nm3/h for 0 °C, Sm3/d for standard "
            "conditions, or MMSCMD for millions of those."
        )
    if "price" in dimension and (priced := re.fullmatch(r"([$€£¥]|[A-Z]{3})\s*(/.+)", symbol)):
        return (
            f"all prices of a case are in one currency, which is not written. Put {priced[2]!r} "
            f"for {symbol!r}."
        )
    if symbol in _WRONG_PREFIX and _look_up(symbol, dimension):
        return f"{symbol!r} is not {_WRONG_PREFIX[symbol]!r}. Correct the letter case."
    return ""
