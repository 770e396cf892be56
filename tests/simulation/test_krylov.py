import numpy as np
import pytest

from linepack._simulation.krylov import gmres


@pytest.mark.parametrize("size", [1, 5, 30])
def test_it_agrees_with_a_direct_solve(size):
    rng = np.random.default_rng(size)
    matrix, target = np.eye(size) + rng.normal(size=(size, size)) / size, rng.normal(size=size)
    found = gmres(lambda x: matrix @ x, target, 1e-12, 40)
    assert found == pytest.approx(np.linalg.solve(matrix, target))


def test_one_product_gives_the_best_multiple_of_the_target():
    slopes, target = np.array([1.0, 3.0]), np.ones(2)
    assert gmres(lambda x: slopes * x, target, 0, 1) == pytest.approx(0.4 * target)


def test_no_target_needs_no_change():
    assert not gmres(lambda x: x, np.zeros(3), 0.01, 5).any()
