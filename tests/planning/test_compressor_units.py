"""Stations with units, against hand calculations on one line."""

from dataclasses import replace

import numpy as np
import pytest
from networks import changed
from python_calamine import CalamineWorkbook

import linepack as lp

BAR, HOUR, SOUND, HEAT = 1e5, 3600.0, 350.0, 5e7
DENSITY = 50 * BAR / SOUND**2
LINE = (1.4, 56e3, 0.76), (2.0, 50e3, 0.85), (2.6, 32.5e3, 0.7)
MAP = [(1e4 * n, q * n, h * n * n, e) for n in (0.6, 0.8, 1.0) for q, h, e in LINE]
TURBO = lp.CompressorUnit("A", map=MAP, fuel_curve=[(0, 4e6), (6e6, 19e6)])
TWINS = TURBO, replace(TURBO, name="B")


def line(flow, units=TWINS, least_pa=0.0, **more):
    return lp.Case(
        gas=lp.Gas(sound_speed_m_s=SOUND, heating_value_j_kg=HEAT),
        junctions=[*map(lp.Junction, "ab"), lp.Junction("c", pressure_min_pa=least_pa)],
        pipes=[lp.Pipe("p", "b", "c", length_m=60e3, diameter_m=0.9, friction_factor=0.01)],
        compressors=[lp.Compressor("s", "a", "b", ratio_max=2.5, units=units, **more)],
        sources=[lp.Source("in", "a", pressure_pa=50 * BAR)],
        deliveries=[lp.Delivery("out", "c", withdrawal_kg_s=flow)],
    )


def ratio_of(head):
    exponent = 1 - 1 / lp.Gas.heat_capacity_ratio
    return (1 + exponent * head / SOUND**2) ** (1 / exponent)


def held(volume, ratio, units=TWINS, **more):
    return lp.simulate(line(volume * DENSITY, units, **more), schedule={"s": ratio})


def first(plan):
    return plan.compressor_units.query("time_s == 0")


def wave(mean, swing):
    hours = np.arange(25.0)
    return lp.Profile(hours * HOUR, mean * (1 + swing * np.cos(2 * np.pi * (hours % 24) / 24)))


@pytest.mark.parametrize("count", [1, 2])
def test_units_run_at_a_point_of_their_map(count):
    plan = held(count * 1.6, ratio_of(32e3))
    units, power = first(plan).query("running == 1"), 1.6 * DENSITY * 32e3 / 0.85
    assert len(units) == count and not plan.summary["violations"]
    for column, value in (("speed_rpm", 8e3), ("efficiency", 0.85), ("power_w", power)):
        assert units[column].tolist() == pytest.approx([value] * count, rel=2e-3)
    assert plan.energy_mwh == pytest.approx(count * 24 * power / 1e6, rel=2e-3)
    fuel_kg = count * 24 * HOUR * (4e6 + 2.5 * power) / HEAT
    assert plan.summary["fuel_kg"] == pytest.approx(fuel_kg, rel=2e-3)


def test_below_surge_a_unit_recycles():
    unit = first(held(0.5, ratio_of(56e3 * 0.64))).iloc[0]
    assert unit.recycle_kg_s == pytest.approx((1.12 - 0.5) * DENSITY, rel=2e-3)
    assert unit.power_w == pytest.approx(1.12 * DENSITY * 56e3 * 0.64 / 0.76, rel=2e-3)


def test_stages_share_a_head_that_no_unit_gives():
    plan = held(1.8, ratio_of(80e3), configurations=[[["A"]], [["A"], ["B"]]])
    assert not plan.summary["violations"]
    assert ratio_of(first(plan).head_j_kg).prod() == pytest.approx(ratio_of(80e3), rel=1e-5)


def test_a_piston_unit_turns_with_its_flow():
    speeds = {"speed_min_rpm": 150, "speed_max_rpm": 300}
    piston = lp.CompressorUnit("P", displacement_m3=0.5, efficiency=0.9, **speeds)
    unit = first(held(2.0, ratio_of(20e3), [piston])).iloc[0]
    assert (unit.speed_rpm, unit.power_w) == pytest.approx((240, 2 * DENSITY * 20e3 / 0.9), 1e-4)


def test_a_weak_drive_leaves_more_to_the_other_unit():
    plan = held(3.4, ratio_of(32e3), [replace(TURBO, power_max_w=2.2e6), TWINS[1]])
    assert not plan.summary["violations"] and first(plan).power_w.iloc[0] < 2.2e6
    assert first(plan).flow_m3_s.sum() == pytest.approx(3.4, rel=1e-4)


