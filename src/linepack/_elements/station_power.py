"""The stations' power as a smooth term:  |q| / η × specific work(R) × p/ρ at suction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._jit import inlined, kernel
from linepack._physics.gas import density, flow_work
from linepack._physics.link import machine_ratio, specific_work
from linepack._transcription.layout import Layout
from linepack._transcription.terms import Local, Output, Term, rounded_size, term_by_differences

# Below this share of the throughput, |q| is rounded off.
_IDLE_FLOW = 0.003
# A station that compresses either way has a kink at R = 1, which is rounded off over this much.
TURNING_RATIO = 5e-4
# A station's own losses count as soon as it compresses. A program takes them in over about this
# much of the ratio, or Newton's method could neither leave idle nor reach it.
_LOSSES_FROM_RISE = 0.005

POWER = "compressor power"


class StationPower:
    """Reverse flow is charged too, which mostly keeps a plan from throttling it."""

    def __init__(
        self, layout: Layout, links: Ints, efficiencies: Floats, one_way: Bools, reversible: Bools
    ) -> None:
        network = layout.mesh.network
        self._law, self._exponent = layout.density_law, network.compression_exponent
        self._efficiencies, self._one_way, self._reversible = efficiencies, one_way, reversible
        self._flows, self._suctions = (
            layout.link_flows[:, links],
            layout.pressures[:, network.links.starts[links]],
        )
        per_drag = network.typical_flow**2 / network.typical_density
        self._piping = (
            network.links.piping[links] * [1, 1, per_drag, per_drag]
        ).T / network.typical_pressure

    def terms(self, ratios: Ints, uses: Sequence[Output]) -> Iterator[Term]:
        inputs, pairs = [self._flows, ratios, self._suctions], [(0, 0), (0, 1), (1, 1)]
        if len(self._law) == 1:  # For an ideal gas, p/ρ is 1 in these units.
            yield Term(self._power, inputs[:2], uses, pairs, POWER)
        else:
            yield Term(self._power, inputs, uses, [*pairs, (0, 2), (1, 2), (2, 2)], POWER)
        if self._piping.any():
            yield term_by_differences(self._making_up_losses, inputs, uses, POWER)

    def _making_up_losses(self, flow: Floats, ratio: Floats, suction: Floats) -> Floats:
        turned = np.exp(rounded_size(np.log(ratio), TURNING_RATIO)[0] - TURNING_RATIO)
        rise = np.where(self._reversible, turned, ratio)
        running = np.tanh((rise - 1) / _LOSSES_FROM_RISE)
        inner = machine_ratio(
            rise, suction, density(self._law, suction), flow, self._piping, running
        )
        work = specific_work(inner, self._exponent)[0] - specific_work(rise, self._exponent)[0]
        size = np.where(self._one_way, flow, rounded_size(flow, _IDLE_FLOW)[0])
        return np.asarray(size * work * flow_work(self._law, suction)[0] / self._efficiencies)

    def at_the_machines(
        self, columns: Ints, flow: Floats, ratio: Floats, suction: Floats
    ) -> tuple[Floats, Floats]:
        """The size of the flow, and the ratio with the losses, of some that compress one way."""
        running, piping = np.tanh((ratio - 1) / _LOSSES_FROM_RISE), self._piping[:, columns]
        inner = machine_ratio(ratio, suction, density(self._law, suction), flow, piping, running)
        return np.where(self._one_way[columns], flow, rounded_size(flow, _IDLE_FLOW)[0]), inner

    def _power(self, flow: Floats, ratio: Floats, suction: Floats | None = None) -> Local:
        table, pairs = np.empty((16, *flow.shape)), 3 if suction is None else 6
        suctions = np.ones(flow.shape) if suction is None else suction
        stations = self._efficiencies, self._one_way, self._reversible
        _powers(flow, ratio, suctions, self._law, self._exponent, *stations, table)
        slopes = table[1 : 3 if suction is None else 4]
        return Local(table[0], list(slopes), list(table[4:][:pairs]), list(table[10:][:pairs]))


@kernel
def _powers(
    flows: Floats,
    ratios: Floats,
    suctions: Floats,
    law: Floats,
    exponent: float,
    efficiencies: Floats,
    one_way: Bools,
    reversible: Bools,
    table: Floats,
) -> None:
    """The power, its three slopes, its six curvatures, and those again as convexified."""
    for step in range(len(flows)):
        for station in range(len(efficiencies)):
            flow, ratio = flows[step, station], ratios[step, station]
            # A flow that keeps its sign needs no rounding, which would charge for standing still.
            size, sign, bend, convexified_bend = (
                (flow, 1.0, 0.0, 0.0) if one_way[station] else rounded_size(flow, _IDLE_FLOW)
            )
            work, slope, curvature, convexified_curvature = _work(
                ratio, exponent, reversible[station]
            )
            head, head_slope, head_curvature = flow_work(law, suctions[step, station])
            by_suction = (
                sign * work * head_slope,
                size * slope * head_slope,
                size * work * head_curvature,
            )
            slopes = sign * work * head, size * slope * head, size * work * head_slope
            exact = bend * work * head, sign * slope * head, size * curvature * head
            # Against a reverse flow, a rising ratio first costs more and then, as it stops the
            # flow, less. Newton's method crawls over that hump, and no solution lies on it.
            convexified = (
                convexified_bend * work * head,
                abs(exact[1]),
                size * convexified_curvature * head,
            )
            entries = (size * work * head, *slopes, *exact, *by_suction, *convexified, *by_suction)
            for row in range(len(entries)):
                table[row, step, station] = entries[row] / efficiencies[station]


@inlined
def _work(ratio: float, exponent: float, is_reversible: bool) -> tuple[float, float, float, float]:
    """The specific work, two derivatives, and a convexified second one."""
    if not is_reversible:
        work, slope, curvature = specific_work(ratio, exponent)
        return work, slope, curvature, curvature
    # Either way round, the ratio that counts is exp |ln R|.
    size, sign, bend, convexified_bend = rounded_size(np.log(ratio), TURNING_RATIO)
    raised = np.exp(size)
    work, slope, curvature = specific_work(raised, exponent)
    by_size = slope * raised
    smooth_part = (curvature * raised**2 + by_size) * sign**2 - by_size * sign
    return (
        work,
        by_size * sign / ratio,
        (smooth_part + by_size * bend) / ratio**2,
        (smooth_part + by_size * convexified_bend) / ratio**2,
    )
