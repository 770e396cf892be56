"""Free valves, regulators and stations get the modes that the day needs."""

import subprocess
import sys
from dataclasses import replace

import gaslib
import highspy
import pytest
from networks import BAR, DAY, GAS, changed, junctions, line, pipe, scaled_demand, wave
from planted_days import fault_of, plant
from planted_routing import least_energy_of_all, small_mesh

import linepack
from linepack import (
    Case,
    CheckValve,
    Compressor,
    ControlValve,
    Decision,
    Delivery,
    InputError,
    Junction,
    Profile,
    Receipt,
    Source,
    Valve,
)

HOUR = 3600.0


def modes(plan):
    return dict(plan.modes.query("time_s == 0")[["name", "mode"]].values)


def looped(demand=None, **station):
    """The line, with a wide and a narrow loop, each behind a free valve."""
    case = line(wave(80.0, 0.1) if demand is None else demand, mode="free", **station)
    return replace(
        case,
        junctions=[*case.junctions, *junctions("a", "b")],
        pipes=[*case.pipes, pipe("a", "a", "town", 80, 0.5), pipe("b", "b", "town", 80, 0.3)],
        valves=[
            Valve("wide", "outlet", "a", mode="free"),
            Valve("narrow", "outlet", "b", mode="free"),
        ],
    )


def only(case, *names):
    """With those valves open, the others shut, and nothing free."""
    return replace(
        case,
        valves=[replace(v, mode="fixed", open=float(v.name in names)) for v in case.valves],
        compressors=[replace(each, mode="active") for each in case.compressors],
        decisions=(),
    )


def one_loop_only(case):
    rows = [
        Decision("loops", name, valve, mode="open" if valve == name else "closed")
        for name in ("narrow", "wide")
        for valve in ("narrow", "wide")
    ]
    return replace(case, decisions=rows)


def two_tiers(demand=20.0, most_bar=20.0, **regulator):
    """A city behind a regulator, with a valve beside that."""
    return Case(
        gas=GAS,
        junctions=[
            *junctions("well", "gate", low=5),
            *junctions("ring", "city", low=10, high=most_bar),
        ],
        pipes=[pipe("trunk", "well", "gate", 40, 0.35), pipe("street", "ring", "city", 2, 0.5)],
        control_valves=[ControlValve("regulator", "gate", "ring", **{"mode": "free", **regulator})],
        valves=[Valve("beside", "gate", "ring", mode="free")],
        sources=[Source("well", "well", pressure_pa=60 * BAR)],
        deliveries=[Delivery("city", "city", withdrawal_kg_s=demand)],
    )


def test_a_valve_between_two_tiers_is_closed():
    plan = linepack.optimize(two_tiers())
    assert plan.status == "verified"
    assert modes(plan) == {"regulator": "active", "beside": "closed"}


def test_loops_are_opened_as_they_save_energy_and_the_search_repeats():
    lines = []
    plan, again = linepack.optimize(looped(), progress=lines.append), linepack.optimize(looped())
    assert modes(plan) == {"station": "active", "wide": "open", "narrow": "open"}
    assert plan.energy_mwh == pytest.approx(
        linepack.optimize(only(looped(), "wide", "narrow")).energy_mwh
    )
    assert plan.schedule.equals(again.schedule)
    assert any(each.startswith("Routing 1") for each in lines)


def test_what_the_user_shuts_stays_shut():
    plan = linepack.optimize(changed(looped(), "valves", "wide", open=0))
    assert (plan.status, modes(plan)["wide"], modes(plan)["narrow"]) == (
        "verified",
        "closed",
        "open",
    )


def test_one_decision_of_a_group_holds_and_it_is_the_cheaper():
    plan = linepack.optimize(one_loop_only(looped()))
    assert (modes(plan)["wide"], modes(plan)["narrow"]) == ("open", "closed")
    assert plan.energy_mwh < linepack.optimize(only(looped(), "narrow")).energy_mwh


def test_a_decision_that_asks_for_the_wrong_direction_is_not_taken():
    case = one_loop_only(looped())
    rows = [
        replace(e, direction="backward") if e.name == e.element == "wide" else e
        for e in case.decisions
    ]
    plan = linepack.optimize(replace(case, decisions=rows))
    assert (plan.status, modes(plan)["narrow"]) == ("verified", "open")


