"""What matgas, GRAIL and GasTranSim have in common: their gas, and their US customary units."""

from __future__ import annotations

import math

from linepack._model.gas import PSI_PA, Gas
from linepack._units.units import find_unit

# Rounded as these programs round them, so that a speed of sound comes out as theirs.
AIR_KG_PER_MOL, GAS_CONSTANT = 0.02896, 8.314


def ideal_gas(temperature_k: float, gravity: float, heat_capacity_ratio: float) -> dict[str, float]:
    """The fields of the gas that these programs make of a specific gravity."""
    molar_mass = gravity * AIR_KG_PER_MOL
    return {
        "sound_speed_m_s": math.sqrt(GAS_CONSTANT * temperature_k / molar_mass),
        "heat_capacity_ratio": heat_capacity_ratio,
        "temperature_k": temperature_k,
        "molar_mass_kg_mol": molar_mass,
    }


def customary_scales(molar_mass_kg_mol: float, standard_temperature_k: float) -> dict[str, float]:
    """The SI size of the unit of each measure. A price goes with a flow."""
    gas = Gas(molar_mass_kg_mol=molar_mass_kg_mol, standard_temperature_k=standard_temperature_k)
    flow = find_unit("MMSCFD", "flow", gas).to_si(1)
    return {
        "pressure": PSI_PA,
        "length": find_unit("mi", "length").to_si(1),
        "diameter": find_unit("in", "length").to_si(1),
        "power": find_unit("hp", "power").to_si(1),
        "flow": flow,
        "mass": find_unit("MMSCF", "mass", gas).to_si(1),
        "price": 1 / flow,
    }


def customary_warning(file_name: str, scales: dict[str, float], temperature_k: float) -> str:
    return (
        f"{file_name}: psi is read as absolute, and 1 MMSCFD as {scales['flow']:.4f} kg/s "
        f"(at 1 atm and {temperature_k:g} K)."
    )
