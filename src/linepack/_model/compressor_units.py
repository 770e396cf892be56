"""A station's units, as their data sheets describe them, and the ways in which they combine."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, pairwise, product
from numbers import Real
from typing import Any

import numpy as np

from linepack._model.fields import choice, hold_as_floats, quantity
from linepack._wording import did_you_mean

Points = Sequence[Sequence[float]]
# Stages in series, each with the names of its units in parallel.
Configuration = Sequence[Sequence[str]]
# A fault, and the number of the point at which it shows.
Fault = tuple[int, str]

# Each is tried at every time of a simulated day.
_MOST_CONFIGURATIONS = 255


@dataclass(frozen=True)
class CompressorUnit:
    """A centrifugal compressor with a `map`, or a piston one with a `displacement_m3` a turn.

    The map's points are (rpm, actual inlet m³/s, isentropic head in J/kg, efficiency). Those of one
    speed run from surge to choke. Where too little gas comes, the unit makes it up by `recycle`.
    Its drive gives at most `power_max_w`, and what the `power_curve` of (rpm, W) says. The
    `fuel_curve` has points of (shaft W, fuel W).
    """

    name: str
    map: Points = field(default=(), kw_only=True, repr=False)
    power_curve: Points = field(default=(), kw_only=True, repr=False)
    fuel_curve: Points = field(default=(), kw_only=True, repr=False)
    power_max_w: float = quantity("power", "positive", default=math.inf)
    displacement_m3: float | None = quantity("volume", "positive", default=None)
    speed_min_rpm: float | None = quantity("rotation", "positive", default=None)
    speed_max_rpm: float | None = quantity("rotation", "positive", default=None)
    efficiency: float | None = quantity("number", "fraction", default=None)
    ratio_max: float = quantity("number", "above 1", default=math.inf)
    torque_max_n_m: float = quantity("torque", "positive", default=math.inf)
    recycle: str = choice("yes", "no")
    origin: str = field(default="", kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        hold_as_floats(self)
        for name in CURVES:
            object.__setattr__(self, name, as_tuples(getattr(self, name)))


def as_tuples(given: Any) -> Any:
    """Lists and arrays at any depth, so that what holds them is immutable and can be compared."""
    is_list = isinstance(given, list | tuple | np.ndarray)
    return tuple(map(as_tuples, given)) if is_list else given


def speed_lines(points: Points) -> list[list[int]]:
    """The numbers of a map's points: the slowest line first, and each from surge to choke."""
    order = sorted(range(len(points)), key=lambda n: tuple(points[n]))
    return [list(line) for _, line in groupby(order, key=lambda n: points[n][0])]


def _map_faults(points: Points) -> Iterator[Fault]:
    lines, (speeds, flows, heads, efficiencies) = speed_lines(points), np.array(points).T
    for n in np.flatnonzero((np.array(points) <= 0).any(axis=1) | (efficiencies > 1)).tolist():
        yield n, "a point needs numbers above zero, and an efficiency of at most 1 (100 %)"
    for line in lines:
        where = f"at {speeds[line[0]]:g} rpm"
        if len(line) < 2:
            yield line[0], f"there is one point {where}, and a line needs its surge and its choke"
        # A measured line may have a hump near surge. Once the head has fallen, it must go on.
        has_fallen = False
        for before, n in pairwise(line):
            has_fallen |= heads[n] < heads[before]
            if flows[n] == flows[before]:
                yield n, f"two points {where} have the same flow"
            elif heads[n] > heads[before] if has_fallen else n == line[-1]:
                yield n, f"it is not monotone: {where} the head does not fall as the flow rises"
    for slow, fast in pairwise(lines):
        under = np.interp(flows[fast], flows[slow], heads[slow], left=0, right=0)
        over = np.interp(flows[slow], flows[fast], heads[fast], left=np.inf, right=np.inf)
        crossing = chain(
            (n for n, head in zip(fast, under, strict=True) if heads[n] <= head),
            (n for n, head in zip(slow, over, strict=True) if heads[n] >= head),
            (fast[end] for end in (0, -1) if heads[fast[end]] <= heads[slow[end]]),
        )
        for n in crossing:
            between = f"from {speeds[slow[0]]:g} to {speeds[fast[0]]:g} rpm"
            yield n, f"it is not monotone: the head does not rise {between}"