def test_a_direction_is_a_limit_that_the_simulation_checks():
    rows = [Decision("g", "d", "wide", mode="open", direction="forward")]
    assert (
        linepack.optimize(replace(looped(), decisions=rows)).case.valves["wide"].flow_min_kg_s == 0
    )
    backwards = changed(
        two_tiers(most_bar=70), "control_valves", "regulator", mode="bypass", bypass="backward"
    )
    run = linepack.simulate(changed(backwards, "valves", "beside", open=0))
    assert [(e["name"], e["limit"]) for e in run.summary["violations"]] == [("regulator", "bypass")]


def test_a_given_mode_counts_for_more_than_a_decision():
    case = replace(looped(), decisions=[Decision("g", "d", "wide", mode="open")])
    plan = linepack.optimize(changed(case, "valves", "wide", open=0))
    assert modes(plan)["wide"] == "closed"
    assert any("'wide' stays as given" in each for each in plan.warnings)


def test_decisions_without_a_free_element_are_warned_of():
    plan = linepack.optimize(one_loop_only(only(looped(), "wide", "narrow")))
    assert "No element is free, so the decisions are not used." in plan.warnings


def test_the_search_runs_beside_the_callers_own_use_of_highs():
    def own_program():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVariable(lb=1, obj=1)
        return highs.run()

    assert own_program() == highspy.HighsStatus.kOk
    assert modes(linepack.optimize(two_tiers()))["beside"] == "closed"
    assert own_program() == highspy.HighsStatus.kOk


def test_three_groups_that_contradict_only_together_are_named():
    case = looped()
    pairs = {"one": ("wide", "narrow"), "two": ("narrow", "station"), "three": ("station", "wide")}
    rows = [
        Decision(group, opened, name, mode="open" if name == opened else "closed")
        for group, pair in pairs.items()
        for opened in pair
        for name in pair
    ]
    with pytest.raises(InputError, match="'one', 'two', 'three' contradict each other"):
        linepack.optimize(replace(case, decisions=rows))


def test_a_station_is_bypassed_only_if_the_peak_allows():
    def mode_at(demand):
        case = line(demand, mode="free", ratio_min=1.05)
        plan = linepack.optimize(replace(case, pipes=[pipe("main", "outlet", "town", 5, 0.35)]))
        assert plan.status == "verified"
        return modes(plan)["station"]

    # The pipe carries 44.9 kg/s from 45 to 40 bar, and stores next to nothing.
    assert (mode_at(42.0), mode_at(wave(42.0, 0.15))) == ("bypass", "active")


def test_a_regulator_is_bypassed_only_if_the_trough_allows():
    def statuses(demand):
        case = changed(two_tiers(demand, 50.0, drop_min_pa=2 * BAR), "valves", "beside", open=0)
        bypassed = changed(case, "control_valves", "regulator", mode="bypass")
        plans = linepack.optimize(bypassed, diagnose=False), linepack.optimize(case)
        return *(each.status for each in plans), modes(plans[1])["regulator"]

    assert statuses(27.0)[:2] == ("verified", "verified")
    assert statuses(wave(27.0, 0.3)) == ("infeasible", "verified", "active")


def test_no_bypass_is_chosen_where_there_is_none():
    plan = linepack.optimize(line(20.0, mode="free", ratio_min=1.05, bypass="none"))
    assert (plan.status, modes(plan)["station"]) == ("verified", "active")


def test_the_routing_suits_an_outage():
    """A standby station that costs more is not closed, as the other is out for most of the day."""
    case = line(55.0, mode="free", in_service=Profile([0, 4 * HOUR, 20 * HOUR, DAY], [1, 0, 1, 1]))
    standby = Compressor("standby", "well", "side", ratio_max=1.5, efficiency=0.6, mode="free")
    case = replace(
        case,
        junctions=[*case.junctions, *junctions("side")],
        pipes=[*case.pipes, pipe("second", "side", "town", 80)],
        compressors=[*case.compressors, standby],
    )
    plan = linepack.optimize(scaled_demand(case, 2.0))
    assert (plan.status, plan.case.compressors["standby"].mode) == ("verified", "active")


