"""The commands and their options. Each imports what it needs when it runs."""

import atexit
import gc
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import linepack
from linepack._cli import display, inputs, paper
from linepack._errors import InputError
from linepack._files import require_result_folder

if TYPE_CHECKING:
    from linepack import Case, Plan
    from linepack._formats.shown_units import ShownUnits

DONE, NO_ANSWER, BAD_INPUT, UNMET_DEMAND = range(4)
_EXIT_STATUSES = {"verified": DONE, "simulated": DONE, "infeasible": UNMET_DEMAND}

app = typer.Typer(
    help="Plan the compressors of a gas network over a day, and prove the plan by simulation.",
    epilog="Exit status: 0 done, 1 no trustworthy answer, 2 bad input, 3 the demand cannot be met.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them takes longer than a small plan.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage: searching them would take a tenth of the run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    display.tolerate_any_text()
    try:
        app(prog_name="linepack")
    except InputError as error:
        display.error(str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        display.error("Out of memory. Try fewer steps.")
        sys.exit(NO_ANSWER)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"linepack {linepack.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def optimize(
    case: inputs.CasePath,
    out: OutFolder,
    scenarios: inputs.Scenarios = None,
    smoothing: Annotated[
        float | None,
        typer.Option(metavar="R", help="Extra energy for a smoother schedule. Default: 0.01, 1%."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="M", help="Intervals of the schedule. Default: hourly.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="linepack, the default, or ipopt.")
    ] = None,
    control: Annotated[
        str, typer.Option(metavar="BY", help="Run the stations by ratio, or by discharge pressure.")
    ] = "ratio",
    method: paper.Method = "linepack",
    tighten: paper.Tighten = None,
    cell_length: paper.CellLength = None,
    cost_exponent: paper.CostExponent = None,
    weight: paper.Weight = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    quiet: Quiet = False,
) -> None:
    """Find the least-energy schedule, smooth it, and verify it by simulation."""
    loaded = inputs.read(case, scenarios, nomination, without)
    shown = _prepare(loaded, out, units)
    with display.progress(quiet) as tell, paper.errors_naming_flags():
        plan = linepack.optimize(
            loaded,
            smoothing=smoothing,
            steps=steps,
            solver=solver,
            control=control,
            method=method,
            tighten_pa=paper.in_si("--tighten", tighten, "pressure"),
            cell_length_m=paper.in_si("--cell-length", cell_length, "length"),
            cost_exponent=cost_exponent,
            weight=weight,
            progress=tell,
        )
    _finish(loaded, plan, out, shown)


@app.command()
def simulate(
    case: inputs.CasePath,
    out: OutFolder,
    scenarios: inputs.Scenarios = None,
    schedule: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The settings, or a plan's folder. Default: idle."),
    ] = None,
    control: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BY", help="ratio, discharge or flow; or NAME=BY, once for each name."
        ),
    ] = None,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Find the day that ends as it starts.")
    ] = False,
    start: Annotated[
        Path | None,
        typer.Option("--from", metavar="STATE", help="An earlier run's state.json to start from."),
    ] = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    quiet: Quiet = False,
) -> None:
    """Simulate a schedule, and report the limits that it crosses."""
    loaded = inputs.read(case, scenarios, nomination, without)
    shown = _prepare(loaded, out, units)
    with display.progress(quiet) as tell:
        plan = linepack.simulate(
            loaded,
            schedule=schedule,
            control=_controls(loaded, control or []),
            periodic=periodic,
            start=start,
            progress=tell,
        )
    _finish(loaded, plan, out, shown)


def _controls(case: "Case", given: list[str]) -> str | dict[str, str] | None:
    """A plain word is for every station, and NAME=WORD for one station or control valve."""
    named = {name: word for name, _, word in (each.rpartition("=") for each in given)}
    general = named.pop("", "ratio" if named else "")
    return (
        {**{station.name: general for station in case.compressors}, **named}
        if named
        else general or None
    )


def _prepare(case: "Case", out: Path, units: str | None) -> "ShownUnits":
    from linepack._formats.shown_units import shown_units
    from linepack._report.plausibility import implausible_values

    require_result_folder(out)
    display.warnings([*case.warnings, *implausible_values(case)])
    return shown_units(units, case.gas)


def _finish(case: "Case", plan: "Plan", out: Path, units: "ShownUnits") -> None:
    files = plan.save(out)
    display.warnings(plan.warnings[len(case.warnings) :])
    display.closing_summary(plan.summary, files, units)
    raise typer.Exit(_EXIT_STATUSES.get(plan.status, NO_ANSWER))


@app.command()
def check(
    case: inputs.CasePath,
    scenarios: inputs.Scenarios = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the description as JSON.")] = False,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
) -> None:
    """Describe a case, and list its problems."""
    from linepack._formats.shown_units import shown_units

    loaded, warnings = inputs.read_to_describe(case, scenarios, nomination, without)
    shown = shown_units(units, loaded.gas)
    from linepack._report.description import description

    facts = description(loaded, shown)
    facts["warnings"][:0] = warnings
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        display.warnings(facts["warnings"])
        display.description(facts, shown)


@app.command()
def convert(
    case: inputs.CasePath,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A folder, a workbook (.xlsx) or matgas (.m).")
    ],
    scenarios: inputs.Scenarios = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
) -> None:
    """Write a case in Linepack's own format, or in matgas."""
    from linepack._formats.writing import write_files

    loaded = inputs.read(case, scenarios, nomination, without)
    sources = [case, *(scenarios or ()), *([case.parent] if case.name == "case.toml" else [])]
    if out.resolve() in (each.resolve() for each in sources):
        raise InputError(f"{out}: this would replace the input. Choose another path.")
    files, losses = write_files(loaded, out)
    display.warnings([*loaded.warnings, *losses])
    print(f"Wrote {', '.join(file.name for file in files)} to {files[0].parent}")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results of a run.")],
    second: Annotated[
        Path, typer.Argument(metavar="DIR_B", help="The results to measure against.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON.")] = False,
) -> None:
    """Compare two plans of one network: energy, violations and the distance between them."""
    from linepack._cli.comparison import print_comparison

    comparison = linepack.compare(linepack.load(first), linepack.load(second))
    print_comparison(comparison, (str(first), str(second)), as_json)


@app.command()
def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="one-pipe or pipe-24.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write it to.")],
) -> None:
    """Write a bundled case, ready to edit."""
    from linepack import _examples

    files = _examples.write(name, folder)
    print(f"Wrote {', '.join(file.name for file in files)} to {folder}")
    print(f"Plan it with: linepack optimize {folder} --out {folder / 'results'}")
