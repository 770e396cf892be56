"""The flow equations on one mesh, as the tables that the kernels read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.links import LEAST_LOSS, TURNING_FLOW
from linepack._network.mesh import Mesh
from linepack._network.tolerances import fineness
from linepack._physics.gas import Value
from linepack._simulation import sparse

# At this speed the friction of a pipe is some thousandths of a pascal a kilometre.
_CREEP_M_S = 0.005
# Where the mass balance is not linear, it holds well enough after a change no larger than this.
_SMALL_CHANGE_PA = 2e3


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
    density_law: Value
    largest_last_change: float
    cells: Cells
    links: Links
    pattern: sparse.Pattern
    tolerance_pa: float


class Work(NamedTuple):
    """Scratch arrays. An edge's next flow is  shifted + from_gain dp_from + to_gain dp_to."""

    factors: Floats
    # For each node.
    capacities: Floats
    imbalances: Floats
    potentials: Floats
    densities: Floats
    slopes: Floats
    # For each edge.
    shifted: Floats
    from_gains: Floats
    to_gains: Floats
    resistances: Floats
    # For each link, if any burns fuel.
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
        network.unrolled_density_law,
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
        sparse.analyse(mesh),
        tolerance_pa * float(fineness(network.tolerances_pa).min()),
    )


def work_for(equations: Equations) -> Work:
    entries = sparse.entry_count(equations.pattern)
    nodes, edges = len(equations.volumes), len(equations.edge_from)
    sizes = [entries] + 5 * [nodes] + 4 * [edges] + [len(equations.links.fuel_factors)]
    return Work(*map(np.zeros, sizes))
