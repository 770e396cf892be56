"""The arguments and options with which every command reads its case."""

from pathlib import Path
from typing import Annotated

import typer

CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A network: a folder, file, workbook or zip.")
]
Scenarios = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[SCENARIO]...", help="Nominations and demand tables, laid over the case in turn."
    ),
]
Nomination = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which nomination of a GasLib folder or zip.")
]
Without = Annotated[
    list[str] | None,
    typer.Option(metavar="KIND", help="Leave out elements that are refused, such as storage."),
]
