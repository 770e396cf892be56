"""The gas in the pipes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real

from linepack._model.fields import choice, hold_as_floats, quantity

GAS_CONSTANT = 8.314462618  # J/(mol K)
AIR_MOLAR_MASS = 0.0289647  # kg/mol
ATMOSPHERE_PA, PSI_PA, ZERO_CELSIUS_K = 101325.0, 6894.757293168361, 273.15

# The components of GERG-2008, with their molar masses in g/mol (Kunz and Wagner, 2012).
COMPONENTS = {
    "methane": 16.04246,
    "nitrogen": 28.0134,
    "carbon_dioxide": 44.0095,
    "ethane": 30.06904,
    "propane": 44.09562,
    "isobutane": 58.1222,
    "n_butane": 58.1222,
    "isopentane": 72.14878,
    "n_pentane": 72.14878,
    "hexane": 86.17536,
    "heptane": 100.20194,
    "octane": 114.22852,
    "nonane": 128.2551,
    "decane": 142.28168,
    "hydrogen": 2.01588,
    "oxygen": 31.9988,
    "carbon_monoxide": 28.0101,
    "water": 18.01528,
    "hydrogen_sulfide": 34.08088,
    "helium": 4.002602,
    "argon": 39.948,
}


@dataclass(frozen=True)
class Gas:
    """One gas at one temperature:  p = Z ρ R T / M.

    `law` gives Z. "ideal" takes the isothermal speed of sound a, with p = a² ρ, or else temperature
    and molar mass. "cnga" takes temperature and molar mass; "papay" those and the pseudocritical
    point; "gerg2008" temperature and a `composition` of mole fractions.

    The remaining fields turn volumes and energy into mass. A normal cubic metre is at 0 °C and
    101,325 Pa, and weighs `normal_density_kg_m3`, or as the ideal gas does. Standard cubic metres
    and feet are at `standard_temperature_k` and `standard_pressure_pa`; unless these are given, at
    101,325 Pa and at 15 °C for metres and 60 °F for feet.
    """

    law: str = choice("ideal", "cnga", "papay", "gerg2008")
    sound_speed_m_s: float | None = quantity("speed", "positive", default=None)
    heat_capacity_ratio: float = quantity("number", "above 1", default=1.4)
    temperature_k: float | None = quantity("temperature", "positive", default=None)
    molar_mass_kg_mol: float | None = quantity("molar mass", "positive", default=None)
    pseudocritical_pressure_pa: float | None = quantity("pressure", "positive", default=None)
    pseudocritical_temperature_k: float | None = quantity("temperature", "positive", default=None)
    composition: Mapping[str, float] = field(default_factory=dict, kw_only=True, hash=False)
    viscosity_pa_s: float = quantity("viscosity", "positive", default=1.1e-5)
    heating_value_j_kg: float | None = quantity("heating value", "positive", default=None)
    normal_density_kg_m3: float | None = quantity("density", "positive", default=None)
    standard_pressure_pa: float | None = quantity("pressure", "positive", default=None)
    standard_temperature_k: float | None = quantity("temperature", "positive", default=None)

    def __post_init__(self) -> None:
        hold_as_floats(self)
        if isinstance(self.composition, Mapping):
            object.__setattr__(self, "composition", dict(self.composition))


def molar_mass(gas: Gas) -> float | None:
    """In kg/mol, as given or from the composition."""
    if not gas.composition:
        return gas.molar_mass_kg_mol
    grams = sum(COMPONENTS[name] * share for name, share in gas.composition.items())
    return grams / sum(gas.composition.values()) / 1e3


def ideal_normal_density(molar_mass_kg_mol: float) -> float:
    """In kg/m³, at 0 °C and one atmosphere."""
    return ATMOSPHERE_PA * molar_mass_kg_mol / (GAS_CONSTANT * ZERO_CELSIUS_K)


_NEEDS = {
    "ideal": ("temperature_k", "molar_mass_kg_mol"),
    "cnga": ("temperature_k", "molar_mass_kg_mol"),
    "papay": (
        "temperature_k",
        "molar_mass_kg_mol",
        "pseudocritical_pressure_pa",
        "pseudocritical_temperature_k",
    ),
    "gerg2008": ("temperature_k", "composition"),
}


def gas_problems(gas: Gas) -> Iterator[str]:
    """What the fields, each sound by itself, lack or contradict together."""
    yield from _bad_composition(gas)
    if gas.sound_speed_m_s is not None:
        if gas.law != "ideal":
            yield f"sound_speed is for the ideal law, not for {gas.law!r}. Remove it."
        return
    given = {name for name, value in vars(gas).items() if value}
    given |= {"molar_mass_kg_mol"} if gas.composition else set()
    if missing := [name for name in _NEEDS[gas.law] if name not in given]:
        labels = [
            name.removesuffix("_k").removesuffix("_pa").removesuffix("_kg_mol") for name in missing
        ]
        instead = ", or give a sound_speed" if gas.law == "ideal" else ""
        yield f"the {gas.law} law needs {' and '.join(labels)}. Add what is missing{instead}."


def _bad_composition(gas: Gas) -> Iterator[str]:
    shares = gas.composition
    if not isinstance(shares, Mapping) or not all(
        isinstance(share, Real) and 0 <= float(share) < math.inf for share in shares.values()
    ):
        yield f"composition is {shares!r}. Give a mole fraction for each component's name."
    elif unknown := [name for name in shares if name not in COMPONENTS]:
        yield f"composition has {unknown[0]!r}. Use these names: {', '.join(COMPONENTS)}."
    elif shares and abs(sum(shares.values()) - 1) > 1e-3:
        yield f"composition adds up to {sum(shares.values()):g}. Give mole fractions that make 1."
    elif shares and gas.molar_mass_kg_mol is not None:
        yield "molar_mass follows from the composition. Remove one of them."
