"""Our plans and simulations beside those of other programs. The tests hold the same comparisons.

python benchmarks/validation.py
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import comparisons
import numpy as np
from cases import DATA, NAMES, benchmark
from reference import Reference, violation_pa

import linepack

for name in NAMES:
    case = benchmark(name)
    plan = linepack.optimize(case)
    times, pressures, energy = Reference(case, plan.schedule).periodic_day(plan.state)
    ours = plan.junctions.pivot(index="time_s", columns="junction", values="pressure_pa")
    ours = ours.loc[times[::15], [junction.name for junction in case.junctions]].to_numpy()
    print(
        f"{name}: pressures within {np.abs(ours - pressures[::15]).max():.0f} Pa, energy within "
        f"{abs(energy / plan.energy_mwh - 1):.4%}, "
        f"worst violation {violation_pa(case, pressures):.0f} Pa, "
        f"mass balance {plan.summary['simulation']['mass_balance_error']:.0e}",
        flush=True,
    )
print(f"Yamal: outlet within {comparisons.yamal(DATA):.3f} bar")
print(f"GasLib-40, steady: pressures within {comparisons.gastransim(DATA):.4%}")
print("pandapipes: pressures within {:.4%}, flows {:.4%}".format(*comparisons.pandapipes()))
for label, files in comparisons.MARKETS.items():
    plan = linepack.optimize(linepack.read(*(DATA / file for file in files)))
    print(
        f"{label}: {plan.status}, mean supply {comparisons.mean_supply(plan):.2f} kg/s, "
        f"peak power {plan.schedule.power_w.max() / 1e6:.3f} MW"
    )
