from dataclasses import replace

import numpy as np
import pytest
from networks import (
    BAR,
    DAY,
    GAS,
    changed,
    idle_schedule,
    junctions,
    line,
    pipe,
    random_network,
    series,
    wave,
)

import linepack
from linepack import Case, Compressor, Delivery, Junction, Profile, Receipt, Source
from linepack._elements.system import System
from linepack._network.mesh import Mesh
from linepack._simulation import adaptive
from linepack._simulation.accuracy import FULL
from linepack._simulation.periodic import periodic_day
from linepack._simulation.simulator import Simulator
from linepack._simulation.steady import steady_state

A = GAS.sound_speed_m_s


def squared_drop(flow, km, diameter=0.6):
    return 0.01 * km * 1e3 * A**2 * flow * abs(flow) / (diameter * (np.pi * diameter**2 / 4) ** 2)


def single_pipe(withdrawal, pressure=60 * BAR, km=80, horizon=DAY):
    return Case(
        gas=GAS,
        junctions=[Junction("in"), Junction("out")],
        pipes=[pipe("main", "in", "out", km)],
        sources=[Source("in", "in", pressure_pa=pressure)],
        deliveries=[Delivery("out", "out", withdrawal_kg_s=withdrawal)],
        horizon_s=horizon,
    )


@pytest.mark.parametrize("flow", [60.0, 0.0, -40.0])
def test_steady_pipe_has_the_closed_form(flow):
    plan = linepack.simulate(single_pipe(flow))
    inlet = 60 * BAR
    outlet = np.sqrt(inlet**2 - squared_drop(flow, 80))
    mean = 2 / 3 * (inlet**2 + inlet * outlet + outlet**2) / (inlet + outlet)
    assert series(plan.junctions, "out", "pressure_pa") == pytest.approx(outlet, abs=0.5)
    assert series(plan.junctions, "in", "injection_kg_s") == pytest.approx(flow, abs=1e-4)
    stored = mean / A**2 * np.pi * 0.3**2 * 80e3
    assert plan.pipes.stored_kg.to_numpy() == pytest.approx(stored, rel=2e-4)


def test_station_power_has_the_closed_form():
    plan = linepack.simulate(line(50.0, efficiency=0.8), schedule={"station": 1.3})
    watts = A**2 * 50 * (1.3 ** (2 / 7) - 1) / (2 / 7) / 0.8
    assert plan.schedule.power_w.to_numpy() == pytest.approx(watts, rel=1e-6)
    assert plan.schedule.discharge_pressure_pa.to_numpy() == pytest.approx(58.5 * BAR, abs=0.2)
    assert plan.energy_mwh == pytest.approx(watts * 24 / 1e6, rel=1e-6)


def test_parallel_pipes_share_the_flow_by_their_resistance():
    case = single_pipe(60.0)
    plan = linepack.simulate(replace(case, pipes=[*case.pipes, pipe("short", "out", "in", 20)]))
    assert series(plan.pipes, "main", "outflow_kg_s") == pytest.approx(20, abs=1e-3)
    assert series(plan.pipes, "short", "inflow_kg_s") == pytest.approx(-40, abs=1e-3)


def test_small_ripple_decays_and_lags_as_linear_diffusion_says():
    """At a small, even pressure drop, δp obeys the heat equation, whose response is known."""
    flow, km, period = 20.0, 80, 1800.0
    case = single_pipe(flow, wave(60 * BAR, 2e-4, 0, 145, period), km, period)
    system = System(case)
    simulator = Simulator(
        Mesh(system.network, np.array([80])), system, FULL._replace(step_pa=0.2, periodic_pa=0.4)
    )
    idle = idle_schedule(system, np.array([0, period]))
    day = periodic_day(simulator, idle, steady_state(simulator, idle, of_mean=True))
    turning = np.exp(-2j * np.pi * day.times / period)
    inlet, outlet = (day.weights * turning) @ (day.pressures - day.pressures.mean(axis=0))[:, :2]
    mean = np.sqrt((60 * BAR) ** 2 - squared_drop(flow, km / 2))
    resistance, capacity = squared_drop(flow, km) / (flow * mean), np.pi * 0.09 * km * 1e3 / A**2
    expected = 1 / np.cosh(np.sqrt(2j * np.pi / period * resistance * capacity))
    gain = day.pressures[:, 1].mean() / (60 * BAR)  # It is p² that diffuses.
    assert gain * outlet / inlet == pytest.approx(expected, rel=0.01)


def end_pressure(cells, steps):
    """A huge tolerance makes the stops the only steps."""
    system = System(single_pipe(Profile([0, 3600], [30, 70]), horizon=3600.0))
    simulator = Simulator(
        Mesh(system.network, np.array([cells])), system, FULL._replace(step_pa=1e9)
    )
    stops = idle_schedule(system, np.linspace(0, 3600, steps + 1))
    return simulator.run(stops, steady_state(simulator, stops)).pressures[-1, 1]


