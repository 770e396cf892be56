"""A plan as orders to an operator: what to set, start, stop, open and close, and when."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from linepack._arrays import Floats
from linepack._model.fields import Dimension
from linepack._model.profile import as_last_set
from linepack._network.orders import SAME_PA
from linepack._page.results import Key, Results, Spell
from linepack._units.units import Unit

# About this many ramps fit on a page beside the other orders. No element gets more than the most.
_RAMPS_ON_A_PAGE, _MOST_RAMPS = 30, 6
# Tables keep a tenth of a pascal, so a bend of less than this share of a set point is rounding.
_ROUNDING = 1e-7
# An outline need not follow a set point more closely than this share of it, which is about 1 psi.
_OUTLINE = 1e-3
# A figure with an error of this share of it, some 50 Pa, is as good as exact.
_EXACT = 1e-5

_TABLES = {"compressor": "schedule", "control_valve": "control_valve_schedule"}
_COLUMNS: dict[str, tuple[str, Dimension | None]] = {
    "ratio": ("ratio", None),
    "discharge": ("discharge_pressure_pa", "pressure"),
    "flow": ("flow_kg_s", "flow"),
}
# For each mode, what it is called at the start and what brings it about.
_STATION = {
    "active": ("running", "start"),
    "idle": ("idle, gas passes", "leave idle"),
    "bypass": ("stopped, bypass open", "stop, and open the bypass"),
    "stopped": ("stopped", "stop"),
    "closed": ("stopped and isolated", "stop and isolate"),
}
_FROM_A_STANDSTILL = {"bypass": "open the bypass", "stopped": "stay stopped", "closed": "isolate"}
_OTHER = {
    "active": ("", "regulate"),
    "bypass": ("bypassed", "open the bypass"),
    "stopped": ("stopped", "stop"),
    "closed": ("closed", "close"),
    "open": ("open", "open"),
}


@dataclass(frozen=True)
class Order:
    """One at time 0 says how things stand then. Every other is a change."""

    time_s: float
    kind: str
    name: str
    action: str


@dataclass
class Orders:
    """`strays` has, by their unit, how far off the set points are that are only outlined."""

    orders: list[Order] = field(default_factory=list)
    strays: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Course:
    """An element's set point in SI, and the pressure that it leads to if it is a ratio."""

    word: str
    unit: Unit
    times: Floats
    values: Floats
    leads_to: Floats | None = None

    def within(self, spell: Spell) -> tuple[Floats, Floats]:
        inside = self.times[(self.times > spell.start_s) & (self.times < spell.end_s)]
        times = np.concatenate(([spell.start_s], inside, [spell.end_s]))
        return times, np.interp(times, self.times, self.values)

    def in_words(
        self, results: Results, preposition: str, time_s: float, value: float, decimals: int
    ) -> str:
        word = self.word
        if word == "withdrawal" and value < 0:
            word, value = "injection", -value
        text = f"{word} {preposition} {value:,.{decimals}f} {self.unit.symbol}".rstrip()
        if self.leads_to is None:
            return text
        pressure = float(np.interp(time_s, self.times, self.leads_to))
        return f"{text} ({results.units.round_text(pressure, 'pressure')})"

    @property
    def is_pressure(self) -> bool:
        return self.word in ("discharge", "outlet")

    @property
    def size(self) -> float:
        return float(np.abs(self.values).max()) or 1.0


