"""From a GasLib network and nomination to elements, naming whatever the model cannot honour."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from linepack._formats.draft import ASSUMED_RATIO_MAX, Draft, Entry
from linepack._formats.gaslib.components import Component, read_components
from linepack._formats.gaslib.gas import mixed_gas
from linepack._formats.gaslib.markup import Tag, number_in
from linepack._formats.gaslib.nomination import Nominated, read_nomination
from linepack._input.reading import Reading
from linepack._model.elements import (
    Compressor,
    ControlValve,
    Delivery,
    Element,
    Junction,
    Pipe,
    Receipt,
    Resistor,
    ShortPipe,
    Valve,
)
from linepack._wording import listed

_FLOW_LIMITS = {"flowMin": "flow_min_kg_s", "flowMax": "flow_max_kg_s"}
# An element whose file does not say is taken to have one.
_HAS_BYPASS, _NO, _YES = "internalBypassRequired", ("0", "false"), ("1", "true")
_DIAMETERS = ("diameterIn", "diameterOut")
_ARCS: dict[str, tuple[type[Element], dict[str, str]]] = {
    "pipe": (
        Pipe,
        {
            "length": "length_m",
            "diameter": "diameter_m",
            "roughness": "roughness_m",
            "speedLimit": "velocity_max_m_s",
            "pressureMax": "pressure_max_pa",
        },
    ),
    "shortPipe": (ShortPipe, {}),
    "valve": (Valve, {"pressureDifferentialMax": "drop_max_pa"}),
    "resistor": (
        Resistor,
        {"dragFactor": "drag_factor", "diameter": "diameter_m", "pressureLoss": "pressure_loss_pa"},
    ),
    "compressorStation": (
        Compressor,
        {
            "pressureInMin": "suction_min_pa",
            "pressureOutMax": "discharge_max_pa",
            "pressureLossIn": "suction_loss_pa",
            "pressureLossOut": "discharge_loss_pa",
        },
    ),
    "controlValve": (
        ControlValve,
        {"pressureInMin": "inlet_min_pa", "pressureOutMax": "outlet_max_pa"},
    ),
}


def read_gaslib(network: Tag, nomination: Tag | None, reading: Reading) -> Draft:
    """Without a nomination, every entry and exit is there with no flow, for a scenario to fill."""
    file_name = network.file_name
    nodes, connections = read_components(network, reading)
    nominated = {}
    if nomination:
        nominated = read_nomination(nomination, {node.id for node in nodes}, reading)
    for node in nodes:
        if node.id in nominated and nominated[node.id].is_entry and "calorificValue" in node.values:
            nominated[node.id].power_to_flow(node.values["calorificValue"])
    inflows = {name: each.flow for name, each in nominated.items() if each.is_entry}
    draft = Draft(file_name, _title(network), mixed_gas(nodes, inflows, file_name, reading))
    # One density for all, so that a nomination that balances by volume also balances by mass.
    density = draft.gas["normal_density_kg_m3"]
    for each in nominated.values():  # What leaves is the mixture.
        each.power_to_flow(draft.gas.get("heating_value_j_kg", 0.0) * density)
    if nomination:
        reading.warnings += _nomination_warnings(nodes, nominated, nomination.file_name)
    is_mapped = _has_geography(nodes)
    draft.entries += [_junction(node, nominated.get(node.id), is_mapped) for node in nodes]
    draft.entries += [_arc(connection, density) for connection in connections]
    draft.entries += [
        _terminal(node, nominated.get(node.id), density)
        for node in nodes
        if node.kind != "innode" or node.id in nominated
    ]
    reading.warnings += [
        f"{file_name}: {each}" for each in _approximations([*nodes, *connections], is_mapped)
    ]
    return draft


def _title(network: Tag) -> str:
    titles = [each.text for part in network.all("information") for each in part.all("title")]
    return " ".join(" ".join(titles).split()) or PurePath(network.file_name).stem


def _has_geography(nodes: Sequence[Component]) -> bool:
    """Whether latitude and longitude tell the nodes apart, where there is no x and y that does."""

    def places(x: str, y: str) -> int:
        return len({(node.tag.attribute(x), node.tag.attribute(y)) for node in nodes})

    return places("x", "y") == 1 < places("geoWGS84Long", "geoWGS84Lat")


def _junction(node: Component, nominated: Nominated | None, is_mapped: bool) -> Entry:
    bounds = nominated.bounds if nominated else {}
    lows = node.values.get("pressureMin", 0.0), bounds.get(("pressure", "lower"), 0.0)
    highs = node.values.get("pressureMax", math.inf), bounds.get(("pressure", "upper"), math.inf)
    values = {
        "pressure_min_pa": max(lows),
        "pressure_max_pa": min(highs),
        "elevation_m": node.values.get("height", 0.0),
    }
    for field, name in zip(
        "xy", ("geoWGS84Long", "geoWGS84Lat") if is_mapped else "xy", strict=True
    ):
        if not math.isnan(coordinate := number_in(node.tag.attribute(name))):
            values[field] = coordinate
    return Entry(Junction, node.id, node.tag.place, values)


def _arc(connection: Component, density: float) -> Entry:
    kind, fields = _ARCS[connection.kind]
    given, tag = connection.values, connection.tag
    values: dict[str, Any] = {
        "from_junction": tag.attribute("from"),
        "to_junction": tag.attribute("to"),
        **{field: given[name] for name, field in fields.items() if name in given},
    }
    values |= {
        field: given[name] * density for name, field in _FLOW_LIMITS.items() if name in given
    }
    if kind in (Compressor, ControlValve, Valve):
        values["mode"] = "free"
    if kind in (Compressor, ControlValve):
        has_none = tag.attribute(_HAS_BYPASS).lower() in _NO
        is_one_way = given.get("flowMin", -1) >= 0
        values["bypass"] = "none" if has_none else "forward" if is_one_way else "two_way"
    if kind is Compressor:
        values["reverse_flow"] = "bypass" if given.get("flowMin", 0) < 0 else "blocked"
        values |= {"ratio_max": ASSUMED_RATIO_MAX, **_piping_drag(given)}
    elif kind is ControlValve:
        losses = given.get("pressureLossIn", 0.0) + given.get("pressureLossOut", 0.0)
        values["drop_min_pa"] = given.get("pressureDifferentialMin", 0.0) + losses
        values["drop_max_pa"] = given.get("pressureDifferentialMax", math.inf) + losses
    return Entry(kind, connection.id, tag.place, values)


def _piping_drag(given: Mapping[str, float]) -> dict[str, float]:
    """Both drag factors, referred to one diameter: a loss goes with its inverse fourth power."""
    drag: dict[str, float] = {}
    for side, field in (("In", "suction_drag_factor"), ("Out", "discharge_drag_factor")):
        if factor := given.get(f"dragFactor{side}"):
            drag[field] = factor
            if diameter := given.get(f"diameter{side}"):
                drag[field] *= (drag.setdefault("piping_diameter_m", diameter) / diameter) ** 4
    return drag


def _terminal(node: Component, nominated: Nominated | None, density: float) -> Entry:
    is_entry = nominated.is_entry if nominated else node.kind == "source"
    kind, flow = (Receipt, "injection") if is_entry else (Delivery, "withdrawal")
    values = {"junction": node.id, f"{flow}_kg_s": nominated.flow * density if nominated else 0.0}
    if nominated and (bounds := nominated.flow_range)[0] < bounds[1]:
        values[f"{flow}_min_kg_s"], values[f"{flow}_max_kg_s"] = (q * density for q in bounds)
    return Entry(kind, node.id, nominated.origin if nominated else node.tag.place, values)


def _nomination_warnings(
    nodes: Sequence[Component], nominated: Mapping[str, Nominated], file_name: str
) -> list[str]:
    affected = {
        "not nominated, so without flow": [
            node.id for node in nodes if node.kind != "innode" and node.id not in nominated
        ],
        "a range of flows is nominated, and its middle is used, at": [
            name for name, each in nominated.items() if each.flow_range[0] < each.flow_range[1]
        ],
    }
    return [f"{file_name}: {what}: {listed(names)}." for what, names in affected.items() if names]


def _approximations(components: Sequence[Component], is_mapped: bool) -> list[str]:
    """Where the case is not quite the network that the file describes."""
    warnings = []
    unused: dict[str, dict[str, None]] = {}
    for component in components:
        for name in (*_unused_values(component), *_unused_attributes(component, is_mapped)):
            unused.setdefault(name, {})[component.kind] = None
    by_kinds: dict[str, list[str]] = {}
    for name, owners in unused.items():
        by_kinds.setdefault(", ".join(owners), []).append(name)
    if groups := [f"{', '.join(names)} of {owners}" for owners, names in by_kinds.items()]:
        warnings.append(f"not modelled, so not used: {'; '.join(groups)}.")
    return warnings


def _unused_attributes(component: Component, is_mapped: bool) -> list[str]:
    used = ["id", "from", "to", *(("geoWGS84Long", "geoWGS84Lat") if is_mapped else "xy")]
    used += [_HAS_BYPASS] * (component.tag.attribute(_HAS_BYPASS).lower() in (*_NO, *_YES))
    return [name for name, text in component.tag.attributes.items() if text and name not in used]


def _unused_values(component: Component) -> list[str]:
    given = component.values
    if component.kind == "compressorStation":
        sides = [side for side in ("In", "Out") if not given.get(f"dragFactor{side}")]
        lost = [f"diameter{side}" for side in sides if given.get(f"diameter{side}")]
    elif component.kind == "controlValve":
        lost = [
            name
            for name in ("dragFactorIn", "dragFactorOut", *_DIAMETERS, "pressureSet")
            if given.get(name)
        ]
    else:
        lost = [name for name in _FLOW_LIMITS if name in given and component.kind not in _ARCS]
    return lost + component.unused
