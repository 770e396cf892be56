"""A case with its junctions numbered as nodes and its stations gathered into links."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.case import Case, profiles
from linepack._model.elements import Compressor
from linepack._model.parts import Parts
from linepack._model.profile import Varying, corner_times, sample, sample_all
from linepack._physics.gas import density, density_law
from linepack._physics.pipe import cross_section

# In a loop of links, each loses this share of the pressure at the network's whole throughput.
_LOOP_LOSS = 1e-4


class Network:
    """Stations side by side share one link: they have one ratio, and fixed shares of its flow."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.density_law = density_law(case.gas)
        self.corner_times = corner_times(profiles(case), case.horizon_s)
        self.node_of = {junction.name: node for node, junction in enumerate(case.junctions)}
        self.node_names = list(self.node_of)
        self.node_count = len(self.node_names)
        self.held = self._nodes([source.junction for source in case.sources])

        self.pipe_from = self._nodes([pipe.from_junction for pipe in case.pipes])
        self.pipe_to = self._nodes([pipe.to_junction for pipe in case.pipes])
        self.lengths = np.array([pipe.length_m for pipe in case.pipes], dtype=float)
        self.diameters = np.array([pipe.diameter_m for pipe in case.pipes], dtype=float)
        self.friction_factors = np.array([pipe.friction_factor for pipe in case.pipes], dtype=float)

        ends = [(each.from_junction, each.to_junction) for each in case.compressors]
        links = {pair: link for link, pair in enumerate(dict.fromkeys(ends))}
        self.link_count = len(links)
        self.link_from = self._nodes([pair[0] for pair in links])
        self.link_to = self._nodes([pair[1] for pair in links])
        self.link_of = np.array([links[pair] for pair in ends], dtype=np.int64)
        self.shares = np.ones(len(ends))
        for link in np.flatnonzero(np.bincount(self.link_of) > 1):
            members = np.flatnonzero(self.link_of == link)
            self.shares[members] = self._shares([case.compressors[member] for member in members])
        self.efficiencies = np.array([each.efficiency for each in case.compressors], dtype=float)

        self._withdrawals = self._withdrawal_table()
        self._held_pressures = sample_all([s.pressure_pa for s in case.sources], self.corner_times)
        self.typical_pressure = float(self._held_pressures.max())
        self.typical_density = float(density(self.density_law, self.typical_pressure))
        # The throughput, unless it is absurdly little or much for the pipes: it sets every scale.
        throughput = float(np.abs(self._withdrawals).sum(axis=1).mean())
        per_speed = self.typical_density * cross_section(max(self.diameters, default=1.0))
        self.typical_flow = float(np.clip(throughput, 0.3 * per_speed, 100 * per_speed))
        self.typical_power = self.typical_flow * self.typical_pressure / self.typical_density

    def _nodes(self, junctions: Sequence[str]) -> Ints:
        return np.array([self.node_of[name] for name in junctions], dtype=np.int64)

    def _shares(self, stations: Sequence[Compressor]) -> Floats:
        """In proportion to power limits if all have one, else to flow limits, else equal."""
        for capacities in (
            np.array([self._peak(each.power_max_w) * each.efficiency for each in stations]),
            np.array([max(self._peak(each.flow_max_kg_s), 0.0) for each in stations]),
        ):
            if 0 < capacities.sum() < np.inf:
                return np.asarray(capacities / capacities.sum())
        return np.full(len(stations), 1 / len(stations))

    def _peak(self, limit: Varying) -> float:
        return float(sample(limit, self.corner_times).max())

    def _withdrawal_table(self) -> Floats:
        table = np.zeros((len(self.corner_times), self.node_count))
        for delivery in self.case.deliveries:
            node = self.node_of[delivery.junction]
            table[:, node] += sample(delivery.withdrawal_kg_s, self.corner_times)
        for receipt in self.case.receipts:
            node = self.node_of[receipt.junction]
            table[:, node] -= sample(receipt.injection_kg_s, self.corner_times)
        return table

    def withdrawals(self, times: Floats) -> Floats:
        """The given net withdrawal: a row for each time, a column for each node."""
        return interpolate_rows(self.corner_times, self._withdrawals, times)

    def held_pressures(self, times: Floats) -> Floats:
        return interpolate_rows(self.corner_times, self._held_pressures, times)

    @cached_property
    def link_resistances(self) -> Floats:
        """Zero, but for groups of links that form a loop or join two held pressures."""
        groups: Parts[int] = Parts()
        for node in self.held[1:].tolist():
            groups.join(int(self.held[0]), node)
        ends = list(zip(self.link_from.tolist(), self.link_to.tolist(), strict=True))
        closing = [start for start, end in ends if not groups.join(start, end)]
        looped = {groups.of(node) for node in closing}
        in_loop = np.array([groups.of(start) in looped for start, _ in ends], dtype=bool)
        return np.where(in_loop, _LOOP_LOSS * self.typical_pressure / self.typical_flow, 0.0)


def interpolate_rows(times: Floats, table: Floats, wanted: Floats) -> Floats:
    """The rows of a table that is linear between its `times`, at other times within them."""
    before = np.clip(np.searchsorted(times, wanted, side="right") - 1, 0, len(times) - 2)
    share = ((wanted - times[before]) / (times[before + 1] - times[before]))[:, None]
    return np.asarray(table[before] + share * (table[before + 1] - table[before]))


def time_mean(times: Floats, table: Floats) -> Floats:
    """The mean of each column of a table that is linear between its `times`."""
    return np.asarray(np.trapezoid(table, times, axis=0) / (times[-1] - times[0]))
