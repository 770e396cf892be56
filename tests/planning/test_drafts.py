"""Drafts steer the rounds, and only a run at full accuracy gives the verdict."""

import numpy as np
import pytest
from networks import line, random_network, wave

import linepack
from linepack._elements.system import System
from linepack._network.tolerances import PRESSURE_TOLERANCE_PA
from linepack._simulation import adaptive
from linepack._simulation.adaptive import AdaptiveSimulator


def replayed(plan, **start):
    return linepack.simulate(plan.case, schedule=plan.schedule, **(start or {"periodic": True}))


@pytest.mark.parametrize("start", [{}, {"start": "steady"}])
def test_a_useless_draft_costs_time_and_leaves_the_plan_right(monkeypatch, start):
    case = line(wave(60.0, 0.4))
    usual, said = linepack.optimize(case, **start), []
    useless = adaptive.DRAFT._replace(step_pa=1e7, good_enough_pa=1e9, longest_cell_m=1e9)
    monkeypatch.setattr(adaptive, "DRAFT", useless._replace(pipe_pa=1e9))
    plan = linepack.optimize(case, progress=said.append, **start)
    assert any(each.startswith("Proof") and "crossed" in each for each in said)
    assert plan.status == "verified"
    assert plan.energy_mwh == pytest.approx(usual.energy_mwh, rel=0.01)
    assert start or replayed(plan).max_violation_pa < PRESSURE_TOLERANCE_PA + 100


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_shows_the_day_that_a_simulation_finds(seed):
    plan = linepack.optimize(random_network(seed))
    again = replayed(plan)
    assert plan.status == "verified"
    assert plan.energy_mwh == pytest.approx(again.energy_mwh, rel=1e-4)
    ours, theirs = (
        each.junctions.pressure_pa[each.junctions.time_s.isin(plan.schedule.time_s)].to_numpy()
        for each in (plan, again)
    )
    assert ours == pytest.approx(theirs, abs=300)


def test_a_lead_in_ends_in_the_same_periodic_day():
    system, times = System(line(wave(40.0, 0.3))), np.linspace(0, 86400, 25)
    idle = system.schedule(times, [each.idle(system.limits, times) for each in system.controlled])
    simulator = AdaptiveSimulator(system)
    direct = simulator.periodic(idle)
    entered = simulator.periodic(idle, direct.snapshot(0), lead_in_s=6 * 3600.0)
    assert entered.periodic
    assert entered.pressures[entered.knot_rows] == pytest.approx(
        direct.pressures[direct.knot_rows], abs=200
    )
