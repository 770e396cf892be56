"""How often the search for modes succeeds, how long it takes, and how near it comes to the best.

    python benchmarks/routing.py nominations [--sample N] [--swing 0.1] [--maps] [--write DIR]
    python benchmarks/routing.py meshes [--sample 30]
    python benchmarks/routing.py summer

`nominations` plans those of GasLib-582, or a seeded sample. `--write` saves the modes of each.
`meshes` tries every combination on small networks that need some compression. `summer` plans
an invented line with and without running rules.
"""

import argparse
import itertools
import zipfile
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
from cases import DATA, machine
from gaslib import day, report
from planted_routing import least_energy_of_all, small_mesh

import linepack


def nominations(given):
    archive = DATA / "gaslib" / "GasLib-582-nominations.zip"
    with zipfile.ZipFile(archive) as files:
        names = [PurePath(each).stem for each in files.namelist() if each.endswith(".scn")]
    names, times = np.random.default_rng(0).permutation(names)[: given.sample].tolist(), []
    for name in names:
        case = linepack.read(archive, nomination=name, without=[] if given.maps else ["maps"])
        plan, seconds = report(name, day(case, swing=given.swing), diagnose=False)
        if plan.status == "verified":
            times.append(seconds)
            if given.write:
                plan.modes.to_csv(Path(given.write) / f"{name}.csv", index=False)
    print(f"{len(times)} of {len(names)} verify, in a median {np.median(times):.2f} s")


def meshes(given):
    excesses = []
    for case in map(small_mesh, itertools.count()):
        if 0 < (least := least_energy_of_all(case)) < np.inf:
            plan, _ = report(f"{case.name}, best {least:.1f}", case, smoothing=0, diagnose=False)
            excesses.append(plan.energy_mwh / least - 1 if plan.status == "verified" else np.inf)
        if len(excesses) == (given.sample or 30):
            break
    print(f"{sum(each <= 0.01 for each in excesses)} of {len(excesses)} are within 1% of the best")


def summer(_):
    lines = Path(__file__).parents[1] / "tests" / "cases" / "lines"
    winter = linepack.read(lines / "us.xlsx")
    scaled = linepack.read(lines / "us.xlsx", lines / "us-summer.csv")
    rules = {"mode": "free", "run_time_min_s": 4 * 3600, "rest_time_min_s": 2 * 3600}
    stations = [replace(s, power_min_w=0.25 * s.power_max_w, **rules) for s in scaled.compressors]
    linepack.optimize(scaled)
    for label, case in (
        ("all flows", scaled),
        ("deliveries", replace(scaled, receipts=winter.receipts)),
    ):
        ideal, ideal_s = report(f"70% of {label}", case)
        ruled, seconds = report("with running rules", replace(case, compressors=stations))
        least = " and ".join(f"{p.summary['stage1_energy_mwh']:.1f}" for p in (ideal, ruled))
        print(f"Before smoothing {least} MWh. Rules take {seconds / ideal_s:.0f} times as long.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=("nominations", "meshes", "summer"))
    parser.add_argument("--sample", type=int)
    parser.add_argument("--swing", type=float, default=0.0)
    parser.add_argument("--maps", action="store_true")
    parser.add_argument("--write")
    given = parser.parse_args()
    print(machine())
    linepack.optimize(linepack.example("one-pipe"))
    {"nominations": nominations, "meshes": meshes, "summer": summer}[given.which](given)


if __name__ == "__main__":
    main()
