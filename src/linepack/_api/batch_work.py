"""What a batch's workers do, wherever they are."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from linepack._api.example import example
from linepack._api.optimize import optimize
from linepack._api.roll import window
from linepack._arguments import Progress, silent
from linepack._cores import on_one_thread
from linepack._errors import InputError
from linepack._formats.nominations import LoadedFile
from linepack._plan.plan import Plan
from linepack._plausibility.values import implausible_values
from linepack._studies.scenarios import case_of
from linepack._studies.task import CRASHED, INVALID, Result, Task
from linepack._units.shown_units import shown_units
from linepack._version import __version__


def compile_kernels(tell: Progress = silent) -> str:
    """Fill this machine's cache by making a small plan. Returns the version that did so."""

    def only_the_notice(line: str) -> None:
        if line.startswith("Compiling"):
            tell(line)

    optimize(example("one-pipe"), progress=only_the_notice)
    return __version__


def plan_scenario(task: Task) -> Result:
    """Only a bad option is raised, as that would be the same for every scenario."""
    if task.version != __version__:  # A cluster's worker may join after the others were checked.
        message = f"Its worker has Linepack {__version__}. Install {task.version} there."
        return Result(status=CRASHED, message=message)
    try:
        with on_one_thread():
            plan = _plan(task)
        with TemporaryDirectory(prefix="linepack-") as scratch:
            files = plan.save(scratch, report=task.settings.report, units=task.settings.units)
            return Result({file.name: file.read_bytes() for file in files})
    except InputError as error:
        if _is_about_an_option(error, task):
            raise
        return Result(status=INVALID, message=str(error))
    except MemoryError:
        return Result(status=CRASHED, message="Out of memory. Try fewer workers, or fewer steps.")
    except Exception as error:
        return Result(
            status=CRASHED,
            message=f"A fault in Linepack: {error!r}. Optimize this scenario alone to see where.",
        )


def _plan(task: Task) -> Plan:
    case, options = case_of(task.inputs), dict(task.settings.options)
    if task.settings.units is not None:  # Before the work, not after it.
        shown_units(str(task.settings.units), case.gas)
    if task.settings.window_s:
        case = window(case, *task.settings.window_s)
    if doubts := implausible_values(case):
        case = replace(case, warnings=(*case.warnings, *doubts))
    with ExitStack() as stack:
        for keyword, value in options.items():
            if isinstance(value, LoadedFile):
                scratch = stack.enter_context(TemporaryDirectory(prefix="linepack-"))
                options[keyword] = Path(scratch, value.name)
                options[keyword].write_bytes(value.content)
        return optimize(case, **options)


def _is_about_an_option(error: InputError, task: Task) -> bool:
    """Such a message starts with its keyword. Whether a steady start exists is up to the case."""
    keywords = (*task.settings.options, "start_s", "end_s")
    problem = error.problems[0]
    is_of_the_case = problem.startswith("start is 'steady'")
    openings = ("--units:", *(f"{each} is " for each in keywords))
    return problem.startswith(openings) and not is_of_the_case
