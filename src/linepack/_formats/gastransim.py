"""GasTranSim's JSON: a network, its parameters and its boundary conditions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import ASSUMED_RATIO_MAX, Draft, Entry
from linepack._formats.series.periods import short_series
from linepack._input.reading import Reading, quoted
from linepack._model.elements import Compressor, Delivery, Element, Junction, Pipe, Source
from linepack._model.profile import Varying
from linepack._tables.json_file import Node
from linepack._units.customary import customary_scales, customary_warning, ideal_gas
from linepack._units.units import Unit
from linepack._wording import listed

# For each kind, the model's field and the measure of each key.
Fields = Mapping[str, tuple[str, str]]
_NODE: Fields = {
    "min_pressure": ("pressure_min_pa", "pressure"),
    "max_pressure": ("pressure_max_pa", "pressure"),
    "x_coord": ("x", ""),
    "y_coord": ("y", ""),
}
_SLACK: Fields = {
    "min_injection": ("injection_min_kg_s", "flow"),
    "max_injection": ("injection_max_kg_s", "flow"),
}
_PIPE: Fields = {
    "length": ("length_m", "length"),
    "diameter": ("diameter_m", "diameter"),
    "friction_factor": ("friction_factor", ""),
}
_COMPRESSOR: Fields = {
    "c_min": ("ratio_min", ""),
    "c_max": ("ratio_max", ""),
    "max_power": ("power_max_w", "power"),
    "min_flow": ("flow_min_kg_s", "flow"),
    "max_flow": ("flow_max_kg_s", "flow"),
}
_ARCS: dict[str, tuple[type[Element], Fields]] = {
    "pipes": (Pipe, _PIPE),
    "compressors": (Compressor, _COMPRESSOR),
}
# What each `control_type` holds: its name, the pair of limits that pin it, and its measure.
_CONTROLS = {
    0: ("ratio", "ratio_{}", ""),
    1: ("discharge pressure", "discharge_{}_pa", "pressure"),
    2: ("flow", "flow_{}_kg_s", "flow"),
}
_REPLACED = {
    "ratio": ", in place of c_min and c_max",
    "flow": ", in place of min_flow and max_flow",
}
_BOUNDARIES = ("boundary_pslack", "boundary_nonslack_flow", "boundary_compressor")
_STRUCTURE = ("slack_bool", "from_node", "fr_node", "to_node")
# These only give names to nodes: no flow goes with them.
_LABELS = ("gnodes",)
# GasTranSim knows a parameter by a part of its key, and has these defaults.
_PARAMETERS = {
    "temperature": 288.706,
    "specific gravity": 0.6,
    "specific heat": 1.4,
    "units": 0.0,
    "initial time": 0.0,
    "final time": 3600.0,
}


@dataclass
class _Converter:
    scales: Mapping[str, float]
    start_s: float
    unused: list[str] = field(default_factory=list)

    def values(self, node: Node, fields: Fields) -> dict[str, Any]:
        return {
            name: node[key].number() * self.scales.get(measure, 1.0)
            for key, (name, measure) in fields.items()
            if key in node
        }

    def note_unused(self, node: Node, owner: str, *fields: Fields) -> None:
        known = {*_STRUCTURE, *(key for each in fields for key in each)}
        # An id that repeats the key under which the element stands says nothing more.
        known |= {
            k for k in node.names() if k.endswith("id") and str(node[k].value) == node.path[-1]
        }
        self.unused += [f"{key} of {owner}" for key in node.names() if key not in known]

    def series(self, node: Node, measure: str) -> Varying:
        unit = Unit("", self.scales.get(measure, 1.0))
        if isinstance(node.value, dict):
            others = (key for key in node.names() if key not in ("time", "value", "control_type"))
            self.unused += [f"{key} of {node.path[0]}" for key in others]
        if "time" in node:
            return node.series("time", "value", Unit("s", zero=-self.start_s), unit)
        if "value" in node:
            return unit.to_si(node["value"].number())
        return unit.to_si(node.number())


def read_gastransim(
    network: Node, parameters: Node, boundary: Node, name: str, reading: Reading
) -> Draft:
    given = _parameters(parameters, reading)
    gas = ideal_gas(given["temperature"], given["specific gravity"], given["specific heat"])
    convert = _Converter({}, given["initial time"])
    if given["units"]:
        gas["standard_temperature_k"] = given["temperature"]
        scales = customary_scales(gas["molar_mass_kg_mol"], given["temperature"])
        reading.warnings.append(customary_warning(parameters.place, scales, given["temperature"]))
        convert.scales = scales
    horizon_s = given["final time"] - given["initial time"]
    draft = Draft(network.file_name, name, gas, horizon_s)
    draft.entries += _network_entries(network, convert, reading)
    draft.entries += _terminals(network, boundary, convert, reading)
    stations = {each.name: each for each in draft.entries if each.kind is Compressor}
    _pin_stations(stations, boundary, convert, reading)
    if unlimited := [key for key, each in stations.items() if "ratio_max" not in each.values]:
        for key in unlimited:
            stations[key].values["ratio_max"] = ASSUMED_RATIO_MAX
        reading.warnings.append(
            f"{network.file_name}: no c_max, so the ratio is at most {ASSUMED_RATIO_MAX:g}, for "
            f"compressor {listed(unlimited)}."
        )
    reading.warnings += short_series(draft.entries, horizon_s, boundary.file_name)
    if convert.unused:
        reading.warnings.append(f"{network.file_name}: not used: {listed(convert.unused, 30)}.")
    return draft


def _parameters(root: Node, reading: Reading) -> dict[str, float]:
    table = root["simulation_params" if "simulation_params" in root else "params"]
    given = {}
    for key in table.names():
        for name in (each for each in _PARAMETERS if each in key.casefold()):
            given[name] = value = table[key].number()
            if name == "units" and value not in (0, 1):
                raise table[key].wrong("0 for SI or 1 for US units")
            if not name.endswith(("time", "units")) and not 1e-9 < value < 1e9:
                raise table[key].wrong("a number above zero")
    if assumed := [f"{name} {value:g}" for name, value in _PARAMETERS.items() if name not in given]:
        reading.warnings.append(f"{root.file_name}: not given, so assumed: {listed(assumed)}.")
    unused = [key for key in table.names() if not any(n in key.casefold() for n in _PARAMETERS)]
    if unused := unused + [key for key in root.names() if key != table.path[-1]]:
        reading.warnings.append(f"{root.file_name}: not used: {listed(map(quoted, unused), 30)}.")
    if "cnga" in root.file_name.lower():
        reading.warnings.append(
            f"{root.file_name}: GasTranSim's files do not hold the gas law, so the gas is ideal. "
            'For CNGA, convert the case, remove sound_speed and set law = "cnga".'
        )
    return _PARAMETERS | given


def _network_entries(network: Node, convert: _Converter, reading: Reading) -> list[Entry]:
    entries = []
    for name, node in network.members("nodes"):
        with reading.collecting_errors():
            entries.append(Entry(Junction, name, node.place, convert.values(node, _NODE)))
            convert.note_unused(node, "nodes", _NODE, _SLACK if _is_slack(node) else {})
    for table, (kind, fields) in _ARCS.items():
        for name, node in network.members(table):
            with reading.collecting_errors():
                values = convert.values(node, fields)
                values["from_junction"] = node[
                    "fr_node" if "fr_node" in node else "from_node"
                ].name()
                values["to_junction"] = node["to_node"].name()
                entries.append(Entry(kind, name, node.place, values))
                convert.note_unused(node, table, fields)
    for table in (key for key in network.names() if key not in ("nodes", *_ARCS)):
        if isinstance(network[table].value, dict) and table not in _LABELS:
            for name, node in network.members(table):
                label = f"{table} {quoted(name)} in a GasTranSim network"
                reading.refuse(table, label, node.place, reading.hint(table, _ARCS))
        else:
            convert.unused.append(table)
    return entries


def _is_slack(node: Node) -> bool:
    return "slack_bool" in node and bool(node["slack_bool"].value)


def _terminals(network: Node, boundary: Node, convert: _Converter, reading: Reading) -> list[Entry]:
    for key in (
        each for each in boundary.names() if each not in _BOUNDARIES and boundary[each].value
    ):
        reading.problems.append(
            f"{boundary[key].place}: not a boundary condition that Linepack knows."
            f"{reading.hint(key, _BOUNDARIES)} Correct or remove it."
        )
    nodes, held = dict(network.members("nodes")), dict(boundary.members("boundary_pslack"))
    entries = []
    for name in dict.fromkeys([*held, *(key for key, node in nodes.items() if _is_slack(node))]):
        with reading.collecting_errors():
            if name not in held:
                raise InputError(
                    f"{boundary.file_name}: node {name} has slack_bool 1 but no pressure. "
                    "Add it to boundary_pslack."
                )
            values = {"junction": name, "pressure_pa": convert.series(held[name], "pressure")}
            values |= convert.values(nodes[name], _SLACK) if name in nodes else {}
            entries.append(Entry(Source, name, held[name].place, values))
    for name, node in boundary.members("boundary_nonslack_flow"):
        with reading.collecting_errors():
            values = {"junction": name, "withdrawal_kg_s": convert.series(node, "flow")}
            entries.append(Entry(Delivery, name, node.place, values))
    return entries


def _pin_stations(
    stations: Mapping[str, Entry], boundary: Node, convert: _Converter, reading: Reading
) -> None:
    """Hold each station to its setting, by a lower and an upper limit that are the same."""
    pinned: dict[str, list[str]] = {}
    for name, node in boundary.members("boundary_compressor"):
        with reading.collecting_errors():
            if name not in stations:
                raise InputError(f"{node.place}: the network has no such compressor. Remove it.")
            control = node["control_type"]
            types = set(
                control.numbers() if isinstance(control.value, list) else [control.number()]
            )
            if len(types) > 1 or not types <= set(_CONTROLS):
                raise control.wrong(
                    "one type for all times: 0 ratio, 1 discharge pressure or 2 flow"
                )
            what, limit, measure = _CONTROLS[math.floor(types.pop())]
            setting = convert.series(node, measure)
            stations[name].values |= {limit.format(side): setting for side in ("min", "max")}
            pinned.setdefault(what, []).append(name)
    reading.warnings += [
        f"{boundary.file_name}: the {what} is set, so its lower and upper limits are the same, for "
        f"compressor {listed(names)}{_REPLACED.get(what, '')}. To optimize it, remove the setting."
        for what, names in pinned.items()
    ]
