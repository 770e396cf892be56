"""What ten times the horizon, and ten times the network, cost a whole `optimize`.

    python benchmarks/scaling.py [--networks pipe-24 gaslib-40] [--junctions 5000]

Each long or joined case is made of ten different days, and is compared with their mean. Time is the
processor's, and memory the peak of what the call allocates. Last, a planted network of that many
junctions is planned in a process of its own, whose whole peak is given.
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import NAMES, benchmark, joined, machine, random_day
from planted_days import plant

import linepack

LOAD = 0.95


def in_a_row(days):
    """One case that runs through the days in turn, and then repeats."""
    horizon_s, deliveries = sum(day.horizon_s for day in days), []
    for same in zip(*(day.deliveries for day in days), strict=True):
        flows = np.concatenate([each.withdrawal_kg_s.values[:-1] for each in same])
        profile = linepack.Profile(np.linspace(0, horizon_s, len(flows) + 1), [*flows, flows[0]])
        deliveries.append(replace(same[0], withdrawal_kg_s=profile))
    return replace(days[0], horizon_s=horizon_s, deliveries=deliveries)


def planned(case):
    began = time.process_time()
    plan = linepack.optimize(case)
    if plan.status != "verified" or plan.summary["fallback"]:
        sys.exit(f"{case.name}: {plan.status}, on {plan.summary['solver']}")
    return time.process_time() - began, plan.summary


def costs(case, repeats):
    """Seconds, megabytes, the solver's seconds and its iterations."""
    runs = [planned(case) for _ in range(repeats)]
    seconds, summary = min(runs, key=lambda run: run[0])
    tracemalloc.start()
    planned(case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    share = summary["seconds"]["solver"] / summary["seconds"]["total"]
    return seconds, peak / 1e6, share * seconds, summary["iterations"]


def tenfold(name, repeats):
    days = [random_day(benchmark(name), seed, LOAD) for seed in range(10)]
    one = [
        statistics.mean(each) for each in zip(*(costs(day, repeats) for day in days), strict=True)
    ]
    print(f"{name}, one day: {one[0]:.3f} s, {one[1]:.1f} MB, {one[3]:.0f} iterations")
    for label, case in (("ten days in a row", in_a_row(days)), ("ten joined", joined(days))):
        ratios = np.divide(costs(case, repeats), one)
        print(
            f"{name}, {label}: time × {ratios[0]:.1f}, memory × {ratios[1]:.1f}; "
            f"the solver's time × {ratios[2]:.1f}, its iterations × {ratios[3]:.1f}"
        )


def with_peak_memory(case):
    seconds, summary = planned(case)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, summary["iterations"], peak / (1e9 if sys.platform == "darwin" else 1e6)


def apart(function, *arguments):
    """In a new process, which inherits this one's peak memory but adds nothing to it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def planted(junctions):
    return plant("large", 0, junctions)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", nargs="*", choices=NAMES, default=NAMES[:2])
    parser.add_argument("--junctions", type=int, default=5000, help="0 leaves that network out")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest counts")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print(machine())
    linepack.optimize(linepack.example("one-pipe"))
    for name in options.networks:
        tenfold(name, options.repeats)
    if options.junctions:
        case = apart(planted, options.junctions)
        seconds, iterations, peak = apart(with_peak_memory, case)
        print(
            f"{len(case.junctions)} junctions and {len(case.compressors)} stations: "
            f"verified in {seconds:.0f} s and {iterations} iterations, peak {peak:.2f} GB"
        )


if __name__ == "__main__":
    main()