def orders_of(results: Results) -> Orders:
    """By time, and at each time along the line."""
    found, courses = Orders(), dict(_courses(results))
    moving = sum(bool(np.ptp(each.values) > _OUTLINE * each.size) for each in courses.values())
    most_ramps = min(max(_RAMPS_ON_A_PAGE // max(moving, 1), 1), _MOST_RAMPS)
    for key in results.in_line_order({**results.spells, **courses}):
        spells = results.spells.get(key) or [Spell(0.0, results.end_s, "active")]
        actions = {
            spell.start_s: [_mode_in_words(key[0], before, spell)]
            for before, spell in pairwise([None, *spells])
            if spell
        }
        for time_s in _outages(results, key, spells):
            actions[time_s] = ["out of service"]
        for time_s, words in _unit_moves(results, key):
            actions.setdefault(time_s, []).append(words)
        active = [each for each in spells if each.mode == "active"]
        if active and key in courses:
            for time_s, words in _set_points(results, courses[key], active, most_ramps, found):
                actions.setdefault(time_s, []).append(words)
        found.orders += [
            Order(time_s, *key, ", ".join(filter(None, words))) for time_s, words in actions.items()
        ]
    found.orders += _cuts(results)
    found.orders.sort(key=lambda each: each.time_s)
    return found


def _outages(results: Results, key: Key, spells: list[Spell]) -> list[float]:
    """When a station stops by no order, but because the case takes it out of service."""
    stops = np.array([each.start_s for each in spells if each.mode == "stopped"])
    if key[0] != "compressor" or not results.case or not len(stops):
        return []
    station = next(each for each in results.case.compressors if each.name == key[1])
    in_service = as_last_set(station.in_service, stops)
    return list(stops[in_service == 0].tolist())


def _unit_moves(results: Results, key: Key) -> Iterator[tuple[float, str]]:
    for name, spells in results.unit_spells(key).items():
        unit = name if "unit" in name.lower() else f"unit {name}"
        for start_s, _, mode in spells:
            if start_s:
                yield start_s, f"{'start' if mode == 'active' else 'stop'} {unit}"
            elif mode == "active":
                yield start_s, f"{unit} on"


def _cuts(results: Results) -> Iterator[Order]:
    for kind, key in (("delivery", "shortfalls"), ("receipt", "refused_receipts")):
        for each in results.summary.get(key, ()):
            peak = results.units.text(each["peak_kg_s"], "flow")
            action = f"curtail by up to {peak}, until {results.units.time(each['end_s'])}"
            yield Order(each["start_s"], kind, each[kind], action)


def _courses(results: Results) -> Iterator[tuple[tuple[str, str], _Course]]:
    for kind, name_of_table in _TABLES.items():
        table = results.tables[name_of_table]
        for n, name in enumerate(table.names):
            control = results.control_of(name_of_table, name)
            column, dimension = _COLUMNS[control]
            word = "outlet" if (kind, control) == ("control_valve", "discharge") else control
            unit = results.units.unit(dimension) if dimension else Unit("")
            leads_to = None if dimension else table.values["discharge_pressure_pa"][:, n]
            yield (
                (kind, name),
                _Course(word, unit, table.times, table.values[column][:, n], leads_to),
            )
    stores, unit = results.tables["storages"], results.units.unit("flow")
    for name, flows in zip(stores.names, stores.values["flow_kg_s"].T, strict=True):
        yield ("storage", name), _Course("withdrawal", unit, stores.times, flows)


def _mode_in_words(kind: str, before: Spell | None, spell: Spell) -> str:
    state, move = (_STATION if kind == "compressor" else _OTHER)[spell.mode]
    if before is None:
        return state
    if kind == "compressor" and before.mode != "active":
        move = _FROM_A_STANDSTILL.get(spell.mode, move)
    if before.mode == "closed" and kind == "compressor":
        return f"open the station's valves, {move}"
    return f"close the bypass, {move}" if before.mode == "bypass" else move


def _set_points(
    results: Results, course: _Course, spells: list[Spell], most_ramps: int, found: Orders
) -> Iterator[tuple[float, str]]:
    """The first set point of each spell, and each ramp at the time at which it begins."""
    pieces = [course.within(each) for each in spells]
    rounding = max(_ROUNDING * course.size, SAME_PA * course.is_pressure)
    kept = [_corners(*piece, rounding) for piece in pieces]
    ramps = sum(np.count_nonzero(np.diff(v[k])) for (_, v), k in zip(pieces, kept, strict=True))
    is_held = course.is_pressure and results.summary.get("options", {}).get("changes") is not None
    error = _EXACT if is_held or ramps <= most_ramps else _OUTLINE
    if error == _OUTLINE:
        shares = (math.ceil(most_ramps * np.ptp(times) / results.end_s) for times, _ in pieces)
        kept = [_outline(*p, n, error * course.size) for p, n in zip(pieces, shares, strict=True)]
    scale = course.size * course.unit.per / course.unit.size
    for (times, values), corners in zip(pieces, kept, strict=True):
        shown = (values - course.unit.zero) * course.unit.per / course.unit.size
        decimals = _decimals(shown[corners], error * scale)
        typed = shown[corners].round(decimals) + 0.0
        stray = float(np.abs(np.interp(times, times[corners], typed) - shown).max())
        if stray > 2 * _EXACT * scale:
            unit = (
                results.symbol("pressure difference") if course.is_pressure else course.unit.symbol
            )
            found.strays[unit] = max(stray, found.strays.get(unit, 0.0))
        points = list(zip(times[corners].tolist(), typed.tolist(), strict=True))
        first_s = points[0][0]
        yield first_s, course.in_words(results, "to" if first_s else "at", *points[0], decimals)
        for (start, old), (end, new) in pairwise(points):
            if new != old:
                words = course.in_words(results, "to", end, new, decimals)
                if start == first_s:
                    words = f"then {words.removeprefix(course.word).lstrip()}"
                yield start, f"{words} over {_duration(end - start)}"


def _corners(times: Floats, values: Floats, rounding: float) -> list[int]:
    along = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    bends = values[1:-1] - values[:-2] - along * (values[2:] - values[:-2])
    return [0, *(np.flatnonzero(np.abs(bends) > rounding) + 1).tolist(), len(times) - 1]


def _outline(times: Floats, values: Floats, most_ramps: int, near_enough: float) -> list[int]:
    """Add the point that is furthest from the outline, as Douglas and Peucker do."""
    kept = [0, len(times) - 1]
    while len(kept) <= most_ramps:
        gaps = np.abs(np.interp(times, times[kept], values[kept]) - values)
        if gaps.max() <= near_enough:
            break
        kept = sorted((*kept, int(gaps.argmax())))
    return kept


def _decimals(values: Floats, allowed: float) -> int:
    return next((n for n in range(9) if np.abs(values.round(n) - values).max() <= allowed), 9)


def _duration(seconds: float) -> str:
    if round(seconds) < 60:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))
