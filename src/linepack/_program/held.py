"""Pressure set points in a program, held between a few changes.

    set point = outlet pressure − what the outlet is over it + what it is under it
    set point − the one before = ordered change + unordered change
    ordered change − the one before = bend

An outlet is over its set point only at the lowest ratio, or while shut, and under it only at the
highest. Bounds say when a change may be ordered, and when it goes on without a bend. An unordered
one is dear, but it keeps the program feasible, and shows when a change is needed.
"""

from __future__ import annotations

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._elements.compressor import Stations
from linepack._elements.controlled_link import ControlledLinks
from linepack._elements.station_units import RESTART_BELOW
from linepack._model.elements import Compressor
from linepack._model.profile import least
from linepack._network.limits import LOWER, PRESSURE, SIDES, UPPER
from linepack._network.orders import Orders
from linepack._network.schedule import DISCHARGE, SetPoints
from linepack._solver.interior_point import BOUND_RELAXATION
from linepack._transcription.either_or import Part
from linepack._transcription.layout import Layout
from linepack._transcription.terms import OBJECTIVE, Output, Term, identity

# As multiples of the objective's largest weight. The first is above what any change could save. The
# second only keeps an idle element's set point near its outlet, from where it starts gently.
_UNORDERED_PRICE, _GAP_PRICE = 30.0, 1e-3
# The room to a ratio's limit counts this much as a check valve's flow would, as a hundredth of a
# ratio is already half a bar.
_ROOM_SCALE = 5.0
# No ratio gets this far from its limit, so a limit beyond is none.
_MOST_ROOM = 10.0
# In steps of the last digit: a pressure this little above a round one is that one.
_ROUND_ENOUGH = 0.02
# An outlet that is further than this from its set point, in the same steps, has left it.
_FALSE_GAP = 0.2
# In the same steps: about what a transmitter may be off.
_LOWER_START = 3.0
# A ratio this near a limit is on it. Holding a set point seldom moves one by the second figure.
_SATURATED, _FAR = 2e-4, 0.12
# The solver keeps a bend that is bounded to nothing within this.
_STRAIGHT = 2 * BOUND_RELAXATION


