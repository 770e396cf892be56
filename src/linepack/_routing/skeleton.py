"""The network as the search sees it: what no choice can change is merged or cut away."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.system import GROUPS
from linepack._elements.velocity import MACH_MAX
from linepack._model.case import Case
from linepack._model.elements import Arc, Valve
from linepack._model.modes import ACTIVE, CLOSED, OPEN, Switchable, in_mode, with_elements
from linepack._model.profile import least, peak, sample_all
from linepack._network.floating import floating_parts
from linepack._network.network import Network
from linepack._network.objective import Objective
from linepack._network.trades import Trade
from linepack._network.wiring import Link, Wiring
from linepack._physics import pipe as laws
from linepack._physics.gas import thermodynamic_state
from linepack._routing.choices import Choices
from linepack._routing.situations import Situation
from linepack._routing.states import FLOW_LIMITS

# Flows are in hundredths of the throughput, and the potential Φ in hundredths of its usual value.
PERCENT = 100.0
# No pressure is planned below this share of the usual one, where the equations would not hold.
_LEAST_PRESSURE = 0.005
# As in the planner's own program, friction is linear below this speed.
_CREEP_M_S = 0.3
# Few pipes ever come within this share of their highest speed, and only those get rows for it.
_NEAR_TOP_SPEED = 0.8


class Skeleton:
    """Tables have a row for each situation. A level is the potential Φ = ∫ρ dp, in which a pipe's
    law is linear but for its friction.

    `conduits` are the numbers of those that are left, and `nodes` marks the nodes.
    """

    def __init__(
        self,
        choices: Choices,
        trades: Sequence[Trade],
        aim: Callable[[Network], Objective],
        margin: float,
        margin_pa: float,
        situations_of: Callable[[Network], list[Situation]],
    ) -> None:
        """Limits are tightened by `margin_pa`, and by the share `margin` of themselves."""
        self.choices = choices
        wired, wiring, self.links = _wired(choices)
        self.network = network = Network(wired, wiring, trades)
        inner = enumerate(wiring.inner_junctions, network.first_inner_junction)
        node_of = network.node_of | {name: node for node, name in inner}
        self.objective = aim(network)
        ends = [(each.arc.from_junction, each.arc.to_junction) for each in self.links]
        nodes = [node_of[junction] for pair in ends for junction in pair]
        self.starts, self.ends = np.array(nodes, dtype=np.int64).reshape(-1, 2).T
        self.flow_unit = network.typical_flow / PERCENT
        self._level_unit = self._state(network.typical_pressure)[0] / PERCENT
        self.situations = situations_of(network)
        self.times = np.array([each.time_s for each in self.situations])
        self.store_nodes = network.node_of_junction[network.junctions_of(network.case.storages)]
        self._flexible = np.concatenate([network.held, network.trade_nodes, self.store_nodes])
        self.withdrawals = self._balanced() / self.flow_unit
        self.lowest, self.highest = map(self.level, self._pressure_limits(margin, margin_pa))
        conduits = network.conduits
        self.volumes = np.zeros(network.node_count)
        for nodes_at in (conduits.starts, conduits.ends):
            np.add.at(self.volumes, nodes_at, conduits.areas * conduits.lengths / 2)
        ceilings = self.pressure(self.highest.min(axis=0))
        densities = self._state(np.minimum(ceilings[conduits.starts], ceilings[conduits.ends]))[1]
        self.flow_per_speed = densities * conduits.areas / self.flow_unit
        tables = ([getattr(arc, field) for arc in conduits.arcs] for field in FLOW_LIMITS)
        self.flow_limits = np.array([sample_all(e, self.times) for e in tables]) / self.flow_unit
        self.flows_per_density = self._highest_speeds() * conduits.areas / self.flow_unit
        self.nodes, self.conduits = self._without_trees()
        # Limits that no routing could keep are for the planner to name.
        self.lowest = np.minimum(self.lowest, self.highest)

    def _state(self, pressures: Floats | float) -> tuple[Floats, Floats, Floats]:
        return thermodynamic_state(self.network.density_law, pressures)

    def level(self, pressures: Floats) -> Floats:
        return self._state(pressures)[0] / self._level_unit

    def level_per_pa(self, pressures: Floats) -> Floats:
        return self._state(pressures)[1] / self._level_unit

    def pressure(self, levels: Floats) -> Floats:
        levels = np.maximum(levels, PERCENT * (_LEAST_PRESSURE / 2) ** 2)
        pressures = self.network.typical_pressure * np.sqrt(levels / PERCENT)
        for _ in range(3):  # Newton's method, from the answer for an ideal gas.
            pressures = pressures - (self.level(pressures) - levels) / self.level_per_pa(pressures)
        return np.asarray(pressures)

    def density(self, levels: Floats) -> tuple[Floats, Floats]:
        """And its slope in the level."""
        _, density, slope = self._state(self.pressure(levels))
        return density, slope / density * self._level_unit

    def friction(self, conduits: Ints, flows: Floats) -> tuple[Floats, Floats]:
        """The fall in level, and its slope in the flow."""
        table, unit = self.network.conduits, self.flow_unit
        creep = _CREEP_M_S * self.flow_per_speed[conduits] * unit
        drag, slope, _ = laws.signed_square(flows * unit, creep)
        if (rough := table.colebrook_roughnesses[conduits]).any():
            wall = np.where(rough > 0, rough, 1e-3), table.reynolds_per_flow[conduits]
            by_wall = laws.colebrook_drag(flows * unit, creep, *wall)
            drag, slope = (
                np.where(rough > 0, by_wall[0], drag),
                np.where(rough > 0, by_wall[1], slope),
            )
        factors = table.friction[conduits] / self._level_unit
        return factors * drag, factors * slope * unit

    def weight(self, conduits: Ints, levels: Floats) -> tuple[Floats, Floats]:
        """The half that comes from the gas at one end, and its slope in the level there."""
        density, slope = self.density(levels)
        value, first, _ = laws.weight(self.network.conduits.rises[conduits], density)
        return value / self._level_unit, first * slope / self._level_unit

    def is_fast(self, levels: Floats, flows: Floats) -> Bools:
        table, numbers = self.network.conduits, self.conduits
        thinnest = np.minimum(levels[:, table.starts[numbers]], levels[:, table.ends[numbers]])
        most = self.flows_per_density[:, numbers] * self.density(thinnest)[0]
        return np.asarray(np.abs(flows) > _NEAR_TOP_SPEED * most)

    def _highest_speeds(self) -> Floats:
        network, pipes = self.network, self.network.case.pipes
        speeds = np.full((len(self.times), network.conduits.count), np.inf)
        given = sample_all([each.velocity_max_m_s for each in pipes], self.times)
        sound_m_s = self._state(network.typical_pressure)[2] ** -0.5
        speeds[:, : len(pipes)] = np.minimum(given, MACH_MAX * sound_m_s)
        return speeds

    def _balanced(self) -> Floats:
        """Where nothing else can, the entries make up what a part lacks on average."""
        table, conduits = np.array([s.withdrawals for s in self.situations]), self.network.conduits
        pair = self.situations[:2] if self.situations[0].draws_on else self.situations[:1]
        mean = np.average(table[: len(pair)], axis=0, weights=[each.weight for each in pair])
        starts, ends = np.append(conduits.starts, self.starts), np.append(conduits.ends, self.ends)
        joined = zip(starts.tolist(), ends.tolist(), strict=True)
        for part in floating_parts(
            joined, np.append(self.network.held, self.network.trade_nodes), -mean
        ):
            table[:, part.entries] -= mean[part.nodes].sum() * part.entry_shares
        return table

    def _pressure_limits(self, margin: float, margin_pa: float) -> tuple[Floats, Floats]:
        network, case = self.network, self.network.case
        shape = len(self.times), network.node_count
        lowest = np.full(shape, _LEAST_PRESSURE * network.typical_pressure)
        highest = np.full(shape, network.highest_pressure)
        for elements, nodes in (
            (case.junctions, network.node_of_junction[: len(case.junctions)]),
            (case.pipes, network.conduits.starts[: len(case.pipes)]),
            (case.pipes, network.conduits.ends[: len(case.pipes)]),
        ):
            np.maximum.at(
                lowest.T, nodes, sample_all([e.pressure_min_pa for e in elements], self.times).T
            )
            np.minimum.at(
                highest.T, nodes, sample_all([e.pressure_max_pa for e in elements], self.times).T
            )
        room = np.maximum(highest - lowest, 0) / 4
        lowest = lowest + np.minimum(margin * lowest + margin_pa, room)
        highest = highest - np.minimum(margin * highest + margin_pa, room)
        lowest[:, network.held] = highest[:, network.held] = network.held_pressures(self.times)
        return lowest, highest

    def _without_trees(self) -> tuple[Bools, Ints]:
        """A dead end's flow is known, so its limits can be carried to the node that feeds it."""
        network = self.network
        table, count = network.conduits, network.node_count
        left, is_kept = np.arange(table.count), np.ones(count, dtype=bool)
        is_needed = np.isin(
            np.arange(count), np.concatenate([self.starts, self.ends, self._flexible])
        )
        while True:
            starts, ends = table.starts[left], table.ends[left]
            is_leaf = (np.bincount(np.append(starts, ends), minlength=count) == 1) & ~is_needed
            if not (is_cut := is_leaf[starts] | is_leaf[ends]).any():
                return is_kept, left
            cut, outwards = left[is_cut], is_leaf[ends][is_cut]
            leaves = np.where(outwards, ends[is_cut], starts[is_cut])
            roots = np.where(outwards, starts[is_cut], ends[is_cut])
            fall, sign = self.friction(cut, self.withdrawals[:, leaves])[0], 2 * outwards - 1
            thinnest = np.abs(self.withdrawals[:, leaves]) / self.flows_per_density[:, cut]
            floors = self.level(thinnest * network.typical_pressure / network.typical_density)
            for nodes in (leaves, roots):
                np.maximum.at(self.lowest.T, nodes, floors.T)
            for levels, tighten in ((self.lowest, np.maximum), (self.highest, np.minimum)):
                at_leaves = levels[:, leaves]
                weights = self.weight(cut, at_leaves)[0] + self.weight(cut, at_leaves + fall)[0]
                is_free = ~np.isin(roots, self.network.held)
                tighten.at(levels.T, roots[is_free], (at_leaves + fall + sign * weights).T[is_free])
            np.add.at(self.withdrawals.T, roots, self.withdrawals[:, leaves].T)
            np.add.at(self.volumes, roots, self.volumes[leaves])
            left, is_kept[leaves] = left[~is_cut], False


