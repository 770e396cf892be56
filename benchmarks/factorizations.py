"""Our two sparse factorizations against SciPy's SuperLU, each on the matrices that it meets.

python benchmarks/factorizations.py
"""

import os
import timeit

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import NAMES, benchmark, machine
from scipy import sparse
from scipy.sparse.linalg import splu

from linepack._elements.system import System
from linepack._jit import kernel
from linepack._network.mesh import Mesh, cells_of_length
from linepack._network.objective import LEAST_ENERGY
from linepack._program.day_program import DayProgram, Weights
from linepack._program.problem import Problem
from linepack._simulation import sparse as nodal
from linepack._solver.kkt import NewtonSystem


def seconds(function):
    return min(timeit.repeat(function, number=1, repeat=7))


def superlu(matrix):
    """Its best setting here, with the search for an order left out of the time."""
    options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    order = np.argsort(splu(matrix.tocsc(), "MMD_AT_PLUS_A", **options).perm_c)
    ordered = matrix.tocsr()[order][:, order].tocsc()
    return seconds(lambda: splu(ordered, "NATURAL", **options))


def newton_system(system):
    mesh = Mesh(system.network, cells_of_length(system.network, 40e3))
    day = DayProgram(mesh, Problem(system, LEAST_ENERGY, system.limits), 24)
    functions = day.posed(Weights(1.0, 1.0), day.bounds()).functions
    shape, point = functions.structure, functions.at(day.flat_start() + 0.01)
    n, m = shape.variable_count, shape.constraint_count
    hessian, jacobian = (
        point.hessian(np.zeros(m), 1.0, convexified=True),
        point.first_derivatives()[1],
    )
    ours = NewtonSystem(shape)
    ours.set_derivatives(hessian, jacobian)
    half = sparse.coo_array((hessian, (shape.hessian_rows, shape.hessian_columns)), shape=(n, n))
    rows = sparse.coo_array((jacobian, (shape.jacobian_rows, shape.jacobian_columns)), shape=(m, n))
    corner = half + half.T + sparse.eye_array(n)
    whole = sparse.block_array([[corner, rows.T], [rows, -1e-10 * sparse.eye_array(m)]])
    return seconds(lambda: ours.factorize(np.ones(n), 1e-10)), superlu(whole)


@kernel
def factorize_100_times(pattern, capacities, from_gains, to_gains, factors):
    for _ in range(100):
        nodal.factorize(pattern, capacities, from_gains, to_gains, factors)


def nodal_matrix(system):
    mesh = Mesh(system.network, cells_of_length(system.network, 10e3))
    pattern, count, gains = nodal.analyse(mesh), mesh.node_count, np.ones(len(mesh.edge_from))
    given = pattern, np.full(count, 10.0), gains, -gains, np.empty(nodal.entry_count(pattern))
    ours = seconds(lambda: factorize_100_times(*given)) / 100
    ends = mesh.edge_from, mesh.edge_to
    half = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(count, count))
    return ours, superlu(10 * sparse.eye_array(count) - half - half.T)


if __name__ == "__main__":
    print(machine())
    for name in NAMES:
        for matrix in (newton_system, nodal_matrix):
            ours, theirs = matrix(System(benchmark(name)))
            print(
                f"{name}, {matrix.__name__}: {1e3 * ours:.3f} ms, SuperLU {theirs / ours:.1f} times"
            )
