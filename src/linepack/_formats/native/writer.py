"""Writing a case folder that reads back as exactly the same case."""

from __future__ import annotations

import codecs
import io
import json
from collections.abc import Collection, Sequence
from pathlib import Path

from linepack._formats.draft import Entry
from linepack._formats.native.compressor_units import COLUMNS, Row, unit_rows
from linepack._formats.native.decisions import DECISIONS, decision_columns
from linepack._formats.native.settings import FORMAT_VERSION, SERIES_FILE, SETTINGS_FILE
from linepack._formats.series.clocks import clock_text
from linepack._formats.series.header_words import looks_held
from linepack._formats.series.tags import TAGS
from linepack._formats.series.titles import Target, Titles
from linepack._model.case import TABLES, Case, elements
from linepack._model.elements import GIVEN_FLOW, Element
from linepack._model.fields import Dimension, choices, quantities
from linepack._model.gas import Gas
from linepack._model.profile import Profile, corner_times, sample
from linepack._model.splicing import as_timetable, has_steps, is_staircase
from linepack._tables.csv_writer import Cell, csv_bytes, exact_text
from linepack._units.units import find_unit, si_unit

# The first that states a whole column exactly, in a few digits, is used; failing that, SI.
_FRIENDLY_UNITS: dict[Dimension, tuple[str, ...]] = {
    "pressure": ("bar", "psia", "barg", "psig"),
    "pressure difference": ("bar", "psi"),
    "length": ("km",),
    "temperature": ("°C",),
    "molar mass": ("g/mol",),
    "heating value": ("MJ/kg",),
    "power": ("MW", "hp"),
    "heat input": ("MW", "hp", "MMBtu/h"),
    "head": ("kJ/kg",),
    "time": ("h", "min"),
    "energy price": ("/MWh",),
    "rate": ("/h",),
    "pressure rate": ("bar/h", "psi/h"),
}
_FRIENDLY_DIGITS = 10
# These matter only where a plan chooses modes, so other cases are written without them.
_ONLY_WHERE_USED = (("mode", "fixed"), ("bypass", "two_way"))

Columns = dict[str, Sequence[Cell]]
Setting = str | float | bool


def zip_bytes(case: Case) -> bytes:
    import zipfile  # Reading a case does without it.

    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in case_files(case).items():
            if content:  # With no date, the same case gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def flows_bytes(case: Case, terminals: Collection[tuple[str, str]]) -> bytes:
    """A scenario with the flows of some terminals, which go by kind and name."""
    chosen = [each for each in elements(case) if (each.kind, each.name) in terminals]
    flows = [getattr(each, GIVEN_FLOW[each.kind]) for each in chosen]
    times = corner_times(flows, case.horizon_s)
    columns: Columns = {"time [s]": times.tolist()}
    for each, flow in zip(chosen, flows, strict=True):
        label = GIVEN_FLOW[each.kind].removesuffix("_kg_s")
        profile = Profile(times, sample(flow, times))
        unit = "kg/s linear" if looks_held(profile) else "kg/s"
        columns[f"{each.kind}:{each.name}:{label} [{unit}]"] = profile.values
    return _csv(columns)


def case_files(case: Case) -> dict[str, bytes | None]:
    files = {
        f"{name}.csv": _csv(columns) if columns else None
        for name, columns in tables_of(case).items()
    }
    return {**files, SETTINGS_FILE: _toml(settings_of(case)).encode(errors="replace")}


def tables_of(case: Case) -> dict[str, Columns]:
    tables = {name: _element_columns(getattr(case, name)) for name in TABLES}
    if tags := case.own_columns.get(TAGS):
        tables[TAGS] = {"tag": list(tags["element"])}
    for name, columns in tables.items():
        for header, texts in case.own_columns.get(name, {}).items() if columns else ():
            keys = next(iter(columns.values()))
            columns.setdefault(header, [texts.get(str(key)) for key in keys])
    tables[DECISIONS] = decision_columns(case.decisions)
    tables |= {key: _unit_columns(key, rows) for key, rows in unit_rows(case.compressors).items()}
    return {**tables, Path(SERIES_FILE).stem: _series_columns(case)}


def settings_of(case: Case) -> dict[str, dict[str, Setting]]:
    """The keys of each section. The first section has no name."""
    general: dict[str, Setting] = {
        "format_version": FORMAT_VERSION,
        "name": case.name,
        "horizon": _setting(case.horizon_s, "time"),
        **_calendar_settings(case),
        **_declared_settings(case),
        "inertia": bool(case.inertia),
    }
    shares = {name: float(share) for name, share in case.gas.composition.items()}
    sections = {"": general, "gas": _declared_settings(case.gas)}
    return {**sections, "gas.composition": dict(shares)} if shares else sections


def _calendar_settings(case: Case) -> dict[str, Setting]:
    settings: dict[str, Setting] = {}
    if case.start_date:
        settings["start"] = f"{case.start_date} {clock_text(case.clock_s)}"
    elif case.clock_s:
        settings["clock"] = clock_text(case.clock_s)
    return settings | ({"time_zone": case.time_zone} if case.time_zone else {})


