"""Stations whose units have maps.

Units change the flow of gas only by their fuel. So the simulator runs the station as a whole, and
the best way to run its units is found for each moment afterwards. A program sees their `Envelope`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.station_orders import OrderedStations
from linepack._elements.station_power import POWER, StationPower
from linepack._model.elements import Element
from linepack._model.profile import least
from linepack._network.limits import NO_FLOW, UPPER, Limit, Measure
from linepack._network.network import Network
from linepack._network.objective import COMPRESSION, Charge, Objective
from linepack._network.schedule import DISCHARGE, RATIO, Draws, SetPoints
from linepack._network.trajectory import Trajectory
from linepack._physics.configurations import (
    MAP_TOLERANCE,
    READINGS,
    Machinery,
    Operation,
    drive_intake,
)
from linepack._physics.envelope import Envelope, envelope_of
from linepack._physics.gas import density
from linepack._physics.link import IDLE_RISE, machine_ratio
from linepack._solver.program import Iterate
from linepack._transcription.layout import Layout
from linepack._transcription.terms import Output, Term, term_by_differences

# How far the units are outside their limits; and the same, but for too little head.
MAP, _OVERLOAD = "compressor map", "compressor overload"
# Among the limits that a program enforces, this stands for a station that it holds at a ratio of 1.
IDLE = "idle station"
# What the drives take, and the part of it that is fuel.
_INTAKE, UNIT_FUEL = "unit intake", "unit fuel"
# Fuel is drawn well enough if it is out by this share of the throughput: a third of a flow's room.
_FUEL_ERROR = 1e-5

# Units restart with a set point this share below their outlet, which is more than a plan's error.
RESTART_BELOW = 0.01

Law = Callable[[Envelope, Floats, Floats, Floats], Floats]


class StationsWithUnits(OrderedStations):
    """`mapped` are the columns of the stations that have units. Any other is as in `Stations`."""

    def __init__(self, network: Network, elements: Sequence[Element]) -> None:
        super().__init__(network, elements)
        self.mapped: Ints = np.flatnonzero([bool(each.units) for each in self.working])
        self._stations = [self.working[column] for column in self.mapped.tolist()]
        self._gas = network.density_law, network.compression_exponent
        self._machinery = [Machinery(each, *self._gas) for each in self._stations]
        self._draws_fuel = np.array([each.drive == "gas" for each in self._stations], dtype=bool)
        self._kg_per_joule = 1 / (network.case.gas.heating_value_j_kg or np.inf)
        self._operations = WeakKeyDictionary[Trajectory, list[Operation]]()

    def operations(self, day: Trajectory) -> list[Operation]:
        """For each mapped station, at each time. Where it does not compress, all readings are 0."""
        if day not in self._operations:
            links, found = self.links[self.mapped], []
            suctions, flows = day.pressures[:, self.inlets[self.mapped]], day.link_flows[:, links]
            piping, densities = self.network.links.piping[links].T, density(self._gas[0], suctions)
            ratios = machine_ratio(day.ratios[:, links], suctions, densities, flows, piping, 1.0)
            duties = np.array([flows, suctions, ratios]).T
            for machinery, duty, runs in zip(
                self._machinery, duties, self._compresses(day).T, strict=True
            ):
                shape = len(READINGS), len(machinery.maps), len(runs)
                causes = np.zeros(len(runs), dtype=np.int64)
                whole = Operation(runs - 1.0, runs - 1.0, causes, np.zeros(shape))
                for table, part in zip(whole, machinery.best(*duty[runs].T), strict=True):
                    table[..., runs] = part
                found.append(whole)
            self._operations[day] = found
        return self._operations[day]

    def _compresses(self, day: Trajectory) -> Bools:
        links = self.links[self.mapped]
        is_flowing = day.link_flows[:, links] > NO_FLOW * self.network.typical_flow
        return np.asarray(is_flowing & (day.ratios[:, links] > 1 + IDLE_RISE))

    def _each(self, day: Trajectory, reading: Callable[[Operation], Floats | Ints]) -> Floats:
        return (
            np.array([reading(each) for each in self.operations(day)], dtype=float)
            .reshape(-1, len(day.times))
            .T
        )

    def measures(self) -> Iterable[Measure]:
        yield from super().measures()

        readings = ((MAP, attrgetter("excess")), (_OVERLOAD, attrgetter("overload")))
        for name, reading in readings if self._stations else ():
            values = partial(self._each, reading=reading)
            count = len(self.mapped)
            yield Measure(name, "", count, 1.0, values, MAP_TOLERANCE, applies=self._compresses)

    def limits(self) -> Iterator[Limit]:
        """One that restarts has yet to reach its least head. A program chooses which ones run."""
        yield from super().limits()
        for number, (column, station) in enumerate(zip(self.mapped, self._stations, strict=True)):
            limit = Limit(MAP, UPPER, station, "map", 0.0, number, is_remote=True)
            yield limit._replace(during=self.restarted[column])
            if least(self.restarted[column]) < 1:
                yield limit._replace(measure=_OVERLOAD)

    def powers(self, day: Trajectory) -> Floats:
        powers = super().powers(day)
        if self._stations:
            powers[:, self.mapped] = self._each(day, lambda each: each.power)
        return powers

    def fuels(self, day: Trajectory) -> Floats:
        """The kg/s that each station's drives burn."""
        fuels = day.fuels[:, self.links]
        if self._stations:
            fuels[:, self.mapped] = self._kg_per_joule * self._each(day, lambda each: each.fuel)
        return fuels

    def fuel_to_draw(self, day: Trajectory) -> Draws | None:
        """What units burn beyond that which the simulator draws itself, unless it is drawn too."""
        if not len(columns := self.mapped[self._draws_fuel]):
            return None
        missing = (self.fuels(day) - day.fuels[:, self.links])[day.knot_rows][:, columns]
        drawn = day.schedule.draws.get(UNIT_FUEL)
        error = np.abs(missing - (drawn.flows if drawn else 0.0)).max()
        if error < _FUEL_ERROR * self.network.typical_flow:
            return None
        names = [each.name for each in self.network.case.junctions]
        junctions = np.array([names.index(self.working[n].from_junction) for n in columns])
        return Draws(junctions, day.schedule.times, missing)

    def charges(self, objective: Objective) -> Iterator[Charge]:
        """Gas is paid for by the fuel curves, and all else by the shaft."""
        (charge,) = super().charges(objective)
        if not self._stations:
            yield charge
            return
        prices, gas_added = charge.prices.copy(), charge.gas_added.copy()
        gas = self.mapped[self._draws_fuel]
        fuel_prices = np.zeros((len(prices), len(self.mapped)))
        if objective.in_money:
            per_kg = (prices[:, gas] - objective.per_joule) / -gas_added[gas]
            fuel_prices[:, self._draws_fuel] = per_kg * self._kg_per_joule
        prices[:, gas], gas_added[gas] = objective.per_joule, 0.0
        if objective.counts_fuel:
            prices[:, self.mapped] = 0.0
            intakes = partial(self._each, reading=drive_intake)
            yield Charge(_INTAKE, COMPRESSION, np.ones(fuel_prices.shape), 0.0, intakes)
        if objective.in_money:
            burnt = partial(self._each, reading=lambda each: each.fuel)
            drawn = -self._kg_per_joule * self._draws_fuel
            yield Charge(UNIT_FUEL, COMPRESSION, fuel_prices, drawn, burnt)
        yield Charge(POWER, COMPRESSION, prices, gas_added, self.powers)

    @cached_property
    def envelopes(self) -> list[Envelope]:
        return [envelope_of(e, *self._gas, self.network.typical_pressure) for e in self._stations]

    def power_terms(self, layout: Layout, uses: Sequence[Output]) -> Iterator[Term]:
        if not self._stations:
            yield from super().power_terms(layout, uses)
            return
        is_plain = ~np.isin(np.arange(len(self.links)), self.mapped)
        efficiencies = np.where(is_plain, self._efficiencies, np.inf)
        power = StationPower(layout, self.links, efficiencies, ~self.two_way, self._reversible)
        ratios, everyone = layout.variables[self.ratio], np.arange(len(self.mapped))
        yield from power.terms(ratios, uses)
        inputs = [layout.link_flows[:, self.links], ratios, layout.pressures[:, self.inlets]]

        def smooth(law: Law, numbers: Ints, unit: float) -> Callable[..., Floats]:
            def values(*variables: Floats) -> Floats:
                duties = self._duties(power, numbers, *variables)
                each = (law(self.envelopes[n], *duties[..., k]) for k, n in enumerate(numbers))
                return np.stack(list(each), axis=-1) / unit

            return values

        def term(law: Law, numbers: Ints, unit: float, to: list[Output], charge: str = "") -> Term:
            chosen = [each[:, self.mapped[numbers]] for each in inputs]
            return term_by_differences(smooth(law, numbers, unit), chosen, to, charge)

        typical, network = self.network.typical_power, self.network
        of_mapped = smooth(Envelope.power, everyone, typical)

        def powers(*variables: Floats) -> Floats:
            """With a column for every station, as the limits and the prices of power have."""
            table = np.zeros(variables[0].shape, dtype=variables[0].dtype)
            table[..., self.mapped] = of_mapped(*(each[..., self.mapped] for each in variables))
            return table

        yield term_by_differences(powers, inputs, uses[:1], POWER)
        yield term(Envelope.intake, everyone, typical, [], _INTAKE)
        drawn = self._kg_per_joule * typical / network.typical_flow
        burning = np.flatnonzero(self._draws_fuel)
        balances = Output(layout.balances[:, self.inlets[self.mapped[burning]]], drawn, burning)
        yield term(Envelope.fuel, everyone, typical, [balances] * bool(len(burning)), UNIT_FUEL)
        running, rows = layout.add_limited(MAP)
        yield term(Envelope.excess, running, 1.0, [Output(rows)])
        restarting, rows = layout.add_limited(_OVERLOAD)
        if len(restarting):
            serves = ~self._is_out(layout)[:, self.mapped[restarting]]
            layout.offsets[rows[~serves]] -= 1.0
            yield term(Envelope.overload, restarting, 1.0, [Output(rows, 1.0 * serves)])
        idle = [number for name, number in layout.limits.enforced if name == IDLE]
        layout.bound(ratios[:, self.mapped[idle]], upper=1.0)

    def _duties(
        self, power: StationPower, numbers: Ints, flows: Floats, ratios: Floats, suctions: Floats
    ) -> Floats:
        """In SI units, from a program's variables for some of the mapped stations."""
        sizes, inner = power.at_the_machines(self.mapped[numbers], flows, ratios, suctions)
        network = self.network
        return np.array([sizes * network.typical_flow, suctions * network.typical_pressure, inner])

    def planned_excesses(self, layout: Layout, x: Floats) -> tuple[Floats, Floats]:
        """For each mapped station, in a program's solution: its most excess, and its most rise."""
        ratios = x[layout.variables[self.ratio][:, self.mapped]]
        suctions = layout.pressures_pa(x)[:, self.inlets[self.mapped]]
        flows = x[layout.link_flows[:, self.links[self.mapped]]] * self.network.typical_flow
        duties = zip(self.envelopes, np.abs(flows).T, suctions.T, ratios.T, strict=True)
        return np.array([each.excess(*duty).max() for each, *duty in duties]), ratios.max(
            axis=0
        ) - 1

    def _is_out(self, layout: Layout) -> Bools:
        return layout.timeline.levels(self.in_service, self.network.corner_times) < 0.5

    def planned(self, layout: Layout, solution: Iterate) -> SetPoints:
        """One that restarts does so from no load. At any more, gas could rush past its choke."""
        planned = super().planned(layout, solution)
        if self._stations:
            is_out = layout.timeline.on_knots(self._is_out(layout).astype(float)) > 0
            is_out &= np.isin(np.arange(len(self.links)), self.mapped)
            planned.values[is_out & (planned.controls == RATIO)] = 1.0
            planned.values[is_out & (planned.controls == DISCHARGE)] *= 1 - RESTART_BELOW
        return planned

    def results(self, day: Trajectory) -> tuple[Floats, Mapping[str, Floats]]:
        times, columns = super().results(day)
        return times, {**columns, "fuel_kg_s": self.for_all(self.fuels(day)[day.knot_rows])}
