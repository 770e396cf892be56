"""The equation of state.

Laws here take numbers or arrays alike, so the optimizer and the simulator run the same lines.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from linepack._arrays import Floats
from linepack._jit import shared
from linepack._model.gas import Gas

# A number in a kernel, an array elsewhere.
Value = Any


def density_law(gas: Gas) -> Floats:
    """The coefficients c of  ρ(p) = c₀ p + c₁ p² + ..."""
    return np.array([1 / gas.sound_speed_m_s**2])


@shared
def thermodynamic_state(law: Floats, pressure: Value) -> tuple[Value, Value, Value]:
    """The potential Φ = ∫ρ dp, whose slope along a pipe drives the flow; ρ; and dρ/dp."""
    last = len(law) - 1
    potential, density, slope = law[last] / (last + 2), law[last], law[last] * (last + 1)
    for power in range(last - 1, -1, -1):
        potential = potential * pressure + law[power] / (power + 2)
        density = density * pressure + law[power]
        slope = slope * pressure + law[power] * (power + 1)
    return potential * pressure * pressure, density * pressure, slope


def density(law: Floats, pressure: Value) -> Value:
    return thermodynamic_state(law, pressure)[1]
