"""Decisions that no choice of modes can keep together, whatever the gas does."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from linepack._errors import InputError
from linepack._routing.choices import Choices
from linepack._solver.highs import LinearProgram


def require_agreeing(choices: Choices) -> None:
    """The message names a set of groups of which any one less would do."""
    names = list(choices.groups)
    if _can_agree(choices, names):
        return
    for name in list(names):
        if not _can_agree(choices, rest := [each for each in names if each != name]):
            names = rest
    firsts = (next(row for each in choices.groups[n] for row in each.values()) for n in names)
    places = ", ".join(f"{e.group!r} ({e.origin})" if e.origin else repr(e.group) for e in firsts)
    raise InputError(
        f"The groups of decisions {places} contradict each other: no choice of modes keeps them "
        "all. Correct or remove one of them."
    )


def _can_agree(choices: Choices, groups: Collection[str]) -> bool:
    if not groups:
        return True
    program, columns = LinearProgram(), dict[object, dict[str, int]]()

    def one_of(count: int) -> list[int]:
        program.add(
            program.rows(1.0, 1.0), 1.0, taken := program.columns(np.zeros(count), 1, whole=True)
        )
        return [int(each) for each in taken]

    for group in (choices.groups[name] for name in groups):
        for column, combination in zip(one_of(len(group)), group, strict=True):
            for key, decision in combination.items():
                modes = choices.modes[key]
                if key not in columns:
                    columns[key] = dict(zip(modes, one_of(len(modes)), strict=True))
                row = program.rows(0.0, np.inf)
                program.add(row, 1.0, [columns[key][m] for m in modes if m in decision._modes])
                program.add(row, -1.0, column)
    return program.solve(math.inf) is not None
