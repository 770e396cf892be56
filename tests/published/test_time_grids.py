import numpy as np
import pytest

from linepack._published.time_grids import lobatto, lobatto_rule, trapezoid


def test_five_lobatto_points_have_their_closed_form():
    fractions, weights, _ = lobatto_rule(4)
    inner = np.sqrt(3 / 7)
    assert 2 * fractions - 1 == pytest.approx([-1, -inner, 0, inner, 1], abs=1e-14)
    assert 2 * weights == pytest.approx([1 / 10, 49 / 90, 32 / 45, 49 / 90, 1 / 10])


@pytest.mark.parametrize("degree", [4, 9, 24, 120])
def test_lobatto_is_exact_on_polynomials(degree):
    t, weights, slopes = lobatto_rule(degree)
    for power in range(2 * degree):
        assert weights @ t**power == pytest.approx(1 / (power + 1), rel=1e-11)
    for power in range(1, degree + 1):
        assert slopes @ t**power == pytest.approx(power * t ** (power - 1), abs=1e-8)
    between = np.linspace(0, 1, 101)
    assert lobatto(degree).curve(t**degree, between) == pytest.approx(between**degree, abs=1e-11)


def test_lobatto_quadrature_stops_being_exact_at_twice_the_degree():
    t, weights, _ = lobatto_rule(4)
    assert abs(weights @ t**8 - 1 / 9) > 1e-5


@pytest.mark.parametrize(("scheme", "power"), [(trapezoid, 2), (lobatto, 8)])
def test_each_scheme_holds_for_the_polynomials_of_its_order(scheme, power):
    grid = scheme(8)
    t = grid.fractions
    assert grid.changes @ t**power == pytest.approx(grid.rates @ (power * t ** (power - 1)))


@pytest.mark.parametrize("scheme", [trapezoid, lobatto])
def test_a_periodic_day_stores_no_gas(scheme):
    grid = scheme(9)
    pressures = np.random.default_rng(0).random(10)
    pressures[-1] = pressures[0]
    rates = np.linalg.lstsq(grid.rates.toarray(), grid.changes @ pressures)[0]
    assert grid.weights @ rates == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("scheme", [trapezoid, lobatto])
def test_roughness_of_a_ramp_is_its_squared_change_per_step(scheme):
    grid = scheme(10)
    assert ((grid.roughness @ (1 + 0.3 * grid.fractions)) ** 2).sum() == pytest.approx(0.03**2)
