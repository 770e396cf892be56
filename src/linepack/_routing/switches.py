"""The states of all links in all situations, as tables. A routing takes one in each slot."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._model.elements import Arc, Compressor, ControlValve
from linepack._model.modes import CLOSED, OPEN, Key
from linepack._model.profile import Profile, as_last_set, sample
from linepack._routing.maps import map_of
from linepack._routing.skeleton import Skeleton
from linepack._routing.states import Condition, LinkState, passive_states, regulator_states
from linepack._routing.stations import station_states


class Switches:
    """A slot is a link in a situation, numbered row by row. So is a place, which is a node in one.

    Each condition is there once for a slot, and holds in any of the states that are paired with it.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, count = skeleton, len(skeleton.links)
        self.keys = [_key(each.arc) for each in skeleton.links]
        self.maps = [map_of(skeleton.network, each) for each in skeleton.links]
        offsets = skeleton.network.node_count * np.arange(len(skeleton.times))[:, None]
        self.starts, self.ends = (
            (offsets + skeleton.starts).ravel(),
            (offsets + skeleton.ends).ravel(),
        )
        self._limits = [
            skeleton.pressure(e).ravel().tolist() for e in (skeleton.lowest, skeleton.highest)
        ]
        self.states: list[LinkState] = []
        slots: list[int] = []
        conditions: dict[tuple[int, Condition], list[int]] = {}
        for slot in range(len(self.starts)):
            for state in self._states_of(skeleton.links[slot % count].arc, slot):
                for condition in dict.fromkeys(state.conditions):
                    if self._may_fail(condition, slot):
                        conditions.setdefault((slot, condition), []).append(len(slots))
                self.states.append(state)
                slots.append(slot)
        self.slots = np.array(slots, dtype=np.int64)
        self.modes = np.array([each.mode for each in self.states])
        self.flow_ranges = (
            np.array([each[1:3] for each in self.states]).reshape(-1, 2).T / skeleton.flow_unit
        )
        self.compressing = np.flatnonzero([each.compresses for each in self.states])
        self.condition_slots = np.array([slot for slot, _ in conditions], dtype=np.int64)
        self.conditions: Floats = (
            np.array([each for _, each in conditions], dtype=float).reshape(-1, 3).T
        )
        pairs = [(n, state) for n, states in enumerate(conditions.values()) for state in states]
        self.pairs: Ints = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        self._firsts = np.searchsorted(self.slots, np.arange(len(self.starts) + 1))

    def _states_of(self, arc: Arc, slot: int) -> Iterator[LinkState]:
        skeleton = self._skeleton
        modes = skeleton.choices.modes.get(_key(arc), (OPEN,))
        arc = skeleton.choices.elements.get(_key(arc), arc)
        value = partial(_value, arc, skeleton.times[slot // len(skeleton.links), None])
        may_rest = len(skeleton.times) > 1 or CLOSED not in modes or self._is_decided(arc)
        if isinstance(arc, Compressor):
            known = self.maps[slot % len(skeleton.links)]
            states = station_states(arc, value, may_rest, known.slice_count if known else 1)
        elif isinstance(arc, ControlValve):
            states = regulator_states(arc, value, may_rest)
        else:
            states = passive_states(arc, value)
        return (s for s in states if s.mode in modes and s.flow_min_kg_s <= s.flow_max_kg_s)

    def _is_decided(self, arc: Arc) -> bool:
        groups = self._skeleton.choices.groups.values()
        return any(_key(arc) in each for group in groups for each in group)

    def _may_fail(self, condition: Condition, slot: int) -> bool:
        ends = zip(condition[:2], (self.starts[slot], self.ends[slot]), strict=True)
        return bool(sum(w * self._limits[w < 0][at] for w, at in ends) < condition.least_pa)

    def of_slot(self, slot: int) -> Ints:
        return np.arange(self._firsts[slot], self._firsts[slot + 1])

    def departures(self, modes: Mapping[Key, str]) -> Floats:
        """1 for each state of the first situation that is not of its link's given mode, else 0."""
        wanted = [modes.get(key, "") for key in self.keys] + [""] * (
            len(self.starts) - len(self.keys)
        )
        given = np.array(wanted, dtype=str)[self.slots]
        return np.asarray((self.modes != given) & (given != ""), dtype=float)

    def modes_of(self, taken: Bools) -> dict[Key, str]:
        choices = self._skeleton.choices
        chosen = zip(self.keys, self.modes[taken].tolist(), strict=False)
        return choices.usual() | {key: mode for key, mode in chosen if key in choices.modes}


def _key(arc: Arc) -> Key:
    """The valves that isolate a pipe bear its name, and end at a junction with a tab in its own."""
    return ("pipe" if "\t" in arc.to_junction else arc.kind), arc.name


def _value(arc: Arc, time_s: Floats, field: str) -> float:
    given = getattr(arc, field)
    if not isinstance(given, Profile):
        return float(given)
    return float(
        (as_last_set if field in ("open", "in_service", "running") else sample)(given, time_s)[0]
    )
