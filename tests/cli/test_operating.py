import pytest

import linepack


def test_a_plan_starts_at_noon_of_another(run):
    run("optimize", "case", "--out", "day")
    options = "--from", "day", "--at", "12:00", "--window", "12h", "30h", "--end-gas", "102%"
    status, _, err = run("optimize", "case", *options, "--out", "rest", "--quiet")
    (zone,) = (summary := linepack.load("rest").summary)["zones"]
    assert (status, summary["horizon_s"], err) == (0, 18 * 3600, "")
    assert zone["end_kg"] == pytest.approx(1.02 * zone["start_kg"], rel=5e-4)
    assert "give --window 12:00 12:00" in run("optimize", "case", *options[:4], "--out", "rest")[2]


def test_an_unmet_day_says_who_is_short_and_its_flows_can_be_planned(run, tmp_path):
    (tmp_path / "cold.csv").write_text("time [h],factor\n0,2.5\n24,2.5\n")
    status, out, _ = run("optimize", "case", "cold.csv", "--out", "short")
    shortfall = linepack.load("short").summary["shortfalls"][0]
    assert status == 3
    assert {"junction", "start_s", "end_s", "mass_kg"} <= set(shortfall)
    assert "CURTAILED" in out
    assert "pressure_min of junction 'town gate'" in out
    assert run("optimize", "case", "short/flows.csv", "--out", "less")[0] == 0
    assert run("optimize", "short/planned-case.zip", "--out", "less")[0] == 0


def test_headroom_roll_and_baseline_say_what_they_found(run):
    window = "--junction", "town gate", "--between", "17:00", "20:00"
    status, out, _ = run("headroom", "case", *window, "--out", "out")
    assert status == 0
    assert f"{linepack.load('out').summary['headroom']['flow_kg_s']:.2f}" in out
    status, out, _ = run("roll", "case", "--every", "8h", "--tighten", "0.2bar", "--out", "out")
    assert status == 0
    assert "3 plans" in out
    status, out, _ = run("optimize", "case", "--baseline", "--out", "out")
    assert status == 0
    assert f"{linepack.load('out').summary['baseline']['energy_mwh']:.2f}" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("optimize case --at 12:00", "--from"),
        ("optimize case --end-gas 98%", "--end-gas is for a plan from a given start"),
        ("optimize case --from steady --end-gas inlte=5t", "Did you mean 'inlet'"),
        ("optimize case --from steady --end-gas inlet=5", "unit"),
        ("optimize case --from nowhere.json", "nowhere.json"),
        ("optimize case --from case/pipes.csv", "not a state"),
        ("optimize case --window 5h 2h", "The end"),
        ("optimize case --window 0h 7h", "--from"),
        ("optimize case --objective money", "--objective"),
        ("headroom case --junction inlte --between 1h 2h", "Did you mean 'inlet'"),
        ("roll case --every 5h --ahead 2h", "--ahead"),
    ],
)
def test_bad_options_are_named(run, tmp_path, arguments, words):
    status, _, err = run(*arguments.split(), "--out", "out")
    assert status == 2
    assert words in " ".join(err.split())
    assert not (tmp_path / "out").exists()


def test_a_curtailed_schedule_warns_only_of_a_case_that_lacks_its_flows(run, tmp_path):
    (tmp_path / "cold.csv").write_text("time [h],town [kg/s]\n0,130\n24,130\n")
    assert run("optimize", "case", "cold.csv", "--out", "short")[0] == 3

    def warns(*case):
        status, _, err = run("simulate", *case, "--schedule", "short", "--periodic", "--out", "out")
        assert status == 0
        return "trades or curtails flows" in err

    assert warns("case")
    assert not warns("case", "short/flows.csv")
    assert not warns("short/planned-case.zip")
    (tmp_path / "short" / "planned-case.zip").unlink()
    assert warns("case")
