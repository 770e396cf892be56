"""The verdict in plain words, and the record of how the run was made."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from linepack._page.markup import Markup, first_few, grid, joined, tag
from linepack._page.results import Results
from linepack._results.field_names import in_plain_words
from linepack._results.words import facts

_LINES_SHOWN, _WARNINGS_SHOWN = 4, 12
# Each has a sign as well as a colour.
_SIGNS = {"good": "✓", "mixed": "!", "bad": "✕"}


def headline(summary: Mapping[str, Any]) -> tuple[str, str]:
    """Its tone and its words."""
    status = summary["status"]
    if status == "verified":
        return "good", "Verified"
    if status == "simulated":
        crosses = bool(summary["violations"])
        return ("mixed", "Simulated: limits are crossed") if crosses else ("good", "Simulated")
    if status == "infeasible":
        if summary.get("curtailed"):
            return "mixed", "The demand cannot be met: this plan is curtailed"
        if summary.get("fix"):
            return "bad", "The limits cannot be kept"
        was_planned = "method" in summary.get("options", {})
        return "bad", "The demand cannot be met" + " with this schedule" * (not was_planned)
    if summary.get("not_as_asked"):
        return "mixed", "Not verified: this is less than was asked for"
    if status == "unverified" and "plans" in summary:
        return "bad", "Not verified: this run crossed limits"
    if status == "unverified":
        return "bad", "Not verified: do not use this schedule"
    return "bad", "Failed: there is no schedule to use"


def verdict(results: Results) -> Iterator[Markup]:
    summary = results.summary
    tone, words = headline(summary)
    sign = tag("span.sign", _SIGNS[tone], aria_hidden="true")
    yield tag(
        f"div.banner.{tone}", tag("h2", sign, words), tag("p", results.prose(summary["message"]))
    )
    rows = []
    for label, lines in verdict_rows(results):
        if label == "Warnings":
            rows += [tag("dt.alarm", label), tag("dd.spaced", first_few(lines, _WARNINGS_SHOWN))]
        else:
            rows += [tag("dt", label), tag("dd", first_few(lines, _LINES_SHOWN))]
    yield tag("dl", *rows)


def verdict_rows(results: Results) -> Iterator[tuple[str, list[str]]]:
    for label, lines in facts(results.summary, results.units):
        yield label, [in_plain_words(line) for line in lines]
    for label, key in (("Assumed", "assumptions"), ("Warnings", "warnings")):
        if messages := results.summary.get(key):
            yield label, [results.prose(each) for each in messages]


def brief(results: Results) -> Markup:
    """The verdict with no style sheet of its own, for a notebook."""
    summary, left = results.summary, "text-align: left; vertical-align: top"
    rows = [
        tag(
            "tr",
            tag("th", label, style=left),
            tag("td", lines[0], f" (and {len(lines) - 1:,} more)" * (len(lines) > 1), style=left),
        )
        for label, lines in (*facts(summary, results.units), ("Warnings", summary["warnings"]))
        if lines
    ]
    title = tag("b", ": ".join(filter(None, (summary["case"], headline(summary)[1]))), ". ")
    # The classes keep a notebook from reading dollar signs in names as mathematics.
    words = tag("p", title, summary["message"])
    return tag("div.tex2jax_ignore.mathjax_ignore", words, tag("table", *rows))


def _setting(results: Results, key: str, value: object) -> str:
    """An option's name ends in its unit."""
    words, _, unit = key.rpartition("_")
    if isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, Mapping):
        value = f"({', '.join(f'{name}: {each}' for name, each in value.items())})"
    elif isinstance(value, int | float) and unit in ("pa", "m", "s"):
        key = words
        value = (
            f"{value / 3600:g} h"
            if unit == "s"
            else results.units.difference(value, {"pa": "Pa", "m": "m"}[unit])
        )
    return f"{key.replace('_', ' ')} {value}"


def record(results: Results) -> Iterator[Markup]:
    summary = results.summary
    rows = [
        (
            label,
            ", ".join(
                _setting(results, key, value)
                for key, value in summary[label.lower()].items()
                if value is not None
            ),
        )
        for label in ("Options", "Versions")
        if label.lower() in summary
    ]
    yield tag("dl", *(joined([tag("dt", label), tag("dd", text)]) for label, text in rows))
    if inputs := summary.get("inputs"):
        files = [(each["file"], tag("code", each["sha256"])) for each in inputs]
        yield grid(("Input", "SHA-256"), files, words=2)
