"""A second simulator that shares no numerics with Linepack: SciPy's BDF on a fine mesh.

Its unknowns are the masses of groups of nodes that stations tie together. It knows ideal gas, level
pipes, and stations that form no loop of their own.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from linepack import Profile


def at(quantity, time):
    if isinstance(quantity, Profile):
        return np.interp(time, quantity.times_s, quantity.values)
    return quantity


class Reference:
    def __init__(self, case, schedule, cell_m=2500.0):
        self.case, self.square = case, case.gas.sound_speed_m_s**2
        self.node = {junction.name: n for n, junction in enumerate(case.junctions)}
        self.ratios = {
            name: Profile(rows.time_s, rows.ratio) for name, rows in schedule.groupby("compressor")
        }
        self.chains, starts, ends, volumes, resistances = {}, [], [], [], []
        count = len(self.node)
        for pipe in case.pipes:
            cells, area = max(2, round(pipe.length_m / cell_m)), np.pi * pipe.diameter_m**2 / 4
            inner, count = range(count, count + cells - 1), count + cells - 1
            chain = [self.node[pipe.from_junction], *inner, self.node[pipe.to_junction]]
            self.chains[pipe.name] = chain
            starts, ends = starts + chain[:-1], ends + chain[1:]
            volumes += [area * pipe.length_m / cells] * cells
            drag = pipe.friction_factor * self.square / (pipe.diameter_m * area**2)
            resistances += [drag * pipe.length_m / cells] * cells
        self.starts, self.ends, self.resistances = map(np.array, (starts, ends, resistances))
        self.volumes = np.bincount(starts + ends, volumes + volumes, count) / 2

        held = [self.node[source.junction] for source in case.sources]
        self.group, self.ties, waiting = np.arange(count), [], list(case.compressors)
        tied = set(held)
        while waiting:
            ends_of = {s: (self.node[s.from_junction], self.node[s.to_junction]) for s in waiting}
            station = max(waiting, key=lambda s: bool(tied & set(ends_of[s])))
            waiting.remove(station)
            known, new = ends_of[station]
            sign = -1 if new in tied else 1
            known, new = (known, new)[::sign]
            self.group[new] = self.group[known]
            self.ties.append((station, known, new, sign))
            tied |= {known, new}
        self.held = held

    def pressures(self, time, masses):
        factors = np.ones(len(masses))
        for station, known, new, sign in self.ties:
            factors[new] = factors[known] * at(self.ratios[station.name], time) ** sign
        capacities = np.bincount(self.group, self.volumes * factors, len(masses)) / self.square
        levels = masses / np.where(capacities > 0, capacities, 1)
        levels[self.held] = [at(source.pressure_pa, time) for source in self.case.sources]
        return levels[self.group] * factors

    def inflows(self, time, pressures):
        drive = (pressures[self.starts] ** 2 - pressures[self.ends] ** 2) / self.resistances
        flows = drive / (drive**2 + 1e-4) ** 0.25
        net = np.bincount(self.ends, flows, len(pressures))
        net -= np.bincount(self.starts, flows, len(pressures))
        for delivery in self.case.deliveries:
            net[self.node[delivery.junction]] -= at(delivery.withdrawal_kg_s, time)
        for receipt in self.case.receipts:
            net[self.node[receipt.junction]] += at(receipt.injection_kg_s, time)
        return net

    def periodic_day(self, state, days=1):
        """Times, junction pressures and MWh of the last of some days from a given state."""
        count = len(self.volumes)
        pressures = np.zeros(count)
        pressures[: len(self.node)] = [state.junction_pressures_pa[name] for name in self.node]
        for name, chain in self.chains.items():
            given = np.square(state.pipe_pressures_pa[name])
            places = np.linspace(0, 1, len(chain)), np.linspace(0, 1, len(given))
            pressures[chain] = np.sqrt(np.interp(*places, given))
        masses = np.bincount(self.group, self.volumes * pressures / self.square, count)
        touching = sparse.coo_array(
            (np.ones(len(self.starts)), (self.group[self.starts], self.group[self.ends])),
            shape=(count, count),
        )

        def rates(time, masses):
            inflows = self.inflows(time, self.pressures(time, masses))
            net = np.bincount(self.group, inflows, count)
            net[self.held] = 0
            return net

        times = np.linspace(0, self.case.horizon_s, 1441)
        for _ in range(days):
            run = solve_ivp(
                rates,
                times[[0, -1]],
                masses,
                "BDF",
                times,
                rtol=1e-7,
                max_step=times[10],
                jac_sparsity=touching + touching.T + sparse.eye_array(count),
            )
            assert run.success
            masses = run.y[:, -1]
        table = np.array([self.pressures(*each) for each in zip(times, run.y.T, strict=True)])
        return times, table[:, : len(self.node)], self.energy_mwh(times, table)

    def energy_mwh(self, times, table):
        exponent, joules = 1 - 1 / self.case.gas.heat_capacity_ratio, 0.0
        for (start, before), (end, after) in pairwise(zip(times, table, strict=True)):
            middle = (start + end) / 2
            needed = self.volumes * (after - before) / self.square / (end - start)
            needed -= self.inflows(middle, (before + after) / 2)
            for station, known, new, _ in reversed(self.ties):
                needed[known] += needed[new]
                work = (at(self.ratios[station.name], middle) ** exponent - 1) / exponent
                joules += self.square * abs(needed[new]) * work / station.efficiency * (end - start)
        return joules / 3.6e9


def violation_pa(case, pressures):
    low = np.array([junction.pressure_min_pa for junction in case.junctions])
    high = np.array([junction.pressure_max_pa for junction in case.junctions])
    return max((low - pressures).max(), (pressures - high).max())
