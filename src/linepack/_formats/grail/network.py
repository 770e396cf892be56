"""From GRAIL's tables to elements."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import Draft, Entry
from linepack._formats.grail.day import Day
from linepack._formats.grail.files import Files, Rows
from linepack._formats.matgas.records import identifier
from linepack._input.folders import Folder
from linepack._input.reading import Reading
from linepack._model.elements import Compressor, Delivery, Element, Junction, Pipe, Receipt, Source
from linepack._units.customary import customary_scales, customary_warning, ideal_gas

Scales = Mapping[str, float]

_SI_SCALES = {"length": 1e3}
# The numeric columns of each table in order, with the field and the measure of those that have one.
_NODES = {
    "x": ("x", ""),
    "y": ("y", ""),
    "min_pressure": ("pressure_min_pa", "pressure"),
    "max_pressure": ("pressure_max_pa", "pressure"),
}
_PIPES = {
    "diameter": ("diameter_m", "diameter"),
    "length": ("length_m", "length"),
    "friction_factor": ("friction_factor", ""),
}
_STATIONS = {
    "c_min": ("ratio_min", ""),
    "c_max": ("ratio_max", ""),
    "max_power": ("power_max_w", "power"),
    "min_flow": ("flow_min_kg_s", "flow"),
    "max_flow": ("flow_max_kg_s", "flow"),
}
_SOURCES = {
    "min_injection": ("injection_min_kg_s", "flow"),
    "max_injection": ("injection_max_kg_s", "flow"),
}


def read_grail(folder: Folder, reading: Reading) -> Draft:
    files = Files(folder, reading)
    given = files.parameters()
    gas: dict[str, Any] = ideal_gas(
        given["temperature"], given["gravity"], given["heat_capacity_ratio"]
    )
    if given["is_cnga"]:
        gas |= {"law": "cnga", "sound_speed_m_s": None}
    scales = _SI_SCALES
    if given["is_customary"]:
        gas["standard_temperature_k"] = given["temperature"]
        scales = customary_scales(gas["molar_mass_kg_mol"], given["temperature"])
        reading.warnings.append(customary_warning("input_param.csv", scales, given["temperature"]))
    horizon_s = given["horizon_h"] * 3600
    draft = Draft("input_param.csv", folder.name, gas, horizon_s)
    draft.options["economic_weight"] = _weight_against_joules(given)

    nodes = files.elements("nodes", "id name", " ".join([*_NODES, *_SOURCES, "slack_bool"]))
    if not nodes.table.row_numbers:
        raise InputError(f"{nodes.table.name}: no nodes in it. Give a row for each.")
    for index, node in enumerate(map(identifier, nodes.texts["id"])):
        values = _values(nodes, index, _NODES, scales)
        draft.entries.append(Entry(Junction, node, nodes.table.place(index), values))
    unused = [_columns(nodes, "name", *_SOURCES) + ", but for the flow limits of slack nodes"]
    ends = "id name from_node to_node"
    with reading.collecting_errors():
        pipes = files.elements("pipes", ends, " ".join([*_PIPES, "disc_seg"]))
        draft.entries += _arcs(Pipe, pipes, _PIPES, scales)
        unused.append(_columns(pipes, _other_label(pipes), "disc_seg"))
    with reading.collecting_errors():
        stations = files.elements("comps", ends, " ".join(_STATIONS))
        draft.entries += _arcs(Compressor, stations, _STATIONS, scales)
        unused.append(_columns(stations, _other_label(stations)))
    day = Day(files, horizon_s, round(given["intervals"]), scales)
    with reading.collecting_errors():
        draft.entries += _sources(nodes, day, scales, reading)
    with reading.collecting_errors():
        draft.entries += _fixed_withdrawals(day)
    with reading.collecting_errors():
        gnodes = files.elements("gnodes", "id name node", "")
        draft.entries += (traders := _traders(gnodes, day))
        unused.append(_columns(gnodes, _other_label(gnodes)))
        for name, price in (("cd", "bid_price_per_kg"), ("cs", "offer_price_per_kg")):
            if traders and not any(price in each.values for each in traders):
                unused.append(f"{day.file_name(name)}, as no flow goes with its prices")
    reading.warnings += _approximations(given, day, unused)
    return draft


def _weight_against_joules(given: Mapping[str, float]) -> float:
    """GRAIL weighs prices against |q| (R^m − 1), which is m / a² times the power."""
    gamma, weight = given["heat_capacity_ratio"], given["economic_weight"]
    if gamma <= 1 or not 0 < weight < 1:  # The case's own checks refuse what is out of range.
        return weight
    gas = ideal_gas(given["temperature"], given["gravity"], gamma)
    per_joule = (1 - 1 / gamma) / gas["sound_speed_m_s"] ** 2
    return weight / (weight + (1 - weight) * per_joule)


def _values(
    rows: Rows, index: int, fields: Mapping[str, tuple[str, str]], scales: Scales
) -> dict[str, Any]:
    return {
        name: rows.numbers[title][index] * scales.get(measure, 1.0)
        for title, (name, measure) in fields.items()
    }


def _names(rows: Rows) -> list[str]:
    """The names if they tell the rows apart, and otherwise the ids."""
    names = rows.texts["name"]
    are_telling = len(set(names) - {"", "None"}) == len(names)
    return names if are_telling else list(map(identifier, rows.texts["id"]))


def _other_label(rows: Rows) -> str:
    """Of `id` and `name`, the one that the elements do not go by."""
    return "id" if _names(rows) is rows.texts["name"] else "name"


def _columns(rows: Rows, *titles: str) -> str:
    return f"{', '.join(rows.headings[title] for title in titles)} in {rows.table.name}"


def _arcs(
    kind: type[Element], rows: Rows, fields: Mapping[str, tuple[str, str]], scales: Scales
) -> list[Entry]:
    entries = []
    for index, name in enumerate(_names(rows)):
        values = _values(rows, index, fields, scales)
        for end in ("from", "to"):
            values[f"{end}_junction"] = identifier(rows.texts[f"{end}_node"][index])
        entries.append(Entry(kind, name, rows.table.place(index), values))
    return entries


def _sources(nodes: Rows, day: Day, scales: Scales, reading: Reading) -> list[Entry]:
    pressures = day.by_node("pslack", "pressure")
    prices = day.by_node("cslack", "price")
    flags = zip(map(identifier, nodes.texts["id"]), nodes.numbers["slack_bool"], strict=True)
    slack = {node: index for index, (node, flag) in enumerate(flags) if flag}
    for name, series in (("pslack", pressures), ("cslack", prices)):
        if set(series) != set(slack):
            reading.complete = False
            reading.problems.append(
                f"{day.file_name(name)}, row 1: these are not the nodes whose slack_bool is 1 "
                f"({', '.join(slack) or 'none'}). Make the two agree."
            )
    entries = []
    for node, index in slack.items():
        values = _values(nodes, index, _SOURCES, scales)
        values |= {"pressure_pa": pressures.get(node), "offer_price_per_kg": prices.get(node)}
        entries.append(Entry(Source, node, nodes.table.place(index), {"junction": node, **values}))
    return entries


def _fixed_withdrawals(day: Day) -> list[Entry]:
    return [
        Entry(Delivery, node, day.file_name("qbar"), {"junction": node, "withdrawal_kg_s": flow})
        for node, flow in day.by_node("qbar", "flow").items()
        if flow != 0
    ]


def _traders(gnodes: Rows, day: Day) -> list[Entry]:
    """Each gnode has a fixed withdrawal, and may buy more or sell."""
    if not (count := len(gnodes.table.row_numbers)):
        return []
    fixed, purchases, sales = (day.by_gnode(n, count, "flow") for n in ("gbar", "dmax", "smax"))
    bids, offers = (day.by_gnode(name, count, "price") for name in ("cd", "cs"))
    entries = []
    for index, name in enumerate(_names(gnodes)):
        name = f"gnode {name}" if name.isdigit() else name
        place, junction = gnodes.table.place(index), identifier(gnodes.texts["node"][index])
        values: dict[str, Any] = {"withdrawal_kg_s": day.series(fixed[:, index], "gbar")}
        if purchases[:, index].any():
            most = fixed[:, index] + purchases[:, index]
            values["withdrawal_max_kg_s"] = day.series(most, "dmax")
            values["bid_price_per_kg"] = day.series(bids[:, index], "cd")
        entries.append(Entry(Delivery, name, place, {"junction": junction, **values}))
        if sales[:, index].any():
            values = {
                "injection_kg_s": 0.0,
                "injection_max_kg_s": day.series(sales[:, index], "smax"),
                "offer_price_per_kg": day.series(offers[:, index], "cs"),
            }
            entries.append(Entry(Receipt, f"{name} sale", place, {"junction": junction, **values}))
    return entries


def _approximations(given: Mapping[str, float], day: Day, unused: list[str]) -> list[str]:
    unused += ["the fuel factor"] * bool(given["fuel_factor"])
    unused += ["the initial state"] * bool(given["has_initial_state"])
    warnings = [f"input_param.csv: not used: {'; '.join(unused)}."]
    if day.closed:
        warnings.append(
            f"{', '.join(map(day.file_name, day.closed))}: the last row differs from the first by "
            f"up to {max(day.closed.values()):.2%}, and is set to it to make the day periodic."
        )
    return warnings
