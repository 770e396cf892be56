"""Quantities that vary in time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError


@dataclass(frozen=True, init=False, repr=False)
class Profile:
    """A quantity in time: linear between its points, and level before and after them.

    The values are in the unit of the field that the profile is given to. `origin` says where it
    was read, for messages.
    """

    times_s: tuple[float, ...]
    values: tuple[float, ...]
    origin: str = field(compare=False)

    def __init__(
        self, times_s: Iterable[float], values: Iterable[float], *, origin: str = ""
    ) -> None:
        try:
            times, levels = tuple(map(float, times_s)), tuple(map(float, values))
        except (TypeError, ValueError) as error:
            raise InputError(f"A profile takes two lists of numbers ({error}).") from None
        if not times or len(times) != len(levels):
            raise InputError(
                f"A profile has {len(times)} times and {len(levels)} values. "
                "Give one value for each time, and at least one."
            )
        if not np.isfinite(times + levels).all():
            raise InputError("A profile holds NaN or infinity. Give a finite number at each time.")
        if (np.diff(times) <= 0).any():
            raise InputError("A profile's times do not increase. Sort them and remove repeats.")
        object.__setattr__(self, "times_s", times)
        object.__setattr__(self, "values", levels)
        object.__setattr__(self, "origin", origin)

    def __repr__(self) -> str:
        return (
            f"<Profile of {len(self.values)} points, {self.times_s[0]:g} to {self.times_s[-1]:g} s,"
            f" values {min(self.values):g} to {max(self.values):g}>"
        )


Varying = float | Profile


def sample(quantity: Varying, times_s: Floats) -> Floats:
    """The quantity at each of the times."""
    if isinstance(quantity, Profile):
        return np.interp(times_s, quantity.times_s, quantity.values)
    return np.full(len(times_s), quantity, dtype=float)


def as_last_set(timetable: Varying, times_s: Floats) -> Floats:
    """A timetable at each of the times. Its values hold until the next, and are not blended."""
    if not isinstance(timetable, Profile):
        return sample(timetable, times_s)
    rows = np.searchsorted(timetable.times_s, times_s, side="right") - 1
    return np.asarray(np.array(timetable.values)[np.maximum(rows, 0)])


def sample_all(quantities: Sequence[Varying], times_s: Floats) -> Floats:
    """A table with a row for each time and a column for each quantity."""
    table = np.empty((len(times_s), len(quantities)))
    table[:] = [0.0 if isinstance(each, Profile) else each for each in quantities]
    for column, quantity in enumerate(quantities):
        if isinstance(quantity, Profile):
            table[:, column] = sample(quantity, times_s)
    return table


def peak(quantity: Varying) -> float:
    return max(quantity.values) if isinstance(quantity, Profile) else quantity


def least(quantity: Varying) -> float:
    return min(quantity.values) if isinstance(quantity, Profile) else quantity


def scaled(quantity: Varying, factor: float) -> Varying:
    if isinstance(quantity, Profile):
        return Profile(quantity.times_s, factor * np.array(quantity.values))
    return factor * quantity


def corner_times(quantities: Iterable[Varying], horizon_s: float) -> Floats:
    """0, the horizon, and every time between at which one of the quantities may bend."""
    grids = {each.times_s for each in quantities if isinstance(each, Profile)}
    times = np.unique(np.concatenate([(0.0, horizon_s), *grids]))
    return times[(times >= 0) & (times <= horizon_s)]
