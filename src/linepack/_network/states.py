"""Between states, which go by name, and snapshots, which go by number."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError
from linepack._model.elements import Element
from linepack._model.state import State
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.network import Network


def state_of(snapshot: Snapshot, ratios: Floats, time_s: float) -> State:
    mesh, network = snapshot.mesh, snapshot.mesh.network
    pressures, flows = snapshot.pressures, snapshot.flows.tolist()
    starts, ends = pressures[mesh.cell_from].tolist(), pressures[mesh.cell_to].tolist()
    places = zip(mesh.first_cells.tolist(), mesh.cell_counts.tolist(), strict=True)
    cells = {
        pipe.name: slice(first, first + count)
        for pipe, (first, count) in zip(network.case.pipes, places, strict=False)
    }
    stations, valves = (
        {
            each.name: float(ratio)
            for each, ratio in zip(bank.elements, bank.spread(ratios, 1.0), strict=True)
        }
        for bank in (network.links.stations, network.links.control_valves)
    )
    return State(
        time_s=time_s,
        junction_pressures_pa={name: float(pressures[n]) for name, n in network.node_of.items()},
        pipe_pressures_pa={name: (starts[each.start], *ends[each]) for name, each in cells.items()},
        pipe_flows_kg_s={name: tuple(flows[each]) for name, each in cells.items()},
        compressor_ratios=stations,
        control_valve_ratios=valves,
    )


def snapshot_of(state: State, network: Network) -> Snapshot:
    """The state on the mesh that it was taken from."""
    case = network.case
    _require_same(state.junction_pressures_pa, case.junctions, "junction")
    _require_same(state.pipe_pressures_pa, case.pipes, "pipe")
    flows = [state.pipe_flows_kg_s[pipe.name] for pipe in case.pipes]
    flows += [(0.0,)] * (network.conduits.count - len(flows))
    pressures = [state.junction_pressures_pa[name] for name in network.node_names]
    for pipe in case.pipes:
        pressures += state.pipe_pressures_pa[pipe.name][1:-1]
    mesh = Mesh(network, np.array([len(each) for each in flows], dtype=np.int64))
    return Snapshot(
        mesh, np.array(pressures), np.concatenate([*flows, np.zeros(network.links.count)])
    )


def ratios_of(state: State, snapshot: Snapshot) -> Floats:
    """Each link's ratio. That of an element which was not at work follows from its pressures."""
    links, pressures = snapshot.mesh.network.links, snapshot.pressures
    ratios, reached = np.ones(links.count), pressures[links.ends] / pressures[links.starts]
    named = {**state.compressor_ratios, **state.control_valve_ratios}
    for element, link, _ in (*links.stations.working(), *links.control_valves.working()):
        given = named.get(element.name, 0.0)
        ratios[link] = given if abs(given / reached[link] - 1) < 1e-3 else reached[link]
    return ratios


def _require_same(names: Collection[str], elements: Sequence[Element], kind: str) -> None:
    wanted = {element.name for element in elements}
    for odd, words in ((wanted - set(names), "has no"), (set(names) - wanted, "has an unknown")):
        if odd:
            more = f", and {len(odd) - 1} more like it" if len(odd) > 1 else ""
            raise InputError(
                f"The start state {words} {kind} {min(odd)!r}{more}. "
                "Give a state of the same network."
            )
