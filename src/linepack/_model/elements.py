"""The named parts of a network. All values are SI, and all pressures absolute."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import expm1, inf
from typing import ClassVar

import numpy as np

from linepack._model.compressor_units import CompressorUnit, Configuration, as_tuples
from linepack._model.fields import choice, hold_as_floats, quantity
from linepack._model.gas import Gas
from linepack._model.profile import Varying, corner_times, peak, sample


@dataclass(frozen=True)
class Element:
    """Anything with a name. `origin` says where it was read, for messages."""

    kind: ClassVar[str]
    junction_fields: ClassVar[tuple[str, ...]] = ()
    # Prices, and the ranges of flow that go with them. Only a plan for least cost uses these.
    _market_fields: ClassVar[tuple[str, ...]] = ()

    name: str
    origin: str = field(default="", kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        hold_as_floats(self)

    def _contradictions(self, gas: Gas, horizon_s: float) -> Iterator[str]:
        """What the fields, each sound by itself, lack or contradict together."""
        return iter(())


def describe(element: Element) -> str:
    """The element as messages name it: "pipes.csv, row 4: pipe 'north'"."""
    place = f"{element.origin}: " if element.origin else ""
    return f"{place}{element.kind} {element.name!r}"


@dataclass(frozen=True)
class Junction(Element):
    """A place with one pressure, where flows balance. `x` and `y` only place it on a map."""

    kind = "junction"

    pressure_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    pressure_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    elevation_m: float = quantity("length", default=0.0)
    x: float | None = quantity("number", default=None)
    y: float | None = quantity("number", default=None)


@dataclass(frozen=True)
class Arc(Element):
    """An element between two junctions. Flow is positive from `from_junction` to `to_junction`."""

    junction_fields = ("from_junction", "to_junction")

    from_junction: str
    to_junction: str


@dataclass(frozen=True)
class Pipe(Arc):
    """A straight pipe. Its pressure limits hold along its whole length.

    A ∂ρ/∂t + ∂q/∂x = 0,   ∂p/∂x = −λ q|q| / (2 D A² ρ) − ρ g dh/dx − (∂q/∂t) / A

    The last term is there only in a case with `inertia`. Give Darcy's `friction_factor` λ, or the
    wall's roughness, from which the case's `friction_law` finds it. The flow limits hold at both
    ends, and `velocity_max_m_s` all along it, in either direction. `in_service` is a timetable, as
    a valve's is: while it is 0 the pipe is shut at both ends, and keeps its gas.
    """

    kind = "pipe"

    length_m: float = quantity("length", "positive")
    diameter_m: float = quantity("length", "positive")
    friction_factor: float | None = quantity("number", "positive", default=None)
    roughness_m: float | None = quantity("length", "not negative", default=None)
    pressure_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    pressure_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)
    velocity_max_m_s: Varying = quantity("speed", "positive", default=inf, may_vary=True)
    in_service: Varying = quantity("number", "0 or 1", default=1.0, may_vary=True)

    def _contradictions(self, gas: Gas, horizon_s: float) -> Iterator[str]:
        if (self.friction_factor is None) == (self.roughness_m is None):
            yield "it needs a friction_factor or a roughness. Give exactly one of them."
        elif (self.roughness_m or 0) > self.diameter_m / 10:
            yield "its roughness is more than a tenth of its diameter. Check the units of both."


@dataclass(frozen=True)
class Compressor(Arc):
    """A station that holds the pressure at `to_junction` at R times that at `from_junction`.

    It draws (p/ρ) |q| (R^m − 1) / (m η) watts, with p/ρ at suction and m = (γ − 1)/γ.
    While it compresses, it also makes up the losses and the drag of its own piping.
    A check valve stops reverse flow. With `reverse_flow` "bypass", gas passes either way while R is
    1; with "blocked", never; and "compressed" lets R fall to 1 / `ratio_max`, to push it backwards.
    A "gas" `drive` burns power / (`drive_efficiency` × heating value), drawn at the suction side.
    In `mode` "bypass" the station is a short pipe, and "closed" no connection. `in_service` is a
    timetable, as a valve's is: while it is 0 gas passes uncompressed, and only forwards. The ramp
    limits hold between the rows of a schedule. Each drive has its price: of shaft energy, or fuel.
    A plan chooses the mode of a "free" one. `bypass` says which way gas may go in that mode, and
    "none" that a plan may not choose it. `running` is a timetable of planned stops. A plan starts
    and stops a free station that has running rules: `power_min_w`, least times, or a start's cost.
    """

    kind = "compressor"
    _market_fields = ("electricity_price_per_j", "fuel_price_per_kg")

    ratio_min: Varying = quantity("number", "positive", default=1.0, may_vary=True)
    ratio_max: Varying = quantity("number", "at least 1", may_vary=True)
    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)
    power_max_w: Varying = quantity("power", "not negative", default=inf, may_vary=True)
    suction_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    suction_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    discharge_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    discharge_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    ratio_ramp_max_per_s: Varying = quantity("rate", "not negative", default=inf, may_vary=True)
    discharge_ramp_max_pa_per_s: Varying = quantity(
        "pressure rate", "not negative", default=inf, may_vary=True
    )
    in_service: Varying = quantity("number", "0 or 1", default=1.0, may_vary=True)
    running: Varying = quantity("number", "0 or 1", default=1.0, may_vary=True)
    power_min_w: Varying = quantity("power", "not negative", default=0.0, may_vary=True)
    run_time_min_s: float = quantity("time", "not negative", default=0.0)
    rest_time_min_s: float = quantity("time", "not negative", default=0.0)
    start_energy_j: float = quantity("energy", "not negative", default=0.0)
    start_cost: float = quantity("number", "not negative", default=0.0)
    electricity_price_per_j: Varying | None = quantity("energy price", default=None, may_vary=True)
    fuel_price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)
    efficiency: float = quantity("number", "fraction", default=1.0)
    suction_loss_pa: float = quantity("pressure difference", "not negative", default=0.0)
    discharge_loss_pa: float = quantity("pressure difference", "not negative", default=0.0)
    suction_drag_factor: float = quantity("number", "not negative", default=0.0)
    discharge_drag_factor: float = quantity("number", "not negative", default=0.0)
    piping_diameter_m: float | None = quantity("length", "positive", default=None)
    reverse_flow: str = choice("bypass", "blocked", "compressed")
    drive: str = choice("electric", "gas")
    drive_efficiency: float = quantity("number", "fraction", default=0.35)
    bypass: str = choice("two_way", "forward", "backward", "none")
    mode: str = choice("active", "bypass", "closed", "free")
    # With `units`, their maps give its power. By default, any of them may run side by side.
    units: Sequence[CompressorUnit] = field(default=(), kw_only=True, repr=False)
    configurations: Sequence[Configuration] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("units", "configurations"):
            object.__setattr__(self, name, as_tuples(getattr(self, name)))

    @property
    def has_running_rules(self) -> bool:
        times = self.run_time_min_s, self.rest_time_min_s
        return any((peak(self.power_min_w), *times, self.start_energy_j, self.start_cost))

    def _contradictions(self, gas: Gas, horizon_s: float) -> Iterator[str]:
        if self.drive == "gas" and gas.heating_value_j_kg is None:
            yield "it burns gas, whose heating_value the case does not give. Add it to the gas."
        if (self.suction_drag_factor or self.discharge_drag_factor) and not self.piping_diameter_m:
            yield "its drag factors need the piping_diameter that they refer to. Give it."
        if self.reverse_flow == "compressed" and peak(self.ratio_min) > 1:
            yield "it cannot turn round without passing a ratio of 1. Remove its ratio_min."


@dataclass(frozen=True)
class ShortPipe(Arc):
    """A connection without loss or volume: its two junctions have one pressure."""

    kind = "short_pipe"

    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)


@dataclass(frozen=True)
class Valve(Arc):
    """A short pipe while `open` is 1, and no connection while it is 0.

    A profile is a timetable: each value holds from its time until the next. `drop_max_pa` limits
    the difference in pressure across it, either way, while it is closed.
    In `mode` "free" a plan may keep it closed, but never opens it where `open` is 0.
    """

    kind = "valve"

    open: Varying = quantity("number", "0 or 1", default=1.0, may_vary=True)
    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)
    drop_max_pa: Varying = quantity(
        "pressure difference", "not negative", default=inf, may_vary=True
    )
    mode: str = choice("fixed", "free")


@dataclass(frozen=True)
class CheckValve(Arc):
    """A short pipe while gas flows forwards, and shut while the pressure beyond it is higher."""

    kind = "check_valve"


@dataclass(frozen=True)
class ControlValve(Arc):
    """A regulator. It holds a set point, goes wide open if it cannot, and never passes gas back.

    Its limits bind only while it flows, but for `inlet_max_pa` and `outlet_min_pa`. In `mode`
    "bypass" it is a short pipe. "free" and `bypass` are as for a station.
    """

    kind = "control_valve"

    ratio_min: Varying = quantity("number", "not negative", default=0.0, may_vary=True)
    ratio_max: Varying = quantity("number", "fraction", default=1.0, may_vary=True)
    drop_min_pa: Varying = quantity(
        "pressure difference", "not negative", default=0.0, may_vary=True
    )
    drop_max_pa: Varying = quantity(
        "pressure difference", "not negative", default=inf, may_vary=True
    )
    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)
    inlet_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    inlet_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    outlet_min_pa: Varying = quantity("pressure", "not negative", default=0.0, may_vary=True)
    outlet_max_pa: Varying = quantity("pressure", "positive", default=inf, may_vary=True)
    bypass: str = choice("two_way", "forward", "backward", "none")
    mode: str = choice("active", "bypass", "closed", "free")


@dataclass(frozen=True)
class Resistor(Arc):
    """A loss in the direction of flow: ζ q|q| / (2 A² ρ) by drag factor ζ, or a fixed amount."""

    kind = "resistor"

    drag_factor: float | None = quantity("number", "not negative", default=None)
    diameter_m: float | None = quantity("length", "positive", default=None)
    pressure_loss_pa: float | None = quantity("pressure difference", "not negative", default=None)
    flow_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    flow_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)

    def _contradictions(self, gas: Gas, horizon_s: float) -> Iterator[str]:
        given = self.drag_factor, self.diameter_m, self.pressure_loss_pa
        if [each is not None for each in given] not in ([True, True, False], [False, False, True]):
            yield "it needs a drag_factor and a diameter, or else a pressure_loss. Give one kind."


@dataclass(frozen=True)
class Terminal(Element):
    """An element through which gas enters or leaves the network at one junction."""

    junction_fields = ("junction",)

    junction: str


# The field that holds the given flow, for each kind of terminal that has one.
GIVEN_FLOW = {"receipt": "injection_kg_s", "delivery": "withdrawal_kg_s"}


@dataclass(frozen=True)
class Source(Terminal):
    """Holds its junction at a given pressure, and gives or takes whatever flow that needs."""

    kind = "source"
    _market_fields = ("offer_price_per_kg",)

    pressure_pa: Varying = quantity("pressure", "positive", may_vary=True)
    injection_min_kg_s: Varying = quantity("flow", default=-inf, may_vary=True)
    injection_max_kg_s: Varying = quantity("flow", default=inf, may_vary=True)
    offer_price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)


@dataclass(frozen=True)
class Receipt(Terminal):
    """A given flow into the network.

    Limits say how far the supplier would go below and above it, at the price offered. On a side
    with no limit, it stays at the given flow. All prices of a case are in one currency.
    """

    kind = "receipt"
    _market_fields = ("injection_min_kg_s", "injection_max_kg_s", "offer_price_per_kg")

    injection_kg_s: Varying = quantity("flow", may_vary=True)
    injection_min_kg_s: Varying | None = quantity("flow", default=None, may_vary=True)
    injection_max_kg_s: Varying | None = quantity("flow", default=None, may_vary=True)
    offer_price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)


@dataclass(frozen=True)
class Delivery(Terminal):
    """A given flow out of the network.

    Limits say how far the customer would go below and above it, at the price bid. On a side
    with no limit, it stays at the given flow. The offer is for a withdrawal below zero.
    Where demand cannot be met, deliveries of a lower `priority` are curtailed first.
    """

    kind = "delivery"
    _market_fields = (
        *("withdrawal_min_kg_s", "withdrawal_max_kg_s"),
        *("bid_price_per_kg", "offer_price_per_kg"),
    )

    withdrawal_kg_s: Varying = quantity("flow", may_vary=True)
    withdrawal_min_kg_s: Varying | None = quantity("flow", default=None, may_vary=True)
    withdrawal_max_kg_s: Varying | None = quantity("flow", default=None, may_vary=True)
    bid_price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)
    offer_price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)
    priority: float = quantity("number", default=1.0)


@dataclass(frozen=True)
class Storage(Terminal):
    """An underground store, which holds `inventory_kg` at time 0. A plan shapes its flow.

    Over the horizon it gives `net_withdrawal_kg`, which is negative to fill it and by default
    nothing. With a `price_per_kg` for its gas instead, a plan for least cost chooses the amount.
    The limits on the two rates fall linearly with the fill, to the given factors of themselves.

    With a `reservoir_pressure_max_pa`, that of a full store, it has a wellhead pressure: less the
    weight and friction of the gas in the well, if there is one. Gas flows out only while that is at
    least `ratio_min` times the junction's pressure. It is compressed to flow in, up to `ratio_max`.
    """

    kind = "storage"
    _market_fields = ("price_per_kg", "electricity_price_per_j")

    inventory_kg: float = quantity("mass", "not negative")
    inventory_min_kg: float = quantity("mass", "not negative", default=0.0)
    inventory_max_kg: float = quantity("mass", "positive")
    withdrawal_max_kg_s: Varying = quantity("flow", "not negative", default=inf, may_vary=True)
    injection_max_kg_s: Varying = quantity("flow", "not negative", default=inf, may_vary=True)
    withdrawal_factor_empty: float = quantity("number", "0 to 1", default=1.0)
    injection_factor_full: float = quantity("number", "0 to 1", default=1.0)
    net_withdrawal_kg: float | None = quantity("mass", default=None, per_horizon=True)
    price_per_kg: Varying | None = quantity("price", default=None, may_vary=True)
    reservoir_pressure_max_pa: float | None = quantity("pressure", "positive", default=None)
    well_depth_m: float | None = quantity("length", "positive", default=None)
    well_diameter_m: float | None = quantity("length", "positive", default=None)
    well_friction_factor: float = quantity("number", "positive", default=0.015)
    ratio_min: float = quantity("number", "positive", default=1.0)
    ratio_max: float = quantity("number", "positive", default=inf)
    efficiency: float = quantity("number", "fraction", default=1.0)
    electricity_price_per_j: Varying | None = quantity("energy price", default=None, may_vary=True)

    def _contradictions(self, gas: Gas, horizon_s: float) -> Iterator[str]:
        if self.price_per_kg is not None and self.net_withdrawal_kg is not None:
            yield "it has a net_withdrawal and a price, which would choose one. Give only one."
        if (self.well_depth_m is None) != (self.well_diameter_m is None):
            yield "a well needs a well_depth and a well_diameter. Give both."
        of_pressure = self.well_depth_m, self.ratio_min, self.ratio_max, self.efficiency
        if self.reservoir_pressure_max_pa is None and of_pressure != (None, 1, inf, 1):
            yield "its well, ratios and efficiency need a reservoir_pressure_max. Give it."
        for rate, factor in (("withdrawal", "empty"), ("injection", "full")):
            if (
                getattr(self, f"{rate}_factor_{factor}") < 1
                and getattr(self, f"{rate}_max_kg_s") == inf
            ):
                yield f"its {rate}_factor_{factor} needs a {rate}_max to scale. Give it."
        if self.inventory_min_kg == self.inventory_max_kg:
            yield "its inventory_min is its inventory_max, so it has no working gas. Part them."
        elif not self.inventory_min_kg <= self.inventory_kg <= self.inventory_max_kg:
            yield (
                f"its inventory of {self.inventory_kg / 1e3:,.10g} t is outside its bounds, from "
                f"{self.inventory_min_kg / 1e3:,.10g} to {self.inventory_max_kg / 1e3:,.10g} t. "
                "Correct one of them."
            )
        else:
            yield from self._unreachable(self.inventory_kg, horizon_s)

    def _unreachable(self, inventory_kg: float, horizon_s: float) -> Iterator[str]:
        net, (least, most) = self.net_withdrawal_kg or 0.0, self._reach(inventory_kg, horizon_s)
        if not least - 1e-9 * abs(least) <= net <= most + 1e-9 * abs(most):
            rate, bound = ("withdrawal_max", "min") if net > most else ("injection_max", "max")
            yield (
                f"its net_withdrawal of {net / 1e3:,.10g} t cannot be reached in "
                f"{horizon_s / 3600:g} h: its {rate} and inventory_{bound} allow "
                f"{(most if net > most else least) / 1e3:,.7g} t. Ask for less, or widen them."
            )

    def _reach(self, inventory_kg: float, horizon_s: float) -> tuple[float, float]:
        """The least and the most net withdrawal that the rates and the bounds allow."""
        working_kg = self.inventory_max_kg - self.inventory_min_kg

        def most(rate: Varying, factor: float, room_kg: float) -> float:
            # The rate is its limit times factor + (1 − factor) × room / working gas, so it decays.
            times = corner_times([rate], horizon_s)
            moved, decay = (
                float(np.trapezoid(sample(rate, times), times)),
                (1 - factor) / working_kg,
            )
            if decay:
                moved = -(room_kg + factor / decay) * expm1(-decay * moved)
            return max(min(moved, room_kg), 0.0)

        return (
            -most(
                self.injection_max_kg_s,
                self.injection_factor_full,
                self.inventory_max_kg - inventory_kg,
            ),
            most(
                self.withdrawal_max_kg_s,
                self.withdrawal_factor_empty,
                inventory_kg - self.inventory_min_kg,
            ),
        )
