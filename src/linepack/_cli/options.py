"""The options that several commands share, and their text as the API's values."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import linepack
from linepack._cli.signatures import Option
from linepack._errors import InputError
from linepack._model.calendar import LONGEST_HORIZON_S, Calendar
from linepack._wording import clock

if TYPE_CHECKING:
    from linepack._model.fields import Dimension

OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Overwrite = Annotated[
    bool,
    Option("--overwrite", help="Replace even inputs, and files that are not Linepack's."),
]
Quiet = Annotated[bool, Option("--quiet -q", help="Show no progress.")]
Report = Annotated[bool, Option(help="Write report.html with the results.")]
Workbook = Annotated[
    bool, Option("--workbook", help="Also write results.xlsx, in the units of --units.")
]
Smoothing = Annotated[
    float | None,
    Option(metavar="R", help="Extra energy for a smoother schedule. Default: 0.01, 1%."),
]
Steps = Annotated[
    int | None, Option(metavar="M", help="Intervals of the schedule. Default: as needed.")
]
Control = Annotated[
    list[str] | None,
    Option(metavar="BY", help="ratio or discharge; or NAME=BY, which may be flow too."),
]
Tighten = Annotated[
    str | None,
    Option(metavar="P", help="Plan this far inside the pressure limits, as 0.5bar."),
]
Changes = Annotated[
    int | None,
    Option(metavar="N", help="Hold round pressure set points, changed at most N times a day."),
]
Uncertainty = Annotated[
    list[str] | None,
    Option(metavar="BAND", help="Keep the pressure limits if demand is off by 3%, or NAME=10%."),
]
Objective = Annotated[
    str | None,
    Option(metavar="AIM", help="energy, fuel or cost. Default: cost, if it has prices."),
]
Baseline = Annotated[
    bool, Option("--baseline", help="Also find the saving over constant set points.")
]
Diagnose = Annotated[bool, Option(help="If the demand cannot be met, plan the least curtailment.")]
TimeLimit = Annotated[
    str | None,
    Option(metavar="TIME", help="For choosing free modes, as 30s. Default: 10min."),
]
Solver = Annotated[str | None, Option(metavar="NAME", help="linepack, the default, or ipopt.")]
From = Annotated[
    str | None,
    Option(
        "--from",
        metavar="STATE",
        help="Start from a state.json, a plan's folder, a table of measurements, or steady.",
    ),
]
At = Annotated[
    str | None,
    Option(metavar="TIME", help="With --from a plan: its state at this time, as 12:00."),
]
Window = Annotated[
    tuple[str, str] | None,
    Option(metavar="START END", help="Use this part of the case, as 12h 36h or 12:00 12:00."),
]
EndGas = Annotated[
    list[str] | None,
    Option(
        metavar="TARGET",
        help="With --from: each zone's least gas at the end, as 98%, a state, or JUNCTION=1200t.",
    ),
]

_HOURS_MINUTES = re.compile(r"(\d{1,5}):([0-5]\d)")

# The flag for each keyword of the API, and the unit in which a message gives its value.
_FLAGS = {
    **{name: (f"--{name}", "") for name in ("method", "smoothing", "steps", "solver", "weight")},
    **{name: (f"--{name}", "") for name in ("objective", "baseline", "junction", "units")},
    **{name: (f"--{name}", "") for name in ("changes", "uncertainty")},
    **{name: (f"--{name}", "") for name in ("accuracy", "tune", "seed", "workers")},
    "noise_pa": ("--noise", "Pa"),
    "tighten_pa": ("--tighten", "Pa"),
    "cell_length_m": ("--cell-length", "m"),
    "cost_exponent": ("--cost-exponent", ""),
    "start": ("--from", ""),
    "end_gas": ("--end-gas", ""),
    "time_s": ("--at", "s"),
    "start_s": ("The start", "s"),
    "end_s": ("The end", "s"),
    "every_s": ("--every", "s"),
    "time_limit_s": ("--time-limit", "s"),
    "ahead_s": ("--ahead", "s"),
}


def in_si(flag: str, text: str | None, dimension: "Dimension") -> Any:
    """The value, or None for no text. A duration may also be hours and minutes, as 1:30."""
    if text is None:
        return None
    from linepack._units.units import parse_quantity

    if dimension == "time" and (match := _HOURS_MINUTES.fullmatch(text.strip())):
        return 3600.0 * int(match[1]) + 60 * int(match[2])
    try:
        return parse_quantity(text, dimension, difference=True)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def moment_s(flag: str, text: str, calendar: Calendar, after_s: float = -1.0) -> float:
    """Seconds from time 0. "17h" counts from then, and "17:00" is when the clock next shows it."""
    from linepack._time.dates import TIMESTAMP, seconds_from_start

    if TIMESTAMP.fullmatch(text.strip()):
        return seconds_from_start(text.strip(), calendar, flag)
    time_s: float = in_si(flag, text, "time")
    if _HOURS_MINUTES.fullmatch(text.strip()):
        return calendar.next_showing(time_s, min(after_s, LONGEST_HORIZON_S))
    return time_s


def span_s(flag: str, ends: tuple[str, str], calendar: Calendar) -> tuple[float, float]:
    start_s = moment_s(flag, ends[0], calendar)
    return start_s, moment_s(flag, ends[1], calendar, start_s)


def window_of_any_case(window: tuple[str, str] | None) -> tuple[float, float] | None:
    if window and any(":" in each or each.count("-") > 1 for each in window):
        raise InputError("--window: each scenario has its own clock. Give hours, as 12h 36h.")
    return window and span_s("--window", window, Calendar())


def windowed(case: "linepack.Case", window: tuple[str, str] | None) -> "linepack.Case":
    if not window:
        return case
    with errors_naming_flags():
        return linepack.window(case, *span_s("--window", window, Calendar.of(case)))


def start_from(given: str | None, at: str | None) -> tuple[Any, float | None]:
    """What to start from, and its time of day if it is a state within a plan."""
    if at is None:
        return given, None
    path = Path(given or "")
    if given in (None, "steady") or (path.is_file() and path.suffix != ".json"):
        raise InputError(
            "--at is a time within a plan, whose folder goes with --from. To start at a later "
            "time of the case, give --window, as --window 06:00 06:00."
        )
    plan = linepack.load(path.parent if path.is_file() else path)
    calendar = Calendar.of_summary(plan.summary)
    time_s = moment_s("--at", at, calendar)
    with errors_naming_flags():
        return linepack.state_at(plan, time_s), calendar.later(time_s).clock_s


def starting(
    case: "linepack.Case", given: str | None, at: str | None
) -> tuple["linepack.Case", Any]:
    """The case, with a warning if its clock is not that of the start; and the start."""
    start, clock_s = start_from(given, at)
    if clock_s is None or abs(clock_s - case.clock_s) < 1:
        return case, start
    then = clock(clock_s)
    warning = (
        f"The start is the plan's state at {then}, and the case begins at {clock(case.clock_s)}. "
        f"To go on from {then} in the case too, give --window {then} {then}."
    )
    return replace(case, warnings=(*case.warnings, warning)), start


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


def band(names: Iterable[str], given: list[str] | None) -> float | dict[str, float] | None:
    """A plain share is for all of the names, and NAME=SHARE for one delivery."""
    pairs = [each.rpartition("=") for each in given or ()]
    named = {name: in_si("--uncertainty", share, "number") for name, _, share in pairs}
    if len(named) < len(pairs):
        raise InputError("--uncertainty: give one share such as 3%, and NAME=10% once for a name.")
    general: float | None = named.pop("", None)
    if not named:
        return general
    return {**dict.fromkeys(names if general else (), general or 0.0), **named}


def controls(names: Iterable[str], given: list[str] | None) -> str | dict[str, str] | None:
    """A plain word is for all of the names, and NAME=WORD for one station or control valve."""
    named = {name: word for name, _, word in (each.rpartition("=") for each in given or ())}
    general = named.pop("", "")
    if not named:
        return general or None
    return {**dict.fromkeys(names if general else (), general), **named}


def accuracies(given: list[str] | None) -> dict[str, float | str]:
    """Accuracies, each as NAME=SIZE."""
    pairs = [each.rpartition("=") for each in given or ()]
    if not all(name for name, _, _ in pairs):
        raise InputError("--accuracy: say what it is of, as pressure=0.1bar or PT-7=0.5bar.")
    return {name.strip(): size for name, _, size in pairs}


def planned_controls(case: "linepack.Case", given: list[str] | None) -> str | dict[str, str]:
    names = (each.name for each in (*case.compressors, *case.control_valves))
    return controls(names, given) or "ratio"
