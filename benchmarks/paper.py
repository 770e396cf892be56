"""Regenerate the tables and figures of Mak et al. (ACC 2016) on the three benchmark cases.

Finished cells are kept in benchmarks/out/paper/cells, so a second run goes on where the first
stopped, and a higher cap runs the capped cells again. Delete that folder to start afresh.
"""

from __future__ import annotations

import os

# One thread, as in the paper. This must be set before a BLAS is loaded.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

import paper_figures
import paper_tables
from paper_cells import Cell, Results

HERE = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=_positive, default=90, help="processor seconds a cell (90)")
    parser.add_argument(
        "--minutes",
        type=float,
        default=math.inf,
        help="start no cell that could end later than this; 0 only redraws (default: no limit)",
    )
    networks = [table.network for table in paper_tables.COST_TABLES]
    parser.add_argument("--only", choices=networks, help="run the cells of one case")
    parser.add_argument("--out", type=Path, default=HERE / "out" / "paper")
    arguments = parser.parse_args()

    out, cap_s = arguments.out, arguments.cap
    results, deadline = Results(out / "cells"), time.monotonic() + 60 * arguments.minutes
    for cell in sorted(paper_tables.all_cells(), key=_priority):
        in_time = time.monotonic() + cap_s <= deadline
        if in_time and arguments.only in (None, cell.network) and _is_due(results, cell, cap_s):
            print(cell.name, end=": ", flush=True)
            stage = results.run(cell, cap_s).stage
            seconds = stage.processor_seconds
            print(f"{stage.return_status}, {stage.iterations} iterations, {seconds:.1f} s")

    out.mkdir(parents=True, exist_ok=True)
    (out / "tables.md").write_text(paper_tables.markdown(results), encoding="utf-8")
    paper_figures.validation(results, out / "paper-validation.png")
    paper_figures.ratios(results, out / "paper-ratios.png")
    print(f"Wrote tables.md, paper-validation.png and paper-ratios.png in {out}")


def _positive(text: str) -> float:
    if not 0 < (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError("give a positive number")
    return value


def _coarser(cell: Cell) -> list[Cell]:
    """The same run on fewer time points."""
    cells = paper_tables.all_cells()
    return [c for c in cells if c.points < cell.points and replace(c, points=cell.points) == cell]


def _priority(cell: Cell) -> tuple[int, bool, bool]:
    """Every table's coarsest row first, so that a short run has something of each."""
    return len(_coarser(cell)), cell.percent > 0, cell.percent != 10


def _is_due(results: Results, cell: Cell, cap_s: float) -> bool:
    def hit_this_cap(each: Cell) -> bool:
        result = results.get(each)
        return result is not None and result.capped and result.cap_s >= cap_s

    if (done := results.get(cell)) and (not done.capped or hit_this_cap(cell)):
        return False
    if cell.percent:
        first = results.get(cell.first_stage)
        return first is not None and first.stage.solved
    # Where a coarser grid ran out of time, a finer one would only do the same.
    return not any(map(hit_this_cap, _coarser(cell)))


if __name__ == "__main__":
    main()
