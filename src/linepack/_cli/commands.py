"""The entry point, and the commands that make no plan. Each imports late what it needs."""

import atexit
import gc
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import click

import linepack
from linepack._cli import batch, display, estimating, inputs, options, runs
from linepack._cli.exits import BAD_INPUT, NO_ANSWER
from linepack._cli.signatures import Argument, Command, Group, Option
from linepack._errors import InputError


@click.group(
    cls=Group,
    epilog="Exit status: 0 done, 1 no trustworthy answer, 2 bad input, 3 the demand cannot be met.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(
    linepack.__version__, message="linepack %(version)s", help="Show the version."
)
def app() -> None:
    """Plan the compressors of a gas network over a day, and prove the plan by simulation."""


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them takes longer than a small plan.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage: searching them would take a tenth of the run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    display.tolerate_any_text()
    display.show_in_units(None)
    try:
        app(prog_name="linepack")
    except InputError as error:
        display.error(str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        display.error("Out of memory. Try fewer steps.")
        sys.exit(NO_ANSWER)


def check(
    case: inputs.CasePath,
    scenarios: inputs.Scenarios = None,
    as_json: Annotated[bool, Option("--json", help="Print the description as JSON.")] = False,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
) -> None:
    """Describe a case, and list its problems."""
    from linepack._units.shown_units import shown_units

    loaded, warnings = inputs.read_to_describe(case, scenarios, nomination, without)
    shown = shown_units(units, loaded.gas)
    from linepack._plausibility.description import description

    display.show_in_units(shown)
    facts = description(loaded, shown)
    facts["warnings"][:0] = warnings
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        display.warnings(facts["warnings"])
        display.description(facts, shown)


def convert(
    case: inputs.CasePath,
    out: Annotated[
        Path, Option(metavar="PATH", help="A folder, a workbook (.xlsx) or matgas (.m).")
    ],
    scenarios: inputs.Scenarios = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a case in Linepack's own format, or in matgas."""
    from linepack._formats.writing import write_files

    loaded = inputs.read(case, scenarios, nomination, without)
    # The files that a format finds for itself lie in the folder that was given, or beside the file.
    home = case if case.is_dir() else case.parent
    named = {each.name for each in scenarios or ()}
    found = [home / name for name, _ in loaded.inputs if name not in named]
    read = [case, *(scenarios or ()), *found]
    files, losses = write_files(loaded, out, read, overwrite=overwrite)
    display.warnings([*loaded.warnings, *losses])
    print(f"Wrote {', '.join(file.name for file in files)} to {files[0].parent}")


def compare(
    first: Annotated[Path, Argument(metavar="DIR_A", help="The results of a run.")],
    second: Annotated[Path, Argument(metavar="DIR_B", help="The results to measure against.")],
    as_json: Annotated[bool, Option("--json", help="Print the comparison as JSON.")] = False,
    units: inputs.Units = None,
) -> None:
    """Compare two plans of one network: energy, violations and the distance between them."""
    from linepack._cli.comparison import print_comparison

    plan, reference = linepack.load(first), linepack.load(second)
    shown = plan._results(units).units
    print_comparison(linepack.compare(plan, reference), (str(first), str(second)), as_json, shown)


def example(
    name: Annotated[str, Argument(metavar="NAME", help="one-pipe, mainline or pipe-24.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write it to.")],
) -> None:
    """Write a bundled case, ready to edit."""
    from linepack import _examples

    files = _examples.write(name, folder)
    print(f"Wrote {', '.join(file.relative_to(folder).as_posix() for file in files)} to {folder}")
    print(f"Plan it with: linepack optimize {folder} --out {folder / 'results'}")


for _function in (
    *(runs.optimize, runs.simulate, runs.headroom, runs.roll, estimating.estimate, batch.batch),
    *(check, convert, compare, example),
):
    app.add_command(Command(_function))
