"""`linepack batch`: its options, its progress bar and its closing words."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import linepack
from linepack._cli import display, inputs, options, paper
from linepack._cli.exits import BAD_INPUT, DONE, INTERRUPTED, NO_ANSWER, UNMET_DEMAND
from linepack._cli.signatures import Argument, Option
from linepack._errors import InputError, LinepackError

if TYPE_CHECKING:
    import pandas as pd

# The first of these statuses that any row has decides.
_EXIT_STATUSES = {
    "invalid": BAD_INPUT,
    "crashed": NO_ANSWER,
    "failed": NO_ANSWER,
    "unverified": NO_ANSWER,
    "infeasible": UNMET_DEMAND,
    "verified": DONE,
}
_ROWS_SHOWN = 5


def batch(
    case: inputs.CasePath,
    out: options.OutFolder,
    scenarios: Annotated[
        list[Path] | None,
        Argument(metavar="[SCENARIO]...", help="Files, each a scenario of its own."),
    ] = None,
    nomination: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Which nominations, as '2012-*'. Default: all."),
    ] = None,
    common: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A file that is part of every scenario."),
    ] = None,
    outages: Annotated[
        bool, Option("--outages", help="Also run each scenario with each station out.")
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    report: Annotated[bool, Option("--report", help="Also write each plan's report.html.")] = False,
    smoothing: options.Smoothing = None,
    steps: options.Steps = None,
    control: Annotated[
        str, Option(metavar="BY", help="Run by ratio, or by discharge pressure.")
    ] = "ratio",
    tighten: options.Tighten = None,
    changes: options.Changes = None,
    uncertainty: Annotated[
        str | None,
        Option(metavar="BAND", help="Keep the pressure limits if demand is off by this, as 3%."),
    ] = None,
    objective: options.Objective = None,
    baseline: options.Baseline = False,
    diagnose: options.Diagnose = True,
    solver: options.Solver = None,
    time_limit: options.TimeLimit = None,
    start: options.From = None,
    at: options.At = None,
    window: options.Window = None,
    end_gas: options.EndGas = None,
    method: paper.Method = "linepack",
    cell_length: paper.CellLength = None,
    cost_exponent: paper.CostExponent = None,
    weight: paper.Weight = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Optimize many scenarios side by side. Run it again to resume."""
    if at and not window:
        display.warnings(
            [f"Time 0 of each scenario is taken to be {at} of the plan: see --window."]
        )
    try:
        with _progress(quiet) as tell, options.errors_naming_flags():
            table = linepack.batch(
                case,
                *scenarios or (),
                out=out,
                nomination=nomination,
                common=common or (),
                outages=outages,
                without=inputs.kinds(without),
                window_s=options.window_of_any_case(window),
                workers=workers,
                scheduler=scheduler,
                report=report,
                units=units,
                overwrite=overwrite,
                progress=tell,
                smoothing=smoothing,
                steps=steps,
                control=control,
                tighten_pa=options.in_si("--tighten", tighten, "pressure"),
                changes=changes,
                uncertainty=options.in_si("--uncertainty", uncertainty, "number"),
                objective=objective,
                baseline=baseline,
                diagnose=diagnose,
                solver=solver,
                time_limit_s=options.in_si("--time-limit", time_limit, "time"),
                start=options.start_from(start, at)[0],
                end_gas=options.end_gas(end_gas),
                method=method,
                cell_length_m=options.in_si("--cell-length", cell_length, "length"),
                cost_exponent=cost_exponent,
                weight=weight,
            )
    except KeyboardInterrupt:
        display.error("Interrupted. What was finished is kept: the same command resumes.")
        raise SystemExit(INTERRUPTED) from None
    except InputError:
        raise
    except LinepackError as error:
        display.error(str(error))
        raise SystemExit(NO_ANSWER) from None
    if units and (folders := [each for each in table["folder"] if each]):
        # Some units depend on the gas, which only a plan's case has.
        display.show_in_units(linepack.load(out / folders[0])._results(units).units)
    display.warnings(_warnings(table))
    _print_summary(table, out)
    statuses = set(table["status"])
    raise SystemExit(next(code for name, code in _EXIT_STATUSES.items() if name in statuses))


@contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[str], None] | None]:
    """A bar on a terminal, and plain lines anywhere else."""
    if quiet or not sys.stderr.isatty():
        with display.progress(quiet) as plain:
            yield plain
        return
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    from linepack._studies.run import Tally

    columns = (
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn(
            "{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)
        ),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, expand=True) as live:
        bar = live.add_task("Starting", total=None)

        def tell(line: str) -> None:
            if isinstance(line, Tally):
                live.update(bar, description=line, completed=line.done, total=line.total)
            else:
                console.print(line, markup=False, highlight=False)

        yield tell


def _warnings(table: "pd.DataFrame") -> list[str]:
    """Those that every plan has are said once, and the rest are counted."""
    from linepack._studies.rows import BETWEEN_WARNINGS

    cells = table.loc[table["folder"] != "", "warnings"]
    lists = [list(dict.fromkeys(filter(None, cell.split(BETWEEN_WARNINGS)))) for cell in cells]
    counts = Counter(warning for each in lists for warning in each)
    shared = [warning for warning, count in counts.items() if count == len(lists)]
    others = sum(len(each) > len(shared) for each in lists)
    rest = f"Scenarios with warnings of their own: {others:,}. See the table's last column."
    return [*shared, *[rest] * bool(others)]


def _print_summary(table: "pd.DataFrame", out: Path) -> None:
    from linepack._studies.batch_folder import TABLE_FILE

    groups = {name: table[table["status"] == name] for name in reversed(_EXIT_STATUSES)}
    counts = ", ".join(f"{len(rows):,} {name}" for name, rows in groups.items() if len(rows))
    print(f"{len(table):,} scenario{'s' * (len(table) > 1)}: {counts}")
    for status, rows in list(groups.items())[1:]:
        for row in rows.head(_ROWS_SHOWN).to_dict("records"):
            short = f"{row['shortfall_kg'] / 1e3:,.1f} t short; " * (row["shortfall_kg"] > 0)
            words = display.converted(short + (row["limits"] or row["message"]))
            print(f"  {status:<11} {row['scenario']}: {words}")
        if len(rows) > _ROWS_SHOWN:
            print(f"  {status:<11} and {len(rows) - _ROWS_SHOWN:,} more")
    print(f"The table is {out / TABLE_FILE}")
