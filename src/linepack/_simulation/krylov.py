"""GMRES. SciPy has one, but importing it takes an eighth of a small run of the command."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from linepack._arrays import Floats


def gmres(apply: Callable[[Floats], Floats], target: Floats, share: float, most: int) -> Floats:
    """The x at which apply(x) misses the target by this share, or the best of `most` products."""
    size = float(np.linalg.norm(target))
    if not 0 < size < np.inf:
        return np.zeros_like(target)
    basis, hessenberg = [target / size], np.zeros((most + 1, most))
    for count in range(1, most + 1):
        vector, column = apply(basis[-1]), hessenberg[:, count - 1]
        for row, earlier in enumerate(basis):
            column[row] = earlier @ vector
            vector = vector - column[row] * earlier
        column[count] = np.linalg.norm(vector)
        if not np.isfinite(column).all():
            return np.zeros_like(target)
        known, wanted = hessenberg[: count + 1, :count], size * np.eye(count + 1)[0]
        weights = np.linalg.lstsq(known, wanted)[0]
        if np.linalg.norm(known @ weights - wanted) <= share * size or column[count] < 1e-14:
            break
        basis.append(vector / column[count])
    return np.asarray(weights @ np.array(basis[:count]))
