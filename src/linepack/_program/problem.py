"""All that a day's program is made from, but its grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Bools
from linepack._network.aim import Aim
from linepack._network.limits import Kind, Limits
from linepack._network.network import Network
from linepack._network.schedule import DISCHARGE, RATIO
from linepack._network.start import Start


@dataclass(frozen=True, eq=False)
class Problem:
    """Without a `start` the horizon is periodic. `control` is what the stations' set points set.

    With `constant` set points, only the first interval after a start may change them. A
    `graded` schedule has shorter intervals just after its start.
    """

    aim: Aim
    limits: Limits
    start: Start | None = None
    control: int = RATIO
    constant: bool = False
    graded: bool = False

    @property
    def network(self) -> Network:
        return self.aim.network

    def levelled(self, kind: Kind) -> Bools:
        """For each link, whether this is the change of a set point that must be constant."""
        links = self.network.links
        numbers = np.arange(links.count)
        by_pressure = (numbers < links.station_count) & (self.control == DISCHARGE)
        free = numbers < links.count - len(links.valves) - len(links.fixed_losses)
        chosen = by_pressure if kind == "swing" else free & ~by_pressure & (kind == "ramp")
        return np.asarray(chosen & self.constant)
