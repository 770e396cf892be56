"""Every limit of a case, as bounds on the columns of a few measures."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._model.elements import Element
from linepack._model.profile import Profile, Varying, sample, sample_limit
from linepack._network.mesh import Mesh
from linepack._network.network import Network
from linepack._network.series import interpolate_rows, lower_envelope
from linepack._network.trajectory import Trajectory

# A limit keeps  side × (value − bound) ≥ 0.
LOWER, UPPER = 1, -1
SIDES = (LOWER, UPPER)

# This measure has a column for each node, and then one for the inside of each pipe.
PRESSURE = "pressure"
# A flow or a power may pass its limit by this share of it, and a tenth as much of its usual size.
RELATIVE_TOLERANCE = 1e-3
# A pressure past a limit by this factor is more likely mistyped, or misread, than real.
FAR = 1.3
# Below this share of the throughput, which a flow's limit tolerates, an element does not flow.
NO_FLOW = RELATIVE_TOLERANCE / 10
# What stands for a value to which no limit applies. Infinity less an infinite bound would be NaN.
_FAR_INSIDE = 1e30
# The `room` of a flow.
FLOW_ROOM = 3e-5


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity that limits bound, in SI units, with a column for each element that has it."""

    name: str
    unit: str
    columns: int
    # Its unit in a program. For a rate, this much in one step.
    typical: float
    # Its values at each time of a simulated day. For a rate, those of what changes, at each knot.
    simulated: Callable[[Trajectory], Floats]
    tolerance: float | Floats
    relative_tolerance: float = 0.0
    # A value that must be zero, as a dead end's flow, needs room on both sides in a program: this
    # share of `typical`, which must be well within the tolerance.
    room: float = 0.0
    # "state" is judged at every time. "flow" only where steps end, as it rings within the step
    # after a corner. "set point" and "rate" are the schedule's own, and hold between its knots.
    nature: Literal["state", "flow", "set point", "rate"] = "flow"
    # Where and when in a simulated day its limits hold, if not always.
    applies: Callable[[Trajectory], Bools] | None = None

    def course(self, day: Trajectory, side: int) -> tuple[Floats, Floats]:
        """The times and the values by which its limits are judged: a pressure's worst in a band."""
        times, values = self._own_course(day, side)
        for extreme in day.extremes if self.unit == "Pa" else ():
            its_times, its_values = self._own_course(extreme, side)
            values = side * lower_envelope(times, side * values, its_times, side * its_values)
        return times, values

    def _own_course(self, day: Trajectory, side: int) -> tuple[Floats, Floats]:
        if self not in day.measured:
            day.measured[self] = self.simulated(day), self.applies(day) if self.applies else None
        values, applies = day.measured[self]
        if applies is not None:
            values = np.where(applies, values, side * _FAR_INSIDE)
        if self.nature == "state":
            return day.times, values
        return day.times[::2], day.rates(values) if self.nature == "rate" else values[day.step_ends]

    def tolerances(self, bounds: Floats, mesh: Mesh | None = None) -> Floats:
        """For bounds as `Limits.bounds` gives them, with or without a mesh."""
        if self.name == PRESSURE:
            by_place = np.asarray(self.tolerance)
            return np.broadcast_to(by_place[mesh.places] if mesh else by_place, bounds.shape)
        sizes = np.where(np.isfinite(bounds), np.abs(bounds), 0.0)
        return np.asarray(self.tolerance + self.relative_tolerance * sizes)


def flow_measure(
    name: str, columns: int, network: Network, simulated: Callable[[Trajectory], Floats]
) -> Measure:
    typical, share = network.typical_flow, RELATIVE_TOLERANCE
    return Measure(
        name, "kg/s", columns, typical, simulated, share * typical / 10, share, FLOW_ROOM
    )


class Limit(NamedTuple):
    """One element's limit on one column of a measure. It holds only while `during` is 1."""

    measure: str
    side: int
    element: Element
    label: str
    value: Varying
    column: int
    during: Varying = 1.0
    # No user could ease it, as that a station does not lower the pressure.
    is_inherent: bool = False
    # A plan must keep it, and a schedule that is merely simulated need not.
    for_plans_only: bool = False
    # It seldom binds, so a program does without it until a simulation crosses it.
    is_remote: bool = False
    # No field sets it: the model holds only so far.
    is_of_model: bool = False

    def __str__(self) -> str:
        return f"{self.label} of {self.element.kind} {self.element.name!r}"

    @property
    def varies(self) -> bool:
        return isinstance(self.value, Profile) or isinstance(self.during, Profile)

    @property
    def identity(self) -> tuple[int, str]:
        """The same for all columns that one field of one element limits."""
        return id(self.element), self.label

    def tightness(self, times: Floats) -> Floats:
        """Side × the bound."""
        bounds = sample_limit(self.value, times, self.side)
        return np.where(sample(self.during, times) < 1, -np.inf, bounds)


