"""Judging a simulated day against every limit of its case."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._model.elements import Junction
from linepack._network.limits import KINDS, SIDES, Kind, Limit, Limits
from linepack._simulation.trajectory import Trajectory

# The promise is 0.01 bar. Half of that is kept back for the simulator's own error.
PRESSURE_TOLERANCE_PA = 500.0
# Flow and power may pass their limit by this share of it, plus a tenth as much of their usual size.
RELATIVE_TOLERANCE = 1e-3
RATIO_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Margin:
    """How near a quantity comes to a limit in the element's own SI unit: negative past it."""

    kind: Kind
    limit: Limit
    margin: float
    time_s: float
    junction: str | None


@dataclass(frozen=True, eq=False)
class _Closest:
    """For each column of one kind and side: the least margin, when, and what is tolerated then."""

    margins: Floats
    times: Floats
    tolerances: Floats

    @property
    def violated(self) -> bool:
        return not (self.margins >= -self.tolerances).all()


class Verdict:
    def __init__(self, limits: Limits, day: Trajectory) -> None:
        self._limits, self.day = limits, day
        kinds = [kind for kind in KINDS if kind == "pressure" or limits.has(kind)]
        self._closest = {(k, side): self._find_closest(k, side) for k in kinds for side in SIDES}

    def _find_closest(self, kind: Kind, side: int) -> _Closest:
        times, values = self.day.quantity(kind, side)
        bounds = self._limits.bounds(kind, side, self.day.mesh, times)
        columns = np.arange(values.shape[1])
        if len(bounds) == 1:
            rows = values.argmin(axis=0) if side > 0 else values.argmax(axis=0)
            bound = bounds[0]
        else:
            rows = (side * (values - bounds) + self.tolerances(kind, bounds)).argmin(axis=0)
            bound = bounds[rows, columns]
        margins = side * (values[rows, columns] - bound)
        return _Closest(margins, times[rows], self.tolerances(kind, bound))

    def tolerances(self, kind: Kind, bounds: Floats) -> Floats:
        if kind in ("pressure", "drop"):
            return np.full(bounds.shape, PRESSURE_TOLERANCE_PA)
        if kind == "ratio":
            return np.full(bounds.shape, RATIO_TOLERANCE)
        network = self.day.mesh.network
        usual = {
            "power": network.typical_power / 100,  # Of the whole throughput, at a ratio of 1.01.
            "ramp": 0.2 / 3600,
            "swing": network.typical_pressure / 3600,
        }.get(kind, network.typical_flow)
        return RELATIVE_TOLERANCE * (np.abs(np.nan_to_num(bounds, posinf=0, neginf=0)) + usual / 10)

    @property
    def crossed(self) -> list[tuple[Kind, int]]:
        return [key for key, closest in self._closest.items() if closest.violated]

    @property
    def within_limits(self) -> bool:
        return not self.crossed

    def excesses(self, kind: Kind, side: int) -> tuple[Floats, Floats, Bools]:
        """The times; how far past its bound each column is; and whether that is not tolerated."""
        times, values = self.day.quantity(kind, side)
        bounds = self._limits.bounds(kind, side, self.day.mesh, times)
        excesses = np.maximum(side * (bounds - values), 0)
        return times, excesses, excesses > self.tolerances(kind, bounds)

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
        least = min(self._closest["pressure", side].margins.min() for side in SIDES)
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
            (closest.margins[column] / closest.tolerances[column], kind, side, int(column))
            for (kind, side), closest in self._closest.items()
            for column in np.flatnonzero(~(closest.margins >= -closest.tolerances))
        ]
        by_limit: dict[tuple[int, str], Margin] = {}
        for _, kind, side, column in sorted(crossed):
            margin = self._margin(kind, side, column)
            by_limit.setdefault((id(margin.limit.element), margin.limit.label), margin)
        return list(by_limit.values())

    @cached_property
    def tightest_pressure(self) -> Margin | None:
        """The least margin of a pressure that is not simply given."""
        margins = np.array([self._closest["pressure", side].margins for side in SIDES])
        margins[:, self.day.mesh.network.held] = np.inf
        number, column = np.unravel_index(margins.argmin(), margins.shape)
        if not np.isfinite(margins[number, column]):
            return None
        return self._margin("pressure", SIDES[number], int(column))

    def _margin(self, kind: Kind, side: int, column: int) -> Margin:
        closest, mesh = self._closest[kind, side], self.day.mesh
        time, margin = float(closest.times[column]), float(closest.margins[column])
        limit = self._limits.responsible(kind, side, mesh, column, time)
        assert limit
        at_junction = kind == "pressure" and column < mesh.network.node_count
        junction = mesh.network.node_names[column] if at_junction else None
        if isinstance(limit.element, Junction):  # Its node may bear another junction's name.
            junction = limit.element.name
        return Margin(kind, limit, margin * limit.share, time, junction)
