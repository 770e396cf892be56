"""One implicit stage: the pressures and flows at which every node and edge balances.

    node    rate × (V ρ(p) − stored) + outflow + withdrawal = 0
    edge    its law(p_from, p_to, q) = 0

Each edge's law gives its flow's change from its two pressures', which leaves one unknown a node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, kernel, shared
from linepack._network.links import LEAST_LOSS, TURNING_FLOW
from linepack._network.mesh import Mesh
from linepack._network.schedule import FLOW, RATIO, Boundary
from linepack._network.tolerances import fineness
from linepack._physics.gas import thermodynamic_state
from linepack._physics.link import IDLE_RISE, direction, ideal_power, orifice_loss
from linepack._physics.pipe import colebrook_drag, inertia, signed_square, weight
from linepack._simulation import sparse

# At this speed the friction of a pipe is some thousandths of a pascal a kilometre.
_CREEP_M_S = 0.005
# Where the mass balance is not linear, it holds well enough after a change no larger than this.
_SMALL_CHANGE_PA = 2e3
# A diagonal so large that the pressure of a held node does not move.
_HELD_DIAGONAL = 1e30

# A ratio may pass through idle in a fraction of a second, so a bypass has to open that much sooner.
_BYPASS_GAIN = 1e3


class Cells(NamedTuple):
    """An array is empty if no cell needs it."""

    friction: Floats
    creep: Floats
    colebrook_roughnesses: Floats
    reynolds_per_flow: Floats
    rises: Floats
    lengths_per_area: Floats


class Links(NamedTuple):
    """`impedance` weighs a flow against a pressure, as a check valve chooses its side."""

    losses: Floats
    resistances: Floats
    bore_drags: Floats
    piping: Floats
    fuel_factors: Floats
    exponent: float
    turning_flow: float
    impedance: float


class Equations(NamedTuple):
    edge_from: Ints
    edge_to: Ints
    held: Ints
    volumes: Floats
    density_law: Floats
    largest_last_change: float
    cells: Cells
    links: Links
    pattern: sparse.Pattern
    tolerance_pa: float


class Work(NamedTuple):
    """Scratch arrays. An edge's flow changes by  shift + from_gain dp_from + to_gain dp_to."""

    matrix: Floats
    factors: Floats
    imbalances: Floats
    potentials: Floats
    densities: Floats
    slopes: Floats
    shifts: Floats
    from_gains: Floats
    to_gains: Floats
    fuels: Floats


def equations_of(mesh: Mesh, tolerance_pa: float) -> Equations:
    network, links, none = mesh.network, mesh.network.links, np.empty(0)
    cells = Cells(
        mesh.friction,
        mesh.creep_flows(_CREEP_M_S),
        mesh.colebrook_roughnesses if mesh.colebrook_roughnesses.any() else none,
        mesh.reynolds_per_flow,
        mesh.rises if mesh.rises.any() else none,
        mesh.lengths / mesh.areas if network.case.inertia else none,
    )
    fuel_factors = links.fuel_factors if links.fuel_factors.any() else none
    linear = len(network.density_law) == 1 and not len(fuel_factors)
    width, impedance = TURNING_FLOW * network.typical_flow, 0.01 * network.impedance
    resistances = np.maximum(network.link_resistances, LEAST_LOSS * network.impedance)
    # A link is as wide as the widest pipe that it joins, or else as any.
    widest = np.zeros(network.node_count)
    for ends in (network.conduits.starts, network.conduits.ends):
        np.maximum.at(widest, ends, network.conduits.areas)
    bores = np.maximum(widest[links.starts], widest[links.ends])
    bores[bores == 0] = widest.max() or 1.0
    return Equations(
        mesh.edge_from,
        mesh.edge_to,
        network.held,
        mesh.volumes,
        network.density_law,
        np.inf if linear else _SMALL_CHANGE_PA,
        cells,
        Links(
            links.losses,
            resistances,
            1 / (2 * network.typical_density * bores**2),
            links.piping,
            fuel_factors,
            network.compression_exponent,
            width,
            impedance,
        ),
        sparse.analyse(mesh, sparse.junction_order(mesh)),
        tolerance_pa * float(fineness(network.tolerances_pa).min()),
    )