@pytest.mark.parametrize(
    "grids",
    [[(8, 8), (8, 16), (8, 32), (8, 64)], [(4, 32), (8, 32), (16, 32), (32, 32)]],
    ids=["time", "space"],
)
def test_second_order(grids):
    changes = np.abs(np.diff([end_pressure(*grid) for grid in grids]))
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx([2, 2], abs=0.25)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_mass_is_conserved(seed, periodic):
    case = random_network(seed, load=0.7)
    schedule = {each.name: wave(1.15, 0.05, 3 * n, 25) for n, each in enumerate(case.compressors)}
    plan = linepack.simulate(case, schedule=schedule, periodic=periodic)
    assert plan.summary["simulation"]["mass_balance_error"] < 1e-6
    # The same from the tables alone, to the accuracy of straight lines between their rows.
    inflow = plan.junctions.groupby("time_s").injection_kg_s.sum()
    stored = plan.pipes.groupby("time_s").stored_kg.sum()
    throughput = DAY * plan.junctions.injection_kg_s.abs().mean() * len(case.junctions) / 2
    gained = np.trapezoid(inflow, inflow.index)
    assert abs(stored.iloc[-1] - stored.iloc[0] - gained) < 1e-3 * throughput


def test_a_rising_receipt_reverses_the_flow_and_lags_the_steady_state():
    case = single_pipe(0.0)
    case = replace(case, receipts=[Receipt("r", "out", injection_kg_s=Profile([0, DAY], [0, 30]))])
    plan = linepack.simulate(case)
    expected = np.sqrt((60 * BAR) ** 2 + squared_drop(30, 80))
    assert series(plan.junctions, "out", "injection_kg_s")[-1] == 30
    assert 60 * BAR < series(plan.junctions, "out", "pressure_pa")[-1] < expected


def test_periodic_day_is_where_many_days_settle():
    case, schedule = line(wave(45.0, 0.3)), {"station": wave(1.3, 0.05, 6)}
    case = replace(case, pipes=[pipe("main", "outlet", "town", km=900, diameter=0.9)])
    periodic, state = linepack.simulate(case, schedule=schedule, periodic=True), None
    first_day = linepack.simulate(case, schedule=schedule).state.junction_pressures_pa["town"]
    for _ in range(8):
        state = linepack.simulate(case, schedule=schedule, start=state).state
    settled = periodic.state.junction_pressures_pa["town"]
    assert abs(first_day - settled) > 0.05 * BAR
    assert state.junction_pressures_pa["town"] == pytest.approx(settled, abs=150)


def test_a_periodic_day_is_not_meshed_for_the_jolt_of_leaving_the_steady_state():
    case = random_network(0)
    schedule = {each.name: wave(1.15, 0.1, 0) for each in case.compressors}
    periodic = linepack.simulate(case, schedule=schedule, periodic=True)
    # The steady state of time 0 has no jolt.
    gentle = linepack.simulate(case, schedule=schedule)
    assert periodic.summary["simulation"]["cells"] <= 1.5 * gentle.summary["simulation"]["cells"]


def test_a_brief_spike_between_rows_is_seen():
    spike = Profile([0, 40_000, 40_060, 40_120, DAY], [50, 50, 250, 50, 50])
    plan = linepack.simulate(line(spike), schedule={"station": 1.06}, periodic=True)
    steady = linepack.simulate(line(50.0), schedule={"station": 1.06}, periodic=True)
    assert steady.max_violation_pa == 0
    assert plan.max_violation_pa > BAR
    assert 40_060 <= plan.summary["violations"][0]["time_s"] <= 40_120


def test_pressure_collapse_is_an_answer_not_a_crash():
    at_once, later = (linepack.simulate(line(d)) for d in (200.0, Profile([0, DAY], [30, 200])))
    assert at_once.status == later.status == "infeasible"
    assert "'town' falls to zero" in later.message


def test_stations_in_series_with_no_pipe_between():
    case = line(40.0)
    case = replace(
        case,
        junctions=[*case.junctions, *junctions("between")],
        compressors=[
            Compressor("second", "between", "outlet", ratio_max=2),
            Compressor("first", "well", "between", ratio_max=2),
        ],
    )
    plan = linepack.simulate(case, schedule={"first": 1.1, "second": 1.2})
    assert series(plan.junctions, "outlet", "pressure_pa") == pytest.approx(45 * 1.32 * BAR, abs=1)
    assert plan.schedule.flow_kg_s.to_numpy() == pytest.approx(40, abs=1e-4)


def test_an_error_that_refining_cannot_remove_counts_against_the_limits(monkeypatch):
    case = line(Profile([0, 40_000, 40_600, 41_200, DAY], [50, 50, 90, 50, 50]))
    fine = linepack.simulate(case, schedule={"station": 1.0})
    monkeypatch.setattr(adaptive.AdaptiveSimulator, "refine_for", lambda *_: False)
    coarse = linepack.simulate(case, schedule={"station": 1.0})
    lowest = [series(plan.junctions, "town", "pressure_pa").min() for plan in (fine, coarse)]
    assert lowest[1] > lowest[0] + 500
    # A limit that the fine run crosses, and the coarse one seems to keep.
    case = changed(case, "junctions", "town", pressure_min_pa=lowest[0] + 600)
    coarse = linepack.simulate(case, schedule={"station": 1.0})
    assert "town" not in [each["name"] for each in coarse.summary["violations"]]
    assert "to be sure that it keeps pressure_min of junction 'town'" in coarse.warnings[0]
