"""The result of a run."""

from __future__ import annotations

import copy
import math
import platform
import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linepack._formats.native.writer import flows_bytes, zip_bytes
from linepack._formats.state_file import STATE_FILE, state_bytes
from linepack._jit import numba_version
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.state import State
from linepack._model.window import with_flows
from linepack._plan.dates import dated_csv, dated_frame
from linepack._plan.saving import (
    CASE_FILE,
    FLOWS_FILE,
    REPORT_FILE,
    START_FILE,
    WORKBOOK_FILE,
    save_results,
)
from linepack._planning.verdict import Verdict
from linepack._planning.warm_start import WarmStart
from linepack._plausibility.assumptions import assumptions
from linepack._results.findings import controls_of, findings, warnings_of
from linepack._results.modes import MODES_TABLE, ModeTable, modes_of
from linepack._results.operating import planned_flows
from linepack._results.tables import Table, empty_tables, tables_of
from linepack._version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from linepack._page.results import Results

FORMAT_VERSION = 1


class Plan:
    """A schedule and what its simulation showed. `optimize`, `simulate` and `roll` make one.

    Every energy, pressure and flow comes from the simulation. Where there is none, the numbers are
    NaN and the tables are empty. Each table is a fresh copy, which is yours to change.
    """

    def __init__(
        self,
        summary: Mapping[str, Any],
        tables: Mapping[str, Table],
        state: State | None,
        case: Case | None = None,
        start: State | None = None,
        warm_start: WarmStart | None = None,
    ) -> None:
        self._summary, self._tables, self._state = summary, tables, state
        self._case, self._start, self._warm_start = case, start, warm_start

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle does without the set-up for re-planning, which is large."""
        return {**vars(self), "_warm_start": None}

    @property
    def status(self) -> str:
        """One of "verified", "unverified", "infeasible" and "failed"; or "simulated"."""
        return str(self._summary["status"])

    @property
    def message(self) -> str:
        """The status in words, with what to try if it is not the one hoped for."""
        return str(self._summary["message"])

    @property
    def energy_mwh(self) -> float:
        return self._number("energy_mwh")

    @property
    def max_violation_pa(self) -> float:
        """The most by which any pressure leaves its limits, at any place and time."""
        return self._number("max_violation_pa")

    def _with_summary(self, summary: Mapping[str, Any]) -> Plan:
        return Plan(summary, self._tables, self._state, self._case, self._start, self._warm_start)

    def _number(self, key: str) -> float:
        return math.nan if self._summary[key] is None else float(self._summary[key])

    @property
    def _calendar(self) -> Calendar:
        return Calendar.of_summary(self._summary)

    def _frame(self, kind: str) -> pd.DataFrame:
        return dated_frame(self._tables[kind].frame(), self._calendar)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was not honoured in the input, and what to know before relying on the result."""
        return tuple(self._summary["warnings"])

    @property
    def summary(self) -> dict[str, Any]:
        """All that `summary.json` holds, but for its list of the saved files."""
        return copy.deepcopy(dict(self._summary))

    @property
    def schedule(self) -> pd.DataFrame:
        """Each station's set point, which is linear between rows, and what it leads to."""
        return self._frame("schedule")

    @property
    def control_valve_schedule(self) -> pd.DataFrame:
        """The same for control valves."""
        return self._frame("control_valve_schedule")

    @property
    def modes(self) -> pd.DataFrame:
        """The mode of each valve, control valve and station, at time 0 and at each change."""
        return self._frame(MODES_TABLE)

    @property
    def junctions(self) -> pd.DataFrame:
        """Each junction's pressure and net injection, at every step of the simulation."""
        return self._frame("junctions")

    @property
    def pipes(self) -> pd.DataFrame:
        """The flow at both ends of each pipe and the gas in it, at the times of the schedule."""
        return self._frame("pipes")

    @property
    def short_pipes(self) -> pd.DataFrame:
        """Their flows, at the times of the schedule. One in a loop without loss has no rows."""
        return self._frame("short_pipes")

    @property
    def valves(self) -> pd.DataFrame:
        """The same for valves, with the drop in pressure across each."""
        return self._frame("valves")

    @property
    def check_valves(self) -> pd.DataFrame:
        """The same for check valves. The drop is negative while one is shut."""
        return self._frame("check_valves")

    @property
    def resistors(self) -> pd.DataFrame:
        """The same for resistors."""
        return self._frame("resistors")

    @property
    def storages(self) -> pd.DataFrame:
        """Each store's flow into the network, which is linear between rows, and its inventory."""
        return self._frame("storages")

    @property
    def compressor_units(self) -> pd.DataFrame:
        """Whether each "station/unit" runs; its place on its map, its power and its fuel."""
        return self._frame("compressor_units")

    @property
    def prices(self) -> pd.DataFrame:
        """What one more kilogram withdrawn would cost, in the summary's `price_unit`."""
        return self._frame("prices")

    @property
    def optimizer_pressures(self) -> pd.DataFrame:
        """What the default method's optimizer expected, on its own grid. Rely on `junctions`."""
        return self._frame("optimizer_pressures")

    @property
    def case(self) -> Case | None:
        """The case as it was simulated, with any flows that the plan trades or curtails."""
        return self._case

    @property
    def state(self) -> State | None:
        """The state at the end of the horizon, if the simulation gets there."""
        return self._state

    def report(self, *parts: str, units: str | None = None) -> str:
        """The text of `report.html`, which a notebook shows as the page.

        Args:
            parts: only these, of "orders", "verdict", "curtailment", "map", "running",
                "stations", "units", "storage", "pressures", "balance", "optimizer", "prices",
                "set_points" and "run".
            units: how quantities are shown: "metric", "si", "us", or a list like "barg,Nm3/h".
        """
        from linepack._page.document import page  # A run without a page does without it.

        return page(self._results(units), parts)

    def _results(self, units: str | None) -> Results:
        from linepack._page.results import results_of

        return results_of(self._summary, self._tables, self._case, units)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        report: bool = True,
        units: str | None = None,
        workbook: bool = False,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the result files, all or none, over an earlier run's. Returns their paths.

        Without a `report`, an earlier run's page is removed. A `workbook` has the results for
        Excel. `units` are for those two alone.
        An input of this plan, or a file that is not as Linepack wrote it, is replaced or removed
        only with `overwrite`.
        """
        files: dict[str, bytes | None] = {
            f"{name}.csv": dated_csv(table.csv(), self._calendar) if len(table.times) else None
            for name, table in self._tables.items()
        }
        files[STATE_FILE] = state_bytes(self._state) if self._state else None
        files[START_FILE] = state_bytes(self._start) if self._start else None
        files[CASE_FILE] = zip_bytes(self._case) if self._case else None
        changed = {(each["kind"], each["name"]) for each in self._summary.get("changed_flows", ())}
        # A scenario can change a delivery, but not add the one that draws the headroom.
        is_scenario = changed and "headroom" not in self._summary
        files[FLOWS_FILE] = flows_bytes(self._case, changed) if self._case and is_scenario else None
        files[REPORT_FILE] = self.report(units=units).encode() if report else None
        if workbook:
            from linepack._page.workbook import workbook as workbook_of

            files[WORKBOOK_FILE] = workbook_of(self._results(units))
        return save_results(Path(folder), files, self._summary, overwrite)

    def __repr__(self) -> str:
        energy = "" if math.isnan(self.energy_mwh) else f", {self.energy_mwh:.2f} MWh"
        return f"<Plan of {self._summary['case']!r}: {self.status}{energy}>"

    def _repr_html_(self) -> str:
        from linepack._page.verdict import brief

        return str(brief(self._results(None)))


def make_plan(
    case: Case,
    status: str,
    message: str,
    verdict: Verdict | None,
    *,
    options: Mapping[str, Any],
    details: Mapping[str, Any],
    warnings: Sequence[str] = (),
    start: State | None = None,
    more_tables: Mapping[str, Table] | None = None,
    warm_start: WarmStart | None = None,
) -> Plan:
    """A `start` is for a horizon that is not periodic."""
    flows = planned_flows(verdict.day) if verdict else {}
    summary = {
        "format_version": FORMAT_VERSION,
        "status": status,
        "message": message,
        "case": case.name,
        "horizon_s": float(case.horizon_s),
        **Calendar.of(case).entries(case.horizon_s),
        **findings(verdict),
        "warnings": [
            *case.warnings,
            *warnings,
            *warnings_of(None if status == "infeasible" and not flows else verdict),
        ],
        "controls": controls_of(verdict.day) if verdict else {},
        "assumptions": list(assumptions(case)),
        "changed_flows": [{"kind": kind, "name": name} for kind, name in flows],
        **details,
        "options": dict(options),
        "versions": _versions(),
        "inputs": [{"file": name, "sha256": digest} for name, digest in case.inputs],
    }
    if verdict is None:
        return Plan(summary, {**empty_tables(), MODES_TABLE: ModeTable.of(())}, None, case)
    day = verdict.day
    end = None
    if "collapse_s" not in details:
        end = day.system.state_of(day.whole_snapshot(-1), float(case.horizon_s))
    tables = {**tables_of(day), MODES_TABLE: modes_of(day), **(more_tables or {})}
    return Plan(summary, tables, end, with_flows(case, flows), start, warm_start)


def _versions() -> dict[str, str]:
    used = (name for name in ("numpy", "scipy", "casadi") if name in sys.modules)
    libraries: dict[str, str] = {name: sys.modules[name].__version__ for name in used}
    if compiled_by := numba_version():
        libraries["numba"] = compiled_by
    return {"linepack": __version__, "python": platform.python_version(), **libraries}
