"""Pipes cut into cells: pressures live at nodes and one flow in each cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.network import Network
from linepack._physics.pipe import cross_section, friction_coefficient


class Mesh:
    """The junctions' nodes come first, then the inner nodes pipe by pipe.

    Edges are the cells, pipe by pipe, and then the links. A node stores the gas of half of each
    cell that touches it. This is second order in the cell length, and exact for steady flow.
    """

    def __init__(self, network: Network, cell_counts: Ints) -> None:
        self.network, self.cell_counts = network, cell_counts
        pipes = np.arange(len(cell_counts))
        self.pipe_of_cell = pipe = np.repeat(pipes, cell_counts)
        self.first_cells = np.cumsum(cell_counts) - cell_counts
        self.cell_count = len(pipe)
        self.node_count = network.node_count + self.cell_count - len(pipes)
        self._rank_in_pipe = rank = np.arange(self.cell_count) - self.first_cells[pipe]

        next_inner = network.node_count + np.arange(self.cell_count) - pipe
        self.cell_from = np.where(rank == 0, network.pipe_from[pipe], next_inner - 1)
        self.cell_to = np.where(rank == cell_counts[pipe] - 1, network.pipe_to[pipe], next_inner)
        self.edge_from = np.concatenate((self.cell_from, network.link_from))
        self.edge_to = np.concatenate((self.cell_to, network.link_to))
        self.pipe_of_inner_node = pipe[rank > 0]
        self.rank_of_inner_node = rank[rank > 0]

        lengths, diameters = (network.lengths / cell_counts)[pipe], network.diameters[pipe]
        self.areas = cross_section(diameters)
        self.cell_volumes = self.areas * lengths
        self.friction = friction_coefficient(lengths, diameters, network.friction_factors[pipe])
        self.volumes = np.zeros(self.node_count)
        for ends in (self.cell_from, self.cell_to):
            np.add.at(self.volumes, ends, self.cell_volumes / 2)

    def creep_flows(self, speed_m_s: float) -> Floats:
        """The flow in each cell of gas that moves at the given speed."""
        return np.asarray(self.network.typical_density * self.areas * speed_m_s)

    def locate(self, other: Mesh) -> tuple[Ints, Floats]:
        """For each inner node of another mesh, the cell of this one, and how far along it."""
        pipe = other.pipe_of_inner_node
        position = other.rank_of_inner_node * self.cell_counts[pipe] / other.cell_counts[pipe]
        whole = position.astype(np.int64)
        return self.first_cells[pipe] + whole, position - whole

    def nearest_nodes(self, other: Mesh) -> Ints:
        """For each node of another mesh, the nearest of this one."""
        cell, along = self.locate(other)
        inner = np.where(along < 0.5, self.cell_from[cell], self.cell_to[cell])
        return np.concatenate((np.arange(self.network.node_count), inner))

    def containing_edges(self, other: Mesh) -> Ints:
        """For each edge of another mesh, the edge of this one that holds its middle."""
        pipe = other.pipe_of_cell
        middle = (other._rank_in_pipe + 0.5) * self.cell_counts[pipe] / other.cell_counts[pipe]
        links = self.cell_count + np.arange(self.network.link_count)
        return np.concatenate((self.first_cells[pipe] + middle.astype(np.int64), links))


def cells_of_length(network: Network, length_m: float | Floats) -> Ints:
    """The fewest cells for each pipe that are no longer than the given length."""
    return np.maximum(np.ceil(network.lengths / length_m - 1e-9), 1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The pressure at every node of a mesh and the flow in every edge, at one time."""

    mesh: Mesh
    pressures: Floats
    flows: Floats

    def on(self, mesh: Mesh) -> Snapshot:
        """The same on another mesh, with p² linear along each cell as in steady flow."""
        cell, along = self.mesh.locate(mesh)
        start, end = (
            self.pressures[ends[cell]] for ends in (self.mesh.cell_from, self.mesh.cell_to)
        )
        inner = np.sqrt((1 - along) * start**2 + along * end**2)
        pressures = np.concatenate((self.pressures[: mesh.network.node_count], inner))
        return Snapshot(mesh, pressures, self.flows[self.mesh.containing_edges(mesh)])
