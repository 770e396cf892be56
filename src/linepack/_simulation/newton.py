"""One implicit stage: the pressures and flows at which every node and edge balances.

    node    rate × (V ρ(p) − stored) + outflow + withdrawal = 0
    edge    its law(p_from, p_to, q) = 0

Each edge's law gives its flow's change from its two pressures', which leaves one unknown a node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, kernel, shared
from linepack._network.mesh import Mesh
from linepack._physics.gas import thermodynamic_state
from linepack._physics.pipe import signed_square
from linepack._physics.station import pressure_excess
from linepack._simulation import sparse

# At this speed the friction of a pipe is some thousandths of a pascal a kilometre.
_CREEP_M_S = 0.005
# A link loses this share of the pressure at the whole throughput, which gives it a conductance.
_LINK_LOSS = 1e-8
_TOLERANCE_PA = 0.3
_HELD_DIAGONAL = 1e30


class Equations(NamedTuple):
    edge_from: Ints
    edge_to: Ints
    held: Ints
    volumes: Floats
    friction: Floats
    creep: Floats
    link_resistances: Floats
    density_law: Floats
    pattern: sparse.Pattern


class Boundary(NamedTuple):
    """What is given: at one time, or with a row for each of several."""

    withdrawals: Floats
    held_pressures: Floats
    ratios: Floats


class Work(NamedTuple):
    """Scratch arrays. An edge's flow changes by  shift + from_gain dp_from + to_gain dp_to."""

    matrix: Floats
    factors: Floats
    imbalances: Floats
    potentials: Floats
    densities: Floats
    capacities: Floats
    shifts: Floats
    from_gains: Floats
    to_gains: Floats


def equations_of(mesh: Mesh) -> Equations:
    network = mesh.network
    least = _LINK_LOSS * network.typical_pressure / network.typical_flow
    return Equations(
        mesh.edge_from,
        mesh.edge_to,
        network.held,
        mesh.volumes,
        mesh.friction,
        mesh.creep_flows(_CREEP_M_S),
        np.maximum(network.link_resistances, least),
        network.density_law,
        sparse.analyse(mesh, sparse.junction_order(mesh)),
    )


def work_for(equations: Equations) -> Work:
    entries = sparse.entry_count(equations.pattern)
    nodes, edges = len(equations.volumes), len(equations.edge_from)
    return Work(*(np.zeros(size) for size in 2 * [entries] + 4 * [nodes] + 3 * [edges]))


@kernel
def linearize(
    equations: Equations,
    given: Boundary,
    rate: float,
    stored: Floats,
    pressures: Floats,
    flows: Floats,
    work: Work,
) -> float:
    """Fill in the Newton system, and return the largest error of an edge's law, in pascals."""
    edge_from, edge_to, held, volumes, friction, creep, resistances, law, pattern = equations
    matrix, _, imbalances, potentials, densities, capacities, shifts, from_gains, to_gains = work
    for node in range(len(volumes)):
        potential, density, slope = thermodynamic_state(law, pressures[node])
        potentials[node], densities[node] = potential, density
        capacities[node] = volumes[node] * slope
        matrix[node] = rate * capacities[node]
        imbalances[node] = rate * (stored[node] - volumes[node] * density)
    for node in range(len(given.withdrawals)):
        imbalances[node] -= given.withdrawals[node]
    for entry in range(len(volumes), len(matrix)):
        matrix[at(entry)] = 0.0

    worst, cell_count = 0.0, len(friction)
    for cell in range(cell_count):
        start, end = at(edge_from[cell]), at(edge_to[cell])
        drag, slope, _ = signed_square(flows[cell], creep[cell])
        excess = potentials[start] - potentials[end] - friction[cell] * drag
        conductance = 1.0 / (friction[cell] * slope)
        shifts[cell] = conductance * excess
        from_gains[cell] = conductance * densities[start]
        to_gains[cell] = -conductance * densities[end]
        if abs(excess) > worst * densities[start]:
            worst = abs(excess) / densities[start]
    for link in range(len(resistances)):
        edge = at(cell_count + link)
        suction, discharge = pressures[at(edge_from[edge])], pressures[at(edge_to[edge])]
        excess, by_suction, by_discharge, by_flow, _ = pressure_excess(
            suction, discharge, flows[edge], given.ratios[link], resistances[link]
        )
        shifts[edge] = -excess / by_flow
        from_gains[edge], to_gains[edge] = -by_suction / by_flow, -by_discharge / by_flow
        worst = max(worst, abs(excess))

    for edge in range(len(flows)):
        start, end = at(edge_from[edge]), at(edge_to[edge])
        imbalances[start] -= flows[edge] + shifts[edge]
        imbalances[end] += flows[edge] + shifts[edge]
        matrix[start] += from_gains[edge]
        matrix[end] -= to_gains[edge]
        matrix[at(pattern.from_to[edge])] += to_gains[edge]
        matrix[at(pattern.to_from[edge])] -= from_gains[edge]
    for node in held:
        matrix[node] = _HELD_DIAGONAL
    return worst


@kernel
def balance(
    equations: Equations,
    given: Boundary,
    rate: float,
    stored: Floats,
    pressures: Floats,
    flows: Floats,
    work: Work,
    iteration_limit: int,
) -> bool:
    """Newton's method, in place, from the pressures and flows given. Says whether it converged."""
    changes = work.imbalances
    for number in range(len(equations.held)):
        pressures[equations.held[number]] = given.held_pressures[number]
    settled = False
    for _ in range(iteration_limit):
        error = linearize(equations, given, rate, stored, pressures, flows, work)
        if settled and error < _TOLERANCE_PA:
            return True
        copy(work.matrix, work.factors)
        sparse.factorize(equations.pattern, work.factors)
        sparse.solve(equations.pattern, work.factors, changes)

        # Shorten a step that would halve a pressure, as none can pass through zero.
        length, total = 1.0, 0.0
        for node in range(len(pressures)):
            total += changes[node]
            if length * changes[node] < -0.5 * pressures[node]:
                length = -0.5 * pressures[node] / changes[node]
        if not abs(total) < np.inf:
            return False
        for node in range(len(pressures)):
            pressures[node] += length * changes[node]
        for edge in range(len(flows)):
            at_start = work.from_gains[edge] * changes[at(equations.edge_from[edge])]
            at_end = work.to_gains[edge] * changes[at(equations.edge_to[edge])]
            flows[edge] += length * (work.shifts[edge] + at_start + at_end)
        # Only a whole step balances the mass.
        settled = length == 1.0
    return False


@shared
def copy(source: Floats, target: Floats) -> None:
    """Slice assignment, without the seconds that Numba takes to compile one."""
    for place in range(len(source)):
        target[place] = source[place]
