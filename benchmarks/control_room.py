"""Three days in the control room of the US line: noise, errors of the forecast, orders and a trip.

python benchmarks/control_room.py [--load 1] [--every 3] [--trip 28 32] [--seed 0] [--out FOLDER]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import linepack as lp

LINE = Path(__file__).parents[1] / "tests" / "cases" / "lines" / "us.xlsx"
HOUR, BAND, NOISE_PA, CHANGES, TRIPPED = 3600.0, 0.03, 0.1e5, 4, "CS3 Batesville"


def with_demand(case, factors):
    """`factors` gives one for each hour of a delivery."""
    times = np.arange(0, case.horizon_s + 1, HOUR)

    def changed(delivery):
        flow = delivery.withdrawal_kg_s
        flows = factors(times) * np.interp(times, flow.times_s, flow.values)
        return replace(delivery, withdrawal_kg_s=lp.Profile(times, flows))

    return replace(case, deliveries=list(map(changed, case.deliveries)))


def three_days(load=1.0, every_h=3, trip_h=(28, 32), seed=0, progress=None):
    """No plan knows of the trip before it happens. Errors are drawn anew every six hours."""
    rng, forecast = np.random.default_rng(seed), with_demand(lp.read(LINE), lambda _: load)
    actual = with_demand(
        lp.window(forecast, 0, 72 * HOUR),
        lambda times: 1 + np.interp(times, times[::6], rng.uniform(-BAND, BAND, len(times[::6]))),
    )
    trip = lp.Profile(np.array([0, *trip_h, 72]) * HOUR, [1, 0, 1, 1])
    stations = [replace(c, in_service=trip) if c.name == TRIPPED else c for c in actual.compressors]
    return lp.roll(
        replace(actual, compressors=stations),
        forecast=forecast,
        every_s=every_h * HOUR,
        changes=CHANGES,
        uncertainty=BAND,
        units="psig",
        noise_pa=NOISE_PA,
        seed=seed,
        progress=progress,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--load", type=float, default=1.0, help="as a share of the design day's")
    parser.add_argument("--every", type=float, default=3, help="hours between plans")
    parser.add_argument("--trip", nargs=2, type=float, default=(28, 32), help="its hours")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="a folder for the results and the report")
    given, began = parser.parse_args(), time.process_time()
    run = three_days(given.load, given.every, given.trip, given.seed)
    crossed = [f"{each['limit']} of {each['name']}" for each in run.summary["violations"]]
    print(f"{run.status}, in {time.process_time() - began:.0f} s of processor time. {run.message}")
    print(f"Crossed: {', '.join(crossed) or 'nothing'}")
    print(f"Most changes in a day: {run.summary['orders']['changes_by_element']}")
    if given.out:
        run.save(given.out, overwrite=True)
        (given.out / "report.html").write_text(run.report(units="us,psig"))


if __name__ == "__main__":
    main()
