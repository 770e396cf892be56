"""`batch`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from linepack._api.batch_work import compile_kernels, plan_scenario
from linepack._api.optimize import optimize
from linepack._arguments import Progress, require_case, silent
from linepack._cores import usable_cores
from linepack._errors import InputError
from linepack._formats.nominations import LoadedFile
from linepack._formats.state_file import state_path
from linepack._input.folders import on_disk
from linepack._model.case import Case
from linepack._operating.starts import STEADY
from linepack._plan.plan import Plan
from linepack._studies import scenarios as listing
from linepack._studies.batch_folder import BatchFolder
from linepack._studies.cluster import Cluster
from linepack._studies.processes import Processes
from linepack._studies.rows import as_frame
from linepack._studies.run import Run
from linepack._studies.task import Settings, Workers
from linepack._wording import did_you_mean

if TYPE_CHECKING:
    import pandas as pd

File: TypeAlias = str | PathLike[str]

# A plan's warm start does not travel between processes, so `previous` could do nothing.
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(optimize).parameters.items()
    if name not in ("case", "previous", "progress")
}


def batch(
    case: File | Case | Mapping[str, Case],
    *scenarios: File,
    out: File,
    nomination: str | Iterable[str] | None = None,
    common: File | Iterable[File] = (),
    outages: bool = False,
    without: Iterable[str] = (),
    window_s: tuple[float, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = False,
    units: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Optimize many scenarios, side by side, and return a table with a row for each.

    Args:
        case: the path of a network, as for `read`; a case; or cases by name.
        scenarios: files, each of which is laid over the network to make a scenario of its own.
        out: the folder for the table and the plans. A plan that is already there is kept, unless
            its inputs, the options or the version of Linepack have changed.
        nomination: which nominations of a GasLib folder or zip, by names or patterns such as
            "2012-*". The default is all. Each is run with each of the `scenarios`.
        common: files to lay over the network in every scenario, before its own file.
        outages: also run each scenario with each station out of service in turn.
        without: as for `read`.
        window_s: a start and an end, to plan only that part of each scenario.
        workers: the number of local processes. The default is one for each core.
        scheduler: the address of a Dask scheduler, whose workers then do the work.
        report: also write each plan's `report.html`.
        units: how the reports show quantities, as for `Plan.save`.
        overwrite: replace even inputs, and files that are not as Linepack wrote them.
        progress: called with a line of text as each scenario ends.
        options: those of `optimize`, such as `smoothing`, for every scenario.

    Returns:
        What `batch.csv` holds. A scenario that cannot be read or planned is a row too.
    """
    _require_one_place(workers, scheduler)
    has_orders = options.get("changes") is not None  # Their set points are round in the units.
    options = {**options, "units": units} if has_orders else options
    settings = Settings(_portable(options), _checked_window(window_s), bool(report), units)
    if units is not None and not (report or has_orders):
        raise InputError("units is for the reports. Ask for them too, or leave it out.")
    batch_folder = BatchFolder(_paths("out", [out])[0], bool(overwrite))
    files, shared = _paths("A scenario", scenarios), _paths("common", _several(common))
    patterns, kinds = list(map(str, _several(nomination))), _several(without)
    if isinstance(case, str | PathLike):
        chosen = listing.of_files(Path(case), files, shared, patterns, kinds)
    elif files or shared or patterns or kinds:
        raise InputError(
            "Scenario files, common, nomination and without apply as a network is read. Give the "
            "network's path in place of a case, or leave them out."
        )
    else:
        chosen = listing.of_cases(_named(case))
    listing.require_one_readable(chosen)
    if outages:
        chosen = list(listing.with_outages(chosen))
        if not any(each.station_out for each in chosen):
            raise InputError("There is no active station to take out. Leave out the outages.")
    listing.require_distinct_names(chosen)
    given = (case, *files, *shared, options.get("start"), options.get("end_gas"))
    inputs = [Path(each) for each in given if isinstance(each, str | PathLike)]
    batch_folder.require_room((each.name for each in chosen), inputs)
    tell = progress or silent
    start_workers = partial(_started_workers, workers, scheduler, tell)
    return as_frame(Run(chosen, settings, batch_folder, tell).to_the_end(start_workers))


@contextmanager
def _started_workers(count: int | None, scheduler: str | None, tell: Progress) -> Iterator[Workers]:
    if scheduler:
        with closing(Cluster(plan_scenario, scheduler, tell)) as cluster:
            cluster.warm_up(compile_kernels)
            yield cluster
    else:
        compile_kernels(tell)  # Once, here, so that the workers find them in the cache.
        with closing(Processes(plan_scenario, int(count or usable_cores()))) as processes:
            yield processes


def _require_one_place(workers: object, scheduler: object) -> None:
    if workers is not None and not (isinstance(workers, Integral) and int(workers) >= 1):
        raise InputError(f"workers is {workers!r}. Give a whole number of 1 or more.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler is {scheduler!r}. Give an address, as tcp://127.0.0.1:8786.")
    if workers and scheduler:
        raise InputError("workers is for local processes: a scheduler has its own. Leave it out.")


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def _paths(what: str, given: Sequence[Any]) -> list[Path]:
    for each in given:
        if not isinstance(each, str | PathLike):
            hint = " For a list of files, write *files." * isinstance(each, Iterable)
            raise InputError(f"{what} is a {type(each).__name__}. Give a path.{hint}")
    return [Path(each) for each in given]


def _named(cases: Case | Mapping[str, Case]) -> Mapping[str, Case]:
    if isinstance(cases, Case):
        return {listing.AS_GIVEN: cases}
    if not (isinstance(cases, Mapping) and cases):
        raise InputError(
            f"case is {cases!r:.60}. Give a path, a Case, or cases by name, as {{'cold': case}}."
        )
    for name, case in cases.items():
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"A case is named {name!r}. Name each with some text.")
        require_case(case)
    return dict(cases)


def _checked_window(window_s: Any) -> tuple[float, float] | None:
    if window_s is None:
        return None
    try:
        start_s, end_s = map(float, window_s)
    except (TypeError, ValueError):
        raise InputError(f"window_s is {window_s!r}. Give a start and an end.") from None
    return start_s, end_s


def _portable(options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option of `optimize`, with the content of a file or a plan in place of either."""
    for name in options:
        if name not in _DEFAULTS:
            raise InputError(
                f"A batch has no option {name!r}.{did_you_mean(name, _DEFAULTS)} Leave it out."
            )
    portable = {**_DEFAULTS, **options}
    for name in ("start", "end_gas"):
        given = portable[name]
        if isinstance(given, Plan):
            if given.state is None:
                raise InputError(f"{name} is a plan that has no state. Give another.")
            portable[name] = given.state
        elif isinstance(given, str | PathLike) and given != STEADY:
            portable[name] = LoadedFile.of(on_disk(state_path(given)))
        elif hasattr(given, "items"):
            portable[name] = dict(given.items())
    return portable
