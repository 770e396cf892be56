"""Re-planning against planning from cold, and a diagnosis against a normal day.

    python benchmarks/operating.py

Run it on a quiet machine. It takes about two minutes.
"""

import os
import statistics
import sys
import time
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import NAMES, benchmark, machine

import linepack

RISE, OVERLOAD, PLANTS, REPEATS = 1.1, 1.5, 3, 3


def raised(case, names, factor):
    def higher(delivery):
        flow = delivery.withdrawal_kg_s
        flow = linepack.Profile(flow.times_s, factor * np.array(flow.values))
        return replace(delivery, withdrawal_kg_s=flow)

    deliveries = [higher(each) if each.name in names else each for each in case.deliveries]
    return replace(case, deliveries=deliveries)


def timed(case, status="verified", **options):
    seconds = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        plan = linepack.optimize(case, **options)
        seconds.append(time.perf_counter() - began)
        if plan.status != status:
            sys.exit(f"{case.name}: {plan.status}, not {status}")
    return statistics.median(seconds), plan


def replanning(name):
    """The plants are the deliveries that swing the most. Each rises in turn."""
    case = benchmark(name)
    plants = sorted(case.deliveries, key=lambda each: -np.ptp(each.withdrawal_kg_s.values))
    day = linepack.optimize(case)
    from_midnight = linepack.optimize(case, start=day)
    for label, start, last in (("periodic", None, day), ("from a state", day, from_midnight)):
        for plant in plants[:PLANTS]:
            changed = raised(case, [plant.name], RISE)
            cold, fresh = timed(changed, start=start)
            warm, again = timed(changed, start=start, previous=last)
            print(
                f"{name}, {label}, delivery {plant.name}: cold {cold:.3f} s, "
                f"{fresh.energy_mwh:.2f} MWh; re-plan {warm:.3f} s, {again.energy_mwh:.2f} MWh: "
                f"{cold / warm:.1f} times faster"
            )


def diagnosis(name):
    case = benchmark(name)
    overloaded = raised(case, [each.name for each in case.deliveries], OVERLOAD)
    (normal, _), (short, plan) = timed(case), timed(overloaded, "infeasible")
    first = plan.summary["binding_limits"][0]
    print(
        f"{name} at {OVERLOAD} times its demand: {short:.3f} s, {short / normal:.1f} times a "
        f"normal day; first limit: {first['limit']} of {first['kind']} {first['name']}"
    )


def main():
    print(machine())
    linepack.optimize(linepack.example("one-pipe"))
    for name in NAMES:
        replanning(name)
    diagnosis("pipe-24")


if __name__ == "__main__":
    main()
