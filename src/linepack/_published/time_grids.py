"""The paper's two discretizations of time, each on M + 1 points from 0 to T."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from linepack._arrays import Floats


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Points as fractions of the horizon, and linear maps on a quantity's values there.

    The scheme is M equations between a pressure p and its rate:  changes @ p = rates @ dp/dt.
    A mean over the horizon is  weights @ f,  and the roughness C₂ of R is  |roughness @ R|².
    `curve` gives the values between the points, where they are not straight lines.
    """

    fractions: Floats
    changes: sparse.csr_array
    rates: sparse.csr_array
    weights: Floats
    roughness: sparse.csr_array
    curve: Callable[[Floats, Floats], Floats] | None = None


def trapezoid(steps: int) -> TimeGrid:
    """pᵐ⁺¹ − pᵐ = Δt (ptᵐ⁺¹ + ptᵐ)/2.

    The paper's mean counts 0 and T in full, though they are one instant. Stations then stop at
    midnight to dodge the double charge, so here each counts half.
    """
    earlier, later = (sparse.eye_array(steps, steps + 1, k=k, format="csr") for k in (0, 1))
    weights = np.full(steps + 1, 1 / steps)
    weights[[0, -1]] /= 2
    return TimeGrid(
        fractions=np.linspace(0, 1, steps + 1),
        changes=later - earlier,
        rates=(later + earlier) * (0.5 / steps),
        weights=weights,
        roughness=(later - earlier) * steps**-0.5,
    )


def lobatto(steps: int) -> TimeGrid:
    """pt is the slope of the polynomial through p at the Legendre-Gauss-Lobatto points.

    The two ends are one instant of a periodic day, and share one equation: the mean of their two.
    One each would leave more equations than pressures, for the ratios to satisfy.
    """
    fractions, weights, slopes = lobatto_rule(steps)
    joined = np.eye(steps, steps + 1)
    joined[0, [0, -1]] = 0.5
    # Each row spans one mean step, as the trapezoid's do, so that both programs are scaled alike.
    return TimeGrid(
        fractions=fractions,
        changes=sparse.csr_array(joined @ slopes / steps),
        rates=sparse.csr_array(joined / steps),
        weights=weights,
        roughness=sparse.csr_array(np.sqrt(weights)[:, None] * slopes / steps),
        curve=lambda values, wanted: _polynomial(fractions, values, wanted),
    )


def lobatto_rule(degree: int) -> tuple[Floats, Floats, Floats]:
    """The points on [0, 1], their quadrature weights, and the differentiation matrix."""
    inner = special.roots_jacobi(degree - 1, 1, 1)[0]
    nodes = np.concatenate(([-1.0], inner, [1.0]))
    legendre = special.eval_legendre(degree, nodes)
    gaps = nodes[:, None] - nodes + np.eye(degree + 1)
    slopes = 2 * legendre[:, None] / (legendre * gaps)
    # A constant has no slope: this diagonal rounds better than its closed form.
    np.fill_diagonal(slopes, 0)
    np.fill_diagonal(slopes, -slopes.sum(axis=1))
    return (nodes + 1) / 2, 1 / (degree * (degree + 1) * legendre**2), slopes


def _polynomial(fractions: Floats, values: Floats, wanted: Floats) -> Floats:
    legendre, degree = np.polynomial.legendre, len(fractions) - 1
    coefficients = np.linalg.solve(legendre.legvander(2 * fractions - 1, degree), values)
    return np.asarray(legendre.legvander(2 * wanted - 1, degree) @ coefficients)


TIME_GRIDS = {"paper": trapezoid, "pseudospectral": lobatto}
