"""Which stations with maps run, and which idle. No map holds a ratio of 1, so that is a choice.

The program is first solved as if they could do any part of their least head, at its cost for each
joule. One that then works outside its map is tried both ways, and the cheaper is kept. Then those
left running are tried idle, as recycling and a drive's fuel at no load make local optima.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from linepack._arrays import Floats
from linepack._elements.station_units import IDLE, MAP
from linepack._model.profile import peak
from linepack._planning.attempt import COLD
from linepack._planning.options import PlanOptions
from linepack._planning.steady import steady_start
from linepack._program.day_program import DayProgram, Weights
from linepack._program.problem import Problem

# Less of a rise in the ratio is only the solver's barrier.
_NO_RISE = 1e-3


class _Solved(NamedTuple):
    problem: Problem
    cost: float
    excesses: Floats
    rises: Floats


def with_running_chosen(
    problem: Problem, options: PlanOptions, program_of: Callable[[Problem], DayProgram]
) -> Problem:
    """The problem in which each such station keeps inside its map, or at a ratio of 1."""
    stations = problem.system.stations
    chosen = {number for name, number in problem.limits.enforced if name in (MAP, IDLE)}
    if not (undecided := set(range(len(stations.mapped))) - chosen):
        return problem
    options.progress("Choosing the stations that run")

    def solved(problem: Problem) -> _Solved:
        program = program_of(problem)
        posed = program.posed(Weights(1.0, 1.0), program.bounds())
        start = steady_start(program, options.solvers)
        found = options.solvers.solve(posed, start, COLD, essential=False)
        cost = found.objective if found.outcome == "optimal" else np.inf
        return _Solved(problem, cost, *stations.planned_excesses(program.layout, found.iterate.x))

    forced = {n for n in undecided if peak(stations.working[stations.mapped[n]].ratio_min) > 1}
    best, undecided = solved(_running(problem, forced)), undecided - forced
    while best.cost < np.inf:
        outside = [
            n for n in sorted(undecided) if best.rises[n] > _NO_RISE and best.excesses[n] > 0
        ]
        if not outside:
            break
        number = max(outside, key=best.rises.__getitem__)
        undecided.remove(number)
        ways = (solved(way(best.problem, [number])) for way in (_running, _idle))
        best = min(ways, key=lambda each: each.cost)
    working = {number for number in undecided if best.rises[number] > _NO_RISE}
    decided = _idle(_running(best.problem, working), undecided - working)
    idle = {number for name, number in decided.limits.enforced if name == IDLE} - chosen
    running = set(range(len(stations.mapped))) - chosen - idle
    # Stations in parallel have one ratio, and can idle only together.
    by_rise = sorted(running - forced, key=best.rises.__getitem__)
    rises: list[float] = best.rises.round(4).tolist()
    trials = [set(each) for _, each in groupby(by_rise, key=rises.__getitem__)]
    if not (problem.objective.counts_fuel or problem.objective.in_money):
        trials = trials[:-1]  # To idle the one that works hardest can save only its no-load fuel.
    if not trials:
        return decided
    best = solved(decided)
    for numbers in trials:
        other = solved(_idle(_running(problem, running - numbers), idle | numbers))
        if other.cost < best.cost:
            best, running, idle = other, running - numbers, idle | numbers
    return best.problem


def _running(problem: Problem, numbers: Iterable[int]) -> Problem:
    return problem.enforcing((MAP, number) for number in numbers)


def _idle(problem: Problem, numbers: Iterable[int]) -> Problem:
    """By ratio: to hold any other set point, the station would have to compress a little."""
    stations, numbers = problem.system.stations, list(numbers)
    names = {stations.working[column].name for column in stations.mapped[numbers]}
    controls = {name: each for name, each in problem.controls.items() if name not in names}
    return replace(problem.enforcing((IDLE, number) for number in numbers), controls=controls)