def work_for(equations: Equations) -> Work:
    entries = sparse.entry_count(equations.pattern)
    nodes, edges = len(equations.volumes), len(equations.edge_from)
    sizes = 2 * [entries] + 4 * [nodes] + 3 * [edges] + [len(equations.links.fuel_factors)]
    return Work(*map(np.zeros, sizes))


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
    """Fill in the Newton system, and return the largest error of an edge's law, in pascals.

    `stored` has each node's gas and then, with inertia, each cell's flow.
    """
    edge_from, edge_to, held, volumes, law = equations[:5]
    matrix, imbalances, pattern = work.matrix, work.imbalances, equations.pattern
    for node in range(len(volumes)):
        potential, density, slope = thermodynamic_state(law, pressures[node])
        work.potentials[node], work.densities[node], work.slopes[node] = potential, density, slope
        matrix[node] = rate * volumes[node] * slope
        imbalances[node] = rate * (stored[node] - volumes[node] * density)
    for node in range(len(given.withdrawals)):
        imbalances[node] -= given.withdrawals[node]
    for entry in range(len(volumes), len(matrix)):
        matrix[at(entry)] = 0.0

    worst = _linearize_cells(equations, rate, stored, flows, work)
    worst = max(worst, _linearize_links(equations, given, pressures, flows, work))
    for edge in range(len(flows)):
        start, end = at(edge_from[edge]), at(edge_to[edge])
        imbalances[start] -= flows[edge] + work.shifts[edge]
        imbalances[end] += flows[edge] + work.shifts[edge]
        matrix[start] += work.from_gains[edge]
        matrix[end] -= work.to_gains[edge]
        matrix[at(pattern.from_to[edge])] += work.to_gains[edge]
        matrix[at(pattern.to_from[edge])] -= work.from_gains[edge]
    for node in held:
        matrix[node] = _HELD_DIAGONAL
    return worst


@inlined
def _linearize_cells(
    equations: Equations, rate: float, stored: Floats, flows: Floats, work: Work
) -> float:
    friction, creep, roughnesses, reynolds_per_flow, rises, lengths_per_area = equations.cells
    worst = 0.0
    for cell in range(len(friction)):
        start, end, flow = at(equations.edge_from[cell]), at(equations.edge_to[cell]), flows[cell]
        if len(roughnesses) and roughnesses[cell]:
            drag, slope, _ = colebrook_drag(
                flow, creep[cell], roughnesses[cell], reynolds_per_flow[cell]
            )
        else:
            drag, slope, _ = signed_square(flow, creep[cell])
        excess = work.potentials[start] - work.potentials[end] - friction[cell] * drag
        resistance = friction[cell] * slope
        density, end_density = work.densities[start], work.densities[end]
        by_start, by_end = density, -end_density
        if len(rises):
            here, there = weight(rises[cell], density), weight(rises[cell], end_density)
            excess -= here[0] + there[0]
            by_start -= here[1] * work.slopes[start]
            by_end -= there[1] * work.slopes[end]
        if len(lengths_per_area):
            acceleration = rate * (flow - stored[len(work.densities) + cell])
            here = inertia(lengths_per_area[cell], density, acceleration)
            there = inertia(lengths_per_area[cell], end_density, acceleration)
            excess -= here[0] + there[0]
            by_start -= here[1] * work.slopes[start]
            by_end -= there[1] * work.slopes[end]
            resistance += rate * (here[2] + there[2])
        conductance = 1.0 / resistance
        work.shifts[cell] = conductance * excess
        work.from_gains[cell], work.to_gains[cell] = conductance * by_start, conductance * by_end
        if abs(excess) > worst * density:
            worst = abs(excess) / density
    return worst


