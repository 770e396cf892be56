"""Judging a simulated day against every limit of its case."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._jit import at, kernel
from linepack._model.elements import Junction
from linepack._network.limits import PRESSURE, SIDES, Limit, Limits
from linepack._simulation.simulator import SimulatedDay

# In tolerances, which makes a quarter of the limit. Relieving one limit may load those this near.
_NEAR = 250.0


@dataclass(frozen=True)
class Margin:
    """How near a quantity comes to a limit in its SI unit: negative past it."""

    limit: Limit
    unit: str
    margin: float
    time_s: float
    junction: str | None
    tolerance: float
    # For a violation, when it first passes its tolerance.
    start_s: float | None = None


@dataclass(frozen=True, eq=False)
class _Closest:
    """For each column of one measure and side: the least margin, when, and its tolerance."""

    margins: Floats
    times: Floats
    tolerances: Floats

    @cached_property
    def past(self) -> Ints:
        return np.flatnonzero(~(self.margins >= -self.tolerances))


class Verdict:
    """The simulation's own error never makes a violation. It can only raise a `doubt`."""

    def __init__(self, limits: Limits, day: SimulatedDay) -> None:
        self._limits, self.day = limits, day
        self._closest = {
            (name, side): self._find_closest(name, side, *limits.measures[name].course(day, side))
            for name in limits.limited
            for side in SIDES
        }

    @property
    def limits(self) -> Limits:
        return self._limits

    def _find_closest(self, name: str, side: int, times: Floats, values: Floats) -> _Closest:
        measure, columns = self._limits.measures[name], np.arange(values.shape[1])
        places = self.day.mesh.places if name == PRESSURE else columns
        bounds = self._limits.bounds(name, side, times)
        tolerances, rows = measure.tolerances(bounds), np.zeros(len(columns), dtype=np.int64)
        floors = np.ascontiguousarray(side * bounds - tolerances)
        _find_least(np.ascontiguousarray(values), side, floors, places, np.empty(len(rows)), rows)
        own = np.minimum(rows, len(bounds) - 1), places
        return _Closest(side * (values[rows, columns] - bounds[own]), times[rows], tolerances[own])

    @property
    def crossed(self) -> list[tuple[str, int]]:
        return [key for key, closest in self._closest.items() if len(closest.past)]

    @cached_property
    def doubt(self) -> Margin | None:
        """The limit that is kept, but would be crossed most if the estimated error were real."""
        day, doubts = self.day, []
        if day.error_estimates_pa is None or not self._limits.allows_for_error:
            return None
        for side in SIDES:
            worst = day.pressures - side * day.error_estimates_pa
            closest = self._find_closest(PRESSURE, side, day.times, worst)
            columns = np.setdiff1d(closest.past, self._closest[PRESSURE, side].past)
            if len(columns):
                column = columns[closest.margins[columns].argmin()]
                doubts.append(self._margin(PRESSURE, side, column, closest))
        return min(doubts, key=lambda each: each.margin, default=None)

    @property
    def within_limits(self) -> bool:
        return not (self.crossed or self.doubt)

    @cached_property
    def overlooked(self) -> list[tuple[str, int]]:
        """If a limit is crossed that the program left out: all such columns near theirs."""
        left_out = self._limits.left_out
        if not any(
            left_out(key[0])[self._closest[key].past].any()
            for key in self.crossed
            if key[0] != PRESSURE
        ):
            return []
        return [
            (name, int(column))
            for (name, _), each in self._closest.items()
            if name != PRESSURE
            for column in np.flatnonzero(left_out(name) & (each.margins < _NEAR * each.tolerances))
        ]

    def margins(self, name: str, side: int) -> tuple[Floats, Floats]:
        """The least margin of each column, and when it is."""
        return self._closest[name, side].margins, self._closest[name, side].times

    def excesses(self, name: str, side: int) -> tuple[Floats, Floats, Bools]:
        """The times; how far past its bound each column is; and whether that is not tolerated."""
        times, margins, tolerances = self._course(name, side)
        return times, np.maximum(-margins, 0), margins < -tolerances

    def _course(self, name: str, side: int) -> tuple[Floats, Floats, Floats]:
        measure, mesh = self._limits.measures[name], self.day.mesh
        times, values = measure.course(self.day, side)
        bounds = self._limits.bounds(name, side, times, mesh)
        return times, side * (values - bounds), measure.tolerances(bounds, mesh)

    @property
    def holds_from_s(self) -> float:
        """The time from which every limit holds to the end, or infinity."""
        since = [0.0]
        for key in self.crossed:
            times, _, is_past = self.excesses(*key)
            since.append(np.append(times, np.inf)[np.flatnonzero(is_past.any(axis=1))[-1] + 1])
        return float(max(since))

    @property
    def max_violation_pa(self) -> float:
        least = min(self._closest[PRESSURE, side].margins.min() for side in SIDES)
        return max(0.0, -float(least))

    @property
    def excess(self) -> float:
        """The worst violation of any limit, in multiples of its tolerance."""
        shares = (-each.margins / each.tolerances for each in self._closest.values())
        return max(float(share.max(initial=0)) for share in shares)

    @cached_property
    def violations(self) -> list[Margin]:
        """Each limit that is crossed by more than its tolerance, once, the worst first."""
        crossed = [
            (closest.margins[column] / closest.tolerances[column], key, int(column), start_s)
            for key in self.crossed
            for closest in [self._closest[key]]
            for column, start_s in zip(closest.past, self._beginnings(*key).tolist(), strict=True)
        ]
        by_limit: dict[tuple[int, str], Margin] = {}
        for _, key, column, start_s in sorted(crossed):
            margin = replace(self._margin(*key, column, self._closest[key]), start_s=start_s)
            worst = by_limit.setdefault(limit := margin.limit.identity, margin)
            by_limit[limit] = replace(worst, start_s=min(start_s, worst.start_s or 0.0))
        # Beyond the model its figures mean little, so those limits come last.
        return sorted(by_limit.values(), key=lambda each: each.limit.is_of_model)

    def _beginnings(self, name: str, side: int) -> Floats:
        """When each column that is crossed first passes its tolerance, between two records."""
        times, margins, tolerances = self._course(name, side)
        spare = (margins + tolerances)[:, self._closest[name, side].past]
        after, columns = (~(spare >= 0)).argmax(axis=0), np.arange(spare.shape[1])
        before = np.maximum(after - 1, 0)
        outside = spare[after, columns]
        with np.errstate(all="ignore"):  # At time 0, or where a limit comes into force.
            back = np.nan_to_num(outside / (outside - spare[before, columns]), posinf=0, neginf=0)
        if self._limits.measures[name].nature == "rate":  # It holds since the record before.
            back = np.ones(len(columns))
        return np.asarray(times[after] - back * (times[after] - times[before]))

    @cached_property
    def tightest_pressure(self) -> Margin | None:
        """The least margin, for its tolerance, of a pressure that is not simply given."""
        closest = [self._closest[PRESSURE, side] for side in SIDES]
        margins = np.array([each.margins / each.tolerances for each in closest])
        margins[:, self.day.mesh.network.held] = np.inf
        number, column = np.unravel_index(margins.argmin(), margins.shape)
        if not np.isfinite(margins[number, column]):
            return None
        return self._margin(PRESSURE, SIDES[number], int(column), closest[number])

    def _margin(self, name: str, side: int, column: int, closest: _Closest) -> Margin:
        mesh, unit = self.day.mesh, self._limits.measures[name].unit
        time, margin = float(closest.times[column]), float(closest.margins[column])
        limit = self._limits.responsible(name, side, column, time, mesh)
        assert limit
        at_junction = name == PRESSURE and column < mesh.network.node_count
        junction = mesh.network.node_names[column] if at_junction else None
        if isinstance(limit.element, Junction):  # Its node may bear another junction's name.
            junction = limit.element.name
        return Margin(limit, unit, margin, time, junction, float(closest.tolerances[column]))


@kernel
def _find_least(
    values: Floats, side: int, floors: Floats, places: Ints, least: Floats, rows: Ints
) -> None:
    """For each column, the row at which side × value is least above its floor, or is no number."""
    for row in range(len(values)):
        value, floor = values[row], floors[min(row, len(floors) - 1)]
        for column in range(len(value)):
            spare = side * value[column] - floor[at(places[column])]
            if row == 0 or spare < least[column] or spare != spare:
                least[column], rows[column] = spare, row
