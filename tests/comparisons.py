"""How far our simulations lie from those of other programs."""

import json

import numpy as np
import pandas as pd
from networks import BAR, REAL_GAS, series

import linepack
from linepack import Case, Compressor, ControlValve, Delivery, Gas, Junction, Pipe, Profile, Source
from linepack._model.gas import GAS_CONSTANT
from linepack._physics.compressibility import compressibility

HEIGHTS = {"a": 20, "b": 350, "c": 700, "d": 180, "e": 420, "f": 420, "g": 60, "h": 250}
PIPES = [
    ("a", "b", 30, 0.6),
    ("b", "c", 25, 0.5),
    ("d", "a", 40, 0.45),
    ("d", "c", 35, 0.4),
    ("b", "d", 20, 0.3),
    ("c", "e", 15, 0.5),
    ("f", "g", 12, 0.4),
    ("g", "h", 9, 0.3),
    ("h", "f", 14, 0.3),
]
DRAWS = {"b": 12.0, "c": 15.0, "d": 20.0, "g": 14.0, "h": 8.0}


def pandapipes_steady_state():
    """Absolute pressures and pipe flows, with Papay's Z handed over as a table."""
    import pandapipes as pp
    from pandapipes.component_models.component_toolbox import p_correction_height_air
    from pandapipes.properties import fluids

    bars, gas = np.linspace(0, 80, 801), REAL_GAS
    normal_density = 101_325 * gas.molar_mass_kg_mol / (GAS_CONSTANT * 273.15)
    constants = {
        "density": normal_density,
        "viscosity": gas.viscosity_pa_s,
        "heat_capacity": 2200.0,
        "molar_mass": 18.0,
        "der_compressibility": -0.002,
    }
    fluid = pp.create_constant_fluid("papay", "gas", **constants)
    fluid.add_property(
        "compressibility", fluids.FluidPropertyInterExtra(bars, compressibility(gas, bars * BAR))
    )
    net = pp.create_empty_network(fluid=fluid)
    ambient = {name: float(p_correction_height_air(height)) for name, height in HEIGHTS.items()}
    index = {
        name: pp.create_junction(net, 50, gas.temperature_k, height_m=h)
        for name, h in HEIGHTS.items()
    }
    pp.create_ext_grid(net, index["a"], 65 - ambient["a"], gas.temperature_k)
    pp.create_pressure_control(net, index["e"], index["f"], index["f"], 25 - ambient["f"])
    for start, end, km, diameter in PIPES:
        pp.create_pipe_from_parameters(
            net,
            index[start],
            index[end],
            km,
            inner_diameter_mm=1e3 * diameter,
            k_mm=0.05,
            sections=40,
        )
    for name, flow in DRAWS.items():
        pp.create_sink(net, index[name], flow)
    pp.pipeflow(
        net,
        friction_model="colebrook",
        max_iter_hyd=100,
        use_numba=False,
        ambient_temperature=gas.temperature_k,
    )
    return (
        net.res_junction.p_bar.to_numpy() + list(ambient.values())
    ) * BAR, net.res_pipe.mdot_from_kg_per_s.to_numpy()


def pandapipes():
    """Relative differences in pressure and flow on a meshed, hilly network with a regulator."""
    case = Case(
        gas=REAL_GAS,
        friction_law="colebrook",
        junctions=[Junction(name, elevation_m=height) for name, height in HEIGHTS.items()],
        pipes=[
            Pipe(a + b, a, b, length_m=km * 1e3, diameter_m=d, roughness_m=5e-5)
            for a, b, km, d in PIPES
        ],
        control_valves=[ControlValve("regulator", "e", "f")],
        sources=[Source("a", "a", pressure_pa=65 * BAR)],
        deliveries=[Delivery(name, name, withdrawal_kg_s=flow) for name, flow in DRAWS.items()],
    )
    plan = linepack.simulate(
        case, schedule={"regulator": 25 * BAR}, control={"regulator": "discharge"}
    )
    pressures, flows = pandapipes_steady_state()
    our_pressures = plan.junctions.pressure_pa[: len(HEIGHTS)].to_numpy()
    our_flows = plan.pipes.inflow_kg_s[: len(PIPES)].to_numpy()
    return np.abs(our_pressures / pressures - 1).max(), np.abs(
        our_flows - flows
    ).max() / flows.max()


def gastransim(data):
    """The largest relative difference in the steady pressures of GasLib-40."""
    network, given, reference = (
        json.loads((data / "gastransim" / "GasLib-40" / f"{name}.json").read_text())
        for name in ("network", "bc_steady", "steady_solution")
    )

    def ends(arc):
        return str(arc.get("from_node", arc.get("fr_node"))), str(arc["to_node"])

    case = Case(
        gas=Gas(sound_speed_m_s=371.66),
        junctions=[Junction(name) for name in network["nodes"]],
        pipes=[
            Pipe(
                name,
                *ends(p),
                length_m=p["length"],
                diameter_m=p["diameter"],
                friction_factor=p["friction_factor"],
            )
            for name, p in network["pipes"].items()
        ],
        compressors=[
            Compressor(name, *ends(c), ratio_max=2) for name, c in network["compressors"].items()
        ],
        sources=[Source(name, name, pressure_pa=p) for name, p in given["boundary_pslack"].items()],
        deliveries=[
            Delivery(name, name, withdrawal_kg_s=q)
            for name, q in given["boundary_nonslack_flow"].items()
        ],
    )
    table = linepack.simulate(case, schedule=dict.fromkeys(network["compressors"], 1.5)).junctions
    ours = {name: series(table, name, "pressure_pa")[0] for name in network["nodes"]}
    return max(abs(ours[name] / theirs - 1) for name, theirs in reference["nodal_pressure"].items())


def yamal(data):
    """The largest difference in the outlet pressure of the Yamal pipeline, in bar."""
    folder = data / "gastransim" / "yamal-europe"
    draw = json.loads((folder / "bc.json").read_text())["boundary_nonslack_flow"]["2"]
    case = Case(
        gas=Gas(sound_speed_m_s=384.6),
        junctions=[Junction("1"), Junction("2")],
        pipes=[Pipe("1", "1", "2", length_m=122e3, diameter_m=1.422, friction_factor=0.01065)],
        sources=[Source("1", "1", pressure_pa=84 * BAR)],
        deliveries=[Delivery("2", "2", withdrawal_kg_s=Profile(draw["time"], draw["value"]))],
    )
    reference = pd.read_csv(folder / "outlet-pressure.csv")
    ours = series(linepack.simulate(case).junctions, "2", "pressure_pa", reference.time * 3600)
    return np.abs(ours / BAR - reference.outlet_pressure).max()


MARKETS = {
    "case-6": ("gasmodels/case-6.m", "gasmodels/time-series-case-6b.csv"),
    "model6t_1": ("grail/model6t_1",),
}


def mean_supply(plan):
    rows = plan.junctions[plan.junctions.junction == plan.case.sources[0].junction]
    return np.trapezoid(rows.injection_kg_s, rows.time_s) / rows.time_s.max()
