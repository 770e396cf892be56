"""Days that cannot be met, limits that vary in time, headroom and the baseline."""

from dataclasses import replace

import numpy as np
import pytest
from networks import BAR, DAY, changed, every_element, line, random_network, scaled_demand, series

import linepack
from linepack import Delivery, Profile
from linepack._elements.system import System
from linepack._model.profile import sample

HOUR = 3600.0


def mass(flow):
    return np.trapezoid(flow.values, flow.times_s) if isinstance(flow, Profile) else flow * DAY


def demand_kg(case):
    return sum(mass(each.withdrawal_kg_s) for each in case.deliveries)


def short_kg(plan):
    return sum(each["mass_kg"] for each in plan.summary["shortfalls"])


def capacity(outlet_bar=1.5 * 45, town_bar=40):
    """The steady flow of `line`'s pipe."""
    area = np.pi * 0.6**2 / 4
    return area * BAR * np.sqrt((outlet_bar**2 - town_bar**2) * 0.6 / (0.01 * 370**2 * 80e3))


def test_the_least_curtailment_of_a_pipe_is_what_exceeds_its_capacity():
    plan = linepack.optimize(line(140.0))
    (shortfall,) = plan.summary["shortfalls"]
    assert (plan.status, plan.summary["curtailed"]) == ("infeasible", True)
    assert (shortfall["junction"], shortfall["start_s"], shortfall["end_s"]) == ("town", 0, DAY)
    assert shortfall["mass_kg"] == pytest.approx((140 - capacity()) * DAY, rel=0.002)
    named = {(each["name"], each["limit"]) for each in plan.summary["binding_limits"]}
    assert named == {("station", "ratio_max"), ("town", "pressure_min")}
    assert "CURTAILED" in plan.message
    assert "not proof" in plan.message


def test_the_overloaded_24_pipes_name_station_1_and_the_curtailed_demand_verifies(tmp_path):
    case = scaled_demand(linepack.example("pipe-24"), 1.5)
    plan = linepack.optimize(case)
    first = plan.summary["binding_limits"][0]
    assert plan.status == "infeasible"
    assert (first["kind"], first["name"], first["limit"]) == ("compressor", "1", "ratio_max")
    assert demand_kg(case) - demand_kg(plan.case) == pytest.approx(short_kg(plan), rel=1e-6)
    plan.save(tmp_path / "out")
    linepack.write(case, tmp_path / "case")
    curtailed = linepack.read(tmp_path / "case", tmp_path / "out" / "flows.csv")
    assert linepack.optimize(curtailed).status == "verified"
    replay = linepack.simulate(curtailed, schedule=tmp_path / "out", periodic=True)
    assert (replay.summary["violations"], replay.warnings) == ([], ())


@pytest.mark.parametrize("first", ["homes", "works"])
def test_the_lower_priority_is_curtailed_first(first):
    deliveries = [
        Delivery(name, "town", withdrawal_kg_s=70.0, priority=2 if name == first else 1)
        for name in ("homes", "works")
    ]
    plan = linepack.optimize(replace(line(), deliveries=deliveries))
    assert [each["delivery"] != first for each in plan.summary["shortfalls"]] == [True]
    assert short_kg(plan) == pytest.approx((140 - capacity()) * DAY, rel=0.005)


def test_a_short_peak_is_curtailed_only_around_its_time():
    peak = Profile(np.array([0, 16, 17, 20, 21, 24]) * HOUR, [50, 50, 170, 170, 50, 50])
    plan = linepack.optimize(line(peak))
    assert plan.summary["curtailed"]
    for each in plan.summary["shortfalls"]:
        assert 12 * HOUR <= each["start_s"] < each["end_s"] <= 22 * HOUR


