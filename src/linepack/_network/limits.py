"""Every limit of a case, as bounds on the columns of a few quantities."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.elements import Compressor, ControlValve, Element
from linepack._model.profile import Profile, Varying, sample
from linepack._network.mesh import Mesh
from linepack._network.network import Network

# Pressure has a column for each node; injection for each source; the others for each link.
# Power is ideal power, before efficiency.
Kind = Literal["pressure", "flow", "power", "ratio", "drop", "injection"]
KINDS: tuple[Kind, ...] = ("pressure", "flow", "power", "ratio", "drop", "injection")

# A limit keeps  side × (quantity − bound) ≥ 0.
LOWER, UPPER = 1, -1
SIDES = (LOWER, UPPER)

_LEAST_RATIO = 0.005


class Limit(NamedTuple):
    """One element's limit. The element's own quantity is `share` times that of its column."""

    element: Element
    label: str
    value: Varying
    column: int
    share: float = 1.0


class Limits:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._limits: dict[tuple[Kind, int], list[Limit]] = {
            (kind, side): [] for kind in KINDS for side in SIDES
        }
        for kind, side, limit in _all_limits(network):
            if limit.share > 0 and limit.value != -side * np.inf:
                self._limits[kind, side].append(limit)
        self._constant = {key: self._constant_bounds(*key) for key in self._limits}
        self._varying = {
            key: [limit for limit in limits if isinstance(limit.value, Profile)]
            for key, limits in self._limits.items()
        }

    def _constant_bounds(self, kind: Kind, side: int) -> Floats:
        network = self._network
        widths = {
            "pressure": network.node_count + network.conduits.count,
            "injection": len(network.held),
        }
        tightest = [-np.inf] * widths.get(kind, network.links.count)
        for _, _, value, column, share in self._limits[kind, side]:
            if not isinstance(value, Profile):
                tightest[column] = max(tightest[column], side * value / share)
        bounds: Floats = side * np.array(tightest)
        if kind == "ratio":  # Fixed losses and valves have no ratio to choose.
            bounds[network.links.fixed_losses] = bounds[network.links.valves] = 1.0
        return bounds

    def bounds(self, kind: Kind, side: int, mesh: Mesh, times: Floats) -> Floats:
        """The tightest bound on each column: a row for each time, or one row if none varies."""
        table: Floats = side * self._constant[kind, side][None, :]
        if varying := self._varying[kind, side]:
            table = np.repeat(table, len(times), axis=0)
            for _, _, value, column, share in varying:
                table[:, column] = np.maximum(table[:, column], side * sample(value, times) / share)
        return np.asarray(side * (table[:, _places(mesh)] if kind == "pressure" else table))

    def responsible(
        self, kind: Kind, side: int, mesh: Mesh, column: int, time: float
    ) -> Limit | None:
        """The limit that sets a column's bound at a time, if any does."""
        place = _places(mesh)[column] if kind == "pressure" else column
        return max(
            (limit for limit in self._limits[kind, side] if limit.column == place),
            key=lambda limit: side * float(sample(limit.value, np.array([time]))[0]) / limit.share,
            default=None,
        )


def _places(mesh: Mesh) -> Ints:
    """Pressure limits are kept for each junction's node, and then for the inside of each pipe."""
    junctions = mesh.network.node_count
    return np.concatenate((np.arange(junctions), junctions + mesh.pipe_of_inner_node))


Bounding = Iterator[tuple[Kind, int, Limit]]


def _both(kind: Kind, element: Element, field: str, column: int, share: float = 1.0) -> Bounding:
    """The limits in the fields that `field` names with "min" and with "max" for its braces."""
    for side, word in ((LOWER, "min"), (UPPER, "max")):
        name = field.format(word)
        label = name[: name.index(word) + len(word)]
        yield kind, side, Limit(element, label, getattr(element, name), column, share)


def _all_limits(network: Network) -> Bounding:
    case, node_of = network.case, network.node_of
    for junction in case.junctions:
        yield from _both("pressure", junction, "pressure_{}_pa", node_of[junction.name])
    for inside, pipe in enumerate(case.pipes, network.node_count):
        for place in (node_of[pipe.from_junction], node_of[pipe.to_junction], inside):
            yield from _both("pressure", pipe, "pressure_{}_pa", place)
    for number, source in enumerate(case.sources):
        yield from _both("injection", source, "injection_{}_kg_s", number)
    for station, link, share in network.links.stations.working():
        yield from _both("pressure", station, "suction_{}_pa", node_of[station.from_junction])
        yield from _both("pressure", station, "discharge_{}_pa", node_of[station.to_junction])
        yield from _station_limits(station, link, share)
    for valve, link, share in network.links.control_valves.working():
        yield from _both("pressure", valve, "inlet_{}_pa", node_of[valve.from_junction])
        yield from _both("pressure", valve, "outlet_{}_pa", node_of[valve.to_junction])
        yield from _control_valve_limits(valve, link, share)


def _station_limits(station: Compressor, link: int, share: float) -> Bounding:
    yield from _both("flow", station, "flow_{}_kg_s", link, share)
    power_share = share / station.efficiency
    yield "power", UPPER, Limit(station, "power_max", station.power_max_w, link, power_share)
    yield "ratio", UPPER, Limit(station, "ratio_max", most := station.ratio_max, link)
    if station.reverse_flow == "compressed":
        least = (
            Profile(most.times_s, np.reciprocal(most.values))
            if isinstance(most, Profile)
            else 1 / most
        )
        yield "ratio", LOWER, Limit(station, "ratio_max", least, link)
    else:
        yield "ratio", LOWER, Limit(station, "ratio_min", station.ratio_min, link)
        yield "ratio", LOWER, Limit(station, "ratio_min", 1.0, link)
    if station.reverse_flow == "blocked":
        yield "flow", LOWER, Limit(station, "reverse_flow", 0.0, link, share)


def _control_valve_limits(valve: ControlValve, link: int, share: float) -> Bounding:
    yield from _both("flow", valve, "flow_{}_kg_s", link, share)
    yield "flow", LOWER, Limit(valve, "reverse_flow", 0.0, link, share)
    yield from _both("ratio", valve, "ratio_{}", link)
    yield "ratio", LOWER, Limit(valve, "ratio_min", _LEAST_RATIO, link)
    yield "drop", UPPER, Limit(valve, "drop_max", valve.drop_max_pa, link)
    if valve.drop_min_pa != 0:  # A drop of zero is a ratio of 1, and is limited as that.
        yield "drop", LOWER, Limit(valve, "drop_min", valve.drop_min_pa, link)
