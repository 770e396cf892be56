"""What a plan minimizes: prices on the energy and the gas that elements use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from linepack._arrays import Floats
from linepack._model.profile import sample_all
from linepack._network.network import Network
from linepack._network.series import time_mean
from linepack._network.trajectory import Trajectory
from linepack._physics.gas import Value

# Where gas is the objective, compressing a kilogram costs about this many: enough to settle ties.
_TIE_BREAK = 3e-3

# The account of all charges on energy. Those of the others are on gas.
COMPRESSION = "compression"


@dataclass(frozen=True)
class Objective:
    """Each joule at a shaft costs `per_joule`, and in money also its drive's own price.

    `linepack_price` is what a kilogram is worth that stays in the pipes.
    """

    unit: Literal["J", "money", "kg"]
    per_joule: float
    linepack_price: float = 0.0
    # Whether a joule is one of fuel, for the drives that burn any.
    counts_fuel: bool = False

    @property
    def in_money(self) -> bool:
        return self.unit == "money"


@dataclass(frozen=True, eq=False)
class Charge:
    """Prices on powers or flows: a row for each corner time of the network, a column for each."""

    name: str
    account: str
    prices: Floats
    # The kilograms that enter the pipes for each joule or kilogram that is paid for.
    gas_added: Value
    simulated: Callable[[Trajectory], Floats]
    # What a program's term is multiplied by at each corner time, to give the flow.
    shape: Value = 1.0


LEAST_ENERGY = Objective("J", 1.0)
LEAST_FUEL = Objective("J", 1.0, counts_fuel=True)


def most_gas(network: Network) -> Objective:
    """The trades' own prices are the objective: the least curtailment, or the most headroom."""
    return Objective("kg", _TIE_BREAK * network.typical_flow / network.typical_power)


def least_money(network: Network) -> Objective:
    case, times, weight = network.case, network.corner_times, network.case.economic_weight
    offers = sample_all([source.offer_price_per_kg or 0.0 for source in case.sources], times)
    mean_offer = float(time_mean(times, offers).mean()) if case.sources else 0.0
    return Objective("money", (1 - weight) / weight if weight else 0.0, mean_offer)
