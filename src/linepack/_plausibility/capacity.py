"""Pipes that cannot carry the mean demand, whatever the stations do.

Each pipe gets the steady flow that its pressure limits allow at most, and the smallest cut between
supply and demand is found. This is generous, so passing it proves nothing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from linepack._formats.approximations import friction_factor, sound_speed
from linepack._model.case import Case, arcs
from linepack._model.elements import Junction, Pipe
from linepack._model.profile import Profile, Varying, corner_times, least, peak, sample
from linepack._network.series import time_mean

# For what the estimate leaves out: slopes, and gas that is denser than it assumes.
_ALLOWANCE = 1.2
_HIGHEST_PRESSURE_PA = 300e5
# The search takes whole numbers, so the demand is counted in this many parts.
_PARTS = 10**6


@dataclass(frozen=True)
class Bottleneck:
    pipes: list[Pipe]
    capacity_kg_s: float
    needed_kg_s: float


def _mean(quantity: Varying, horizon_s: float) -> float:
    if not isinstance(quantity, Profile):
        return quantity
    times = corner_times([quantity], horizon_s)
    return float(time_mean(times, sample(quantity, times)))


def bottleneck(case: Case) -> Bottleneck | None:
    node = {junction.name: index for index, junction in enumerate(case.junctions)}
    supply, demand = len(node), len(node) + 1
    drawn = np.zeros(len(node))
    for delivery in case.deliveries:
        drawn[node[delivery.junction]] += _mean(delivery.withdrawal_kg_s, case.horizon_s)
    for receipt in case.receipts:
        drawn[node[receipt.junction]] -= _mean(receipt.injection_kg_s, case.horizon_s)
    for store in case.storages:
        # One with a price gives what it is asked for, so it counts for the most that it can.
        most_kg = store._reach(store.inventory_kg, case.horizon_s)[1]
        given_kg = (store.net_withdrawal_kg or 0.0) if store.price_per_kg is None else most_kg
        drawn[node[store.junction]] -= given_kg / case.horizon_s
    total = float(drawn[drawn > 0].sum())
    if not 0 < total < math.inf:
        return None

    capacities = _pipe_capacities(case)
    edges = [(supply, node[source.junction], total) for source in case.sources]
    edges += [
        (supply, i, -q) if q < 0 else (i, demand, q) for i, q in enumerate(drawn.tolist()) if q
    ]
    for arc in arcs(case):
        start, end = node[arc.from_junction], node[arc.to_junction]
        forward, back = capacities[arc.name] if isinstance(arc, Pipe) else (total, total)
        edges += [(start, end, forward * _ALLOWANCE), (end, start, back * _ALLOWANCE)]
    starts, ends, sizes = zip(*edges, strict=True)
    parts = np.ceil(np.minimum(sizes, 2 * total) / total * _PARTS)
    places = np.array([starts, ends], dtype=np.int32)  # SciPy below 1.15 takes no wider ones.
    graph = csr_array((parts, tuple(places)), shape=(demand + 1, demand + 1))
    graph.data = np.minimum(graph.data, 2 * _PARTS)
    graph = graph.astype(np.int32)
    result = maximum_flow(graph, supply, demand)
    reached = set(breadth_first_order((graph - result.flow) > 0, supply)[0].tolist())

    cut = [
        (pipe, capacities[pipe.name][0 if node[pipe.from_junction] in reached else 1])
        for pipe in case.pipes
        if (node[pipe.from_junction] in reached) != (node[pipe.to_junction] in reached)
    ]
    capacity = sum(size for _, size in cut)
    needed = sum(q for i, q in enumerate(drawn.tolist()) if i not in reached)
    # Where all flows are given and supply falls short, the pipes are not to blame.
    spare = -sum(q for i, q in enumerate(drawn.tolist()) if i in reached)
    needed = needed if case.sources else min(needed, spare)
    if not cut or needed <= capacity * _ALLOWANCE:
        return None
    return Bottleneck([pipe for pipe, _ in cut], capacity, needed)


def _pipe_capacities(case: Case) -> dict[str, tuple[float, float]]:
    """The most that each pipe carries forwards and backwards."""
    junctions = {junction.name: junction for junction in case.junctions}
    held = {source.junction: peak(source.pressure_pa) for source in case.sources}
    is_passive = held and not case.compressors and not case.receipts
    ceiling, speed = max(held.values()) if is_passive else _HIGHEST_PRESSURE_PA, sound_speed(case)

    def carried(pipe: Pipe, start: Junction, end: Junction) -> float:
        limits = peak(pipe.pressure_max_pa), peak(start.pressure_max_pa), ceiling
        high = held.get(start.name, min(limits))
        low = min(max(least(pipe.pressure_min_pa), least(end.pressure_min_pa)), high)
        area = math.pi / 4 * pipe.diameter_m * pipe.diameter_m  # A power would raise on overflow.
        slenderness = friction_factor(pipe) * pipe.length_m / pipe.diameter_m
        flow = area / speed * math.sqrt((high - low) * (high + low) / max(slenderness, 1e-30))
        return math.inf if math.isnan(flow) else flow

    capacities = {}
    for pipe in case.pipes:
        start, end = junctions[pipe.from_junction], junctions[pipe.to_junction]
        capacities[pipe.name] = carried(pipe, start, end), carried(pipe, end, start)
    return capacities