def test_a_network_without_a_source_is_never_split_into_parts_that_do_not_balance():
    case = Case(
        gas=GAS,
        junctions=junctions("in", "before", "after", "out"),
        pipes=[pipe("first", "in", "before"), pipe("second", "after", "out")],
        valves=[Valve("block", "before", "after", mode="free")],
        check_valves=[CheckValve("back", "after", "before")],
        receipts=[Receipt("in", "in", injection_kg_s=40.1)],
        deliveries=[Delivery("out", "out", withdrawal_kg_s=wave(40.0, 0.2))],
    )
    plan = linepack.optimize(case)
    assert (plan.status, modes(plan)["block"]) == ("verified", "open")


def test_for_least_cost_the_station_with_the_cheaper_power_is_chosen():
    case = line(mode="free", electricity_price_per_j=9e-8)
    cheap = replace(case.compressors[0], name="cheap", efficiency=0.7, electricity_price_per_j=2e-8)
    rows = [Decision("either", name, name, mode="closed") for name in ("station", "cheap")]
    case = replace(case, compressors=[*case.compressors, cheap], decisions=rows)
    assert modes(linepack.optimize(case)) == {"station": "closed", "cheap": "active"}
    assert modes(linepack.optimize(case, objective="energy")) == {
        "station": "active",
        "cheap": "closed",
    }


def test_it_finds_the_best_of_every_combination():
    plan = linepack.optimize(case := small_mesh(4), smoothing=0)
    assert plan.energy_mwh == pytest.approx(least_energy_of_all(case), rel=0.01)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_method_for_large_networks_solves_a_planted_day(monkeypatch, seed):
    for name in ("_MANY_LINKS", "_FEW_STATES"):
        monkeypatch.setattr(f"linepack._routing.search.{name}", 0)
    monkeypatch.setattr("linepack._routing.yards._LINKS_AT_ONCE", 6)
    case, options, witness = plant("routing", seed)
    assert fault_of(linepack.optimize(case, **options), witness) == ""


def test_a_day_that_no_routing_meets_is_curtailed_with_the_best_and_says_why():
    case = looped(260.0)
    plan, best = linepack.optimize(case), linepack.optimize(only(case, "wide", "narrow"))
    assert (plan.status, plan.summary["curtailed"]) == ("infeasible", True)
    short, least = (sum(e["mass_kg"] for e in each.summary["shortfalls"]) for each in (plan, best))
    assert short == pytest.approx(least, rel=1e-3)
    assert "ended in time" in plan.message and "pressure_min of junction 'town'" in plan.message


def test_a_search_that_runs_out_of_time_says_so():
    lucky = linepack.optimize(looped(), time_limit_s=0)
    assert lucky.status == "verified" and any("ran out of time" in each for each in lucky.warnings)
    unlucky = linepack.optimize(looped(260.0), time_limit_s=0)
    assert "ran out of time" in unlucky.message and unlucky.summary["routing"]["out_of_time"]
    with pytest.raises(InputError, match="time_limit_s is -1"):
        linepack.optimize(looped(), time_limit_s=-1)


def test_an_infeasible_day_names_the_change_of_mode_that_mends_it():
    case = only(looped(125.0))
    plan = linepack.optimize(case)
    assert plan.status == "infeasible" and "after opening valve 'wide'," in plan.message
    assert plan.summary["mending_modes"] == [{"kind": "valve", "name": "wide", "mode": "open"}]
    assert linepack.optimize(changed(case, "valves", "wide", open=1)).status == "verified"
    assert "mending_modes" not in linepack.optimize(only(looped(300.0))).summary


def test_a_plan_replays_with_its_modes_and_a_case_alone_is_open_and_active(tmp_path):
    case = one_loop_only(looped())
    plan = linepack.optimize(case)
    plan.save(tmp_path, report=False)
    for schedule in (plan, tmp_path):
        run = linepack.simulate(case, schedule=schedule, periodic=True)
        assert modes(run) == modes(plan) and not run.summary["violations"]
        assert run.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-4)
    alone = linepack.simulate(case, schedule={"station": 1.2})
    usual = linepack.simulate(only(case, "wide", "narrow"), schedule={"station": 1.2})
    assert alone.junctions.equals(usual.junctions)


