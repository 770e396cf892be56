"""The arguments and options with which every command reads its case."""

from pathlib import Path
from typing import Annotated

import linepack
from linepack._cli.signatures import Argument, Option

CasePath = Annotated[
    Path, Argument(metavar="CASE", help="A network: a folder, file, workbook or zip.")
]
Scenarios = Annotated[
    list[Path] | None,
    Argument(
        metavar="[SCENARIO]...", help="Nominations and demand tables, laid over the case in turn."
    ),
]
Nomination = Annotated[
    str | None,
    Option(metavar="NAME", help="Which nomination of a folder or zip that has several."),
]
Without = Annotated[
    list[str] | None,
    Option(metavar="KIND", help="Leave out maps, decisions, or elements such as storage."),
]
Units = Annotated[
    str | None,
    Option(metavar="LIST", help="Show metric, si or us units, or a list like barg,Nm3/h."),
]


def kinds(without: list[str] | None) -> list[str]:
    """`--without` may be repeated, and each may list several."""
    return [kind.strip() for each in without or () for kind in each.split(",")]


def read(
    case: Path, scenarios: list[Path] | None, nomination: str | None, without: list[str] | None
) -> "linepack.Case":
    return linepack.read(case, *scenarios or (), nomination=nomination, without=kinds(without))


def read_to_describe(
    case: Path, scenarios: list[Path] | None, nomination: str | None, without: list[str] | None
) -> tuple["linepack.Case", list[str]]:
    """As `read`, but any nomination will do for a look at the network. A warning says which."""
    from linepack._input.reading import NoNominationChosen

    try:
        return read(case, scenarios, nomination, without), []
    except NoNominationChosen as choice:
        warning = f"{choice}. This describes the first."
        return read(case, scenarios, choice.first, without), [warning]
