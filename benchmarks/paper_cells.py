"""One cell of the paper's tables: a run of IPOPT and its simulation, kept on disk."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from cases import benchmark

from linepack._arrays import Floats
from linepack._errors import SimulationError
from linepack._files import write_together
from linepack._model.gas import PSI_PA
from linepack._network.series import interpolate_rows
from linepack._planning.verdict import Verdict
from linepack._published import method
from linepack._published.measures import pressure_violation
from linepack._published.program import PaperProgram
from linepack._published.stages import OUT_OF_TIME, Stage, least_cost, smoothest
from linepack._results.findings import JOULES_PER_MWH

TIGHTENING_PA = 20 * PSI_PA


@dataclass(frozen=True)
class Cell:
    """Stage 1 if `percent` is 0, and else stage 2 with r at that percentage."""

    network: str
    points: int
    percent: int = 0
    tightened: bool = True
    method: str = "paper"

    @property
    def first_stage(self) -> Cell:
        return replace(self, percent=0)

    @property
    def name(self) -> str:
        bounds = "tightened" if self.tightened else "regular"
        return f"{self.network}_{self.method}_{self.points}_{bounds}_r{self.percent}"


@dataclass(frozen=True, eq=False)
class Result:
    """`findings` and `curves` are empty unless the stage was solved and could be simulated."""

    stage: Stage
    cap_s: float
    findings: dict[str, Any]
    curves: dict[str, Floats]

    @property
    def capped(self) -> bool:
        return self.stage.return_status == OUT_OF_TIME

    def ratios_at(self, times):
        return interpolate_rows(self.curves["schedule_times"], self.curves["ratios"], times)


class Results:
    """The cells that have been run, one file each."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, cell: Cell) -> Result | None:
        path = self._folder / f"{cell.name}.npz"
        if not path.exists():
            return None
        with np.load(path) as file:
            curves = dict(file)
        facts = json.loads(str(curves.pop("facts")))
        stage = Stage(x=curves.pop("x"), **facts["stage"])
        return Result(stage, facts["cap_s"], facts["findings"], curves)

    def simulated(self, cell: Cell) -> Result | None:
        result = self.get(cell)
        return result if result and result.findings else None

    def run(self, cell: Cell, cap_s: float) -> Result:
        options = method.Options(
            cell.method, steps=cell.points - 1, tighten_pa=TIGHTENING_PA * cell.tightened
        )
        program = method.build(benchmark(cell.network), options)
        if cell.percent:
            first = self.get(cell.first_stage)
            assert first is not None
            stage = smoothest(program, first.stage, cell.percent / 100, cap_s)
        else:
            stage = least_cost(program, cap_s=cap_s)
        result = Result(stage, cap_s, *_simulation(program, stage))
        self._put(cell, result)
        return result

    def _put(self, cell: Cell, result: Result) -> None:
        stage = {field.name: getattr(result.stage, field.name) for field in fields(Stage)}
        arrays: dict[str, Any] = {"x": stage.pop("x"), **result.curves}
        facts = {"stage": stage, "cap_s": result.cap_s, "findings": result.findings}
        content = io.BytesIO()
        np.savez_compressed(content, facts=json.dumps(facts), **arrays)
        write_together(self._folder, {f"{cell.name}.npz": content.getvalue()})


def _simulation(program: PaperProgram, stage: Stage) -> tuple[dict[str, Any], dict[str, Floats]]:
    if not stage.solved:
        return {}, {}
    try:
        verdict = method.simulate(program, stage)
    except SimulationError:
        return {}, {}
    curves = _curves(program, stage, verdict)
    findings = {
        "variables": program.variables.count,
        "verified": verdict.within_limits,
        "v_p": pressure_violation(program.limits, verdict.day),
        "energy_mwh": verdict.day.energy_j / JOULES_PER_MWH,
        "grid_error_psi": float(np.abs(curves["grid_errors_psi"]).max()),
    }
    return findings, curves


def _curves(program: PaperProgram, stage: Stage, verdict: Verdict) -> dict[str, Floats]:
    day, junctions = verdict.day, program.mesh.network.node_count
    times, pressures = day.times[::2], day.pressures[::2, :junctions]
    planned = program.pressures(stage.x)[:, :junctions]
    return {
        "schedule_times": day.schedule.times,
        "ratios": day.schedule.set_points["compressor"].values,
        "times": times,
        "pressures_psi": pressures / PSI_PA,
        "fluxes": (day.flows[::2, : day.mesh.cell_count] / day.mesh.areas)[:, day.mesh.first_cells],
        "grid_times": program.times,
        "grid_errors_psi": (planned - interpolate_rows(times, pressures, program.times)) / PSI_PA,
    }
