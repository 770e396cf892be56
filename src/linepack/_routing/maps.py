"""Compressor maps in the routing program: what a station can do, as a few convex polygons.

They lie in volume flow and ratio, each in its own slice of the ratios, and each is a state of the
station. Times the suction pressure, their sides are linear in the flow and the two pressures.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from linepack._arrays import Floats
from linepack._model.elements import Compressor
from linepack._network.network import Network
from linepack._network.wiring import Link
from linepack._physics.envelope import Envelope, envelope_of
from linepack._physics.gas import density
from linepack._physics.link import machine_ratio

SIDES = 10
# The duties along each axis at which the units are asked, and the suctions, as a step of ln p.
_POINTS, _SUCTION_STEP = 48, 0.05
# A slice is cut in two if that takes this share off the area, all of it duties that no unit meets.
_LEAST_CUT, _MOST_SLICES = 0.015, 3


class Sides(NamedTuple):
    """by_flow × q + by_suction × p_in + by_discharge × p_out ≤ 0, in SI; and each side's ratios."""

    by_flow: Floats
    by_suction: Floats
    by_discharge: Floats
    ratio_min: Floats
    ratio_max: Floats


class StationMap(NamedTuple):
    envelope: Envelope
    piping: tuple[float, ...]
    law: tuple[float, ...]
    usual_pa: float

    @property
    def slice_count(self) -> int:
        return len(_slices(self))

    def sides(self, number: int, suction_pa: float) -> Sides:
        """Of one slice, near this suction."""
        step = round(math.log(suction_pa / self.usual_pa) / _SUCTION_STEP)
        corners, envelope = _corners(self, number, step), self.envelope
        after = np.roll(corners, -1, axis=0)
        along = after - corners
        outwards = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
        reach, by_ratio = (outwards * corners).sum(axis=1), outwards[:, 1] / envelope.most_rise
        return Sides(
            outwards[:, 0] / (envelope.most_volume * density(np.array(self.law), suction_pa)),
            -(by_ratio + reach) / suction_pa,
            by_ratio / suction_pa,
            *(1 + envelope.most_rise * np.sort([corners[:, 1], after[:, 1]], axis=0)),
        )


def map_of(network: Network, link: Link) -> StationMap | None:
    if not (isinstance(link.arc, Compressor) and link.arc.units):
        return None
    law, usual_pa = network.density_law, network.typical_pressure
    envelope = envelope_of(link.arc, law, network.compression_exponent, usual_pa)
    return StationMap(envelope, tuple(link.piping), tuple(law), usual_pa)


@lru_cache(maxsize=1024)
def _excesses(station: StationMap, step: int) -> Floats:
    """A row for each ratio and a column for each flow, up to the most that the envelope knows."""
    envelope, suction = station.envelope, station.usual_pa * math.exp(step * _SUCTION_STEP)
    volumes, rises = np.array(np.meshgrid(*2 * [np.linspace(0, 1, _POINTS)])).reshape(2, -1)
    dense = density(np.array(station.law), suction)
    flows, ratios = volumes * envelope.most_volume * dense, 1 + rises * envelope.most_rise
    inner = machine_ratio(ratios, suction, dense, flows, station.piping, 1.0)
    excesses = envelope.excess(flows, np.full(len(flows), suction), inner)
    return np.reshape(excesses, (_POINTS, _POINTS))


def _hull(excesses: Floats, rows: range) -> ConvexHull:
    """Around what the units can do in these rows, or else around what they are nearest to doing.

    Each such duty reaches towards its four neighbours: halfway, or to where the excess passes 0.
    """
    excesses = excesses - max(excesses[rows].min() + 1e-6, 0)
    row, column = np.nonzero(excesses[rows] <= 0)
    row, padded, points = row + rows.start, np.pad(excesses, 1, mode="edge"), []
    for up, right in ((0, 1), (1, 0), (0, -1), (-1, 0)):
        own, other = excesses[row, column], padded[row + 1 + up, column + 1 + right]
        reach = np.where(other > 0, own / np.minimum(own - other, -1e-12), 0.5).clip(1e-3)
        points.append(np.transpose([column + reach * right, row + reach * up]))
    return ConvexHull(np.vstack(points) / (_POINTS - 1))


@lru_cache(maxsize=128)
def _slices(station: StationMap) -> list[range]:
    """As they suit the usual pressure."""
    excesses = _excesses(station, 0)
    used = np.flatnonzero((excesses <= 0).any(axis=1)).tolist()
    area = lru_cache(maxsize=None)(lambda low, high: _hull(excesses, range(low, high)).volume)

    def total(cuts: list[int]) -> float:
        return float(sum(area(*each) for each in pairwise(cuts)))

    cuts = [0, _POINTS]
    while len(cuts) <= _MOST_SLICES:
        more = min((sorted({*cuts, row}) for row in used[1:]), key=total, default=cuts)
        if total(more) >= (1 - _LEAST_CUT) * total(cuts):
            break
        cuts = more
    return [range(*each) for each in pairwise(cuts)]


@lru_cache(maxsize=1024)
def _corners(station: StationMap, number: int, step: int) -> Floats:
    """Anticlockwise. Those that add least area are left out, and too few are made up by copies."""
    hull = _hull(_excesses(station, step), _slices(station)[number])
    corners = hull.points[hull.vertices]
    while len(corners) > SIDES:
        (ax, ay), (bx, by) = ((np.roll(corners, n, axis=0) - corners).T for n in (1, -1))
        corners = np.delete(corners, np.abs(ax * by - ay * bx).argmin(), axis=0)
    return np.pad(corners, ((0, SIDES - len(corners)), (0, 0)), mode="edge")
