"""The rows that tie states to each other: one mode for all situations, and the decisions."""

from __future__ import annotations

import numpy as np

from linepack._arrays import Ints
from linepack._routing.model import Model
from linepack._solver.highs import LinearProgram

_SIGNS = {"forward": 1.0, "backward": -1.0}


def add_lasting_modes(program: LinearProgram, model: Model, states: Ints) -> None:
    """In every situation, each link is in a state of the mode that it has in the first."""
    switches = model.switches
    situations, links = np.divmod(switches.slots, max(len(switches.keys), 1))
    words, modes = np.unique(switches.modes, return_inverse=True)
    pairs, numbers = np.unique(links * len(words) + modes, return_inverse=True)
    for later in range(1, len(model.weights)):
        rows = program.rows(np.zeros(len(pairs)), 0.0)
        for sign, at in ((1.0, situations == 0), (-1.0, situations == later)):
            program.add(rows[numbers[at]], sign, states[at])


def add_decisions(
    program: LinearProgram, model: Model, states: Ints, flows: Ints, *, whole: bool
) -> list[Ints]:
    """Returns a column for each decision, by group."""
    switches, choices, most = model.switches, model.skeleton.choices, model.most_flow
    link_of, columns = {key: link for link, key in enumerate(switches.keys)}, []

    def one_way(link: int, direction: str, least: float) -> Ints:
        rows = program.rows(np.full(len(flows), least), np.inf)
        program.add(rows, _SIGNS[direction], flows[:, link])
        return rows

    for key, direction in choices.directions().items():
        if key in link_of:
            one_way(link_of[key], direction, 0.0)
    for group in choices.groups.values():
        columns.append(taken := program.columns(np.zeros(len(group)), 1.0, whole=whole))
        program.add(program.rows(1.0, 1.0), 1.0, taken)
        # One row for all the decisions that ask the same is tighter than one for each.
        for_modes: dict[tuple[int, frozenset[str]], list[int]] = {}
        for_direction: dict[tuple[int, str], list[int]] = {}
        for column, combination in zip(taken.tolist(), group, strict=True):
            for key, decision in combination.items():
                if key in link_of:
                    for_modes.setdefault((link_of[key], decision._modes), []).append(column)
                    for_direction.setdefault((link_of[key], decision.direction), []).append(column)
                elif choices.modes[key][0] not in decision._modes:
                    program.add(program.rows(0.0, 0.0), 1.0, column)
        for (link, modes), askers in for_modes.items():
            own, row = switches.of_slot(link), program.rows(0.0, np.inf)
            program.add(row, 1.0, states[own[np.isin(switches.modes[own], list(modes))]])
            program.add(row, -1.0, askers)
        for (link, direction), askers in for_direction.items():
            if direction in _SIGNS:
                program.add(one_way(link, direction, -most)[:, None], -most, askers)
    return columns
