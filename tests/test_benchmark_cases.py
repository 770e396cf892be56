"""The cases that `benchmarks/cases.py` makes from GasLib are those of the published figures."""

from dataclasses import replace

import cases
import pytest

import linepack


@pytest.mark.parametrize("name", list(cases.FROM_GASLIB))
def test_a_case_made_from_gaslib_is_the_benchmark(data, name):
    home = data / "benchmarks" / name
    if not home.is_dir():
        pytest.skip("needs the matgas files on which the first release was measured")
    theirs, ours = linepack.read(home / "network.m", home / "series.csv"), cases.benchmark(name)
    for table in ("gas", "horizon_s", "compressors", "sources", "deliveries", "receipts"):
        assert getattr(ours, table) == getattr(theirs, table), table
    for mine, original in zip(ours.junctions, theirs.junctions, strict=True):
        assert replace(mine, x=original.x, y=original.y) == original
    for mine, original in zip(ours.pipes, theirs.pipes, strict=True):
        assert mine.length_m == pytest.approx(original.length_m, abs=1e-4)
        assert replace(mine, length_m=original.length_m) == original


def test_without_gaslib_the_bundled_case_is_made_and_the_others_say_what_they_need(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(cases, "DATA", tmp_path)
    assert linepack.read(*cases.files("pipe-24")) == linepack.example("pipe-24")
    with pytest.raises(SystemExit, match=r"GasLib-40\.zip: see benchmarks/README\.md"):
        cases.benchmark("gaslib-40")
