"""17:00 is the same moment in every file, option and message."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import linepack
from linepack._model.profile import as_last_set, sample

HOUR = 3600
GAS_DAY = "time,town [kg/s]\n09:00,50\n18:00,80\n23:00,40\n05:00,40\n09:00,50\n"


def written(name, text):
    Path(name).write_text(text)
    return name


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.fixture
def gas_day(run):
    written("case/series.csv", GAS_DAY)
    return run


def test_a_whole_day_from_midnight_is_turned_to_the_gas_day(gas_day):
    text = "time,factor,station:in_service\n00:00,1,1\n02:00,1,0\n04:00,1,1\n18:00,2,1\n24:00,1,1\n"
    case = linepack.read("case", written("day.csv", text))
    assert case.clock_s == 9 * HOUR
    at_six_pm, at_five_am = sample(case.deliveries[0].withdrawal_kg_s, np.array([9, 20]) * HOUR)
    assert (at_six_pm, at_five_am) == pytest.approx((2 * 80, (1 + 1 / 14) * 40))
    hours = np.array([0, 16.9, 17, 18.9, 19, 24]) * HOUR
    assert as_last_set(case.compressors[0].in_service, hours).tolist() == [1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "time,station:in_service\n17:00,0\n19:00,1\n",
        "time,station:in_service\n17:00,0\n",
        "time,station:power_max [MW]\n00:00,5\n24:00,3\n",
    ],
)
def test_any_other_table_on_another_clock_is_refused(gas_day, text):
    with pytest.raises(linepack.InputError, match=r"late.csv, row 2.*a row for 09:00"):
        linepack.read("case", written("late.csv", text))


def test_a_day_with_blank_cells_is_turned_too(gas_day):
    text = "time,factor,station:power_max [MW]\n00:00,1,\n06:00,1,4\n12:00,1,3\n24:00,1,4\n"
    power = linepack.read("case", written("day.csv", text)).compressors[0].power_max_w
    assert sample(power, np.array([3, 15, 18, 21]) * HOUR).tolist() == [3e6, 4e6, 4e6, 4e6]


def test_an_outage_table_does_not_move_the_day_of_a_case_in_hours(run):
    with pytest.raises(linepack.InputError, match="a row for 00:00"):
        linepack.read("case", written("late.csv", "time,station:in_service\n17:00,0\n19:00,1\n"))


def test_a_scenario_that_replaces_every_series_brings_its_clock(gas_day):
    case = linepack.read("case", written("six.csv", "time,town [kg/s]\n06:00,40\n18:00,70\n"))
    assert case.clock_s == 6 * HOUR
    assert case.deliveries[0].withdrawal_kg_s.values == (40, 70, 40)


def test_series_from_different_dates_are_warned_of(run):
    days = "time,{}\n2026-01-{} 00:00,5\n2026-01-{} 00:00,5\n"
    first = written("a.csv", days.format("town [kg/s]", 15, 16))
    second = written("b.csv", days.format("station:power_max [MW]", 16, 17))
    assert "starts on 2026-01-16" in linepack.read("case", first, second).warnings[0]


@pytest.mark.parametrize("target", ["copy", "copy.xlsx", "copy.m"])
def test_the_clock_is_kept_when_a_case_is_written(run, target):
    files = linepack.write(replace(linepack.read("case"), clock_s=6.5 * HOUR + 7.25), target)
    paths = sorted(Path().glob("copy*.*"), key=lambda path: path.suffix == ".csv") or [target]
    assert linepack.read(*paths).clock_s == 6.5 * HOUR + 7.25, files


def test_options_and_messages_speak_of_the_time_of_day(gas_day):
    arguments = "headroom", "case", "--junction", "town gate", "--between"
    status, out, _ = gas_day(*arguments, "17:00", "02:00", "--out", "most")
    room = summary("most")["headroom"]
    assert (status, room["start_s"], room["end_s"]) == (0, 8 * HOUR, 17 * HOUR)
    assert "from 17:00 to 02:00+1" in out
    assert ">09:00+1<" in Path("most/report.html").read_text(encoding="utf-8")
    assert not Path("most/flows.csv").exists()

    later = "--from", "most", "--at", "06:00", "--out", "next"
    assert "--window 06:00 06:00" in gas_day("optimize", "case", *later)[2]
    assert "--window 06:00 06:00" in summary("next")["warnings"][0]
    assert "--window" not in gas_day("optimize", "case", *later, "--window", "06:00", "06:00")[2]
    assert (summary("next")["clock_s"], summary("next")["horizon_s"]) == (6 * HOUR, 24 * HOUR)
    start = linepack.load("next").case.deliveries[0].withdrawal_kg_s.values[0]
    assert start == pytest.approx(42.5)


def test_headroom_across_the_end_of_a_periodic_day_is_that_of_the_turned_day():
    case = linepack.example("one-pipe")
    across = linepack.headroom(case, "town gate", 22 * HOUR, 26 * HOUR)
    turned = linepack.window(case, 12 * HOUR, 36 * HOUR)
    within = linepack.headroom(turned, "town gate", 10 * HOUR, 14 * HOUR)
    assert across.plan.status == "verified"
    assert across.flow_kg_s == pytest.approx(within.flow_kg_s, rel=0.01)


def test_a_schedule_on_another_clock_is_refused(gas_day):
    schedule = written("ratios.csv", "time,station\n00:00,1.2\n24:00,1.2\n")
    status, _, err = gas_day("simulate", "case", "--schedule", schedule, "--out", "out")
    assert status == 2 and "Start at 09:00" in err
