"""A summary in words, as people are shown it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from linepack._network.tolerances import PRESSURE_TOLERANCE_PA
from linepack._results.control_room import band_in_words, orders_in_words
from linepack._results.findings import JOULES_PER_MWH
from linepack._units.shown_units import ShownUnits

Entry = Mapping[str, Any]
Facts = Iterator[tuple[str, list[str]]]

# A store's flow one way is not worth a word if it is this small beside that the other way.
_TRICKLE = 1e-3


def facts(summary: Entry, units: ShownUnits) -> Facts:
    """Each thing worth knowing as a label and its lines, the most telling first."""
    for label, lines in (*_outcome(summary, units), *_limits(summary, units), *_work(summary)):
        if lines:
            yield label, lines


def _outcome(summary: Entry, units: ShownUnits) -> Facts:
    if units.calendar.start_date:
        yield "Period", [f"{units.calendar} to {units.time(summary['horizon_s'])}"]
    for label, key in (("Short", "shortfalls"), ("Not taken in", "refused_receipts")):
        cuts = sorted(summary.get(key, ()), key=lambda each: -each["mass_kg"])
        yield label, [_cut_in_words(each, units) for each in cuts]
    energy, is_plan = summary["energy_mwh"], summary.get("curtailed")
    if energy is None or (summary["status"] == "infeasible" and not is_plan):
        return
    if room := summary.get("headroom"):
        flow = units.text(room["flow_kg_s"], "flow", 2)
        yield "Headroom", [f"{flow} at junction {room['junction']!r}, {_spell(room, units)}"]
    least = summary.get("stage1_energy_mwh") if summary.get("price_unit", "J") == "J" else None
    least = None if summary.get("options", {}).get("objective") == "fuel" else least
    extra = f", {energy / least - 1:.2%} above the least" if least and energy > least > 0.01 else ""
    yield "Energy", [f"{units.energy(energy)}{extra}"]
    if summary["fuel_kg"]:
        yield "Fuel", [units.text(summary["fuel_kg"], "mass")]
    yield "Storage", [_store_in_words(each, units) for each in summary.get("storages", ())]
    if money := summary.get("money"):
        parts = [
            f"{name} {v:,.0f}" for name, v in money.items() if name != "total" and abs(v) >= 0.5
        ]
        yield "Cost", [f"{money['total']:,.0f}" + f" ({', '.join(parts)})" * (len(parts) > 1)]
    if baseline := summary.get("baseline"):
        yield "Saving", [_saving(baseline, summary, units)]
    yield "Orders", orders_in_words(summary, units)
    yield "Band", band_in_words(summary, units)


def _store_in_words(entry: Entry, units: ShownUnits) -> str:
    """Such as "'cavern' goes from 500.0 to 420.0 t (100.0 to 900.0 allowed); gives up to …"."""
    start, end, low, high = (
        units.number(entry[key], "mass")
        for key in ("start_kg", "end_kg", "inventory_min_kg", "inventory_max_kg")
    )
    symbol = units.unit("mass").symbol
    parts = [f"{entry['name']!r} goes from {start} to {end} {symbol} ({low} to {high} allowed)"]
    for verb, rate in (("gives", "withdrawal"), ("takes", "injection")):
        peak, most = entry[f"{rate}_peak_kg_s"], entry[f"{rate}_max_kg_s"]
        if peak > _TRICKLE * max(entry["withdrawal_peak_kg_s"], entry["injection_peak_kg_s"]):
            allowed = "" if most is None else f" of {units.number(most, 'flow')}"
            parts.append(f"{verb} up to {units.text(peak, 'flow')}{allowed}")
    return "; ".join(parts)


def _spell(entry: Entry, units: ShownUnits) -> str:
    amount = units.text(entry["mass_kg"], "mass", 2)
    return f"from {units.time(entry['start_s'])} to {units.time(entry['end_s'])}: {amount}"


def _cut_in_words(entry: Entry, units: ShownUnits) -> str:
    name = entry.get("delivery") or entry["receipt"]
    peak = units.text(entry["peak_kg_s"], "flow", 2)
    return f"{name!r} at junction {entry['junction']!r}, {_spell(entry, units)}, at most {peak}"


def _saving(baseline: Entry, summary: Entry, units: ShownUnits) -> str:
    if "saving" not in baseline:
        return "no constant set points were found that survive this day"
    if summary["price_unit"] != "J":
        return f"{baseline['saving']:,.0f} against the cheapest constant set points"
    saved = baseline["saving"] / JOULES_PER_MWH
    if summary["options"].get("objective") == "fuel":
        intake = f"{units.energy(saved)} of the drives' intake"
        return f"{intake} against the cheapest constant set points"
    share = f" ({saved / baseline['energy_mwh']:.1%})" if baseline["energy_mwh"] > 0.01 else ""
    theirs = units.energy(baseline["energy_mwh"])
    return f"{units.energy(saved)}{share} against the cheapest constant set points, at {theirs}"


def _limits(summary: Entry, units: ShownUnits) -> Facts:
    yield "Fix", [change_in_words(each, units) for each in summary.get("fix", ())]
    if summary["status"] == "infeasible" or "headroom" in summary:
        yield (
            "In the way",
            [limit_in_words(each, units) for each in summary.get("binding_limits", ())],
        )
    is_miss = summary["status"] == "infeasible" and not summary.get("curtailed")
    is_miss &= "collapse_s" not in summary
    inherited = set(map(_limit, summary.get("caused_by_start", ())))
    given = [each for each in summary["violations"] if _limit(each) in inherited]
    own = [each for each in summary["violations"] if _limit(each) not in inherited]
    yield "From the start", [margin_in_words(each, units) for each in given]
    violations = [margin_in_words(each, units) for each in own]
    begun = [each for each in own if "start_s" in each]
    if len(begun) > 1 and not is_miss:
        first = min(begun, key=lambda each: each["start_s"])
        yield "First crossed", [f"{_limit(first)}, at {units.time(first['start_s'])}"]
    yield "Nearest miss" if is_miss else "Crossed", violations
    if not summary["violations"] and (tightest := summary["tightest_margin"]):
        # A limit that is passed by less than its tolerance holds, so the pressure is on it.
        words = margin_in_words({**tightest, "margin": max(tightest["margin"], 0.0)}, units)
        if tightest["margin"] < 0 and not _rounds_to_zero(tightest, units):
            words += f" (within the tolerance of {_amount(_tolerance(tightest), tightest, units)})"
        yield "Tightest margin", [words]


def _limit(entry: Entry) -> str:
    return f"{entry['limit']} of {entry['kind']} {entry['name']!r}"


def limit_in_words(entry: Entry, units: ShownUnits) -> str:
    return f"{_limit(entry)}, most at {units.time(entry['time_s'])}"


def change_in_words(entry: Entry, units: ShownUnits) -> str:
    verb = "widen" if entry["limit"] == "map" else "raise" if entry["change"] > 0 else "lower"
    return f"{verb} {_limit(entry)} by {_amount(abs(entry['change']), entry, units)}"


def margin_in_words(entry: Entry, units: ShownUnits) -> str:
    """Such as "0.21 bar inside pressure_min of junction 'town', at 18:15"."""
    amount = _amount(abs(entry["margin"]), entry, units)
    elsewhere = entry["junction"] is not None and entry["kind"] != "junction"
    place = f"at junction {entry['junction']!r} " if elsewhere else ""
    how = f"{amount} {'past' if entry['margin'] < 0 else 'inside'}"
    how = "right on" if _rounds_to_zero(entry, units) else how
    when, since = (units.time(entry.get(key, entry["time_s"])) for key in ("time_s", "start_s"))
    place += f"with {entry['cause']}, " if "cause" in entry else ""
    return f"{how} {_limit(entry)}, {place}at {when}" + f"; first at {since}" * (since != when)


def _tolerance(entry: Entry) -> float:
    """The first release did not store it."""
    return float(entry.get("tolerance", PRESSURE_TOLERANCE_PA))


def _amount(value: float, entry: Entry, units: ShownUnits) -> str:
    return units.difference(value, entry["unit"], _tolerance(entry))


def _rounds_to_zero(entry: Entry, units: ShownUnits) -> bool:
    return _amount(abs(entry["margin"]), entry, units) == _amount(0.0, entry, units)


def _work(summary: Entry) -> Facts:
    if "solver" in summary:
        name = summary["solver"] + ", after our own failed" * summary["fallback"]
        work = f"{summary['iterations']} iterations, {summary['seconds']['total']:.2f} s"
        yield "Solver", [f"{name}; {work}"]
