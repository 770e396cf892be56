"""Each remedy of the planner, on a day that cannot be planned without it."""

from dataclasses import replace

import pytest
from networks import BAR, DAY, changed, junctions, line, random_network, wave

import linepack
from linepack import ControlValve, Delivery, Profile
from linepack._planning import grids, planner, repair

HOUR = 3600.0


def spike(hour, peak, minutes):
    start, end = hour * HOUR, hour * HOUR + 60 * minutes
    return Profile([0, start, start + 60, end, end + 60, DAY], [50, 50, peak, peak, 50, 50])


def without_a_minimum(demand):
    return replace(line(demand), junctions=junctions("well", "outlet", "town", low=0))


def with_a_small_regulator():
    """The whole line must run 3 bar higher, for a few thousandths of its flow."""
    case, valve = line(), ControlValve("farm", "town", "farm", drop_min_pa=3e5)
    return replace(
        case,
        junctions=[*case.junctions, *junctions("farm")],
        control_valves=[valve],
        deliveries=[*case.deliveries, Delivery("farm", "farm", withdrawal_kg_s=0.12)],
    )


NEEDED_BY = {
    repair.stop_small_leaks: (with_a_small_regulator(), {}),
    repair.back_off: (line(spike(0.6, 118.8, 20)), {"start": "steady", "steps": 48}),
    repair.overrule_the_grid: (line(wave(55.0, 0.3), flow_max_kg_s=58.52), {"steps": 24}),
    repair.keep_pressure_in_hand: (without_a_minimum(wave(100.0, 0.3)), {}),
    repair.move_bounds: (line(), {}),
    grids.quarter_hours: (line(spike(6.1, 205.0, 10)), {}),
    grids.finer_grid: (line(wave(55.0, 0.3), flow_max_kg_s=58.12), {}),
    grids.still_finer_grid: (line(wave(55.0, 0.3), flow_max_kg_s=58.12), {}),
}


def planned(case, **options):
    return linepack.optimize(case, smoothing=0, diagnose=False, **options)


@pytest.mark.parametrize(
    "remedy", [*repair.REMEDIES, *grids.GRID_REMEDIES], ids=lambda f: f.__name__
)
def test_each_remedy_has_a_day_that_needs_it(remedy, monkeypatch):
    case, options = NEEDED_BY[remedy]
    assert planned(case, **options).status == "verified"
    for module, name in ((repair, "REMEDIES"), (grids, "GRID_REMEDIES")):
        monkeypatch.setattr(module, name, [f for f in getattr(module, name) if f is not remedy])
    assert planned(case, **options).status != "verified"


def test_a_day_that_the_last_plan_does_not_suit_is_planned_from_cold():
    case, usual = line(spike(6.1, 148, 30)), planned(line())
    assert planned(case, previous=usual, steps=24).status != "verified"
    plan = planned(case, previous=usual)
    assert plan.status == "verified"
    assert plan.energy_mwh == pytest.approx(planned(case).energy_mwh, rel=0.005)


def test_a_light_day_is_tried_with_every_station_idle(monkeypatch):
    case = random_network(5, size=7, load=0.3)
    assert planned(case).energy_mwh == 0
    monkeypatch.setattr(planner.Planner, "_with_idle_stations", lambda *_: None)
    assert planned(case).energy_mwh > 0.01


def test_a_day_that_needs_no_compression_is_found_before_it_is_solved():
    case, said = changed(line(20.0), "junctions", "town", pressure_min_pa=10 * BAR), []
    plan = planned(case, progress=said.append)
    assert (plan.status, plan.energy_mwh) == ("verified", 0)
    assert not any(each.startswith("Stage") for each in said)
    assert plan.junctions.pressure_pa.to_numpy() == pytest.approx(
        linepack.simulate(case, periodic=True).junctions.pressure_pa.to_numpy(), abs=200
    )


@pytest.mark.parametrize("hours", [(9, 10, 12, 13), (10, 10.1, 12, 12.1), (10.3, 10.4, 11.6, 11.7)])
def test_a_station_is_closed_while_its_flow_max_is_zero(hours):
    most = Profile([0, *(HOUR * each for each in hours), DAY], [400, 400, 0, 0, 400, 400])
    plan = planned(line(40.0, flow_max_kg_s=most))
    assert (plan.status, plan.summary["fallback"]) == ("verified", False)
    rows = plan.schedule[plan.schedule.time_s.between(HOUR * hours[1], HOUR * hours[2])]
    assert len(rows) and rows.flow_kg_s.abs().max() < 0.01
    assert "closed" in set(plan.modes["mode"])


def test_a_leak_stays_stopped_when_repair_moves_a_remote_limit_of_flow():
    case = random_network(33)
    limited = [replace(each, flow_min_kg_s=-3e3, flow_max_kg_s=3e3) for each in case.compressors]
    free, bounded = (linepack.optimize(each) for each in (case, replace(case, compressors=limited)))
    assert bounded.status == "verified"
    assert bounded.summary["iterations"] <= 1.2 * free.summary["iterations"]