def test_a_valve_that_is_found_shut_opens_over_its_stroke():
    start = linepack.optimize(only(looped(), "narrow"))
    plan = linepack.optimize(looped(), start=start)
    rows = plan.modes.query("name == 'wide'")
    assert plan.status == "verified"
    assert rows[["time_s", "mode"]].values.tolist() == [[0, "closed"], [1, "open"]]
    first = plan.junctions.query("time_s == 0").set_index("junction").pressure_pa
    assert first["a"] == pytest.approx(start.state.junction_pressures_pa["a"], abs=1)
    assert linepack.simulate(looped(), schedule=plan).energy_mwh == pytest.approx(
        plan.energy_mwh, rel=1e-3
    )


def test_headroom_is_that_of_the_best_routing():
    case, window = one_loop_only(looped(40.0)), (17 * HOUR, 20 * HOUR)
    found, best = (linepack.headroom(each, "town", *window) for each in (case, only(case, "wide")))
    assert found.flow_kg_s == pytest.approx(best.flow_kg_s, rel=1e-3)


def test_a_rolling_run_keeps_its_first_routing():
    run = linepack.roll(two_tiers(wave(20.0, 0.1)), every_s=12 * HOUR)
    assert run.status == "verified"
    assert run.modes[["name", "mode"]].values.tolist() == [
        ["regulator", "active"],
        ["beside", "closed"],
    ]


def test_the_command_takes_a_time_limit_and_a_batch_routes(run, tmp_path):
    linepack.write(two_tiers(), tmp_path / "tiers")
    assert run("optimize", "tiers", "--out", "out", "--time-limit", "1min")[0] == 0
    assert "0,valve,beside,closed" in (tmp_path / "out" / "modes.csv").read_text()
    assert run("batch", "tiers", "--out", "all", "--workers", 1, "--time-limit", "30s")[0] == 0


def test_a_case_with_nothing_free_does_without_the_search():
    code = "import linepack as lp, sys; lp.optimize(lp.example('one-pipe')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "linepack._planning" in loaded and "highspy" not in loaded


def test_a_junction_that_only_closed_valves_touch_does_no_harm():
    case = two_tiers()
    case = replace(
        case,
        junctions=[
            *case.junctions,
            Junction("pocket", pressure_min_pa=30 * BAR, pressure_max_pa=35 * BAR),
        ],
        valves=[*case.valves, *(Valve(e, e, "pocket", mode="free") for e in ("well", "city"))],
    )
    plan = linepack.optimize(case)
    assert (plan.status, modes(plan)["well"], modes(plan)["city"]) == (
        "verified",
        "closed",
        "closed",
    )


@pytest.mark.parametrize("number", range(1, 11))
def test_gaslib_39_verifies(data, number):
    nomination = f"GasLib-39-v1-20231119-set{number:02}"
    case = linepack.read(data / "gaslib" / "GasLib-39", nomination=nomination, without=["maps"])
    assert linepack.optimize(case).status == "verified"


def test_a_nomination_beyond_the_maps_is_infeasible_and_no_error_of_the_input(data):
    """With the maps, no routing that the search tries even balances the flows."""
    archive = data / "gaslib" / "GasLib-582-nominations.zip"
    case = linepack.read(archive, nomination="nomination_cold_95_1609")
    plan = linepack.optimize(case, diagnose=False)
    (beyond,) = plan.summary["routing"]["outside_maps"]
    assert (plan.status, beyond["name"]) == ("infeasible", "compressorStation_5")


def test_a_swinging_day_falls_back_on_a_routing_for_its_mean_flows(data):
    archive = data / "gaslib" / "GasLib-582-nominations.zip"
    case = linepack.read(archive, nomination="nomination_cold_95_1381", without=["maps"])
    assert linepack.optimize(gaslib.day(case), smoothing=0).status == "verified"


def test_gaslib_582_verifies_within_its_decisions(data):
    case = linepack.read(data / "gaslib" / "GasLib-582", without=["maps"])
    plan = linepack.optimize(case)
    assert plan.status == "verified" and plan.energy_mwh < 870
    chosen, kept = modes(plan), {}
    for each in case.decisions:
        holds = (chosen[each.element] == "closed") == (each.mode == "closed")
        kept[each.group, each.name] = kept.get((each.group, each.name), True) and holds
    assert {group for (group, _), holds in kept.items() if holds} == {"dG_1", "dG_2"}
