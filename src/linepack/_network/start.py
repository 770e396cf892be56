"""How an open horizon starts, and how it must end."""

from __future__ import annotations

from dataclasses import dataclass

from linepack._arrays import Bools, Floats
from linepack._network.mesh import Snapshot
from linepack._network.zones import Zones

# A zone may end short by this share of its gas, which is 0.005 bar in 50.
END_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Start:
    """The state and the links' ratios at time 0, and each zone's target as a share of its gas then.

    A `firm` target is a limit. Any other is met as nearly as the limits allow.
    """

    state: Snapshot
    ratios: Floats
    zones: Zones
    targets: Floats
    firm: Bools

    def shares_kept(self, end: Snapshot) -> Floats:
        return self.zones.gas_kg(end) / self.zones.gas_kg(self.state.on(end.mesh))
