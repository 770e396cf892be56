"""The few states of a horizon that a routing has to suit: its peak, its trough and its outages."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from linepack._arrays import Bools, Floats
from linepack._model.case import elements
from linepack._model.elements import GIVEN_FLOW, Element
from linepack._model.fields import Quantity, quantities
from linepack._model.profile import Profile, as_last_set, sample
from linepack._network.network import Network
from linepack._network.series import interpolate_rows, merged

# Flows that swing by less than this share of the throughput are taken as level.
_LEVEL = 0.005
# A second pattern in time counts if it is this share of the first, as where towns peak in turn.
_SECOND_PATTERN = 0.4
# Each situation makes the program larger. Shorter outages than these are left to the linepack.
_MOST_OUTAGES = 4
_SAMPLES = 96


@dataclass(frozen=True, eq=False)
class Situation:
    """Steady flow, at the limits of `time_s`, which counts for a share `weight` of the horizon.

    The pipes give, within `lasts_s`, the gas that they hold more in the situation `draws_on`.
    """

    time_s: float
    weight: float
    withdrawals: Floats
    draws_on: int | None = None
    lasts_s: float = np.inf


def situations_of(network: Network) -> list[Situation]:
    """The first is one in which the equipment is as it is for most of the time."""
    horizon_s = network.case.horizon_s
    edges = merged(network.corner_times, np.linspace(0, horizon_s, _SAMPLES + 1))
    times, shares = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / horizon_s
    withdrawals = network.withdrawals(times)
    timetables, others = _what_else_varies(network, times)
    settings, numbers = np.unique(timetables, axis=0, return_inverse=True)
    spells = sorted(
        (numbers.ravel() == n for n in range(len(settings))), key=lambda at: -shares[at].sum()
    )
    usual, outages = spells[0], spells[1 : 1 + _MOST_OUTAGES]
    found = list(_extremes(network, times, shares, withdrawals, others, usual))
    total = sum(each.weight for each in found) / shares[usual].sum()
    found = [replace(each, weight=each.weight / total) for each in found]
    for during in outages:
        worst = np.where(during, withdrawals.sum(axis=1), -np.inf).argmax()
        share = shares[during].sum()
        mean = shares[during] @ withdrawals[during] / share
        found.append(Situation(times[worst], share, mean, 0, share * horizon_s))
    return found


def mean_situation(network: Network) -> list[Situation]:
    """The mean flows alone. A routing for those is easier to find, and may do for the day."""
    each = situations_of(network)
    mean = np.average([e.withdrawals for e in each], axis=0, weights=[e.weight for e in each])
    return [Situation(each[0].time_s, 1.0, mean)]


def _what_else_varies(network: Network, times: Floats) -> tuple[Floats, Floats]:
    """Beside the given flows: timetables, and then all else as a share of its largest value."""
    timetables, others = [np.zeros(len(times))], [np.zeros(len(times))]
    for element in elements(network.case):
        for quantity in quantities(type(element)):
            given = getattr(element, quantity.name)
            if isinstance(given, Profile) and quantity.is_timetable:
                timetables.append(as_last_set(given, times))
            elif isinstance(given, Profile) and _is_a_limit_or_pressure(element, quantity):
                others.append(sample(given, times) / (np.abs(given.values).max() or 1.0))
    spans = interpolate_rows(network.corner_times, network.trade_spans, times).T
    timetables += [s > s.max() / 2 for s, t in zip(spans, network.trades, strict=True) if t.level]
    return np.transpose(timetables), np.transpose(others)


def _is_a_limit_or_pressure(element: Element, quantity: Quantity) -> bool:
    return quantity.name != GIVEN_FLOW.get(element.kind) and "price" not in quantity.dimension


def _extremes(
    network: Network,
    times: Floats,
    shares: Floats,
    withdrawals: Floats,
    others: Floats,
    usual: Bools,
) -> Iterator[Situation]:
    """The two ends of each main pattern of the horizon, which are its principal components.

    What the pipes give in one of a pair they take back in the other. So a part without a source
    balances, and its linepack swings as far as it does in the horizon itself.
    """
    mean, count = shares @ withdrawals, 0
    swings = np.hstack([withdrawals / network.typical_flow, others])
    swings -= shares @ swings
    _, sizes, patterns = np.linalg.svd(np.sqrt(shares)[:, None] * swings, full_matrices=False)
    for size, pattern in zip(sizes[:2], patterns, strict=False):
        scores = swings @ pattern
        if size < _SECOND_PATTERN * sizes[0] or np.ptp(scores) * np.abs(pattern).sum() < 2 * _LEVEL:
            break
        flows = pattern[: network.node_count] * network.typical_flow
        sign = -1.0 if flows.sum() > 0 else 1.0  # The trough comes first.
        moved_s = np.ptp(np.append(0, np.cumsum(scores * shares))) * network.case.horizon_s
        for side, other in ((sign, count + 1), (-sign, count)):
            score = (side * scores).max()
            when = times[np.where(usual, side * scores, -np.inf).argmax()]
            weight = 1 - score / np.ptp(scores)
            # A pattern fits no node exactly, and must not turn a delivery into a receipt.
            extreme = np.clip(mean + side * score * flows, *_reach(withdrawals))
            yield Situation(when, weight, extreme, other, moved_s / score)
        count += 2
    if not count:
        yield Situation(times[usual.argmax()], 1.0, mean)


def _reach(withdrawals: Floats) -> tuple[Floats, Floats]:
    return (
        np.where(withdrawals.min(axis=0) < 0, -np.inf, 0.0),
        np.where(withdrawals.max(axis=0) > 0, np.inf, 0.0),
    )
