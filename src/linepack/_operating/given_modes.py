"""The modes that an earlier plan, or a start, gives to free elements."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from linepack._elements.running import LOADING_S, LONG_S
from linepack._elements.station_modes import available
from linepack._model.case import Case
from linepack._model.elements import Compressor, Valve
from linepack._model.modes import (
    ACTIVE,
    BYPASS,
    CLOSED,
    FREE,
    OPEN,
    Key,
    Switchable,
    all_modes,
    in_mode,
    is_free,
    key_of,
    starts_and_stops,
    switchables,
    with_elements,
)
from linepack._model.profile import Profile, as_last_set, corner_times
from linepack._network.schedule import MODES
from linepack._network.timetables import timetable_of
from linepack._network.tolerances import PRESSURE_TOLERANCE_PA
from linepack._operating.starts import GivenStart, Readings, readings_of
from linepack._physics.link import IDLE_RISE
from linepack._plan.plan import Plan
from linepack._results.modes import MODES_TABLE, ModeTable

# A valve that is found shut, and that the plan opens, starts to move at this time.
_OPENS_AT_S = 1.0


def modes_in(plan: Plan) -> ModeTable:
    table = plan._tables[MODES_TABLE]
    assert isinstance(table, ModeTable)
    return table


def routing_of(case: Case, modes: ModeTable) -> dict[Key, str]:
    """For each free element that a plan knows. One that changes its mode is at work."""
    found, timetables = {}, modes.timetables()
    for each in filter(is_free, switchables(case)):
        if timetable := timetables.get(key_of(each)):
            seen = {MODES[int(mode)] for mode in timetable.values}
            working = OPEN if isinstance(each, Valve) else ACTIVE
            found[key_of(each)] = seen.pop() if seen in ({CLOSED}, {BYPASS}) else working
    return found


def as_routed(case: Case, modes: ModeTable | None, *, from_its_start: bool = True) -> Case:
    """The case with its free elements as a plan has them. Any others stay free."""
    if modes is None or not (routing := routing_of(case, modes)):
        return case
    timetables, changed = modes.timetables(), dict[Key, Switchable]()
    for each in switchables(case):
        if (key := key_of(each)) in routing:
            opens = from_its_start and timetables[key].times_s[:2] == (0.0, _OPENS_AT_S)
            changed[key] = (
                _opening(in_mode(each, routing[key])) if opens else in_mode(each, routing[key])
            )
    return with_elements(case, changed)


def free_to_stop(routed: Case, given: Case) -> Case:
    """A station that the routing has put to work may still start and stop, if it was given so."""
    names = {each.name for each in given.compressors if starts_and_stops(each)}
    stations = [
        replace(each, mode=FREE) if each.name in names and each.mode == ACTIVE else each
        for each in routed.compressors
    ]
    return replace(routed, compressors=stations) if names else routed


def with_stops_under_way(case: Case, last: Plan, since_s: float) -> Case:
    """A station that is shedding its load, `since_s` into the last plan, stops as that one said."""
    planned = {each.name: each for each in last.case.compressors} if last.case else {}

    def stopping(station: Compressor) -> Compressor:
        if not starts_and_stops(station) or station.name not in planned:
            return station
        timetable = available(planned[station.name])
        times = corner_times([timetable], since_s + LOADING_S)[:-1]
        stops = times[1:][np.diff(as_last_set(timetable, times)) < 0] - since_s
        if not len(stops := stops[stops >= 0]):
            return station
        rest_s = np.array([stops[0], stops[0] + max(station.rest_time_min_s, LOADING_S)])
        times = np.union1d(corner_times([station.running], case.horizon_s), rest_s)
        may_run = as_last_set(station.running, times) * ((times < rest_s[0]) | (times >= rest_s[1]))
        return replace(station, running=timetable_of(times, may_run))

    return replace(case, compressors=list(map(stopping, case.compressors))) if planned else case


def _opening(element: Switchable) -> Switchable:
    if not isinstance(element, Valve) or not as_last_set(element.open, np.zeros(1))[0]:
        return element
    own = element.open.times_s if isinstance(element.open, Profile) else ()
    times = np.unique([0.0, _OPENS_AT_S, *(each for each in own if each > _OPENS_AT_S)])
    return replace(
        element, open=timetable_of(times, as_last_set(element.open, times) * (times > 0))
    )


class AtStart:
    """What a start's pressures show of the free elements. A periodic or steady one shows nothing.

    Two pressures cannot become one at once. So where they differ, no bypass is opened, and a valve
    that opens does so as any other does: over its stroke.
    """

    def __init__(self, case: Case, start: GivenStart | None) -> None:
        readings = readings_of(start, case)
        pressures, error_pa = readings.pressures_pa, readings.error_pa
        # For each station with running rules; and for none in a periodic day.
        self.spells_s = {
            each.name: _spell_s(each, readings)
            for each in case.compressors
            if each.has_running_rules and start is not None
        }
        error_pa = max(error_pa, PRESSURE_TOLERANCE_PA)
        self.modes: dict[Key, str] = {}
        self._parted: set[Key] = set()
        for each in switchables(case):
            if each.from_junction in pressures and each.to_junction in pressures:
                rise_pa = pressures[each.to_junction] - pressures[each.from_junction]
                self._parted |= {key_of(each)} if abs(rise_pa) > error_pa else set()
                self.modes[key_of(each)] = _as_found(
                    each, rise_pa if abs(rise_pa) > error_pa else 0
                )
        self.withheld: Mapping[Key, str] = dict.fromkeys(self._parted, BYPASS)
        self._were_fixed_open = {
            key_of(each) for each in case.valves if not is_free(each) and each.open != 0
        }

    def opening(self, fixed: Case) -> Case:
        opened = self._parted - self._were_fixed_open
        changed = {key_of(each): _opening(each) for each in fixed.valves if key_of(each) in opened}
        return with_elements(fixed, changed) if changed else fixed


def _spell_s(station: Compressor, readings: Readings) -> float:
    """As a state says. Otherwise a station has long been doing what its pressures show."""
    if spell_s := readings.spells_s.get(station.name):
        return spell_s
    inlet, outlet = map(readings.pressures_pa.get, (station.from_junction, station.to_junction))
    if inlet is None or outlet is None:
        return LONG_S
    return LONG_S if abs(outlet - inlet) > max(readings.error_pa, IDLE_RISE * inlet) else -LONG_S


def _as_found(element: Switchable, rise_pa: float) -> str:
    if isinstance(element, Valve):
        return CLOSED if rise_pa else OPEN
    if not rise_pa:
        return BYPASS if BYPASS in all_modes(element) else ACTIVE
    return ACTIVE if (rise_pa > 0) == (element.kind == "compressor") else CLOSED
