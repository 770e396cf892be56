"""What a routing that ignores the compressor maps would ask of units that cannot do it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linepack._model.elements import Compressor
from linepack._physics.configurations import MAP_TOLERANCE, Machinery
from linepack._physics.gas import density
from linepack._physics.link import IDLE_RISE, machine_ratio
from linepack._routing.model import Model
from linepack._routing.settling import Routing

# The units' most flow is found to this share of the duty's.
_SHARES = np.linspace(0, 1, 201)[1:]


class Overload(NamedTuple):
    """`flow_max_kg_s` is the most of that flow which the units pass between those pressures."""

    name: str
    flow_kg_s: float
    suction_pa: float
    discharge_pa: float
    flow_max_kg_s: float

    def __str__(self) -> str:
        can = f"pass at most {self.flow_max_kg_s:,.1f} kg/s" if self.flow_max_kg_s else "cannot run"
        return (
            f"{self.name!r} would take {self.flow_kg_s:,.1f} kg/s from {self.suction_pa / 1e5:.1f} "
            f"bar to {self.discharge_pa / 1e5:.1f} bar, where its units {can}"
        )


def overloads(model: Model, routing: Routing, stations: Sequence[Compressor]) -> list[Overload]:
    """The worst of each station, and the worst first. `stations` have the units."""
    found = sorted(_each(model, routing, stations), key=lambda e: e.flow_max_kg_s - e.flow_kg_s)
    return [each for n, each in enumerate(found) if all(e.name != each.name for e in found[:n])]


def _each(model: Model, routing: Routing, stations: Sequence[Compressor]) -> Iterator[Overload]:
    skeleton, network = model.skeleton, model.skeleton.network
    mapped = {each.name: each for each in stations if each.units}
    suctions = skeleton.pressure(routing.point.levels.ravel()[model.suctions])
    for n in np.flatnonzero(routing.taken[model.switches.compressing]).tolist():
        link, suction, (flow, ratio) = model.stations[n], suctions[n], routing.point.duties[:, n]
        if link.arc.name not in mapped or ratio < 1 + IDLE_RISE or not flow:
            continue
        flows, dense = _SHARES * flow * skeleton.flow_unit, density(network.density_law, suction)
        inner = machine_ratio(ratio, suction, dense, flows, link.piping, 1.0)
        units = Machinery(mapped[link.arc.name], network.density_law, network.compression_exponent)
        is_met = units.best(flows, suction + 0 * flows, inner).excess <= MAP_TOLERANCE
        if not is_met[-1]:
            duty = flows[-1], suction, suction * ratio, flows[is_met].max(initial=0)
            yield Overload(link.arc.name, *map(float, duty))
