"""What a verdict found, as entries of the summary and in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from linepack._arrays import Floats
from linepack._model.calendar import Calendar
from linepack._model.elements import Storage
from linepack._model.profile import sample
from linepack._network.schedule import CONTROLS
from linepack._planning.verdict import Margin, Verdict
from linepack._plausibility.validity import validity_warnings
from linepack._results.compressor_units import cause_of, unit_entries
from linepack._simulation.simulator import SimulatedDay

JOULES_PER_MWH = 3.6e9
# A plan leans on compressing reverse flow if more than this share of its energy falls on it.
_REVERSE_SHARE = 1e-3


def findings(verdict: Verdict | None) -> dict[str, Any]:
    if verdict is None:
        unknown = "energy_mwh", "max_violation_pa", "tightest_margin", "reverse_flow_energy_mwh"
        return {**dict.fromkeys((*unknown, "roughness", "fuel_kg", "simulation")), "violations": []}
    day, tightest = verdict.day, verdict.tightest_pressure
    network = day.mesh.network
    ratios = day.ratios[day.rows_at(day.schedule.times)][:, network.links.is_controlled]
    return {
        "energy_mwh": day.energy_j / JOULES_PER_MWH,
        "max_violation_pa": verdict.max_violation_pa,
        "tightest_margin": tightest and _entry(tightest),
        "violations": [_entry(margin) | cause_of(margin, day) for margin in verdict.violations],
        "roughness": float((np.diff(ratios, axis=0) ** 2).sum()),
        "fuel_kg": float(day.weights @ day.system.stations.fuels(day).sum(axis=1)),
        "reverse_flow_energy_mwh": float(_reverse_energies(day).sum()) / JOULES_PER_MWH,
        **({"storages": list(_stores(day))} if network.case.storages else {}),
        **({"compressor_units": units} if (units := unit_entries(day)) else {}),
        "simulation": {
            "cells": day.mesh.cell_count,
            "steps": len(day.times) // 2,
            "mass_balance_error": day.mass_balance_error,
            "density_fit_error": network.density_fit.error,
        },
    }


def controls_of(day: SimulatedDay) -> dict[str, str]:
    """What the set points of each element at work set."""
    return {
        group.setting_name(element.name): CONTROLS[control]
        for group in day.system.controlled
        for element, control in zip(
            group.working, day.schedule.set_points[group.kind.kind].controls, strict=True
        )
    }


def _stores(day: SimulatedDay) -> Iterator[dict[str, Any]]:
    (group,) = (each for each in day.system.controlled if each.kind is Storage)
    (times, columns), stores = group.results(day), day.mesh.network.case.storages
    for store, flows, inventories in zip(
        stores, columns["flow_kg_s"].T, columns["inventory_kg"].T, strict=True
    ):
        entry = {
            "name": store.name,
            "start_kg": inventories[0].item(),
            "end_kg": inventories[-1].item(),
            "inventory_min_kg": store.inventory_min_kg,
            "inventory_max_kg": store.inventory_max_kg,
        }
        for rate, sizes, limits in zip(
            ("withdrawal", "injection"),
            (flows, -flows),
            rate_limits(store, times, inventories),
            strict=True,
        ):
            row = int(sizes.argmax())
            entry[f"{rate}_peak_kg_s"] = max(sizes[row].item(), 0.0) + 0.0
            entry[f"{rate}_max_kg_s"] = limits[row].item() if limits[row] < np.inf else None
        yield entry


def rate_limits(store: Storage, times: Floats, inventories: Floats) -> tuple[Floats, Floats]:
    """The most that a store may give, and take, at its fill."""
    working_kg = store.inventory_max_kg - store.inventory_min_kg
    fills = (inventories - store.inventory_min_kg) / working_kg
    out = np.interp(fills, (0, 1), (store.withdrawal_factor_empty, 1))
    into = np.interp(fills, (0, 1), (1, store.injection_factor_full))
    return (
        out * sample(store.withdrawal_max_kg_s, times),
        into * sample(store.injection_max_kg_s, times),
    )


def _entry(margin: Margin) -> dict[str, Any]:
    return {
        "kind": margin.limit.element.kind,
        "name": margin.limit.element.name,
        "limit": margin.limit.label,
        "junction": margin.junction,
        "time_s": margin.time_s,
        "margin": margin.margin,
        "unit": margin.unit,
        "tolerance": margin.tolerance,
        **({} if margin.start_s is None else {"start_s": margin.start_s}),
    }


def _reverse_energies(day: SimulatedDay) -> Any:
    """For each station, the energy that falls on gas flowing against the rise in pressure."""
    stations = day.system.stations
    against = (day.link_flows * (day.ratios - 1))[:, stations.links] < 0
    return day.weights @ (stations.powers(day) * against)


def warnings_of(verdict: Verdict | None) -> list[str]:
    if not verdict:
        return []
    return [
        *_in_doubt(verdict),
        *validity_warnings(verdict),
        *_beyond_the_fit(verdict.day),
        *_reverse_flow_warnings(verdict.day),
    ]


def _in_doubt(verdict: Verdict) -> list[str]:
    if not (doubt := verdict.doubt):
        return []
    when = Calendar.of(verdict.day.system.case).label(doubt.time_s)
    return [
        f"At {when} the pressure changes too abruptly for the simulation to be sure that it keeps "
        f"{doubt.limit}. No crossing was found there. Spread the change over more time, or split "
        "the pipe there into shorter ones."
    ]


def _beyond_the_fit(day: SimulatedDay) -> list[str]:
    highest, fitted = day.pressures.max(), day.mesh.network.density_fit.highest_pa
    if highest <= fitted:
        return []
    return [
        f"A pressure reaches {highest / 1e5:.0f} bar, and the gas law is fitted only up to "
        f"{fitted / 1e5:.0f} bar. Give the junctions a pressure_max that covers it."
    ]


def _reverse_flow_warnings(day: SimulatedDay) -> list[str]:
    energies, total = _reverse_energies(day), day.energy_j
    if energies.sum() <= max(_REVERSE_SHARE * total, 1e-6 * JOULES_PER_MWH):
        return []
    stations = day.system.stations.working
    worst = [n for n in np.argsort(-energies)[:5] if energies[n] > energies.max() / 10]
    return [
        f"{energies.sum() / max(total, energies.sum()):.1%} of the energy falls on gas that flows "
        f"backwards through a running station ({', '.join(repr(stations[n].name) for n in worst)})."
        " The model holds the ratio there, where a real bypass would let the pressures level. "
        "Set reverse_flow to 'blocked' or ratio_max to 1 to rule this out."
    ]
