"""A `.cs` file: each station's units, drives and configurations. Its polynomials become points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from linepack._arrays import Floats
from linepack._formats.draft import Draft
from linepack._formats.gaslib.markup import Tag, number_in, value_of
from linepack._input.reading import Reading, quoted
from linepack._model.compressor_units import CompressorUnit, Configuration, Points, unknown_unit
from linepack._model.elements import Compressor
from linepack._wording import did_you_mean, listed

# So many lines, and points on each, keep straight pieces within about 0.1% of the greatest head.
_LINES, _POINTS = 9, 13
# The files give no weather. Turbines are rated at this (ISO 3977).
_AMBIENT_C = 15.0
_PISTON = {
    "operatingVolume": ("displacement_m3", "volume"),
    "adiabaticEfficiency": ("efficiency", "number"),
}
# A limit of 0 stands for none.
_PISTON_LIMITS = {
    "maximalTorque": ("torque_max_n_m", "torque"),
    "maximalCompressionRatio": ("ratio_max", "number"),
}
_READ = (
    *("speedMin", "speedMax", *_PISTON, *_PISTON_LIMITS, "n_isoline", "eta_ad_isoline"),
    *("surgeline", "chokeline", "energy_rate_fun", "power_fun"),
)


def read_stations(root: Tag, draft: Draft, reading: Reading) -> None:
    entries = {each.name: each for each in draft.entries if each.kind is Compressor}
    unused, without_fuel = dict[str, None](), list[str]()
    for station in root.children:
        name = station.attribute("id")
        if station.name != "compressorStation" or name not in entries:
            reading.problems.append(
                f"{station.place}: {quoted(name)} is not a compressorStation of the network."
                f"{did_you_mean(name, entries)} Correct it, or go on --without maps."
            )
            continue
        if "units" in entries[name].values:
            reading.problems.append(f"{station.place}: {quoted(name)} is here twice. Remove one.")
        drives = {each.attribute("id"): each for each in _within(station, "drives")}
        machines = _within(station, "compressors")
        units = [unit for each in machines for unit in _unit(each, drives, reading)]
        without_fuel += [f"{each.name} of {name}" for each in units if not each.fuel_curve]
        parts = (tag.name for each in (*machines, *drives.values()) for tag in each.children)
        unused |= {part: None for part in parts if part.partition("_coeff_")[0] not in _READ}
        unused |= {
            each.name: None
            for each in station.children
            if each.name not in ("compressors", "drives", "configurations")
        }
        unused |= dict.fromkeys(_unused_attributes(_within(station, "configurations")))
        known, count = [each.attribute("id") for each in machines], len(reading.problems)
        ways = [_stages(each, known, reading) for each in _within(station, "configurations")]
        if len(units) == len(machines) and len(reading.problems) == count:
            entries[name].values |= {"units": units, "configurations": ways}
    notes = {
        f"drives have their power at {_AMBIENT_C:g} °C. Their fuel is counted, but not drawn from "
        "the network, as a nomination balances without it": True,
        f"no fuel curve that burns more than it gives: {listed(without_fuel)}": without_fuel,
        f"not used: {', '.join(unused)}": unused,
    }
    reading.warnings += [f"{root.file_name}: {words}." for words, holds in notes.items() if holds]


def _within(station: Tag, name: str) -> list[Tag]:
    return [each for part in station.all(name) for each in part.children]


def _unused_attributes(tags: list[Tag]) -> Iterator[str]:
    for tag in tags:
        yield from (
            f"{key} of {tag.name}" for key in tag.attributes if key not in ("id", "stageNr")
        )
        yield from _unused_attributes(tag.children)


def _value(owner: Tag, name: str, measure: str, reading: Reading) -> float:
    if len(found := owner.all(name)) == 1:
        return value_of(found[0], measure, reading)
    reading.problems.append(f"{owner.place}: {owner.name} has {len(found)} of {name}. Give one.")
    return math.nan


def _coefficients(owner: Tag, name: str, count: int, reading: Reading) -> Floats:
    """Nine are a table, by the powers of two variables."""
    values = [_value(owner, f"{name}_coeff_{n + 1}", "number", reading) for n in range(count)]
    return np.reshape(values, (3, 3) if count == 9 else -1)


def _unit(tag: Tag, drives: dict[str, Tag], reading: Reading) -> Iterator[CompressorUnit]:
    count, drive = len(reading.problems), tag.attribute("drive")
    least, most = (_value(tag, name, "rotation", reading) for name in ("speedMin", "speedMax"))
    if least > most or least <= 0:
        reading.problems.append(f"{tag.place}: speedMin is not from 0 to speedMax. Correct it.")
    speeds, fields = np.unique(np.linspace(least, most, _LINES)), dict[str, Any]()
    if tag.name == "turboCompressor":
        fields["map"] = _map(tag, speeds, reading)
    elif tag.name == "pistonCompressor":
        fields = {"speed_min_rpm": least, "speed_max_rpm": most}
        for name, (field, measure) in (_PISTON | _PISTON_LIMITS).items():
            if name in _PISTON:
                fields[field] = _value(tag, name, measure, reading)
            elif tag.all(name):
                fields[field] = _value(tag, name, measure, reading) or math.inf
    else:
        reading.problems.append(
            f"{tag.place}: a <{tag.name}> is no turboCompressor or pistonCompressor. Correct it."
        )
    if drive in drives:
        fields |= _drive(drives[drive], speeds, reading)
    else:
        reading.problems.append(
            f"{tag.place}: {quoted(drive)} is not a drive of this station."
            f"{did_you_mean(drive, drives)} Correct the name or add the drive."
        )
    if len(reading.problems) == count:
        yield CompressorUnit(tag.attribute("id"), origin=tag.place, **fields)


def _map(tag: Tag, speeds: Floats, reading: Reading) -> Points:
    heads, efficiencies, surge, choke = tables = [
        _coefficients(tag, name, count, reading)
        for name, count in (
            ("n_isoline", 9),
            ("eta_ad_isoline", 9),
            ("surgeline", 3),
            ("chokeline", 3),
        )
    ]
    if not all(np.isfinite(each).all() for each in (*tables, speeds)):
        return ()
    points = []
    for speed in speeds.tolist():
        powers = speed ** np.arange(3)
        line = heads @ powers
        ends = _first_stretch([surge - line, line - choke, line])
        # A fit may bend so that its last line has no falling part, on which a unit could run.
        if ends and polynomial.polyval(ends[1], polynomial.polyder(line)) < 0:
            flows = np.linspace(*ends, _POINTS)
            values = (polynomial.polyval(flows, e) for e in (1e3 * line, efficiencies @ powers))
            points += [(speed, *each) for each in np.array([flows, *values]).T.tolist()]
    if not points:
        reading.problems.append(
            f"{tag.place}: no speed line runs from the surge line to the choke line. Correct them."
        )
    return points


def _first_stretch(polynomials: list[Floats]) -> tuple[float, float] | None:
    """The lowest range of flows in which all are above zero."""
    roots = np.concatenate([polynomial.polyroots(each) for each in polynomials])
    for low, high in pairwise(sorted(each.real for each in roots if each.imag == 0 < each.real)):
        if all(polynomial.polyval((low + high) / 2, each) > 0 for each in polynomials):
            return low, high
    return None


def _drive(tag: Tag, speeds: Floats, reading: Reading) -> dict[str, Points]:
    depends_on_ambient = bool(tag.all("power_fun_coeff_4"))
    given = _coefficients(tag, "power_fun", 9 if depends_on_ambient else 3, reading)
    most = polynomial.polyval(
        speeds, _AMBIENT_C ** np.arange(3) @ given if depends_on_ambient else given
    )
    powers = np.linspace(0, most.max(), _POINTS)
    fuels = polynomial.polyval(powers, _coefficients(tag, "energy_rate_fun", 3, reading))
    # Some files have a placeholder for the fuel.
    burns = tag.name != "electricMotor" and (fuels >= powers).all()
    return {
        "power_curve": np.array([speeds, 1e3 * most]).T.tolist(),
        "fuel_curve": (1e3 * np.array([powers, fuels]).T).tolist() if burns else (),
    }


def _stages(tag: Tag, known: list[str], reading: Reading) -> Configuration:
    stages = sorted(tag.children, key=lambda each: number_in(each.attribute("stageNr")))
    reading.problems += [
        f"{each.place}: {unknown_unit(each.attribute('id'), known)}"
        for stage in stages
        for each in stage.children
        if each.attribute("id") not in known
    ]
    return [[each.attribute("id") for each in stage.children] for stage in stages]
