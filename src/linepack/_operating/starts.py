"""From what a user gives to start from, and to end with, to states and targets."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from linepack._arguments import require_number
from linepack._elements.system import System
from linepack._errors import InputError
from linepack._estimation.estimate import Estimate
from linepack._formats.measurements import read_measurements
from linepack._formats.state_file import read_state, state_path
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.measurements import Measurements
from linepack._model.state import State
from linepack._model.window import frozen
from linepack._network.limits import FAR, PRESSURE, SIDES
from linepack._network.network import Network
from linepack._network.objective import LEAST_ENERGY
from linepack._network.start import Start
from linepack._network.zones import NO_ZONE, Zones
from linepack._plan.plan import Plan
from linepack._planning.steady import steady_optimum
from linepack._program.problem import Problem
from linepack._solver.chain import SolverChain
from linepack._wording import did_you_mean, listed

GivenStart: TypeAlias = "State | Plan | Estimate | Mapping[str, float] | str | PathLike[str]"
GivenEnd: TypeAlias = "float | State | Plan | Mapping[str, float] | str | PathLike[str]"
STEADY = "steady"

# Measurements this near to time 0 are of time 0.
_RECENT_S = 900.0
# In standard deviations.
_BEYOND_NOISE = 4.0
# Pressures that must be one may differ by this much, as gauges do.
_GAUGE_ERROR_PA = 0.5e5
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True)
class GivenState:
    """A state, with what to know of it and the name and SHA-256 of its file."""

    state: State
    warnings: tuple[str, ...] = ()
    inputs: tuple[tuple[str, str], ...] = ()
    is_measured: bool = False


def digest(file: Path) -> tuple[str, str]:
    return file.name, hashlib.sha256(file.read_bytes()).hexdigest()


def find_state(given: GivenStart, system: System) -> GivenState:
    if isinstance(given, State):
        return GivenState(given)
    if isinstance(given, Estimate):
        return _from_estimate(given, system)
    if isinstance(given, Plan):
        if given.state is None:
            raise InputError(f"The plan is {given.status}, and has no state. Give another.")
        return GivenState(given.state)
    if isinstance(given, str) and given == STEADY:
        return GivenState(_steady(system.case))
    if isinstance(given, str | PathLike):
        file = state_path(given)
        is_table = file.suffix.lower() in _TABLE_SUFFIXES
        found = _measured(read_measurements(file, system.case), system) if is_table else None
        return replace(found or GivenState(read_state(file)), inputs=(digest(file),))
    if hasattr(given, "items"):
        return _measured(read_measurements(given, system.case), system)
    raise InputError(
        f"start is {given!r}. Give a State, a plan, a path, pressures by junction, or {STEADY!r}."
    )


class Readings(NamedTuple):
    """What a start shows as it is given. Two pressures that are one may differ by `error_pa`."""

    pressures_pa: Mapping[str, float]
    error_pa: float
    # How long stations have run or rested, which only a state knows.
    spells_s: Mapping[str, float] = {}


def readings_of(given: GivenStart | None, case: Case) -> Readings:
    if isinstance(given, str | PathLike) and given != STEADY:
        file = state_path(given)
        if file.suffix.lower() in _TABLE_SUFFIXES:
            return Readings(read_measurements(file, case).last_pressures, _GAUGE_ERROR_PA)
        given = read_state(file)
    state = given.state if isinstance(given, Plan | Estimate) else given
    if isinstance(state, State):
        error_pa = _GAUGE_ERROR_PA if isinstance(given, Estimate) else 0.0
        return Readings(state.junction_pressures_pa, error_pa, state.compressor_spells_s)
    is_table = hasattr(state, "items")
    pressures = read_measurements(state, case).last_pressures if is_table else {}
    return Readings(pressures, _GAUGE_ERROR_PA)


def _steady(case: Case) -> State:
    system = System(frozen(case), periodic=False, in_money=False)
    found = steady_optimum(Problem(system, LEAST_ENERGY, system.limits), SolverChain("linepack"))
    if found is None:
        raise InputError(
            "start is 'steady', but no steady state carries the flows of time 0. Give a state."
        )
    return system.state_of(found, 0.0)


def _measured(measurements: Measurements, system: System) -> GivenState:
    """Times that are mere numbers end at time 0. A clock that says otherwise gets a warning."""
    from linepack._estimation.estimating import estimated  # Other starts do without SciPy.

    now_s, calendar, warnings = measurements.now_s, Calendar.of(system.case), []
    if not measurements.by_the_clock:
        moved = (replace(each, times_s=each.times_s - now_s) for each in measurements.instruments)
        measurements = replace(measurements, instruments=tuple(moved))
    elif abs(now_s) > _RECENT_S:
        warnings.append(
            f"The measurements end at {calendar.label(now_s)}, and the case begins at "
            f"{calendar.label()}. To go on from then in the case too, give --window."
        )
    found = estimated(system, measurements)
    used = {e["element"] for e in found.summary["instruments"] if e["kind"] == "junction"}
    network = system.network
    known = {network.node_of[name] for name in used} | {*network.held.tolist()}
    if missing := [name for name, node in network.node_of.items() if node not in known]:
        warnings.append(
            f"The start has no pressure for {listed(map(repr, missing))}. It is estimated from the "
            "other measurements and the case's flows."
        )
    given = _from_estimate(found, system)
    warnings += _far_outside(measurements.last_pressures, system)
    return GivenState(
        replace(given.state, time_s=0.0), (*warnings, *given.warnings), is_measured=True
    )


def _from_estimate(found: Estimate, system: System) -> GivenState:
    """Sources are at the case's pressures, so that the ratios beside them keep their outlets."""
    network, warnings = system.network, list(found.warnings)
    snapshot = system.snapshot_of(found.state)
    pressures, held = snapshot.pressures.copy(), network.held_pressures(np.zeros(1))[0]
    errors = {each["name"]: each["error_pa"] for each in found.summary["junctions"]}
    for source, measured, given in zip(
        system.case.sources, pressures[network.held], held, strict=True
    ):
        if abs(measured - given) > _BEYOND_NOISE * errors[source.junction]:
            warnings.append(
                f"The start has {measured / 1e5:.4g} bar at source {source.name!r}, and the case "
                f"{given / 1e5:g} bar. The case's pressure is used."
            )
    pressures[network.held] = held
    state = system.state_of(replace(snapshot, pressures=pressures, carried={}), found.state.time_s)
    state = replace(state, storage_inventories_kg=found.state.storage_inventories_kg)
    return GivenState(state, tuple(warnings), is_measured=True)


