"""Small cases for tests, built in code."""

from dataclasses import replace

import numpy as np

from linepack import (
    Case,
    CheckValve,
    Compressor,
    ControlValve,
    Delivery,
    Gas,
    Junction,
    Pipe,
    Profile,
    Receipt,
    Resistor,
    ShortPipe,
    Source,
    Storage,
    Valve,
)
from linepack._elements.system import System
from linepack._network.mesh import Mesh, cells_of_length
from linepack._network.objective import LEAST_ENERGY
from linepack._program.day_program import DayProgram
from linepack._program.problem import Problem

BAR = 1e5
DAY = 86400.0
GAS = Gas(sound_speed_m_s=370.0)
REAL_GAS = Gas(
    law="papay",
    temperature_k=283.15,
    molar_mass_kg_mol=0.018,
    pseudocritical_pressure_pa=46e5,
    pseudocritical_temperature_k=192.0,
    heating_value_j_kg=47e6,
)
DERATED = {"withdrawal_factor_empty": 0.4, "injection_factor_full": 0.6}
WELL = {
    "reservoir_pressure_max_pa": 140 * BAR,
    "well_depth_m": 1200.0,
    "well_diameter_m": 0.2,
    "ratio_max": 3.0,
    "efficiency": 0.8,
}


def wave(mean, swing, peak_h=18.0, points=49, horizon=DAY):
    times = np.linspace(0, horizon, points)
    values = mean * (1 + swing * np.cos(2 * np.pi * (times / horizon - peak_h / 24)))
    return Profile(times, [*values[:-1], values[0]])


def pipe(name, start, end, km=50.0, diameter=0.6, **limits):
    return Pipe(
        name, start, end, length_m=km * 1e3, diameter_m=diameter, friction_factor=0.01, **limits
    )


def junctions(*names, low=40.0, high=70.0):
    return [Junction(name, pressure_min_pa=low * BAR, pressure_max_pa=high * BAR) for name in names]


def cavern(junction="town", **fields):
    """A store that is half full."""
    sizes = {"inventory_kg": 6e6, "inventory_min_kg": 2e6, "inventory_max_kg": 10e6}
    return Storage("cavern", junction, **{**sizes, **fields})


def line(demand=None, horizon=DAY, **station):
    """A source, a station, 80 km of pipe and a town that needs compression."""
    demand = wave(55.0, 0.25, horizon=horizon) if demand is None else demand
    return Case(
        gas=GAS,
        junctions=junctions("well", "outlet", "town"),
        pipes=[pipe("main", "outlet", "town", km=80)],
        compressors=[Compressor("station", "well", "outlet", **{"ratio_max": 1.5, **station})],
        sources=[Source("well", "well", pressure_pa=45 * BAR)],
        deliveries=[Delivery("town", "town", withdrawal_kg_s=demand)],
        horizon_s=horizon,
    )


