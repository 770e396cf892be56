"""A case while it is being read: open to change, and not yet checked."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from linepack._errors import InputError
from linepack._formats.omissions import marked_if_without_flow
from linepack._input.limits import MAX_ELEMENTS, too_many_elements
from linepack._input.reading import Reading
from linepack._model.calendar import DAY_S, Calendar
from linepack._model.case import TABLES, Case
from linepack._model.decisions import Decision
from linepack._model.elements import Arc, Delivery, Element, Junction, Terminal
from linepack._model.fields import quantities
from linepack._model.gas import Gas
from linepack._model.parts import Parts
from linepack._model.profile import least, peak
from linepack._wording import listed

# For a station whose file gives no limit on its ratio.
ASSUMED_RATIO_MAX = 3.0


@dataclass(eq=False)
class Entry:
    """An element to be. A value of NaN stands for one whose problem is already noted."""

    kind: type[Element]
    name: str
    origin: str
    values: dict[str, Any]


class HistorianTag(NamedTuple):
    """What a historian's tag stands for: the title that its column would have, and any unit."""

    title: str
    unit: str


@dataclass
class Draft:
    """What every network reader gives, and every scenario reader changes."""

    origin: str
    name: str = ""
    gas: dict[str, Any] = field(default_factory=dict)
    horizon_s: float | None = None
    # The time of day at time 0, its date and its zone, once a file has given them.
    clock_s: float | None = None
    start_date: date | None = None
    time_zone: str = ""
    # Whether the settings give the date, so that a table which overlaps it does not move it.
    has_stated_start: bool = False
    # Whether the zone is only the first offset of a table in which the clocks change.
    has_changing_offset: bool = False
    entries: list[Entry] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    # Any other fields of the case, such as `inertia`.
    options: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, HistorianTag] = field(default_factory=dict)
    own_columns: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.clock_s or 0.0, self.start_date, self.time_zone)


def finish(draft: Draft, reading: Reading) -> Case:
    """The case, or one error with the readers' problems and the model's together."""
    if not reading.complete:
        reading.raise_problems()
    if len(draft.entries) > MAX_ELEMENTS:
        raise InputError(too_many_elements(draft.origin))
    elements = [_element(entry, reading) for entry in _without_idle_islands(draft.entries, reading)]
    left_out = {each.name for each in draft.entries} - {each.name for each in elements}
    tables: dict[str, Any] = {
        table: [element for element in elements if type(element) is kind]
        for table, kind in TABLES.items()
    }
    try:
        case = Case(
            gas=Gas(**draft.gas),
            horizon_s=DAY_S if draft.horizon_s is None else draft.horizon_s,
            name=draft.name,
            decisions=[each for each in draft.decisions if each.element not in left_out],
            **vars(draft.calendar),
            own_columns=draft.own_columns,
            warnings=list(dict.fromkeys(reading.warnings)),
            inputs=reading.inputs,
            **draft.options,
            **tables,
        )
    except InputError as error:
        files = tuple(name for name, _ in reading.inputs)
        reading.problems += [
            problem if problem.startswith(files) else f"{draft.origin}: {problem}"
            for problem in error.problems
            if not (reading.problems and " is nan" in problem)
        ]
    reading.raise_problems()
    return marked_if_without_flow(case, reading)


def _without_idle_islands(entries: list[Entry], reading: Reading) -> list[Entry]:
    """A part that gas neither enters nor leaves has no pressure, and no bearing on the rest."""
    junctions = [entry.name for entry in entries if entry.kind is Junction]
    places = {
        entry: [entry.name]
        if entry.kind is Junction
        else [entry.values.get(end, "") for end in entry.kind.junction_fields]
        for entry in entries
    }
    # A slip in a name also cuts a part off, and has its own message.
    if len(set(junctions)) < len(junctions) or {n for p in places.values() for n in p} - set(
        junctions
    ):
        return entries
    parts: Parts[str] = Parts()
    for entry in entries:
        if issubclass(entry.kind, Arc):
            parts.join(*places[entry])
    live = {parts.of(places[entry][0]) for entry in entries if _moves_gas(entry)}
    idle = [e for e in entries if live and places[e] and parts.of(places[e][0]) not in live]
    if idle:
        names = listed(f"{entry.kind.kind} {entry.name!r}" for entry in idle)
        reading.warnings.append(
            f"{idle[0].origin}: left out, as no gas enters or leaves that part of the network: "
            f"{names}. Connect it if it is meant to work."
        )
    left_out = set(idle)
    return [entry for entry in entries if entry not in left_out]


def _moves_gas(entry: Entry) -> bool:
    if entry.kind is not Delivery:
        return issubclass(entry.kind, Terminal)
    flows = [value for name, value in entry.values.items() if name.startswith("withdrawal")]
    return not flows or any(flow is not None and (least(flow) or peak(flow)) for flow in flows)


def _element(entry: Entry, reading: Reading) -> Element:
    values = dict(entry.values)
    for quantity in quantities(entry.kind):
        if quantity.required and quantity.name not in values:
            values[quantity.name] = math.nan
            fix = "Give a value, or a series." if quantity.may_vary else "Give a value."
            reading.problems.append(
                f"{entry.origin}: {entry.kind.kind} {entry.name!r} has no {quantity.label}. {fix}"
            )
    return entry.kind(entry.name, origin=entry.origin, **values)
