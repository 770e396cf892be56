"""A large network is searched a few yards at a time. A yard is a set of links that touch."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Bools
from linepack._model.parts import Parts
from linepack._routing.model import Model
from linepack._routing.settling import Routing

# Among so many links with a choice, HiGHS finds the best in about a second; and among a quarter of
# a smaller network's, in a fraction of the time that it takes for all.
_LINKS_AT_ONCE = 40
# A yard that has been tried counts this much less the next time, so that others get their turn.
_FADING = 0.3


class Yards:
    def __init__(self, model: Model) -> None:
        skeleton, switches, parts = model.skeleton, model.switches, Parts[int]()
        for start, end in zip(skeleton.starts.tolist(), skeleton.ends.tolist(), strict=True):
            parts.join(start, end)
        firsts = [parts.of(start) for start in skeleton.starts.tolist()]
        of_links = np.unique(firsts, return_inverse=True)[1]
        self._slots, self._of_states = switches.slots, of_links[switches.slots % len(of_links)]
        has_choice = np.bincount(switches.slots)[: len(of_links)] > 1
        self._sizes = np.bincount(of_links, has_choice)
        self._interest = np.ones(len(self._sizes))
        self.link_count = int(has_choice.sum())
        self._at_once = min(_LINKS_AT_ONCE, self.link_count / 4)

    def held(self, routing: Routing) -> Bools:
        """The states that stay: all but in the yards where a change seems to be worth most."""
        gains = routing.slopes[routing.taken][self._slots] - routing.slopes
        worth = np.zeros(len(self._sizes))
        np.maximum.at(worth, self._of_states, gains)
        order = np.argsort(-worth * self._interest, kind="stable")
        chosen = order[np.cumsum(self._sizes[order]) - self._sizes[order] < self._at_once]
        self._interest[chosen] *= _FADING
        return routing.taken & ~np.isin(self._of_states, chosen)
