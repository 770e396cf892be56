"""A simulated day as tables: a row for each time and element."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from linepack._arrays import Floats
from linepack._formats.csv_writer import exact_text, text_cell
from linepack._physics.gas import density
from linepack._simulation.trajectory import Trajectory

if TYPE_CHECKING:
    import pandas as pd

# Each table's column of names, and its columns of numbers with the decimals that are kept.
COLUMNS: dict[str, tuple[str, dict[str, int | None]]] = {
    "schedule": (
        "compressor",
        {"ratio": None, "discharge_pressure_pa": 1, "flow_kg_s": 6, "power_w": 1},
    ),
    "junctions": ("junction", {"pressure_pa": 1, "injection_kg_s": 6}),
    "pipes": ("pipe", {"inflow_kg_s": 6, "outflow_kg_s": 6, "stored_kg": 3}),
}


@dataclass(frozen=True, eq=False)
class Table:
    """Each of the `values` has a row for each time and a column for each name."""

    title: str
    times: Floats
    names: Sequence[str]
    values: Mapping[str, Floats]

    def frame(self) -> pd.DataFrame:
        import pandas as pd  # Slow to import, and the command does without it.

        names = np.tile(np.array(self.names, dtype=object), len(self.times))
        return pd.DataFrame(
            {
                "time_s": np.repeat(self.times, len(self.names)),
                self.title: pd.Series(names, dtype=str),
                **{column: table.ravel() for column, table in self.values.items()},
            }
        )

    def csv(self) -> bytes:
        numbers = ",%r" * len(self.values)
        rows = [f",{text_cell(name).replace('%', '%%')}{numbers}\n" for name in self.names]
        by_time = np.stack(list(self.values.values()), axis=2)
        blocks = [",".join(("time_s", self.title, *self.values)) + "\n"]
        for time, block in zip(self.times.tolist(), by_time, strict=True):
            blocks.append(exact_text(time).join(("", *rows)) % tuple(block.ravel().tolist()))
        return "".join(blocks).encode()


def table(kind: str, times: Floats, names: Sequence[str], *values: Floats) -> Table:
    title, columns = COLUMNS[kind]
    rounded = {
        column: each if decimals is None else each.round(decimals) + 0.0
        for (column, decimals), each in zip(columns.items(), values, strict=True)
    }
    return Table(title, times, names, rounded)


def empty_tables() -> dict[str, Table]:
    return {
        kind: table(kind, np.zeros(0), (), *(np.zeros((0, 0)) for _ in columns))
        for kind, (_, columns) in COLUMNS.items()
    }


def tables_of(day: Trajectory) -> dict[str, Table]:
    return {"schedule": _schedule(day), "junctions": _junctions(day), "pipes": _pipes(day)}


def _schedule(day: Trajectory) -> Table:
    network, times = day.mesh.network, day.schedule.times
    rows, links = day.settled(day.rows_at(times)), network.link_of
    return table(
        "schedule",
        times,
        [station.name for station in network.case.compressors],
        day.schedule.ratios[:, links],
        day.pressures[rows][:, network.link_to[links]],
        day.link_flows[rows][:, links] * network.shares,
        day.station_powers[rows],
    )


def _junctions(day: Trajectory) -> Table:
    """At the end of every step that the simulator took, so that lines between rows are true."""
    network, times = day.mesh.network, day.times[::2]
    injections = -network.withdrawals(times)
    injections[:, network.held] += day.injections[day.step_ends]
    pressures = day.pressures[day.step_ends, : network.node_count]
    return table("junctions", times, network.node_names, pressures, injections)


def _pipes(day: Trajectory) -> Table:
    """At the times of the schedule. An end's flow is its cell's, and what its half cell packs."""
    mesh, network = day.mesh, day.mesh.network
    rows = day.settled(day.rows_at(day.schedule.times))
    densities = density(network.density_law, day.pressures[rows])
    cell_masses = (
        mesh.cell_volumes * (densities[:, mesh.cell_from] + densities[:, mesh.cell_to]) / 2
    )
    firsts, lasts = mesh.first_cells, mesh.first_cells + mesh.cell_counts - 1
    packing, half_volumes, flows = day.packing(rows), mesh.cell_volumes[firsts] / 2, day.flows[rows]
    return table(
        "pipes",
        day.schedule.times,
        [pipe.name for pipe in network.case.pipes],
        flows[:, firsts] + half_volumes * packing[:, network.pipe_from],
        flows[:, lasts] - half_volumes * packing[:, network.pipe_to],
        np.add.reduceat(cell_masses, firsts, axis=1) if len(firsts) else cell_masses,
    )
