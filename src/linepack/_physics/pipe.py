"""Flow through a length of pipe:  Φ(p_from) − Φ(p_to) = K q|q|."""

from __future__ import annotations

import numpy as np

from linepack._jit import shared
from linepack._physics.gas import Value


def cross_section(diameter: Value) -> Value:
    return np.pi / 4 * diameter**2


def friction_coefficient(length: Value, diameter: Value, friction_factor: Value) -> Value:
    """K = λ L / (2 D A²)."""
    return friction_factor * length / (2 * diameter * cross_section(diameter) ** 2)


@shared
def signed_square(flow: Value, creep: Value) -> tuple[Value, Value, Value]:
    """q|q| and two derivatives, given a slope at zero so that stagnant gas is no singularity.

    The error is at most 0.1 creep², and falls as creep⁴ / 8q² for larger flows.
    """
    square, creep_square = flow * flow, creep * creep
    reciprocal = 1 / np.sqrt(square + creep_square)
    stretched = (square + 0.5 * creep_square) * reciprocal
    bend = creep_square * reciprocal * reciprocal
    slope = stretched + square * reciprocal * (1 + 0.5 * bend)
    return flow * stretched, slope, flow * reciprocal * (2 + bend * (1 + 1.5 * bend))
