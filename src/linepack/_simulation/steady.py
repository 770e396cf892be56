"""The steady state under what is given at one time."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import PRESSURE, SIDES
from linepack._network.mesh import Snapshot
from linepack._network.schedule import FLOW, Boundary, Schedule
from linepack._network.series import time_mean
from linepack._simulation.equations import Equations
from linepack._simulation.simulator import SEEPAGE, Simulator
from linepack._simulation.stepping import INSTANT_S

# Pressures scale nearly together, so a few corrections of the level centre them.
_CENTRING_ROUNDS = 4
# No station makes a pressure this many times the highest of a case.
_ABSURD = 100.0


def steady_state(simulator: Simulator, schedule: Schedule, *, of_mean: bool = False) -> Snapshot:
    """For the boundary of time 0, or for its mean over the horizon.

    A part without a given pressure has no steady state of its own. Its pipes pack evenly with what
    it gains or loses, and its level is put midway between its limits.
    """
    mesh, network = simulator.mesh, simulator.mesh.network
    stops, table = simulator.system.boundary(schedule)
    given = Boundary(*(time_mean(stops, each) if of_mean else each[0] for each in table))
    floating = network.floating_parts((given.positions > 0) & (given.controls != FLOW))
    parts = [mesh.with_inner_nodes(part.nodes) for part in floating]
    if floating:
        given = given._replace(withdrawals=_packing_evenly(simulator, given, parts))
    held = np.append(network.held, np.array([part.anchor for part in floating], dtype=np.int64))
    equations = simulator.equations._replace(held=held)

    lowest, highest = (
        simulator.system.limits.bounds(PRESSURE, s, stops[:1], mesh)[0] for s in SIDES
    )
    flows = np.append(mesh.creep_flows(1.0), np.zeros(network.links.count))
    state = Snapshot(mesh, np.full(mesh.node_count, network.typical_pressure), flows)
    levels = np.array([min(highest[part.anchor], network.typical_pressure) for part in floating])
    for _ in range(_CENTRING_ROUNDS if floating else 1):
        pinned = given._replace(held_pressures=np.append(given.held_pressures, levels))
        state = _settled(simulator, equations, pinned, state)
        levels *= [_centring(state.pressures[each], lowest[each], highest[each]) for each in parts]
    return state


def _packing_evenly(simulator: Simulator, given: Boundary, parts: list[Ints]) -> Floats:
    mesh, links = simulator.mesh, simulator.mesh.network.links
    withdrawals = np.zeros(mesh.node_count)
    withdrawals[: len(given.withdrawals)] = given.withdrawals
    leaving, fixed = withdrawals.copy(), np.where(given.controls == FLOW, given.settings, 0.0)
    np.add.at(leaving, links.starts, fixed)
    np.subtract.at(leaving, links.ends, fixed)
    for nodes in parts:
        if volume := mesh.volumes[nodes].sum():
            withdrawals[nodes] -= leaving[nodes].sum() * mesh.volumes[nodes] / volume
    return withdrawals


def _centring(pressures: Floats, lowest: Floats, highest: Floats) -> float:
    """The factor that leaves the pressures as far above their lower limits as below their upper."""
    least, most = (lowest / pressures).max(), (highest / pressures).min()
    if np.isinf(most):
        return max(1.0, 1.2 * float(least))
    return float(np.clip((max(least, 0.6 * most) + most) / 2, 0.8, 2.0))


def _settled(
    simulator: Simulator, equations: Equations, given: Boundary, state: Snapshot
) -> Snapshot:
    """Let the network settle through ever longer steps; where it can, it gets there in one."""
    duration_s, network = 600.0, simulator.mesh.network
    given = given._replace(check_valves=np.minimum(given.check_valves, 1 - SEEPAGE))
    for _ in range(60):
        if steady := simulator.relax(equations, given, state, np.inf):
            # Gas that can only leave through a check valve would build up a pressure without end.
            if steady.pressures.max() < _ABSURD * network.highest_pressure:
                return steady
            break
        later = simulator.relax(equations, given, state, duration_s)
        state, duration_s = (later, duration_s * 4) if later else (state, duration_s / 8)
        if duration_s < INSTANT_S:
            break
    raise simulator.failure(state.pressures, "before any steady state is reached")
