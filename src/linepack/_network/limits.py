"""Every limit of a case, as bounds on the columns of a few quantities."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, cast, get_args

import numpy as np

from linepack._arrays import Floats, Ints
from linepack._model.elements import Compressor, ControlValve, Element
from linepack._model.profile import Profile, Varying, corner_times, least, peak, sample, scaled
from linepack._network.mesh import Mesh
from linepack._network.network import Network
from linepack._network.series import interpolate_rows

# Pressure has a column for each node; injection for each source; the others for each link.
# Power is ideal power, before efficiency. A ramp is the change of a link's ratio in a second, and
# a swing that of its outlet pressure.
Kind = Literal["pressure", "flow", "power", "ratio", "drop", "injection", "ramp", "swing"]
KINDS: tuple[Kind, ...] = get_args(Kind)
RATES: tuple[Kind, ...] = ("ramp", "swing")

# A limit keeps  side × (quantity − bound) ≥ 0.
LOWER, UPPER = 1, -1
SIDES = (LOWER, UPPER)

_LEAST_RATIO = 0.005


class Limit(NamedTuple):
    """One element's limit. The element's own quantity is `share` times that of its column.

    It holds only while `during` is 1.
    """

    element: Element
    label: str
    value: Varying
    column: int
    share: float = 1.0
    during: Varying = 1.0

    @property
    def varies(self) -> bool:
        return isinstance(self.value, Profile) or isinstance(self.during, Profile)

    def tightness(self, side: int, times: Floats) -> Floats:
        """Side × the bound on its column."""
        bounds = side * sample(self.value, times) / self.share
        return np.where(sample(self.during, times) < 1, -np.inf, bounds)


class Allowance(NamedTuple):
    """By how much each place may pass its bound: linear between the times, and 0 at the last."""

    times: Floats
    amounts: Floats


class Limits:
    def __init__(self, network: Network, *, for_planning: bool = True) -> None:
        """A plan keeps a station that has no power at the one ratio that needs none at any flow."""
        self._network = network
        self._limits: dict[tuple[Kind, int], list[Limit]] = {
            (kind, side): [] for kind in KINDS for side in SIDES
        }
        for kind, side, limit in _all_limits(network):
            if kind == "ratio" and limit.label == "power_max" and not for_planning:
                continue
            if limit.share > 0 and limit.value != -side * np.inf and limit.during != 0:
                self._limits[kind, side].append(limit)
        self._constant = {key: self._constant_bounds(*key) for key in self._limits}
        self._varying = {
            key: [limit for limit in limits if limit.varies] for key, limits in self._limits.items()
        }
        self.margin_pa = 0.0
        self.allowances: Mapping[tuple[Kind, int], Allowance] = {}

    def tightened(self, margin_pa: float) -> Limits:
        """With a margin inside the limits of every pressure that is not given."""
        other = copy.copy(self)
        other.margin_pa = margin_pa
        return other

    def eased(self, allowances: Mapping[tuple[Kind, int], Allowance]) -> Limits:
        other = copy.copy(self)
        other.allowances = allowances
        return other

    def has(self, kind: Kind) -> bool:
        return any(self._limits[kind, side] for side in SIDES) or kind == "ratio"

    def _constant_bounds(self, kind: Kind, side: int) -> Floats:
        network = self._network
        widths = {
            "pressure": network.node_count + network.conduits.count,
            "injection": len(network.held),
        }
        tightest = [-np.inf] * widths.get(kind, network.links.count)
        for limit in self._limits[kind, side]:
            if not limit.varies:
                tightest[limit.column] = max(
                    tightest[limit.column], side * cast(float, limit.value) / limit.share
                )
        bounds: Floats = side * np.array(tightest)
        if kind == "ratio":  # Fixed losses and valves have no ratio to choose.
            bounds[network.links.fixed_losses] = bounds[network.links.valves] = 1.0
        return bounds

    def bounds(self, kind: Kind, side: int, mesh: Mesh, times: Floats) -> Floats:
        """The tightest bound on each column: a row for each time, or one row if none varies."""
        table: Floats = side * self._constant[kind, side][None, :]
        if varying := self._varying[kind, side]:
            table = np.repeat(table, len(times), axis=0)
            for limit in varying:
                tightness = limit.tightness(side, times)
                table[:, limit.column] = np.maximum(table[:, limit.column], tightness)
        if kind == "pressure" and self.margin_pa:
            margins = np.full(table.shape[1], self.margin_pa)
            margins[self._network.held] = 0.0
            table = table + margins
        if allowance := self.allowances.get((kind, side)):
            table = table - interpolate_rows(*allowance, np.minimum(times, allowance.times[-1]))
        return np.asarray(side * (table[:, places(mesh)] if kind == "pressure" else table))

    def responsible(
        self, kind: Kind, side: int, mesh: Mesh, column: int, time: float
    ) -> Limit | None:
        """The limit that sets a column's bound at a time, if any does."""
        place = places(mesh)[column] if kind == "pressure" else column
        return max(
            (limit for limit in self._limits[kind, side] if limit.column == place),
            key=lambda limit: float(limit.tightness(side, np.array([time]))[0]),
            default=None,
        )


