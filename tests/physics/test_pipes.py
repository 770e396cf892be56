from dataclasses import replace

import numpy as np
import pytest
from networks import BAR, GAS, pipe, series
from scipy.optimize import brentq

import linepack
from linepack import Case, Delivery, Junction, Profile, Source
from linepack._physics.pipe import GRAVITY, colebrook_drag, nikuradse

A, AREA = GAS.sound_speed_m_s, np.pi * 0.09


def slope(flow, rise=0.0, km=50.0, backwards=False, **options):
    ends = ("out", "in") if backwards else ("in", "out")
    return Case(
        gas=GAS,
        junctions=[Junction("in", elevation_m=100), Junction("out", elevation_m=100 + rise)],
        pipes=[pipe("main", *ends, km)],
        sources=[Source("in", "in", pressure_pa=60 * BAR)],
        deliveries=[Delivery("out", "out", withdrawal_kg_s=flow)],
        **options,
    )


def outlet(case):
    return series(linepack.simulate(case).junctions, "out", "pressure_pa")[-1]


@pytest.mark.parametrize("rise", [3000.0, -3000.0, 1.0])
def test_a_static_column_is_barometric_even_when_vertical(rise):
    expected = 60 * BAR * np.exp(-GRAVITY * rise / A**2)
    assert outlet(slope(0.0, rise, km=abs(rise) / 1e3)) == pytest.approx(expected, abs=30)


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("flow", [60.0, -60.0])
@pytest.mark.parametrize("rise", [900.0, -900.0])
def test_an_inclined_pipe_has_the_closed_form(rise, flow, backwards):
    climb = 2 * GRAVITY * rise / A**2
    level_drop = 0.01 * 50e3 * A**2 * flow * abs(flow) / (0.6 * AREA**2)
    expected = np.sqrt(((60 * BAR) ** 2 - level_drop * np.expm1(climb) / climb) * np.exp(-climb))
    assert outlet(slope(flow, rise, backwards=backwards)) == pytest.approx(expected, abs=20)


@pytest.mark.parametrize(
    ("reynolds", "roughness", "moody"),
    [(1e5, 1e-4, 0.0185), (1e6, 1e-3, 0.0199), (1e7, 1e-5, 0.0090)],
)
def test_colebrook_matches_moodys_chart_and_its_own_equation(reynolds, roughness, moody):
    ours = colebrook_drag(1.0, 1e-6, roughness, reynolds)[0]
    root = brentq(lambda x: x + 2 * np.log10(roughness / 3.71 + 2.51 * x / reynolds), 1, 20)
    assert ours == pytest.approx(moody, abs=1e-4)
    assert ours == pytest.approx(root**-2, rel=2e-4)


def test_nikuradse_is_colebrook_at_endless_reynolds():
    assert nikuradse(1e-3) == pytest.approx(0.0196, abs=5e-5)
    assert colebrook_drag(1.0, 1e-6, 1e-3, 1e12)[0] == pytest.approx(nikuradse(1e-3), rel=1e-6)


@pytest.mark.parametrize("law", ["nikuradse", "colebrook"])
def test_a_rough_pipe_acts_as_one_with_its_friction_factor(law):
    case, reynolds_per_flow = slope(40.0, friction_law=law), 0.6 / (AREA * GAS.viscosity_pa_s)
    factor = colebrook_drag(40.0, 0, 2e-5 / 0.6, reynolds_per_flow)[0] / 40**2
    factor = factor if law == "colebrook" else nikuradse(2e-5 / 0.6)
    rough = replace(case.pipes[0], friction_factor=None, roughness_m=2e-5)
    given = replace(case.pipes[0], friction_factor=factor)
    assert outlet(replace(case, pipes=[rough])) == pytest.approx(
        outlet(replace(case, pipes=[given])), abs=1
    )


def test_a_pressure_wave_travels_at_the_speed_of_sound_and_doubles_at_a_closed_end():
    step = Profile([0, 20, 30, 400], np.array([60, 60, 60.1, 60.1]) * BAR)
    case = replace(slope(0.0, horizon_s=220.0), sources=[Source("in", "in", pressure_pa=step)])
    case = replace(case, pipes=[replace(case.pipes[0], friction_factor=1e-5)])
    with_inertia, without = (
        linepack.simulate(replace(case, inertia=on)).junctions for on in (True, False)
    )
    times = np.linspace(0, 220, 2201)
    rise = series(with_inertia, "out", "pressure_pa", times) - 60 * BAR
    assert times[np.argmax(rise > 0.1 * BAR)] == pytest.approx(25 + 50e3 / A, abs=0.5)
    assert rise[-1] == pytest.approx(0.2 * BAR, rel=0.03)
    assert series(without, "out", "pressure_pa", 40) == pytest.approx(60.1 * BAR, abs=500)
