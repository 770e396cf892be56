"""This checkout against the first release, on the same days, timed in turns.

    python benchmarks/release.py [CASE or FAMILY...] [--seeds 0 10] [--repeats 3] [--release DIR]

It needs the repository's history, or the release's `src` folder. The release draws the planted days
and saves them, so that both plan the very same files. Run it on a quiet machine.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cases import NAMES, benchmark, machine
from planted_days import plant

import linepack

RELEASE, ROOT = "49ab82a", Path(__file__).parents[1]
FAMILIES = ("plain", "control-room", "outage", "week", "large")
# A benchmark case is quick, and stands alone, so it is timed this many times as often.
MORE_OFTEN = 5


def save_day(name, seed, folder):
    """Returns the options for `optimize`, with a start as the folder that holds it."""
    case, options, witness = plant(name, seed) if name in FAMILIES else (benchmark(name), {}, None)
    linepack.write(case, f"{folder}/case")
    if "start" in options:
        witness.save(options.setdefault("start_in", f"{folder}/witness"))
        del options["start"]
    return options


def time_plan(folder, options):
    case = linepack.read(f"{folder}/case")
    if start_in := options.pop("start_in", None):
        options["start"] = linepack.load(start_in).state
    began = time.perf_counter()
    plan = linepack.optimize(case, **options)
    seconds = time.perf_counter() - began
    return seconds, plan.status, plan.energy_mwh, plan.summary["seconds"]["solver"] / seconds


class Version:
    """A process that has one version loaded, and calls the functions above."""

    def __init__(self, source):
        compileall.compile_dir(source, quiet=1)  # As pip does.
        self.environment = os.environ | {"PYTHONPATH": str(source)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen(
            [sys.executable, __file__, "--serve"], env=self.environment, **pipes
        )

    def call(self, function, *arguments):
        print(json.dumps([function.__name__, arguments]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def time_command(self, folder):
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "linepack", "optimize", f"{folder}/case", "--out", out]
            began = time.perf_counter()
            subprocess.run(command, env=self.environment, capture_output=True, check=True)
            return time.perf_counter() - began


def serve():
    linepack.optimize(linepack.example("pipe-24"))  # Loads the kernels.
    for line in sys.stdin:
        name, arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)


def compare_day(old, new, folder, options, repeats):
    """Both median times, the share of more energy, and the solver's share of the new time."""
    runs = [[each.call(time_plan, folder, options) for each in (old, new)] for _ in range(repeats)]
    before, after = (median(run[n][0] for run in runs) for n in (0, 1))
    (_, old_status, old_mwh, _), (_, new_status, new_mwh, solver) = runs[-1]
    if {old_status, new_status} != {"verified"}:
        print(f"{Path(folder).name}: {old_status} in the release, and now {new_status}")
    return before, after, new_mwh / old_mwh - 1, solver


def compare(old, new, name, seeds, repeats, scratch):
    if name not in FAMILIES:
        seeds, repeats = [0], MORE_OFTEN * repeats
    days = []
    for seed in seeds:
        folder = f"{scratch}/{name}-{seed}"
        options = old.call(save_day, name, seed, folder)
        days.append(compare_day(old, new, folder, options, repeats))
    before, after, more, solver = zip(*days, strict=True)
    gains = [one / other for one, other in zip(before, after, strict=True)]
    print(
        f"{name}: {median(before):.3f} s, now {median(after):.3f} s; {median(gains):.1f} times as "
        f"fast ({min(gains):.1f} to {max(gains):.1f}; in all {sum(before) / sum(after):.1f}); "
        f"energy {median(more):+.2%}, at most {max(more):+.2%}; solver {median(solver):.0%}"
    )
    if name == "pipe-24":
        runs = [[each.time_command(folder) for each in (old, new)] for _ in range(repeats)]
        before, after = map(median, zip(*runs, strict=True))
        print(
            f"{name}, whole command: {before:.2f} s, now {after:.2f} s; {after / before:.2f} of it"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[*NAMES, *FAMILIES])
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 10))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--release", type=Path, help="the release's src folder")
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        if not given.release:
            archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        old, new = Version(given.release or Path(scratch, "src")), Version(ROOT / "src")
        for name in given.names:
            compare(old, new, name, range(*given.seeds), given.repeats, scratch)


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()
