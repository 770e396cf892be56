"""A day on each GasLib network, as it is read: every mode is the plan's to choose.

    python benchmarks/gaslib.py [NUMBER ...] [--load 1] [--swing 0.1] [--maps]

Receipts are level, and deliveries swing either side of the nomination.
"""

import argparse
import os
import time
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from cases import DATA, machine

import linepack

NUMBERS = (11, 24, 39, 40, 134, 135, 582, 2607, 4197)
HOURS = np.arange(25)


def nominated(number, maps=False):
    folder = DATA / "gaslib" / f"GasLib-{number}"
    files = next(folder.glob("*.net")), min(folder.glob("*.scn"))
    return linepack.read(*files, without=[] if maps else ["maps"])


def shape(swing=0.1):
    return 1 + swing * np.cos(2 * np.pi * (HOURS % 24 - 18) / 24)


def day(case, load=1.0, swing=0.1):
    def shaped(flow):
        return linepack.Profile(3600 * HOURS, load * flow * shape(swing)) if swing else load * flow

    return replace(
        case,
        receipts=[replace(r, injection_kg_s=load * r.injection_kg_s) for r in case.receipts],
        deliveries=[replace(d, withdrawal_kg_s=shaped(d.withdrawal_kg_s)) for d in case.deliveries],
    )


def report(label, case, **options):
    """The plan, and the processor seconds that it took."""
    began = time.process_time()
    plan = linepack.optimize(case, **options)
    seconds, summary = time.process_time() - began, plan.summary
    outcome = ", ".join(f"{e['limit']} of {e['name']}" for e in summary["binding_limits"][:3])
    if plan.status == "verified":
        outcome = f"{plan.energy_mwh:.1f} MWh"
    elif beyond := summary.get("routing", {}).get("outside_maps"):
        words = "{name} passes {flow_max_kg_s:.0f} of {flow_kg_s:.0f} kg/s"
        outcome = ", ".join(words.format(**each) for each in beyond)
    elif summary["curtailed"]:
        outcome += f"; {sum(e['mass_kg'] for e in summary['shortfalls']) / 1e3:,.0f} t short"
    print(f"{label:28} {plan.status:10} {seconds:6.1f} s: {outcome}", flush=True)
    return plan, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, default=NUMBERS)
    parser.add_argument("--load", type=float, default=1.0)
    parser.add_argument("--swing", type=float, default=0.1)
    parser.add_argument("--maps", action="store_true")
    given = parser.parse_args()
    print(machine())
    linepack.optimize(linepack.example("one-pipe"))
    for number in given.numbers:
        report(f"GasLib-{number}", day(nominated(number, given.maps), given.load, given.swing))


if __name__ == "__main__":
    main()
