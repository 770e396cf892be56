"""One implicit stage: the pressures and flows at which every node and edge balances."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats
from linepack._jit import at, inlined, kernel
from linepack._network.schedule import Boundary
from linepack._simulation import sparse
from linepack._simulation.equations import Equations, Work
from linepack._simulation.laws import linearize


@kernel
def balance(
    equations: Equations,
    given: Boundary,
    rate: float,
    stored: Floats,
    pressures: Floats,
    flows: Floats,
    work: Work,
    iteration_limit: np.int64,
) -> bool:
    """Newton's method, in place, from the pressures and flows given. Says whether it converged."""
    pattern, changes = equations.pattern, work.imbalances
    for number in range(len(equations.held)):
        pressures[equations.held[number]] = given.held_pressures[number]
    mass_balances = False
    for _ in range(iteration_limit):
        if linearize(equations, given, rate, stored, pressures, flows, work) and mass_balances:
            return True
        sparse.add_inflows(pattern.branches, work.shifted, changes)
        sparse.factorize(pattern, work.capacities, work.from_gains, work.to_gains, work.factors)
        sparse.solve(pattern, work.factors, changes)

        small = 0
        for node in range(len(pressures)):
            small += abs(changes[node]) < min(equations.largest_last_change, pressures[node] / 2)
        # Only a whole step balances the mass.
        mass_balances = small == len(pressures)
        length = 1.0 if mass_balances else _step_length(pressures, changes)
        if not length > 0:
            return False
        for node in range(len(pressures)):
            pressures[node] += length * changes[node]
        mass_balances &= _move_flows(equations, flows, length, work)
    return False


@inlined
def _step_length(pressures: Floats, changes: Floats) -> float:
    """A step may halve a pressure at most, as none can pass through zero. 0 if it is no number."""
    length, total = 1.0, 0.0
    for node in range(len(pressures)):
        total += changes[node]
        if length * changes[node] < -0.5 * pressures[node]:
            length = -0.5 * pressures[node] / changes[node]
    return length if abs(total) < np.inf else 0.0


@inlined
def _move_flows(equations: Equations, flows: Floats, length: float, work: Work) -> bool:
    """Says whether all went as far as asked.

    A fixed loss is flat on both sides of zero flow, so a step across it stops there.
    """
    links, changes, moved = equations.links, work.imbalances, work.shifted
    for edge in range(len(flows)):
        at_start = work.from_gains[edge] * changes[at(equations.edge_from[edge])]
        at_end = work.to_gains[edge] * changes[at(equations.edge_to[edge])]
        moved[edge] = flows[edge] + length * (moved[edge] - flows[edge] + at_start + at_end)
    is_whole = True
    for link in range(len(links.losses)):
        edge = len(equations.cells.friction) + link
        leaps = flows[edge] * moved[edge] < 0 and abs(flows[edge]) > links.turning_flow / 2
        if links.losses[link] and leaps:
            moved[edge], is_whole = 0.0, False
    copy(moved, flows)
    return is_whole


@inlined
def copy(source: Floats, target: Floats) -> None:
    """Slice assignment, without the seconds that Numba takes to compile one."""
    for place in range(len(source)):
        target[place] = source[place]
