"""Whether the set points of a schedule are the orders that were asked for.

This looks at the schedule alone, so that the verdict does not rest on how it was found.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from linepack._elements.controlled_link import ControlledLinks
from linepack._elements.system import System
from linepack._model.elements import Compressor, Element
from linepack._model.profile import Varying, as_last_set, corner_times, sample
from linepack._network.orders import SAME_PA, Change, Orders, changes_of, day_of
from linepack._network.schedule import CONTROLS, DISCHARGE
from linepack._wording import listed


class OrderCount:
    """`courses` are the set points by name, and `controls` say what each sets.

    In a run, a new plan took over at each of `replanned_s`.
    """

    def __init__(
        self,
        orders: Orders,
        system: System,
        courses: Mapping[str, Varying],
        controls: Mapping[str, str],
        replanned_s: Collection[float] = (),
    ) -> None:
        self._replanned_s = replanned_s
        self._orders, self._horizon_s = orders, system.case.horizon_s
        self._steps_pa, self._not_held = dict[str, float](), list[str]()
        for group in (each for each in system.controlled if isinstance(each, ControlledLinks)):
            steps_pa = orders.steps_pa(system.network.tolerances_pa[group.outlets]).tolist()
            for each, step_pa in zip(group.working, steps_pa, strict=True):
                if group.pinned(each) or _is_out_throughout(each, self._horizon_s):
                    continue
                if controls[each.name] == CONTROLS[DISCHARGE]:
                    self._steps_pa[each.name] = step_pa
                else:
                    self._not_held.append(each.name)
        self._changes = {name: self._new_changes(name, courses[name]) for name in self._steps_pa}
        self._most = {name: self._most_in_a_day(name) for name in self._steps_pa}

    def _new_changes(self, name: str, course: Varying) -> list[Change]:
        """Those from the set point in force, but for the rest of one that is under way."""
        standing, times = self._orders.standing, corner_times([course], self._horizon_s)
        values = sample(course, times).copy()
        values[0] = standing.set_points_pa.get(name, values[0])
        changes, begun = changes_of(times, values), standing.under_way(name)
        goes_on = begun and changes and np.allclose(changes[0], (0, *begun[1:]), 0, SAME_PA)
        return changes[1:] if goes_on else changes

    def _most_in_a_day(self, name: str) -> int:
        standing = self._orders.standing
        days = Counter(day_of(standing.passed_s + each.start_s) for each in self._changes[name])
        made = standing.changes.get(name, 0)
        # A plan that adds none does not answer for what earlier ones have overspent.
        days[0] += made if days[0] else min(made, self._orders.changes)
        return max(days.values())

    @property
    def excess(self) -> int:
        return sum(max(most - self._orders.changes, 0) for most in self._most.values())

    def _is_round(self, name: str) -> bool:
        # A ramp that a new plan's order overtakes was bound for another value than it reached.
        overtaken = {each.start_s for each in self._changes[name]}.intersection(self._replanned_s)
        ends = [each.to_pa for each in self._changes[name] if each.end_s not in overtaken]
        step_pa, zero_pa = self._steps_pa[name], self._orders.unit.zero
        return all(abs((end - zero_pa + SAME_PA) % step_pa) < 2 * SAME_PA for end in ends)

    def faults(self) -> Iterator[str]:
        allowed = self._orders.changes
        if over := [f"{name!r} has {most}" for name, most in self._most.items() if most > allowed]:
            yield f"The orders need more than {allowed} changes in a day: {listed(over)}."
        if odd := [repr(name) for name in self._steps_pa if not self._is_round(name)]:
            yield f"Not all set points of {listed(odd)} are round."

    def warnings(self) -> Iterator[str]:
        if names := listed(map(repr, self._not_held)):
            yield f"These are not run by a pressure, so their set points move freely: {names}."

    @property
    def entry(self) -> dict[str, Any]:
        """For a summary's `orders`."""
        ramps = [c.end_s - c.start_s for changes in self._changes.values() for c in changes]
        return {
            "changes": max(self._most.values(), default=0),
            "changes_by_element": self._most,
            "ramp_s": min(ramps, default=self._orders.ramp_s),
            "longest_ramp_s": max(ramps, default=self._orders.ramp_s),
            "unit": self._orders.unit.symbol,
            "steps_pa": self._steps_pa,
        }


def _is_out_throughout(element: Element, horizon_s: float) -> bool:
    if not isinstance(element, Compressor):
        return False
    times = corner_times([element.in_service], horizon_s)[:-1]
    return not as_last_set(element.in_service, times).any()
