"""Which field of which element the title of a series stands for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from linepack._formats.draft import Entry
from linepack._formats.table import folded_name
from linepack._formats.units import measures
from linepack._model.elements import Terminal, Valve
from linepack._model.fields import Quantity, quantities


@dataclass(frozen=True)
class Target:
    """The field of an element that a column fills."""

    entry: Entry
    quantity: Quantity

    @property
    def full_title(self) -> str:
        return f"{self.entry.kind.kind}:{self.entry.name}:{self.quantity.label}"


class Titles:
    """What the title of a column may stand for.

    In full, a title is `kind:name:field`. The kind may be left out, and so may the field if it is
    the first of a terminal or a valve, as long as only one meaning remains.
    """

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._full: dict[str, Target] = {}
        self._short: dict[str, list[Target]] = {}
        self._folded: dict[str, list[Target]] = {}
        for entry in entries:
            varying = [quantity for quantity in quantities(entry.kind) if quantity.may_vary]
            for quantity in varying:
                target = Target(entry, quantity)
                self._full[target.full_title] = target
                short = [f"{entry.name}:{quantity.label}"]
                if issubclass(entry.kind, Terminal | Valve) and quantity is varying[0]:
                    short += [entry.name, f"{entry.kind.kind}:{entry.name}"]
                for title in short:
                    self._short.setdefault(title, []).append(target)
                for title in (target.full_title, *short):
                    self._folded.setdefault(folded_name(title), []).append(target)

    def known(self) -> list[str]:
        return [*self._full, *self._short]

    def meanings(self, title: str, unit: str) -> list[Target]:
        if title in self._full:
            return [self._full[title]]
        targets = self._short.get(title) or self._folded.get(folded_name(title), [])
        # Delivery 1 and source 1 differ in their units.
        return [each for each in targets if measures(unit, each.quantity.dimension)] or targets
