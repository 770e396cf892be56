"""Batches on real local workers."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import linepack
from linepack._api import batch_work
from linepack._studies.processes import Processes
from linepack._studies.task import Settings, Task


def planned(lines):
    """The scenarios that a run's progress shows it did not keep from an earlier one."""
    return {m[1] for line in lines if (m := re.fullmatch(r"\d+/\d+ (.*): \w+", line))}


def workers():
    children = psutil.Process().children()
    alive = [each for each in children if each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in alive if "linepack._studies.worker" in each.cmdline()]


def rows(path="out/batch.csv"):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def batch(command):
    return lambda *arguments: command("batch", *arguments, "--out", "out")


def test_every_scenario_is_a_row_and_the_exit_status_is_the_worst(days, batch, monkeypatch):
    files = days(**{"mild": 0.9, "=1+1": 1, "harsh": 3, "typo": "x"})
    status, out, err = batch("case", *files, "--smoothing", "0", "--workers", "1")
    mild, formula, harsh, typo = rows()
    assert [row["status"] for row in rows()] == ["verified", "verified", "infeasible", "invalid"]
    assert (status, formula["scenario"], formula["file"]) == (2, "'=1+1", "'=1+1.csv")
    assert "4 scenarios: 2 verified, 1 infeasible, 1 invalid" in out
    assert planned(err.splitlines()) == {"mild", "=1+1", "harsh", "typo"}
    assert float(harsh["shortfall_kg"]) > 0 and "town gate" in harsh["limits"]
    assert "typo.csv" in typo["message"] and not typo["folder"]

    alone = linepack.optimize(linepack.read("case", "mild.csv"), smoothing=0)
    saved = linepack.load(Path("out", mild["folder"]))
    assert float(mild["energy_mwh"]) == saved.energy_mwh == pytest.approx(alone.energy_mwh)
    assert saved.summary["options"] == alone.summary["options"]
    assert not list(Path("out").rglob("*.html"))
    assert json.loads(Path("out/batch.json").read_text())["format_version"] == 1

    assert batch("case", *files[:3], "--smoothing", "0")[0] == 3
    assert batch("case", *files[:2], "--smoothing", "0", "--quiet")[::2] == (0, "")
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "━" in batch("case", *files[:2], "--smoothing", "0")[2]


def test_a_bad_option_ends_the_batch_once(days, batch):
    status, _, err = batch("case", *days(a=1, b=0.9), "--steps", "2", "--workers", "1")
    assert (status, err.count("error: --steps is 2")) == (2, 1)
    assert not Path("out").exists() and not workers()


def test_only_what_is_missing_or_changed_is_done_again(days, capfd):
    def run(**options):
        lines = []
        table = linepack.batch(
            "case", *files, out="out", workers=1, progress=lines.append, **options
        )
        return table.set_index("scenario"), planned(lines)

    files = days(a=0.8, b=0.85, c=0.9, d=0.95, e=1)
    first, done = run()
    assert done == set("abcde")
    again, done = run(control="ratio")
    assert not done and again.equals(first)

    days(a=1, d="x", e=1)
    Path("out/plans/b/schedule.csv").unlink()
    Path("out/plans/c/junctions.csv").write_text("cut short")
    changed, done = run()
    assert done == set("abcd")
    assert changed.energy_mwh["a"] == pytest.approx(first.energy_mwh["e"])
    assert changed.status["d"] == "invalid" and not Path("out/plans/d").exists()
    files = files[:1]
    assert run(steps=12)[1] == {"a"}
    assert capfd.readouterr() == ("", "")


def test_an_interrupted_batch_resumes(days):
    def interrupt(line):
        if line.startswith("2/"):
            raise KeyboardInterrupt

    files, lines = days(a=0.8, b=0.85, c=0.9, d=0.95), []
    with pytest.raises(KeyboardInterrupt):
        linepack.batch("case", *files, out="out", workers=1, progress=interrupt)
    assert not workers()
    left = {row["scenario"] for row in rows() if row["status"] == "pending"}
    table = linepack.batch("case", *files, out="out", workers=1, progress=lines.append)
    assert len(left) == 2 and planned(lines) == left
    assert set(table.status) == {"verified"}


def test_a_killed_worker_loses_nothing(days):
    killed = []

    def kill(line):
        if line.startswith("1/"):
            killed.extend(workers())
            assert {each.environ()["OMP_NUM_THREADS"] for each in killed} == {"1"}
            for each in killed:
                each.kill()

    files = days(**{f"day{n}": 0.8 + n / 50 for n in range(6)})
    table = linepack.batch("case", *files, out="out", workers=2, progress=kill)
    assert len(killed) == 2
    assert list(table.status) == ["verified"] * 6
    energies = [linepack.load(Path("out", each)).energy_mwh for each in table.folder]
    assert energies == list(table.energy_mwh) == sorted(set(energies))


def test_a_task_that_kills_every_worker_is_given_up():
    pool = Processes(sys.exit, 1)
    result = pool.result(pool.submit("last words"))
    pool.close()
    assert result.status == "crashed"
    assert "died 3 times (exit status 1: last words)" in result.message


def test_a_fault_in_the_planner_is_a_row(monkeypatch):
    monkeypatch.setattr(batch_work, "optimize", lambda case: 1 / 0)
    result = batch_work.plan_scenario(Task(linepack.example("one-pipe"), Settings({}, None, False)))
    assert result.status == "crashed" and "ZeroDivisionError" in result.message


def test_a_worker_of_another_version_makes_no_plan():
    task = Task(linepack.example("one-pipe"), Settings({}, None, False), version="99")
    result = batch_work.plan_scenario(task)
    assert not result.files and "Install 99" in result.message


def test_the_nominations_of_a_zip(archive):
    table = linepack.batch(archive, out="out", nomination="v2/*", common="shape.csv", workers=1)
    assert list(table.nomination) == ["v2/monday", "torn", "tuesday"]
    assert table.status[1] == "invalid" and "torn.scn, line" in table.message[1]
    for row in table.iloc[[0, 2]].itertuples():
        alone = linepack.optimize(linepack.read(archive, "shape.csv", nomination=row.nomination))
        assert (row.status, row.energy_mwh) == (alone.status, pytest.approx(alone.energy_mwh))
        assert linepack.load(Path("out", row.folder)).summary["inputs"] == alone.summary["inputs"]


def test_the_examples_of_the_docs_run_as_a_script_with_no_main_guard(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```python\n(.*?)```", page, flags=re.DOTALL))
    (tmp_path / "study.py").write_text(script, encoding="utf-8")
    ended = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stderr) == (0, b"")
    statuses = {row["scenario"]: row["status"] for row in rows(tmp_path / "study" / "batch.csv")}
    assert (statuses["usual"], statuses["usual + station out"]) == ("verified", "infeasible")


def test_reports_are_in_the_units_asked_for(run):
    arguments = "batch", "case", "--workers", 1, "--report", "--out", "study", "--units"
    status, _, err = run(*arguments, "furlongs")
    assert status == 2 and "'furlongs' is not a unit" in err
    assert run(*arguments, "us")[0] == 0
    (page,) = Path("study").rglob("report.html")
    assert "psia" in page.read_text(encoding="utf-8")
