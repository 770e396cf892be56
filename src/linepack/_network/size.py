"""Grids too large to hold, refused before any memory is taken for them."""

from __future__ import annotations

from linepack._errors import InputError
from linepack._model.case import Case

# Each is some gigabytes, and far beyond the largest public network.
MAX_GRID_POINTS = 10_000_000
MAX_SAMPLED_VALUES = 100_000_000


def require_grid_within_limit(case: Case, cell_length_m: float = 60e3, steps: int = 24) -> None:
    """The defaults are those of the coarsest grid of a usual plan."""
    length_m = sum(pipe.length_m for pipe in case.pipes)
    cells = length_m / cell_length_m + len(case.junctions)
    if cells * steps > MAX_GRID_POINTS:
        raise InputError(
            f"{length_m / 1e3:,.6g} km of pipe at {steps:,} steps are past the limit of "
            f"{MAX_GRID_POINTS:,} grid points. Check the unit of length, or take fewer steps."
        )


def require_series_within_limit(case: Case, times: int) -> None:
    if times * len(case.junctions) > MAX_SAMPLED_VALUES:
        raise InputError(
            f"Series at {times:,} different times, for {len(case.junctions):,} junctions, are past "
            f"the limit of {MAX_SAMPLED_VALUES:,} values. Give the series at fewer times."
        )