def _wired(choices: Choices) -> tuple[Case, Wiring, list[Link]]:
    """The wiring without its links; and the links, with every arc that may be something else."""
    case = choices.case
    throughput = sum(peak(each.withdrawal_kg_s) for each in case.deliveries)
    ceilings = {each.name: peak(each.pressure_max_pa) for each in case.junctions}
    working = {
        key: in_mode(each, OPEN if isinstance(each, Valve) else ACTIVE)
        for key, each in choices.elements.items()
        if choices.modes[key] != (CLOSED,) or _has_a_limit_while_shut(each, ceilings)
    }
    shut = {key: in_mode(each, CLOSED) for key, each in choices.elements.items()}
    wiring = Wiring(None, False, False)
    wired = with_elements(case, shut | working)
    for group in GROUPS:
        group.wire(wired, wiring)

    def is_tie(arc: Arc) -> bool:
        key = arc.kind, arc.name
        if choices.modes.get(key, (OPEN,)) != (OPEN,) or key in choices.directed:
            return False
        lowest, highest = (getattr(arc, field) for field in FLOW_LIMITS)
        return bool(peak(lowest) <= -throughput and least(highest) >= throughput)

    links = [*wiring.links, *(Link(arc) for arc in wiring.ties if not is_tie(arc))]
    wiring = replace(wiring, links=[], ties=list(filter(is_tie, wiring.ties)))
    return wired, wiring, links


def _has_a_limit_while_shut(element: Switchable, ceilings: Mapping[str, float]) -> bool:
    highest = max(ceilings[element.from_junction], ceilings[element.to_junction])
    return isinstance(element, Valve) and least(element.drop_max_pa) < highest
