"""`check`, `convert` and `--units`, as a user meets them."""

import json

import pytest

import linepack as lp


def test_check_of_a_sound_case_in_any_units(command, folder):
    status, out, err = command("check", folder)
    assert (status, err) == (0, "")
    assert "no problems found" in out
    assert "100.0 km" in out
    out = command("check", folder, "--units", "US,psig")[1]
    for words in ("62.1 mi", "1,000.6 psig", "MMSCFD on average"):
        assert words in out
    assert "MW on average" in command("check", folder, "--units", "flow=MW")[1]
    assert (
        json.loads(command("check", folder, "--json", "--units", "us")[1])["pipe_length_m"] == 1e5
    )
    status, _, err = command("check", folder, "--units", "barr")
    assert (status, "Did you mean 'bar'?" in err) == (2, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("compressors.csv", "[MW]", "[kW]", "row 2: compressor 'station': its power_max of 5 kW"),
        ("pipes.csv", "[mm]", "[m]", "its diameter of 600 m is implausible"),
        ("pipes.csv", "[km]", "[m]", "The longest pipe has 100 m"),
        ("pipes.csv", ",600,", ",300,", "pipe 'main line': it has to carry"),
        ("case.toml", "370 m/s", "37 m/s", "The gas: its sound_speed of 37 m/s"),
        ("series.csv", "24,40", "24,41", "is not periodic"),
    ],
)
def test_check_warns(command, folder, edit, file, old, new, message):
    edit(folder / file, old, new)
    status, out, err = command("check", folder)
    assert (status, "readable, with" in out) == (0, True)
    assert message in err


def test_check_lists_every_problem_with_status_2(command, folder, edit):
    edit(folder / "pipes.csv", "town gate", "town gaet")
    edit(folder / "series.csv", "7,75", "7,7S")
    status, out, err = command("check", folder)
    assert (status, out) == (2, "")
    for words in ("2 problems", "pipes.csv, row 2", "Did you mean 'town gate'?", "series.csv, row"):
        assert words in err


def test_only_check_goes_on_without_a_choice_of_nomination(command, sample, tmp_path):
    home = sample("gaslib")
    (home / "other.scn").write_bytes((home / "small.scn").read_bytes())
    status, out, _ = command("check", home, "--json")
    assert (status, json.loads(out)["control_valves"]) == (0, 1)
    assert "This describes the first" in json.loads(out)["warnings"][0]
    status, _, err = command("optimize", home, "--out", tmp_path / "out")
    assert (status, "--nomination other" in err) == (2, True)


def test_convert(command, sample, save, tmp_path):
    home, factors = sample("gaslib"), save("day.csv", "hour,factor\n0,0.9\n12,1.1\n")
    files = home / "small.net", home / "small.scn", factors
    for name in ("case", "case.xlsx"):
        assert command("convert", *files, "--out", tmp_path / name)[0] == 0
        assert lp.read(tmp_path / name) == lp.read(*files)
    status, out, err = command("convert", *files, "--out", tmp_path / "net.m")
    assert (status, "net.m, net-series.csv" in out, "no papay law" in err) == (0, True, True)
    status, _, err = command("convert", tmp_path / "case", "--out", tmp_path / "case")
    assert (status, "would replace the input" in err) == (2, True)


def test_the_summary_speaks_the_chosen_units_and_warns_of_unused_bids(command, folder, tmp_path):
    (folder / "deliveries.csv").write_text("name,junction,bid_price [/MWh]\ntown,town gate,30\n")
    status, out, err = command("optimize", folder, "--out", tmp_path / "out", "--units", "us", "-q")
    assert (status, " hp·h" in out, " psi" in out) == (0, True, True)
    assert "are not used: delivery 'town'" in err
    assert "are not used: delivery 'town'" in command("check", folder)[2]
