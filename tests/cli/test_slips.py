"""Slips of a new user, each of which must be named for what it is."""

from pathlib import Path

import pytest


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def test_a_station_that_faces_the_supply(run):
    assert "discharge side" not in run("check", "case")[2]
    edit("case/compressors.csv", "inlet,station outlet", "station outlet,inlet")
    assert "all gas comes from its discharge side" in run("check", "case")[2]


def test_a_table_under_another_name(run):
    Path("case/compressors.csv").rename("case/stations.csv")
    status, _, err = run("check", "case")
    assert status == 2 and "stations.csv: not part of the case" in err


def test_an_unknown_unit_in_round_brackets(run):
    edit("case/pipes.csv", "diameter [mm]", "diameter (mils)")
    assert "'mils' is not a unit of length" in run("check", "case")[2]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("time [h],station\n0,1\n2,0\n", "'station:in_service'"),
        ("time [h],town gate [bar]\n0,50\n24,50\n", "'town gate:pressure_min'"),
        ("time [h],town gate [kg/s]\n0,5\n24,5\n", "'town gate' that of delivery 'town'"),
        ("time [h],electricity_price [$/MWh]\n0,50\n24,50\n", "Put '/MWh'"),
        ("junction,pressure [bar]\ninlet,50\n", "--from"),
    ],
)
def test_a_scenario(run, table, words):
    Path("day.csv").write_text(table)
    assert words in run("check", "case", "day.csv")[2]


def test_least_cost_without_a_price(run):
    status, _, err = run("optimize", "case", "--objective", "cost", "--out", "out")
    assert status == 2 and "--objective is 'cost', but the case has no price" in err


def test_measured_pressures(run):
    Path("now.csv").write_text("junction,pressure [bar]\nstation outlet,55\ntown gate,4.8\n")
    arguments = "simulate", "case", "--from", "now.csv", "--out", "out"
    assert "far outside the limits at 'town gate' (4.8 bar)" in run(*arguments)[2]
    status, _, err = run(*arguments, "--at", "06:00")
    assert status == 2 and "give --window" in err
