"""A hundred seeded days from light load to past capacity, with IPOPT as a second opinion.

    python benchmarks/random_days.py [--days 100] [--no-ipopt]

Exits with 1 unless every day ends verified or infeasible, IPOPT finds a plan for no infeasible one,
and at most two in a hundred need the fallback.
"""

import argparse
import os
import sys
from collections import Counter

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import NAMES, benchmark, random_day

import linepack


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--no-ipopt", action="store_true", help="skip the second opinion")
    options = parser.parse_args()
    cases, tally = {name: benchmark(name) for name in NAMES}, Counter()
    for seed, load in enumerate(np.linspace(0.4, 1.45, options.days)):
        name = NAMES[seed % len(NAMES)]
        day = random_day(cases[name], seed, load)
        plan = linepack.optimize(day)
        summary, opinion = plan.summary, ""
        tally.update([plan.status, *(key for key in ("fallback", "curtailed") if summary[key])])
        if plan.status == "infeasible" and not options.no_ipopt:
            steps = summary["steps"]
            second = linepack.optimize(day, steps=steps, solver="ipopt", diagnose=False)
            opinion = f"IPOPT {second.status}"
            tally[opinion] += 1
        print(
            f"{seed:3} {name:10} load {load:.2f}: {plan.status:10} {plan.energy_mwh:8.2f} MWh "
            f"{summary['steps']:3} steps {summary['iterations']:4} iterations "
            f"{summary['seconds']['total']:5.2f} s on {summary['solver']} {opinion}",
            flush=True,
        )
    print(dict(tally))
    decided = tally["verified"] + tally["infeasible"] == options.days
    sys.exit(not decided or tally["IPOPT verified"] > 0 or tally["fallback"] > options.days / 50)


if __name__ == "__main__":
    main()
