"""GasLib's XML as a tree whose tags know their lines, and whose values know their units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from linepack._errors import InputError
from linepack._input.limits import MAX_NESTING, MAX_XML_TAGS
from linepack._input.reading import Reading, TextFile, quoted
from linepack._model.gas import ATMOSPHERE_PA, ZERO_CELSIUS_K
from linepack._units.units import Unit

_PRESSURES = {"bar": Unit("", 1e5), "Pa": Unit("")}
# The units of GasLib's schema. Flows become normal m³/s, and calorific values J per normal m³.
_UNITS = {
    "pressure": {**_PRESSURES, "barg": Unit("", 1e5, zero=ATMOSPHERE_PA)},
    "pressure difference": _PRESSURES,
    "length": {
        "m": Unit(""),
        "meter": Unit(""),
        "km": Unit("", 1e3),
        "cm": Unit("", per=100),
        "mm": Unit("", per=1e3),
    },
    "flow": {
        "1000m_cube_per_hour": Unit("", 1e3, per=3600),
        "m_cube_per_hour": Unit("", per=3600),
        "m_cube_per_s": Unit(""),
    },
    "power": {"W": Unit(""), "kW": Unit("", 1e3), "MW": Unit("", 1e6)},
    "temperature": {
        "K": Unit(""),
        "Celsius": Unit("", zero=ZERO_CELSIUS_K),
        "Fahrenheit": Unit("", 5, per=9, zero=ZERO_CELSIUS_K - 160 / 9),
    },
    "density": {"kg_per_m_cube": Unit("")},
    "molar mass": {"kg_per_kmol": Unit("", per=1e3)},
    "speed": {"m_per_s": Unit("")},
    "calorific value": {"MJ_per_m_cube": Unit("", 1e6)},
    "rotation": {"per_min": Unit("")},
    "volume": {"m_cube": Unit("")},
    "torque": {"kNm": Unit("", 1e3)},
    "number": {"": Unit("")},
}
_FOLDED_UNITS = {
    measure: {symbol.lower(): unit for symbol, unit in units.items()}
    for measure, units in _UNITS.items()
}


@dataclass(slots=True)
class Tag:
    """An XML element. `name` has no namespace prefix, as files differ in those."""

    name: str
    attributes: dict[str, str]
    file_name: str
    line: int
    children: list[Tag] = field(default_factory=list)
    text: str = ""

    @property
    def place(self) -> str:
        return f"{self.file_name}, line {self.line}"

    def all(self, name: str) -> list[Tag]:
        return [child for child in self.children if child.name == name]

    def attribute(self, name: str) -> str:
        return self.attributes.get(name, "").strip()


def parse(file: TextFile) -> Tag:
    """The root of the file. A document type is refused, so no entity is ever expanded."""
    parser = expat.ParserCreate()
    open_tags, count = [Tag("", {}, file.name, 0)], 0
    text = file.text.lstrip()
    skipped_lines = file.text.count("\n", 0, len(file.text) - len(text))

    def refuse(what: str) -> NoReturn:
        raise InputError(f"{file.name}, line {parser.CurrentLineNumber + skipped_lines}: {what}")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MAX_XML_TAGS or len(open_tags) > MAX_NESTING:
            refuse(
                f"past the limit of {MAX_XML_TAGS:,} tags, or of {MAX_NESTING} within each other. "
                "Check that this is the right file."
            )
        line = parser.CurrentLineNumber + skipped_lines
        tag = Tag(name.rpartition(":")[2], attributes, file.name, line)
        open_tags[-1].children.append(tag)
        open_tags.append(tag)

    def characters(data: str) -> None:
        if open_tags[-1].name == "title":
            open_tags[-1].text = (open_tags[-1].text + data)[:200]

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_tags.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = lambda *_: refuse(
        "a DOCTYPE may define entities, which Linepack does not expand. Remove it."
    )
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{file.name}, line {error.lineno + skipped_lines}: not valid XML "
            f"({expat.ErrorString(error.code)}). Correct it, or restore the file if it was cut "
            "short."
        ) from None
    return open_tags[0].children[0]


def value_of(tag: Tag, measure: str, reading: Reading) -> float:
    """The SI value of `<length unit="km" value="2"/>`; NaN, with a problem noted, if it is bad."""
    symbol, text = tag.attribute("unit"), tag.attribute("value")
    if not symbol and tag.name == "height":
        symbol = "m"  # The schema's default, and the only one that GasLib's own files rely on.
    if not symbol and measure == "flow":
        symbol = "1000m_cube_per_hour"
        reading.warnings.append(
            f"{tag.file_name}: flows without a unit are read in 1000 m³/h, as all of GasLib's are."
        )
    # Letter case is forgiven, but mW is not MW.
    unit = None if symbol == "mW" else _FOLDED_UNITS[measure].get(symbol.lower())
    if unit is None:
        state = f"has the unit {quoted(symbol)}" if symbol else "has no unit"
        fix = f"Give one of: {', '.join(_UNITS[measure])}." if measure != "number" else "Remove it."
        reading.problems.append(f"{tag.place}: {tag.name} {state}. {fix}")
        return math.nan
    value = number_in(text)
    if math.isnan(value):
        reading.problems.append(
            f'{tag.place}: {tag.name} is {quoted(text)}. Give a number, such as value="1.5".'
        )
    return unit.to_si(value)


def number_in(text: str) -> float:
    """The finite number in an attribute, or NaN."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) and "_" not in text else math.nan
