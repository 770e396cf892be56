"""Random days that are feasible by construction, so that any answer but `verified` is a fault.

A network is drawn, a plain schedule (the witness) is simulated on it, and the limits are then set a
little outside what the witness did. A planner must verify the day, for no more energy than the
witness took. Every feature has a family here.
"""

from dataclasses import replace

import numpy as np
from planted_equipment import equipped, with_unit_limits
from planted_routing import freed, with_switchgear
from planted_units import switches_units, with_units

import linepack as lp

HOUR, BAR, SOUND = 3600.0, 1e5, 350.0
FAMILIES = {
    "plain": "ideal gas, loops, stations",
    "real": "CNGA gas, hills, roughness, fuel and power limits",
    "regulators": "control valves, resistors and short pipes",
    "sources": "several held pressures, so that flows reverse",
    "floating": "every flow given, and no pressure",
    "steps": "power plants that start and stop within five minutes",
    "outage": "a station out of service for some hours",
    "valves": "a loop closed for some hours",
    "start": "from a given state",
    "discharge": "stations run by discharge pressure",
    "storage": "stores, with wells, net amounts and rates that depend on the fill",
    "equipment": "idle spurs, standby regulators, unequal parallel units and reversing flow",
    "routing": "free valves, stations and regulators, some of which must be shut, and decisions",
    "units": "stations of several units with maps, in parallel and in stages, which switch",
    "control-room": "real, regulators, steps, outage, start and discharge at once",
    "week": "seven different days",
    "large": "300 to 600 junctions",
}
COMBINED = {
    "control-room": {"real", "regulators", "steps", "outage", "start", "discharge"},
    "units": {"real", "units"},
    "routing": {"regulators", "routing"},
    "equipment": {"regulators", "equipment"},
}


def demand(rng, mean, days, sudden, on_quarter_hours=False):
    if rng.random() < 0.25:
        ramp = 300.0 if sudden else HOUR
        points = [(0.0, 0.4)]
        for day in range(days):
            on, off = (24 * day + rng.uniform(*span) for span in ((4, 10), (16, 22)))
            if on_quarter_hours:
                on, off = round(4 * on) / 4, round(4 * off) / 4
            points += [
                (on * HOUR, 0.4),
                (on * HOUR + ramp, 1.4),
                (off * HOUR, 1.4),
                (off * HOUR + ramp, 0.4),
            ]
        times, shape = np.array([*points, (24 * days * HOUR, 0.4)]).T
    else:
        hours, shift = np.arange(24 * days + 1.0), rng.uniform(-2, 2)
        shape = (
            1
            + 0.1 * np.cos(2 * np.pi * (hours - 16 - shift) / 24)
            + 0.14 * np.cos(4 * np.pi * (hours - 7 - shift) / 24)
        )
        shape *= 1 + (days > 1) * 0.08 * np.sin(2 * np.pi * hours / (24 * days))
        times, shape[-1] = hours * HOUR, shape[0]
    return lp.Profile(times, mean * shape)


def store(rng, junction, size, pressure):
    """A store, and its witness's flow, which comes near each of its limits."""
    times = np.arange(25.0) * HOUR
    peak = rng.uniform(0, 24) * HOUR
    flows = size * (rng.uniform(-0.7, 0.7) + np.cos(2 * np.pi * (times - peak) / (24 * HOUR)))
    flows[-1] = flows[0]
    changes = -np.append(0, np.cumsum(HOUR * (flows[1:] + flows[:-1]) / 2))
    below, above = size * HOUR * rng.lognormal(0.5, 1.5, 2)
    working = np.ptp(changes) + below + above
    base = working * rng.uniform(2, 4)
    inventories = base + below + changes - changes.min()
    fills, (empty, full) = (inventories - base) / working, rng.choice([1, 0.7, 0.3], 2)
    well = {}
    if rng.random() < 0.6:
        well = {
            "reservoir_pressure_max_pa": pressure * rng.uniform(2.3, 3),
            "well_depth_m": rng.uniform(500, 2000),
            "well_diameter_m": 0.055 * size**0.4,
            "ratio_max": 4.0,
            "efficiency": 0.8,
        }
    storage = lp.Storage(
        f"store {junction}",
        junction,
        inventory_kg=inventories[0],
        inventory_min_kg=base,
        inventory_max_kg=base + working,
        withdrawal_max_kg_s=1.1 * (flows / (empty + (1 - empty) * fills)).max(),
        injection_max_kg_s=1.1 * (-flows / (1 - (1 - full) * fills)).max(),
        withdrawal_factor_empty=empty,
        injection_factor_full=full,
        net_withdrawal_kg=-changes[-1],
        **well,
    )
    return storage, lp.Profile(times, flows)