@pytest.mark.parametrize(
    ("volume", "head", "changes", "cause"),
    [
        (1.0, 5e3, {}, "too little head"),
        (1.4, 57e3, {}, "too much head"),
        (2.02, 50e3, {}, "too much flow"),
        (0.5, 30e3, {"recycle": "no"}, "too little flow"),
        (1.6, 32e3, {"power_curve": [(6e3, 1.8e6), (1e4, 3e6)]}, "more power"),
    ],
)
def test_the_verdict_says_what_a_unit_is_past(volume, head, changes, cause):
    (crossed,) = held(volume, ratio_of(head), [replace(TURBO, **changes)]).summary["violations"]
    assert (crossed["name"], crossed["limit"]) == ("s", "map") and cause in crossed["cause"]


def test_a_gas_drive_draws_what_its_curve_burns():
    plan = held(1.6, ratio_of(32e3), drive="gas")
    taken = plan.junctions.query("junction == 'a'").injection_kg_s.iloc[-1]
    pipe, burnt = plan.pipes.inflow_kg_s.iloc[-1], first(plan).fuel_kg_s.sum()
    assert taken - pipe == pytest.approx(burnt, rel=1e-2)


def test_a_plan_idles_a_station_or_runs_it_on_its_map():
    assert lp.optimize(line(60.0, least_pa=45 * BAR)).energy_mwh == 0
    ideal, real = (lp.optimize(line(60.0, units, 50 * BAR), smoothing=0) for units in ((), TWINS))
    assert ideal.schedule.ratio.max() < 1.05 and real.status == "verified"
    assert real.schedule.ratio.min() > ratio_of(32.5e3 * 0.36) - 1e-3


@pytest.mark.parametrize("control", ["ratio", "discharge"])
def test_a_plan_switches_units_and_is_stored(control, tmp_path):
    case = line(wave(90.0, 0.6), least_pa=58 * BAR, drive="gas")
    plan = lp.optimize(case, control=control, objective="fuel")
    running = plan.compressor_units.groupby("time_s").running.sum()
    assert plan.status == "verified" and set(running) == {1, 2}
    again = lp.simulate(case, schedule=plan, periodic=True)
    assert again.summary["fuel_kg"] == pytest.approx(plan.summary["fuel_kg"], rel=5e-3)
    plan.save(tmp_path)
    assert lp.load(tmp_path).compressor_units.equals(plan.compressor_units)
    assert "speed-line" in lp.load(tmp_path).report("units").partition("<main>")[2]


def test_least_fuel_prefers_the_thrifty_drive():
    """Of two stations in a row, the first needs less energy, and much more fuel."""
    thirsty = replace(TURBO, fuel_curve=[(0, 4e6), (6e6, 60e6)])
    poor = replace(TURBO, map=[(*each[:3], 0.8 * each[3]) for each in MAP])
    case = line(60.0, [thirsty], 58 * BAR)
    (station,) = case.compressors
    stations = [
        replace(station, to_junction="m"),
        replace(station, name="t", from_junction="m", units=[poor]),
    ]
    case = replace(case, junctions=[*case.junctions, lp.Junction("m")], compressors=stations)
    energy, fuel = (lp.optimize(case, objective=aim, smoothing=0) for aim in ("energy", "fuel"))
    assert (energy.status, fuel.status) == ("verified", "verified")
    assert energy.energy_mwh < 0.9 * fuel.energy_mwh
    assert fuel.summary["fuel_kg"] < 0.7 * energy.summary["fuel_kg"]
    with pytest.raises(lp.InputError, match="no station burns any"):
        lp.optimize(line(60.0, ()), objective="fuel")


def test_least_fuel_idles_a_station_that_could_run_inside_its_map():
    case = lp.example("mainline")
    stations = [replace(s, mode="bypass") if s.name == "CS2" else s for s in case.compressors]
    plan, by_hand = (
        lp.optimize(each, objective="fuel", smoothing=0)
        for each in (case, replace(case, compressors=stations))
    )
    assert plan.status == by_hand.status == "verified"
    assert plan.summary["fuel_kg"] < 1.01 * by_hand.summary["fuel_kg"]


