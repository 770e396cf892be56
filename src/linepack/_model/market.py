"""Prices, offers and bids: which of them a case holds, and which a plan leaves aside."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from linepack._model.elements import Compressor, Delivery, Element, Receipt, Source
from linepack._model.profile import Varying
from linepack._wording import listed

if TYPE_CHECKING:
    from linepack._model.case import Case

MARKET_FIELDS: dict[type[Element], tuple[str, ...]] = {
    Compressor: ("electricity_price_per_j", "fuel_price_per_kg"),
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


def drive_price(station: Compressor) -> Varying | None:
    return station.fuel_price_per_kg if station.drive == "gas" else station.electricity_price_per_j


def is_in_money(case: Case) -> bool:
    """Whether the case says what energy is worth, so that it can be set against offers and bids."""
    return bool(case.economic_weight) or any(drive_price(s) is not None for s in case.compressors)


def has_prices(case: Case) -> bool:
    terminals: tuple[Element, ...] = (*case.sources, *case.receipts, *case.deliveries)
    return is_in_money(case) or any(map(has_price, terminals))


def unused_prices(case: Case, *, in_money: bool) -> list[str]:
    """A warning for whatever the case says of prices and a plan leaves aside."""
    terminals: tuple[Element, ...] = (*case.sources, *case.receipts, *case.deliveries)
    if in_money:
        unused = [each for each in terminals if _speaks_of_trade(each) and not has_price(each)]
        words = "Flows stay as given where they have a range but no price"
        others = [s for s in case.compressors if _speaks_of_trade(s) and drive_price(s) is None]
        return _warning(words, unused) + _warning("The price is not that of the drive", others)
    unused = [each for each in (*terminals, *case.compressors) if _speaks_of_trade(each)]
    advice = "" if is_in_money(case) else " To trade, give an economic_weight or price the drives."
    words = "The aim is least energy at the given flows, so prices and ranges of flow are not used"
    return [warning + advice for warning in _warning(words, unused)]


def has_price(terminal: Element) -> bool:
    prices = (name for name in MARKET_FIELDS[type(terminal)] if "price" in name)
    return any(getattr(terminal, name) is not None for name in prices)


def _speaks_of_trade(element: Element) -> bool:
    return any(getattr(element, name) is not None for name in MARKET_FIELDS.get(type(element), ()))


def _warning(words: str, elements: Iterable[Element]) -> list[str]:
    names = [f"{each.kind} {each.name!r}" for each in elements]
    return [f"{words}: {listed(names, _NAMES_SHOWN)}."] if names else []
