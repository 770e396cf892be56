"""What an operator can be asked to do: hold round pressures, and change them seldom."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats
from linepack._units.units import Unit

DAY_S, _RAMP_S = 86400.0, 3600.0
# A set point is typed to about this many of its pressure's tolerances: 0.1 bar, or 1 psi.
_TOLERANCES_A_STEP = 20.0
# Schedules keep a tenth of a pascal, so set points that differ by less than this are the same.
SAME_PA = 0.3


class Change(NamedTuple):
    """One order: a straight ramp of a set point."""

    start_s: float
    end_s: float
    to_pa: float


def changes_of(times: Floats, values: Floats) -> list[Change]:
    """Each straight piece that is not level."""
    along = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    bends = values[1:-1] - values[:-2] - along * (values[2:] - values[:-2])
    corners = [0, *(np.flatnonzero(np.abs(bends) > SAME_PA) + 1), len(times) - 1]
    return [
        Change(float(times[start]), float(times[end]), float(values[end]))
        for start, end in pairwise(corners)
        if abs(values[end] - values[start]) > SAME_PA
    ]


def day_of(time_s: float) -> int:
    return int((time_s + 1e-3) // DAY_S)


@dataclass(frozen=True)
class Standing:
    """What earlier plans of the same run leave to this one, by the name of the element."""

    set_points_pa: Mapping[str, float] = field(default_factory=dict)
    # How many changes were begun so far in the day, and those that the last plan had yet to end.
    changes: Mapping[str, int] = field(default_factory=dict)
    ahead: Mapping[str, Sequence[Change]] = field(default_factory=dict)
    # How much of the day has passed, and how far ahead the last plan reaches.
    passed_s: float = 0.0
    ahead_s: float = 0.0
    # How long the run has yet to go.
    left_s: float = math.inf

    def under_way(self, name: str) -> Change | None:
        return next((each for each in self.ahead.get(name, ()) if each.start_s < -1e-3), None)

    def rate_pa_s(self, name: str) -> float:
        begun = self.under_way(name)
        return (begun.to_pa - self.set_points_pa[name]) / begun.end_s if begun else 0.0


@dataclass(frozen=True)
class Orders:
    """At most `changes` a day of each set point, which is a round number in `unit`."""

    changes: int
    unit: Unit
    # How long they are followed, if another plan comes after.
    followed_s: float | None = None
    standing: Standing = field(default_factory=Standing)
    # Whether the first set points are a little below the pressures of the start, which relieves a
    # station that is at its limit then.
    starts_lower: bool = False

    @property
    def ramp_s(self) -> float:
        """How long a change takes, unless the day needs a slower or a quicker one."""
        return (
            self.followed_s / math.ceil(self.followed_s / _RAMP_S) if self.followed_s else _RAMP_S
        )

    def steps_pa(self, tolerances_pa: Floats) -> Floats:
        """The last digit that is typed: a power of ten of the unit."""
        unit_pa = self.unit.size / self.unit.per
        digits = np.round(np.log10(_TOLERANCES_A_STEP * tolerances_pa / unit_pa))
        return np.asarray(unit_pa * 10.0**digits)
