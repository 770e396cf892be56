"""Adaptive time stepping by TR-BDF2: second order, L-stable, and conserving mass exactly.

A step is a trapezoid stage to γh and a BDF2 stage to h (Hosea and Shampine, Appl. Numer. Math. 20,
1996). Both are recorded. Steps end on every corner of the boundary data.
"""

from __future__ import annotations

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats
from linepack._jit import inlined, kernel, shared
from linepack._network.schedule import Boundary
from linepack._simulation import sparse
from linepack._simulation.equations import Equations, Work
from linepack._simulation.newton import balance, copy

GAMMA = 2 - sqrt(2)
# The step's quadrature weighs its start and its stage by OUTER, and its end by DIAGONAL.
DIAGONAL, OUTER = GAMMA / 2, sqrt(2) / 4
# The same weights less those of the embedded third-order method.
_ERROR_WEIGHTS = ((4 * OUTER - 1) / 3, -1 / 3, 2 * DIAGONAL / 3)
# A stage may lie this many tolerances off the straight line through the ends of its step, so that
# no peak can hide between the records.
_SAG_ALLOWANCE = 6.0
# Past the first number, a shorter step is the quicker way. The second is for when there is none.
_NEWTON_ITERATIONS, PATIENT_ITERATIONS = np.int64(25), np.int64(60)  # Literals compile apart.
# Too short for any gas to move along a pipe.
INSTANT_S = 1e-3
# Each leaves about a hundredth of the flow that a jump draws.
_INSTANTS = 5
# Enough for a bypass that opens on a short pipe at a high pressure. Below it, none will help.
_SHORTEST_STEP_S = 1e-7

FINISHED, FULL, STUCK = range(3)


class Record(NamedTuple):
    """Row 0 is the start. Odd rows are stages, and even rows the ends of steps."""

    times: Floats
    pressures: Floats
    flows: Floats
    injections: Floats


class Carry(NamedTuple):
    """The gas at each node, and with inertia each cell's flow; and their rates of change."""

    masses: Floats
    rates: Floats
    stage_rates: Floats
    end_rates: Floats
    stored: Floats


def quadrature(times: Floats) -> Floats:
    """The weights of a record's times by which the method itself integrates."""
    steps, weights = np.diff(times[::2]), np.zeros(len(times))
    weights[:-1:2] = weights[1::2] = OUTER * steps
    weights[2::2] += DIAGONAL * steps
    return weights


@kernel
def begin(equations: Equations, given: Boundary, record: Record, carry: Carry, work: Work) -> bool:
    """A few instants let row 0's pressures jump to agree with the settings, and its flows calm."""
    pressures, flows, masses, rate = (
        record.pressures[0],
        record.flows[0],
        carry.masses,
        1 / INSTANT_S,
    )
    for _ in range(_INSTANTS):
        copy(masses, carry.stored)
        if not balance(equations, given, rate, masses, pressures, flows, work, PATIENT_ITERATIONS):
            return False
        for node in range(len(pressures)):
            masses[node] = equations.volumes[node] * work.densities[node]
        copy(flows[: len(masses) - len(pressures)], masses[len(pressures) :])
    _note_rates(equations, given, rate, carry.stored, record, 0, work, carry.rates)
    return True


