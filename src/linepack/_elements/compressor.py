"""Compressor stations:  p_out = R p_in,  at a power of  (p/ρ)_in q (R^m − 1) / (m η).

A check valve stops gas from passing a station against the rise in pressure, so none ever throttles.
Gas goes backwards only through a bypass, at a ratio of 1, or if the station compresses that way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.controlled_link import ControlledLinks
from linepack._elements.group import ResultTable
from linepack._elements.station_modes import (
    Strokes,
    available,
    strokes,
)
from linepack._elements.station_power import POWER, StationPower
from linepack._model.case import Case
from linepack._model.elements import Compressor, Element
from linepack._model.market import drive_price
from linepack._model.profile import (
    Profile,
    Varying,
    corner_times,
    least,
    peak,
    sample,
    sample_all,
    scaled,
)
from linepack._network.limits import (
    FLOW_ROOM,
    LOWER,
    NO_FLOW,
    PRESSURE,
    RELATIVE_TOLERANCE,
    SIDES,
    UPPER,
    Limit,
    Limits,
    Measure,
    between,
)
from linepack._network.network import Network
from linepack._network.objective import COMPRESSION, Charge, Objective
from linepack._network.schedule import (
    Schedule,
)
from linepack._network.timetables import STROKE_S, outages, stroke_times
from linepack._network.trajectory import Trajectory
from linepack._network.wiring import Link, Wiring
from linepack._physics.pipe import friction_coefficient
from linepack._transcription.either_or import Part
from linepack._transcription.layout import Layout
from linepack._transcription.terms import Output, Term

_LEAST_RATIO = "least ratio of a station with a bypass"
_MOST_RATIO = "most ratio of a station beside a stronger one"
HELD_BACK = "compressor held-back pressure"
# A station has this long after an outage to take up its pressure again.
_RESTART_S = 7200.0
# No station carries this many times the network's mean throughput.
_AMPLE = 3.0
# A schedule may leave out a rise of this share where the flow turns, and repair makes up for it.
_HELD_RISE = 0.002


class Stations(ControlledLinks):
    kind = Compressor
    table = ResultTable(
        "schedule",
        "compressor",
        {"ratio": None, "discharge_pressure_pa": 1, "flow_kg_s": 6, "power_w": 1, "fuel_kg_s": 6},
    )
    state_field = "compressor_ratios"
    outlet_field = "discharge_{}_pa"
    working: Sequence[Compressor]

    @staticmethod
    def wire(case: Case, wiring: Wiring) -> None:
        for station in case.compressors:
            if station.mode == "bypass":
                wiring.ties.append(station)
            elif station.mode != "closed":
                link = Link(
                    station,
                    is_controlled=True,
                    compresses=True,
                    has_check_valve=not wiring.ideal_stations,
                    has_timetable=least(available(station)) < 1,
                    fuel_per_ideal_joule=_fuel_per_joule(case, station) / station.efficiency,
                    piping=_piping(station),
                )
                wiring.links.append(link)
                in_service, restarted = _timetables(station, wiring.period_s)
                wiring.profiles += in_service, restarted
                # A restart is no jump: the set point takes a step to rise.
                wiring.jumps_s += stroke_times(in_service)[0]

    def __init__(self, network: Network, elements: Sequence[Element]) -> None:
        super().__init__(network, elements)
        period_s = network.case.horizon_s if network.periodic else None
        timetables = [_timetables(station, period_s) for station in self.working]
        self._period_s = period_s
        self.in_service, self.restarted = ([each[n] for each in timetables] for n in (0, 1))
        self._efficiencies = np.array([each.efficiency for each in self.working])
        self._fuel_per_joule = network.links.fuel_factors[self.links] * self._efficiencies
        words = [_reverse_flow(each) for each in self.working]
        self.has_bypass = np.array([word == "bypass" for word in words], dtype=bool)
        self._reversible = np.array([word == "compressed" for word in words], dtype=bool)
        # Where one bypass is always there and ample, those beside it need not open.
        is_ample = self.has_bypass & np.array(
            [
                available(each) == 1 and peak(each.flow_min_kg_s) < -_AMPLE * network.typical_flow
                for each in self.working
            ],
            dtype=bool,
        )
        ranks = is_ample * np.arange(len(words), 0, -1.0)
        self.has_bypass &= ranks == self.largest_beside(ranks)
        self.two_way = self.has_bypass | self._reversible
        # Beside a link that would drive gas round in a circle, a station has to be closed at times.
        links = network.links
        self._facing = (links.starts == self.outlets[:, None]) & (
            links.ends == self.inlets[:, None]
        )
        beside = (links.starts == self.inlets[:, None]) & (links.ends == self.outlets[:, None])
        rivals = self._facing & links.compresses | beside & ~links.compresses
        self._may_close = (rivals & links.is_controlled).any(axis=1) & ~self._reversible
        # Any other stands still at whatever ratio the pressures have.
        must_stop = np.array(
            [0 in (least(each.power_max_w), least(each.flow_max_kg_s)) for each in self.working],
            dtype=bool,
        )
        self.may_lock = must_stop & ~self._reversible
        self.may_lock |= ~(self.two_way | self._may_close | self.is_parallel)
        # One that cannot reach the ratio of a unit beside it then carries nothing.
        most = np.array([peak(each.ratio_max) for each in self.working])
        self._ratios_beside = self.largest_beside(most)
        self._has_stronger_neighbour = (
            (most < self._ratios_beside) & ~self._reversible & links.has_check_valve[self.links]
        )

    def capacities(self) -> Iterable[Floats]:
        yield np.array([peak(each.power_max_w) * each.efficiency for each in self.working])
        yield from super().capacities()

    def is_flowing(self, day: Trajectory) -> Bools:
        """Through its compressors: not through the bypass, nor while its valves still move."""
        flows = day.link_flows[:, self.links] / self.network.typical_flow
        moving = self._strokes(day.schedule)
        is_settled = sample_all([each.open for each in moving], day.times) == 1
        is_settled &= sample_all([each.compressing for each in moving], day.times) == 1
        return np.asarray((np.where(self._reversible, np.abs(flows), flows) > NO_FLOW) & is_settled)

    def measures(self) -> Iterable[Measure]:
        measures = {each.name: each for each in super().measures()}
        yield from measures.values()
        yield from (
            replace(measures[self.ratio], name=each) for each in (_LEAST_RATIO, _MOST_RATIO)
        )
        yield self.power_measure()

    def power_measure(self) -> Measure:
        typical, share = self.network.typical_power, RELATIVE_TOLERANCE
        usual = typical / 100  # Of the whole throughput, at a ratio of 1.01.
        return Measure(
            POWER, "W", len(self.links), typical, self.powers, share * usual / 10, share, 3e-7
        )

    def limits(self) -> Iterator[Limit]:
        for column, station in enumerate(self.working):
            in_service, restarted = self.in_service[column], self.restarted[column]
            for limit in self._duty_limits(station, column):
                # A station that restarts has yet to reach the least that it must do.
                waits = limit.side == LOWER and limit.label not in ("suction_min", "reverse_flow")
                yield limit._replace(during=restarted if waits else in_service)
            yield from self._ratio_limits(station, column)
            for measure, label, most in (
                (self.ratio_ramp, "ratio_ramp_max", station.ratio_ramp_max_per_s),
                (self.discharge_ramp, "discharge_ramp_max", station.discharge_ramp_max_pa_per_s),
            ):
                for side in SIDES:
                    yield Limit(
                        measure, side, station, label, scaled(most, -side), column, restarted
                    )

    def _duty_limits(self, station: Compressor, column: int) -> Iterator[Limit]:
        yield from between(PRESSURE, station, "suction_{}_pa", int(self.inlets[column]))
        yield from between(PRESSURE, station, "discharge_{}_pa", int(self.outlets[column]))
        yield from between(self.flow, station, "flow_{}_kg_s", column)
        yield Limit(POWER, UPPER, station, "power_max", station.power_max_w, column)
        if station.reverse_flow == "blocked":
            yield Limit(self.flow, LOWER, station, "reverse_flow", 0.0, column)

    def _ratio_limits(self, station: Compressor, column: int) -> Iterator[Limit]:
        ceilings = [Limit(self.ratio, UPPER, station, "ratio_max", station.ratio_max, column)]
        if self._has_stronger_neighbour[column]:
            yield ceilings[0]._replace(measure=_MOST_RATIO)
            ceilings = [ceilings[0]._replace(value=self._ratios_beside[column], is_inherent=True)]
        if least(station.power_max_w) == 0:  # Only a ratio of 1 needs no power at any flow.
            times = corner_times([station.power_max_w], self.network.case.horizon_s)
            ratios = np.where(sample(station.power_max_w, times) > 0, peak(station.ratio_max), 1.0)
            idle = Profile(times, ratios)
            ceilings.append(
                ceilings[0]._replace(label="power_max", value=idle, for_plans_only=True)
            )
        yield from ceilings
        if self._reversible[column]:
            yield from (
                each._replace(side=LOWER, value=_reciprocal(each.value)) for each in ceilings
            )
            return
        yield Limit(self.ratio, LOWER, station, "ratio_min", 1.0, column, is_inherent=True)
        if station.ratio_min != 1:
            is_real = self.network.links.has_check_valve[self.links[column]]
            is_pinned = station.ratio_min == station.ratio_max
            may_bypass = self.has_bypass[column] and is_real and not is_pinned
            measure, restarted = _LEAST_RATIO if may_bypass else self.ratio, self.restarted[column]
            yield Limit(measure, LOWER, station, "ratio_min", station.ratio_min, column, restarted)

    def reach(self, limits: Limits, times: Floats) -> tuple[Floats, Floats]:
        lowest, highest = super().reach(limits, times)
        return (
            np.maximum(lowest, limits.bounds(_LEAST_RATIO, LOWER, times)),
            np.minimum(highest, limits.bounds(_MOST_RATIO, UPPER, times)),
        )

    def charges(self, objective: Objective) -> Iterator[Charge]:
        prices = [drive_price(each) or 0.0 for each in self.working]
        table = objective.in_money * sample_all(prices, self.network.corner_times)
        table *= np.where(self._fuel_per_joule > 0, self._fuel_per_joule, 1.0)
        table += objective.per_joule
        if objective.counts_fuel:
            table /= [each.drive_efficiency if each.drive == "gas" else 1 for each in self.working]
        yield Charge(POWER, COMPRESSION, table, -self._fuel_per_joule, self.powers)

    def declare(self, layout: Layout) -> None:
        network, rows = self.network, self.add_controlled_law(layout)[0]
        flows, ratios = layout.link_flows[:, self.links], layout.variables[self.ratio]
        held_back = layout.add_variables(HELD_BACK, int(self._may_close.sum()))
        layout.add_linear(rows[:, self._may_close], -1.0, held_back)
        self.only_without_flow(layout, held_back, self._may_close)
        layout.add_either_or_beside(
            Part(flows[:, self._may_close], above=True), Part(held_back, _HELD_RISE, above=True)
        )
        self._no_throttling(layout, flows, ratios)
        self._no_circling(layout, flows)
        self._out_of_reach(layout, flows, ratios)
        self._outages(layout, flows, ratios)
        closed = self.closed_intervals(layout.timeline.knots) & (not layout.timeline.steady)
        beside = np.vstack((closed, closed[-1:])) | np.vstack((closed[:1], closed))
        layout.bound(
            flows[layout.timeline.on_steps(beside.astype(float)) > 0], -FLOW_ROOM, FLOW_ROOM
        )

        (limited, power_rows), burning = (
            layout.add_limited(
                POWER, also=np.array([c.power_min_w != 0 for c in self.working], dtype=bool)
            ),
            np.flatnonzero(self._fuel_per_joule),
        )
        fuel = self._fuel_per_joule[burning] * network.typical_power / network.typical_flow
        uses = [
            Output(power_rows, 1.0, limited),
            Output(layout.balances[:, self.inlets[burning]], fuel, burning),
        ]
        for term in self.power_terms(layout, uses):
            layout.add(term)

    def power_terms(self, layout: Layout, uses: Sequence[Output]) -> Iterator[Term]:
        """The first of the `uses` is the limit on power, and the second the fuel."""
        power = StationPower(
            layout, self.links, self._efficiencies, ~self.two_way, self._reversible
        )
        return power.terms(layout.variables[self.ratio], uses)

    def _no_throttling(self, layout: Layout, flows: Ints, ratios: Ints) -> None:
        """No gas goes from the higher pressure to the lower."""
        two_way, either = self.two_way, self._reversible
        for flow, rise in (
            (Part(flows[:, two_way], below=True), Part(ratios[:, two_way], 1.0, above=True)),
            (Part(flows[:, either], above=True), Part(ratios[:, either], 1.0, below=True)),
        ):
            layout.add_either_or(flow, rise, priced=False)
            layout.add_either_or_beside(
                flow, rise._replace(zero=1 + _HELD_RISE * (1 if rise.above else -1))
            )

    def _no_circling(self, layout: Layout, flows: Ints) -> None:
        """At a ratio of 1, gas could go round between stations that face each other for nothing."""
        one_way = np.outer(~self.two_way, ~self.two_way)
        pairs = np.nonzero(np.triu(self._facing[:, self.links] & one_way))
        layout.add_either_or(*(Part(flows[:, each], -FLOW_ROOM) for each in pairs))

    def _out_of_reach(self, layout: Layout, flows: Ints, ratios: Ints) -> None:
        """The pressures may have a ratio that a station cannot make, while it compresses no gas."""
        for measure, side in ((_LEAST_RATIO, LOWER), (_MOST_RATIO, UPPER)):
            limited, rows = layout.add_limited(measure)
            beyond = layout.add_variables(f"beyond the {measure}", len(limited))
            layout.add_linear(rows, 1.0, ratios[:, limited])
            layout.add_linear(rows, side, beyond)
            layout.add_either_or(Part(flows[:, limited], above=True), Part(beyond))

    def _outages(self, layout: Layout, flows: Ints, ratios: Ints) -> None:
        """Out of service, gas passes uncompressed or not at all. Nor back, until a restart."""
        in_service, restarted = (
            layout.timeline.levels(each, self.network.corner_times)
            for each in (self.in_service, self.restarted)
        )
        is_out = in_service < 0.5
        layout.add_either_or(Part(flows[is_out], -FLOW_ROOM), Part(ratios[is_out], 1.0))
        layout.bound(flows[restarted < 1], lower=-FLOW_ROOM)

    def closed_intervals(self, knots: Floats) -> Bools:
        """Those in which, or just after which, `flow_max` allows nothing. No ratio ensures that."""
        closed = np.zeros((len(knots) - 1, len(self.links)), dtype=bool)
        for column, station in enumerate(self.working):
            if least(most := station.flow_max_kg_s) == 0 < peak(most):
                times = np.union1d(corner_times([most], knots[-1]), knots)
                none = times[sample(most, times) == 0, None]
                closed[:, column] = ((knots[:-1] < none) & (none <= knots[1:])).any(axis=0)
        return closed

    def _strokes(self, schedule: Schedule) -> list[Strokes]:
        modes = schedule.set_points[self.kind.kind].modes
        by_modes = {each: strokes(each, self._period_s) for each in set(modes)}
        return [by_modes[each] for each in modes]

    def powers(self, day: Trajectory) -> Floats:
        return np.asarray(day.ideal_powers[:, self.links] / self._efficiencies)

    def results(self, day: Trajectory) -> tuple[Floats, Mapping[str, Floats]]:
        (times, columns), powers = super().results(day), self.powers(day)[day.knot_rows]
        fuels = powers * self._fuel_per_joule
        return times, {**columns, "power_w": self.for_all(powers), "fuel_kg_s": self.for_all(fuels)}


def _fuel_per_joule(case: Case, station: Compressor) -> float:
    heating_value = case.gas.heating_value_j_kg
    burns = station.drive == "gas"
    return 1 / (station.drive_efficiency * heating_value) if burns and heating_value else 0.0


def _reverse_flow(station: Compressor) -> str:
    """A limit that keeps the flow from reversing makes any station a one-way one."""
    one_way = station.reverse_flow == "bypass" and least(station.flow_min_kg_s) >= 0
    return "blocked" if one_way else station.reverse_flow


def _piping(station: Compressor) -> tuple[float, float, float, float]:
    drags = station.suction_drag_factor, station.discharge_drag_factor
    before, after = (friction_coefficient(each, station.piping_diameter_m or 1.0) for each in drags)
    return station.suction_loss_pa, station.discharge_loss_pa, before, after


def _timetables(station: Compressor, period_s: float | None) -> tuple[Varying, Varying]:
    """0 while it is out of service; and 0 while its bypass stays shut.

    That is from before its ratio falls, or the gas behind it would rush back.
    """
    timetable = available(station)
    return outages(timetable, period_s), outages(timetable, period_s, STROKE_S, _RESTART_S)


def _reciprocal(ratio: Varying) -> Varying:
    if isinstance(ratio, Profile):
        return Profile(ratio.times_s, np.reciprocal(ratio.values))
    return 1 / ratio
