"""From measurements to an `Estimate`. Start reading here."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from linepack._arrays import Floats
from linepack._elements.system import System
from linepack._errors import InputError
from linepack._estimation.equations import HOUR_S, Equations
from linepack._estimation.estimate import Estimate
from linepack._estimation.evidence import Evidence
from linepack._estimation.least_squares import EXACT, Fit
from linepack._estimation.reconciling import TRUSTS, Reconciled, Reconciler
from linepack._estimation.tuning import tuned_case
from linepack._estimation.words import warnings_of
from linepack._model.measurements import Instrument, Measurements
from linepack._model.window import is_periodic
from linepack._network.mesh import Snapshot
from linepack._physics.gas import thermodynamic_state

# A line forgets what is older than a day. Shorter steps than these would only follow the noise.
_LONGEST_HISTORY_S, _SHORTEST_STEP_S, _MOST_STEPS = 24 * HOUR_S, 600.0, 48
# A pressure that is not known to this share of itself is undetermined.
_DETERMINED = 0.05
# A friction is measurable if it is known to this share, where the readings outweigh the case.
_MEASURABLE = 0.1
# It is determined if it is known to this share, which a drop of 20 times the transmitters' accuracy
# and a metered flow just give.
_WELL_KNOWN = 0.03


def estimated(system: System, measurements: Measurements, *, tune: bool = False) -> Estimate:
    """For the time of the last reading."""
    instruments, warnings = _recent(measurements)
    _require_a_pressure_in_each_part(system, instruments)
    times, horizon_s = _times(instruments, measurements.now_s), system.case.horizon_s
    if tune and len(times) == 1:
        raise InputError("tune is for a history. Give some hours of pressures and flows.")
    within = np.clip(times, 0, horizon_s)
    if is_periodic(system.case):
        within = np.where(times == within, times, times % horizon_s)
    equations = Equations(system, times, within)
    evidence = Evidence(equations, instruments)
    reconciler = Reconciler(equations, evidence)
    best = (len(times) == 1 and reconciler.as_nominated()) or reconciler.best(TRUSTS[tune:])
    if not best.fit.converged:
        raise InputError(
            "No flow in this network fits the measurements. Check their units, and the case's "
            "valves; and give pressures on both sides of each station."
        )
    summary = {
        "case": system.case.name,
        "time_s": float(times[-1]),
        "history_s": float(np.ptp(times)),
        **_linepack(equations, best.fit),
        "misfit_pa": _misfit_pa(evidence, best, best.fit),
        "instruments": list(_instruments(evidence, best)),
        "junctions": _junctions(equations, best.fit),
    }
    case = system.case
    if tune:
        pipes, factors = _frictions(equations, best.fit)
        instruments_out = [each for each in best.doubted if isinstance(each.about, Instrument)]
        before = reconciler.fitted(best.trust._replace(friction=EXACT), instruments_out, best.fit.x)
        summary["tuning"] = {
            "misfit_before_pa": _misfit_pa(evidence, best, before),
            "misfit_after_pa": summary["misfit_pa"],
            "pipes": pipes,
        }
        case = tuned_case(equations, best.fit.x, factors)
    summary["warnings"] = [*warnings, *warnings_of(evidence, best, summary)]
    network, x = system.network, best.fit.x
    pressures = x[equations.pressures[-1]] * network.typical_pressure
    snapshot = Snapshot(equations.mesh, pressures, x[equations.flows[-1]] * network.typical_flow)
    return Estimate(system.state_of(snapshot, float(times[-1])), case, summary)


def _recent(measurements: Measurements) -> tuple[list[Instrument], list[str]]:
    since_s, kept = measurements.now_s - _LONGEST_HISTORY_S, []
    for each in measurements.instruments:
        if (is_recent := each.times_s >= since_s).any():
            kept.append(
                replace(each, times_s=each.times_s[is_recent], values=each.values[is_recent])
            )
    is_cut = any(each.times_s.min() < since_s for each in measurements.instruments)
    words = f"Only the last {_LONGEST_HISTORY_S / HOUR_S:g} h of the measurements are used."
    return kept, [*measurements.warnings, *[words] * is_cut]


def _times(instruments: Sequence[Instrument], now_s: float) -> Floats:
    """Even steps, about as long as those of the readings. A scan of some minutes is one moment."""
    span_s = now_s - min((each.times_s.min() for each in instruments), default=now_s)
    if span_s < _SHORTEST_STEP_S:
        return np.array([now_s])
    readings = np.median([len(each.times_s) for each in instruments])
    steps = int(np.clip(readings - 1, 1, min(span_s / _SHORTEST_STEP_S, _MOST_STEPS)))
    return np.linspace(now_s - span_s, now_s, steps + 1)


def _require_a_pressure_in_each_part(system: System, instruments: Sequence[Instrument]) -> None:
    network = system.network
    measured = [network.node_of[each.element.name] for each in instruments if each.is_pressure]
    for part in network.floating:
        if not np.isin(part.nodes, measured).any():
            raise InputError(
                "The start has no pressure in the part of the network around junction "
                f"{network.node_names[part.anchor]!r}. Give at least one."
            )


def _picking(unknowns: Any, found: Fit) -> Any:
    return sparse.eye_array(len(found.x), format="csr")[unknowns]


def _linepack(equations: Equations, found: Fit) -> dict[str, float]:
    network, volumes, now = equations.network, equations.mesh.volumes, equations.pressures[-1]
    unit = network.typical_pressure
    _, densities, slopes = thermodynamic_state(network.density_law, found.x[now] * unit)
    mass = float(volumes @ densities)
    shares = sparse.csr_array([volumes * slopes * unit / (mass or 1.0)]) @ _picking(now, found)
    return {"linepack_kg": mass, "linepack_error_kg": mass * float(found.errors(shares)[0])}


def _junctions(equations: Equations, found: Fit) -> list[dict[str, Any]]:
    network = equations.network
    now, unit = equations.pressures[-1, : network.node_count], network.typical_pressure
    pressures, errors = found.x[now] * unit, found.errors(_picking(now, found)) * unit
    return [
        {
            "name": name,
            "pressure_pa": float(pressures[node]),
            "error_pa": float(errors[node]),
            "determined": bool(errors[node] < _DETERMINED * pressures[node]),
        }
        for name, node in network.node_of.items()
    ]


def _misfits(evidence: Evidence, found: Fit) -> Floats:
    """What was read less what the network has, whatever offset an instrument was allowed."""
    misfits = -found.residuals[: len(evidence.targets)]
    for claim in evidence.claims:
        if len(claim.readings) > 1:
            misfits[claim.readings] += found.residuals[claim.row]
    return misfits


def _instruments(evidence: Evidence, best: Reconciled) -> Iterator[dict[str, Any]]:
    misfits, accuracies = _misfits(evidence, best.fit), evidence.deviations(best.trust)
    for claim in evidence.claims:
        if isinstance(each := claim.about, Instrument):
            own = misfits[claim.readings] * claim.unit
            yield {
                "name": each.name,
                "kind": each.element.kind,
                "element": each.element.name,
                "unit": "Pa" if each.is_pressure else "kg/s",
                "readings": len(own),
                "accuracy": float(accuracies[claim.readings[0]] * claim.unit),
                "offset": float(own.mean()),
                "misfit": float(np.sqrt(np.mean(own**2))),
                "left_out": claim in best.doubted,
            }


def _misfit_pa(evidence: Evidence, best: Reconciled, found: Fit) -> float:
    """The root mean square over the readings of pressure that are used."""
    misfits = _misfits(evidence, found)
    used = [
        misfits[claim.readings] * claim.unit
        for claim in evidence.claims
        if isinstance(claim.about, Instrument)
        if claim.about.is_pressure and claim not in best.doubted
    ]
    return float(np.sqrt(np.mean(np.concatenate(used) ** 2))) if used else 0.0


def _frictions(equations: Equations, found: Fit) -> tuple[list[dict[str, Any]], Floats]:
    """A line for each pipe, and the factors: 1 where the friction is not measurable."""
    pipes = equations.system.case.pipes
    unknowns = equations.frictions[: len(pipes)]
    errors = found.errors(_picking(unknowns, found))
    factors = np.where(errors < _MEASURABLE, np.exp(found.x[unknowns]), 1.0)
    flows = equations.flows[:, equations.mesh.first_cells[: len(pipes)]]
    totals = sum(_picking(each, found) for each in flows)
    flow_errors = found.errors(totals) / np.maximum(np.abs(found.x[flows]).sum(axis=0), EXACT)
    lines = [
        {
            "name": pipe.name,
            "factor": float(factors[n]),
            "error": float(errors[n]),
            "flow_error": float(flow_errors[n]),
            "tuned": bool(errors[n] < _MEASURABLE),
            "determined": bool(errors[n] < _WELL_KNOWN),
        }
        for n, pipe in enumerate(pipes)
    ]
    return lines, factors
