"""What each unit of a station did, as a table and in the summary."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._elements.group import ResultTable
from linepack._model.compressor_units import CompressorUnit
from linepack._model.elements import Compressor
from linepack._network.timetables import STROKE_S
from linepack._physics.configurations import CAUSES, READINGS
from linepack._planning.verdict import Margin
from linepack._simulation.simulator import SimulatedDay

UNIT_TABLE = ResultTable(
    "compressor_units",
    "unit",
    {
        "running": 0,
        "speed_rpm": 1,
        "flow_m3_s": 5,
        "head_j_kg": 1,
        "efficiency": 4,
        "recycle_kg_s": 6,
        "power_w": 1,
        "fuel_kg_s": 6,
    },
)


def unit_title(station: Compressor, unit: CompressorUnit) -> str:
    return f"{station.name}/{unit.name}"


def _courses(day: SimulatedDay) -> Iterator[tuple[Compressor, CompressorUnit, dict[str, Floats]]]:
    """Of every unit, at each time: also of stations that are closed or bypassed."""
    stations, case = day.system.stations, day.system.case
    names = (stations.working[column].name for column in stations.mapped)
    operations = dict(zip(names, stations.operations(day), strict=True))
    for station in case.compressors:
        for number, unit in enumerate(station.units):
            found, idle = operations.get(station.name), np.zeros((len(READINGS), len(day.times)))
            course = dict(zip(READINGS, found.readings[:, number] if found else idle, strict=True))
            fuel = course.pop("fuel_w") / (case.gas.heating_value_j_kg or np.inf)
            yield (
                station,
                unit,
                {**course, "running": np.sign(course["speed_rpm"]), "fuel_kg_s": fuel},
            )


def unit_results(day: SimulatedDay) -> tuple[Floats, list[str], dict[str, Floats]]:
    """The times, the names and the columns of `UNIT_TABLE`."""
    courses, rows = list(_courses(day)), day.knot_rows
    columns = {
        column: np.array([each[column][rows] for *_, each in courses]).T
        for column in UNIT_TABLE.columns
    }
    return day.schedule.times, [unit_title(*each[:2]) for each in courses], columns


def unit_entries(day: SimulatedDay) -> list[dict[str, Any]]:
    entries = []
    for station, unit, course in _courses(day):
        spells = _spells(day.times[::2], course["running"][day.step_ends] > 0)
        entries.append(
            {
                "compressor": station.name,
                "name": unit.name,
                "running_s": float(day.weights @ course["running"]),
                "starts": sum(start_s > 0 for start_s, _ in spells),
                "spells_s": spells,
                "energy_mwh": float(day.weights @ course["power_w"]) / 3.6e9,
                "fuel_kg": float(day.weights @ course["fuel_kg_s"]),
                "recycled_kg": float(day.weights @ course["recycle_kg_s"]),
            }
        )
    return entries


def _spells(times: Floats, is_running: Bools) -> list[list[float]]:
    """From the last step before a unit runs, to the first after.

    No unit can stop and start again within a valve's stroke. Such a pause is the station's check
    valve shutting for a moment, as when the first set point is just below the pressure at time 0.
    """
    edges = np.flatnonzero(np.diff(np.concatenate(([0], is_running[:-1] | is_running[1:], [0]))))
    spells: list[list[float]] = []
    for start_s, end_s in times[edges].reshape(-1, 2).tolist():
        if spells and start_s - spells[-1][1] < STROKE_S:
            spells[-1][1] = end_s
        else:
            spells.append([0.0 if start_s < STROKE_S else start_s, end_s])
    return spells


def cause_of(margin: Margin, day: SimulatedDay) -> dict[str, str]:
    """For a crossing of a station's map, what its units are nearest to doing."""
    stations = day.system.stations
    for column, operation in zip(stations.mapped, stations.operations(day), strict=True):
        if margin.limit.label == "map" and stations.working[column] is margin.limit.element:
            row = day.settled(np.abs(day.times - margin.time_s).argmin(axis=0, keepdims=True))
            return {"cause": CAUSES[operation.cause[row].item()]}
    return {}