def places(mesh: Mesh) -> Ints:
    """Pressure limits are kept for each junction's node, and then for the inside of each pipe."""
    junctions = mesh.network.node_count
    return np.concatenate((np.arange(junctions), junctions + mesh.pipe_of_inner_node))


Bounding = Iterator[tuple[Kind, int, Limit]]


def _both(kind: Kind, element: Element, field: str, column: int, share: float = 1.0) -> Bounding:
    """The limits in the fields that `field` names with "min" and with "max" for its braces."""
    for side, word in ((LOWER, "min"), (UPPER, "max")):
        name = field.format(word)
        label = name[: name.index(word) + len(word)]
        yield kind, side, Limit(element, label, getattr(element, name), column, share)


def _all_limits(network: Network) -> Bounding:
    case, node_of, links = network.case, network.node_of, network.links
    for junction in case.junctions:
        yield from _both("pressure", junction, "pressure_{}_pa", node_of[junction.name])
    for inside, pipe in enumerate(case.pipes, network.node_count):
        for place in (node_of[pipe.from_junction], node_of[pipe.to_junction], inside):
            yield from _both("pressure", pipe, "pressure_{}_pa", place)
    for number, source in enumerate(case.sources):
        yield from _both("injection", source, "injection_{}_kg_s", number)
    for station, link, share in network.links.stations.working():
        service, unchecked = (each.get(link, 1.0) for each in (links.service, links.unchecked))
        working = [
            *_both("pressure", station, "suction_{}_pa", node_of[station.from_junction]),
            *_both("pressure", station, "discharge_{}_pa", node_of[station.to_junction]),
            *_duty_limits(station, link, share),
        ]
        for kind, side, limit in working:
            # A station that restarts has yet to reach the least that it must do.
            waits = side == LOWER and limit.label not in ("suction_min", "reverse_flow")
            during = unchecked if waits else service
            yield kind, side, limit if during == 1 else limit._replace(during=during)
        yield from _set_point_limits(station, link, unchecked, case.horizon_s)
    for valve, link, share in network.links.control_valves.working():
        yield from _both("pressure", valve, "inlet_{}_pa", node_of[valve.from_junction])
        yield from _both("pressure", valve, "outlet_{}_pa", node_of[valve.to_junction])
        yield from _control_valve_limits(valve, link, share)


def _duty_limits(station: Compressor, link: int, share: float) -> Bounding:
    yield from _both("flow", station, "flow_{}_kg_s", link, share)
    power_share = share / station.efficiency
    yield "power", UPPER, Limit(station, "power_max", station.power_max_w, link, power_share)
    if station.reverse_flow == "blocked":
        yield "flow", LOWER, Limit(station, "reverse_flow", 0.0, link, share)


def _set_point_limits(station: Compressor, link: int, running: Varying, end_s: float) -> Bounding:
    ceilings = {"ratio_max": station.ratio_max}
    if least(station.power_max_w) == 0:
        times = corner_times([station.power_max_w], end_s)
        ratios = np.where(sample(station.power_max_w, times) > 0, peak(station.ratio_max), 1.0)
        ceilings["power_max"] = Profile(times, ratios)
    for label, most in ceilings.items():
        yield "ratio", UPPER, Limit(station, label, most, link)
        if station.reverse_flow == "compressed":
            yield "ratio", LOWER, Limit(station, label, _reciprocal(most), link)
    if station.reverse_flow != "compressed":
        yield "ratio", LOWER, Limit(station, "ratio_min", station.ratio_min, link, during=running)
        yield "ratio", LOWER, Limit(station, "ratio_min", 1.0, link)
    ramps = station.ratio_ramp_max_per_s, station.discharge_ramp_max_pa_per_s
    for kind, label, most in zip(RATES, ("ratio", "discharge"), ramps, strict=True):
        for side in SIDES:
            limit = Limit(station, f"{label}_ramp_max", scaled(most, -side), link, during=running)
            yield kind, side, limit


def _reciprocal(ratio: Varying) -> Varying:
    if isinstance(ratio, Profile):
        return Profile(ratio.times_s, np.reciprocal(ratio.values))
    return 1 / ratio


def _control_valve_limits(valve: ControlValve, link: int, share: float) -> Bounding:
    yield from _both("flow", valve, "flow_{}_kg_s", link, share)
    yield "flow", LOWER, Limit(valve, "reverse_flow", 0.0, link, share)
    yield from _both("ratio", valve, "ratio_{}", link)
    yield "ratio", LOWER, Limit(valve, "ratio_min", _LEAST_RATIO, link)
    yield "drop", UPPER, Limit(valve, "drop_max", valve.drop_max_pa, link)
    if valve.drop_min_pa != 0:  # A drop of zero is a ratio of 1, and is limited as that.
        yield "drop", LOWER, Limit(valve, "drop_min", valve.drop_min_pa, link)
