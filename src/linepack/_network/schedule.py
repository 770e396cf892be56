"""What the stations are told to do."""

from __future__ import annotations

from dataclasses import dataclass

from linepack._arrays import Floats
from linepack._network.network import interpolate_rows


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each link's ratio at times from 0 to the horizon, and linear between them."""

    times: Floats
    ratios: Floats

    def at(self, times: Floats) -> Floats:
        return interpolate_rows(self.times, self.ratios, times)
