from dataclasses import replace

import pytest

import linepack as lp
from linepack._model.case import require_periodic
from linepack._model.market import unused_prices
from linepack._published.scope import require_base_model


def with_bid(**fields):
    case = lp.example("one-pipe")
    return replace(case, deliveries=[replace(case.deliveries[0], **fields)])


def test_prices_that_a_plan_leaves_aside_are_warned_of():
    assert unused_prices(with_bid(), in_money=False) == []
    case = with_bid(bid_price_per_kg=lp.Profile([0, 86400], [1, 2]))
    (warning,) = unused_prices(case, in_money=False)
    assert "delivery 'town'" in warning
    assert "economic_weight" in warning
    assert unused_prices(case, in_money=True) == []
    assert "no price" in unused_prices(with_bid(withdrawal_min_kg_s=0), in_money=True)[0]
    require_periodic(case)
    require_base_model(replace(case, economic_weight=0.5), "paper")


def test_limits_and_weight_are_checked():
    assert with_bid(withdrawal_min_kg_s=0).deliveries[0].withdrawal_max_kg_s is None
    with pytest.raises(lp.InputError, match="is above withdrawal_max"):
        with_bid(withdrawal_min_kg_s=2, withdrawal_max_kg_s=1)
    with pytest.raises(lp.InputError, match="from 0 to 1"):
        replace(with_bid(), economic_weight=1.5)
