"""A rolling run whose plans see the plant only through noisy instruments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from linepack._elements.system import System
from linepack._estimation.estimate import Estimate
from linepack._model.case import Case
from linepack._model.elements import Junction
from linepack._model.measurements import Instrument, Measurements
from linepack._model.profile import Profile, Varying, corner_times, sample
from linepack._model.state import State
from linepack._operating.settings import Settings

# About as long as a control room takes to change a set point.
_HANDOVER_S = 900.0
# In standard deviations; and how well a controller holds a pressure, beside any transmitter.
_BEYOND_NOISE, _HELD_TO_PA = 4.0, 10.0


class NoisyGauges:
    """A transmitter at every junction, with independent normal errors."""

    def __init__(self, noise_pa: float, seed: int) -> None:
        self.entries = {"noise_pa": float(noise_pa), "seed": int(seed)}
        self._noise_pa, self._random = noise_pa, np.random.default_rng(seed)

    def estimate(self, foreseen: Case, true: State, set_points_pa: Mapping[str, float]) -> Estimate:
        """A control room also knows its sources' pressures, its set points and its stores' books.

        A pressure that reads as it is set is at its set point. Without that, each plan would begin
        with a jump that the plant never makes.
        """
        from linepack._estimation.estimating import estimated  # Other runs do without SciPy.

        as_set = {
            e.junction: float(sample(e.pressure_pa, np.zeros(1))[0]) for e in foreseen.sources
        }
        for each in (*foreseen.compressors, *foreseen.control_valves):
            if each.name in set_points_pa:
                as_set[each.to_junction] = set_points_pa[each.name]

        def read(junction: Junction) -> Instrument:
            name, accuracy = junction.name, self._noise_pa
            value = self._random.normal(true.junction_pressures_pa[name], accuracy, 1)
            if abs(value[0] - as_set.get(name, np.inf)) < _BEYOND_NOISE * accuracy:
                value[0], accuracy = as_set[name], min(accuracy, _HELD_TO_PA)
            return Instrument(name, junction, np.zeros(1), value, "The noise", accuracy)

        readings = Measurements(tuple(map(read, foreseen.junctions)))
        found = estimated(System(foreseen, periodic=False), readings)
        known = {"time_s": true.time_s, "storage_inventories_kg": true.storage_inventories_kg}
        return replace(found, state=replace(found.state, **known))  # type: ignore[arg-type]


def taking_over(new: Settings, old: Settings, after_s: float) -> Settings:
    """A plan starts from the set points that it estimates, and the plant from those that it has."""

    def eased(name: str, course: Varying) -> Varying:
        if not isinstance(course, Profile) or name not in old.values:
            return course
        times = np.union1d(corner_times([course], course.times_s[-1]), [_HANDOVER_S])
        error = sample(old.values[name], np.array([after_s])) - sample(course, np.zeros(1))
        return Profile(
            times, sample(course, times) + error * np.maximum(1 - times / _HANDOVER_S, 0)
        )

    return replace(new, values={name: eased(name, each) for name, each in new.values.items()})
