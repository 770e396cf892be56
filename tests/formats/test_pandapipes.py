import pytest

import linepack as lp

pp = pytest.importorskip("pandapipes")


@pytest.fixture
def net():
    net = pp.create_empty_network("hills", fluid="hgas")
    for name, height in zip("abcde", (0, 0, 300, 300, 250), strict=True):
        pp.create_junction(net, 50, 283.15, height_m=height, name=name, geodata=(height, 1))
    pp.create_ext_grid(net, 0, 50, 283.15)
    pp.create_compressor(net, 0, 1, 1.2)
    pp.create_pipe_from_parameters(net, 1, 2, 60, inner_diameter_mm=600, k_mm=0.05)
    pp.create_pressure_control(net, 2, 3, 3, 40)
    pp.create_pipe_from_parameters(net, 3, 4, 10, inner_diameter_mm=500, k_mm=0.05)
    pp.create_sink(net, 4, 25, scaling=2)
    pp.create_source(net, 2, 5)
    return net


def test_every_table_reaches_its_fields(net):
    pp.create_valve(net, 3, 1, "pi", inner_diameter_mm=500)
    pp.create_valve(net, 0, 4, "ju", inner_diameter_mm=500, opened=False)
    pp.create_sink(net, 2, 9, in_service=False)
    case = lp.from_pandapipes(net)
    assert (case.name, case.gas.law) == ("hills", "cnga")
    assert case.junctions[2] == lp.Junction("c", elevation_m=300, x=300, y=1)
    assert case.pipes[0] == lp.Pipe("0", "b", "c", length_m=6e4, diameter_m=0.6, roughness_m=5e-5)
    assert case.sources[0].pressure_pa == pytest.approx(5101325)
    assert (case.receipts[0].injection_kg_s, case.deliveries[0].withdrawal_kg_s) == (5, 50)
    assert (case.compressors[0].ratio_min, case.compressors[0].ratio_max) == (1.2, 1.2)
    assert case.control_valves[0].outlet_max_pa == pytest.approx(40e5 + 97773, abs=5)
    assert case.valves == (lp.Valve("0", "d", "valve 0"), lp.Valve("1", "a", "e", open=0))
    assert case.pipes[1].from_junction == "valve 0"
    assert "left out (out of service): sink 1" in "".join(case.warnings)


def test_the_steady_state_is_that_of_pandapipes(net):
    net.press_control["control_active"] = False
    pp.pipeflow(net, use_numba=False)
    pressures = lp.simulate(lp.from_pandapipes(net)).state.junction_pressures_pa
    # The two laws for Z differ by about 1%, and so does the drop along the pipes.
    assert pressures["e"] / 1e5 == pytest.approx(net.res_junction.p_bar[4] + 0.98, abs=0.1)


def test_what_is_not_modelled_is_refused_or_left_out(net, refusal):
    pp.create_mass_storage(net, 2, 1)
    assert "does not model mass_storage 0" in refusal(lp.from_pandapipes, net)
    assert "Left out" in lp.from_pandapipes(net, without=["mass_storage"]).warnings[-1]
    assert "not a pandapipes net" in refusal(lp.from_pandapipes, "net.json")
    assert "is a gas" in refusal(lp.from_pandapipes, pp.create_empty_network(fluid="water"))
