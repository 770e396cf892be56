from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from networks import BAR, DAY, GAS, junctions, line, pipe, wave

import linepack
from linepack import Case, Compressor, Delivery, Profile, Receipt, Source
from linepack._model.gas import PSI_PA
from linepack._published import method
from linepack._published.schedules import CURVE_TOLERANCE, schedule_of
from linepack._published.stages import least_cost, smoothest

METHODS = ["paper", "pseudospectral"]
EXPONENT = 0.4 / 1.4
A = GAS.sound_speed_m_s


def plan(case, method="paper", **options):
    return linepack.optimize(case, method=method, **{"steps": 8, "smoothing": 0, **options})


def steady_ratio(flow, town_pa):
    """For `line`, from p_out² − p_town² = λ L a² q² / (D A²)."""
    drop = 0.01 * 80e3 * A**2 * flow**2 / (0.6 * (np.pi * 0.09) ** 2)
    return np.sqrt(town_pa**2 + drop) / (45 * BAR)


def steady_energy_mwh(flow, ratio):
    return A**2 * flow * (ratio**EXPONENT - 1) / EXPONENT * 24 / 1e6


@cache
def daily(method, **options):
    return plan(line(), method, **{"steps": 23, **options})


@pytest.mark.parametrize("method", METHODS)
def test_steady_demand_gives_the_closed_form(method):
    result = plan(line(55.0, efficiency=0.8), method, tighten_pa=BAR, cell_length_m=5e3, steps=7)
    ratio = steady_ratio(55, 41 * BAR)
    assert result.status == "verified"
    assert result.schedule["ratio"].to_numpy() == pytest.approx(ratio, abs=1e-3)
    assert result.energy_mwh == pytest.approx(steady_energy_mwh(55, ratio) / 0.8, rel=2e-3)
    assert result.summary["grid_energy_mwh"] == pytest.approx(result.energy_mwh, rel=1e-3)


def test_ipopt_is_not_left_at_a_false_optimum():
    # With the rows p⁰ = pᴹ at every point, IPOPT declares success here 1% above the least cost.
    program = method.build(line(55.0), method.Options(steps=7, cell_length_m=20e3))
    stage = least_cost(program)
    assert stage.dual_infeasibility < 1e-6
    assert stage.x[program.ratio] == pytest.approx(steady_ratio(55, 40 * BAR), abs=2e-4)


def test_cost_has_the_exponent_asked_for_and_energy_stays_physical():
    result = plan(line(55.0), cost_exponent=1.2, cell_length_m=5e3, steps=7)
    ratio = steady_ratio(55, 40 * BAR)
    assert result.summary["stages"][0]["c1"] == pytest.approx(0.55 * (ratio**1.2 - 1), rel=2e-3)
    assert result.energy_mwh == pytest.approx(steady_energy_mwh(55, ratio), rel=2e-3)


def test_space_is_second_order():
    exact = steady_ratio(np.sqrt(55 * np.hypot(55, 1)), 40 * BAR)  # |q| is rounded by 1 kg/s.
    coarse, fine = (
        abs(plan(line(55.0), cell_length_m=cell, steps=7).schedule["ratio"].mean() - exact)
        for cell in (40e3, 20e3)
    )
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(("cell_length_m", "points"), [(10e3, 9), (30e3, 4), (500e3, 2)])
def test_variable_count(cell_length_m, points):
    program = method.build(line(), method.Options(steps=24, cell_length_m=cell_length_m))
    assert program.variables.count == 25 * (5 * points + 3 + 1 + 4)


def test_the_benchmark_has_about_as_many_variables_as_the_paper_reports():
    program = method.build(linepack.example("pipe-24"), method.Options())
    assert program.variables.count == pytest.approx(11_675, rel=0.06)


@pytest.mark.parametrize("method", METHODS)
def test_agrees_with_the_default_method(method):
    default = linepack.optimize(line(), smoothing=0)
    assert daily(method).energy_mwh == pytest.approx(default.energy_mwh, rel=0.01)
    assert daily(method).max_violation_pa < 0.3 * BAR


