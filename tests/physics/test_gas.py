from dataclasses import replace

import numpy as np
import pyaga8
import pytest
from networks import BAR, REAL_GAS, line

import linepack
from linepack import Gas, InputError
from linepack._model.gas import AIR_MOLAR_MASS, COMPONENTS, GAS_CONSTANT, molar_mass
from linepack._physics.compressibility import compressibility, fit_density
from linepack._physics.gas import density, thermodynamic_state

MIXTURE = {"methane": 0.9, "ethane": 0.05, "propane": 0.01, "nitrogen": 0.02, "hydrogen": 0.02}
GERG = Gas(law="gerg2008", temperature_k=283.15, composition=MIXTURE)
PRESSURES = np.linspace(1, 100, 34) * BAR


def library_state(composition, temperature_k, pressure_pa):
    mixture, state = pyaga8.Composition(), pyaga8.Gerg2008()
    for name, share in composition.items():
        setattr(mixture, name, share)
    state.set_composition(mixture)
    state.temperature, state.pressure = temperature_k, pressure_pa / 1e3
    state.calc_density(0)
    state.calc_properties()
    return state


def test_the_fit_follows_the_library_as_closely_as_it_reports():
    fit = fit_density(GERG, 100 * BAR)
    states = [library_state(MIXTURE, 283.15, pressure) for pressure in PRESSURES]
    errors = density(fit.coefficients, PRESSURES) / [each.d * each.mm for each in states] - 1
    # GERG-2008 has an older gas constant, which differs in the sixth digit.
    assert np.abs(errors).max() < fit.error + 2e-6 < 3e-5
    assert np.abs(errors).max() > fit.error / 2


@pytest.mark.parametrize("name", COMPONENTS)
def test_molar_masses_are_the_librarys(name):
    mixture = {"methane": 0.99, name: 0.01} if name != "methane" else {name: 1.0}
    ours = molar_mass(replace(GERG, composition=mixture))
    assert 1e3 * ours == pytest.approx(library_state(mixture, 500, 1e3).mm, rel=1e-7)


def test_cnga_has_the_coefficients_that_grail_publishes():
    gas = Gas(law="cnga", temperature_k=288.706, molar_mass_kg_mol=0.6 * AIR_MOLAR_MASS)
    per_mass = GAS_CONSTANT * 288.706 / gas.molar_mass_kg_mol
    b1, b2 = fit_density(gas, 100 * BAR).coefficients * per_mass
    assert (b1, b2) == (pytest.approx(1.00244, abs=1e-5), pytest.approx(2.409e-8, rel=1e-3))


def test_papay_is_near_gerg_for_methane():
    methane = replace(
        REAL_GAS, pseudocritical_pressure_pa=45.99e5, pseudocritical_temperature_k=190.56
    )
    exact = [library_state({"methane": 1.0}, 283.15, pressure).z for pressure in PRESSURES]
    assert compressibility(methane, PRESSURES) == pytest.approx(exact, abs=0.025)
    assert min(exact) < 0.83


def test_the_potential_is_the_integral_of_the_density():
    law, fine = fit_density(REAL_GAS, 100 * BAR).coefficients, np.linspace(0, 80 * BAR, 4001)
    potentials, densities, slopes = thermodynamic_state(law, fine)
    assert potentials[-1] == pytest.approx(np.trapezoid(densities, fine), rel=1e-7)
    assert slopes == pytest.approx(np.gradient(densities, fine, edge_order=2), rel=1e-6)


@pytest.mark.parametrize("gas", [REAL_GAS, GERG])
def test_real_gas_stores_more_and_takes_less_work(gas):
    ideal = Gas(temperature_k=283.15, molar_mass_kg_mol=molar_mass(gas))
    real, plain = (
        linepack.simulate(replace(line(5.0), gas=each), schedule={"station": 1.4})
        for each in (gas, ideal)
    )
    suction, discharge = compressibility(gas, np.array([45 * BAR, 63 * BAR]))
    assert real.energy_mwh / plain.energy_mwh == pytest.approx(suction, rel=1e-4)
    assert plain.pipes.stored_kg[0] / real.pipes.stored_kg[0] == pytest.approx(discharge, rel=2e-4)
    assert 0 < real.summary["simulation"]["density_fit_error"] < 1e-4


def test_a_pressure_beyond_the_fit_is_warned_of():
    plan = linepack.simulate(replace(line(5.0), gas=REAL_GAS), schedule={"station": 1.8})
    assert "fitted only up to 71 bar" in plan.warnings[0]


def test_a_liquid_is_refused():
    with pytest.raises(InputError, match="no single gas phase"):
        linepack.simulate(replace(line(), gas=replace(GERG, composition={"carbon_dioxide": 1.0})))


@pytest.mark.parametrize(
    ("gas", "words"),
    [
        (Gas(), "needs temperature and molar_mass"),
        (replace(REAL_GAS, pseudocritical_pressure_pa=None), "needs pseudocritical_pressure"),
        (replace(REAL_GAS, sound_speed_m_s=350), "sound_speed is for the ideal law"),
        (replace(GERG, composition={"methan": 1.0}), "'methan'"),
        (replace(GERG, composition={"methane": 90.0, "ethane": 10.0}), "adds up to 100"),
    ],
)
def test_an_incomplete_gas_is_refused(gas, words):
    with pytest.raises(InputError, match=words):
        replace(line(), gas=gas)
