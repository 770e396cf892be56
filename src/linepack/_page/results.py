"""What the page is drawn from: only what is saved, so that a loaded plan looks the same."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.fields import Dimension
from linepack._model.gas import Gas
from linepack._page.bounds import PressureBounds
from linepack._page.line import distances_m, places_m
from linepack._results.field_names import in_plain_words
from linepack._results.modes import MODES_TABLE, ModeTable
from linepack._results.tables import Table
from linepack._units.prose import in_units
from linepack._units.shown_units import ShownUnits, shown_units

# A ratio this near 1 compresses nothing to speak of.
IDLE = 5e-4
# An element's kind and name.
Key = tuple[str, str]


class Spell(NamedTuple):
    start_s: float
    end_s: float
    mode: str


@dataclass(frozen=True, eq=False)
class Results:
    summary: Mapping[str, Any]
    tables: Mapping[str, Table]
    case: Case | None
    units: ShownUnits

    @property
    def is_simulated(self) -> bool:
        return self.summary["energy_mwh"] is not None

    @property
    def end_s(self) -> float:
        return float(self.summary.get("collapse_s", self.summary["horizon_s"]))

    @cached_property
    def bounds(self) -> PressureBounds | None:
        junctions = self.tables["junctions"]
        return PressureBounds(self.case, junctions) if self.case and junctions.names else None

    @cached_property
    def limits_pa(self) -> tuple[Floats, Floats]:
        """The junctions' lower and upper limits, at the times of their table."""
        assert self.bounds
        return self.bounds.at(self.tables["junctions"].times)

    @cached_property
    def spells(self) -> dict[Key, list[Spell]]:
        """The modes of each element that has any."""
        table, found = self.tables[MODES_TABLE], dict[Key, list[Spell]]()
        assert isinstance(table, ModeTable)
        rows = zip(table.times.tolist(), table.kinds, table.names, table.modes, strict=True)
        for time_s, kind, name, mode in rows:
            if time_s < self.end_s:
                spells = found.setdefault((kind, name), [])
                spells[-1:] = [each._replace(end_s=time_s) for each in spells[-1:]]
                spells.append(Spell(time_s, self.end_s, mode))
        for (kind, name), spells in found.items():
            if kind == "compressor":
                spells[:] = [self._unless_idle(name, each) for each in spells]
        return found

    def unit_spells(self, key: Key) -> dict[str, list[Spell]]:
        """For each unit of a station, when it runs and when it does not."""
        found = {}
        for unit in self.summary.get("compressor_units", ()):
            if ("compressor", unit["compressor"]) == key:
                edges = [0.0, *(time for each in unit["spells_s"] for time in each), self.end_s]
                found[unit["name"]] = [
                    Spell(start, end, "active" if n % 2 else "stopped")
                    for n, (start, end) in enumerate(pairwise(edges))
                    if start < end
                ]
        return found

    def _unless_idle(self, station: str, spell: Spell) -> Spell:
        """A station that is at work but compresses nothing is not running."""
        table = self.tables["schedule"]
        ratios = table.values["ratio"][:, table.names.index(station)]
        first, last = np.searchsorted(table.times, [spell.start_s, spell.end_s])
        is_idle = (np.abs(ratios[first : last + 1] - 1) < IDLE).all()
        # One that holds a pressure stands by, and would start if that fell.
        is_idle &= self.control_of("schedule", station) == "ratio"
        return spell._replace(mode="idle") if is_idle and spell.mode == "active" else spell

    @cached_property
    def distances_m(self) -> dict[str, float]:
        return distances_m(self.case, self.tables["junctions"]) if self.case else {}

    def in_line_order(self, keys: Iterable[Key]) -> list[Key]:
        places = places_m(self.case, self.distances_m) if self.case else {}
        return sorted(keys, key=lambda key: places.get(key, math.inf))

    def control_of(self, table: str, name: str) -> str:
        """What the set point of a station or control valve sets."""
        control = self.summary.get("controls") or self.summary.get("options", {}).get("control")
        if isinstance(control, Mapping):
            return str(control.get(name, "ratio"))
        # In the first release, one word was for the stations alone.
        return control if control and table == "schedule" else "ratio"

    @staticmethod
    def noun(kind: str) -> str:
        return "station" if kind == "compressor" else kind.replace("_", " ")

    def titled(self, kind: str, name: str) -> str:
        """As "Station 4" and "Valve north", but a station with a real name needs no title."""
        noun = self.noun(kind)
        is_plain = noun.split()[-1] in name.lower()
        is_plain |= kind == "compressor" and sum(map(str.isalpha, name)) > 1
        return name if is_plain else f"{noun.capitalize()} {name}"

    def prose(self, message: str) -> str:
        """A stored message, in the units and the words of the page."""
        return in_plain_words(in_units(message, self.units))

    @property
    def may_be_followed(self) -> bool:
        is_sound = self.summary["status"] in ("verified", "simulated")
        is_safe = self.summary.get("curtailed") or self.summary.get("not_as_asked")
        return self.is_simulated and (is_sound or bool(is_safe))

    @property
    def caution(self) -> str:
        """What must be said beside every figure, as any of them may be printed alone."""
        if self.summary.get("curtailed"):
            return "CURTAILED plan: it does not meet the demand"
        if self.summary["status"] == "simulated" and self.summary["violations"]:
            return "This simulation crosses limits"
        if "collapse_s" in self.summary:
            return "A pressure falls to zero: the simulation ends there"
        if not self.is_simulated:
            return ""
        if self.summary.get("not_as_asked"):
            return "NOT VERIFIED: this is less than was asked for"
        if "plans" in self.summary and not self.may_be_followed:
            return "A run that crossed limits"
        return {
            "unverified": "NOT VERIFIED: do not use this schedule",
            "infeasible": "NEAREST MISS: do not use this schedule",
            "failed": "FAILED: do not use this schedule",
        }.get(self.summary["status"], "")

    def shown(self, values_si: Floats, dimension: Dimension) -> Floats:
        unit = self.units.unit(dimension)
        return (values_si - unit.zero) * (unit.per / unit.size)

    def symbol(self, dimension: Dimension) -> str:
        return self.units.unit(dimension).symbol

    def gap(self, difference_pa: Floats) -> tuple[Floats, str]:
        """Differences of pressure, which are neither gauge nor absolute, and their unit."""
        return self.shown(difference_pa, "pressure difference"), self.symbol("pressure difference")

    def price_unit(self, *, in_money: bool = False) -> tuple[float, str]:
        """The factor on a price for each kilogram, and the unit that this gives."""
        gas = self.units.unit("mass")
        per = f"per {'tonne' if gas.symbol == 't' else gas.symbol}"
        if in_money or self.summary["price_unit"] == "money":
            return gas.to_si(1), per
        energy = self.units.energy_unit
        joules, symbol = (3.6e6, "kWh") if energy.symbol == "MWh" else (energy.size, energy.symbol)
        return gas.to_si(1) / joules, f"{symbol} {per}"


def results_of(
    summary: Mapping[str, Any], tables: Mapping[str, Table], case: Case | None, units: str | None
) -> Results:
    if not isinstance(units, str | None):
        raise InputError(f"units is {units!r}. Give text such as 'us' or 'barg,Nm3/h'.")
    # Held set points are round only in the unit that they were planned in.
    units = units or summary.get("options", {}).get("units")
    # Without its case a plan has no gas, and a unit that needs one is refused.
    gas = cast(Gas, case.gas if case else None)
    return Results(summary, tables, case, shown_units(units, gas, Calendar.of_summary(summary)))


def decimals_for(values: Floats, digits: int) -> int:
    """How many decimals show the largest of the values to this many digits."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    return min(max(digits - 1 - math.floor(math.log10(largest or 1)), 0), 6)


def figure(value: float, digits: int = 3) -> str:
    decimals = min(decimals_for(np.array([value]), digits), digits + 1)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"
