"""Choices that the paper leaves open and that decide whether IPOPT converges.

The program's Jacobian is singular as written, and nearly so with an even number of steps, where
flows can zigzag in time almost freely. No one set of choices converged on every benchmark.
"""

from __future__ import annotations

from dataclasses import dataclass

from linepack._network.network import Network


@dataclass(frozen=True, kw_only=True)
class Conditioning:
    """Flows are in units of q_N.

    Attributes:
        every_periodicity_row: keep the equations that others imply. IPOPT then sees a singular
            Jacobian and regularizes it, which keeps its first steps short around loops.
        cap_qm: bound qm far above any flow. At an idle station it is free, and drifts to 1e5.
        rounding: ε in |q| ≈ √(q² + ε²), for pipes where the flow passes through zero.
        start_midway: start pressures and ratios midway between their limits, and not at the
            sources' pressure with stations idle.
        start_flow: the flow to start from, everywhere.
    """

    every_periodicity_row: bool
    cap_qm: bool
    rounding: float
    start_midway: bool
    start_flow: float


_GENERAL = Conditioning(
    every_periodicity_row=True, cap_qm=True, rounding=0.01, start_midway=False, start_flow=0.1
)
_RADIAL_WITH_EVEN_STEPS = Conditioning(
    every_periodicity_row=False, cap_qm=False, rounding=0.0, start_midway=True, start_flow=1.0
)


def conditioning_for(network: Network, steps: int) -> Conditioning:
    # With a source in every part, any arc beyond one for each free node closes a loop.
    arcs = len(network.conduits.lengths) + network.links.count
    radial = not network.floating and arcs == network.node_count - len(network.held)
    return _RADIAL_WITH_EVEN_STEPS if radial and steps % 2 == 0 else _GENERAL
