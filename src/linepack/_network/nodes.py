"""Junctions as numbered nodes. Those that nothing ever separates are one node."""

from __future__ import annotations

from collections.abc import Sequence

from linepack._model.case import Case
from linepack._model.elements import Arc, Compressor, ControlValve, Valve
from linepack._model.parts import Parts
from linepack._model.profile import Profile


def positions(valve: Valve) -> set[float]:
    return set(valve.open.values) if isinstance(valve.open, Profile) else {valve.open}


def _opposed(
    elements: Sequence[Compressor | ControlValve], groups: Parts[str]
) -> set[tuple[str, str]]:
    """Two at work in opposite directions can only hold their two sides at one pressure."""
    ends = {
        (groups.of(each.from_junction), groups.of(each.to_junction))
        for each in elements
        if each.mode == "active" and getattr(each, "reverse_flow", "") != "compressed"
    }
    return {(start, end) for start, end in ends if start < end and (end, start) in ends}


def number_nodes(case: Case) -> dict[str, int]:
    lossless: list[Arc] = [*case.short_pipes]
    lossless += [valve for valve in case.valves if positions(valve) == {1}]
    lossless += [each for each in case.resistors if not (each.drag_factor or each.pressure_loss_pa)]
    lossless += [each for each in case.compressors if each.mode == "bypass"]
    lossless += [each for each in case.control_valves if each.mode == "bypass"]
    groups: Parts[str] = Parts()
    for arc in lossless:
        groups.join(arc.from_junction, arc.to_junction)
    while opposed := [*_opposed(case.compressors, groups), *_opposed(case.control_valves, groups)]:
        for ends in opposed:
            groups.join(*ends)
    numbers: dict[str, int] = {}
    return {
        junction.name: numbers.setdefault(groups.of(junction.name), len(numbers))
        for junction in case.junctions
    }
