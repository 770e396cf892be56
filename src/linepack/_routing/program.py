"""The routing program: steady flow in each situation, linearized at a point, with a binary for
each state of each link and for each decision."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._model.elements import Element
from linepack._model.profile import sample_all
from linepack._routing.agreement import add_decisions, add_lasting_modes
from linepack._routing.maps import SIDES, Sides
from linepack._routing.model import Model, Point
from linepack._routing.power_floors import add_power_floors
from linepack._routing.skeleton import PERCENT
from linepack._solver.highs import LinearProgram

# Costs are in hundredths of the usual power, which lifts the whole throughput by about 1%. To miss
# a limit by 1% of the usual pressure, or to cut 1% of the throughput, costs far more than that.
_MISS_PRICE, _CUT_PRICE = 300.0, 100.0
# To cut a customer off costs at least this, however small it is.
_CUSTOMER_PRICE = 100.0


class RoutingProgram(LinearProgram):
    """With states `taken` it has no integers. An `elastic` one may miss limits, at a price.

    Each conduit's friction has at least the slope that it has at `least_speed_m_s`: a tangent at
    rest would let any flow through a pipe for nothing.
    """

    def __init__(
        self,
        model: Model,
        point: Point,
        *,
        least_speed_m_s: float,
        elastic: bool,
        taken: Bools | None = None,
        state_prices: Floats | float = 0.0,
    ) -> None:
        super().__init__()
        self._model, self._point, self._elastic = model, point, elastic
        self._skeleton, self._switches = skeleton, switches = model.skeleton, model.switches
        self._misses: list[tuple[Ints, Floats]] = []
        self._trades: list[tuple[Ints, Floats]] = []
        shape = skeleton.lowest.shape
        self.levels = self.columns(skeleton.lowest, skeleton.highest).reshape(shape)
        least, most = (0.0, np.ones(len(switches.slots))) if taken is None else (taken, taken)
        self.states = self.columns(least, most, state_prices, whole=taken is None)
        self._balances = self._mass_balances()
        self.conduit_flows = self._conduits(least_speed_m_s)
        self.link_flows = self._links()
        self._conditions()
        self._powers()
        self._maps()
        self._flexible_flows()
        if taken is None:
            add_power_floors(
                self, model, point, self.levels, self.link_flows, self.states, self.powers
            )
            add_lasting_modes(self, model, self.states)
        self.decisions = add_decisions(
            self, model, self.states, self.link_flows, whole=taken is None
        )

    def _miss(
        self, rows: Ints, signs: Floats | float, prices: Floats, most: Floats | float = np.inf
    ) -> None:
        if self._elastic:
            prices = np.broadcast_to(prices, rows.shape).ravel()
            columns = self.columns(0.0, np.broadcast_to(most, rows.shape).ravel(), prices)
            self.add(rows, signs, columns.reshape(rows.shape))
            self._misses.append((columns, prices))

    def _mass_balances(self) -> Ints:
        """What enters each node, less what leaves it. A node that is cut away has an idle row."""
        skeleton, kept = self._skeleton, self._skeleton.nodes
        given = skeleton.withdrawals * kept
        densities, slopes = skeleton.density(self._point.levels)
        offsets, packing = densities - slopes * self._point.levels, []
        for row, each in enumerate(skeleton.situations):
            if each.draws_on is not None:
                rates = skeleton.volumes * kept / (each.lasts_s * skeleton.flow_unit)
                given[row] -= rates * (offsets[each.draws_on] - offsets[row])
                packing += [(row, rates, each.draws_on), (row, -rates, row)]
        rows = self.rows(given, given).reshape(given.shape)
        for row, rates, of in packing:
            self.add(rows[row], rates * slopes[of], self.levels[of])
        flows = skeleton.withdrawals[cut := (skeleton.withdrawals != 0) & kept]
        prices = np.minimum(_CUT_PRICE + _CUSTOMER_PRICE / np.abs(flows), 1e3 * _CUT_PRICE)
        self._miss(rows[cut], np.sign(flows), prices, np.abs(flows))
        return rows

    def _flows(self, starts: Ints, ends: Ints, least: Floats, most: Floats) -> Ints:
        flows = self.columns(least, most).reshape(least.shape)
        self.add(self._balances[:, starts], -1.0, flows)
        self.add(self._balances[:, ends], 1.0, flows)
        return flows

    def _conduits(self, least_speed_m_s: float) -> Ints:
        """level_start − level_end − friction − weight = 0"""
        skeleton, point, numbers = self._skeleton, self._point, self._skeleton.conduits
        table = skeleton.network.conduits
        starts, ends = table.starts[numbers], table.ends[numbers]
        flows = self._flows(starts, ends, *skeleton.flow_limits[:, :, numbers])
        falls, slopes = skeleton.friction(numbers, point.conduit_flows)
        floors = skeleton.friction(numbers, least_speed_m_s * skeleton.flow_per_speed[numbers])[1]
        slopes = np.maximum(slopes, floors)
        given, weights = falls - slopes * point.conduit_flows, []
        for nodes in (starts, ends):
            weight, slope = skeleton.weight(numbers, point.levels[:, nodes])
            given += weight - slope * point.levels[:, nodes]
            weights.append(slope)
        rows = self.rows(given, given).reshape(given.shape)
        self.add(rows, 1 - weights[0], self.levels[:, starts])
        self.add(rows, -1 - weights[1], self.levels[:, ends])
        self.add(rows, -slopes, flows)
        prices = self._miss_prices(
            np.minimum(skeleton.highest[:, starts], skeleton.highest[:, ends])
        )
        for sign in (1.0, -1.0):
            self._miss(rows, sign, prices)
        self._speeds(flows, np.array([starts, ends]))
        return flows

    def _speeds(self, flows: Ints, ends: Ints) -> None:
        """|q| ≤ v A ρ, at both ends of those conduits that have come near it."""
        skeleton, point = self._skeleton, self._point
        when, which = np.nonzero(point.is_fast)
        most, nodes = skeleton.flows_per_density[when, skeleton.conduits[which]], ends[:, which]
        densities, slopes = skeleton.density(point.levels[when, nodes])
        given = most * (densities - slopes * point.levels[when, nodes])
        for sign in (1.0, -1.0):
            rows = self.rows(-np.inf, given).reshape(given.shape)
            self.add(rows, sign, flows[when, which])
            self.add(rows, -most * slopes, self.levels[when, nodes])
            self._miss(rows, -1.0, np.full(rows.shape, 10 * _CUT_PRICE))

    def _miss_prices(self, levels: Floats) -> Floats:
        """A level goes as the square of the pressure."""
        return np.asarray(_MISS_PRICE / (2 * np.sqrt(np.maximum(levels / PERCENT, 1e-4))))

    def _links(self) -> Ints:
        """Each slot takes one state, and its flow is within that state's range."""
        skeleton, switches, most = self._skeleton, self._switches, self._model.most_flow
        reach = np.full(self._point.link_flows.shape, most)
        flows = self._flows(skeleton.starts, skeleton.ends, -reach, reach)
        zeros = np.zeros(flows.size)
        self.add(self.rows(zeros + 1, 1.0)[switches.slots], 1.0, self.states)
        for sign, ends in zip((1.0, -1.0), switches.flow_ranges, strict=True):
            rows = self.rows(zeros, np.inf)
            self.add(rows, sign, flows.ravel())
            self.add(rows[switches.slots], -sign * np.clip(ends, -most, most), self.states)
        return flows

    def _unless_taken(
        self,
        terms: list[tuple[Floats, Ints]],
        least: Floats,
        pairs: Ints,
        more_room: Floats | float = 0.0,
    ) -> Ints:
        """Rows of  Σ weight × level ≥ least, each in force only in the states paired with it."""
        lowest, highest = self._skeleton.lowest.ravel(), self._skeleton.highest.ravel()
        worst = sum(np.minimum(w * lowest[at], w * highest[at]) for w, at in terms)
        room = np.maximum(least - worst, 0.0) + more_room
        rows = self.rows(least - room, np.inf)
        self.add(rows[pairs[0]], -room[pairs[0]], self.states[pairs[1]])
        for weights, places in terms:
            self.add(rows, weights, self.levels.ravel()[places])
        return rows

    def _conditions(self) -> None:
        """Each is linear in the pressures. Its tangent in the levels is taken on its boundary, at
        the lower of the two pressures, whose range is the narrower."""
        skeleton, switches = self._skeleton, self._switches
        places = np.array(
            [each[switches.condition_slots] for each in (switches.starts, switches.ends)]
        )
        weights, least = switches.conditions[:2], switches.conditions[2]
        now = skeleton.pressure(self._point.levels.ravel()[places])
        solved = (least - weights[::-1] * now[::-1]) / np.where(weights == 0, np.nan, weights)
        moves_start = (weights[1] == 0) | (solved[0] >= now[1])
        on_boundary = np.where([moves_start, ~moves_start], solved, now)
        on_boundary = np.clip(on_boundary, 1.0, 2 * skeleton.network.highest_pressure)
        slopes = weights / skeleton.level_per_pa(on_boundary)
        slopes /= np.abs(slopes).max(axis=0)
        least = (slopes * skeleton.level(on_boundary)).sum(axis=0)
        rows = self._unless_taken(list(zip(slopes, places, strict=True)), least, switches.pairs)
        is_level = (weights.sum(axis=0) == 0) & (switches.conditions[2] == 0)
        prices = self._miss_prices(skeleton.highest.ravel()[places].min(axis=0))
        self._miss(rows[~is_level], 1.0, 2 * prices[~is_level])

    def _powers(self) -> None:
        """While it compresses, a station's power is at least its tangent at its last duty."""
        model, skeleton = self._model, self._skeleton
        flows, ratios = self._point.duties
        suctions = self._point.levels.ravel()[model.suctions]
        at = np.array([flows, suctions, skeleton.level(ratios * skeleton.pressure(suctions))])
        power, steps = model.power(*at), 1e-5 * at + 1e-9
        slopes = [(model.power(*(at + steps * way[:, None])) - power) for way in np.eye(3)] / steps
        terms = [(-slopes[1], model.suctions), (-slopes[2], model.discharges)]
        pairs = np.array([np.arange(len(power)), self._switches.compressing])
        least = power - (slopes * at).sum(axis=0)
        rows = self._unless_taken(terms, least, pairs)
        # In any other state, a spare column makes up for the term of the flow.
        by_flow = np.maximum(slopes[0], 0) * model.most_flow
        spare = self.columns(0.0, by_flow)
        self.add(rows, 1.0, spare)
        gates = self.rows(-np.inf, by_flow)
        self.add(gates, 1.0, spare)
        self.add(gates, by_flow, self.states[pairs[1]])
        self.add(rows, -slopes[0] * model.duty_signs, self.link_flows.ravel()[model.duty_slots])
        self.powers = self.columns(0.0, model.most_powers, model.power_prices)
        self.add(rows, 1.0, self.powers)
        self._miss(rows, 1.0, np.full(len(rows), _MISS_PRICE))

    def _maps(self) -> None:
        """While it compresses, a station with units is inside a slice of their map."""
        model, skeleton = self._model, self._skeleton
        if not model.maps:
            return
        duties = np.repeat(list(model.maps), SIDES)
        suctions = skeleton.pressure(self._point.levels.ravel()[model.suctions[duties]])
        sides = Sides(*(each.ravel() for each in model.map_sides(suctions[::SIDES])))
        # A side's tangent in the levels is taken on that side, where it has to be right.
        discharges = suctions * self._point.duties[1, duties].clip(sides.ratio_min, sides.ratio_max)
        least, terms = np.zeros(len(duties)), []
        for weights, at, places in (
            (PERCENT * sides.by_suction, suctions, model.suctions),
            (PERCENT * sides.by_discharge, discharges, model.discharges),
        ):
            slopes = weights / skeleton.level_per_pa(at)
            least += weights * at - slopes * skeleton.level(at)
            terms.append((-slopes, places[duties]))
        by_flow = PERCENT * sides.by_flow * skeleton.flow_unit * model.duty_signs[duties]
        pairs = np.array([np.arange(len(duties)), self._switches.compressing[duties]])
        rows = self._unless_taken(terms, least, pairs, np.abs(by_flow) * model.most_flow)
        self.add(rows, -by_flow, self.link_flows.ravel()[model.duty_slots[duties]])
        self._miss(rows, 1.0, np.full(len(rows), _MISS_PRICE))

    def _flexible_flows(self) -> None:
        model, skeleton, network = self._model, self._skeleton, self._skeleton.network

        def inflows(nodes: Ints, lowest: Floats, highest: Floats, prices: Floats) -> Ints:
            columns = self.columns(lowest, highest, prices).reshape(lowest.shape)
            self.add(self._balances[:, nodes], 1.0, columns)
            self._trades.append((columns.ravel(), prices.ravel()))
            return columns

        def limits(elements: Sequence[Element], *fields: str) -> list[Floats]:
            tables = ([getattr(each, field) for each in elements] for field in fields)
            return [sample_all(each, skeleton.times) / skeleton.flow_unit for each in tables]

        sources, stores = network.case.sources, network.case.storages
        lowest, highest = limits(sources, "injection_min_kg_s", "injection_max_kg_s")
        inflows(network.held, lowest, highest, model.source_prices)
        rows = self._balances[:, network.held]
        self._miss(rows, -1.0, np.full(rows.shape, 2 * _CUT_PRICE), np.maximum(lowest, 0))
        spans = -model.trade_spans * network.trade_outwards
        prices = -model.trade_prices * network.trade_outwards
        inflows(network.trade_nodes, np.minimum(spans, 0), np.maximum(spans, 0), prices)
        # A store's net amount is among the given flows, and it may shift the rest in time.
        most_in, most_out = limits(stores, "injection_max_kg_s", "withdrawal_max_kg_s")
        nets = np.array([each.net_withdrawal_kg or 0.0 for each in stores])
        nets /= network.case.horizon_s * skeleton.flow_unit
        bounds = np.minimum(-most_in - nets, 0), np.maximum(most_out - nets, 0)
        shifted = inflows(skeleton.store_nodes, *bounds, np.zeros(most_in.shape))
        self.add(self.rows(0 * nets, 0.0), model.weights[:, None], shifted)

    def point_of(self, x: Floats) -> Point:
        model, levels, flows = self._model, x[self.levels], x[self.link_flows]
        pressures = self._skeleton.pressure(levels).ravel()
        ratios = np.maximum(pressures[model.discharges] / pressures[model.suctions], 1.0)
        duties = np.array([np.abs(flows.ravel()[model.duty_slots]), ratios])
        compresses = x[self.states[self._switches.compressing]] > 0.5
        duties = np.where(compresses, duties, self._point.duties)
        is_fast = self._point.is_fast | self._skeleton.is_fast(levels, x[self.conduit_flows])
        return Point(levels, x[self.conduit_flows], flows, duties, is_fast)

    def costs_of(self, x: Floats) -> tuple[float, float]:
        """The true cost of the power and the trades, and the price of all that is missed."""
        model, point = self._model, self.point_of(x)
        levels = point.levels.ravel()
        powers = model.power(point.duties[0], levels[model.suctions], levels[model.discharges])
        powers = np.maximum(powers, 0) * (x[self.states[self._switches.compressing]] > 0.5)
        trades, misses = (
            sum(float(x[at] @ prices) for at, prices in each)
            for each in (self._trades, self._misses)
        )
        return float(powers @ model.power_prices) + trades, misses