def draw(traits, rng, junctions=None):
    """A case with no limits to speak of, and its witness's ratios. Pipes suit their mean flow.

    With a given number of junctions, plants switch on quarter hours: a simulation keeps the whole
    network's state at every time at which any of them does.
    """
    count = int(rng.integers(300, 600) if "large" in traits else rng.integers(8, 40))
    count = junctions or count
    days, real = 7 if "week" in traits else 1, "real" in traits
    parent = [0] + [int(rng.integers(max(0, j - 3 - count // 12), j)) for j in range(1, count)]
    own = rng.lognormal(0, 0.8, count) * (rng.random(count) < 0.6)
    own[[j for j in range(count) if j not in parent]] += 0.5
    own[0] = 0
    own *= rng.uniform(80, 300) / own.sum()
    through = own.copy()
    for j in range(count - 1, 0, -1):
        through[parent[j]] += through[j]

    pressure, height, zone = {"j0": rng.uniform(45, 55) * BAR}, {"j0": 0.0}, {"j0": "j0"}
    pipes, stations, regulators, resistors, shorts, ratios = [], [], [], [], [], {}

    def outlet(name, value, new_zone):
        pressure[name], height[name] = value, height[start]
        zone[name] = name if new_zone else zone[start]
        return name

    for j in range(1, count):
        start, end = f"j{parent[j]}", f"j{j}"
        here, regulated = pressure[start], zone[start].startswith("r")

        if not regulated and (j == 1 or (here < 52 * BAR and through[j] > 0.1 * through[0])):
            ratios[f"c{j}"] = min(rng.uniform(62, 68) * BAR / here, 1.5)
            more = (
                {"efficiency": 0.8, "drive": str(rng.choice(["gas", "electric"]))} if real else {}
            )
            stations.append(
                lp.Compressor(
                    f"c{j}",
                    start,
                    outlet(f"d{j}", here * ratios[f"c{j}"], True),
                    ratio_max=3,
                    **more,
                )
            )
            start = f"d{j}"
        elif (
            "regulators" in traits
            and not regulated
            and through[j] < 0.1 * through[0]
            and rng.random() < 0.5
        ):
            ratios[f"v{j}"] = rng.uniform(0.55, 0.8)
            regulators.append(
                lp.ControlValve(f"v{j}", start, outlet(f"r{j}", here * ratios[f"v{j}"], True))
            )
            start = f"r{j}"
        elif "regulators" in traits and rng.random() < 0.2:
            middle = outlet(f"m{j}", here, False)
            if rng.random() < 0.5:
                shorts.append(lp.ShortPipe(f"s{j}", start, middle))
            else:
                resistors.append(
                    lp.Resistor(
                        f"z{j}", start, middle, drag_factor=10, diameter_m=0.1 * through[j] ** 0.45
                    )
                )
            start = middle
        here, length = pressure[start], float(np.clip(rng.lognormal(10.4, 0.7), 500, 150e3))
        there = here * (
            1 - min(rng.uniform(0.8, 2.2) * 1e-6 * length, 0.2) * min(here / (50 * BAR), 1) ** 3
        )
        diameter = (
            0.01 * length * SOUND**2 * through[j] ** 2 * 16 / np.pi**2 / (here**2 - there**2)
        ) ** 0.2
        wall = {"roughness_m": 1.5e-5} if real else {"friction_factor": 0.01}
        pipes.append(lp.Pipe(f"p{j}", start, end, length_m=length, diameter_m=diameter, **wall))
        pressure[end], zone[end] = there, zone[start]
        height[end] = height[start] + real * rng.normal(0, 0.003) * length

    valves, names = [], [f"j{j}" for j in range(count)]
    pairs = [(a, b) for a in names for b in names if a < b and zone[a] == zone[b]]
    for k in rng.permutation(len(pairs))[: 1 + count // 8]:
        start, end = pairs[k]
        if "valves" in traits and not valves:
            shut = rng.integers(5, 15) * HOUR
            valves.append(
                lp.Valve(
                    "block",
                    start,
                    "gate",
                    open=lp.Profile([0, shut, shut + 4 * HOUR, 24 * HOUR], [1, 0, 1, 1]),
                )
            )
            height["gate"], start = height[start], "gate"
        pipes.append(
            lp.Pipe(
                f"loop{k}",
                start,
                end,
                length_m=rng.uniform(20e3, 90e3),
                diameter_m=rng.uniform(0.2, 0.45),
                friction_factor=0.01,
            )
        )
    if "outage" in traits:
        k, trip = int(rng.integers(len(stations))), rng.integers(3, 16) * HOUR
        timetable = lp.Profile([0, trip, trip + rng.integers(1, 4) * HOUR, 24 * HOUR], [1, 0, 1, 1])
        stations[k] = replace(stations[k], in_service=timetable)

    deliveries = [
        lp.Delivery(
            f"q{j}",
            f"j{j}",
            withdrawal_kg_s=demand(rng, own[j], days, "steps" in traits, bool(junctions)),
        )
        for j in np.flatnonzero(own)
    ]
    held = [
        "j0",
        *(rng.choice(names[count // 2 :], 2, replace=False) if "sources" in traits else ()),
    ]
    gas = lp.Gas(
        law="cnga",
        temperature_k=288.15,
        molar_mass_kg_mol=0.0175,
        heating_value_j_kg=50e6,
        heat_capacity_ratio=1.3,
    )
    case = lp.Case(
        gas=gas if real else lp.Gas(sound_speed_m_s=SOUND),
        horizon_s=24 * days * HOUR,
        junctions=[lp.Junction(name, elevation_m=z) for name, z in height.items()],
        pipes=pipes,
        compressors=stations,
        control_valves=regulators,
        resistors=resistors,
        short_pipes=shorts,
        valves=valves,
        sources=[lp.Source(f"in {name}", str(name), pressure_pa=pressure[name]) for name in held],
        deliveries=deliveries,
    )
    if "storage" in traits:
        places = rng.choice(np.arange(1, count), rng.integers(1, 4), replace=False)
        drawn = [store(rng, f"j{j}", 0.15 * through[j], pressure[f"j{j}"]) for j in places]
        case = replace(case, storages=[each for each, _ in drawn])
        ratios |= {each.name: flow for each, flow in drawn}
    return case, ratios, pressure


def plant(family, seed, junctions=None):
    """The case, the options for `optimize`, and the witness's simulation."""
    traits = COMBINED.get(family, {family})
    for attempt in range(50):
        rng = np.random.default_rng([seed, attempt, *family.encode()])
        case, schedule, design = draw(traits, rng, junctions)
        control, options, begin = "ratio", {}, {}
        if "discharge" in traits:
            schedule |= {c.name: design[c.to_junction] for c in case.compressors}
            control, options = (
                {c.name: "discharge" for c in case.compressors},
                {"control": "discharge"},
            )
        if "equipment" in traits:
            case, schedule, control = equipped(case, design, rng, demand)
            options = {"control": "discharge"} if seed % 2 else {}
        if "routing" in traits:
            case = with_switchgear(case, design, rng)
        if "units" in traits:
            case = with_units(case, lp.simulate(case, schedule=schedule, periodic=True), rng)
        if "floating" in traits:
            begin = {"start": lp.simulate(case, schedule=schedule, periodic=True).state}
            total = (
                sum(
                    np.trapezoid(d.withdrawal_kg_s.values, d.withdrawal_kg_s.times_s)
                    for d in case.deliveries
                )
                / case.horizon_s
            )
            case = replace(
                case, sources=[], receipts=[lp.Receipt("in", "j0", injection_kg_s=total)]
            )
            case = replace(
                case,
                pipes=[
                    *case.pipes,
                    lp.Pipe(
                        "feed", "field", "j0", length_m=60e3, diameter_m=1.2, friction_factor=0.01
                    ),
                ],
                junctions=[*case.junctions, lp.Junction("field")],
                receipts=[replace(case.receipts[0], junction="field")],
            )
            begin = {"start": dict(design, field=design["j0"] * 1.02)}
        witness = lp.simulate(case, schedule=schedule, control=control, periodic=True, **begin)
        if (
            witness.status == "simulated"
            and not witness.summary["violations"]
            and witness.junctions.pressure_pa.min() > 15 * BAR
            and ("units" not in traits or switches_units(witness))
        ):
            break
    else:
        raise RuntimeError("no witness")
    seen = witness.junctions.groupby("junction").pressure_pa
    low, high, ran = seen.min(), seen.max(), witness.schedule.groupby("compressor")

    def slack():
        return rng.uniform(0.3, 1.5) * BAR

    served = {d.junction for d in case.deliveries}
    limited = [
        replace(
            j,
            pressure_min_pa=low[j.name] - slack() * (1 if j.name in served else 4),
            pressure_max_pa=high[j.name] + slack(),
        )
        for j in case.junctions
    ]
    stations = [
        replace(
            c,
            ratio_max=max(ran.ratio.max()[c.name], 1) + 0.05,
            power_max_w=1.2 * ran.power_w.max()[c.name] + 1e5
            if "real" in traits and "outage" not in traits
            else np.inf,
        )
        for c in case.compressors
    ]
    case = replace(case, junctions=limited, compressors=stations, name=f"{family}-{seed}")
    if "equipment" in traits:
        case = with_unit_limits(case, witness, rng)
    witness = lp.simulate(case, schedule=schedule, control=control, periodic=True, **begin)
    if witness.status != "simulated" or witness.summary["violations"]:
        return plant(family, seed + 1_000_000, junctions)
    if "start" in traits:
        options["start"] = witness.state
    return freed(case, rng) if "routing" in traits else case, options, witness


def fault_of(plan, witness):
    """What is wrong with the plan of a planted day, or ""."""
    if plan.status != "verified":
        return plan.status
    if plan.summary["stage1_energy_mwh"] > 1.01 * witness.energy_mwh + 0.01:
        return "dearer than the witness"
    return "fallback" if plan.summary["fallback"] else ""
