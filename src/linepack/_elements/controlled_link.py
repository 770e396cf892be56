"""What stations and control valves share:  p_out = R p_in + back pressure,  with R chosen.

Elements of a kind that hold the same ratio, or the same outlet pressure, share the flow as their
schedule says. In any other loop without a pipe, a plan runs one element by its flow.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.controls import asked_controls, shut_in_nodes, workable_controls
from linepack._elements.group import ControlledGroup
from linepack._elements.link import LinkGroup
from linepack._model.elements import Element
from linepack._model.profile import Varying, peak, sample_all
from linepack._network.limits import (
    NO_FLOW,
    RELATIVE_TOLERANCE,
    SIDES,
    Limits,
    Measure,
    flow_measure,
)
from linepack._network.mesh import Snapshot
from linepack._network.network import Network
from linepack._network.schedule import (
    ACTIVE,
    BYPASS,
    CLOSED,
    CONTROLS,
    DISCHARGE,
    FLOW,
    RATIO,
    Boundary,
    Schedule,
    SetPoints,
)
from linepack._network.trajectory import Trajectory
from linepack._solver.program import Iterate
from linepack._transcription.layout import Layout, Smoothed
from linepack._transcription.terms import OBJECTIVE, Local, Output, Term, product

# Set points are written to nine decimals, and the simulator's ratios are good to seven.
_RATIO_TOLERANCE = 1e-6
# A ramp is usually about this much of the ratio, or of the pressure, in an hour.
_USUAL_RATIO_RAMP, _USUAL_PRESSURE_RAMP = 0.2, 1.0
# A ratio is on its bound if its gap is this small beside the bound's multiplier, up to the second.
_IDLE_GAP_PER_MULTIPLIER, _IDLE_MULTIPLIER = 0.05, 0.002
# Parallel units that cost the same share by their size. Beside any real cost this is next to none.
_SHARING_WEIGHT = 3e-3


class ControlledLinks(LinkGroup, ControlledGroup):
    controls = CONTROLS
    # The fields that limit the outlet pressure, with braces for "min" and "max".
    outlet_field: str

    def __init__(self, network: Network, elements: Sequence[Element]) -> None:
        super().__init__(network, elements)
        # The names of the measures, which are those of their variables too.
        self.flow, self.ratio, self.ratio_ramp, self.discharge_ramp = (
            f"{self.kind.kind} {each}" for each in ("flow", "ratio", "ramp", "discharge ramp")
        )
        self._elements: Sequence[Any] = elements
        number_of = {name: number for number, name in enumerate(self.names)}
        self._numbers = [number_of[each.name] for each in self.working]
        self._known_sharings: dict[bytes, Ints] = {}
        self._leaders = self._sharing(np.full(len(self.links), RATIO))
        self.is_parallel = np.bincount(self._leaders)[self._leaders] > 1
        # Whether a program gives it a back pressure.
        self.may_lock = np.ones(len(self.links), dtype=bool)

    def capacities(self) -> Iterable[Floats]:
        """Sizes by which parallel elements might share a flow. The first that all have is used."""
        yield np.array([max(peak(self._elements[n].flow_max_kg_s), 0.0) for n in self._numbers])

    def largest_beside(self, values: Floats) -> Floats:
        """For each element, the largest of its own value and those of the ones parallel to it."""
        return np.asarray(_by_group(np.maximum, values[None, :], self._leaders)[0])

    def pinned(self, element: Element) -> tuple[int, Varying] | None:
        for control, field in ((FLOW, "flow_{}_kg_s"), (DISCHARGE, self.outlet_field)):
            least, most = (getattr(element, field.format(end)) for end in ("min", "max"))
            if least == most:
                return control, most
        return None

    def is_flowing(self, day: Trajectory) -> Bools:
        return day.link_flows[:, self.links] > NO_FLOW * self.network.typical_flow

    def measures(self) -> Iterable[Measure]:
        network, count, links = self.network, len(self.links), self.links

        def ramp(name: str, unit: str, typical: float, usual: float, control: int) -> Measure:
            tolerances = RELATIVE_TOLERANCE * usual * typical / 3600 / 10, RELATIVE_TOLERANCE
            at_knots = partial(self._at_knots, control=control)
            return Measure(name, unit, count, typical, at_knots, *tolerances, nature="rate")

        def ratios(day: Trajectory) -> Floats:
            return day.ratios[:, links]

        yield flow_measure(self.flow, count, network, lambda day: day.link_flows[:, links])
        yield Measure(
            self.ratio,
            "",
            count,
            1.0,
            ratios,
            _RATIO_TOLERANCE,
            nature="set point",
            applies=self.is_flowing,
        )
        yield ramp(self.ratio_ramp, "1/s", 1.0, _USUAL_RATIO_RAMP, RATIO)
        yield ramp(
            self.discharge_ramp, "Pa/s", network.typical_pressure, _USUAL_PRESSURE_RAMP, DISCHARGE
        )

    def add_controlled_law(self, layout: Layout) -> tuple[Ints, Ints]:
        """The law's rows and the back pressures."""
        flows, inlets = layout.link_flows[:, self.links], layout.pressures[:, self.inlets]
        rows, ratios = self.add_law(layout), layout.add_variables(self.ratio, len(self.links))
        layout.add(Term(product, [inlets, ratios], [Output(rows)], [(0, 1)]))
        # Where the rest of a loop already fixes both pressures, it is the flow that is chosen.
        closing = self.network.links.closes_loop[self.links]
        layout.pivots[rows[:, closing]] = ratios[:, closing]
        layout.limit(self.flow, flows)
        layout.limit(self.ratio, ratios)
        first_ratios = first_outlets = None
        if state := layout.given_state:
            first_ratios = self._held_ratios(layout.limits, state)
            first_outlets = state.pressures[self.outlets] / self.network.typical_pressure
        layout.smoothed.append(Smoothed(ratios, first_ratios))
        self._ramp(layout, self.ratio_ramp, RATIO, ratios, first_ratios)
        outlets = layout.pressures[:, self.outlets]
        self._ramp(layout, self.discharge_ramp, DISCHARGE, outlets, first_outlets)
        self._load_sharing(layout, flows)
        return rows, self.add_check_valves(layout, rows, self.may_lock)

    def _ramp(
        self, layout: Layout, measure: str, control: int, variables: Ints, first: Floats | None
    ) -> None:
        """The change from step to step, where it is limited or a set point must be constant."""
        timeline, is_level = (
            layout.timeline,
            layout.constant & (self.asked_controls(layout) == control),
        )
        columns, rows = layout.add_limited(measure, also=is_level)
        rate, variables = 1 / timeline.lengths, variables[:, columns]
        layout.add_linear(rows, rate, variables)
        layout.add_linear(rows, -rate * timeline.has_before, np.roll(variables, 1, axis=0))
        if first is not None:
            layout.offsets[rows] -= rate * (1 - timeline.has_before) * first[columns]
        if not timeline.steady:
            level = is_level[columns] & (timeline.has_before > 0)
            layout.bound(layout.variables[measure][level], 0.0, 0.0)

    def _load_sharing(self, layout: Layout, flows: Ints) -> None:
        """A token price on each parallel element's departure from its usual share."""
        followers = np.flatnonzero(self._leaders != np.arange(len(self.links)))
        leaders, usual = self._leaders[followers], self._usual_shares(self._leaders)
        theirs, own = usual[leaders], usual[followers]

        def imbalance(flow: Floats, leading: Floats) -> Local:
            gap, bends = theirs * flow - own * leading, (theirs**2, -theirs * own, own**2)
            return Local(gap * gap / 2, (theirs * gap, -own * gap), bends)

        inputs, pairs = [flows[:, followers], flows[:, leaders]], [(0, 0), (0, 1), (1, 1)]
        layout.add(Term(imbalance, inputs, [Output(OBJECTIVE, _SHARING_WEIGHT)], pairs))

    def _sharing(self, controls: Ints) -> Ints:
        """For each element, the first of those that it shares a flow with: itself, if none."""
        if (key := controls.tobytes()) not in self._known_sharings:
            links, alone = self.network.links, np.arange(len(controls)) + len(controls)
            by_outlet = np.isin(np.arange(links.count), self.links[controls == DISCHARGE])
            leaders = np.searchsorted(self.links, links.leaders(by_outlet)[self.links])
            self._known_sharings[key] = np.where(controls == FLOW, alone, leaders)
        return self._known_sharings[key]

    def _any_share(self, controls: Ints) -> bool:
        return len(set(self._sharing(controls).tolist())) < len(controls)

    def _usual_shares(self, leaders: Ints) -> Floats:
        shares = 1 / np.bincount(leaders)[leaders]
        for sizes in reversed(list(self.capacities())):
            totals = np.bincount(leaders, sizes)[leaders]
            np.divide(sizes, totals, out=shares, where=(totals > 0) & (totals < np.inf))
        return shares

    def shares(self, controls: Ints, flows: Floats) -> Floats:
        if not self._any_share(controls):
            return np.ones(flows.shape)
        leaders, sizes = self._sharing(controls), np.abs(flows)
        sizes[sizes < NO_FLOW * self.network.typical_flow] = 0.0
        totals, shares = (
            _by_group(np.add, sizes, leaders),
            np.tile(self._usual_shares(leaders), (len(flows), 1)),
        )
        return np.divide(sizes, totals, out=shares, where=totals > 0)

    def guess(self, layout: Layout, x: Floats) -> None:
        pressures = layout.pressures_pa(x) / self.network.typical_pressure
        inlets, outlets = pressures[:, self.inlets], pressures[:, self.outlets]
        x[layout.variables[self.ratio]] = outlets / inlets
        beyond_reach = np.maximum(
            outlets - layout.limits_at_steps(self.ratio, SIDES[1]) * inlets, 0
        )
        x[layout.variables[self.back_pressure]] = beyond_reach[:, self.may_lock]

    def asked_controls(self, layout: Layout) -> Ints:
        return asked_controls(layout)[self.links]

    def planned(self, layout: Layout, solution: Iterate) -> SetPoints:
        x, timeline, network = solution.x, layout.timeline, self.network
        if not len(self.links):
            return self._by_ratio(np.ones((len(timeline.knots), 0)))
        controls, pressures = workable_controls(layout, x)[self.links], layout.pressures_pa(x)
        flows, by_outlet = x[layout.link_flows[:, self.links]], controls == DISCHARGE
        ratios = self._planned_ratios(layout, solution)
        back_pressures = self.values_or_zero(layout, x, self.back_pressure, self.may_lock)
        if len(shut_in := shut_in_nodes(layout, x)):
            lifts = back_pressures * np.isin(self.outlets, shut_in)
            back_pressures -= lifts
            ratios = ratios + lifts * network.typical_pressure / pressures[:, self.inlets]
        outlets = (pressures[:, self.outlets] - back_pressures * network.typical_pressure).round(1)
        values = np.where(by_outlet, outlets, ratios)
        is_flowing = np.abs(flows) > NO_FLOW
        if self._any_share(controls):
            values = _agreed(values, is_flowing, self._sharing(controls))
        reach = (layout.limits_at_steps(self.ratio, side) for side in SIDES)
        values = np.where(by_outlet, values, np.clip(values, *reach))
        values = np.where(
            controls == FLOW, (is_flowing * flows * network.typical_flow).round(6), values
        )
        if layout.constant:
            values[:] = values[0]
        first = None
        if state := layout.given_state:
            first = self._held_ratios(layout.limits, state)
            first = np.where(by_outlet, (first * state.pressures[self.inlets]).round(1), first)
            first = np.where(controls == FLOW, values[0], first)
        values = timeline.on_knots(values, first)
        for column, element in enumerate(self.working):
            if (pin := self.pinned(element)) and pin[0] == controls[column]:
                values[:, [column]] = sample_all([pin[1]], timeline.knots)
        shares = self.shares(controls, timeline.on_knots(flows) * network.typical_flow)
        return SetPoints(controls, values, shares, [ACTIVE] * len(controls))

    def as_recorded(self, day: Trajectory) -> SetPoints | None:
        """If a unit could not take its share, and so the flows of the results tell another."""
        planned = day.schedule.set_points[self.kind.kind]
        if (planned.shares == 1).all() and not self._any_share(planned.controls):
            return None
        shares = self.shares(planned.controls, day.link_flows[day.knot_rows][:, self.links])
        differs = np.abs(shares - planned.shares).max(initial=0) > RELATIVE_TOLERANCE
        return planned._replace(shares=shares) if differs else None

    def _planned_ratios(self, layout: Layout, solution: Iterate) -> Floats:
        """On the lower limit where only the barrier keeps them off it, unless a ramp is limited."""
        variables, (x, _, multipliers) = layout.variables[self.ratio], solution.parts
        lowest = layout.limits_at_steps(self.ratio, SIDES[0])
        gaps = _IDLE_GAP_PER_MULTIPLIER * np.minimum(multipliers[variables], _IDLE_MULTIPLIER)
        if self.ratio_ramp in layout.limited:
            gaps[:, layout.limited[self.ratio_ramp][1]] = -np.inf
        return np.where(x[variables] - lowest < gaps, lowest, x[variables].round(9))

    def _by_ratio(self, ratios: Floats) -> SetPoints:
        controls = np.full(len(self.links), RATIO)
        return SetPoints(
            controls, ratios, self.shares(controls, 0 * ratios), [ACTIVE] * len(controls)
        )

    def reach(self, limits: Limits, times: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest ratio that each can hold while it works."""
        lowest, highest = (limits.bounds(self.ratio, side, times) for side in SIDES)
        return lowest, highest

    def idle(self, limits: Limits, times: Floats) -> SetPoints:
        """What equal limits pin, and else the ratio nearest 1."""
        ones = np.ones((len(times), len(self.links)))
        idle = self._by_ratio(np.clip(ones, *self.reach(limits, times)))
        for column, element in enumerate(self.working):
            if pin := self.pinned(element):
                idle.controls[column], idle.values[:, [column]] = pin[0], sample_all(pin[1:], times)
        return idle

    def highest_ratios(self, limits: Limits, inlet_pressures: Floats) -> Floats:
        """The most that may be set at time 0."""
        return np.asarray(self.reach(limits, np.zeros(1))[1][0])

    def _held_ratios(self, limits: Limits, snapshot: Snapshot) -> Floats:
        """A state's ratios, within their limits."""
        lowest = limits.bounds(self.ratio, SIDES[0], np.zeros(1))[0]
        highest = self.highest_ratios(limits, snapshot.pressures[self.inlets])
        return np.asarray(
            np.maximum(
                np.minimum(snapshot.carried[self.state_field][self._numbers], highest), lowest
            )
        )

    def holding(self, limits: Limits, snapshot: Snapshot) -> SetPoints:
        """A state's ratios. Without any, those across the known pressures, or else idle."""
        if self.state_field in snapshot.carried:
            return self._by_ratio(self._held_ratios(limits, snapshot)[None, :])
        found, idle = self.restored({}, snapshot)[self._numbers], self.idle(limits, np.zeros(1))
        idle.controls[np.isfinite(found)] = RATIO
        return idle._replace(values=np.where(np.isnan(found), idle.values, found))

    def impose(self, schedule: Schedule, limits: Limits, times: Floats, given: Boundary) -> None:
        controls, values, shares, _ = schedule.at(self.kind.kind, times)
        given.controls[:, self.links], given.settings[:, self.links] = controls, values
        given.shares[:, self.links], given.check_valves[:, self.links] = shares, 1.0
        lowest, highest = self.reach(limits, times)
        given.lowest_ratios[:, self.links], given.highest_ratios[:, self.links] = lowest, highest

    def _at_knots(self, day: Trajectory, control: int) -> Floats:
        """Ratios or outlet pressures: the set point if that is what it sets, else the outcome."""
        controls, values, *_ = day.schedule.set_points[self.kind.kind]
        table, columns = (
            (day.ratios, self.links) if control == RATIO else (day.pressures, self.outlets)
        )
        return np.where(controls == control, values, table[day.knot_rows][:, columns])

    def for_all(self, of_working: Floats, otherwise: Floats | float = 0.0) -> Floats:
        """With a column for those that are closed or bypassed too."""
        table = np.full((*of_working.shape[:-1], len(self.names)), otherwise)
        table[..., self._numbers] = of_working
        return table

    def results(self, day: Trajectory) -> tuple[Floats, Mapping[str, Floats]]:
        controls, values, *_ = day.schedule.set_points[self.kind.kind]
        nodes, rows = (
            [self.network.node_of[each.to_junction] for each in self._elements],
            day.knot_rows,
        )
        flows = np.where(controls == FLOW, values, day.link_flows[rows][:, self.links])
        return day.schedule.times, {
            "ratio": self.for_all(self._at_knots(day, RATIO), 1.0),
            "discharge_pressure_pa": self.for_all(
                self._at_knots(day, DISCHARGE), day.pressures[rows][:, nodes]
            ),
            "flow_kg_s": self.for_all(flows),
        }

    def modes(self, day: Trajectory) -> Iterator[tuple[Element, Varying]]:
        """One that is not at work is closed, or else bypassed, by choice or by the network."""
        timetables = dict(
            zip(self._numbers, day.schedule.set_points[self.kind.kind].modes, strict=True)
        )
        for number, each in enumerate(self._elements):
            yield each, timetables.get(number, CLOSED if each.mode == "closed" else BYPASS)

    def carried(self, day: Trajectory, row: int) -> Floats:
        return self.for_all(day.ratios[row, self.links], 1.0)

    def restored(self, named: Mapping[str, float], snapshot: Snapshot) -> Floats:
        """A ratio follows from the pressures, so one that was not at work then has one."""
        return self.for_all(
            snapshot.mesh.link_ratios(snapshot.pressures, snapshot.flows)[self.links], 1.0
        )


def _agreed(values: Floats, is_flowing: Bools, leaders: Ints) -> Floats:
    """Those that share a flow, now or in an interval on either side, need the very same value."""
    is_near = is_flowing | np.roll(is_flowing, 1, axis=0) | np.roll(is_flowing, -1, axis=0)
    common = _by_group(np.maximum, np.where(is_flowing, values, 0.0), leaders)
    return np.where(is_near & (common > 0), common, values)


def _by_group(combine: np.ufunc, table: Floats, leaders: Ints) -> Floats:
    """For each column, the sum or the largest of those of its group, which are not negative."""
    totals = np.zeros((leaders.max(initial=-1) + 1, len(table)))
    combine.at(totals, leaders, table.T)
    return totals[leaders].T