@shared
def _linearize_links(
    equations: Equations, given: Boundary, pressures: Floats, flows: Floats, work: Work
) -> float:
    links, worst = equations.links, 0.0
    for link in range(len(links.losses)):
        edge = at(len(equations.cells.friction) + link)
        start, flow = at(equations.edge_from[edge]), flows[edge]
        inlet, outlet = pressures[start], pressures[at(equations.edge_to[edge])]
        ratio, excess, by_inlet, by_outlet, by_flow = _controller(
            links, given, link, inlet, outlet, flow
        )
        if links.losses[link]:
            sign, slope, _ = direction(flow, links.turning_flow)
            excess, by_flow = (
                excess - links.losses[link] * sign,
                by_flow - links.losses[link] * slope,
            )

        position = given.positions[link]
        opening = given.shares[link] * position * position
        loss, resistance = orifice_loss(flow, position, links.bore_drags[link] * (opening > 0))
        resistance_of_flow = links.resistances[link] + links.impedance * (1 - position) ** 8
        excess = opening * excess - loss - resistance_of_flow * flow
        by_inlet, by_outlet = opening * by_inlet, opening * by_outlet
        by_flow = opening * by_flow - resistance - resistance_of_flow

        # A check valve is shut if that is the nearer side of its law:  q ≥ 0, excess ≤ 0, one nil.
        faces = -1.0 if given.two_way[link] and max(ratio, given.lowest_ratios[link]) < 1 else 1.0
        if given.check_valves[link] and faces * (links.impedance * flow + excess) < 0:
            # It lets go by degrees, or the pressure behind it would have to jump.
            idle = given.two_way[link] * min(1 - faces * (ratio - 1) / IDLE_RISE, 1.0)
            idle = max(idle, 0.0) * _BYPASS_GAIN / (1 + max(idle, 0.0) * (_BYPASS_GAIN - 1))
            leak = max(1 - given.check_valves[link], idle)
            held = (1 - leak) * links.impedance
            excess, by_flow = leak * excess - held * flow, leak * by_flow - held
            by_inlet, by_outlet = leak * by_inlet, leak * by_outlet

        work.shifts[edge] = -excess / by_flow
        work.from_gains[edge], work.to_gains[edge] = -by_inlet / by_flow, -by_outlet / by_flow
        worst = max(worst, abs(excess))
        if len(links.fuel_factors) and links.fuel_factors[link]:
            # Fuel is a few thousandths of the flow, so Newton's method does without its slopes.
            pushed, piping = flow * (flow * (ratio - 1) > 0), links.piping[link]
            power = ideal_power(inlet, work.densities[start], pushed, ratio, piping, links.exponent)
            work.fuels[link] = links.fuel_factors[link] * power
            work.imbalances[start] -= work.fuels[link]
    return worst


@inlined
def _controller(
    links: Links, given: Boundary, link: int, inlet: float, outlet: float, flow: float
) -> tuple[float, float, float, float, float]:
    """The ratio; by how much the outlet is short of its target; and the slopes of that.

    A set point of pressure or flow that is out of reach leaves the ratio at its limit.
    """
    control, ratio = given.controls[link], given.settings[link]
    if control != RATIO:
        gain = links.impedance if control == FLOW else 0.0
        target = outlet + gain * (ratio - flow) if control == FLOW else ratio
        ratio = min(max(target / inlet, given.lowest_ratios[link]), given.highest_ratios[link])
        if given.lowest_ratios[link] < ratio < given.highest_ratios[link]:
            return ratio, target - outlet, 0.0, 0.0 if control == FLOW else -1.0, -gain
    return ratio, ratio * inlet - outlet, ratio, -1.0, 0.0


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
        if settled and error < equations.tolerance_pa:
            return True
        copy(work.matrix, work.factors)
        sparse.factorize(equations.pattern, work.factors)
        sparse.solve(equations.pattern, work.factors, changes)

        # Shorten a step that would halve a pressure, as none can pass through zero.
        length, total, largest = 1.0, 0.0, 0.0
        for node in range(len(pressures)):
            total, largest = total + changes[node], max(largest, abs(changes[node]))
            if length * changes[node] < -0.5 * pressures[node]:
                length = -0.5 * pressures[node] / changes[node]
        if not abs(total) < np.inf:
            return False
        for node in range(len(pressures)):
            pressures[node] += length * changes[node]
        # Only a whole step balances the mass.
        settled = length == 1.0 and largest < equations.largest_last_change
        for edge in range(len(flows)):
            at_start = work.from_gains[edge] * changes[at(equations.edge_from[edge])]
            at_end = work.to_gains[edge] * changes[at(equations.edge_to[edge])]
            work.shifts[edge] = length * (work.shifts[edge] + at_start + at_end)
            flows[edge] += work.shifts[edge]
        for link in range(len(equations.links.losses)):
            # A fixed loss is flat on both sides of zero flow, so a step across it stops there.
            edge = len(equations.cells.friction) + link
            before = flows[edge] - work.shifts[edge]
            leaps = before * flows[edge] < 0 and abs(before) > equations.links.turning_flow / 2
            if equations.links.losses[link] and leaps:
                flows[edge], settled = 0.0, False
    return False


@shared
def copy(source: Floats, target: Floats) -> None:
    """Slice assignment, without the seconds that Numba takes to compile one."""
    for place in range(len(source)):
        target[place] = source[place]
