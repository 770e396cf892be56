import numpy as np
import pytest

from linepack._solver.barrier import FiniteBounds, moved_multipliers

# Three lower bounds, and then an upper one.
BOUNDS = FiniteBounds(np.array([0.0, 0.0, 0.0, -np.inf]), np.array([np.inf, np.inf, 5.0, np.inf]))
X, ONES = np.array([1.0, 2.0, 4.0, 7.0]), np.ones(4)


def test_steps_solve_the_linearized_products():
    gaps, dx, multipliers = BOUNDS.gaps(X), np.array([5.0, -8.0, 0.5, -99.0]), np.arange(1.0, 5.0)
    steps = BOUNDS.steps(gaps, multipliers, 0.1 / gaps, dx)
    assert steps.gaps == pytest.approx(BOUNDS.gaps(X + dx) - gaps)
    products = gaps * multipliers + steps.gaps * multipliers + gaps * steps.multipliers
    assert products == pytest.approx(0.1)
    assert 0.9 / 4 < steps.gap_reach < 1 / 4


def test_only_what_would_cross_its_bound_stops_short():
    x = X + np.array([5.0, -8.0, 3.0, -99.0])
    gaps = BOUNDS.kept_inside(x, BOUNDS.gaps(X))
    assert x[[0, 3]].tolist() == [6.0, -92.0]
    assert 0 < x[1] < 0.2 and 4.9 < x[2] < 5
    assert gaps == pytest.approx(BOUNDS.gaps(x))


def test_multipliers_stay_positive_and_the_others_take_the_whole_step():
    steps = BOUNDS.steps(ONES, ONES, ONES, np.array([9.0, -0.5, 0.0, 0.0]))
    moved = moved_multipliers(ONES, steps, 1.0, ONES, 1e-6)
    assert 0 < moved[0] < 0.1
    assert moved[1:] == pytest.approx([1.5, 1.0, 1.0])
