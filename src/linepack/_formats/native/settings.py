"""`case.toml`: the format's version, and whatever there is only one of in a case."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Collection, Mapping
from typing import Any

from linepack._errors import InputError
from linepack._formats.draft import Draft
from linepack._formats.reading import Reading, TextFile, quoted
from linepack._formats.table import key_of
from linepack._formats.units import parse_quantity
from linepack._model.fields import Dimension, choices, quantities
from linepack._model.gas import Gas

FORMAT_VERSION = 1
SETTINGS_FILE = "case.toml"
SERIES_FILE = "series.csv"

# Text pasted from a web page brings no-break spaces, which TOML does not take for spaces.
_KEY = re.compile(r"^[^\S\n]*(\w+)[^\S\n]*=[^\S\n]*", re.MULTILINE)


def read_settings(file: TextFile, default_name: str, reading: Reading) -> Draft:
    """A draft that has no elements yet."""
    try:
        settings = tomllib.loads(_KEY.sub(r"\1 = ", file.text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file.name}: not valid TOML: {error}. Write each setting as key = value, with "
            'text and quantities in straight double quotes, such as horizon = "24 h".'
        ) from None
    _require_known_version(file.name, settings.get("format_version"))
    _refuse_unknown(settings, ("format_version", "name", "horizon", "gas"), file.name, reading)
    draft = Draft(file.name, settings.get("name", default_name))
    if not isinstance(draft.name, str):
        reading.problems.append(f"{file.name}, name: this is not text. Put it in double quotes.")
    if "horizon" in settings:
        horizon_s = _quantity(settings["horizon"], "time", f"{file.name}, horizon", reading)
        if horizon_s > 0:
            draft.horizon_s = horizon_s
        elif not math.isnan(horizon_s):
            reading.problems.append(f"{file.name}, horizon: give a duration above zero.")
    gas = settings.get("gas")
    draft.gas = _gas(gas if isinstance(gas, dict) else {}, f"{file.name}, [gas]", reading)
    return draft


def _require_known_version(file_name: str, version: object) -> None:
    if type(version) is not int or version < 1:
        state = "missing" if version is None else quoted(str(version))
        raise InputError(
            f"{file_name}: format_version is {state}. "
            f"Make the first line: format_version = {FORMAT_VERSION}"
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file_name}: format_version is {version}, and this Linepack reads up to "
            f"{FORMAT_VERSION}. Upgrade Linepack."
        )


def _gas(settings: Mapping[str, Any], place: str, reading: Reading) -> dict[str, Any]:
    labels = [quantity.label for quantity in quantities(Gas)]
    _refuse_unknown(settings, [*labels, *choices(Gas)], place, reading)
    values: dict[str, Any] = {
        name: key_of(str(settings[name])) for name in choices(Gas) if name in settings
    }
    for quantity in quantities(Gas):
        if quantity.label in settings:
            values[quantity.name] = _quantity(
                settings[quantity.label], quantity.dimension, f"{place} {quantity.label}", reading
            )
        elif quantity.required:
            values[quantity.name] = math.nan
            reading.problems.append(
                f'{place}: no {quantity.label}. Add {quantity.label} = "... {quantity.unit}" there.'
            )
    return values


def _quantity(given: object, dimension: Dimension, place: str, reading: Reading) -> float:
    try:
        return parse_quantity(str(given), dimension)
    except InputError as error:
        reading.problems.append(f"{place}: {error}")
        return math.nan


def _refuse_unknown(
    settings: Mapping[str, Any], known: Collection[str], place: str, reading: Reading
) -> None:
    for key in settings:
        if key not in known:
            reading.problems.append(
                f"{place}: unknown key {quoted(key)}.{reading.hint(key, known)} "
                f"The keys here are: {', '.join(known)}."
            )
