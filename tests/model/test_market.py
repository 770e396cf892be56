from dataclasses import replace

import pytest

import linepack as lp
from linepack._model import unused_features
from linepack._model.case import require_periodic
from linepack._published.scope import require_base_model


def with_bid(**fields):
    case = lp.example("one-pipe")
    return replace(case, deliveries=[replace(case.deliveries[0], **fields)])


def test_offers_and_bids_are_warned_of_and_stand_in_no_way():
    assert unused_features(with_bid()) == []
    case = replace(with_bid(bid_price_per_kg=lp.Profile([0, 86400], [1, 2])), economic_weight=0.5)
    flows, weight = unused_features(case)
    assert "delivery 'town'" in flows
    assert "economic_weight" in weight
    require_periodic(case)
    require_base_model(case, "paper")


def test_limits_and_weight_are_checked():
    assert with_bid(withdrawal_min_kg_s=0).deliveries[0].withdrawal_max_kg_s is None
    with pytest.raises(lp.InputError, match="is above withdrawal_max"):
        with_bid(withdrawal_min_kg_s=2, withdrawal_max_kg_s=1)
    with pytest.raises(lp.InputError, match="from 0 to 1"):
        replace(with_bid(), economic_weight=1.5)
