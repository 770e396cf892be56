"""A compressor station: the pressure that it holds and the power that this takes."""

from __future__ import annotations

import numpy as np

from linepack._jit import shared
from linepack._model.gas import Gas
from linepack._physics.gas import Value


@shared
def pressure_excess(
    suction: Value, discharge: Value, flow: Value, ratio: Value, resistance: Value
) -> tuple[Value, Value, Value, Value, Value]:
    """R p_in − p_out − resistance q, which is zero; and its slopes in the first four arguments.

    The resistance is negligible. It settles the flows where stations form a loop of their own.
    """
    return ratio * suction - discharge - resistance * flow, ratio, -1.0, -resistance, suction


def compression_exponent(gas: Gas) -> float:
    return 1 - 1 / gas.heat_capacity_ratio


def specific_work(ratio: Value, exponent: float) -> tuple[Value, Value, Value]:
    """(R^m − 1)/m, the ideal work per kilogram in units of p/ρ at suction; and two derivatives."""
    raised = ratio**exponent
    slope = raised / ratio
    return (raised - 1) / exponent, slope, (exponent - 1) * slope / ratio


def ideal_power(gas: Gas, flow: Value, ratio: Value) -> Value:
    """Watts at an efficiency of 1."""
    work = specific_work(ratio, compression_exponent(gas))[0]
    return gas.sound_speed_m_s**2 * np.abs(flow) * work
