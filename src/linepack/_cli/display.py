"""What the command prints: results on standard output, all else on standard error."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from linepack._units.shown_units import ShownUnits

_LISTED = 5
# Those of this command's messages, once its case is read: some units depend on the gas.
_units: ShownUnits | None = None


def show_in_units(units: ShownUnits | None) -> None:
    global _units
    _units = units


def converted(message: str) -> str:
    if _units is None:
        return message
    from linepack._units.prose import in_units

    return in_units(message, _units)


def tolerate_any_text() -> None:
    """Names may hold letters that the console's code page lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def error(message: str) -> None:
    print(f"error: {converted(message)}", file=sys.stderr)


def warnings(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {converted(message)}", file=sys.stderr)


@contextmanager
def progress(quiet: bool) -> Iterator[Callable[[str], None] | None]:
    """One live line on a terminal, and plain lines anywhere else."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield lambda line: print(converted(line), file=sys.stderr, flush=True)
    else:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True) as live:
            task = live.add_task("Starting", total=None)

            def tell(line: str) -> None:
                if line.startswith("Compiling"):  # It holds for many lines to come, so it stays.
                    live.console.print(line, markup=False, highlight=False)
                else:
                    live.update(task, description=converted(line))

            yield tell


def table(heading: str, rows: Iterable[tuple[str, str]]) -> None:
    print(heading)
    for label, text in rows:
        print(f"  {label:<16} {text}")


def closing_summary(summary: Mapping[str, Any], files: Sequence[Path], units: ShownUnits) -> None:
    from linepack._results.words import facts

    rows = [
        ("" if number else label, line)
        for label, lines in facts(summary, units)
        for number, line in enumerate(_first_few(lines))
    ]
    rows.append(("Written", f"{', '.join(file.name for file in files)} in {files[0].parent}"))
    table(f"{summary['case']}: {summary['status']}. {converted(summary['message'])}", rows)


def _first_few(lines: Sequence[str]) -> list[str]:
    more = len(lines) - _LISTED
    return [*lines[:_LISTED], *[f"and {more} more: see summary.json"] * (more > 0)]


def description(facts: Mapping[str, Any], units: ShownUnits) -> None:
    from linepack._model.calendar import Calendar
    from linepack._model.case import TABLES

    rows = [
        (name.replace("_", " ").capitalize(), str(facts[name])) for name in TABLES if facts[name]
    ]
    rows += [
        ("Pipe length", units.text(facts["pipe_length_m"], "length")),
        ("Horizon", f"{facts['horizon_s'] / 3600:g} h from {Calendar.of_summary(facts)}"),
        ("Gas law", facts["gas_law"]),
    ]
    if highest := facts["highest_pressure_limit_pa"]:
        rows.append(("Pressure", f"up to {units.text(highest, 'pressure')}"))
    for label, kind in (("Withdrawal", "deliveries"), ("Injection", "receipts")):
        if facts[kind]:
            flows = facts[f"{label.lower()}_kg_s"]
            low, high = (units.number(flows[end], "flow") for end in ("min", "max"))
            rows.append((label, f"{units.text(flows['mean'], 'flow')} on average, {low} to {high}"))
    rows += [("" if n else "Assumed", line) for n, line in enumerate(facts["assumptions"])]
    count = len(facts["warnings"])
    verdict = f"readable, with {count} warning{'s' * (count > 1)}" if count else "no problems found"
    table(f"{facts['name']}: {verdict}", rows)
