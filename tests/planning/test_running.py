"""Stations that start and stop: least loads, and least times to run and to rest."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from networks import DAY, changed, line

import linepack as lp
from linepack._routing.commitment import cheapest_runs

HOUR, MW = 3600.0, 1e6
RULES = {"power_min_w": 0.8 * MW, "run_time_min_s": 4 * HOUR, "rest_time_min_s": 2 * HOUR}
# The town needs compression only by day.
BY_DAY = lp.Profile(np.array([0, 7, 9, 17, 19, 24]) * HOUR, [25, 25, 60, 60, 25, 25])


def keeps_times(runs, least_run, least_rest):
    turn = next((n for n in range(len(runs)) if runs[n] != runs[n - 1]), None)
    spells = itertools.groupby(runs[turn:] + runs[:turn]) if turn is not None else ()
    return all(len(list(each)) >= (least_run if on else least_rest) for on, each in spells)


@pytest.mark.parametrize("seed", range(5))
def test_the_timetable_is_the_cheapest_of_all_that_keep_the_times(seed):
    costs, (station,) = np.random.default_rng(seed).normal(size=10), line(**RULES).compressors

    def cost(runs):
        return costs @ runs + 0.3 * sum(runs[n] > runs[n - 1] for n in range(10))

    allowed = [each for each in itertools.product((0, 1), repeat=10) if keeps_times(each, 4, 2)]
    found = tuple(cheapest_runs(station, np.arange(11) * HOUR, costs, 0.3, None).astype(int))
    assert found in allowed and cost(found) == pytest.approx(min(map(cost, allowed)))


@pytest.fixture(scope="module")
def switched():
    case = line(BY_DAY, mode="free", **RULES)
    return case, lp.optimize(case, smoothing=0)


def test_a_free_station_rests_by_night_and_keeps_its_load_by_day(switched):
    case, plan = switched
    assert plan.status == "verified" and plan.summary["running"]["starts"] == 1
    assert list(plan.modes["mode"]) == ["stopped", "active", "stopped"]
    _, start, stop = plan.modes.time_s
    loaded = plan.schedule.time_s.between(start + 900, stop - 900)
    assert plan.schedule.power_w[loaded].min() > 0.799 * MW
    assert plan.schedule.power_w[~plan.schedule.time_s.between(start, stop)].max() == 0
    assert lp.optimize(line(BY_DAY), smoothing=0).energy_mwh < plan.energy_mwh < 0.8 * 0.8 * 24
    assert not lp.simulate(case, schedule=plan, periodic=True).summary["violations"]


@pytest.mark.parametrize("fields", [{"mode": "active"}, {"start_energy_j": 50 * 3.6e9}])
def test_it_runs_all_day_if_it_is_not_free_or_a_start_costs_too_much(switched, fields):
    plan = lp.optimize(changed(switched[0], "compressors", "station", **fields), smoothing=0)
    assert plan.status == "verified" and plan.schedule.power_w.min() > 0.799 * MW


@pytest.mark.parametrize(
    ("field", "value"),
    [("power_min_w", 1.5 * MW), ("run_time_min_s", 20 * HOUR), ("rest_time_min_s", 20 * HOUR)],
)
def test_a_simulation_reports_each_rule_that_a_schedule_breaks(switched, field, value):
    case, plan = switched
    stricter = changed(case, "compressors", "station", **{field: value})
    violations = lp.simulate(stricter, schedule=plan, periodic=True).summary["violations"]
    assert [each["limit"] for each in violations] == [field[:-2]]


def test_a_start_state_knows_how_long_a_station_has_run(switched, tmp_path):
    _, plan = switched
    state = lp.state_at(plan, plan.modes.time_s[1] + HOUR)
    assert state.compressor_spells_s == pytest.approx({"station": HOUR})
    quiet = replace(line(25.0, mode="free", **RULES), horizon_s=DAY / 2)
    after = lp.optimize(quiet, start=state, smoothing=0, end_gas=0.5)
    assert after.status == "verified"
    assert after.modes[["time_s", "mode"]].values.tolist() == [[0, "active"], [3 * HOUR, "stopped"]]
    after.save(tmp_path / "plan")
    assert lp.load(tmp_path / "plan").state.compressor_spells_s == {"station": -9 * HOUR}

    trip = lp.Profile([0, HOUR, 1.5 * HOUR, DAY], [1, 0, 1, 1])
    tripped = changed(quiet, "compressors", "station", in_service=trip)
    assert lp.optimize(tripped, start=state, smoothing=0, end_gas=0.5).status == "verified"


@pytest.mark.parametrize("hours", [8, 18])
def test_a_periodic_day_may_start_or_stop_a_station_at_midnight(switched, hours):
    """The day is shifted so that the start, or the stop, falls on its end."""
    times = np.arange(25) * HOUR
    demand = np.interp((times + hours * HOUR) % DAY, BY_DAY.times_s, BY_DAY.values)
    plan = lp.optimize(line(lp.Profile(times, demand), mode="free", **RULES), smoothing=0)
    assert plan.status == "verified" and len(plan.modes) == 2
    assert plan.energy_mwh == pytest.approx(switched[1].energy_mwh, rel=0.01)


def spells_h(plan):
    """How long each mode lasts, but for the first and the last."""
    hours = np.diff(plan.modes.time_s)[1:] / HOUR
    return list(zip(plan.modes["mode"][1:-1], hours, strict=True))


@pytest.mark.parametrize("mode", ["free", "active"])
def test_a_short_outage_is_followed_by_a_full_rest(mode):
    trip = lp.Profile(np.array([0, 12, 12.5, 24]) * HOUR, [1, 0, 1, 1])
    plan = lp.optimize(line(50.0, in_service=trip, mode=mode, **RULES), smoothing=0)
    assert plan.status == "verified" and spells_h(plan)[0] == ("stopped", 2)


def test_rolling_plans_start_and_stop_a_station_of_a_routed_network_within_its_rules(switched):
    case, periodic = switched
    ends = case.compressors[0].from_junction, case.compressors[0].to_junction
    case = replace(case, valves=[lp.Valve("around", *ends, mode="free")])
    run = lp.roll(case, every_s=12 * HOUR, smoothing=0)
    assert run.status == "verified", run.message
    assert list(run.modes["mode"][run.modes.kind == "compressor"]) == list(periodic.modes["mode"])
    assert run.energy_mwh == pytest.approx(periodic.energy_mwh, rel=0.1)


def test_the_next_rolling_plan_keeps_a_stop_for_which_load_has_been_shed(switched):
    """Just as the station stops, starts become so dear that running on would be cheaper."""
    case, periodic = switched
    stop_s = periodic.modes.time_s[2]
    dear = changed(case, "compressors", "station", start_energy_j=50 * 3.6e9)
    run = lp.roll(case, forecast=lambda now: dear if now else case, every_s=stop_s, smoothing=0)
    assert run.status == "verified", run.message
    assert run.modes.values.tolist()[:3] == periodic.modes.values.tolist()
