from dataclasses import replace

import numpy as np
import pytest
from networks import (
    BAR,
    DAY,
    GAS,
    changed,
    every_element,
    junctions,
    line,
    pipe,
    program_of,
    series,
    wave,
)

import linepack
from linepack import (
    Case,
    Compressor,
    ControlValve,
    Delivery,
    InputError,
    Profile,
    Receipt,
    Resistor,
    ShortPipe,
    Valve,
)
from linepack._program.day_program import Weights
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._solver.native import NativeSolver
from linepack._solver.program import Iterate, Settings

A, HOUR = GAS.sound_speed_m_s, 3600


def verified(case, **options):
    plan = linepack.optimize(case, **{"smoothing": 0, **options})
    assert (plan.status, plan.summary["fallback"]) == ("verified", False), plan.summary[
        "violations"
    ]
    assert plan.summary["simulation"]["mass_balance_error"] < 1e-6
    return plan


def pressure(plan, name, times=None):
    return series(plan.junctions, name, "pressure_pa", times)


def extended(case, *names, draw_at=None, low=40, high=70, **tables):
    """More junctions and elements, with the town's delivery moved to `draw_at`."""
    more = {name: [*getattr(case, name), *elements] for name, elements in tables.items()}
    deliveries = [replace(case.deliveries[0], junction=draw_at or "town")]
    new = junctions(*names, low=low, high=high)
    return replace(case, junctions=[*case.junctions, *new], **{"deliveries": deliveries, **more})


def test_loops_of_lossless_elements_and_tiny_pipes_change_nothing():
    plain = verified(line())
    case = extended(
        line(),
        *"abcd",
        draw_at="d",
        short_pipes=[
            ShortPipe("1", "town", "a"),
            ShortPipe("2", "a", "b"),
            ShortPipe("3", "b", "town"),
        ],
        valves=[Valve("v", "b", "c"), Valve("w", "c", "b")],
        pipes=[
            pipe("x", "c", "d", 0.01, 1.0),
            pipe("y", "d", "c", 0.02, 1.0),
            pipe("z", "a", "b", 0.01),
        ],
    )
    plan = verified(case)
    assert plan.energy_mwh == pytest.approx(plain.energy_mwh, rel=1e-3)
    assert (pressure(plan, "town") == pressure(plan, "c")).all()
    assert series(plan.junctions, "d", "injection_kg_s").max() < -40


@pytest.mark.parametrize("flow", [30.0, -30.0])
def test_resistors_lose_what_their_laws_say(flow):
    resistors = [
        Resistor("drag", "town", "a", drag_factor=30, diameter_m=0.4),
        Resistor("fixed", "b", "a", pressure_loss_pa=0.5 * BAR),
    ]
    plan = linepack.simulate(extended(line(flow), "a", "b", draw_at="b", resistors=resistors))
    town, a, b = (pressure(plan, name)[-1] for name in ("town", "a", "b"))
    mean_density = (town + a) / 2 / A**2
    assert town - a == pytest.approx(
        30 * flow * 30 / (2 * (np.pi * 0.04) ** 2 * mean_density), rel=1e-4
    )
    assert a - b == pytest.approx(np.sign(flow) * 0.5 * BAR, abs=1)


def test_a_fixed_loss_turns_with_the_flow_and_is_planned_for():
    demand = Profile([0, 6 * HOUR, 16 * HOUR, DAY], [0, -30, 65, 0])
    loss = [Resistor("fixed", "town", "a", pressure_loss_pa=BAR)]
    plan = verified(extended(line(demand), "a", draw_at="a", resistors=loss))
    lost = pressure(plan, "town", [6 * HOUR, 16 * HOUR]) - pressure(
        plan, "a", [6 * HOUR, 16 * HOUR]
    )
    assert lost == pytest.approx([-BAR, BAR], abs=5)
    assert pressure(plan, "a").min() == pytest.approx(40 * BAR, abs=1e3)


