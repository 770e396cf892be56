"""What each station and control valve is told to do: as charts, and as a table by the hour."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from linepack._arrays import Floats
from linepack._report.findings import JOULES_PER_MWH
from linepack._report.page.charts import LOW, Curve, Span, card, chart, span_of
from linepack._report.page.markup import Markup, counted, grid, joined, note, tag
from linepack._report.page.results import Results, decimals_for
from linepack._report.words import clock

_MOST_STATIONS, _MOST_VALVES = 36, 6
# As many columns as fit across a sheet of paper.
_COLUMNS = 10
# A ratio this near 1 compresses nothing to speak of.
_IDLE = 5e-4
# What the solver leaves of a level set point should look level.
_LEAST_SHARE_OF_AXIS = 0.02


@dataclass(frozen=True, eq=False)
class _SetPoint:
    name: str
    column: int
    quantity: str
    values: Floats


def _set_points(results: Results, kind: str) -> list[_SetPoint]:
    table, control = results.tables[kind], results.summary.get("options", {}).get("control")
    if not isinstance(control, Mapping):  # One word is for the stations alone.
        control = dict.fromkeys(results.tables["schedule"].names, control)
    pressures = results.shown(table.values["discharge_pressure_pa"], "pressure")
    flows = results.shown(table.values["flow_kg_s"], "flow")
    by_control = {
        "discharge": (f"discharge, {results.symbol('pressure')}", pressures),
        "flow": (f"flow, {results.symbol('flow')}", flows),
    }
    found = []
    for column, name in enumerate(table.names):
        quantity, values = by_control.get(control.get(name, ""), ("ratio", table.values["ratio"]))
        found.append(_SetPoint(name, column, quantity, values[:, column]))
    return found


def _span(set_points: Sequence[_SetPoint]) -> Span:
    courses = [each.values for each in set_points]
    return span_of(*courses, least=_LEAST_SHARE_OF_AXIS * float(np.abs(courses).max()))


def stations(results: Results) -> Iterator[Markup]:
    if results.is_simulated:
        yield from _stations(results)
        yield from _control_valves(results)


def _stations(results: Results) -> Iterator[Markup]:
    table = results.tables["schedule"]
    if not table.names:
        yield note("This network has no compressor station.")
        return
    energies = np.trapezoid(table.values["power_w"], table.times, axis=0) / JOULES_PER_MWH
    is_idle = np.abs(table.values["ratio"] - 1).max(axis=0) < _IDLE
    running = [each for each in _set_points(results, "schedule") if not is_idle[each.column]]
    running.sort(key=lambda each: -energies[each.column])
    powers = results.shown(table.values["power_w"], "power")
    power_span, power_title = span_of(powers, np.zeros(1)), f"power, {results.symbol('power')}"
    cards = []
    for each in running[:_MOST_STATIONS]:
        span = _span([other for other in running if other.quantity == each.quantity])
        cards.append(
            card(
                f"Station {each.name}",
                f"{energies[each.column] / (energies.sum() or 1):.1%} of the energy",
                chart(each.quantity, [Curve("line", table.times, each.values)], LOW, span),
                chart(
                    power_title,
                    [Curve("area", table.times, powers[:, each.column])],
                    LOW,
                    power_span,
                ),
            )
        )
    if running:
        rest = f" The first {len(cards)} of {len(running)} are drawn." * (len(running) > len(cards))
        yield note(
            "Set point and power, on common scales, the hardest-working station first.", rest
        )
        yield tag("div.small", *cards)
    if idle := [name for name, rests in zip(table.names, is_idle, strict=True) if rests]:
        yield tag("p", tag("b", "Idle throughout, at a ratio of 1: "), ", ".join(idle))


def _control_valves(results: Results) -> Iterator[Markup]:
    table = results.tables["control_valve_schedule"]
    if not table.names:
        return
    flows = results.shown(table.values["flow_kg_s"], "flow")
    valves = _set_points(results, "control_valve_schedule")
    valves.sort(key=lambda each: -np.abs(flows[:, each.column]).mean())
    flow_title = f"flow, {results.symbol('flow')}"
    cards = [
        card(
            f"Control valve {each.name}",
            "",
            chart(each.quantity, [Curve("line", table.times, each.values)], LOW, _span([each])),
            chart(flow_title, [Curve("line", table.times, flows[:, each.column])], LOW),
        )
        for each in valves[:_MOST_VALVES]
    ]
    yield tag("h3", "Control valves")
    if len(valves) > len(cards):
        yield note(f"The {len(cards)} of {len(valves)} that pass the most gas. The table has all.")
    yield tag("div.small", *cards)


def hourly(results: Results) -> Iterator[Markup]:
    horizon = results.summary["horizon_s"]
    hours = np.append(np.arange(0, horizon - 1, 3600.0), horizon)
    for kind, noun in (("schedule", "station"), ("control_valve_schedule", "control valve")):
        times, set_points = results.tables[kind].times, _set_points(results, kind)
        if not set_points:
            continue
        columns, bends = [], False
        for each in set_points:
            values = np.interp(hours, times, each.values)
            decimals = 3 if each.quantity == "ratio" else decimals_for(values, 4)
            columns.append([f"{value:,.{decimals}f}" for value in values.tolist()])
            bends |= np.abs(np.interp(times, hours, values) - each.values).max() > 10**-decimals
        yield note(
            f"For {counted(len(set_points), noun)}, rounded. ",
            f"The schedule also bends between the hours: {kind}.csv has it exactly as simulated."
            if bends
            else "Each set point moves in a straight line from one hour to the next.",
        )
        header = [joined([each.name, tag("small", each.quantity)]) for each in set_points]
        labels = [clock(hour) for hour in hours.tolist()]
        width = math.ceil(len(columns) / math.ceil(len(columns) / _COLUMNS))
        for first in range(0, len(columns), width):
            part = slice(first, first + width)
            caption = " · ".join(
                filter(None, (results.summary["case"], f"{noun}s", results.caution))
            )
            rows = zip(labels, *columns[part], strict=True)
            yield grid(["Time", *header[part]], rows, caption=caption)
