"""The scenarios of a batch: nominations, times scenario files, times stations out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from linepack._errors import InputError
from linepack._formats.cases import read
from linepack._formats.nominations import NominatedFiles, Nominations, holds_a_nomination
from linepack._model.case import Case, stations_that_may_run
from linepack._wording import listed

# Nominations are many and quick to plan, so parsing them is left to the workers.
Inputs = Case | NominatedFiles

AS_GIVEN = "as given"


@dataclass(frozen=True)
class Scenario:
    """`load` is put off until the scenario's turn, and raises `InputError` for a bad one."""

    name: str
    load: Callable[[], Inputs]
    nomination: str | None = None
    file: str | None = None
    station_out: str | None = None


def case_of(inputs: Inputs) -> Case:
    return inputs if isinstance(inputs, Case) else inputs.read()


def of_cases(cases: Mapping[str, Case]) -> list[Scenario]:
    return [Scenario(name, partial(cases.__getitem__, name)) for name in cases]


def of_files(
    network: Path,
    files: Sequence[Path],
    common: Sequence[Path],
    patterns: Sequence[str],
    without: Sequence[str],
) -> list[Scenario]:
    stored = Nominations(network, is_asked_for=bool(patterns))
    has_a_choice = len(stored) > (0 if patterns else 1) and not any(map(holds_a_nomination, common))
    chosen: list[str] = []
    scenarios = []
    for label, file in _labelled(files) or [(None, None)]:
        tables = [*common, *([file] if file else [])]
        loads: dict[str | None, Callable[[], Inputs]]
        if has_a_choice and not (file and holds_a_nomination(file)):
            chosen = chosen or stored.matching(patterns)
            loads = {name: partial(stored.files, name, tables, without) for name in chosen}
        else:
            loads = {
                name: partial(read, network, *tables, nomination=name, without=without)
                for name in list[str | None](patterns) or [None]
            }
        scenarios += [
            Scenario(_joined(nomination, label), load, nomination, str(file) if file else None)
            for nomination, load in loads.items()
        ]
    return scenarios


def _labelled(files: Sequence[Path]) -> list[tuple[str | None, Path | None]]:
    """A file goes by its stem, or by its path where that is not enough."""
    stems = Counter(file.stem for file in files)
    return [(file.stem if stems[file.stem] == 1 else file.as_posix(), file) for file in files]


def _joined(*parts: str | None) -> str:
    return " + ".join(part for part in parts if part and part != AS_GIVEN) or AS_GIVEN


def with_outages(scenarios: Sequence[Scenario]) -> Iterator[Scenario]:
    """Each scenario as it is, and then with each of its active stations out of service."""
    for scenario in scenarios:
        yield scenario
        try:
            case = case_of(scenario.load())
        except InputError:
            continue  # Its own row says why.
        stations = [each.name for each in stations_that_may_run(case)]
        for station in stations:
            yield replace(
                scenario,
                name=_joined(scenario.name, f"{station} out"),
                load=partial(_with_station_out, scenario, station),
                station_out=station,
            )


def _with_station_out(scenario: Scenario, station: str) -> Case:
    case = case_of(scenario.load())
    (out,) = (each for each in case.compressors if each.name == station)
    sharing = [
        each
        for each in stations_that_may_run(case)
        if (each.from_junction, each.to_junction) == (out.from_junction, out.to_junction)
    ]
    # Beside a station that still runs, no gas passes an idle one.
    idle = replace(out, mode="closed") if len(sharing) > 1 else replace(out, in_service=0.0)
    stations = [idle if each is out else each for each in case.compressors]
    return replace(case, compressors=stations)


def require_one_readable(scenarios: Sequence[Scenario]) -> None:
    """If none can be read the fault is likely the network's, and one message is enough."""
    errors = []
    for scenario in scenarios:
        try:
            case_of(scenario.load())
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def require_distinct_names(scenarios: Sequence[Scenario]) -> None:
    counts = Counter(scenario.name for scenario in scenarios)
    if repeated := [repr(name) for name, count in counts.items() if count > 1]:
        raise InputError(
            f"More than one scenario is called {listed(repeated)}. Give each once, or rename one."
        )