def _csv(columns: Columns) -> bytes:
    content = csv_bytes(list(columns), zip(*columns.values(), strict=True))
    # Without the mark, Excel takes UTF-8 for a code page and garbles accents.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _declared_settings(owner: Case | Gas) -> dict[str, Setting]:
    settings: dict[str, Setting] = {name: getattr(owner, name) for name in choices(type(owner))}
    for quantity in quantities(type(owner)):
        if (value := getattr(owner, quantity.name)) is not None:
            settings[quantity.label] = _setting(value, quantity.dimension)
    return settings


def _setting(value: float, dimension: Dimension) -> Setting:
    symbol, (shown,) = _in_friendly_unit([value], dimension)
    return f"{exact_text(shown or 0)} {symbol}" if symbol else float(value)


def _toml(sections: dict[str, dict[str, Setting]]) -> str:
    lines = []
    for name, settings in sections.items():
        lines += ["", f"[{name}]"] if name else []
        lines += [f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in settings.items()]
    # A JSON value is a TOML value, except that TOML also wants DEL escaped.
    return "\n".join(lines).replace("\x7f", "\\u007f") + "\n"


def _element_columns(members: Sequence[Element]) -> Columns:
    if not members:
        return {}
    kind = type(members[0])
    columns: Columns = {
        name: [getattr(member, name) for member in members]
        for name in ("name", *kind.junction_fields)
    }
    for quantity in quantities(kind):
        given = [getattr(member, quantity.name) for member in members]
        values = [
            None if isinstance(value, Profile) or value == quantity.default else value
            for value in given
        ]
        if quantity.name == "open":
            columns["open"] = _in_words([None if isinstance(v, Profile) else v for v in given])
        elif any(value is not None for value in values):
            symbol, shown = _in_friendly_unit(values, quantity.dimension)
            columns[_heading(quantity.label, symbol)] = shown
    for name, (default, *_) in choices(kind).items():
        words = [getattr(member, name) for member in members]
        if set(words) != {default} or (name, default) not in _ONLY_WHERE_USED:
            columns[name] = words
    return columns


def _unit_columns(key: str, rows: Sequence[Row]) -> Columns:
    columns: Columns = {}
    for label, dimension in COLUMNS[key][0].items():
        if any(label in row for row in rows):
            cells = [row.get(label) for row in rows]
            symbol, shown = _in_friendly_unit(cells, dimension) if dimension else ("", cells)
            columns[_heading(label, symbol)] = shown
    return columns


def _series_columns(case: Case) -> Columns:
    entries = [Entry(type(each), each.name, "", vars(each)) for each in elements(case)]
    series = {
        Target(entry, quantity): value
        for entry in entries
        for quantity in quantities(entry.kind)
        if isinstance(value := entry.values[quantity.name], Profile)
    }
    if not series:
        return {}
    points = {target: _points(profile, target) for target, profile in series.items()}
    # The rows at both ends, blank if need be, tell the reader that the table is whole.
    rows = sorted({(0.0, False), (float(case.horizon_s), False)}.union(*points.values()))
    symbol, shown = _in_friendly_unit([time for time, _ in rows], "time")
    columns: Columns = {_heading("time", symbol): shown}
    titles = Titles(entries)
    for target, profile in series.items():
        values = [points[target].get(row) for row in rows]
        symbol, shown = _in_friendly_unit(values, target.quantity.dimension)
        name, note = target.entry.name, f"{symbol} {_header_words(profile, target)}".strip()
        if target.quantity.name == "open":
            columns[_heading(target.full_title, note)] = _in_words(shown)
            continue
        is_elsewhere = titles.is_junction(name) and target.entry.values.get("junction") != name
        is_enough = symbol and not is_elsewhere and titles.meanings(name, symbol) == [target]
        columns[_heading(name if is_enough else target.full_title, note)] = shown
    return columns


def _points(profile: Profile, target: Target) -> dict[tuple[float, bool], float]:
    """Each value by its time, and by whether it is the second of a step. None is at the start."""
    whole = profile.course or profile
    whole = as_timetable(whole) if target.quantity.is_timetable else whole
    times = whole.times_s
    rows = [
        (time, time == before != 0) for before, time in zip((None, *times), times, strict=False)
    ]
    return dict(zip(rows, whole.values, strict=True))


def _header_words(profile: Profile, target: Target) -> str:
    """The word, if any, without which the reader would take it otherwise or warn of it."""
    whole, words = profile.course or profile, ["continued"] * bool(profile.course)
    is_open = has_steps(whole) and is_staircase(whole) and whole.values[0] != whole.values[-1]
    if not target.quantity.is_timetable and (is_open or looks_held(whole)):
        words.append("linear")
    return " ".join(words)


def _in_words(positions: Sequence[float | None]) -> list[Cell]:
    return [None if each is None else "open" if each else "closed" for each in positions]


def _heading(title: str, symbol: str) -> str:
    return f"{title} [{symbol}]" if symbol else title


def _in_friendly_unit(
    values: Sequence[float | None], dimension: Dimension
) -> tuple[str, Sequence[float | None]]:
    given = {float(value) for value in values if value is not None}
    for symbol in _FRIENDLY_UNITS.get(dimension, ()):
        unit = find_unit(symbol, dimension)
        shown = {value: float(f"{unit.from_si(value):.{_FRIENDLY_DIGITS}g}") for value in given}
        is_exact = all(unit.to_si(number) == value for value, number in shown.items())
        if is_exact and max(map(abs, shown.values())) >= 0.1:
            return symbol, [None if value is None else shown[float(value)] for value in values]
    return si_unit(dimension).symbol, values
