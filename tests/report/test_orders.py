"""The order sheet, the timeline and the other parts that a control room reads."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from networks import BAR, DAY, line, pipe, scaled_demand, series
from pages import parts, words

import linepack
from linepack import Junction, Profile, Valve
from linepack._page.curtailment import services
from linepack._results.words import facts

HOUR, PSI = 3600, 6894.757293168361


def psig(value):
    return value * PSI + 101325


def orders(plan, units=None):
    rows = re.findall(r"<tr[^>]*>(<td>.*?)</tr>", plan.report("orders", units=units))
    return [tuple(map(html.unescape, re.findall("<td>(.*?)</td>", row))) for row in rows]


def holding(hours, levels, **fields):
    schedule = {"station": Profile(HOUR * np.array(hours), psig(np.array(levels)))}
    return linepack.simulate(line(20.0, **fields), schedule=schedule, control="discharge")


def test_held_set_points_are_given_exactly():
    plan = holding([0, 6, 6.25, 18, 19.5, 24], [800, 800, 865, 865, 810, 810])
    assert orders(plan, "psig") == [
        ("00:00", "station", "running, discharge at 800 psig"),
        ("06:00", "station", "discharge to 865 psig over 15 min"),
        ("18:00", "station", "discharge to 810 psig over 1 h 30 min"),
    ]
    assert "Exactly these orders were simulated" in plan.report("orders", units="psig")
    assert parts(plan.report())[:2] == ["orders", "verdict"]
    # In other units they get as many decimals as keep them the same orders.
    shown = float(re.search(r"to (\S+) bar", orders(plan)[1][2])[1])
    assert shown * BAR == pytest.approx(psig(865), abs=60)


def test_starts_stops_and_valve_moves_are_orders_and_on_the_timeline():
    case = line(20.0, in_service=Profile([0, 2 * HOUR, 8 * HOUR, DAY], [1, 0, 1, 1]))
    case = replace(
        case,
        junctions=[*case.junctions, Junction("spur"), Junction("end")],
        pipes=[*case.pipes, pipe("stub", "spur", "end")],
        valves=[Valve("tap", "town", "spur", open=Profile([0, 5 * HOUR, DAY], [1, 0, 0]))],
    )
    plan = linepack.simulate(case, schedule={"station": 55 * BAR}, control="discharge")
    assert orders(plan) == [
        ("00:00", "station", "running, discharge at 55 bar"),
        ("", "Valve tap", "open"),
        ("02:00", "station", "out of service"),
        ("05:00", "Valve tap", "close"),
        ("08:00", "station", "start, discharge to 55 bar"),
    ]
    bars = re.findall(r'width:([\d.]+)%" title="([^"]*)', plan.report("running"))
    assert bars[1] == ("25.000", "stopped from 02:00 to 08:00")
    assert bars[-1][1] == "closed from 05:00 to 24:00"


def test_a_schedule_that_moves_all_day_is_outlined_and_says_by_how_much():
    hours = np.arange(25)
    levels = 830 + 40 * np.sin(hours * np.pi / 12)
    plan = holding(hours, levels)
    text, rows = words(plan.report("orders", units="psig")), orders(plan, "psig")
    assert len(rows) <= 7
    assert "An outline only" in text and "Exactly" not in text
    followed = [float(n) for *_, action in rows for n in re.findall(r"(\S+) psig", action)]
    times = [int(time[:2]) for time, *_ in rows] + [24]
    stray = np.abs(np.interp(hours, times, followed) - levels).max()
    assert float(re.search(r"within (\S+) psi", text)[1]) == pytest.approx(stray, rel=0.05)


def test_a_plan_that_must_not_be_used_has_no_orders():
    plan = linepack.optimize(line(ratio_max=1.1), diagnose=False)
    assert parts(plan.report())[0] == "verdict"


def test_stations_are_in_order_along_the_line_however_they_are_listed():
    case = line(20.0)
    second = replace(case.compressors[0], name="far", from_junction="town", to_junction="beyond")
    case = replace(
        case,
        junctions=[Junction("beyond"), *case.junctions],
        compressors=[second, *case.compressors],
        deliveries=[replace(case.deliveries[0], junction="beyond")],
    )
    plan = linepack.simulate(case, schedule={"far": 1.3, "station": 1.05})
    page = plan.report("stations")
    assert re.findall("<b>(.*?)</b>", page) == ["station", "far"]
    titles = re.findall('aria-label="([^"]*)"', page)[:3]
    assert titles == ["discharge and suction, bar", "flow, kg/s", "power, MW"]


def test_a_curtailed_customer_is_shown_what_it_asked_for_and_what_it_gets(tmp_path):
    case = scaled_demand(line(), 2)
    linepack.optimize(case).save(tmp_path)
    plan = linepack.load(tmp_path)
    ((_, times, requested, delivered, _),) = services(plan._results(None))
    asked = case.deliveries[0].withdrawal_kg_s
    knots = np.isin(times, plan.schedule.time_s)
    assert requested[knots] == pytest.approx(np.interp(times[knots], asked.times_s, asked.values))
    drawn = -series(plan.junctions, "town", "injection_kg_s", times)
    assert delivered == pytest.approx(drawn, abs=0.01)
    short = np.trapezoid(requested - delivered, times) / 1e3
    assert f"town {short:,.1f} of" in words(plan.report("curtailment"))
    cuts = [action for _, name, action in orders(plan) if name == "Delivery town"]
    assert cuts[0].startswith(f"curtail by up to {(requested - delivered).max():.1f} kg/s, until")


def test_a_limit_that_holds_is_not_said_to_be_passed():
    town = series(linepack.simulate(line(20.0)).junctions, "town", "pressure_pa").min()
    case = line(20.0)
    junctions = [
        replace(j, pressure_min_pa=town + 200) if j.name == "town" else j for j in case.junctions
    ]
    plan = linepack.simulate(replace(case, junctions=junctions))
    assert plan.summary["tightest_margin"]["margin"] == pytest.approx(-200, abs=50)
    (margin,) = dict(facts(plan.summary, plan._results("psig").units))["Tightest margin"]
    assert re.fullmatch(r"right on .* \(within the tolerance of 0.073 psi\)", margin)
    assert "-0.0" not in words(plan.report("pressures", units="psig"))


def test_a_station_that_compresses_nothing_is_not_said_to_run():
    plan = linepack.simulate(line(20.0, reverse_flow="blocked"))
    assert orders(plan) == [("00:00", "station", "idle, gas passes")]
    assert "running" not in words(plan.report("running"))


def test_planned_orders_are_round_and_replay_the_schedule():
    plan = linepack.optimize(line(), changes=2, units="psig")
    times, levels = [], []
    for time, _, action in orders(plan):
        start = HOUR * int(time[:2]) + 60 * int(time[3:5])
        for level, ramp in re.findall(r"(?:at|to) (\d+) psig( over 1 h)?", action):
            times += [start, start + HOUR] if ramp else [start]
            levels += [*levels[-1:] * bool(ramp), psig(int(level))]
    assert len(levels) > 1
    followed = np.interp(plan.schedule.time_s, times, levels)
    assert followed == pytest.approx(list(plan.schedule.discharge_pressure_pa), abs=1)
