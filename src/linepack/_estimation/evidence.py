"""What is known beside the equations, each with its standard deviation: as linear rows.

That is what instruments read; and, more loosely, what the case expects and how gas behaves.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._estimation.equations import HOUR_S, Entries, Equations
from linepack._model.elements import GIVEN_FLOW, Element, Source, Terminal
from linepack._model.measurements import Instrument
from linepack._model.profile import least, peak, sample
from linepack._network.limits import FAR, PRESSURE, SIDES
from linepack._network.tolerances import fineness

# Unless they state their own: a transmitter's, in a transmission line; and a meter's, as a share.
PRESSURE_ACCURACY_PA, FLOW_ACCURACY = 0.1e5, 0.01
# No flow is known to better than this share of the throughput.
_LEAST_FLOW_ERROR = 1e-3
# Part of an instrument's error is an offset, which no number of readings averages out.
_OFFSET_SHARE = 0.5
# A flow is within about this share of its peak of what the case says.
_NOMINATION_ERROR = 0.05
# What the case says counts this many times less where it is measured, or is outside its horizon.
_SUPERSEDED = 10.0
# Pipes pack or draw by about this share of their gas in an hour, and alike over this distance.
_USUAL_RATE, _RATE_DISTANCE_M = 0.03, 50e3
# A pressure changes by less than this share from one time to the next.
_USUAL_CHANGE = 0.05
# In typical sizes: so wide that it settles only what nothing else does.
_VAGUE = 10.0
# How many times wider the deviation of what is not believed.
_DISBELIEVED = 1e3


class Trust(NamedTuple):
    """The deviation of the pipes' friction, a factor on those of flows and packing, and one more
    on those of the case's flows alone."""

    friction: float
    looseness: float = 1.0
    nominations: float = 1.0


@dataclass(frozen=True, eq=False)
class Claim:
    """An instrument, or an element whose given value or friction may be wrong.

    `row` holds its steady error, `readings` are all that it says, and an error up to `plausible`
    would surprise nobody.
    """

    about: Instrument | Element
    row: int
    readings: Ints
    unit: float
    plausible: float = 0.0
    # It reads a pressure far outside the limits.
    is_wild: bool = False


def junction_node(equations: Equations, element: Element) -> int:
    return equations.network.node_of[getattr(element, "junction", element.name)]


