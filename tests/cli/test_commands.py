import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import linepack
from linepack._cli.commands import app


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_optimize_writes_what_it_promises(run, tmp_path):
    status, out, err = run("optimize", "case", "--out", "out")
    folder = tmp_path / "out"
    facts, schedule = summary(folder), pd.read_csv(folder / "schedule.csv")
    assert (status, facts["status"], facts["format_version"]) == (0, "verified", 1)
    assert facts["max_violation_pa"] <= 1000
    assert facts["options"]["smoothing"] == 0.01
    assert {len(each["sha256"]) for each in facts["inputs"]} == {64}
    assert list(schedule)[:3] == ["time_s", "compressor", "ratio"]
    assert schedule.time_s.iloc[[0, -1]].tolist() == [0, 86400]
    assert list(pd.read_csv(folder / "junctions.csv")) == [
        "time_s",
        "junction",
        "pressure_pa",
        "injection_kg_s",
    ]
    assert f"{facts['energy_mwh']:.2f} MWh" in out
    assert "Tightest margin" in out
    assert "Stage 1" in err
    assert "\x1b" not in out + err


def test_simulate_replays_a_plan_from_its_state(run, tmp_path):
    run("optimize", "case", "--out", "plan")
    options = "--schedule", "plan/schedule.csv", "--from", "plan/state.json"
    assert run("simulate", "case", "--out", "replay", *options)[0] == 0
    plan, replay = summary(tmp_path / "plan"), summary(tmp_path / "replay")
    assert (replay["status"], replay["violations"]) == ("simulated", [])
    assert replay["energy_mwh"] == pytest.approx(plan["energy_mwh"], rel=1e-4)


@pytest.mark.parametrize("control", ["discharge", "station=discharge"])
def test_a_plan_for_discharge_control_replays_under_it(run, tmp_path, control):
    assert run("optimize", "case", "--out", "plan", "--control", "discharge")[0] == 0
    run(
        "simulate",
        "case",
        "--out",
        "replay",
        "--schedule",
        "plan",
        "--control",
        control,
        "--periodic",
    )
    plan, replay = (pd.read_csv(tmp_path / name / "schedule.csv") for name in ("plan", "replay"))
    assert summary(tmp_path / "replay")["violations"] == []
    assert replay.discharge_pressure_pa.equals(plan.discharge_pressure_pa)


def test_simulate_reports_violations_without_failing(run):
    status, out, _ = run("simulate", "case", "--out", "out")
    assert status == 0
    assert "past pressure_min" in out


def test_unmeetable_demand_is_status_3(run, tmp_path):
    (tmp_path / "cold.csv").write_text("time [h],town [kg/s]\n0,400\n24,400\n")
    run("optimize", "case", "--out", "out")
    status, out, _ = run("optimize", "case", "cold.csv", "--out", "out")
    assert status == 3
    assert "CURTAILED" in out
    assert "Short            'town' at junction" in out
    assert "pressure_min of junction" in out
    assert summary(tmp_path / "out")["status"] == "infeasible"


def test_check_describes_the_case(run):
    status, out, _ = run("check", "case", "--json")
    facts = json.loads(out)
    assert status == 0
    assert [facts[key] for key in ("junctions", "pipes", "compressors")] == [3, 1, 1]
    assert facts["pipe_length_m"] == 100e3


@pytest.mark.parametrize(
    ("arguments", "files", "words"),
    [
        (["optimize", "nowhere"], {}, ["nowhere", "no such file"]),
        (
            ["optimize", "case", "day.csv"],
            {"day.csv": "time [h],town [kg/s]\n0,40\n9,45\n24,50\n"},
            ["day.csv", "not periodic"],
        ),
        (
            ["optimize", "case", "day.csv"],
            {"day.csv": "time [h],town [kg/s]\n0,40\n9,lots\n24,40\n"},
            ["day.csv", "row 3"],
        ),
        (["optimize", "case", "--smoothing", "-1"], {}, ["smoothing"]),
        (
            ["simulate", "case", "--schedule", "s.csv"],
            {"s.csv": "time_s,compressor,ratio\n0,statoin,1.1\n"},
            ["s.csv", "Did you mean 'station'"],
        ),
        (
            ["simulate", "case", "--from", "s.json"],
            {"s.json": '{"format_version": 1, "pip'},
            ["s.json", "not a state"],
        ),
        (
            ["simulate", "case", "--from", "s.json"],
            {"s.json": '{"format_version": 9}'},
            ["s.json", "Upgrade"],
        ),
    ],
)
def test_bad_input_is_status_2_and_leaves_earlier_results(run, tmp_path, arguments, files, words):
    run("simulate", "case", "--out", "out")
    before = contents(tmp_path / "out")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    status, _, err = run(*arguments, "--out", "out")
    assert status == 2
    assert [word for word in words if word not in err] == []
    assert contents(tmp_path / "out") == before


def test_results_never_replace_the_case(run, tmp_path):
    before = contents(tmp_path / "case")
    assert run("optimize", "case", "--out", "case")[0] == 2
    with pytest.raises(linepack.InputError, match="would replace the tables"):
        linepack.simulate(linepack.read("case")).save("case")
    assert contents(tmp_path / "case") == before


@pytest.mark.parametrize("failing_rename", range(0, 10, 3))
def test_a_failure_while_writing_leaves_earlier_results(run, tmp_path, monkeypatch, failing_rename):
    run("simulate", "case", "--out", "out")
    before, calls, rename = contents(tmp_path / "out"), iter(range(99)), os.replace

    def unreliable(source, target):
        if next(calls) == failing_rename:
            raise OSError(28, "No space left on device")
        rename(source, target)

    monkeypatch.setattr(os, "replace", unreliable)
    assert run("optimize", "case", "--out", "out")[0] == 2
    assert contents(tmp_path / "out") == before


def test_help_imports_no_numerics():
    command = [sys.executable, "-X", "importtime", "-m", "linepack", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "optimize" in done.stdout
    assert [name for name in ("numpy", "numba", "pandas") if name in done.stderr] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("optimize case --out out --steps 2.5", "'--steps': '2.5' is not a whole number"),
        ("optimize case --out out --window 1h", "'--window' requires 2 arguments"),
        ("optimize case", "Missing option '--out'"),
        ("compare out", "Missing argument 'DIR_B'"),
        ("batch case --out out --workers 0", "--workers is 0"),
    ],
)
def test_a_misused_option_is_named(run, arguments, message):
    status, _, err = run(*arguments.split())
    assert status == 2 and message in err


def test_a_whole_number_may_have_a_decimal_point(run):
    status, _, err = run("optimize", "case", "--out", "out", "--steps", "30.0")
    assert status == 0 and "in 30 steps" in err


def test_an_interrupted_command_ends_as_a_shell_expects(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(linepack, "optimize", interrupt)
    assert run("optimize", "case", "--out", "out")[0] == 130


@pytest.mark.parametrize("name", app.commands)
def test_every_command_has_help(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0 and out.startswith(f"Usage: linepack {name}")
