"""A network together with its day."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from numbers import Real

from linepack._errors import InputError
from linepack._model import checks
from linepack._model.calendar import DAY_S, Calendar, calendar_problems
from linepack._model.decisions import Decision, decision_problems
from linepack._model.elements import (
    Arc,
    CheckValve,
    Compressor,
    ControlValve,
    Delivery,
    Element,
    Junction,
    Pipe,
    Receipt,
    Resistor,
    ShortPipe,
    Source,
    Storage,
    Valve,
    describe,
)
from linepack._model.fields import choice, hold_as_floats, quantities, quantity
from linepack._model.gas import Gas, gas_problems
from linepack._model.modes import switchables
from linepack._model.named import Named
from linepack._model.profile import Profile

# Each field of a case that holds elements, with the kind that it holds.
TABLES: dict[str, type[Element]] = {
    "junctions": Junction,
    "pipes": Pipe,
    "compressors": Compressor,
    "short_pipes": ShortPipe,
    "valves": Valve,
    "control_valves": ControlValve,
    "check_valves": CheckValve,
    "resistors": Resistor,
    "sources": Source,
    "receipts": Receipt,
    "deliveries": Delivery,
    "storages": Storage,
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Case:
    """A network and what it is asked to carry from time 0 to `horizon_s`.

    A case is immutable and is checked when it is made; `dataclasses.replace` makes a changed copy.
    `decisions` are the combinations of modes that a plan may choose for its free elements.
    `friction_law` is for pipes that give a roughness, and `inertia` lets pressure waves travel.
    An `economic_weight` w above 0 makes the objective w × (offers − bids) + (1 − w) × joules.
    `clock_s` is the time of day at time 0, in seconds after midnight, on `start_date` and in a
    `time_zone` such as "Europe/Berlin". They label times, and line plans up with each other.
    Each table also answers to names, as `case.pipes["trunk"]`. `own_columns` keeps the text of the
    user's own columns for `write`: by table, header and name.
    `warnings` holds what a reader found in its files and could not honour, and `inputs` the name
    and SHA-256 of each of those files.
    """

    gas: Gas
    junctions: Sequence[Junction]
    pipes: Sequence[Pipe] = ()
    compressors: Sequence[Compressor] = ()
    short_pipes: Sequence[ShortPipe] = ()
    valves: Sequence[Valve] = ()
    control_valves: Sequence[ControlValve] = ()
    check_valves: Sequence[CheckValve] = ()
    resistors: Sequence[Resistor] = ()
    sources: Sequence[Source] = ()
    receipts: Sequence[Receipt] = ()
    deliveries: Sequence[Delivery] = ()
    storages: Sequence[Storage] = ()
    decisions: Sequence[Decision] = ()
    horizon_s: float = DAY_S
    friction_law: str = choice("nikuradse", "colebrook")
    inertia: bool = False
    economic_weight: float | None = quantity("number", "0 to 1", default=None)
    name: str = ""
    clock_s: float = field(default=0.0, compare=False)
    start_date: date | None = field(default=None, compare=False)
    time_zone: str = field(default="", compare=False)
    own_columns: Mapping[str, Mapping[str, Mapping[str, str]]] = field(
        default_factory=dict, compare=False
    )
    warnings: Sequence[str] = field(default=(), compare=False)
    inputs: Sequence[tuple[str, str]] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        hold_as_floats(self)
        for table in (*TABLES, "decisions", "warnings", "inputs"):
            object.__setattr__(
                self, table, (Named if table in TABLES else tuple)(getattr(self, table))
            )
        misplaced = [
            f"Case.{table} holds {element!r}. It takes only linepack.{kind.__name__} objects."
            for table, kind in TABLES.items()
            for element in getattr(self, table)
            if not isinstance(element, kind)
        ]
        misplaced += calendar_problems(Calendar.of(self), self.horizon_s)
        if problems := misplaced or _problems(self):
            raise InputError(*problems)

    def __repr__(self) -> str:
        counts = [
            f"{len(getattr(self, table))} {table}" for table in TABLES if getattr(self, table)
        ]
        return f"<Case {self.name!r}: {', '.join(counts)}; {self.horizon_s / 3600:g} h>"


def _problems(case: Case) -> list[str]:
    gas, horizon_s = case.gas, case.horizon_s
    if not isinstance(gas, Gas):
        return [f"The case's gas is {gas!r}. Give a linepack.Gas."]
    if not (isinstance(horizon_s, Real) and 0 < horizon_s < math.inf):
        return [f"The horizon is {horizon_s!r} s. Give a duration above zero."]
    found = [f"gas: {problem}" for problem in list(checks.bad_values(gas)) or gas_problems(gas)]
    found += [f"The case: {problem}" for problem in checks.bad_values(case)]
    if not (isinstance(case.clock_s, Real) and 0 <= case.clock_s < DAY_S):
        found.append(f"The case: clock_s is {case.clock_s!r}. Give seconds within a day.")
    if case.inertia not in (True, False):
        found.append(f"The case: inertia is {case.inertia!r}. Give True or False.")
    found += [
        f"{describe(pipe)}: roughness is 0, which only the friction_law colebrook allows. Give "
        "that law, or a roughness above zero."
        for pipe in case.pipes
        if pipe.roughness_m == 0 and case.friction_law == "nikuradse"
    ]
    found += checks.element_problems(list(elements(case)), gas, horizon_s)
    return found or decision_problems(case.decisions, switchables(case))


def elements(case: Case) -> Iterator[Element]:
    for table in TABLES:
        yield from getattr(case, table)


def arcs(case: Case) -> list[Arc]:
    return [element for element in elements(case) if isinstance(element, Arc)]


def stations_that_may_run(case: Case) -> list[Compressor]:
    """Those that are active, or that a plan may make so."""
    return [station for station in case.compressors if station.mode in ("active", "free")]


def profiles(case: Case) -> Iterator[Profile]:
    """Every quantity of the case that varies in time."""
    for element in elements(case):
        for each in quantities(type(element)):
            if isinstance(value := getattr(element, each.name), Profile):
                yield value


def require_periodic(case: Case) -> None:
    """Refuse a case that does not end as it starts."""
    if problems := checks.periodicity_problems(elements(case), case.horizon_s):
        raise InputError(*problems)
