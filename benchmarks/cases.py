"""The benchmark networks, and seeded days of demand on them."""

import os
import platform
from dataclasses import replace
from pathlib import Path

import numpy as np

import linepack

DATA = Path(os.environ.get("LINEPACK_DATA", Path(__file__).parents[2] / "shared" / "data"))
NAMES = ("pipe-24", "gaslib-40", "gaslib-135")


def files(name: str) -> tuple[Path, Path]:
    folder = DATA / "benchmarks" / name
    return folder / "network.m", folder / "series.csv"


def benchmark(name: str) -> linepack.Case:
    return linepack.read(*files(name))


def random_day(case: linepack.Case, seed: int, load: float) -> linepack.Case:
    """Towns with two peaks and plants that switch on a quarter hour, around `load` × the mean."""
    rng = np.random.default_rng(seed)
    hours = np.linspace(0, 24, 97)
    turn = 2 * np.pi * (hours - rng.uniform(-3, 3)) / 24
    deliveries = []
    for delivery in case.deliveries:
        if rng.random() < 0.25:
            on, off = rng.integers(16, 40) / 4, rng.integers(64, 90) / 4
            shape = 0.35 + np.clip(hours - on, 0, 1) * np.clip(off - hours, 0, 1)
        else:
            daily, twice_daily = rng.uniform(0.05, 0.15), rng.uniform(0.08, 0.18)
            shape = 1 + daily * np.cos(turn - 4.2) + twice_daily * np.cos(2 * turn - 3.7)
        mean = load * rng.uniform(0.85, 1.15) * np.mean(delivery.withdrawal_kg_s.values)
        day = linepack.Profile(3600 * hours, mean * shape / shape[:-1].mean())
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
