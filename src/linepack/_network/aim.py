"""What a plan minimizes: a price on each station's energy, each source's gas and each trade."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError
from linepack._model.elements import describe
from linepack._model.market import drive_price
from linepack._model.profile import sample, sample_all
from linepack._network.links import fuel_per_joule
from linepack._network.network import Network
from linepack._network.series import time_mean

# Where gas is the aim, compressing a kilogram costs about this many: enough to settle ties.
_TIE_BREAK = 3e-3


@dataclass(frozen=True, eq=False)
class Aim:
    """Prices in `unit`, with a row for each of the network's corner times.

    Stations pay by the joule at the shaft, sources by the kilogram injected, and trades by the
    kilogram added to their terminal's flow.
    """

    network: Network
    unit: Literal["J", "money", "kg"]
    stations: Floats
    sources: Floats
    trades: Floats

    @property
    def gas_price(self) -> float:
        """What gas is worth that stays in the pipes."""
        means = time_mean(self.network.corner_times, self.sources)
        return float(means.mean()) if len(means) else 0.0


def least_energy(network: Network) -> Aim:
    return _with_one_price(network, "J", 1.0)


def most_gas(network: Network) -> Aim:
    """The trades' own prices are the aim: the least curtailment, or the most headroom."""
    work_per_kg = network.typical_power / network.typical_flow
    return _with_one_price(network, "kg", _TIE_BREAK / work_per_kg)


def _with_one_price(network: Network, unit: Literal["J", "kg"], price: float) -> Aim:
    times = network.corner_times
    stations = np.full((len(times), len(network.case.compressors)), price)
    trades = sample_all([trade.price for trade in network.trades], times)
    return Aim(network, unit, stations, np.zeros((len(times), len(network.held))), trades)


def least_cost(network: Network) -> Aim:
    case, times, weight = network.case, network.corner_times, network.case.economic_weight
    _require_prices(network)
    stations = np.zeros((len(times), len(case.compressors)))
    for column, station in enumerate(case.compressors):
        per_joule = fuel_per_joule(case, station) if station.drive == "gas" else 1.0
        stations[:, column] = per_joule * sample(drive_price(station) or 0.0, times)
    stations += (1 - weight) / weight if weight else 0.0
    sources = sample_all([source.offer_price_per_kg or 0.0 for source in case.sources], times)
    trades = sample_all([trade.price for trade in network.trades], times)
    return Aim(network, "money", stations, sources, trades)


def _require_prices(network: Network) -> None:
    """Beside others that pay, a station or a source without a price would seem to be free."""
    case = network.case
    if case.economic_weight:
        return
    free_sources = [source for source in case.sources if source.offer_price_per_kg is None]
    buys_gas = len(free_sources) < len(case.sources)
    stations = [station for station, _, _ in network.links.stations.working()]
    unpriced = [
        (station, "fuel_price" if station.drive == "gas" else "electricity_price")
        for station in stations
        if drive_price(station) is None and not (buys_gas and station.drive == "gas")
    ]
    gaps = [*unpriced] * any(drive_price(station) is not None for station in stations)
    problems = [
        f"{describe(element)}: it has no {label}, and others have a price. Give it one, even 0."
        for element, label in [*gaps, *((s, "offer_price") for s in free_sources * buys_gas)]
    ]
    if problems:
        raise InputError(*problems)
