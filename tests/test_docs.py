import json
import re
from pathlib import Path

import numpy as np
import pytest
from doc_examples import commands_in, outline, write_files

import linepack
from linepack._model.case import TABLES
from linepack._model.fields import choices, quantities
from linepack._model.gas import ATMOSPHERE_PA, PSI_PA

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """A block marked `py` is a fragment, or needs files that are not distributed."""
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    """The pages take it that the reader has made the case of the README."""
    monkeypatch.chdir(tmp_path)
    linepack.write(linepack.example("one-pipe"), "my-case")
    names = {}
    exec("".join(examples(page)), names)
    assert names["plan"].status == "verified" or names["plan"].summary["curtailed"]


def run_commands(page, command):
    """Each must end as the page shows. Its digits may differ."""
    text = page.read_text(encoding="utf-8")
    write_files(text)
    for arguments, shown in commands_in(text):
        status, out, err = command(*arguments)
        said = "\n".join(shown)
        assert status == (2 if said.startswith("error:") else 3 * (" infeasible" in said)), err
        assert outline(shown) <= outline((err + out).splitlines()), arguments


WALKTHROUGH = ROOT / "docs" / "walkthrough.md"
WITH_COMMANDS = [e for e in PAGES if e != WALKTHROUGH and commands_in(e.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_commands_end_as_shown(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("example", "one-pipe", "my-case")
    run_commands(page, command)


def test_the_day_in_the_control_room_goes_as_told(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_commands(WALKTHROUGH, command)
    assert Path("line/day/trip.csv").read_text() in WALKTHROUGH.read_text(encoding="utf-8")

    instruments = json.loads(Path("now/estimate.json").read_text())["instruments"]
    assert [each["name"] for each in instruments if each["left_out"]] == ["PT-301"]

    plan, orders, trip, replan = map(linepack.load, ("plan", "orders", "trip", "replan"))
    assert plan.summary["fuel_kg"] < orders.summary["fuel_kg"] < 1.1 * plan.summary["fuel_kg"]
    assert orders.summary["kept_margin"]
    # CS1 needs both its units all day, and they are running when the day begins.
    assert not any(each["starts"] for each in orders.summary["compressor_units"][:2])
    for held in (orders, replan):
        cs1 = held.schedule.query("compressor == 'CS1'").discharge_pressure_pa
        psig = (cs1.to_numpy() - ATMOSPHERE_PA) / PSI_PA
        assert psig == pytest.approx(psig.round(), abs=1e-3)
        assert np.count_nonzero(np.diff(psig.round())) <= 3

    trips_at_h = 6
    crossings_h = {each["name"]: each["start_s"] / 3600 for each in trip.summary["violations"]}
    assert 1 < min(crossings_h.values()) - trips_at_h < 3 and "City" in crossings_h

    assert replan.summary["curtailed"] and not replan.summary["violations"]
    assert {each["delivery"] for each in replan.summary["shortfalls"]} == {"Power plant"}
    assert not replan.schedule.query("compressor == 'CS3' and time_s > 0").power_w.any()


@pytest.mark.parametrize("kind", [*TABLES.values(), linepack.Gas], ids=lambda kind: kind.__name__)
def test_the_reference_has_each_field_and_marks_those_that_may_vary(kind):
    sections = (ROOT / "docs" / "equipment.md").read_text(encoding="utf-8").split("\n## ")
    (section,) = (e for e in sections if re.search(rf"[Cc]lass\s`{kind.__name__}`", e))
    table = re.search(r"\| Field .*\n.*\n((?:\|.*\n)+)", section)
    first_cells = "".join(row.split("|")[1] for row in table[1].splitlines()) if table else ""
    listed = {name: bool(mark) for name, mark in re.findall(r"`(\w+)`( ~)?", first_cells)}
    fields = {each.label: each.may_vary for each in quantities(kind)}
    only_in_files = ("specific_gravity", "composition") if kind is linepack.Gas else ()
    assert listed == fields | dict.fromkeys((*choices(kind), *only_in_files), False)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