def behind_a_valve(position, draw=0.5):
    case = extended(
        line(30.0),
        "a",
        "b",
        valves=[Valve("v", "town", "a", open=position)],
        pipes=[pipe("spur", "a", "b", 20)],
    )
    return replace(case, deliveries=[*case.deliveries, Delivery("b", "b", withdrawal_kg_s=draw)])


def test_a_part_that_a_valve_cuts_off_lives_on_its_store_until_it_opens():
    case = behind_a_valve(Profile([0, 8 * HOUR, 12 * HOUR, DAY], [1, 0, 1, 1]))
    plan = linepack.simulate(case, schedule={"station": 1.2})
    stored = series(plan.pipes, "spur", "stored_kg")
    assert stored[8] - stored[11] == pytest.approx(0.5 * 3 * HOUR, rel=1e-5)
    assert pressure(plan, "town", 11 * HOUR) - pressure(plan, "a", 11 * HOUR) > BAR
    assert pressure(plan, "a", 15 * HOUR) == pytest.approx(
        pressure(plan, "town", 15 * HOUR), abs=10
    )
    packed = verified(
        replace(
            case, deliveries=[case.deliveries[0], replace(case.deliveries[1], withdrawal_kg_s=3)]
        )
    )
    assert pressure(packed, "b", 8 * HOUR) > 46 * BAR
    assert pressure(packed, "b").min() == pytest.approx(40 * BAR, abs=0.1 * BAR)


def test_a_part_that_is_always_cut_off_rests_unless_it_has_demand():
    plan = verified(behind_a_valve(0, draw=0))
    assert np.ptp(pressure(plan, "b")) < 1
    with pytest.raises(InputError, match=r"around junction 'a'.* 0 kg/s enter and 0.5 kg/s leave"):
        linepack.optimize(behind_a_valve(0))


def test_a_station_beside_an_open_valve_is_idle_and_said_to_be():
    plan = verified(extended(line(20.0), valves=[Valve("bypass", "outlet", "well")]))
    assert (plan.schedule.ratio == 1).all()
    assert "two sides of 'station'" in plan.warnings[0]


def with_a_city(**valve):
    valves = [ControlValve("letdown", "town", "gate", **valve)]
    return extended(
        line(),
        "gate",
        "city",
        draw_at="city",
        low=20,
        high=30,
        control_valves=valves,
        pipes=[pipe("ring", "gate", "city", 30, 0.9)],
    )


def test_a_control_valve_is_planned_to_store_gas_and_replays_from_its_files(tmp_path):
    case = with_a_city()
    plan = verified(case)
    assert plan.energy_mwh < 0.97 * verified(line()).energy_mwh
    assert np.ptp(pressure(plan, "city")) > 5 * BAR
    assert plan.control_valve_schedule.flow_kg_s.min() > -0.01
    plan.save(tmp_path)
    for schedule in (plan, tmp_path, tmp_path / "schedule.csv"):
        again = linepack.simulate(case, schedule=schedule, periodic=True)
        assert again.summary["violations"] == []
        assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)
    assert linepack.load(tmp_path).control_valve_schedule.equals(plan.control_valve_schedule)


def test_a_control_valves_limits_hold():
    drops = verified(
        with_a_city(drop_min_pa=15 * BAR, drop_max_pa=18 * BAR)
    ).control_valve_schedule.pressure_drop_pa
    assert (drops.min(), drops.max()) == (
        pytest.approx(15 * BAR, abs=2e4),
        pytest.approx(18 * BAR, abs=2e4),
    )
    plan = linepack.optimize(with_a_city(drop_max_pa=5 * BAR))
    assert plan.status == "infeasible"
    assert ("letdown", "drop_max") in [
        (e["name"], e["limit"]) for e in plan.summary["binding_limits"]
    ]


