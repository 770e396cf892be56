"""The default method against the published one and against IPOPT.

    python benchmarks/speed.py [--networks pipe-24 gaslib-40] [--no-yardstick]

Run it on a quiet machine. It takes about half an hour, most of it the published method.
"""

import argparse
import compileall
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cases import NAMES, benchmark, files, machine

import linepack

CAPS_S = {"pipe-24": 300, "gaslib-40": 300, "gaslib-135": 1100}
START_ALLOWANCE_S = 20
SMOOTHING = 0.1
TWENTY_PSI = 137_895.146


def timed(case, repeats=5, **options):
    """Median seconds for the whole call and for the solver alone, and the plan."""
    runs = []
    for _ in range(repeats):
        began = time.perf_counter()
        plan = linepack.optimize(case, smoothing=SMOOTHING, **options)
        runs.append((time.perf_counter() - began, plan.summary["seconds"]["solver"]))
        if plan.status != "verified" or plan.summary["fallback"]:
            sys.exit(f"{case.name} with {options}: {plan.status}, on {plan.summary['solver']}")
    whole, solver = map(statistics.median, zip(*runs, strict=True))
    return whole, solver, plan


def command(name, **environment):
    """Seconds from start to exit, peak megabytes, and what the command said as it went."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ["-m", "linepack", "optimize", *files(name), "--out", out]
        began = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            said = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    if status:
        sys.exit(said)
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), said


def start_up(names):
    """First, while this process is small: a child's peak memory starts from its parent's."""
    # As pip does. An editable install under PYTHONDONTWRITEBYTECODE would parse it all each time.
    compileall.compile_dir(linepack.__path__[0], quiet=1)
    with tempfile.TemporaryDirectory() as cache:
        seconds, _, said = command("pipe-24", NUMBA_CACHE_DIR=cache)
    print(f"First run: {seconds:.1f} s; says that it compiles: {'Compiling' in said}")
    command("pipe-24")
    whole = {}
    for name in names:
        runs = [command(name) for _ in range(5)]
        whole[name] = statistics.median(run[0] for run in runs)
        print(
            f"{name}: whole command {whole[name]:.2f} s, peak {max(run[1] for run in runs):.0f} MB"
        )
    return whole


def against_ipopt(name):
    case = benchmark(name)
    # In turns, so that a machine whose speed drifts treats both alike.
    rounds = 3 if name == "gaslib-135" else 15
    runs = [(*timed(case, 3), *timed(case, 1, solver="ipopt")) for _ in range(rounds)]
    wholes, our_times, (plan, *_), _, their_times, (twin, *_) = zip(*runs, strict=True)
    whole, ours, theirs = map(statistics.median, (wholes, our_times, their_times))
    print(
        f"{name}: optimize {whole:.3f} s; stage 1 {plan.summary['stage1_energy_mwh']:.2f} MWh; "
        f"solver {ours:.3f} s in {plan.summary['iterations']} iterations, "
        f"IPOPT {theirs:.2f} s in {twin.summary['iterations']} "
        f"(stage 1 {twin.summary['stage1_energy_mwh']:.2f} MWh): {theirs / ours:.1f} times"
    )
    return whole


def published(name):
    options = {"method": "paper", "smoothing": SMOOTHING, "tighten_pa": TWENTY_PSI}
    return linepack.optimize(benchmark(name), **options).summary


def yardstick(name, ours, whole_command, cap_s):
    """B is IPOPT's own time. A run that is cut off gives a lower bound on it."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            summary = pool.apply_async(published, [name]).get(cap_s + START_ALLOWANCE_S)
            seconds = summary["seconds"]["solver"]
            outcome = f"= {seconds:.1f} s ({summary['status']}, {summary['iterations']} iterations)"
        except multiprocessing.TimeoutError:
            seconds, outcome = cap_s, f"> {cap_s:.0f} s (cut off)"
    print(
        f"{name}: published method B {outcome}; "
        f"optimize B/{seconds / ours:.0f}; whole command B/{seconds / whole_command:.1f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--no-yardstick", action="store_true", help="skip the published method")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print(machine())
    commands = start_up(options.networks)
    linepack.optimize(linepack.example("one-pipe"))
    ours = {name: against_ipopt(name) for name in options.networks}
    for name in [] if options.no_yardstick else options.networks:
        yardstick(name, ours[name], commands[name], CAPS_S[name])


if __name__ == "__main__":
    main()
