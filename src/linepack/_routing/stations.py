"""All that the search knows of a station: where it can work, and the power that it takes there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from linepack._arrays import Floats
from linepack._model.elements import Compressor
from linepack._model.modes import ACTIVE
from linepack._network.network import Network
from linepack._network.wiring import Link
from linepack._physics.gas import density
from linepack._physics.link import machine_ratio, specific_work
from linepack._routing.maps import StationMap
from linepack._routing.states import (
    FALLS,
    FLOW_LIMITS,
    LEVEL,
    RISES,
    SHUT,
    LinkState,
    Value,
    at_end,
    at_start,
    bypassed,
    ratio_between,
)


def station_states(
    station: Compressor, value: Value, may_rest: bool, map_slices: int
) -> Iterator[LinkState]:
    """It has a state that compresses for each slice of its map, or one if it has no map.

    Unless it `may_rest`, one that would stand still at all times is better closed.
    """
    least, most = map(value, FLOW_LIMITS)
    least = max(least, 0.0) if station.reverse_flow == "blocked" else least
    yield from (bypassed(station), SHUT)
    if not (value("in_service") and value("running")):
        yield from (LinkState(ACTIVE, 0.0, np.inf, LEVEL), LinkState(ACTIVE, 0.0, 0.0, (RISES,)))
        return
    limits = (
        *at_start(value("suction_min_pa"), value("suction_max_pa")),
        *at_end(value("discharge_min_pa"), value("discharge_max_pa")),
    )
    lowest, highest = max(value("ratio_min"), 1.0), value("ratio_max")
    forwards = *limits, RISES, *ratio_between(lowest, highest)
    backwards = *limits, FALLS, *ratio_between(1 / highest, 1.0)
    for number in range(map_slices):
        yield LinkState(ACTIVE, max(least, 0.0), most, forwards, 1, number)
        if station.reverse_flow == "compressed":
            yield LinkState(ACTIVE, least, min(most, 0.0), backwards, -1, number)
    # At a ratio of 1 it is spared the losses of its own piping.
    yield LinkState(ACTIVE, least, most if lowest == 1 else min(most, 0.0), limits + LEVEL)
    if may_rest and least <= 0:
        yield LinkState(ACTIVE, 0.0, 0.0, (*limits, RISES))


def shaft_power(
    network: Network,
    links: Sequence[Link],
    maps: Mapping[int, StationMap],
    flows: Floats,
    suctions: Floats,
    discharges: Floats,
) -> Floats:
    """Watts, of stations that compress: one for each of `links`. It must be smooth."""
    piping = np.array([each.piping for each in links]).reshape(-1, 4).T
    efficiencies = [each.arc.efficiency for each in links if isinstance(each.arc, Compressor)]
    densities = density(network.density_law, suctions)
    ratios = machine_ratio(discharges / suctions, suctions, densities, flows, piping, 1.0)
    work = specific_work(ratios, network.compression_exponent)[0]
    powers = np.asarray(suctions / densities * flows * work / efficiencies)
    for n, each in maps.items():
        powers[[n]] = each.envelope.power(flows[[n]], suctions[[n]], ratios[[n]])
    return powers
