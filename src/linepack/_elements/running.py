"""The running rules of stations: a least load, and least times to run and to rest.

A spell is how long a station has been running, or as a negative time resting.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._elements.group import ElementGroup
from linepack._elements.station_modes import available
from linepack._elements.station_orders import OrderedStations
from linepack._elements.station_power import POWER
from linepack._model.elements import Compressor
from linepack._model.profile import as_last_set
from linepack._network.limits import LOWER, Limit, Measure
from linepack._network.mesh import Snapshot
from linepack._network.timetables import STROKE_S, outages
from linepack._network.trajectory import Trajectory
from linepack._transcription.layout import Layout

# A station has this long to take up its least load, and to shed it before it stops.
LOADING_S = 900.0
# What stands for a spell whose beginning no one knows.
LONG_S = 1e7
_LOAD, _RUN, _REST = f"least {POWER}", "time of a run", "time of a rest"


class RunningRules(ElementGroup):
    """Of the stations that have any."""

    kind = Compressor
    state_field = "compressor_spells_s"

    def __init__(self, stations: OrderedStations) -> None:
        self._stations = stations
        self._ruled = {n: each for n, each in enumerate(stations.working) if each.has_running_rules}
        super().__init__(stations.network, list(self._ruled.values()))

    def measures(self) -> Iterator[Measure]:
        yield replace(self._stations.power_measure(), name=_LOAD, applies=self._is_loaded)
        for name, running in ((_RUN, True), (_REST, False)):
            lengths = partial(self._lengths, running=running)
            yield Measure(name, "s", len(self.names), 3600.0, lengths, STROKE_S, nature="state")

    def limits(self) -> Iterator[Limit]:
        period_s = self.network.case.horizon_s if self.network.periodic else None
        for number, (column, each) in enumerate(self._ruled.items()):
            loaded = outages(available(each), period_s, *[LOADING_S - STROKE_S] * 2)
            for limit in (
                Limit(_LOAD, LOWER, each, "power_min", each.power_min_w, column, loaded),
                Limit(_RUN, LOWER, each, "run_time_min", each.run_time_min_s, number),
                Limit(_REST, LOWER, each, "rest_time_min", each.rest_time_min_s, number),
            ):
                if limit.value != 0:
                    yield limit

    def declare(self, layout: Layout) -> None:
        """The times are kept by the timetables that a plan is given."""
        limited, rows = layout.add_limited(_LOAD)
        if len(limited):
            powers, columns = layout.limited[POWER]
            layout.add_linear(rows, 1.0, powers[:, np.searchsorted(columns, limited)])

    def _spells(self, day: Trajectory) -> tuple[Bools, Floats, Floats]:
        """At each time: whether each station runs, when that began, and when it ends."""
        runs = self._stations.is_running(day)[:, list(self._ruled)]
        runs[-1] = runs[0] if day.periodic else runs[-1]
        began, ends = np.zeros((2, *runs.shape))
        given = day.carried.get(self.state_field, np.zeros(len(self.names)))
        for column, (running, spell) in enumerate(zip(runs.T, given, strict=True)):
            changes = day.times[1:][running[1:] != running[:-1]]
            if day.periodic:
                changes = np.add.outer(day.times[-1] * np.array([-1, 0, 1]), changes).ravel()
            elif spell:
                changes = np.append(
                    [-abs(spell)] + [0.0] * bool((spell > 0) != running[0]), changes
                )
            changes = np.concatenate(([-LONG_S], changes, [LONG_S]))
            after = np.searchsorted(changes, day.times, side="right")
            began[:, column], ends[:, column] = changes[after - 1], changes[after]
        return runs, began, ends

    def _is_loaded(self, day: Trajectory) -> Bools:
        (runs, began, ends), times = self._spells(day), day.times[:, None]
        is_loaded = np.zeros((len(times), len(self._stations.links)), dtype=bool)
        is_loaded[:, list(self._ruled)] = runs & (
            np.minimum(times - began, ends - times) >= LOADING_S
        )
        return is_loaded

    def _lengths(self, day: Trajectory, running: bool) -> Floats:
        """Of the run, or the rest, that each time is in. A run that an outage ends is excused."""
        runs, began, ends = self._spells(day)
        lengths = np.where(runs == running, ends - began, LONG_S)
        given = day.carried.get(self.state_field, np.zeros(len(self.names)))
        is_cut_short = (given != 0) & ((given > 0) == running) & (runs[0] != running)
        lengths[0, is_cut_short] = np.abs(given[is_cut_short])
        ends[0, is_cut_short] = 0.0
        for column, each in enumerate(self._ruled.values() if running else ()):
            ending = ends[:, column] % day.times[-1] if day.periodic else ends[:, column]
            lengths[as_last_set(each.in_service, ending) == 0, column] = LONG_S
        return lengths

    def carried(self, day: Trajectory, row: int) -> Floats:
        runs, began, _ = self._spells(day)
        spells = np.clip(day.times[row] - began[row], 1.0, LONG_S)
        return np.asarray(np.where(runs[row], spells, -spells))

    def restored(self, named: Mapping[str, float], snapshot: Snapshot) -> Floats:
        """Zero, where a state does not say."""
        return np.array([named.get(name, 0.0) for name in self.names])