def test_where_every_flow_is_given_the_entries_are_curtailed_with_the_exits():
    case = scaled_demand(every_element(inertia=False), 1.6)
    case = changed(case, "receipts", "entry", injection_kg_s=1.6 * 70)
    plan = linepack.optimize(case)
    refused = sum(each["mass_kg"] for each in plan.summary["refused_receipts"])
    assert plan.summary["curtailed"]
    assert refused == pytest.approx(short_kg(plan), rel=0.05)
    assert linepack.simulate(plan.case, schedule=plan, periodic=True).summary["violations"] == []


@pytest.mark.parametrize("load", [0.9, 1.0])
def test_a_source_at_the_least_pressure_delivers_next_to_nothing_without_its_station(load):
    case = scaled_demand(linepack.example("pipe-24"), load)
    first, *others = case.compressors
    case = replace(case, compressors=[replace(first, in_service=0.0), *others])
    plan = linepack.optimize(case)
    assert (plan.status, plan.summary["curtailed"]) == ("infeasible", True)
    assert short_kg(plan) > 0.9 * demand_kg(case)
    # The stations' flow limits are thousands of kg/s away.
    assert {each["limit"] for each in plan.summary["binding_limits"]} == {"pressure_min"}


def test_the_diagnosis_can_be_left_out():
    plan = linepack.optimize(line(140.0), diagnose=False)
    assert (plan.status, plan.summary["shortfalls"]) == ("infeasible", [])


def test_a_station_is_idle_while_it_is_out_of_service():
    service = Profile(np.array([0, 2, 4, 24]) * HOUR, [1, 0, 1, 1])
    plan = linepack.optimize(line(in_service=service))
    out = plan.schedule[plan.schedule.time_s.between(2 * HOUR, 4 * HOUR - 61)]
    assert plan.status == "verified"
    assert (out.power_w < 1).all()
    assert plan.energy_mwh > linepack.optimize(line()).energy_mwh


def test_no_gas_rushes_back_as_a_station_stops():
    plan = linepack.optimize(
        line(in_service=Profile(np.array([0, 13, 14, 24]) * HOUR, [1, 0, 1, 1]))
    )
    well = plan.junctions[plan.junctions.junction == "well"]
    assert plan.status == "verified"
    assert well.injection_kg_s.min() == pytest.approx(0, abs=0.01)


def test_a_restart_goes_on_past_the_end_of_a_periodic_day():
    case = line(in_service=Profile(np.array([0, 22, 23, 24]) * HOUR, [1, 0, 1, 1]))
    for periodic, expected in ((True, [0, 0, 1, 0]), (False, [1, 1, 1, 0])):
        (timetable,) = System(case, periodic=periodic).stations.restarted
        assert sample(timetable, np.array([0, 1, 2, 24]) * HOUR).tolist() == expected


@pytest.mark.parametrize("seed", [11, 14])
def test_a_station_that_trips_comes_back_against_the_pressure_behind_it(seed):
    plan = linepack.optimize(case := random_network(seed))
    service = Profile([0, 600, 2 * HOUR, DAY], [1, 0, 1, 1])
    ahead = linepack.window(case, 9.3 * HOUR, 33.3 * HOUR)
    tripped = changed(ahead, "compressors", "c1", in_service=service)
    assert (
        linepack.optimize(tripped, start=linepack.state_at(plan, 9.3 * HOUR)).status == "verified"
    )


def test_a_derated_station_and_a_raised_delivery_pressure_hold_at_their_times():
    times = np.array([0, 8, 8.5, 12, 12.5, 24]) * HOUR
    case = line(power_max_w=Profile(times, 1e6 * np.array([9, 9, 1.2, 1.2, 9, 9])))
    floor = Profile(times + 6 * HOUR * (times % DAY > 0), BAR * np.array([40, 40, 44, 44, 40, 40]))
    plan = linepack.optimize(changed(case, "junctions", "town", pressure_min_pa=floor))
    assert plan.status == "verified"
    assert series(plan.schedule, "station", "power_w", np.arange(9, 13) * HOUR).max() < 1.202e6
    town = series(plan.junctions, "town", "pressure_pa", np.arange(14.5, 18) * HOUR)
    assert town.min() == pytest.approx(44 * BAR, abs=0.05 * BAR)


