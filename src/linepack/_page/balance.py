"""Supply, demand, and the gas in the pipes that makes up the difference."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from linepack._model.profile import sample_all
from linepack._page.charts import LARGE, Curve, card, chart, legend, span_of
from linepack._page.markup import Markup, tag
from linepack._page.results import Results, figure


def balance(results: Results) -> Iterator[Markup]:
    if not (results.case and results.is_simulated):
        return
    junctions, pipes = results.tables["junctions"], results.tables["pipes"]
    times, withdrawals = junctions.times, [d.withdrawal_kg_s for d in results.case.deliveries]
    demand = sample_all(withdrawals, times).sum(axis=1)
    supply = junctions.values["injection_kg_s"].sum(axis=1) + demand
    unit = results.symbol("mass")
    gas_in, gas_out = results.shown(np.trapezoid([supply, demand], times), "mass")
    curves = [
        Curve("line", times, results.shown(supply, "flow")),
        Curve("dashed", times, results.shown(demand, "flow")),
    ]
    short = np.array([(e["start_s"], e["end_s"]) for e in results.summary.get("shortfalls", ())])
    spells = [(start, end) for start, end in np.unique(short.reshape(-1, 2), axis=0).tolist()]
    cards = [
        card(
            "Supply and demand",
            f"{figure(gas_in)} {unit} in, {figure(gas_out)} {unit} delivered",
            chart(results.units.calendar, results.symbol("flow"), curves, LARGE, shaded=spells),
            legend(("line", "supply"), ("dashed", "delivered"), ("spell", "demand is curtailed"))
            if spells
            else legend(("line", "supply"), ("dashed", "demand")),
        )
    ]
    if pipes.names:
        stored = results.shown(pipes.values["stored_kg"].sum(axis=1), "mass")
        span = span_of(stored, least=stored.max() / 200)
        remark = f"{figure(stored[0], 4)} {unit} at the start, {figure(stored[-1], 4)} at the end"
        drawing = chart(
            results.units.calendar, unit, [Curve("line", pipes.times, stored)], LARGE, span
        )
        cards.append(card("Linepack", remark, drawing))
    yield tag("div.large", *cards)
