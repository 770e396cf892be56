"""What a batch is made of, and where it keeps things. No worker is needed for these."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import linepack
from linepack._formats import nominations
from linepack._input import archive as zips
from linepack._studies.batch_folder import BatchFolder, plan_folder
from linepack._studies.scenarios import case_of, of_cases, of_files, with_outages
from linepack._studies.task import Settings, Task


def listed(network, *files, common=(), patterns=()):
    paths = [list(map(Path, each)) for each in (files, common)]
    return {each.name: each for each in of_files(Path(network), *paths, patterns, [])}


def test_a_nomination_reads_as_it_would_alone(archive):
    scenarios = listed(archive, common=["shape.csv"])
    assert list(scenarios) == ["v1/monday", "v2/monday", "torn", "tuesday"]
    for name in ("v1/monday", "v2/monday", "tuesday"):
        case = case_of(scenarios[name].load())
        alone = linepack.read(archive, "shape.csv", nomination=name)
        assert (case, case.inputs, case.warnings) == (alone, alone.inputs, alone.warnings)


def test_nominations_are_chosen_by_pattern_and_run_with_each_file(archive, days):
    assert list(listed(archive, patterns=["V2/*day"])) == ["v2/monday", "tuesday"]
    assert list(listed(archive, *days(low=0.9, high=1.1), patterns=["monday"])) == [
        *("v1/monday + low", "v2/monday + low", "v1/monday + high", "v2/monday + high")
    ]
    with pytest.raises(linepack.InputError, match=r"no nomination matches 'tusday'.*tuesday"):
        listed(archive, patterns=["monday", "tusday"])


def test_a_nomination_file_takes_the_place_of_those_in_the_zip(archive):
    with zipfile.ZipFile(archive) as packed:
        Path("mine.scn").write_bytes(packed.read("v2/monday.scn"))
    (only,) = listed(archive, "mine.scn").values()
    assert case_of(only.load()) == linepack.read(archive, nomination="v2/monday")


def test_many_nominations_may_pass_the_limit_on_one_reading(archive, monkeypatch):
    for module in (zips, nominations):
        monkeypatch.setattr(module, "MAX_UNPACKED_BYTES", 20_000)
    scenario = listed(archive)["tuesday"]
    assert sum(len(scenario.load().nomination.content) for _ in range(100)) > 20_000


def test_files_of_one_name_go_by_their_paths(days):
    Path("b").mkdir()
    files = days(**{"day": 1, "b/day": 0.9, "other": 1})
    assert list(listed("case", *files)) == ["day.csv", "b/day.csv", "other"]


def test_one_of_two_stations_side_by_side_goes_out_alone():
    case = linepack.example("one-pipe")
    case = replace(case, compressors=[*case.compressors, replace(case.compressors[0], name="twin")])
    _, first, _ = with_outages(of_cases({"pair": case}))
    plan = linepack.optimize(first.load())
    assert plan.status == "verified"
    assert plan.schedule.groupby("compressor").power_w.max().gt(0).tolist() == [False, True]


def test_an_outage_takes_out_one_station():
    case = linepack.example("pipe-24")
    whole, *outages = with_outages(of_cases({"winter": case}))
    assert whole.load() == case
    assert [each.name for each in outages] == [f"winter + {n} out" for n in "12345"]
    for each in outages:
        assert [s.name for s in each.load().compressors if not s.in_service] == [each.station_out]


def test_no_name_leaves_the_folder_or_shares_one(tmp_path):
    names = ["day", "Day", "day ", "../day", "/day", "C:\\day", "..", "nul", "NUL.txt", "日", "月"]
    names += ["x" * 300, "x" * 301, "a/b", "a-b", "a\0b", plan_folder("Day").removeprefix("plans/")]
    folders = [plan_folder(name) for name in names]
    assert len({each.casefold() for each in folders}) == len(names)
    assert folders[0] == "plans/day"
    assert "plans/nul" not in folders
    for folder in folders:
        (tmp_path / folder).mkdir(parents=True)
        assert (tmp_path / folder).resolve().parent == tmp_path.resolve() / "plans"


def test_a_fingerprint_follows_the_whole_content():
    def of(peak):
        day = linepack.Profile([0, 1, 2, 3], [0, peak, 9, 0])  # Its repr would hide the peak.
        return Task(linepack.example("one-pipe"), Settings({"x": day}, None, False)).fingerprint()

    assert of(1) == of(1) != of(2)


def test_a_new_plan_removes_only_the_files_of_the_old(tmp_path):
    batch_folder, folder = BatchFolder(tmp_path), tmp_path / "plans" / "day"
    batch_folder.put("day", "first", {"summary.json": b'{"a": 1}', "flows.csv": b""})
    (folder / "notes.txt").write_text("mine")
    batch_folder.put("day", "second", {"summary.json": b'{"a": 2}'})
    assert {f.name for f in folder.iterdir()} == {"summary.json", "scenario.json", "notes.txt"}
    assert batch_folder.kept_summary("day", "first") is None
    assert batch_folder.kept_summary("day", "second") == {"a": 2}

    manifest = json.loads((folder / "scenario.json").read_text())
    (folder / "scenario.json").write_text(json.dumps({**manifest, "files": {"../../keep": ""}}))
    (tmp_path / "keep").write_text("mine")
    batch_folder.discard("day")
    assert (tmp_path / "keep").exists()


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("batch.csv", "mine", "not from a batch"),
        ("batch.json", '{"format_version": 2}', "Upgrade Linepack"),
        ("case.toml", "", "would replace the tables"),
    ],
)
def test_a_folder_with_something_else_is_refused(tmp_path, file, text, words):
    (tmp_path / file).write_text(text)
    with pytest.raises(linepack.InputError, match=words):
        linepack.batch(linepack.example("one-pipe"), out=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (["nowhere"], {}, "no such file"),
        (["case", "gone.csv", "lost.csv"], {}, "gone.csv: no such file"),
        (["case", "case/series.csv", "case/series.csv"], {}, "More than one scenario is called"),
        (["case", ["a.csv"]], {}, r"write \*files"),
        (["case"], {"nomination": "monday"}, "no nomination 'monday'"),
        (["case"], {"smothing": 0}, "no option 'smothing'.*smoothing"),
        (["case"], {"start": "gone.json"}, "gone.json: no such file"),
        (["case"], {"window_s": 5}, "a start and an end"),
        (["case"], {"workers": 0}, "workers is 0"),
        (["case"], {"scheduler": ""}, "Give an address"),
        (["case"], {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "a scheduler has its own"),
        ([{}], {}, "cases by name"),
        ([{1: None}], {}, "Name each with some text"),
        ([{"a": "case"}], {}, "is not a Case"),
        ([linepack.example("one-pipe"), "day.csv"], {}, "Give the network's path"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(here, arguments, keywords, words):
    with pytest.raises(linepack.InputError, match=words):
        linepack.batch(*arguments, out="out", **keywords)
    assert not (here / "out").exists()
