"""Units whose size depends on the gas: flows and heating values by volume or by energy."""

from __future__ import annotations

from typing import Literal

from linepack._errors import InputError
from linepack._model.gas import (
    ATMOSPHERE_PA,
    COMPONENTS,
    ZERO_CELSIUS_K,
    Gas,
    ideal_normal_density,
    molar_mass,
)

CUBIC_FOOT_M3 = 0.028316846592

Basis = Literal["normal m3", "standard m3", "standard ft3", "joule"]

_STANDARD_TEMPERATURES_K = {
    "standard m3": ZERO_CELSIUS_K + 15,
    "standard ft3": ZERO_CELSIUS_K + (60 - 32) * 5 / 9,
}


def kilograms_in(basis: Basis, gas: Gas | None, symbol: str) -> float:
    """The mass of one cubic metre, cubic foot or joule of the gas. `symbol` is for the message."""
    gas = gas or Gas()
    if basis == "joule":
        if not gas.heating_value_j_kg:
            raise InputError(
                f"{symbol} needs the gas's heating value, which the case does not give. Use kg/s, "
                'or add heating_value = "50 MJ/kg" or the like under [gas] in case.toml.'
            )
        return 1 / gas.heating_value_j_kg
    density = _normal_density(gas)
    if not density:
        raise InputError(
            f"{symbol} needs the gas's density at standard conditions, which the case does not "
            'give. Use kg, or add molar_mass = "17.4 g/mol" or the like under [gas] in case.toml.'
        )
    if basis == "normal m3":
        return density
    pressure = gas.standard_pressure_pa or ATMOSPHERE_PA
    temperature = gas.standard_temperature_k or _STANDARD_TEMPERATURES_K[basis]
    density *= pressure / ATMOSPHERE_PA * ZERO_CELSIUS_K / temperature
    return density * (CUBIC_FOOT_M3 if basis == "standard ft3" else 1.0)


def _normal_density(gas: Gas) -> float | None:
    if gas.normal_density_kg_m3:
        return gas.normal_density_kg_m3
    # A reader asks before the gas is checked.
    if gas.composition and not (
        set(gas.composition) <= set(COMPONENTS) and sum(gas.composition.values()) > 0
    ):
        return None
    mass = molar_mass(gas)
    return mass and ideal_normal_density(mass)
