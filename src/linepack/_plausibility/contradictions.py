"""Values that are each plausible, but cannot all be true."""

from __future__ import annotations

from collections.abc import Iterator

from linepack._model.case import Case
from linepack._model.elements import describe
from linepack._model.gas import (
    GAS_CONSTANT,
    Gas,
    ideal_normal_density,
    molar_mass,
)

# The compressibility of natural gas stays above the first in a pipeline, and that of hydrogen below
# the second.
_LEAST_Z, _MOST_Z = 0.7, 1.15
# At normal conditions a gas is nearly ideal, but published data mix bases and differ by up to 9%.
_DENSITY_TOLERANCE = 0.1


def contradictions(case: Case) -> list[str]:
    return [*_of_geometry(case), *(f"The gas: {words}" for words in _of_gas(case.gas))]


def _of_geometry(case: Case) -> Iterator[str]:
    heights = {junction.name: junction.elevation_m for junction in case.junctions}
    rises = [(p, abs(heights[p.to_junction] - heights[p.from_junction])) for p in case.pipes]
    if steep := [(pipe, rise) for pipe, rise in rises if rise > pipe.length_m]:
        (pipe, rise), more = steep[0], f" So it is with {len(steep) - 1} more." * (len(steep) > 1)
        yield (
            f"{describe(pipe)}: its ends differ by {rise:g} m in elevation, which is more than its "
            f"length of {pipe.length_m:g} m.{more} Check the units of both."
        )
    if stubs := [pipe for pipe in case.pipes if pipe.length_m < pipe.diameter_m]:
        pipe, more = stubs[0], f" So it is with {len(stubs) - 1} more." * (len(stubs) > 1)
        yield (
            f"{describe(pipe)}: its length of {pipe.length_m:g} m is less than its diameter.{more} "
            "Check the units of both, or make it a short pipe."
        )


def _of_gas(gas: Gas) -> Iterator[str]:
    if not (mass := molar_mass(gas)):
        return
    weight = f"molar mass of {mass * 1e3:.4g} g/mol"
    if gas.sound_speed_m_s and gas.temperature_k:
        ideal = (GAS_CONSTANT * gas.temperature_k / mass) ** 0.5
        ratio = gas.sound_speed_m_s / ideal
        if not _LEAST_Z <= ratio * ratio <= _MOST_Z:
            yield (
                f"its sound_speed of {gas.sound_speed_m_s:g} m/s is used, but its temperature and "
                f"{weight} give {ideal:.0f} m/s, so Z would be {ratio * ratio:.2f}. Correct one of "
                "them, or remove the sound_speed."
            )
    ideal = ideal_normal_density(mass)
    if gas.normal_density_kg_m3 and abs(gas.normal_density_kg_m3 / ideal - 1) > _DENSITY_TOLERANCE:
        yield (
            f"its normal_density of {gas.normal_density_kg_m3:g} kg/m3 is used for volumes, but "
            f"its {weight} gives {ideal:.3g} kg/m3 at 0 °C. Correct one of them."
        )
    # Hydrogen and the alkanes lie just under this line, in J/mol, and no fuel gas is above it.
    richest = (210e3 + 47e6 * mass) / mass
    if gas.heating_value_j_kg and gas.heating_value_j_kg > richest:
        yield (
            f"its heating_value of {gas.heating_value_j_kg / 1e6:.4g} MJ/kg is more than any gas "
            f"with a {weight} has. Check the units of both."
        )
    critical_k = gas.pseudocritical_temperature_k
    if critical_k and gas.temperature_k and critical_k > gas.temperature_k:
        yield (
            f"its temperature of {gas.temperature_k:g} K is below its pseudocritical_temperature "
            f"of {critical_k:g} K, where it may be a liquid. Check the units of both."
        )
