"""A staircase under each station's power, which holds however far it moves from its last duty.

Power is flow times head. The tangent of that product misses what more of both would cost, so at an
idle station any flow and ratio seem free. The staircase has a binary for each step of the ratio.
"""

from __future__ import annotations

import numpy as np

from linepack._arrays import Ints
from linepack._routing.highs import LinearProgram
from linepack._routing.model import Model, Point
from linepack._routing.skeleton import PERCENT

# More steps make each round slower by more than they save in rounds.
_RATIOS = np.array([[1.05], [1.2], [1.5]])
# The work on a kilogram is taken as the least at any of these flows.
_FLOWS = PERCENT * np.geomspace(0.01, 1, 5)


def add_power_floors(
    program: LinearProgram,
    model: Model,
    point: Point,
    levels: Ints,
    link_flows: Ints,
    states: Ints,
    powers: Ints,
) -> None:
    skeleton, most = model.skeleton, model.most_flow
    suctions = point.levels.ravel()[model.suctions]
    discharges = skeleton.level(_RATIOS * skeleton.pressure(suctions))
    works = [
        np.min([model.power(flow + 0 * each, suctions, each) / flow for flow in _FLOWS], axis=0)
        for each in discharges
    ]
    zeros, squares = np.zeros(discharges.shape), discharges / suctions
    is_above = program.columns(zeros, 1.0, whole=True).reshape(zeros.shape)

    # While it compresses, the ratio passes only those steps that it is said to be above.
    highest, lowest = skeleton.highest.ravel(), skeleton.lowest.ravel()
    room = np.maximum(highest[model.discharges] - squares * lowest[model.suctions], 0)
    rows = program.rows(-np.inf, room).reshape(zeros.shape)
    program.add(rows, 1.0, levels.ravel()[model.discharges])
    program.add(rows, -squares, levels.ravel()[model.suctions])
    program.add(rows, room, states[model.switches.compressing])
    program.add(rows, -room, is_above)

    # All the gas is lifted over each of those.
    lifted = program.columns(zeros, most).reshape(zeros.shape)
    rows = program.rows(zeros - most, np.inf).reshape(zeros.shape)
    program.add(rows, 1.0, lifted)
    program.add(rows, -model.duty_signs, link_flows.ravel()[model.duty_slots])
    program.add(rows, -most, is_above)
    rows = program.rows(zeros[0], np.inf)
    program.add(rows, 1.0, powers)
    program.add(rows, -np.maximum(np.diff(works, axis=0, prepend=0), 0), lifted)