def test_fuel_is_drawn_at_the_suction_side():
    case = replace(line(55.0), gas=replace(GAS, heating_value_j_kg=45e6))
    plan = verified(changed(case, "compressors", "station", drive="gas", drive_efficiency=0.3))
    fuel = plan.schedule.power_w[0] / (0.3 * 45e6)
    assert plan.schedule.fuel_kg_s[0] == pytest.approx(fuel, rel=1e-4)
    assert plan.schedule.flow_kg_s[0] == pytest.approx(55, abs=1e-3)
    assert series(plan.junctions, "well", "injection_kg_s") == pytest.approx(55 + fuel, abs=2e-3)
    assert plan.summary["fuel_kg"] == pytest.approx(fuel * DAY, rel=1e-3)


def test_a_station_that_compresses_either_way_does_not_mind_being_turned_round():
    plain = verified(line())
    turned = Compressor("station", "outlet", "well", ratio_max=1.5, reverse_flow="compressed")
    plan = verified(replace(line(), compressors=[turned]))
    assert plan.energy_mwh == pytest.approx(plain.energy_mwh, rel=2e-3)
    assert plan.schedule.ratio.min() == pytest.approx(1 / plain.schedule.ratio.max(), abs=2e-3)
    assert plan.warnings == ()
    assert (
        linepack.optimize(
            replace(line(), compressors=[replace(turned, reverse_flow="bypass")])
        ).status
        == "infeasible"
    )


def test_discharge_control_holds_the_outlet_until_the_ratio_runs_out():
    swinging = Profile([0, 12 * HOUR, DAY], np.array([56, 34, 56]) * BAR)
    case = changed(line(20.0), "sources", "well", pressure_pa=swinging)
    plan = linepack.simulate(case, schedule={"station": 54 * BAR}, control="discharge")
    assert pressure(plan, "outlet", [0, 6 * HOUR, 12 * HOUR]) / BAR == pytest.approx(
        [56, 54, 51], abs=1e-4
    )
    assert series(plan.schedule, "station", "ratio")[[0, 6, 12]] == pytest.approx(
        [1, 1.2, 1.5], abs=1e-6
    )


def test_flow_control_packs_the_pipe_with_the_surplus(tmp_path):
    (tmp_path / "flows.csv").write_text("time [h],station [kg/s]\n0,31\n24,31\n")
    start = linepack.simulate(line(30.0), schedule={"station": 1.1}).state
    plan = linepack.simulate(
        line(30.0), schedule=tmp_path / "flows.csv", control="flow", start=start
    )
    assert plan.schedule.flow_kg_s.to_numpy() == pytest.approx(31)
    assert np.ptp(plan.pipes.stored_kg) == pytest.approx(DAY, rel=1e-4)


def test_a_plan_is_verified_under_discharge_control(tmp_path):
    case = linepack.example("pipe-24")
    plan = verified(case, control="discharge", smoothing=0.01)
    assert plan.energy_mwh == pytest.approx(verified(case, smoothing=0.01).energy_mwh, rel=5e-3)
    plan.save(tmp_path)
    again = linepack.simulate(case, schedule=tmp_path, periodic=True)
    assert again.summary["options"]["control"] == "discharge"
    assert again.summary["violations"] == []
    assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)


def only_flows(receipt=55.0, low=40, high=70):
    return Case(
        gas=GAS,
        junctions=[
            *junctions("well", low=30, high=45),
            *junctions("a", "outlet", "town", low=low, high=high),
        ],
        pipes=[pipe("feeder", "well", "a", 10, 0.9), pipe("main", "outlet", "town", 150)],
        compressors=[Compressor("station", "a", "outlet", ratio_max=1.8)],
        receipts=[Receipt("well", "well", injection_kg_s=receipt)],
        deliveries=[Delivery("town", "town", withdrawal_kg_s=wave(55.0, 0.2))],
    )


