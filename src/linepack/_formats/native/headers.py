"""Which field each column of an element table fills, in our words or in an asset register's."""

from __future__ import annotations

import difflib
import re
from dataclasses import dataclass

from linepack._input.reading import Reading, quoted
from linepack._model.elements import Element, Pipe
from linepack._model.fields import choices, quantities
from linepack._tables.table import Column, Header, Table
from linepack._units.units import is_unit, measures

# What is no field, but gives one.
OUTER, NPS, DN, WALL, LATITUDE, LONGITUDE = "outer_diameter", "nps", "dn", "wall", "lat", "lon"

_ENDS = ("", "_node", "_junction", "node", "_point", "_id", "_node_id")
_SYNONYMS: dict[str, tuple[str, ...]] = {
    "from_junction": tuple(
        w + e for w in ("from", "start", "upstream", "inlet", "suction") for e in _ENDS
    ),
    "to_junction": tuple(
        w + e for w in ("to", "end", "downstream", "outlet", "discharge") for e in _ENDS
    ),
    "junction": ("node", "node_id", "junction_id", "junction_name"),
    "pressure_max": ("maop", "mop", "p_max", "pmax", "max_operating_pressure"),
    "pressure_min": ("p_min", "pmin", "minop", "min_operating_pressure"),
    "discharge_max": ("maop", "mop", "max_discharge_pressure"),
    "suction_min": ("min_suction_pressure",),
    "power_max": ("rated_power", "installed_power", "power_rating"),
    "ratio_max": ("max_pressure_ratio", "max_compression_ratio"),
    "diameter": ("inner_diameter", "inside_diameter", "internal_diameter", "id", "i.d.", "bore"),
    "length": ("len", "pipe_length", "segment_length"),
    "roughness": ("wall_roughness", "absolute_roughness", "pipe_roughness"),
    "friction_factor": ("friction", "darcy_friction_factor"),
    "elevation": ("elev", "altitude", "height"),
    "withdrawal": ("demand", "offtake", "flow"),
    "injection": ("supply", "flow"),
    OUTER: ("outer_diameter", "outside_diameter", "external_diameter", "od", "o.d."),
    NPS: ("nps", "nominal_pipe_size", "nominal_size", "nominal_diameter"),
    DN: ("dn",),
    WALL: ("wall_thickness", "wall", "wt", "w.t.", "thickness"),
    LATITUDE: ("latitude", "lat"),
    LONGITUDE: ("longitude", "lon", "long", "lng"),
}
# Usual columns of a register that are spelt much as a field is.
_NOT_TYPOS = ("model", "driver", "location", "function", "diameter_class", "pressure_class")
# A slip of one letter in four, or of two in eight.
_NEAR = 0.75


@dataclass(frozen=True)
class Matched:
    # By label: the column, and the unit that its header states.
    fields: dict[str, tuple[Column, str]]
    own: list[Column]


def name_titles(kind: type[Element]) -> list[str]:
    """What a register may call the names, if it has no column `name`."""
    nouns = {"junction": ("node",), "pipe": ("segment",), "compressor": ("station",)}
    own = (kind.kind, *nouns.get(kind.kind, ()))
    return [
        *(f"{noun}{end}" for end in ("_name", "", "_id") for noun in own),
        "id",
        "asset_id",
        "tag",
    ]


def name_column(table: Table, kind: type[Element]) -> Column:
    titles = ["name", *name_titles(kind)]

    def rank(column: Column) -> tuple[bool, int]:
        key = column.header.key
        return bool(column.header.unit), titles.index(key) if key in titles else len(titles)

    return min(table.columns, key=rank)


def is_place(header: Header, kind: type[Element]) -> bool:
    """Whether the column names junctions."""
    ends = list(kind.junction_fields)
    return bool(_synonym(header, ends, ends)[0])


