"""The options that choose and set up a published method."""

from typing import Annotated

from linepack._cli.signatures import Option

Method = Annotated[
    str,
    Option(
        metavar="NAME",
        help="linepack; or, as published by Mak et al. (2016), paper or pseudospectral.",
    ),
]
CellLength = Annotated[
    str | None,
    Option(metavar="E", help="Published methods: the longest cell. Default: 10km."),
]
CostExponent = Annotated[
    float | None,
    Option(metavar="X", help="Published methods: the ratio's exponent in the cost."),
]
Weight = Annotated[
    float | None,
    Option(metavar="MU", help="Published methods: minimize C1 + MU C2, in one stage."),
]
