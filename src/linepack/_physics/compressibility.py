"""The compressibility factor Z by each law, and the polynomial that stands in for all of them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from linepack._arrays import Floats
from linepack._errors import InputError
from linepack._model.gas import AIR_MOLAR_MASS, ATMOSPHERE_PA, GAS_CONSTANT, PSI_PA, Gas, molar_mass

# A good fit moves a pressure by a tenth of its tolerance. Past the worst, the gas is condensing.
_GOOD_FIT, _WORST_FIT = 2e-5, 5e-3
_MOST_TERMS = 9
# A fit worse than fair is nearing that, so a range that no one asked for shrinks by such steps.
_FAIR_FIT, _RETREAT = 10 * _GOOD_FIT, 0.95


@dataclass(frozen=True, eq=False)
class DensityFit:
    """ρ(p) = c₀ p + c₁ p² + ..., with its largest relative error from 0 to `highest_pa`."""

    coefficients: Floats
    error: float = 0.0
    highest_pa: float = np.inf
    # Whether it ends there because the gas would soon condense.
    is_cut_short: bool = False

    @property
    def of_fixed_length(self) -> tuple[float, ...]:
        """The coefficients for a kernel, in which the loop over them then unrolls."""
        return (*self.coefficients.tolist(), *[0.0] * (_MOST_TERMS - len(self.coefficients)))


def fit_density(gas: Gas, highest_pa: float, needed_pa: float = np.inf) -> DensityFit:
    """Up to `highest_pa`; or as far as the gas stays one, if that is at least `needed_pa`."""
    top = highest_pa
    while top > needed_pa:
        with suppress(InputError):
            if (fit := _fitted(gas, top)).error < _FAIR_FIT:
                return replace(fit, is_cut_short=top < highest_pa)
        top = max(_RETREAT * top, needed_pa)
    return replace(_fitted(gas, top), is_cut_short=top < highest_pa)


def _fitted(gas: Gas, highest_pa: float) -> DensityFit:
    """The lowest degree that fits well. It is exact for the ideal and the CNGA law."""
    if gas.sound_speed_m_s is not None:
        return DensityFit(np.array([1 / gas.sound_speed_m_s**2]))
    mass = molar_mass(gas)
    assert mass and gas.temperature_k
    ideal = mass / (GAS_CONSTANT * gas.temperature_k)
    if gas.law == "ideal":
        return DensityFit(np.array([ideal]))
    # Points that crowd towards the ends make least squares nearly the best uniform fit.
    shares = 0.501 - 0.499 * np.cos(np.linspace(0, np.pi, 60))
    factors = compressibility(gas, shares * highest_pa)
    for degree in range(1, _MOST_TERMS):
        powers = np.vander(shares, degree + 1, increasing=True) * factors[:, None]
        fitted = np.linalg.lstsq(powers, np.ones(len(shares)))[0]
        if (error := float(np.abs(powers @ fitted - 1).max())) < _GOOD_FIT:
            break
    if error > _WORST_FIT or (factors <= 0).any() or (np.diff(shares / factors) <= 0).any():
        raise _not_a_gas(gas, highest_pa)
    return DensityFit(ideal * fitted / highest_pa ** np.arange(degree + 1), error, highest_pa)


def compressibility(gas: Gas, pressures: Floats) -> Floats:
    return {"cnga": _cnga, "papay": _papay, "gerg2008": _gerg}[gas.law](gas, pressures)


def _cnga(gas: Gas, pressures: Floats) -> Floats:
    """The California Natural Gas Association's formula, in its own psig and degrees Rankine."""
    mass = molar_mass(gas)
    assert mass and gas.temperature_k
    per_psi = 344_400 * 10 ** (1.785 * mass / AIR_MOLAR_MASS) / (1.8 * gas.temperature_k) ** 3.825
    # The gauge offset has the sign that GRAIL and GasTranSim give it, so that their cases agree.
    return np.asarray(1 / (1 + per_psi * (pressures + ATMOSPHERE_PA) / PSI_PA))


def _papay(gas: Gas, pressures: Floats) -> Floats:
    assert gas.temperature_k and gas.pseudocritical_pressure_pa and gas.pseudocritical_temperature_k
    reduced_pressure = pressures / gas.pseudocritical_pressure_pa
    reduced_temperature = gas.temperature_k / gas.pseudocritical_temperature_k
    return np.asarray(
        1
        - 3.52 * reduced_pressure * np.exp(-2.26 * reduced_temperature)
        + 0.274 * reduced_pressure**2 * np.exp(-1.878 * reduced_temperature)
    )


def _gerg(gas: Gas, pressures: Floats) -> Floats:
    try:
        import pyaga8
    except ImportError:
        raise InputError(
            "gas: the gerg2008 law needs the package pyaga8. Install it with "
            "'pip install pyaga8', or choose another law."
        ) from None
    mixture, total = pyaga8.Composition(), sum(gas.composition.values())
    for name, share in gas.composition.items():
        setattr(mixture, name, share / total)
    state, factors = pyaga8.Gerg2008(), []
    state.set_composition(mixture)
    state.temperature = gas.temperature_k
    for pressure in pressures:
        state.pressure = pressure / 1e3
        try:
            state.calc_density(0)
        except (ValueError, RuntimeError):
            raise _not_a_gas(gas, pressure) from None
        state.calc_properties()
        factors.append(state.z)
    return np.array(factors)


def _not_a_gas(gas: Gas, pressure: float) -> InputError:
    return InputError(
        f"gas: by the {gas.law} law this is no single gas phase at {gas.temperature_k:g} K and up "
        f"to {pressure / 1e5:.0f} bar. Check its properties and the pressure limits."
    )
