"""The gas and the friction of a pandapipes net, and where Linepack's laws depart from its own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from linepack._errors import InputError
from linepack._input.reading import Reading
from linepack._model.gas import AIR_MOLAR_MASS, ATMOSPHERE_PA, GAS_CONSTANT, ZERO_CELSIUS_K, Gas
from linepack._physics.pipe import nikuradse

PLACE = "The pandapipes net"

# The range of natural gases, for which the CNGA formula was made.
_CNGA_GRAVITIES = 0.55, 0.8
# Of any gas, in units of R: from a monatomic one's, less rounding, to beyond a heavy hydrocarbon's.
_HEAT_CAPACITIES = 2.4, 20.0
# Above these Reynolds numbers, each of our laws gives pandapipes' friction factor to about 0.1%.
_SAME_ABOVE = {"nikuradse": 5e6, "colebrook": 5e4}
_DEPARTURES = {
    "nikuradse": "pandapipes adds 64/Re to Nikuradse's friction factor, and Linepack does not",
    "colebrook": "Linepack keeps Colebrook's friction factor from rising much below Re = 4,000",
}


def gas_of(net: Any, highest_pa: float, reading: Reading) -> dict[str, Any]:
    fluid, temperatures = net.fluid, net.junction["tfluid_k"]
    temperature = float(temperatures.mean())
    if temperatures.nunique() > 1:
        reading.warnings.append(f"{PLACE}: the mean temperature, {temperature:.1f} K, is used.")
    # pandapipes scales the normal density, so its molar mass is the one that this implies.
    density = _property(fluid, "density", ZERO_CELSIUS_K)
    if density is None:
        raise InputError(f"{PLACE}: its fluid has no density. Give it one.")
    mass = density * GAS_CONSTANT * ZERO_CELSIUS_K / ATMOSPHERE_PA
    gas: dict[str, Any] = {"temperature_k": temperature, "molar_mass_kg_mol": mass}
    if viscosity := _property(fluid, "viscosity", temperature):
        gas["viscosity_pa_s"] = viscosity
    if heating_value := _property(fluid, "hhv", temperature):
        gas["heating_value_j_kg"] = heating_value * 3.6e6
    per_kg = _property(fluid, "heat_capacity", temperature) or 0.0
    if _HEAT_CAPACITIES[0] < (heat_capacity := per_kg * mass / GAS_CONSTANT) < _HEAT_CAPACITIES[1]:
        gas["heat_capacity_ratio"] = heat_capacity / (heat_capacity - 1)
    else:
        reading.warnings.append(
            f"{PLACE}: no gas has the fluid's heat capacity, {per_kg:g} J/(kg K), so the heat "
            f"capacity ratio is taken as {Gas.heat_capacity_ratio}. It only bears on power."
        )
    return gas | _gas_law(fluid, gas, highest_pa / 1e5, reading)


def _gas_law(fluid: Any, gas: dict[str, Any], bar: float, reading: Reading) -> dict[str, Any]:
    temperature, mass = gas["temperature_k"], gas["molar_mass_kg_mol"]
    factor, at_half = (
        _property(fluid, "compressibility", each, temperature) or 1.0 for each in (bar, bar / 2)
    )
    law: dict[str, Any]
    is_natural_gas = _CNGA_GRAVITIES[0] <= mass / AIR_MOLAR_MASS <= _CNGA_GRAVITIES[1]
    if factor < at_half and is_natural_gas:
        law, instead = {"law": "cnga"}, "the CNGA law"
    else:
        law = {"sound_speed_m_s": math.sqrt(max(factor, 0) * GAS_CONSTANT * temperature / mass)}
        instead = "that value at all pressures"
    if factor != at_half:
        reading.warnings.append(
            f"{PLACE}: in place of the fluid's compressibility, {factor:.3f} at {bar:.1f} bar, "
            f"Linepack uses {instead}."
        )
    return law


def _property(fluid: Any, name: str, *state: float) -> float | None:
    """A constant property comes as a number, and any other as an array."""
    if name not in fluid.all_properties:
        return None
    getter = getattr(fluid, f"get_{name}", None)
    value = getter(*(np.array([each]) for each in state)) if getter else fluid.get_property(name)
    return float(np.ravel(value)[0])


def friction_model(net: Any) -> str:
    """That of the last solve. A saved net has lost its options, but its results still tell."""
    for options in ("_options", "user_pf_options"):
        if model := (net.get(options) or {}).get("friction_model"):
            # Later versions of pandapipes keep an object where earlier ones keep its name.
            name = model if isinstance(model, str) else type(model).__name__
            return name.replace("SwameeJain", "swamee-jain").lower()
    if (results := _flowing_pipes(net)) is not None:
        pipes = net.pipe.loc[results.index]
        relative = (pipes["k_mm"] / pipes["inner_diameter_mm"]).to_numpy(dtype=float)
        if not relative.all():
            return "colebrook"
        expected = nikuradse(relative) + 64 / results["reynolds"].to_numpy()
        # Its constant in Nikuradse's law is rounded otherwise than ours, by up to 0.1%.
        if np.median(np.abs(results["lambda"].to_numpy() / expected - 1)) > 2e-3:
            return "colebrook"
    return "nikuradse"


def friction_law(net: Any, reading: Reading) -> str:
    model = friction_model(net)
    law = "nikuradse" if model == "nikuradse" else "colebrook"
    if model != law:
        reading.warnings.append(f"{PLACE}: Colebrook's law is used, in place of {model}.")
    results = _flowing_pipes(net)
    if results is None or results["reynolds"].min() < _SAME_ABOVE[law]:
        reading.warnings.append(
            f"{PLACE}: {_DEPARTURES[law]}, so their pressure drops differ where gas flows slowly "
            f"(Re below {_SAME_ABOVE[law]:,.0f})."
        )
    return law


def _flowing_pipes(net: Any) -> Any:
    """The results of the pipes in which gas flows, or None."""
    results = net.get("res_pipe")
    if results is None or not {"reynolds", "lambda"} <= set(results.columns):
        return None
    flowing = results[(results["reynolds"] > 1) & results.index.isin(net.pipe.index)]
    return flowing if len(flowing) else None
