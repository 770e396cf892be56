"""The commands that plan or simulate, and write a folder of results."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import linepack
from linepack._cli import display, inputs, options, paper
from linepack._cli.exits import DONE, NO_ANSWER, UNMET_DEMAND
from linepack._cli.signatures import Option
from linepack._model.calendar import Calendar

if TYPE_CHECKING:
    from linepack import Case, Plan

_EXIT_STATUSES = {"verified": DONE, "simulated": DONE, "infeasible": UNMET_DEMAND}


def optimize(
    case: inputs.CasePath,
    out: options.OutFolder,
    scenarios: inputs.Scenarios = None,
    smoothing: options.Smoothing = None,
    steps: options.Steps = None,
    control: options.Control = None,
    start: options.From = None,
    at: options.At = None,
    window: options.Window = None,
    end_gas: options.EndGas = None,
    tighten: options.Tighten = None,
    changes: options.Changes = None,
    uncertainty: options.Uncertainty = None,
    objective: options.Objective = None,
    baseline: options.Baseline = False,
    diagnose: options.Diagnose = True,
    solver: options.Solver = None,
    method: paper.Method = "linepack",
    cell_length: paper.CellLength = None,
    cost_exponent: paper.CostExponent = None,
    weight: paper.Weight = None,
    time_limit: options.TimeLimit = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    report: options.Report = True,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Find the schedule of least energy or cost, smooth it, and verify it by simulation."""
    loaded = options.windowed(inputs.read(case, scenarios, nomination, without), window)
    loaded, first = options.starting(loaded, start, at)
    given = (case, *(scenarios or ()), start, *(end_gas or ()))
    finish = _prepare(loaded, given, out, units, report, workbook, overwrite)
    with display.progress(quiet) as tell, options.errors_naming_flags():
        plan = linepack.optimize(
            loaded,
            smoothing=smoothing,
            steps=steps,
            solver=solver,
            control=options.planned_controls(loaded, control),
            start=first,
            end_gas=options.end_gas(end_gas),
            objective=objective,
            diagnose=diagnose,
            baseline=baseline,
            tighten_pa=options.in_si("--tighten", tighten, "pressure"),
            changes=changes,
            uncertainty=options.band((each.name for each in loaded.deliveries), uncertainty),
            units=units,
            method=method,
            cell_length_m=options.in_si("--cell-length", cell_length, "length"),
            cost_exponent=cost_exponent,
            weight=weight,
            time_limit_s=options.in_si("--time-limit", time_limit, "time"),
            progress=tell,
        )
    finish(plan)


