"""Which limits keep an infeasible day from being met."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from linepack._network.limits import KINDS, SIDES, Limit
from linepack._program.day import DayProgram
from linepack._solver.program import Iterate

_MOST_NAMED = 10
# Limits that push back with less than this share of the strongest are left out.
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Obstacle:
    """`weight` is how much easing the limit would help, as a share of the one that helps most."""

    limit: Limit
    time_s: float
    weight: float


def obstacles(program: DayProgram, nearest: Iterate) -> tuple[Obstacle, ...]:
    """The limits whose multipliers are largest at the point of least violation, strongest first."""
    layout, pushes = program.layout, []
    assert nearest.bound_multipliers is not None
    for kind in KINDS:
        variables, columns = layout.bounded(kind)
        for side in SIDES:
            forces = np.maximum(side * nearest.bound_multipliers[variables], 0)
            totals, times = forces.sum(axis=0), layout.times[forces.argmax(axis=0)]
            pushes += [
                (float(totals[n]), kind, side, int(columns[n]), float(times[n]))
                for n in np.argsort(-totals)[:_MOST_NAMED]
            ]
    found: dict[tuple[int, str], Obstacle] = {}
    strongest = 0.0
    for total, kind, side, column, time in sorted(pushes, reverse=True):
        if total <= _LEAST_SHARE * strongest or len(found) == _MOST_NAMED:
            break
        if limit := program.limits.responsible(kind, side, program.mesh, column, time):
            strongest = strongest or total
            found.setdefault(
                (id(limit.element), limit.label), Obstacle(limit, time, total / strongest)
            )
    return tuple(found.values())
