"""`simulate`."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from linepack._api.arguments import Progress, reporting, require_case, require_number
from linepack._errors import InputError, SimulationError
from linepack._formats.schedule import read_schedule
from linepack._formats.state_file import read_state
from linepack._model.case import Case, require_periodic
from linepack._model.checks import did_you_mean
from linepack._model.profile import Profile, Varying, corner_times, sample_all
from linepack._model.state import State
from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._network.schedule import Schedule
from linepack._network.states import snapshot_of
from linepack._planning.verdict import RATIO_TOLERANCE, Verdict
from linepack._report.plan import Plan, make_plan
from linepack._simulation.adaptive import AdaptiveSimulator
from linepack._simulation.simulator import Collapse

if TYPE_CHECKING:
    import pandas as pd

# Results have rows at least this many times a horizon, however plain the schedule.
_LEAST_ROWS = 24


def simulate(
    case: Case,
    *,
    schedule: Mapping[str, Varying] | pd.DataFrame | str | PathLike[str] | None = None,
    periodic: bool = False,
    start: State | str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Simulate a case under a schedule, and report every limit that is crossed.

    Args:
        schedule: each station's ratio: a mapping from its name to a number or a `Profile`, a
            plan's `schedule` table, or the path of a schedule file. Other stations are idle.
        periodic: find the day that ends as it starts.
        start: the state at time 0, or the path of a `state.json`. The default is the steady state.
        progress: called with a line of text at each step of the work.

    Returns:
        A plan whose status is "simulated"; or "infeasible" if a pressure falls to zero.
    """
    require_case(case)
    if periodic and start is not None:
        raise InputError("A periodic day finds its own start. Ask for only one of the two.")
    if periodic:
        require_periodic(case)
    network = Network(case)
    ratios = _named_ratios(schedule)
    timetable = _timetable(network, ratios, periodic)
    state = start if start is None or isinstance(start, State) else read_state(start)
    snapshot = snapshot_of(state, network) if state else None

    with reporting(progress) as tell:
        tell("Simulating")
        simulator, verdict = AdaptiveSimulator(network, snapshot), None
        try:
            day = (simulator.periodic if periodic else simulator.transient)(timetable, snapshot)
        except SimulationError as error:
            status, message = "infeasible" if isinstance(error, Collapse) else "failed", str(error)
        else:
            verdict, status = Verdict(Limits(network), day), "simulated"
            count = len(verdict.violations)
            crossed = "1 limit is" if count == 1 else f"{count} limits are"
            message = f"{crossed} crossed." if count else "Every limit holds."

    files = [Path(each) for each in (schedule, start) if isinstance(each, str | PathLike)]
    digests = [(file.name, hashlib.sha256(file.read_bytes()).hexdigest()) for file in files]
    return make_plan(
        replace(case, inputs=(*case.inputs, *digests)) if digests else case,
        status,
        message,
        verdict,
        options={"start": "periodic" if periodic else "given" if state else "steady"},
        details={},
        warnings=_uncovered(ratios, case.horizon_s),
    )


def _named_ratios(
    schedule: Mapping[str, Varying] | pd.DataFrame | str | PathLike[str] | None,
) -> Mapping[str, Varying]:
    if schedule is None or isinstance(schedule, Mapping):
        return schedule or {}
    if isinstance(schedule, str | PathLike):
        return read_schedule(schedule)
    if not {"time_s", "compressor", "ratio"} <= set(getattr(schedule, "columns", ())):
        raise InputError(
            "The schedule is not one that simulate takes. Give a mapping from stations to ratios, "
            "a table with the columns time_s, compressor and ratio, or the path of a file."
        )
    stations = schedule.sort_values("time_s").groupby("compressor", sort=False, dropna=False)
    return {str(name): Profile(rows["time_s"], rows["ratio"]) for name, rows in stations}


def _timetable(network: Network, ratios: Mapping[str, Varying], periodic: bool) -> Schedule:
    case = network.case
    names = [station.name for station in case.compressors]
    for name, ratio in ratios.items():
        if name not in names:
            raise InputError(
                f"{_place(ratio)}: the case has no compressor {name!r}."
                f"{did_you_mean(str(name), names)} Correct the name or remove it."
            )
        least = min(ratio.values) if isinstance(ratio, Profile) else ratio
        require_number(f"{_place(ratio)}: the ratio of {name!r}", least, 0.01)
    times = corner_times(ratios.values(), case.horizon_s)
    if len(times) <= _LEAST_ROWS:
        regular = np.linspace(0, case.horizon_s, _LEAST_ROWS + 1)
        times = np.union1d(times, regular[np.abs(regular - times[:, None]).min(axis=0) > 1e-3])
    by_station = sample_all([ratios.get(name, 1.0) for name in names], times)

    firsts = np.unique(network.link_of, return_index=True)[1]
    for station, first in enumerate(firsts[network.link_of]):
        place, column = _place(ratios.get(names[station])), by_station[:, station]
        if np.abs(column - by_station[:, first]).max() > RATIO_TOLERANCE:
            raise InputError(
                f"{place}: stations {names[first]!r} and {names[station]!r} join the same two "
                "junctions, so they cannot differ in ratio. Give both the same."
            )
        if periodic and abs(column[-1] - column[0]) > RATIO_TOLERANCE:
            raise InputError(
                f"{place}: the ratio of {names[station]!r} is not periodic: it starts at "
                f"{column[0]:g} and ends at {column[-1]:g}. Make the two equal."
            )
    return Schedule(times, by_station[:, firsts])


def _place(ratio: Varying | None) -> str:
    return (ratio.origin if isinstance(ratio, Profile) else "") or "The schedule"


def _uncovered(ratios: Mapping[str, Varying], horizon_s: float) -> list[str]:
    odd = [
        name
        for name, ratio in ratios.items()
        if isinstance(ratio, Profile)
        and len(ratio.times_s) > 1
        and max(abs(ratio.times_s[0]), abs(ratio.times_s[-1] - horizon_s)) > 1e-6 * horizon_s
    ]
    if not odd:
        return []
    return [
        f"The schedule of {', '.join(map(repr, odd))} does not run from 0 to {horizon_s / 3600:g} h."
        " Times outside are not used, and a ratio is level before its first and after its last."
    ]
