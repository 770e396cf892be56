"""The orders of stations: set points and modes from a solution, and how a simulation obeys them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.compressor import HELD_BACK, Stations
from linepack._elements.station_modes import (
    available,
    overlaid,
    timetable_of_outages,
)
from linepack._elements.station_power import TURNING_RATIO
from linepack._model.elements import Element
from linepack._model.profile import (
    Varying,
    as_last_set,
    sample_all,
)
from linepack._network.limits import (
    NO_FLOW,
    Limits,
)
from linepack._network.mesh import Snapshot
from linepack._network.schedule import (
    ACTIVE,
    BYPASS,
    CLOSED,
    DISCHARGE,
    FLOW,
    RATIO,
    STOPPED,
    Boundary,
    Schedule,
    SetPoints,
)
from linepack._network.timetables import timetable_of
from linepack._network.trajectory import Trajectory
from linepack._physics.link import IDLE_RISE
from linepack._solver.program import Iterate
from linepack._transcription.layout import Layout

# Rounded corners let this share of the throughput pass a station that stands still.
_TRICKLE = 2e-3
# The least ratio that surely keeps a bypass shut.
_BYPASS_SHUT = 1 + 2 * IDLE_RISE


class OrderedStations(Stations):
    def planned(self, layout: Layout, solution: Iterate) -> SetPoints:
        """A ratio of exactly 1 opens a bypass. Under another control, a mode has to say so."""
        planned, x = super().planned(layout, solution), solution.x
        knots, on_knots = layout.timeline.knots, layout.timeline.on_knots
        periodic = layout.timeline.periodic
        flows, ratios = on_knots(x[layout.link_flows]), on_knots(x[layout.variables[self.ratio]])
        back_pressures = on_knots(self.values_or_zero(layout, x, self.back_pressure, self.may_lock))
        held_back = on_knots(self.values_or_zero(layout, x, HELD_BACK, self._may_close))
        gives_way = self._gives_way(flows[:, self.links], ratios, periodic)
        gaps = np.abs(ratios - 1) + back_pressures + held_back
        is_level = gives_way | (gaps < np.where(self._reversible, TURNING_RATIO, IDLE_RISE))

        highest = self.reach(layout.limits, knots)[1]
        values = np.minimum(planned.values, highest)
        # A bypass that opened for an instant would only let the gas behind it rush back. But one of
        # several stations in parallel cannot leave their ratio, or it would take all their flow.
        idles_briefly = _nearby(values < _BYPASS_SHUT, periodic).sum(axis=0) == 1
        may_stay_shut = ~gives_way & ~self.is_parallel & (highest >= _BYPASS_SHUT)
        is_locked = (back_pressures > IDLE_RISE) | idles_briefly & may_stay_shut
        values = np.select(
            [self.has_bypass & is_locked, gives_way | is_level & self._reversible],
            [np.maximum(values, _BYPASS_SHUT), 1.0],
            values,
        )
        by_ratio, chosen = planned.controls == RATIO, slice(1 if layout.start else 0, None)
        planned.values[chosen, by_ratio] = values[chosen, by_ratio]
        modes = self._planned_modes(by_ratio, flows, is_level, held_back > IDLE_RISE)
        modes[self.closed_intervals(knots)] = CLOSED
        return planned._replace(modes=[timetable_of(knots, each) for each in modes.T])

    def _gives_way(self, flows: Floats, ratios: Floats, periodic: bool) -> Bools:
        """At and beside each knot where gas comes against a station, which it would block."""
        pushes = np.where(self._reversible, np.sign(ratios - 1), 1.0)
        return np.asarray(
            self.two_way & (pushes * _nearby(flows, periodic) < -_TRICKLE).any(axis=0)
        )

    def _planned_modes(
        self, by_ratio: Bools, link_flows: Floats, is_level: Bools, is_held: Bools
    ) -> Ints:
        """For each interval, from what holds at the knots."""
        link_flows = (link_flows[1:] + link_flows[:-1]) / 2
        is_level, is_held = is_level[1:] & is_level[:-1], is_held[1:] | is_held[:-1]
        flows = link_flows[:, self.links]
        modes = np.where(is_level & self.two_way & (flows < NO_FLOW) & ~by_ratio, BYPASS, ACTIVE)
        for column in np.flatnonzero(self._may_close):
            own, opposing = flows[:, column], link_flows[:, self._facing[column]].sum(axis=1)
            is_closed = np.where(opposing + own > NO_FLOW, opposing > own, is_held[:, column])
            is_closed &= ~is_level[:, column]
            is_closed |= is_held[:, column] & ~self._facing[column].any()
            idle = ACTIVE if by_ratio[column] else BYPASS if self.two_way[column] else STOPPED
            modes[:, column] = np.select([is_closed, is_level[:, column]], [CLOSED, idle], ACTIVE)
        return modes

    def usual_modes(self, times: Floats, set_points: SetPoints) -> Sequence[Varying]:
        """An idle station is closed while one that faces it is told to compress.

        One that is told to pass gas backwards has its bypass open.
        """
        controls, values = set_points.controls, set_points.values
        works = np.where(controls == RATIO, values - 1, values) > IDLE_RISE
        works, told_back = (
            works[1:] | works[:-1],
            (controls == FLOW) & (values[1:] + values[:-1] < 0),
        )
        modes = np.where(told_back & self.has_bypass, BYPASS, ACTIVE)
        for column in np.flatnonzero(self._may_close):
            is_opposed = works[:, self._facing[column][self.links]].any(axis=1)
            modes[is_opposed & ~works[:, column], column] = CLOSED
        return [timetable_of(times, each) for each in modes.T]

    def holding(self, limits: Limits, snapshot: Snapshot) -> SetPoints:
        """One whose outlet is below its inlet is closed, if it is one that may be."""
        is_closed = self._may_close & (
            snapshot.pressures[self.outlets] < (1 - IDLE_RISE) * snapshot.pressures[self.inlets]
        )
        return (
            super()
            .holding(limits, snapshot)
            ._replace(modes=np.where(is_closed, CLOSED, ACTIVE).tolist())
        )

    def moves(self, schedule: Schedule) -> Iterable[Varying]:
        return (level for each in self._strokes(schedule) for level in each)

    def impose(self, schedule: Schedule, limits: Limits, times: Floats, given: Boundary) -> None:
        """As a station stops, its ratio falls to 1, and any flow that it is told to hold to 0."""
        super().impose(schedule, limits, times, given)
        if not len(links := self.links):
            return
        compressing, is_open, bypass_open = (
            sample_all(each, times) for each in zip(*self._strokes(schedule), strict=True)
        )
        service = np.minimum(compressing, sample_all(self.in_service, times))
        controls, values = given.controls[:, links], given.settings[:, links]
        # One that compresses either way pushes with a flow, and towards a pressure, that it holds.
        is_pushing_on = (controls == DISCHARGE) | (controls == FLOW) & (values > 0)
        given.lowest_ratios[:, links] = np.maximum(given.lowest_ratios[:, links], is_pushing_on)
        is_pushing_back = (controls == FLOW) & (values < 0) & self._reversible
        given.highest_ratios[:, links] = np.where(
            is_pushing_back, 1.0, given.highest_ratios[:, links]
        )
        for table in (given.settings, given.lowest_ratios, given.highest_ratios):
            table[:, links] += (1 - service) * (1 - table[:, links])
        by_control = [controls == FLOW, controls == DISCHARGE], [service * values, values]
        given.settings[:, links] = np.select(*by_control, given.settings[:, links])
        restarted = sample_all(self.restarted, times)
        has_check_valve = self.network.links.has_check_valve[links]
        given.positions[:, links] = is_open
        given.check_valves[:, links] = has_check_valve * (
            1 - bypass_open * restarted * self.two_way
        )
        opens_when_idle = self.two_way & (controls == RATIO) | self._reversible & (controls == FLOW)
        given.two_way[:, links] = opens_when_idle * restarted * compressing

    def modes(self, day: Trajectory) -> Iterator[tuple[Element, Varying]]:
        """With outages, and with the bypass that a ratio of 1 opens."""
        controls, values, _, timetables = day.schedule.set_points[self.kind.kind]
        times, shown = day.schedule.times, dict[str, Varying]()
        is_open = (values[1:] == 1) & (values[:-1] == 1) & (controls == RATIO) & self.has_bypass
        for each, modes, opens in zip(self.working, timetables, is_open.T, strict=True):
            idle = timetable_of(times, np.where(opens, BYPASS, ACTIVE))
            out = timetable_of_outages(available(each))
            shown[each.name] = overlaid([idle, modes, out], self.network.case.horizon_s)
        return ((each, shown.get(each.name, modes)) for each, modes in super().modes(day))

    def is_running(self, day: Trajectory) -> Bools:
        """From each time on, by its orders. A ratio of 1 is an order to stand idle."""
        controls, values, *_ = day.schedule.set_points[self.kind.kind]
        is_idle = (values[1:] == 1) & (values[:-1] == 1) & (controls == RATIO)
        times = np.minimum(day.times, day.times[-1] * (1 - 1e-9))
        intervals = np.searchsorted(day.schedule.times, times, side="right") - 1
        modes = {each.name: timetable for each, timetable in self.modes(day)}
        is_active = [as_last_set(modes[each.name], times) == ACTIVE for each in self.working]
        return np.asarray(np.transpose(is_active) & ~is_idle[intervals])


def _nearby(by_knot: Floats | Bools, periodic: bool) -> Floats:
    """Three tables: for each knot the row before it, its own, and the one after."""
    before, after = (by_knot[-2], by_knot[1]) if periodic else (by_knot[0], by_knot[-1])
    return np.array([np.vstack((before, by_knot[:-1])), by_knot, np.vstack((by_knot[1:], after))])