def simulate(
    case: inputs.CasePath,
    out: options.OutFolder,
    scenarios: inputs.Scenarios = None,
    schedule: Annotated[
        Path | None,
        Option(metavar="FILE", help="The settings, or a plan's folder. Default: idle."),
    ] = None,
    control: Annotated[
        list[str] | None,
        Option(metavar="BY", help="ratio, discharge or flow; or NAME=BY, once for each name."),
    ] = None,
    periodic: Annotated[
        bool, Option("--periodic", help="Find the day that ends as it starts.")
    ] = False,
    start: options.From = None,
    at: options.At = None,
    window: options.Window = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    report: options.Report = True,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Simulate a schedule, and report the limits that it crosses."""
    loaded = options.windowed(inputs.read(case, scenarios, nomination, without), window)
    loaded, first = options.starting(loaded, start, at)
    given = (case, *(scenarios or ()), start, schedule)
    finish = _prepare(loaded, given, out, units, report, workbook, overwrite)
    with display.progress(quiet) as tell, options.errors_naming_flags():
        plan = linepack.simulate(
            loaded,
            schedule=schedule,
            control=options.controls((each.name for each in loaded.compressors), control),
            periodic=periodic,
            start=first,
            progress=tell,
        )
    finish(plan)


def headroom(
    case: inputs.CasePath,
    junction: Annotated[str, Option(metavar="NAME", help="Where the gas is drawn.")],
    between: Annotated[tuple[str, str], Option(metavar="START END", help="When, as 17:00 20:00.")],
    out: options.OutFolder,
    scenarios: inputs.Scenarios = None,
    steps: options.Steps = None,
    control: options.Control = None,
    start: options.From = None,
    at: options.At = None,
    window: options.Window = None,
    end_gas: options.EndGas = None,
    time_limit: options.TimeLimit = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    report: options.Report = True,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Find the most extra gas that a junction can draw, and the plan that delivers it."""
    loaded = options.windowed(inputs.read(case, scenarios, nomination, without), window)
    loaded, first = options.starting(loaded, start, at)
    given = (case, *(scenarios or ()), start, *(end_gas or ()))
    finish = _prepare(loaded, given, out, units, report, workbook, overwrite)
    with display.progress(quiet) as tell, options.errors_naming_flags():
        found = linepack.headroom(
            loaded,
            junction,
            *options.span_s("--between", between, Calendar.of(loaded)),
            start=first,
            end_gas=options.end_gas(end_gas),
            steps=steps,
            control=options.planned_controls(loaded, control),
            time_limit_s=options.in_si("--time-limit", time_limit, "time"),
            progress=tell,
        )
    finish(found.plan)


def roll(
    case: inputs.CasePath,
    out: options.OutFolder,
    scenarios: inputs.Scenarios = None,
    forecast: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A scenario that the plans expect in place of the true."),
    ] = None,
    every: Annotated[str, Option(metavar="TIME", help="The time between plans.")] = "1h",
    ahead: Annotated[str, Option(metavar="TIME", help="The horizon of each.")] = "24h",
    noise: Annotated[
        str | None,
        Option(metavar="P", help="Plans see pressures with this much noise, as 0.1bar."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of that noise.")] = 0,
    tighten: options.Tighten = None,
    changes: options.Changes = None,
    uncertainty: options.Uncertainty = None,
    smoothing: options.Smoothing = None,
    control: options.Control = None,
    start: options.From = None,
    at: options.At = None,
    window: options.Window = None,
    time_limit: options.TimeLimit = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    report: options.Report = True,
    workbook: options.Workbook = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Operate through a case, planning again and again, with the simulator as the plant."""
    loaded, expected = (
        options.windowed(
            inputs.read(case, [*(scenarios or ()), *more], nomination, without), window
        )
        for more in ((), forecast or ())
    )
    loaded, first = options.starting(loaded, start, at)
    given = (case, *(scenarios or ()), start, *(forecast or ()))
    finish = _prepare(loaded, given, out, units, report, workbook, overwrite)
    display.warnings(each for each in expected.warnings if each not in loaded.warnings)
    with display.progress(quiet) as tell, options.errors_naming_flags():
        plan = linepack.roll(
            loaded,
            forecast=expected,
            start=first,
            every_s=options.in_si("--every", every, "time"),
            ahead_s=options.in_si("--ahead", ahead, "time"),
            noise_pa=options.in_si("--noise", noise, "pressure") or 0.0,
            seed=seed,
            tighten_pa=options.in_si("--tighten", tighten, "pressure") or 0.0,
            changes=changes,
            uncertainty=options.band((each.name for each in loaded.deliveries), uncertainty),
            units=units,
            smoothing=smoothing,
            control=options.planned_controls(loaded, control),
            time_limit_s=options.in_si("--time-limit", time_limit, "time"),
            progress=tell,
        )
    finish(plan)


def _prepare(
    case: "Case",
    given: Iterable[str | Path | None],
    out: Path,
    units: str | None,
    report: bool,
    workbook: bool,
    overwrite: bool,
) -> Callable[["Plan"], None]:
    """Refuse what can be refused before the work. Returns what ends the command, given its plan.

    `given` is whatever the user gave that may be the path of an input.
    """
    from linepack._plan.saving import require_room
    from linepack._plausibility.values import implausible_values
    from linepack._units.shown_units import shown_units

    inputs = [Path(each) for each in given if each]
    require_room(out, inputs, overwrite, workbook)
    shown = shown_units(units, case.gas, Calendar.of(case))
    display.show_in_units(shown)
    display.warnings([*case.warnings, *implausible_values(case)])

    def finish(plan: "Plan") -> None:
        # A plan knows its inputs by their content alone, and would refuse to replace a copy of one.
        require_room(out, inputs, overwrite, workbook)
        files = plan.save(out, report=report, units=units, workbook=workbook, overwrite=True)
        display.warnings(plan.warnings[len(case.warnings) :])
        display.closing_summary(plan.summary, files, shown)
        raise SystemExit(_EXIT_STATUSES.get(plan.status, NO_ANSWER))

    return finish
