"""A case made ready for numbers: its network, its elements by kind, and all their limits."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from linepack._arrays import Floats
from linepack._elements.check_valve import CheckValves
from linepack._elements.control_valve import ControlValves
from linepack._elements.controlled_link import ControlledLinks
from linepack._elements.group import ControlledGroup, ElementGroup
from linepack._elements.junction import Junctions
from linepack._elements.pipe import Pipes
from linepack._elements.resistor import Resistors
from linepack._elements.running import RunningRules
from linepack._elements.short_pipe import ShortPipes
from linepack._elements.source import Sources
from linepack._elements.station_units import StationsWithUnits
from linepack._elements.storage import Storages
from linepack._elements.terminal import Terminals
from linepack._elements.valve import Valves
from linepack._errors import InputError
from linepack._model.case import TABLES, Case
from linepack._model.elements import Element
from linepack._model.market import is_in_money
from linepack._model.profile import corner_times
from linepack._model.state import State
from linepack._network.limits import Limits
from linepack._network.mesh import Mesh, Snapshot
from linepack._network.network import Network
from linepack._network.schedule import RATIO, Boundary, Draws, Schedule, SetPoints
from linepack._network.series import merged
from linepack._network.trades import Trade
from linepack._network.trajectory import Trajectory
from linepack._network.wiring import Wiring

# Pipes come before resistors, so that a pipe's number is that of its conduit. Kinds that may
# be ties come last, as their flows are made of all the others'.
GROUPS: tuple[type[ElementGroup], ...] = (
    *(Junctions, Pipes, Sources, StationsWithUnits, ControlValves, CheckValves, Terminals),
    *(Storages, Resistors, Valves, ShortPipes),
)


class System:
    """`trades` are the flows that a plan may change. Some limits hold only `for_planning`."""

    def __init__(
        self,
        case: Case,
        *,
        periodic: bool = True,
        trades: Sequence[Trade] = (),
        in_money: bool | None = None,
        for_planning: bool = True,
        ideal_stations: bool = False,
    ) -> None:
        wiring = Wiring(
            case.horizon_s if periodic else None,
            is_in_money(case) if in_money is None else in_money,
            ideal_stations,
        )
        for group in GROUPS:
            group.wire(case, wiring)
        self.case, self.network = case, Network(case, wiring, trades)
        elements = {kind: getattr(case, table) for table, kind in TABLES.items()}
        self.groups = [group(self.network, elements[group.kind]) for group in GROUPS]
        self.stations = next(each for each in self.groups if isinstance(each, StationsWithUnits))
        if (rules := RunningRules(self.stations)).names:
            self.groups.append(rules)
        self.controlled = [each for each in self.groups if isinstance(each, ControlledGroup)]
        self._boundaries = WeakKeyDictionary[Schedule, tuple[Floats, Boundary]]()
        limits = (limit for group in self.groups for limit in group.limits())
        self.limits = Limits(
            self.network,
            (measure for group in self.groups for measure in group.measures()),
            (limit for limit in limits if for_planning or not limit.for_plans_only),
        )

    def schedule(
        self, times: Floats, set_points: Sequence[SetPoints], draws: Mapping[str, Draws] = {}
    ) -> Schedule:
        """From the set points of each `controlled` group, and any draws beside those they make."""
        pairs = list(zip(self.controlled, set_points, strict=True))
        made = {group.kind.kind: group.draws(times, each) for group, each in pairs}
        draws = {**draws, **{kind: each for kind, each in made.items() if each}}
        return Schedule(times, {group.kind.kind: each for group, each in pairs}, draws)

    def as_recorded(self, day: Trajectory) -> Schedule | None:
        """The schedule that a day's results would give to a replay, if that is not its own."""
        groups = [each for each in self.controlled if isinstance(each, ControlledLinks)]
        changed = {each.kind.kind: found for each in groups if (found := each.as_recorded(day))}
        set_points = {**day.schedule.set_points, **changed}
        return replace(day.schedule, set_points=set_points) if changed else None

    def holding(self, snapshot: Snapshot, duration_s: float) -> Schedule:
        """The schedule that keeps everything as a state has it."""
        rows = (group.holding(self.limits, snapshot) for group in self.controlled)
        level = [
            each._replace(values=each.values[[0, 0]], shares=each.shares[[0, 0]]) for each in rows
        ]
        return self.schedule(np.array([0.0, duration_s]), level)

    def boundary(self, schedule: Schedule) -> tuple[Floats, Boundary]:
        """The times on which the simulator's steps must end, and what is given at each."""
        if schedule not in self._boundaries:
            self._boundaries[schedule] = self._boundary(schedule)
        return self._boundaries[schedule]

    def _boundary(self, schedule: Schedule) -> tuple[Floats, Boundary]:
        network, moves = (
            self.network,
            [each for group in self.groups for each in group.moves(schedule)],
        )
        corners = merged(network.corner_times, corner_times(moves, self.case.horizon_s))
        stops = merged(corners[corners < schedule.times[-1]], schedule.times)
        shape = len(stops), network.links.count
        given = Boundary(
            withdrawals=np.ascontiguousarray(network.withdrawals(stops, schedule.all_draws)),
            held_pressures=np.ascontiguousarray(network.held_pressures(stops)),
            controls=np.full(shape, float(RATIO)),
            settings=np.ones(shape),
            lowest_ratios=np.ones(shape),
            highest_ratios=np.ones(shape),
            shares=np.ones(shape),
            positions=np.ones(shape),
            check_valves=np.zeros(shape),
            two_way=np.zeros(shape),
        )
        for group in self.groups:
            # Valves are at work at the ends of pipes, even in a case that names none.
            if group.names or isinstance(group, Valves):
                group.impose(schedule, self.limits, stops, given)
        return stops, given

    def state_of(self, snapshot: Snapshot, time_s: float) -> State:
        """A state goes by name, and a snapshot by number."""
        mesh, pressures, flows = snapshot.mesh, snapshot.pressures, snapshot.flows.tolist()
        starts, ends = pressures[mesh.cell_from].tolist(), pressures[mesh.cell_to].tolist()
        places = zip(mesh.first_cells.tolist(), mesh.cell_counts.tolist(), strict=True)
        cells = {
            pipe.name: slice(first, first + count)
            for pipe, (first, count) in zip(self.case.pipes, places, strict=False)
        }
        carried = snapshot.carried or self._restored(snapshot, None)
        return State(
            time_s=time_s,
            junction_pressures_pa={
                name: float(pressures[n]) for name, n in self.network.node_of.items()
            },
            pipe_pressures_pa={
                name: (starts[each.start], *ends[each]) for name, each in cells.items()
            },
            pipe_flows_kg_s={name: tuple(flows[each]) for name, each in cells.items()},
            **{
                group.state_field: dict(
                    zip(group.names, carried[group.state_field].tolist(), strict=True)
                )
                for group in self.groups
                if group.state_field
            },
        )

    def snapshot_of(self, state: State) -> Snapshot:
        """The state on the mesh that it was taken from."""
        case, network = self.case, self.network
        _require_same(state.junction_pressures_pa, case.junctions, "junction")
        _require_same(state.pipe_pressures_pa, case.pipes, "pipe")
        flows = [state.pipe_flows_kg_s[pipe.name] for pipe in case.pipes]
        flows += [(0.0,)] * (network.conduits.count - len(flows))
        pressures = [state.junction_pressures_pa[name] for name in network.node_names]
        for pipe, start, end in zip(
            case.pipes, network.conduits.starts, network.conduits.ends, strict=False
        ):
            first, *inside, last = state.pipe_pressures_pa[pipe.name]
            pressures += inside
            if start >= network.first_inner_junction:
                pressures[start], pressures[end] = first, last
        mesh = Mesh(network, np.array([len(each) for each in flows], dtype=np.int64))
        edge_flows = np.concatenate([*flows, np.zeros(network.links.count)])
        snapshot = Snapshot(mesh, np.array(pressures), edge_flows)
        return replace(snapshot, carried=self._restored(snapshot, state))

    def _restored(self, snapshot: Snapshot, state: State | None) -> dict[str, Floats]:
        return {
            group.state_field: group.restored(getattr(state, group.state_field, {}), snapshot)
            for group in self.groups
            if group.state_field
        }


def _require_same(names: Collection[str], elements: Sequence[Element], kind: str) -> None:
    wanted = {element.name for element in elements}
    for odd, words in ((wanted - set(names), "has no"), (set(names) - wanted, "has an unknown")):
        if odd:
            more = f", and {len(odd) - 1} more like it" if len(odd) > 1 else ""
            raise InputError(
                f"The start state {words} {kind} {min(odd)!r}{more}. "
                "Give a state of the same network."
            )