def test_parallel_stations_that_are_not_needed_idle_together(data):
    archive = data / "gaslib" / "GasLib-582-nominations.zip"
    plan = lp.optimize(lp.read(archive, nomination="nomination_cold_95_1784"))
    assert plan.status == "verified"
    assert set(plan.schedule.query("power_w > 0").compressor) == {"compressorStation_5"}


def test_least_cost_pays_for_fuel_by_the_curve():
    plan = lp.optimize(line(60.0, least_pa=58 * BAR, drive="gas", fuel_price_per_kg=0.3))
    assert plan.status == "verified"
    assert plan.summary["money"]["compression"] == pytest.approx(0.3 * plan.summary["fuel_kg"])


def test_demand_past_the_map_is_curtailed():
    plan = lp.optimize(line(130.0, [TURBO], 58 * BAR))
    assert plan.status == "infeasible" and plan.summary["curtailed"]
    assert "map" in [each["limit"] for each in plan.summary["binding_limits"]]


def test_the_search_for_modes_knows_the_maps():
    assert lp.optimize(line(60.0, least_pa=50 * BAR, mode="free")).status == "verified"
    plan = lp.optimize(line(130.0, [TURBO], 58 * BAR, mode="free"), diagnose=False)
    assert plan.status == "infeasible" and "'s' would take 130.0 kg/s" in plan.message
    (beyond,) = plan.summary["routing"]["outside_maps"]
    for share, status in ((0.98, "verified"), (1.02, "infeasible")):
        held = {
            "discharge_min_pa": beyond["discharge_pa"] - 1e3,
            "discharge_max_pa": beyond["discharge_pa"],
        }
        case = line(share * beyond["flow_max_kg_s"], [TURBO], **held)
        assert lp.optimize(case, diagnose=False).status == status


@pytest.mark.parametrize("field", ["in_service", "running"])
def test_units_may_not_be_overloaded_while_they_restart(field):
    timetable = lp.Profile([0, 23 * HOUR, 23.9 * HOUR, 24 * HOUR], [1, 0, 1, 1])
    case = line(60.0, [TURBO], **{field: timetable})
    crossed = lp.simulate(case, schedule={"s": ratio_of(30e3)}).summary["violations"]
    assert [each["time_s"] > 23.9 * HOUR for each in crossed if each["limit"] == "map"] == [True]


def test_a_station_with_units_comes_back_from_an_outage():
    out = lp.Profile([0, 10 * HOUR, 11 * HOUR, 24 * HOUR], [1, 0, 1, 1])
    case = line(60.0, least_pa=52 * BAR, in_service=out)
    assert lp.optimize(case, smoothing=0).status == "verified"


def test_the_orders_start_and_stop_units_as_the_simulation_does(tmp_path):
    plan = lp.optimize(line(wave(90.0, 0.6), least_pa=58 * BAR))
    table, page = plan.compressor_units, plan.report("orders")
    for unit in plan.summary["compressor_units"]:
        own = table[table.unit == f"s/{unit['name']}"]
        is_on = [any(a <= time <= b for a, b in unit["spells_s"]) for time in own.time_s]
        assert all(np.array(is_on) >= own.running)
        assert sum(b - a for a, b in unit["spells_s"]) == pytest.approx(unit["running_s"], abs=HOUR)
        assert page.count(f"start unit {unit['name']}") == unit["starts"]
    assert "start unit" in page and "stop unit" in page
    plan.save(tmp_path, units="mi", workbook=True)
    book = CalamineWorkbook.from_path(tmp_path / "results.xlsx")
    cells = dict(zip(*book.get_sheet_by_name("Compressor units").to_python()[:2], strict=True))
    assert cells["s/A: head [ft]"] == pytest.approx(table.head_j_kg[0] / 9.80665 / 0.3048)


@pytest.mark.parametrize(
    ("name", "options"),
    [("CS1", {}), ("CS1", {"control": "discharge"}), ("CS2", {"changes": 4})],
    ids=["ratio", "discharge", "orders"],
)
def test_units_restart_after_an_outage_without_passing_their_choke(name, options):
    """CS1 has the hub just behind it, so gas would rush through it at any sudden rise."""
    out = lp.Profile([0, 2 * HOUR, 4 * HOUR], [1, 0, 1])
    case = changed(lp.example("mainline"), "compressors", name, in_service=out)
    plan = lp.optimize(case, start="steady", smoothing=0, **options)
    assert plan.status == "verified"
    rows = plan.schedule[plan.schedule.compressor == name]
    assert rows.power_w[rows.time_s > 6 * HOUR].min() > 0
