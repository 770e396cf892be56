"""How a station's units meet a duty: which of them run, and how far inside their limits they are.

Units in parallel run equally far from their least flow to the most that map and drive allow, as
load-sharing controllers keep them. Gas is cooled between stages: there is one temperature.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.compressor_units import in_parallel
from linepack._model.elements import Compressor
from linepack._physics.gas import density
from linepack._physics.link import specific_work
from linepack._physics.unit_map import UnitMap

# What a duty may be past. An excess is a share of the greatest head, flow, ratio or power.
CAUSES = (
    "too little head, even at the least speed",
    "too much head, even at the greatest speed",
    "too much flow, past choke or the greatest speed",
    "too little flow, and no recycle",
    "too high a ratio",
    "more power or torque than the drive gives",
)
# A unit may be this far outside, as any flow or power may.
MAP_TOLERANCE = 1e-3
# What is known of a unit that runs. Its flow includes what it recycles.
READINGS = "speed_rpm", "flow_m3_s", "head_j_kg", "efficiency", "recycle_kg_s", "power_w", "fuel_w"
# Stages share the ratio as their greatest heads do, with each this much more than the one before.
_TILTS = np.geomspace(1 / 2.5, 2.5, 13)

_map_of = lru_cache(maxsize=256)(UnitMap)


class Operation(NamedTuple):
    """For each duty. `readings` has a table for each of `READINGS`, with a row for each unit.

    `overload` is above 0 where the duty is past a limit, and by more than it lacks head.
    """

    excess: Floats
    overload: Floats
    cause: Ints
    readings: Floats

    @property
    def power(self) -> Floats:
        return np.asarray(self.readings[-2].sum(axis=0))

    @property
    def fuel(self) -> Floats:
        return np.asarray(self.readings[-1].sum(axis=0))


class Machinery:
    """A unit without a fuel curve burns as its station's `drive` does."""

    def __init__(self, station: Compressor, law: Floats, exponent: float) -> None:
        self.maps, self._law, self._exponent = list(map(_map_of, station.units)), law, exponent
        numbers = {each.name: n for n, each in enumerate(station.units)}
        self.configurations = [
            [[numbers[name] for name in stage] for stage in each]
            for each in station.configurations or in_parallel(station.units)
        ]
        self._fuel_per_joule = (station.drive == "gas") / station.drive_efficiency

    def most_flow(self) -> float:
        """Actual m³/s at the inlet."""
        return max(sum(self.maps[n].most_flow for n in each[0]) for each in self.configurations)

    def most_head(self) -> float:
        return max(
            sum(min(self.maps[n].most_head for n in stage) for stage in each)
            for each in self.configurations
        )

    def best(self, flows: Floats, suctions: Floats, ratios: Floats) -> Operation:
        """Of the ways that keep the limits, that whose drives take least; or else the nearest.

        The excess is the least of any way, so that it does not jump where the choice does.
        """
        least, overloads, best_rank = np.full((3, len(flows)), np.inf)
        causes = np.zeros(len(flows), dtype=np.int64)
        readings = np.zeros((len(READINGS), len(self.maps), len(flows)))
        best_intake = least.copy()
        for way in self._ways(flows, suctions, ratios):
            rank, intake = np.maximum(way.excess, MAP_TOLERANCE), drive_intake(way)
            is_better = (rank < best_rank) | (rank == best_rank) & (intake < best_intake)
            best_rank[is_better], best_intake[is_better] = rank[is_better], intake[is_better]
            readings[..., is_better] = way.readings[..., is_better]
            causes = np.where(way.excess < least, way.cause, causes)
            overloads = np.where(way.excess < least, way.overload, overloads)
            least = np.minimum(least, way.excess)
        return Operation(least, overloads, causes, readings)

    def _ways(self, flows: Floats, suctions: Floats, ratios: Floats) -> Iterator[Operation]:
        for stages in self.configurations:
            heads = np.array([min(self.maps[n].usual_head for n in each) for each in stages])
            for tilt in _TILTS if len(stages) > 1 else [1.0]:
                shares, inlets = heads * tilt ** np.linspace(0, 1, len(stages)), suctions
                excesses = np.full((len(CAUSES), len(flows)), -1.0)
                readings = np.zeros((len(READINGS), len(self.maps), len(flows)))
                for stage, share in zip(stages, shares / shares.sum(), strict=True):
                    self._run(stage, flows, inlets, ratios**share, excesses, readings)
                    inlets = inlets * ratios**share
                lack_of_head, *others = excesses
                overload = np.max(others, axis=0) - np.maximum(lack_of_head, 0)
                yield Operation(excesses.max(axis=0), overload, excesses.argmax(axis=0), readings)

    def _run(
        self,
        stage: Sequence[int],
        flows: Floats,
        inlets: Floats,
        ratios: Floats,
        excesses: Floats,
        readings: Floats,
    ) -> None:
        """Enter one stage's excesses and readings."""
        maps, densities = [self.maps[n] for n in stage], np.abs(density(self._law, inlets))
        heads = inlets / densities * specific_work(ratios, self._exponent)[0]
        volumes, size = flows / densities, sum(each.most_flow for each in maps)
        lows, highs = np.array([each.flow_range(heads) for each in maps]).transpose(1, 0, 2)
        low, high = lows.sum(axis=0), highs.sum(axis=0)
        reaches = np.ones(lows.shape)
        if len(maps) > 1:
            reaches = np.array([each.within_power(heads, densities) for each in maps])
        alongs = _shared(volumes - low, highs - lows + 1e-9 * size, reaches)
        recycles = np.array([each.recycles for each in maps])
        # Those that can recycle make up what is lacking between them.
        recycled = np.maximum(low - volumes, 0) / np.maximum(recycles @ lows, 1e-9 * size)
        starved = -1.0 if recycles.all() else (~recycles @ lows - volumes) / size
        for n, each, least, most, along in zip(stage, maps, lows, highs, alongs, strict=True):
            speeds, efficiencies = each.at(heads, along)
            # Past the end of the map, the power is still that of all the gas.
            through = (least + along * (most - least)) * np.maximum(volumes / high, 1)
            powers = densities * through * heads / efficiencies
            fuels = each.fuel(powers) if each.unit.fuel_curve else self._fuel_per_joule * powers
            back = each.recycles * np.minimum(recycled, 1) * least * densities
            readings[:, n] = speeds, through, heads, efficiencies, back, powers, fuels
            past = (
                (each.least_head - heads) / each.usual_head if each.least_head else -1.0,
                heads / each.most_head - 1,
                (volumes - high) / size,
                starved,
                ratios / each.unit.ratio_max - 1,
                powers / each.most_power(speeds) - 1,
            )
            np.maximum(excesses, np.broadcast_arrays(*past), out=excesses)


def _shared(flows: Floats, ranges: Floats, reaches: Floats) -> Floats:
    """How far along its range each unit is. None passes its drive's reach until all have to."""
    within = (reaches * ranges).sum(axis=0)
    first = np.clip(flows / np.maximum(within, 1e-12), 0, 1)
    then = np.clip((flows - within) / np.maximum(ranges.sum(axis=0) - within, 1e-12), 0, 1)
    return np.asarray(first * reaches + then * (1 - reaches))


def drive_intake(operation: Operation) -> Floats:
    """Watts of fuel; and of a drive that burns none, those at its shaft."""
    return np.asarray(operation.readings[-2:].max(axis=0).sum(axis=0))
