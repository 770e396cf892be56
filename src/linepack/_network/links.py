"""The elements without length, as numbered links."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._errors import InputError
from linepack._model.case import Case
from linepack._model.elements import Arc, Compressor, ControlValve, Valve, describe
from linepack._model.parts import Parts
from linepack._model.profile import Profile, Varying, least, peak, sample_all
from linepack._network.nodes import positions

# The share of the pressure that is lost at the network's whole throughput: by each link in a loop
# of links, and by an open valve that also closes.
_LOOP_LOSS, _VALVE_LOSS = 1e-4, 2e-5
# A fixed loss turns round within this share of the throughput.
_TURNING_FLOW = 2e-3
# A valve takes this long to move, and arrives at the time that its timetable gives.
_STROKE_S = 60.0
# A station has this long after an outage to take up its pressure again.
_RESTART_S = 7200.0

NO_LINK = -1

Controlled = TypeVar("Controlled", Compressor, ControlValve)


@dataclass(frozen=True, eq=False)
class Bank(Generic[Controlled]):
    """The stations, or the control valves, with the link of each and its share of that link's flow.

    Elements side by side have one link, and so one ratio. One that is closed or bypassed has none.
    """

    elements: Sequence[Controlled]
    links: Ints
    shares: Floats

    def working(self) -> list[tuple[Controlled, int, float]]:
        each = zip(self.elements, self.links.tolist(), self.shares.tolist(), strict=True)
        return [(element, link, share) for element, link, share in each if link != NO_LINK]

    def spread(self, by_link: Floats, otherwise: float = 0.0) -> Floats:
        """A table with a column for each link as one with a column for each element."""
        padding = np.full((*by_link.shape[:-1], 1), otherwise)
        return np.concatenate((by_link, padding), axis=-1)[..., self.links]


class Links:
    """Stations come first, then control valves, fixed losses, and valves on a timetable."""

    def __init__(self, case: Case, node_of: Mapping[str, int], *, periodic: bool) -> None:
        self._node_of = node_of
        self._ends: list[tuple[int, int]] = []
        self.stations = self._bank(case.compressors)
        self.station_count = len(self._ends)
        self.control_valves = self._bank(case.control_valves)
        resistors = [each for each in case.resistors if each.pressure_loss_pa]
        valves = [valve for valve in case.valves if len(positions(valve)) > 1]
        self.fixed_losses, self.valves = (
            np.arange(len(self._ends), len(self._ends) + len(resistors)),
            np.arange(len(valves)) + len(self._ends) + len(resistors),
        )
        self._ends += [self._ends_of(arc) for arc in (*resistors, *valves)]
        self.count = len(self._ends)
        self.starts, self.ends = np.array(self._ends, dtype=np.int64).reshape(-1, 2).T.copy()
        self.losses = np.zeros(self.count)
        self.losses[self.fixed_losses] = [each.pressure_loss_pa for each in resistors]
        self.strokes = [_strokes(valve) for valve in valves]
        timetables = self._timetables()
        # For each link that is ever out of service: 0 then; and 0 while its check valve may shut,
        # which is from before its ratio falls, or the gas behind it would rush back.
        period_s = case.horizon_s if periodic else None
        self.service = {link: outages(each, period_s) for link, each in timetables.items()}
        self.unchecked = {
            link: outages(each, period_s, _STROKE_S, _RESTART_S)
            for link, each in timetables.items()
        }

        # For each watt of a link's ideal power: the watts at the shafts, and the kg/s burnt.
        self.power_factors, self.fuel_factors = np.zeros((2, self.station_count))
        self.reversible = np.ones(self.station_count, dtype=bool)
        for station, link, share in self.stations.working():
            self.power_factors[link] += share / station.efficiency
            self.fuel_factors[link] += share / station.efficiency * fuel_per_joule(case, station)
            self.reversible[link] &= station.reverse_flow == "compressed"

    def _ends_of(self, arc: Arc) -> tuple[int, int]:
        return self._node_of[arc.from_junction], self._node_of[arc.to_junction]

    def _bank(self, elements: Sequence[Controlled]) -> Bank[Controlled]:
        groups: dict[tuple[int, int], list[int]] = {}
        for number, element in enumerate(elements):
            start, end = self._ends_of(element)
            if element.mode == "active" and start != end:
                groups.setdefault((start, end), []).append(number)
        links, shares = np.full(len(elements), NO_LINK), np.zeros(len(elements))
        for ends, members in groups.items():
            links[members] = len(self._ends)
            shares[members] = _shares([elements[member] for member in members])
            self._ends.append(ends)
        return Bank(elements, links, shares)

    def _timetables(self) -> dict[int, Varying]:
        firsts: dict[int, Compressor] = {}
        for station, link, _ in self.stations.working():
            if (first := firsts.setdefault(link, station)).in_service != station.in_service:
                raise InputError(
                    f"{describe(station)}: it runs as one with {first.name!r}, between the same "
                    "junctions, but its in_service differs. Give both the same, or lower their "
                    "power_max, or set the mode of the one that is out to closed."
                )
        return {
            link: each.in_service for link, each in firsts.items() if least(each.in_service) < 1
        }

    def levels(self, timetables: Mapping[int, Varying], times: Floats) -> Floats:
        """A row for each time and a column for each link, which is 1 if it has no timetable."""
        table = np.ones((len(times), self.count))
        table[:, list(timetables)] = sample_all(list(timetables.values()), times)
        return table

    def short_circuited(self) -> list[Arc]:
        """Elements meant to work whose two sides are joined by open valves or short pipes."""
        banks: list[Bank[Any]] = [self.stations, self.control_valves]
        return [
            element
            for bank in banks
            for element, link in zip(bank.elements, bank.links, strict=True)
            if link == NO_LINK and element.mode == "active"
        ]

    def openings(self, times: Floats) -> Floats:
        return self.levels(dict(zip(self.valves.tolist(), self.strokes, strict=True)), times)

    def relative_resistances(self, held: Sequence[int]) -> Floats:
        """Zero, but for valves and for groups of links that form a loop or join held pressures."""
        groups: Parts[int] = Parts()
        for node in held[1:]:
            groups.join(held[0], node)
        permanent = self._ends[: self.count - len(self.valves)]
        closing = [start for start, end in permanent if not groups.join(start, end)]
        looped = {groups.of(node) for node in closing}
        in_loop = [groups.of(start) in looped for start, _ in permanent]
        return np.append(_LOOP_LOSS * np.array(in_loop), np.full(len(self.valves), _VALVE_LOSS))


def turning_flow(typical_flow: float) -> float:
    return _TURNING_FLOW * typical_flow


def fuel_per_joule(case: Case, station: Compressor) -> float:
    heating_value = case.gas.heating_value_j_kg
    burns = station.drive == "gas"
    return 1 / (station.drive_efficiency * heating_value) if burns and heating_value else 0.0


def _shares(elements: Sequence[Compressor | ControlValve]) -> Floats:
    """In proportion to power limits if all have one, else to flow limits, else equal."""
    powers = [peak(e.power_max_w) * e.efficiency for e in elements if isinstance(e, Compressor)]
    flows = [max(peak(each.flow_max_kg_s), 0.0) for each in elements]
    for capacities in (powers, flows):
        if 0 < sum(capacities) < np.inf:
            return np.array([capacity / sum(capacities) for capacity in capacities])
    return np.full(len(elements), 1 / len(elements))


def outages(
    timetable: Varying, period_s: float | None, sooner_s: float = 0.0, longer_s: float = 0.0
) -> Varying:
    """0 from `sooner_s` before each outage until `longer_s` after it; and 1 a stroke from there."""
    if not isinstance(timetable, Profile):
        return timetable
    times, is_out = np.array(timetable.times_s), np.array(timetable.values) == 0
    starts, ends = np.append(-np.inf, times[1:])[is_out], np.append(times[1:], np.inf)[is_out]
    if period_s:  # A restart late in the day goes on after midnight.
        within = (starts <= period_s) & (ends > 0)
        starts, ends = (
            np.add.outer([-period_s, 0, period_s], np.clip(each[within], 0, period_s)).ravel()
            for each in (starts, ends)
        )
    starts, ends = starts - sooner_s, ends + longer_s
    corners = np.concatenate((times[:1], starts - _STROKE_S, starts, ends, ends + _STROKE_S))
    corners = np.unique(corners[np.isfinite(corners)])[:, None]
    gaps = np.maximum(starts - corners, corners - ends).min(axis=1, initial=_STROKE_S)
    return Profile(corners[:, 0], np.clip(gaps / _STROKE_S, 0, 1).round(9))


def _strokes(valve: Valve) -> Profile:
    """The timetable, whose values jump, as an opening that is linear in time."""
    assert isinstance(valve.open, Profile)
    points = [(valve.open.times_s[0], valve.open.values[0])]
    for time, position in zip(valve.open.times_s[1:], valve.open.values[1:], strict=True):
        last_time, last_position = points[-1]
        if position != last_position:
            start = max(time - _STROKE_S, (last_time + time) / 2)
            points += [(start, last_position), (time, position)]
    return Profile(*zip(*points, strict=True))
