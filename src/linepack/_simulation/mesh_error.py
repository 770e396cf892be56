"""The errors of pressure that the cells of a mesh cause."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, kernel
from linepack._network.tolerances import fineness
from linepack._network.trajectory import Trajectory
from linepack._physics.gas import thermodynamic_state
from linepack._physics.pipe import AS_IF_SMOOTH, nikuradse


def mesh_errors(day: Trajectory) -> Floats:
    """An estimate for each pipe of the pressure error, in pascals, that its cells cause.

    A cell stores its gas at its two ends. That misplaces a sixth of the difference between their
    packing rates, and the gas of a twelfth of the pressure drop squared over the pressure.
    Where the tolerance is finer than usual, an error counts for as much more.
    """
    mesh = day.mesh
    if not mesh.cell_count:
        return np.zeros(0)
    pressures = day.pressures[::2]
    means = pressures.mean(axis=0)[mesh.cell_from]
    _, densities, slopes = thermodynamic_state(mesh.network.density_law, means)
    resistances = 2 * mesh.friction / densities
    rough = mesh.colebrook_roughnesses > 0
    resistances[rough] *= nikuradse(np.maximum(mesh.colebrook_roughnesses[rough], AS_IF_SMOOTH))
    steps = np.diff(day.times[::2])[:, None]
    lags, spreads = resistances * mesh.cell_volumes * slopes / 6, np.empty((3, mesh.cell_count))
    by_pipe, cells = (
        np.zeros(len(mesh.cell_counts)),
        (mesh.cell_from, mesh.cell_to, mesh.cell_counts),
    )
    _scan(day.times, day.pressures, day.flows, *cells, lags, by_pipe, *spreads)
    unstored = (mesh.lengths > 0) * (spreads[2] - spreads[1]) / (12 * means)
    if mesh.network.case.inertia and len(steps) > 1:
        # Each cell that a wave crosses blurs it by a twelfth of its curvature across that cell.
        rates = np.diff(pressures[:, mesh.cell_from], axis=0) / steps
        curvatures = np.abs(np.diff(rates, axis=0)) * 2 / (steps[1:] + steps[:-1])
        by_pipe += np.add.reduceat(
            curvatures.max(axis=0) * mesh.lengths**2 * slopes / 12, mesh.first_cells
        )
    by_pipe += np.maximum.reduceat(unstored, mesh.first_cells)
    return np.asarray(by_pipe / fineness(mesh.network.tolerances_pa)[mesh.network.node_count :])


@kernel
def _scan(
    times: Floats,
    pressures: Floats,
    flows: Floats,
    cell_from: Ints,
    cell_to: Ints,
    cell_counts: Ints,
    lags: Floats,
    misplaced: Floats,
    drops: Floats,
    least: Floats,
    most: Floats,
) -> None:
    """Over the ends of the steps: each pipe's worst misplaced gas, and each cell's squared drop."""
    for cell in range(len(drops)):
        drops[cell] = pressures[0, cell_from[cell]] - pressures[0, cell_to[cell]]
        least[cell] = most[cell] = drops[cell] ** 2
    for row in range(2, len(times), 2):
        now, flow, rate = pressures[row], flows[row], 1 / (times[row] - times[row - 2])
        first = 0
        for pipe in range(len(cell_counts)):
            total = 0.0
            for rank in range(cell_counts[pipe]):
                n = at(first + rank)
                drop = now[at(cell_from[n])] - now[at(cell_to[n])]
                total += abs(flow[n]) * lags[n] * (drop - drops[n])
                least[n], most[n], drops[n] = min(least[n], drop**2), max(most[n], drop**2), drop
            first += cell_counts[pipe]
            misplaced[pipe] = max(misplaced[pipe], abs(total) * rate)
