"""What makes a case unusable. Each check yields messages that name the place and the fix."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real

import numpy as np

from linepack._model.compressor_units import CompressorUnit, configuration_problems, unit_problems
from linepack._model.elements import (
    Arc,
    Compressor,
    ControlValve,
    Element,
    Junction,
    Receipt,
    Source,
    Storage,
    describe,
)
from linepack._model.fields import Quantity, Range, choices, quantities
from linepack._model.gas import Gas
from linepack._model.parts import Parts
from linepack._model.profile import Profile, Varying, corner_times, sample
from linepack._wording import did_you_mean

# Files round their numbers, so the two ends of a periodic series may differ by this share.
PERIODIC_TOLERANCE = 1e-4

_UNWRITABLE = re.compile(r"[\x00-\x1f\ud800-\udfff]")

_RANGES: dict[Range, tuple[Callable[[float], bool], str]] = {
    "any": (lambda value: True, "a finite number"),
    "positive": (lambda value: value > 0, "a number above zero"),
    "not negative": (lambda value: value >= 0, "zero or more"),
    "at least 1": (lambda value: value >= 1, "1 or more"),
    "above 1": (lambda value: value > 1, "a number above 1"),
    "fraction": (lambda value: 0 < value <= 1, "a fraction above 0 and at most 1"),
    "0 to 1": (lambda value: 0 <= value <= 1, "a number from 0 to 1"),
    "0 or 1": (lambda value: value in (0, 1), "1 (open, yes) or 0 (closed, no)"),
}


def element_problems(elements: Sequence[Element], gas: Gas, horizon_s: float) -> list[str]:
    """Checks that need sound values wait until there are some."""
    found = []
    for element in elements:
        bad = list(bad_values(element)) or [
            *_crossed_limits(element, horizon_s),
            *element._contradictions(gas, horizon_s),
        ]
        found += [f"{describe(element)}: {problem}" for problem in bad]
        if isinstance(element, Compressor) and (element.units or element.configurations):
            found += _bad_units(element, gas)
    structural = list(_bad_names(elements)) or list(_bad_references(elements))
    return found + (structural or list(_bad_pressure_references(elements)))


def _bad_units(station: Compressor, gas: Gas) -> list[str]:
    units, ways = station.units, station.configurations
    are_lists = isinstance(units, tuple) and isinstance(ways, tuple)
    if not (are_lists and all(isinstance(each, CompressorUnit) for each in units)):
        return [
            f"{describe(station)}: give its units as a list of linepack.CompressorUnit objects, "
            "and its configurations as a list."
        ]
    found = []
    for unit in units:
        is_named = isinstance(unit.name, str) and unit.name and not _UNWRITABLE.search(unit.name)
        bad = list(bad_values(unit)) or list(unit_problems(unit))
        bad += ["it needs a name of plain text. Give one."] * (not is_named)
        place = f"{unit.origin}: " if unit.origin else ""
        found += [f"{place}unit {unit.name!r} of compressor {station.name!r}: {e}" for e in bad]
    bad = [] if found else list(configuration_problems(units, ways))
    if station.reverse_flow == "compressed":
        bad.append("its units compress one way only. Give another reverse_flow, or two stations.")
    if gas.heating_value_j_kg is None and any(each.fuel_curve for each in units):
        bad.append("its units burn gas, whose heating_value the case does not give. Add it.")
    return found + [f"{describe(station)}: {each}" for each in bad]


def _shown(value: float, quantity: Quantity) -> str:
    if quantity.dimension.startswith("pressure"):
        return f"{value / 1e5:g} bar"
    return f"{value:g} {quantity.unit}".rstrip()


def _read_from(given: object) -> str:
    """Where a series was read, as it is seldom in the same file as its element."""
    return f" in {given.origin}" if isinstance(given, Profile) and given.origin else ""


def bad_values(owner: object) -> Iterator[str]:
    for quantity in quantities(type(owner)):
        given = getattr(owner, quantity.name)
        allowed, wanted = _RANGES[quantity.range]
        if isinstance(given, Profile):
            if not quantity.may_vary:
                yield f"{quantity.label} cannot vary in time{_read_from(given)}. Give one number."
                continue
            extremes = [min(given.values), max(given.values)]
            if quantity.is_timetable:
                extremes = sorted(set(given.values))
        elif given is quantity.default:
            continue
        elif isinstance(given, Real):
            extremes = [] if given == quantity.default else [float(given)]
        else:
            yield f"{quantity.label} is {given!r}. Give {wanted}."
            continue
        for value in extremes:
            if not (math.isfinite(value) and allowed(value)):
                shown = f"{_shown(value, quantity)}{_read_from(given)}"
                yield f"{quantity.label} is {shown}. Give {wanted}."
                break
    for name, options in choices(type(owner)).items():
        if (word := getattr(owner, name)) not in options:
            yield f"{name} is {word!r}. Give one of: {', '.join(options)}."


def _crossed_limits(element: Element, horizon_s: float) -> Iterator[str]:
    by_name = {quantity.name: quantity for quantity in quantities(type(element))}
    for low in by_name.values():
        if "_min" not in low.name:
            continue
        if not (high := by_name.get(low.name.replace("_min", "_max"))):
            continue
        pair: tuple[Varying, Varying] = getattr(element, low.name), getattr(element, high.name)
        if pair[0] is None or pair[1] is None:
            continue
        lowest, highest, when = pair[0], pair[1], ""
        if isinstance(lowest, Profile) or isinstance(highest, Profile):
            times = corner_times(pair, horizon_s)
            lows, highs = sample(lowest, times), sample(highest, times)
            worst = np.argmax(lows - highs)
            lowest, highest, when = lows[worst], highs[worst], f" at {times[worst] / 3600:g} h"
        if lowest > highest:
            yield (
                f"{low.label} ({_shown(lowest, low)}{_read_from(pair[0])}) is above {high.label} "
                f"({_shown(highest, high)}{_read_from(pair[1])}){when}. Swap or correct them."
            )


def _bad_names(elements: Sequence[Element]) -> Iterator[str]:
    seen: dict[tuple[str, str], Element] = {}
    for element in elements:
        if not isinstance(element.name, str) or not element.name.strip():
            yield f"{describe(element)}: the name must be text and not empty. Give it a name."
        elif element.name != element.name.strip() or _UNWRITABLE.search(element.name):
            yield (
                f"{describe(element)}: a table cannot hold a name with control characters, or "
                "with spaces at its ends. Remove them."
            )
        elif (key := (_name_space(element), element.name)) in seen:
            other = seen[key]
            first = f" ({other.origin})" if other.origin else ""
            yield f"{describe(element)}: another {other.kind} has this name{first}. Rename one."
        else:
            seen[key] = element
    if not any(isinstance(element, Junction) for element in elements):
        yield "The case has no junctions. Add the junctions that its pipes connect."


def _name_space(element: Element) -> str:
    """A schedule names stations and control valves alike."""
    return Compressor.kind if isinstance(element, ControlValve) else element.kind


def _bad_references(elements: Sequence[Element]) -> Iterator[str]:
    junctions = {element.name for element in elements if isinstance(element, Junction)}
    hints_left = 20  # A search of all names for each of thousands of errors would seem to hang.
    for element in elements:
        for end in element.junction_fields:
            if (name := getattr(element, end)) not in junctions:
                hint = did_you_mean(str(name), junctions) if hints_left > 0 else ""
                hints_left -= 1
                yield (
                    f"{describe(element)}: {end} {name!r} is not a junction.{hint} "
                    "Correct the name or add the junction."
                )
        if isinstance(element, Arc) and element.from_junction == element.to_junction:
            yield (
                f"{describe(element)}: it starts and ends at junction {element.to_junction!r}. "
                "Connect two different junctions."
            )


def _bad_pressure_references(elements: Sequence[Element]) -> Iterator[str]:
    parts: Parts[str] = Parts()
    held: dict[str, Source] = {}
    for element in elements:
        if isinstance(element, Arc):
            parts.join(element.from_junction, element.to_junction)
        elif isinstance(element, Source) and held.setdefault(element.junction, element) != element:
            yield (
                f"{describe(element)}: source {held[element.junction].name!r} already holds the "
                f"pressure of junction {element.junction!r}. Keep one of them."
            )
    # Where gas is received at a given rate, the linepack sets the pressure.
    fed = [element.junction for element in elements if isinstance(element, Receipt | Storage)]
    referenced = {parts.of(junction) for junction in (*held, *fed)}
    unreferenced: dict[str, list[Junction]] = {}
    for element in elements:
        if isinstance(element, Junction) and parts.of(element.name) not in referenced:
            unreferenced.setdefault(parts.of(element.name), []).append(element)
    for first, *others in unreferenced.values():
        company = " or that of any junction connected to it" if others else ""
        yield (
            f"{describe(first)}: no pressure reference, as no source holds its pressure{company}. "
            "Give one junction there a pressure or a receipt, or connect this part to the rest."
        )


def periodicity_problems(elements: Iterable[Element], horizon_s: float) -> list[str]:
    """A message for the profiles that do not end as they start, or none."""
    offenders = []
    for element in elements:
        for quantity in quantities(type(element)):
            if quantity.name in element._market_fields:
                continue
            if isinstance(given := getattr(element, quantity.name), Profile):
                start, end = sample(given, np.array([0.0, horizon_s]))
                if abs(end - start) > PERIODIC_TOLERANCE * max(map(abs, given.values)):
                    place = f"{given.origin}: " if given.origin else ""
                    offenders.append(
                        f"{place}{element.kind} {element.name!r}: {quantity.label} is not periodic:"
                        f" it starts at {_shown(start, quantity)} and ends, at "
                        f"{horizon_s / 3600:g} h, at {_shown(end, quantity)}."
                    )
    if not offenders:
        return []
    more = f" So do {len(offenders) - 1} more series." if len(offenders) > 1 else ""
    return [
        f"{offenders[0]}{more} Make the last value of each series equal to its first, or start "
        "from a state (--from)."
    ]
