"""What a plan of a rolling run knows beyond its forecast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from linepack._model.case import Case
from linepack._model.elements import Compressor
from linepack._model.profile import as_last_set, corner_times
from linepack._model.state import State
from linepack._model.window import windowed
from linepack._network.timetables import timetable_of


def with_outages_under_way(ahead: Case, whole: Case, now_s: float) -> Case:
    """A control room sees that a station has tripped, and is told when it will be back."""
    actual = windowed(whole, now_s, now_s + ahead.horizon_s).compressors
    timetables = {each.name: each.in_service for each in actual}

    def known(station: Compressor) -> Compressor:
        both = timetables.get(station.name, 1.0), station.in_service
        times = corner_times(both, ahead.horizon_s)
        real, expected = (as_last_set(each, times) for each in both)
        is_down = np.cumsum(real) == 0
        if not expected[is_down].any():
            return station
        return replace(station, in_service=timetable_of(times, expected * ~is_down))

    stations = list(map(known, ahead.compressors))
    return ahead if stations == list(ahead.compressors) else replace(ahead, compressors=stations)


def caught_up(ahead: Case, whole: Case, states: tuple[State, State], now_s: float) -> Case:
    """A part of a longer case, with net amounts that also make up what is behind by `now_s`.

    The states are those at time 0 and now. Without this, each rolling plan could leave the
    work to the next.
    """
    whole_stores, stores = {each.name: each for each in whole.storages}, []
    for each in ahead.storages:
        if (origin := whole_stores.get(each.name)) and each.price_per_kg is None:
            first, inventory = (
                s.storage_inventories_kg.get(each.name, origin.inventory_kg) for s in states
            )
            due = first - (origin.net_withdrawal_kg or 0.0) * now_s / whole.horizon_s
            inventory = float(np.clip(inventory, each.inventory_min_kg, each.inventory_max_kg))
            net = np.clip(
                (each.net_withdrawal_kg or 0.0) + inventory - due,
                *each._reach(inventory, ahead.horizon_s),
            )
            each = replace(each, inventory_kg=inventory, net_withdrawal_kg=float(net))
        stores.append(each)
    return replace(ahead, storages=stores) if stores else ahead
