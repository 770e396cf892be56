"""An aim as weights on a program's variables, in a unit that makes the largest about 1."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats
from linepack._network.aim import Aim
from linepack._program.layout import Layout

# The weight of energy is kept between these, whatever the prices of gas beside it.
_LEAST_ENERGY_WEIGHT, _MOST_ENERGY_WEIGHT = 1e-4, 100.0
# A kilogram that a zone lacks at the end costs as much as this many times p/ρ of energy.
_LACK = 30.0
# Where gas is the aim, that is less than any customer's: no one is curtailed to fill the pipes.
_LACK_BESIDE_CUSTOMERS = 0.1


class Costs:
    """The weights have a row for each step, and the objective times `unit` is in the aim's unit.

    Gas is priced by its difference from the aim's `gas_price`, which the mass balance allows. What
    remains of that price falls on fuel, and on gas that an open horizon takes from the pipes.
    A trade's variable is its flow at the peak of its span, from 0 to `trade_sizes`.
    """

    def __init__(self, layout: Layout, aim: Aim) -> None:
        network, timeline, links = aim.network, layout.timeline, aim.network.links
        corners, flow, gas_price = network.corner_times, network.typical_flow, aim.gas_price
        by_station = timeline.means(corners, aim.stations)
        power = np.tile(gas_price * links.fuel_factors, (timeline.count, 1))
        for column, station in enumerate(links.stations.elements):
            if share := links.stations.shares[column]:
                link = links.stations.links[column]
                power[:, link] += by_station[:, column] * share / station.efficiency
        peaks = np.abs(network.trade_spans).max(axis=0, initial=0)
        self.trade_sizes = peaks / flow
        self.trade_shapes = timeline.means(corners, network.trade_spans / peaks)
        for column in np.flatnonzero([trade.level for trade in network.trades]).tolist():
            # The pressure is lowest as a window ends, so that step must feel the whole draw.
            before = timeline.interval_means(corners, network.trade_spans[:, column])
            shapes = self.trade_shapes[:, column]
            self.trade_shapes[:, column] = np.maximum(shapes, before / peaks[column])
        prices = aim.trades + gas_price * network.trade_outwards
        sources = timeline.means(corners, aim.sources - gas_price)
        trades = timeline.means(corners, prices * network.trade_spans / peaks)

        head = network.typical_power / flow
        of_energy = head * _size(power / np.maximum(links.power_factors, 1e-9))
        of_gas = 1.0 if aim.unit == "kg" else max(_size(sources), _size(prices))
        price = max(of_gas, of_energy / _MOST_ENERGY_WEIGHT) if network.trades else 0.0
        price = price or max(of_energy, of_gas / _MOST_ENERGY_WEIGHT) or head
        shortage = max(_LEAST_ENERGY_WEIGHT - of_energy / price, 0.0)
        self.unit = price * flow * timeline.step_s
        self.power = timeline.weights * (power * head / price + shortage * links.power_factors)
        self.sources, self.trades = (timeline.weights * each / price for each in (sources, trades))
        self.of_energy = of_energy / price + shortage

        self.lacks: Floats = np.zeros(0)
        if layout.start and layout.given_state:
            per_kg = _LACK * max(self.of_energy, 0.1 * of_gas / price)
            per_kg = _LACK_BESIDE_CUSTOMERS if aim.unit == "kg" else per_kg
            self.lacks = per_kg * layout.start.zones.gas_kg(layout.given_state) * price / self.unit


def _size(prices: Floats) -> float:
    """The largest of the columns' means."""
    return float(np.abs(prices).mean(axis=0).max(initial=0))
