"""A staircase under each station's power, which holds however far it moves from its last duty.

Power is flow times head. The tangent of that product misses what more of both would cost, so at an
idle station any flow and ratio seem free. The staircase has a binary for each step of the ratio.
"""

from __future__ import annotations

import numpy as np

from linepack._arrays import Ints
from linepack._routing.model import Model, Point
from linepack._routing.skeleton import PERCENT
from linepack._solver.highs import LinearProgram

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
    every = point.levels.ravel()[model.suctions]
    steps = skeleton.level(_RATIOS * skeleton.pressure(every))
    works = np.min([[model.power(q + 0 * e, every, e) / q for e in steps] for q in _FLOWS], axis=0)
    # The slices of one map share a staircase.
    ways = 2 * model.duty_slots + (model.duty_signs > 0)
    _, firsts, shared = np.unique(ways, return_index=True, return_inverse=True)
    suctions, discharges, works = every[firsts], steps[:, firsts], works[:, firsts]
    inlets, outlets = model.suctions[firsts], model.discharges[firsts]
    zeros, squares = np.zeros(discharges.shape), discharges / suctions
    is_above = program.columns(zeros, 1.0, whole=True).reshape(zeros.shape)

    # While it compresses, the ratio passes only those steps that it is said to be above.
    highest, lowest = skeleton.highest.ravel(), skeleton.lowest.ravel()
    room = np.maximum(highest[outlets] - squares * lowest[inlets], 0)
    rows = program.rows(-np.inf, room).reshape(zeros.shape)
    program.add(rows, 1.0, levels.ravel()[outlets])
    program.add(rows, -squares, levels.ravel()[inlets])
    program.add(rows[:, shared], room[:, shared], states[model.switches.compressing])
    program.add(rows, -room, is_above)

    # All the gas is lifted over each of those.
    lifted = program.columns(zeros, most).reshape(zeros.shape)
    rows = program.rows(zeros - most, np.inf).reshape(zeros.shape)
    program.add(rows, 1.0, lifted)
    program.add(rows, -model.duty_signs[firsts], link_flows.ravel()[model.duty_slots[firsts]])
    program.add(rows, -most, is_above)
    rows = program.rows(zeros[0], np.inf)
    program.add(rows[shared], 1.0, powers)
    program.add(rows, -np.maximum(np.diff(works, axis=0, prepend=0), 0), lifted)