class Evidence:
    def __init__(self, equations: Equations, instruments: Sequence[Instrument]) -> None:
        self._equations, self._entries = equations, Entries()
        self._targets: list[Floats] = []
        self._deviations: list[Floats] = []
        self.claims: list[Claim] = []
        limits, now = equations.system.limits, equations.case_times[-1:]
        self._limits = [limits.bounds(PRESSURE, side, now, equations.mesh)[0] for side in SIDES]
        # Instruments on an element without a flow of its own, such as a short pipe.
        self.unusable = [each for each in instruments if not self._read(each)]
        # The rows that `Trust.looseness` widens, and those that an instrument supersedes.
        self._loose, self._superseded = [self._packing()], list[tuple[Claim, list[Claim]]]()
        meters = list(self.claims)
        for column, terminal in enumerate(equations.terminals):
            self._expect(column, terminal, meters)
        self._frictions = self._rows(np.zeros(len(equations.frictions)), 1.0, equations.frictions)
        for arc, row in zip(equations.network.conduits.arcs, self._frictions, strict=True):
            self.claims.append(Claim(arc, int(row), np.zeros(0, dtype=int), 1.0, plausible=0.5))
        self.guess = self._vague()
        self.targets = np.concatenate(self._targets)
        self.matrix = self._entries.matrix(equations.unknowns.count)

    def deviations(self, trust: Trust, doubted: Collection[Claim] = ()) -> Floats:
        deviations = np.concatenate(self._deviations)
        deviations[np.concatenate(self._loose)] *= trust.looseness
        deviations[self._frictions] = trust.friction
        for claim, meters in self._superseded:
            rows = np.union1d(claim.readings, claim.row)
            deviations[rows] *= 1.0 if isinstance(claim.about, Source) else trust.nominations
            if any(each not in doubted for each in meters):
                deviations[rows] *= _SUPERSEDED
        for claim in doubted:
            rows = np.union1d(claim.readings, claim.row)
            wide = np.maximum(deviations[rows], claim.plausible)
            deviations[rows] = wide if claim.plausible else _DISBELIEVED * deviations[rows]
        return deviations

    def _rows(self, targets: Any, deviations: Any, unknowns: Any = None) -> Ints:
        targets, deviations = np.broadcast_arrays(targets, deviations)
        self._targets.append(targets.ravel())
        self._deviations.append(deviations.ravel())
        rows = self._entries.rows(*targets.shape)
        if unknowns is not None:
            self._entries.add(rows, unknowns)
        return rows

    def _steady_error(self, readings: Ints, deviation: float) -> int:
        """The row of an offset that all the readings share. A lone reading is its own."""
        if len(readings) == 1:
            return int(readings[0])
        offset = self._equations.unknowns.rows(1)
        self._entries.add(readings, offset)
        return int(self._rows(np.zeros(1), deviation, offset)[0])

    def _measured(self, each: Instrument) -> list[tuple[Ints, float]]:
        """The unknowns, at each time, and their weights in what the instrument measures."""
        equations, element = self._equations, each.element
        mesh, network = equations.mesh, equations.network
        if each.is_pressure:
            return [(equations.pressures[:, junction_node(equations, element)], 1.0)]
        if isinstance(element, Terminal):
            return [(equations.terminal_flows[:, equations.terminals.index(element)], 1.0)]
        count = network.conduits.count
        for first, arcs in (
            (each.at_end * count, network.conduits.arcs),
            (2 * count, network.links.arcs),
        ):
            for port, arc in enumerate(arcs, first):
                if (arc.kind, arc.name) == each.key:
                    edge, sign, node, volume = (column[port] for column in mesh.ports)
                    packing = float(sign * volume * equations.packing)
                    return [(equations.flows[:, edge], 1.0), (equations.rates[:, node], packing)]
        return []

    def _pressure_accuracy(self, element: Element) -> float:
        share = fineness(self._equations.network.tolerances_pa)
        return PRESSURE_ACCURACY_PA * float(share[junction_node(self._equations, element)])

    def _read(self, each: Instrument) -> bool:
        if not (measured := self._measured(each)):
            return False
        network, times = self._equations.network, self._equations.times
        if each.is_pressure:
            unit, usual = network.typical_pressure, self._pressure_accuracy(each.element)
        else:
            unit, size = network.typical_flow, float(np.quantile(np.abs(each.values), 0.9))
            usual = max(FLOW_ACCURACY * size, _LEAST_FLOW_ERROR * unit)
        deviation = (each.accuracy or usual) / unit
        rows = self._rows(each.values / unit, deviation)
        position = np.interp(each.times_s, times, np.arange(len(times)))
        before = position.astype(int)
        after, along = np.minimum(before + 1, len(times) - 1), position - before
        for unknowns, weight in measured:
            self._entries.add(rows, unknowns[before], weight * (1 - along))
            self._entries.add(rows, unknowns[after], weight * along)
        row = self._steady_error(rows, _OFFSET_SHARE * deviation)
        self.claims.append(Claim(each, row, rows, unit, is_wild=self._is_wild(each)))
        return True

    def _is_wild(self, each: Instrument) -> bool:
        if not each.is_pressure:
            return False
        lowest, highest = (
            side[junction_node(self._equations, each.element)] for side in self._limits
        )
        return not lowest / FAR <= np.median(each.values) <= highest * FAR

    def _expect(self, column: int, terminal: Terminal, meters: Sequence[Claim]) -> None:
        """A source's pressure, or a receipt's or a delivery's flow. A store may do anything."""
        equations, network = self._equations, self._equations.network
        if isinstance(terminal, Source):
            given, unit = terminal.pressure_pa, network.typical_pressure
            unknowns = equations.pressures[:, junction_node(equations, terminal)]
            deviation, plausible = self._pressure_accuracy(terminal) / unit, 0.2
            place = "junction", terminal.junction
        elif terminal.kind in GIVEN_FLOW:
            given, unit = getattr(terminal, GIVEN_FLOW[terminal.kind]), network.typical_flow
            size, unknowns = (
                max(peak(given), -least(given)) / unit,
                equations.terminal_flows[:, column],
            )
            deviation = max(_NOMINATION_ERROR * size, _LEAST_FLOW_ERROR)
            plausible, place = max(1.2 * size, 0.2), (terminal.kind, terminal.name)
        else:
            return
        is_outside = (equations.times != equations.case_times) & (peak(given) > least(given))
        is_outside &= np.isin(equations.case_times, (0, network.case.horizon_s))
        deviations = deviation * np.where(is_outside & (equations.times != 0), _SUPERSEDED, 1.0)
        rows = self._rows(sample(given, equations.case_times) / unit, deviations, unknowns)
        claim = Claim(terminal, self._steady_error(rows, deviation), rows, unit, plausible)
        self.claims.append(claim)
        self._loose.append(np.union1d(rows, claim.row))
        own = [c for c in meters if isinstance(c.about, Instrument) and c.about.key == place]
        self._superseded.append((claim, own))

    def _packing(self) -> Ints:
        """Nothing earlier says how fast the pipes pack at the first time: slowly, and smoothly."""
        equations, mesh = self._equations, self._equations.mesh
        rates, count = equations.rates[0], equations.network.node_count
        slow = self._rows(np.zeros(count), _USUAL_RATE, rates[:count])
        spread = _USUAL_RATE * np.sqrt(np.maximum(mesh.lengths, 1.0) / _RATE_DISTANCE_M)
        smooth = self._rows(np.zeros(mesh.cell_count), spread, rates[mesh.cell_from])
        self._entries.add(smooth, rates[mesh.cell_to], -1.0)
        later = equations.pressures[1:, :count]
        hours = np.diff(equations.times)[:, None] / HOUR_S
        change = self._rows(np.zeros(later.shape), _USUAL_CHANGE * (1 + hours), later)
        self._entries.add(change, equations.pressures[:-1, :count], -1.0)
        return np.concatenate((slow, smooth, change.ravel()))

    def _vague(self) -> Floats:
        """Pressures are midway between their limits, and flows small. Returns a first guess."""
        equations, network, mesh = self._equations, self._equations.network, self._equations.mesh
        lowest, highest = self._limits
        highest = np.where(highest < network.highest_pressure, highest, network.highest_pressure)
        middles = (np.maximum(lowest, 0.6 * highest) + highest) / 2 / network.typical_pressure
        count = network.node_count
        self._rows(middles[:count], _VAGUE, equations.pressures[-1, :count])
        for flows in (equations.flows[:, mesh.cell_count :], equations.terminal_flows):
            self._rows(np.zeros(flows.shape), _VAGUE**2, flows)
        guess = np.zeros(equations.unknowns.count)
        zones = mesh.zones()
        levels = np.full(count, np.inf)
        np.minimum.at(levels, zones, middles)
        guess[equations.pressures] = levels[zones]
        guess[equations.flows[:, : mesh.cell_count]] = mesh.creep_flows(5.0) / network.typical_flow
        return guess
