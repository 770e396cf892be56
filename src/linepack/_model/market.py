"""Prices, offers and bids: which of them a case holds, and which a plan leaves aside."""

from __future__ import annotations

from collections.abc import Iterable

from linepack._errors import InputError
from linepack._model.case import Case, elements, stations_that_may_run
from linepack._model.elements import Compressor, Element, Terminal, describe
from linepack._model.profile import Varying
from linepack._wording import listed

_NAMES_SHOWN = 4


def drive_price(station: Compressor) -> Varying | None:
    return station.fuel_price_per_kg if station.drive == "gas" else station.electricity_price_per_j


def is_in_money(case: Case) -> bool:
    """Whether the case says what energy is worth, so that it can be set against offers and bids."""
    return bool(case.economic_weight) or any(drive_price(s) is not None for s in case.compressors)


def has_prices(case: Case) -> bool:
    return is_in_money(case) or any(map(has_price, _terminals(case)))


def unused_prices(case: Case, *, in_money: bool) -> list[str]:
    """A warning for whatever the case says of prices and a plan leaves aside."""
    terminals = _terminals(case)
    if in_money:
        unused = [each for each in terminals if _has_market_fields(each) and not has_price(each)]
        words = "Flows stay as given where they have a range but no price"
        others = [s for s in case.compressors if _has_market_fields(s) and drive_price(s) is None]
        return _warning(words, unused) + _warning("The price is not that of the drive", others)
    unused = [each for each in (*terminals, *case.compressors) if _has_market_fields(each)]
    advice = "" if is_in_money(case) else " To trade, give an economic_weight or price the drives."
    words = "The aim is least energy at the given flows, so prices and ranges of flow are not used"
    return [warning + advice for warning in _warning(words, unused)]


def _terminals(case: Case) -> list[Element]:
    return [each for each in elements(case) if isinstance(each, Terminal)]


def has_price(terminal: Element) -> bool:
    prices = (name for name in terminal._market_fields if "price" in name)
    return any(getattr(terminal, name) is not None for name in prices)


def _has_market_fields(element: Element) -> bool:
    return any(getattr(element, name) is not None for name in element._market_fields)


def _warning(words: str, elements: Iterable[Element]) -> list[str]:
    names = [f"{each.kind} {each.name!r}" for each in elements]
    return [f"{words}: {listed(names, _NAMES_SHOWN)}."] if names else []


def require_prices(case: Case) -> None:
    """Beside others that pay, a station or a source without a price would seem to be free."""
    if case.economic_weight:
        return
    free_sources = [source for source in case.sources if source.offer_price_per_kg is None]
    buys_gas = len(free_sources) < len(case.sources)
    stations = stations_that_may_run(case)
    unpriced = [
        (station, "fuel_price" if station.drive == "gas" else "electricity_price")
        for station in stations
        if drive_price(station) is None and not (buys_gas and station.drive == "gas")
    ]
    gaps = [*unpriced] * any(drive_price(station) is not None for station in stations)
    problems = [
        f"{describe(element)}: it has no {label}, and others have a price. Give it one, even 0."
        for element, label in [*gaps, *((s, "offer_price") for s in free_sources * buys_gas)]
    ]
    if problems:
        raise InputError(*problems)
