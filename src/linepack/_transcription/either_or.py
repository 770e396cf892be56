"""Check valves in a program: of a flow and a gap across it, one must be zero.

The program pays for their product, which is exact if the price is above what the gap would gain
(Leyffer, López-Calva and Nocedal, SIAM J. Optimization 17, 2006). So it finds for itself which
valves are shut and when. Where it would rather pay, each valve is fixed as open or as shut.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linepack._arrays import Bools, Floats, Ints
from linepack._network.limits import FLOW_ROOM, LOWER, UPPER
from linepack._solver.interior_point import BOUND_RELAXATION
from linepack._transcription.terms import OBJECTIVE, Local, Output, Term, rounded_size

# As a multiple of the objective's largest weight, at which the gap would be a free compressor.
_PRICE = 10.0
# A flow, as a share of the throughput, and a gap, as one of the pressure, below which the
# simulator's own check valve and the repair of bounds put things right.
_NO_FLOW, _NO_GAP = 5e-4, 2e-4
# A village draws less, and its regulator must not pass for shut. No rounded corner blurs its flow.
_NO_ONE_WAY_FLOW = 1e-5
# Beside a flow at its peak, a gap of this share of the pressure is as large.
_LARGE_GAP = 0.025
# This much goes back through a station because it must, and not for the rounding of a corner.
_SURE_FLOW = 0.005
# The corners of a flow's and a gap's parts are rounded over these.
_WIDTHS = 0.003, 5e-4
# From this product of flow and gap on, the solver is given this share of their cross term.
_CLEAR_LEAK, _CROSS_SHARE = 1e-4, 0.3


class Part(NamedTuple):
    """How far variables are `above` their zero, or `below` it, or both.

    With neither, they are bounded by it, and so have no corner.
    """

    variables: Ints
    zero: float = 0.0
    above: bool = False
    below: bool = False


class _Parts:
    """Each is  slope × z + bend × |z|,  with z the variable less its zero."""

    def __init__(self, parts: Sequence[Part], width: float) -> None:
        sizes, self._width = [each.variables.size for each in parts], width
        self.variables = np.concatenate([each.variables.ravel() for each in parts])
        self._zeros, above, below = np.repeat(
            np.array([each[1:] for each in parts]), sizes, axis=0
        ).T
        self._bends, self._below = (above + below) / 2, below > 0
        self._slopes = np.where(self._bends > 0, (above - below) / 2, 1.0)
        self.is_backward = self._slopes < 0
        self._above, self.is_rounded = self._slopes >= 0, self._bends > 0

    def exact(self, x: Floats) -> Floats:
        z = x[self.variables] - self._zeros
        return np.asarray(self._slopes * z + self._bends * np.abs(z))

    def smooth(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """With two derivatives, and a convexified second one."""
        if not self.is_rounded.any():
            return values - self._zeros, self._slopes, self._bends, self._bends
        size, sign, bend, damped = self._bends * np.array(
            rounded_size(values - self._zeros, self._width)
        )
        value = self._slopes * (values - self._zeros) + size - self._width * (self._bends == 1)
        return value, self._slopes + sign, bend, damped

    def cannot_vanish(self, bounds: dict[int, Floats]) -> Bools:
        above = self._above & (bounds[LOWER][self.variables] > FLOW_ROOM)
        return np.asarray(above | self._below & (bounds[UPPER][self.variables] < -FLOW_ROOM))

    def count_on(self, side: int) -> Bools:
        """Those that a bound on this side can hold at zero."""
        return self._above if side == UPPER else self._below

    def are_held(self, bounds: dict[int, Floats], room: float) -> Bools:
        above = ~self._above | (bounds[UPPER][self.variables] == np.maximum(self._zeros, room))
        below = ~self._below | (bounds[LOWER][self.variables] == self._zeros - room)
        return np.asarray(above & below)

    def hold(self, chosen: Bools, bounds: dict[int, Floats], room: float) -> None:
        """Bound the chosen ones to zero, or within `room` of it."""
        upper, lower = chosen & self._above, chosen & self._below
        np.minimum.at(bounds[UPPER], self.variables[upper], np.maximum(self._zeros[upper], room))
        np.maximum.at(bounds[LOWER], self.variables[lower], self._zeros[lower] - room)


class EitherOr:
    """Pairs that are not `priced` are those that the rest of the objective already discourages."""

    def __init__(self, pairs: Sequence[tuple[Part, Part, bool]], sites: Ints) -> None:
        flows, gaps, priced = zip(*pairs, strict=True)
        self._flows, self._gaps = _Parts(flows, _WIDTHS[0]), _Parts(gaps, _WIDTHS[1])
        self._priced = np.repeat(priced, [each.variables.size for each in flows])
        self._places = sites[self._flows.variables]
        chosen = [(flow, gap) for flow, gap, is_priced in pairs if is_priced]
        self._paid = [
            _Parts(parts, width)
            for parts, width in zip(zip(*chosen, strict=True), _WIDTHS, strict=True)
        ]

    def term(self, scale: float, dearness: float) -> Term:
        """A rounded corner is charged even at zero, so `dearness` is only for those without one."""
        flows, gaps = self._paid

        def product(flow: Floats, gap: Floats) -> Local:
            (a, a1, a2, damped), (b, b1, _, _) = flows.smooth(flow), gaps.smooth(gap)
            a, b = a + BOUND_RELAXATION, b + BOUND_RELAXATION  # From where the solver's bounds are.
            # At a solution one of the two rests on its bound, so their cross term only misleads.
            # But in a leak, steps would swing to and fro without it. There it comes with the least
            # curvature that makes it convex.
            share = _CROSS_SHARE * ~flows.is_rounded / ((a * b) ** 2 + _CLEAR_LEAK**2) * a * b
            by_flow, by_gap = a1 * b, a * b1
            convexified = (
                damped * b + share * by_flow**2,
                share * by_flow * by_gap,
                share * by_gap**2,
            )
            return Local(a * b, (by_flow, by_gap), (a2 * b, a1 * b1, 0.0), convexified)

        prices = Output(OBJECTIVE, _PRICE * scale * np.where(flows.is_rounded, 1.0, dearness))
        inputs = [flows.variables[None, :], gaps.variables[None, :]]
        return Term(product, inputs, [prices], [(0, 0), (0, 1), (1, 1)])

    def leaks(self, x: Floats, least_gap: float = _NO_GAP) -> Floats:
        """For each pair, the flow that passes in spite of its gap."""
        flows = self._flows.exact(x)
        least_flows = np.where(self._flows.is_rounded, _NO_FLOW, _NO_ONE_WAY_FLOW)
        return np.where((flows > least_flows) & (self._gaps.exact(x) > least_gap), flows, 0.0)

    def may_be_priced_out(self, x: Floats) -> bool:
        return bool((self.leaks(x)[self._priced & ~self._flows.is_rounded]).any())

    def mostly_open(self, x: Floats, bounds: dict[int, Floats]) -> dict[int, Floats]:
        """Bounds that hold the gap of each leak at zero, or its flow if that is the smaller."""
        flows, gaps, places = self._flows.exact(x), self._gaps.exact(x), self._places
        leaks, sizes, peaks = (
            self.leaks(x) > 0,
            np.abs(x[self._flows.variables]),
            np.zeros(places.max() + 1),
        )
        np.maximum.at(peaks, places, sizes)
        is_large = flows > np.minimum(gaps / _LARGE_GAP, 1) * peaks[places] / 2
        is_sure = leaks & (flows > _SURE_FLOW) & ~self._priced
        # What a station holds back while it stands still would only leak at another step.
        stands = self._flows.is_backward & (sizes < _SURE_FLOW)
        holds_back = stands & (gaps > _LARGE_GAP) & np.isin(places, places[is_sure])
        return self._held(bounds, leaks | holds_back, is_large | is_sure | holds_back)

    def shut(self, x: Floats, bounds: dict[int, Floats]) -> dict[int, Floats]:
        """Bounds that stop the flow of each link that leaks.

        They do so wherever it has a gap, or the leak would only move to the next step.
        """
        ever_leaks = np.isin(self._places, self._places[self.leaks(x) > 0])
        stands = (self._flows.exact(x) < _NO_FLOW) & ~self._priced
        return self._held(bounds, ever_leaks & ((self._gaps.exact(x) > _NO_GAP) | stands))

    def keep_shut(self, before: dict[int, Floats], bounds: dict[int, Floats]) -> None:
        """Hold the flows that were held `before`, though their own limits have since moved."""
        self._flows.hold(self._flows.are_held(before, FLOW_ROOM), bounds, FLOW_ROOM)

    def newly_shut(self, before: dict[int, Floats], bounds: dict[int, Floats], side: int) -> Ints:
        """The flows whose bound on this side holds a valve shut, as it did not `before`."""
        was_held, is_held = (self._flows.are_held(each, FLOW_ROOM) for each in (before, bounds))
        return self._flows.variables[is_held & ~was_held & self._flows.count_on(side)]

    def _held(
        self, bounds: dict[int, Floats], chosen: Bools, is_open: Bools | bool = False
    ) -> dict[int, Floats]:
        """The chosen pairs are shut, unless they are open or their flow cannot vanish."""
        bounds = {side: each.copy() for side, each in bounds.items()}
        is_open = self._flows.cannot_vanish(bounds) | is_open
        self._gaps.hold(chosen & is_open, bounds, 0.0)
        self._flows.hold(chosen & ~is_open, bounds, FLOW_ROOM)
        return bounds
