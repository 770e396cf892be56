"""Limits that no operation could meet, because they contradict each other or a given pressure."""

from __future__ import annotations

import numpy as np

from linepack._errors import InputError
from linepack._model.elements import describe
from linepack._network.limits import KINDS, LOWER, SIDES, UPPER, Limits
from linepack._network.mesh import coarsest_mesh
from linepack._network.network import Network


def require_consistent(network: Network, limits: Limits, tolerance_pa: float) -> None:
    mesh, times = coarsest_mesh(network), network.corner_times
    problems = []
    for kind in KINDS:
        overlaps = limits.bounds(kind, LOWER, mesh, times) - limits.bounds(kind, UPPER, mesh, times)
        for column in np.flatnonzero((overlaps > 0).any(axis=0)).tolist():
            time = times[overlaps[:, column].argmax()]
            low, high = (limits.responsible(kind, side, mesh, column, time) for side in SIDES)
            assert low and high
            place = f" at junction {network.node_names[column]!r}" if kind == "pressure" else ""
            problems.append(
                f"{describe(low.element)}: its {low.label} leaves no {kind}{place} that the "
                f"{high.label} of {describe(high.element)} allows. Widen one of them."
            )
    held = network.held_pressures(times)
    for side in SIDES:
        margins = side * (held - limits.bounds("pressure", side, mesh, times)[:, network.held])
        for number in np.flatnonzero((margins < -tolerance_pa).any(axis=0)).tolist():
            row = margins[:, number].argmin()
            limit = limits.responsible("pressure", side, mesh, network.held[number], times[row])
            assert limit
            problems.append(
                f"{describe(network.case.sources[number])}: its pressure of "
                f"{held[row, number] / 1e5:g} bar is {-margins[row, number] / 1e5:g} bar "
                f"{'below' if side == LOWER else 'above'} the {limit.label} of "
                f"{describe(limit.element)}. Change the pressure or the limit."
            )
    uppers = limits.bounds("pressure", UPPER, mesh, times)
    for part in network.floating:
        flowing = network.withdrawals(times)[:, part.nodes].any()
        if flowing and np.isinf(uppers[:, part.nodes]).all():
            problems.append(
                f"No pressure is given in the part of the network around junction "
                f"{network.node_names[part.anchor]!r}, and none is limited, so more gas in store "
                "would always be better. Give a pressure_max there."
            )
    if problems:
        raise InputError(*problems)
