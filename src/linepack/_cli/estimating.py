"""The command that finds the state from measurements."""

from pathlib import Path
from typing import Annotated

import linepack
from linepack._cli import display, inputs, options
from linepack._cli.signatures import Option
from linepack._model.calendar import Calendar


def estimate(
    case: inputs.CasePath,
    measurements: Annotated[
        Path,
        Option("--from", metavar="FILE", help="Pressures and flows: of one moment, or a history."),
    ],
    out: options.OutFolder,
    scenarios: inputs.Scenarios = None,
    accuracy: Annotated[
        list[str] | None,
        Option(metavar="NAME=SIZE", help="As pressure=0.1bar, flow=1% or PT-7=0.5bar."),
    ] = None,
    tune: Annotated[
        bool, Option("--tune", help="Also fit each pipe's friction, and write that case.")
    ] = False,
    window: options.Window = None,
    nomination: inputs.Nomination = None,
    without: inputs.Without = None,
    units: inputs.Units = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find the state that best fits the measurements, and the instruments that disagree."""
    from linepack._estimation.estimate import save
    from linepack._units.shown_units import shown_units

    loaded = options.windowed(inputs.read(case, scenarios, nomination, without), window)
    shown = shown_units(units, loaded.gas, Calendar.of(loaded))
    display.show_in_units(shown)
    display.warnings(loaded.warnings)
    with options.errors_naming_flags():
        found = linepack.estimate(
            loaded, measurements, accuracy=options.accuracies(accuracy), tune=tune
        )
    files = save(found, out, [case, *(scenarios or ()), measurements], overwrite)
    display.warnings(found.warnings)
    summary = found.summary
    mass, error = (summary[key] / 1e3 for key in ("linepack_kg", "linepack_error_kg"))
    used = len(summary["instruments"]) - len(found.left_out)
    rows = [
        ("Linepack", display.converted(f"{mass:,.1f} t, give or take {error:,.1f} t")),
        ("Instruments", f"{used} used, over {summary['history_s'] / 3600:g} h"),
        ("Left out", ", ".join(found.left_out) or "none"),
        ("Undetermined", ", ".join(found.undetermined) or "none"),
    ]
    misfit = shown.difference(summary["misfit_pa"], "Pa")
    if tuning := summary.get("tuning"):
        before = shown.difference(tuning["misfit_before_pa"], "Pa")
        misfit = f"{before} before tuning, and {misfit} after"
        tuned = [each for each in tuning["pipes"] if each["tuned"]]
        rows += [
            (
                "" if n else "Friction",
                f"{each['name']}: {each['factor'] - 1:+.1%} ± {each['error']:.1%}",
            )
            for n, each in enumerate(tuned)
        ]
    rows += [("Misfit", misfit), ("Written", f"{', '.join(f.name for f in files)} in {out}")]
    when = Calendar.of(loaded).label(summary["time_s"])
    display.table(f"{summary['case']}: the state at {when}", rows)