def test_without_a_given_pressure_the_store_is_chosen_and_replays():
    case = only_flows()
    plan = verified(case, smoothing=0.01)
    assert pressure(plan, "well").max() == pytest.approx(45 * BAR, abs=0.02 * BAR)
    assert pressure(plan, "town").min() == pytest.approx(40 * BAR, abs=0.1 * BAR)
    for periodic in (False, True):
        again = linepack.simulate(case, schedule=plan, periodic=periodic)
        assert (again.summary["violations"], again.warnings) == ([], ())
        assert again.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)
    assumed = linepack.simulate(case, schedule=plan.schedule)
    assert assumed.status == "simulated"
    assert "midway between its limits" in assumed.warnings[0]


def test_a_small_imbalance_is_spread_and_a_large_one_refused():
    plan = verified(only_flows(54.8))
    assert "0.2 kg/s (0.36%)" in plan.warnings[0]
    assert series(plan.junctions, "well", "injection_kg_s") == pytest.approx(55, abs=1e-5)
    with pytest.raises(InputError, match=r"imbalance of 5 kg/s \(9.09%\)"):
        linepack.optimize(only_flows(50.0))


@pytest.mark.parametrize(
    ("options", "solver"),
    [
        ({"inertia": False}, "linepack"),
        ({"inertia": False}, "ipopt"),
        ({"valves": [Valve("night", "h", "f")]}, "linepack"),
    ],
)
def test_everything_at_once(options, solver):
    """But for inertia with a moving valve, whose waves take half a minute to resolve."""
    plan = verified(every_element(**options), smoothing=0.01, solver=solver)
    entering = series(plan.junctions, "entry", "injection_kg_s")
    assert entering == pytest.approx(70 + plan.summary["fuel_kg"] / DAY, abs=1e-3)
    assert plan.energy_mwh > 1


def test_everything_at_once_by_outlet_pressures():
    plan = verified(every_element(inertia=False), control="discharge")
    assert plan.summary["controls"]["turbine"] == plan.summary["controls"]["letdown"] == "discharge"


def disagreement_pa(case, steps, cell_m):
    program = program_of(case, steps, cell_m)
    network, problem = (
        program.network,
        program.posed(Weights(1.0, 100 * steps**2, penalties=100 * steps), program.bounds()),
    )
    solution = NativeSolver().solve(problem, Iterate(program.flat_start()), Settings(1e-2, 1e-7))
    schedule, x = program.schedule(solution.iterate), solution.iterate.x
    simulator = AdaptiveSimulator(program.problem.system)
    day = simulator.periodic(schedule, program.layout.state(x))
    planned = program.layout.pressures_pa(x)[:, : network.node_count]
    simulated = day.pressures[day.rows_at(schedule.times[:-1]), : network.node_count]
    return np.abs(planned - simulated).max()


def test_the_program_and_the_simulator_agree_on_every_law():
    """The two share only the laws, so they can only converge on each other if both are right."""
    case = every_element(valves=[Valve("night", "h", "f")])
    coarse, fine = disagreement_pa(case, 24, 40e3), disagreement_pa(case, 96, 5e3)
    assert fine < min(coarse / 4, 0.01 * BAR)


@pytest.mark.parametrize("reverse_flow", ["blocked", "bypass"])
def test_a_station_without_power_stands_still_behind_its_check_valve(reverse_flow):
    times = np.array([0, 1, 2, 3, 4, 24]) * HOUR
    case = line(
        70.0,
        reverse_flow=reverse_flow,
        power_max_w=Profile(times, 9e6 * np.array([1, 1, 0, 0, 1, 1])),
    )
    plan = verified(changed(case, "pipes", "main", length_m=300e3, diameter_m=0.8))
    assert series(plan.schedule, "station", "flow_kg_s", [2 * HOUR, 3 * HOUR]) == pytest.approx(0)
    assert pressure(plan, "outlet", 3 * HOUR) > pressure(plan, "well", 3 * HOUR) + BAR
