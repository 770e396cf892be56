"""Which pressure or flow of a case the name of an instrument stands for."""

from __future__ import annotations

from linepack._errors import InputError
from linepack._formats.draft import HistorianTag
from linepack._formats.series.tags import TAGS
from linepack._formats.series.titles import title_parts
from linepack._model.case import Case, elements
from linepack._model.elements import Element, Junction, Pipe, Terminal
from linepack._tables.table import folded_name
from linepack._units.units import measures
from linepack._wording import did_you_mean, listed

_FLOWS = ("", "flow", "withdrawal", "injection", "inflow", "outflow")
# The fields that stand for the pressure at one end of an arc.
_ENDS = dict.fromkeys(("suction", "inlet", "suction_pressure", "inlet_pressure"), "from_junction")
_ENDS |= dict.fromkeys(
    ("discharge", "outlet", "discharge_pressure", "outlet_pressure"), "to_junction"
)


class Gauges:
    """Titles are those of series, `kind:name:field`, where the unit tells pressure from flow."""

    def __init__(self, case: Case) -> None:
        self.case, self.unknown_names = case, list[str]()
        self._named: dict[str, list[Element]] = {}
        for each in elements(case):
            self._named.setdefault(folded_name(each.name), []).append(each)
        tags = case.own_columns.get(TAGS, {})
        self._tags = {
            folded_name(tag): HistorianTag(title, tags.get("unit", {}).get(tag, ""))
            for tag, title in tags.get("element", {}).items()
        }

    def tag(self, name: str) -> HistorianTag | None:
        return self._tags.get(folded_name(name))

    def is_known(self, name: str) -> bool:
        names = (folded_name(each) for _, each, _ in title_parts(name))
        return bool(self.tag(name)) or any(each in self._named for each in names)

    def is_foreign_tag(self, name: str) -> bool:
        """A historian's export holds more than the network. Such names are noted."""
        is_foreign_tag = bool(self._tags) and not self.is_known(name)
        self.unknown_names += [name] * (is_foreign_tag and name not in self.unknown_names)
        return is_foreign_tag

    def find(self, title: str, unit: str, place: str) -> tuple[Element, bool]:
        """The element, and whether its flow is measured at its end. Without a unit, it is SI."""
        is_flow, pressures, flows = measures(unit, "flow"), [], []
        for kind, name, field in title_parts(title):
            namesakes = self._named.get(folded_name(name), [])
            for each in [e for e in namesakes if e.name == name] or namesakes:
                if kind in ("", each.kind):
                    pressures += self._pressures(each, field)
                    flows += [(each, field == "outflow")] * (field in _FLOWS)
        own = [pair for pair in pressures if pair[0].name == title.removeprefix("junction:")]
        found = self._flows(flows) if is_flow or not (unit or pressures) else own or pressures
        found = list({id(pair[0]): pair for pair in found}.values())
        if len(found) > 1:
            options = listed(repr(f"{each.kind}:{each.name}") for each, _ in found)
            raise InputError(f"{place}: {title!r} may be {options}. Write one of these.")
        if not found:
            name = title.removeprefix("junction:")
            known = [e.name for e in elements(self.case) if is_flow != isinstance(e, Junction)]
            raise InputError(
                f"{place}: the case has no {'flow at' if is_flow else 'junction'} {name!r}."
                f"{did_you_mean(name, known)} Correct the name or remove it."
            )
        return found[0]

    def _pressures(self, element: Element, field: str) -> list[tuple[Element, bool]]:
        name = getattr(element, _ENDS.get(field, ""), None)
        if field in ("", "pressure"):
            name = (
                element.name if isinstance(element, Junction) else getattr(element, "junction", 0)
            )
        return [(self.case.junctions[name], False)] if name else []

    def _flows(self, named: list[tuple[Element, bool]]) -> list[tuple[Element, bool]]:
        """A terminal comes before an arc of its name, and a junction stands for its terminals."""
        terminals = [pair for pair in named if isinstance(pair[0], Terminal)]
        arcs = [pair for pair in named if not isinstance(pair[0], Terminal | Junction)]
        places = {each.name for each, _ in named if isinstance(each, Junction)}
        there = [e for e in elements(self.case) if isinstance(e, Terminal) and e.junction in places]
        ends = [(each, at_end and isinstance(each, Pipe)) for each, at_end in arcs]
        return terminals or ends or [(each, False) for each in there]
