"""Where each gas law holds: to about 5% in Z, against GERG-2008."""

from __future__ import annotations

import math

from linepack._model.gas import AIR_MOLAR_MASS, Gas, molar_mass

# Specific gravities: lighter than the first is rich in hydrogen, and no natural gas is heavier
# than the second. The ideal law holds for air, but not for what is well above that.
_LIGHT, _HEAVY, _CONDENSABLE = 0.45, 0.9, 1.2
# By reduced temperature, the pressure up to which the correlations hold near the critical point.
_NEAR_CRITICAL = ((1.15, 10e5), (1.3, 50e5))
# Only hydrogen and helium are this far above theirs.
_MOST_REDUCED_TEMPERATURE = 5.0


def highest_valid_pa(gas: Gas) -> float:
    mass = molar_mass(gas)
    if gas.law == "gerg2008" or gas.sound_speed_m_s or not (mass and gas.temperature_k):
        return math.inf
    gravity = mass / AIR_MOLAR_MASS
    if gas.law == "ideal":  # For any lighter gas it is the user's own simplification.
        return 10e5 if gravity > _CONDENSABLE else math.inf
    if gas.law == "cnga":
        if gravity > _HEAVY:
            return 0.0
        # Standing's pseudocritical temperature of natural gas.
        reduced_temperature = 1.8 * gas.temperature_k / (168 + 325 * gravity - 12.5 * gravity**2)
        is_light, highest = gravity < _LIGHT, 120e5
    else:
        assert gas.pseudocritical_temperature_k
        reduced_temperature = gas.temperature_k / gas.pseudocritical_temperature_k
        is_light, highest = reduced_temperature > _MOST_REDUCED_TEMPERATURE, 200e5
    near = (pressure for below, pressure in _NEAR_CRITICAL if reduced_temperature < below)
    return next(near, 50e5 if is_light else highest)


def gas_law_warnings(gas: Gas, pressure_pa: float) -> list[str]:
    if pressure_pa <= (valid_pa := highest_valid_pa(gas)):
        return []
    ours = f"one of {(molar_mass(gas) or 0) * 1e3:.4g} g/mol at {gas.temperature_k:g} K"
    why = f"is for natural gas, and does not hold for {ours}"
    if valid_pa:
        why = (
            f"holds up to about {valid_pa / 1e5:g} bar for a gas like this, {ours}, and the "
            f"pressure reaches {pressure_pa / 1e5:.3g} bar"
        )
    return [
        f"The gas: the {gas.law} law {why}. Pressures and linepack may be far out: give the "
        "composition, and the law gerg2008."
    ]
