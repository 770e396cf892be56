"""The equation of state, as the coefficients c of  ρ(p) = c₀ p + c₁ p² + ...

Laws here take numbers or arrays alike, so the optimizer and the simulator run the same lines.
"""

from __future__ import annotations

from typing import Any

from linepack._arrays import Floats
from linepack._jit import inlined

# A number in a kernel, an array elsewhere.
Value = Any


@inlined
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


@inlined
def density_derivatives(law: Floats, pressure: Value) -> tuple[Value, Value, Value]:
    """ρ, dρ/dp and d²ρ/dp²."""
    curvature = 0.0
    for power in range(len(law) - 1, 0, -1):
        curvature = curvature * pressure + law[power] * (power + 1) * power
    _, value, slope = thermodynamic_state(law, pressure)
    return value, slope, curvature


@inlined
def flow_work(law: Floats, pressure: Value) -> tuple[Value, Value, Value]:
    """p/ρ = Z R T / M, to which the work of compression is proportional; and two derivatives."""
    value, slope, curvature = density_derivatives(law, pressure)
    work = pressure / value
    first = (1 - work * slope) / value
    return work, first, -(2 * first * slope + work * curvature) / value
