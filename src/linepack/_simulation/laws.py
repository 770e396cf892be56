"""The laws of the nodes and edges in one implicit stage, linearized for Newton's method.

    node    rate × (V ρ(p) − stored) + outflow + withdrawal = 0
    edge    its law(p_from, p_to, q) = 0

Each edge's law gives its flow's change from its two pressures', which leaves one unknown a node.
The loops are short and many, so that the compiler can vectorize those that need no look-up.
"""

from __future__ import annotations

from linepack._arrays import Floats
from linepack._jit import at, inlined
from linepack._network.schedule import FLOW, RATIO, Boundary
from linepack._physics.gas import thermodynamic_state
from linepack._physics.link import IDLE_RISE, direction, ideal_power, orifice_loss
from linepack._physics.pipe import colebrook_drag, inertia, signed_square, weight
from linepack._simulation.equations import Equations, Links, Work

# A diagonal so large that the pressure of a held node does not move.
_HELD_DIAGONAL = 1e30

# A ratio may pass through idle in a fraction of a second, so a bypass has to open that much sooner.
_BYPASS_GAIN = 1e3


@inlined
def linearize(
    equations: Equations,
    given: Boundary,
    rate: float,
    stored: Floats,
    pressures: Floats,
    flows: Floats,
    work: Work,
) -> bool:
    """Fill in the Newton system but for its edges' flows, and say whether every edge's law holds.

    `stored` has each node's gas and then, with inertia, each cell's flow.
    """
    volumes, law = equations.volumes, equations.density_law
    for node in range(len(volumes)):
        gas = thermodynamic_state(law, pressures[node])
        work.potentials[node], work.densities[node], work.slopes[node] = gas
    for node in range(len(volumes)):
        work.capacities[node] = rate * volumes[node] * work.slopes[node]
        work.imbalances[node] = rate * (stored[node] - volumes[node] * work.densities[node])
    for node in range(len(given.withdrawals)):
        work.imbalances[node] -= given.withdrawals[node]
    for node in equations.held:
        work.capacities[node] = _HELD_DIAGONAL
    cells_hold = _linearize_cells(equations, rate, stored, flows, work)
    link_error = _linearize_links(equations, given, pressures, flows, work)
    return cells_hold and link_error < equations.tolerance_pa


@inlined
def _linearize_cells(
    equations: Equations, rate: float, stored: Floats, flows: Floats, work: Work
) -> bool:
    """First each law's excess and its slopes, which are then divided by its slope in the flow."""
    friction, creep, roughnesses, reynolds_per_flow, rises, lengths_per_area = equations.cells
    excesses, by_start, by_end = work.shifted, work.from_gains, work.to_gains
    resistances, densities, slopes = work.resistances, work.densities, work.slopes
    for cell in range(len(friction)):
        drag, slope, _ = signed_square(flows[cell], creep[cell])
        excesses[cell], resistances[cell] = -friction[cell] * drag, friction[cell] * slope
    for cell in range(len(roughnesses)):
        if roughnesses[cell]:
            wall = roughnesses[cell], reynolds_per_flow[cell]
            drag, slope, _ = colebrook_drag(flows[cell], creep[cell], *wall)
            excesses[cell], resistances[cell] = -friction[cell] * drag, friction[cell] * slope
    for cell in range(len(friction)):
        start, end = at(equations.edge_from[cell]), at(equations.edge_to[cell])
        excesses[cell] += work.potentials[start] - work.potentials[end]
        by_start[cell], by_end[cell] = densities[start], -densities[end]
    for cell in range(len(rises)):
        start, end = at(equations.edge_from[cell]), at(equations.edge_to[cell])
        here, there = weight(rises[cell], densities[start]), weight(rises[cell], densities[end])
        excesses[cell] -= here[0] + there[0]
        by_start[cell] -= here[1] * slopes[start]
        by_end[cell] -= there[1] * slopes[end]
    for cell in range(len(lengths_per_area)):
        start, end = at(equations.edge_from[cell]), at(equations.edge_to[cell])
        acceleration = rate * (flows[cell] - stored[len(densities) + cell])
        here = inertia(lengths_per_area[cell], densities[start], acceleration)
        there = inertia(lengths_per_area[cell], densities[end], acceleration)
        excesses[cell] -= here[0] + there[0]
        by_start[cell] -= here[1] * slopes[start]
        by_end[cell] -= there[1] * slopes[end]
        resistances[cell] += rate * (here[2] + there[2])
    holding = 0
    for cell in range(len(friction)):
        holding += abs(excesses[cell]) < equations.tolerance_pa * abs(by_start[cell])
        conductance = 1.0 / resistances[cell]
        work.shifted[cell] = flows[cell] + conductance * excesses[cell]
        work.from_gains[cell] = conductance * by_start[cell]
        work.to_gains[cell] = conductance * by_end[cell]
    return holding == len(friction)


@inlined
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

        work.shifted[edge] = flow - excess / by_flow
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
