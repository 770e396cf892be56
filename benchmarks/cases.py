"""The three benchmark cases, and seeded days of demand on them.

    python benchmarks/cases.py DIR    # writes each case that can be made as a folder in DIR

pipe-24 is bundled. The other two are made from GasLib's own files: README.md says how to get those.
"""

import os
import platform
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import linepack

DATA = Path(os.environ.get("LINEPACK_DATA", Path(__file__).parents[2] / "shared" / "data"))

PSI = 6894.757293168361
QUARTER_HOURS = np.linspace(0, 24, 97)
# GasLib's name, the highest pressure allowed in psia, and each delivery's mean flow in kg/s.
FROM_GASLIB = {"gaslib-40": ("GasLib-40", 800, 6.67), "gaslib-135": ("GasLib-135", 1000, 3.89)}


def _gaslib_path(original: str) -> Path | None:
    paths = DATA / "gaslib" / original, DATA / "gaslib" / f"{original}.zip"
    return next((path for path in paths if path.exists()), None)


# The cases that can be made here.
NAMES = (
    "pipe-24",
    *(name for name, (original, *_) in FROM_GASLIB.items() if _gaslib_path(original)),
)


def benchmark(name: str) -> linepack.Case:
    if name not in FROM_GASLIB:
        return linepack.example(name)
    original, highest_psia, mean_kg_s = FROM_GASLIB[name]
    path = _gaslib_path(original)
    if path is None:
        sys.exit(f"{name} needs {DATA / 'gaslib' / original}.zip: see benchmarks/README.md.")
    return _with_the_papers_settings(linepack.read(path), name, highest_psia, mean_kg_s)


@cache
def files(name: str) -> tuple[Path, ...]:
    """What to give the command for this case. It lasts as long as this process."""
    folder = Path(_scratch().name) / name
    linepack.write(benchmark(name), folder)
    return (folder,)


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="linepack-benchmarks-")


def _with_the_papers_settings(network, name, highest_psia, mean_kg_s) -> linepack.Case:
    """GasLib gives the graph, lengths and diameters. Elements are numbered as in GasModels.jl."""
    number = {junction.name: str(k) for k, junction in enumerate(network.junctions)}
    low, high = round(500 * PSI), round(highest_psia * PSI)
    limits = {"pressure_min_pa": low, "pressure_max_pa": high}
    station_limits = {
        "ratio_max": 1.4,
        "flow_min_kg_s": -3300,
        "flow_max_kg_s": 3300,
        "suction_min_pa": low,
        "suction_max_pa": high,
        "discharge_min_pa": low,
        "discharge_max_pa": high,
    }

    def ends(element):
        return number[element.from_junction], number[element.to_junction]

    return linepack.Case(
        name=name,
        gas=linepack.example("pipe-24").gas,
        junctions=[
            linepack.Junction(number[junction.name], x=junction.x, y=junction.y, **limits)
            for junction in network.junctions
        ],
        pipes=[
            linepack.Pipe(
                str(k),
                *ends(pipe),
                length_m=pipe.length_m,
                diameter_m=pipe.diameter_m,
                friction_factor=0.01,
                **limits,
            )
            for k, pipe in enumerate(network.pipes)
        ],
        compressors=[
            linepack.Compressor(str(k), *ends(station), **station_limits)
            for k, station in enumerate(network.compressors, start=len(network.pipes))
        ],
        sources=[
            linepack.Source(
                number[entry.junction],
                number[entry.junction],
                pressure_pa=round(600 * PSI),
                injection_min_kg_s=-3300,
                injection_max_kg_s=3300,
            )
            for entry in network.receipts
        ],
        deliveries=[
            linepack.Delivery(
                number[point.junction],
                number[point.junction],
                withdrawal_kg_s=_demand(row, mean_kg_s),
            )
            for row, point in enumerate(network.deliveries)
        ],
    )


def _demand(row: int, mean_kg_s: float) -> linepack.Profile:
    """Every fifth delivery is a power plant that runs by day. The rest are towns with two peaks."""
    hours = QUARTER_HOURS
    if row % 5 == 4:
        shape = _plant(on_h=5 + row % 3, off_h=19 + row % 4)
    else:
        daily, twice_daily = (hours - 16) / 24, (hours - 7) / 12
        shape = 1 + 0.10 * np.cos(2 * np.pi * daily) + 0.14 * np.cos(2 * np.pi * twice_daily)
    return linepack.Profile(3600 * hours, np.round(mean_kg_s * shape / shape[:-1].mean(), 4))


def _plant(on_h: float, off_h: float) -> np.ndarray:
    return 0.35 + np.clip(QUARTER_HOURS - on_h, 0, 1) * np.clip(off_h - QUARTER_HOURS, 0, 1)


def random_day(case: linepack.Case, seed: int, load: float) -> linepack.Case:
    """Towns with two peaks and plants that switch on a quarter hour, around `load` × the mean."""
    rng = np.random.default_rng(seed)
    turn = 2 * np.pi * (QUARTER_HOURS - rng.uniform(-3, 3)) / 24
    deliveries = []
    for delivery in case.deliveries:
        if rng.random() < 0.25:
            shape = _plant(on_h=rng.integers(16, 40) / 4, off_h=rng.integers(64, 90) / 4)
        else:
            daily, twice_daily = rng.uniform(0.05, 0.15), rng.uniform(0.08, 0.18)
            shape = 1 + daily * np.cos(turn - 4.2) + twice_daily * np.cos(2 * turn - 3.7)
        mean = load * rng.uniform(0.85, 1.15) * np.mean(delivery.withdrawal_kg_s.values)
        day = linepack.Profile(3600 * QUARTER_HOURS, mean * shape / shape[:-1].mean())
        deliveries.append(replace(delivery, withdrawal_kg_s=day))
    return replace(case, deliveries=deliveries)


def joined(cases: list[linepack.Case]) -> linepack.Case:
    """Copies of one network as a chain, each tied to the next by a pipe."""
    tables = {name: [] for name in ("junctions", "pipes", "compressors", "sources", "deliveries")}
    for copy, case in enumerate(cases):
        for name, table in tables.items():
            for element in getattr(case, name):
                fields = ("name", *element.junction_fields)
                renamed = {field: f"{copy}/{getattr(element, field)}" for field in fields}
                table.append(replace(element, **renamed))
        if copy:
            start, end = case.deliveries[2].junction, case.deliveries[-1].junction
            sizes = {"length_m": 40e3, "diameter_m": 0.5, "friction_factor": 0.01}
            tie = linepack.Pipe(f"tie {copy}", f"{copy - 1}/{start}", f"{copy}/{end}", **sizes)
            tables["pipes"].append(tie)
    return replace(cases[0], **tables)


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for each in NAMES:
        linepack.write(benchmark(each), Path(sys.argv[1]) / each)
        print("Wrote", Path(sys.argv[1]) / each)
