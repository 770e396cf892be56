"""From the tables of a pandapipes net to elements."""

from __future__ import annotations

import copy
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import Draft, Entry, finish
from linepack._formats.pandapipes.laws import PLACE, friction_law, friction_model, gas_of
from linepack._input.reading import Reading
from linepack._model.case import Case
from linepack._model.elements import (
    Compressor,
    ControlValve,
    Delivery,
    Element,
    Junction,
    Pipe,
    Receipt,
    Resistor,
    ShortPipe,
    Source,
    Valve,
)
from linepack._wording import listed

Row = dict[str, Any]

_ARC = ("from_junction", "to_junction")
# The columns that are used, besides `name` and `in_service`.
_READ = {
    "junction": ("height_m", "tfluid_k"),
    "pipe": (*_ARC, "length_km", "inner_diameter_mm", "k_mm", "loss_coefficient"),
    "valve": ("junction", "element", "et", "opened", "inner_diameter_mm", "loss_coefficient"),
    "compressor": (*_ARC, "pressure_ratio"),
    "pump": (*_ARC, "std_type"),
    "press_control": (*_ARC, "control_active", "controlled_junction", "controlled_p_bar"),
    "flow_control": (*_ARC, "control_active", "controlled_mdot_kg_per_s"),
    "ext_grid": ("junction", "p_bar", "type"),
    "sink": ("junction", "mdot_kg_per_s", "scaling"),
    "source": ("junction", "mdot_kg_per_s", "scaling"),
    "junction_geodata": ("x", "y"),
    "pipe_geodata": (),
}
_NOT_ELEMENTS = ("controller", "output_writer", "std_types")
_PINNED = "the set point is kept as equal lower and upper limits; widen them to optimize"


def from_pandapipes(net: Any, *, without: Iterable[str] = ()) -> Case:
    """The case of a pandapipes gas network, with its flows and set points constant for a day.

    `without` names tables, such as "mass_storage", to leave out where Linepack would refuse them.
    """
    try:
        from pandapipes import pandapipesNet
    except ImportError:
        raise InputError(
            "from_pandapipes needs pandapipes. Install it with: pip install 'linepack[pandapipes]'"
        ) from None
    if not isinstance(net, pandapipesNet):
        raise InputError(
            f"{type(net).__name__} is not a pandapipes net. Open a file with pandapipes.from_json."
        )
    reading = Reading(without=[without] if isinstance(without, str) else list(without))
    draft = Draft(PLACE, str(net.get("name") or ""))
    with reading.collecting_errors():
        if not getattr(net.get("fluid"), "is_gas", False) or not len(net.junction):
            raise InputError(f"{PLACE}: it needs junctions and a fluid that is a gas, as 'hgas'.")
        draft.entries = _Converter(net, reading).entries()
        held = [each.values["pressure_pa"] for each in draft.entries if each.kind is Source]
        highest_pa = max(held, default=float(net.junction["pn_bar"].max()) * 1e5)
        draft.gas = gas_of(net, highest_pa, reading)
        draft.options["friction_law"] = friction_law(net, reading)
        reading.report_options()
    return finish(draft, reading)