def test_a_crossed_limit_is_reported_and_not_repaired():
    regular, tightened = plan(line()), plan(line(), tighten_pa=20 * PSI_PA)
    assert (regular.status, tightened.status) == ("unverified", "verified")
    assert regular.summary["v_p"] > 0 == tightened.summary["v_p"]
    assert tightened.energy_mwh > regular.energy_mwh


@pytest.mark.parametrize("method", METHODS)
def test_stage_two_trades_its_budget_for_smoothness(method):
    summary = daily(method, smoothing=0.02, steps=11).summary
    first, second = summary["stages"]
    assert second["c1"] == pytest.approx(1.02 * first["c1"], rel=1e-4)
    assert second["c2"] < 0.99 * first["c2"]
    seconds = summary["seconds"]
    assert seconds["solver"] == seconds["stage1"] + seconds["stage2"]


def test_the_weighted_objective_is_least_at_its_own_weight():
    weights = 0.0, 3.0, 100.0
    stages = [daily("paper", smoothing=None, weight=mu).summary["stages"] for mu in weights]
    assert [len(each) for each in stages] == [1, 1, 1]
    for number, mu in enumerate(weights):
        assert np.argmin([each["c1"] + mu * each["c2"] for (each,) in stages]) == number


def test_too_much_demand_is_infeasible():
    result = plan(line(120.0))
    assert result.status == "infeasible"
    assert result.schedule.empty
    assert result.summary["v_p"] is None


@pytest.mark.parametrize(
    ("limit", "value_at_ratio"),
    [
        ("ratio_max", lambda ratio: ratio),
        ("discharge_max_pa", lambda ratio: ratio * 45 * BAR),
        ("power_max_w", lambda ratio: steady_energy_mwh(55, ratio) / 0.8 / 24 * 1e6),
    ],
)
def test_a_station_limit_decides_whether_steady_demand_is_met(limit, value_at_ratio):
    needed = steady_ratio(55, 40 * BAR)
    ample, short = (
        plan(line(55.0, efficiency=0.8, **{limit: value_at_ratio(needed + spare)}), steps=5)
        for spare in (0.002, -0.002)
    )
    assert ample.energy_mwh > 0
    assert short.status == "infeasible"


def test_a_flow_limit_binds_at_the_time_points():
    def peak_flow(case):
        program = method.build(case, method.Options(steps=11))
        return 100 * least_cost(program).x[program.flow].max()

    assert peak_flow(line()) > 65
    assert peak_flow(line(flow_max_kg_s=63.0)) == pytest.approx(63, rel=1e-5)


