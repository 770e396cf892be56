"""Values that a case may hold, but that more likely come from a mistake."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from linepack._model.case import Case, arcs, elements, stations_that_may_run
from linepack._model.elements import Compressor, Element, Junction, Pipe, Source, Storage, describe
from linepack._model.fields import Quantity, quantities
from linepack._model.gas import Gas
from linepack._model.parts import Parts
from linepack._model.profile import least, peak
from linepack._plausibility.contradictions import contradictions


@dataclass(frozen=True)
class _Usual:
    """The range of a field in SI, and the unit, with its size, in which to speak of it."""

    low: float
    high: float
    unit: str = ""
    size: float = 1.0


_CEILING = _Usual(0.9e5, 500e5, "bar", 1e5)
_USUAL: dict[type, dict[str, _Usual]] = {
    Gas: {
        "sound_speed_m_s": _Usual(200, 1400, "m/s"),
        "heat_capacity_ratio": _Usual(1.05, 1.7),
        "temperature_k": _Usual(220, 400, "K"),
        "molar_mass_kg_mol": _Usual(0.002, 0.06, "g/mol", 1e-3),
        "normal_density_kg_m3": _Usual(0.08, 2.7, "kg/m3"),
        "heating_value_j_kg": _Usual(3e6, 150e6, "MJ/kg", 1e6),
        "viscosity_pa_s": _Usual(5e-6, 5e-5, "Pa s"),
    },
    Junction: {"pressure_max_pa": _CEILING, "elevation_m": _Usual(-4000, 6000, "m")},
    Pipe: {
        "diameter_m": _Usual(0.02, 3, "m"),
        "length_m": _Usual(0, 2e6, "km", 1e3),
        "friction_factor": _Usual(0.001, 0.1),
        "roughness_m": _Usual(1e-7, 5e-3, "mm", 1e-3),
        "pressure_max_pa": _CEILING,
    },
    Compressor: {
        "power_max_w": _Usual(5e4, 1e9, "kW", 1e3),
        "ratio_max": _Usual(1, 10),
        "efficiency": _Usual(0.3, 1),
    },
    Source: {"pressure_pa": _Usual(0.9e5, 300e5, "bar", 1e5)},
    Storage: {
        "reservoir_pressure_max_pa": _Usual(2e5, 700e5, "bar", 1e5),
        "well_depth_m": _Usual(20, 8000, "m"),
        "well_diameter_m": _Usual(0.02, 3, "m"),
        "well_friction_factor": _Usual(0.001, 0.1),
        "efficiency": _Usual(0.3, 1),
    },
}
# Files without an infinity write such a limit to mean that there is none.
_NO_LIMIT = 1e12
_SHORTEST_TRANSMISSION_PIPE_M = 1e3


def implausible_values(case: Case) -> list[str]:
    """A warning for each field that is out of its usual range, naming the first offender."""
    offenders: dict[tuple[type, Quantity], list[tuple[str, float]]] = {}
    owners: list[Gas | Element] = [case.gas, *elements(case)]
    for owner in owners:
        for quantity, value in _unusual(owner):
            place = describe(owner) if isinstance(owner, Element) else "The gas"
            offenders.setdefault((type(owner), quantity), []).append((place, value))
    warnings = []
    for (kind, quantity), ((place, value), *others) in offenders.items():
        usual = _USUAL[kind][quantity.name]
        low, high, shown = (f"{each / usual.size:,.10g}" for each in (usual.low, usual.high, value))
        unit = f" {usual.unit}".rstrip()
        more = f", as is that of {len(others)} more" if others else ""
        warnings.append(
            f"{place}: its {quantity.label} of {shown}{unit} is implausible{more}. "
            f"Usual values are from {low} to {high}{unit}: check the unit."
        )
    longest = max((pipe.length_m for pipe in case.pipes), default=math.inf)
    if case.compressors and longest < _SHORTEST_TRANSMISSION_PIPE_M:
        warnings.append(
            f"The longest pipe has {longest:g} m. Check that km or miles are not meant."
        )
    return warnings + contradictions(case) + _facing_the_supply(case)


def _facing_the_supply(case: Case) -> list[str]:
    """Stations to whose suction side gas can only come backwards through a station."""
    stations = [each for each in stations_that_may_run(case) if each.reverse_flow != "compressed"]
    zones: Parts[str] = Parts()
    one_way = set(map(id, stations))
    for arc in arcs(case):
        if id(arc) not in one_way:
            zones.join(arc.from_junction, arc.to_junction)
    giving = [each for each in case.deliveries if least(each.withdrawal_kg_s) < 0]
    fed = {zones.of(each.junction) for each in (*case.sources, *case.receipts, *giving)}
    sides = [(zones.of(each.from_junction), zones.of(each.to_junction)) for each in stations]
    while beyond := {discharge for suction, discharge in sides if suction in fed} - fed:
        fed |= beyond
    return [
        f"{describe(station)}: all gas comes from its discharge side, so it cannot help. Check "
        "that from_junction is its suction."
        for station, (suction, discharge) in zip(stations, sides, strict=True)
        if discharge in fed and suction not in fed
    ]


def has_tiny_stations(case: Case) -> bool:
    lowest = _USUAL[Compressor]["power_max_w"].low
    return any(0 < peak(station.power_max_w) < lowest for station in case.compressors)


def _unusual(owner: Gas | Element) -> Iterator[tuple[Quantity, float]]:
    ranges = _USUAL.get(type(owner), {})
    for quantity in quantities(type(owner)):
        if quantity.name in ranges and (given := getattr(owner, quantity.name)) is not None:
            value, usual = peak(given), ranges[quantity.name]
            is_no_limit = "_max" in quantity.name and value >= _NO_LIMIT
            # A station with no power is out of service.
            if value and not is_no_limit and not usual.low <= value <= usual.high:
                yield quantity, value
