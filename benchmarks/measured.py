"""Estimates from noisy instruments, against the truth of the tests' second simulator.

python benchmarks/measured.py [--starts 100] [--histories 12]
"""

import argparse
import sys
from itertools import cycle, islice
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from instruments import BAR, HOUR, LINES, Truth, detuned, friction_of
from planted_days import plant

import linepack as lp


def trials(count):
    """By turns the two lines, on plans that ride on their limits, and a new planted day."""
    lines = {
        name: Truth(lp.optimize(lp.read(LINES / f"{name}.xlsx"), control="discharge"))
        for name in ("us", "eu")
    }
    for number, name in enumerate(islice(cycle([*lines, "planted"]), count)):
        rng, seed = np.random.default_rng(number), number // 3
        truth = lines.get(name) or Truth(plant(("plain", "real", "regulators")[seed % 3], seed)[2])
        yield name, truth, rng.integers(24, 96) * HOUR / 4, rng


def starts(count):
    """From one moment of pressures: the linepack, and a plan of the next 24 hours."""
    errors, verified = [], 0
    for name, truth, now, rng in trials(count):
        ahead, moment = lp.window(truth.case, now, now + 24 * HOUR), truth.moment(now, rng)
        errors.append(abs(lp.estimate(ahead, moment).linepack_kg / truth.linepack_kg(now) - 1))
        plan = lp.optimize(ahead, start=moment, control="discharge", diagnose=False)
        verified += plan.status == "verified"
        print(
            f"{name} at {now / HOUR:g} h: linepack {errors[-1]:.2%} off, {plan.status}", flush=True
        )
    print(f"The linepack is within {max(errors):.2%}, and {verified} of {count} starts verify")


def frictions(truth, now, rng, metered):
    """For each pipe with a drop of 2 bar between two transmitters: if it is within 3%, and if
    the estimate says that it is determined."""
    case, history = truth.case, truth.history(now, rng, metered)
    found = lp.estimate(detuned(case, rng), history, tune=True)
    return [
        (abs(tuned.friction_factor / friction_of(pipe) - 1) < 0.03, line["determined"])
        for pipe, tuned, line in zip(
            case.pipes, found.case.pipes, found.summary["tuning"]["pipes"], strict=True
        )
        if truth.drop_pa(pipe, now) > 2 * BAR
        and {f"{pipe.from_junction} [Pa]", f"{pipe.to_junction} [Pa]"} <= set(history)
    ]


def histories(count):
    """From six hours of readings: a transmitter that is 2 bar off, and the pipes' friction."""
    named, pipes = 0, {"at receipts and deliveries": [], "on every pipe too": []}
    for name, truth, now, rng in trials(count):
        history = truth.history(now, rng)
        wrong = rng.choice([title for title in history if title.endswith("[Pa]")])
        history[wrong] += rng.choice([-2, 2]) * BAR
        left_out = lp.estimate(truth.case, history).left_out
        named += left_out == [wrong.removesuffix(" [Pa]")]
        print(f"{name} at {now / HOUR:g} h: {wrong} is off, and {left_out} left out", flush=True)
        for rows, metered in zip(pipes.values(), ((), truth.case.pipes), strict=True):
            rows += frictions(truth, now, rng, metered)
    print(f"The transmitter is named, and no other, in {named} of {count}")
    for meters, rows in pipes.items():
        is_near, is_determined = np.transpose(rows)
        print(
            f"With meters {meters}, {is_near.sum()} of {len(rows)} frictions are within 3%: "
            f"{is_near[is_determined].sum()} of the {is_determined.sum()} called determined"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=100)
    parser.add_argument("--histories", type=int, default=12)
    given = parser.parse_args()
    for run, count in ((starts, given.starts), (histories, given.histories)):
        if count:
            run(count)


if __name__ == "__main__":
    main()
