"""The orders as a sheet for the control room."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from linepack._page.markup import Markup, counted, note, tag
from linepack._page.orders import Order, Orders, orders_of
from linepack._page.results import Results, figure
from linepack._page.verdict import headline

# Paper takes this many rows in one column. More go in two, and then in three in smaller type.
_ROWS_IN_COLUMNS = (44, 100)
# More valves than this that start alike are named together.
_MOST_ALIKE = 3


def order_sheet(results: Results) -> Iterator[Markup]:
    is_log = "plans" in results.summary and results.is_simulated  # A run's orders were carried out.
    if not (is_log or results.may_be_followed) or not (found := orders_of(results)).orders:
        return
    tone, words = headline(results.summary)
    tone = "mixed" if results.summary["violations"] and tone == "good" else tone
    if found.strays:  # The verdict is on the schedule, and must not be read as on its outline.
        tone, words = "mixed", "An outline only"
    counts = {"crossed limit": "violations", "warning": "warnings"}
    doubts = [counted(len(n), noun) for noun, key in counts.items() if (n := results.summary[key])]
    more = f" The verdict has {' and '.join(doubts)}." * bool(doubts)
    lacks = "".join(f"{each} " for each in results.summary.get("not_as_asked", ()))
    simulated = what_was_simulated(results, found)
    yield tag(f"p.status.{tone}", tag("b", f"{words}. "), lacks, simulated, more)
    settings = [each for each in found.orders if not each.time_s]
    alike: dict[tuple[str, str], list[str]] = {}
    for each in settings:
        if each.kind != "compressor":
            alike.setdefault((each.kind, each.action), []).append(each.name)
    grouped = {key: names for key, names in alike.items() if len(names) > _MOST_ALIKE}
    listed = [e for e in found.orders if e.time_s or (e.kind, e.action) not in grouped]
    head = tag("tr", *(tag("th", each, scope="col") for each in ("Time", "Station", "Action")))
    columns = 1 + sum(len(listed) > most for most in _ROWS_IN_COLUMNS)
    length = -(-len(listed) // columns)
    yield tag(
        f"div.sheet.columns-{columns}",
        *(
            tag("table", tag("thead", head), tag("tbody", *_rows(results, listed[n : n + length])))
            for n in range(0, len(listed), length or 1)
        ),
    )
    for (kind, action), names in grouped.items():
        lead = f"At the start, {counted(len(names), results.noun(kind))} {action}: "
        yield tag("p.alike", tag("b", lead), ", ".join(names))
    if len(settings) == len(found.orders):
        yield note("Nothing changes after the start.")


def what_was_simulated(results: Results, found: Orders) -> str:
    if not found.strays:
        flows = ", with the flows in flows.csv" * bool(results.summary.get("changed_flows"))
        return f"Exactly these orders were simulated{flows}."
    amounts = " and ".join(
        f"{figure(amount, 2)} {unit or 'in ratio'}" for unit, amount in found.strays.items()
    )
    return (
        f"The verdict is on the schedule, which moves all day. These orders follow it to within "
        f"{amounts}, and were not themselves simulated. For few that are, plan with --changes."
    )


def _rows(results: Results, orders: list[Order]) -> Iterator[Markup]:
    for time, group in groupby(orders, lambda each: results.units.time(each.time_s)):
        for number, each in enumerate(group):
            cells = "" if number else time, results.titled(each.kind, each.name), each.action
            yield tag("tr" if number else "tr.first", *(tag("td", cell) for cell in cells))
