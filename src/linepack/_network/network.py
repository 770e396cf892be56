"""A case as numbered nodes, conduits and links, with what is given at them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._errors import InputError
from linepack._model.case import Case, profiles
from linepack._model.elements import Terminal, describe
from linepack._model.parts import Parts
from linepack._model.profile import Varying, corner_times, peak, sample, sample_all
from linepack._network.conduits import Conduits
from linepack._network.floating import FloatingPart, floating_parts
from linepack._network.links import Links
from linepack._network.schedule import Draws
from linepack._network.series import interpolate_rows, time_mean
from linepack._network.size import require_grid_within_limit, require_series_within_limit
from linepack._network.tolerances import pressure_tolerances
from linepack._network.trades import Trade
from linepack._network.wiring import Wiring
from linepack._physics.compressibility import fit_density
from linepack._physics.gas import density, thermodynamic_state
from linepack._physics.link import compression_exponent
from linepack._wording import listed

# In a periodic day, receipts and deliveries that differ by up to this share are made to balance.
_MOST_IMBALANCE = 0.02
# An imbalance below this share comes from rounding in the file, and gets no warning.
_ROUNDING = 1e-6
# For a case that says nothing of its pressures.
_USUAL_PRESSURE_PA = 50e5
# Speeds of the gas in the widest pipe, which size a trade that has no limit of its own.
_USUAL_SPEED_M_S, _MOST_SPEED_M_S = 10.0, 60.0


class Network:
    """A periodic wiring balances the parts that have no source; `warnings` says how."""

    def __init__(self, case: Case, wiring: Wiring, trades: Sequence[Trade] = ()) -> None:
        self.case, self.periodic, self.trades = case, bool(wiring.period_s), trades
        self.in_money = wiring.in_money
        self.node_of = _number_nodes(case, wiring)
        self._column_of = {name: column for column, name in enumerate(self.node_of)}
        self.node_of_junction = np.array(list(self.node_of.values()), dtype=np.int64)
        firsts = np.unique(self.node_of_junction, return_index=True)[1]
        self.node_names = [case.junctions[first].name for first in firsts]
        # The nodes from here on are within an element, and bear the name of the junction beside.
        self.first_inner_junction, self.ties = len(firsts), wiring.ties
        nodes = self.node_of | {
            name: n for n, name in enumerate(wiring.inner_junctions, len(firsts))
        }
        self.node_names += wiring.inner_junctions.values()
        self.node_count = len(self.node_names)
        self.conduits = Conduits(case, wiring, nodes)
        self.held = self._held_nodes()
        self.links = Links(wiring.links, nodes, self.held)
        spans = [trade.span for trade in trades]
        self.corner_times = corner_times(
            (*profiles(case), *wiring.profiles, *spans), case.horizon_s
        )
        self.jumps_s = [time for time in wiring.jumps_s if 0 <= time < case.horizon_s]
        require_series_within_limit(case, len(self.corner_times))
        require_grid_within_limit(case)
        self.warnings = list(self._short_circuits())

        self._held_pressures = sample_all([s.pressure_pa for s in case.sources], self.corner_times)
        receipts, deliveries = self._by_junction(wiring.inflows), self._by_junction(wiring.outflows)
        self._mean_receipts = self._on_nodes(time_mean(self.corner_times, receipts))
        self.floating = self.floating_parts(np.ones(self.links.count, dtype=bool))
        self.trade_junctions = self.junctions_of(trade.terminal for trade in trades)
        self.trade_nodes = self.node_of_junction[self.trade_junctions]
        self.trade_outwards = np.array([trade.outwards for trade in trades])
        self.free_nodes = [self.node_of[junction] for junction in wiring.free_junctions]
        self.free_nodes += [*self.trade_nodes[[not (t.curtails or t.level) for t in trades]]]
        self.receipt_factors = np.ones(self.node_count)
        if self.periodic:
            self.receipt_factors = self._balancing_factors(deliveries)
            receipts *= self.receipt_factors[self.node_of_junction]
        self._junction_withdrawals = deliveries - receipts
        self._withdrawals = self._on_nodes(self._junction_withdrawals)
        self.trade_spans = sample_all(spans, self.corner_times)
        self._choose_scales(np.abs([receipts, deliveries]).sum(axis=2).max(axis=0))
        by_junction = pressure_tolerances(case, wiring, self.typical_pressure)
        at_nodes = np.array([by_junction[name] for name in self.node_names])
        # For each node, and then for the inside of each conduit.
        self.tolerances_pa = np.append(at_nodes, at_nodes[self.conduits.starts])
        self._bound_trades()
        self.impedance = self.typical_pressure / self.typical_flow
        self.link_resistances = self.impedance * self.links.relative_resistances(
            self.links.has_check_valve
        )

    def junctions_of(self, terminals: Iterable[Terminal]) -> Ints:
        return np.array([self._column_of[each.junction] for each in terminals], dtype=np.int64)

    def _held_nodes(self) -> Ints:
        holders: dict[int, str] = {}
        for source in self.case.sources:
            other = holders.setdefault(self.node_of[source.junction], source.name)
            if other != source.name:
                raise InputError(
                    f"{describe(source)}: only short pipes or open valves lie between it and "
                    f"source {other!r}, so nothing says how they share the flow. Keep one of them."
                )
        return np.array(list(holders), dtype=np.int64)

    def _short_circuits(self) -> Iterator[str]:
        if idle := [each.arc for each in self.links.short_circuited if each.is_controlled]:
            names = listed(repr(each.name) for each in idle)
            yield (
                f"The two sides of {names} are joined by open valves or short pipes. "
                "So they do nothing, and their limits do not apply. "
                "Close what joins them to put them to work."
            )

    def _by_junction(self, flows: Sequence[tuple[str, Varying]]) -> Floats:
        table = np.zeros((len(self.corner_times), len(self._column_of)))
        for junction, flow in flows:
            table[:, self._column_of[junction]] += sample(flow, self.corner_times)
        return table

    def _on_nodes(self, by_junction: Floats) -> Floats:
        table = np.zeros((*by_junction.shape[:-1], self.node_count))
        np.add.at(table.T, self.node_of_junction, by_junction.T)
        return table

    def floating_parts(self, connecting: Bools) -> list[FloatingPart]:
        """The parts without a source, if only the `connecting` links join pressures."""
        starts = np.append(self.conduits.starts, self.links.starts[connecting]).tolist()
        ends = np.append(self.conduits.ends, self.links.ends[connecting]).tolist()
        return floating_parts(zip(starts, ends, strict=True), self.held, self._mean_receipts)

    def _balancing_factors(self, deliveries: Floats) -> Floats:
        """For each node, the factor on receipts that makes its part end the day as it began."""
        factors, problems = np.ones(self.node_count), []
        mean_deliveries = self._on_nodes(time_mean(self.corner_times, deliveries))
        for part in self.floating:
            if np.isin(self.free_nodes, part.nodes).any():
                continue
            entering, leaving = (
                self._mean_receipts[part.nodes].sum(),
                mean_deliveries[part.nodes].sum(),
            )
            gap, size = leaving - entering, max(abs(entering), abs(leaving))
            if abs(gap) < 1e-12 * max(size, 1):
                continue
            words = (
                f"No pressure is given in the part of the network around junction "
                f"{self.node_names[part.anchor]!r}, where on average {entering:.6g} kg/s enter and "
                f"{leaving:.6g} kg/s leave: an imbalance of {abs(gap):.3g} kg/s "
                f"({abs(gap) / size:.2%})."
            )
            if abs(gap) > _MOST_IMBALANCE * size:
                problems.append(f"{words} Balance the flows, open a valve, or give a pressure.")
                continue
            factors[part.nodes] = leaving / entering
            if abs(gap) > _ROUNDING * size:
                self.warnings.append(f"{words} The receipts are scaled to make it up.")
        if problems:
            raise InputError(*problems)
        return factors

    def _choose_scales(self, throughputs: Floats) -> None:
        """Sizes that the case itself suggests, so that no result depends on its units."""
        self.ceilings = np.full(self.node_count, np.inf)
        limits = [peak(junction.pressure_max_pa) for junction in self.case.junctions]
        np.minimum.at(self.ceilings, self.node_of_junction, limits)
        limited = self.ceilings[np.isfinite(self.ceilings)]
        if len(self.held):
            self.typical_pressure = float(self._held_pressures.max())
        else:
            self.typical_pressure = (
                0.8 * float(np.quantile(limited, 0.75)) if len(limited) else _USUAL_PRESSURE_PA
            )
        # A limit far above any other pressure of the case stands for no limit.
        usual = np.minimum(self.ceilings, 2.5 * self.typical_pressure).max()
        self.highest_pressure = 1.02 * max(float(usual), self.typical_pressure)
        stated = limited[limited <= usual].max(initial=self.typical_pressure)
        self.density_fit = fit_density(self.case.gas, self.highest_pressure, 1.02 * float(stated))
        self.highest_pressure = min(self.highest_pressure, self.density_fit.highest_pa)
        self.density_law = self.density_fit.coefficients
        self.unrolled_density_law = self.density_fit.of_fixed_length
        self.compression_exponent = compression_exponent(self.case.gas)
        self.typical_density = float(density(self.density_law, self.typical_pressure))
        # The throughput, unless it is absurdly little or much for the pipes.
        per_speed = self.typical_density * max(self.conduits.areas, default=1.0)
        bids = np.maximum(self.trade_spans * self.trade_outwards, 0).sum(axis=1)
        bids *= not any(trade.level for trade in self.trades)
        throughputs = np.maximum(throughputs, np.minimum(bids, _USUAL_SPEED_M_S * per_speed))
        throughput = max(float(time_mean(self.corner_times, throughputs)), self._least_transit())
        self.typical_flow = float(np.clip(throughput, 0.3 * per_speed, 100 * per_speed))
        self.typical_power = self.typical_flow * self.typical_pressure / self.typical_density

    def _least_transit(self) -> float:
        """What the given pressures drive through all the pipes in a row, were nothing drawn."""
        if len(self.held) < 2 or not self.conduits.count:
            return 0.0
        potentials = thermodynamic_state(self.density_law, self._held_pressures)[0]
        spread = time_mean(self.corner_times, np.ptp(potentials, axis=1))
        return float(np.sqrt(spread / self.conduits.friction.sum()))

    def _bound_trades(self) -> None:
        """A range without end stops at more than the pipes could carry."""
        most = _MOST_SPEED_M_S * self.typical_density * max(self.conduits.areas, default=1.0)
        peaks = np.abs(self.trade_spans).max(axis=0, initial=0)
        for column, trade in enumerate(self.trades):
            spans = self.trade_spans[:, column]
            if trade.level:
                spans *= most / peaks[column]
            elif not trade.curtails:
                np.clip(spans, -most, most, out=spans)
            elif trade.outwards < 0:
                spans *= self.receipt_factors[self.trade_nodes[column]]

    def withdrawals(self, times: Floats, draws: Sequence[Draws] = ()) -> Floats:
        """The net withdrawal: a row for each time, a column for each node."""
        given = interpolate_rows(self.corner_times, self._withdrawals, times)
        for each in draws:
            np.add.at(given.T, self.node_of_junction[each.junctions], each.at(times).T)
        return given

    def junction_withdrawals(self, times: Floats, draws: Sequence[Draws]) -> Floats:
        given = interpolate_rows(self.corner_times, self._junction_withdrawals, times)
        for each in draws:
            np.add.at(given.T, each.junctions, each.at(times).T)
        return given

    def held_pressures(self, times: Floats) -> Floats:
        return interpolate_rows(self.corner_times, self._held_pressures, times)


def _number_nodes(case: Case, wiring: Wiring) -> dict[str, int]:
    """Junctions that nothing ever separates are one node."""
    groups: Parts[str] = Parts()
    for arc in wiring.ties:
        groups.join(arc.from_junction, arc.to_junction)
    numbers: dict[str, int] = {}
    return {
        junction.name: numbers.setdefault(groups.of(junction.name), len(numbers))
        for junction in case.junctions
    }
