"""The rows that define limited quantities: drops, ramps, outages and the zones' last gas."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._network.limits import Kind
from linepack._network.zones import NO_ZONE
from linepack._physics.gas import density_derivatives
from linepack._physics.link import check_valve
from linepack._program.layout import Layout
from linepack._program.terms import Local, Output, Term, identity, term_of_one

# Out of service, the flow's share of the throughput times (R − 1) is half the square of this.
_CHECK_WIDTH = 0.005


def derived_terms(layout: Layout) -> list[Term]:
    links, start, state = layout.mesh.network.links, layout.start, layout.given_state
    inlets, outlets = layout.pressures[:, links.starts], layout.pressures[:, links.ends]
    terms = [
        Term(identity, [variables], [Output(layout.defining_rows[kind], -1.0)])
        for kind, variables in layout.derived.items()
    ]
    terms += [
        Term(identity, [side[:, layout.limited["drop"]]], [Output(layout.defining_rows["drop"], w)])
        for side, w in ((inlets, 1.0), (outlets, -1.0))
    ]
    unknown = np.zeros(links.count)
    first_outlets = state.pressures[links.ends] / layout.scales["pressure"] if state else unknown
    terms.append(_change(layout, "ramp", layout.ratios, start.ratios if start else unknown))
    terms.append(_change(layout, "swing", outlets, first_outlets))
    return [term for term in (*terms, *_checks(layout), *_stores(layout)) if term.inputs[0].size]


def _change(layout: Layout, kind: Kind, variables: Ints, at_start: Floats) -> Term:
    has_before, columns = layout.timeline.has_before, layout.limited[kind]
    given, rate = (1 - has_before) * at_start[columns], 1 / layout.timeline.lengths

    def change(before: Floats, after: Floats) -> Local:
        return Local(rate * (after - has_before * before - given), (-rate * has_before, rate))

    inputs = [np.roll(variables[:, columns], 1, axis=0), variables[:, columns]]
    return Term(change, inputs, [Output(layout.defining_rows[kind])])


def _checks(layout: Layout) -> list[Term]:
    """For each station that is ever out of service, a variable that its bounds then hold at 0."""

    def law(flow: Floats, ratio: Floats) -> Local:
        value, by_flow, by_rise, *bends = check_valve(flow, ratio - 1, _CHECK_WIDTH)
        return Local(value, (by_flow, by_rise), bends, (0.0, 0.0, 0.0))

    out = list(layout.mesh.network.links.service)
    inputs, pairs = [layout.link_flows[:, out], layout.ratios[:, out]], [(0, 0), (0, 1), (1, 1)]
    return [
        Term(law, inputs, [Output(layout.check_rows)], pairs),
        Term(identity, [layout.checks], [Output(layout.check_rows, -1.0)]),
    ]


def _stores(layout: Layout) -> list[Term]:
    """store = lack + the zone's gas at the end, as a share of its gas at the start."""
    if not (layout.start and layout.given_state):
        return []
    mesh, zones, law, rows = layout.mesh, layout.start.zones, layout.density_law, layout.store_rows
    nodes = np.flatnonzero(zones.on(mesh) != NO_ZONE)
    zone = zones.on(mesh)[nodes]
    weights = mesh.volumes[nodes] * mesh.network.typical_density
    shares = Output(rows[zone], weights / zones.gas_kg(layout.given_state)[zone])
    pressures = layout.pressures[-1:, nodes]
    return [
        term_of_one(lambda p: density_derivatives(law, p), pressures, [shares], len(law) > 1),
        Term(identity, [layout.lacks[None, :]], [Output(rows)]),
        Term(identity, [layout.stores[None, :]], [Output(rows, -1.0)]),
    ]
