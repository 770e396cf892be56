"""`simulate`."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from linepack._api.arguments import Progress, reporting, require_case
from linepack._api.timetable import Given, as_planned, settings_of, timetable
from linepack._errors import SimulationError
from linepack._formats.state_file import read_state
from linepack._model.case import Case, require_periodic
from linepack._model.state import State
from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._network.schedule import FLOW
from linepack._network.states import snapshot_of
from linepack._planning.verdict import Verdict
from linepack._report.plan import Plan, make_plan
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import Collapse


def simulate(
    case: Case,
    *,
    schedule: Given = None,
    control: str | Mapping[str, str] | None = None,
    periodic: bool = False,
    start: State | str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Simulate a case under a schedule, and report every limit that is crossed.

    Args:
        schedule: the settings of stations and control valves: a plan, a plan's table, the path of
            a schedule file or of a plan's folder, or a mapping from names to numbers or profiles.
            Whatever it leaves out has the ratio nearest 1 that its limits allow.
        control: what the stations' settings set: "ratio", "discharge" (pressure, in Pa) or "flow"
            (in kg/s). A mapping gives this by name, for control valves too. The default is that
            of the plan which the schedule comes from, or else "ratio".
        periodic: find the day that ends as it starts.
        start: the state at time 0, or the path of a `state.json`. The default is the steady state;
            or, if a part has no given pressure, the state of the plan which the schedule comes
            from. With `periodic` it only fixes the gas in store in such parts.
        progress: called with a line of text at each step of the work.

    Returns:
        A plan whose status is "simulated"; or "infeasible" if a pressure falls to zero.
    """
    require_case(case)
    if periodic:
        require_periodic(case)
    network = Network(case, periodic=periodic)
    planned_control, planned_state = as_planned(schedule)
    control = control or planned_control
    if start is None and network.floating:
        start = planned_state
    limits, settings = Limits(network), settings_of(case, schedule, control)
    run_by, warnings = timetable(network, limits, settings, periodic)
    state = start if start is None or isinstance(start, State) else read_state(start)
    snapshot = snapshot_of(state, network) if state else None
    openings = network.links.openings(network.corner_times if periodic else np.zeros(1))
    if not state and network.floating_parts(openings.any(axis=0) & (run_by.controls != FLOW)):
        warnings.append(
            "In a part of the network nothing sets the pressure at the start, so it is put midway "
            "between its limits. Give a start state (--from) to choose it."
        )

    with reporting(progress) as tell:
        tell("Simulating")
        simulator, verdict = AdaptiveSimulator(network, limits, snapshot), None
        try:
            day = (simulator.periodic if periodic else simulator.transient)(run_by, snapshot)
        except SimulationError as error:
            status, message = "infeasible" if isinstance(error, Collapse) else "failed", str(error)
        else:
            verdict, status = Verdict(limits, day), "simulated"
            count = len(verdict.violations)
            crossed = "1 limit is" if count == 1 else f"{count} limits are"
            message = f"{crossed} crossed." if count else "Every limit holds."

    files = [*settings.files, *([Path(start)] if isinstance(start, str | PathLike) else [])]
    digests = [(file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in files]
    return make_plan(
        replace(case, inputs=(*case.inputs, *digests)) if digests else case,
        status,
        message,
        verdict,
        options={
            "periodic": bool(periodic),
            "start": "given" if state else "steady",
            "control": control if isinstance(control, str) else dict(control),
        },
        details={},
        warnings=(*network.warnings, *warnings),
    )
