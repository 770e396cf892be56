"""How the elements of a case connect. Each kind enters its own, and the network numbers them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from linepack._model.elements import Arc
from linepack._model.profile import Varying


class Conduit(NamedTuple):
    """An arc that resists flow as its square. Under Colebrook's law, λ is not in `drag_factor`."""

    arc: Arc
    diameter_m: float
    drag_factor: float
    length_m: float = 0.0
    colebrook_roughness_m: float = 0.0


class Link(NamedTuple):
    """An arc without length, whose law is that of `_physics.link`."""

    arc: Arc
    # It has a set point, and shares the load with others of its kind between the same nodes.
    is_controlled: bool = False
    compresses: bool = False
    has_check_valve: bool = False
    # The case stops its flow at set times. A valve does nothing else.
    has_timetable: bool = False
    is_valve: bool = False
    loss_pa: float = 0.0
    fuel_per_ideal_joule: float = 0.0
    # What a station's own piping loses, as `machine_ratio` takes it.
    piping: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)


@dataclass
class Wiring:
    """`period_s` is that of a horizon which repeats. Only `in_money` do prices free a flow."""

    period_s: float | None
    in_money: bool
    # The paper's station holds its ratio whichever way the gas flows.
    ideal_stations: bool
    # Arcs whose two junctions always have one pressure.
    ties: list[Arc] = field(default_factory=list)
    conduits: list[Conduit] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    # Junctions within an element, which no result shows, and the case's own that each is beside.
    inner_junctions: dict[str, str] = field(default_factory=dict)
    # Given flows by junction. The inflows are scaled if a part without a source must balance.
    inflows: list[tuple[str, Varying]] = field(default_factory=list)
    outflows: list[tuple[str, Varying]] = field(default_factory=list)
    # Junctions whose flow a plan chooses freely, so that their part need not balance as given.
    free_junctions: list[str] = field(default_factory=list)
    # Profiles beside the case's own, at whose corners the simulator must end a step.
    profiles: list[Varying] = field(default_factory=list)
    # The times at which a flow jumps, as a station stops or a valve moves.
    jumps_s: list[float] = field(default_factory=list)
