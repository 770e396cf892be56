"""The modes of valves, control valves and stations: which a plan may choose, and fixing them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from linepack._model.elements import Compressor, ControlValve, Valve
from linepack._model.profile import peak

if TYPE_CHECKING:
    from linepack._model.case import Case

Switchable = Valve | ControlValve | Compressor
# An element's kind and name.
Key = tuple[str, str]

OPEN, ACTIVE, BYPASS, CLOSED, FREE = "open", "active", "bypass", "closed", "free"
_TABLES = ("compressors", "control_valves", "valves")


def key_of(element: Switchable) -> Key:
    return element.kind, element.name


def switchables(case: Case) -> list[Switchable]:
    return [element for table in _TABLES for element in getattr(case, table)]


def usual_mode(element: Switchable) -> str:
    """The mode that it is given; or that a free one has where no plan chooses."""
    if isinstance(element, Valve):
        return OPEN if peak(element.open) else CLOSED
    return ACTIVE if element.mode == FREE else element.mode


def is_free(element: Switchable) -> bool:
    """What the user shuts stays shut."""
    return element.mode == FREE and usual_mode(element) != CLOSED


def has_free_elements(case: Case) -> bool:
    return any(map(is_free, switchables(case)))


def starts_and_stops(element: Switchable) -> bool:
    """Whether a plan chooses when it runs."""
    return isinstance(element, Compressor) and is_free(element) and element.has_running_rules


def needs_routing(case: Case) -> bool:
    """Where nothing else is free, stations with running rules only start and stop."""
    free = list(filter(is_free, switchables(case)))
    return bool(free and case.decisions) or not all(map(starts_and_stops, free))


def has_modes_to_change(case: Case) -> bool:
    """Of those that are given. An active station idles and shuts its check valve by itself."""
    given = (each for each in switchables(case) if not is_free(each))
    return any(not isinstance(each, Compressor) or each.mode != ACTIVE for each in given)


def all_modes(element: Switchable) -> tuple[str, ...]:
    """Those that the equipment has."""
    if isinstance(element, Valve):
        return OPEN, CLOSED
    return (ACTIVE, CLOSED) if element.bypass == "none" else (ACTIVE, BYPASS, CLOSED)


def bypass_direction(element: Compressor | ControlValve) -> str:
    """A plan does not use a bypass to get round a station's ban on reverse flow."""
    is_blocked = isinstance(element, Compressor) and element.reverse_flow == "blocked"
    if element.bypass in ("forward", "backward"):
        return element.bypass
    return "forward" if is_blocked and element.mode != BYPASS else "any"


def in_mode(element: Switchable, mode: str) -> Switchable:
    """A valve that is open by a timetable keeps it."""
    if isinstance(element, Valve):
        position = 0.0 if mode == CLOSED else element.open if peak(element.open) else 1.0
        return replace(element, mode="fixed", open=position)
    return replace(element, mode=mode)


def with_elements(case: Case, changed: Mapping[Key, Switchable]) -> Case:
    """The case with these in place of their namesakes, and with no decisions left to make."""
    tables: dict[str, Any] = {
        table: [changed.get(key_of(each), each) for each in getattr(case, table)]
        for table in _TABLES
    }
    return replace(case, decisions=(), **tables)
