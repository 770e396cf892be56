"""What the stations and control valves are told to do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.series import interpolate_rows

# What a link's setting sets: its ratio, its outlet pressure, or its flow.
CONTROLS = ("ratio", "discharge", "flow")
RATIO, DISCHARGE, FLOW = range(3)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each link's setting at times from 0 to the horizon, and linear between them."""

    times: Floats
    settings: Floats
    controls: Ints

    @classmethod
    def of_ratios(cls, times: Floats, ratios: Floats) -> Schedule:
        return cls(times, ratios, np.full(ratios.shape[1], RATIO))

    def at(self, times: Floats) -> Floats:
        return interpolate_rows(self.times, self.settings, times)