class HeldSetPoints:
    """Of the elements of one kind that are run by their outlet pressure, and not pinned to it."""

    def __init__(self, group: ControlledLinks, layout: Layout, orders: Orders) -> None:
        self.group, self._layout, self._orders = group, layout, orders
        is_free = np.array([not group.pinned(each) for each in group.working], dtype=bool)
        self.columns = np.flatnonzero((group.asked_controls(layout) == DISCHARGE) & is_free)
        self.names = [group.working[column].name for column in self.columns.tolist()]
        self.outlets, self.typical_pa = group.outlets[self.columns], layout.scale(PRESSURE)
        self.steps_pa = orders.steps_pa(group.network.tolerances_pa[self.outlets])
        self.ratios = layout.variables[group.ratio][:, self.columns]
        self.set_points, self.changes = self._add("set point"), self._add("ordered change")
        self.bends = self._add("bend")
        self._gaps = {LOWER: self._add("over"), UPPER: self._add("under")}
        self._unordered = self._add("unordered rise"), self._add("unordered fall")
        self._rooms = {side: self._add(f"room {side}") for side in SIDES}
        for each in (self.set_points, *self._gaps.values(), *self._unordered):
            layout.bound(each, 0.0, group.network.highest_pressure / self.typical_pa)
        self._ceilings_pa = self._rounded(self._outlet_limits(UPPER), UPPER)
        layout.bound(self.set_points, 0.0, self._ceilings_pa / self.typical_pa)
        self.first_pa = self._in_force()
        self._declare_control()
        self._declare_changes()
        self._restart_gently()

    def _add(self, name: str) -> Ints:
        return self._layout.add_variables(f"{self.group.kind.kind} {name}", len(self.columns))

    def _rows(self, name: str, pivots: Ints) -> Ints:
        rows = self._layout.add_rows(f"{self.group.kind.kind} {name}", pivots)
        self._layout.add_linear(rows, -1.0, pivots)
        return rows

    def _outlet_limits(self, side: int) -> Floats:
        """No order goes past a limit, though a start that is outside it may be let off."""
        limits, times = self._layout.limits.relaxed({}), self._layout.timeline.times
        tables = [limits.bounds(PRESSURE, side, times)[:, self.outlets]]
        if side == UPPER and not isinstance(self.group, Stations):
            tables.append(limits.bounds("outlet_max", side, times)[:, self.columns])
        return np.broadcast_to(np.minimum.reduce(np.broadcast_arrays(*tables)), self.ratios.shape)

    def _rounded(self, pressures_pa: Floats, side: int) -> Floats:
        """The nearest round pressures that keep to a bound on this side."""
        zero = self._orders.unit.zero
        count = side * np.ceil(side * (pressures_pa - zero) / self.steps_pa - _ROUND_ENOUGH)
        return np.asarray(zero + count * self.steps_pa)

    def _in_force(self) -> Floats | None:
        """At a given start: the standing orders, or else the outlets' pressures.

        Those are rounded down where their limits allow, as a step up would draw a surge of power.
        """
        if not (state := self._layout.given_state):
            return None
        found = self._rounded(state.pressures[self.outlets], UPPER)
        found -= _LOWER_START * self.steps_pa * self._orders.starts_lower
        lowest = np.minimum(self._outlet_limits(LOWER)[0], state.pressures[self.outlets])
        found = np.maximum(found, self._rounded(lowest, LOWER))
        found, given = np.minimum(found, self._ceilings_pa[0]), self._orders.standing.set_points_pa
        standing = np.array([given.get(name, np.nan) for name in self.names])
        # One that is not round is left by a plan that found no orders.
        is_round = np.abs(self._rounded(standing, LOWER) - standing) < _ROUND_ENOUGH * self.steps_pa
        is_moving = [bool(self._orders.standing.under_way(name)) for name in self.names]
        return np.where(is_round | np.array(is_moving, dtype=bool), standing, found)

    def out_of_service(self) -> dict[int, Bools]:
        """For each side, when the ratio has no say.

        A restart that finds its set point ahead draws a surge, which few limits of a station allow.
        """
        is_out, timeline = np.zeros(self.ratios.shape, dtype=bool), self._layout.timeline
        may_surge = np.zeros(len(self.columns), dtype=bool)
        if isinstance(group := self.group, Stations) and len(self.columns):
            levels = timeline.levels(group.in_service, group.network.corner_times)
            is_out |= levels[:, self.columns] < 0.5
            may_surge |= [_may_surge(group.working[column]) for column in self.columns.tolist()]
        stays_out = np.roll(is_out, -1, axis=0)
        stays_out[-1] |= not timeline.periodic
        return {LOWER: is_out, UPPER: is_out & (stays_out | may_surge)}

    def _declare_control(self) -> None:
        layout, group, is_out = self._layout, self.group, self.out_of_service()
        rows = self._rows("set point", self.set_points)
        layout.add_linear(rows, 1.0, layout.pressures[:, self.outlets])
        locks, places = group.may_lock[self.columns], np.cumsum(group.may_lock) - 1
        back_pressures = layout.variables[group.back_pressure][:, places[self.columns[locks]]]
        layout.add_linear(rows[:, locks], -1.0, back_pressures)
        for side in SIDES:
            gaps, rooms = self._gaps[side], self._rooms[side]
            layout.add_linear(rows, -side, gaps)
            layout.bound(rooms, lower=0.0)
            # Under pressure control a station does not compress backwards.
            reach = layout.limits_at_steps(group.ratio, side)[:, self.columns]
            reach = np.clip(reach, float(isinstance(group, Stations)), _MOST_ROOM)
            defining = self._rows(f"room {side}", rooms)
            layout.add_linear(defining, side * _ROOM_SCALE, self.ratios)
            layout.offsets[defining] -= side * _ROOM_SCALE * reach
            layout.defining_rows = np.append(layout.defining_rows, defining)
            layout.add_either_or(Part(rooms[~is_out[side]]), Part(gaps[~is_out[side]]))

    def _restart_gently(self) -> None:
        """Units wait below their outlet's pressure, so that no rounding makes them surge."""
        is_out = self.out_of_service()
        has_units = [bool(getattr(each, "units", ())) for each in self.group.working]
        restarts = is_out[LOWER] & ~is_out[UPPER] & np.array(has_units, dtype=bool)[self.columns]
        self._layout.bound(self._gaps[LOWER][restarts], lower=RESTART_BELOW)

    def _declare_changes(self) -> None:
        layout, has_before = self._layout, self._layout.timeline.has_before
        rows = self._rows("change", self.changes)
        layout.add_linear(rows, 1.0, self.set_points)
        layout.add_linear(rows, -has_before, np.roll(self.set_points, 1, axis=0))
        for sign, variables in zip((-1.0, 1.0), self._unordered, strict=True):
            layout.add_linear(rows, sign, variables)
        if self.first_pa is not None:
            layout.offsets[rows[0]] -= self.first_pa / self.typical_pa
        rows = self._rows("bend", self.bends)
        layout.add_linear(rows, 1.0, self.changes)
        layout.add_linear(rows, -has_before, np.roll(self.changes, 1, axis=0))
        rates = np.array([self._orders.standing.rate_pa_s(name) for name in self.names])
        layout.offsets[rows[0]] -= rates * layout.timeline.step_s / self.typical_pa
        # Rounding may add a step to a change.
        ramp = self.group.discharge_ramp
        most = layout.limits_at_steps(ramp, UPPER)[:, self.columns] / layout.scale(ramp)
        most = np.maximum(most - self.steps_pa / self.typical_pa, 0.0)
        layout.bound(self.changes, -most, most)

    def terms(self, scale: float) -> list[Term]:
        priced = (self._unordered, _UNORDERED_PRICE), (self._gaps.values(), _GAP_PRICE)
        return [
            Term(identity, [each], [Output(OBJECTIVE, scale * price)])
            for variables, price in priced
            for each in variables
        ]

    def guess(self, x: Floats) -> None:
        """For a day that was planned without orders: set points that follow it."""
        layout, group = self._layout, self.group
        back = group.values_or_zero(layout, x, group.back_pressure, group.may_lock)
        outlets = layout.pressures_pa(x)[:, self.outlets] / self.typical_pa
        x[self.set_points] = outlets - back[:, self.columns]
        for side, rooms in self._rooms.items():
            defining = layout.rows[f"{group.kind.kind} room {side}"]
            x[rooms] = side * _ROOM_SCALE * x[self.ratios] + layout.offsets[defining]

    def as_good(self, x: Floats) -> tuple[Floats, Floats]:
        """At each step, the lowest and the highest set point that give the same outlet pressure."""
        working = (
            x[self.set_points] + x[self._gaps[LOWER]] - x[self._gaps[UPPER]]
        ) * self.typical_pa
        is_out = self.out_of_service()
        back = self.group.values_or_zero(
            self._layout, x, self.group.back_pressure, self.group.may_lock
        )
        is_out[LOWER] = is_out[LOWER] | (back[:, self.columns] > _SATURATED)
        lowest, highest = (
            np.where(self._is_saturated(x, side) | is_out[side], -side * np.inf, working)
            for side in SIDES
        )
        return lowest, highest

    def _is_saturated(self, x: Floats, side: int) -> Bools:
        return x[self._rooms[side]] < _ROOM_SCALE * _SATURATED

    def remote_gaps(self, x: Floats) -> Ints:
        """Those where the ratio is so far from its limit that no set point will take it there."""
        is_out = self.out_of_service()
        is_far = {side: x[self._rooms[side]] > _ROOM_SCALE * _FAR for side in SIDES}
        return np.concatenate([self._gaps[side][is_far[side] & ~is_out[side]] for side in SIDES])

    def false_gaps(self, x: Floats) -> Ints:
        """Those of each element that leaves its set point though it could hold it, while it can."""
        found, is_out = [], self.out_of_service()
        for side, gaps in self._gaps.items():
            could_hold = ~self._is_saturated(x, side) & ~is_out[side]
            is_off = x[gaps] * self.typical_pa > _FALSE_GAP * self.steps_pa
            found.append(gaps[could_hold & (could_hold & is_off).any(axis=0)])
        return np.concatenate(found)

    def unordered_pa(self, x: Floats) -> Floats:
        rises, falls = self._unordered
        return np.abs(x[rises] - x[falls]) * self.typical_pa

    def ordered(self, planned: SetPoints, x: Floats) -> SetPoints:
        """The same, with these elements' set points as they are to be typed.

        They are rounded up, which keeps the pressures downstream; but down for one that is idle
        until its next change, so that it stays idle.
        """
        timeline, values = self._layout.timeline, planned.values.copy()
        is_change = np.abs(x[self.changes]) * self.typical_pa > _ROUND_ENOUGH * self.steps_pa
        # Each spell between changes has a number. A periodic day's first goes on from its last.
        spells = np.cumsum(is_change, axis=0)
        spells = spells % np.maximum(spells[-1], 1) if timeline.periodic else spells
        places = spells, np.broadcast_to(np.arange(len(self.columns)), spells.shape)
        levels, works = np.zeros((2, timeline.count + 1, len(self.columns)))
        np.maximum.at(levels, places, x[self.set_points] * self.typical_pa)
        np.maximum.at(works, places, ~self._is_saturated(x, LOWER))
        levels = np.where(works, self._rounded(levels, LOWER), self._rounded(levels, UPPER))
        if self.first_pa is not None:
            levels[0] = self.first_pa
        by_outlet = planned.controls[self.columns] == DISCHARGE
        typed, knots = timeline.on_knots(levels[places], self.first_pa), timeline.knots
        goes_on = is_change & (np.abs(x[self.bends]) < _STRAIGHT)
        for column, begun in enumerate(map(self._orders.standing.under_way, self.names)):
            if begun and (end := int(np.cumprod(goes_on[:, column]).sum())):
                typed[1:, column][spells[:, column] == spells[end - 1, column]] = begun.to_pa
        is_corner = np.ones(typed.shape, dtype=bool)
        is_corner[1:-1] = timeline.on_knots(goes_on.astype(float))[2:] == 0
        for course, corners in zip(typed.T, is_corner.T, strict=True):
            course[:] = np.interp(knots, knots[corners], course[corners])
        values[:, self.columns[by_outlet]] = typed[:, by_outlet].round(1)
        return planned._replace(values=values)


def _may_surge(station: Compressor) -> bool:
    limits = station.power_max_w, station.flow_max_kg_s
    return not station.units and all(least(each) == np.inf for each in limits)
