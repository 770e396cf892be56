"""Held set points, and a band on the forecast."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from instruments import LINES
from networks import BAR, DAY, changed, every_element, line, scaled_demand

import linepack
from linepack import InputError, Profile
from linepack._elements.system import System
from linepack._network.orders import Orders
from linepack._operating.order_count import OrderCount
from linepack._planning.change_times import best_times
from linepack._units.units import find_unit

HOUR, PSI, ATMOSPHERE = 3600.0, 6894.757293168, 101325.0
PIPE_24 = linepack.example("pipe-24")


def set_points(plan):
    for table in (plan.schedule, plan.control_valve_schedule):
        for name, rows in table.groupby(table.columns[1]):
            yield name, rows.time_s.to_numpy(), rows.discharge_pressure_pa.to_numpy()


def ramps(times, values):
    """When each straight piece that is not level begins, and the value at which it ends."""
    rates = np.diff(values) / np.diff(times)
    corners = np.flatnonzero(np.abs(np.diff(rates, prepend=np.inf, append=np.inf)) > 1e-3)
    return [(times[a], values[b]) for a, b in itertools.pairwise(corners) if values[a] != values[b]]


def most_changes(times, values):
    return np.bincount([int(start // DAY) for start, _ in ramps(times, values)]).max(initial=0)


def assert_held(plan, most, step, zero=0.0):
    for name, times, values in set_points(plan):
        digits = (np.array([values[0], *(end for _, end in ramps(times, values))]) - zero) / step
        assert np.abs(digits - digits.round()).max() * step < 0.1, name
        assert most_changes(times, values) <= most, name


def pressure_violations(run):
    assert run.status == "simulated"
    return [each for each in run.summary["violations"] if each["unit"] == "Pa"]


@pytest.mark.parametrize(
    ("units", "step", "zero"), [("bar", 0.1 * BAR, 0.0), ("psig", PSI, ATMOSPHERE)]
)
def test_what_is_verified_is_the_orders_as_typed(units, step, zero):
    plan = linepack.optimize(PIPE_24, changes=3, units=units)
    assert plan.status == "verified" and plan.summary["options"]["changes"] == 3
    assert_held(plan, 3, step, zero)
    typed = {
        name: Profile(times, zero + step * np.round((values - zero) / step))
        for name, times, values in set_points(plan)
    }
    run = linepack.simulate(PIPE_24, schedule=typed, control="discharge", periodic=True)
    assert not run.summary["violations"]
    assert run.energy_mwh == pytest.approx(plan.energy_mwh, rel=1e-3)
    free = linepack.optimize(PIPE_24, control="discharge", smoothing=0)
    extra_mwh = plan.summary["orders"]["extra_cost"] / 3.6e9
    assert 0 < extra_mwh == pytest.approx(plan.energy_mwh - free.energy_mwh)


def test_set_points_are_round_in_the_unit_that_the_case_was_typed_in():
    case = line()
    limits = {"pressure_min_pa": ATMOSPHERE + 575 * PSI, "pressure_max_pa": ATMOSPHERE + 990 * PSI}
    plan = linepack.optimize(
        replace(case, junctions=[replace(each, **limits) for each in case.junctions]), changes=2
    )
    assert plan.status == "verified" and plan.summary["orders"]["unit"] == "psig"
    assert_held(plan, 2, PSI, ATMOSPHERE)


def test_no_change_is_one_level_and_costs_more_than_a_few():
    none, few = (linepack.optimize(line(), changes=n) for n in (0, 4))
    assert none.status == few.status == "verified" and few.energy_mwh < none.energy_mwh
    assert_held(none, 0, 0.1 * BAR)


def test_regulators_are_held_too():
    plan = linepack.optimize(every_element(inertia=False), changes=4, units="bar")
    assert plan.status == "verified" and len(plan.control_valve_schedule)
    assert_held(plan, 4, 0.1 * BAR)


def test_each_day_from_a_start_has_its_own_changes():
    plan = linepack.optimize(linepack.window(line(), 0, 2 * DAY), start="steady", changes=2)
    assert plan.status == "verified"
    assert_held(plan, 2, 0.1 * BAR)
    assert np.count_nonzero(np.diff(next(set_points(plan))[2])) > 2


def high_by_night():
    """The discharge must be high by night and low by day, so one level cannot do."""
    times = np.array([0, 4, 10, 16, 18, 24]) * HOUR
    low, high = (BAR * np.array([a, a, b, b, a, a]) for a, b in ((62, 40), (70, 61)))
    return line(discharge_min_pa=Profile(times, low), discharge_max_pa=Profile(times, high))


def test_too_few_changes_are_not_called_verified():
    plan = linepack.optimize(high_by_night(), changes=0)
    assert plan.status == "unverified" and "more than 0 changes in a day" in plan.message
    assert plan.summary["orders"]["changes"] == 2 and not plan.summary["violations"]
    assert linepack.optimize(high_by_night(), changes=2).status == "verified"


def test_a_run_that_made_too_many_changes_is_not_called_verified():
    run = linepack.roll(high_by_night(), every_s=6 * HOUR, changes=1)
    made = most_changes(*next(set_points(run))[1:])
    assert made > 1 and not run.summary["violations"]
    assert run.status == "unverified" and f"'station' has {made}." in run.message


@pytest.mark.parametrize("options", [{"changes": 0}, {"uncertainty": 0.9}])
def test_no_page_says_both_that_a_plan_is_not_verified_and_that_every_limit_holds(options):
    page = linepack.optimize(high_by_night(), **options).report().lower()
    assert "not verified" in page and "every limit holds" not in page and "do not use" not in page


@pytest.mark.parametrize(
    ("last_bar", "replanned_h", "is_round"), [(60, 3, True), (60, 4, False), (61.25, 3, False)]
)
def test_only_a_ramp_that_a_new_plan_overtakes_may_end_between_round_values(
    last_bar, replanned_h, is_round
):
    system = System(PIPE_24, periodic=False, for_planning=False)
    course = Profile(
        np.array([0, 2, 3, 4, 24]) * HOUR, np.array([62, 62, 61.25, *[last_bar] * 2]) * BAR
    )
    courses = {each.name: course for each in PIPE_24.compressors}
    orders, controls = Orders(4, find_unit("bar", "pressure")), dict.fromkeys(courses, "discharge")
    count = OrderCount(orders, system, courses, controls, [0.0, replanned_h * HOUR])
    assert any("round" in fault for fault in count.faults()) != is_round


def test_a_station_at_its_power_limit_gets_slow_ramps():
    us = linepack.read(LINES / "us.xlsx")
    plan = linepack.optimize(us, start=LINES / "us-exact.csv", changes=4)
    assert plan.status == "verified" and plan.summary["orders"]["longest_ramp_s"] > HOUR
    assert_held(plan, 4, PSI, ATMOSPHERE)


def test_a_set_point_may_be_held_through_an_outage():
    outage = Profile(np.array([0, 3, 5, 24]) * HOUR, [1, 0, 1, 1])
    plan = linepack.optimize(line(in_service=outage), changes=0)
    assert plan.status == "verified"
    assert_held(plan, 0, 0.1 * BAR)


def test_a_plan_knows_of_a_trip_once_it_has_happened():
    """It would else order a restart at full pressure, far past the station's power."""
    usual = changed(line(35.0, power_max_w=4e6), "junctions", "town", pressure_min_pa=30 * BAR)
    trip = Profile(np.array([0, 5.9, 7, 24]) * HOUR, [1, 0, 1, 1])
    tripped = changed(usual, "compressors", "station", in_service=trip)
    options = {"every_s": 3 * HOUR, "changes": 4, "tighten_pa": 3 * BAR, "noise_pa": 0.1 * BAR}
    run = linepack.roll(linepack.window(tripped, 0, 12 * HOUR), forecast=usual, **options)
    assert run.status == "verified"
    assert_held(run, 4, 0.1 * BAR)


