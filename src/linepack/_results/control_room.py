"""What a summary says of held set points and of a band on the forecast, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from linepack._results.findings import JOULES_PER_MWH
from linepack._units.shown_units import ShownUnits


def orders_in_words(summary: Mapping[str, Any], units: ShownUnits) -> list[str]:
    if not (orders := summary.get("orders")):
        return []
    shortest, longest = orders["ramp_s"] / 60, orders["longest_ramp_s"] / 60
    ramps = f"{shortest:g}" + f" to {longest:g}" * (longest > shortest)
    most = f"{orders['changes']} change" + "s" * (orders["changes"] != 1)
    lines = [f"round in {orders['unit']}, with up to {most} a day, each over {ramps} min"]
    if (extra := orders.get("extra_cost")) is None:  # A run has no free plan beside it.
        return lines
    more = "less" if extra < 0 else "more"
    if summary["price_unit"] == "J":
        amount = units.energy(abs(extra) / JOULES_PER_MWH)
        # A plan for least fuel counts what the drives take in, which is not the shaft energy.
        what = " of the drives' intake" * (summary["options"].get("objective") == "fuel")
        lines.append(f"{amount} {more}{what} than the free plan")
    elif summary["price_unit"] == "money":
        lines.append(f"they cost {abs(extra):,.0f} {more} than the free plan")
    return lines


def band_in_words(summary: Mapping[str, Any], units: ShownUnits) -> list[str]:
    if not (band := summary.get("band")) or not band["share_kept"]:
        return []
    asked = summary["options"]["uncertainty"]
    shares = [
        band["share_kept"] * s for s in (asked.values() if isinstance(asked, dict) else [asked])
    ]
    own = "their own bands, of up to " * isinstance(asked, dict)
    low, high = (units.energy(band[end]["energy_mwh"]) for end in ("low", "high"))
    return [
        f"pressure limits hold for deliveries within {own}{100 * max(shares):g}% of the forecast",
        f"other limits hold for the forecast itself; the band's ends take {low} and {high}",
    ]
