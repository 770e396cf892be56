"""Junctions as numbered nodes. Those that nothing ever separates are one node."""

from __future__ import annotations

from linepack._model.case import Case
from linepack._model.elements import Arc, Valve
from linepack._model.parts import Parts
from linepack._model.profile import Profile


def positions(valve: Valve) -> set[float]:
    return set(valve.open.values) if isinstance(valve.open, Profile) else {valve.open}


def number_nodes(case: Case) -> dict[str, int]:
    lossless: list[Arc] = [*case.short_pipes]
    lossless += [valve for valve in case.valves if positions(valve) == {1}]
    lossless += [each for each in case.resistors if not (each.drag_factor or each.pressure_loss_pa)]
    lossless += [each for each in case.compressors if each.mode == "bypass"]
    lossless += [each for each in case.control_valves if each.mode == "bypass"]
    groups: Parts[str] = Parts()
    for arc in lossless:
        groups.join(arc.from_junction, arc.to_junction)
    numbers: dict[str, int] = {}
    return {
        junction.name: numbers.setdefault(groups.of(junction.name), len(numbers))
        for junction in case.junctions
    }
