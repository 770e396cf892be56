"""How each kind of link may behave: its states, each a range of flow and linear conditions.

A mode holds for the whole horizon, but may have several states: an active regulator regulates, or
is locked up. A station's states are in `stations`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

from linepack._model.elements import Arc, CheckValve, Compressor, ControlValve, Resistor, Valve
from linepack._model.modes import ACTIVE, BYPASS, CLOSED, OPEN, bypass_direction

# The value of one of an element's fields, at the time in question.
Value = Callable[[str], float]
FLOW_LIMITS = "flow_min_kg_s", "flow_max_kg_s"


class Condition(NamedTuple):
    """of_start × p_start + of_end × p_end ≥ least_pa"""

    of_start: float
    of_end: float
    least_pa: float = 0.0


class LinkState(NamedTuple):
    """`compresses` is 1 or −1, for the direction in which it takes power to push the gas.

    A station with units then works in one slice of its map.
    """

    mode: str
    flow_min_kg_s: float
    flow_max_kg_s: float
    conditions: tuple[Condition, ...] = ()
    compresses: int = 0
    map_slice: int = 0


FALLS, RISES = Condition(1, -1), Condition(-1, 1)
LEVEL = FALLS, RISES
SHUT = LinkState(CLOSED, 0.0, 0.0)


def at_start(least_pa: float, most_pa: float) -> tuple[Condition, ...]:
    return Condition(1, 0, least_pa), Condition(-1, 0, -most_pa)


def at_end(least_pa: float, most_pa: float) -> tuple[Condition, ...]:
    return Condition(0, 1, least_pa), Condition(0, -1, -most_pa)


def ratio_between(least: float, most: float) -> tuple[Condition, ...]:
    return Condition(-least, 1), Condition(most, -1)


def drop_between(least_pa: float, most_pa: float) -> tuple[Condition, ...]:
    return Condition(1, -1, least_pa), Condition(-1, 1, -most_pa)


def bypassed(element: Compressor | ControlValve) -> LinkState:
    direction = bypass_direction(element)
    least, most = (
        (0.0 if direction == "forward" else -inf),
        (0.0 if direction == "backward" else inf),
    )
    return LinkState(BYPASS, least, most, LEVEL)


def passive_states(arc: Arc, value: Value) -> Iterator[LinkState]:
    """Of any link that has no set point."""
    least, most = (-inf, inf) if isinstance(arc, CheckValve) else map(value, FLOW_LIMITS)
    if isinstance(arc, Valve):
        most_drop = value("drop_max_pa")
        shut = SHUT._replace(conditions=drop_between(-most_drop, most_drop))
        yield LinkState(OPEN, least, most, LEVEL) if value("open") else shut._replace(mode=OPEN)
        yield shut
    elif isinstance(arc, CheckValve):
        yield LinkState(OPEN, 0.0, most, LEVEL)
        yield LinkState(OPEN, 0.0, 0.0, (RISES,))
    elif isinstance(arc, Resistor) and (loss := arc.pressure_loss_pa):
        yield LinkState(OPEN, max(least, 0.0), most, drop_between(loss, loss))
        yield LinkState(OPEN, least, min(most, 0.0), drop_between(-loss, -loss))
        yield LinkState(OPEN, 0.0, 0.0, LEVEL)
    else:
        yield LinkState(OPEN, least, most, LEVEL)


def regulator_states(valve: ControlValve, value: Value, may_rest: bool) -> Iterator[LinkState]:
    """One that would be locked up at all times is better closed, unless it `may_rest`."""
    least, most = map(value, FLOW_LIMITS)
    always = *at_start(0.0, value("inlet_max_pa")), *at_end(value("outlet_min_pa"), inf)
    while_flowing = (
        FALLS,
        *at_start(value("inlet_min_pa"), inf),
        *at_end(0.0, value("outlet_max_pa")),
        *drop_between(value("drop_min_pa"), value("drop_max_pa")),
        *ratio_between(value("ratio_min"), value("ratio_max")),
    )
    yield LinkState(ACTIVE, max(least, 0.0), most, always + while_flowing)
    if may_rest:
        yield LinkState(ACTIVE, 0.0, 0.0, always)
    yield from (bypassed(valve), SHUT)
