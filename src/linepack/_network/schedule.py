"""What the stations and control valves are told to do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.series import interpolate_rows
from linepack._network.trades import Traded

# What a link's setting sets: its ratio, its outlet pressure, or its flow.
CONTROLS = ("ratio", "discharge", "flow")
RATIO, DISCHARGE, FLOW = range(3)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each link's setting at times from 0 to the horizon, and linear between them.

    `traded` is what the plan changes of the given flows, if anything.
    """

    times: Floats
    settings: Floats
    controls: Ints
    traded: Traded | None = None

    @classmethod
    def of_ratios(cls, times: Floats, ratios: Floats) -> Schedule:
        return cls(times, ratios, np.full(ratios.shape[1], RATIO))

    def at(self, times: Floats) -> Floats:
        return interpolate_rows(self.times, self.settings, times)
