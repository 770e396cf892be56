import numpy as np
import pytest

from linepack._solver.loops import dot, largest, picked_products, summed_products


def test_each_agrees_with_numpy():
    rng = np.random.default_rng(0)
    weights, values = rng.normal(size=(2, 37))
    picks, places = rng.integers(37, size=37), rng.integers(5, size=37)
    products = weights * values[picks]
    assert picked_products(weights, values, picks) == pytest.approx(products)
    sums = summed_products(weights, values, picks, places, 6)
    assert sums == pytest.approx(np.bincount(places, products, 6))
    assert dot(weights, values) == pytest.approx(weights @ values)
    assert largest(values) == np.abs(values).max()


@pytest.mark.parametrize("place", [0, 20, 36])
def test_a_nan_is_never_taken_for_a_small_error(place):
    values = np.zeros(37)
    values[place] = np.nan
    assert np.isnan(largest(values))