@pytest.mark.parametrize(
    ("field", "column", "most"),
    [
        ("ratio_ramp_max_per_s", "ratio", 0.01),
        ("discharge_ramp_max_pa_per_s", "discharge_pressure_pa", 0.5 * BAR),
    ],
)
def test_ramp_limits_hold(field, column, most):
    def steepest(case):
        plan = linepack.optimize(case, smoothing=0)
        assert plan.status == "verified"
        return np.abs(np.diff(plan.schedule[column]) / np.diff(plan.schedule.time_s)).max() * HOUR

    assert steepest(line()) > 1.5 * most
    assert steepest(line(**{field: most / HOUR})) == pytest.approx(most, rel=0.002)


def with_draw(case, junction, found, share):
    draw = Profile(found.draw.times_s, share * np.array(found.draw.values))
    extra = Delivery("plant", junction, withdrawal_kg_s=draw)
    return replace(case, deliveries=[*case.deliveries, extra])


@pytest.mark.parametrize(
    ("case", "junction", "hours", "start"),
    [
        (line(), "town", (17, 20), None),
        (line(), "town", (2, 5), "steady"),
        (linepack.example("pipe-24"), "12", (17, 20), None),
        (line(), "town", (6.1, 6.6), None),
    ],
)
def test_98_percent_of_the_headroom_verifies_and_105_does_not(case, junction, hours, start):
    found = linepack.headroom(case, junction, hours[0] * HOUR, hours[1] * HOUR, start=start)
    assert found.plan.status == "verified"
    for share, status in ((0.98, "verified"), (1.05, "infeasible")):
        plan = linepack.optimize(
            with_draw(case, junction, found, share), start=start, diagnose=False
        )
        assert plan.status == status


@pytest.mark.parametrize(
    ("junction", "hours"), [("18", (17, 20)), ("24", (3, 4)), ("25", (3, 4))], ids=str
)
def test_a_headroom_that_needs_sharp_ramps_is_found(junction, hours):
    """When the draw ends, the ratios fall at once, and a bypass that opened would pass a surge."""
    case = linepack.example("pipe-24")
    found = linepack.headroom(case, junction, hours[0] * HOUR, hours[1] * HOUR)
    assert found.plan.status == "verified"
    assert linepack.optimize(with_draw(case, junction, found, 1.05)).status == "infeasible"


def test_the_headroom_of_a_whole_day_is_the_unused_capacity():
    found = linepack.headroom(line(50.0), "town", 0, DAY)
    assert found.flow_kg_s == pytest.approx(capacity() - 50, rel=0.002)


def test_an_overloaded_day_has_no_headroom():
    found = linepack.headroom(line(140.0), "town", 0, HOUR)
    assert (found.flow_kg_s, found.plan.status) == (0, "infeasible")


def test_the_baseline_is_the_least_constant_ratio_that_survives():
    plan = linepack.optimize(case := line(), baseline=True)
    baseline = plan.summary["baseline"]
    ratio = baseline["set_points"]["station"]
    enough, less = (
        linepack.simulate(case, schedule={"station": each}, periodic=True)
        for each in (ratio, ratio - 0.003)
    )
    assert (len(enough.summary["violations"]), len(less.summary["violations"])) == (0, 1)
    assert baseline["energy_mwh"] == pytest.approx(enough.energy_mwh, rel=1e-4)
    assert baseline["saving"] / 3.6e9 == pytest.approx(
        enough.energy_mwh - plan.energy_mwh, rel=0.01
    )


def test_a_day_that_no_constant_ratio_survives_has_no_baseline():
    case = changed(line(), "junctions", "town", pressure_max_pa=42 * BAR)
    plan = linepack.optimize(case, baseline=True)
    assert (plan.status, plan.summary["baseline"]) == ("verified", {"status": "infeasible"})
