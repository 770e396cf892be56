from dataclasses import replace

import numpy as np
import pytest
from networks import DAY, changed, every_element, line, program_of, random_network, wave
from scipy import sparse

import linepack
from linepack import Junction, Profile, Valve
from linepack._program.day_program import Weights
from linepack._solver.native import NativeSolver
from linepack._solver.program import Iterate, Settings

CASES = {
    "stations": changed(random_network(3, size=6), "compressors", "c1", power_max_w=5e6),
    "every law": every_element(),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("steps", [1, 4, 7])
def test_derivatives_match_finite_differences(name, steps):
    check_derivatives(program_of(CASES[name], steps))


@pytest.mark.parametrize("start", [None, "steady"])
def test_derivatives_with_trades_ramps_and_outages(start):
    ramps = {"ratio_ramp_max_per_s": 1e-4, "discharge_ramp_max_pa_per_s": 100.0}
    service = Profile([0, 7200, 14400, DAY], [1, 0, 1, 1])
    case = line(in_service=service, electricity_price_per_j=wave(2e-8, 0.5), **ramps)
    case = changed(case, "sources", "well", offer_price_per_kg=wave(0.2, 0.1))
    case = changed(case, "deliveries", "town", withdrawal_min_kg_s=9.0, bid_price_per_kg=0.3)
    plan = linepack.optimize(case, start=start, steps=12, smoothing=0)
    check_derivatives(plan._warm_start.program)


def check_derivatives(program):
    rng = np.random.default_rng(0)
    functions = program.posed(Weights(0.7, 3.0, budget=2.0), program.bounds()).functions
    shape = functions.structure
    n, m = shape.variable_count, shape.constraint_count
    x, multipliers = program.flat_start() + rng.uniform(-0.2, 0.3, n), rng.normal(size=m)

    def first(x):
        gradient, entries = functions.at(x).first_derivatives()
        places = shape.jacobian_rows, shape.jacobian_columns
        return gradient, sparse.coo_array((entries, places), shape=(m, n)).toarray()

    def lagrangian_gradient(x):
        gradient, jacobian = first(x)
        return 0.5 * gradient + multipliers @ jacobian

    def differences(function):
        return (
            np.array([function(x + step) - function(x - step) for step in 1e-6 * np.eye(n)]) / 2e-6
        )

    entries = functions.at(x).hessian(multipliers, 0.5, convexified=False)
    places = shape.hessian_rows, shape.hessian_columns
    half = sparse.coo_array((entries, places), shape=(n, n)).toarray()
    hessian = half + half.T - np.diag(half.diagonal())
    gradient, jacobian = first(x)
    close = {"rtol": 1e-5, "atol": 1e-6}
    np.testing.assert_allclose(gradient, differences(lambda x: functions.at(x).objective), **close)
    np.testing.assert_allclose(
        jacobian.T, differences(lambda x: functions.at(x).constraints), **close
    )
    np.testing.assert_allclose(hessian, differences(lagrangian_gradient), **close)


def town_pressures(case, steps, cell_m):
    """With the ratio fixed, the program has one solution: its own simulation of the day."""
    program = program_of(case, steps, cell_m)
    problem = program.posed(Weights(1.0, 0.0), program.bounds())
    solution = NativeSolver().solve(problem, Iterate(program.flat_start()), Settings(1e-4, 1e-12))
    assert solution.outcome == "optimal"
    return program.layout.pressures_pa(solution.iterate.x)[:, 2]


def town_pressure_at_midnight(steps, cell_m):
    case = line(wave(45.0, 0.3, peak_h=21, points=385), ratio_min=1.3, ratio_max=1.3)
    return town_pressures(case, steps, cell_m)[0]


def orders(values):
    changes = np.abs(np.diff(values))
    return np.log2(changes[:-1] / changes[1:])


def test_third_order_in_time():
    values = [town_pressure_at_midnight(steps, 20e3) for steps in (24, 48, 96, 192)]
    assert orders(values) == pytest.approx([3, 3], abs=0.3)


def test_second_order_in_space():
    values = [town_pressure_at_midnight(24, cell_m) for cell_m in (40e3, 20e3, 10e3, 5e3)]
    assert orders(values) == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize("hours", [(6, 9), (0, 3), (21, 24)])
def test_linepack_falls_from_the_moment_that_a_valve_shuts(hours):
    """The town lives on the pipe for three hours, in which its pressure falls by a closed form."""
    shuts, opens = (3600.0 * each for each in hours)
    timetable = {0.0: 1, shuts: 0, opens: 1} | {DAY: int(shuts > 0)}
    case = line(10.0, ratio_min=1.3, ratio_max=1.3)
    case = replace(
        case,
        pipes=[replace(case.pipes[0], from_junction="beyond")],
        junctions=[*case.junctions, Junction("beyond")],
        valves=[
            Valve("block", "outlet", "beyond", open=Profile(*zip(*timetable.items(), strict=True)))
        ],
    )
    pressures, volume_m3 = town_pressures(case, 24, 80e3), np.pi / 4 * 0.6**2 * 80e3
    fall_pa = 10.0 * (opens - shuts) * 370.0**2 / volume_m3
    # Half a step's delay would take a sixth off. The rest is the friction that ends with the flow.
    assert pressures[hours[0]] - pressures[hours[1] % 24] == pytest.approx(fall_pa, rel=0.02)