def test_the_plans_of_a_run_share_the_changes_of_a_day():
    case = linepack.window(line(), 0, 30 * HOUR)
    run = linepack.roll(
        case, forecast=scaled_demand(line(), 0.99), every_s=3 * HOUR, changes=3, uncertainty=0.02
    )
    assert run.status == "verified" and run.summary["options"]["changes"] == 3
    assert_held(run, 3, 0.1 * BAR)


@pytest.mark.parametrize("first", [None, 0.5])
def test_the_times_of_change_are_the_best_of_all(first):
    days, course = np.repeat([0, 1], 3), np.random.default_rng(1).random(6)

    def is_allowed(is_change):
        return (np.bincount(days, is_change) <= [1, 2]).all()

    def miss(is_change):
        spells = np.cumsum(is_change)
        spells = spells % max(spells[-1], 1) if first is None else spells
        return sum(
            min(((course[spells == n] - v) ** 2).sum() for v in levels)
            for n in set(spells)
            for levels in [course if first is None else [first, *course] if n else [first]]
        )

    found = best_times((course, course), days, np.array([1, 2]), first, np.full(6, 1e-9))
    every = filter(is_allowed, itertools.product([0, 1], repeat=6))
    assert is_allowed(found) and miss(found) == pytest.approx(min(map(miss, every)))


