"""What a simulated day shows that the model leaves out, where that could change its verdict."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from linepack._arrays import Floats
from linepack._elements.arc_flows import has_flow_limit
from linepack._model.elements import Resistor, ShortPipe, Valve
from linepack._model.gas import ATMOSPHERE_PA, PSI_PA
from linepack._model.profile import least, peak
from linepack._network.limits import PRESSURE, SIDES
from linepack._network.series import summed
from linepack._network.ties import port_sums, ports_by_junction
from linepack._physics.gas import density
from linepack._physics.pipe import colebrook_drag
from linepack._planning.verdict import Verdict
from linepack._plausibility.gas_range import gas_law_warnings
from linepack._simulation.simulator import SimulatedDay
from linepack._wording import figure, listed

_LAMINAR_REYNOLDS = 2300.0
# People type a pressure with at most this many digits.
_TYPED_DIGITS = 5


def validity_warnings(verdict: Verdict) -> Iterator[str]:
    day = verdict.day
    yield from gas_law_warnings(day.system.case.gas, float(day.pressures.max()))
    yield from _laminar_flow(day)
    yield from _gauges_at_a_height(verdict)
    yield from _unjudged_flows(day)


def _laminar_flow(day: SimulatedDay) -> Iterator[str]:
    """Pipes whose drop would differ by more than the tolerance if λ were 64 / Re."""
    mesh, network, rows = day.mesh, day.mesh.network, day.step_ends
    if not mesh.cell_count:
        return
    # The drop is this × q / ρ, by Hagen and Poiseuille.
    viscous = 32 * network.case.gas.viscosity_pa_s * mesh.lengths / mesh.areas
    viscous /= network.conduits.diameters[mesh.pipe_of_cell] ** 2
    fastest, tolerances = _LAMINAR_REYNOLDS / mesh.reynolds_per_flow, network.tolerances_pa
    tolerances = tolerances[network.node_count :]
    densities = density(network.density_law, day.pressures.mean(axis=0))[mesh.cell_from]
    if (np.add.reduceat(viscous * fastest / densities, mesh.first_cells) < tolerances).all():
        return
    flows, rough = np.abs(day.flows[rows, : mesh.cell_count]), mesh.colebrook_roughnesses > 0
    drags, wall = flows**2, (mesh.colebrook_roughnesses[rough], mesh.reynolds_per_flow[rough])
    drags[:, rough] = colebrook_drag(flows[:, rough], 1e-12, *wall)[0]
    gaps = (viscous * flows - mesh.friction * drags) / densities * (flows < fastest) * (viscous > 0)
    errors = np.abs(np.add.reduceat(gaps, mesh.first_cells, axis=1)).max(axis=0)
    if len(pipes := np.flatnonzero(errors > tolerances)):
        names = (repr(network.conduits.arcs[n].name) for n in pipes[np.argsort(-errors[pipes])])
        yield (
            f"The flow is laminar at times in pipe {listed(names, 3)}, and friction is that of "
            f"turbulent flow. The drop in pressure is out by up to {figure(errors.max(), 0)} Pa: "
            "keep that much in hand, or give a friction_factor of 64 / Re."
        )


def _is_gauge(pressure_pa: float) -> bool:
    """A case holds only absolute pressures, but one that was typed as gauge is round as that."""

    def is_round(value: float) -> bool:
        typed = (value / unit for unit in (1.0, PSI_PA))
        return any(math.isclose(x, float(f"{x:.{_TYPED_DIGITS}g}"), rel_tol=1e-9) for x in typed)

    return (
        pressure_pa > ATMOSPHERE_PA
        and is_round(pressure_pa - ATMOSPHERE_PA)
        and not is_round(pressure_pa)
    )


def _below_sea_level_air_pa(heights_m: Floats) -> Floats:
    """By how much the standard atmosphere is below that at sea level."""
    return ATMOSPHERE_PA * (1 - np.maximum(1 - heights_m / 44330.8, 0) ** 5.25588)


def _gauges_at_a_height(verdict: Verdict) -> Iterator[str]:
    """Limits that would be judged the other way if gauges read against the air around them."""
    system, network = verdict.day.system, verdict.day.mesh.network
    junctions = network.case.junctions
    heights = np.array([each.elevation_m for each in junctions])
    if not heights.any():
        return
    count = network.node_count
    of_limits, of_pressures = np.zeros((2, count))
    of_limits[network.node_of_junction] = _below_sea_level_air_pa(heights)
    # A source's gauge moves all the pressures that follow from it.
    zones = verdict.day.mesh.zones()[:count]
    for source, node in zip(network.case.sources, network.held, strict=True):
        if _is_gauge(peak(source.pressure_pa)):
            of_pressures[zones == zones[node]] = of_limits[node]
    changed, tolerances = [], network.tolerances_pa[:count]
    for side in SIDES:
        margins, times = (each[:count] for each in verdict.margins(PRESSURE, side))
        shifted = margins + side * (of_limits - of_pressures)
        for node in np.flatnonzero((margins < -tolerances) != (shifted < -tolerances)).tolist():
            limit = system.limits.responsible(PRESSURE, side, node, times[node])
            if limit and _is_gauge(peak(limit.value)):
                changed.append((float(shifted[node]), limit))
    if changed:
        margin, limit = min(changed, key=lambda each: each[0])
        more = f" The verdict on {len(changed) - 1} more would change too." * (len(changed) > 1)
        yield (
            "Gauge pressures count from the air at sea level. Against the air at its own height, "
            f"{limit} would be {'crossed' if margin < 0 else 'kept'} by "
            f"{figure(abs(margin) / 100, 1)} mbar.{more} If that is meant, give absolute pressures."
        )


def _unjudged_flows(day: SimulatedDay) -> Iterator[str]:
    """Ties in a loop, with a limit that the flow through their node could reach."""
    network, case = day.mesh.network, day.system.case
    limited: list[ShortPipe | Valve | Resistor] = [*case.short_pipes, *case.valves, *case.resistors]
    limited = [arc for arc in limited if has_flow_limit(arc)]
    sums = port_sums(network) if limited else {}
    if not (looped := [arc for arc in limited if sums.get(id(arc), ()) is None]):
        return
    at, flows = ports_by_junction(network), day.port_flows(day.knot_rows)
    ports, junctions = np.array(
        [(p, n) for n, name in enumerate(network.node_of) for p in at[name]]
    ).T
    leaving = np.maximum(summed(flows[:, ports], junctions, len(network.node_of)), 0)
    most = summed(leaving, network.node_of_junction, network.node_count).max(axis=0)
    if doubtful := [
        f"{arc.kind} {arc.name!r}"
        for arc in looped
        if min(least(arc.flow_max_kg_s), -peak(arc.flow_min_kg_s))
        < most[network.node_of[arc.from_junction]]
    ]:
        yield (
            f"The flow limits of {listed(doubtful, 3)} are not checked: in a loop without loss, "
            "nothing says how the flow divides. To have them checked, make these resistors."
        )
