"""The bounds' side of the interior-point method: their gaps, multipliers and steps.

A plain interior-point step stops short of the first bound in its way, so a single bound holds up
the whole network for the whole horizon. Here a step may go further: the few gaps and multipliers
that it would use up stop short on their own, and the next step mends what that leaves unbalanced.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._jit import at, inlined, kernel
from linepack._solver.loops import summed_products

# A step leaves each gap and multiplier at least this share of itself, so that the next has room.
_KEPT = 0.03
# A multiplier stays within these multiples of barrier / gap. With much less, its bound would push
# far harder than it resists, and the next step would leap.
_LEAST_OF_CENTRAL, _MOST_OF_CENTRAL = 0.2, 1e10


class BoundSteps(NamedTuple):
    """Of the gaps and their multipliers, with the share of each that needs none to stop short."""

    gaps: Floats
    multipliers: Floats
    gap_reach: float
    multiplier_reach: float


class FiniteBounds:
    """Each has a gap to its variable: side × x − signed bound, with side +1 for a lower bound."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
        self.variables, self._variable_count = np.concatenate((below, above)), len(lower)
        self._each = np.arange(len(self.variables))
        self.sides = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._signed = np.concatenate((lower[below], -upper[above]))

    def gaps(self, x: Floats) -> Floats:
        return np.asarray(self.sides * x[self.variables] - self._signed)

    def forces(self, multipliers: Floats) -> Floats:
        """On each variable, positive from a lower bound."""
        return summed_products(
            self.sides, multipliers, self._each, self.variables, self._variable_count
        )

    def stiffness(self, gaps: Floats, multipliers: Floats) -> Floats:
        """What the bounds add to the Hessian's diagonal."""
        return summed_products(
            multipliers, 1 / gaps, self._each, self.variables, self._variable_count
        )

    def steps(self, gaps: Floats, multipliers: Floats, aimed: Floats, dx: Floats) -> BoundSteps:
        """What goes with dx, where the multipliers are `aimed` at for the gaps as they are."""
        of_gaps, of_multipliers = np.empty(len(gaps)), np.empty(len(gaps))
        reaches = _steps(
            self.variables, self.sides, gaps, multipliers, aimed, dx, of_gaps, of_multipliers
        )
        return BoundSteps(of_gaps, of_multipliers, *reaches)

    def kept_inside(self, x: Floats, old_gaps: Floats) -> Floats:
        """Stop x short of the bounds that it has come too near, in place, and give its gaps."""
        gaps = np.empty(len(old_gaps))
        _keep_inside(self.variables, self.sides, self._signed, old_gaps, x, gaps)
        return gaps


def probed(gaps: Floats, multipliers: Floats, steps: BoundSteps) -> tuple[float, float, Floats]:
    """Σ gap × multiplier now, and as far as the steps reach; and what each product's bend adds."""
    bends = np.empty(len(gaps))
    return *_probe(gaps, multipliers, *steps, bends), bends


def moved_multipliers(
    multipliers: Floats, steps: BoundSteps, length: float, gaps: Floats, barrier: float
) -> Floats:
    """After a step of this length has led to these gaps. They go further if they all can."""
    moved = np.empty(len(gaps))
    _move(multipliers, steps.multipliers, max(length, steps.multiplier_reach), gaps, barrier, moved)
    return moved


@kernel
def _steps(
    variables: Ints,
    sides: Floats,
    gaps: Floats,
    multipliers: Floats,
    aimed: Floats,
    dx: Floats,
    of_gaps: Floats,
    of_multipliers: Floats,
) -> tuple[float, float]:
    for bound in range(len(gaps)):
        of_gaps[bound] = sides[bound] * dx[at(variables[bound])]
    for bound in range(len(gaps)):
        of_multipliers[bound] = aimed[bound] - multipliers[bound] * (
            1 + of_gaps[bound] / gaps[bound]
        )
    return _reach(gaps, of_gaps), _reach(multipliers, of_multipliers)


@inlined
def _reach(values: Floats, changes: Floats) -> float:
    steepest = 1 - _KEPT
    for place in range(len(values)):
        if -changes[place] > steepest * values[place]:
            steepest = -changes[place] / values[place]
    return (1 - _KEPT) / steepest


@kernel
def _keep_inside(
    variables: Ints, sides: Floats, signed: Floats, old_gaps: Floats, x: Floats, gaps: Floats
) -> None:
    for bound in range(len(gaps)):
        nearest = signed[bound] + _KEPT * old_gaps[bound]
        if sides[bound] * x[at(variables[bound])] < nearest:
            x[at(variables[bound])] = sides[bound] * nearest
    for bound in range(len(gaps)):
        gaps[bound] = sides[bound] * x[at(variables[bound])] - signed[bound]


@kernel
def _probe(
    gaps: Floats,
    multipliers: Floats,
    of_gaps: Floats,
    of_multipliers: Floats,
    gap_reach: float,
    multiplier_reach: float,
    bends: Floats,
) -> tuple[float, float]:
    now = then = 0.0
    for bound in range(len(gaps)):
        gap, multiplier = gaps[bound], multipliers[bound]
        now += gap * multiplier
        then += (gap + gap_reach * of_gaps[bound]) * (
            multiplier + multiplier_reach * of_multipliers[bound]
        )
        bends[bound] = max(of_gaps[bound], -gap) * max(of_multipliers[bound], -multiplier)
    return now, then


@kernel
def _move(
    multipliers: Floats, changes: Floats, length: float, gaps: Floats, barrier: float, moved: Floats
) -> None:
    for bound in range(len(gaps)):
        central = barrier / gaps[bound]
        least = max(_KEPT * multipliers[bound], _LEAST_OF_CENTRAL * central)
        wanted = multipliers[bound] + length * changes[bound]
        moved[bound] = min(max(wanted, least), _MOST_OF_CENTRAL * central)
