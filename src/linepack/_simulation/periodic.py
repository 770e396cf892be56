"""The day that ends as it starts, by Newton's method on the map from its start to its end."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._errors import SimulationError
from linepack._jit import kernel
from linepack._network.mesh import Snapshot
from linepack._network.schedule import FLOW, Boundary, Schedule
from linepack._simulation import sparse
from linepack._simulation.equations import Equations, Work
from linepack._simulation.krylov import gmres
from linepack._simulation.laws import linearize
from linepack._simulation.newton import copy
from linepack._simulation.simulator import SEEPAGE, SimulatedDay, Simulator

# Two or three runs are usual, and those share one linearization.
_DAY_LIMIT, _DAYS_A_LINEARIZATION = 25, 3
# Only the slow modes matter to the correction, and hourly steps resolve those.
_LINEAR_STEPS = 24


def periodic_day(
    simulator: Simulator,
    schedule: Schedule,
    guess: Snapshot,
    is_not_worth_settling: Callable[[SimulatedDay], bool] = lambda _: False,
) -> SimulatedDay:
    """A part without a source keeps the gas that the guess has; its entries supply its fuel."""
    mesh, makeups = simulator.mesh, None
    floating = mesh.network.floating_parts(
        simulator.system.boundary(schedule)[1].controls[0] != FLOW
    )
    parts = [mesh.with_inner_nodes(part.nodes) for part in floating]
    guess = replace(guess, carried={})  # What is not periodic starts as the case has it.
    for number in range(_DAY_LIMIT):
        day = simulator.run(schedule, guess, makeups)
        end = day.snapshot(-1)
        if number % _DAYS_A_LINEARIZATION == 0:
            linear = _linearized(simulator, day)
        # Just after a step in a flow, the instants that start a run already move the pressures.
        began = guess.pressures if number else day.pressures[0].copy()
        correction = _still_to_settle(simulator, day, began, parts, *linear)
        pressures = np.maximum(end.pressures + correction, end.pressures / 2)
        errors = np.abs(np.array([pressures, end.pressures]) - began)
        if (errors < simulator.accuracy.periodic_pa * simulator.fineness).all():
            return replace(day, periodic=True)
        if is_not_worth_settling(day):
            return day
        guess, makeups = Snapshot(mesh, pressures, end.flows), fuel_at_entries(day)
        del day  # Two at once may not fit in memory.
    raise SimulationError(f"The day does not settle into a periodic one in {_DAY_LIMIT} runs.")


def fuel_at_entries(day: SimulatedDay) -> Floats:
    network = day.mesh.network
    makeups = np.zeros(network.node_count)
    for part in network.floating:
        inside = np.isin(network.links.starts, part.nodes)
        burnt = day.weights @ day.fuels[:, inside].sum(axis=1)
        if draws := day.schedule.all_draws:  # These balance only to the solver's tolerance.
            burnt += day.weights @ network.withdrawals(day.times, draws)[:, part.nodes].sum(axis=1)
        makeups[part.entries] = part.entry_shares * burnt / day.times[-1]
    return makeups


def _still_to_settle(
    simulator: Simulator,
    day: SimulatedDay,
    began: Floats,
    parts: list[Ints],
    factors: Floats,
    capacities: Floats,
) -> Floats:
    """How far the end of this day is from the periodic state, by the linearized equations."""
    equations, count = simulator.equations, simulator.mesh.node_count
    level = day.pressures[-1]

    def gained(change: Floats) -> Floats:
        """The share of a change that only adds gas to floating parts, and so never dies away."""
        lasting = np.zeros(count)
        for nodes in parts:
            capacity = capacities[-1, nodes]
            lasting[nodes] = (
                level[nodes] * (capacity @ change[nodes]) / max(capacity @ level[nodes], 1e-300)
            )
        return lasting

    def left_after_a_day(change: Floats) -> Floats:
        change = change - gained(change)
        _propagate(equations.pattern, factors, capacities, change)
        return change

    drift = level - began
    correction = gmres(lambda x: x - left_after_a_day(x), left_after_a_day(drift), 0.01, 40)
    return np.asarray(correction - gained(drift))


def _linearized(simulator: Simulator, day: SimulatedDay) -> tuple[Floats, Floats]:
    """The factorized matrix and the storage of backward Euler steps along the day."""
    equations, work = simulator.equations, simulator.work
    stops, table = simulator.system.boundary(day.schedule)
    rate = _LINEAR_STEPS / day.times[-1]
    chosen = np.searchsorted(stops, (np.arange(_LINEAR_STEPS) + 0.5) / rate)
    chosen[-1] = len(stops) - 1
    # A check valve that opens at all within a step lets a disturbance die away in it.
    flowing = np.abs(day.link_flows) > SEEPAGE * day.mesh.network.typical_flow
    firsts = np.searchsorted(day.times, np.arange(_LINEAR_STEPS) / rate)
    opens = np.logical_or.reduceat(flowing, firsts, axis=0)
    table = Boundary(*(each[chosen] for each in table))
    table = table._replace(check_valves=table.check_valves * ~opens * (1 - SEEPAGE))
    rows = day.rows_at(stops[chosen])
    pressures, flows = day.pressures[rows], day.flows[rows]
    factors, capacities = np.empty((len(rows), len(work.factors))), np.empty(pressures.shape)
    given, stored = (
        Boundary(*(each[0].copy() for each in table)),
        simulator.stored(pressures, flows),
    )
    _factorize(equations, table, rate, stored, pressures, flows, given, work, factors, capacities)
    return factors, capacities


@kernel
def _factorize(
    equations: Equations,
    table: Boundary,
    rate: float,
    stored: Floats,
    pressures: Floats,
    flows: Floats,
    given: Boundary,
    work: Work,
    factors: Floats,
    capacities: Floats,
) -> None:
    for step in range(len(factors)):
        for part in range(len(table)):
            copy(table[part][step], given[part])
        linearize(equations, given, rate, stored[step], pressures[step], flows[step], work)
        gains = work.from_gains, work.to_gains
        sparse.factorize(equations.pattern, work.capacities, *gains, factors[step])
        for node in range(len(work.slopes)):
            capacities[step, node] = rate * equations.volumes[node] * work.slopes[node]


@kernel
def _propagate(
    pattern: sparse.Pattern, factors: Floats, capacities: Floats, change: Floats
) -> None:
    """Carry a small change of the pressures through a day of backward Euler steps, in place."""
    for number in range(len(factors)):
        before = (number or len(factors)) - 1
        for node in range(len(change)):
            change[node] *= capacities[before, node]
        sparse.solve(pattern, factors[number], change)