def with_errors(case, errors):
    """`errors` gives each delivery its shares off the forecast, at each half hour."""
    times = np.linspace(0, DAY, 49)

    def off(each):
        flow, shares = each.withdrawal_kg_s, errors(each.name) * np.ones(48)
        at = np.union1d(flow.times_s, times)
        factors = 1 + np.interp(at, times, np.append(shares, shares[0]))
        flows = factors * np.interp(at, flow.times_s, flow.values)
        return replace(each, withdrawal_kg_s=Profile(at, flows))

    return replace(case, deliveries=list(map(off, case.deliveries)))


@pytest.mark.parametrize("changes", [None, 4])
def test_no_day_within_the_band_crosses_a_pressure_limit(changes):
    plan = linepack.optimize(PIPE_24, uncertainty=0.03, smoothing=0, changes=changes)
    assert plan.status == "verified" and (changes or plan.energy_mwh <= 189)
    rng = np.random.default_rng(0)

    def crossed(errors):
        day = with_errors(PIPE_24, errors)
        return pressure_violations(linepack.simulate(day, schedule=plan, periodic=True))

    assert not crossed(lambda _: 0.03) and not crossed(lambda _: -0.03)
    assert not any(crossed(lambda _: rng.choice([-0.03, 0.03], 48)) for _ in range(3))
    assert crossed(lambda _: 0.035)  # No more margin is kept than is needed.


def test_a_band_for_one_delivery_is_for_that_one_alone():
    name = PIPE_24.deliveries[-1].name
    one, every = (linepack.optimize(PIPE_24, uncertainty=u) for u in ({name: 0.03}, 0.03))
    assert one.status == "verified" and one.energy_mwh < every.energy_mwh
    day = with_errors(PIPE_24, lambda each: 0.03 * (each == name))
    assert not pressure_violations(linepack.simulate(day, schedule=one, periodic=True))


def test_a_band_that_cannot_be_kept_is_not_called_verified():
    plan = linepack.optimize(line(), uncertainty=0.9)
    assert plan.status == "unverified" and "whole band" in plan.message
    assert plan.summary["band"]["share_kept"] < 1 and not plan.summary["violations"]


def test_other_limits_that_the_band_would_cross_are_told():
    peak_w = linepack.optimize(line(), uncertainty=0.05).schedule.power_w.max()
    case = changed(line(), "compressors", line().compressors[0].name, power_max_w=peak_w)
    plan = linepack.optimize(case, uncertainty=0.05)
    assert plan.status == "verified"
    assert any("most demand" in each and "power_max" in each for each in plan.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"changes": 1.5}, "whole number"),
        ({"changes": -1}, "whole number"),
        ({"uncertainty": 3}, "from 0 to 1"),
        ({"uncertainty": {"nobody": 0.1}}, "no delivery"),
        ({"changes": 4, "method": "paper"}, "default method"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        linepack.optimize(line(), **options)


def test_the_command_gives_orders_for_a_band(run, tmp_path):
    linepack.write(line(), tmp_path / "line")
    name = line().deliveries[0].name
    flags = "--changes", "2", "--uncertainty", "1%", "--uncertainty", f"{name}=2%"
    status, out, err = run("optimize", "line", *flags, "--units", "psia", "--out", "plan")
    assert status == 0 and "more than the free plan" in out and "up to 2%" in out, err
    assert_held(linepack.load(tmp_path / "plan"), 2, PSI)
