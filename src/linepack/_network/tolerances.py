"""By how much a pressure may pass its limit: less where a network works in millibars."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats
from linepack._model.case import Case
from linepack._model.gas import ATMOSPHERE_PA
from linepack._model.parts import Parts
from linepack._model.profile import peak
from linepack._network.wiring import Wiring

# The promise is 0.01 bar. Half of that is kept back for the simulator's own error.
PRESSURE_TOLERANCE_PA = 500.0
# Below 5 bar gauge it is this share of the gauge pressure, down to ten times what results show.
_SHARE, _LEAST_PA = 1e-3, 1.0


def pressure_tolerances(case: Case, wiring: Wiring, typical_pa: float) -> dict[str, float]:
    """For each junction, by the pressure of its tier: all it reaches without passing a set point.

    That is the highest which the tier is given or must keep. Without a source it may also rise to
    its lowest ceiling.
    """
    tiers = Parts[str]()
    passive = (each.arc for each in wiring.links if not each.is_controlled)
    for arc in (*wiring.ties, *(each.arc for each in wiring.conduits), *passive):
        tiers.join(arc.from_junction, arc.to_junction)
    ranges = [(each.name, each.pressure_min_pa, each.pressure_max_pa) for each in case.junctions]
    ranges += [(p.from_junction, p.pressure_min_pa, p.pressure_max_pa) for p in case.pipes]
    ranges += [(v.to_junction, v.outlet_min_pa, v.outlet_max_pa) for v in case.control_valves]
    ranges += [(each.junction, each.pressure_pa, 0.0) for each in case.sources]
    floors, ceilings = dict[str, float](), dict[str, float]()
    for junction, low, high in ranges:
        tier = tiers.of(junction)
        floors[tier] = max(floors.get(tier, 0.0), peak(low))
        ceilings[tier] = min(ceilings.get(tier, np.inf), peak(high))

    def tolerance(tier: str) -> float:
        level = max(floors[tier], ceilings[tier])
        if level == np.inf:  # A floor of one atmosphere only says that there is no vacuum.
            level = floors[tier] if floors[tier] > ATMOSPHERE_PA + _LEAST_PA else typical_pa
        return min(max(_SHARE * abs(level - ATMOSPHERE_PA), _LEAST_PA), PRESSURE_TOLERANCE_PA)

    by_tier = {tier: tolerance(tier) for tier in floors}
    return {each.name: by_tier[tiers.of(each.name)] for each in case.junctions}


def fineness(tolerances_pa: Floats) -> Floats:
    """The factor on every numerical error that is allowed where these tolerances hold."""
    return tolerances_pa / PRESSURE_TOLERANCE_PA
