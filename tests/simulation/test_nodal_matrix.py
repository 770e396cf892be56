"""The simulator's own factorization against a dense solve."""

import numpy as np
import pytest
from networks import every_element, random_network

from linepack._elements.system import System
from linepack._network.mesh import Mesh
from linepack._simulation import sparse


@pytest.mark.parametrize("case", [every_element(), *(random_network(seed) for seed in range(3))])
def test_the_solution_is_that_of_the_dense_matrix(case):
    rng, network = np.random.default_rng(0), System(case).network
    mesh = Mesh(network, rng.integers(1, 6, network.conduits.count))
    count, edges = mesh.node_count, np.arange(len(mesh.edge_from))
    capacities, right_side = rng.uniform(0.1, 1, count), rng.normal(size=count)
    from_gains, to_gains = rng.uniform(1, 50, (2, len(edges))) * [[1], [-1]]
    outflows, gains = np.zeros((count, len(edges))), np.zeros((len(edges), count))
    outflows[mesh.edge_from, edges], outflows[mesh.edge_to, edges] = 1, -1
    gains[edges, mesh.edge_from], gains[edges, mesh.edge_to] = from_gains, to_gains

    pattern, solution, inflows = sparse.analyse(mesh), right_side.copy(), np.zeros(count)
    factors = np.empty(sparse.entry_count(pattern))
    sparse.factorize(pattern, capacities, from_gains, to_gains, factors)
    sparse.solve(pattern, factors, solution)
    sparse.add_inflows(pattern.branches, from_gains, inflows)

    matrix = np.diag(capacities) + outflows @ gains
    assert solution == pytest.approx(np.linalg.solve(matrix, right_side), rel=1e-9)
    assert inflows == pytest.approx(-outflows @ from_gains)
