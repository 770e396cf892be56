"""What all the programs of a search share: the network, its states, and the prices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._model.elements import Compressor
from linepack._model.market import drive_price
from linepack._model.profile import sample, sample_all
from linepack._network.series import interpolate_rows
from linepack._routing.maps import Sides
from linepack._routing.skeleton import PERCENT, Skeleton
from linepack._routing.stations import shaft_power
from linepack._routing.switches import Switches


@dataclass(frozen=True, eq=False)
class Point:
    """Tables have a row for each situation. `duties` has, for each state that compresses, the flow
    and the ratio at which it last did."""

    levels: Floats
    conduit_flows: Floats
    link_flows: Floats
    duties: Floats
    # The conduits whose gas has come near its highest speed, here or on the way here.
    is_fast: Bools


class Model:
    """A duty is a state that compresses. The largest price is 1, for a hundredth of the usual."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton, self.switches = skeleton, Switches(skeleton)
        network, switches, times = skeleton.network, self.switches, skeleton.times
        case, objective = network.case, skeleton.objective
        self.weights = np.array([each.weight for each in skeleton.situations])
        self.trade_spans = (
            interpolate_rows(network.corner_times, network.trade_spans, times) / skeleton.flow_unit
        )
        # No link carries more than all the gas that moves, unless it goes round in a circle.
        moving = np.abs(skeleton.withdrawals[:, skeleton.nodes]).sum(axis=1) + np.abs(
            self.trade_spans
        ).sum(axis=1)
        has_more = len(network.held) > 1 or case.storages
        self.most_flow = max(float(moving.max()), PERCENT) * (3.0 if has_more else 1.0)

        slots = switches.slots[switches.compressing]
        self.duty_slots, rows = slots, slots // max(len(skeleton.links), 1)
        self.stations = [skeleton.links[slot % len(skeleton.links)] for slot in slots]
        maps = (switches.maps[slot % len(skeleton.links)] for slot in slots)
        self.maps = {duty: each for duty, each in enumerate(maps) if each}
        self.duty_signs = np.array([switches.states[n].compresses for n in switches.compressing])
        ends = switches.starts[slots], switches.ends[slots]
        self.suctions, self.discharges = np.where(self.duty_signs > 0, ends, ends[::-1]).astype(
            np.int64
        )
        self.power_unit = network.typical_power / PERCENT
        most_w, per_joule = np.zeros((2, len(slots)))
        for number, (link, row) in enumerate(zip(self.stations, rows, strict=True)):
            assert isinstance(link.arc, Compressor)
            most_w[number] = sample(link.arc.power_max_w, times)[row]
            price = (
                objective.in_money
                * sample(drive_price(link.arc) or 0.0, network.corner_times).mean()
            )
            fuel = link.fuel_per_ideal_joule * link.arc.efficiency
            per_joule[number] = objective.per_joule + (
                (price + objective.linepack_price) * fuel if fuel else price
            )
        self.most_powers = most_w / self.power_unit
        offers = objective.in_money * sample_all(
            [s.offer_price_per_kg or 0.0 for s in case.sources], times
        )
        prices = (
            np.maximum(per_joule, 0) * self.power_unit,
            offers * skeleton.flow_unit,
            sample_all([each.price for each in network.trades], times) * skeleton.flow_unit,
        )
        self.cost_unit = max(np.abs(each).max(initial=0) for each in prices) or 1.0
        self.power_prices = prices[0] * self.weights[rows] / self.cost_unit
        self.source_prices, self.trade_prices = (
            each * self.weights[:, None] / self.cost_unit for each in prices[1:]
        )

    @property
    def cost_floor(self) -> float:
        """No routing can cost less."""
        return -np.inf if self.trade_prices.any() or self.source_prices.any() else 1e-6

    def in_words(self, cost: float) -> str:
        if self.skeleton.objective.unit != "J":
            return "keeps the limits in steady flow"
        joules = cost * self.cost_unit * self.skeleton.network.case.horizon_s
        return f"would take about {joules / 3.6e9:,.1f} MWh"

    def first_point(self) -> Point:
        skeleton, count = self.skeleton, len(self.weights)
        levels = (skeleton.lowest + skeleton.highest) / 2
        duties = np.array([[PERCENT / 4], [1.0]]) * np.ones(len(self.stations))
        if self.maps:
            sides = self.map_sides(np.full(len(self.maps), skeleton.network.typical_pressure))
            duties[1, list(self.maps)] = (sides.ratio_min.min(1) + sides.ratio_max.max(1)) / 2
        flows = np.zeros((count, len(skeleton.conduits))), np.zeros((count, len(skeleton.links)))
        return Point(levels, *flows, duties, flows[0] > 0)

    def map_sides(self, suctions: Floats) -> Sides:
        """Tables with a row for each duty that has a map, near its suction pressure."""
        slices = (self.switches.states[self.switches.compressing[n]].map_slice for n in self.maps)
        each = zip(self.maps.values(), slices, suctions, strict=True)
        return Sides(*np.array([known.sides(n, at) for known, n, at in each]).transpose(1, 0, 2))

    def power(self, flows: Floats, suctions: Floats, discharges: Floats) -> Floats:
        """For each state that compresses, from the levels on its two sides."""
        skeleton = self.skeleton
        pressures = skeleton.pressure(suctions), skeleton.pressure(discharges)
        watts = shaft_power(
            skeleton.network,
            self.stations,
            self.maps,
            flows * skeleton.flow_unit,
            *pressures,
        )
        return watts / self.power_unit
