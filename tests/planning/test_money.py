"""Prices in, and prices out."""

from dataclasses import replace

import numpy as np
import pytest
from comparisons import MARKETS, mean_supply
from networks import BAR, DAY, changed, line, series

import linepack
from linepack import Delivery, Profile

HOUR, MWH = 3600.0, 3.6e9


def least(case, **options):
    plan = linepack.optimize(case, smoothing=0, **options)
    assert plan.status == "verified"
    return plan


def cost(plan):
    return plan.summary["money"]["total"] if "money" in plan.summary else plan.energy_mwh * MWH


def tariff(night, day):
    return Profile(
        np.array([0, 7, 8, 20, 21, 24]) * HOUR,
        np.array([night, night, day, day, night, night]) / MWH,
    )


def test_compression_moves_to_the_cheap_hours():
    prices = tariff(20, 200)
    case = changed(line(75.0), "pipes", "main", length_m=300e3, diameter_m=0.8)
    priced = changed(case, "compressors", "station", electricity_price_per_j=prices)
    plans = least(case), least(priced)
    times, bills = np.linspace(0, DAY, 8641), []
    for plan in plans:
        flows = series(plan.junctions, "well", "injection_kg_s", times)
        ratios = series(plan.schedule, "station", "ratio", times)
        powers = 370**2 * flows * 3.5 * (ratios ** (2 / 7) - 1)
        bills.append(np.trapezoid(powers * np.interp(times, prices.times_s, prices.values), times))
    assert bills[1] < 0.95 * bills[0]
    assert plans[1].energy_mwh > plans[0].energy_mwh


@pytest.mark.parametrize(("bid", "taken"), [(0.1, 0.0), (0.3, 10.0)])
def test_a_bid_is_served_only_above_the_cost_of_the_gas(bid, taken):
    case = changed(
        line(40.0, electricity_price_per_j=80 / MWH), "sources", "well", offer_price_per_kg=0.2
    )
    limits = {"withdrawal_min_kg_s": 0.0, "withdrawal_max_kg_s": 10.0}
    works = Delivery("works", "town", withdrawal_kg_s=5.0, bid_price_per_kg=bid, **limits)
    plan = least(replace(case, deliveries=[*case.deliveries, works]))
    assert series(plan.junctions, "town", "injection_kg_s") == pytest.approx(-40 - taken)
    assert plan.case.deliveries[-1].withdrawal_kg_s.values == pytest.approx([taken] * 25)
    money = plan.summary["money"]
    assert money["compression"] == pytest.approx(80 * plan.energy_mwh)
    assert money["sources"] == pytest.approx(0.2 * (40 + taken) * DAY, rel=1e-4)
    assert money["trades"] == pytest.approx(-bid * taken * DAY, abs=1)


def test_where_the_pipe_is_full_the_price_is_the_marginal_bid():
    case = changed(
        line(40.0, electricity_price_per_j=80 / MWH), "sources", "well", offer_price_per_kg=0.2
    )
    works = Delivery(
        "works", "town", withdrawal_kg_s=0.0, withdrawal_max_kg_s=80.0, bid_price_per_kg=0.3
    )
    plan = least(replace(case, deliveries=[*case.deliveries, works]))
    assert series(plan.prices, "town", "price_per_kg") == pytest.approx(0.3, rel=0.002)
    assert series(plan.prices, "well", "price_per_kg") == pytest.approx(0.2, rel=0.002)


PRICED = changed(
    line(electricity_price_per_j=tariff(40, 90)), "sources", "well", offer_price_per_kg=0.002
)


@pytest.mark.parametrize(
    ("case", "junction", "hour", "start"),
    [
        (line(), "town", 16, None),
        (line(), "town", 15, "steady"),
        (PRICED, "town", 12, None),
        (linepack.example("pipe-24"), "12", 18, None),
        (linepack.example("pipe-24"), "24", 6, None),
    ],
)
def test_prices_match_finite_differences(case, junction, hour, start):
    times, shape = np.array([0, hour - 4, hour, hour + 4, 24]) * HOUR, np.array([0, 0, 1, 0, 0])

    def drawing(flow):
        extra = Delivery("extra", junction, withdrawal_kg_s=Profile(times, flow * shape))
        return least(replace(case, deliveries=[*case.deliveries, extra]), start=start, steps=48)

    less, plan, more = map(drawing, (0.0, 1.0, 2.0))
    fine = np.linspace(0, DAY, 961)
    prices = series(plan.prices, junction, "price_per_kg", fine)
    predicted = np.trapezoid(prices * np.interp(fine, times, shape), fine)
    assert predicted == pytest.approx((cost(more) - cost(less)) / 2, rel=0.02)


def test_the_worth_of_a_limit_matches_finite_differences():
    def with_floor(bar):
        return least(changed(line(), "junctions", "town", pressure_min_pa=bar * BAR))

    lower, plan, higher = map(with_floor, (41, 42, 43))
    limit = plan.summary["binding_limits"][0]
    assert (limit["name"], limit["limit"], limit["per"]) == ("town", "pressure_min", "Pa")
    assert limit["worth"] == pytest.approx((cost(higher) - cost(lower)) / (2 * BAR), rel=0.02)


def test_case_6_of_gasmodels(data):
    plan = linepack.optimize(linepack.read(*(data / file for file in MARKETS["case-6"])))
    transfers = [each.withdrawal_kg_s for each in plan.case.deliveries if "transfer" in each.name]
    assert plan.status == "verified"
    assert mean_supply(plan) == pytest.approx(60.68, rel=0.005)
    assert [np.mean(each.values) for each in transfers] == pytest.approx(
        [10.88, 29.8, 20, 0, 0], abs=0.05
    )
    assert plan.energy_mwh < 1e-3


def test_model6t_1_of_grail(data):
    plan = linepack.optimize(linepack.read(*(data / file for file in MARKETS["model6t_1"])))
    assert plan.status == "verified"
    assert mean_supply(plan) == pytest.approx(97.0, rel=0.03)
    assert series(plan.schedule, "Comp1", "power_w").max() == pytest.approx(3e6, rel=0.01)
