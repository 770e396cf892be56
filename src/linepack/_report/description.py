"""A case in a few figures, with whatever would stand in the way of planning it."""

from __future__ import annotations

from typing import Any

from linepack._errors import InputError
from linepack._model.case import TABLES, Case, require_periodic
from linepack._model.profile import sample_all
from linepack._network.conflicts import require_consistent
from linepack._network.limits import Limits
from linepack._network.network import Network
from linepack._network.series import time_mean
from linepack._planning.verdict import PRESSURE_TOLERANCE_PA


def description(case: Case) -> dict[str, Any]:
    network = Network(case)
    times = network.corner_times
    demand = sample_all([each.withdrawal_kg_s for each in case.deliveries], times).sum(axis=1)
    warnings = list(case.warnings)
    for requirement in (
        lambda: require_periodic(case),
        lambda: require_consistent(network, Limits(network), PRESSURE_TOLERANCE_PA),
    ):
        try:
            requirement()
        except InputError as error:
            warnings += [f"{each} Until then it can only be simulated." for each in error.problems]
    return {
        "name": case.name,
        **{table: len(getattr(case, table)) for table in TABLES},
        "pipe_length_m": float(sum(pipe.length_m for pipe in case.pipes)),
        "horizon_s": float(case.horizon_s),
        "withdrawal_kg_s": {
            "min": float(demand.min()),
            "mean": float(time_mean(times, demand)),
            "max": float(demand.max()),
        },
        "warnings": warnings,
    }
