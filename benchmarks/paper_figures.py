"""The paper's two figures of results. Where its grid was not solved, the nearest that was."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from paper_cells import Cell, Results
from paper_tables import REFERENCE, all_cells
from PIL import Image

_HOUR_S = 3600.0


def validation(results: Results, path: Path) -> None:
    """For three solutions: ratios, simulated pressures and fluxes, and the error of the grid."""
    wanted = REFERENCE, Cell("pipe-24", 25, 10), Cell("pipe-24", 300, 10, tightened=False)
    panels = (
        ("Ratio (grey: stage 1)", "schedule_times", "ratios"),
        ("Simulated pressure, psi", "times", "pressures_psi"),
        ("Simulated flux, kg/m²/s", "times", "fluxes"),
        ("Grid less simulation, psi", "grid_times", "grid_errors_psi"),
    )
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    grid = figure.subplots(len(wanted), len(panels), sharex=True, sharey="col")
    for row, cell in zip(grid, (_nearest(results, each) for each in wanted), strict=True):
        row[0].set_ylabel(_caption(cell, "\n"), fontsize=9)
        for axes, (_, times, values) in zip(row, panels, strict=True):
            _draw(axes, results, cell, times, values)
    for top, bottom, (title, _, _) in zip(grid[0], grid[-1], panels, strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("Hour")
    _save(figure, path)


def ratios(results: Results, path: Path) -> None:
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    wanted = Cell("gaslib-40", 20, 20), Cell("gaslib-135", 20, 10)
    for axes, each in zip(figure.subplots(1, 2), wanted, strict=True):
        cell = _nearest(results, each)
        _draw(axes, results, cell, "schedule_times", "ratios")
        axes.set_title(f"{cell.network}: {_caption(cell, ', ')}", fontsize=10)
        axes.set(xlabel="Hour", ylabel="Ratio (grey: stage 1)")
    _save(figure, path)


def _nearest(results: Results, wanted: Cell) -> Cell:
    """The same run at the nearest number of points that was solved; failing that, its stage 1."""
    for target in (wanted, wanted.first_stage):
        alike = [cell for cell in all_cells() if replace(cell, points=target.points) == target]
        if solved := [cell for cell in alike if results.simulated(cell)]:
            return min(solved, key=lambda cell: abs(cell.points - wanted.points))
    return wanted


def _caption(cell: Cell, separator: str) -> str:
    scheme = "trapezoid" if cell.method == "paper" else "LGL"
    stage = f"r = {cell.percent}%" if cell.percent else "stage 1"
    bounds = "tightened" if cell.tightened else "regular"
    return f"{scheme}, {cell.points} points{separator}{bounds}, {stage}"


def _draw(axes: Any, results: Results, cell: Cell, times: str, values: str) -> None:
    axes.set(xlim=(0, 24), xticks=range(0, 25, 6))
    if result := results.simulated(cell):
        # Stage 2 often ends at constant ratios, which show nothing without what they smooth.
        if values == "ratios" and cell.percent and (first := results.simulated(cell.first_stage)):
            hours = first.curves[times] / _HOUR_S
            axes.plot(hours, first.curves[values], color="0.75", linewidth=0.6)
        width = 1.4 if values == "ratios" else 0.9
        axes.plot(result.curves[times] / _HOUR_S, result.curves[values], linewidth=width)
        axes.grid(color="0.92")
    else:
        axes.text(0.5, 0.5, "not solved in this run", ha="center", transform=axes.transAxes)


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:
        few_colours = image.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    few_colours.save(path, optimize=True)