def random_network(seed, size=12, load=1.0):
    """A tree with loops, stations on its trunks, up to two sources, towns and power plants."""
    rng = np.random.default_rng(seed)
    parents = [int(rng.integers(max(0, node - 3), node)) for node in range(1, size)]
    demands = rng.uniform(0, 1, size) * (rng.random(size) < 0.75)
    demands[0], demands[-1] = 0, 0.5
    demands *= rng.uniform(40, 200) / demands.sum()
    carried = demands.copy()
    for node in range(size - 1, 0, -1):
        carried[parents[node - 1]] += carried[node]

    names, pipes, stations = [f"j{node}" for node in range(size)], [], []
    for node, parent in enumerate(parents, 1):
        start = f"j{parent}"
        if parent == 0 or rng.random() < 0.25:
            names.append(f"d{node}")
            stations.append(Compressor(f"c{node}", start, names[-1], ratio_max=1.5))
            start = names[-1]
        ends = (start, f"j{node}")[:: rng.choice([1, -1])]
        diameter = max(0.25, 0.135 * carried[node] ** 0.4 * rng.uniform(0.9, 1.15))
        pipes.append(pipe(f"p{node}", *ends, rng.uniform(2, 70), diameter))
    for loop in range(rng.integers(0, 1 + size // 4)):
        start = int(rng.integers(1, size - 1))
        end = int(rng.integers(start + 1, min(start + 5, size)))
        pipes.append(pipe(f"loop{loop}", f"j{start}", f"j{end}", rng.uniform(20, 90), 0.35))
    sources = [Source("first", "j0", pressure_pa=46 * BAR)]
    if rng.random() < 0.4:
        names += ["field", "field outlet"]
        sources.append(Source("second", "field", pressure_pa=wave(44 * BAR, 0.02)))
        stations.append(Compressor("field", "field", "field outlet", ratio_max=1.5))
        pipes.append(pipe("feeder", "field outlet", f"j{rng.integers(1, size)}", 40, 0.45))

    deliveries = []
    for node in np.flatnonzero(demands):
        mean = load * demands[node]
        shape = wave(mean, rng.uniform(0.05, 0.3), rng.uniform(6, 20))
        if rng.random() < 0.3:
            on, off = 900 * rng.integers(16, 40), 900 * rng.integers(60, 88)
            levels = mean * np.array([0.4, 0.4, 1.5, 1.5, 0.4, 0.4])
            shape = Profile([0, on, on + 3600, off, off + 3600, DAY], levels)
        deliveries.append(Delivery(f"j{node}", f"j{node}", withdrawal_kg_s=shape))
    return Case(
        gas=GAS,
        junctions=junctions(*names),
        pipes=pipes,
        compressors=stations,
        sources=sources,
        deliveries=deliveries,
    )


def every_element(**options):
    """Real gas over hills, with no given pressure and one of everything."""
    heights = {
        "entry": 0,
        "a": 0,
        "b": 0,
        "c": 600,
        "d": 600,
        "e": 250,
        "f": 250,
        "g": 250,
        "h": 250,
    }
    high = [replace(j, elevation_m=heights[j.name]) for j in junctions(*heights, low=30, high=60)]

    def rough(name, start, end, km, diameter):
        return replace(pipe(name, start, end, km, diameter), friction_factor=None, roughness_m=5e-5)

    fields = {
        "gas": REAL_GAS,
        "junctions": [*high, *junctions("gate", "town", low=10, high=16)],
        "pipes": [
            rough("feeder", "entry", "a", 60, 0.6),
            replace(rough("climb", "b", "c", 80, 0.6), velocity_max_m_s=30.0, flow_max_kg_s=200.0),
            pipe("descent", "d", "e", 70, 0.6),
            rough("stub", "g", "h", 0.01, 0.5),
            rough("relief", "c", "h", 70, 0.45),
            pipe("city", "gate", "town", 8, 0.5),
        ],
        "compressors": [
            Compressor(
                "turbine",
                "a",
                "b",
                ratio_max=1.9,
                drive="gas",
                efficiency=0.8,
                power_max_w=9e6,
                reverse_flow="compressed",
            )
        ],
        "valves": [
            Valve("night", "h", "f", open=Profile([0, 6 * 3600, 20 * 3600, DAY], [1, 0, 1, 1]))
        ],
        "short_pipes": [ShortPipe("tie", "f", "e", flow_min_kg_s=-200.0)],
        "check_valves": [CheckValve("standby", "gate", "h")],
        "control_valves": [
            ControlValve("letdown", "f", "gate", drop_min_pa=2 * BAR, drop_max_pa=45 * BAR)
        ],
        "resistors": [
            Resistor("filter", "c", "d", drag_factor=40, diameter_m=0.6),
            Resistor("meter", "e", "g", pressure_loss_pa=0.3 * BAR),
        ],
        "storages": [cavern("c", withdrawal_max_kg_s=3, injection_max_kg_s=3, **DERATED, **WELL)],
        "receipts": [Receipt("entry", "entry", injection_kg_s=70)],
        "deliveries": [
            Delivery("town", "town", withdrawal_kg_s=wave(20, 0.3)),
            Delivery("plant", "h", withdrawal_kg_s=wave(50, 0.15, 12)),
        ],
        "friction_law": "colebrook",
        "inertia": True,
    }
    return Case(**{**fields, **options})


def changed(case, table, name, **fields):
    """The case with some fields of one element changed."""
    elements = [replace(e, **fields) if e.name == name else e for e in getattr(case, table)]
    return replace(case, **{table: elements})


def scaled_demand(case, factor):
    def scaled(flow):
        if isinstance(flow, Profile):
            return Profile(flow.times_s, factor * np.array(flow.values))
        return factor * flow

    deliveries = [replace(d, withdrawal_kg_s=scaled(d.withdrawal_kg_s)) for d in case.deliveries]
    return replace(case, deliveries=deliveries)


def series(table, name, column, times=None):
    """One element's column of a result table: at its own times, or between them at others."""
    rows = table[table.iloc[:, 1] == name]
    return rows[column].to_numpy() if times is None else np.interp(times, rows.time_s, rows[column])


def program_of(case, steps, cell_m=40e3):
    """The program of a periodic day for least energy, with rows for the case's remote limits."""
    system = System(case)
    mesh = Mesh(system.network, cells_of_length(system.network, cell_m))
    limits = (each for group in system.groups for each in group.limits())
    stated = [(each.measure, each.column) for each in limits if not each.is_of_model]
    return DayProgram(mesh, Problem(system, LEAST_ENERGY, system.limits.enforcing(stated)), steps)


def idle_schedule(system, times):
    return system.schedule(times, [group.idle(system.limits, times) for group in system.controlled])