@kernel
def advance(
    equations: Equations,
    stops: Floats,
    table: Boundary,
    tolerances_pa: Floats,
    record: Record,
    row: int,
    step: float,
    carry: Carry,
    given: Boundary,
    work: Work,
) -> tuple[int, int, float]:
    """Step on from the record's `row`. Returns why it stopped, the last row and the next step."""
    times, pressures, flows, _ = record
    masses, rates, stage_rates, end_rates, stored = carry
    stop = 0
    while times[row] < stops[-1]:
        if row + 2 >= len(times):
            return FULL, row, step
        if step < _SHORTEST_STEP_S:
            return STUCK, row, step
        while stops[stop + 1] <= times[row]:
            stop += 1
        remaining = stops[stop + 1] - times[row]
        pieces = ceil(remaining / step)
        length = remaining / pieces
        times[row + 1] = times[row] + GAMMA * length
        times[row + 2] = stops[stop + 1] if pieces == 1 else times[row] + length

        converged = True
        for new in range(row + 1, row + 3):
            weight, later = (DIAGONAL / 2, rates) if new == row + 1 else (OUTER, stage_rates)
            for node in range(len(masses)):
                stored[node] = masses[node] + weight * length * (rates[node] + later[node])
            along = (times[new] - stops[stop]) / (stops[stop + 1] - stops[stop])
            for part in range(len(table)):
                _blend(table[part], stop, along, given[part])
            _extrapolate(record, new)
            rate = 1 / (DIAGONAL * length)
            converged = balance(
                equations, given, rate, stored, pressures[new], flows[new], work, _NEWTON_ITERATIONS
            )
            if not converged:
                break
            new_rates = stage_rates if new == row + 1 else end_rates
            _note_rates(equations, given, rate, stored, record, new, work, new_rates)
        if not converged:
            step = length / 4
            continue

        growth = _growth(equations, record, row, carry, work, tolerances_pa)
        if growth < 1:
            # After a corner in a flow, pressures move as t^1.5, and the error falls no faster.
            is_at_corner = times[row] == stops[stop]
            step = length * max(0.9 * (growth * growth if is_at_corner else growth), 0.1)
            continue
        for node in range(len(masses)):
            masses[node] = stored[node] + DIAGONAL * length * end_rates[node]
        copy(end_rates, rates)
        row += 2
        step = min(0.95 * growth * length, 4 * step)
    return FINISHED, row, step


@inlined
def _blend(table: Floats, row: int, along: float, out: Floats) -> None:
    for column in range(len(out)):
        out[column] = table[row, column] + along * (table[row + 1, column] - table[row, column])


@inlined
def _extrapolate(record: Record, new: int) -> None:
    """Start Newton's method on the line through the last two records."""
    times, pressures, flows, _ = record
    last, before = new - 1, max(new - 2, 0)
    reach = min((times[new] - times[last]) / (times[last] - times[before]), 3.0) if last else 0.0
    past, now, then = pressures[before], pressures[last], pressures[new]
    for node in range(len(now)):
        then[node] = max(now[node] + reach * (now[node] - past[node]), 0.5 * now[node])
    past, now, then = flows[before], flows[last], flows[new]
    for edge in range(len(now)):
        then[edge] = now[edge] + reach * (now[edge] - past[edge])


@shared
def _note_rates(
    equations: Equations,
    given: Boundary,
    rate: float,
    stored: Floats,
    record: Record,
    row: int,
    work: Work,
    rates: Floats,
) -> None:
    """Each node's net inflow after a stage, and what each source injects to make up its own."""
    node_count = len(equations.volumes)
    for node in range(node_count):
        rates[node] = 0.0
    for cell in range(len(rates) - node_count):
        rates[node_count + cell] = rate * (record.flows[row, cell] - stored[node_count + cell])
    for node in range(len(given.withdrawals)):
        rates[node] = -given.withdrawals[node]
    sparse.add_inflows(equations.pattern.branches, record.flows[row], rates[:node_count])
    for link in range(len(work.fuels)):
        rates[equations.edge_from[len(equations.cells.friction) + link]] -= work.fuels[link]
    for source in range(len(equations.held)):
        node = equations.held[source]
        packing = rate * (equations.volumes[node] * work.densities[node] - stored[node])
        record.injections[row, source] = packing - rates[node]
        rates[node] = packing


@inlined
def _growth(
    equations: Equations, record: Record, row: int, carry: Carry, work: Work, tolerances_pa: Floats
) -> float:
    """By what factor the step just tried could have been longer."""
    errors, pressures = work.imbalances, record.pressures
    start, stage, end = _ERROR_WEIGHTS
    for node in range(len(errors)):
        mixed = start * carry.rates[node] + stage * carry.stage_rates[node]
        errors[node] = (mixed + end * carry.end_rates[node]) / DIAGONAL
    # The stage's own matrix turns mass into pressure, and discounts what dies out within a step.
    sparse.solve(equations.pattern, work.factors, errors)
    error = sag = 1e-11
    first, middle, last = pressures[row], pressures[row + 1], pressures[row + 2]
    for node in range(len(errors)):
        off_chord = abs(middle[node] - (1 - GAMMA) * first[node] - GAMMA * last[node])
        if abs(errors[node]) > error * tolerances_pa[node]:
            error = abs(errors[node]) / tolerances_pa[node]
        if off_chord > sag * tolerances_pa[node]:
            sag = off_chord / tolerances_pa[node]
    return float(min(error ** (-1 / 3), sqrt(_SAG_ALLOWANCE / sag)))