def test_source_limits_bind():
    case = line()
    capped = replace(case, sources=[replace(case.sources[0], injection_max_kg_s=62.0)])
    injections = plan(capped, steps=23).junctions["injection_kg_s"]
    assert daily("paper").junctions["injection_kg_s"].max() > 65
    assert injections.max() == pytest.approx(62, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_loops_receipts_reversed_pipes_and_stations_side_by_side(method):
    case = Case(
        gas=GAS,
        junctions=junctions("well", "between", "outlet", "fork", "town"),
        pipes=[
            pipe("trunk", "outlet", "fork", km=40),
            pipe("north", "fork", "town", km=50, diameter=0.5),
            pipe("south", "town", "fork", km=60, diameter=0.4),
        ],
        compressors=[
            Compressor("a", "well", "between", ratio_max=1.1, efficiency=0.9),
            Compressor("b", "well", "between", ratio_max=1.1, efficiency=0.7),
            Compressor("c", "between", "outlet", ratio_max=1.3, efficiency=0.79),
        ],
        sources=[Source("well", "well", pressure_pa=wave(45 * BAR, 0.01))],
        receipts=[Receipt("field", "fork", injection_kg_s=8.0)],
        deliveries=[Delivery("town", "town", withdrawal_kg_s=wave(62.0, 0.1))],
    )
    result = plan(case, method, steps=10, cell_length_m=20e3)
    # The paper's two run as one, with half the flow each.
    as_one = replace(case.compressors[0], efficiency=2 / (1 / 0.9 + 1 / 0.7))
    ours = linepack.optimize(replace(case, compressors=[as_one, case.compressors[2]]), smoothing=0)
    assert result.energy_mwh == pytest.approx(ours.energy_mwh, 0.02)
    assert result.summary["grid_energy_mwh"] == pytest.approx(result.energy_mwh, rel=0.01)


def test_a_network_without_stations_costs_nothing():
    case = replace(
        line(wave(20.0, 0.2)),
        junctions=junctions("well", "town"),
        pipes=[pipe("main", "well", "town")],
        compressors=[],
    )
    result = plan(case, smoothing=0.1)
    assert (result.status, result.energy_mwh) == ("verified", 0)


def test_written_rows_follow_the_polynomial_within_the_ratio_limits():
    most = Profile([0, 30_000, 50_000, DAY], [1.5, 1.5, 1.33, 1.5])
    program = method.build(line(ratio_max=most), method.Options("pseudospectral", steps=10))
    x = program.flat_start()
    x[program.ratio[:, 0]] = 1.2 - 0.25 * np.cos(2 * np.pi * program.grid.fractions)
    times = np.linspace(0, DAY, 20_001)
    curve = np.polynomial.Chebyshev.fit(program.times, x[program.ratio[:, 0]], 10)(times)
    expected = np.clip(curve, 1, np.interp(times, most.times_s, most.values))
    assert curve.min() < 1
    assert (curve > expected + 0.05).any()
    assert (
        np.abs(schedule_of(program, x).at("compressor", times).values[:, 0] - expected).max()
        < CURVE_TOLERANCE
    )


def looped():
    case = line()
    return replace(case, pipes=[*case.pipes, replace(case.pipes[0], name="loop", length_m=95e3)])


def without_a_source():
    return replace(line(), sources=[], receipts=[Receipt("well", "well", injection_kg_s=55.0)])


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("steps", [7, 8])
@pytest.mark.parametrize("case", [line, looped, without_a_source])
def test_periodic_rates_make_the_whole_state_periodic(case, steps, name):
    program = method.build(case(), method.Options(name, steps=steps, cell_length_m=20e3))
    stage = least_cost(program)
    assert stage.solved
    for table in (program.p, program.q):
        assert stage.x[table[0]] == pytest.approx(stage.x[table[-1]], abs=1e-6)


def test_stage_two_does_not_depend_on_where_qm_drifted():
    program = method.build(line(), method.Options(steps=7, cell_length_m=20e3))
    first = least_cost(program)
    drifted = replace(first, x=first.x.copy())
    drifted.x[program.qm] = 1e5
    assert np.array_equal(smoothest(program, drifted, 0.02).x, smoothest(program, first, 0.02).x)


def test_a_failed_second_stage_leaves_the_first_and_says_so(monkeypatch):
    def stalled(program, first, smoothing):
        return replace(first, x=first.x * np.nan, return_status="Restoration_Failed")

    monkeypatch.setattr(method, "smoothest", stalled)
    result = plan(line(), smoothing=0.1)
    assert result.energy_mwh == plan(line()).energy_mwh
    assert "not smoothed" in result.warnings[0]


def test_the_benchmark_energy(data):
    folder = data / "benchmarks" / "pipe-24"
    case = linepack.read(folder / "network.m", folder / "series.csv")
    result = linepack.optimize(case, method="paper", tighten_pa=20 * PSI_PA, smoothing=0)
    assert result.status == "verified"
    assert result.summary["grid_energy_mwh"] == pytest.approx(192.7, rel=0.01)
    assert result.energy_mwh == pytest.approx(192.7, rel=0.01)
