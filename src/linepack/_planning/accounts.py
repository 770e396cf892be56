"""What a simulated day costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._network.aim import Aim
from linepack._network.series import interpolate_rows
from linepack._simulation.trajectory import Trajectory


@dataclass(frozen=True)
class Accounts:
    """In the aim's unit. `store` is the worth of the gas that is taken from the pipes."""

    compression: float
    sources: float
    trades: float
    store: float

    @property
    def total(self) -> float:
        return self.compression + self.sources + self.trades + self.store


def accounts(aim: Aim, day: Trajectory) -> Accounts:
    if aim.unit == "J":
        return Accounts(day.energy_j, 0.0, 0.0, 0.0)
    traded = day.schedule.traded
    flows = traded.at(day.times) if traded else np.zeros((len(day.times), 0))
    parts = (aim.stations, day.station_powers), (aim.sources, day.injections), (aim.trades, flows)
    compression, sources, trades = (
        float(
            day.weights
            @ (interpolate_rows(aim.network.corner_times, prices, day.times) * rates).sum(axis=1)
        )
        for prices, rates in parts
    )
    return Accounts(compression, sources, trades, -aim.gas_price * day.gas_gained_kg)