def _far_outside(pressures: Mapping[str, float], system: System) -> list[str]:
    lowest, highest = (system.limits.bounds(PRESSURE, side, np.zeros(1))[0] for side in SIDES)
    doubtful = [
        f"{name!r} ({pressure / 1e5:.4g} bar)"
        for name, pressure in pressures.items()
        for node in [system.network.node_of[name]]
        if not lowest[node] / FAR <= pressure <= highest[node] * FAR
    ]
    words = f"The start is far outside the limits at {listed(doubtful)}. Check it, and its unit."
    return [words] if doubtful else []


def _node(name: str, network: Network, place: str) -> int:
    if name not in network.node_of:
        raise InputError(
            f"{place}: the case has no junction {name!r}."
            f"{did_you_mean(str(name), network.node_of)} Correct the name or remove it."
        )
    return network.node_of[name]


def start_of(state: State, end_gas: GivenEnd | None, system: System) -> Start:
    network = system.network
    snapshot, zones = system.snapshot_of(state), Zones(network)
    targets, firm = np.ones(zones.count), np.full(zones.count, end_gas is not None)
    if isinstance(end_gas, Real):
        require_number("end_gas", end_gas, 0, 10)
        targets *= float(end_gas)
    elif end_gas is not None and hasattr(end_gas, "items"):
        firm[:] = False
        for name, mass in end_gas.items():
            zone = zones.of_node[_node(name, network, "The end gas")]
            require_number(f"The end gas of junction {name!r}, in kg,", mass, 0)
            if zone == NO_ZONE or firm[zone]:
                why = "has no pipe" if zone == NO_ZONE else "already has a target"
                raise InputError(f"The end gas: the zone of junction {name!r} {why}. Remove it.")
            targets[zone], firm[zone] = mass / zones.linepack_kg(snapshot)[zone], True
    elif isinstance(end_gas, State | Plan | str | PathLike):
        end = system.snapshot_of(find_state(end_gas, system).state)
        targets = zones.linepack_kg(end) / zones.linepack_kg(snapshot.on(end.mesh))
    elif end_gas is not None:
        raise InputError(
            f"end_gas is {end_gas!r}. Give a share, a State, a plan, a path, or kilograms by "
            "junction."
        )
    return Start(snapshot, zones, targets, firm)
