"""Every limit of a case, as bounds on the columns of a few quantities."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.elements import Element
from linepack._model.profile import Profile, Varying, sample
from linepack._network.mesh import Mesh
from linepack._network.network import Network

# Pressure has a column for each node; injection for each source; the others for each link.
# Power is ideal power, before efficiency.
Kind = Literal["pressure", "flow", "power", "ratio", "injection"]
KINDS: tuple[Kind, ...] = ("pressure", "flow", "power", "ratio", "injection")

# A limit keeps  side × (quantity − bound) ≥ 0.
LOWER, UPPER = 1, -1
SIDES = (LOWER, UPPER)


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
            "pressure": network.node_count + len(network.lengths),
            "injection": len(network.held),
        }
        tightest = [-np.inf] * widths.get(kind, network.link_count)
        for _, _, value, column, share in self._limits[kind, side]:
            if not isinstance(value, Profile):
                tightest[column] = max(tightest[column], side * value / share)
        return side * np.array(tightest)

    def bounds(self, kind: Kind, side: int, mesh: Mesh, times: Floats) -> Floats:
        """The tightest bound on each column: a row for each time, or one row if none varies."""
        table = side * self._constant[kind, side][None, :]
        if varying := self._varying[kind, side]:
            table = np.repeat(table, len(times), axis=0)
            for _, _, value, column, share in varying:
                table[:, column] = np.maximum(table[:, column], side * sample(value, times) / share)
        return side * (table[:, _places(mesh)] if kind == "pressure" else table)

    def responsible(self, kind: Kind, side: int, mesh: Mesh, column: int, time: float) -> Limit:
        """The limit that sets a column's bound at a time."""
        place = _places(mesh)[column] if kind == "pressure" else column
        return max(
            (limit for limit in self._limits[kind, side] if limit.column == place),
            key=lambda limit: side * float(sample(limit.value, np.array([time]))[0]) / limit.share,
        )


def _places(mesh: Mesh) -> Ints:
    """Pressure limits are kept for each junction's node, and then for the inside of each pipe."""
    junctions = mesh.network.node_count
    return np.concatenate((np.arange(junctions), junctions + mesh.pipe_of_inner_node))


def _all_limits(network: Network) -> Iterator[tuple[Kind, int, Limit]]:
    case, node_of = network.case, network.node_of

    def both(
        kind: Kind, element: Element, stem: str, unit: str, column: int, share: float = 1.0
    ) -> Iterator[tuple[Kind, int, Limit]]:
        for side, label in ((LOWER, f"{stem}_min"), (UPPER, f"{stem}_max")):
            yield kind, side, Limit(element, label, getattr(element, label + unit), column, share)

    for junction in case.junctions:
        yield from both("pressure", junction, "pressure", "_pa", node_of[junction.name])
    for inside, pipe in enumerate(case.pipes, network.node_count):
        for place in (node_of[pipe.from_junction], node_of[pipe.to_junction], inside):
            yield from both("pressure", pipe, "pressure", "_pa", place)
    for number, source in enumerate(case.sources):
        yield from both("injection", source, "injection", "_kg_s", number)
    for station, link, share in zip(
        case.compressors, network.link_of.tolist(), network.shares.tolist(), strict=True
    ):
        yield from both("pressure", station, "suction", "_pa", node_of[station.from_junction])
        yield from both("pressure", station, "discharge", "_pa", node_of[station.to_junction])
        yield from both("flow", station, "flow", "_kg_s", link, share)
        yield from both("ratio", station, "ratio", "", link)
        yield "ratio", LOWER, Limit(station, "ratio_min", 1.0, link)
        power_share = share / station.efficiency
        yield "power", UPPER, Limit(station, "power_max", station.power_max_w, link, power_share)
        if station.reverse_flow == "blocked":
            yield "flow", LOWER, Limit(station, "reverse_flow", 0.0, link, share)
