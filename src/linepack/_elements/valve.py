"""Valves. Only a valve that moves is a link, and while it moves an orifice."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from linepack._arrays import Floats
from linepack._elements.arc_flows import ArcFlows
from linepack._elements.group import ResultTable
from linepack._elements.link import LinkGroup
from linepack._elements.pipe import isolating_valves
from linepack._model.case import Case
from linepack._model.elements import Element, Valve
from linepack._model.profile import (
    Varying,
    as_last_set,
    corner_times,
    least,
    peak,
    sample_all,
    scaled,
)
from linepack._network.limits import SIDES, Limit, Limits, Measure
from linepack._network.network import Network
from linepack._network.schedule import CLOSED, OPEN, Boundary, Schedule
from linepack._network.timetables import outages, stroke_times, timetable_of
from linepack._network.trajectory import Trajectory
from linepack._network.wiring import Link, Wiring
from linepack._transcription.layout import Layout

DROP = "valve drop"


class Valves(LinkGroup):
    """The `working` ones include those at the ends of a pipe that goes out of service."""

    kind = Valve
    table = ResultTable("valves", "valve", {"flow_kg_s": 6, "pressure_drop_pa": 1})
    working: Sequence[Valve]

    @staticmethod
    def wire(case: Case, wiring: Wiring) -> None:
        for valve in (
            *case.valves,
            *(each for pipe in case.pipes for each in isolating_valves(pipe)),
        ):
            if least(valve.open) == 1:
                wiring.ties.append(valve)
            elif peak(valve.open) == 1:
                wiring.links.append(Link(valve, has_timetable=True, is_valve=True))
                wiring.profiles.append(position := outages(valve.open, wiring.period_s))
                closings, openings = stroke_times(position)
                wiring.jumps_s += closings + openings

    def _positions(self) -> list[Varying]:
        period_s = self.network.case.horizon_s if self.network.periodic else None
        return [outages(valve.open, period_s) for valve in self.working]

    def __init__(self, network: Network, elements: Sequence[Element]) -> None:
        self._flows = ArcFlows.of(network, "valve flow", network.case.valves)
        super().__init__(network, self._flows.arcs)
        ends = [(each.from_junction, each.to_junction) for each in self._flows.arcs]
        nodes = [network.node_of[junction] for pair in ends for junction in pair]
        self._starts, self._ends = np.array(nodes, dtype=np.int64).reshape(-1, 2).T

    def _drops(self, day: Trajectory) -> Floats:
        return day.pressures[:, self._starts] - day.pressures[:, self._ends]

    def measures(self) -> Iterable[Measure]:
        yield self._flows.measure()
        typical, tolerances = self.network.typical_pressure, self.network.tolerances_pa
        tolerances = np.maximum(tolerances[self._starts], tolerances[self._ends])
        yield Measure(DROP, "Pa", len(self.names), typical, self._drops, tolerances, nature="state")

    def limits(self) -> Iterable[Limit]:
        yield from self._flows.limits(lambda valve: valve.open)
        for column, valve in enumerate(self._flows.arcs):
            for side in SIDES if self._starts[column] != self._ends[column] else ():
                most = scaled(valve.drop_max_pa, -side)
                yield Limit(DROP, side, valve, "drop_max", most, column, is_remote=True)

    def results(self, day: Trajectory) -> tuple[Floats, Mapping[str, Floats]]:
        flows, drops = self._flows.at_knots(day), self._drops(day)[day.knot_rows]
        return day.schedule.times, {"flow_kg_s": flows, "pressure_drop_pa": drops}

    def declare(self, layout: Layout) -> None:
        self._flows.declare(layout)
        limited, rows = layout.add_limited(DROP)
        layout.add_linear(rows, 1.0, layout.pressures[:, self._starts[limited]])
        layout.add_linear(rows, -1.0, layout.pressures[:, self._ends[limited]])
        openings = layout.timeline.levels(self._positions(), self.network.corner_times)
        layout.add_linear(
            self.add_law(layout, openings), openings, layout.pressures[:, self.inlets]
        )

    def impose(self, schedule: Schedule, limits: Limits, times: Floats, given: Boundary) -> None:
        given.positions[:, self.links] = sample_all(self._positions(), times)

    def modes(self, day: Trajectory) -> Iterator[tuple[Element, Varying]]:
        for valve in self.network.case.valves:
            times = corner_times([valve.open], self.network.case.horizon_s)[:-1]
            yield valve, timetable_of(times, np.where(as_last_set(valve.open, times), OPEN, CLOSED))
