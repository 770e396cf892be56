"""The paper's two measures: of crossed pressure limits, and of the distance between schedules."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats
from linepack._model.gas import PSI_PA
from linepack._network.limits import LOWER, UPPER, Limits
from linepack._network.trajectory import Trajectory
from linepack._time.dates import DAY_S


def pressure_violation(limits: Limits, day: Trajectory) -> float:
    """v_p = √ Σ_pipes (‖(p_inlet − p_max)₊‖ + ‖(p_min − p_outlet)₊‖), in psi and days.

    The norm is that of L² in time. As published, the norms are not squared under the root.
    """
    network, total = day.mesh.network, 0.0
    for side, nodes in ((UPPER, network.conduits.starts), (LOWER, network.conduits.ends)):
        bounds = limits.bounds("pressure", side, day.times)[:, nodes]
        excess_psi = np.maximum(side * (bounds - day.pressures[:, nodes]), 0) / PSI_PA
        total += np.sqrt(day.weights @ excess_psi**2 / DAY_S).sum()
    return float(np.sqrt(total))


def ratio_distance(times: Floats, ratios: Floats, reference: Floats) -> float:
    """v_R = √ Σ_stations V², with V = ∫(R − R*)² dt / ∫R*² dt and R* the reference.

    As published, V has no root of its own: ratios that are 1% apart have V = 1e-4.
    """
    shares = _integral_of_square(times, ratios - reference)
    return float(np.linalg.norm(shares / _integral_of_square(times, reference)))


def _integral_of_square(times: Floats, table: Floats) -> Floats:
    """Exact for columns that are linear between the times."""
    before, after = table[:-1], table[1:]
    return np.asarray(np.diff(times) @ (before**2 + before * after + after**2) / 3)
