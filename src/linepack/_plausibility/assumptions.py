"""Defaults that shape the results, and that a user may not know to have been taken."""

from __future__ import annotations

from collections.abc import Iterator

from linepack._model.case import Case, stations_that_may_run
from linepack._model.elements import Compressor, Storage
from linepack._model.gas import Gas
from linepack._wording import listed


def assumptions(case: Case) -> Iterator[str]:
    stations = stations_that_may_run(case)
    machines: list[Compressor | Storage] = [
        *(each for each in stations if not each.units),
        *(s for s in case.storages if s.reservoir_pressure_max_pa),
    ]
    if ideal := [repr(each.name) for each in machines if each.efficiency == 1]:
        where = "" if len(ideal) == len(machines) else f" at {listed(ideal, 3)}"
        yield f"an efficiency of 1{where}; real compressors have about 0.8"
    if machines and case.gas.heat_capacity_ratio == Gas.heat_capacity_ratio:
        yield f"a heat_capacity_ratio of {Gas.heat_capacity_ratio:g}; natural gas has about 1.3"
    if case.gas.heating_value_j_kg:
        burns = any(each.drive == "gas" for each in stations)
        drives = "; so is drive_efficiency, which makers quote on the net value, a tenth higher"
        yield f"the heating_value is gross, as gas is traded{drives * burns}"
