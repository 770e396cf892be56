"""The options that several commands share, and their text as the API's values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import linepack
from linepack._cli import display
from linepack._errors import InputError

if TYPE_CHECKING:
    from linepack._model.fields import Dimension

OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Report = Annotated[bool, typer.Option(help="Write report.html with the results.")]
Smoothing = Annotated[
    float | None,
    typer.Option(metavar="R", help="Extra energy for a smoother schedule. Default: 0.01, 1%."),
]
Steps = Annotated[
    int | None, typer.Option(metavar="M", help="Intervals of the schedule. Default: as needed.")
]
Control = Annotated[
    str, typer.Option(metavar="BY", help="Run the stations by ratio, or by discharge pressure.")
]
Tighten = Annotated[
    str | None,
    typer.Option(metavar="P", help="Plan this far inside the pressure limits, as 0.5bar."),
]
Objective = Annotated[
    str | None,
    typer.Option(metavar="AIM", help="energy or cost. Default: cost, if the case prices energy."),
]
Baseline = Annotated[
    bool, typer.Option("--baseline", help="Also find the saving over constant set points.")
]
Diagnose = Annotated[
    bool, typer.Option(help="If the demand cannot be met, plan the least curtailment.")
]
Solver = Annotated[
    str | None, typer.Option(metavar="NAME", help="linepack, the default, or ipopt.")
]
From = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="STATE",
        help="Start from a state.json, a plan's folder, a table of pressures, or steady.",
    ),
]
At = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="With --from a plan: its state at this time, as 12:00."),
]
Window = Annotated[
    tuple[str, str] | None,
    typer.Option(metavar="START END", help="Use only this part of the case, as 12h 36h."),
]
EndGas = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TARGET",
        help="With --from: each zone's least gas at the end, as 98%, a state, or JUNCTION=1200t.",
    ),
]

# The flag for each keyword of the API, and the unit in which a message gives its value.
_FLAGS = {
    **{name: (f"--{name}", "") for name in ("method", "smoothing", "steps", "solver", "weight")},
    **{name: (f"--{name}", "") for name in ("objective", "baseline", "junction")},
    "tighten_pa": ("--tighten", "Pa"),
    "cell_length_m": ("--cell-length", "m"),
    "cost_exponent": ("--cost-exponent", ""),
    "start": ("--from", ""),
    "end_gas": ("--end-gas", ""),
    "time_s": ("--at", "s"),
    "start_s": ("The start", "s"),
    "end_s": ("The end", "s"),
    "every_s": ("--every", "s"),
    "ahead_s": ("--ahead", "s"),
}


def in_si(flag: str, text: str | None, dimension: "Dimension") -> Any:
    """The value, or None for no text. A time may also be hours and minutes, as 12:30."""
    if text is None:
        return None
    from linepack._formats.units import parse_quantity

    if dimension == "time" and (clock := re.fullmatch(r"(\d{1,5}):([0-5]\d)", text.strip())):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2])
    try:
        return parse_quantity(text, dimension, difference=True)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def window_s(window: tuple[str, str] | None) -> tuple[float, float] | None:
    if window is None:
        return None
    return in_si("--window", window[0], "time"), in_si("--window", window[1], "time")


def windowed(case: "linepack.Case", window: tuple[str, str] | None) -> "linepack.Case":
    with errors_naming_flags():
        return linepack.window(case, *span) if (span := window_s(window)) else case


def start_from(given: str | None, at: str | None, window: tuple[str, str] | None) -> Any:
    if at is None:
        return given
    if given is None:
        raise InputError("--at is a time within a plan. Give the plan's folder with --from.")
    folder = Path(given).parent if Path(given).is_file() else Path(given)
    time_s = in_si("--at", at, "time")
    if time_s and not window:
        display.warnings(
            [
                f"Time 0 of the case is taken to be {at} of the plan. If the case is on the plan's "
                f"clock, add --window {time_s / 3600:g}h {time_s / 3600 + 24:g}h."
            ]
        )
    return linepack.state_at(folder, time_s)


def end_gas(targets: list[str] | None) -> Any:
    if not targets:
        return None
    if len(targets) == 1 and targets[0].strip().endswith("%"):
        return in_si("--end-gas", targets[0], "number")
    if len(targets) == 1 and Path(targets[0]).exists():
        return targets[0]
    pairs = [each.rpartition("=") for each in targets]
    if len({name for name, _, _ in pairs} - {""}) < len(pairs):
        raise InputError(
            "--end-gas: give one share such as 98%, or one state's file, or JUNCTION=1200t once "
            "for each zone."
        )
    return {name: in_si("--end-gas", mass, "mass") for name, _, mass in pairs}


@contextmanager
def errors_naming_flags() -> Iterator[None]:
    """A problem with an option starts with its keyword, where the command's user typed a flag."""
    try:
        yield
    except InputError as error:
        raise InputError(*map(_with_flag, error.problems)) from None


def _with_flag(problem: str) -> str:
    keyword, _, rest = problem.partition(" ")
    if keyword not in _FLAGS or not rest.startswith("is "):
        return problem
    flag, unit = _FLAGS[keyword]
    if unit:
        rest = re.sub(r"^is (\S+)\. ", rf"is \1 {unit}. ", rest)
    return f"{flag} {rest}"
