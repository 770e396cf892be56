"""What a verdict may claim: tolerances, numerical error, and the results of a collapse."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import BAR, DAY, GAS, changed, junctions, line, pipe, series, wave

import linepack
from linepack import Case, ControlValve, Delivery, Junction, Profile, Source
from linepack._elements.system import System
from linepack._results.words import facts
from linepack._simulation import adaptive
from linepack._units.shown_units import shown_units

CASES = Path(__file__).parents[1] / "cases" / "equipment"
ATMOSPHERE = 101325.0


def in_words(plan):
    return dict(facts(plan.summary, shown_units(None, GAS)))


def test_a_millibar_grid_is_not_verified_by_slack():
    case = linepack.read(CASES / "low-pressure")
    plan = linepack.optimize(case)
    assert (plan.status, plan.summary["curtailed"]) == ("infeasible", True)
    assert series(plan.pipes, "p", "outflow_kg_s") == pytest.approx(0.01924, rel=2e-3)
    assert "at most 0.0063 kg/s" in in_words(plan)["Short"][0]
    (crossed,) = linepack.simulate(case).summary["violations"]
    assert crossed["margin"] == pytest.approx(-380, abs=2)
    assert crossed["tolerance"] == pytest.approx(2.3)
    assert in_words(linepack.simulate(case))["Crossed"][0].startswith("0.00380 bar past")


def two_tiers(demand):
    """A transmission line that feeds a grid of 23 mbar."""
    gate = Junction("gate", pressure_max_pa=ATMOSPHERE + 2300)
    return Case(
        gas=GAS,
        junctions=[
            *junctions("in", "city"),
            gate,
            Junction("house", pressure_min_pa=ATMOSPHERE + 1800),
        ],
        pipes=[pipe("main", "in", "city"), pipe("street", "gate", "house", 1.25, 0.1)],
        control_valves=[ControlValve("governor", "city", "gate")],
        sources=[Source("s", "in", pressure_pa=50 * BAR)],
        deliveries=[
            Delivery("works", "city", withdrawal_kg_s=20.0),
            Delivery("house", "house", withdrawal_kg_s=demand),
        ],
    )


def test_each_tier_of_pressure_has_its_own_tolerance():
    network = System(two_tiers(0.01)).network
    assert network.tolerances_pa == pytest.approx([500, 500, 2.3, 2.3, 500, 2.3])
    outlet = {"governor": ATMOSPHERE + 2300}
    found = [
        linepack.simulate(two_tiers(flow), schedule=outlet, control={"governor": "discharge"})
        for flow in (0.018, 0.020)
    ]
    assert [len(each.summary["violations"]) for each in found] == [0, 1]
    assert 2.3 < found[1].max_violation_pa < 500


@pytest.mark.parametrize(("mean", "status"), [(0.014, "verified"), (0.017, "infeasible")])
def test_a_millibar_tier_is_planned_to_its_own_tolerance(mean, status):
    plan = linepack.optimize(two_tiers(wave(mean, 0.3)))
    assert plan.status == status
    assert plan.max_violation_pa <= 2.3


def test_the_simulator_is_as_exact_as_a_millibar_grid_needs():
    """Against the same day in steps of two seconds."""
    case = replace(linepack.read(CASES / "low-pressure"), horizon_s=600.0)
    case = changed(case, "pipes", "p", length_m=8e3, diameter_m=0.2)
    draw = Profile([0, 30, 600], [0.005, 0.025, 0.025])
    times = np.arange(0, 601, 2.0)
    dense = Profile(times, np.interp(times, draw.times_s, draw.values) + 1e-9 * (times % 4))
    ours, truth = (
        linepack.simulate(changed(case, "deliveries", "d", withdrawal_kg_s=each)).junctions
        for each in (draw, dense)
    )
    at = series(ours, "b", "time_s")
    assert series(ours, "b", "pressure_pa") == pytest.approx(
        series(truth, "b", "pressure_pa", at), abs=1.5
    )


def test_a_valve_that_reopens_crosses_nothing():
    case = linepack.read(CASES / "valve-reopens")
    plan = linepack.optimize(case)
    assert (plan.status, plan.energy_mwh) == ("verified", 0)
    pressures = plan.junctions.pressure_pa
    assert (pressures.min(), pressures.max()) == pytest.approx((52.1 * BAR, 60 * BAR), abs=6e3)
    simulated = linepack.simulate(case)
    assert simulated.summary["violations"] == []
    assert simulated.max_violation_pa == 0


def test_an_estimated_error_is_a_doubt_and_no_crossing_or_curtailment(monkeypatch):
    monkeypatch.setattr(adaptive, "_MOST_CELLS_A_PIPE", 2)
    monkeypatch.setattr(adaptive, "cells_of_length", lambda network, _: np.array([2]))
    draw = Profile([0, 36000, 39600, 43200, DAY], [20, 20, 90, 20, 20])
    case = changed(line(draw), "compressors", "station", mode="bypass")
    case = changed(case, "junctions", "town", pressure_min_pa=0.0)
    lowest = linepack.simulate(case, periodic=True).junctions.pressure_pa.min()
    case = changed(case, "junctions", "town", pressure_min_pa=lowest - 1000)
    case = changed(case, "pipes", "main", pressure_min_pa=0.0)
    for plan in linepack.simulate(case, periodic=True), linepack.optimize(case):
        assert plan.status in ("simulated", "unverified")
        assert (plan.summary["violations"], plan.summary.get("shortfalls", [])) == ([], [])
        assert "too abruptly" in plan.warnings[0]
    assert "too inexact" in plan.message
    # The same limit, near the pressure only at night, is in no doubt.
    night = series(plan.junctions, "town", "pressure_pa", 5 * 3600) - 1000
    at_night = Profile([0, 4 * 3600, 5 * 3600, 6 * 3600, DAY], [0, 0, night, 0, 0])
    case = changed(case, "junctions", "town", pressure_min_pa=at_night)
    assert linepack.optimize(case).status == "verified"


def test_a_collapse_keeps_its_results_and_gives_the_survival_time(tmp_path):
    plan = linepack.simulate(linepack.read(CASES / "survival-time"))
    assert (plan.status, plan.state) == ("infeasible", None)
    end_s = plan.summary["collapse_s"]
    (crossed,) = (each for each in plan.summary["violations"] if each["name"] == "c")
    stored, times = series(plan.pipes, "p", "stored_kg"), series(plan.junctions, "c", "time_s")
    assert times[-1] == end_s == pytest.approx(16.7 * 3600, rel=0.01)
    assert stored[0] - stored[-1] == pytest.approx(20 * (end_s - 3600), rel=2e-3)
    # A pipe that drains evenly has p² = p_end² + (1 − (x/L)³) / 3 of the steady drop.
    drop = 0.01 * 100e3 / 0.6 * (370 * 20 / (np.pi * 0.09)) ** 2
    mean = np.sqrt((30 * BAR) ** 2 + drop / 3 * (1 - np.linspace(0, 1, 999) ** 3)).mean()
    left = mean / 370**2 * np.pi * 0.09 * 100e3
    assert crossed["start_s"] == pytest.approx(3600 + (stored[0] - left) / 20, abs=90)
    assert f"hold for {crossed['start_s'] / 3600:.2f} h" in plan.message
    assert "demand" not in plan.message
    plan.save(tmp_path)
    again = linepack.load(tmp_path)
    assert again.summary == plan.summary
    assert again.junctions.equals(plan.junctions)
    assert "the simulation ends there" in again.report()


def test_each_violation_says_when_it_begins():
    falling = Profile([0, DAY], [45 * BAR, 35 * BAR])
    case = changed(line(0.0), "sources", "well", pressure_pa=falling)
    case = changed(case, "junctions", "well", pressure_min_pa=42.005 * BAR)
    plan = linepack.simulate(case)
    begins = {each["name"]: each["start_s"] for each in plan.summary["violations"]}
    assert begins["well"] == pytest.approx(0.3 * DAY, abs=1)
    assert begins["outlet"] == pytest.approx(0.5005 * DAY, abs=2)
    assert in_words(plan)["First crossed"] == ["pressure_min of junction 'well', at 07:12"]


def fixed(case, plan):
    for each in plan.summary["fix"]:
        table, field = (
            f"{each['kind']}s",
            each["limit"] + {"Pa": "_pa", "kg/s": "_kg_s"}[each["unit"]],
        )
        old = getattr(getattr(case, table)[each["name"]], field)
        case = changed(case, table, each["name"], **{field: old + each["change"]})
    return case


def too_high():
    """The source's own pressure is too much for the town, which a pipe's limit says again."""
    case = changed(line(20.0), "junctions", "town", pressure_min_pa=0.0, pressure_max_pa=40 * BAR)
    spur = pipe("spur", "town", "end", 5, pressure_max_pa=42 * BAR)
    return replace(case, junctions=[*case.junctions, Junction("end")], pipes=[*case.pipes, spur])


def too_low():
    case = changed(line(5.0), "junctions", "town", pressure_min_pa=60 * BAR)
    return changed(case, "compressors", "station", ratio_max=1.2)


def too_little_flow():
    return changed(line(20.0), "sources", "well", injection_min_kg_s=25.0)


@pytest.mark.parametrize(
    ("make", "limits"),
    [
        (too_high, [("town", "pressure_max"), ("spur", "pressure_max")]),
        (lambda: linepack.read(CASES / "bypass-as-regulator"), [("town", "pressure_max")]),
        (too_low, [("town", "pressure_min")]),
        (too_little_flow, [("well", "injection_min")]),
    ],
)
def test_where_the_demand_is_not_the_cause_the_fix_that_is_named_works(make, limits):
    plan = linepack.optimize(make())
    assert (plan.status, plan.summary["curtailed"]) == ("infeasible", False)
    assert [(each["name"], each["limit"]) for each in plan.summary["fix"]] == limits
    assert in_words(plan)["Fix"][0] in plan.message
    assert "The limits cannot be kept" in plan.report("verdict")
    assert linepack.optimize(fixed(make(), plan)).status == "verified"
    for message in plan.message, linepack.optimize(make(), diagnose=False).message:
        assert "ower the demand" not in message
