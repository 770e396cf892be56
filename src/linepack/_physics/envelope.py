"""A station's units as smooth functions of its duty, for a program.

Each is a cubic B-spline whose coefficients are the true values on a grid. That rounds corners off
and never overshoots (Schoenberg's variation-diminishing spline). Repair makes up for its error.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from linepack._arrays import Floats
from linepack._jit import inlined, kernel
from linepack._model.elements import Compressor
from linepack._model.profile import peak
from linepack._physics.configurations import Machinery, drive_intake
from linepack._physics.gas import Value, density
from linepack._physics.link import specific_work

# Points of volume flow, of ln ratio and of ln suction pressure.
_SHAPE = 30, 34, 9
# The grid goes this much further than the units can, and has this range of the usual pressure.
_BEYOND, _PRESSURES = 1.2, (0.2, 2.0)


class Envelope:
    """Its functions take flows, suction pressures and ratios in SI units, real or complex."""

    def __init__(self, station: Compressor, law: Floats, exponent: float, usual_pa: float) -> None:
        self._law, self._exponent = law, exponent
        machinery = Machinery(station, law, exponent)
        work = machinery.most_head() * density(law, usual_pa) / usual_pa
        highest = min(np.log1p(exponent * work) / exponent, np.log(peak(station.ratio_max)) + 0.1)
        lowest_pa, highest_pa = np.log(usual_pa * np.array(_PRESSURES))
        self._axes = [
            np.linspace(*span, count)
            for span, count in zip(
                (
                    (0, _BEYOND * machinery.most_flow()),
                    (1e-6, _BEYOND * highest),
                    (lowest_pa, highest_pa),
                ),
                _SHAPE,
                strict=True,
            )
        ]
        volumes, rises, levels = (each.ravel() for each in np.meshgrid(*self._axes, indexing="ij"))
        suctions, ratios = np.exp(levels), np.exp(rises)
        duties = volumes * density(law, suctions), suctions, ratios
        found, per_volume = machinery.best(*duties), self._per_volume(suctions, ratios)
        self.most_volume, self.most_rise = self._axes[0][-1], np.expm1(self._axes[1][-1])
        excesses = found.excess.reshape(_SHAPE)
        self._excess, self._overload = _padded(excesses), _padded(found.overload.reshape(_SHAPE))
        self._power, self._intake, self._fuel = (
            _padded(_as_at_the_least_head((each / per_volume).reshape(_SHAPE), excesses))
            for each in (found.power, drive_intake(found), found.fuel)
        )

    def _per_volume(self, suctions: Value, ratios: Value) -> Value:
        return suctions * specific_work(ratios, self._exponent)[0]

    def excess(self, flows: Value, suctions: Value, ratios: Value) -> Value:
        return self._spline(self._excess, flows, suctions, ratios)

    def overload(self, flows: Value, suctions: Value, ratios: Value) -> Value:
        return self._spline(self._overload, flows, suctions, ratios)

    def power(self, flows: Value, suctions: Value, ratios: Value) -> Value:
        per_volume = self._per_volume(suctions, ratios)
        return per_volume * self._spline(self._power, flows, suctions, ratios)

    def intake(self, flows: Value, suctions: Value, ratios: Value) -> Value:
        per_volume = self._per_volume(suctions, ratios)
        return per_volume * self._spline(self._intake, flows, suctions, ratios)

    def fuel(self, flows: Value, suctions: Value, ratios: Value) -> Value:
        per_volume = self._per_volume(suctions, ratios)
        return per_volume * self._spline(self._fuel, flows, suctions, ratios)

    def _spline(self, table: Floats, flows: Value, suctions: Value, ratios: Value) -> Value:
        """Beyond the grid it goes straight on."""
        places = flows / density(self._law, suctions), np.log(ratios), np.log(suctions)
        steps = [(at - e[0]) / (e[1] - e[0]) for at, e in zip(places, self._axes, strict=True)]
        points = np.stack(np.broadcast_arrays(*steps), axis=-1)
        values = np.empty(points.shape[:-1], dtype=complex)
        _evaluate(table, points.reshape(-1, 3).astype(complex), values.reshape(-1))
        return values if np.iscomplexobj(points) else values.real


@kernel
def _evaluate(table: Floats, points: Value, values: Value) -> None:
    """At points that are counted in steps of the grid."""
    for n in range(len(points)):
        i, by_flow = _basis(points[n, 0], _SHAPE[0])
        j, by_ratio = _basis(points[n, 1], _SHAPE[1])
        k, by_suction = _basis(points[n, 2], _SHAPE[2])
        total = 0j
        for a in range(4):
            for b in range(4):
                line = 0j
                for c in range(4):
                    line += table[i + a, j + b, k + c] * by_suction[c]
                total += line * by_ratio[b] * by_flow[a]
        values[n] = total


@inlined
def _basis(place: complex, count: int) -> tuple[int, tuple[complex, complex, complex, complex]]:
    """The first of the four coefficients that count at a place along an axis, and their weights."""
    inside = place
    if not 0 <= place.real <= count - 1:  # NaN too, which so reaches no index.
        inside = complex(count - 1 if place.real > 0 else 0)
    first = min(int(inside.real), count - 2)
    t, beyond = inside - first, place - inside
    linear, square, cube = t + beyond, t * (t + 2 * beyond), t * t * (t + 3 * beyond)
    return first, (
        (1 - 3 * linear + 3 * square - cube) / 6,
        (4 - 6 * square + 3 * cube) / 6,
        (1 + 3 * linear + 3 * square - 3 * cube) / 6,
        cube / 6,
    )


def _as_at_the_least_head(table: Floats, excesses: Floats) -> Floats:
    """Under the map, a joule of work costs what it does where the map begins.

    So the cost falls to nothing at a ratio of 1, and a program can find that a station should idle.
    """
    least = np.maximum(excesses.min(axis=1, keepdims=True), 0)
    first = np.maximum((excesses <= least).argmax(axis=1, keepdims=True), 1)
    rows = np.maximum(np.arange(table.shape[1])[:, None], first)
    return np.take_along_axis(table, rows, axis=1)


def _padded(table: Floats) -> Floats:
    return np.pad(table, 1, mode="reflect", reflect_type="odd")


def envelope_of(station: Compressor, law: Floats, exponent: float, usual_pa: float) -> Envelope:
    """Kept for the next plan, whatever has changed of the station's mode, limits and prices."""
    bare = Compressor(
        *("", "", ""),
        ratio_max=peak(station.ratio_max),
        drive=station.drive,
        drive_efficiency=station.drive_efficiency,
        units=station.units,
        configurations=station.configurations,
    )
    return _kept(bare, tuple(law), exponent, usual_pa)


@lru_cache(maxsize=128)
def _kept(
    station: Compressor, law: tuple[float, ...], exponent: float, usual_pa: float
) -> Envelope:
    return Envelope(station, np.array(law), exponent, usual_pa)
