"""When one station runs: the cheapest timetable that keeps its times to run and to rest."""

from __future__ import annotations

import math

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._model.elements import Compressor
from linepack._model.profile import as_last_set
from linepack._solver.highs import LinearProgram

# Times that differ by less are the same.
_INSTANT_S = 1e-3


def cheapest_runs(
    station: Compressor, knots: Floats, costs: Floats, start_cost: float, spell_s: float | None
) -> Bools:
    """Whether it runs in each interval, given what running then costs.

    `spell_s` is how long it has run, or if negative rested, at the first knot. None is for a
    periodic day.
    """
    times, program = knots[:-1], LinearProgram()
    may_run = as_last_set(station.in_service, times) * as_last_set(station.running, times)
    must_run = np.zeros(len(times))
    if spell_s is not None and spell_s > 0:
        must_run = (times + spell_s < station.run_time_min_s - _INSTANT_S) * np.cumprod(may_run)
    elif spell_s is not None:
        may_run = may_run * (times - spell_s >= station.rest_time_min_s - _INSTANT_S)
    runs = program.columns(must_run, may_run, costs, whole=True)
    starts, stops = (program.columns(0 * times, 1.0, cost) for cost in (start_cost, 0.0))

    was_running = np.where(times == 0, spell_s is not None and spell_s > 0, 0.0)
    changes = program.rows(was_running, was_running)
    for weight, columns in ((1.0, runs), (-1.0, starts), (1.0, stops)):
        program.add(changes, weight, columns)
    follows = slice(0 if spell_s is None else 1, None)
    program.add(changes[follows], -1.0, np.roll(runs, 1)[follows])

    since = times[:, None] - times
    since = since % knots[-1] if spell_s is None else since
    for events, least_s, sign in (
        (starts, station.run_time_min_s, -1.0),
        (stops, station.rest_time_min_s, 1.0),
    ):
        # A recent start means that it runs, and a recent stop that it does not.
        rows = program.rows(-math.inf, np.full(len(times), max(sign, 0.0)))
        program.add(rows, sign, runs)
        now, then = np.nonzero((since >= 0) & (since < max(least_s - _INSTANT_S, _INSTANT_S)))
        program.add(rows[now], 1.0, events[then])
    found = program.solve(math.inf)
    assert found, "it can always stop as soon as it may"
    return found.x[runs] > 0.5
