"""The errors of pressure that the cells of a mesh cause."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linepack._arrays import Floats
from linepack._network.series import interpolate_rows
from linepack._network.tolerances import fineness
from linepack._physics.gas import thermodynamic_state
from linepack._physics.pipe import AS_IF_SMOOTH, nikuradse
from linepack._simulation.simulator import SimulatedDay

# The error of a pipe that verification allows for.
ALLOWED_PA = 400.0


def with_error_estimates(day: SimulatedDay, coarser: SimulatedDay) -> SimulatedDay:
    """What refinement could not remove, place by place and time by time.

    A run on half as many cells differs by three times the error, or at a shock by about once.
    """
    mesh, rough = day.mesh, coarser.mesh
    cell, along = mesh.locate(rough)
    starts, ends = (day.pressures[:, nodes[cell]] for nodes in (mesh.cell_from, mesh.cell_to))
    inner = np.sqrt((1 - along) * starts**2 + along * ends**2)
    ours = np.hstack((day.pressures[:, : mesh.network.node_count], inner))
    differences = np.abs(ours - interpolate_rows(coarser.times, coarser.pressures, day.times))
    allowed = ALLOWED_PA * fineness(mesh.network.tolerances_pa)[rough.places]
    estimates = np.maximum(differences - allowed, 0)[:, rough.nearest_nodes(mesh)]
    return replace(day, error_estimates_pa=estimates)


def mesh_errors(day: SimulatedDay) -> Floats:
    """An estimate for each pipe of the pressure error, in pascals, that its cells cause.

    A cell stores its gas at its two ends. That misplaces a sixth of the difference between their
    packing rates, and the gas of a twelfth of the pressure drop squared over the pressure.
    Where the tolerance is finer than usual, an error counts for as much more.
    """
    mesh = day.mesh
    if not mesh.cell_count:
        return np.zeros(0)
    pressures, flows = day.pressures[::2], day.flows[2::2, : mesh.cell_count]
    drops = pressures[:, mesh.cell_from] - pressures[:, mesh.cell_to]
    means = pressures.mean(axis=0)[mesh.cell_from]
    _, densities, slopes = thermodynamic_state(mesh.network.density_law, means)
    resistances = 2 * mesh.friction / densities
    rough = mesh.colebrook_roughnesses > 0
    resistances[rough] *= nikuradse(np.maximum(mesh.colebrook_roughnesses[rough], AS_IF_SMOOTH))
    steps = np.diff(day.times[::2])[:, None]
    lags = np.abs(flows) * resistances * mesh.cell_volumes * slopes
    misplaced = lags * np.diff(drops, axis=0) / steps / 6
    unstored = (mesh.lengths > 0) * np.ptp(drops * drops, axis=0) / (12 * means)
    by_pipe = np.abs(np.add.reduceat(misplaced, mesh.first_cells, axis=1)).max(axis=0)
    if mesh.network.case.inertia and len(steps) > 1:
        # Each cell that a wave crosses blurs it by a twelfth of its curvature across that cell.
        rates = np.diff(pressures[:, mesh.cell_from], axis=0) / steps
        curvatures = np.abs(np.diff(rates, axis=0)) * 2 / (steps[1:] + steps[:-1])
        by_pipe += np.add.reduceat(
            curvatures.max(axis=0) * mesh.lengths**2 * slopes / 12, mesh.first_cells
        )
    by_pipe += np.maximum.reduceat(unstored, mesh.first_cells)
    return np.asarray(by_pipe / fineness(mesh.network.tolerances_pa)[mesh.network.node_count :])
