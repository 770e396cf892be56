"""States from measurements, and plans that start from them."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from instruments import BAR, HOUR, LINES, Truth, detuned, friction_of
from networks import changed, line, scaled_demand, series

import linepack
from linepack import InputError
from linepack._wording import clock

PSI = 6894.757


@pytest.fixture(scope="module")
def us():
    return linepack.read(LINES / "us.xlsx")


@pytest.fixture(scope="module")
def truth(us):
    return Truth(linepack.optimize(us, control="discharge"))


@pytest.fixture(scope="module")
def steady():
    """A line that carries 50 kg/s, and its pressures."""
    case = line(50.0)
    return case, linepack.simulate(case, schedule={"station": 1.3}).state.junction_pressures_pa


def test_the_pressures_of_a_verified_plan_are_a_start_that_verifies(us):
    plan = linepack.optimize(us, start=LINES / "us-exact.csv", control="discharge")
    assert plan.status == "verified"


def test_a_noisy_start_is_never_left_further_out_than_it_is(us):
    plan = linepack.optimize(us, start=LINES / "us-noisy.csv", control="discharge")
    assert plan.status == "verified"
    crossed = {(each["name"], each["limit"]) for each in plan.summary["violations"]}
    assert crossed == {(each["name"], each["limit"]) for each in plan.summary["caused_by_start"]}
    assert {name for name, _ in crossed} == {"CS1 Discharge", "CS2 Discharge"}
    assert PSI < plan.max_violation_pa < 1.7 * PSI
    assert plan.summary["within_limits_from_s"] < HOUR


def test_a_curtailed_plan_from_such_a_start_gives_up_deliveries_and_not_the_maximum(us):
    plan = linepack.optimize(
        scaled_demand(us, 1.3), start=LINES / "us-noisy.csv", control="discharge"
    )
    assert plan.summary["curtailed"]
    pressures = plan.junctions.pivot(index="time_s", columns="junction", values="pressure_pa")
    most = np.maximum(pressures.iloc[0], us.junctions["CS2 Discharge"].pressure_max_pa)
    assert (pressures.max() < most + 500).all()


def test_a_lost_transmitter_takes_no_gas_with_it(us):
    noon = linepack.window(us, 3 * HOUR, 27 * HOUR)
    plan = linepack.optimize(noon, start=LINES / "us-noon-one-missing.csv", control="discharge")
    first = series(plan.junctions, "CS3 Discharge", "pressure_pa")[0]
    assert first / PSI - 14.696 == pytest.approx(969, abs=3)
    assert plan.status == "verified"


def test_one_noisy_moment_gives_the_linepack(truth):
    rng = np.random.default_rng(0)
    for now in np.arange(1, 24, 2) * HOUR:
        ahead = linepack.window(truth.case, now, now + 24 * HOUR)
        found = linepack.estimate(ahead, truth.moment(now, rng))
        assert found.linepack_kg == pytest.approx(truth.linepack_kg(now), rel=0.005)
        assert found.left_out == []


def test_a_history_names_the_transmitter_that_is_off(truth):
    history = truth.history(14 * HOUR, np.random.default_rng(0))
    history["CS3 Suction [Pa]"] += 2 * BAR
    found = linepack.estimate(truth.case, history)
    assert found.left_out == ["CS3 Suction"]
    true = truth.day.pressure("CS3 Suction", 14 * HOUR)
    assert found.state.junction_pressures_pa["CS3 Suction"] == pytest.approx(true, abs=0.4 * BAR)


def test_a_dead_transmitter_is_left_out_of_one_moment(truth):
    moment = {name: truth.day.pressure(name, 0.0) for name in truth.names} | {"MP 205 Tap": BAR}
    found = linepack.estimate(truth.case, moment)
    assert found.left_out == ["MP 205 Tap"]
    assert found.linepack_kg == pytest.approx(truth.linepack_kg(0), rel=0.002)


@pytest.mark.parametrize("cell", ["0", "-9999", "I/O Timeout"])
def test_a_failed_transmitter_at_the_end_of_a_line_is_not_taken_for_demand(cell, steady, tmp_path):
    case, known = steady
    source, outlet = known[case.sources[0].junction], known["outlet"]
    header = f"time [h],{case.sources[0].junction} [Pa],outlet [Pa],town [barg]"
    (tmp_path / "now.csv").write_text(f"{header}\n0,{source},{outlet},{cell}")
    found = linepack.estimate(case, tmp_path / "now.csv")
    assert found.state.junction_pressures_pa["town"] == pytest.approx(known["town"], abs=500)
    assert any("town" in each and "left out" in each for each in found.warnings)


def test_the_command_writes_a_tuned_case_and_a_start(truth, tmp_path, command):
    rng = np.random.default_rng(1)
    linepack.write(detuned(truth.case, rng), tmp_path / "case")
    truth.history(12 * HOUR, rng).to_csv(tmp_path / "history.csv", index=False)
    paths = [str(tmp_path / each) for each in ("case", "history.csv", "now")]
    status, _, err = command("estimate", paths[0], "--from", paths[1], "--tune", "--out", paths[2])
    assert status == 0, err
    tuning = json.loads((tmp_path / "now" / "estimate.json").read_text())["tuning"]
    assert tuning["misfit_after_pa"] < 0.12 * BAR < 0.2 * BAR < tuning["misfit_before_pa"]
    tuned = linepack.read(tmp_path / "now" / "tuned")
    for name in ("L100-2a", "L100-3b", "L100-5"):
        true = friction_of(truth.case.pipes[name])
        assert tuned.pipes[name].friction_factor == pytest.approx(true, rel=0.03)
    ahead = linepack.window(tuned, 12 * HOUR, 13 * HOUR)
    stored = linepack.simulate(ahead, start=tmp_path / "now").pipes.query("time_s == 0").stored_kg
    assert stored.sum() == pytest.approx(truth.linepack_kg(12 * HOUR), rel=0.005)


def test_friction_in_a_loop_is_undetermined_until_the_loop_has_a_meter():
    truth = Truth(linepack.optimize(linepack.read(LINES / "eu.xlsx"), control="discharge"))
    case, loop = detuned(truth.case, np.random.default_rng(0)), {f"Ltg {n}" for n in (4, 5, 6, 7)}

    def tuned(*metered):
        history = truth.history(12 * HOUR, np.random.default_rng(2), metered)
        found = linepack.estimate(case, history, tune=True)
        doubts = "".join(each for each in found.warnings if "Add a meter" in each)
        return found.case, {name for name in loop if name in doubts}

    assert tuned()[1] == loop
    found, doubted = tuned(truth.case.pipes["Ltg 5"])
    assert not doubted
    for name in loop:
        true = friction_of(truth.case.pipes[name])
        assert found.pipes[name].friction_factor == pytest.approx(true, rel=0.03)


@pytest.mark.parametrize("law", ["nikuradse", "colebrook"])
def test_a_tuned_roughness_stays_one(law):
    def with_roughness(roughness_m):
        rough = changed(line(50.0), "pipes", "main", friction_factor=None, roughness_m=roughness_m)
        return replace(rough, friction_law=law)

    true = linepack.simulate(with_roughness(4e-5), schedule={"station": 1.3}).state
    columns = {f"{name} [Pa]": value for name, value in true.junction_pressures_pa.items()}
    meter = {f"delivery:{line().deliveries[0].name} [kg/s]": 50.0}
    history = pd.DataFrame({"time [h]": range(7), **columns, **meter})
    tuned = linepack.estimate(with_roughness(2e-5), history, tune=True).case
    assert tuned.pipes["main"].roughness_m == pytest.approx(4e-5, rel=0.05)


def test_what_no_instrument_determines_is_said(steady):
    case, known = steady
    source = case.sources[0].junction
    assert set(linepack.estimate(case, {source: known[source]}).undetermined) == {"outlet", "town"}
    assert linepack.estimate(case, {"town": known["town"]}).undetermined == []


def test_an_instrument_counts_by_its_accuracy(steady, tmp_path):
    case, known = steady
    town = known["town"] / BAR
    file = tmp_path / "now.csv"
    file.write_text(
        f"name,value,unit,accuracy\ntown,{town},bar,0.1\njunction:town,{town + 0.3},bar,0.3\n"
    )
    for accuracy, share in ((None, 0.1), ({"junction:town": "0.1 bar"}, 0.5)):
        found = linepack.estimate(case, file, accuracy=accuracy).state.junction_pressures_pa
        assert found["town"] == pytest.approx(known["town"] + share * 0.3 * BAR, abs=50)


def test_a_historians_export_is_read_through_the_cases_tags(steady, tmp_path):
    case, known = steady
    linepack.write(case, tmp_path / "case")
    (tmp_path / "case" / "tags.csv").write_text(
        "tag,element,field,unit\nPT-1,outlet,pressure,bar\nFT-1,station,flow,t/h\n"
    )
    rows = [
        f"{tag},2027-01-12 {hour}:00,{value},Good"
        for hour in (21, 22, 23)
        for tag, value in (("PT-1", known["outlet"] / BAR), ("FT-1", 180), ("TT-1", 12))
    ]
    rows += ["PT-1,2027-01-12 22:30,0,Bad", "FT-1,2027-01-12 22:30,I/O Timeout,Good"]
    (tmp_path / "export.csv").write_text("\n".join(["tag,timestamp,value,quality", *rows]))
    tagged = linepack.read(tmp_path / "case")
    found = linepack.estimate(tagged, tmp_path / "export.csv")
    assert found.state.junction_pressures_pa["town"] == pytest.approx(known["town"], abs=500)
    assert (found.state.time_s, found.left_out) == (23 * HOUR, [])
    assert all(any(word in each for each in found.warnings) for word in ("'Bad'", "'TT-1'"))
    run = linepack.simulate(tagged, start=tmp_path / "export.csv")
    assert any("The measurements end at 23:00" in each for each in run.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("junction,pressure\ntown,50", "no unit"),
        ("junction,pressure [psi]\ntown,50", "absolute or gauge"),
        ("junction,pressure [bar]\ntown,50\ntown,51", "comes twice"),
        ("junction,pressure [bar]\ntown,high", "row 2"),
        ("junction,pressure [bar]\ntown,", "no reading"),
        ("junction,pressure [Pa]\ntown,50", "Check the unit"),
        ("time [h],twon [bar]\n0,50", "Did you mean 'town'"),
    ],
)
def test_a_slip_in_the_measurements_is_named(text, words, tmp_path):
    (tmp_path / "now.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        linepack.estimate(line(), tmp_path / "now.csv")


def test_a_rolling_run_with_noise_keeps_the_plants_own_gas():
    case = linepack.window(line(), 0, 12 * HOUR)
    options = {"every_s": 3 * HOUR, "tighten_pa": 0.5 * BAR, "control": "discharge"}
    exact, noisy = (linepack.roll(case, noise_pa=each, **options) for each in (0, 0.1 * BAR))
    assert (noisy.status, noisy.max_violation_pa) == ("verified", 0)
    assert noisy.energy_mwh != exact.energy_mwh
    assert noisy.energy_mwh == pytest.approx(exact.energy_mwh, rel=0.1)


def test_a_rolling_run_tells_of_each_plan_that_lost_its_margin():
    run = linepack.roll(line(), every_s=12 * HOUR, tighten_pa=20 * BAR)
    assert [each["kept_margin"] for each in run.summary["plans"]] == [False, False]
    assert "2 lost their margin, made at 00:00, 12:00." in run.message


def test_a_rolling_run_tells_of_each_plan_that_was_unverified():
    low = linepack.simulate(line(70.0), schedule={"station": 1.05})
    run = linepack.roll(line(80.0), start=low, every_s=12 * HOUR)
    assert "1 was UNVERIFIED, made at 00:00." in run.message


def test_two_days_on_a_low_forecast_name_every_plan_that_promised_less(us):
    low = linepack.read(LINES / "us.xlsx", LINES / "us-forecast.csv")
    options = {"every_s": 3 * HOUR, "tighten_pa": 10 * PSI, "control": "discharge"}
    run = linepack.roll(linepack.window(us, 0, 48 * HOUR), forecast=low, **options)
    assert len(run.summary["plans"]) == 16
    for each in run.summary["plans"]:
        is_sound = each["kept_margin"] and (each["status"] == "verified" or each["curtailed"])
        named = re.findall(r"\d\d:\d\d(?:\+\d)?", run.message)
        assert (clock(us.clock_s + each["time_s"]) in named) != is_sound
