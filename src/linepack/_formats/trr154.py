"""TRR154's boundary data: pressures and flows in time at the nodes of a GasLib network."""

from __future__ import annotations

import dataclasses
from pathlib import PurePath

from linepack._errors import InputError
from linepack._formats.draft import Draft, Entry
from linepack._formats.series.periods import short_series
from linepack._input.reading import Reading, quoted
from linepack._model.elements import (
    GIVEN_FLOW,
    Delivery,
    Element,
    Junction,
    Receipt,
    Source,
    Terminal,
)
from linepack._model.fields import Dimension
from linepack._model.gas import Gas
from linepack._tables.json_file import Node
from linepack._units.units import Unit, find_unit
from linepack._wording import listed

_USED = ("network", "data_type", "units", "sound_speed", "time_interval")
_FLOW_KINDS: dict[str, type[Element]] = {"sources": Receipt, "sinks": Delivery}


def apply_boundary(root: Node, draft: Draft, reading: Reading) -> None:
    """Put the file's terminals in place of those at the same junctions."""
    if "data_type" in root and str(root["data_type"].value).strip().lower() != "boundary":
        raise root["data_type"].wrong("a file of boundary data; initial states are not read")
    start_s, draft.horizon_s = _interval(root)
    time_unit = _unit(root, "timepoints", "time", draft)
    time_unit = dataclasses.replace(time_unit, zero=-start_s)
    junctions = {entry.name for entry in draft.entries if entry.kind is Junction}
    terminals: dict[str, Entry] = {}
    unused = [key for key in root.names() if key not in (*_USED, *_FLOW_KINDS)]
    for table, flow_kind in _FLOW_KINDS.items():
        for name, node in root.members(table):
            with reading.collecting_errors():
                if name not in junctions or name in terminals:
                    state = "is both a source and a sink" if name in terminals else "is no junction"
                    hint = reading.hint(name, junctions - {name})
                    raise InputError(
                        f"{node.place}: {quoted(name)} {state}.{hint} "
                        "Check that the file is for this network."
                    )
                key = "pressure" if "pressure" in node else "massflow"
                kind = Source if key == "pressure" else flow_kind
                unit = _unit(root, key, "pressure" if kind is Source else "flow", draft)
                value = node.series("timepoints", key, time_unit, unit)
                field = GIVEN_FLOW.get(kind.kind, "pressure_pa")
                terminals[name] = Entry(kind, name, node.place, {"junction": name, field: value})
                unused += [f"{k} of {name}" for k in node.names() if k not in ("timepoints", key)]
    draft.entries = [
        entry
        for entry in draft.entries
        if not (issubclass(entry.kind, Terminal) and entry.values.get("junction") in terminals)
    ]
    draft.entries += terminals.values()
    if "sound_speed" in root:
        _use_sound_speed(root, draft, reading)
    reading.warnings += short_series(list(terminals.values()), draft.horizon_s, root.file_name)
    meant = PurePath(str(root["network"].value)).name if "network" in root else draft.origin
    if draft.origin.lower().endswith(".net") and meant.lower() != draft.origin.lower():
        reading.warnings.append(
            f"{root.file_name}: it is for {quoted(meant)}, and is used on {draft.origin}."
        )
    if unused:
        reading.warnings.append(f"{root.file_name}: not used: {listed(unused, 12)}.")


def _interval(root: Node) -> tuple[float, float]:
    """The start and the length."""
    ends = root["time_interval"].numbers()
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise root["time_interval"].wrong("the start and then the end")
    unit = _unit(root, "time_interval", "time", None)
    return unit.to_si(ends[0]), unit.to_si(ends[1] - ends[0])


def _unit(root: Node, key: str, dimension: Dimension, draft: Draft | None) -> Unit:
    stated = root["units"][key]
    symbol = stated.name()
    try:
        return find_unit(symbol, dimension, Gas(**draft.gas) if draft else None)
    except InputError as error:
        raise InputError(f"{stated.place}: {error}") from None


def _use_sound_speed(root: Node, draft: Draft, reading: Reading) -> None:
    speed = _unit(root, "sound_speed", "speed", draft).to_si(root["sound_speed"].number())
    kept = {name: v for name, v in draft.gas.items() if not name.startswith("pseudocritical")}
    draft.gas = {**kept, "law": "ideal", "sound_speed_m_s": speed}
    reading.warnings.append(
        f"{root.file_name}: it sets the speed of sound, {speed:g} m/s, so the gas is ideal, and "
        "the network's pseudocriticalPressure and pseudocriticalTemperature are not used."
    )
