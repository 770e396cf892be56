from dataclasses import replace

import numpy as np
import pytest
from networks import BAR, DAY, idle_schedule, junctions, line, pipe

import linepack
from linepack import Compressor, InputError, Junction, Profile
from linepack._elements.system import System
from linepack._model.gas import PSI_PA
from linepack._published.measures import pressure_violation
from linepack._simulation.adaptive import AdaptiveSimulator


def violation_at_rest(low_psi, high_psi, days=1):
    """v_p with no flow and a ratio of 1, when the whole pipe is at the source's 45 bar."""
    case = line(0.0, horizon=days * DAY)
    well = Junction("well")
    inlet = Junction("outlet", pressure_max_pa=45 * BAR + high_psi * PSI_PA)
    outlet = Junction("town", pressure_min_pa=45 * BAR + low_psi * PSI_PA)
    system = System(replace(case, junctions=[well, inlet, outlet]))
    idle = idle_schedule(system, np.array([0, days * DAY]))
    return pressure_violation(system.limits, AdaptiveSimulator(system).transient(idle))


@pytest.mark.parametrize(
    ("low_psi", "high_psi", "days", "expected"),
    [(-5, 5, 1, 0), (9, 5, 1, 3), (-5, -4, 1, 2), (9, -16, 1, 5), (8, 5, 4, 4)],
)
def test_v_p_by_hand(low_psi, high_psi, days, expected):
    assert violation_at_rest(low_psi, high_psi, days) == pytest.approx(expected, abs=1e-4)


def two_stations(order=1):
    stations = [
        Compressor("first", "well", "between", ratio_max=1.5),
        Compressor("second", "between", "outlet", ratio_max=1.5),
    ]
    places = junctions("well", "between", "outlet", "town")
    return replace(line(30.0), junctions=places[::order], compressors=stations[::order])


def test_v_r_and_differences_by_hand():
    peak = Profile([0, DAY / 7, DAY], [1.1, 1.4, 1.1])
    plan = linepack.simulate(two_stations(), schedule={"first": peak, "second": 1.0})
    reference = linepack.simulate(two_stations(-1), schedule={"first": 1.1, "second": 1.25})
    comparison = linepack.compare(plan, reference)
    assert comparison.v_r == pytest.approx(np.hypot(0.3**2 / 3 / 1.1**2, 0.25**2 / 1.25**2))
    assert comparison.max_ratio_difference == pytest.approx(0.3)
    assert comparison.max_pressure_difference_pa == pytest.approx(0.3 * 45 * BAR, rel=1e-6)
    assert comparison.energy_mwh == (plan.energy_mwh, reference.energy_mwh)


def test_a_plan_is_no_distance_from_itself_even_without_stations(tmp_path):
    case = replace(line(20.0), pipes=[pipe("a", "well", "outlet"), *line().pipes], compressors=[])
    plan = linepack.simulate(case)
    plan.save(tmp_path)
    comparison = linepack.compare(plan, linepack.load(tmp_path))
    assert comparison.v_r == comparison.max_pressure_difference_pa == 0


def test_plans_that_cannot_be_compared():
    plan = linepack.simulate(line(20.0))
    for other, words in (
        (linepack.simulate(two_stations()), "Only the second plan has junction 'between'"),
        (linepack.simulate(line(20.0, horizon=DAY / 2)), "covers 24 h and the second 12 h"),
        (linepack.simulate(line(500.0)), "second plan is infeasible"),
        ("results", "linepack.load"),
    ):
        with pytest.raises(InputError, match=words):
            linepack.compare(plan, other)