def _power_faults(points: Points) -> Iterator[Fault]:
    for n, (speed, power) in enumerate(points):
        if min(speed, power) <= 0 or any(speed == other for other, _ in points[:n]):
            yield n, "each point needs a speed of its own, and a power above zero"


def _fuel_faults(points: Points) -> Iterator[Fault]:
    if len(points) == 1:
        yield 0, "it has one point, and needs two or more"
    for n, (power, fuel) in enumerate(points):
        if not 0 <= power <= fuel:
            yield n, "the fuel's power is less than the shaft's, or that is below zero"
    for before, n in pairwise(sorted(range(len(points)), key=lambda n: tuple(points[n]))):
        if points[n][0] == points[before][0] or points[n][1] <= points[before][1]:
            yield n, "it is not monotone: the fuel does not rise with the power"


# For each field that holds points: how many numbers a point has, and what may be wrong with them.
CURVES = {
    "map": (4, _map_faults),
    "power_curve": (2, _power_faults),
    "fuel_curve": (2, _fuel_faults),
}


def first_fault(curve: str, points: Points) -> Fault | None:
    width, faults = CURVES[curve]
    for n, point in enumerate(points if isinstance(points, tuple | list) else [points]):
        is_whole = isinstance(point, tuple | list) and len(point) == width
        if not (is_whole and all(isinstance(v, Real) and math.isfinite(v) for v in point)):
            return n, f"a point needs {width} numbers"
    return next(faults(points), None) if points else None


def unit_problems(unit: CompressorUnit) -> Iterator[str]:
    """Of a unit whose numbers are each in their range."""
    for curve in CURVES:
        if fault := first_fault(curve, getattr(unit, curve)):
            yield f"its {curve}, at point {fault[0] + 1}: {fault[1]}. Correct it."
    piston = unit.displacement_m3, unit.speed_min_rpm, unit.speed_max_rpm, unit.efficiency
    if any(piston) if unit.map else not all(piston):
        yield (
            "it needs a map, or else a displacement, speed_min, speed_max and efficiency. "
            "Give one kind."
        )
    elif (unit.speed_min_rpm or 0) > (unit.speed_max_rpm or 0):
        yield "its speed_min is above its speed_max. Correct one of them."


def configuration_problems(
    units: Sequence[CompressorUnit], configurations: Sequence[Configuration]
) -> Iterator[str]:
    names = [each.name for each in units]
    for name in (name for name, count in Counter(names).items() if count > 1):
        yield f"two of its units are called {name!r}. Rename one."
    count = len(configurations) or math.prod(len(each) + 1 for each in _alike(units)) - 1
    if count > _MOST_CONFIGURATIONS:
        yield (
            f"its units combine in {count:,} ways. Give at most {_MOST_CONFIGURATIONS} "
            "configurations."
        )
    for number, stages in enumerate(configurations, 1):
        if not (isinstance(stages, tuple) and stages) or not all(
            isinstance(stage, tuple) and stage for stage in stages
        ):
            yield f"configuration {number} is {stages!r}. Give stages, each a list of units' names."
            continue
        for name, uses in Counter(chain(*stages)).items():
            if name not in names:
                yield f"configuration {number}: {unknown_unit(str(name), names)}"
            elif uses > 1:
                yield f"configuration {number} has unit {name!r} twice. Remove one."


def unknown_unit(name: str, known: Sequence[str]) -> str:
    hint = did_you_mean(name, known)
    return f"{name!r} is not a unit of this station.{hint} Correct the name or add the unit."


def _alike(units: Sequence[CompressorUnit]) -> list[list[str]]:
    kinds: dict[CompressorUnit, list[str]] = {}
    for each in units:
        kinds.setdefault(replace(each, name=""), []).append(each.name)
    return list(kinds.values())


def in_parallel(units: Sequence[CompressorUnit]) -> list[Configuration]:
    """Every set of the units, side by side. Of those that are alike, the first run first."""
    shares = product(*([each[:n] for n in range(len(each) + 1)] for each in _alike(units)))
    return [(stage,) for share in shares if (stage := tuple(chain(*share)))]