class _Converter:
    def __init__(self, net: Any, reading: Reading) -> None:
        self._net, self._reading = net, reading
        self._notes: dict[str, list[str]] = {}
        self._entries: list[Entry] = []
        self._junctions = dict(self._rows("junction"))

    def entries(self) -> list[Entry]:
        places = self._net.get("junction_geodata")
        for index, row in self._junctions.items():
            values = {"elevation_m": row["height_m"]}
            if places is not None and index in places.index:
                values |= {axis: float(places.at[index, axis]) for axis in "xy"}
            self._add(Junction, row, **values)
        rows = dict(self._connected("pipe"))
        pipes = {index: self._pipe(row) for index, row in rows.items()}
        for _, row in self._connected("valve"):
            self._valve(row, pipes)
        for index, row in rows.items():
            self._add_loss(pipes[index], row, row["to_junction"])
        self._controls()
        self._pumps()
        self._terminals()
        self._refuse_the_rest()
        self._reading.warnings += [
            f"{PLACE}: {what}: {listed(labels)}." for what, labels in self._notes.items()
        ]
        if unused := list(self._unused_columns()):
            self._reading.warnings.append(f"{PLACE}: not used: {'; '.join(unused)}.")
        return self._entries

    def _rows(self, table: str) -> Iterator[tuple[int, Row]]:
        """The rows in service, under their own names if those tell them apart."""
        rows = self._net[table].to_dict("index") if table in self._net else {}
        names = {row["name"].strip() for row in rows.values() if isinstance(row.get("name"), str)}
        # Several tables give names to one schedule, so their numbers alone would not do.
        prefix = f"{table} " if table.endswith(("_control", "pump")) else ""
        for index, row in rows.items():
            name = row["name"].strip() if len(names - {""}) == len(rows) else f"{prefix}{index}"
            row |= {"name": name, "label": f"{table} {index}"}
            if row.get("in_service", True):
                yield index, row
            else:
                self._note("left out (out of service)", row)
                self._reading.omitted += [f"a {table} is out of service"] * (
                    table in ("sink", "source")
                )

    def _connected(self, table: str) -> Iterator[tuple[int, Row]]:
        for index, row in self._rows(table):
            if table == "valve":
                row["from_junction"] = row.pop("junction")
                row |= {"to_junction": row["element"]} if row["et"] == "ju" else {}
            ends = [key for key in ("junction", "from_junction", "to_junction") if key in row]
            if all(row[end] in self._junctions for end in ends):
                row["ends"] = {end: self._junctions[row[end]]["name"] for end in ends}
                yield index, row
            else:
                self._note("left out (at a junction that is not in service)", row)

    def _add(self, kind: type[Element], row: Row, **values: Any) -> Entry:
        entry = Entry(kind, row["name"], f"{PLACE}, {row['label']}", row.get("ends", {}) | values)
        self._entries.append(entry)
        return entry

    def _note(self, what: str, row: Row) -> None:
        self._notes.setdefault(what, []).append(row["label"])

    def _pipe(self, row: Row) -> Entry:
        sizes = {"length_m": row["length_km"] * 1e3, "roughness_m": row["k_mm"] / 1e3}
        return self._add(Pipe, row, diameter_m=row["inner_diameter_mm"] / 1e3, **sizes)

    def _valve(self, row: Row, pipes: Mapping[int, Entry]) -> None:
        """A valve on a pipe gets a junction of its own, between the two."""
        if "to_junction" not in row["ends"]:
            start, pipe = row["ends"]["from_junction"], pipes.get(row["element"])
            end = pipe and next((e for e in Pipe.junction_fields if pipe.values[e] == start), None)
            if not pipe or not end:
                self._note("left out (not at the end of a pipe in service)", row)
                return
            between = {"name": f"valve {row['name']}", "label": row["label"]}
            height = self._junctions[row["from_junction"]]["height_m"]
            self._add(Junction, between, elevation_m=height)
            pipe.values[end] = row["ends"]["to_junction"] = between["name"]
        valve = self._add(Valve, row, open=float(row["opened"]))
        self._add_loss(valve, row, row["to_junction" if row["et"] == "ju" else "from_junction"])

    def _add_loss(self, arc: Entry, row: Row, at_junction: int) -> None:
        """A loss coefficient is a resistor at the end of its pipe or valve."""
        if not row.get("loss_coefficient"):
            return
        name, end = f"loss of {row['label']}", arc.values["to_junction"]
        loss = {"name": name, "label": row["label"]}
        self._add(Junction, loss, elevation_m=self._junctions[at_junction]["height_m"])
        arc.values["to_junction"] = name
        sizes = {
            "drag_factor": row["loss_coefficient"],
            "diameter_m": row["inner_diameter_mm"] / 1e3,
        }
        self._add(Resistor, loss, from_junction=name, to_junction=end, **sizes)

    def _controls(self) -> None:
        for _, row in self._connected("compressor"):
            self._add(
                Compressor, row, ratio_min=row["pressure_ratio"], ratio_max=row["pressure_ratio"]
            )
            self._note(_PINNED, row)
        for _, row in (*self._connected("press_control"), *self._connected("flow_control")):
            if not row["control_active"]:
                self._add(ShortPipe, row)
                continue
            if "controlled_mdot_kg_per_s" in row:
                limit, value = "flow_{}_kg_s", row["controlled_mdot_kg_per_s"]
            elif row["controlled_junction"] == row["to_junction"]:
                limit, value = (
                    "outlet_{}_pa",
                    self._absolute(row["controlled_p_bar"], row["to_junction"]),
                )
            else:
                label = f"{row['label']}, which holds a pressure away from its outlet"
                self._reading.refuse("press_control", label, PLACE)
                continue
            self._add(ControlValve, row, **{limit.format(side): value for side in ("min", "max")})
            self._note(_PINNED, row)

    def _pumps(self) -> None:
        """Linepack has no pump curves, so each is a station at the ratio that pandapipes finds."""
        pumps = [row for _, row in self._connected("pump")]
        is_wanted = pumps and "pump" not in map(str.casefold, self._reading.without)
        pressures = _solved_pressures(self._net) if is_wanted else None
        for row in pumps:
            if pressures is None:
                hint = " It needs its lift, and pandapipes cannot solve this net."
                self._reading.refuse("pump", row["label"], PLACE, hint)
                continue
            suction, discharge = (self._absolute(pressures[row[end]], row[end]) for end in _ARC)
            # One that is cut off has no pressures.
            ratio = discharge / suction if discharge > suction else 1.0
            self._add(Compressor, row, ratio_min=ratio, ratio_max=ratio)
            self._note("a pump's curve is replaced by the ratio that it has at these flows", row)

    def _terminals(self) -> None:
        for _, row in self._connected("ext_grid"):
            if row["type"] == "t":
                self._note("left out (it sets only a temperature)", row)
            else:
                self._add(Source, row, pressure_pa=self._absolute(row["p_bar"], row["junction"]))
        for _, row in self._connected("source"):
            self._add(Receipt, row, injection_kg_s=row["mdot_kg_per_s"] * row["scaling"])
        for _, row in self._connected("sink"):
            self._add(Delivery, row, withdrawal_kg_s=row["mdot_kg_per_s"] * row["scaling"])

    def _absolute(self, gauge_bar: float, junction: int) -> float:
        """pandapipes counts from the pressure of the air at the junction's height."""
        from pandapipes.component_models.component_toolbox import p_correction_height_air

        return (
            float(gauge_bar + p_correction_height_air(self._junctions[junction]["height_m"])) * 1e5
        )

    def _refuse_the_rest(self) -> None:
        for table, content in self._net.items():
            is_result = table.startswith(("res_", "_")) or table.endswith("_geodata")
            is_known = table in (*_READ, *_NOT_ELEMENTS)
            if hasattr(content, "columns") and not (is_result or is_known):
                for _, row in self._rows(table):
                    self._reading.refuse(table, row["label"], PLACE)
        if len(self._net.get("controller", ())):
            self._reading.warnings.append(f"{PLACE}: controllers and their series are not used.")
            self._reading.omitted.append("controllers are not used")

    def _unused_columns(self) -> Iterator[str]:
        for table, used in _READ.items():
            if (content := self._net.get(table)) is not None:
                others = (each for each in content if each not in (*used, "name", "in_service"))
                if names := [str(each) for each in others if content[each].notna().any()]:
                    yield f"{', '.join(names)} of {table}"


def _solved_pressures(net: Any) -> Any:
    """Each junction's gauge pressure, or None. Results that the net holds may be out of date."""
    import pandapipes

    solved, log = copy.deepcopy(net), logging.getLogger("pandapipes")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        # Compiling would take longer than solving, and the default allows too few iterations.
        pandapipes.pipeflow(
            solved, mode="hydraulics", friction_model=friction_model(net), use_numba=False, iter=100
        )
    except Exception:  # It has errors of many kinds for a net that is not sound.
        return None
    finally:
        log.setLevel(level)
    return solved.res_junction["p_bar"]