def between(measure: str, element: Element, field: str, column: int) -> Iterator[Limit]:
    """The limits in the fields that `field` names with "min" and with "max" for its braces."""
    for side, word in ((LOWER, "min"), (UPPER, "max")):
        name = field.format(word)
        label = name[: name.index(word) + len(word)]
        yield Limit(measure, side, element, label, getattr(element, name), column)


class Relaxation(NamedTuple):
    """By how much each column may pass its bound: linear between the times, and 0 at the last."""

    times: Floats
    amounts: Floats


# By measure and side.
Relaxations = Mapping[tuple[str, int], Relaxation]


class Limits:
    def __init__(
        self, network: Network, measures: Iterable[Measure], limits: Iterable[Limit]
    ) -> None:
        self._network, self.measures = network, {each.name: each for each in measures}
        self._limits = {(name, side): list[Limit]() for name in self.measures for side in SIDES}
        for limit in limits:
            if limit.value != -limit.side * np.inf and limit.during != 0:
                self._limits[limit.measure, limit.side].append(limit)
        self._constant = {key: self._constant_tightness(*key) for key in self._limits}
        self._varying = {
            key: [limit for limit in limits if limit.varies] for key, limits in self._limits.items()
        }
        # The measures that have a limit at all.
        self.limited = [
            name for name in self.measures if any(self._limits[name, side] for side in SIDES)
        ]
        self.margin_pa = 0.0
        self.relaxations: Relaxations = {}
        # The columns, by measure, that a program must limit although their limits are remote.
        self.enforced: frozenset[tuple[str, int]] = frozenset()
        # Whether pressures must also keep the simulation's estimated error in hand.
        self.allows_for_error = True

    def tightened(self, margin_pa: float) -> Limits:
        """With a margin inside the limits of every pressure that is not given."""
        other = copy.copy(self)
        other.margin_pa = margin_pa
        return other

    def enforcing(self, columns: Iterable[tuple[str, int]]) -> Limits:
        other = copy.copy(self)
        other.enforced = self.enforced.union(columns)
        return other

    def left_out(self, measure: str) -> Bools:
        """The columns that have only remote limits, and are not enforced."""
        is_out = np.ones(self.measures[measure].columns, dtype=bool)
        for side in SIDES:
            is_out[[each.column for each in self.on(measure, side) if not each.is_remote]] = False
        is_out[[n for name, n in self.enforced if name == measure and n < len(is_out)]] = False
        return is_out

    def on(self, measure: str, side: int) -> Sequence[Limit]:
        return self._limits[measure, side]

    def as_simulated(self) -> Limits:
        """For a plan that cuts demand, which no numerical error may add to."""
        other = copy.copy(self)
        other.allows_for_error = False
        return other

    def relaxed(self, relaxations: Relaxations) -> Limits:
        other = copy.copy(self)
        other.relaxations = relaxations
        return other

    def _constant_tightness(self, measure: str, side: int) -> Floats:
        tightest = [-np.inf] * self.measures[measure].columns
        for limit in self._limits[measure, side]:
            if not limit.varies:
                tightness = side * cast(float, limit.value)
                tightest[limit.column] = max(tightest[limit.column], tightness)
        return np.array([tightest])

    def bounds(self, measure: str, side: int, times: Floats, mesh: Mesh | None = None) -> Floats:
        """The tightest bound on each column: a row for each time, or one row if none varies.

        With a mesh, pressure has a column for each of its nodes.
        """
        table = self._constant[measure, side]
        if varying := self._varying[measure, side]:
            table = np.repeat(table, len(times), axis=0)
            for limit in varying:
                table[:, limit.column] = np.maximum(table[:, limit.column], limit.tightness(times))
        if measure == PRESSURE and self.margin_pa:
            margins = np.full(table.shape[1], self.margin_pa)
            margins[self._network.held] = 0.0
            table = table + margins
        if relaxation := self.relaxations.get((measure, side)):
            table = table - interpolate_rows(*relaxation, np.minimum(times, relaxation.times[-1]))
        return side * (table[:, mesh.places] if mesh and measure == PRESSURE else table)

    def responsible(
        self, measure: str, side: int, column: int, time: float, mesh: Mesh | None = None
    ) -> Limit | None:
        """The limit that sets a column's bound at a time, if any does."""
        place = mesh.places[column] if mesh and measure == PRESSURE else column
        return max(
            (limit for limit in self._limits[measure, side] if limit.column == place),
            key=lambda limit: float(limit.tightness(np.array([time]))[0]),
            default=None,
        )
