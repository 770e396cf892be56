"""The folder of a plan's results: which of its files are Linepack's, and writing new ones."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from linepack._files import (
    content_of,
    digest_of,
    json_in,
    listed_files,
    refuse_to_replace,
    require_result_folder,
    same_files,
    write_together,
)
from linepack._formats.state_file import STATE_FILE
from linepack._results.modes import MODES_TABLE
from linepack._results.tables import RESULT_TABLES

CASE_FILE, FLOWS_FILE, START_FILE = "planned-case.zip", "flows.csv", "start.json"
REPORT_FILE, SUMMARY_FILE = "report.html", "summary.json"
# Only a run that asks for it claims this name, which users may well have given to a file.
WORKBOOK_FILE = "results.xlsx"
RESULT_FILES = (
    *(f"{kind}.csv" for kind in (*RESULT_TABLES, MODES_TABLE)),
    *(STATE_FILE, START_FILE, CASE_FILE, FLOWS_FILE, REPORT_FILE, SUMMARY_FILE),
)

# The first release did not list its files, so they are known by how they begin.
_STATE = rb'\{"format_version": 1, "time_s": '
_FIRST_RELEASE = {
    "schedule.csv": rb"time_s,compressor,ratio,discharge_pressure_pa,flow_kg_s,power_w,fuel_kg_s\n",
    "control_valve_schedule.csv": rb"time_s,control_valve,ratio,.*,pressure_drop_pa\n",
    "junctions.csv": rb"time_s,junction,pressure_pa,injection_kg_s\n",
    "pipes.csv": rb"time_s,pipe,inflow_kg_s,outflow_kg_s,stored_kg\n",
    "prices.csv": rb"time_s,junction,price_per_kg\n",
    "optimizer_pressures.csv": rb"time_s,junction,pressure_pa\n",
    STATE_FILE: _STATE,
    START_FILE: _STATE,
    CASE_FILE: rb"(?s)PK\x03\x04.{26}junctions\.csv",
    FLOWS_FILE: rb'(\xef\xbb\xbf)?time \[s\],"?(delivery|receipt):',
    REPORT_FILE: rb"(?s)<!DOCTYPE html>\n.*<small>Linepack report &#183; ",
}


def save_results(
    folder: Path, files: Mapping[str, bytes | None], summary: Mapping[str, Any], overwrite: bool
) -> list[Path]:
    """Write the files and their summary over an earlier run's. `None` is a file that this lacks."""
    require_result_folder(folder)
    digests = {name: digest_of(content) for name, content in files.items() if content is not None}
    text = json.dumps({**summary, "files": digests}, indent=2, ensure_ascii=False, allow_nan=False)
    ours = own_results(folder)
    # The summary comes last: it vouches for the others.
    stale = dict.fromkeys(sorted(ours - {*files, SUMMARY_FILE}))
    files = {**stale, **files, SUMMARY_FILE: f"{text}\n".encode()}
    if not overwrite:
        found = {name: content_of(folder / name) for name in files}
        lost = {name: old for name, old in found.items() if old not in (None, files[name])}
        read = {(each["file"], each["sha256"]) for each in summary.get("inputs", ())}
        inputs = [name for name, old in lost.items() if (name, digest_of(old or b"")) in read]
        refuse_to_replace(folder, inputs, [name for name in lost if name not in ours])
    write_together(folder, files)
    return [folder / name for name, content in files.items() if content is not None]


def require_room(
    folder: Path, inputs: Collection[Path], overwrite: bool, workbook: bool = False
) -> None:
    """Refuse before the work, and so for every file that a plan may have, what saving would."""
    require_result_folder(folder)
    if not overwrite:
        names = (*RESULT_FILES, *[WORKBOOK_FILE] * workbook)
        refuse_to_replace(
            folder, inputs_among_results(folder, inputs, names), foreign_results(folder, names)
        )


def inputs_among_results(
    folder: Path, inputs: Collection[Path], names: Sequence[str] = RESULT_FILES
) -> list[str]:
    """A plan's folder, given as an input, stands for all of its files."""
    within = [each / name for each in inputs if each.is_dir() for name in RESULT_FILES]
    return same_files(folder, names, [*inputs, *within])


def foreign_results(folder: Path, names: Sequence[str] = RESULT_FILES) -> list[str]:
    """The files that have the name of a result, and are not as Linepack wrote them."""
    ours = own_results(folder)
    others = (name for name in names if name not in ours)
    return [name for name in others if content_of(folder / name) is not None]


def own_results(folder: Path) -> set[str]:
    """The files of an earlier run that are still as it wrote them."""
    summary = json_in(folder / SUMMARY_FILE)
    versions = summary.get("versions")
    if not ("format_version" in summary and isinstance(versions, dict) and "linepack" in versions):
        return set()
    if "files" in summary:
        listed = listed_files(summary).items()
        ours = {name for name, was in listed if digest_of(content_of(folder / name) or b"") == was}
    else:
        forms = _FIRST_RELEASE.items()
        ours = {name for name, form in forms if re.match(form, content_of(folder / name) or b"")}
        if not summary.get("changed_flows") or "headroom" in summary:
            ours.discard(FLOWS_FILE)
    return {*ours, SUMMARY_FILE}
