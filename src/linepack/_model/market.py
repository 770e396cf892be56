"""Offers and bids, which a case may hold but plans do not yet act on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from linepack._model.elements import Delivery, Element, Receipt, Source

if TYPE_CHECKING:
    from linepack._model.case import Case

MARKET_FIELDS: dict[type[Element], tuple[str, ...]] = {
    Source: ("offer_price_per_kg",),
    Receipt: ("injection_min_kg_s", "injection_max_kg_s", "offer_price_per_kg"),
    Delivery: (
        "withdrawal_min_kg_s",
        "withdrawal_max_kg_s",
        "bid_price_per_kg",
        "offer_price_per_kg",
    ),
}
_NAMES_SHOWN = 4


def unused_features(case: Case) -> list[str]:
    """A warning for whatever the case states and a plan leaves aside."""
    traders = [
        f"{terminal.kind} {terminal.name!r}"
        for terminal in (*case.sources, *case.receipts, *case.deliveries)
        if any(
            getattr(terminal, name) is not None for name in MARKET_FIELDS.get(type(terminal), ())
        )
    ]
    warnings = []
    if traders:
        more = f" and {len(traders) - _NAMES_SHOWN} more" if len(traders) > _NAMES_SHOWN else ""
        warnings.append(
            "Receipts and deliveries keep their nominal flows. Prices, and ranges for those flows,"
            f" are not used: {', '.join(traders[:_NAMES_SHOWN])}{more}."
        )
    if case.economic_weight:
        warnings.append("The aim is least energy, so economic_weight is not used.")
    return warnings
