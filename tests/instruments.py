"""Noisy instruments on a day that the second simulator runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from reference import replay
from reference.pipework import GRAVITY
from reference.timetables import at

BAR, HOUR = 1e5, 3600.0
LINES = Path(__file__).parent / "cases" / "lines"
NOISE_PA, FLOW_NOISE, MISSING = 0.1 * BAR, 0.005, 0.1
PAST_S = np.arange(24, -1, -1) * HOUR / 4


def friction_of(pipe):
    return pipe.friction_factor or (2 * np.log10(3.71 * pipe.diameter_m / pipe.roughness_m)) ** -2


def detuned(case, rng):
    pipes = [
        replace(p, friction_factor=friction_of(p) * rng.uniform(0.85, 1.15), roughness_m=None)
        for p in case.pipes
    ]
    return replace(case, pipes=pipes)


class Truth:
    """The day of a periodic plan."""

    def __init__(self, plan):
        self.case, self.day = plan.case, replay(plan, days=1)
        self.names = [each.name for each in plan.case.junctions]

    def linepack_kg(self, time_s):
        pipework = self.day.pipework
        masses = pipework.density(self.day.pressures) @ pipework.volumes
        return np.interp(time_s, self.day.times, masses)

    def drop_pa(self, pipe, time_s):
        """The mean over the six hours before."""
        ends = (pipe.from_junction, pipe.to_junction)
        start, end = (self.day.pressure(each, time_s - PAST_S) for each in ends)
        return np.abs(start - end).mean()

    def pipe_flow(self, pipe, times):
        """At its start, from the drop over its first cell."""
        pipework, (start, end) = self.day.pipework, self.day.pipework.chains[pipe.name][:2]
        (cell,) = np.flatnonzero((pipework.starts == start) & (pipework.ends == end))
        pressures = self.day.pressures[:, [start, end]]
        density = pipework.density(pressures).mean(axis=1)
        drop = -np.diff(pressures)[:, 0] - GRAVITY * pipework.rises[cell] * density
        flows = np.sign(drop) * np.sqrt(np.abs(drop) * density / pipework.drags[cell])
        return np.interp(times, self.day.times, flows)

    def _working(self, rng):
        lost = rng.choice(self.names, round(MISSING * len(self.names)), replace=False)
        return [name for name in self.names if name not in lost]

    def moment(self, time_s, rng):
        """Pressures alone, with a tenth of the transmitters missing."""
        return {
            name: rng.normal(self.day.pressure(name, time_s), NOISE_PA)
            for name in self._working(rng)
        }

    def history(self, time_s, rng, metered=()):
        """Six hours of those, and of the meters at receipts, deliveries and the `metered` pipes."""
        times = time_s - PAST_S
        table = {"time [s]": times}
        for name in self._working(rng):
            table[f"{name} [Pa]"] = rng.normal(self.day.pressure(name, times), NOISE_PA)
        flows = [(each, each.withdrawal_kg_s) for each in self.case.deliveries]
        for each, flow in flows + [(each, each.injection_kg_s) for each in self.case.receipts]:
            noise = rng.normal(1, FLOW_NOISE, len(times))
            table[f"{each.kind}:{each.name} [kg/s]"] = at(flow, times) * noise
        for each in metered:
            noise = rng.normal(1, FLOW_NOISE, len(times))
            table[f"pipe:{each.name} [kg/s]"] = self.pipe_flow(each, times) * noise
        return pd.DataFrame(table)