def match_columns(table: Table, kind: type[Element], reading: Reading) -> Matched:
    """A field's own title goes before a synonym. A column that is neither is the user's own."""
    words = ["name", *kind.junction_fields, *choices(kind)]
    labels = [quantity.label for quantity in quantities(kind)]
    fields: dict[str, tuple[Column, str]] = {}
    others: dict[Column, Header] = {}
    for column in table.columns:
        header = column.header
        # Round brackets may be part of a name, but after a field they can only hold a unit.
        if (split := re.fullmatch(r"(.+?)\s*\((.+)\)", header.title)) and not header.unit:
            header = Header(header.text, *split.groups())
        # The longest label wins, so that `pressure_min` is never `pressure` in minutes.
        matching = [label for label in labels if header.unit_as(label) is not None]
        if label := max(matching, key=len, default=header.key if header.key in words else ""):
            _give(fields, label, column, header.unit_as(label) or "", table, reading)
        else:
            others[column] = header

    derived = [OUTER, NPS, DN, WALL] if kind is Pipe else [LATITUDE, LONGITUDE] * ("x" in labels)
    lacking = [label for label in (*words, *labels, *derived) if label not in fields]
    if "name" in lacking and (names := name_column(table, kind)).header.key in name_titles(kind):
        fields["name"] = names, ""
        others.pop(names, None)
    own = []
    for column, header in others.items():
        label, symbol = _synonym(header, lacking, words)
        if label:
            _give(fields, label, column, symbol, table, reading)
        elif _synonym(header, [*words, *labels], words)[0] or not (
            typo := _likely_typo(header, kind, words + labels, lacking)
        ):
            own.append(column)
        else:
            reading.problems.append(
                f"{table.column_place(column)}: {typo} The fields are: "
                f"{', '.join(words + labels)}. A column of your own needs a name unlike these."
            )
    return Matched(fields, own)


def _give(
    fields: dict[str, tuple[Column, str]],
    label: str,
    column: Column,
    symbol: str,
    table: Table,
    reading: Reading,
) -> None:
    if (other := fields.setdefault(label, (column, symbol))[0]) is not column:
        reading.problems.append(
            f"{table.column_place(column)}: column {other.header.text!r} already gives this. "
            "Remove one of them."
        )


def _in_any_order(key: str) -> list[str]:
    return sorted(re.sub(r"\b(max|min)(?:imum|\.)", r"\1", key.replace("_", " ")).split())


def _synonym(header: Header, labels: list[str], words: list[str]) -> tuple[str, str]:
    """The label that it stands for, and its unit. Words may come in any order."""
    ways = [(header.key, header.unit)]
    if not header.unit:
        splits = [
            (header.key[: m.start()], header.key[m.end() :]) for m in re.finditer("_", header.key)
        ]
        ways += [(key, unit) for key, unit in splits if unit and is_unit(unit)]
    for key, unit in ways:
        for label in labels:
            titles = map(_in_any_order, (label, *_SYNONYMS.get(label, ())))
            is_unfit = (label in words and unit) or (key == "id" and not measures(unit, "length"))
            if not is_unfit and _in_any_order(key) in titles:
                return label, unit
    return "", ""


def _likely_typo(header: Header, kind: type[Element], known: list[str], lacking: list[str]) -> str:
    """Why it is more likely a mistake than the user's own; nothing if it is not."""
    if header.key in _NOT_TYPOS:
        return ""
    # Of the synonyms, only those that would be missed: `maop`, or a long one that is misspelt.
    synonyms = [
        s for label in lacking for s in _SYNONYMS.get(label, ()) if len(s) > 12 or s == "maop"
    ]
    same_letters = [each for each in (*known, *synonyms) if sorted(each) == sorted(header.key)]
    near = same_letters or difflib.get_close_matches(header.key, known, n=1, cutoff=_NEAR)
    near = near or difflib.get_close_matches(header.key, synonyms, n=1, cutoff=0.9)
    for label in sorted(known, key=len, reverse=True):
        suffix = header.key.removeprefix(f"{label}_")
        if (
            suffix != header.key
            and label in lacking
            and not header.unit
            and label not in ("name", "x", "y")
        ):
            return f"{quoted(suffix)} is not a unit that Linepack knows for the {label}."
    return f"a {kind.kind} has no such field. Did you mean {near[0]!r}?" if near else ""
